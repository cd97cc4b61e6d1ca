"""Draws a chart in a terminal. Every series has a glyph of its own, so a picture reads without colour too."""

from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len, chop_cells, set_cell_size
from rich.text import Text

from ...engine.arrays import Floats
from ..answers import Answer
from .canvas import Canvas, cell_at, envelope
from .captions import shortened
from .chart import NEUTRAL, RISK, Area, Axis, Bar, Bars, Chart, Graph, Key, Line, Mark, Points, Spans, Stems
from .describe import chart_of
from .scales import fraction, ticks

_NARROWEST, _WIDEST, _ROWS = 40, 110, 14
_COLOURS = ("blue", "yellow", "green", "magenta", "cyan", "bright_blue", "bright_yellow", "bright_green")
_SERIES = "●○×◆□+■◇~#%&"  # noqa: RUF001
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_SHAPES = {"at most": "▽", "at least": "△", "limit": "╌"}
_FAINT, _RANGE, _RISKY, _STEM, _RULE = "·", "░", "▒", "┃", "┊"
_ASCII = (
    str.maketrans(_SERIES, "*ox@=+$s~#%&")
    | str.maketrans(_EIGHTHS, " __..####")
    | str.maketrans("▽△◁▷╌·░▒┃┊", "v^<>-.:!|:")
    | str.maketrans("│┤├└┬─", "|++++-")
)


def draw_in_characters(answers: Sequence[Answer], width: int, ascii_only: bool) -> Text:
    """The whole picture, with its legend and the answers' notes."""
    chart, width = chart_of(answers), min(max(width, _NARROWEST), _WIDEST)
    pen = _Pen(width, ascii_only)
    lines = [*pen.wrapped(chart.title, "bold"), *pen.wrapped(chart.subtitle, "dim")]
    lines += _graph_lines(chart, pen) if isinstance(chart, Graph) else _bar_lines(chart, pen)
    for rule in chart.rules:
        symbol = pen.glyphs(_RULE if rule.axis == "x" else _SHAPES["limit"])
        lines += pen.wrapped(": ".join(filter(None, (rule.label, rule.risk))), "red", Text(f"  {symbol} ", "red"))
    for key in chart.keys:
        if glyph := _key_symbol(key, chart):
            lines += pen.wrapped(key.label, "", Text(f"  {pen.glyphs(glyph)} ", _style(key.tone)))
    lines += [line for remark in chart.remarks for line in pen.wrapped(remark, "dim", Text("  "))]
    lines += [line for note in chart.notes for line in pen.wrapped(note, "yellow", Text("  note: ", "yellow"))]
    for line in lines:
        line.rstrip()
    return Text("\n").join(lines)


class _Pen:
    def __init__(self, width: int, ascii_only: bool) -> None:
        self.width, self.ascii_only = width, ascii_only

    def glyphs(self, drawing: str) -> str:
        return drawing.translate(_ASCII) if self.ascii_only else drawing

    def words(self, text: str) -> str:
        return text.replace("±", "+/-").encode("ascii", "backslashreplace").decode() if self.ascii_only else text

    def wrapped(self, text: str, style: str, lead: Text | None = None) -> list[Text]:
        lead = lead or Text()
        room = self.width - lead.cell_len
        lines: list[str] = []
        for word in (piece for whole in self.words(text).split() for piece in chop_cells(whole, room)):
            if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return [Text.assemble(" " * lead.cell_len if k else lead, (line, style)) for k, line in enumerate(lines)]


def _style(tone: int) -> str:
    return "red" if tone == RISK else "dim" if tone == NEUTRAL else _COLOURS[tone % len(_COLOURS)]


def _glyph(tone: int) -> str:
    return _SERIES[max(tone, 0) % len(_SERIES)]


def _key_symbol(key: Key, chart: Chart) -> str | None:
    """None for what the terminal does not draw."""
    if isinstance(chart, Bars):
        return {"area": _glyph(key.tone), "at most": "◁", "at least": "▷", "bounds": _FAINT}.get(key.symbol)
    if key.symbol == "area":
        is_density = any(isinstance(mark, Area) and mark.role == "density" for mark in chart.marks)
        return None if chart.series > 1 else "█" if is_density else _FAINT
    if key.symbol in ("line", "dot"):
        return _glyph(key.tone) if chart.series > 1 or key.symbol == "dot" else "─"
    return {"range": _RISKY if key.tone == RISK else _RANGE, "stem": _STEM, "error": "│", "bounds": _FAINT, **_SHAPES}[
        key.symbol
    ]


