"""Charts of a table: an interval or a value for each element, hour or load level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...engine.arrays import Floats
from ...engine.errors import counted, listing
from ..answers import Answer
from .captions import captions, plural, quantity_label, series_names, shortened, subjects_of
from .chart import NEUTRAL, RISK, Area, Axis, Graph, Key, Line, Mark, Points, Shape, Spans
from .readings import LIMIT_REACH, Reading, limit_rule, limits_of, reading_keys, readings_of, shared_limit, value_axis
from .scales import extent, finite, linear_axis

MOST_NAMED = 60  # more elements than this are sorted, and numbered instead of named
_SEQUENCES = {"hour": "hour", "level": "load level"}


@dataclass(frozen=True)
class _Layout:
    """Where the rows of each answer stand."""

    axis: Axis
    places: list[Floats]  # of each answer's rows
    is_continuous: bool  # neighbours are joined

    def side_by_side(self, series: int) -> Floats:
        """The places of one answer, moved aside so that those of the others show too."""
        count = len(self.places)
        is_shared = self.axis.names and len(self.axis.names) < sum(map(len, self.places))
        return self.places[series] + (0.64 * (series - (count - 1) / 2) / count if is_shared else 0)


def _layout(answers: Sequence[Answer], keys: list[Floats], sorted_by: str) -> _Layout:
    family = answers[0].family
    if family is None:
        names = tuple(shortened(name or answers[0].study_name or "") for name in series_names(answers))
        places = [np.array([float(k)]) for k in range(len(answers))]
        return _Layout(Axis("", -0.6, len(names) - 0.4, names=names), places, False)
    key_of: dict[str, float] = {}
    for answer, key in zip(answers, keys, strict=True):
        for label, value in zip(answer.labels or (), key.tolist(), strict=True):
            key_of.setdefault(label, value)
    labels, count = list(key_of), len(key_of)
    is_ranking = answers[0].query.top is not None
    if family in _SEQUENCES and count > 1 and not is_ranking and all(label.isdecimal() for label in labels):
        place_of = {label: float(label) for label in labels}
        axis = replace(linear_axis(_SEQUENCES[family], *extent(finite(list(place_of.values()))), 0.01), is_whole=True)
    elif count > MOST_NAMED:
        order = range(count) if is_ranking else np.argsort(list(key_of.values()), kind="stable").tolist()
        place_of = {labels[row]: float(rank) for rank, row in enumerate(order, 1)}
        whose = f" of {series_names(answers)[0]}" if len(answers) > 1 else ""
        title = f"{count:,} {plural(family)}, by {'falling' if is_ranking else 'rising'} {sorted_by}{whose}"
        axis = replace(linear_axis(title, 1, count, 0.015), is_whole=True)
    else:
        place_of = {label: float(place) for place, label in enumerate(labels)}
        axis = Axis(family, -0.6, count - 0.4, names=tuple(shortened(label, 24) for label in labels))
    places = [np.array([place_of[label] for label in answer.labels or ()]) for answer in answers]
    return _Layout(axis, places, axis.label in _SEQUENCES.values() and not axis.names)


def interval_chart(answers: Sequence[Answer]) -> Graph:
    lows, highs, means = ([each.estimates[name].value for each in answers] for name in ("low", "high", "mean"))
    layout = _layout(answers, means, "mean")
    levels = listing(list(dict.fromkeys(f"{100 * (answer.query.level or 0):.10g} %" for answer in answers)))
    ends = extent(finite(*lows, *highs, *means), limits_of(answers), LIMIT_REACH)
    graph = Graph(
        **captions(answers, f"Central {levels} range of {subjects_of(answers)}"),
        series=len(answers),
        x=layout.axis,
        y=linear_axis(quantity_label(answers), *ends, margin=0.07),
    )
    on_top: list[Mark] = []
    for tone, (answer, name) in enumerate(zip(answers, series_names(answers), strict=True)):
        order = np.argsort(layout.places[tone])
        x, low, high, mean = (each[order] for each in (layout.side_by_side(tone), lows[tone], highs[tone], means[tone]))
        if layout.is_continuous:
            graph.marks.append(Area(x, low, high, tone, "range"))
        else:
            graph.marks.append(Spans(x, low, high, tone, "range"))
        is_line = layout.is_continuous or (tone == 0 and not layout.axis.names)
        on_top.append(Line(x, mean, tone) if is_line else Points(x, mean, tone))
        for mark in _excursions(graph, answer, name, layout.side_by_side(tone), lows[tone], highs[tone]):
            (graph.marks if isinstance(mark, Spans) else on_top).append(mark)
    graph.marks += on_top
    tone = _add_series_keys(graph, answers)
    graph.keys += [
        Key(f"central {levels}", tone, "range"),
        Key("mean", tone, "dot" if layout.axis.names else "line"),
    ]
    if any(mark.tone == RISK for mark in graph.marks):
        graph.keys.append(Key("beyond a limit", RISK, "range"))
    _add_limits(graph, answers, layout)
    _name_the_ends(graph, answers[0], means[0], layout, "mean")
    _own_up_to_undefined(graph, [low + high for low, high in zip(lows, highs, strict=True)])
    return graph


def _excursions(graph: Graph, answer: Answer, name: str, x: Floats, low: Floats, high: Floats) -> list[Mark]:
    """The parts of the ranges that lie beyond their limits; a remark names them, the worst first."""
    if not answer.limits:
        return []
    least, most = np.array(answer.limits).T
    noise = 1e-7 * np.maximum(np.abs(high), 1)
    under, over = least - low > noise, high - most > noise
    marks: list[Mark] = [
        Spans(x[rows], start[rows], end[rows], RISK, "range")
        for rows, start, end in ((under, low, np.minimum(high, least)), (over, np.maximum(low, most), high))
        if rows.any()
    ]
    # A range with no width, such as that of a controlled voltage, has no stroke to colour.
    if (rows := (under | over) & (high - low <= noise)).any():
        marks.append(Points(x[rows], low[rows], RISK))
    if marks and answer.labels and answer.family:
        rows = np.flatnonzero(under | over)
        rows = rows[np.argsort(-np.maximum(least - low, high - most)[rows], kind="stable")]
        where = counted(len(rows), answer.family, plural(answer.family))
        worst = listing([shortened(answer.labels[row]) for row in rows], most=9)
        graph.remarks.append(f"{name + ': ' if name else ''}the range passes a limit at {where}: {worst}")
    return marks


def value_chart(answers: Sequence[Answer]) -> Graph:
    readings = [readings_of(answer) for answer in answers]
    values = [np.array([reading.cell.value for reading in each]) for each in readings]
    everything = [reading for each in readings for reading in each]
    layout, axis = _layout(answers, values, "value"), value_axis(answers, everything, from_zero=False)
    graph = Graph(**captions(answers, subjects_of(answers)), series=len(answers), x=layout.axis, y=axis)
    for tone, each in enumerate(readings):
        order = np.argsort(layout.places[tone])
        ordered = [each[row] for row in order]
        graph.marks += _value_marks(layout.side_by_side(tone)[order], ordered, tone, layout.is_continuous)
    keys = reading_keys(everything, _add_series_keys(graph, answers, "line" if layout.is_continuous else "dot"))
    graph.keys += [
        replace(key, symbol="area") if layout.is_continuous and key.symbol == "error" else key for key in keys
    ]
    _add_limits(graph, answers, layout)
    _name_the_ends(graph, answers[0], values[0], layout, "value")
    _own_up_to_undefined(graph, [np.array([reading.value for reading in everything])])
    if axis.is_log and (hidden := sum(reading.value < axis.low for reading in everything)):
        graph.remarks.append(f"not shown, being 0 or below the log scale: {counted(hidden, 'value')}")
    return graph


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
        dots &= ~(np.append(dots[1:], False) | np.append(False, dots[:-1]))  # no line reaches these
    chosen: dict[Shape, np.ndarray] = {"dot": dots, "at most": shapes == "at most", "at least": shapes == "at least"}
    return marks + [Points(x[rows], y[rows], tone, shape) for shape, rows in chosen.items() if rows.any()]


def _add_series_keys(graph: Graph, answers: Sequence[Answer], symbol: str = "dot") -> int:
    """Gives the tone for the keys that follow, which hold for every series."""
    if len(answers) == 1:
        return 0
    if answers[0].family is not None:
        names = series_names(answers)
        graph.keys += [Key(name, tone, "line" if symbol == "line" else "dot") for tone, name in enumerate(names)]
    return NEUTRAL


def _add_limits(graph: Graph, answers: Sequence[Answer], layout: _Layout) -> None:
    """One rule for a limit that all rows share, and else a dash at each row."""
    assert graph.y is not None
    dashes: list[Mark] = []
    for is_upper in (False, True):
        shared = shared_limit(answers, is_upper)
        if shared is not None:
            rule = limit_rule("y", shared, is_upper, answers[0].unit)
            if graph.y.low <= shared <= graph.y.high:
                graph.rules.append(rule)
            elif np.isfinite(shared):
                graph.remarks.append(f"the {rule.label} is off the scale")
            continue
        for series, answer in enumerate(answers):
            limits = np.array([limits[is_upper] for limits in answer.limits])
            if (shown := (graph.y.low <= limits) & (limits <= graph.y.high)).any():
                dashes.append(Points(layout.side_by_side(series)[shown], limits[shown], RISK, "limit"))
            remark = "some limits are off the scale"
            if (np.isfinite(limits) & ~shown).any() and remark not in graph.remarks:
                graph.remarks.append(remark)
    graph.marks[:0] = dashes
    graph.keys += [Key("limit", RISK, "limit")] if dashes else []


def _name_the_ends(graph: Graph, answer: Answer, values: Floats, layout: _Layout, what: str) -> None:
    """A sorted axis has no room for names, and those at its ends are the ones that matter."""
    if layout.axis.names or layout.is_continuous or not answer.labels:
        return
    order = [row for row in np.argsort(values, kind="stable").tolist() if not np.isnan(values[row])]
    for word, rows in (("lowest", order[:5]), ("highest", order[:-6:-1])):
        # Rows that tie, such as events never sampled, have no order to report.
        rows = [row for row in rows if np.count_nonzero(values == values[row]) <= 5]
        if rows:
            names = ", ".join(shortened(answer.labels[row]) for row in rows)
            whose = f" in {answer.study_name}" if graph.series > 1 else ""
            graph.remarks.append(f"{word} {what}{whose}: {answer.family} {names}")


def _own_up_to_undefined(graph: Graph, columns: list[Floats]) -> None:
    if count := sum(int(np.isnan(column).sum()) for column in columns):
        graph.remarks.append(f"not shown, being undefined: {counted(count, 'value')}")
