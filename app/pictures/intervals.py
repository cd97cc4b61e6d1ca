"""The chart of an `interval`: a range for each element, or a band over the hours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Flags, Floats
from ...engine.errors import counted, listing
from ..answers import Answer
from .captions import captions, plural, quantity_label, series_names, shortened, subjects_of
from .chart import RISK, Area, Graph, Key, Line, Mark, Points, Spans
from .readings import LIMIT_REACH, limits_of
from .rows import add_limits, add_series_keys, name_the_ends, own_up_to_undefined, places_of
from .scales import extent, finite, linear_axis

_MOST_HOURS = 31 * 24  # more are drawn by the day
_BY_DAY = "drawn by the day: the band holds the ranges of all its hours, and the line is their mean"
_NOISE = 1e-7  # a value this near its limit is on it


class _Ranges(NamedTuple):
    x: Floats
    low: Floats
    high: Floats
    mean: Floats
    least: Floats  # the limits
    most: Floats

    def passes(self) -> tuple[Flags, Flags]:
        """Where the range reaches below its lower limit, and where above its upper one."""
        noise = _NOISE * np.maximum(np.abs(self.high), 1)
        return self.least - self.low > noise, self.high - self.most > noise


def interval_chart(answers: Sequence[Answer]) -> Graph:
    lows, highs, means = ([each.estimates[name].value for each in answers] for name in ("low", "high", "mean"))
    layout = places_of(answers, means, "mean")
    levels = listing(list(dict.fromkeys(f"{100 * (answer.query.level or 0):.10g} %" for answer in answers)))
    ends = extent(finite(*lows, *highs, *means), limits_of(answers), LIMIT_REACH)
    graph = Graph(
        **captions(answers, f"Central {levels} range of {subjects_of(answers)}"),
        series=len(answers),
        x=layout.axis,
        y=linear_axis(quantity_label(answers), *ends, margin=0.07),
    )
    excursions: list[Mark] = []
    centres: list[Mark] = []
    for tone, (answer, name) in enumerate(zip(answers, series_names(answers), strict=True)):
        limits = np.array(answer.limits or [(-np.inf, np.inf)] * len(means[tone])).T
        ranges = _Ranges(layout.side_by_side(tone), lows[tone], highs[tone], means[tone], *limits)
        graph.remarks += _passed_limits(ranges, answer, name)
        ranges = _Ranges(*(column[np.argsort(ranges.x)] for column in ranges))
        if layout.is_continuous and answer.family == "hour" and len(ranges.x) > _MOST_HOURS:
            ranges = _by_day(ranges)
            graph.remarks += [_BY_DAY] if _BY_DAY not in graph.remarks else []
        if layout.is_continuous:
            graph.marks.append(Area(ranges.x, ranges.low, ranges.high, tone, "range"))
            excursions += _band_excursions(ranges)
        else:
            graph.marks.append(Spans(ranges.x, ranges.low, ranges.high, tone, "range"))
            excursions += _excursions(ranges)
        is_line = layout.is_continuous or (tone == 0 and not layout.axis.names)
        centres.append(Line(ranges.x, ranges.mean, tone) if is_line else Points(ranges.x, ranges.mean, tone))
    graph.marks += sorted(
        [*excursions, *centres[::-1]], key=lambda mark: isinstance(mark, Points) and mark.tone == RISK
    )
    tone = add_series_keys(graph, answers)
    graph.keys += [
        Key(f"central {levels}", tone, "range"),
        Key("mean", tone, "dot" if layout.axis.names else "line"),
    ]
    if any(mark.tone == RISK for mark in graph.marks):
        graph.keys.append(Key("beyond a limit", RISK, "range"))
    add_limits(graph, answers, layout)
    name_the_ends(graph, answers[0], means[0], layout, "mean")
    own_up_to_undefined(graph, [low + high for low, high in zip(lows, highs, strict=True)])
    return graph


def _by_day(hours: _Ranges) -> _Ranges:
    starts = np.arange(0, len(hours.x), 24)
    x, mean = (np.add.reduceat(each, starts) / np.diff(starts, append=len(each)) for each in (hours.x, hours.mean))
    low, most = (np.minimum.reduceat(each, starts) for each in (hours.low, hours.most))
    high, least = (np.maximum.reduceat(each, starts) for each in (hours.high, hours.least))
    return _Ranges(x, low, high, mean, least, most)


def _excursions(ranges: _Ranges) -> list[Mark]:
    """The parts of the ranges that lie beyond their limits."""
    x, low, high, _, least, most = ranges
    under, over = ranges.passes()
    marks: list[Mark] = [
        Spans(x[rows], start[rows], end[rows], RISK, "range")
        for rows, start, end in ((under, low, np.minimum(high, least)), (over, np.maximum(low, most), high))
        if rows.any()
    ]
    # A range with no width, such as that of a controlled voltage, has no stroke to colour.
    if (rows := (under | over) & (high - low <= _NOISE)).any():
        marks.append(Points(x[rows], low[rows], RISK))
    return marks


def _band_excursions(band: _Ranges) -> list[Mark]:
    # Finer steps, so that the shading begins where the band crosses its limit.
    x = np.union1d(band.x, np.linspace(band.x[0], band.x[-1], 1000))
    low, high = (np.interp(x, band.x, end) for end in (band.low, band.high))
    least, most = (limit[np.searchsorted(band.x, x)] for limit in (band.least, band.most))
    under, over = _Ranges(x, low, high, low, least, most).passes()
    return [
        Area(x, np.where(rows, start, np.nan), np.where(rows, end, np.nan), RISK, "range")
        for rows, start, end in ((under, low, np.minimum(high, least)), (over, np.maximum(low, most), high))
        if rows.any()
    ]


def _passed_limits(ranges: _Ranges, answer: Answer, name: str) -> list[str]:
    """A remark that names the rows whose range passes a limit, the worst first."""
    rows = np.flatnonzero(np.logical_or(*ranges.passes()))
    if not (len(rows) and answer.labels and answer.family):
        return []
    excess = np.maximum(ranges.least - ranges.low, ranges.high - ranges.most)
    worst = listing([shortened(answer.labels[row]) for row in rows[np.argsort(-excess[rows], kind="stable")]], most=9)
    where = counted(len(rows), answer.family, plural(answer.family))
    return [f"{name + ': ' if name else ''}the range passes a limit at {where}: {worst}"]
