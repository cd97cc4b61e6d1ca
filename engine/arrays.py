"""Array types. A block of samples is always laid out as `[row, sample]`."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def rows_of(block: Floats, rows: Indices) -> Floats:
    """`block[rows]`, but not copied if they are all its rows."""
    return block if len(rows) == len(block) and np.array_equal(rows, np.arange(len(rows))) else block[rows]


def empty_block(rows: int, samples: int) -> Floats:
    """One that starts on a cache line. numpy's own do not, so every vector of theirs would straddle two."""
    room = np.empty(rows * samples + 8)
    skip = -room.__array_interface__["data"][0] % 64 // 8
    return room[skip : skip + rows * samples].reshape(rows, samples)
