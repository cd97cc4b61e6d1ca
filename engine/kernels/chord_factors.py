"""Give each lane of the chord method a network and a Jacobian of its own. See `chord_sweeps` for the symbols.

Every bus keeps both its rows, so that all lanes share one pattern: a held magnitude or a dead bus has the row
"step = 0". Failed branches stay in the admittance matrix, and what they would carry is taken out lane by lane.
"""

from typing import NamedTuple

from ..arrays import Floats, Indices
from .altered import flag_at
from .block_lu import Pattern, decompose, forward, load_block, store_block
from .chord_sweeps import Graph, Linear, Singles, Tile
from .compile import called, inlined, kernel
from .lanes import WIDTH, Lanes, load, single, square_root, store, where
from .tile import dependent, power_term
from .triangular import Unsigned

# The diagonal of a reference bus, whose step is 0. It keeps the block, which would be singular, out of the determinant.
FIXED = 1e15


class Cuts(NamedTuple):
    """The `Alterations` of a block: those of sample s are `start[s]` to `start[s + 1]`."""

    start: Unsigned
    row: Unsigned
    entry: Unsigned  # of the admittance matrix
    g: Floats
    b: Floats


class Point(NamedTuple):
    """The voltages at which each lane's Jacobian was taken."""

    real: Singles
    imag: Singles


@called
def mark_cuts(cuts: Cuts, picks: Indices, tile: Tile, is_cut: bool) -> None:
    for lane in range(WIDTH):
        for k in range(cuts.start[picks[lane]], cuts.start[picks[lane] + 1]):
            tile.is_cut[cuts.row[k]] = is_cut
            store(tile.lost, 2 * cuts.row[k], 0.0)
            store(tile.lost, 2 * cuts.row[k] + 1, 0.0)


@called
def find_lost_power(graph: Graph, cuts: Cuts, picks: Indices, tile: Tile) -> None:
    mark_cuts(cuts, picks, tile, True)
    for lane in range(WIDTH):
        for k in range(cuts.start[picks[lane]], cuts.start[picks[lane] + 1]):
            bus, other = cuts.row[k], graph.column[cuts.entry[k]]
            near, far = (tile.real[bus, lane], tile.imag[bus, lane]), (tile.real[other, lane], tile.imag[other, lane])
            p, q = power_term(cuts.g[k], cuts.b[k], near, far)
            tile.lost[2 * bus, lane] -= p
            tile.lost[2 * bus + 1, lane] -= q


@inlined
def _fill_terms(graph: Graph, pattern: Pattern, blocks: Singles, point: Point, cuts: Cuts, picks: Indices) -> None:
    """Put each T_ik in the first two rows of its block."""
    for bus in range(len(graph.bus)):
        near = load(point.real, bus), load(point.imag, bus)
        for k in range(graph.start[bus], graph.start[bus + 1]):
            far = load(point.real, graph.column[k]), load(point.imag, graph.column[k])
            real, imag = power_term(graph.g[k], graph.b[k], near, far)
            store(blocks, 4 * pattern.slot[k], imag)
            store(blocks, 4 * pattern.slot[k] + 1, real)
    for lane in range(WIDTH):
        for k in range(cuts.start[picks[lane]], cuts.start[picks[lane] + 1]):
            bus, other, at = cuts.row[k], graph.column[cuts.entry[k]], 4 * pattern.slot[cuts.entry[k]]
            here = point.real[bus, lane], point.imag[bus, lane]
            p, q = power_term(cuts.g[k], cuts.b[k], here, (point.real[other, lane], point.imag[other, lane]))
            blocks[at, lane] += q
            blocks[at + 1, lane] += p


@inlined
def _fill_jacobian(graph: Graph, pattern: Pattern, linear: Linear, tile: Tile) -> None:
    zero, blocks, size = single(0.0), linear.blocks, len(graph.bus)
    for slot in pattern.fill_in:
        store_block(blocks, slot, zero, zero, zero, zero)
    for bus in range(size):
        has_p, has_q = flag_at(linear.live, bus), flag_at(linear.free, bus)
        p, q = zero, zero
        for k in range(graph.start[bus], graph.start[bus + 1]):
            slot = pattern.slot[k]
            imag, real = load(blocks, 4 * slot), load(blocks, 4 * slot + 1)
            p, q = p + real, q + imag
            top = where(has_p, imag, 0.0), where(has_p, real, 0.0)
            store_block(blocks, slot, top[0], top[1], where(has_q, zero - real, 0.0), where(has_q, imag, 0.0))
        a, b, c, d = load_block(blocks, pattern.diagonal[bus])
        a, b, c, d = a - q, b + p, c + p, d + q
        if len(tile.dependence):
            square = load(linear.square, bus)
            p_slope, q_slope = dependent(tile.dependence, bus, 0, square_root(square), 2.0 * square)
            b, d = b - single(p_slope), d - single(q_slope)
        a, b, c, d = where(has_p, a, 1.0), where(has_p, b, 0.0), where(has_q, c, 0.0), where(has_q, d, 1.0)
        store_block(blocks, pattern.diagonal[bus], a if bus < graph.first_reference else single(FIXED), b, c, d)


@inlined
def renew_factors(
    graph: Graph, pattern: Pattern, linear: Linear, tile: Tile, point: Point, cuts: Cuts, picks: Indices, lanes: Lanes
) -> Lanes:
    """Take the Jacobian of these lanes at their present voltages, and give the lanes whose determinant is negative.

    The other lanes get the very factors that they had.
    """
    for bus in range(len(graph.bus)):
        real = where(lanes, single(load(tile.real, bus)), load(point.real, bus))
        imag = where(lanes, single(load(tile.imag, bus)), load(point.imag, bus))
        store(point.real, bus, real)
        store(point.imag, bus, imag)
        store(linear.square, bus, real * real + imag * imag)
    _fill_terms(graph, pattern, linear.blocks, point, cuts, picks)
    _fill_jacobian(graph, pattern, linear, tile)
    negative = decompose(pattern, linear.blocks)
    for bus in range(len(graph.bus)):
        forward(pattern, linear.blocks, linear.response, bus, single(load(tile.share, bus)), single(0.0))
        if bus >= graph.first_reference:
            negative ^= load(linear.response, 2 * bus) < 0.0
    return negative


@kernel
def factorise_shared(pattern: Pattern, blocks: Floats, response: Floats) -> None:
    """Turn one Jacobian into its factors, and the shares into z."""
    decompose(pattern, blocks)
    for bus in range(len(pattern.diagonal)):
        forward(pattern, blocks, response, bus, load(response, 2 * bus), load(response, 2 * bus + 1))
