"""The mean and the standard deviation, with their errors, after ever more of the samples: ten looks in each decade."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Flags
from ..questions.estimate import Estimate
from ..questions.expressions import Statistic
from ..questions.listing import OWN_UNIT, Drawing, Listing
from .moments import Moments
from .reducer import Reducer

_LOOKS = (10, 13, 16, 20, 25, 32, 40, 50, 63, 80)
_NAMES = ("mean", "sd")


def _look_after(count: int) -> int:
    decade: int = 10 ** max(len(str(count)) - 2, 0)
    return next(look * decade for look in (*_LOOKS, 100) if look * decade > count)


class Trace(Reducer):
    def begin(self, pilot: list[Any]) -> None:
        self._moments = Moments(self.resolution)
        self._looks: dict[int, list[Estimate]] = {}

    def _look(self) -> list[Estimate]:
        return [self._moments.result(Statistic(name, ())) for name in _NAMES]

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        number = self._moments.count + np.cumsum(counted)
        while (done := self._moments.count) < number[-1]:
            look = _look_after(done)
            self._moments.add(operands, counted & (number > done) & (number <= look))
            if self._moments.count == look:
                self._looks[look] = self._look()

    def result(self, statistic: Statistic) -> Listing:
        looks = self._looks | {self.count: self._look()}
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
