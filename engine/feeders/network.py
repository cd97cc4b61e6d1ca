"""A feeder as the arrays that its solvers and quantities use."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..model.grid import Grid
from ..network.network import Sparse
from .branches import Branches, picking
from .checks import checked_wiring
from .doubts import wiring_doubts
from .machines import Machines
from .ports import Ports
from .regulators import Regulators
from .sources import Sources
from .wiring import components

Kept = TypeVar("Kept")
_SCHEDULED = frozenset({"p", "q", "pf", "scale"})


class FeederNetwork:
    """Creating it checks the feeder, and raises `ModelError`. It does not depend on any scheduled power."""

    power_resolution = 1e-8  # MW: solved powers this close count as equal

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.wiring = wiring = checked_wiring(grid)
        self.size = wiring.ground  # the number of nodes
        self.branches = Branches(wiring)
        self.ports = Ports((*wiring.loads, *wiring.generators), wiring)
        self.shunts = Ports(wiring.shunts, wiring)
        self.sources = Sources(wiring)
        self.machines = Machines(wiring, self.ports, self.branches)
        self.regulators = Regulators(wiring, self.branches)
        self.warnings = wiring_doubts(wiring) + self.regulators.warnings
        self._kept: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Something that is made once, and used for every block of samples."""
        if key not in self._kept:
            self._kept[key] = make()
        made: Kept = self._kept[key]
        return made

    def column(self, family: str, attribute: str, missing: float = np.nan) -> Floats:
        """A fixed number of every element of a family, in its usual unit."""

        def make() -> Floats:
            values = (getattr(element, attribute) for element in self.grid.elements(family))
            return np.array([missing if value is None else value for value in values], dtype=float)

        return self.kept((family, attribute, missing), make)

    @cached_property
    def shunt_admittance(self) -> Sparse:
        """All that is constant and within one bus. It also holds each dead node at 0."""
        branches, shunts = self.branches, self.shunts
        matrix = branches.to_terminals.T @ branches.shunt @ branches.to_terminals
        matrix = matrix + shunts.weights.T @ sparse.diags_array(shunts.fixed.conj()) @ shunts.weights
        matrix = matrix + sparse.diags_array((~self.wiring.live[:-1]).astype(complex))
        return sparse.csr_array(matrix + self._references(matrix))

    def _references(self, shunts: Sparse) -> Sparse:
        """Ground the mean voltage of one bus in each part that floats altogether. No current can flow there."""
        branches, ground = self.branches, self.size
        coupled = [side @ branches.to_terminals for side in (branches.near, branches.far)]
        is_line = np.array([each.kind in ("line", "switch") for each in self.wiring.branches], dtype=bool)
        conductors = is_line[branches.path_branch]
        rows = [(coupled[0] - coupled[1])[conductors], *(side[~conductors] for side in coupled), shunts]
        rows += [self.ports.weights, picking(self.sources.nodes, ground)]
        joins = sparse.csr_array(sparse.vstack(rows))
        joins.eliminate_zeros()
        first = np.repeat(joins.indptr[:-1], np.diff(joins.indptr))
        leaks = np.abs(joins.sum(axis=1)) > 1e-9 * abs(joins).sum(axis=1)
        edges = [*zip(joins.indices[first], joins.indices, strict=True)]
        edges += [(node, ground) for node in joins.indices[joins.indptr[:-1][leaks]]]
        labels = components(edges, ground + 1)
        floating, leaders = np.unique(labels, return_index=True)
        leader_bus = np.append(self.wiring.bus_of, -1)[leaders][np.searchsorted(floating, labels[:-1])]
        nodes = np.flatnonzero((labels[:-1] != labels[-1]) & (self.wiring.bus_of == leader_bus))
        means = picking(labels[nodes], len(floating)).T @ picking(nodes, ground)
        return means.T @ means


_latest: list[tuple[object, FeederNetwork]] = []


def network_of(grid: Grid) -> FeederNetwork:
    """The periods of a profile differ in their powers alone, and share one network."""
    injectors = [
        [value is None if name == "v" else value for name, value in vars(each).items() if name not in _SCHEDULED]
        for each in (*grid.loads, *grid.generators)
    ]
    key = grid.feeder, grid.buses, grid.shunts, grid.common_causes, grid.correlations, injectors
    for known, network in _latest:
        if known == key:
            return network
    network = FeederNetwork(grid)
    _latest[:] = [(key, network)]
    return network
