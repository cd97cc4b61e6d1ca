"""Solve one AC load flow with no solution nearby to start from.

The starts are tried in turn: the voltages stored with the buses, a flat profile with DC angles (which copes with large
phase shifts), that profile after a few fast decoupled steps, and continuation. The equations have low-voltage roots
too. Passing a nose flips the sign of the Jacobian's determinant, so a root is preferred whose sign is that of the
unloaded network. Passing two noses restores the sign, so where stored voltages lead to a stressed root, the flat start
is tried too, and the root with the smaller voltage drops along the branches is taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..diagnosis.no_solution import NoSolution
from ..errors import StudyError, listing
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .continuation import follow, in_stages
from .dc import DcSolver
from .equations import Equations, Solver, determinant_sign, factorise
from .fast_decoupled import fast_decoupled
from .newton import newton
from .reactive_limits import enforce_limits
from .sweep import sweep
from .taps import LOOSEST_TOLERANCE, Regulator, exact_slopes

LOW_VOLTAGE = 0.8  # pu; a root below it may be on the lower branch
_LARGE_DROP = 0.5  # pu across one branch, which is about 30 degrees


@dataclass(frozen=True)
class OperatingPoint:
    solution: Solution
    warnings: tuple[str, ...] = ()


def operating_point(network: Network, injections: Injections, tolerance: float, solver: str) -> OperatingPoint:
    """The solution without reactive limits. It carries the taps, if any regulate."""
    if not len(network.tap_changers):
        return at_fixed_taps(network, injections, tolerance, solver)
    tolerance = min(tolerance, LOOSEST_TOLERANCE)
    regulator = Regulator(network, _staged(network, tolerance), exact_slopes(network), tolerance)
    try:
        point = at_fixed_taps(network, injections, tolerance, solver)
    except StudyError as error:
        try:
            point = at_fixed_taps(network.variant(None, regulator.boosted), injections, tolerance, solver)
        except StudyError:
            raise error from None
        point = replace(point, solution=replace(point.solution, tap=regulator.boosted))
    solution = regulator.adjust(injections, point.solution)
    if not solution.solved[0]:
        raise _unsettled(network, solution, "")
    return replace(point, solution=solution)


def at_fixed_taps(network: Network, injections: Injections, tolerance: float, solver: str) -> OperatingPoint:
    """The solution without reactive limits, and with every tap as written."""
    equations = Equations(network, injections)
    unloaded = flat_start(network, injections, loaded=False)
    if not len(equations.buses):
        return OperatingPoint(replace(unloaded, solved=np.array([True])))
    healthy_sign = _sign(equations, unloaded)
    suspect = None
    for used, solution in _attempts(network, injections, unloaded, tolerance, solver):
        if not solution.solved[0]:
            continue
        if healthy_sign * _sign(equations, solution) >= 0:
            solution = _higher_root(network, injections, solution, tolerance, healthy_sign)
            changed = f"`{solver}` did not converge, so Newton's method solved the same equations"
            return OperatingPoint(solution, () if used == solver else (changed,))
        suspect = suspect or solution
    if suspect is None:
        raise NoSolution(network, injections, unloaded, _any_solution, limited=False)
    return OperatingPoint(suspect, ("the only solution found may lie beyond the stability limit",))


def apply_limits(network: Network, injections: Injections, solution: Solution, tolerance: float) -> None:
    """Bring an operating point within the reactive limits, in place."""
    how = " within the generators' reactive limits"
    if len(network.tap_changers):
        tolerance = min(tolerance, LOOSEST_TOLERANCE)
    staged = _staged(network, tolerance)

    def solve(problem: Injections, start: Solution) -> Solution:
        result = found = staged(replace(problem, tap=start.tap), start)
        if start.tap is not None:
            regulator = Regulator(network, staged, exact_slopes(network), tolerance)
            result = regulator.adjust(problem, replace(found, tap=start.tap), start)
        if result.solved[0]:
            return result
        if found.solved[0]:
            raise _unsettled(network, result, how)
        raise NoSolution(network.variant(None, start.tap), problem, start, _any_solution, limited=True)

    enforce_limits(solve, network, injections, solution, tolerance)


def _staged(network: Network, tolerance: float) -> Solver:
    return in_stages(newton(network, tolerance, cautious=True), network)


def _unsettled(network: Network, last: Solution, how: str) -> StudyError:
    changers = network.tap_changers
    worst = int(np.argmax(np.abs(last.vm[changers.bus, 0] - changers.target)))
    names = listing([network.grid.branches[k].name for k in changers.branch[changers.group == worst]])
    message = f"the load flow has no solution{how}: the taps find no rest, and {names} cannot bring bus "
    message += f"{network.grid.buses[changers.bus[worst]].name} to {changers.target[worst]:g} pu"
    hint = "a tap may be pulling the voltage into collapse: narrow its range, or fix it with `v = none`"
    return StudyError(message, hint)


def _attempts(
    network: Network, injections: Injections, unloaded: Solution, tolerance: float, solver: str
) -> Iterator[tuple[str, Solution]]:
    flat = flat_start(network, injections, loaded=True)
    starts = [*_stored_start(network, flat), flat]
    if chosen := {"fast_decoupled": fast_decoupled, "sweep": sweep}.get(solver):
        for start in starts:
            yield solver, chosen(network, tolerance)(injections, start)
    solve = newton(network, tolerance)
    for start in starts:
        yield "newton", solve(injections, start)
    yield "newton", solve(injections, fast_decoupled(network, tolerance, most_iterations=8)(injections, unloaded))
    yield "newton", follow(newton(network, tolerance, cautious=True), network, injections, unloaded)[0]


def _higher_root(network: Network, injections: Injections, found: Solution, tolerance: float, sign: int) -> Solution:
    drops = _voltage_drops(network, found)
    if found.vm[network.topology.live_bus].min() >= LOW_VOLTAGE and drops.max(initial=0) <= _LARGE_DROP:
        return found
    other = newton(network, tolerance)(injections, flat_start(network, injections, loaded=True))
    is_higher = other.solved[0] and np.linalg.norm(_voltage_drops(network, other)) < np.linalg.norm(drops) - 1e-4
    return other if is_higher and sign * _sign(Equations(network, injections), other) >= 0 else found


def _voltage_drops(network: Network, solution: Solution) -> Floats:
    """Across the series impedance of each live branch."""
    topology, voltage = network.topology, solution.real[:, 0] + 1j * solution.imag[:, 0]
    ratio = network.column("branch", "tap") * np.exp(1j * network.shift)
    return np.asarray(np.abs(voltage[topology.from_bus] / ratio - voltage[topology.to_bus])[topology.live_branch])


def flat_start(network: Network, injections: Injections, loaded: bool) -> Solution:
    """Set points or 1 pu, with the DC angles of the network with or without its injections."""
    topology = network.topology
    vm = np.where(injections.holds, injections.v, 1.0) * topology.live_bus[:, None]
    try:
        dc = DcSolver(network)(injections if loaded else replace(injections, p=np.zeros_like(injections.p)))
        va, balance = dc.va, dc.balance
    except StudyError:
        va = network.reference_angle[topology.island][:, None] * topology.live_bus[:, None]
        balance = np.zeros((len(topology.reference), 1))
    return Solution.polar(vm, va, balance, np.array([False]))


def _stored_start(network: Network, flat: Solution) -> list[Solution]:
    topology = network.topology
    vm, va = network.column("bus", "v_start"), np.radians(network.column("bus", "angle_start"))
    if np.isnan(vm).all() and np.isnan(va).all():
        return []
    # Buses added to a solved case have no stored angle: they take a neighbour's.
    neighbours = abs(network.admittance)
    while np.isnan(va).any():
        known = ~np.isnan(va)
        weight = neighbours @ known
        fillable = ~known & (weight > 0)
        if not fillable.any():
            va = np.where(known, va, flat.va[:, 0])
            break
        va[fillable] = (neighbours @ np.where(known, va, 0.0))[fillable] / weight[fillable]
    va = va + (network.reference_angle - va[topology.reference])[topology.island]
    va[topology.reference] = network.reference_angle
    vm = np.where(np.isnan(vm), 1.0, vm)
    live = topology.live_bus
    return [Solution.polar((vm * live)[:, None], (va * live)[:, None], flat.balance, flat.solved)]


def _sign(equations: Equations, at: Solution) -> int:
    factors = factorise(equations.jacobian(at.vm[:, 0], at.va[:, 0]))
    return 0 if factors is None else determinant_sign(factors)


def _any_solution(network: Network, injections: Injections) -> Solution | None:
    try:
        return at_fixed_taps(network, injections, 1e-6, "newton").solution
    except StudyError:
        return None
