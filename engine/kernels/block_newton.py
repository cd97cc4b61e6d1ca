"""Full Newton for many samples at once, each with its own Jacobian and bus types. See `solvers.equations`.

Every bus keeps both its rows, so that all samples share one pattern: a held magnitude or a fixed angle has the row
"step = 0". The balance is found by bordering. With J the Jacobian for fixed reference angles, c its missing row for P
at the reference bus, and w the shares:

    J a = mismatch,   J b = w,   d balance = (c a - dP_ref) / (w_ref - c b),   step = a + b d balance

This is the cautious solve of `solvers.newton`: a sample is given up when a step grows or the determinant changes sign.

Samples may also differ in their admittances, their dead buses and their islands, all within the intact network's
pattern. A topology therefore needs no set-up of its own.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..network.alterations import alterations
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from ..solvers.newton import MOST_ITERATIONS, settled_step
from .altered import Altered, altered_block, fill_matrix, flag_at, of_island, read, set_of_island, value_at
from .block_lu import Pattern, decompose, load_block, pattern_of, store_block, substitute_blocks
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, any_of, but_not, load, spread, store, where, work_array
from .tile import (
    Buses,
    Problem,
    Result,
    Tile,
    buses_of,
    dependent,
    drain,
    fill,
    injected,
    larger,
    power_term,
    run_on_block,
    set_voltage,
    tile_for,
)


class Work(NamedTuple):
    live: NDArray[Any]  # in either form of `altered`
    angle_free: NDArray[Any]
    blocks: Floats
    step: Floats  # the mismatch, and then a
    response: Floats  # w, and then b
    power: Floats  # P and Q of each bus
    balance_step: Floats  # dP_ref, and then d balance


@inlined
def alter(buses: Buses, work: Work, altered: Altered, first: int) -> None:
    """Give each lane its own network."""
    fill_matrix(buses.g, altered.g, altered.g_change, altered, first)
    fill_matrix(buses.b, altered.b, altered.b_change, altered, first)
    for bus in range(len(work.live)):
        store(work.live, bus, read(altered.live, bus, first))
        store(work.angle_free, bus, read(altered.angle_free, bus, first))
        store(buses.island, bus, read(altered.island, bus, first))


@inlined
def _term(buses: Buses, tile: Tile, bus: int, entry: int) -> tuple[Lanes, Lanes]:
    """T_ik for one entry of the admittance matrix."""
    near = load(tile.real, bus), load(tile.imag, bus)
    far = load(tile.real, buses.column[entry]), load(tile.imag, buses.column[entry])
    return power_term(value_at(buses.g, entry), value_at(buses.b, entry), near, far)


@inlined
def magnitude_free(work: Work, problem: Problem, bus: int, first: int) -> Lanes:
    return (read(problem.holds, bus, first) <= 0.0) & flag_at(work.live, bus)


@inlined
def mismatch(buses: Buses, pattern: Pattern, tile: Tile, work: Work, problem: Problem, first: int) -> Lanes:
    """Fill the right-hand sides, and give the worst mismatch in tolerances: NaN, if any is."""
    worst, total = spread(0.0), spread(0.0)
    for bus in range(len(tile.vm)):
        p, q = injected(buses, tile, bus)
        store(work.power, 2 * bus, p)
        store(work.power, 2 * bus + 1, q)
        if len(problem.dependence):
            vm = load(tile.vm, bus)
            added_p, added_q = dependent(problem.dependence, bus, first, vm - 1.0, vm * vm - 1.0)
            p, q = p - added_p, q - added_q
        share = read(problem.share, bus, first)
        dp = load(tile.p, bus) + share * of_island(tile.balance, buses.island, bus) - p
        dq = where(magnitude_free(work, problem, bus, first), load(tile.q, bus) - q, 0.0)
        worst = larger(larger(worst, dp * buses.inverse_tolerance[bus]), dq * buses.inverse_tolerance[bus])
        total += dp + dq
        fixed = but_not(spread(True), flag_at(work.angle_free, bus))
        if any_of(fixed):
            set_of_island(work.balance_step, buses.island, bus, fixed & flag_at(work.live, bus), dp)
            dp, share = where(fixed, 0.0, dp), where(fixed, 0.0, share)
        row = 2 * pattern.rank[bus]
        store(work.step, row, dp)
        store(work.step, row + 1, dq)
        store(work.response, row, share)
        store(work.response, row + 1, 0.0)
    return worst + 0.0 * total


@inlined
def jacobian(buses: Buses, pattern: Pattern, tile: Tile, work: Work, problem: Problem, first: int) -> None:
    zero = spread(0.0)
    for slot in pattern.fill_in:
        store_block(work.blocks, slot, zero, zero, zero, zero)
    for bus in range(len(tile.vm)):
        has_p, has_q = flag_at(work.angle_free, bus), magnitude_free(work, problem, bus, first)
        for entry in range(buses.start[bus], buses.start[bus + 1]):
            real, imag = _term(buses, tile, bus, entry)
            real_p, imag_p = where(has_p, real, 0.0), where(has_p, imag, 0.0)
            real_q, imag_q = where(has_q, real, 0.0), where(has_q, imag, 0.0)
            store_block(work.blocks, pattern.slot[entry], imag_p, real_p, zero - real_q, imag_q)
        p, q = load(work.power, 2 * bus), load(work.power, 2 * bus + 1)
        slot = pattern.diagonal[pattern.rank[bus]]
        a, b, c, d = load_block(work.blocks, slot)
        if len(problem.dependence):
            vm = load(tile.vm, bus)
            p_slope, q_slope = dependent(problem.dependence, bus, first, vm, 2.0 * vm * vm)
            b, d = b - p_slope, d - q_slope
        a, b = where(has_p, a - q, 1.0), where(has_p, b + p, 0.0)
        store_block(work.blocks, slot, a, b, where(has_q, c + p, 0.0), where(has_q, d + q, 1.0))


@inlined
def _reference_row(buses: Buses, pattern: Pattern, tile: Tile, bus: int, x: Floats) -> Lanes:
    """c x. The bus's own angle and magnitude are fixed, so its diagonal terms add nothing."""
    total = spread(0.0)
    for entry in range(buses.start[bus], buses.start[bus + 1]):
        real, imag = _term(buses, tile, bus, entry)
        row = 2 * pattern.rank[buses.column[entry]]
        total += imag * load(x, row) + real * load(x, row + 1)
    return total


