"""The chord method's first two steps from the anchor, wholly in single precision. See `chord_sweeps` for the symbols.

They only supply a start: whether a sample is solved is decided afterwards, in double precision. To keep their digits,
they work with departures from the anchor. With V = V0 (1 + u), 1 + u = (1 + m) exp(j turn) and T as at the anchor:

    W_i = sum over k of T_ik conj(u_k),    S - S0 = u (S0 + W) + W

Round-off is then about 1e-7 |Y| |u|. A third step would be lost in that, and a network with a very stiff branch goes
without any.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .block_lu import ONE, Pattern, forward
from .chord_sweeps import Graph, Linear, Singles, Tile, solve_balance, solve_bus
from .compile import inlined
from .elementary import COSINE, SINE, rotation, series
from .lanes import Lanes, double, load, prefetch_at, single, spread, store
from .tile import larger

STIFFEST = 2e5  # pu
# Highest power first, and without their leading 1. They serve up to a quarter turn.
_SINE, _COSINE = SINE[-5:-1], COSINE[-6:-1]


class Anchor(NamedTuple):
    """What is the same for every tile, by bus or by entry of the admittance matrix."""

    real: Floats
    imag: Floats
    p: Floats
    q: Floats
    power: Singles  # [bus, P or Q]
    terms: Singles  # [entry, real or imaginary]


class Departure(NamedTuple):
    """Work arrays with two rows for each bus."""

    wanted: Singles  # the scheduled P and Q, less the anchor's
    polar: Singles  # turn and m
    u: Singles


@inlined
def forward_at_anchor(
    graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, anchor: Anchor, away: Departure, sharing: bool
) -> None:
    for bus in range(len(graph.bus)):
        dp, dq = load(tile.p, bus) - anchor.p[bus], load(tile.q, bus) - anchor.q[bus]
        top, bottom = single(dp), single(dq) if linear.free[bus] else single(0.0)
        store(away.wanted, 2 * bus, top)
        store(away.wanted, 2 * bus + 1, bottom)
        for work in away.polar, away.u:
            store(work, 2 * bus, 0.0)
            store(work, 2 * bus + 1, 0.0)
        if sharing or bus >= graph.first_reference:
            top = single(dp + load(tile.share, bus) * load(tile.balance, graph.island[bus]))
        forward(pattern, linear.blocks, tile.x, bus, top, bottom)


@inlined
def rough_forward(
    graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, anchor: Anchor, away: Departure, sharing: bool
) -> None:
    for bus in range(len(graph.bus)):
        w_real, w_imag, k = single(0.0), single(0.0), np.uintp(graph.start[bus])
        while True:
            real, imag = load(away.u, 2 * graph.column[k]), load(away.u, 2 * graph.column[k] + 1)
            w_real += anchor.terms[k, 0] * real + anchor.terms[k, 1] * imag
            w_imag += anchor.terms[k, 1] * real - anchor.terms[k, 0] * imag
            if graph.column[k] == bus:
                break
            k += ONE
        p, q, m = w_real + anchor.power[bus, 0], w_imag + anchor.power[bus, 1], load(away.polar, 2 * bus + 1)
        dp, dq = load(away.wanted, 2 * bus) - w_real - real * p + imag * q, single(0.0)
        if sharing or bus >= graph.first_reference:
            dp += single(load(tile.share, bus) * load(tile.balance, graph.island[bus]))
        if linear.free[bus]:
            scale = 1.0 + m * (3.0 * m - 2.0)
            dp, dq = dp * scale, (load(away.wanted, 2 * bus + 1) - w_imag - real * q - imag * p) * scale
        forward(pattern, linear.blocks, tile.x, bus, dp, dq)


@inlined
def rough_backward(
    graph: Graph,
    pattern: Pattern,
    linear: Linear,
    tile: Tile,
    away: Departure,
    sharing: bool,
    block: Floats,
    first: int,
) -> None:
    """It also asks for the next tile of a `block`, whose rows lie too far apart for the processor to foresee."""
    solve_balance(graph, linear, tile, spread(True))
    for bus in range(graph.first_reference - 1, -1, -1):
        prefetch_at(block, graph.bus[np.uintp(bus)], first)
        turn, stretch = solve_bus(graph, pattern, linear, tile, sharing, bus)
        turn, m = turn + load(away.polar, 2 * bus), load(away.polar, 2 * bus + 1)
        m += stretch + m * stretch
        store(away.polar, 2 * bus, turn)
        store(away.polar, 2 * bus + 1, m)
        square = turn * turn
        grown = square + m * square
        store(away.u, 2 * bus, m + grown * series(_COSINE, square))
        store(away.u, 2 * bus + 1, turn * (1.0 + m + grown * series(_SINE, square)))


@inlined
def take_departure(graph: Graph, tile: Tile, anchor: Anchor, away: Departure) -> Lanes:
    """Set the tile's voltages, and give the largest |m|."""
    largest = single(0.0)
    for bus in range(len(graph.bus)):
        turn, m = double(load(away.polar, 2 * bus)), load(away.polar, 2 * bus + 1)
        largest = larger(largest, m)
        (cosine, sine), growth = rotation(turn, False), 1.0 + double(m)
        store(tile.real, bus, growth * (anchor.real[bus] * cosine - anchor.imag[bus] * sine))
        store(tile.imag, bus, growth * (anchor.imag[bus] * cosine + anchor.real[bus] * sine))
        store(tile.va, bus, graph.anchor_va[bus] + turn)
    return largest
