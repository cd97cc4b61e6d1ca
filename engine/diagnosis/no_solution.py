"""Why a load flow has no solution: where its equations cannot be met, and which slip would explain that.

With F(x) the mismatches, the state that comes nearest to a solution minimises |F|^2. Levenberg-Marquardt steps

    (J'J + mu I) dx = J' F

find it from the last solution on the way to the full load. What is left of F there is the least change of the
injections that gives a solution, and so lies at the weak buses rather than at the largest loads.

The cause is sought with the inputs at their means. A slip of units is named only if the values look like one, and
the load flow solves once they are converted.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..errors import StudyError, listing
from ..model.grid import Grid
from ..network.network import Network
from ..network.schedule import Injections, Scheduler
from ..network.solution import Solution
from ..solvers.continuation import SHORTEST_STAGE, follow
from ..solvers.equations import Equations, factorise
from ..solvers.newton import newton
from ..uncertainty.distributions import mean_of
from .magnitudes import Powered
from .slips import slips, with_scaled

Attempt = Callable[[Network, Injections], Solution | None]
"""Solves from scratch, if it can."""

_TOLERANCE = 1e-6
_MOST_STEPS = 25
_NAMED = 3  # buses
UNSOUND = "the network itself, which fails under little load too; check the impedances, taps, shunts and set points"


class NoSolution(StudyError):
    """Finding the cause takes many load flows, so it waits until the message is read: many callers just go on."""

    def __init__(
        self, network: Network, injections: Injections, start: Solution, attempt: Attempt, limited: bool
    ) -> None:
        """With `limited`, `start` is a solution, and generators have since been held to their reactive limits."""
        Exception.__init__(self)
        self._network, self._injections, self._start = network, injections, start
        self._attempt, self._limited = attempt, limited

    def __str__(self) -> str:
        return f"{self.message}; {self.hint}"

    def __reduce__(self) -> tuple[Any, ...]:
        return StudyError, (self.message, self.hint)

    @cached_property
    def _nearest(self) -> Solution:
        solve = newton(self._network, _TOLERANCE, cautious=True)
        return follow(solve, self._network, self._injections, self._start)[0]

    @cached_property
    def message(self) -> str:  # type: ignore[override]
        network, equations = self._network, Equations(self._network, self._injections)
        size = np.zeros(network.size)
        with np.errstate(all="ignore"):
            np.hypot.at(size, equations.buses, np.nan_to_num(_least_mismatch(equations, self._nearest)) * network.base)
        how = " within the generators' reactive limits" if self._limited else ""
        return f"the load flow has no solution{how}: {worst_mismatches(size, [bus.name for bus in network.grid.buses])}"

    @cached_property
    def hint(self) -> str:  # type: ignore[override]
        with np.errstate(all="ignore"):
            return self._limits_reached() if self._limited else self._cause()

    def _cause(self) -> str:
        grid = self._network.grid
        # With less load, the generation as scheduled may in turn be more than the slack can take.
        limit = self._limit(grid.loads, _shares_to_try(grid))
        what = "this load" if limit else "this load and generation"
        limit = limit or self._limit([*grid.loads, *grid.generators], (0.0, 0.5))
        for cause, meant in slips(grid, limit[0] if limit else 0.0):
            network = self._like(meant)
            if self._attempt(network, _at_means(network)) is not None:
                return f"likely cause: {cause}"
        # A network collapses from some 0.4 pu or more, so one that sinks far lower was never sound.
        if limit is None or limit[0] < 1e-4 or limit[1].vm[self._network.topology.live_bus].min() < 0.2:
            return f"likely cause: {UNSOUND}"
        return f"likely cause: {beyond_limit(limit[0], what)}; {self._weak_point(limit[1])}"

    def _like(self, grid: Grid) -> Network:
        return Network(grid.model_copy(update={"correlations": ()}), self._network.topology)

    def _limit(self, elements: Sequence[Powered], shares: Sequence[float]) -> tuple[float, Solution] | None:
        """The largest share of these elements' power that has a solution, sought from one of `shares` upwards."""
        network = self._network
        solve = newton(network, _TOLERANCE, cautious=True)

        def at(share: float) -> Injections:
            return _at_means(self._like(with_scaled(network.grid, elements, share)))

        starts = ((share, self._attempt(network, at(share))) for share in shares)
        low, solution = next((start for start in starts if start[1] is not None), (0.0, None))
        if solution is None:
            return None
        high = 1.0
        for _ in range(6):
            solution, reached = follow(solve, network, at(high), solution)
            low, high = (low + (high - low) * min(t, 1) for t in (reached[0], reached[0] + 2 * SHORTEST_STAGE))
            if high - low < 0.005 * low:
                break
        return float(low), solution

    def _weak_point(self, at_limit: Solution) -> str:
        network, topology = self._network, self._network.topology
        vm, live = at_limit.vm[:, 0], np.flatnonzero(topology.live_bus)
        voltage = vm * np.exp(1j * at_limit.va[:, 0])
        ratio = network.column("branch", "tap") * np.exp(1j * network.shift)
        drop = np.abs(voltage[topology.from_bus] / ratio - voltage[topology.to_bus]) * topology.live_branch
        weakest = live[np.argmin(vm[live])]
        text = f"there, bus {network.grid.buses[weakest].name} has the lowest voltage, {vm[weakest]:.2f} pu"
        return (
            f"{text}, and {network.grid.branches[int(np.argmax(drop))].name} the largest drop"
            if len(drop) > 1
            else text
        )

    def _limits_reached(self) -> str:
        topology, holds = self._network.topology, self._injections.holds[:, 0]
        names = [self._network.grid.generators[k].name for bus, k in topology.regulator.items() if not holds[bus]]
        return f"likely cause: too little reactive power; it solves without limits, and they stop {listing(names)}"


