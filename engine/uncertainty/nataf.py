"""The correlation r of two standard normals that gives two inputs the Pearson correlation rho (Nataf's model).

Write a standardised input as a series in the orthonormal Hermite polynomials, x = sum over k >= 1 of a_k h_k(z).
By Mehler's formula,

    rho(r) = sum over k of a_k b_k r^k,

which rises with r. An input is taken as a staircase in z, with jumps d_j at t_j: exactly so if it is discrete, and on
a fine grid otherwise. Then a_k = sum over j of d_j phi(t_j) h_(k-1)(t_j) / sqrt(k), with phi the normal density.
Terms past the K-th add at most |r|^(K+1) sqrt(A B), where A and B are the variances that the first K leave
unexplained; K grows until that is negligible. rho(-1) and rho(1), which bound what any two such inputs can have, are
summed exactly from the staircases.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats, Indices
from .distributions import STANDARD_NORMAL, Discrete, Distribution

ACCURACY = 1e-5
_TERMS = (12, 96, 768, 12288)
_GRID = np.linspace(-8.2, 8.2, 8201)


@dataclass(frozen=True)
class _Staircase:
    steps: Floats  # rising z
    jumps: Floats

    def mirrored(self) -> "_Staircase":
        """The staircase of -x(-z)."""
        return _Staircase(-self.steps[::-1], self.jumps[::-1])

    def covariance(self, other: "_Staircase") -> float:
        """The covariance when one z drives both: the sum of d_i e_j Phi(min(t_i, s_j)) Phi(-max(t_i, s_j))."""
        lower = np.append(0.0, np.cumsum(other.jumps * special.ndtr(other.steps)))
        upper = np.append(np.cumsum((other.jumps * special.ndtr(-other.steps))[::-1])[::-1], 0.0)
        split = np.searchsorted(other.steps, self.steps)
        return float(self.jumps @ (special.ndtr(-self.steps) * lower[split] + special.ndtr(self.steps) * upper[split]))


@lru_cache(maxsize=256)
def _staircase(shape: Distribution) -> _Staircase:
    """The input as a staircase of unit variance."""
    if isinstance(shape, Discrete):
        steps, jumps = shape.thresholds, np.diff(shape.values)
    else:
        steps, jumps = (_GRID[1:] + _GRID[:-1]) / 2, np.diff(shape.from_normal(_GRID))
    raw = _Staircase(steps, jumps / jumps.max())
    return _Staircase(steps, raw.jumps / np.sqrt(raw.covariance(raw)))


def _hermite_coefficients(shape: Distribution, terms: int) -> Floats:
    coefficients = np.zeros(terms)
    if shape == STANDARD_NORMAL:
        coefficients[0] = 1.0
        return coefficients
    stairs = _staircase(shape)
    previous, current = np.zeros_like(stairs.steps), np.exp(-(stairs.steps**2) / 2) / np.sqrt(2 * np.pi)
    for k in range(1, terms + 1):
        coefficients[k - 1] = stairs.jumps @ current / np.sqrt(k)
        previous, current = current, (stairs.steps * current - np.sqrt(k - 1) * previous) / np.sqrt(k)
    return coefficients


def reachable_range(first: Distribution, second: Distribution) -> tuple[float, float]:
    """The lowest and highest Pearson correlation that inputs of these shapes can have."""
    one, other = _staircase(first), _staircase(second)
    return -one.covariance(other.mirrored()), one.covariance(other)


def normal_correlations(shapes: Sequence[Distribution], first: Indices, second: Indices, rho: Floats) -> Floats:
    """The r for each pair `(shapes[first], shapes[second], rho)`; NaN where no r gives that rho."""
    r = np.where(rho == 0, 0.0, np.nan)
    pending = np.flatnonzero(rho != 0)
    for terms in _TERMS:
        if not len(pending):
            break
        table = np.zeros((terms, len(shapes)))
        for shape in np.union1d(first[pending], second[pending]):
            table[:, shape] = _hermite_coefficients(shapes[shape], terms)
        i, j = first[pending], second[pending]
        r[pending], missed_by = _bisect(table[:, i] * table[:, j], rho[pending])
        unexplained = np.maximum(1 - np.sum(table**2, axis=0), 0)
        error = missed_by + np.abs(r[pending]) ** (terms + 1) * np.sqrt(unexplained[i] * unexplained[j])
        unsettled = []
        for pair in pending[(error > ACCURACY / 2) | (np.abs(r[pending]) > 1 - ACCURACY)]:
            low, high = reachable_range(shapes[first[pair]], shapes[second[pair]])
            beyond = max(rho[pair] - high, low - rho[pair])
            if beyond > ACCURACY:
                r[pair] = np.nan
            elif beyond > -ACCURACY * abs(rho[pair]):
                r[pair] = np.sign(rho[pair])
            else:
                unsettled.append(pair)
        pending = np.array(unsettled, dtype=np.intp)
    return r


def _bisect(products: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """Solve sum of products[k - 1] r^k = rho for each column, and give what is left of the equation."""
    r = np.zeros(len(rho))
    for halving in range(1, 46):
        excess = np.sum(products * np.cumprod(np.broadcast_to(r, products.shape), axis=0), axis=0) - rho
        r = r - np.sign(excess) * 0.5**halving
    return r, np.abs(excess)
