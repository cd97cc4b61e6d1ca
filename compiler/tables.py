"""CSV files, as spreadsheets save them. A number that could be read in two ways is an error, never a guess."""

import csv
import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..dsl.diagnostics import InputError, choices
from ..dsl.source import Source, Span
from ..engine.arrays import Floats
from ..engine.errors import listing

_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LOOKS_NUMERIC = re.compile(
    r"[-+(]?[$\u20ac]?[.,]?[0-9][0-9.,' ]*(?:[eE][-+]?[0-9]+)?\s*[%)]?|[-+]?(?i:nan|inf)|#.*[!?A]"
)
_NO_VALUE = ("na", "n/a", "null", "-", "none")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]


def _key(header: str) -> str:
    return " ".join(header.split()).casefold()


def _is_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


class Table:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._delimiter, rows = _split(source)
        if not rows:
            raise InputError(source.line(1), "this file has no rows")
        self._rows = rows

    @cached_property
    def _layout(self) -> tuple[Row | None, list[Row]]:
        """The header, if there is one, and the rows of data. Titles above the header are passed over."""
        rows = self._rows
        width = max(sum(map(bool, row.cells)) for row in rows)
        numeric = [k for k, row in enumerate(rows) if any(map(_is_numeric, row.cells))]
        if not numeric:
            raise InputError(self.source.line(rows[-1].line), "this file holds no numbers")
        # The header is a full row of words before the first full row of numbers: a title is shorter.
        full = [k for k, row in enumerate(rows) if sum(map(bool, row.cells)) >= max(width - 1, min(width, 2))]
        start = min(set(full) & set(numeric), default=numeric[0])
        words = [k for k in full if k < start and _key(rows[k].cells[0]) not in _NO_VALUE]
        at = (
            (words[-1] if width == 1 else max(words, key=lambda k: (len(rows[k].cells), k)))
            if words
            else numeric[0] - 1
        )
        header, data = (rows[at] if at >= 0 else None), rows[at + 1 :]
        if width == 1 and (gap := next((a for a, b in pairwise(data) if b.line > a.line + 1), None)):
            data.insert(data.index(gap) + 1, Row(gap.line + 1, ("",)))  # in one column, an empty row is a missing value
        if header and (long := next((row for row in data if len(row.cells) > len(header.cells)), None)):
            raise InputError(
                self.source.line(long.line),
                f"this row has {len(long.cells)} cells, but the header has {len(header.cells)}",
                "if the commas are decimal commas, save the file with decimal points, or with `;` between cells",
            )
        return header, data

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self._layout[1])

    def column_index(self, column: str | int | None, asked_at: Span) -> int:
        header, data = self._layout
        names = header.cells if header else ()
        width = self.width
        if isinstance(column, int):
            if not 1 <= column <= width:
                raise InputError(asked_at, f"{self.source.name} has no column {column}: it has {width}")
            return column - 1
        if column is None:
            filled = [k for k in range(width) if any(row.cells[k:][:1] not in ((), ("",)) for row in data)]
            if len(filled) > 1:
                hint = f"choose one with `column`: {listing(names, last='or') if names else 'give its number'}"
                raise InputError(asked_at, f"{self.source.name} has {len(filled)} columns", hint)
            return filled[0]
        found = [k for k, name in enumerate(names) if _key(name) == _key(column)]
        if len(found) != 1:
            how_many = "several columns" if found else "no column"
            hint = choices(column, names, "it has") if names and not found else "give the column's number instead"
            raise InputError(asked_at, f"{self.source.name} has {how_many} named `{column}`", hint)
        return found[0]

    def heading(self, index: int) -> str:
        header = self._layout[0]
        return header.cells[index] if header and index < len(header.cells) else ""

    def column(self, index: int) -> Floats:
        return self._numbers(self._layout[1], range(index, index + 1))[:, 0]

    def matrix(self) -> tuple[Floats, list[str] | None]:
        """All the numbers, and the names of the rows or columns if the file gives them."""
        header, data = self._layout
        labelled = not any(_is_numeric(row.cells[0]) for row in data)
        numbers = self._numbers(data, range(labelled, max(len(row.cells) for row in data)))
        across = list(header.cells[-numbers.shape[1] :]) if header and len(header.cells) >= numbers.shape[1] else None
        down = [row.cells[0] for row in data] if labelled else None
        if header and across and down and len(across) == len(down) and list(map(_key, across)) != list(map(_key, down)):
            raise InputError(
                self.source.line(header.line), "the rows and the columns are not named alike, in one order"
            )
        return numbers, down or across

    def _numbers(self, rows: list[Row], columns: range) -> Floats:
        cells = [(row, k, row.cells[k] if k < len(row.cells) else "") for row in rows for k in columns]
        for row, k, cell in cells:
            if not _NUMBER.fullmatch(cell) or not math.isfinite(float(cell.replace(",", "."))):
                raise self._error(row, k, f"`{cell}` is not a number" if cell else "a value is missing")
        marks = {mark for _, _, cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell) for mark in ".," if mark in cell}
        if not marks and self._delimiter != ";" and not any("," in cell for _, _, cell in cells):
            marks = {"."}
        for row, k, cell in cells:
            if any(mark in cell and marks != {mark} for mark in ",."):
                hint = "save the numbers with one kind of decimal mark, and no separator of thousands"
                raise self._error(row, k, f"`{cell}` could be read in two ways", hint)
        return np.array([float(cell.replace(",", ".")) for _, _, cell in cells]).reshape(len(rows), len(columns))

    def _error(self, row: Row, column: int, message: str, hint: str | None = None) -> InputError:
        line = self.source.line(row.line)
        parts = line.text.split(self._delimiter)
        start = min(line.start + sum(len(part) + 1 for part in parts[:column]), line.end)
        span = Span(self.source, start, start + len("".join(parts[column : column + 1])))
        name = f"`{self.heading(column)}`" if self.heading(column) else column + 1
        return InputError(span, f"row {row.line}, column {name}: {message}", hint)


def _split(source: Source) -> tuple[str, list[Row]]:
    lines = source.text.replace("\u00a0", " ").replace("\u2212", "-").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        # The last rows are data, whatever titles stand above. A comma may be a decimal mark, so it comes last.
        data = [re.sub('"[^"]*"', "", line).strip(" ") for line in lines[-200:] if re.search("[0-9]", line)]
        delimiter = next((mark for mark in ";\t|" if 2 * sum(mark in line for line in data) > len(data)), ",")
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=False)
    rows = []
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            while stripped and not stripped[-1]:
                stripped.pop()
            if stripped and not stripped[0].startswith("# "):
                rows.append(Row(reader.line_num, tuple(stripped)))
    except csv.Error as error:
        raise InputError(source.line(reader.line_num), f"this is not CSV: {error}") from None
    return delimiter, rows
