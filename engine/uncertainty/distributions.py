"""The distributions of random inputs.

Every input is drawn as x = Q(Phi(z)), with z standard normal, Phi its distribution function and Q the input's quantile
function. `from_normal` is that map. It never decreases, so correlating the z correlates the x.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Floats
from ..errors import ModelError, Problem

# Probabilities typed to six decimals, such as three times 0.333333, still sum to 1.
PROBABILITY_SUM_TOLERANCE = 2e-6


def require(holds: bool, parameter: str, message: str, hint: str | None = None) -> None:
    if not holds:
        raise ModelError(Problem(message, hint, attribute=parameter))


class Distribution(ABC):
    @abstractmethod
    def expectation(self) -> float: ...

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    def standardised(self) -> tuple["Distribution", float, float]:
        """`(shape, offset, factor)` with x = offset + factor * shape; inputs of one shape are handled together."""
        return self, 0.0, 1.0

    @property
    def varies(self) -> bool:
        return True


def mean_of(value: "float | Distribution") -> float:
    return value.expectation() if isinstance(value, Distribution) else value


@dataclass(frozen=True)
class Parametric(Distribution):
    def __post_init__(self) -> None:
        for field in fields(self):
            require(math.isfinite(getattr(self, field.name)), field.name, f"`{field.name}` must be a finite number")
        self.check()

    @abstractmethod
    def check(self) -> None: ...

    def require_positive(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            require(value > 0, name, f"`{name}` must be above 0, not {value:g}")


@dataclass(frozen=True)
class Normal(Parametric):
    mean: float
    sd: float

    def check(self) -> None:
        require(self.sd >= 0, "sd", f"`sd` cannot be negative, and is {self.sd:g}")

    @property
    def varies(self) -> bool:
        return self.sd > 0

    def expectation(self) -> float:
        return self.mean

    def from_normal(self, z: Floats) -> Floats:
        return self.mean + self.sd * z

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr((x - self.mean) / self.sd))

    def standardised(self) -> tuple[Distribution, float, float]:
        return STANDARD_NORMAL, self.mean, self.sd


STANDARD_NORMAL = Normal(0.0, 1.0)


@dataclass(frozen=True)
class LogNormal(Normal):
    """`mean` and `sd` are those of the quantity itself, not of its logarithm."""

    def check(self) -> None:
        super().check()
        self.require_positive("mean")
        require(self.sd <= 100 * self.mean, "sd", "`sd` is over 100 times the mean, a tail that no sample can show")

    @property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    def from_normal(self, z: Floats) -> Floats:
        return self.mean * np.exp(self.log_sd * z - self.log_sd**2 / 2)

    def cdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(special.ndtr(np.log(np.maximum(x, 0) / self.mean) / self.log_sd + self.log_sd / 2))

    def standardised(self) -> tuple[Distribution, float, float]:
        # Rounded, so that inputs with one relative spread share a shape.
        return LogNormal(1.0, float(f"{self.sd / self.mean:.14g}")), 0.0, self.mean


@dataclass(frozen=True)
class Beta(Parametric):
    a: float
    b: float
    low: float = 0.0
    high: float = 1.0

    def check(self) -> None:
        self.require_positive("a", "b")
        require(self.low <= self.high, "low", f"`low` ({self.low:g}) is above `high` ({self.high:g})")
        require(math.isfinite(self.high - self.low), "high", "the range from `low` to `high` is too large a number")

    @property
    def varies(self) -> bool:
        return self.high > self.low

    def expectation(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)

    def from_normal(self, z: Floats) -> Floats:
        fraction = special.ndtr(z)
        if (self.a, self.b) != (1, 1):
            fraction = special.betaincinv(self.a, self.b, fraction)
        return np.asarray(self.low + (self.high - self.low) * fraction)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.betainc(self.a, self.b, np.clip((x - self.low) / (self.high - self.low), 0, 1)))

    def standardised(self) -> tuple[Distribution, float, float]:
        return Beta(self.a, self.b), self.low, self.high - self.low


def uniform(low: float, high: float) -> Beta:
    return Beta(1.0, 1.0, low, high)


@dataclass(frozen=True)
class Weibull(Parametric):
    shape: float
    scale: float

    def check(self) -> None:
        require(self.shape >= 0.1, "shape", f"`shape` must be at least 0.1, not {self.shape:g}")
        self.require_positive("scale")

    def expectation(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def from_normal(self, z: Floats) -> Floats:
        return np.asarray(self.scale * (-special.log_ndtr(-z)) ** (1 / self.shape))

    def cdf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(-np.expm1(-((np.maximum(x, 0) / self.scale) ** self.shape)))

    def standardised(self) -> tuple[Distribution, float, float]:
        return Weibull(self.shape, 1.0), 0.0, self.scale


@dataclass(frozen=True)
class Discrete(Distribution):
    """Distinct rising values, each with a positive probability. Build one with `discrete`."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    @property
    def varies(self) -> bool:
        return len(self.values) > 1

    @cached_property
    def thresholds(self) -> Floats:
        """The z at which the value steps up. Each comes from its nearer tail, which keeps rare values exact."""
        below = np.cumsum(self.probabilities)[:-1]
        above = np.cumsum(self.probabilities[::-1])[::-1][1:]
        return np.asarray(np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above)))

    @cached_property
    def _levels(self) -> Floats:
        return np.array(self.values)

    def expectation(self) -> float:
        return math.fsum(value * weight for value, weight in zip(self.values, self.probabilities, strict=True))

    def from_normal(self, z: Floats) -> Floats:
        return self._levels[np.searchsorted(self.thresholds, z)]

    def cdf(self, x: Floats) -> Floats:
        return np.append(0.0, np.cumsum(self.probabilities))[np.searchsorted(self._levels, x, side="right")]


def discrete(values: Floats, probabilities: Floats) -> Discrete:
    require(bool(np.all(probabilities >= 0)), "probabilities", "a probability cannot be negative")
    total = math.fsum(probabilities)
    require(
        abs(total - 1) <= PROBABILITY_SUM_TOLERANCE,
        "probabilities",
        f"the probabilities sum to {total:.8g}, not to 1",
        "write percentages with `%`" if abs(total - 100) < 0.1 else None,
    )
    levels, level_of = np.unique(values, return_inverse=True)
    weights = np.bincount(level_of, probabilities) / total
    return Discrete(tuple(levels[weights > 0].tolist()), tuple(weights[weights > 0].tolist()))


def empirical(observations: Floats) -> Discrete:
    """Each observation, equally likely."""
    return discrete(observations, np.full(len(observations), 1 / len(observations)))


def binomial(units: float, size: float, outage_rate: float) -> Discrete:
    """The capacity available from `units` independent units of `size`."""
    whole = units == int(units) and 1 <= units <= 100_000
    require(whole, "units", f"`units` must be a whole number from 1 to 100,000, not {units:g}")
    require(0 <= outage_rate <= 1, "FOR", f"`FOR` must be from 0 to 1, not {outage_rate:g}")
    return discrete(np.arange(units + 1) * size, binomial_weights(int(units), outage_rate))


def binomial_weights(units: int, outage_rate: float) -> Floats:
    """The probability that 0, 1, ... of the units work."""
    up = np.arange(units + 1)
    down = units - up
    log_ways = special.gammaln(units + 1) - special.gammaln(up + 1) - special.gammaln(down + 1)
    return np.asarray(np.exp(log_ways + special.xlog1py(up, -outage_rate) + special.xlogy(down, outage_rate)))
