"""The output of a wind farm: a random speed w put through a piecewise linear power curve c(w).

The output is zero below the curve's first speed and above its last (the cut-out). It therefore does not rise with the
speed, and is drawn from its own distribution function, which is exact at every tabulated level y:

    F(y) = P(w outside the curve) + sum over segments of P(w in the part of the segment where c(w) <= y)

A flat segment gives an atom. Between levels, which lie 1/4096 of the largest output apart, F is taken as linear.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from ..arrays import Floats
from .distributions import Discrete, Distribution, discrete, require

_LEVELS = 4097

Curve = tuple[tuple[float, float], ...]  # (speed, output), by rising speed


@dataclass(frozen=True)
class WindOutput(Distribution):
    speed: Distribution
    curve: Curve

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Points (y, F) of the distribution function; each level comes twice, without and with its atom."""
        speeds, outputs = np.array(self.curve).T
        levels = np.union1d(np.linspace(0, outputs.max(), _LEVELS), outputs)
        reached = self.speed.cdf(speeds)
        atoms = np.zeros(len(levels))
        atoms[0] = reached[0] + 1 - reached[-1]
        spread = np.zeros(len(levels))
        for k, ((w0, y0), (w1, y1)) in enumerate(pairwise(self.curve)):
            if y0 == y1:
                atoms[np.searchsorted(levels, y0)] += reached[k + 1] - reached[k]
            else:
                crossing = self.speed.cdf(w0 + (w1 - w0) * np.clip((levels - y0) / (y1 - y0), 0, 1))
                spread += crossing - reached[k] if y1 > y0 else reached[k + 1] - crossing
        through = spread + np.cumsum(atoms)
        return np.repeat(levels, 2), np.maximum.accumulate(np.column_stack([through - atoms, through]).ravel())

    @property
    def varies(self) -> bool:
        low, high = self.from_normal(np.array([-7.0, 7.0]))
        return bool(high > low)

    def expectation(self) -> float:
        return float(np.trapezoid(*self._table))

    def from_normal(self, z: Floats) -> Floats:
        levels, cumulative = self._table
        return np.asarray(np.interp(special.ndtr(z), cumulative, levels))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, *self._table, left=0.0, right=1.0))


def linear_curve(rated: float, cut_in: float, rated_speed: float, cut_out: float) -> Curve:
    require(rated >= 0, "rated", f"`rated` cannot be negative, and is {rated:g}")
    require(0 <= cut_in < rated_speed, "cut_in", "`cut_in` must be at least 0 and below `rated_speed`")
    require(rated_speed < cut_out, "cut_out", "`cut_out` must be above `rated_speed`")
    return (cut_in, 0.0), (rated_speed, rated), (cut_out, rated)


def wind(speed: Distribution, curve: Curve) -> Distribution:
    require(len(curve) >= 2, "curve", "a power curve needs at least two points")
    speeds, outputs = np.array(curve).T
    require(bool(np.all(np.diff(speeds) > 0)), "curve", "the speeds of a power curve must rise from point to point")
    require(bool(np.all(outputs >= 0)), "curve", "the outputs of a power curve cannot be negative")
    if not speed.varies:
        speed = Discrete((speed.expectation(),), (1.0,))
    if isinstance(speed, Discrete):
        return discrete(np.interp(speed.values, speeds, outputs, left=0, right=0), np.array(speed.probabilities))
    return WindOutput(speed, curve)
