"""The highest load at which one island holds its limits in an AC load flow, with no remedy but less load.

A step fails if the flow has no solution, the generators of a bus exceed their capacity, a branch's current at either
end exceeds that of its `rating` at 1 pu, or a bus leaves its voltage limits. Scheduled outputs fall in proportion to
the system's load, and further where they would exceed the island's. The slack takes the rest.
"""

from collections.abc import Callable, Set
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Flags, Floats
from ..errors import ModelError, StudyError
from ..model.elements import Generator
from ..model.grid import Grid, InputKey
from ..network.state import State
from ..parallel.pieces import Heartbeat
from ..periods.scaling import at_level
from ..studies.load_flow import LoadFlowOptions
from ..studies.powerflow import PowerFlow
from ..uncertainty.distributions import mean_of
from .balance import LOSS_RESOLUTION, power_of
from .levels import Levels
from .outcomes import GENERATION, OVERLOAD, VOLTAGE

STEPS_BELOW_PROFILE = 10
_MOST_STEPS_TRIED = 25  # a profile with more levels is descended in strides, and then by halving


@dataclass(frozen=True)
class Step:
    cause: int | None  # of its failure
    headroom: Floats | None  # MW by bus; None if the flow has no solution


@dataclass(frozen=True)
class Descent:
    level: int  # the highest that holds, or else the lowest
    share: float  # of that level's load, which can be served
    peak: Step
    holding: Step | None


class IslandFlows:
    def __init__(self, grid: Grid, followers: Set[InputKey], buses: Flags, closed: Flags, running: Floats) -> None:
        def switched(family: str, flags: Flags) -> tuple[object, ...]:
            pairs = zip(grid.elements(family), flags.tolist(), strict=True)
            return tuple(each if on else each.model_copy(update={"in_service": False}) for each, on in pairs)

        generators = tuple(_firm(each, share) for each, share in zip(grid.generators, running.tolist(), strict=True))
        parts = {"buses": switched("bus", buses), "branches": switched("branch", closed), "generators": generators}
        self._grid = grid.model_copy(update={**parts, "correlations": (), "common_causes": ()})
        self._followers = {key for key in followers if key.family == "load"}
        self._names = {bus.name for bus, inside in zip(grid.buses, buses, strict=True) if inside}
        self._buses = buses
        self.doubts: set[str] = set()  # the load flow's, about steps that held
        self._written_load = sum(power_of(load) for load in grid.loads if load.in_service)
        self.generators = [each for each in generators if each.in_service and each.bus in self._names]
        self._capacity = np.array([max(power_of(each), 0) * each.in_service for each in generators])

    @property
    def is_live(self) -> bool:
        return any(each.holds_voltage and each.capacity > 0 for each in self.generators)

    def descend(self, levels: Levels, heartbeat: Heartbeat) -> Descent:
        # Rung 0 is the lowest level of the profile, and the rungs below it are tenths of that.
        lowest, top = 1 - STEPS_BELOW_PROFILE, levels.count - 1

        @cache
        def step(rung: int) -> Step:
            heartbeat()
            return self._step(float(levels.values[max(rung, 0)]), 1 + min(rung, 0) / STEPS_BELOW_PROFILE)

        rung = top
        if step(top).headroom is None:
            # A flow with no solution is slow to give up, and more load will not bring one back.
            rung = _last(lambda rung: step(rung).headroom is not None, lowest - 1, top)
        failing, stride = rung + 1, -(-levels.count // _MOST_STEPS_TRIED)
        while rung >= lowest and step(rung).cause is not None:
            failing, rung = rung, max(rung - stride, 0) if rung > 0 else rung - 1
        if rung < lowest:
            return Descent(0, 0.0, step(top), None)
        rung = _last(lambda rung: step(rung).cause is None, rung, failing)
        return Descent(max(rung, 0), 1 + min(rung, 0) / STEPS_BELOW_PROFILE, step(top), step(rung))

    def _step(self, level: float, share: float) -> Step:
        try:
            flow = PowerFlow(self._scheduled(level, share), LoadFlowOptions(solver="fast_decoupled", q_limits=True))
            state = flow.state
        except StudyError:
            return Step(VOLTAGE, None)
        except ModelError as error:
            raise StudyError(f"in a state with outages, {error.problems[0].message}", error.problems[0].hint) from None
        step = self._judged(state)
        if step.cause is None:
            self.doubts |= {warning.message for warning in flow.record.warnings}
        return step

    def _judged(self, state: State) -> Step:
        network = state.network
        spare = self._capacity - np.maximum(state.generator_p[:, 0], 0)
        headroom = np.bincount(network.topology.generator_bus, spare, network.size).astype(float)
        if (headroom < -LOSS_RESOLUTION).any():
            return Step(GENERATION, headroom)
        if _is_overloaded(state):
            return Step(OVERLOAD, headroom)
        return Step(VOLTAGE if state.violated(np.flatnonzero(self._buses)).any() else None, headroom)

    def _scheduled(self, level: float, share: float) -> Grid:
        grid = at_level(self._grid, level, self._followers)
        loads = tuple(load.model_copy(update={"scale": share * mean_of(load.scale)}) for load in grid.loads)
        everywhere = sum(power_of(load) for load in loads if load.in_service)
        here = sum(power_of(load) for load in loads if load.in_service and load.bus in self._names)
        ratio = max(everywhere / self._written_load, 0) if self._written_load > 0 else share
        factors = {}
        for each in self.generators:
            output = _output(each)
            factors[each.name] = min(ratio, power_of(each) / output) if output > 0 else share if output < 0 else 1.0
        outputs = [factors[each.name] * _output(each) for each in self.generators if not each.slack]
        given, taken = sum(each for each in outputs if each > 0), here - sum(each for each in outputs if each < 0)
        for each in self.generators if given > max(taken, 0) else ():
            factors[each.name] *= max(taken, 0) / given if _output(each) > 0 else 1.0
        generators = tuple(
            each.model_copy(update={"scale": mean_of(each.scale) * factors[each.name]})
            if each.name in factors and not each.slack
            else each
            for each in grid.generators
        )
        return grid.model_copy(update={"loads": loads, "generators": generators})


def _last(holds: Callable[[int], bool], good: int, bad: int) -> int:
    """By halving: the highest number that holds, from `good` up to below `bad`."""
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


def _output(generator: Generator) -> float:
    return mean_of(generator.output) * mean_of(generator.scale)


def _firm(generator: Generator, running: float) -> Generator:
    """With all its units, whose outages are the capacity table's business."""
    changes: dict[str, object] = {"FOR": None, "mttf": None, "mttr": None, "derated": (), "in_service": running > 0}
    return generator.model_copy(update={**changes, "p": 0.0} if generator.size == 0 else changes)


def _is_overloaded(state: State) -> bool:
    network = state.network
    live = np.flatnonzero(network.topology.live_branch)
    limit = network.column("branch", "rating", np.inf)[live] + network.power_resolution
    return any(
        (state.apparent_power(live, at_to_end)[:, 0] / state.solution.vm[end.near[live], 0] > limit).any()
        for at_to_end, end in zip((False, True), network.ends, strict=True)
    )
