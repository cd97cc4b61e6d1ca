"""Hong's point estimates: each of m inputs in turn is moved to two points, with the others at their means.

An input of skewness g and kurtosis k (3 for a normal one) is put at u_1 and u_2 standard deviations from its mean:

    2m      u = g/2 +- sqrt(m + g^2/4)        w_1 = -u_2 / (m (u_1 - u_2))      w_2 = u_1 / (m (u_1 - u_2))
    2m + 1  u = g/2 +- sqrt(k - 3 g^2/4)      w_1 = 1 / (u_1 (u_1 - u_2))       w_2 = -1 / (u_2 (u_1 - u_2))

In the second scheme the solution at the means takes the remaining weight. The mean and the variance of a result are
its weighted ones. Weighted higher moments would lack all cross terms, and are wrong even for a sum of normal inputs;
so the effects of the inputs are taken as independent, and their cumulants added.

Correlated inputs are written as x = L u, with L L' their correlation matrix. Each u is then treated as an input, with
the skewness and kurtosis that give the x their own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import linalg, sparse

from ..arrays import Floats, Indices
from ..errors import StudyError, counted
from ..network.network import Sparse
from ..network.schedule import Schedule, Scheduler
from ..network.state import State
from ..questions.expressions import Quantity
from ..questions.operations import Arithmetic
from ..questions.quantities import spec_of
from ..questions.sample_values import resolution
from ..solvers.operating_point import operating_point
from .dependence import Group, InputMoments
from .forms import Cumulants, Form, Laws, Model, joined
from .law import ROUND_OFF, Law
from .series import from_cumulants

_VALUES_IN_BLOCK = 2**17
_DISAGREEMENT = 0.02
_CURVED = (
    "approximate: the quantity is so curved that Hong's variance is biased, and that of each input's effect is added"
)
_FAR_POINTS = "approximate: the quantity is curved over the wide spacing of 2m points; `points = 3` keeps them close"
_ESTIMATE = "approximate: a point estimate from {}, which move one input at a time"
_SHAPE = "approximate: skewness and kurtosis add up the effect of each input alone, without their interplay"
_SERIES = (
    "approximate: its distribution is a Gram-Charlier series of four moments, with no atoms and unreliable tails; "
    "{} no series"
)
_BUS_TYPES = "a generator gives up its voltage only at a point where it has exactly no unit left"


@dataclass(frozen=True)
class _Directions:
    """The uncorrelated variables u."""

    loadings: Sparse  # L [input, direction], in the inputs' own units
    leader: Indices  # the input that each is named after
    skewness: Floats
    excess: Floats


def _directions(inputs: InputMoments) -> _Directions:
    alone = np.ones(len(inputs.keys), dtype=bool)
    for group in inputs.groups:
        alone[group.rows] = False
    rows = np.flatnonzero(alone)
    order, blocks, leaders, shapes = [rows], [sparse.eye_array(len(rows))], [rows], [inputs.standard[2:4, rows]]
    for group in inputs.groups:
        rows, factor = _cholesky(group)
        rank = factor.shape[1]
        shape = [
            linalg.solve_triangular(factor[:rank] ** n, inputs.standard[n - 1, rows[:rank]], lower=True) for n in (3, 4)
        ]
        # Between unlike inputs that are closely correlated, matching both shapes would take an absurdly distant point.
        furthest = 2 * np.sqrt(inputs.standard[3, rows].max() + 3) / factor.diagonal()
        shape = [np.clip(shape[0], -furthest, furthest), np.minimum(shape[1], furthest**2)]
        order.append(rows)
        blocks.append(sparse.coo_array(factor))
        leaders.append(rows[:rank])
        shapes.append(np.array(shape))
    loadings = (
        sparse.diags_array(inputs.sd) @ sparse.block_diag(blocks, format="csr")[np.argsort(np.concatenate(order))]
    )
    skewness, excess = np.concatenate(shapes, axis=1)
    # No distribution has a lower kurtosis than one with two values.
    return _Directions(
        sparse.csc_array(loadings), np.concatenate(leaders), skewness, np.maximum(excess, skewness**2 - 2)
    )


def _cholesky(group: Group) -> tuple[Indices, Floats]:
    """The group's inputs in pivoted order, and L. Inputs that others decide, by a correlation of 1, add no column."""
    matrix = np.array(np.broadcast_to(group.rho, (len(group.rows),) * 2))
    np.fill_diagonal(matrix, 1.0)
    factor, pivots, rank, _ = linalg.lapack.dpstrf(matrix, lower=1, tol=1e-9)
    return group.rows[pivots - 1], np.tril(factor)[:, :rank]


