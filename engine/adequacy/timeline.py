"""A profile as weighted levels: over time, over the daily peaks, and over its turning points.

Rising load begins a loss sum over t of max(P(t + 1) - P(t), 0) times, with P(t) the probability of loss in hour t.
P rises with the level, so that sum is the sum of P at the profile's peaks, less its sum at the troughs.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..model.common_cause import HOURS_IN_YEAR
from ..studies.indices import HOURS_OF_A_YEAR, LoadProfile

_DAYS_OF_A_YEAR = range(364, 367)


@dataclass(frozen=True)
class Levels:
    values: Floats
    weights: Floats
    half_ranges: Floats | None = None  # on a sloping curve: how far the level runs to either side of each value
    are_turns: bool = False  # the weights are signed, and change sign if the load does

    def subdivided(self, count: int) -> "Levels":
        """A sloping curve as about this many steps."""
        assert self.half_ranges is not None
        each = max(count // len(self.values), 1)
        values = self.values[:, None] + np.outer(self.half_ranges, (2 * np.arange(each) + 1) / each - 1)
        return Levels(values.ravel(), np.repeat(self.weights / each, each))


def _merged(values: Floats, weights: Floats, are_turns: bool = False) -> Levels:
    distinct, copy_of = np.unique(values, return_inverse=True)
    summed = np.asarray(np.bincount(copy_of, weights), dtype=float)
    kept = (summed != 0) | (distinct == distinct[-1])
    return Levels(distinct[kept], summed[kept], are_turns=are_turns)


class Timeline:
    def __init__(self, profile: LoadProfile | None) -> None:
        self.noun = profile.noun if profile else None
        self._levels = np.array(profile.levels if profile else [1.0])
        self._shares = np.array(profile.shares if profile else [1.0])
        count = len(self._levels)
        is_year = self.noun == "hour" and count in HOURS_OF_A_YEAR
        self.hours = float(count) if is_year else HOURS_IN_YEAR  # in its year
        self.days = float(count) if self.noun == "day" and count in _DAYS_OF_A_YEAR else self.hours / 24
        self.has_daily_peaks = self.noun in (None, "day") or (self.noun == "hour" and count % 24 == 0)

    def over_time(self) -> Levels:
        if self.noun != "slice":
            return _merged(self._levels, self._shares)
        # The slices of a duration curve come in pairs of equal length, each pair on one straight piece.
        first, second = self._levels[::2], self._levels[1::2]
        return Levels((first + second) / 2, 2 * self._shares[::2], np.abs(first - second))

    def daily_peaks(self) -> Levels:
        peaks = self._levels.reshape(-1, 24).max(axis=1) if self.noun == "hour" else self._levels
        return _merged(peaks, np.full(len(peaks), 1 / len(peaks)))

    def turns(self) -> Levels:
        """Weighted per hour. The profile's last hour is followed by its first."""
        rises_to = (self._levels > np.roll(self._levels, 1)).astype(float)
        return _merged(self._levels, (rises_to - np.roll(rises_to, -1)) / len(self._levels), are_turns=True)
