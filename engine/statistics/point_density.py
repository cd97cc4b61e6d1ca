"""The density of x at one point a, as the mean of an Epanechnikov kernel: 3/4 (1 - u^2) / h for u = (x - a) / h in ±1.

The half-width h = 0.7 spread n^(-1/5) is under a third of the one that minimises the total error for a normal x. The
smoothing bias, which no standard error shows, is then small beside the sampling error, which it does show.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Flags
from ..questions.estimate import Estimate
from ..questions.expressions import Statistic
from .moments import Moments


class PointDensity(Moments):
    """Its operands are x and a."""

    uses_replicates = False  # a smaller error would no longer hide the bias

    def __init__(self, resolution: float, planned_samples: int) -> None:
        super().__init__(resolution)
        self._planned_samples = planned_samples

    def begin(self, pilot: list[Any]) -> None:
        x = np.broadcast_arrays(*pilot)[0].astype(float)
        sd, between_quartiles = x.std(axis=1), np.subtract(*np.quantile(x, [0.75, 0.25], axis=1)) / 1.349
        spread = np.where(self.varies(between_quartiles, x[:, 0]), np.minimum(sd, between_quartiles), sd)
        ties = np.diff(np.sort(x, axis=1), axis=1) <= self.resolution
        self._has_atoms = bool(np.any(ties.sum(axis=1) > 0.05 * x.shape[1]))
        self._is_defined = self.varies(spread, x[:, 0])
        self._half_width = 0.7 * np.where(self._is_defined, spread, 1.0)[:, None] * self._planned_samples**-0.2
        super().begin([np.zeros_like(x)])

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        u = np.where(counted, np.subtract(operands[0], operands[1], dtype=float), 0.0) / self._half_width
        super().absorb([0.75 * np.maximum(1 - u * u, 0) / self._half_width], counted)

    def result(self, statistic: Statistic) -> Estimate:
        estimate = super().result(replace(statistic, name="mean"))
        bound = 3 / self.count / (2 * self._half_width[:, 0]) * (estimate.value == 0)
        value = np.where(self._is_defined, estimate.value, np.nan)
        estimate = replace(estimate, value=value, unseen=np.array([np.zeros_like(bound), bound]))
        window = f"±{self._half_width[0, 0]:.2g}" if len(value) == 1 else "a narrow window"
        notes = [f"approximate: a density from samples is smoothed over {window}"]
        if self._has_atoms or not self._is_defined.all():
            notes.append("the quantity has atoms, at which it has no density: `density` lists them")
        return estimate.noting(*notes)
