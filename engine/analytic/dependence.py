"""The moments of the random inputs, and the groups that correlations tie them into.

Pearson's correlations R and the standard deviations s give the covariance of two weighted sums exactly, whatever the
distributions: (a s)' R (b s). A sum of correlated normal inputs is normal. No closed form gives the shape of a sum of
other correlated inputs, so that is taken from a fixed set of quasi-random points put through the model's copula.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Indices
from ..model.grid import Correlation
from ..uncertainty.copula import Copula
from ..uncertainty.distributions import STANDARD_NORMAL, Distribution
from ..uncertainty.inputs import RandomInputs
from .marginals import HIGHEST_ORDER, marginal_of

_MOST_POINTS, _FEWEST_POINTS, _MOST_VALUES = 2**16, 2**11, 2**23


@dataclass(frozen=True)
class Group:
    rows: Indices
    rho: float | Floats  # one for every pair, or a matrix
    is_normal: bool

    def correlated(self, weights: Floats) -> Floats:
        """`weights` `[row, input of the group]` times R."""
        if isinstance(self.rho, float):
            return np.asarray((1 - self.rho) * weights + self.rho * weights.sum(axis=1, keepdims=True))
        return weights @ self.rho


class InputMoments:
    def __init__(self, inputs: RandomInputs, correlations: Sequence[Correlation]) -> None:
        self.keys = list(inputs.distributions)
        self._correlations = correlations
        forms = [distribution.standardised() for distribution in inputs.distributions.values()]
        self._shapes = [shape for shape, _, _ in forms]
        self.factors = np.array([factor for _, _, factor in forms])
        self.marginals = [marginal_of(shape) for shape in self._shapes]
        self.is_normal = np.array([shape == STANDARD_NORMAL for shape in self._shapes], dtype=bool)
        of_shapes = np.array([marginal.cumulants for marginal in self.marginals]).reshape(-1, HIGHEST_ORDER).T
        of_shapes[:, self.is_normal] = np.eye(HIGHEST_ORDER)[:, [1]]
        self.sd = np.abs(self.factors) * np.sqrt(of_shapes[1])
        orders = np.arange(1, HIGHEST_ORDER + 1)[:, None]
        self.standard = of_shapes * (np.sign(self.factors) / np.sqrt(of_shapes[1])) ** orders  # [order - 1, input]
        self.reach = np.abs(self.factors) * [max(-marginal.low, marginal.high) for marginal in self.marginals]
        self.groups = self._groups()
        self._points: dict[int, Floats] = {}

    def _groups(self) -> list[Group]:
        row_of = {key: row for row, key in enumerate(self.keys)}
        statements: list[tuple[Indices, float | Floats]] = []
        for correlation in self._correlations:
            kept = [k for k, key in enumerate(correlation.inputs) if key in row_of]
            if len(kept) > 1:
                rho = correlation.rho
                rows = np.array([row_of[correlation.inputs[k]] for k in kept])
                statements.append((rows, np.array(rho)[np.ix_(kept, kept)] if isinstance(rho, tuple) else float(rho)))
        if not statements:
            return []
        heads, tails = (np.concatenate([rows[part] for rows, _ in statements]) for part in (slice(-1), slice(1, None)))
        links = sparse.coo_array((np.ones(len(heads)), (heads, tails)), shape=(len(row_of),) * 2)
        label = connected_components(links, directed=False)[1]
        tied: dict[int, list[tuple[Indices, float | Floats]]] = {}
        for statement in statements:
            tied.setdefault(label[statement[0][0]], []).append(statement)
        return [group for each in tied.values() for group in self._split(each)]

    def _split(self, statements: list[tuple[Indices, float | Floats]]) -> list[Group]:
        """The groups among inputs that statements name together: a correlation of 0 ties nothing."""
        rows = np.unique(np.concatenate([named for named, _ in statements]))
        named, rho = statements[-1]
        if len(named) == len(rows) and isinstance(rho, float):
            return [Group(rows, rho, bool(self.is_normal[rows].all()))] if rho else []
        matrix = np.eye(len(rows))
        for named, rho in statements:
            places = np.searchsorted(rows, named)
            matrix[np.ix_(places, places)] = rho
        np.fill_diagonal(matrix, 1.0)
        label = connected_components(sparse.csr_array(matrix), directed=False)[1]
        parts = (np.flatnonzero(label == each) for each in np.flatnonzero(np.bincount(label) > 1))
        return [Group(rows[p], matrix[np.ix_(p, p)], bool(self.is_normal[rows[p]].all())) for p in parts]

    def covariance(self, one: Floats, other: Floats) -> Floats:
        """Of the sums that have these slopes `[row, input]`."""
        weights = other * self.sd
        for group in self.groups:
            weights[:, group.rows] = group.correlated(weights[:, group.rows])
        weights *= self.sd
        return np.asarray(np.einsum("ij,ij->i", *np.broadcast_arrays(one, weights)))

    def points(self, index: int) -> Floats:
        """Quasi-random values `[input, point]` of a group's inputs, less their means."""
        if index not in self._points:
            from scipy.stats import qmc  # late: it is slow to load

            rows = self.groups[index].rows
            power = int(np.log2(np.clip(_MOST_VALUES / len(rows), _FEWEST_POINTS, _MOST_POINTS)))
            generator = np.random.default_rng(0)
            if len(rows) <= qmc.Sobol.MAXDIM:
                uniform = qmc.Sobol(len(rows), seed=generator).random_base2(power).T + 2.0**-31
            else:
                uniform = generator.uniform(2.0**-31, 1, (len(rows), 2**power))
            values = special.ndtri(uniform)
            Copula({self.keys[row]: self._shapes[row] for row in rows}, self._correlations).correlate(values)
            for place, row in enumerate(rows):
                shape = self._shapes[row]
                values[place] = self.factors[row] * (shape.from_normal(values[place]) - shape.expectation())
            self._points[index] = values
        return self._points[index]


class Tabulated(Distribution):
    """Values of a sum at equally likely points, joined by straight lines. Equal values make an atom."""

    def __init__(self, values: Floats) -> None:
        self._values = np.sort(values)
        # Sums that are equal but for round-off must make one atom.
        rises = np.append(True, np.diff(self._values) > 1e-13 * np.ptp(values))
        self._values = self._values[rises][np.cumsum(rises) - 1]

    @cached_property
    def _levels(self) -> Floats:
        return np.linspace(0, 1, len(self._values))

    def expectation(self) -> float:
        return 0.0  # the inputs are less their means, so the points' own mean is only noise

    def from_normal(self, z: Floats) -> Floats:
        return np.asarray(np.interp(special.ndtr(z), self._levels, self._values))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self._values, self._levels, left=0.0, right=1.0))
