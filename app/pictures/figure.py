"""Lays a chart out as a matplotlib figure. It grows downwards to hold its words, so that none is cut off."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .chart import RISK, Area, Axis, Bars, Chart, Graph, Rule, Spans
from .lettering import Lettering
from .painting import GRID, INK, MUTED, bar_place, colour, legend_handle, paint_bars, paint_graph
from .scales import fraction, ticks

# Lengths are in inches, and the sizes of type in points.
WIDTH, _MARGIN, _GRAPH_HEIGHT = 8.0, 0.25, 3.3
_ROOM = WIDTH - 2 * _MARGIN
_TITLE, _BODY, _SMALL = 12.5, 9.5, 8.5
_LEADING = 1.45 / 72
_KEY_WIDTH = 0.62  # of a symbol in the legend, with the gaps around it
_LABEL_HEIGHT = 0.06  # as a fraction of the axes
_MOST_LABELLED_RULES = 4


def words_of(chart: Chart) -> str:
    """All the text that comes from the user."""
    axes = [chart.x, chart.y] if isinstance(chart, Graph) else [chart.x]
    labels = [text for axis in axes if axis for text in (axis.label, *axis.names)]
    labels += chart.names if isinstance(chart, Bars) else []
    return "".join([chart.title, chart.subtitle, *chart.remarks, *chart.notes, *labels, *(k.label for k in chart.keys)])


class _Sheet:
    """A figure that is filled from the top down."""

    def __init__(self, letters: Lettering) -> None:
        self.figure, self.letters, self.depth = Figure(), letters, 0.2
        self._frames: list[tuple[Axes, float, float, float, float]] = []
        self._lines: list[tuple[Any, float]] = []
        self._legend: tuple[Any, float] | None = None

    def write(self, text: str, size: float, shade: str, weight: str = "normal") -> None:
        for line in self.letters.wrapped(text, size, _ROOM, weight):
            self.depth += size * _LEADING
            self._lines.append((self.figure.text(0, 0, line, size=size, color=shade, weight=weight), self.depth - 0.04))

    def axes(self, left: float, right: float, height: float, count: int = 1) -> list[Axes]:
        """`count` axes in one frame, with these margins beside it."""
        stack = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]
        self.depth += height
        self._frames += [(axes, left, WIDTH - left - right, self.depth, height) for axes in stack]
        return stack

    def legend(self, chart: Chart) -> None:
        labels = [self.letters.wrapped(key.label, _SMALL, _ROOM - _KEY_WIDTH) or [""] for key in chart.keys]
        widths = [max(self.letters.width(line, _SMALL) for line in lines) + _KEY_WIDTH for lines in labels]
        columns = len(labels) if sum(widths) <= _ROOM else max(int(_ROOM / max(widths)), 1)
        handles = [legend_handle(key, isinstance(chart, Bars)) for key in chart.keys]
        # The labels come afterwards, because matplotlib leaves out one that begins with an underscore.
        legend = self.figure.legend(
            handles, ["key"] * len(handles), loc="upper left", ncols=columns, fontsize=_SMALL, frameon=False,
            borderpad=0, borderaxespad=0, handlelength=1.8, handletextpad=0.6, columnspacing=1.8,
        )  # fmt: skip
        for text, lines in zip(legend.get_texts(), labels, strict=True):
            text.set_text("\n".join(lines))
        self._legend = legend, self.depth
        self.depth += legend.get_window_extent().height / self.figure.dpi + 0.08

    def finished(self) -> Figure:
        total = self.depth + 0.16
        self.figure.set_size_inches(WIDTH, total)
        for axes, left, width, bottom, height in self._frames:
            axes.set_position((left / WIDTH, 1 - bottom / total, width / WIDTH, height / total))
        for text, baseline in self._lines:
            text.set_position((_MARGIN / WIDTH, 1 - baseline / total))
        if self._legend:
            self._legend[0].set_bbox_to_anchor((_MARGIN / WIDTH, 1 - self._legend[1] / total))
        return self.figure


def figure_of(chart: Chart, letters: Lettering) -> Figure:
    sheet = _Sheet(letters)
    sheet.write(chart.title, _TITLE, INK, "bold")
    sheet.write(chart.subtitle, _SMALL, MUTED)
    sheet.depth += 0.16
    if isinstance(chart, Graph):
        _add_graph(sheet, chart)
    else:
        _add_bars(sheet, chart)
    if chart.keys:
        sheet.legend(chart)
    for remark in chart.remarks:
        sheet.write(remark, _SMALL, MUTED)
    for note in chart.notes:
        sheet.write(f"Note: {note}", _SMALL, "#8a5300")
    return sheet.finished()


def _add_graph(sheet: _Sheet, graph: Graph) -> None:
    letters, main = sheet.letters, graph.y or graph.stem_axis
    assert main is not None
    second = graph.stem_axis if graph.y else None
    left, right = _side_room(main, letters), _side_room(second, letters) if second else _MARGIN + 0.1
    width = WIDTH - left - right
    stack = sheet.axes(left, right, _GRAPH_HEIGHT, 2 if second else 1)
    axes = stack[0]
    _set_y(axes, main, letters)
    axes.grid(axis="both" if main.is_log and not graph.x.names else "y", color=GRID, linewidth=0.7)
    if second:
        _set_y(stack[1], second, letters)
        stack[1].set(xlim=(graph.x.low, graph.x.high), xticks=[], facecolor="none")
        stack[1].yaxis.set_ticks_position("right")
        stack[1].yaxis.set_label_position("right")
        stack[1].spines["right"].set_visible(True)
    sheet.depth += _set_x(axes, graph.x, letters, width)
    paint_graph(graph, axes, stack[-1], 72 * width)
    _add_rules(sheet, stack[-1] if second else axes, graph, width)


def _add_bars(sheet: _Sheet, chart: Bars) -> None:
    letters = sheet.letters
    names = [letters.wrapped(name, _BODY, 2.6) for name in chart.names]
    left = _MARGIN + 0.12 + max((letters.width(line, _BODY) for lines in names for line in lines), default=0)
    right = _MARGIN + 0.15 + max(letters.width(bar.text, _BODY) for bar in chart.bars)
    pitch = max(0.1 + 0.2 * chart.series, 0.17 * max(map(len, names)), 0.45 if len(names) < 5 else 0)
    headroom = 0.2 / pitch if chart.rules else 0  # for the labels of limits
    (axes,) = sheet.axes(left, right, pitch * (len(names) + 0.2 + headroom))
    axes.set_ylim(len(names) - 0.4, -0.6 - headroom)
    axes.set_yticks(range(len(names)), ["\n".join(lines) for lines in names], size=_BODY)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.grid(axis="x", color=GRID, linewidth=0.7)
    sheet.depth += _set_x(axes, chart.x, letters, WIDTH - left - right)
    paint_bars(chart, axes)
    for bar in chart.bars:
        axes.text(1.02, bar_place(chart, bar), bar.text, transform=axes.get_yaxis_transform(), va="center", size=_BODY)
    _add_rules(sheet, axes, chart, WIDTH - left - right)


def _y_ticks(axis: Axis) -> list[tuple[float, str]]:
    return ticks(axis, 11 if axis.is_log else 8)


def _side_room(axis: Axis, letters: Lettering) -> float:
    return _MARGIN + 0.36 + max((letters.width(label, _SMALL) for _, label in _y_ticks(axis)), default=0)


def _set_y(axes: Axes, axis: Axis, letters: Lettering) -> None:
    if axis.is_log:
        axes.set_yscale("log")
    marks = _y_ticks(axis)
    axes.set_yticks([place for place, _ in marks], [label for _, label in marks], size=_SMALL)
    axes.set_yticks([], minor=True)
    axes.set_ylim(axis.low, axis.high)
    label = letters(axis.label)
    size = _BODY * min(1, _GRAPH_HEIGHT / (letters.width(label, _BODY) or 1))
    axes.set_ylabel(label, size=size, labelpad=7)


def _set_x(axes: Axes, axis: Axis, letters: Lettering, width: float) -> float:
    """Gives the height that the ticks and the label take."""
    if axis.is_log:
        axes.set_xscale("log")
    marks = ticks(axis, len(axis.names) or int(width / 0.6))
    size = _SMALL if len(marks) <= 40 else 7
    longest = max((letters.width(label, size) for _, label in marks), default=0)
    is_crowded = (longest + 0.06) * len(marks) > width
    if is_crowded and not axis.names:
        marks, is_crowded = ticks(axis, int(width / (longest + 0.3))), False
    labels = [letters(label) for _, label in marks]
    axes.set_xticks([place for place, _ in marks], labels, size=size, rotation=90 if is_crowded else 0)
    axes.set_xticks([], minor=True)
    axes.set_xlim(axis.low, axis.high)
    axes.set_xlabel(letters(axis.label), size=_BODY, labelpad=6)
    return (longest if is_crowded else 0.13) + (0.48 if axis.label else 0.26)


def _add_rules(sheet: _Sheet, axes: Axes, chart: Chart, width: float) -> None:
    style: dict[str, Any] = {"color": colour(RISK), "linewidth": 1.1, "linestyle": (0, (4, 2.5)), "zorder": 6}
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.2}
    font: dict[str, Any] = {"color": colour(RISK), "size": _SMALL, "bbox": box, "zorder": 7}
    taken: list[tuple[float, float, float]] = []
    for rule in chart.rules:
        if rule.axis == "y":
            axes.axhline(rule.at, **style)
            shift, side = (3, "bottom") if rule.is_upper else (-3, "top")
            assert isinstance(chart, Graph)
            start = _clearest_place(chart, rule, (sheet.letters.width(rule.label, _SMALL) + 0.1) / width)
            place = (start, rule.at), (4, shift), axes.get_yaxis_transform(), "offset points"
            axes.annotate(rule.label, *place, ha="left", va=side, **font)
            continue
        axes.axvline(rule.at, **style)
        if len(chart.rules) <= _MOST_LABELLED_RULES:
            _label_upright_rule(
                sheet.letters, axes, rule, float(fraction(chart.x, rule.at)) * width, width, taken, font
            )
    if len(chart.rules) > _MOST_LABELLED_RULES:
        sheet.write("dashed lines: " + ", ".join(rule.label for rule in chart.rules), _SMALL, colour(RISK))
        sheet.depth += 0.06


def _clearest_place(graph: Graph, rule: Rule, length: float) -> float:
    """Where along a level rule its label covers the least. Lengths are fractions of the axes."""
    assert graph.y is not None
    bottom = float(fraction(graph.y, rule.at)) - (0 if rule.is_upper else _LABEL_HEIGHT)
    starts = np.linspace(0, 1 - length, 12)
    covered = np.zeros(len(starts))
    for mark in graph.marks:
        ends = (mark.low, mark.high) if isinstance(mark, Area | Spans) else (mark.y, mark.y)
        low, high = (fraction(graph.y, end) for end in ends)
        x = fraction(graph.x, mark.x)[(high > bottom - 0.01) & (low < bottom + _LABEL_HEIGHT)]
        covered += (np.abs(x - (starts[:, None] + length / 2)) < length / 2 + 0.03).sum(axis=1)
    return float(starts[np.argmin(covered)])


def _label_upright_rule(
    letters: Lettering,
    axes: Axes,
    rule: Rule,
    at: float,
    width: float,
    taken: list[tuple[float, float, float]],
    font: dict[str, Any],
) -> None:
    """On the risky side if it fits there, and below any label in its way. `taken` has their left, right and bottom."""
    lines = [rule.label, *filter(None, rule.risk.split("; "))]
    needed = max(letters.width(line, _SMALL) for line in lines) + 0.1
    fits_left, fits_right = needed <= at, needed <= width - at
    to_the_right = (
        rule.is_upper if fits_left and fits_right else at < width / 2 if fits_left == fits_right else fits_right
    )
    start, end = (at, at + needed) if to_the_right else (at - needed, at)
    top = max((bottom for left, right, bottom in taken if left < end and start < right), default=2.0)
    taken.append((start, end, top + 1.3 * _SMALL * len(lines) + 3))
    place = (rule.at, 1), (5 if to_the_right else -5, -top), axes.get_xaxis_transform(), "offset points"
    axes.annotate("\n".join(lines), *place, ha="left" if to_the_right else "right", va="top", linespacing=1.3, **font)