def worst_mismatches(size: Floats, names: Sequence[str]) -> str:
    """`size` is in MVA, for each bus."""
    worst = [k for k in np.argsort(-size, kind="stable")[:_NAMED] if size[k] >= size.max() / 20]
    first, *others = (f"{size[k]:{',.0f' if 999 < size[k] < 1e9 else '.3g'}} MVA at bus {names[k]}" for k in worst)
    return f"the worst mismatch is {first}" + (f", then {listing(others)}" if others else "")


def beyond_limit(carried: float, what: str) -> str:
    share = f"about {100 * carried:.2g}" if carried < 0.99 else "over 99"
    return f"the load is beyond the network's limit, which is {share} % of {what}"


def _at_means(network: Network) -> Injections:
    scheduler = Scheduler(network)
    return scheduler.schedule(scheduler.inputs.means()).injections()


def _shares_to_try(grid: Grid) -> list[float]:
    """First the share of the load that the generators are scheduled for."""
    demand = sum(mean_of(each.p) * mean_of(each.scale) for each in grid.loads if each.in_service)
    supply = sum(mean_of(each.p or 0.0) * mean_of(each.scale) for each in grid.generators if each.in_service)
    return [*([0.97 * supply / demand] if 0 < supply < demand else []), 0.0, 0.9, 0.7]


def _least_mismatch(equations: Equations, start: Solution) -> Floats:
    state = equations.state_at(start)
    mismatch, damping = equations.mismatch(*state), 1e-4
    for _ in range(_MOST_STEPS):
        jacobian = equations.jacobian(*state[:2])
        factors = factorise(jacobian.T @ jacobian + damping * sparse.eye_array(len(mismatch)))
        if factors is None:
            break
        vm, va, balance = (part.copy() for part in state)
        length = equations.advance(vm, va, balance, factors.solve(jacobian.T @ mismatch))
        trial = equations.mismatch(vm, va, balance)
        gain = 1 - np.linalg.norm(trial) / np.linalg.norm(mismatch)
        if length < 1 and gain > 0:
            state, mismatch, damping = (vm, va, balance), trial, damping / 5
            if gain < 1e-4:
                break
        else:
            damping *= 20
    return mismatch
