"""Forward and back substitution with one set of sparse LU factors, for many samples at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from ..arrays import Floats
from .compile import inlined, kernel
from .lanes import WIDTH, load, load_at, padded, store, store_at, work_array

Unsigned = NDArray[np.uint32]  # numba then adds no test for a negative index


class Triangles(NamedTuple):
    """L and U by rows, less their diagonals. Equation i goes in `row_of[i]`; unknown j comes from `column_of[j]`."""

    lower_start: Unsigned
    lower_column: Unsigned
    lower: NDArray[Any]
    upper_start: Unsigned
    upper_column: Unsigned
    upper: NDArray[Any]
    inverse_pivot: NDArray[Any]
    row_of: Unsigned
    column_of: Unsigned


def triangles(factors: Any, dtype: DTypeLike) -> Triangles:
    """Lay out SuperLU's factors for `substitute`."""
    lower, upper = sparse.tril(factors.L, -1, format="csr"), sparse.triu(factors.U, 1, format="csr")
    return Triangles(
        lower.indptr.astype(np.uint32),
        lower.indices.astype(np.uint32),
        lower.data.astype(dtype),
        upper.indptr.astype(np.uint32),
        upper.indices.astype(np.uint32),
        upper.data.astype(dtype),
        (1 / factors.U.diagonal()).astype(dtype),
        factors.perm_r.astype(np.uint32),
        factors.perm_c.astype(np.uint32),
    )


@inlined
def substitute(lu: Triangles, x: NDArray[Any]) -> None:
    """Solve L U x = x in place."""
    size = len(lu.inverse_pivot)
    for row in range(size):
        total = load(x, row)
        for k in range(lu.lower_start[row], lu.lower_start[row + 1]):
            total -= lu.lower[k] * load(x, lu.lower_column[k])
        store(x, row, total)
    for row in range(size - 1, -1, -1):
        total = load(x, row)
        for k in range(lu.upper_start[row], lu.upper_start[row + 1]):
            total -= lu.upper[k] * load(x, lu.upper_column[k])
        store(x, row, total * lu.inverse_pivot[row])


@kernel
def _solve_block(lu: Triangles, right: Floats, result: Floats, work: Floats) -> None:
    for first in range(0, right.shape[1], WIDTH):
        for row in range(len(right)):
            store(work, lu.row_of[row], load_at(right, row, first))
        substitute(lu, work)
        for row in range(len(right)):
            store_at(result, row, first, load(work, lu.column_of[row]))


def block_substitution(factors: Any) -> Callable[[Floats], Floats]:
    """A function that solves the factorised system for a block `[row, sample]` of right-hand sides."""
    lu, work = triangles(factors, np.float64), work_array(factors.shape[0])

    def solve(right: Floats) -> Floats:
        block = padded(np.repeat(right, WIDTH, axis=1) if right.shape[1] == 1 else right)
        result = np.empty_like(block)
        _solve_block(lu, block, result, work)
        return result[:, : right.shape[1]]

    return solve
