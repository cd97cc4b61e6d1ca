"""The mean and the standard deviation, with their errors, after ever more of the samples: ten looks in each decade."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..questions.estimate import Estimate
from ..questions.expressions import Statistic
from ..questions.listing import OWN_UNIT, Drawing, Listing
from .moments import Moments
from .reducer import batch_sums

_LOOKS = (10, 13, 16, 20, 25, 32, 40, 50, 63, 80)
_NAMES = ("mean", "sd")


def _look_after(count: int) -> int:
    decade: int = 10 ** max(len(str(count)) - 2, 0)
    return next(look * decade for look in (*_LOOKS, 100) if look * decade > count)


def _estimates(moments: Moments) -> list[Estimate]:
    return [moments.result(Statistic(name, ())) for name in _NAMES]


class Trace(Moments):
    """Looks fall at round numbers of samples drawn, for a run cannot know how many before it had a solution."""

    def clear(self) -> None:
        super().clear()
        self._looks: list[Moments] = []

    def _moments(self, by_batch: Floats) -> Moments:
        moments = Moments(self.resolution)
        moments.by_batch, moments._centre, moments._sums = by_batch.copy(), self._centre, self._sums.copy()
        moments.is_replicated = self.is_replicated
        return moments

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        done, number = self.position, self.position + np.arange(len(counted))
        while (look := _look_after(done)) <= number[-1] + 1:
            super().absorb(operands, counted & (number >= done) & (number < look))
            self._looks.append(self._moments(self.by_batch - batch_sums((counted & (number >= look))[None])[0]))
            done = look
        super().absorb(operands, counted & (number >= done))

    def combine(self, part: Self) -> None:
        for look in part._looks:
            self._looks.append(self._moments(self.by_batch - part.by_batch + look.by_batch))
            self._looks[-1].combine(look)
        super().combine(part)

    def result(self, statistic: Statistic) -> Listing:  # type: ignore[override]
        taken = [*(look for look in self._looks if look.count > 1), self._moments(self.by_batch)]
        looks = {look.count: _estimates(look) for look in taken}
        columns = {"samples": Estimate(np.array(list(looks), dtype=float))}
        for name, estimates in zip(_NAMES, zip(*looks.values(), strict=True), strict=True):
            columns[name] = Estimate(
                np.hstack([e.value for e in estimates]), np.vstack([e.influence for e in estimates])
            )
        # A mean may be a thousand times its sd; their distances from the final values can share an axis.
        columns |= {
            f"{name}_drift": replace(columns[name], value=columns[name].value - columns[name].value[-1])
            for name in _NAMES
        }
        return Listing(
            "after",
            tuple(map(str, looks)),
            columns,
            {name: OWN_UNIT for name in columns if name != "samples"},
            Drawing("samples", ("mean_drift", "sd_drift"), log_x=True, y_title="estimate less its final value"),
            ("a drift is the estimate less its final value, with that estimate's own error",),
        )
