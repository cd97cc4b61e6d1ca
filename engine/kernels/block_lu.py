"""Sparse LU with 2 x 2 blocks, one for each pair of joined buses, and a different matrix in every lane.

All samples share the pattern and a minimum-degree order, so there is no pivoting between blocks. Block s occupies rows
4s to 4s + 3 of the work array as [[a, b], [c, d]]. A diagonal block is stored inverted. A vector in the place of the
work array holds one matrix that all lanes share.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Indices
from ..network.network import Sparse
from ..solvers.equations import factorise
from .altered import set_value, value_at
from .compile import inlined
from .lanes import Lanes, load, spread, store
from .triangular import Unsigned

Reals = NDArray[np.floating[Any]]
ONE = np.uintp(1)


class Pattern(NamedTuple):
    """The blocks of L and U by rows, in the order of elimination."""

    start: Unsigned
    column: Unsigned
    diagonal: Unsigned
    rank: Unsigned  # of each bus in that order
    slot: Unsigned  # of each entry of the admittance matrix
    fill_in: Unsigned  # the slots that no entry has
    slot_in_row: Unsigned  # scratch


def elimination_rank(admittance: Sparse) -> Indices:
    """Each bus's place in a minimum-degree order."""
    size = admittance.shape[0]
    links = sparse.csr_array((np.ones(admittance.nnz), admittance.indices, admittance.indptr))
    factors = factorise(links + size * sparse.eye_array(size))
    assert factors is not None  # the matrix is diagonally dominant
    return np.asarray(factors.perm_c, dtype=np.intp)


def pattern_of(admittance: Sparse, rank: Indices | None = None) -> Pattern:
    size = admittance.shape[0]
    rank = elimination_rank(admittance) if rank is None else rank
    rows, columns = rank[np.repeat(np.arange(size), np.diff(admittance.indptr))], rank[admittance.indices]
    later: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(rows[rows < columns].tolist(), columns[rows < columns].tolist(), strict=True):
        later[row].add(column)
    for neighbours in later:
        # Eliminating a bus joins its neighbours; the first of them to go passes that on.
        if neighbours:
            parent = min(neighbours)
            later[parent] |= neighbours - {parent}
    heads = np.repeat(np.arange(size), [len(neighbours) for neighbours in later])
    tails = np.array([column for neighbours in later for column in neighbours], dtype=np.int64)
    diagonal = np.arange(size) * (size + 1)
    keys = np.sort(np.concatenate([heads * size + tails, tails * size + heads, diagonal]))
    slot = np.searchsorted(keys, rows * size + columns)
    parts = (
        np.searchsorted(keys, np.arange(size + 1) * size),
        keys % size,
        np.searchsorted(keys, diagonal),
        rank,
        slot,
        np.setdiff1d(np.arange(len(keys)), slot),
        np.zeros(size),
    )
    return Pattern(*(part.astype(np.uint32) for part in parts))


@inlined
def load_block(blocks: Reals, slot: Any) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    at: Any = 4 * np.intp(slot)
    return value_at(blocks, at), value_at(blocks, at + 1), value_at(blocks, at + 2), value_at(blocks, at + 3)


@inlined
def store_block(blocks: Reals, slot: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    set_value(blocks, 4 * slot, a)
    set_value(blocks, 4 * slot + 1, b)
    set_value(blocks, 4 * slot + 2, c)
    set_value(blocks, 4 * slot + 3, d)


@inlined
def decompose(pattern: Pattern, blocks: Reals) -> Lanes:
    """Factorise in place, and give the mask of lanes whose determinant is negative."""
    negative = spread(False)
    for row in range(len(pattern.diagonal)):
        for slot in range(pattern.start[row], pattern.start[row + 1]):
            pattern.slot_in_row[pattern.column[slot]] = slot
        for slot in range(pattern.start[row], pattern.diagonal[row]):
            pivot = pattern.column[slot]
            a, b, c, d = load_block(blocks, slot)
            e, f, g, h = load_block(blocks, pattern.diagonal[pivot])
            a, b, c, d = a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h
            store_block(blocks, slot, a, b, c, d)
            for source in range(pattern.diagonal[pivot] + 1, pattern.start[pivot + 1]):
                target = pattern.slot_in_row[pattern.column[source]]
                e, f, g, h = load_block(blocks, source)
                s, t, u, v = load_block(blocks, target)
                store_block(blocks, target, s - a * e - b * g, t - a * f - b * h, u - c * e - d * g, v - c * f - d * h)
        a, b, c, d = load_block(blocks, pattern.diagonal[row])
        inverse = 1.0 / (a * d - b * c)
        negative ^= inverse < 0.0
        store_block(blocks, pattern.diagonal[row], d * inverse, 0.0 - b * inverse, 0.0 - c * inverse, a * inverse)
    return negative


@inlined
def _less_block(pattern: Pattern, blocks: Reals, x: Reals, slot: Any, top: Lanes, bottom: Lanes) -> tuple[Lanes, Lanes]:
    a, b, c, d = load_block(blocks, slot)
    u, v = load(x, 2 * pattern.column[slot]), load(x, 2 * pattern.column[slot] + 1)
    return top - a * u - b * v, bottom - c * u - d * v


@inlined
def forward(pattern: Pattern, blocks: Reals, x: Reals, row: int, top: Lanes, bottom: Lanes) -> None:
    """One row of the forward substitution, from its two right-hand sides."""
    # Rows are short. A loop that runs until it meets the diagonal is not unrolled, which would only add branches.
    slot = np.uintp(pattern.start[row])
    while pattern.column[slot] != row:
        top, bottom = _less_block(pattern, blocks, x, slot, top, bottom)
        slot += ONE
    store(x, 2 * row, top)
    store(x, 2 * row + 1, bottom)


@inlined
def backward(pattern: Pattern, blocks: Reals, x: Reals, row: int, top: Lanes, bottom: Lanes) -> tuple[Lanes, Lanes]:
    """One row of the back substitution. It stores its two unknowns, and gives them."""
    slot = np.uintp(pattern.start[np.uintp(row + 1)] - 1)
    while pattern.column[slot] != row:
        top, bottom = _less_block(pattern, blocks, x, slot, top, bottom)
        slot -= ONE
    a, b, c, d = load_block(blocks, slot)
    top, bottom = a * top + b * bottom, c * top + d * bottom
    store(x, 2 * row, top)
    store(x, 2 * row + 1, bottom)
    return top, bottom


@inlined
def substitute_blocks(pattern: Pattern, blocks: Reals, x: Reals) -> None:
    """Solve in place. Rows 2r and 2r + 1 of `x` belong to the bus of rank r."""
    size = len(pattern.diagonal)
    for row in range(size):
        forward(pattern, blocks, x, row, load(x, 2 * row), load(x, 2 * row + 1))
    for row in range(size - 1, -1, -1):
        backward(pattern, blocks, x, row, load(x, 2 * row), load(x, 2 * row + 1))
