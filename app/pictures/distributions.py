"""Charts of whole distributions: densities, and cumulative and exceedance curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...engine.arrays import Floats
from ...engine.questions.estimate import Z_95, Density
from ..answers import Answer
from ..curves import bins_of, curve_of
from .captions import amount, captions, quantity_label, series_names, shortened, subjects_of
from .chart import NEUTRAL, RISK, Area, Axis, Graph, Key, Line, Mark, Rule, Stems
from .scales import extent, finite, linear_axis, log_axis

_TITLES = {"density": "Density", "cdf": "Cumulative probability", "exceedance": "Probability of exceedance"}
# An exact distribution has tails without end. These are the probabilities at which its picture stops.
_DENSITY_TAIL, _LOG_TAIL = 1e-5, 1e-9
_MOST_POINTS = 600


@dataclass(frozen=True)
class _Limit:
    at: float
    is_upper: bool
    risk: str  # such as `P(above) = 0.09 ± 0.01`


@dataclass(frozen=True)
class _Series:
    name: str
    density: Density
    limits: list[_Limit]


def distribution_chart(answers: Sequence[Answer]) -> Graph:
    form, unit = answers[0].query.form, answers[0].unit
    series = _series_of(answers)
    spread = finite(*(_support(each.density, form) for each in series))
    low, high = extent(spread, [limit.at for each in series for limit in each.limits])
    graph = Graph(
        **captions([_with_risks_named(answer) for answer in answers], f"{_TITLES[form]} of {subjects_of(answers)}"),
        series=len(series),
        x=linear_axis(quantity_label(answers), low, high),
        y=None,
    )
    _add_limits(graph, series, unit)
    if form == "density":
        _add_densities(graph, series, unit)
    else:
        _add_cumulatives(graph, series, form)
    return graph


def _with_risks_named(answer: Answer) -> Answer:
    """A note on the risk beyond a limit says so, or it would seem to be about the curve."""
    general = answer.columns["density"].notes
    sides = {note: side for side, risk in answer.estimates.items() for note in risk.notes if note not in general}
    return replace(answer, notes=tuple(f"P({sides[note]}): {note}" if note in sides else note for note in answer.notes))


def _series_of(answers: Sequence[Answer]) -> list[_Series]:
    series = []
    for answer, name in zip(answers, series_names(answers), strict=True):
        assert answer.densities is not None
        for row, density in enumerate(answer.densities.rows):
            element = f"{answer.family} {shortened(answer.labels[row])}" if answer.labels else ""
            ends = zip(answer.limits[row], (False, True), strict=True) if answer.limits else ()
            limits = [_Limit(at, is_upper, _risk(answer, row, is_upper)) for at, is_upper in ends if math.isfinite(at)]
            series.append(_Series(", ".join(filter(None, (element, name))), density, limits))
    return series


def _risk(answer: Answer, row: int, is_upper: bool) -> str:
    side = "above" if is_upper else "below"
    if side in answer.estimates:
        cell = answer.cells(side)[row]
        return f"P({side}) {'' if cell.is_bound else '= '}{cell.in_full()}"
    # A set in which only some elements have this limit comes without the column.
    assert answer.densities is not None
    density, sign = answer.densities.rows[row], 1 if is_upper else -1
    limit, centres = answer.limits[row][is_upper], (density.edges[1:] + density.edges[:-1]) / 2
    beyond = sign * (np.append(centres, density.atoms) - limit) > 0
    share = np.append(density.masses, density.atom_masses)[beyond].sum()
    if density.samples and not share:
        return f"no sample is {side}"
    return f"P({side}) is about {share:.2g}"


def _support(density: Density, form: str) -> Floats:
    """The ends of what is worth showing: every sample, or an exact distribution without its far tails."""
    places = np.concatenate([density.edges[:-1], density.edges[1:], density.atoms])
    if density.samples is not None:
        return places
    order = np.argsort(places)
    masses = np.abs(np.concatenate([density.masses / 2, density.masses / 2, density.atom_masses]))[order]
    below, above = (_LOG_TAIL / 2 if form == tail else _DENSITY_TAIL for tail in ("cdf", "exceedance"))
    return np.asarray(places[order][(np.cumsum(masses) >= below) & (np.cumsum(masses[::-1])[::-1] >= above)])


def _add_limits(graph: Graph, series: list[_Series], unit: str) -> None:
    """A curve alone has its risks beside its limits, and several have theirs in the legend."""
    is_alone, unseen = len(series) == 1, []
    for tone, each in enumerate(series):
        risks = []
        for limit in each.limits:
            label = f"{'upper' if limit.is_upper else 'lower'} limit {amount(limit.at, unit)}"
            is_shown = graph.x.low <= limit.at <= graph.x.high
            if not is_shown:
                unseen.append(f"{each.name + ': ' if each.name else ''}the {label} is off the scale; {limit.risk}")
                continue
            risks.append(limit.risk)
            rule = Rule("x", limit.at, label, limit.is_upper, limit.risk if is_alone else "")
            graph.rules += [] if rule in graph.rules else [rule]
        if each.name:
            told = "" if is_alone else "; ".join(risks)
            graph.keys.append(Key(": ".join(filter(None, (each.name, told))), tone, "line"))
    graph.remarks += unseen


def _add_densities(graph: Graph, series: list[_Series], unit: str) -> None:
    lines: list[Mark] = []
    stems: list[Stems] = []
    heights = []
    for tone, each in enumerate(series):
        density = each.density
        if len(density.masses):
            x, y = _outline(density, graph.x)
            heights.append(y)
            graph.marks.append(Area(x, np.zeros(len(x)), y, tone, "density"))
            lines.append(Line(x, y, tone))
            graph.marks += [area for limit in each.limits if (area := _beyond(x, y, limit))]
        is_risky = np.zeros(len(density.atoms), dtype=bool)
        for limit in each.limits if len(series) == 1 else ():
            # The margin keeps an atom that sits on its limit, such as a voltage set-point, within it.
            is_risky |= (density.atoms - limit.at) * (1 if limit.is_upper else -1) > 1e-7 * max(abs(limit.at), 1)
        for chosen, shade in ((~is_risky, tone), (is_risky, RISK)):
            stems += [Stems(density.atoms[chosen], density.atom_masses[chosen], shade)] if chosen.any() else []
    graph.marks += [*lines, *stems]
    if heights:
        per = f" (1/{unit})" if unit.isalpha() else f" (per {unit})" if unit else ""
        everything = finite(0, *heights)
        graph.y = Axis(f"probability density{per}", float(everything.min()), 1.18 * (float(everything.max()) or 1))
    if stems:
        top = 1.18 * max(float(each.y.max()) for each in stems) or 1
        # Both axes have their zero at one height, even where an approximate density dips below it.
        bottom = top * graph.y.low / graph.y.high if graph.y else 0
        graph.stem_axis = Axis("probability of an exact value", bottom, top)
    if heights and stems:
        tone = 0 if len(series) == 1 else NEUTRAL
        graph.keys += [Key("density (left axis)", tone, "area"), Key("exact values (right axis)", tone, "stem")]


def _outline(density: Density, axis: Axis) -> tuple[Floats, Floats]:
    """A histogram's steps, or a line through the bins of an exact density."""
    if density.samples is None:
        first = int(np.clip(np.searchsorted(density.edges, axis.low) - 1, 0, len(density.masses) - 1))
        last = max(int(np.searchsorted(density.edges, axis.high)), first + 1)
        density = replace(density, edges=density.edges[first : last + 1], masses=density.masses[first:last])
    edges, masses = bins_of(density, _MOST_POINTS if density.samples is None else None)
    heights = masses / np.diff(edges)
    if density.samples is None and len(heights) >= 100:
        ends = np.repeat(edges[[0, -1]], 2)
        x = np.r_[ends[:2], (edges[1:] + edges[:-1]) / 2, ends[2:]]
        return x, np.r_[0, heights[0], heights, heights[-1], 0]
    return np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0]


