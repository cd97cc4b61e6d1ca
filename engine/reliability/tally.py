"""Means over states, with what is known of their errors.

Enumerated, the mean of x is the sum of p x, and the states left out can add at most their probability times the largest
x. Sampled with the weights w, it is m = sum(w x) / sum(w), with the variance sum(w^2 (x - m)^2) / sum(w)^2.
"""

import math

import numpy as np

from ..arrays import Floats, Indices
from ..questions.estimate import BATCHES, Estimate, sampled

FEW_EVENTS = 30  # a standard error that rests on fewer samples is itself uncertain


class Weights:
    """The sums over all states, with and without a loss."""

    def __init__(self) -> None:
        self.count = 0
        self.by_batch = np.zeros(BATCHES)
        self.squares = 0.0
        self._sums: list[float] = []

    def add(self, weights: Floats) -> Indices:
        """Gives the batch of each state."""
        batch = (self.count + np.arange(len(weights))) % BATCHES
        self.count += len(weights)
        self.by_batch += np.bincount(batch, weights, BATCHES)
        self.squares += float(weights @ weights)
        self._sums.append(float(weights.sum()))
        return batch

    def merge(self, part: "Weights") -> None:
        self.count += part.count
        self.by_batch += part.by_batch
        self.squares += part.squares
        self._sums.append(part.total)

    @property
    def total(self) -> float:
        return math.fsum(self._sums)


class Tally:
    """The sums of an array of values. States in which they are all 0 need not be added."""

    def __init__(self, shape: tuple[int, ...], weights: Weights, is_sampled: bool) -> None:
        self._weights, self._is_sampled = weights, is_sampled
        self._sum = np.zeros(shape)
        self._by_batch = np.zeros((BATCHES if is_sampled else 0, *shape))
        self._first, self._second, self.events = np.zeros((3, *shape))

    def add(self, values: Floats, weights: Floats, batch: Indices) -> None:
        self._sum += np.tensordot(weights, values, 1)
        if self._is_sampled:
            self._by_batch += np.tensordot((batch == np.arange(BATCHES)[:, None]) * weights, values, 1)
            self._first += np.tensordot(weights**2, values, 1)
            self._second += np.tensordot(weights**2, values**2, 1)
            self.events += np.count_nonzero(values, axis=0)

    def merge(self, part: "Tally") -> None:
        """Their weights are merged by whoever owns those."""
        self._sum += part._sum
        self._by_batch += part._by_batch
        self._first += part._first
        self._second += part._second
        self.events += part.events

    def mean(self, *at: int) -> Estimate:
        """Of the values at this index, which leaves their last axis."""
        if not self._is_sampled:
            return Estimate(self._sum[at].copy())
        weights, second = self._weights, self._second[at]
        mean = self._sum[at] / weights.total
        spread = second - 2 * mean * self._first[at] + mean**2 * weights.squares
        spread = np.where(spread > 1e-12 * second, spread, 0.0) * weights.count / (weights.count - 1)
        pull = np.moveaxis(self._by_batch, 0, -1)[at] - mean[:, None] * weights.by_batch
        return sampled(mean, np.sqrt(spread) / weights.total, pull)
