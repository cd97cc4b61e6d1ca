"""How the regulated voltages move with each tap, for many solved samples at once.

At a solution, J step = -dS / d tap, with the Jacobian and the bordering of `block_newton`. One factorisation serves all
the taps of a sample.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..network.alterations import tap_pull
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .altered import Altered, flag_at, of_island, read, set_of_island
from .block_lu import Pattern, decompose, substitute_blocks
from .block_newton import BlockNewton, Work, alter, border, jacobian, magnitude_free, mismatch
from .compile import kernel
from .lanes import WIDTH, but_not, load, padded, spread, store, store_at, where
from .tile import Buses, Problem, Tile, fill, problem_of


@kernel
def _slopes(
    buses: Buses,
    pattern: Pattern,
    tile: Tile,
    work: Work,
    shared: bool,
    altered: Altered,
    problem: Problem,
    terminals: Indices,
    pull: tuple[Floats, Floats],
    regulated: Indices,
    slopes: Floats,
) -> None:
    changers = len(terminals) // 2
    for first in range(0, slopes.shape[1], WIDTH):
        alter(buses, work, altered, first)
        fill(tile, problem, first)
        mismatch(buses, pattern, tile, work, problem, first)
        jacobian(buses, pattern, tile, work, problem, first)
        decompose(pattern, work.blocks)
        for changer in range(-1 if shared else 0, changers):
            if changer >= 0:
                for row in range(len(work.step)):
                    store(work.step, row, 0.0)
                for row in range(len(work.balance_step)):
                    store(work.balance_step, row, 0.0)
                for end in range(changer, 2 * changers, changers):
                    bus = terminals[end]
                    dp, dq = 0.0 - read(pull[0], end, first), 0.0 - read(pull[1], end, first)
                    free = flag_at(work.angle_free, bus)
                    store(work.step, 2 * pattern.rank[bus], where(free, dp, 0.0))
                    dq = where(magnitude_free(work, problem, bus, first), dq, 0.0)
                    store(work.step, 2 * pattern.rank[bus] + 1, dq)
                    dp += of_island(work.balance_step, buses.island, bus)
                    set_of_island(work.balance_step, buses.island, bus, but_not(flag_at(work.live, bus), free), dp)
            substitute_blocks(pattern, work.blocks, work.response if changer < 0 else work.step)
            if changer < 0:
                continue
            border(buses, pattern, tile, work, problem, first, spread(True))
            for group in range(len(regulated)):
                bus = regulated[group]
                row, change = 2 * pattern.rank[bus] + 1, of_island(work.balance_step, buses.island, bus)
                slope = load(tile.vm, bus) * (load(work.step, row) + change * load(work.response, row))
                slope = where(magnitude_free(work, problem, bus, first), slope, 0.0)
                store_at(slopes, group * changers + changer, first, slope)


def block_slopes(network: Network, newton: BlockNewton, problem: Injections, solution: Solution) -> Floats:
    """dV / d tap `[group, changer, sample]`."""
    assert problem.tap is not None
    changers, topology, samples = network.tap_changers, network.topology, problem.samples
    pull = np.concatenate(tap_pull(network, problem.layout, problem.tap, solution.real + 1j * solution.imag))
    terminals = np.append(topology.from_bus[changers.branch], topology.to_bus[changers.branch])
    slopes = np.empty((len(changers.bus) * len(changers), samples + -samples % WIDTH))
    parts = padded(pull.real), padded(pull.imag)
    setting = newton.altered_setting(problem, len(solution.balance))
    _slopes(*setting, problem_of(problem, solution), terminals, parts, changers.bus, slopes)
    return slopes[:, :samples].reshape(len(changers.bus), len(changers), samples)
