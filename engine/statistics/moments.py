"""Mean, standard deviation, skewness and excess kurtosis, from sums of powers.

With z = (x - mean) / sd, each statistic's influence function is a polynomial in z. Its variance over the samples,
divided by n, is the squared standard error, whatever the distribution. With g and k the third and fourth moments of z:

    mean: sd z      sd: sd (z^2 - 1) / 2
    skewness: z^3 - 3 z - g - 3 g (z^2 - 1) / 2      kurtosis: z^4 - 4 g z - k - 2 k (z^2 - 1)
"""

from dataclasses import replace
from math import comb
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..kernels.power_sums import add_power_sums
from ..questions.estimate import BATCHES, Estimate
from ..questions.expressions import Statistic
from .reducer import Reducer, centre_of

# Where the fourth moment's relative error is above this, the 95 % intervals hold the truth in under 9 runs of 10.
_ROUGH_BEYOND = {"skewness": 0.12, "kurtosis": 0.08}


class Moments(Reducer):
    """For the mean and the standard deviation."""

    powers = 4

    def begin(self, pilot: list[Any]) -> None:
        self._centre = centre_of(pilot[0])

    def clear(self) -> None:
        self._sums = np.zeros((len(self._centre) * self.powers, BATCHES))

    def combine(self, part: Self) -> None:
        self._sums += part._sums

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        values = np.ascontiguousarray(operands[0], dtype=float).view()
        values.flags.writeable = False  # one type, and so one compilation, for every input
        add_power_sums(values, counted[None].astype(float), self._centre, self._sums, self.powers)

    def result(self, statistic: Statistic) -> Estimate:
        n = self.count
        if n < 2:
            raise StudyError("only one sample has a solution, which is too few for a statistic")
        if not np.isfinite(self._sums).all():
            raise StudyError("the values are too large for their moments to be computed")
        sums = self._sums.reshape(-1, self.powers, BATCHES)
        raw = [np.ones(len(sums)), *sums.sum(axis=2).T / n]
        offset = raw[1]
        # z^k as a polynomial in x - centre. Only the influence function is then needed batch by batch.
        sd = np.sqrt(np.maximum(raw[2] - offset**2, 0))
        scale = np.where(sd > 1e-30, sd, 1.0)
        in_raw = [[comb(k, j) * (-offset) ** (k - j) / scale**k for j in range(k + 1)] for k in range(len(raw))]
        moments: list[Any] = [sum(a * raw[j] for j, a in enumerate(power)) for power in in_raw]
        value, polynomial, least_variance = self._formula(statistic.name, self._centre + offset, sd, moments)
        terms = list(enumerate(polynomial))
        variance = sum(a * b * moments[i + j] for i, a in terms for j, b in terms)
        weights = np.array([sum(a * in_raw[i][j] for i, a in terms[j:]) for j in range(len(terms))])
        by_batch = np.outer(weights[0], self.by_batch) + np.einsum("jr,rjb->rb", weights[1:], sums[:, : len(terms) - 1])
        stderr = np.sqrt((np.maximum(variance, 0) + least_variance) / (n - 1))
        # A rare step is about sqrt(kurtosis) standard deviations high.
        grain = stderr * np.sqrt(np.maximum(moments[4], 0) / n)
        estimate = self.estimate(value, stderr, by_batch / n, grain)
        if statistic.name in ("mean", "sd"):
            return estimate
        varies = self.varies(sd, self._centre)
        if np.any(varies & (moments[8] > moments[4] ** 2 * (1 + n * _ROUGH_BEYOND[statistic.name] ** 2))):
            estimate = estimate.noting(
                f"a few extreme samples decide the {statistic.name}, so its error may be too small: take more samples"
            )
        if varies.all():
            return estimate
        undefined = replace(estimate, value=np.where(varies, value, np.nan))
        return undefined.noting(f"a quantity that does not vary has no {statistic.name}")

    def _formula(self, name: str, mean: Floats, sd: Floats, moments: list[Floats]) -> tuple[Floats, list[Any], Any]:
        """The value, the influence function's coefficients, and the next term of the variance where that matters."""
        n, third, fourth = self.count, moments[3], moments[4]
        if name == "mean":
            return mean, [0.0, sd], 0.0
        if name == "sd":
            # The first-order variance vanishes for a quantity with two equally likely values.
            return sd * np.sqrt(n / (n - 1)), [-sd / 2, 0.0, sd / 2], sd**2 / (2 * n)
        if name == "skewness":
            return third, [third / 2, -3.0, -1.5 * third, 1.0], 0.0
        return fourth - 3, [fourth, -4 * third, -2 * fourth, 0.0, 1.0], 0.0


class ShapeMoments(Moments):
    """For skewness and kurtosis, whose errors need moments up to the eighth."""

    powers = 8