@inlined
def border(
    buses: Buses, pattern: Pattern, tile: Tile, work: Work, problem: Problem, first: int, moving: Lanes
) -> Lanes:
    """Find and take each island's d balance, and give the lanes in which that turns the determinant's sign."""
    negative = spread(False)
    for bus in buses.reference:
        is_reference = but_not(flag_at(work.live, bus), flag_at(work.angle_free, bus))
        if not any_of(is_reference):
            continue
        pivot = read(problem.share, bus, first) - _reference_row(buses, pattern, tile, bus, work.response)
        excess = _reference_row(buses, pattern, tile, bus, work.step) - of_island(work.balance_step, buses.island, bus)
        negative ^= is_reference & (pivot < 0.0)
        change = where(moving, excess / pivot, 0.0)
        set_of_island(work.balance_step, buses.island, bus, is_reference, change)
        balance = of_island(tile.balance, buses.island, bus) + change
        set_of_island(tile.balance, buses.island, bus, is_reference, balance)
    return negative


@kernel
def _iterate(
    buses: Buses,
    pattern: Pattern,
    tile: Tile,
    work: Work,
    shared: bool,
    altered: Altered | None,
    settled: float,
    problem: Problem,
    result: Result,
) -> None:
    for first in range(0, result.vm.shape[1], WIDTH):
        if altered is not None:
            alter(buses, work, altered, first)
        fill(tile, problem, first)
        moving, solved, negative_at_start = spread(True), spread(False), spread(False)
        last_step = spread(np.inf)
        for iteration in range(MOST_ITERATIONS + 1):
            worst = mismatch(buses, pattern, tile, work, problem, first)
            solved |= moving & (worst <= 1.0) & ((last_step <= settled) | (iteration == 0))
            moving = but_not(moving, solved) & (worst < np.inf)
            if not any_of(moving):
                break
            jacobian(buses, pattern, tile, work, problem, first)
            negative = decompose(pattern, work.blocks)
            for side in range(2 if shared else 1):
                substitute_blocks(pattern, work.blocks, work.response if side else work.step)
            negative ^= border(buses, pattern, tile, work, problem, first, moving)
            length, collapsed = spread(0.0), spread(False)
            for bus in range(len(tile.vm)):
                row, change = 2 * pattern.rank[bus], of_island(work.balance_step, buses.island, bus)
                turn = load(work.step, row) + change * load(work.response, row)
                turn = where(moving & flag_at(work.angle_free, bus), turn, 0.0)
                stretch = load(work.step, row + 1) + change * load(work.response, row + 1)
                stretch = where(moving & magnitude_free(work, problem, bus, first), stretch, 0.0)
                length = larger(larger(length, turn), stretch)
                collapsed |= stretch <= -1.0
                set_voltage(tile, bus, load(tile.vm, bus) * (1.0 + stretch), load(tile.va, bus) + turn)
            if iteration == 0:
                negative_at_start = negative
            shrinking = ((length <= last_step) | (length <= settled)) & (length < 10.0)
            moving = but_not(moving & shrinking, collapsed | (negative ^ negative_at_start))
            last_step = length
        drain(tile, result, first, solved)


