"""`compare`: one question to several studies, with the differences from the first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.questions.combine import evaluate
from ..engine.questions.estimate import BATCHES, Estimate, sampled
from ..engine.questions.expressions import Operation, Statistic
from .answers import Answer
from .numbers import Cell
from .tabular import Layout, TextTable

_FIRST, _OTHER = Statistic("first", ()), Statistic("other", ())


def aligned(answer: Answer, labels: Sequence[str]) -> dict[str, Estimate]:
    """The answer's columns on these rows, NaN where the study lacks the element."""
    place = {label: row for row, label in enumerate(answer.labels or ("",))}
    rows = np.array([place.get(label, 0) for label in labels])
    present = np.array([label in place for label in labels])
    taken = {name: estimate.take(rows) for name, estimate in answer.estimates.items()}
    return {name: replace(each, value=np.where(present, each.value, np.nan)) for name, each in taken.items()}


def difference(first: Answer, other: Answer) -> Answer:
    """`other` less `first`, on the rows of `other`. Studies with one seed share their draws, so errors cancel."""
    base = aligned(first, other.labels or ("",))
    columns: dict[str, Any] = {}
    for name, estimate in other.estimates.items():
        gap = evaluate(Operation("-", (_OTHER, _FIRST)), {_OTHER: estimate, _FIRST: base[name]})
        assert isinstance(gap, Estimate)
        errors = [each.stderr for each in (estimate, base[name]) if each.stderr is not None]
        if len(errors) == 2 and _seed(first) != _seed(other):
            gap = replace(
                gap, influence=sampled(gap.value, np.hypot(*errors), np.zeros((len(gap.value), BATCHES))).influence
            )
        columns[name] = gap
    return replace(other, query=replace(other.query, is_event=False), columns=columns, notes=(), periods={})


def _seed(answer: Answer) -> int | None:
    planned = answer.query.study
    return planned.study.record.seed if planned and planned.study else None


def comparison_layout(answers: Sequence[Answer]) -> Layout:
    first = answers[0]
    gaps = [None, *(difference(first, other) for other in answers[1:])]
    tables = []
    for column in first.estimates:
        caption = " ".join(
            part for part in ("" if column == "value" else column, first.unit and f"({first.unit})") if part
        )
        if first.labels is None:
            rows = [
                [
                    each.study_name or "",
                    _shown(each.cells(column)[0]),
                    str(gap.cells(column)[0]) if gap else "",
                    _seconds(each),
                ]
                for each, gap in zip(answers, gaps, strict=True)
            ]
            tables.append(
                TextTable(
                    ["study", caption if column != "value" else f"value {caption}".strip(), "difference", "time"], rows
                )
            )
            continue
        labels = list(dict.fromkeys(label for each in answers for label in each.labels or ()))
        shown = [(each.study_name or "", each) for each in answers]
        shown += [(f"{gap.study_name} - {first.study_name}", gap) for gap in gaps if gap]
        cells = [dict(zip(each.labels or (), map(_shown, each.cells(column)), strict=True)) for _, each in shown]
        rows = [[label, *(found.get(label, "") for found in cells)] for label in labels]
        rows.append(["time", *map(_seconds, answers), *[""] * (len(answers) - 1)])
        tables.append(TextTable([first.family or "", *(heading for heading, _ in shown)], rows, caption))
    notes = [f"{each.study_name}: {note}" for each in answers for note in each.notes]
    if any(cell.is_bound for each in answers for column in each.estimates for cell in each.cells(column)):
        notes.append("`<` and `>` mark the 95 % bound of what was never, or always, sampled")
    return Layout(None, tables, notes)


def _shown(cell: Cell) -> str:
    return f"{cell} ({cell.bounds_text()})" if cell.bounds else str(cell)


def _seconds(answer: Answer) -> str:
    planned = answer.query.study
    assert planned is not None and planned.study is not None
    return f"{planned.study.record.seconds:.2f} s"
