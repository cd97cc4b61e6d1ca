"""What the analytic methods need to know of one input, found from its `from_normal` and `cdf` alone.

Moments are integrals of from_normal(z) against the normal density, by the trapezoidal rule; a discrete input has exact
sums. Cumulants k_n follow from the central moments m_n by

    k_n = m_n - sum over j from 2 to n - 2 of C(n - 1, j - 1) k_j m_(n - j)
"""

from functools import cached_property, lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..uncertainty.distributions import Discrete, Distribution

HIGHEST_ORDER = 8
REACH = 8.2  # an unbounded input is cut where a normal one has this many standard deviations: 1e-16 lies beyond
_CELL_GRID = np.linspace(-REACH, REACH, 1641)
_MOMENT_GRID = np.linspace(-26, 26, 5201)  # the high moments of a heavy tail lie far out


def cumulants_of(values: Floats, weights: Floats, order: int) -> Floats:
    """The mean, the variance and the further cumulants up to `order`."""
    mean = weights @ values
    deviation, term = values - mean, weights
    moments = [1.0]
    for _ in range(order):
        term = term * deviation
        moments.append(float(term.sum()))
    cumulants = [0.0, float(mean)]
    for n in range(2, order + 1):
        cumulants.append(moments[n] - sum(comb(n - 1, j - 1) * cumulants[j] * moments[n - j] for j in range(2, n - 1)))
    return np.array(cumulants[1:])


class Marginal:
    """An input less its mean: atoms, which are values of positive probability, and a continuous part."""

    def __init__(self, distribution: Distribution) -> None:
        self._distribution = distribution
        self._mean = distribution.expectation()
        self.is_discrete = isinstance(distribution, Discrete)
        if isinstance(distribution, Discrete):
            self._levels = self._atoms = np.array(distribution.values)
            self.atom_masses = np.array(distribution.probabilities)
        else:
            self._levels, repeats = np.unique(distribution.from_normal(_CELL_GRID), return_counts=True)
            flat = self._levels[repeats > 1]
            before = np.nextafter(flat, -np.inf)
            jumps, wider = (
                distribution.cdf(flat) - distribution.cdf(before - gap) for gap in (0.0, 1000 * (flat - before))
            )
            # A density that is infinite at its end rounds to one value too, but holds more in a wider gap.
            is_atom = (jumps > 1e-13) & (jumps > 0.9 * wider)
            self._atoms, self.atom_masses = flat[is_atom], jumps[is_atom]
        self._atoms_through = np.append(0.0, np.cumsum(self.atom_masses))
        self.atoms = self._atoms - self._mean
        self.continuous_mass = 0.0 if self.is_discrete else max(1 - float(self._atoms_through[-1]), 0.0)
        self.low, self.high = float(self._levels[0] - self._mean), float(self._levels[-1] - self._mean)

    @cached_property
    def cumulants(self) -> Floats:
        """Entry n - 1 is the cumulant of order n."""
        if self.is_discrete:
            return cumulants_of(self.atoms, self.atom_masses, HIGHEST_ORDER)
        with np.errstate(all="ignore"):
            values = self._distribution.from_normal(_MOMENT_GRID) - self._mean
            known = np.isfinite(values)
            weights = np.exp(-(_MOMENT_GRID[known] ** 2) / 2)
            return cumulants_of(values[known], weights / weights.sum(), HIGHEST_ORDER)

    @cached_property
    def bulk(self) -> float:
        """The width of its main part: the standard deviation, unless a heavy tail inflates that."""
        sd = float(np.sqrt(self.cumulants[1]))
        if len(self.atoms):
            return sd
        return min(sd, float(np.ptp(self._distribution.from_normal(np.array([-1.0, 1.0])))) / 2)

    @cached_property
    def cells(self) -> tuple[Floats, Floats]:
        """The continuous part as the middles and masses of narrow cells."""
        edges = self._levels - self._mean
        return (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(self._continuous(self._levels)), 0)

    def _continuous(self, x: Floats) -> Floats:
        through = self._distribution.cdf(x) - self._atoms_through[np.searchsorted(self._atoms, x, side="right")]
        return np.asarray(np.clip(through, 0, self.continuous_mass))

    def below(self, x: Floats) -> Floats:
        """The mass of the continuous part below x."""
        return self._continuous(x + self._mean)


@lru_cache(maxsize=4096)
def marginal_of(shape: Distribution) -> Marginal:
    return Marginal(shape)


class Term(NamedTuple):
    """An input less its mean, times a weight."""

    marginal: Marginal
    weight: float

    @property
    def low(self) -> float:
        return self.weight * (self.marginal.low if self.weight > 0 else self.marginal.high)

    @property
    def high(self) -> float:
        return self.weight * (self.marginal.high if self.weight > 0 else self.marginal.low)

    @property
    def width(self) -> float:
        return abs(self.weight) * (self.marginal.high - self.marginal.low)

    def spread(self, x: Floats) -> tuple[Floats, Floats]:
        """The mass of the continuous part below x, and above it."""
        near = self.marginal.below(x / self.weight)
        far = self.marginal.continuous_mass - near
        return (near, far) if self.weight > 0 else (far, near)
