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
