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
from .lanes import Lanes, double, load, prefetch_at, single, spread, square_root, store, where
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
    anchor_p: Floats  # what the buses inject at the anchor
    anchor_q: Floats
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


class Soon(NamedTuple):
    """Two blocks of which a tile is wanted next. Its rows lie too far apart for the processor to foresee that."""

    one: Floats
    other: Floats
    first: int  # its first sample, or -1 for none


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
def sweep_forward(graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, sharing: bool, is_known: bool) -> Lanes:
    """Find y, and give the worst mismatch in tolerances: NaN, if any is. At the anchor, the power `is_known`."""
    worst, total = single(0.0), single(0.0)
    for bus in range(len(graph.bus)):
        if is_known:
            exact_dp, exact_dq = load(tile.p, bus) - graph.anchor_p[bus], load(tile.q, bus) - graph.anchor_q[bus]
            scale = single(1.0)
        else:
            exact_dp, exact_dq, square = shortfall(graph, tile, bus)
            scale = value_at(linear.square, bus) / single(square)
        if sharing or bus >= graph.first_reference:
            exact_dp += load(tile.share, bus) * load(tile.balance, graph.island[bus])
        dp = where(flag_at(linear.live, bus), single(exact_dp), 0.0)
        dq = where(flag_at(linear.free, bus), single(exact_dq), 0.0)
        worst = larger(worst, larger(larger(single(0.0), dp), dq) * graph.inverse_tolerance[bus])
        total += dp + dq
        forward(pattern, linear.blocks, tile.x, bus, dp * scale, dq * scale)
    return worst + 0.0 * total


@inlined
def sweep_backward(
    graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, sharing: bool, moving: Lanes, is_late: bool, soon: Soon
) -> Lanes:
    """Take the step in the moving lanes, and give its largest relative change of a magnitude."""
    for bus in range(graph.first_reference, len(graph.bus)):
        island = graph.island[bus]
        change = where(moving, 0.0 - load(tile.x, 2 * bus) / value_at(linear.response, 2 * bus), 0.0)
        store(tile.balance_step, island, change)
        store(tile.balance, island, load(tile.balance, island) + change)
        store(tile.x, 2 * bus, 0.0)
    longest = single(0.0)
    for bus in range(graph.first_reference - 1, -1, -1):
        if soon.first >= 0:
            prefetch_at(soon.one, graph.bus[np.uintp(bus)], soon.first)
            prefetch_at(soon.other, graph.bus[np.uintp(bus)], soon.first)
        top, bottom = load(tile.x, 2 * bus), load(tile.x, 2 * bus + 1)
        if sharing:
            change = load(tile.balance_step, graph.island[np.uintp(bus)])
            top += change * value_at(linear.response, 2 * bus)
            bottom += change * value_at(linear.response, 2 * bus + 1)
        turn, stretch = backward(pattern, linear.blocks, tile.x, bus, top, bottom)
        turn, stretch = double(where(moving, turn, 0.0)), where(moving, stretch, 0.0)
        longest = larger(longest, stretch)
        cosine, sine = rotation(turn, is_late)
        real, imag, growth = load(tile.real, bus), load(tile.imag, bus), 1.0 + double(stretch)
        store(tile.real, bus, growth * (real * cosine - imag * sine))
        store(tile.imag, bus, growth * (imag * cosine + real * sine))
        store(tile.va, bus, load(tile.va, bus) + turn)
    return longest
