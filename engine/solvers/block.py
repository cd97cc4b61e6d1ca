"""Solve a block of AC samples by the cheapest means that works for each. Importing this module loads numba.

1. The chord method, for samples that have the anchor's bus types.
2. Full Newton, for those that stall, lose a voltage-holding generator or reach a reactive limit.
3. Continuation, for those on which Newton gives up. Only a sample that fails here too has no solution.

Newton and continuation stay on the branch of solutions that they start from. With other bus types the anchor may lie
beyond the nose, so such a sample is also solved from the unloaded network if it fails or its voltage is low.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Indices
from ..errors import StudyError
from ..kernels.block_newton import BlockNewton
from ..kernels.chord import Chord
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .continuation import in_stages
from .equations import Equations, Factors, Solver, factorise
from .newton import newton
from .operating_point import LOW_VOLTAGE, OperatingPoint, at_fixed_taps, flat_start
from .reactive_limits import enforce_limits

# Where the mean is no anchor, lighter samples may still have a solution: these shares of its injections are tried.
_ANCHOR_LEVELS = (1.0, 0.9, 0.7, 0.4, 0.1, 0.0)
# The largest change of an angle or a relative magnitude, per relative change of all injections, that an anchor may
# show. It grows without bound at the nose, from where every Newton step overshoots.
_STEEPEST_ANCHOR = 20.0


class BlockSolver:
    def __init__(self, network: Network, mean: Injections, tolerance: float, solver: str, q_limits: bool) -> None:
        if len(network.tap_changers):
            raise StudyError("only `powerflow` can regulate a voltage by taps")
        self._network, self._tolerance, self._q_limits = network, tolerance, q_limits
        self._anchor_problem, point, factors = _anchor(network, mean, tolerance, solver)
        self.warnings = point.warnings
        self._anchor = point.solution
        self._equations = Equations(network, self._anchor_problem)
        self._chord: Chord | None = None
        if factors is not None:
            # The chord method stops right at its tolerance, and on a weak network that mismatch is a larger error in V.
            impedance = _impedance(self._equations, factors)
            self._chord = Chord(network, self._equations, factors, tolerance / max(impedance, 1.0))

    @cached_property
    def _unloaded(self) -> Solution:
        return flat_start(self._network, self._anchor_problem, loaded=False)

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
        if not usual.all():
            self._solve_afresh(injections, solution, np.flatnonzero(~usual))
        solution.solved[:] &= ~(injections.holds & (injections.v <= 0)).any(axis=0)
        if self._q_limits:
            needed_newton |= enforce_limits(self._newton, self._network, injections, solution, self._tolerance)
        return solution, needed_newton

    def _solve_afresh(self, injections: Injections, solution: Solution, samples: Indices) -> None:
        """Solve the doubtful ones among these samples from the unloaded network, and keep the higher voltages."""
        live = self._network.topology.live_bus
        lowest = np.where(solution.solved[samples], solution.vm[:, samples][live].min(axis=0), 0.0)
        doubtful = lowest < LOW_VOLTAGE
        if doubtful.any():
            again = self._newton(injections.take(samples[doubtful]), self._unloaded)
            better = np.flatnonzero(again.solved & (again.vm[live].min(axis=0) > lowest[doubtful] + 1e-6))
            if len(better):
                solution.put(samples[doubtful][better], again.take(better))


def _impedance(equations: Equations, factors: Factors) -> float:
    """The largest relative change of a voltage that a mismatch of 1 pu in every equation causes."""
    return float(np.abs(factors.solve(np.ones(len(equations.buses)))[len(equations.p_buses) :]).max(initial=0))


def _anchor(
    network: Network, mean: Injections, tolerance: float, solver: str
) -> tuple[Injections, OperatingPoint, Factors | None]:
    """The problem that samples start from, its solution, and the factors of its Jacobian."""
    errors, steep = [], None
    for level in _ANCHOR_LEVELS:
        problem = replace(mean, p=level * mean.p, q=level * mean.q)
        try:
            point = at_fixed_taps(network, problem, tolerance, solver)
        except StudyError as error:
            errors.append(error)
            continue
        if errors and steep is None:
            point = replace(point, warnings=(*point.warnings, f"with the inputs at their means, {errors[0]}"))
        equations = Equations(network, problem)
        if not len(equations.buses):
            return problem, point, None
        vm, va, balance = equations.state_at(point.solution)
        factors = factorise(equations.jacobian(vm, va))
        growth = np.append(equations.p[equations.p_buses], equations.q[equations.q_buses])
        if factors is not None and equations.advance(vm, va, balance, factors.solve(growth)) <= _STEEPEST_ANCHOR:
            return problem, point, factors
        steep = steep or (problem, point, factors)
    if steep is None:
        raise errors[0]
    return steep
