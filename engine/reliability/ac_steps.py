"""The highest load at which one island holds its limits in an AC load flow, with no remedy but less load.

A step fails if the flow has no solution, the generators of a bus exceed their capacity, a branch's current at either
end exceeds that of its `rating` at 1 pu, or a bus leaves its voltage limits. Scheduled outputs fall in proportion to
the system's load, and further where they would exceed the island's. The slack takes the rest.
"""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..errors import ModelError, StudyError
from ..model.elements import Generator
from ..model.grid import Grid, InputKey
from ..network.state import State
from ..periods.scaling import at_level
from ..studies.load_flow import LoadFlowOptions
from ..studies.powerflow import PowerFlow
from ..uncertainty.distributions import mean_of
from .balance import LOSS_RESOLUTION, power_of
from .levels import Levels
from .outcomes import GENERATION, OVERLOAD, VOLTAGE, Heartbeat

STEPS_BELOW_PROFILE = 10
_MOST_STEPS_TRIED = 25  # a profile with more levels is descended in strides, and then by halving


@dataclass(frozen=True)
class Step:
    cause: int | None  # of its failure
    headroom: Floats | None  # MW by bus; None if the flow has no solution


@dataclass(frozen=True)
class Descent:
    level: int  # the highest that holds; -1 if none does
    share: float  # of that level's load, or of the lowest level's, which can be served
    peak: Step
    holding: Step | None


class IslandFlows:
    def __init__(self, grid: Grid, followers: Set[InputKey], buses: Flags, closed: Flags, running: Floats) -> None:
        def switched(family: str, flags: Flags) -> tuple[object, ...]:
            pairs = zip(grid.elements(family), flags.tolist(), strict=True)
            return tuple(each if on else each.model_copy(update={"in_service": False}) for each, on in pairs)

        generators = tuple(_firm(each, share) for each, share in zip(grid.generators, running.tolist(), strict=True))
        parts = {"buses": switched("bus", buses), "branches": switched("branch", closed), "generators": generators}
        self._grid = grid.model_copy(update={**parts, "correlations": ()})
        self._followers = {key for key in followers if key.family == "load"}
        self._names = {bus.name for bus, inside in zip(grid.buses, buses, strict=True) if inside}
        self._buses = buses
        self._written_load = sum(power_of(load) for load in grid.loads if load.in_service)
        self.generators = [each for each in generators if each.in_service and each.bus in self._names]
        self._capacity = np.array([max(power_of(each), 0) * each.in_service for each in generators])

    @property
    def is_live(self) -> bool:
        return any(each.holds_voltage and each.capacity > 0 for each in self.generators)

    def descend(self, levels: Levels, heartbeat: Heartbeat) -> Descent:
        def step(level: int, share: float = 1.0) -> Step:
            heartbeat()
            return self._step(float(levels.values[level]), share)

        failing, level, stride = levels.count, levels.count - 1, -(-levels.count // _MOST_STEPS_TRIED)
        peak = found = step(level)
        while found.cause is not None and level > 0:
            failing, level = level, max(level - stride, 0)
            found = step(level)
        if found.cause is None:
            while failing - level > 1:
                middle = (failing + level) // 2
                if (tried := step(middle)).cause is None:
                    level, found = middle, tried
                else:
                    failing = middle
            return Descent(level, 1.0, peak, found)
        for tenths in range(STEPS_BELOW_PROFILE - 1, 0, -1):
            if (found := step(0, tenths / STEPS_BELOW_PROFILE)).cause is None:
                return Descent(-1, tenths / STEPS_BELOW_PROFILE, peak, found)
        return Descent(-1, 0.0, peak, None)

    def _step(self, level: float, share: float) -> Step:
        try:
            state = PowerFlow(
                self._scheduled(level, share), LoadFlowOptions(solver="fast_decoupled", q_limits=True)
            ).state
        except StudyError:
            return Step(VOLTAGE, None)
        except ModelError as error:
            raise StudyError(f"in a state with outages, {error.problems[0].message}", error.problems[0].hint) from None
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
