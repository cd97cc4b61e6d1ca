"""Full Newton for many samples at once, each with its own Jacobian and bus types. See `solvers.equations`.

Every bus keeps both its rows, so that all samples share one pattern: a held magnitude or a fixed angle has the row
"step = 0". The balance is found by bordering. With J the Jacobian for fixed reference angles, c its missing row for P
at the reference bus, and w the shares:

    J a = mismatch,   J b = w,   d balance = (c a - dP_ref) / (w_ref - c b),   step = a + b d balance

This is the cautious solve of `solvers.newton`: a sample is given up when a step grows or the determinant changes sign.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from ..solvers.newton import MOST_ITERATIONS, settled_step
from .block_lu import Pattern, decompose, load_block, pattern_of, store_block, substitute_blocks
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, any_of, but_not, load, spread, store, where, work_array
from .tile import (
    Buses,
    Problem,
    Result,
    Tile,
    buses_of,
    drain,
    fill,
    injected,
    larger,
    read,
    run_on_block,
    set_voltage,
    tile_for,
)


class _Work(NamedTuple):
    live: NDArray[np.bool_]
    angle_free: NDArray[np.bool_]
    blocks: Floats
    step: Floats  # the mismatch, and then a
    response: Floats  # w, and then b
    power: Floats  # P and Q of each bus
    balance_step: Floats  # dP_ref, and then d balance


@inlined
def _term(buses: Buses, tile: Tile, bus: int, entry: int) -> tuple[Lanes, Lanes]:
    """T_ik for one entry of the admittance matrix."""
    real, imag = load(tile.real, buses.column[entry]), load(tile.imag, buses.column[entry])
    current_real = buses.g[entry] * real - buses.b[entry] * imag
    current_imag = buses.g[entry] * imag + buses.b[entry] * real
    real, imag = load(tile.real, bus), load(tile.imag, bus)
    return real * current_real + imag * current_imag, imag * current_real - real * current_imag


@inlined
def _magnitude_free(work: _Work, problem: Problem, bus: int, first: int) -> Lanes:
    return (read(problem.holds, bus, first) <= 0.0) & work.live[bus]


@inlined
def _mismatch(buses: Buses, pattern: Pattern, tile: Tile, work: _Work, problem: Problem, first: int) -> Lanes:
    """Fill the right-hand sides, and give the worst mismatch in tolerances: NaN, if any is."""
    worst, total = spread(0.0), spread(0.0)
    for bus in range(len(tile.vm)):
        p, q = injected(buses, tile, bus)
        store(work.power, 2 * bus, p)
        store(work.power, 2 * bus + 1, q)
        share = read(problem.share, bus, first)
        dp = load(tile.p, bus) + share * load(tile.balance, buses.island[bus]) - p
        dq = where(_magnitude_free(work, problem, bus, first), load(tile.q, bus) - q, 0.0)
        worst = larger(larger(worst, dp * buses.inverse_tolerance[bus]), dq * buses.inverse_tolerance[bus])
        total += dp + dq
        if not work.angle_free[bus]:
            if work.live[bus]:
                store(work.balance_step, buses.island[bus], dp)
            dp, share = spread(0.0), spread(0.0)
        row = 2 * pattern.rank[bus]
        store(work.step, row, dp)
        store(work.step, row + 1, dq)
        store(work.response, row, share)
        store(work.response, row + 1, 0.0)
    return worst + 0.0 * total


@inlined
def _jacobian(buses: Buses, pattern: Pattern, tile: Tile, work: _Work, problem: Problem, first: int) -> None:
    zero = spread(0.0)
    for slot in pattern.fill_in:
        store_block(work.blocks, slot, zero, zero, zero, zero)
    for bus in range(len(tile.vm)):
        has_p, has_q = spread(work.angle_free[bus]), _magnitude_free(work, problem, bus, first)
        for entry in range(buses.start[bus], buses.start[bus + 1]):
            real, imag = _term(buses, tile, bus, entry)
            real_p, imag_p = where(has_p, real, 0.0), where(has_p, imag, 0.0)
            real_q, imag_q = where(has_q, real, 0.0), where(has_q, imag, 0.0)
            store_block(work.blocks, pattern.slot[entry], imag_p, real_p, zero - real_q, imag_q)
        p, q = load(work.power, 2 * bus), load(work.power, 2 * bus + 1)
        slot = pattern.diagonal[pattern.rank[bus]]
        a, b, c, d = load_block(work.blocks, slot)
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


@kernel
def _iterate(
    buses: Buses,
    pattern: Pattern,
    tile: Tile,
    work: _Work,
    shared: bool,
    settled: float,
    problem: Problem,
    result: Result,
) -> None:
    for first in range(0, result.vm.shape[1], WIDTH):
        fill(tile, problem, first)
        moving, solved, negative_at_start = spread(True), spread(False), spread(False)
        last_step = spread(np.inf)
        for iteration in range(MOST_ITERATIONS + 1):
            worst = _mismatch(buses, pattern, tile, work, problem, first)
            solved |= moving & (worst <= 1.0) & ((last_step <= settled) | (iteration == 0))
            moving = but_not(moving, solved) & (worst < np.inf)
            if not any_of(moving):
                break
            _jacobian(buses, pattern, tile, work, problem, first)
            negative = decompose(pattern, work.blocks)
            for side in range(2 if shared else 1):
                substitute_blocks(pattern, work.blocks, work.response if side else work.step)
            for island in range(len(buses.reference)):
                bus = buses.reference[island]
                pivot = read(problem.share, bus, first) - _reference_row(buses, pattern, tile, bus, work.response)
                excess = _reference_row(buses, pattern, tile, bus, work.step) - load(work.balance_step, island)
                negative ^= pivot < 0.0
                change = where(moving, excess / pivot, 0.0)
                store(work.balance_step, island, change)
                store(tile.balance, island, load(tile.balance, island) + change)
            length, collapsed = spread(0.0), spread(False)
            for bus in range(len(tile.vm)):
                row, change = 2 * pattern.rank[bus], load(work.balance_step, buses.island[bus])
                turn = where(
                    moving & work.angle_free[bus], load(work.step, row) + change * load(work.response, row), 0.0
                )
                stretch = load(work.step, row + 1) + change * load(work.response, row + 1)
                stretch = where(moving & _magnitude_free(work, problem, bus, first), stretch, 0.0)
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
        self._buses = buses_of(network, tolerance)
        self._pattern = pattern_of(network.admittance)
        self._tile = tile_for(network)
        self._settled = settled_step(tolerance)
        angle_free = topology.live_bus.copy()
        angle_free[topology.reference] = False
        self._work = _Work(
            live=topology.live_bus,
            angle_free=angle_free,
            blocks=work_array(4 * len(self._pattern.column)),
            step=work_array(2 * network.size),
            response=work_array(2 * network.size),
            power=work_array(2 * network.size),
            balance_step=work_array(len(topology.reference)),
        )

    def __call__(self, injections: Injections, start: Solution) -> Solution:
        shared = bool(injections.share[self._work.angle_free].any())
        fixed = self._buses, self._pattern, self._tile, self._work, shared, self._settled
        return run_on_block(lambda problem, result: _iterate(*fixed, problem, result), injections, start)