class PointModel(Model):
    """Column k of a form is the upper point of direction k, and column m + k its lower point."""

    def __init__(self, scheduler: Scheduler, dc: bool, points: int, solve: Callable[[Schedule], State]) -> None:
        self.network, self.dc = scheduler.network, dc
        self._scheduler, self._solve, self._has_centre = scheduler, solve, points == 3
        self._inputs = InputMoments(scheduler.inputs, self.network.grid.correlations)
        self._directions = _directions(self._inputs)
        g, m = self._directions.skewness, len(self._directions.leader)
        half_gap = np.sqrt(self._directions.excess + 3 - 0.75 * g**2 if self._has_centre else m + g**2 / 4)
        self._places = g / 2 + np.array([half_gap, -half_gap])  # u [2, direction]
        weights = 1 / np.abs(self._places) if self._has_centre else np.abs(self._places[::-1]) / max(m, 1)
        self._weights = weights / (2 * half_gap)
        self.columns = 2 * m
        self.solutions = self.columns + (self._has_centre or not m)
        self._values: dict[Quantity, tuple[Indices, Floats]] = {}
        self._is_solved = False
        generators = zip(self.network.grid.generators, scheduler.regulating, strict=True)
        failing = {key.name for key in self._inputs.keys if key.attribute == "available"}
        loses_voltage = not dc and any(holds and each.name in failing for each, holds in generators)
        self._network_notes = (_BUS_TYPES,) if loses_voltage else ()
        self._notes = (_ESTIMATE.format(counted(self.solutions, "solution")),) if m else ()

    def _inputs_at(self, points: Indices) -> Floats:
        values = np.repeat(self._scheduler.inputs.means(), len(points), axis=1)
        if len(moved := points[points < self.columns]):
            shifts = self._directions.loadings[:, moved % (self.columns // 2)].toarray() * self._places.ravel()[moved]
            values[:, : len(moved)] += shifts
        # The points of a single unit are exactly "out" and "in", and round-off must not keep it running.
        units = np.array([key.attribute == "available" for key in self._inputs.keys], dtype=bool)[:, None]
        return np.where(units & (np.abs(values) < 1e-9), 0.0, values)

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        """Solve all points, a block at a time, and keep only the values of these quantities."""
        wanted: dict[Quantity, Indices] = {}
        for quantity in quantities:
            key, rows = replace(quantity, rows=()), np.array(quantity.rows or (0,))
            known = self._values[key][0] if key in self._values else rows[:0]
            if not np.isin(rows, known).all():
                wanted[key] = np.union1d(wanted.get(key, known), rows)
        if self._is_solved and not wanted:
            return
        found = {key: (rows, np.empty((len(rows), self.solutions))) for key, rows in wanted.items()}
        asked = {key: replace(key, rows=tuple(rows.tolist())) for key, rows in wanted.items()}
        size = max(_VALUES_IN_BLOCK // self.network.size, 128)
        for first in range(0, self.solutions, size):
            points = np.arange(first, min(first + size, self.solutions))
            inputs = self._inputs_at(points)
            state = self._solve(self._scheduler.schedule(inputs))
            if len(failed := np.flatnonzero(~state.solution.solved)):
                raise self._no_solution(int(points[failed[0]]), inputs[:, failed[0]])
            for key, quantity in asked.items():
                found[key][1][:, first : first + size] = spec_of(quantity).values(state, quantity)
        self._values |= found
        self._is_solved = True

    def _no_solution(self, point: int, inputs: Floats) -> StudyError:
        sample = "`montecarlo` counts the samples that have none"
        if (
            point >= self.columns
            or not self._solve(self._scheduler.schedule(self._scheduler.inputs.means())).solution.solved[0]
        ):
            if self.network.grid.feeder is None:
                mean = self._scheduler.schedule(self._scheduler.inputs.means()).injections()
                operating_point(self.network, mean, 1e-6, "newton")  # raises, with the buses and the cause
            return StudyError("the load flow has no solution with the inputs at their means", sample)
        direction = point % (self.columns // 2)
        row = self._directions.leader[direction]
        distance = (inputs[row] - self._scheduler.inputs.means()[row, 0]) / self._inputs.sd[row]
        message = (
            f"the load flow has no solution at the point where {self._inputs.keys[row]} is {inputs[row]:.6g}, "
            f"{abs(distance):.3g} standard deviations {'above' if distance > 0 else 'below'} its mean"
        )
        if self._directions.loadings[:, [direction]].count_nonzero() > 1:
            message += ", and the inputs correlated with it move along"
        other = (
            "`points = 2`, whose points lie elsewhere"
            if self._has_centre
            else "`points = 3`, whose points lie closer when inputs are many"
        )
        return StudyError(message, f"try {other}; or sample: {sample}")

    def quantity(self, quantity: Quantity) -> Form:
        rows, values = self._values[replace(quantity, rows=())]
        values = values[np.searchsorted(rows, quantity.rows or (0,))]
        noise = resolution(quantity, self.network)
        return self._form(
            values, np.full(len(values), noise), joined(self._notes, self._network_notes if noise else ())
        )

    def _form(self, values: Floats, noise: Floats, notes: tuple[str, ...]) -> Form:
        has_centre = self.solutions > self.columns
        centre = values[:, -1] if has_centre else values @ self._weights.ravel()
        return Form(centre, values[:, : self.columns] - centre[:, None], noise, notes)

    def curved(self, name: str, operation: Arithmetic, operands: Sequence[Form]) -> Form:
        values = [
            (form.centre[:, None] + np.pad(form.changes, ((0, 0), (0, 1))))[:, : self.solutions] for form in operands
        ]
        slopes = operation.slopes(*(form.centre for form in operands))
        noise = sum(
            np.nan_to_num(np.abs(s) * form.resolution, posinf=0) for s, form in zip(slopes, operands, strict=True)
        )
        return self._form(operation.apply(*values), np.asarray(noise), joined(*(form.notes for form in operands)))

    def _effects(self, form: Form) -> Floats:
        """The changes `[row, 2, direction]`, which are zero in a row that moves only by the solver's noise."""
        noise = 2 * form.resolution + ROUND_OFF * np.abs(form.centre)
        moves = np.abs(form.changes).max(axis=1, initial=0) > noise
        return np.asarray(form.changes * moves[:, None]).reshape(len(form), 2, self.columns // 2)

    def _slopes(self, effects: Floats) -> Floats:
        return np.asarray((effects[:, 0] - effects[:, 1]) / (self._places[0] - self._places[1]))

    def _expected(self, effects: Floats) -> Floats:
        return np.asarray((effects * self._weights).sum(axis=1))

    def covariance(self, one: Form, other: Form) -> Floats:
        a, b = self._effects(one), self._effects(other)
        if not self._has_centre:
            return np.asarray((self._slopes(a) * self._slopes(b)).sum(axis=1))
        return np.asarray((self._expected(a * b) - self._expected(a) * self._expected(b)).sum(axis=1))

    def cumulants(self, form: Form, order: int) -> Cumulants:
        effects, notes = self._effects(form), form.notes
        m1 = self._expected(effects)
        values = [form.centre + m1.sum(axis=1)]
        if order == 1:
            return Cumulants(np.array(values), notes)
        squares = effects * effects
        m2 = self._expected(squares)
        variance, added = m2.sum(axis=1) - m1.sum(axis=1) ** 2, self.covariance(form, form)
        disagree = np.abs(variance - added) > _DISAGREEMENT * np.abs(added)
        if disagree.any():
            notes = joined(notes, [_CURVED if self._has_centre else _FAR_POINTS])
        values.append(np.maximum(np.where(disagree & self._has_centre, added, variance), 0))
        if order > 2:
            if self._has_centre:
                m3, m4 = self._expected(squares * effects), self._expected(squares * squares)
                third = m3 - 3 * m2 * m1 + 2 * m1**3
                fourth = m4 - 4 * m3 * m1 - 3 * m2**2 + 12 * m2 * m1**2 - 6 * m1**4
            else:
                slopes = self._slopes(effects)
                third, fourth = slopes**3 * self._directions.skewness, slopes**4 * self._directions.excess
            ratio = values[1] / np.where(added > 0, added, np.inf)
            values += [third.sum(axis=1) * ratio**1.5, fourth.sum(axis=1) * ratio**2]
            notes = joined(notes, [_SHAPE] if self.columns > 2 else [])
        return Cumulants(np.array(values[:order]), notes)

    def laws(self, form: Form) -> Laws:
        cumulants, resolutions = self.cumulants(form, 4), form.resolution
        notes = [note for note in cumulants.notes if note != _SHAPE]
        series = _SERIES.format(
            "`montecarlo` needs" if self.network.grid.feeder else "`convolution` and `montecarlo` need"
        )

        @cache
        def law_of(row: int) -> Law:
            law = from_cumulants(cumulants.values[:, row], float(resolutions[row]))
            law.notes = joined(notes, [] if law.is_discrete else [series], law.notes)
            return law

        return law_of