def _graph_lines(graph: Graph, pen: _Pen) -> list[Text]:
    main, second = graph.y or graph.stem_axis, graph.stem_axis if graph.y else None
    assert main is not None
    left, right = _row_labels(main), _row_labels(second) if second else {}
    indent = max(map(len, left.values()), default=0) + 3
    canvas = Canvas(pen.width - indent - 2 - (max(map(len, right.values())) + 2 if right else 0), _ROWS)
    for mark in graph.marks:
        _draw(mark, graph, canvas, pen)
    for rule in graph.rules:
        if rule.axis == "x":
            column = cell_at(float(fraction(graph.x, rule.at)), canvas.columns)
            cells = [(column, row) for row in range(_ROWS)]
        else:
            row = cell_at(float(fraction(main, rule.at)), _ROWS)
            cells = [(column, row) for column in range(canvas.columns)]
        for column, row in cells:
            canvas.put(column, row, pen.glyphs(_RULE if rule.axis == "x" else "╌"), "red", only_if_empty=True)
    lines = pen.wrapped(main.label + (f"; right: {second.label}" if second else ""), "", Text("  "))
    for row, drawn in zip(reversed(range(_ROWS)), canvas.lines(), strict=True):
        frame = f"{left.get(row, '').rjust(indent - 1)} {'┤' if row in left else '│'}"
        far_side = "" if not second else f"├ {right[row]}" if row in right else "│"
        lines.append(Text.assemble(pen.glyphs(frame), drawn, pen.glyphs(far_side)))
    return lines + _x_axis(graph.x, indent, canvas.columns, pen)


