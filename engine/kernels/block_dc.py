"""B angle = power, for many samples at once, each with its own susceptance matrix B. See `solvers.dc`.

All samples share the intact network's pattern and order of elimination. A reference or a dead bus has the row
"angle = 0". There is no pivoting, so every solution is checked against its equations.
"""

import numpy as np

from ..arrays import Flags, Floats
from ..network.alterations import Alterations
from ..network.layout import Layout
from ..network.network import Sparse
from .altered import Altered, altered_block, fill_matrix, read
from .block_lu import Pattern, pattern_of
from .compile import inlined, kernel
from .lanes import WIDTH, load, magnitude, padded, spread, store, store_at, where, work_array
from .triangular import Unsigned


@inlined
def _eliminate(pattern: Pattern, lu: Floats, x: Floats) -> None:
    """Factorise and solve in place. A pivot is stored inverted."""
    for row in range(len(pattern.diagonal)):
        for slot in range(pattern.start[row], pattern.start[row + 1]):
            pattern.slot_in_row[pattern.column[slot]] = slot
        total = load(x, row)
        for slot in range(pattern.start[row], pattern.diagonal[row]):
            pivot = pattern.column[slot]
            factor = load(lu, slot) * load(lu, pattern.diagonal[pivot])
            total -= factor * load(x, pivot)
            for source in range(pattern.diagonal[pivot] + 1, pattern.start[pivot + 1]):
                target = pattern.slot_in_row[pattern.column[source]]
                store(lu, target, load(lu, target) - factor * load(lu, source))
        store(x, row, total)
        store(lu, pattern.diagonal[row], 1.0 / load(lu, pattern.diagonal[row]))
    for row in range(len(pattern.diagonal) - 1, -1, -1):
        total = load(x, row)
        for slot in range(pattern.diagonal[row] + 1, pattern.start[row + 1]):
            total -= load(lu, slot) * load(x, pattern.column[slot])
        store(x, row, total * load(lu, pattern.diagonal[row]))


@kernel
def _solve(
    start: Unsigned,
    column: Unsigned,
    allowed: Floats,
    pattern: Pattern,
    work: tuple[Floats, Floats, Floats],
    altered: Altered,
    power: Floats,
    angle: Floats,
    solved: Floats,
) -> None:
    matrix, lu, x = work
    for first in range(0, angle.shape[1], WIDTH):
        fill_matrix(matrix, altered.g, altered.g_change, altered, first)
        for slot in pattern.fill_in:
            store(lu, slot, 0.0)
        for bus in range(len(x)):
            free, diagonal = spread(0.0) < read(altered.angle_free, bus, first), pattern.diagonal[pattern.rank[bus]]
            for entry in range(start[bus], start[bus + 1]):
                store(lu, pattern.slot[entry], where(free, load(matrix, entry), 0.0))
            store(lu, diagonal, where(free, load(lu, diagonal), 1.0))
            store(x, pattern.rank[bus], where(free, read(power, bus, first), 0.0))
        _eliminate(pattern, lu, x)
        good = spread(True)
        for bus in range(len(x)):
            residual = read(power, bus, first)
            for entry in range(start[bus], start[bus + 1]):
                residual -= load(matrix, entry) * load(x, pattern.rank[column[entry]])
            good &= magnitude(residual) <= allowed[bus]
            store_at(angle, bus, first, load(x, pattern.rank[bus]))
        store_at(solved, 0, first, where(good, 1.0, 0.0))


class BlockDc:
    def __init__(self, susceptance: Sparse) -> None:
        """`susceptance` is the intact B, with an entry for every live branch and the whole diagonal."""
        self._intact, pattern = susceptance, pattern_of(susceptance)
        allowed = 1e-10 + 64 * np.finfo(float).eps * abs(susceptance).sum(axis=1)
        work = work_array(susceptance.nnz), work_array(len(pattern.column)), work_array(len(allowed))
        start, column = susceptance.indptr.astype(np.uint32), susceptance.indices.astype(np.uint32)
        self._fixed = start, column, allowed, pattern, work

    def __call__(self, changes: Alterations, layout: Layout, power: Floats) -> tuple[Floats, Flags]:
        """The angles from each island's reference, and the samples in which they can be trusted."""
        samples = power.shape[1]
        angle, solved = (np.empty((rows, samples + -samples % WIDTH)) for rows in (len(power), 1))
        _solve(*self._fixed, altered_block(self._intact, changes, layout, samples), padded(power), angle, solved)
        return angle[:, :samples], solved[0, :samples] > 0
