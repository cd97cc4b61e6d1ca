"""The sweeps over the buses that make one step of the chord method. See `solvers.equations` for the symbols.

Buses are numbered in their order of elimination, with the references last, and J = L U in 2 x 2 blocks. With w the
shares and V0 the voltages at which J was taken:

    L y = (V0 / V)^2 mismatch,    L z = w,    d balance = -y_ref / z_ref,    U step = y + z d balance

J grows with the square of the voltages, so the factor (V0 / V)^2 saves a tenth of the steps. The mismatch is found
within the forward substitution, and the step is taken within the back substitution: the processor then does the
arithmetic of the one while it waits on the chain of dependences in the other.

Voltages and mismatches are in double precision. Factors and steps are in single.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats
from .altered import flag_at, value_at
from .block_lu import ONE, Pattern, backward, forward
from .compile import inlined
from .elementary import rotation
from .lanes import Lanes, any_of, double, load, magnitude, single, spread, square_root, store, where
from .tile import dependent, larger
from .triangular import Unsigned

Singles = NDArray[np.float32]


class Graph(NamedTuple):
    """The live buses, and their admittance matrix G + jB by rows, each of which ends with its diagonal entry."""

    bus: Unsigned  # the network's number for each
    start: Unsigned
    column: Unsigned
    g: Floats
    b: Floats
    island: Unsigned
    inverse_tolerance: Singles
    first_reference: int
    anchor_va: Floats


class Linear(NamedTuple):
    """The factorised Jacobian: vectors if all lanes share it, and work arrays if each has its own. See `altered`."""

    blocks: Singles
    response: Singles  # z
    square: Singles  # V0^2
    live: NDArray[Any]
    free: NDArray[Any]  # the magnitude is an unknown


class Tile(NamedTuple):
    """The samples being solved, as work arrays."""

    real: Floats
    imag: Floats
    va: Floats
    balance: Floats
    p: Floats
    q: Floats
    v: Floats
    share: Floats
    dependence: Floats  # the rows of `Injections.dependence`, or none
    lost: Floats  # P and Q that the intact matrix sends into a lane's failed branches, and 0 unless `is_cut`
    is_cut: Flags
    x: Singles
    balance_step: Singles


@inlined
def shortfall(graph: Graph, tile: Tile, bus: int) -> tuple[Lanes, Lanes, Lanes]:
    """The scheduled P and Q less those that the bus injects, and V^2."""
    current_real, current_imag, k = spread(0.0), spread(0.0), np.uintp(graph.start[bus])
    while True:
        real, imag = load(tile.real, graph.column[k]), load(tile.imag, graph.column[k])
        current_real = current_real + graph.g[k] * real - graph.b[k] * imag
        current_imag = current_imag + graph.g[k] * imag + graph.b[k] * real
        if graph.column[k] == bus:
            break
        k += ONE
    dp = load(tile.p, bus) - real * current_real - imag * current_imag
    dq = load(tile.q, bus) - imag * current_real + real * current_imag
    square = real * real + imag * imag
    if tile.is_cut[bus]:
        dp, dq = dp + load(tile.lost, 2 * bus), dq + load(tile.lost, 2 * bus + 1)
    if len(tile.dependence):
        added_p, added_q = dependent(tile.dependence, bus, 0, square_root(square) - 1.0, square - 1.0)
        dp, dq = dp + added_p, dq + added_q
    return dp, dq, square


@inlined
def sweep_forward(graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, sharing: bool) -> Lanes:
    """Find y, and give the worst mismatch in tolerances: NaN, if any is."""
    worst, total = single(0.0), single(0.0)
    for bus in range(len(graph.bus)):
        exact_dp, exact_dq, square = shortfall(graph, tile, bus)
        if sharing or bus >= graph.first_reference:
            exact_dp += load(tile.share, bus) * load(tile.balance, graph.island[bus])
        dp, dq, scale = where(flag_at(linear.live, bus), single(exact_dp), 0.0), single(0.0), single(1.0)
        free = flag_at(linear.free, bus)
        if any_of(free):
            dq = where(free, single(exact_dq), 0.0)
            scale = where(free, value_at(linear.square, bus) / single(square), 1.0)
        worst = larger(worst, larger(magnitude(dp), dq) * graph.inverse_tolerance[bus])
        total += dp + dq
        forward(pattern, linear.blocks, tile.x, bus, dp * scale, dq * scale)
    return worst + 0.0 * total


@inlined
def solve_balance(graph: Graph, linear: Linear, tile: Tile, moving: Lanes) -> None:
    """Find and take each island's d balance."""
    for bus in range(graph.first_reference, len(graph.bus)):
        island = graph.island[bus]
        change = where(moving, 0.0 - load(tile.x, 2 * bus) / value_at(linear.response, 2 * bus), 0.0)
        store(tile.balance_step, island, change)
        store(tile.balance, island, load(tile.balance, island) + change)
        store(tile.x, 2 * bus, 0.0)


@inlined
def solve_bus(
    graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, sharing: bool, bus: int
) -> tuple[Lanes, Lanes]:
    """The step of a bus's angle and relative magnitude, once those of all later buses are known."""
    top, bottom = load(tile.x, 2 * bus), load(tile.x, 2 * bus + 1)
    if sharing:
        change = load(tile.balance_step, graph.island[np.uintp(bus)])
        top += change * value_at(linear.response, 2 * bus)
        bottom += change * value_at(linear.response, 2 * bus + 1)
    return backward(pattern, linear.blocks, tile.x, bus, top, bottom)


@inlined
def sweep_backward(
    graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, sharing: bool, moving: Lanes, is_late: bool
) -> Lanes:
    """Take the step in the moving lanes, and give its largest relative change of a magnitude. A late one is short."""
    solve_balance(graph, linear, tile, moving)
    longest = single(0.0)
    for bus in range(graph.first_reference - 1, -1, -1):
        turn, stretch = solve_bus(graph, pattern, linear, tile, sharing, bus)
        turn = double(where(moving, turn, 0.0))
        cosine, sine = rotation(turn, is_late)
        if any_of(flag_at(linear.free, bus)):
            stretch = where(moving, stretch, 0.0)
            longest, growth = larger(longest, stretch), 1.0 + double(stretch)
            cosine, sine = growth * cosine, growth * sine
        real, imag = load(tile.real, bus), load(tile.imag, bus)
        store(tile.real, bus, real * cosine - imag * sine)
        store(tile.imag, bus, imag * cosine + real * sine)
        store(tile.va, bus, load(tile.va, bus) + turn)
    return longest
