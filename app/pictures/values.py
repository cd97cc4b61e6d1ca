"""The chart of a table of numbers: a point for each element, or a line over the hours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.arrays import Flags, Floats
from ...engine.errors import counted
from ..answers import Answer
from .captions import captions, plural, series_names, subjects_of
from .chart import NEUTRAL, Area, Graph, Line, Mark, Points, Shape, Spans
from .readings import (
    Reading,
    is_probability,
    reading_keys,
    readings_of,
    value_axis,
)
from .rows import (
    MOST_NAMED,
    SEQUENCES,
    add_limits,
    add_series_keys,
    name_the_ends,
    own_up_to_undefined,
    places_of,
)
from .scales import NEGLIGIBLE


def value_chart(answers: Sequence[Answer]) -> Graph:
    answers, left_out = _without_riskless_rows(answers)
    readings = [readings_of(answer) for answer in answers]
    values = [np.array([reading.cell.value for reading in each]) for each in readings]
    everything = [reading for each in readings for reading in each]
    layout, axis = places_of(answers, values, "value"), value_axis(answers, everything, from_zero=False)
    graph = Graph(**captions(answers, subjects_of(answers)), series=len(answers), x=layout.axis, y=axis)
    for tone, each in enumerate(readings):
        order = np.argsort(layout.places[tone])
        ordered = [each[row] for row in order]
        graph.marks += _value_marks(layout.side_by_side(tone)[order], ordered, tone, layout.is_continuous)
    keys = reading_keys(everything, add_series_keys(graph, answers, "line" if layout.is_continuous else "dot"))
    graph.keys += [
        replace(key, symbol="area") if layout.is_continuous and key.symbol == "error" else key for key in keys
    ]
    graph.remarks += left_out
    add_limits(graph, answers, layout)
    name_the_ends(graph, answers[0], values[0], layout, "value")
    own_up_to_undefined(graph, [np.array([reading.value for reading in everything])])
    if axis.is_log and (hidden := sum(reading.value < axis.low for reading in everything)):
        graph.remarks.append(f"not shown, being 0 or below the log scale: {counted(hidden, 'value')}")
    return graph


def _without_riskless_rows(answers: Sequence[Answer]) -> tuple[Sequence[Answer], list[str]]:
    """In a large network few elements are at risk, and the rest would crowd them out. Remarks account for the rest."""
    family = answers[0].family
    if not family or family in SEQUENCES or answers[0].places or not all(map(is_probability, answers)):
        return answers, []
    chances = [zip(answer.labels or (), answer.estimates["value"].value, strict=True) for answer in answers]
    at_risk = {label for rows in chances for label, chance in rows if not chance <= NEGLIGIBLE}
    are_kept = [np.array([label in at_risk for label in answer.labels or ()]) for answer in answers]
    if max(map(len, are_kept)) <= MOST_NAMED or not all(kept.any() for kept in are_kept):
        return answers, []
    narrowed, remarks = [], []
    for answer, kept, name in zip(answers, are_kept, series_names(answers), strict=True):
        rows, labels = np.flatnonzero(kept), answer.labels or ()
        column = answer.estimates["value"].take(rows)
        narrowed.append(replace(answer, labels=tuple(labels[row] for row in rows), columns={"value": column}))
        if others := [cell for cell, is_kept in zip(answer.cells("value"), kept, strict=True) if not is_kept]:
            worst = max(others, key=lambda cell: (cell.upper or cell.value, cell.bounds or (0, 0)))
            count = counted(len(others), family, plural(family))
            bound = worst.in_full() if worst.is_bound or worst.bounds or not worst.value else f"below {NEGLIGIBLE:g}"
            remarks.append(f"{name + ': ' if name else ''}not shown: {count}, each with probability {bound}")
    return narrowed, remarks


def _value_marks(x: Floats, readings: list[Reading], tone: int, is_continuous: bool) -> list[Mark]:
    unknown = (np.nan, np.nan)
    y, shapes = np.array([each.value for each in readings]), np.array([each.shape for each in readings])
    errors = np.array([each.error or unknown for each in readings]).T
    bounds = np.array([each.cell.bounds or unknown for each in readings]).T
    marks: list[Mark] = []
    if (rows := ~np.isnan(bounds[0])).any():
        marks.append(Spans(x[rows], bounds[0, rows], bounds[1, rows], NEUTRAL, "bounds"))
    if (rows := ~np.isnan(errors[0])).any():
        marks.append(
            Area(x, errors[0], errors[1], tone, "error")
            if is_continuous
            else Spans(x[rows], errors[0, rows], errors[1, rows], tone, "error")
        )
    dots = (shapes == "dot") & ~np.isnan(y)
    if is_continuous:
        marks.append(Line(x, np.where(dots, y, np.nan), tone))
        if len(x) > MOST_NAMED:  # only those that no line reaches
            dots &= ~(np.append(dots[1:], False) | np.append(False, dots[:-1]))
    chosen: dict[Shape, Flags] = {"dot": dots, "at most": shapes == "at most", "at least": shapes == "at least"}
    return marks + [Points(x[rows], y[rows], tone, shape) for shape, rows in chosen.items() if rows.any()]
