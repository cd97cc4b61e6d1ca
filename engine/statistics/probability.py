"""The probability of an event: k / n, with the standard error sqrt(p (1 - p) / n).

An event never seen in n samples has the one-sided 95 % bound 1 - 0.05^(1/n), about 3 / n.
"""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import special

from ..arrays import Flags
from ..errors import counted
from ..questions.estimate import BATCHES, Estimate
from ..questions.expressions import Statistic
from .reducer import Reducer, batch_sums

FEW_EVENTS = 10  # below this, the value plus or minus two standard errors is no 95 % interval


class Probability(Reducer):
    def begin(self, pilot: list[Any]) -> None:
        self._rows = len(pilot[0])

    def clear(self) -> None:
        self._events = np.zeros((self._rows, BATCHES))

    def combine(self, part: Self) -> None:
        self._events += part._events

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        self._events += batch_sums(np.logical_and(operands[0], counted))

    def result(self, statistic: Statistic) -> Estimate:
        n, events = self.count, self._events.sum(axis=1)
        p = events / n
        estimate = self.estimate(p, np.sqrt(p * (1 - p) / n), (self._events - np.outer(p, self.by_batch)) / n, 1 / n)
        bound = -np.expm1(np.log(0.05) / n)
        estimate = replace(estimate, unseen=bound * np.array([events == n, events == 0]))
        rarer = np.minimum(events, n - events)
        if not np.any((rarer > 0) & (rarer < FEW_EVENTS)):
            return estimate
        if len(p) > 1:
            return estimate.noting(f"some rows rest on fewer than {FEW_EVENTS} samples, so their errors are rough")
        k = int(events[0])
        low, high = special.betaincinv([k, k + 1], [n - k + 1, n - k], [0.025, 0.975])  # Clopper and Pearson
        digits = 2 if 2 * k < n else len(str(n)) + 1
        return estimate.noting(
            f"seen in {k:,} of {counted(n, 'sample')}: the 95 % interval is {low:.{digits}g} to {high:.{digits}g}"
        )
