"""A solved block of a feeder's samples, and what follows from its voltages. Nothing is computed until it is asked for.

Values are in the usual units, as arrays `[row, sample]`, with rows as in `readings`. Power and current flow into a
branch and a load, and out of a generator and a source. A shunt draws its `p` and injects its `q`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Flags, Floats, Indices
from ..network.network import Sparse
from ..network.state import UNSERVED_RESOLUTION, VOLTAGE_RESOLUTION
from .branches import TerminalCurrents, picking, times
from .limits import limited_buses, ratings_of, voltage_rows
from .network import FeederNetwork
from .ports import drawn_currents
from .problem import Setting, Solution
from .readings import (
    WHOLE,
    Terminals,
    conductors_of,
    element_count,
    row_of,
    split_rows,
    terminals_of,
    voltage_reading,
)
from .schedule import FeederSchedule

LOADING_RESOLUTION = 1e-8
Rows = tuple[int, ...]


def _branch_currents(
    network: FeederNetwork, terminals: Terminals, at_to_end: bool
) -> Callable[["FeederState"], Complexes]:
    branches = network.branches
    keys = (branches.branch_of * 2 + branches.end_of) * network.size + branches.node_of
    rows = np.searchsorted(keys, (terminals.elements * 2 + at_to_end) * network.size + terminals.nodes)
    currents = TerminalCurrents(branches, rows)
    return lambda state: currents(state.solution.voltage, state.setting.taps)


def _belonging(terminals: Terminals, owners: Indices, weights: Any) -> tuple[Indices, Any]:
    """The ports that these terminals' elements own, and the matrix from their currents to the terminals'."""
    entries = sparse.coo_array(weights)
    place = {key: k for k, key in enumerate(zip(terminals.elements.tolist(), terminals.nodes.tolist(), strict=True))}
    keys = zip(owners[entries.row].tolist(), entries.col.tolist(), strict=True)
    rows = np.array([place.get(key, -1) for key in keys], dtype=np.intp)
    ports, columns = np.unique(entries.row[rows >= 0], return_inverse=True)
    return ports, sparse.csr_array(
        (entries.data[rows >= 0].conj(), (rows[rows >= 0], columns)), (len(place), len(ports))
    )


def _port_currents(network: FeederNetwork, family: str, terminals: Terminals) -> Callable[["FeederState"], Complexes]:
    if family == "shunt":
        shunts = network.shunts
        ports, back = _belonging(terminals, shunts.element, shunts.weights)
        matrix = back @ sparse.diags_array(shunts.fixed[ports].conj()) @ shunts.weights[ports]
        return lambda state: np.asarray(matrix @ state.solution.voltage)
    is_generator, sources = family == "generator", network.sources
    ports, back = _belonging(
        terminals, network.ports.element - is_generator * len(network.wiring.loads), network.ports.weights
    )
    weights, curves = network.ports.weights[ports], network.ports.curves[ports]
    phases, supplied = _belonging(terminals, sources.generator, picking(sources.nodes, network.size))

    def currents(state: FeederState) -> Complexes:
        setting, solution = state.setting, state.solution
        drawn = back @ drawn_currents(curves, weights @ solution.voltage, setting.p[ports], setting.q[ports])
        return np.asarray(supplied @ solution.supply[phases] - drawn if is_generator else drawn)

    return currents


class FeederState:
    def __init__(self, schedule: FeederSchedule, setting: Setting, solution: Solution, limited: bool) -> None:
        self.schedule, self.setting, self.solution, self._limited = schedule, setting, solution, limited
        self.network, self.samples = schedule.scheduler.network, schedule.samples
        self._flows: dict[tuple[str, Rows, bool], tuple[Terminals, Complexes]] = {}

    def afresh(self) -> "FeederState":
        """The same, without what has been computed from it."""
        return FeederState(self.schedule, self.setting, self.solution, self._limited)

    def parts(self, family: str, rows: Rows) -> tuple[Indices, list[str]]:
        return self.network.kept(("parts", family, rows), lambda: split_rows(rows, element_count(self.network, family)))

    def reading(self, family: str, rows: Rows) -> Sparse:
        """From the nodes' voltages to those at the bus of each element."""

        def make() -> Sparse:
            elements, parts = self.parts(family, rows)
            return voltage_reading(self.network, [conductors_of(self.network, family, k)[0] for k in elements], parts)

        return self.network.kept(("voltage", family, rows), make)

    def voltage(self, family: str, rows: Rows) -> Complexes:
        return times(self.reading(family, rows), self.solution.voltage)

    def mean_voltage(self, phase: str) -> Floats:
        """Over the nodes of one phase; 1 if there are none."""
        nodes = self.network.kept(
            ("phase", phase), lambda: np.flatnonzero(np.array(self.network.wiring.letters) == phase)
        )
        return np.abs(self.solution.voltage[nodes]).mean(axis=0) if len(nodes) else np.ones(self.samples)

    def unbalance(self, buses: Rows) -> Floats:
        count = len(self.network.grid.buses)
        negative, positive = (
            np.abs(self.voltage("bus", tuple(row_of(bus, part, count) for bus in buses)))
            for part in ("negative", "positive")
        )
        return np.asarray(negative / np.where(positive > 0, positive, 1.0))

    def _terminal_currents(self, family: str, rows: Rows, at_to_end: bool) -> tuple[Terminals, Complexes]:
        def make() -> tuple[Terminals, Callable[[FeederState], Complexes]]:
            terminals = terminals_of(self.network, family, *self.parts(family, rows), at_to_end)
            if family == "branch":
                return terminals, _branch_currents(self.network, terminals, at_to_end)
            return terminals, _port_currents(self.network, family, terminals)

        if (key := (family, rows, at_to_end)) not in self._flows:
            terminals, currents = self.network.kept(key, make)
            self._flows[key] = terminals, currents(self)
        return self._flows[key]

    def current(self, family: str, rows: Rows, at_to_end: bool = False) -> Floats:
        terminals, current = self._terminal_currents(family, rows, at_to_end)
        return np.asarray(np.abs(times(terminals.combining, current)) * terminals.amperes)

    def power(self, family: str, rows: Rows, at_to_end: bool = False) -> Complexes:
        terminals, current = self._terminal_currents(family, rows, at_to_end)
        voltage, combining = self.solution.voltage[terminals.nodes], terminals.combining
        power = times(combining, voltage * current.conj())
        if terminals.is_sequence.any():
            power = np.where(terminals.is_sequence, 3 * (combining @ voltage) * (combining @ current).conj(), power)
        return np.asarray(power.conj() if family == "shunt" else power)

    def loss(self, rows: Rows) -> Floats:
        return self.power("branch", rows, False).real + self.power("branch", rows, True).real

    def total(self, family: str, members: Sequence[int], rows: Rows, values: Callable[[Rows], Floats]) -> Floats:
        """For rows of the system, the sum over these elements."""
        count, parts = element_count(self.network, family), self.parts("system", rows)[1]
        if not members:
            return np.zeros((len(parts), 1))
        each = self.network.kept(
            ("total", family, rows), lambda: [tuple(row_of(k, part, count) for k in members) for part in parts]
        )
        return np.array([values(part_rows).sum(axis=0) for part_rows in each])

    def unserved(self, rows: Rows = ()) -> Floats:
        """A leg that is cut off counts equally on each of its phases."""
        wiring, parts = self.network.wiring, self.parts("system", rows)[1]
        shares = np.zeros((len(parts), len(wiring.loads)))
        for element, share, nodes in (each for each in self.network.ports.cut_off if each[0] < len(wiring.loads)):
            phases = [wiring.letters[node] for node in nodes if wiring.is_phase[node]]
            shares[:, element] += [share * (1 if part == WHOLE else phases.count(part) / len(phases)) for part in parts]
        loads = np.flatnonzero(shares.any(axis=0))
        return np.asarray(shares[:, loads] @ np.maximum(self.schedule.power[0][loads], 0))

    def loading(self, branches: Indices) -> Floats:
        """That of the most loaded phase at either end; NaN for a branch with no rating."""

        def make() -> list[tuple[str, bool, Rows, Floats, Indices]]:
            count, groups = len(self.network.wiring.branches), dict[tuple[str, bool, str], list[tuple[int, float]]]()
            for place, branch in enumerate(branches.tolist()):
                for rating in ratings_of(self.network, branch):
                    groups.setdefault(rating[:3], []).append((place, rating.limit))
            return [
                (
                    name,
                    end,
                    tuple(row_of(int(branches[k]), part, count) for k in places),
                    np.array(limits),
                    np.array(places),
                )
                for (name, end, part), members in groups.items()
                for places, limits in [zip(*members, strict=True)]
            ]

        loading = np.full((len(branches), self.samples), np.nan)
        for name, end, rows, limits, places in self.network.kept(("loading", branches.tobytes()), make):
            values = self.current("branch", rows, end) if name == "i" else np.abs(self.power("branch", rows, end))
            loading[places] = np.fmax(loading[places], values / limits[:, None])
        return loading

    def overloaded(self, branches: Indices) -> Flags:
        return self.loading(branches) > 1 + LOADING_RESOLUTION

    def voltage_range(self, buses: Indices) -> tuple[Floats, Floats]:
        """The lowest and the highest of the voltages that each bus's limits apply to."""
        each = self.network.kept(("range", buses.tobytes()), lambda: voltage_rows(self.network, buses))
        magnitudes = [np.abs(self.voltage("bus", rows)) for rows in each]
        return reduce(np.minimum, magnitudes), reduce(np.maximum, magnitudes)

    def violated(self, buses: Indices) -> Flags:
        network, (lowest, highest) = self.network, self.voltage_range(buses)
        low = network.column("bus", "vmin", -np.inf)[buses, None] - VOLTAGE_RESOLUTION
        high = network.column("bus", "vmax", np.inf)[buses, None] + VOLTAGE_RESOLUTION
        return ((lowest < low) | (highest > high)) & (network.column("bus", "in_service")[buses, None] > 0)

    def tap(self, branches: Indices) -> Floats:
        """A regulator's on its to side, and a transformer's on its from side."""
        units = [self.network.wiring.branches[k] for k in branches]
        written = [getattr(unit, "taps", (1.0, 1.0))[unit.kind == "regulator"] for unit in units]
        tap = np.repeat(np.array(written)[:, None], self.samples, axis=1)
        rows, regulators = np.nonzero(branches[:, None] == np.array(self.network.branches.controlled))
        tap[rows] = self.setting.taps[regulators]
        return tap

    def of_machines(self, generators: Indices, values: Any) -> Any:
        """Values of the machines that run, for any generators."""
        result = np.zeros((len(generators), self.samples), dtype=values.dtype)
        rows, machines = np.nonzero(generators[:, None] == self.network.machines.generator)
        result[rows] = values[machines]
        return result

    @cached_property
    def at_limits(self) -> Flags:
        return self.network.machines.is_limited(self.setting, self.solution.voltage) & self._limited

    @cached_property
    def beyond_limits(self) -> Flags:
        return self.network.machines.reactive_range(self.setting, self.solution.voltage).is_empty & self._limited

    @cached_property
    def insecure(self) -> Flags:
        network = self.network
        broken = ~self.solution.solved | (self.unserved() > UNSERVED_RESOLUTION) | self.beyond_limits.any(axis=0)
        broken |= self.overloaded(np.arange(len(network.wiring.branches))).any(axis=0)
        limited = limited_buses(network)
        return np.asarray(broken | self.violated(limited).any(axis=0) if len(limited) else broken)
