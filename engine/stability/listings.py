"""The listings that a single solution gives by name."""

import numpy as np

from ..network.state import State
from ..questions.estimate import Estimate
from ..questions.expressions import Quantity
from ..questions.listing import Drawing, Listing
from .analysis import Analysis, analyses_of
from .curves import pv_curve, qv_curve

_CRITICAL_MODES = 5
_MOST_NEGATIVE_MODES = 20


def listing_of(state: State, of: Quantity) -> Listing:
    (analysis,) = analyses_of(state)
    with np.errstate(all="ignore"):  # a trial step may go anywhere
        if of.name == "modes":
            return _modes(analysis)
        return (pv_curve if of.name == "pv_curve" else qv_curve)(analysis, of.rows[0])


def _modes(analysis: Analysis) -> Listing:
    modes, buses = analysis.modes, analysis.points.network.grid.buses
    negative = int(modes.negative_count[0])
    shown = {1: _CRITICAL_MODES, -1: min(negative, _MOST_NEGATIVE_MODES)}
    values = {
        side * (place + 1): value
        for side, count in shown.items()
        if count
        for place, value in enumerate(modes.values(side, count)[:, 0].tolist())
        if not np.isnan(value)
    }
    # The furthest mode first, as the search for it finds the others too.
    participation = {mode: modes.bus_participation(mode)[:, 0] for mode in sorted(values, key=abs, reverse=True)}
    notes = ["each mode is shown with the bus that takes the largest part in it"]
    if negative:
        cause = "series capacitors and windings of negative reactance give them to healthy systems"
        notes.append(f"negative modes are numbered from -1, and none is taken for the critical one: {cause}")
    if negative > shown[-1]:
        notes.append(f"only {shown[-1]} of the {negative} negative modes are shown")
    if any(abs(value.imag) > 1e-7 * abs(value) for value in values.values()):
        notes.append("of a complex pair, the real part is shown twice")
    return Listing(
        "mode",
        tuple(f"{mode} (bus {buses[int(np.argmax(participation[mode]))].name})" for mode in values),
        {
            "eigenvalue": Estimate(np.array([value.real for value in values.values()])),
            "participation": Estimate(np.array([participation[mode].max() for mode in values])),
        },
        {"eigenvalue": "pu"},
        Drawing(None, ("eigenvalue",)),
        tuple(notes),
    )
