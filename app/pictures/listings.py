"""The chart of a listing, drawn as the listing itself asks."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...engine.arrays import Floats
from ...engine.questions.estimate import Z_95
from ...engine.questions.listing import Drawing
from ..answers import Answer
from .captions import captions, series_names, shortened, subjects_of
from .chart import NEUTRAL, Area, Axis, Chart, Graph, Key, Line, Points
from .rankings import MOST_BARS, bar_chart
from .scales import NEGLIGIBLE, extent, finite, linear_axis, log_axis


def listing_chart(answers: Sequence[Answer]) -> Chart:
    listing = answers[0].query.listing
    assert listing is not None
    drawing = listing.drawing or Drawing(None, answers[0].query.columns[:1])
    if not any(answer.labels for answer in answers):
        return Graph(
            **captions(answers, subjects_of(answers)), x=Axis("", 0, 1), y=Axis("", 0, 1), remarks=["there are no rows"]
        )
    if drawing.x is None:
        chart = bar_chart([_column_alone(answer, drawing.y[0], MOST_BARS // len(answers)) for answer in answers])
        chart.title = captions(answers, subjects_of(answers))["title"]
        if any(len(answer.labels or ()) > MOST_BARS // len(answers) for answer in answers):
            chart.remarks.append(f"only the first {MOST_BARS // len(answers)} rows are shown")
        return chart
    return _graph(answers, drawing, drawing.x)


def _unit(answer: Answer, column: str) -> str:
    return answer.query.units[answer.query.columns.index(column)]


def _column_alone(answer: Answer, column: str, most_rows: int) -> Answer:
    labels = (answer.labels or ())[:most_rows]
    query = replace(answer.query, form="value", columns=("value",), units=(_unit(answer, column),), subject=column)
    return replace(
        answer, query=query, labels=labels, columns={"value": answer.estimates[column].take(np.arange(len(labels)))}
    )


def _axis(name: str, unit: str, values: Floats, is_log: bool) -> Axis:
    label = shortened(f"{name} ({unit})" if unit else name, 48)
    if is_log and (values > NEGLIGIBLE).any():
        return log_axis(label, float(values[values > NEGLIGIBLE].min()), float(values.max()))
    return linear_axis(label, *extent(values))


def _graph(answers: Sequence[Answer], drawing: Drawing, x_name: str) -> Graph:
    curves = [
        (answer, column, " ".join(filter(None, (name, shortened(column) * (len(drawing.y) > 1)))))
        for answer, name in zip(answers, series_names(answers), strict=True)
        for column in (answer.query.listing.drawing.y if answer.query.listing and answer.query.listing.drawing else ())
    ]
    first = answers[0]
    along = finite(*(answer.estimates[x_name].value for answer in answers))
    bands = [_band(answer, column) for answer, column, _ in curves]
    trends = [answer.estimates[drawing.trend].value for answer in answers if drawing.trend]
    graph = Graph(
        **captions(answers, subjects_of(answers)),
        series=len(curves),
        x=_axis(x_name, _unit(first, x_name), along, drawing.log_x),
        y=_axis(drawing.y_title or drawing.y[0], _unit(first, drawing.y[0]), finite(*bands, *trends), drawing.log_y),
    )
    assert graph.y is not None
    for tone, ((answer, column, name), (low, high)) in enumerate(zip(curves, bands, strict=True)):
        x, y = answer.estimates[x_name].value, answer.estimates[column].value
        if graph.y.is_log and (y < graph.y.low).any():
            y = np.where(y < graph.y.low, np.nan, y)
            graph.remarks[:] = ["values below the log scale are not shown"]
        if drawing.style == "steps":  # each value holds from the place before up to its own
            x, y, low, high = np.repeat(x, 2)[:-1], *(np.repeat(each, 2)[1:] for each in (y, low, high))
        if drawing.style != "points" and np.any(high > low):
            graph.marks.append(Area(x, low, high, tone, "error"))
        graph.marks += [Points(x, y, tone)] if drawing.style == "points" else _lines(x, y, tone)
        graph.keys += [Key(name, tone, "dot" if drawing.style == "points" else "line")] if name else []
    if any(isinstance(mark, Area) for mark in graph.marks):
        graph.keys.append(Key("95 % sampling error", NEUTRAL, "area"))
    for answer, trend in zip(answers, trends, strict=False):
        order = np.argsort(answer.estimates[x_name].value)
        graph.marks.insert(0, Line(answer.estimates[x_name].value[order], trend[order], NEUTRAL))
    graph.keys += [Key(drawing.trend, NEUTRAL, "line")] if drawing.trend else []
    return graph


def _lines(x: Floats, y: Floats, tone: int) -> list[Line]:
    """A path that doubles back, as a P-V curve does at its nose, in pieces that each run from left to right."""
    falls = np.diff(x) < 0
    ends = [0, *(np.flatnonzero(falls[1:] != falls[:-1]) + 1).tolist(), len(x) - 1]
    pieces = (np.arange(first, last + 1) for first, last in pairwise(ends))
    rising = (rows[::-1] if x[rows[0]] > x[rows[-1]] else rows for rows in pieces)
    return [Line(x[rows], y[rows], tone) for rows in rising]


def _band(answer: Answer, column: str) -> tuple[Floats, Floats]:
    estimate = answer.estimates[column]
    reach = 0 if estimate.stderr is None else Z_95 * estimate.stderr
    return estimate.value - reach, estimate.value + reach
