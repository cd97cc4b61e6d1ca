"""A grid as the arrays that solvers use, in per unit and radians.

A branch is a series admittance y = 1 / (r + jx) with half its charging b at each end, and there any further shunts
y_from = g_from + j b_from and y_to. All lie behind an ideal transformer of complex ratio t = tap * exp(j shift) on the
from side. Currents flow into the branch:

    I_from = (y + jb/2 + y_from) / |t|^2 V_from - y / conj(t) V_to
    I_to   = -y / t V_from + (y + jb/2 + y_to) V_to

A dead bus keeps its row, with no entry but a zero diagonal, and has a voltage of 0.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Floats, Indices
from ..model.grid import Grid
from ..uncertainty.distributions import mean_of
from .layout import Layout, island_totals
from .tap_changers import tap_changers
from .topology import Topology, analyse

Sparse = Any  # scipy ships no types


class BranchEnd(NamedTuple):
    """One end of every branch: its current is `own * V[near] + mutual * V[far]`."""

    near: Indices
    far: Indices
    own: Complexes
    mutual: Complexes


def summing_matrix(target: Indices, size: int) -> Sparse:
    """The matrix that adds row k of a block into row `target[k]`."""
    return sparse.csr_array((np.ones(len(target)), (target, np.arange(len(target)))), shape=(size, len(target)))


class Network:
    def __init__(self, grid: Grid, topology: Topology | None = None) -> None:
        self.grid = grid
        self.base = grid.base
        self.size = len(grid.buses)
        self.topology = topology or analyse(grid)
        self.tap_changers = tap_changers(grid, self.topology)
        self._columns: dict[tuple[str, str, float], Floats] = {}

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.topology)

    def variant(self, layout: Layout | None, tap: Floats | None) -> "Network":
        """The network of one sample: with its layout, and with its taps `[changer, 1]` in place of the written ones."""
        if layout is None and tap is None:
            return self
        branches, topology = list(self.grid.branches), self.topology
        if tap is not None:
            for row, value in zip(self.tap_changers.branch, tap[:, 0].tolist(), strict=True):
                branches[row] = branches[row].model_copy(update={"tap": value})
        if layout is not None:
            topology = replace(layout.topology(topology), warnings=())
        network = Network(self.grid.model_copy(update={"branches": tuple(branches)}), topology)
        network._columns = {key: values for key, values in self._columns.items() if key[:2] != ("branch", "tap")}
        return network

    def column(self, family: str, attribute: str, missing: float = np.nan) -> Floats:
        """A fixed attribute of every element of a family, in its usual unit."""
        key = family, attribute, missing
        if key not in self._columns:
            values = (getattr(element, attribute) for element in self.grid.elements(family))
            self._columns[key] = np.array([missing if value is None else value for value in values], dtype=float)
        return self._columns[key]

    @cached_property
    def shift(self) -> Floats:
        return np.radians(self.column("branch", "shift"))

    @cached_property
    def reference_angle(self) -> Floats:
        """The angle of each island's reference bus."""
        return np.radians(self.column("generator", "angle")[self.topology.lead_slack])

    def reference_angles(self, layout: Layout, islands: int) -> Floats:
        """The same `[island, sample]`, for each sample's own islands."""
        angles = np.radians(self.column("generator", "angle"))[:, None] * layout.lead_slack
        return island_totals(angles, layout.island[self.topology.generator_bus], islands)

    @cached_property
    def shunt_admittance(self) -> Complexes:
        """The shunts of each bus, summed."""
        each = (self.column("shunt", "p") + 1j * self.column("shunt", "q")) * self.column("shunt", "in_service")
        summed = summing_matrix(self.topology.shunt_bus, self.size) @ each
        return np.asarray(summed * self.topology.live_bus / self.base, dtype=complex)

    def branch_ends(self, shift: Floats) -> tuple[BranchEnd, BranchEnd]:
        live, from_bus, to_bus = self.topology.live_branch, self.topology.from_bus, self.topology.to_bus
        series = live / (self.column("branch", "r") + 1j * self.column("branch", "x"))
        own = series + 0.5j * self.column("branch", "b") * live
        own_from, own_to = (
            own + (self.column("branch", f"g_{end}") + 1j * self.column("branch", f"b_{end}")) * live
            for end in ("from", "to")
        )
        tap = self.column("branch", "tap")
        ratio = tap * np.exp(1j * shift)
        return (
            BranchEnd(from_bus, to_bus, np.asarray(own_from / tap**2), np.asarray(-series / ratio.conj())),
            BranchEnd(to_bus, from_bus, np.asarray(own_to), np.asarray(-series / ratio)),
        )

    @cached_property
    def ends(self) -> tuple[BranchEnd, BranchEnd]:
        """The from ends and the to ends."""
        return self.branch_ends(self.shift)

    def admittance_matrix(self, ends: tuple[BranchEnd, BranchEnd], with_shunts: bool = True) -> Sparse:
        """The bus admittance matrix in CSR form. Its pattern is symmetric and holds the whole diagonal."""
        live, diagonal = self.topology.live_branch, np.arange(self.size)
        rows = [diagonal, *(end.near[live] for end in ends for _ in range(2))]
        columns = [diagonal, *(bus[live] for end in ends for bus in (end.near, end.far))]
        values = [self.shunt_admittance * with_shunts, *(part[live] for end in ends for part in (end.own, end.mutual))]
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.coo_array(entries, shape=(self.size, self.size)).tocsr()

    @cached_property
    def admittance(self) -> Sparse:
        return self.admittance_matrix(self.ends)

    def power(self, vm: Floats, va: Floats) -> Complexes:
        """The complex power that each bus injects at these voltages."""
        voltage = vm * np.exp(1j * va)
        return np.asarray(voltage * (self.admittance @ voltage).conj())

    def tolerances(self, tolerance: float) -> Floats:
        """The mismatch allowed at each bus: `tolerance`, unless round-off in the bus's currents is larger."""
        round_off = 4 * np.finfo(float).eps * abs(self.admittance).sum(axis=1)
        return np.asarray(np.maximum(tolerance, round_off))

    @cached_property
    def power_resolution(self) -> float:
        """Solved powers this close, in MW, count as equal: the default tolerance, or less on a very small network."""
        demand = sum(abs(mean_of(load.p) * mean_of(load.scale)) for load in self.grid.loads)
        output = sum(abs(mean_of(each.output) * mean_of(each.scale)) for each in self.grid.generators if not each.slack)
        return min(1e-8 * self.base, 1e-7 * max(demand, output) or np.inf)

    @cached_property
    def dc_susceptance(self) -> Floats:
        """1 / (x tap) of each live branch. Where x is 0, r stands in, which serves for starting values only."""
        x = self.column("branch", "x")
        reactance = np.where(x == 0, np.abs(self.column("branch", "r")), x)
        return self.topology.live_branch / (reactance * self.column("branch", "tap"))
