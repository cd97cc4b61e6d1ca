"""Tiles in which every lane has a network of its own: the intact one's pattern, with other values and islands.

A kernel takes what may differ as a vector if all lanes share it, and as a work array `[row, WIDTH]` if not. The
functions here read both, and numba compiles the kernel once for each form, so the shared form pays nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from ..arrays import Floats
from ..network.alterations import Alterations
from ..network.layout import Layout
from ..network.network import Sparse
from .compile import inlined
from .lanes import WIDTH, Lanes, load, load_at, padded, spread, store, where
from .triangular import Unsigned

_INLINE = {"forceinline": True, "_nrt": False}


class Altered(NamedTuple):
    """A block's departures from the intact matrix G + jB, and each sample's buses as blocks from `padded`."""

    g: Floats
    b: Floats
    start: Unsigned  # of each tile's changes
    entry: Unsigned
    lane: Unsigned
    g_change: Floats
    b_change: Floats
    live: Floats
    angle_free: Floats
    island: Floats


def altered_block(intact: Sparse, changes: Alterations, layout: Layout, samples: int) -> Altered:
    """`intact` has sorted indices and an entry for every change."""
    size = intact.shape[0]
    keys = np.repeat(np.arange(size), np.diff(intact.indptr)) * size + intact.indices
    # The lanes that fill the last tile repeat the last sample, as in `padded`.
    last, spare = np.flatnonzero(changes.sample == samples - 1), -samples % WIDTH
    chosen = np.append(np.arange(len(changes.sample)), np.tile(last, spare))
    sample = np.append(changes.sample, np.repeat(samples + np.arange(spare), len(last)))
    change = changes.change[chosen]
    return Altered(
        intact.data.real.copy(),
        intact.data.imag.copy(),
        np.searchsorted(sample, np.arange(0, samples + spare + 1, WIDTH)).astype(np.uint32),
        np.searchsorted(keys, changes.row * size + changes.column)[chosen].astype(np.uint32),
        (sample % WIDTH).astype(np.uint32),
        change.real.copy(),
        change.imag.copy(),
        *map(padded, (layout.live_bus, layout.live_bus & ~layout.reference, layout.island)),
    )


@inlined
def read(block: Floats, row: int, first: int) -> Lanes:
    return spread(block[row, 0]) if block.shape[1] == 1 else load_at(block, row, first)


@inlined
def fill_matrix(values: Floats, intact: Floats, change: Floats, altered: Altered, first: int) -> None:
    for entry in range(len(intact)):
        store(values, entry, intact[entry])
    for k in range(altered.start[first // WIDTH], altered.start[first // WIDTH + 1]):
        values[altered.entry[k], altered.lane[k]] += change[k]


def value_at(values: Any, row: int) -> Lanes:
    """A row of either form."""


def set_value(values: Any, row: int, value: Lanes) -> None:
    """Change a row of either form."""


def flag_at(flags: Any, row: int) -> Lanes:
    """A row of either form, as a mask."""


def of_island(values: Floats, island: Any, bus: int) -> Lanes:
    """The row of `values` that belongs to a bus's island."""


def set_of_island(values: Floats, island: Any, bus: int, mask: Lanes, value: Lanes) -> None:
    """Change that row in the lanes of a mask."""


# numba wants each implementation to have the exact signature of its chooser, so these have no annotations.
@overload(value_at, jit_options=_INLINE)
def _value_at(values, row):  # type: ignore[no-untyped-def]
    if values.ndim == 1:
        return lambda values, row: values[np.uintp(row)]
    return lambda values, row: load(values, row)


@overload(set_value, jit_options=_INLINE)
def _set_value(values, row, value):  # type: ignore[no-untyped-def]
    def shared(values, row, value):  # type: ignore[no-untyped-def]
        values[np.uintp(row)] = value

    return shared if values.ndim == 1 else lambda values, row, value: store(values, row, value)


@overload(flag_at, jit_options=_INLINE)
def _flag_at(flags, row):  # type: ignore[no-untyped-def]
    if flags.ndim == 1:
        return lambda flags, row: spread(flags[np.uintp(row)])
    return lambda flags, row: load(flags, row) > 0.0


@overload(of_island, jit_options=_INLINE)
def _of_island(values, island, bus):  # type: ignore[no-untyped-def]
    def by_lane(values, island, bus):  # type: ignore[no-untyped-def]
        own, value = load(island, bus), load(values, 0)
        for row in range(1, len(values)):
            value = where(spread(row) <= own, load(values, row), value)
        return value

    return (lambda values, island, bus: load(values, island[bus])) if island.ndim == 1 else by_lane


@overload(set_of_island, jit_options=_INLINE)
def _set_of_island(values, island, bus, mask, value):  # type: ignore[no-untyped-def]
    def shared(values, island, bus, mask, value):  # type: ignore[no-untyped-def]
        store(values, island[bus], where(mask, value, load(values, island[bus])))

    def by_lane(values, island, bus, mask, value):  # type: ignore[no-untyped-def]
        own = load(island, bus)
        for row in range(len(values)):
            store(values, row, where(mask & (own <= row) & (spread(row) <= own), value, load(values, row)))

    return shared if island.ndim == 1 else by_lane
