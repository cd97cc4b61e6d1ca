"""The fast path: the chord method. See `solvers.equations` for the symbols.

Samples lie close to one anchor solution, so all of them take Newton-like steps with the anchor's Jacobian J0:

    J0 step = mismatch

The mismatch is the true AC one, in double precision, so a converged sample is as exact as Newton's. Only the steps are
approximate, which lets the factors be single precision. The iteration cannot settle on a root across the nose from the
anchor: there inverse(J0) J has a negative eigenvalue, and the root repels.

A sample stops moving once it has converged or stalled, so its result does not depend on its neighbours in the tile.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from ..solvers.equations import Equations, Factors
from .altered import read
from .compile import kernel
from .lanes import WIDTH, any_of, but_not, load, spread, store, where, work_array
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
    run_on_block,
    set_voltage,
    tile_for,
)
from .triangular import Triangles, Unsigned, substitute, triangles

MOST_ITERATIONS = 40
# A sample must shrink its mismatch by this much in every two steps, or Newton's method is the quicker way.
SLOWEST_PROGRESS = 0.5


class _Places(NamedTuple):
    """Where each bus's equations and unknowns are in the work vector. What a bus lacks points to a row of zeros."""

    p_row: Unsigned
    q_row: Unsigned
    angle: Unsigned
    stretch: Unsigned
    balance: Unsigned  # of each island
    sharing: NDArray[np.bool_]


@kernel
def _iterate(
    buses: Buses, lu: Triangles, places: _Places, tile: Tile, x: NDArray[np.float32], problem: Problem, result: Result
) -> None:
    absent = len(x) - 1
    for first in range(0, result.vm.shape[1], WIDTH):
        fill(tile, problem, first)
        moving, solved = spread(True), spread(False)
        last, before_last = spread(np.inf), spread(np.inf)
        for _ in range(MOST_ITERATIONS):
            worst, total, lowest = spread(0.0), spread(0.0), spread(1.0)
            for bus in range(len(tile.vm)):
                if places.p_row[bus] == absent:
                    continue
                p, q = injected(buses, tile, bus)
                dp = load(tile.p, bus) - p
                if places.sharing[bus]:
                    dp += read(problem.share, bus, first) * load(tile.balance, buses.island[bus])
                store(x, places.p_row[bus], dp)
                worst = larger(worst, dp * buses.inverse_tolerance[bus])
                total += dp
                if places.q_row[bus] != absent:
                    dq = load(tile.q, bus) - q
                    store(x, places.q_row[bus], dq)
                    worst = larger(worst, dq * buses.inverse_tolerance[bus])
                    vm = load(tile.vm, bus)
                    lowest = where(vm < lowest, vm, lowest)
                    total += dq
            worst += 0.0 * total  # NaN, if any mismatch is
            moving &= spread(0.0) < lowest
            solved |= moving & (worst <= 1.0)
            moving = but_not(moving, solved) & (worst < SLOWEST_PROGRESS * before_last)
            if not any_of(moving):
                break
            last, before_last = worst, last
            substitute(lu, x)
            for bus in range(len(tile.vm)):
                vm = load(tile.vm, bus)
                vm += vm * where(moving, load(x, places.stretch[bus]), 0.0)
                set_voltage(tile, bus, vm, load(tile.va, bus) + where(moving, load(x, places.angle[bus]), 0.0))
            for island in range(len(tile.balance)):
                change = where(moving, load(x, places.balance[island]), 0.0)
                store(tile.balance, island, load(tile.balance, island) + change)
        drain(tile, result, first, solved)


class Chord:
    """Solves samples that have the anchor's bus types."""

    def __init__(self, network: Network, equations: Equations, factors: Factors, tolerance: float) -> None:
        self._buses = buses_of(network, tolerance)
        self._lu = triangles(factors, np.float32)
        self._tile = tile_for(network)
        size, active = len(equations.buses), len(equations.p_buses)
        self._work = work_array(size + 1, np.float32)

        p_row, q_row, angle, stretch = np.full((4, network.size), size, dtype=np.uint32)
        p_row[equations.p_buses], q_row[equations.q_buses] = np.split(self._lu.row_of, [active])
        angle[equations.p_buses], stretch[equations.q_buses] = np.split(self._lu.column_of, [active])
        reference = network.topology.reference
        balance = angle[reference]
        angle[reference] = size
        self._places = _Places(p_row, q_row, angle, stretch, balance, np.zeros(network.size, dtype=bool))

    def __call__(self, injections: Injections, anchor: Solution) -> Solution:
        places = self._places._replace(sharing=np.asarray(injections.share.any(axis=1)))
        return run_on_block(
            lambda problem, result: _iterate(self._buses, self._lu, places, self._tile, self._work, problem, result),
            injections,
            anchor,
        )
