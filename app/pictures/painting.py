"""Paints a chart's marks on matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...engine.arrays import Floats
from .chart import NEUTRAL, RISK, Area, Axis, Bar, Bars, Graph, Key, Line, Points, Spans, Stems

INK, MUTED, GRID = "#1c2430", "#566070", "#e4e7ec"
# Red is kept for risk. The first six stay apart for colour-blind readers.
_SERIES = "#1769aa #e69f00 #009e73 #8a5fbf #56b4e9 #7a5230 #cc79a7 #8c9a1b #14375c #00a5ad #8d949e #c4b400".split()  # noqa: SIM905
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.2)))
_MARKERS = {"dot": "oo", "at most": "v<", "at least": "^>", "limit": "_|"}  # upright, and on its side
_MOST_HEADS = 80  # of stems


def colour(tone: int) -> str:
    return "#c62828" if tone == RISK else MUTED if tone == NEUTRAL else _SERIES[tone % len(_SERIES)]


def _paler(tone: int, strength: float) -> tuple[float, float, float]:
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour(tone)))
    return red, green, blue


def _line_style(tone: int) -> dict[str, Any]:
    return {"color": colour(tone), "linewidth": 1.5, "linestyle": _DASHES[max(tone, 0) // 4 % len(_DASHES)]}


def _marker_style(tone: int, shape: str, size: float, on_its_side: bool = False) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": _MARKERS[shape][on_its_side],
        "markersize": size * (2.4 if shape == "limit" else 1 if shape == "dot" else 1.15),
        "color": colour(tone),
        "markerfacecolor": colour(tone) if shape == "dot" else "white",
        "markeredgewidth": 0 if shape == "dot" else min(1.3, 0.3 * size + 0.2),
    }


def _strokes(x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Many strokes as one broken line, which keeps a vector file small."""
    gaps = np.full(len(x), np.nan)
    return np.column_stack([x, x, gaps]).ravel(), np.column_stack([low, high, gaps]).ravel()


def _within(axis: Axis, values: Any) -> Floats:
    """Brings infinities, and the zeros of a log axis, to just outside the frame."""
    span = axis.high - axis.low
    return np.asarray(np.clip(values, axis.low / 2 if axis.is_log else axis.low - span, axis.high + span))


def paint_graph(graph: Graph, axes: Axes, stem_axes: Axes, width: float) -> None:
    """`width` is that of the axes, in points."""
    y_axis = graph.y or graph.stem_axis
    assert y_axis is not None
    slot = width / (graph.x.high - graph.x.low)  # the room for one element
    slot /= graph.series if graph.x.names else 1
    dot = float(np.clip(0.75 * slot, 2.0, 5.5))
    is_faint = graph.series > 1
    for layer, mark in enumerate(graph.marks):
        style: dict[str, Any] = {"zorder": 2 + layer / len(graph.marks)}
        match mark:
            case Line():
                style |= _line_style(mark.tone) | ({"linewidth": 0.6} if len(mark.x) > 3000 and slot < 0.2 else {})
                axes.plot(mark.x, _within(y_axis, mark.y), **style)
            case Area():
                alpha = (0.3 if is_faint else 0.6) if mark.tone == RISK else 0.13 if is_faint else 0.22
                alpha += 0.1 * (mark.role == "range")
                low, high = _within(y_axis, mark.low), _within(y_axis, mark.high)
                axes.fill_between(mark.x, low, high, color=colour(mark.tone), alpha=alpha, linewidth=0, **style)
            case Stems():
                style |= {"color": colour(mark.tone), "alpha": 0.8 if is_faint else 1}
                is_sparse = len(mark.x) <= _MOST_HEADS
                stem_axes.plot(*_strokes(mark.x, 0 * mark.y, mark.y), linewidth=1.6 if is_sparse else 0.7, **style)
                if is_sparse:
                    # Heads shrink from one series to the next, so that equal atoms all show.
                    size = 5.5 + min(graph.series - 1, 2) - min(max(mark.tone, 0), 2) * 2
                    stem_axes.plot(mark.x, mark.y, **style | _marker_style(mark.tone, "dot", size))
            case Spans():
                thickness = {"range": np.clip(0.5 * slot, 0.5, 13), "bounds": np.clip(0.4 * slot, 0.5, 7)}
                style |= {"linewidth": thickness.get(mark.weight, min(1.3, max(slot / 3, 0.4)))}
                is_pale = mark.weight != "error" and mark.tone != RISK
                style |= {"color": colour(mark.tone), "alpha": 0.38 if is_pale else 0.9, "solid_capstyle": "butt"}
                axes.plot(*_strokes(mark.x, _within(y_axis, mark.low), _within(y_axis, mark.high)), **style)
            case Points():
                size = min(dot, max(slot / 2.4, 0.7)) if mark.shape == "limit" else dot
                axes.plot(mark.x, _within(y_axis, mark.y), **style | _marker_style(mark.tone, mark.shape, size))


def bar_place(chart: Bars, bar: Bar) -> float:
    return bar.row + 0.8 * (bar.tone - (chart.series - 1) / 2) / chart.series


def paint_bars(chart: Bars, axes: Axes) -> None:
    thickness = 0.62 if chart.series == 1 else 0.72 / chart.series
    for bar in chart.bars:
        if np.isnan(bar.value):
            continue
        y, value = bar_place(chart, bar), float(_within(chart.x, bar.value))
        if bar.bounds:
            axes.plot(
                _within(chart.x, bar.bounds),
                [y, y],
                color=MUTED,
                alpha=0.38,
                linewidth=5,
                zorder=3,
                solid_capstyle="butt",
            )
        if chart.origin is not None and bar.shape != "at most":
            axes.barh(y, value - chart.origin, thickness, chart.origin, color=_paler(bar.tone, 0.75), zorder=2)
        if bar.error:
            axes.plot(_within(chart.x, bar.error), [y, y], color=INK, linewidth=1.1, marker="|", markersize=5, zorder=4)
        if bar.shape != "dot" or chart.origin is None:
            style = _marker_style(bar.tone, bar.shape, 6.5, on_its_side=True)
            axes.plot([value], [y], zorder=5, clip_on=False, **style)


def legend_handle(key: Key, on_its_side: bool) -> Artist:
    match key.symbol:
        case "line":
            return Line2D([], [], **_line_style(key.tone))
        case "area" | "range" | "bounds":
            is_solid = key.tone == RISK or (on_its_side and key.symbol == "area")
            return Patch(facecolor=_paler(key.tone, 0.8 if is_solid else 0.33), linewidth=0)
        case "stem":
            return Line2D([], [], color=colour(key.tone), linewidth=1.6, marker="o", markersize=5)
        case "error" if on_its_side:
            return Line2D([], [], color=INK, linewidth=1.1)
        case "error":
            return Line2D([], [], color=colour(key.tone), linestyle="none", marker="|", markersize=10)
        case shape:
            return Line2D([], [], **_marker_style(key.tone, shape, 5.5, on_its_side))
