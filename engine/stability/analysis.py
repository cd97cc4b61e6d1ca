"""The stability quantities of a solved block. Each is computed when first asked for, and for solved samples only.

At the load factor t, a load or a generator has its power times 1 + growth (t - 1). Regulating taps stay where the load
flow left them.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..errors import StudyError
from ..network.schedule import Scheduler
from ..network.state import State
from ..questions.expressions import Quantity
from ..solvers.operating_point import apply_limits, operating_point
from .continuation import loadability
from .modes import Modes
from .points import points_of

_TIED = 1e-8  # participations this close are equal
_BASE_LEVELS = (1.0, 0.9, 0.7, 0.4, 0.1, 0.0)
_FEWEST_FOR_KERNEL = 3  # samples of one network

_ANALYSES: WeakKeyDictionary[State, list["Analysis"]] = WeakKeyDictionary()
_BASE_COUNTS: WeakKeyDictionary[Scheduler, int] = WeakKeyDictionary()


def analyses_of(state: State) -> list["Analysis"]:
    """One for each network among the solved samples, which differ where branches fail or taps move."""
    if state not in _ANALYSES:
        solved, layout, tap = np.flatnonzero(state.solution.solved), state.injections.layout, state.solution.tap
        marks: list[Any] = [layout.live_branch, layout.lead_slack] if layout else []
        marks += [] if tap is None else [tap]
        groups: dict[bytes, list[int]] = {}
        if marks:
            columns = np.vstack([np.broadcast_to(each, (len(each), state.samples)) for each in marks]).T
            for sample in solved.tolist():
                groups.setdefault(columns[sample].tobytes(), []).append(sample)
        _ANALYSES[state] = [Analysis(state, np.asarray(each)) for each in groups.values() or [solved] if len(each)]
    return _ANALYSES[state]


def stability_values(state: State, quantity: Quantity) -> Any:
    """`[row, sample]`. A sample with no solution is unstable, and has 0 for all else."""
    shape, is_event = (max(len(quantity.rows), 1), state.samples), quantity.name in ("weakest", "unstable")
    values = np.full(shape, quantity.name == "unstable", dtype=bool if is_event else float)
    try:
        with np.errstate(all="ignore"):  # a trial step may go anywhere
            for analysis in analyses_of(state):
                values[:, analysis.samples] = analysis.values(quantity)
    except StudyError as error:
        raise StudyError("in some samples, " * (state.samples > 1) + error.message, error.hint) from None
    return values


class Analysis:
    """Of solved samples that have one network."""

    def __init__(self, state: State, samples: Indices) -> None:
        self._schedule, self.samples = state.schedule, samples
        self.injections, solution = state.injections.take(samples), state.solution.take(samples)
        self._network = state.network.variant(self.injections.layout, solution.tap)
        self.points = points_of(self._network, self.injections, solution, len(samples) >= _FEWEST_FOR_KERNEL)
        self.modes = Modes(self.points)

    def values(self, quantity: Quantity) -> Any:
        modes, mode, rows = self.modes, quantity.mode, quantity.indices
        match quantity.family, quantity.name:
            case "mode", "eigenvalue":
                return modes.eigenvalue(mode)
            case "bus", "participation":
                return modes.bus_participation(mode)[rows]
            case "branch", "participation":
                return modes.branch_participation(mode)[rows]
            case "generator", "participation":
                return modes.generator_participation(mode, self._parts_of_bus)[rows]
            case "bus", "sensitivity":
                return modes.sensitivity(rows)
            case "bus", "weakest":
                participation = modes.bus_participation(1)
                return participation[rows] >= participation.max(axis=0) - _TIED
            case "system", "negative_modes":
                return modes.negative_count
            case "system", "unstable":
                return self._gained_negative_mode
            case "system", "loadability":
                return self.loadability
        if not np.all(self.growing_load > 0):
            raise StudyError(
                "the total load does not grow, so there is no margin in MW", "ask for `system.loadability`"
            )
        return (self.loadability - 1) * self.growing_load

    def _of_solved(self, values: Floats) -> Floats:
        return np.broadcast_to(values, (len(values), self._schedule.samples))[:, self.samples]

    @cached_property
    def _parts_of_bus(self) -> Floats:
        """As in `State.generator_q`, those on one bus share by their reactive ranges; unlimited ones take it all."""
        schedule, bus = self._schedule, self._network.topology.generator_bus
        low, high = schedule.reactive_range
        parts = np.zeros(low.shape)
        for weights in (schedule.regulating * 1.0, np.nan_to_num(high - low, posinf=0), np.isinf(high - low) * 1.0):
            total = (schedule.scheduler.generator_to_bus @ weights)[bus]
            parts = np.where(total > 0, weights / np.where(total > 0, total, 1), parts)
        return self._of_solved(parts)

    @cached_property
    def _gained_negative_mode(self) -> Flags:
        counts, scheduler = self.modes.negative_count, self._schedule.scheduler
        if counts.any() and scheduler not in _BASE_COUNTS:
            has_limits = bool(np.isfinite(self.injections.qmin).any() or np.isfinite(self.injections.qmax).any())
            _BASE_COUNTS[scheduler] = _base_count(scheduler, has_limits)
        return counts > _BASE_COUNTS.get(scheduler, 0)

    @cached_property
    def growth(self) -> Floats:
        """The change of each bus's injections `[2, bus, sample]` with the load factor, in per unit."""
        schedule, network = self._schedule, self._network
        rising = [
            self._of_solved(
                schedule.scheduler.generator_to_bus @ (network.column("generator", "growth")[:, None] * made)
            )
            - self._of_solved(schedule.scheduler.load_to_bus @ (network.column("load", "growth")[:, None] * drawn))
            for made, drawn in zip(schedule.generator_power, schedule.load_power, strict=True)
        ]
        return np.asarray(np.array(rising) * network.topology.live_bus[:, None] / network.base)

    def _served(self, weights: Floats | float) -> Floats:
        topology = self._network.topology
        return np.asarray(
            (weights * topology.live_bus[topology.load_bus]) @ self._of_solved(self._schedule.load_power[0])
        )

    @property
    def load(self) -> Floats:
        """In MW, on live buses."""
        return self._served(1.0)

    @cached_property
    def growing_load(self) -> Floats:
        """The MW that each unit of the load factor adds."""
        return self._served(self._network.column("load", "growth"))

    @cached_property
    def loadability(self) -> Floats:
        return loadability(self.points, self.injections, self.growth)


def _base_count(scheduler: Scheduler, q_limits: bool) -> int:
    """The negative modes with the inputs at their means or, if that has no solution, at a lighter load."""
    network, mean = scheduler.network, scheduler.schedule(scheduler.inputs.means()).injections(q_limits)
    for level in _BASE_LEVELS:
        problem = replace(mean, p=level * mean.p, q=level * mean.q)
        with suppress(StudyError):
            solution = operating_point(network, problem, 1e-8, "newton").solution
            if q_limits:
                apply_limits(network, problem, solution, 1e-8)
            point = points_of(network.variant(None, solution.tap), problem, solution, compiled=False)
            return int(Modes(point).negative_count[0])
    raise StudyError("the base case has no solution, so there are no modes to compare with")
