"""Copy chosen samples between a block `[row, sample]` and the lanes of a work array.

`picks` are a tile's `WIDTH` samples, in rising order; the last one is repeated to fill the tile. Row k of the work
array is row `rows[k]` of the block. A block with a single column gives the same to every sample.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats, Indices
from .compile import called, inlined
from .lanes import WIDTH, load, load_at, store, store_at, stream_at
from .triangular import Unsigned


@inlined
def _are_neighbours(picks: Indices) -> bool:
    return bool(picks[WIDTH - 1] - picks[0] == WIDTH - 1 and picks[WIDTH - 1] > picks[WIDTH - 2])


@called
def pick(block: NDArray[Any], rows: Unsigned, picks: Indices, work: NDArray[Any]) -> None:
    if block.shape[1] == 1:
        for k in range(len(rows)):
            store(work, k, block[rows[k], 0])
    elif _are_neighbours(picks):
        first = picks[0]
        for k in range(len(rows)):
            store(work, k, load_at(block, rows[k], first))
    else:
        for k in range(len(rows)):
            row = rows[k]
            for lane in range(WIDTH):
                work[k, lane] = block[row, picks[lane]]


@called
def put_back(work: Floats, rows: Unsigned, picks: Indices, block: Floats) -> None:
    is_aligned = (picks[0] | block.shape[1]) % 8 == 0 and block.ctypes.data % 64 == 0
    if _are_neighbours(picks):
        first = picks[0]
        for k in range(len(rows)):
            if is_aligned:
                stream_at(block, rows[k], first, load(work, k))
            else:
                store_at(block, rows[k], first, load(work, k))
    else:
        for k in range(len(rows)):
            row = rows[k]
            for lane in range(WIDTH):
                block[row, picks[lane]] = work[k, lane]