def _beyond(x: Floats, y: Floats, limit: _Limit) -> Area | None:
    outside = x > limit.at if limit.is_upper else x < limit.at
    if not outside.any():
        return None
    xs, ys = x[outside], y[outside]
    if not outside.all():
        place = 0 if limit.is_upper else len(xs)
        xs, ys = np.insert(xs, place, limit.at), np.insert(ys, place, np.interp(limit.at, x, y))
    return Area(xs, np.zeros(len(xs)), ys, RISK, "density")


def _add_cumulatives(graph: Graph, series: list[_Series], form: str) -> None:
    lines, least = [], 0.5
    for tone, each in enumerate(series):
        x, y = _steps(each.density, form, graph.x)
        samples = each.density.samples
        lines.append(Line(x, _within_reach(y, samples) if samples else y, tone))
        least = min(least, max(float(y[y > 0].min(initial=1)), 1 / samples if samples else 2 * _LOG_TAIL))
        if (errors := each.density.stderr_of(y)) is not None:
            graph.marks.append(Area(x, y - Z_95 * errors, np.minimum(y + Z_95 * errors, 1), tone, "error"))
    if graph.marks:
        graph.keys.append(Key("95 % sampling error", 0 if len(series) == 1 else NEUTRAL, "area"))
    graph.marks += lines
    graph.y = log_axis("P(at or below)" if form == "cdf" else "P(above)", least, 1)
    if graph.rules:  # their labels need room above the curves
        graph.y = replace(graph.y, high=min(graph.y.low**-0.13, 9))


def _within_reach(y: Floats, samples: int) -> Floats:
    """A sampled curve ends just below one sample's share. Further down it would claim what no sample shows."""
    is_seen = y > 0
    is_next_to_seen = np.append(is_seen[1:], False) | np.append(False, is_seen[:-1])
    return np.where(is_seen, y, np.where(is_next_to_seen, 0.08 / samples, np.nan))


def _steps(density: Density, form: str, axis: Axis) -> tuple[Floats, Floats]:
    """The curve from one side of the chart to the other, with an upright step at each atom."""
    curve = curve_of(density, form, 4 * _MOST_POINTS if density.samples is None else _MOST_POINTS)
    places = np.searchsorted(curve.x, density.atoms)
    before = curve.y[places] + (-density.atom_masses if form == "cdf" else density.atom_masses)
    x, y = np.insert(curve.x, places, density.atoms), np.insert(curve.y, places, np.where(before > 1e-14, before, 0))
    return np.r_[min(axis.low, x[0]), x, max(axis.high, x[-1])], np.clip(np.r_[y[0], y, y[-1]], 0, 1)
