"""Synchronous machines that hold one voltage together: those at one bus, or at buses that closed switches join.

That voltage settles only the total Q of such a plant. Each machine gives

    q = clip(start + t weight, low, high)

with one t for the plant. Where all their ranges are finite, start = low and weight = high - low, so that they stand at
the same point of them, as in a balanced network. Otherwise start = 0, and the weight is the running units' rating.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..errors import ModelError, listing
from ..model.feeder_branches import Line
from ..model.feeder_elements import FeederGenerator
from ..model.grid import Grid
from ..model.phases import PHASES
from ..uncertainty.distributions import Distribution
from .branches import Branches, picking
from .checks import fault
from .wiring import Wiring, components

_MOST_OHMS = 0.002  # of a switch that makes two buses one; that of OpenDSS has 0.0014


def _junctions(wiring: Wiring, branches: Branches) -> Indices:
    """A label for each node, which those that closed switches join share."""
    ohms = np.zeros(len(wiring.branches))
    np.maximum.at(ohms, branches.path_branch, np.abs(branches.impedance.diagonal()))
    switches = (each for each, z in zip(wiring.branches, ohms, strict=True) if each.kind == "switch" and z < _MOST_OHMS)
    edges = (edge for each in switches if wiring.is_on(each) for edge in wiring.line_edges(cast(Line, each)))
    return components(edges, wiring.ground + 1)


def _plant_numbers(machines: Sequence[FeederGenerator], wiring: Wiring, branches: Branches) -> list[int]:
    if all(each.v is None for each in machines):
        return list(range(len(machines)))
    junctions, numbers, found = _junctions(wiring, branches), dict[object, int](), []
    for machine in machines:
        held = frozenset(junctions[wiring.nodes(machine.bus, PHASES)].tolist() if machine.v is not None else ())
        for source in (each for each in wiring.sources if each.is_ideal and wiring.is_on(each)):
            if held and held <= set(junctions[wiring.nodes(source.bus, source.phases)].tolist()):
                through = "" if source.bus == machine.bus else ", through a closed switch"
                message = f"holds the voltage of bus {machine.bus}, and so does {source.name}{through}"
                raise ModelError(fault(machine, "v", message, "give it `q` or `pf`, or give the source an impedance"))
        found.append(numbers.setdefault(held or machine.name, len(numbers)))
    return found


class Plants:
    """Every machine is in one. Most are alone in theirs."""

    def __init__(self, machines: Sequence[FeederGenerator], wiring: Wiring, branches: Branches) -> None:
        numbers = np.array(_plant_numbers(machines, wiring, branches), dtype=np.intp)
        _, self.first, sizes = np.unique(numbers, return_index=True, return_counts=True)
        self.total = sparse.csr_array(picking(numbers, len(sizes)).T)  # [plant, machine]
        self.mean = sparse.csr_array(picking(numbers, len(sizes), 1 / sizes[numbers]).T)
        self._of_machine = numbers
        self._several = [np.flatnonzero(numbers == plant) for plant in np.flatnonzero(sizes > 1)]
        self._names = [[machines[k].name for k in members.tolist()] for members in self._several]

    def check_set_points(self, grid: Grid) -> None:
        """Raises `ModelError`. It takes a grid, as one network serves grids with other set points."""
        for names in self._names:
            members = [each for each in grid.generators if each.name in names]
            asked = [each.v for each in members]
            if any(isinstance(v, Distribution) for v in asked) or np.ptp(cast(list[float], asked)) > 1e-9:
                message = f"holds one voltage together with {listing(names[:-1])}, so they need the same fixed `v`"
                hint = "they are at one bus, or a closed switch joins theirs; one with `q` or `pf` holds no voltage"
                raise ModelError(fault(members[-1], "v", message, hint))

    def among(self, sensitivity: Floats) -> Floats:
        """dV/dQ among the plants, from that among their machines."""
        return np.asarray(self.mean @ sensitivity @ self.mean.T)

    def shared(self, totals: Floats, low: Floats, high: Floats, rating: Floats) -> Floats:
        """The reactive power of each machine, from that of each plant."""
        q = totals[self._of_machine]
        for members in self._several:
            q[members] = _divided(q[members[0]], low[members], high[members], rating[members])
        return q


def _divided(total: Floats, low: Floats, high: Floats, rating: Floats) -> Floats:
    is_finite = np.isfinite(high - low).all(axis=0)
    q, weight = np.where(is_finite, low, np.clip(0.0, low, high)), np.where(is_finite, high - low, rating)
    for _ in range(len(q)):  # each pass places all that is left, or brings one more machine to a limit
        left = total - q.sum(axis=0)
        free = weight * np.where(left > 0, q < high, q > low)
        q = np.clip(q + free * (left / np.maximum(free.sum(axis=0), 1e-300 + 1e-30 * np.abs(left))), low, high)
    return q
