"""The slopes of every quantity by the random inputs.

A change dx of the inputs moves the state by ds, where J ds = B dx, and a quantity by K ds + D dx. Its slopes are
therefore the row (J^-T K')' B + D. One sparse factorisation of J' serves all quantities, a block of rows at a time.

An element's power is a product of its own inputs, so a unit step in one of them gives that slope exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats
from ..network.network import Sparse, summing_matrix
from ..network.schedule import Scheduler
from ..network.solution import Solution
from ..network.state import State
from ..questions.expressions import Quantity
from ..questions.quantities import spec_of
from .networks import Linearisation, Powers, factors_of

_ATTRIBUTES = ("p", "q", "scale", "v", "available")
_LARGE_NETWORK = 1000  # buses; from here on, the compiled substitution saves more time than loading it takes


def _substitution(matrix: Sparse, buses: int) -> Callable[[Floats], Floats]:
    factors = factors_of(matrix)
    if buses < _LARGE_NETWORK:
        return lambda right: np.asarray(factors.solve(right))
    from ..kernels.triangular import block_substitution  # late: it loads numba

    return block_substitution(factors)


def load_substitution(buses: int) -> None:
    """Load what a network of this size solves with, so that no study is timed with that."""
    _substitution(sparse.eye_array(2, format="csc"), buses)(np.ones((2, 2)))


@dataclass(frozen=True)
class _Rows:
    values: Floats
    by_state: Sparse  # K
    by_input: Sparse  # D

    def combined(self, matrix: Sparse) -> "_Rows":
        return _Rows(matrix @ self.values, (matrix @ self.by_state).tocsr(), (matrix @ self.by_input).tocsr())

    def total(self, chosen: Any = True) -> "_Rows":
        return self.combined(sparse.csr_array(np.ones((1, len(self.values))) * chosen))


class Sensitivities:
    def __init__(self, scheduler: Scheduler, linearisation: Linearisation) -> None:
        self._scheduler, self._model = scheduler, linearisation
        self._network, self._topology = scheduler.network, scheduler.network.topology
        grid, keys = self._network.grid, list(scheduler.inputs.distributions)
        places = {(e.family, e.name): k for elements in (grid.loads, grid.generators) for k, e in enumerate(elements)}
        self._element = np.array([places[key.family, key.name] for key in keys], dtype=np.intp)
        self._is_load = np.array([key.family == "load" for key in keys], dtype=bool)
        self._attribute = np.array([_ATTRIBUTES.index(key.attribute) for key in keys], dtype=np.intp)
        means = scheduler.inputs.means()
        self._at_mean = scheduler.schedule(means)
        # The means, and then a unit step in all inputs of each attribute.
        self._stepped = scheduler.schedule(means + (self._attribute[:, None] == np.arange(-1, len(_ATTRIBUTES))))
        self._tables: dict[tuple[str, str, bool], _Rows] = {}

    def __call__(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The values at the mean, and the slopes `[row, input]`."""
        table = self._table(quantity.family, quantity.name, quantity.at_to_end)
        rows = quantity.indices if quantity.rows else np.zeros(1, dtype=np.intp)
        slopes, by_state = table.by_input[rows].toarray(), table.by_state[rows]
        if slopes.size and by_state.count_nonzero():
            slopes += (self._forcing @ self._solve(by_state.T.toarray(order="C"))).T
        return table.values[rows], slopes

    @cached_property
    def multiplied(self) -> Flags:
        """The inputs that another random input multiplies."""
        owner = 2 * self._element + self._is_load
        is_power, is_factor = (self._has(*names) for names in (("p", "q"), ("scale", "available")))
        powers, factors = (np.bincount(owner, kind)[owner] for kind in (is_power, is_factor))
        return np.asarray((is_power | is_factor) & (factors + (powers > 0) > 1))

    def _has(self, *attributes: str) -> Flags:
        return np.isin(self._attribute, [_ATTRIBUTES.index(name) for name in attributes])

    @cached_property
    def failing(self) -> Flags:
        """The generators whose units can fail."""
        failing = np.isin(np.arange(len(self._network.grid.generators)), self._element[self._has("available")])
        return np.asarray(failing & self._topology.live_generator)

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        return _substitution(self._model.jacobian().T, self._network.size)

    @cached_property
    def _forcing(self) -> Sparse:
        """B transposed."""
        topology, size = self._topology, self._network.size
        active = sparse.diags_array(topology.live_bus / self._network.base) @ self._net(0)
        reactive = sparse.diags_array(self._model.free_voltage / self._network.base) @ self._net(1)
        holders = np.ones(len(topology.regulator)), (list(topology.regulator), list(topology.regulator.values()))
        regulator = sparse.coo_array(holders, shape=(size, len(topology.slack)))
        held = regulator @ self._of_inputs("generator", self._stepped.written("generator", "v")).by_input
        return sparse.vstack([active, reactive + held]).T.tocsr()

    def _net(self, reactive: int) -> Sparse:
        """The slopes of each bus's scheduled injection."""
        generation = (
            self._generation if not reactive else self._of_inputs("generator", self._stepped.generator_power[1])
        )
        demand = self._of_inputs("load", self._stepped.load_power[reactive])
        return self._scheduler.generator_to_bus @ generation.by_input - self._scheduler.load_to_bus @ demand.by_input

    def _of_inputs(self, family: str, stepped: Floats) -> _Rows:
        count = len(self._network.grid.elements(family))
        stepped = np.broadcast_to(stepped, (count, len(_ATTRIBUTES) + 1))
        inputs = np.flatnonzero(self._is_load == (family == "load"))
        rows = self._element[inputs]
        entries = stepped[rows, self._attribute[inputs] + 1] - stepped[rows, 0], (rows, inputs)
        by_input = sparse.coo_array(entries, shape=(count, len(self._element))).tocsr()
        return _Rows(stepped[:, 0].copy(), sparse.csr_array((count, 2 * self._network.size)), by_input)

    def _of_state(self, values: Floats, by_state: Sparse) -> _Rows:
        return _Rows(values, sparse.csr_array(by_state), sparse.csr_array((len(values), len(self._element))))

    def _of_powers(self, powers: Powers, reactive: bool) -> _Rows:
        values, slopes = self._network.base * powers.values, self._network.base * powers.slopes
        return self._of_state(values.imag, slopes.imag) if reactive else self._of_state(values.real, slopes.real)

    def _picking(self, columns: Any, weights: Any) -> Sparse:
        """Rows that each hold one weighted part of the state."""
        return (summing_matrix(columns, 2 * self._network.size) * weights).T

    @cached_property
    def _generation(self) -> _Rows:
        """Active output. A failing unit gives up its part of the balance, which the rest then take over."""
        network, island = self._network, self._scheduler.generator_island
        part, running = self._at_mean.participation, self._at_mean.running
        taken = part * network.base * np.append(self._model.balance, 0)[island, None]
        shares = (network.column("generator", "share")[:, None] > 0) & (running > 0)
        kept = np.where(shares, self._stepped.running / np.where(shares, running, 1), 1)
        rows = self._of_inputs("generator", self._stepped.generator_power[0] + taken * kept)
        by_state = self._picking(np.append(self._topology.reference, 0)[island], network.base * part[:, 0])
        return replace(rows, by_state=by_state.tocsr())

    def _reactive_output(self) -> _Rows:
        network, model, bus = self._network, self._model, self._topology.generator_bus
        injected = self._of_powers(model.injected(), reactive=True)
        needed = injected.values[:, None] / network.base - model.injections.q
        # At zero voltage a bus injects nothing, so `State` shares out among its generators just what is put in here.
        step = 1e-4
        schedule = self._scheduler.schedule(np.repeat(self._scheduler.inputs.means(), 2, axis=1))
        zero = np.zeros((network.size, 2))
        idle = Solution(zero, zero, zero, zero, np.zeros((len(model.balance), 2)), np.ones(2, dtype=bool))
        output = State(schedule, replace(model.injections, q=-needed - [0, step]), idle, dc=False).generator_q
        part = sparse.diags_array(np.round((output[:, 1] - output[:, 0]) / (step * network.base), 9))
        own = self._of_inputs("generator", self._stepped.generator_power[1]).by_input
        return _Rows(output[:, 0], (part @ injected.by_state[bus]).tocsr(), (own - part @ self._net(1)[bus]).tocsr())

    def _table(self, family: str, name: str, at_to_end: bool = False) -> _Rows:
        if (family, name, at_to_end) not in self._tables:
            self._tables[family, name, at_to_end] = self._built(family, name, at_to_end)
        return self._tables[family, name, at_to_end]

    def _built(self, family: str, name: str, at_to_end: bool) -> _Rows:
        model, topology, buses = self._model, self._topology, np.arange(self._network.size)
        match family, name:
            case "bus", "v":
                return self._of_state(model.vm, self._picking(len(buses) + buses, 1.0))
            case "bus", "angle":
                turns = np.degrees(1.0) * ~np.isin(buses, topology.reference)
                return self._of_state(np.degrees(model.va), self._picking(buses, turns))
            case "branch", "p" | "q":
                return self._of_powers(model.ends[at_to_end], reactive=name == "q")
            case "branch", "loss":
                return self._of_powers(model.losses, reactive=False)
            case "generator", "p":
                return self._generation
            case "generator", "q":
                return self._reactive_output()
            case "generator", "v":
                return self._table("bus", "v").combined(summing_matrix(topology.generator_bus, len(buses)).T)
            case "system", "load":
                return self._table("load", "p").total()
            case "system", "losses":
                return self._table("branch", "loss").total()
            case "system", "slack":
                return self._generation.total(topology.slack)
            case "system", "unserved":
                demand = self._table("load", "p")
                return demand.total(~topology.live_bus[topology.load_bus] & (demand.values > 0))
        # What is left follows from the schedule alone.
        every = Quantity(family, name, tuple(range(len(self._network.grid.elements(family)))))
        unsolved = State(self._stepped, model.injections, Solution.empty(0, 0, 0), dc=False)
        return self._of_inputs(family, spec_of(every).values(unsolved, every))
