"""A grid of characters to draw on, with places given as fractions of its width and height."""

import numpy as np
from rich.text import Text

from ...engine.arrays import Floats

_BRAILLE = 0x2800
_DOTS = ((0x40, 0x04, 0x02, 0x01), (0x80, 0x20, 0x10, 0x08))  # [column][row], from the bottom up


def cell_at(place: float, count: int) -> int:
    """The one of `count` cells in which a fraction lies."""
    return int(min(max(place, 0) * count, count - 1))


class Canvas:
    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self._cells = [[(" ", "")] * columns for _ in range(rows)]  # from the bottom up

    def put(self, column: int, row: int, glyph: str, style: str, only_if_empty: bool = False) -> None:
        if not only_if_empty or self._cells[row][column][0] == " ":
            self._cells[row][column] = glyph, style

    def point(self, x: float, y: float, glyph: str, style: str) -> None:
        if 0 <= x <= 1 and 0 <= y <= 1:
            self.put(cell_at(x, self.columns), cell_at(y, self.rows), glyph, style)

    def upright(self, column: int, low: float, high: float, glyph: str, style: str) -> None:
        if low <= 1 and high >= 0:
            for row in range(cell_at(low, self.rows), cell_at(high, self.rows) + 1):
                self.put(column, row, glyph, style)

    def line(self, x: Floats, y: Floats, glyph: str | None, style: str) -> None:
        """Of one glyph, or without one, of Braille dots, which are eight to a character."""
        across, up = (1, 1) if glyph else (2, 4)
        lows, highs = envelope(x, y, y, self.columns * across)
        for place in np.flatnonzero((lows <= 1) & (highs >= 0)).tolist():
            for height in range(cell_at(lows[place], self.rows * up), cell_at(highs[place], self.rows * up) + 1):
                column, row = place // across, height // up
                code = ord(self._cells[row][column][0])
                dots = code if _BRAILLE <= code <= _BRAILLE + 0xFF else _BRAILLE
                self.put(column, row, glyph or chr(dots | _DOTS[place % 2][height % 4]), style)

    def lines(self) -> list[Text]:
        """From the top down."""
        return [Text.assemble(*row) for row in reversed(self._cells)]


def envelope(x: Floats, low: Floats, high: Floats, columns: int) -> tuple[Floats, Floats]:
    """The least of `low` and the most of `high` in each column, so that no peak falls between two. NaN where none."""
    borders = np.arange(columns + 1) / columns
    ends = []
    for values, extreme in ((low, np.fmin), (high, np.fmax)):
        at_borders = np.interp(borders, x, values, left=np.nan, right=np.nan)
        end = extreme(at_borders[:-1], at_borders[1:])
        inside = (x >= 0) & (x <= 1)
        extreme.at(end, np.minimum(x[inside] * columns, columns - 1).astype(int), values[inside])
        ends.append(end)
    return ends[0], ends[1]
