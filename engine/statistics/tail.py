"""Exact sample quantiles and conditional values at risk, without keeping the samples.

The quantile at level p is the sample of rank ceil(n p). The rank that the true quantile has among n samples has the
standard deviation s = sqrt(n p (1 - p)), so only samples within a few s of that rank can ever become the answer. Those
are kept; the ones further out in the tail are summed, and ties with the window's two edges are counted. Two
summaries merge on the overlap of their windows.

The standard error is the distance between the samples 1.96 s ranks to either side, over 2 * 1.96. On an atom the
quantile can only be wrong by a whole step, so there it is the distance to the farther of the two, over 1.96. With y = x
for a lower tail and y = -x for an upper one, q the quantile of y and a the tail's probability,

    cvar = q + mean(min(y - q, 0)) / a

which takes just the needed part of an atom at q (Rockafellar and Uryasev).
"""

import math
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..questions.estimate import BATCHES, Z_95, Estimate
from ..questions.expressions import Statistic
from .probability import FEW_EVENTS
from .reducer import Reducer, batch_sums, centre_of

_WINDOW_SDS = 8
_WINDOW_RANKS = 40


def _drifted() -> StudyError:
    return StudyError("the quantile drifted out of the samples that were kept", "run it with another `seed`")


class Tail(Reducer):
    def __init__(self, resolution: float, level: float) -> None:
        super().__init__(resolution)
        self._level = level
        self._sign = 1.0 if level < 0.5 else -1.0
        self._share = min(level, 1 - level)

    def begin(self, pilot: list[Any]) -> None:
        rows = len(pilot[0])
        self._centre = self._sign * centre_of(pilot[0])[:, None]
        self._low, self._high = np.full((rows, 1), -np.inf), np.full((rows, 1), np.inf)

    def clear(self) -> None:
        rows = len(self._centre)
        self._beyond = np.zeros((3, rows, BATCHES))  # sums of (y - centre)^0, ^1 and ^2 below the window
        self._at_low, self._at_high = np.zeros((2, rows, BATCHES))
        self._kept = np.full((rows, 0), np.nan)
        self._kept_batch = np.zeros((rows, 0), dtype=np.uint8)
        self._filled = np.zeros(rows, dtype=np.intp)
        self._narrow_at = 256

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        y = np.where(counted, self._sign * operands[0], np.nan)
        below = y < self._low
        distance = np.where(below, y - self._centre, 0.0)
        self._beyond += [batch_sums(below), batch_sums(distance), batch_sums(distance * distance)]
        self._at_low += batch_sums(y == self._low)
        self._at_high += batch_sums(y == self._high) * (self._high > self._low)
        self._keep(y, np.broadcast_to(np.arange(y.shape[1]) % BATCHES, y.shape))
        self._narrow()

    def combine(self, part: Self) -> None:
        low, high = np.maximum(self._low, part._low), np.minimum(self._high, part._high)
        if np.any(low > high):
            raise _drifted()
        self._restrict(low, high)
        part._restrict(low, high)
        self._beyond += part._beyond
        self._at_low += part._at_low
        self._at_high += part._at_high
        self._keep(part._kept, part._kept_batch)
        self._narrow()

    def _keep(self, y: Floats, batch: Any) -> None:
        rows, columns = np.nonzero((y > self._low) & (y < self._high))
        added = np.bincount(rows, minlength=len(y))
        missing = int((self._filled + added).max()) - self._kept.shape[1]
        if missing > 0:
            widen = ((0, 0), (0, missing + self._kept.shape[1] // 4))
            self._kept = np.pad(self._kept, widen, constant_values=np.nan)
            self._kept_batch = np.pad(self._kept_batch, widen)
        places = np.arange(len(rows)) + (self._filled - (np.cumsum(added) - added))[rows]
        self._kept[rows, places], self._kept_batch[rows, places] = y[rows, columns], batch[rows, columns]
        self._filled += added

    def _window_sums(self, weight: Any) -> Floats:
        """The sum of `weight(y)` over the window, edges included, by row and batch. `weight` must be 0 for NaN."""
        rows = len(self._kept)
        slots = (BATCHES * np.arange(rows)[:, None] + self._kept_batch).ravel()
        sums = np.bincount(slots, np.ravel(weight(self._kept)), rows * BATCHES).reshape(rows, BATCHES).astype(float)
        for edge, ties in ((self._low, self._at_low), (self._high, self._at_high)):
            sums += ties * weight(np.where(np.isfinite(edge), edge, np.nan))
        return sums

    def _sums_below(self, edge: Floats) -> Floats:
        """The sums of (y - centre)^0, ^1 and ^2 over all samples below a value in the window."""
        within = [self._window_sums(lambda y, k=k: np.where(y < edge, (y - self._centre) ** k, 0.0)) for k in range(3)]
        return np.asarray(self._beyond + within)

    def _at_ranks(self, *ranks: int) -> list[Floats]:
        """The samples of these ranks, from 1; the nearer edge for a rank outside the window."""
        ordered = np.hstack([self._low, np.sort(self._kept, axis=1), self._high])
        ordered[np.arange(len(ordered)), self._filled + 1] = self._high[:, 0]
        before = (self._beyond[0] + self._at_low).sum(axis=1).astype(np.intp)
        places = (np.clip(rank - before, 0, self._filled + 1) for rank in ranks)
        return [np.take_along_axis(ordered, place[:, None], axis=1) for place in places]

    def _rank_and_sd(self) -> tuple[int, float]:
        n = self.count
        rank = max(math.ceil(n * self._level - 1e-9), 1)
        return rank if self._sign > 0 else n + 1 - rank, math.sqrt(n * self._level * (1 - self._level))

    def _narrow(self) -> None:
        if self._filled.max() > self._narrow_at:
            rank, sd = self._rank_and_sd()
            reach = int(_WINDOW_SDS * sd) + _WINDOW_RANKS
            self._restrict(*self._at_ranks(rank - reach, rank + reach))
            self._narrow_at = 256 + int(1.5 * self._filled.max())

    def _restrict(self, low: Floats, high: Floats) -> None:
        """Shrink the window to these edges, which lie within it."""
        if np.array_equal(low, self._low) and np.array_equal(high, self._high):
            return
        self._beyond, self._at_low, self._at_high = (
            self._sums_below(low),
            self._window_sums(lambda y: y == low),
            self._window_sums(lambda y: y == high) * (high > low),
        )
        kept, batch = self._kept, self._kept_batch
        self._low, self._high, self._kept, self._kept_batch = low, high, kept[:, :0], batch[:, :0]
        self._filled[:] = 0
        self._keep(kept, batch)

    def result(self, statistic: Statistic) -> Estimate:
        n, (rank, sd) = self.count, self._rank_and_sd()
        before = self._beyond[0].sum(axis=1)
        if np.any(rank <= before) or np.any(rank > before + (self._at_low + self._at_high).sum(axis=1) + self._filled):
            raise _drifted()
        reach = max(round(Z_95 * sd), 1)
        first, last = max(rank - reach, 1), min(rank + reach, n)
        lower, quantile, upper, previous, following = self._at_ranks(first, rank, last, rank - 1, rank + 1)
        count, linear, square = self._sums_below(quantile)
        if statistic.name == "quantile":
            stderr = (upper - lower)[:, 0] * sd / max(last - first, 1)
            on_atom = ((previous == quantile) | (following == quantile))[:, 0]
            stderr = np.where(on_atom, np.maximum(upper - quantile, quantile - lower)[:, 0] / Z_95, stderr)
            value, by_batch = quantile[:, 0], count.sum(axis=1, keepdims=True) / n * self.by_batch - count
            pull = by_batch * np.where(stderr > 0, stderr / sd, 1.0)[:, None]
            grain = np.where(on_atom, stderr / 1.5, stderr / sd)  # no design makes a step smaller
        else:
            offset = quantile - self._centre
            shortfall = linear - offset * count
            mean = shortfall.sum(axis=1) / n
            variance = (square - 2 * offset * linear + offset**2 * count).sum(axis=1) / n - mean**2
            value, stderr = quantile[:, 0] + mean / self._share, np.sqrt(np.maximum(variance, 0) / n) / self._share
            pull, grain = (shortfall - np.outer(mean, self.by_batch)) / (n * self._share), stderr / sd
        estimate = self.estimate(self._sign * value + 0.0, stderr, self._sign * pull, grain)
        if n * self._share >= FEW_EVENTS - 1e-9:
            return estimate
        return estimate.noting(
            f"fewer than {FEW_EVENTS} samples lie beyond the {100 * self._level:.10g} % quantile, so it and its error "
            f"are unreliable: take at least {math.ceil(FEW_EVENTS / self._share - 1e-6):,} samples"
        )
