"""The Jacobians of many samples, factorised and kept for many solves. See `stability.jacobians` for the equations."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Indices
from ..network.network import Network
from .block_lu import Pattern, decompose, load_block, pattern_of, store_block, substitute_blocks
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, load, load_at, spread, store, store_at, work_array
from .tile import Buses, buses_of
from .triangular import Unsigned


class _Layout(NamedTuple):
    buses: Buses
    pattern: Pattern
    mirrored_slot: Unsigned  # of each entry of the admittance matrix, in the transposed Jacobian


_LAYOUTS: WeakKeyDictionary[Network, _Layout] = WeakKeyDictionary()


def _layout_of(network: Network) -> _Layout:
    if network not in _LAYOUTS:
        y, pattern = network.admittance, pattern_of(network.admittance)
        mirror = sparse.csr_array((np.arange(1, y.nnz + 1), y.indices, y.indptr)).T.tocsr().data - 1
        _LAYOUTS[network] = _Layout(buses_of(network, 1.0), pattern, pattern.slot[mirror])
    return _LAYOUTS[network]


@inlined
def _put(blocks: Floats, slot: int, transposed: bool, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    if transposed:
        b, c = c, b
    store_block(blocks, slot, a, b, c, d)


@kernel
def _factorise(
    buses: Buses,
    pattern: Pattern,
    slots: Unsigned,
    transposed: bool,
    turning: Floats,
    given: Floats,
    tiles: Floats,
) -> None:
    """`given` holds the real and imaginary voltages, 1 at each PQ bus, and 1 / V there."""
    real, imag, free, by_magnitude = given[0], given[1], given[2], given[3]
    zero = spread(0.0)
    for tile in range(len(tiles)):
        blocks, first = tiles[tile], tile * WIDTH
        for slot in pattern.fill_in:
            store_block(blocks, slot, zero, zero, zero, zero)
        for bus in range(len(turning)):
            own_real, own_imag = load_at(real, bus, first), load_at(imag, bus, first)
            has_p, has_q = spread(turning[bus]), load_at(free, bus, first)
            p, q = zero, zero
            for entry in range(buses.start[bus], buses.start[bus + 1]):
                other = buses.column[entry]
                far_real, far_imag = load_at(real, other, first), load_at(imag, other, first)
                current_real = buses.g[entry] * far_real - buses.b[entry] * far_imag
                current_imag = buses.g[entry] * far_imag + buses.b[entry] * far_real
                term_real = own_real * current_real + own_imag * current_imag
                term_imag = own_imag * current_real - own_real * current_imag
                p, q = p + term_real, q + term_imag
                turn, stretch = turning[other], load_at(by_magnitude, other, first)
                a, b = has_p * term_imag * turn, has_p * term_real * stretch
                c, d = zero - has_q * term_real * turn, has_q * term_imag * stretch
                _put(blocks, slots[entry], transposed and other != bus, a, b, c, d)
            slot, stretch = pattern.diagonal[pattern.rank[bus]], load_at(by_magnitude, bus, first)
            a, b, c, d = load_block(blocks, slot)
            a, b = a - has_p * q + (1.0 - has_p), b + has_p * p * stretch
            _put(blocks, slot, transposed, a, b, c + has_q * has_p * p, d + q * stretch + (1.0 - has_q))
        decompose(pattern, blocks)


@kernel
def _solve(pattern: Pattern, tiles: Floats, turning: Floats, free: Floats, work: Floats, x: Floats) -> None:
    active, reactive = x[0], x[1]
    for tile in range(len(tiles)):
        first = tile * WIDTH
        for bus in range(len(turning)):
            store(work, 2 * pattern.rank[bus], load_at(active, bus, first) * turning[bus])
            store(work, 2 * pattern.rank[bus] + 1, load_at(reactive, bus, first) * load_at(free, bus, first))
        substitute_blocks(pattern, tiles[tile], work)
        for bus in range(len(turning)):
            store_at(active, bus, first, load(work, 2 * pattern.rank[bus]))
            store_at(reactive, bus, first, load(work, 2 * pattern.rank[bus] + 1))


class LaneFactors:
    def __init__(
        self, network: Network, real: Floats, imag: Floats, turning: Flags, free: Flags, transposed: bool
    ) -> None:
        buses, self._pattern, mirrored = _layout_of(network)
        self._samples, self._turning = real.shape[1], turning.astype(float)
        tiles, rows = -(-self._samples // WIDTH), 4 * len(self._pattern.column)
        given = np.zeros((4, network.size, tiles * WIDTH))
        by_magnitude = free / np.sqrt(np.where(free, real * real + imag * imag, 1.0))
        for block, values in zip(given, (real, imag, free, by_magnitude), strict=True):
            block[:, : self._samples] = values
        self._free, self._work = given[2], work_array(2 * network.size)
        self._tiles = work_array(tiles * rows).reshape(tiles, rows, WIDTH)
        slots = mirrored if transposed else self._pattern.slot
        _factorise(buses, self._pattern, slots, transposed, self._turning, given, self._tiles)

    def solve(self, right: Floats) -> Floats:
        x = np.zeros((2, *self._free.shape))
        x[..., : self._samples] = right
        _solve(self._pattern, self._tiles, self._turning, self._free, self._work, x)
        return x[..., : self._samples]

    def negative_pivots(self) -> Indices:
        a, b, c, d = (self._tiles[:, 4 * self._pattern.diagonal + k] for k in range(4))
        return np.asarray(np.where(a * d < b * c, 1, 2 * (d < 0)).sum(axis=1).ravel()[: self._samples])

    def is_negative(self) -> Flags:
        return np.asarray(self.negative_pivots() % 2 == 1)