def _row_labels(axis: Axis) -> dict[int, str]:
    return {cell_at(float(fraction(axis, place)), _ROWS): label for place, label in ticks(axis, _ROWS // 2)}


def _draw(mark: Mark, graph: Graph, canvas: Canvas, pen: _Pen) -> None:
    axis = graph.stem_axis if isinstance(mark, Stems) else graph.y
    assert axis is not None
    x, style, is_alone = fraction(graph.x, mark.x), _style(mark.tone), graph.series == 1
    match mark:
        case Area(role="density") if is_alone:
            _draw_columns(canvas, envelope(x, x, fraction(axis, mark.high), canvas.columns)[1], mark.tone, pen)
        case Area() if is_alone or mark.role == "range":
            lows, highs = envelope(x, fraction(axis, mark.low), fraction(axis, mark.high), canvas.columns)
            for column in range(canvas.columns):
                # An error within one row would only blur its line.
                if mark.role == "range" or highs[column] - lows[column] > 1.5 / _ROWS:
                    glyph = _RISKY if mark.tone == RISK else _RANGE if mark.role == "range" else _FAINT
                    canvas.upright(column, lows[column], highs[column], pen.glyphs(glyph), style)
        case Line() if not (is_alone and any(isinstance(m, Area) and m.role == "density" for m in graph.marks)):
            glyph = "" if is_alone and not pen.ascii_only else pen.glyphs(_glyph(mark.tone))
            canvas.line(x, fraction(axis, mark.y), glyph or None, style)
        case Stems():
            heights = fraction(axis, mark.y)
            for k in np.argsort(heights).tolist():
                if 0 <= x[k] <= 1:
                    glyph = _RISKY if mark.tone == RISK else _STEM
                    canvas.upright(cell_at(x[k], canvas.columns), 0, heights[k], pen.glyphs(glyph), style)
                    canvas.point(x[k], heights[k], pen.glyphs(_glyph(mark.tone)), style)
        case Spans():
            glyph = _RISKY if mark.tone == RISK else {"range": _RANGE, "error": "│", "bounds": _FAINT}[mark.weight]
            for place, low, high in zip(x, fraction(axis, mark.low), fraction(axis, mark.high), strict=True):
                if mark.weight != "error" or high - low > 1 / _ROWS:
                    canvas.upright(cell_at(place, canvas.columns), low, high, pen.glyphs(glyph), style)
        case Points():
            for place, height in zip(x, fraction(axis, mark.y), strict=True):
                canvas.point(place, height, pen.glyphs(_SHAPES.get(mark.shape) or _glyph(mark.tone)), style)


def _draw_columns(canvas: Canvas, heights: Floats, tone: int, pen: _Pen) -> None:
    for column in np.flatnonzero(heights > 0).tolist():
        full, part = divmod(min(max(round(heights[column] * _ROWS * 8), 1), _ROWS * 8), 8)
        for row in range(full + bool(part)):
            glyph = _EIGHTHS[8 if row < full else part]
            is_shaded = tone == RISK and (row < full or part > 4 or pen.ascii_only)
            canvas.put(column, row, pen.glyphs(_RISKY if is_shaded else glyph), _style(tone))


def _x_axis(axis: Axis, indent: int, columns: int, pen: _Pen) -> list[Text]:
    """The base line, the labels of as many ticks as fit, and the axis's name."""
    typical = int(np.median([cell_len(pen.words(label)) for _, label in ticks(axis, len(axis.names) or 8)] or [1]))
    base, labels = ["─"] * columns, ""
    for place, name in ticks(axis, columns // (min(typical, 16) + (1 if axis.names else 5))):
        column, label = cell_at(float(fraction(axis, place)), columns), shortened(pen.words(name), 16)
        start = min(indent + 1 + column - cell_len(label) // 2, pen.width - cell_len(label))
        if start > cell_len(labels):
            base[column] = "┬"
            labels += " " * (start - cell_len(labels)) + label
    lead = " " * max(indent + (columns - cell_len(pen.words(axis.label))) // 2, 2)
    lead = lead if len(lead) + cell_len(pen.words(axis.label)) <= pen.width else "  "
    return [Text(pen.glyphs(f"{' ' * indent}└{''.join(base)}")), Text(labels), *pen.wrapped(axis.label, "", Text(lead))]


def _bar_lines(chart: Bars, pen: _Pen) -> list[Text]:
    names = [shortened(pen.words(name), pen.width // 3) for name in chart.names]
    name_room = min(max(map(cell_len, names)), pen.width // 2)
    columns = max(pen.width - name_room - max(len(pen.words(bar.text)) for bar in chart.bars) - 6, 6)
    lines, named = [], set()
    for bar in sorted(chart.bars, key=lambda bar: (bar.row, bar.tone)):
        name = set_cell_size("" if bar.row in named else names[bar.row], name_room)
        named.add(bar.row)
        drawn = _bar(bar, chart, columns, pen)
        lines.append(Text.assemble(f"  {name} {pen.glyphs('│')}", drawn, f" {pen.words(bar.text)}"))
    return lines + _x_axis(chart.x, name_room + 3, columns, pen)


def _bar(bar: Bar, chart: Bars, columns: int, pen: _Pen) -> Text:
    canvas, style = Canvas(columns, 1), _style(bar.tone)
    if bar.bounds:
        first, last = (cell_at(end, columns) for end in fraction(chart.x, bar.bounds))
        for column in range(first, last + 1):
            canvas.put(column, 0, pen.glyphs(_FAINT), _style(NEUTRAL))
    if not np.isnan(bar.value):
        end = float(fraction(chart.x, bar.value))
        if chart.origin is not None and bar.shape != "at most":
            low, high = sorted((float(fraction(chart.x, chart.origin)), max(end, 0)))
            for column in range(round(low * columns), min(round(high * columns), columns)):
                canvas.put(column, 0, pen.glyphs("█" if chart.series == 1 else _glyph(bar.tone)), style)
        if chart.origin is None or bar.shape != "dot":
            glyph = {"at most": "◁", "at least": "▷"}.get(bar.shape) or _glyph(bar.tone)
            canvas.put(cell_at(end, columns), 0, pen.glyphs(glyph), style)
    for rule in chart.rules:
        canvas.put(cell_at(float(fraction(chart.x, rule.at)), columns), 0, pen.glyphs(_RULE), "red")
    return canvas.lines()[0]
