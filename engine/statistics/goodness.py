"""Tests of a fit. With u the fitted distribution function at each of n samples,

    Kolmogorov-Smirnov    D = the largest distance between u and the share of samples at or below it
    chi-square            the sum of (count - n / k)^2 / (n / k) over k bins of u of equal width

A fit lies closer to its own samples than the truth does, so the usual tables flatter it. The p-values come from a
parametric bootstrap instead: sets of samples are drawn from the fit, and each is fitted and tested in the same way.
Sets of at most 500 stand in for larger ones, as sqrt(n) D + 1 / (6 sqrt(n)) and chi-square hardly change beyond that.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from .families import FAMILIES, Family, Parameters

REPLICATES = 1999
_LARGEST_REPLICATE = 500
_MOST_BINS = 32
REJECTED_BELOW = 0.01


@dataclass(frozen=True)
class Fit:
    name: str
    parameters: Parameters
    ks: float
    ks_p: float
    chi2: float
    chi2_p: float

    @property
    def p(self) -> float:
        return min(self.ks_p, self.chi2_p)

    @property
    def is_rejected(self) -> bool:
        return self.p < REJECTED_BELOW


def _statistics(family: Family, x: Floats, parameters: Parameters) -> tuple[Floats, Floats]:
    """D and chi-square of each row."""
    u, (sets, n) = np.sort(np.nan_to_num(family.tail(x, parameters)), axis=1), x.shape
    distance = np.abs(u - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n
    bins = min(n // 10, _MOST_BINS)
    places = np.minimum((u * bins).astype(np.intp), bins - 1) + bins * np.arange(sets)[:, None]
    counts = np.bincount(places.ravel(), minlength=sets * bins).reshape(sets, bins)
    return distance, (counts * counts).sum(axis=1) * bins / n - n


def _scaled(distance: Floats, n: int) -> Floats:
    return np.asarray(np.sqrt(n) * distance + 1 / (6 * np.sqrt(n)))


@lru_cache(maxsize=256)
def _replicates(name: str, shapes: tuple[float, ...], n: int) -> tuple[Floats, Floats]:
    family, parameters = FAMILIES[name], Parameters(0.0, 1.0, *shapes)
    x = family.draw(np.random.default_rng(0), parameters, (REPLICATES, n)) * (-1 if name == "gumbel_min" else 1)
    with np.errstate(all="ignore"):  # a very skewed family may draw sets that do not vary
        distance, chi2 = _statistics(family, x, family.fit(x))
    return _scaled(distance, n), chi2


def fitted(name: str, x: Floats) -> Fit:
    family, n = FAMILIES[name], len(x)
    parameters = Parameters(*(float(np.squeeze(each)) for each in family.fit(x)))
    distance, chi2 = _statistics(family, x[None], parameters)
    # The statistics depend little on the shape, so fits within 12 % of one share its replicates.
    shapes = [each for each in parameters[2:] if family.shape_matters and not np.isnan(each)]
    replicates = _replicates(name, tuple(2 ** (np.round(3 * np.log2(shapes)) / 3)), min(n, _LARGEST_REPLICATE))
    ks_p, chi2_p = (
        float(1 + np.sum(drawn >= own - 1e-9)) / (REPLICATES + 1)
        for drawn, own in zip(replicates, (_scaled(distance, n), chi2), strict=True)
    )
    return Fit(name, parameters, float(distance[0]), ks_p, float(chi2[0]), chi2_p)


def ranked_fits(x: Floats) -> list[Fit]:
    """The families that can hold the samples: those that pass by their smaller p-value, and then the rest by D."""
    names = [name for name, family in FAMILIES.items() if family.support[0] < x.min() and x.max() < family.support[1]]
    return sorted((fitted(name, x) for name in names), key=lambda fit: (0 if fit.is_rejected else -fit.p, fit.ks))
