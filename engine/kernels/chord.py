"""The fast path: the chord method, which takes Newton's steps with a Jacobian that it keeps. See `chord_sweeps`.

Samples lie close to one anchor solution, so most can share the anchor's factors. One with other bus types or branches,
or too far away, gets factors of its own, which are renewed when its progress is slow. The mismatch is the true AC one
either way, so a converged sample is as exact as Newton's.

The iteration cannot settle on a root across the nose from its Jacobian J0: there inverse(J0) J has a negative
eigenvalue, and the root repels. A sample whose own determinant changes sign is given up.

Reactive limits are enforced in rounds, as in `solvers.reactive_limits`. A call takes one round, so that the few samples
that need more can be gathered into full tiles. A sample stands still once it has converged or stalled, so
 its result does not depend on its neighbours in the tile.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from .altered import flag_at
from .block_lu import Pattern
from .chord_factors import Cuts, Point, find_lost_power, mark_cuts, renew_factors
from .chord_start import Anchor, Departure, forward_at_anchor, rough_backward, rough_forward, take_departure
from .chord_sweeps import Graph, Linear, Singles, Tile, shortfall, sweep_backward, sweep_forward
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, any_of, but_not, load, magnitude, single, spread, square_root, store, where
from .picking import pick, put_back
from .tile import larger
from .triangular import Unsigned

UNSOLVED, SOLVED, BEYOND_LIMITS = 0.0, 1.0, 2.0
MOST_ITERATIONS = 40
# A sample must shrink its mismatch by this much in every two steps, or its factors are of no use.
SLOWEST_PROGRESS = 0.5
LONGEST_STRETCH = 0.5


class Problem(NamedTuple):
    """`Injections` and a start, as C-ordered blocks of doubles."""

    p: Floats
    q: Floats
    v: Floats
    share: Floats
    dependence: Floats
    qmin: Floats
    qmax: Floats
    va: Floats
    real: Floats
    imag: Floats
    balance: Floats


class Result(NamedTuple):
    vm: Floats
    va: Floats
    real: Floats
    imag: Floats
    balance: Floats
    status: Floats
    swing: Floats  # the most that an angle differs from the anchor's


class Setting(NamedTuple):
    counting: Unsigned  # 0, 1, 2, ...: as many as there are islands
    dependent: Unsigned  # the rows of the dependence
    sharing: bool  # a bus other than a reference has a share
    limited: Unsigned  # the buses with a reactive limit
    limited_bus: Unsigned  # the network's numbers for them
    qmin: Floats
    qmax: Floats
    limit_tolerance: float


class Own(NamedTuple):
    """What lanes with their own factors need besides."""

    holds: Singles
    live: Singles
    cuts: Cuts
    point: Point
    reached: Floats  # [limited bus, sample]: the limit at which it stands, or infinity
    reached_work: Floats
    counting: Unsigned  # their rows
    tolerance: float  # of a voltage
    lowest_voltage: float


@inlined
def _fill(graph: Graph, setting: Setting, tile: Tile, problem: Problem, picks: Indices, is_first: bool) -> None:
    pick(problem.balance, setting.counting, picks, tile.balance)
    pick(problem.p, graph.bus, picks, tile.p)
    pick(problem.q, graph.bus, picks, tile.q)
    pick(problem.dependence, setting.dependent, picks, tile.dependence)
    pick(problem.qmin, setting.limited_bus, picks, setting.qmin)
    pick(problem.qmax, setting.limited_bus, picks, setting.qmax)
    if is_first or problem.v.shape[1] > 1:
        pick(problem.v, graph.bus, picks, tile.v)
    if is_first or problem.share.shape[1] > 1:
        pick(problem.share, graph.bus, picks, tile.share)


@inlined
def _fill_voltages(graph: Graph, tile: Tile, problem: Problem, picks: Indices) -> None:
    pick(problem.real, graph.bus, picks, tile.real)
    pick(problem.imag, graph.bus, picks, tile.imag)
    pick(problem.va, graph.bus, picks, tile.va)


@inlined
def _take_set_points(linear: Linear, tile: Tile) -> None:
    for bus in range(len(tile.real)):
        holds = but_not(flag_at(linear.live, bus), flag_at(linear.free, bus))
        if any_of(holds):
            real, imag = load(tile.real, bus), load(tile.imag, bus)
            growth = where(holds, load(tile.v, bus) / square_root(real * real + imag * imag), 1.0)
            store(tile.real, bus, growth * real)
            store(tile.imag, bus, growth * imag)


@inlined
def _report(values: Lanes, tile: Tile, picks: Indices, by_sample: Floats) -> None:
    store(tile.p, 0, values)
    for lane in range(WIDTH):
        by_sample[picks[lane]] = tile.p[0, lane]


@inlined
def _drain(graph: Graph, setting: Setting, linear: Linear, tile: Tile, picks: Indices, result: Result) -> None:
    swing = spread(0.0)
    for bus in range(len(graph.bus)):
        swing = larger(swing, load(tile.va, bus) - graph.anchor_va[bus])
        real, imag, free = load(tile.real, bus), load(tile.imag, bus), flag_at(linear.free, bus)
        vm = (
            where(free, square_root(real * real + imag * imag), load(tile.v, bus))
            if any_of(free)
            else load(tile.v, bus)
        )
        live = flag_at(linear.live, bus)
        store(tile.p, bus, where(live, vm, 0.0))
        if any_of(but_not(spread(True), live)):
            store(tile.real, bus, where(live, real, 0.0))
            store(tile.imag, bus, where(live, imag, 0.0))
            store(tile.va, bus, where(live, load(tile.va, bus), 0.0))
    put_back(tile.p, graph.bus, picks, result.vm)
    put_back(tile.va, graph.bus, picks, result.va)
    put_back(tile.real, graph.bus, picks, result.real)
    put_back(tile.imag, graph.bus, picks, result.imag)
    put_back(tile.balance, setting.counting, picks, result.balance)
    _report(swing, tile, picks, result.swing)


@inlined
def _beyond_limit(graph: Graph, setting: Setting, linear: Linear, tile: Tile, k: int) -> tuple[Lanes, Lanes]:
    """The lanes in which a bus holds its voltage by passing a limit, and that limit."""
    bus = setting.limited[k]
    needed, low, high = 0.0 - shortfall(graph, tile, bus)[1], load(setting.qmin, k), load(setting.qmax, k)
    allowed = where(needed < low, low, where(high < needed, high, needed))
    holds = but_not(flag_at(linear.live, bus), flag_at(linear.free, bus))
    return holds & (setting.limit_tolerance < magnitude(needed - allowed)), allowed


@inlined
def _finish(
    graph: Graph, setting: Setting, linear: Linear, tile: Tile, picks: Indices, solved: Lanes, result: Result
) -> None:
    beyond = spread(False)
    for k in range(len(setting.limited)):
        beyond |= _beyond_limit(graph, setting, linear, tile, k)[0]
    _drain(graph, setting, linear, tile, picks, result)
    _report(where(solved, where(beyond, BEYOND_LIMITS, SOLVED), UNSOLVED), tile, picks, result.status)


@kernel
def with_shared_factors(
    graph: Graph,
    pattern: Pattern,
    linear: Linear,
    setting: Setting,
    tile: Tile,
    problem: Problem,
    tiles: Indices,
    result: Result,
    anchor: Anchor,
    away: Departure,
    is_rough: bool,
) -> None:
    """`tiles` holds the picks of each tile. If it `is_rough`, the first steps are those of `chord_start`."""
    sharing = setting.sharing
    for number in range(len(tiles)):
        picks, moving, solved = tiles[number], spread(True), spread(False)
        _fill(graph, setting, tile, problem, picks, number == 0)
        if is_rough:
            forward_at_anchor(graph, pattern, linear, tile, anchor, away, sharing)
            for step in range(2):
                if step:
                    rough_forward(graph, pattern, linear, tile, anchor, away, sharing)
                next_wanted = problem.q if step else problem.p
                rough_backward(graph, pattern, linear, tile, away, sharing, next_wanted, picks[WIDTH - 1] + 1)
            moving = take_departure(graph, tile, anchor, away) < LONGEST_STRETCH
        else:
            _fill_voltages(graph, tile, problem, picks)
            _take_set_points(linear, tile)
        last, before_last = single(np.inf), single(np.inf)
        for iteration in range(MOST_ITERATIONS):
            worst = sweep_forward(graph, pattern, linear, tile, sharing)
            solved |= moving & (worst <= 1.0)
            moving = but_not(moving, solved) & (worst < SLOWEST_PROGRESS * before_last)
            if not any_of(moving):
                break
            last, before_last, is_late = worst, last, is_rough or iteration > 1
            moving &= sweep_backward(graph, pattern, linear, tile, sharing, moving, is_late) < LONGEST_STRETCH
        _finish(graph, setting, linear, tile, picks, solved, result)


@inlined
def _converge(
    graph: Graph, pattern: Pattern, linear: Linear, sharing: bool, tile: Tile, own: Own, picks: Indices, moving: Lanes
) -> Lanes:
    """Iterate the moving lanes with their own factors, and give those that converge."""
    solved, stale, negative_at_start = spread(False), moving, spread(False)
    last, before_last, stretch = single(np.inf), single(np.inf), single(0.0)
    for iteration in range(MOST_ITERATIONS):
        if any_of(stale):
            negative = renew_factors(graph, pattern, linear, tile, own.point, own.cuts, picks, stale)
            negative_at_start = negative if iteration == 0 else negative_at_start
            moving = but_not(moving, negative ^ negative_at_start)
        find_lost_power(graph, own.cuts, picks, tile)
        worst = sweep_forward(graph, pattern, linear, tile, sharing)
        rate = worst / last
        # On a weak network a small mismatch is a larger error in V: about the last step times the rate.
        solved |= moving & (worst <= 1.0) & (stretch * rate <= own.tolerance)
        moving = but_not(moving, solved) & (worst < SLOWEST_PROGRESS * before_last)
        if not any_of(moving):
            break
        last, before_last = worst, last
        stretch = sweep_backward(graph, pattern, linear, tile, sharing, moving, False)
        moving &= stretch < LONGEST_STRETCH
        # New factors cost about two steps. Lanes ask for them at the same steps, and so share that cost.
        stale = moving & (worst * (rate * rate) * (rate * rate) > 1.0) & (iteration % 2 == 1)
    return solved


@inlined
def _is_healthy(linear: Linear, tile: Tile, lowest_voltage: float) -> Lanes:
    healthy = spread(True)
    for bus in range(len(tile.real)):
        real, imag = load(tile.real, bus), load(tile.imag, bus)
        healthy = but_not(healthy, flag_at(linear.live, bus) & (real * real + imag * imag < lowest_voltage**2))
    return healthy


@inlined
def _stand_at_limit(linear: Linear, tile: Tile, bus: int, lanes: Lanes, limit: Lanes) -> None:
    store(tile.q, bus, load(tile.q, bus) + where(lanes, limit, 0.0))
    store(linear.free, bus, where(lanes, 1.0, load(linear.free, bus)))


@kernel
def with_own_factors(
    graph: Graph,
    pattern: Pattern,
    linear: Linear,
    setting: Setting,
    tile: Tile,
    problem: Problem,
    tiles: Indices,
    result: Result,
    own: Own,
    resume: bool,
) -> None:
    """If they `resume`, the samples start from a solution that is beyond a reactive limit."""
    for number in range(len(tiles)):
        picks = tiles[number]
        _fill(graph, setting, tile, problem, picks, number == 0)
        _fill_voltages(graph, tile, problem, picks)
        pick(own.live, graph.bus, picks, linear.live)
        pick(own.holds, graph.bus, picks, linear.free)
        for bus in range(len(graph.bus)):
            store(linear.free, bus, where(flag_at(linear.free, bus), 0.0, load(linear.live, bus)))
            store(tile.real, bus, where(flag_at(linear.live, bus), load(tile.real, bus), 1.0))  # not 0, to divide by
        pick(own.reached, own.counting, picks, own.reached_work)
        if resume:
            for k in range(len(setting.limited)):
                limit = load(own.reached_work, k)
                _stand_at_limit(linear, tile, setting.limited[k], limit < np.inf, limit)
            find_lost_power(graph, own.cuts, picks, tile)
        else:
            _take_set_points(linear, tile)
        solved = spread(resume)
        for round_ in range(1 if resume else 0, 2):
            moving = spread(round_ == 0)
            for k in range(len(setting.limited) * round_):
                beyond, limit = _beyond_limit(graph, setting, linear, tile, k)
                _stand_at_limit(linear, tile, setting.limited[k], beyond & solved, limit)
                store(own.reached_work, k, where(beyond & solved, limit, load(own.reached_work, k)))
                moving |= beyond & solved
            if any_of(moving):
                converged = _converge(graph, pattern, linear, setting.sharing, tile, own, picks, moving)
                solved = but_not(solved, moving) | (converged & _is_healthy(linear, tile, own.lowest_voltage))
        put_back(own.reached_work, own.counting, picks, own.reached)
        _finish(graph, setting, linear, tile, picks, solved, result)
        mark_cuts(own.cuts, picks, tile, False)
