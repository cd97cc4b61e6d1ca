"""Solve a block of AC samples by the cheapest means that works for each. Importing this module loads numba.

1. The chord method, for samples that have the anchor's bus types.
2. Full Newton, for those that stall, lose a voltage-holding generator or reach a reactive limit.
3. Continuation, for those on which Newton gives up. Only a sample that fails here too has no solution.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Flags
from ..errors import StudyError
from ..kernels.block_newton import BlockNewton
from ..kernels.chord import Chord
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .continuation import in_stages
from .equations import Equations, Solver, factorise
from .newton import newton
from .operating_point import OperatingPoint, operating_point
from .reactive_limits import enforce_limits

# If the mean has no solution, lighter samples may still have one: anchor them at these shares of the mean injections.
_ANCHOR_LEVELS = (0.9, 0.7, 0.4, 0.1)


class BlockSolver:
    def __init__(self, network: Network, mean: Injections, tolerance: float, solver: str, q_limits: bool) -> None:
        self._network, self._tolerance, self._q_limits = network, tolerance, q_limits
        self._anchor_problem, point = _anchor(network, mean, tolerance, solver)
        self.warnings = point.warnings
        self._anchor = point.solution
        self._equations = Equations(network, self._anchor_problem)
        self._chord: Chord | None = None
        if len(self._equations.buses):
            factors = factorise(self._equations.jacobian(self._anchor.vm[:, 0], self._anchor.va[:, 0]))
            self._chord = factors and Chord(network, self._equations, factors, tolerance)

    @cached_property
    def _newton(self) -> Solver:
        network, anchor = self._network, self._anchor
        solve: Solver = BlockNewton(network, self._tolerance)
        # The kernel does not pivot. If that keeps it from returning to the anchor, use the slow solver, which does.
        turn = 1e-7 * np.sin(np.arange(network.size)) * network.topology.live_bus
        turn[network.topology.reference] = 0.0
        nudged = Solution.polar(anchor.vm, anchor.va + turn[:, None], anchor.balance + 1e-3, anchor.solved)
        if not solve(self._anchor_problem, nudged).solved[0]:
            solve = newton(network, self._tolerance, cautious=True)
        return in_stages(solve, network)

    def __call__(self, injections: Injections) -> tuple[Solution, Flags]:
        """The solution, and which samples needed Newton's method."""
        count = injections.samples
        if not len(self._equations.buses):
            return self._anchor.repeated(count), np.zeros(count, dtype=bool)
        usual = np.broadcast_to((injections.holds == self._equations.holds[:, None]).all(axis=0), count)
        if self._chord is not None and usual.all():
            solution = self._chord(injections, self._anchor)
        else:
            solution = self._anchor.repeated(count)
            solution.solved[:] = False
            if self._chord is not None and usual.any():
                chosen = np.flatnonzero(usual)
                solution.put(chosen, self._chord(injections.take(chosen), self._anchor))
        needed_newton = ~solution.solved
        if needed_newton.any():
            rest = np.flatnonzero(needed_newton)
            solution.put(rest, self._newton(injections.take(rest), self._anchor))
        if self._q_limits:
            needed_newton |= enforce_limits(self._newton, self._network, injections, solution, self._tolerance)
        return solution, needed_newton


def _anchor(network: Network, mean: Injections, tolerance: float, solver: str) -> tuple[Injections, OperatingPoint]:
    try:
        return mean, operating_point(network, mean, tolerance, solver)
    except StudyError as error:
        for level in _ANCHOR_LEVELS:
            lighter = replace(mean, p=level * mean.p, q=level * mean.q)
            try:
                point = operating_point(network, lighter, tolerance, solver)
            except StudyError:
                continue
            return lighter, replace(point, warnings=(*point.warnings, f"with the inputs at their means, {error}"))
        raise
