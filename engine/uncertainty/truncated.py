"""A normal distribution cut to a range.

With a and b the ends in standard deviations from the uncut mean, Z = Phi(b) - Phi(a) and phi the normal density:

    F(x) = (Phi(u) - Phi(a)) / Z for u = (x - mean) / sd        expectation = mean + sd (phi(a) - phi(b)) / Z
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from .distributions import Distribution, Normal, require

_LEAST_KEPT = 1e-9


@dataclass(frozen=True)
class TruncatedNormal(Distribution):
    """`mean` and `sd` are those of the normal before it is cut. Build one with `truncated` or `central`."""

    mean: float
    sd: float
    a: float
    b: float

    @property
    def kept(self) -> float:
        # Taken from the nearer tail, which keeps its digits.
        low, high = (-self.b, -self.a) if self.a > 0 else (self.a, self.b)
        return float(special.ndtr(high) - special.ndtr(low))

    def expectation(self) -> float:
        heights = [math.exp(-end * end / 2) / math.sqrt(2 * math.pi) for end in (self.a, self.b)]
        return self.mean + self.sd * (heights[0] - heights[1]) / self.kept

    def from_normal(self, z: Floats) -> Floats:
        below = special.ndtr(self.a) + self.kept * special.ndtr(z)
        above = special.ndtr(-self.b) + self.kept * special.ndtr(-z)
        u = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
        return np.asarray(self.mean + self.sd * np.clip(u, self.a, self.b))

    def cdf(self, x: Floats) -> Floats:
        u = np.clip((x - self.mean) / self.sd, self.a, self.b)
        mass = special.ndtr(-self.a) - special.ndtr(-u) if self.a > 0 else special.ndtr(u) - special.ndtr(self.a)
        return np.asarray(mass / self.kept)

    def standardised(self) -> tuple[Distribution, float, float]:
        return TruncatedNormal(0.0, 1.0, self.a, self.b), self.mean, self.sd


def truncated(normal: Normal, low: float, high: float) -> Distribution:
    require(low < high, "low", f"`low` ({low:g}) must be below `high` ({high:g})")
    if not normal.varies:
        require(low <= normal.mean <= high, "mean", "with no spread, the mean must lie between `low` and `high`")
        return normal
    cut = TruncatedNormal(normal.mean, normal.sd, (low - normal.mean) / normal.sd, (high - normal.mean) / normal.sd)
    require(cut.kept >= _LEAST_KEPT, "low" if cut.a > 0 else "high", "almost none of the normal lies within this range")
    return cut


def central(normal: Normal, share: float) -> Distribution:
    """The normal, cut to the central range that holds this share of it."""
    require(_LEAST_KEPT <= share <= 1, "central", "`central` must be above 0 and at most 100 %")
    if share == 1 or not normal.varies:
        return normal
    end = -float(special.ndtri((1 - share) / 2))
    return TruncatedNormal(normal.mean, normal.sd, -end, end)
