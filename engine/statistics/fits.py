"""The usual families fitted to the samples of a quantity, and tail probabilities read from the best of them.

The error of such a probability is a jackknife's: the family is fitted again without each batch in turn. It measures
the sampling of the parameters, and says nothing of whether the family holds beyond the samples.
"""

from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..errors import StudyError
from ..questions.estimate import BATCHES, Estimate, Result
from ..questions.expressions import Statistic
from ..questions.listing import OWN_UNIT, Drawing, Listing
from .families import FAMILIES
from .goodness import REJECTED_BELOW, REPLICATES, Fit, ranked_fits
from .reducer import Reducer

MOST_SAMPLES = 100_000
FEWEST_SAMPLES = 50


class Fits(Reducer):
    """Its operands are x and, for a tail, the value at which it is read."""

    def begin(self, pilot: list[Any]) -> None:
        self._at = float(pilot[-1][0, 0])
        self._room = MOST_SAMPLES

    def clear(self) -> None:
        self._x, self._batch = np.zeros(0), np.zeros(0, dtype=np.intp)
        self._ranked: list[Fit] = []

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        taken = np.flatnonzero(counted)
        self._keep(operands[0][0, taken], taken % BATCHES)

    def combine(self, part: Self) -> None:
        self._keep(part._x, part._batch)

    def _keep(self, x: Floats, batch: Indices) -> None:
        if taken := min(len(x), self._room):
            self._x, self._batch = np.append(self._x, x[:taken]), np.append(self._batch, batch[:taken])
            self._room, self._ranked = self._room - taken, []

    def result(self, statistic: Statistic) -> Result:
        if not self._ranked:
            self._require_density()
            self._ranked = ranked_fits(self._x)
        result = self._listing() if statistic.name == "fits" else self._tail(statistic.name == "fitted_exceedance")
        return result.noting(f"fitted to the first {MOST_SAMPLES:,} samples") if self.count > MOST_SAMPLES else result

    def _require_density(self) -> None:
        x = np.sort(self._x)
        if len(x) < FEWEST_SAMPLES:
            raise StudyError(f"a fit needs at least {FEWEST_SAMPLES} samples, and there are {len(x)}")
        if not np.abs(x).max() < 1e100:
            raise StudyError("the values are too large to be fitted")
        if not self.varies(x.std(keepdims=True), x[:1]):
            raise StudyError("the quantity does not vary, so no distribution fits it")
        run = max(len(x) // 100, 5)
        if np.any(x[run:] - x[:-run] <= min(self.resolution, 1e-4 * x.std())):
            raise StudyError("the quantity has atoms, which no continuous family fits", "`density` lists them")

    def _listing(self) -> Listing:
        fits = self._ranked
        columns = {name: np.array([getattr(fit, name) for fit in fits]) for name in ("ks", "ks_p", "chi2", "chi2_p")}
        columns |= dict(
            zip(("location", "scale", "shape", "shape2"), np.array([f.parameters for f in fits]).T, strict=True)
        )
        if np.isnan(columns["shape2"]).all():
            del columns["shape2"]
        notes = [
            f"approximate: the p-values allow for the fitted parameters by {REPLICATES:,} simulated fits, "
            f"so the least is {1 / (REPLICATES + 1):g}"
        ]
        if fits[0].is_rejected:
            notes.append(f"no family fits: the tests reject each at the {100 * REJECTED_BELOW:g} % level")
        return Listing(
            "family",
            tuple(fit.name for fit in fits),
            {name: Estimate(values) for name, values in columns.items()},
            {"location": OWN_UNIT, "scale": OWN_UNIT},
            Drawing(None, ("ks",)),
            tuple(notes),
        )

    def _tail(self, upper: bool) -> Estimate:
        best, x, at = self._ranked[0], self._x, self._at
        family = FAMILIES[best.name]
        value = float(family.tail(at, best.parameters, upper))
        without: Floats = np.hstack([family.tail(at, family.fit(x[self._batch != k]), upper) for k in range(BATCHES)])
        influence = (without.mean() - without) * np.sqrt(1 - 1 / BATCHES)
        seen = int(np.sum((x > at) == upper))
        notes = [
            f"extrapolation: read from a fitted `{best.name}` distribution, whose tail may not be the quantity's; "
            f"the error is that of its parameters alone, and {seen:,} of the {len(x):,} samples lie there"
        ]
        others = [float(FAMILIES[f.name].tail(at, f.parameters, upper)) for f in self._ranked if not f.is_rejected]
        if not others:
            notes.append(f"warning: the tests reject even this best fit, with p = {best.p:g}")
        elif len(others) > 1:
            notes.append(f"the {len(others)} families that pass the tests give {min(others):.2g} to {max(others):.2g}")
        if value in (0, 1):
            notes.append("warning: the value lies beyond the range of the fit, which need not be that of the quantity")
        return Estimate(np.array([value]), influence[None], notes=tuple(notes))
