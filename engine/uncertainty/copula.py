"""A Gaussian copula with the Pearson correlations that a model states.

Inputs that statements tie together form a group, whose independent normals e become normals z with the correlations R
from `nataf`. Inputs that have one shape and that every statement treats alike form a class. With n_c the size of a
class, r_c the correlation within it and r_cd that between two, only a matrix M over classes needs a factor F F' = M:

    M_cc = 1 + (n_c - 1) r_c,    M_cd = r_cd sqrt(n_c n_d)
    z_i = sqrt(1 - r_c) (e_i - mean_c(e)) + sum over d of F_cd sqrt(n_d / n_c) mean_d(e)

A common correlation among any number of loads is thus one class, and one by areas is a class for each area. R is valid
exactly when M is.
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

MOST_CLASSES = 6000
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class _Group:
    rows: Indices
    class_of: Indices  # of each of those
    own: Floats  # sqrt(1 - r_c)
    mixing: Floats  # from the sums of e by class to the rest of z

    def correlate(self, normals: Floats) -> None:
        block = normals[self.rows]
        if len(self.own) == len(block):
            normals[self.rows] = self.mixing @ block
            return
        members = sparse.csc_array((np.ones(len(block)), self.class_of, np.arange(len(block) + 1)))
        common = self.mixing @ (members @ block)
        block *= self.own[self.class_of, None]
        block += common if len(common) == 1 else common[self.class_of]
        normals[self.rows] = block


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
        self._groups: list[_Group] = []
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

    def _classes(self, rows: Indices, statements: list[_Statement]) -> Indices:
        """The class of each row. Classes are numbered in the order of their first rows."""
        label, unused = self._shape_of[rows], len(self._shapes)
        for statement in statements:
            places = np.searchsorted(rows, statement.rows)
            is_common = isinstance(statement.rho, float)
            label[places] = unused + (np.unique(label[places], return_inverse=True)[1] if is_common else places)
            unused += len(rows)
        first, class_of = np.unique(label, return_index=True, return_inverse=True)[1:]
        return np.asarray(np.argsort(np.argsort(first))[class_of])

    def _group(self, statements: list[_Statement]) -> _Group:
        rows = np.unique(np.concatenate([statement.rows for statement in statements]))
        if len(statements[-1].rows) == len(rows):
            statements = statements[-1:]  # it overrides all the others
        class_of = self._classes(rows, statements)
        sizes = np.bincount(class_of)
        if len(sizes) > MOST_CLASSES:
            message = f"{len(rows):,} inputs are tied together unevenly, and the limit is {MOST_CLASSES:,}"
            hint = "inputs of one kind of distribution with one common correlation count as one"
            raise ModelError(Problem(message, hint, correlation=statements[-1].index))
        pearson = np.zeros((len(sizes), len(sizes)))
        for statement in statements:
            places = class_of[np.searchsorted(rows, statement.rows)]
            places = np.unique(places) if isinstance(statement.rho, float) else places
            pearson[np.ix_(places, places)] = statement.rho
        pearson[sizes == 1, sizes == 1] = 1.0
        by_class, ends = rows[np.argsort(class_of, kind="stable")], np.cumsum(sizes)
        i, j = np.nonzero(np.triu(np.ones(pearson.shape, dtype=bool), 1) | np.diag(sizes > 1))
        one, other, normal = by_class[ends - sizes][i], by_class[ends - 1][j], pearson.copy()
        normal[i, j] = normal[j, i] = self._normal_correlations(one, other, pearson[i, j], statements)
        between = _between_classes(normal, sizes)
        factor = _square_root(between, _ROUND_OFF if np.array_equal(normal, pearson) else ACCURACY)
        if factor is None:
            stated = _between_classes(pearson, sizes)
            pearson_valid = _square_root(stated, _ROUND_OFF) is not None
            culprits = np.isin(class_of, _culprits(between if pearson_valid else stated))
            raise self._impossible(rows[culprits], statements, pearson_valid)
        own = np.sqrt(np.maximum(1 - normal.diagonal(), 0))
        return _Group(rows, class_of, own, factor / np.sqrt(np.outer(sizes, sizes)) - np.diag(own / sizes))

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


def _between_classes(correlations: Floats, sizes: Indices) -> Floats:
    """M."""
    return np.asarray(correlations * np.sqrt(np.outer(sizes, sizes)) + np.diag(1 - correlations.diagonal()))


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
    lengths = np.linalg.norm(factor, axis=1)
    return np.asarray(factor * (np.sqrt(np.maximum(matrix.diagonal(), 0)) / np.where(lengths > 0, lengths, 1))[:, None])


def _culprits(matrix: Floats) -> Indices:
    """A small set of rows whose correlations are impossible by themselves."""
    by_weight = np.argsort(-np.abs(np.linalg.eigh(matrix)[1][:, 0]))
    count = 1
    while count < len(matrix) and np.linalg.eigvalsh(matrix[np.ix_(by_weight[:count], by_weight[:count])])[0] > -1e-9:
        count += 1 + count // 8
    return np.sort(by_weight[:count])
