"""Solve a block of AC samples by the cheapest means that works for each. Importing this module loads numba.

1. The chord method, for samples that have the anchor's bus types and branches.
2. Full Newton, for those that stall, lose a branch or a voltage-holding generator, move a tap or reach a reactive
   limit.
3. Continuation, for those on which Newton gives up. Only a sample that fails here too has no solution.

Newton and continuation stay on the branch of solutions that they start from. With other bus types or branches the
anchor may lie beyond the nose, so such a sample is also solved from the unloaded network if it fails or its voltage is
low.
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..kernels.block_newton import BlockNewton
from ..kernels.chord import Chord
from ..kernels.lanes import WIDTH
from ..kernels.tap_slopes import block_slopes
from ..network.layout import Layout, island_totals, of_own_island
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .continuation import in_stages
from .equations import Equations, Factors, Solver, factorise
from .newton import newton
from .operating_point import LOW_VOLTAGE, OperatingPoint, at_fixed_taps, flat_start
from .reactive_limits import enforce_limits
from .taps import LOOSEST_TOLERANCE, Regulator, exact_slopes

# Where the mean is no anchor, lighter samples may still have a solution: these shares of its injections are tried.
_ANCHOR_LEVELS = (1.0, 0.9, 0.7, 0.4, 0.1, 0.0)
# The largest change of an angle or a relative magnitude, per relative change of all injections, that an anchor may
# show. It grows without bound at the nose, from where every Newton step overshoots.
_STEEPEST_ANCHOR = 20.0
_MOST_SLOPES = 2**21  # of voltages by taps, in the samples that are regulated at once
_MOST_VOLTAGES = 2**19  # in one call of a kernel, which Ctrl-C cannot break into


class BlockSolver:
    def __init__(self, network: Network, mean: Injections, tolerance: float, solver: str, q_limits: bool) -> None:
        if len(network.tap_changers):
            tolerance = min(tolerance, LOOSEST_TOLERANCE)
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
    def _kernel(self) -> BlockNewton | None:
        """It does not pivot. If that keeps it from returning to the anchor, the slow solver, which does, stands in."""
        network, anchor = self._network, self._anchor
        kernel = BlockNewton(network, self._tolerance)
        turn = 1e-7 * np.sin(np.arange(network.size)) * network.topology.live_bus
        turn[network.topology.reference] = 0.0
        nudged = Solution.polar(anchor.vm, anchor.va + turn[:, None], anchor.balance + 1e-3, anchor.solved)
        return kernel if kernel(self._anchor_problem, nudged).solved[0] else None

    @cached_property
    def _newton(self) -> Solver:
        return in_stages(self._kernel or newton(self._network, self._tolerance, cautious=True), self._network)

    @cached_property
    def _regulator(self) -> Regulator:
        slopes = partial(block_slopes, self._network, self._kernel) if self._kernel else exact_slopes(self._network)
        return Regulator(self._network, self._newton, slopes, self._tolerance)

    def __call__(self, injections: Injections) -> tuple[Solution, Flags]:
        """The solution, and which samples needed Newton's method."""
        network, layout, count = self._network, injections.layout, injections.samples
        if not len(self._equations.buses):
            return self._anchor.repeated(count), np.zeros(count, dtype=bool)
        changers = len(network.tap_changers)
        if layout is None and not changers:
            return self._solve(injections)
        hit = (layout or network.layout).differs_from(network.layout, count)
        if layout is not None and not changers and hit.mean() < 0.5:
            # Cheaper than picking the intact samples out: one of them stands in for each of the others.
            solution, needed_newton = self._solve(_with_stand_in(injections, hit))
            solution = solution.with_islands(layout.islands)
            if len(samples := np.flatnonzero(hit)):
                part, needed_newton[samples] = self._solve(injections.take(samples))
                solution.put(samples, part.with_islands(len(solution.balance)))
            return solution, needed_newton
        solution = Solution.empty(network.size, (layout or network.layout).islands, count)
        solution = replace(solution, tap=np.empty((changers, count)) if changers else None)
        needed_newton = np.zeros(count, dtype=bool)
        most = max(min(_MOST_SLOPES // max(changers, 1) ** 2, _MOST_VOLTAGES // network.size) // WIDTH, 1) * WIDTH
        for problem, chosen in (replace(injections, layout=None), ~hit), (injections, hit):
            for first in range(0, int(chosen.sum()), most):
                samples = np.flatnonzero(chosen)[first : first + most]
                part, needed_newton[samples] = self._solve(problem.take(samples))
                solution.put(samples, part.with_islands(len(solution.balance)))
        return solution, needed_newton

    def _solve(self, injections: Injections) -> tuple[Solution, Flags]:
        """Samples of which all have the intact network, or all have a layout of their own."""
        network, count = self._network, injections.samples
        start = _fitted(self._anchor, network, injections.layout)
        usual = np.zeros(count, dtype=bool)
        if injections.layout is None:
            usual |= (injections.holds == self._equations.holds[:, None]).all(axis=0)
        if self._chord is None or not usual.any():
            solution, needed_newton = self._newton(injections, start), np.ones(count, dtype=bool)
        else:
            if usual.all():
                solution = self._chord(injections, start)
            else:
                solution, chosen = start.repeated(count), np.flatnonzero(usual)
                solution.solved[:] = False
                solution.put(chosen, self._chord(injections.take(chosen), start))
            needed_newton = ~solution.solved
            if len(rest := np.flatnonzero(needed_newton)):
                solution.put(rest, self._newton(injections.take(rest), start))
        if not usual.all():
            self._solve_afresh(injections, solution, ~usual)
        if len(network.tap_changers):
            solution = self._regulator.adjust(injections, solution, start)
            needed_newton |= np.any(solution.tap != network.tap_changers.written[:, None], axis=0)
        solution.solved[:] &= ~(injections.holds & (injections.v <= 0)).any(axis=0)
        if self._q_limits:
            solve = self._regulator if len(network.tap_changers) else self._newton
            needed_newton |= enforce_limits(solve, network, injections, solution, self._tolerance)
        return solution, needed_newton

    def _solve_afresh(self, injections: Injections, solution: Solution, unusual: Flags) -> None:
        """Solve the doubtful ones among these samples from the unloaded network, and keep the higher voltages."""
        lowest = self._lowest_voltage(injections, solution)
        if len(doubtful := np.flatnonzero(unusual & (lowest < LOW_VOLTAGE))):
            problem = injections.take(doubtful)
            again = self._newton(problem, _fitted(self._unloaded, self._network, problem.layout))
            if len(better := np.flatnonzero(self._lowest_voltage(problem, again) > lowest[doubtful] + 1e-6)):
                solution.put(doubtful[better], again.with_islands(len(solution.balance)).take(better))

    def _lowest_voltage(self, injections: Injections, solution: Solution) -> Floats:
        live = (injections.layout or self._network.layout).live_bus
        vm = solution.vm if live.all() else np.where(live, solution.vm, np.inf)
        return np.where(solution.solved, vm.min(axis=0), 0.0)


def _with_stand_in(injections: Injections, hit: Flags) -> Injections:
    """A problem on the intact network, with the first intact sample in the place of each that is hit."""
    first = int(np.argmin(hit))

    def patched(block: Any) -> Any:
        return np.where(hit, block[:, first, None], block)

    def narrowed(block: Any) -> Any:
        if block.shape[1] == 1:
            return block
        same = ((block == block[:, first, None]).all(axis=0) | hit).all()
        return block[:, [first]] if same else patched(block)

    rest = injections.v, injections.holds, injections.share, injections.qmin, injections.qmax
    v, holds, share, qmin, qmax = map(narrowed, rest)
    return Injections(patched(injections.p), patched(injections.q), v, holds, share, qmin, qmax)


def _fitted(start: Solution, network: Network, layout: Layout | None) -> Solution:
    """A start of the intact network, with each sample's dead buses at 0 and its new islands turned to their slacks."""
    if layout is None:
        return start
    intact, islands = network.layout, layout.islands
    split = np.flatnonzero(((layout.live_bus != intact.live_bus) | (layout.island != intact.island)).any(axis=0))
    if not len(split):
        return start
    result, own = start.with_islands(islands).repeated(layout.island.shape[1]), layout.take(split)
    turn = network.reference_angles(own, islands) - island_totals(start.va * own.reference, own.island, islands)
    va = (start.va + of_own_island(turn, own.island)) * own.live_bus
    result.put(split, Solution.polar(start.vm * own.live_bus, va, result.balance[:, split], start.solved))
    return result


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