class BlockNewton:
    def __init__(self, network: Network, tolerance: float) -> None:
        topology = network.topology
        self._network = network
        self._buses = buses_of(network, tolerance)
        self._pattern = pattern_of(network.admittance)
        self._tile = tile_for(network)
        self._settled = settled_step(tolerance)
        angle_free = topology.live_bus.copy()
        angle_free[topology.reference] = False
        self._work = Work(
            live=topology.live_bus,
            angle_free=angle_free,
            blocks=work_array(4 * len(self._pattern.column)),
            step=work_array(2 * network.size),
            response=work_array(2 * network.size),
            power=work_array(2 * network.size),
            balance_step=work_array(len(topology.reference)),
        )

    @cached_property
    def _by_lane(self) -> tuple[Buses, Work]:
        size, entries = self._network.size, len(self._buses.column)
        buses = self._buses._replace(g=work_array(entries), b=work_array(entries), island=work_array(size))
        return buses, self._work._replace(live=work_array(size), angle_free=work_array(size))

    def altered_setting(self, problem: Injections, islands: int) -> tuple[Buses, Pattern, Tile, Work, bool, Altered]:
        """A kernel's first arguments, for samples that have networks of their own."""
        network, (buses, work) = self._network, self._by_lane
        layout, samples = problem.layout or network.layout, problem.samples
        changes = alterations(network, problem.layout, problem.tap, samples)
        return (
            buses._replace(reference=np.flatnonzero(layout.reference.any(axis=1)).astype(np.uint32)),
            self._pattern,
            self._tile._replace(balance=work_array(islands)),
            work._replace(balance_step=work_array(islands)),
            bool(((problem.share != 0) & ~layout.reference).any()),
            altered_block(network.admittance, changes, layout, samples),
        )

    def __call__(self, injections: Injections, start: Solution) -> Solution:
        buses, pattern, tile, work, altered = self._buses, self._pattern, self._tile, self._work, None
        if injections.layout is None and injections.tap is None:
            shared = bool(injections.share[work.angle_free].any())
        else:
            buses, pattern, tile, work, shared, altered = self.altered_setting(injections, len(start.balance))

        def solve(problem: Problem, result: Result) -> None:
            _iterate(buses, pattern, tile, work, shared, altered, self._settled, problem, result)

        return run_on_block(solve, injections, start)
