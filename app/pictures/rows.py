"""What charts of a table share: where each element, hour or load level stands, and its limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...engine.arrays import Floats
from ...engine.errors import counted
from ..answers import Answer
from .captions import plural, series_names, shortened
from .chart import NEUTRAL, RISK, Axis, Graph, Key, Mark, Points
from .readings import limit_rule, shared_limit
from .scales import extent, finite, linear_axis

MOST_NAMED = 60  # more elements than this are sorted, and numbered instead of named
SEQUENCES = {"hour": "hour", "day": "day", "level": "load level"}


@dataclass(frozen=True)
class Places:
    """Where the rows of each answer stand."""

    axis: Axis
    places: list[Floats]  # of each answer's rows
    is_continuous: bool  # neighbours are joined

    def side_by_side(self, series: int) -> Floats:
        """The places of one answer, moved aside so that those of the others show too."""
        count = len(self.places)
        is_shared = self.axis.names and len(self.axis.names) < sum(map(len, self.places))
        return self.places[series] + (0.64 * (series - (count - 1) / 2) / count if is_shared else 0)


def places_of(answers: Sequence[Answer], keys: list[Floats], sorted_by: str) -> Places:
    family = answers[0].family
    if family is None:
        names = tuple(shortened(name or answers[0].study_name or "") for name in series_names(answers))
        places = [np.array([float(k)]) for k in range(len(answers))]
        return Places(Axis("", -0.6, len(names) - 0.4, names=names), places, False)
    key_of: dict[str, float] = {}
    for answer, key in zip(answers, keys, strict=True):
        for label, value in zip(answer.labels or (), key.tolist(), strict=True):
            key_of.setdefault(label, value)
    labels, count = list(key_of), len(key_of)
    is_ranking = answers[0].query.top is not None
    if count > 1 and all(answer.places for answer in answers):
        unit = labels[-1].partition(" ")[2]
        swept = [np.array(answer.places) * (100 if unit == "%" else 1) for answer in answers]
        title = shortened(f"{family} ({unit})" if unit else family)
        return Places(linear_axis(title, *extent(finite(*swept)), 0.01), swept, True)
    if family in SEQUENCES and count > 1 and not is_ranking and all(label.isdecimal() for label in labels):
        place_of = {label: float(label) for label in labels}
        axis = replace(linear_axis(SEQUENCES[family], *extent(finite(list(place_of.values()))), 0.01), is_whole=True)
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
    return Places(axis, places, axis.label in SEQUENCES.values() and not axis.names)


def add_series_keys(graph: Graph, answers: Sequence[Answer], symbol: Literal["dot", "line"] = "dot") -> int:
    """Gives the tone for the keys that follow, which hold for every series."""
    if len(answers) == 1:
        return 0
    if answers[0].family is not None:
        names = series_names(answers)
        graph.keys += [Key(name, tone, symbol) for tone, name in enumerate(names)]
    return NEUTRAL


def add_limits(graph: Graph, answers: Sequence[Answer], layout: Places) -> None:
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


def name_the_ends(graph: Graph, answer: Answer, values: Floats, layout: Places, what: str) -> None:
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


def own_up_to_undefined(graph: Graph, columns: list[Floats]) -> None:
    if count := sum(int(np.isnan(column).sum()) for column in columns):
        graph.remarks.append(f"not shown, being undefined: {counted(count, 'value')}")
