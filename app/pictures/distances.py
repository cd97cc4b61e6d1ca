"""The chart of `by_distance`: each phase along the feeder, branching as the feeder does, with its band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.arrays import Floats, Indices
from ...engine.errors import counted, listing
from ..answers import Answer
from .captions import captions, quantity_label, series_names, shortened, subjects_of
from .chart import NEUTRAL, RISK, Area, Graph, Key, Line, Mark, Points, Spans
from .readings import LIMIT_REACH, limits_of
from .rows import Places, add_limits
from .scales import extent, finite, linear_axis

_MOST_DOTS = 400
_NOISE = 1e-7  # a value this near its limit is on it


def _segments(values: Floats, rows: Indices, upstream: Indices) -> Floats:
    """From each row's upstream neighbour to the row, with gaps between."""
    return np.column_stack([values[upstream], values[rows], np.full(len(rows), np.nan)]).ravel()


def _ranges(answer: Answer) -> tuple[Floats, Floats, Floats]:
    """The low end, the centre and the high end of each row."""
    if answer.query.form == "interval":
        return answer.estimates["low"].value, answer.estimates["mean"].value, answer.estimates["high"].value
    return (answer.estimates["value"].value,) * 3


def distance_chart(answers: Sequence[Answer]) -> Graph:
    routes = [answer.query.route for answer in answers if answer.query.route]
    places = [np.array(route.distances) for route in routes]
    ranges = [[each[np.isfinite(x)] for each in _ranges(answer)] for answer, x in zip(answers, places, strict=True)]
    series = [(k, phase) for k, route in enumerate(routes) for phase in sorted(set(route.phases), key=_order)]
    x_axis = linear_axis(f"distance from the source ({routes[0].unit})", *extent(finite(*places, [0.0])), 0.02)
    ends = extent(finite(*(each for three in ranges for each in three)), limits_of(answers), LIMIT_REACH)
    graph = Graph(
        **captions(answers, f"{subjects_of(answers)} along the feeder"),
        series=len(series),
        x=replace(x_axis, is_whole=routes[0].unit != "km"),
        y=linear_axis(quantity_label(answers), *ends, margin=0.07),
    )
    names, fronts = series_names(answers), list[Mark]()
    for tone, (k, phase) in enumerate(series):
        x, upstream, (low, centre, high) = places[k], np.array(routes[k].upstream), _ranges(answers[k])
        rows = np.flatnonzero((np.array(routes[k].phases) == phase) & np.isfinite(x))
        joined = rows[upstream[rows] >= 0]
        along, lows, centres, highs = (_segments(each, joined, upstream[joined]) for each in (x, low, centre, high))
        is_alone = ~np.isin(rows, [*joined, *upstream[joined]])
        if answers[k].query.form == "interval":
            graph.marks += [Area(along, lows, highs, tone, "range")] * bool(len(joined))
            upright = rows[is_alone | (x[rows] == x[upstream[rows]])]  # a band has no width there
            graph.marks.append(Spans(x[upright], low[upright], high[upright], tone, "error"))
        dots = rows if len(x) <= _MOST_DOTS else rows[is_alone]
        fronts += [Line(along, centres, tone)] * bool(len(joined)) + [Points(x[dots], centre[dots], tone)]
        if label := ", ".join(filter(None, (names[k], phase and f"phase {phase}"))):
            graph.keys.append(Key(label, tone, "line"))
    graph.marks += fronts
    if levels := {answer.query.level for answer in answers if answer.query.level}:
        shown = listing([f"{100 * level:.10g} %" for level in sorted(levels)])
        graph.keys.append(Key(f"central {shown}, about the mean", 0 if len(series) == 1 else NEUTRAL, "range"))
    for answer, x, name in zip(answers, places, names, strict=True):
        _mark_risks(graph, answer, x, f"{name}: " if name else "")
    add_limits(graph, answers, Places(graph.x, places, is_continuous=False))
    return graph


def _order(phase: str) -> tuple[int, str]:
    return len(phase), phase


def _mark_risks(graph: Graph, answer: Answer, x: Floats, prefix: str) -> None:
    labels, (low, _, high), is_reached = answer.labels or (), _ranges(answer), np.isfinite(x)
    if cut_off := [shortened(labels[row]) for row in np.flatnonzero(~is_reached)]:
        graph.remarks.append(f"{prefix}not shown, being cut off from the source: {listing(cut_off)}")
    least, most = np.array(answer.limits or [(-np.inf, np.inf)] * len(x)).T
    excess = np.where(is_reached, np.maximum(least - low, high - most), 0)
    if len(rows := np.flatnonzero(excess > _NOISE)):
        graph.marks.append(Points(x[rows], np.where(least - low > high - most, low, high)[rows], RISK))
        if (key := Key("beyond a limit", RISK, "dot")) not in graph.keys:
            graph.keys.append(key)
        worst = listing([shortened(labels[row]) for row in rows[np.argsort(-excess[rows], kind="stable")]], most=9)
        graph.remarks.append(f"{prefix}beyond a limit at {counted(len(rows), 'place')}: {worst}")
