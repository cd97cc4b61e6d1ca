"""Pearson's correlation r of two quantities.

With u and w the two standardised, its influence function is u w - r (u^2 + w^2) / 2.
"""

from math import comb
from typing import Any, Self

import numpy as np

from ..arrays import Flags
from ..errors import StudyError
from ..questions.estimate import BATCHES, Estimate
from ..questions.expressions import Statistic
from .reducer import Reducer, batch_sums, centre_of

_POWERS = [(i, j) for i in range(5) for j in range(5 - i)]


class Correlation(Reducer):
    def begin(self, pilot: list[Any]) -> None:
        self._centres = [centre_of(operand) for operand in pilot]

    def clear(self) -> None:
        self._sums = {powers: np.zeros((max(map(len, self._centres)), BATCHES)) for powers in _POWERS}

    def combine(self, part: Self) -> None:
        for powers, sums in part._sums.items():
            self._sums[powers] += sums

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        x, y = (np.where(counted, v - centre[:, None], 0.0) for v, centre in zip(operands, self._centres, strict=True))
        x_power = counted[None].astype(float)
        for i in range(5):
            product = x_power
            for j in range(5 - i):
                self._sums[i, j] += batch_sums(product)
                product = product * y
            x_power = x_power * x

    def result(self, statistic: Statistic) -> Estimate:
        n = self.count
        if not all(np.isfinite(sums).all() for sums in self._sums.values()):
            raise StudyError("the values are too large for their correlation to be computed")
        dx, dy = (-self._sums[powers].sum(axis=1, keepdims=True) / n for powers in ((1, 0), (0, 1)))

        def central(i: int, j: int) -> Any:
            terms = ((a, b) for a in range(i + 1) for b in range(j + 1))
            return sum(comb(i, a) * comb(j, b) * dx ** (i - a) * dy ** (j - b) * self._sums[a, b] for a, b in terms)

        sd_x, sd_y = (np.sqrt(np.maximum(central(*powers).sum(axis=1) / n, 0)) for powers in ((2, 0), (0, 2)))
        varies = self.varies(sd_x, self._centres[0]) & self.varies(sd_y, self._centres[1])
        scale_x, scale_y = (np.where(varies, sd, 1.0)[:, None] for sd in (sd_x, sd_y))
        standard = {(i, j): central(i, j) / (scale_x**i * scale_y**j) for i, j in _POWERS}
        m = {powers: sums.sum(axis=1) / n for powers, sums in standard.items()}
        r = np.clip(m[1, 1], -1, 1)
        variance = m[2, 2] - r * (m[3, 1] + m[1, 3]) + r**2 / 4 * (m[4, 0] + 2 * m[2, 2] + m[0, 4])
        by_batch = standard[1, 1] - r[:, None] / 2 * (standard[2, 0] + standard[0, 2])
        stderr = np.sqrt(np.maximum(variance, 0) / n)
        estimate = self.estimate(np.where(varies, r, np.nan), stderr, by_batch / n, 2 * stderr / np.sqrt(n))
        return estimate if varies.all() else estimate.noting("a quantity that does not vary has no correlation")
