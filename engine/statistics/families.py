"""The families of distributions that samples are fitted to.

A member is x = location + scale y, where y has the family's standard distribution of a given shape. A negative scale
mirrors it. Every function works along the last axis, so that many sets of samples are fitted at once.

    normal, lognormal, weibull, gumbel      maximum likelihood
    gamma, pearson3, logistic, beta         moments
    uniform                                 the range, widened by one gap at each end
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats

_LEAST_SKEWNESS = 1e-3  # a gamma distribution this symmetric is as good as normal
_MOST_SHAPE = 1e7


class Parameters(NamedTuple):
    location: Any
    scale: Any
    shape: Any = np.nan
    second_shape: Any = np.nan


@dataclass(frozen=True)
class Family:
    fit: Callable[[Floats], Parameters]
    below: Callable[[Floats, Parameters], Any]  # P(Y <= y)
    above: Callable[[Floats, Parameters], Any]  # P(Y > y), which 1 - below would round to 0 in the tail
    draw: Callable[[np.random.Generator, Parameters, tuple[int, int]], Any]  # of y
    support: tuple[float, float] = (-np.inf, np.inf)
    shape_matters: bool = False  # to the distribution of a test's statistic

    def tail(self, x: Any, parameters: Parameters, upper: bool = False) -> Floats:
        y, is_upper = (x - parameters.location) / parameters.scale, (parameters.scale < 0) != upper
        with np.errstate(all="ignore"):
            if np.all(is_upper) or not np.any(is_upper):
                return np.asarray((self.above if np.any(is_upper) else self.below)(y, parameters))
            below = self.below(y, parameters)
        return np.asarray(np.where(is_upper, 1 - below, below))


def _moments(x: Floats) -> tuple[Floats, Floats]:
    return x.mean(axis=-1, keepdims=True), x.std(axis=-1, keepdims=True)


def _lognormal(x: Floats) -> Parameters:
    mean, sd = _moments(np.log(x))
    return Parameters(0.0, np.exp(mean), sd)


def _gamma(x: Floats) -> Parameters:
    mean, sd = _moments(x)
    return Parameters(0.0, sd**2 / mean, (mean / sd) ** 2)


def _pearson3(x: Floats) -> Parameters:
    mean, sd = _moments(x)
    z = (x - mean) / sd
    skewness = (z * z * z).mean(axis=-1, keepdims=True)
    skewness = np.copysign(np.maximum(np.abs(skewness), _LEAST_SKEWNESS), skewness)
    return Parameters(mean - 2 * sd / skewness, sd * skewness / 2, 4 / skewness**2)


def _beta(x: Floats) -> Parameters:
    mean, sd = _moments(x)
    total = mean * (1 - mean) / sd**2 - 1
    return Parameters(0.0, 1.0, mean * total, (1 - mean) * total)


def _logistic(x: Floats) -> Parameters:
    mean, sd = _moments(x)
    return Parameters(mean, sd * np.sqrt(3) / np.pi)


def _uniform(x: Floats) -> Parameters:
    low, width = x.min(axis=-1, keepdims=True), np.ptp(x, axis=-1, keepdims=True)
    gap = width / (x.shape[-1] - 1)
    return Parameters(low - gap, width + 2 * gap)


def _gumbel(x: Floats) -> Parameters:
    """Of maxima. Newton's method solves scale = mean(x) - sum(x w) / sum(w), with w = exp(-x / scale)."""
    low = x.min(axis=-1, keepdims=True)
    excess = x - low
    mean, sd = _moments(excess)
    scale = sd * np.sqrt(6) / np.pi
    for _ in range(50):
        weights = np.exp(-excess / scale)
        total, first, second = (np.mean(weights * power, axis=-1, keepdims=True) for power in (1, excess, excess**2))
        centre = first / total
        step = (mean - centre - scale) / (1 + (second / total - centre**2) / scale**2)
        if np.all(np.abs(step) <= 1e-9 * scale):
            break
        scale = np.maximum(scale + step, scale / 2)
    return Parameters(low - scale * np.log(total), scale)


def _gumbel_of_minima(x: Floats) -> Parameters:
    mirrored = _gumbel(-x)
    return Parameters(-mirrored.location, -mirrored.scale)


def _weibull(x: Floats) -> Parameters:
    of_logarithms = _gumbel_of_minima(np.log(x))
    return Parameters(0.0, np.exp(of_logarithms.location), -1 / of_logarithms.scale)


def _of_gamma(fit: Callable[[Floats], Parameters], lowest: float) -> Family:
    return Family(
        fit,
        lambda y, p: special.gammainc(p.shape, np.maximum(y, 0)),
        lambda y, p: special.gammaincc(p.shape, np.maximum(y, 0)),
        lambda random, p, size: random.standard_gamma(min(p.shape, _MOST_SHAPE), size),
        (lowest, np.inf),
        shape_matters=True,
    )


def _of_gumbel(fit: Callable[[Floats], Parameters]) -> Family:
    return Family(
        fit,
        lambda y, _: np.exp(-np.exp(-y)),
        lambda y, _: -np.expm1(-np.exp(-y)),
        lambda random, _, size: random.gumbel(size=size),
    )


FAMILIES = {
    "normal": Family(
        lambda x: Parameters(*_moments(x)),
        lambda y, _: special.ndtr(y),
        lambda y, _: special.ndtr(-y),
        lambda random, _, size: random.standard_normal(size),
    ),
    "lognormal": Family(
        _lognormal,
        lambda y, p: special.ndtr(np.log(np.maximum(y, 0)) / p.shape),
        lambda y, p: special.ndtr(-np.log(np.maximum(y, 0)) / p.shape),
        lambda random, _, size: random.lognormal(size=size),
        (0, np.inf),
    ),
    "gamma": _of_gamma(_gamma, 0),
    "pearson3": _of_gamma(_pearson3, -np.inf),
    "weibull": Family(
        _weibull,
        lambda y, p: -np.expm1(-(np.maximum(y, 0) ** p.shape)),
        lambda y, p: np.exp(-(np.maximum(y, 0) ** p.shape)),
        lambda random, _, size: random.standard_exponential(size),
        (0, np.inf),
    ),
    "gumbel_max": _of_gumbel(_gumbel),
    "gumbel_min": _of_gumbel(_gumbel_of_minima),
    "logistic": Family(
        _logistic,
        lambda y, _: special.expit(y),
        lambda y, _: special.expit(-y),
        lambda random, _, size: random.logistic(size=size),
    ),
    "beta": Family(
        _beta,
        lambda y, p: special.betainc(p.shape, p.second_shape, np.clip(y, 0, 1)),
        lambda y, p: special.betainc(p.second_shape, p.shape, np.clip(1 - y, 0, 1)),
        lambda random, p, size: random.beta(p.shape, p.second_shape, size),
        (0, 1),
        shape_matters=True,
    ),
    "uniform": Family(
        _uniform,
        lambda y, _: np.clip(y, 0, 1),
        lambda y, _: np.clip(1 - y, 0, 1),
        lambda random, _, size: random.random(size),
    ),
}
