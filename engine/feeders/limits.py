"""The limits of a feeder's buses and branches, as the parts of each that are measured against them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Indices
from ..model.amount import Amount
from ..model.feeder_branches import Line
from ..model.phases import NEUTRAL
from .network import FeederNetwork
from .readings import row_of


class Rating(NamedTuple):
    """The limit of `i` or `s` on each conductor at one end."""

    quantity: str
    at_to_end: bool
    part: str
    limit: float


def rating_of(network: FeederNetwork, index: int) -> Amount | None:
    branch = network.wiring.branches[index]
    if not isinstance(branch, Line):
        return None if branch.rating is None else Amount(branch.rating, "MVA")
    codes = network.kept("codes", lambda: {code.name: code for code in network.wiring.feeder.codes})
    return branch.rating or (codes[branch.code].rating if branch.code else None)


def ratings_of(network: FeederNetwork, index: int) -> list[Rating]:
    """A power is shared among the phases; in an ungrounded system, as the current that it is at nominal voltage."""
    branch, rating, found = network.wiring.branches[index], rating_of(network, index), list[Rating]()
    for end, (bus, conductors) in enumerate(network.wiring.ends[index]) if rating else ():
        assert rating is not None
        phases, kv = conductors.replace(NEUTRAL, ""), network.wiring.bus(bus).kv
        if rating.unit == "A":
            found += [Rating("i", bool(end), part, rating.number) for part in conductors]
        elif len(phases) == 2 and not isinstance(branch, Line) and len(branch.legs(end)) == 1:
            found.append(Rating("s", bool(end), "", rating.number))
        elif not network.wiring.is_grounded[network.wiring.bus_index[bus]]:
            amperes = 1000 * rating.number / (np.sqrt(3) * kv if len(phases) == 3 else kv)
            found += [Rating("i", bool(end), part, amperes) for part in phases]
        else:
            found += [Rating("s", bool(end), part, rating.number / len(phases)) for part in phases]
    return found


def limited_buses(network: FeederNetwork) -> Indices:
    return np.flatnonzero(~np.isnan(np.fmax(network.column("bus", "vmin"), network.column("bus", "vmax"))))


def voltage_rows(network: FeederNetwork, buses: Indices) -> list[tuple[int, ...]]:
    """Up to three sets of rows, which together hold the voltages that each bus's limits apply to."""
    count, parts = len(network.grid.buses), [network.wiring.voltages_of(bus) or [NEUTRAL] for bus in buses]
    return [
        tuple(row_of(int(bus), each[k % len(each)], count) for bus, each in zip(buses, parts, strict=True))
        for k in range(max(map(len, parts)))
    ]
