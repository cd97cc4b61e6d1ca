"""Solve a block of AC samples by the cheapest means that works for each. Importing this module loads numba.

1. The chord method, on the anchor's factors or on the sample's own.
2. Full Newton, for samples that stall, sink to a low voltage, split off an island with a source, or move a tap.
3. Continuation, for those on which Newton gives up. Only a sample that fails here too has no solution.

Newton and continuation stay on the branch of solutions that they start from. With other bus types or branches the
anchor may lie beyond the nose, so such a sample is also solved from the unloaded network if it fails or its voltage is
low.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..kernels.block_newton import BlockNewton
from ..kernels.lanes import WIDTH
from ..kernels.tap_slopes import block_slopes
from ..network.layout import Layout, island_totals, of_own_island
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .chord import Chord
from .continuation import in_stages
from .equations import Equations, Factors, Solver, factorise
from .newton import newton
from .operating_point import LOW_VOLTAGE, OperatingPoint, at_fixed_taps, flat_start
from .reactive_limits import enforce_limits
from .taps import LOOSEST_TOLERANCE, Regulator, exact_slopes
from .winding import unwind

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
            self._chord = Chord(self._equations, self._anchor, tolerance, _impedance(self._equations, factors))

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
        # A pivot that is 0 at the anchor is only small beside it, so both starts are tried.
        angles = anchor.va, anchor.va + turn[:, None]
        starts = (Solution.polar(anchor.vm, va, anchor.balance + 1e-3, anchor.solved) for va in angles)
        return kernel if all(kernel(self._anchor_problem, start).solved[0] for start in starts) else None

    @cached_property
    def _newton(self) -> Solver:
        return in_stages(self._kernel or newton(self._network, self._tolerance, cautious=True), self._network)

    @cached_property
    def _regulator(self) -> Regulator:
        slopes = partial(block_slopes, self._network, self._kernel) if self._kernel else exact_slopes(self._network)
        return Regulator(self._network, self._newton, slopes, self._tolerance)

    def __call__(self, injections: Injections) -> tuple[Solution, Flags]:
        """The solution, and which samples needed Newton's method."""
        network, count, changers = self._network, injections.samples, len(self._network.tap_changers)
        if not len(self._equations.buses):
            return self._anchor.repeated(count), np.zeros(count, dtype=bool)
        layout = injections.layout or network.layout
        if self._chord is None:
            solution = Solution.empty(network.size, network.layout.islands, count)
        else:
            solution = self._chord(injections, self._q_limits and not changers)
        solution = replace(solution.with_islands(layout.islands), tap=np.empty((changers, count)) if changers else None)
        needed_newton = ~solution.solved
        if changers or needed_newton.any():
            unfinished, hit = needed_newton | (changers > 0), layout.differs_from(network.layout, count)
            most = max(min(_MOST_SLOPES // max(changers, 1) ** 2, _MOST_VOLTAGES // network.size) // WIDTH, 1) * WIDTH
            for problem, chosen in (
                (replace(injections, layout=None), unfinished & ~hit),
                (injections, unfinished & hit),
            ):
                for first in range(0, int(chosen.sum()), most):
                    samples = np.flatnonzero(chosen)[first : first + most]
                    part, needed_newton[samples] = self._finish(problem.take(samples), solution.take(samples))
                    solution.put(samples, part.with_islands(layout.islands))
        if not (injections.v > 0)[self._equations.holds].all():
            solution.solved[:] &= ~(injections.holds & (injections.v <= 0)).any(axis=0)
        return solution, needed_newton

    def _finish(self, injections: Injections, solution: Solution) -> tuple[Solution, Flags]:
        """Do what the chord method left. All the samples have the intact network, or all a layout of their own."""
        network = self._network
        start = _fitted(self._anchor, network, injections.layout)
        solution = replace(solution, balance=solution.balance[: len(start.balance)], tap=None)
        needed_newton = ~solution.solved
        if len(rest := np.flatnonzero(needed_newton)):
            solution.put(rest, self._newton(injections.take(rest), start.take(rest)))
            unusual = (injections.holds != self._equations.holds[:, None]).any(axis=0) | (injections.layout is not None)
            self._solve_afresh(injections, solution, needed_newton & unusual)
        if len(network.tap_changers):
            solution = self._regulator.adjust(injections, solution, start)
            needed_newton |= np.any(solution.tap != network.tap_changers.written[:, None], axis=0)
        if self._q_limits:
            solve = self._regulator if len(network.tap_changers) else self._newton
            needed_newton |= enforce_limits(solve, network, injections, solution, self._tolerance)
        moved = np.flatnonzero(needed_newton & solution.solved)
        unwind(network, injections.layout or network.layout, self._anchor.va, solution.va, moved)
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
        problem = mean.scaled(level)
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
