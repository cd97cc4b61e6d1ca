"""Quantities that are linear in the inputs: y = centre + sum of a_j (x_j - mean_j).

Cumulants of independent inputs add: k_n(y) = sum of a_j^n k_n(x_j). The whole distribution comes from a series in
those cumulants, or by convolution.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..network.schedule import Scheduler
from ..network.state import State
from ..questions.expressions import Quantity
from ..questions.operations import Arithmetic
from ..questions.quantities import Origin, spec_of
from ..questions.sample_values import resolution
from ..stability.checks import STABILITY_NAMES
from ..stability.slopes import Slopes
from .convolved import convolved
from .dependence import InputMoments, Tabulated
from .forms import Cumulants, Form, Laws, Model, States, joined
from .law import Law
from .marginals import Marginal, Term, cumulants_of
from .networks import Linearisation
from .sensitivities import Sensitivities
from .series import from_cumulants

_MOST_STATES, _NOTABLE_SHARE = 32, 0.03
_NOISE = 1e-4  # an input that moves a quantity by less than this share of its resolution does not move it
_PRODUCT = (
    "approximate: a product of random inputs, such as `p` times `scale` or times the units available, is linearised"
)
_SHARES = "approximate: generators that share the balance can fail, and their shares are linearised"
_BUS_TYPES = "a generator with no unit left still holds its voltage here; in `montecarlo` it does not"
_UNSERVED = "approximate: a load that is cut off counts by the sign of its mean"
_QUASI_RANDOM = (
    "approximate: correlated inputs that are not normal are summed at a fixed set of quasi-random points, "
    "which cannot show probabilities below about 0.001; `montecarlo` can"
)


class LinearModel(Model):
    def __init__(
        self,
        scheduler: Scheduler,
        linearisation: Linearisation,
        dc: bool,
        note: str | None,
        series_order: int | None,
        base: State | None = None,
    ) -> None:
        """`note` goes with all that the network decides. Without a `series_order`, distributions are convolved.

        `base` is the AC solution at the means, which questions on stability need.
        """
        self.network, self.dc, self.columns = scheduler.network, dc, len(scheduler.inputs)
        self._series_order = series_order
        self._inputs = InputMoments(scheduler.inputs, self.network.grid.correlations)
        if series_order is None and not self._inputs.is_normal.all():
            self.most_rows = 32  # each may hold a grid of a few megabytes
        self._sensitivities = Sensitivities(scheduler, linearisation)
        self._stability = base and Slopes(scheduler, base, self._inputs.sd)
        failing = self._sensitivities.failing
        self._network_notes = [note] if note else []
        if np.any(failing & (self.network.column("generator", "share") > 0)):
            self._network_notes.append(_SHARES)
        if not dc and np.any(failing & scheduler.regulating):
            self._network_notes.append(_BUS_TYPES)

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        if self._stability:
            with suppress(StudyError):  # the question at fault meets it again, and the others get their answers
                self._stability.prepare([each for each in quantities if each.name in STABILITY_NAMES])

    def quantity(self, quantity: Quantity) -> Form:
        stability = self._stability if quantity.name in STABILITY_NAMES else None
        values, slopes = (stability or self._sensitivities)(quantity)
        form = Form(values, slopes, np.full(len(values), resolution(quantity, self.network)))
        if stability:
            form = form.noting(*stability.warnings(quantity, self._variance))
        if spec_of(quantity).origin is Origin.SOLUTION:
            form = form.noting(*self._network_notes)
        multiplied = self._sensitivities.multiplied
        is_one_input = quantity.name in ("scale", "units_available")
        if multiplied.any() and not is_one_input and self._cleaned(form)[:, multiplied].any():
            form = form.noting(_PRODUCT)
        return form.noting(_UNSERVED) if quantity.name == "unserved" and slopes.any() else form

    def curved(self, name: str, operation: Arithmetic, operands: Sequence[Form]) -> Form:
        values = [operand.centre for operand in operands]
        varying = [(o, s) for o, s in zip(operands, operation.slopes(*values), strict=True) if o.changes.any()]
        result = self.constant(operation.apply(*values)).noting(*joined(*(operand.notes for operand in operands)))
        for operand, slope in varying:
            result += Form(np.zeros(len(operand)), operand.changes, operand.resolution).times(slope)
        return result.noting(f"approximate: `{name}` is linearised at the mean") if varying else result

    def _cleaned(self, form: Form) -> Floats:
        """The slopes without the solver's noise, which would split atoms and give a constant a shape."""
        return np.where(np.abs(form.changes) * self._inputs.sd > _NOISE * form.resolution[:, None], form.changes, 0.0)

    def given_states(self, forms: list[Form], guides: list[Form]) -> tuple[list[Form], dict[int, States]]:
        inputs = self._inputs
        is_free = np.array([marginal.is_discrete for marginal in inputs.marginals])
        for group in inputs.groups:
            is_free[group.rows] = False
        free, effects = np.flatnonzero(is_free), np.array([self._cleaned(each) * inputs.sd for each in guides]) ** 2
        shares = (effects[:, :, free] / np.maximum(effects.sum(axis=2, keepdims=True), 1e-300)).max(axis=0)
        rows = np.flatnonzero((shares > _NOTABLE_SHARE).any(axis=1))
        if not len(rows):
            return forms, {}
        slopes, states = np.array([self._cleaned(form) for form in forms]), {}
        for row in rows.tolist():
            shifts, masses = np.zeros((len(forms), 1)), np.ones(1)
            for k in free[np.argsort(-shares[row])[: np.sum(shares[row] > _NOTABLE_SHARE)]]:
                marginal = inputs.marginals[k]
                if len(masses) * len(marginal.atoms) <= _MOST_STATES:
                    own = np.outer(slopes[:, row, k], inputs.factors[k] * marginal.atoms)
                    shifts = (shifts[:, :, None] + own[:, None]).reshape(len(forms), -1)
                    masses = np.outer(masses, marginal.atom_masses).ravel()
                    slopes[:, row, k] = 0.0
            states[row] = States(shifts, masses)
        return [replace(form, changes=rest) for form, rest in zip(forms, slopes, strict=True)], states

    def covariance(self, one: Form, other: Form) -> Floats:
        if one is other:
            return self._variance(self._cleaned(one))
        return self._inputs.covariance(self._cleaned(one), self._cleaned(other))

    def _variance(self, slopes: Floats) -> Floats:
        variance = self._inputs.covariance(slopes, slopes)
        if not self._inputs.groups:
            return variance
        # Perfectly correlated inputs may cancel.
        return np.where(variance > 1e-14 * (slopes**2 @ self._inputs.sd**2), variance, 0.0)

    def _apart(self, slopes: Floats) -> tuple[Floats, list[list[tuple[int, Floats]]]]:
        """Take out the groups of which a row has several inputs, not all normal: `(group, slopes)` for each row."""
        slopes = slopes.copy()
        tied: list[list[tuple[int, Floats]]] = [[] for _ in slopes]
        for index, group in enumerate(self._inputs.groups):
            if not group.is_normal:
                used = slopes[:, group.rows] != 0
                for row in np.flatnonzero((used.sum(axis=1) > 1) & used[:, ~self._inputs.is_normal[group.rows]].any(1)):
                    tied[row].append((index, slopes[row, group.rows]))
                    slopes[row, group.rows] = 0.0
        return slopes, tied

    def cumulants(self, form: Form, order: int) -> Cumulants:
        if order == 1:
            return Cumulants(form.centre[None], form.notes)
        inputs, slopes, notes = self._inputs, self._cleaned(form), form.notes
        values = np.zeros((order, len(form)))
        values[0], values[1] = form.centre, self._variance(slopes)
        if order > 2 and not inputs.is_normal.all():
            slopes, tied = self._apart(slopes)
            weights = (slopes * inputs.sd)[:, ~inputs.is_normal]
            power = weights * weights
            for n in range(2, order):
                power *= weights
                values[n] = power @ inputs.standard[n, ~inputs.is_normal]
            for row, groups in enumerate(tied):
                for index, of_group in groups:
                    sums = of_group @ inputs.points(index)
                    values[2:, row] += cumulants_of(sums, np.full(len(sums), 1 / len(sums)), order)[2:]
                    notes = joined(notes, [_QUASI_RANDOM])
        return Cumulants(values, notes)

    def laws(self, form: Form) -> Laws:
        return cache(self._convolutions(form) if self._series_order is None else self._series(form, self._series_order))

    def _series(self, form: Form, order: int) -> Laws:
        cumulants = self.cumulants(form, order)
        is_skewed = np.asarray(self._cleaned(form)[:, ~self._inputs.is_normal].any(axis=1))
        how = "taken as normal" if order == 2 else f"a Gram-Charlier series of order {order}"
        note = (
            f"approximate: its distribution is {how}, with no atoms and unreliable tails; `convolution` needs no series"
        )
        notes, resolutions = cumulants.notes, form.resolution

        def law_of(row: int) -> Law:
            law = from_cumulants(cumulants.values[:, row], float(resolutions[row]))
            law.notes = joined(notes, [note] if is_skewed[row] else [], law.notes)
            return law

        return law_of

    def _convolutions(self, form: Form) -> Laws:
        inputs = self._inputs
        slopes, tied = self._apart(self._cleaned(form))
        variances = self._variance(slopes * inputs.is_normal)
        others = np.flatnonzero(~inputs.is_normal)
        slopes, centres, resolutions, notes = slopes[:, others], form.centre, form.resolution, form.notes

        def law_of(row: int) -> Law:
            own = (slopes[row] * inputs.sd[others]) ** 2
            slight = _slight(own, np.abs(slopes[row]) * inputs.reach[others], float(variances[row]))
            weights = slopes[row] * inputs.factors[others]
            terms = [Term(inputs.marginals[others[k]], float(weights[k])) for k in np.flatnonzero(weights * ~slight)]
            sums = (of_group @ inputs.points(index) for index, of_group in tied[row])
            noise = max(float(resolutions[row]), 1e-12)
            terms += [Term(Marginal(Tabulated(each)), 1.0) for each in sums if np.ptp(each) > noise]
            sd = float(np.sqrt(variances[row] + own[slight].sum()))
            law = convolved(float(centres[row]), sd, terms, float(resolutions[row]))
            law.notes = joined(notes, [_QUASI_RANDOM] if tied[row] else [], law.notes)
            return law

        return law_of


def _slight(variances: Floats, reaches: Floats, normal_variance: float) -> Flags:
    """The terms so narrow beside the normal part that only their variance matters.

    A term's third cumulant is at most its variance times its reach, and changes a tail 6 deviations out by 36 times
    that, in units of the deviation. Together they may change it by 0.01 %.
    """
    slight = np.zeros(len(variances), dtype=bool)
    if normal_variance > 0:
        sd = np.sqrt(normal_variance)
        effect = np.where(reaches < 0.2 * sd, 36 * variances * reaches / sd**3, np.inf)
        order = np.argsort(effect)
        slight[order] = np.cumsum(effect[order]) < 1e-4
    return slight
