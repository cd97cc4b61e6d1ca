"""A query together with its numbers: what every form of output starts from."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..compiler.plan import Query
from ..compiler.values import Rows
from ..dsl.diagnostics import Diagnostic
from ..engine.errors import listing
from ..engine.periods.period_study import PeriodStudy
from ..engine.questions.combine import evaluate
from ..engine.questions.estimate import Densities, Estimate, Result
from ..engine.questions.listing import OWN_UNIT, Listing
from ..engine.studies.study import Observer
from ..engine.studies.sweep import Sweep
from .numbers import Cell, cells_of
from .periods import OVER_TIME, joined, notes_of


@dataclass(frozen=True)
class Answer:
    query: Query
    labels: tuple[str, ...] | None  # of the rows of a table, after any ranking
    columns: dict[str, Result]  # none for raw samples
    limits: tuple[tuple[float, float], ...]  # of each row, if the quantity has any
    notes: tuple[str, ...]
    periods: "dict[str, Answer]" = field(default_factory=dict)  # the answer at each level, hour or swept value
    places: tuple[float, ...] = ()  # of a sweep's rows along a plot's axis

    @property
    def unit(self) -> str:
        return self.query.units[0]

    @property
    def study_name(self) -> str | None:
        return self.query.study.name if self.query.study else None

    @property
    def family(self) -> str | None:
        rows = self.query.rows[0]
        return rows.family if rows else None

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: column for name, column in self.columns.items() if isinstance(column, Estimate)}

    @property
    def densities(self) -> Densities | None:
        column = self.columns.get("density")
        return column if isinstance(column, Densities) else None

    def cells(self, column: str) -> list[Cell]:
        """One for each row."""
        unit = self.query.units[self.query.columns.index(column)]
        return cells_of(self.estimates[column], unit, self.query.is_event and column == "value")


def answer_to(query: Query, observer: Observer | None) -> Answer:
    study = query.study.study if query.study else None
    if query.form == "samples":
        return Answer(query, None, {}, (), query.notes)
    if isinstance(study, Sweep):
        members = {label: answer_to(member, observer) for label, member in query.members.items()}
        table = joined(members, study.parameter)
        return replace(table, query=replace(query, rows=table.query.rows, top=None), periods=members)
    if query.listing is not None:
        return _listed(query, query.listing)
    if study is None:
        return _answer(query, [evaluate(column, {}) for column in query.question.columns])
    if not query.by_period or not isinstance(study, PeriodStudy):
        return _answer(query, study.answer(query.question, observer))
    over_time = _answer(query, study.answer(query.question, observer)) if query.question.over_time else None
    by_period = zip(study.periods, study.answers_by_period(query.question, observer), strict=True)
    periods = {period.label: _answer(query, results) for period, results in by_period}
    if over_time is None:
        return replace(joined(periods, study.noun), periods=periods)
    return replace(
        over_time, periods=periods, notes=tuple(dict.fromkeys(over_time.notes + notes_of(periods, study.noun)))
    )


def as_table(answer: Answer) -> Answer:
    """An answer that is weighted over load levels, as one table with a row for each and one for them all."""
    if not answer.periods or not answer.query.question.over_time:
        return answer
    return replace(joined({**answer.periods, OVER_TIME: answer}, "level"), notes=answer.notes)


def _listed(query: Query, listing: Listing) -> Answer:
    labels, names = listing.labels[: query.top], tuple(listing.columns)
    units, rows = (
        tuple(listing.units.get(name, "").replace(OWN_UNIT, query.units[0]) for name in names),
        (Rows(listing.heading, labels),) * len(names),
    )
    columns: dict[str, Result] = {name: each.take(np.arange(len(labels))) for name, each in listing.columns.items()}
    notes = (*query.notes, *listing.notes, *(note for each in listing.columns.values() for note in each.notes))
    query = replace(query, columns=names, units=units, rows=rows, listing=listing)
    return Answer(query, labels, columns, (), tuple(dict.fromkeys(notes)))


def _answer(query: Query, results: list[Any]) -> Answer:
    if isinstance(results[0], Listing):
        return _listed(query, results[0])
    labels, limits = query.rows[0].labels if query.rows[0] else None, query.limits
    if query.top is not None and labels and isinstance(table := results[0], Estimate):
        order = np.argsort(-table.value, kind="stable")[: query.top]
        results, labels = [table.take(order)], tuple(labels[row] for row in order)
        limits = limits and tuple(limits[row] for row in order)
    notes = tuple(dict.fromkeys([*query.notes, *(note for result in results for note in result.notes)]))
    return Answer(query, labels, dict(zip(query.columns, results, strict=True)), limits, notes)


def holds(claim: Answer) -> bool:
    return bool(claim.estimates["value"].value.all())


def is_doubtful(claim: Answer) -> bool:
    """Whether the error, or the samples with no solution, could turn the verdict."""
    verdict = claim.estimates["value"]
    if verdict.doubtful is None:
        return False
    return bool(verdict.doubtful.any() and verdict.doubtful[verdict.value == 0].all())


def evidence_for(claim: Answer) -> str | None:
    """The compared value, at the rows that decide the verdict."""
    verdict = claim.estimates["value"]
    deciding = verdict.value == 0
    if not deciding.any() and verdict.doubtful is not None:
        deciding = verdict.doubtful
    rows = np.flatnonzero(deciding).tolist()
    if len(claim.columns) == 1:
        return f"at {claim.family} {listing([claim.labels[row] for row in rows])}" if claim.labels and rows else None
    side = claim.query.columns[1]
    cells = claim.cells(side)
    if claim.labels is None:
        return f"{side} is {cells[0].in_full()}"
    shown = [f"{cells[row].in_full()} at {claim.family} {claim.labels[row]}" for row in rows]
    return f"{side} is {listing(shown, most=4)}" if shown else None


def verdict_of(claim: Answer) -> list[Diagnostic]:
    """What to say about an `assert`: nothing, if it holds beyond doubt."""
    span, evidence = claim.query.span, evidence_for(claim)
    diagnostics = []
    if not holds(claim):
        diagnostics.append(
            Diagnostic(span, "assert failed" + (f": {evidence}" if evidence else ""), "; ".join(claim.notes) or None)
        )
    if is_doubtful(claim):
        cause, hint = _doubt(claim)
        message = f"{cause} could turn this verdict" + (f": {evidence}" if evidence else "")
        diagnostics.append(Diagnostic(span, message, hint, "warning"))
    return diagnostics


def _doubt(claim: Answer) -> tuple[str, str | None]:
    """What puts a verdict in doubt, and what to do about it."""
    planned = claim.query.study
    assert planned is not None and planned.study is not None
    record = planned.study.record
    if record.states is not None and record.seed is None:
        return "the states left out", "raise `order`, or lower `cutoff`"
    if record.seed is None:
        return "what the method leaves open between its bounds", "ask a `montecarlo` study"
    if record.failed:
        return "the sampling error, or the samples with no solution,", None
    return "the sampling error", "take more samples"
