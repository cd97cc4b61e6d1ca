"""Answers by the hour or over a sweep, recast for a plot: one curve for each element."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..compiler.statistics import DISTRIBUTION_FORMS
from ..compiler.values import Rows
from ..engine.questions.estimate import Result
from ..engine.studies.sweep import Sweep
from .answers import Answer


def as_series(answers: Sequence[Answer]) -> tuple[Answer, ...]:
    return tuple(each for answer in answers for each in _by_element(answer))


def _by_element(answer: Answer) -> list[Answer]:
    planned, query = answer.query.study, answer.query
    if not answer.periods or query.form in DISTRIBUTION_FORMS or planned is None:
        return [answer]
    rows = Rows(
        planned.study.parameter if isinstance(planned.study, Sweep) else getattr(planned.study, "noun", ""),
        tuple(answer.periods),
    )
    places = tuple(member.value for member in planned.members.values())
    row_of = {label: row for row, label in enumerate(answer.labels or ())}
    everywhere = set.intersection(*(set(each.labels or ("",)) for each in answer.periods.values()))
    series = []
    for element in (each for each in next(iter(answer.periods.values())).labels or ("",) if each in everywhere):
        taken = np.array([row_of[f"{period}: {element}" if element else period] for period in answer.periods])
        text, subject = (f"{each} {element}".strip() for each in (query.text, query.subject))
        own = replace(query, text=text, subject=subject, rows=(rows,) * len(query.rows))
        columns: dict[str, Result] = {name: estimate.take(taken) for name, estimate in answer.estimates.items()}
        limits = answer.limits and tuple(answer.limits[row] for row in taken)
        series.append(Answer(own, rows.labels, columns, limits, answer.notes, places=places))
    return series or [answer]
