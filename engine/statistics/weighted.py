"""The mean of a quantity, or the probability of an event, from weighted samples.

The samples come in two strata h: the plain ones, whose share is a_h = 1/4 by design, and the aimed ones. With y = x - c
for a typical value c, which for an event is the truth value that it usually has,

    mean = c + sum over h of a_h mean_h(w y)          variance = sum over h of a_h^2 var_h(w y) / n_h

The sum is not divided by that of the weights, so it is unbiased. Only where samples with no solution are left out is it
a ratio: it is then divided by the same sum of w over the solved samples.

The effective sample size of an answer is (sum |w y|)^2 / sum (w y)^2, and that of its error (sum (w y)^2)^2 /
sum (w y)^4. Where either is small, a few samples decide the answer, and heavier ones may be yet to come.
"""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..questions.estimate import BATCHES, Estimate, sampled
from ..questions.expressions import Statistic
from .probability import FEW_EVENTS
from .reducer import Reducer, batch_sums, centre_of

_PLAIN_ONE_IN = 4
PLAIN_SHARE = 1 / _PLAIN_ONE_IN
_SHARES = np.array([PLAIN_SHARE, 1 - PLAIN_SHARE])
_FEW_FOR_ERROR = 3


def is_plain(first: int, count: int) -> Flags:
    """Which of these samples are not aimed. They fall in every batch alike."""
    number = first + np.arange(count)
    return np.asarray((number + number // BATCHES) % _PLAIN_ONE_IN == 0)


def pooled_weights(weights: Floats, first: int, samples: int) -> Floats:
    """Weights for one plain mean over all `samples`, of which the plain ones may be a little off their share."""
    cycle = _PLAIN_ONE_IN * BATCHES
    plain = samples // cycle * BATCHES + int(is_plain(0, samples % cycle).sum())
    factors = _SHARES * samples / [plain, samples - plain]
    return np.asarray(weights * np.where(is_plain(first, len(weights)), *factors))


class WeightedMean(Reducer):
    """Its operands are x, the weights, which are 0 where a sample is left out, and which samples are plain."""

    def begin(self, pilot: list[Any]) -> None:
        x, weights, plain = pilot
        typical = x[:, (weights[0] > 0) & plain[0]]
        self._centre = centre_of(typical) if typical.size else np.zeros(len(x))

    def clear(self) -> None:
        rows = len(self._centre)
        self._drawn, self._weights = np.zeros((2, 2, BATCHES))  # [stratum, batch]
        self._terms = np.zeros((2, rows, BATCHES))
        self._products = np.zeros((2, 5, rows))  # the sums of w w, w w y, |w y|, (w y)^2 and (w y)^4
        self._moved = np.zeros((2, rows))  # the samples that left the centre by more than the solver's noise
        self._plain_kept = self._left_out = 0

    def combine(self, part: Self) -> None:
        for name in ("_drawn", "_weights", "_terms", "_products", "_moved", "_plain_kept", "_left_out"):
            setattr(self, name, getattr(self, name) + getattr(part, name))

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        x, (weights,), (plain,) = operands
        weights, strata = weights * counted, np.array([plain & counted, ~plain & counted])
        y = np.where(weights > 0, x - self._centre[:, None], 0.0)
        terms, moves = y * weights, self.varies(np.abs(y), self._centre[:, None])
        self._drawn += batch_sums(strata)
        self._weights += batch_sums(strata * weights)
        self._left_out += int(np.sum(counted & (weights == 0)))
        self._plain_kept += int(np.count_nonzero(weights[plain]))
        for h, members in enumerate(strata):
            self._moved[h] += np.count_nonzero(moves[:, members], axis=1)
            self._terms[h] += batch_sums(terms * members)
            w, own = weights[members], terms[:, members]
            squares = own * own
            for k, summand in enumerate((w[None] ** 2, own * w, np.abs(own), squares, squares * squares)):
                self._products[h, k] += summand.sum(axis=1)

    @property
    def kept_share(self) -> float:
        """The probability of the samples that were not left out."""
        return float(self._factors @ self._weights.sum(axis=1)) if self._left_out else 1.0

    @property
    def is_rare(self) -> Flags:
        """The rows that are nearly always 0, and leave it in too few plain samples for those to show every way."""
        is_zero = np.abs(self._centre) <= self.resolution
        return np.asarray(is_zero & self._moved.any(axis=0) & (self._moved[0] < FEW_EVENTS))

    @property
    def _factors(self) -> Floats:
        return np.asarray(_SHARES / np.maximum(self._drawn.sum(axis=1), 1))

    def result(self, statistic: Statistic) -> Estimate:
        counts, factors = self._drawn.sum(axis=1, keepdims=True), self._factors / self.kept_share
        offset = factors @ self._terms.sum(axis=2)
        about = offset * bool(self._left_out)  # a ratio's error is that of w (y - its mean)
        terms = self._terms - about[:, None] * self._weights[:, None]
        ww, wwy, sizes, squares, fourths = self._products.transpose(1, 0, 2)
        means = terms.sum(axis=2) / np.maximum(counts, 1)
        spread = np.maximum(squares - 2 * about * wwy + about**2 * ww - counts * means**2, 0)
        stderr = np.sqrt(factors**2 @ (spread * counts / np.maximum(counts - 1, 1)))
        pull = np.tensordot(factors, terms - means[:, :, None] * self._drawn[:, None], 1)
        sizes, squares, fourths = (each.sum(axis=0) for each in (sizes, squares, fourths))
        effective, for_error = sizes**2 / np.maximum(squares, 1e-300), squares**2 / np.maximum(fourths, 1e-300)
        value = self._centre + offset
        untrusted = (sizes > 0) & ((effective < FEW_EVENTS) | (for_error < _FEW_FOR_ERROR))
        if statistic.name != "P":
            untrusted &= self.is_rare | self.varies(stderr * np.sqrt(self.count), self._centre)
            estimate = replace(sampled(value, stderr, pull), untrusted=untrusted)
            return replace(estimate, effective=effective) if self.is_rare.any() else estimate
        estimate = replace(sampled(np.clip(value, 0, 1), stderr, pull), effective=effective)
        return self.distrusting(estimate, untrusted)

    def distrusting(self, estimate: Estimate, untrusted: Flags) -> Estimate:
        """Bound the unseen and the untrusted probabilities by the plain samples alone (Clopper and Pearson)."""
        assert estimate.effective is not None
        k, n, is_seen = self._moved[0], self._plain_kept, estimate.effective > 0
        untrusted = untrusted & is_seen & (k < FEW_EVENTS)
        bound = np.where(k < n, special.betaincinv(k + 1, np.maximum(n - k, 1), 0.95), 1.0)
        room = np.maximum(bound - np.abs(estimate.value - self._centre), 0) * (untrusted | ~is_seen)
        return replace(estimate, unseen=room * np.array([self._centre > 0, self._centre == 0]), untrusted=untrusted)
