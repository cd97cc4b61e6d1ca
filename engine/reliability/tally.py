"""Means over states, with what is known of their errors.

Enumerated, the mean of x is the sum of p x, and the states left out can add at most their probability times the largest
x. Sampled n times with the weights w, it is c + sum(w (x - c)) / n, which is unbiased for any c that is known
beforehand. With c the value in the intact state, the spread of the weights adds nothing where x seldom leaves it.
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

    @property
    def effective(self) -> float:
        """Kish's effective sample size."""
        return self.total**2 / self.squares


class Tally:
    """The sums of an array of values. States in which they are all 0 need not be added."""

    def __init__(self, shape: tuple[int, ...], weights: Weights, is_sampled: bool) -> None:
        self._weights, self._is_sampled = weights, is_sampled
        self._sum = np.zeros(shape)
        self._by_batch = np.zeros((BATCHES if is_sampled else 0, *shape))
        self._first, self._second, self._sizes, self.events = np.zeros((4, *shape))

    def add(self, values: Floats, weights: Floats, batch: Indices) -> None:
        self._sum += np.tensordot(weights, values, 1)
        if self._is_sampled:
            self._by_batch += np.tensordot((batch == np.arange(BATCHES)[:, None]) * weights, values, 1)
            self._first += np.tensordot(weights**2, values, 1)
            self._second += np.tensordot(weights**2, values**2, 1)
            self._sizes += np.tensordot(weights, np.abs(values), 1)
            self.events += np.count_nonzero(values, axis=0)

    def merge(self, part: "Tally") -> None:
        """Their weights are merged by whoever owns those."""
        self._sum += part._sum
        self._by_batch += part._by_batch
        self._first += part._first
        self._second += part._second
        self._sizes += part._sizes
        self.events += part.events

    @property
    def effective_events(self) -> Floats:
        """The number of equal terms that would be as precise as those that are not 0."""
        return np.asarray(self._sizes**2 / np.maximum(self._second, 1e-300))

    def mean(self, at: tuple[int, ...], intact: "Tally | None") -> Estimate:
        """Of the values at this index, which leaves their last axis. Sampling needs those of the `intact` state."""
        if intact is None:
            return Estimate(self._sum[at].copy())
        weights, second, centre, n = self._weights, self._second[at], intact._sum[at], self._weights.count
        offset = (self._sum[at] - centre * weights.total) / n
        spread = second - 2 * centre * self._first[at] + centre**2 * weights.squares - n * offset**2
        spread = np.where(spread > 1e-12 * second, spread, 0.0)
        drawn = (n - np.arange(BATCHES) + BATCHES - 1) // BATCHES
        pull = np.moveaxis(self._by_batch, 0, -1)[at] - np.outer(centre, weights.by_batch) - np.outer(offset, drawn)
        return sampled(centre + offset, np.sqrt(spread / (n * (n - 1))), pull)
