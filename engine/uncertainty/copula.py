"""A Gaussian copula with the Pearson correlations that a model states.

Inputs that statements tie together form a group. Each group's independent normals e become z = F e, where F F' = R
and R holds the normal correlations from `nataf`. When all n inputs have one shape and one correlation r, F needs no
storage:

    z = sqrt(1 - r) e + (sqrt(1 + (n - 1) r) - sqrt(1 - r)) mean(e)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Indices
from ..errors import ModelError, Problem, listing
from ..model.grid import Correlation, InputKey
from .distributions import STANDARD_NORMAL, Distribution
from .nataf import ACCURACY, normal_correlations, reachable_range

LARGEST_DENSE_GROUP = 6000
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class _CommonGroup:
    rows: Indices
    r: float

    def correlate(self, normals: Floats) -> None:
        own = np.sqrt(1 - self.r)
        block = normals[self.rows]
        common = (np.sqrt(max(1 + (len(self.rows) - 1) * self.r, 0)) - own) * block.mean(axis=0)
        block *= own
        block += common
        normals[self.rows] = block


@dataclass(frozen=True)
class _DenseGroup:
    rows: Indices
    factor: Floats

    def correlate(self, normals: Floats) -> None:
        normals[self.rows] = self.factor @ normals[self.rows]


@dataclass(frozen=True)
class _Statement:
    """A correlation, cut down to the inputs that vary."""

    index: int
    rows: Indices
    rho: float | Floats


class Copula:
    def __init__(self, shapes: Mapping[InputKey, Distribution], correlations: Sequence[Correlation]) -> None:
        """`shapes` holds the standardised distribution of each input, in the order of the rows to correlate."""
        self._keys = list(shapes)
        numbering: dict[Distribution, int] = {}
        self._shape_of = np.array([numbering.setdefault(shape, len(numbering)) for shape in shapes.values()], int)
        self._shapes = list(numbering)
        self._groups: list[_CommonGroup | _DenseGroup] = []
        problems: list[Problem] = []
        for statements in self._tied_together(correlations):
            try:
                self._groups.append(self._group(statements))
            except ModelError as error:
                problems += error.problems
        if problems:
            raise ModelError(*problems)

    def correlate(self, normals: Floats) -> None:
        """Turn independent standard normals `[input, sample]` into correlated ones, in place."""
        for group in self._groups:
            group.correlate(normals)

    def _tied_together(self, correlations: Sequence[Correlation]) -> list[list[_Statement]]:
        row_of = {key: row for row, key in enumerate(self._keys)}
        statements = []
        for index, correlation in enumerate(correlations):
            kept = [k for k, key in enumerate(correlation.inputs) if key in row_of]
            if len(kept) > 1:
                rho = correlation.rho
                rows = np.array([row_of[correlation.inputs[k]] for k in kept])
                statements.append(
                    _Statement(index, rows, np.array(rho)[np.ix_(kept, kept)] if isinstance(rho, tuple) else rho)
                )
        if not statements:
            return []
        heads = np.concatenate([statement.rows[:-1] for statement in statements])
        tails = np.concatenate([statement.rows[1:] for statement in statements])
        links = sparse.coo_array((np.ones(len(heads)), (heads, tails)), shape=(len(row_of), len(row_of)))
        group_of = connected_components(links, directed=False)[1]
        groups: dict[int, list[_Statement]] = {}
        for statement in statements:
            groups.setdefault(group_of[statement.rows[0]], []).append(statement)
        return list(groups.values())

    def _group(self, statements: list[_Statement]) -> _CommonGroup | _DenseGroup:
        rows = np.unique(np.concatenate([statement.rows for statement in statements]))
        last = statements[-1]
        if len(last.rows) == len(rows) and isinstance(last.rho, float) and np.ptp(self._shape_of[rows]) == 0:
            r = self._normal_correlations(rows[:1], rows[1:2], np.array([last.rho]), statements)[0]
            if 1 + (len(rows) - 1) * min(r, last.rho) < -_ROUND_OFF:
                raise self._impossible(rows, statements, pearson_valid=1 + (len(rows) - 1) * last.rho >= -_ROUND_OFF)
            return _CommonGroup(rows, float(r))
        if len(rows) > LARGEST_DENSE_GROUP:
            message = f"{len(rows):,} inputs are tied together unevenly, and the limit is {LARGEST_DENSE_GROUP:,}"
            hint = "inputs of one kind of distribution with one common correlation have no limit"
            raise ModelError(Problem(message, hint, correlation=last.index))
        pearson = np.eye(len(rows))
        for statement in statements:
            places = np.searchsorted(rows, statement.rows)
            pearson[np.ix_(places, places)] = statement.rho
        np.fill_diagonal(pearson, 1.0)
        i, j = np.triu_indices(len(rows), 1)
        normal = np.eye(len(rows))
        normal[i, j] = normal[j, i] = self._normal_correlations(rows[i], rows[j], pearson[i, j], statements)
        factor = _square_root(normal, _ROUND_OFF if np.array_equal(normal, pearson) else ACCURACY)
        if factor is None:
            pearson_valid = _square_root(pearson, _ROUND_OFF) is not None
            raise self._impossible(rows[_culprits(normal if pearson_valid else pearson)], statements, pearson_valid)
        return _DenseGroup(rows, factor)

    def _normal_correlations(self, one: Indices, other: Indices, rho: Floats, statements: list[_Statement]) -> Floats:
        first, second = self._shape_of[one], self._shape_of[other]
        is_normal = np.array([shape == STANDARD_NORMAL for shape in self._shapes])
        skewed = np.flatnonzero(~(is_normal[first] & is_normal[second]))
        count = len(self._shapes)
        # A complex number packs (pair of shapes, rho), so that each distinct problem is solved once.
        distinct, copy_of = np.unique(first[skewed] * count + second[skewed] + 1j * rho[skewed], return_inverse=True)
        pairs = distinct.real.astype(np.intp)
        r = rho.copy()
        r[skewed] = normal_correlations(self._shapes, pairs // count, pairs % count, distinct.imag)[copy_of]
        if np.isnan(r).any():
            pair = int(np.argmax(np.isnan(r)))
            low, high = reachable_range(self._shapes[first[pair]], self._shapes[second[pair]])
            raise ModelError(
                Problem(
                    f"{self._keys[one[pair]]} and {self._keys[other[pair]]} cannot have a correlation of {rho[pair]:g}",
                    f"their distributions allow only {np.ceil(low * 1e4 - 0.05) / 1e4:g} to "
                    f"{np.floor(high * 1e4 + 0.05) / 1e4:g}",
                    correlation=_last_among(statements, np.array([one[pair], other[pair]])),
                )
            )
        return r

    def _impossible(self, rows: Indices, statements: list[_Statement], pearson_valid: bool) -> ModelError:
        names = listing([str(self._keys[row]) for row in rows])
        if pearson_valid:
            message = f"no Gaussian copula gives these correlations among {names}"
            hint = "the matrix is valid, but too extreme for inputs so skewed or discrete: weaken the correlations"
        else:
            message = f"the correlations among {names} contradict each other"
            hint = "no random quantities can have them all at once; a pair that no statement names counts as 0"
        return ModelError(Problem(message, hint, correlation=_last_among(statements, rows)))


def _last_among(statements: list[_Statement], rows: Indices) -> int:
    """The last statement that relates two of these rows."""
    relevant = [statement for statement in statements if np.isin(statement.rows, rows).sum() > 1]
    return (relevant or statements)[-1].index


def _square_root(matrix: Floats, tolerance: float) -> Floats | None:
    """F with F F' = matrix, or None if the matrix has a negative eigenvalue."""
    try:
        factor = np.linalg.cholesky(matrix)
        if factor.diagonal().min() > 1e-6:
            return np.asarray(factor, dtype=np.float64)
    except np.linalg.LinAlgError:
        pass
    # A correlation of 1 or -1 is valid, but makes the matrix singular.
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -tolerance:
        return None
    factor = (vectors * np.sqrt(np.where(values > _ROUND_OFF, values, 0))) @ vectors.T
    return np.asarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))


def _culprits(matrix: Floats) -> Indices:
    """A small set of rows whose correlations are impossible by themselves."""
    by_weight = np.argsort(-np.abs(np.linalg.eigh(matrix)[1][:, 0]))
    count = 3
    while count < len(matrix) and np.linalg.eigvalsh(matrix[np.ix_(by_weight[:count], by_weight[:count])])[0] > -1e-9:
        count += 1 + count // 8
    return np.sort(by_weight[:count])
