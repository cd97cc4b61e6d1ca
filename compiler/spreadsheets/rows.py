"""Cuts a CSV file into rows and cells, by whichever delimiter it has."""

import csv
import re
from dataclasses import dataclass
from typing import NamedTuple

from ...dsl.diagnostics import InputError
from ...dsl.limits import TABLE_CELLS, TABLE_COLUMNS, TABLE_ROWS
from ...dsl.source import Source, Span
from ...dsl.text import DOUBLE_QUOTES, INVISIBLE, plain
from .numbers import looks_numeric

DECIMAL_COMMAS = 'if the commas are decimal commas, add `decimal = ","` to the `csv(...)` of a file with one column'
_ONE_COLUMN = "\0"  # as a delimiter: no text holds it
_ONE_NUMBER = re.compile(r"[-+]?[0-9][0-9. ]*(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))
_SAMPLE = 200  # lines, enough to tell the delimiter
_LONG_SAMPLE = 100_000  # lines, in which a column of mostly whole numbers must show a decimal comma


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]  # trimmed, and without empty ones at the end

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    source: Source
    delimiter: str
    rows: list[Row]  # that hold something
    comments: list[Row]  # that start with `# `, without that mark

    def span(self, row: Row, column: int) -> Span:
        line = self.source.line(row.line)
        masked = re.sub('"[^"]*"', lambda quoted: "_" * len(quoted[0]), line.text)
        parts = masked.split(self.delimiter)
        start = min(line.start + sum(len(part) + 1 for part in parts[:column]), line.end)
        return Span(self.source, start, start + len("".join(parts[column : column + 1])))


def read_sheet(source: Source, decimal: str | None = None) -> Sheet:
    if source.data:
        raise InputError(source.line(1), f"`{source.name}` is not a text file", "save the numbers as CSV")
    TABLE_ROWS.check(source.text.count("\n"), source.line(1), "this table")
    lines = source.text.translate(_INVISIBLE).split("\n")
    if declared := re.fullmatch(r'"?sep=([^"])"?', lines[0].rstrip(" "), re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines, decimal)
    TABLE_CELLS.check(source.text.count(delimiter) + len(lines) - 1, source.line(1), "this table")
    widths = [line.count(delimiter) + 1 for line in lines]
    TABLE_COLUMNS.check(max(widths), source.line(widths.index(max(widths)) + 1), "this row")
    sheet = Sheet(source, delimiter, [], [])
    _cut(sheet, lines if source.text.isascii() else _with_plain_quoting(lines, delimiter))
    if not sheet.rows:
        raise InputError(source.line(1), "this file has no rows")
    return sheet


def _delimiter(lines: list[str], decimal: str | None) -> str:
    # The last rows are data, whatever titles stand above. A comma may be a decimal mark, so it comes last.
    last = [line for line in lines if line.strip()][-_SAMPLE:]
    data = [bare for line in last if re.search("[0-9]", line) and (bare := re.sub('"[^"]*"', "_", line).strip(" "))]
    if with_numbers := [line for line in data if any(map(looks_numeric, re.split(r"\s*[;\t|,]\s*", line)))]:
        data = with_numbers
    for mark in ";\t|":
        if 2 * sum(mark in (line.strip() if mark == "\t" and "," in line else line) for line in data) > len(data):
            return mark
    return _ONE_COLUMN if _has_decimal_commas(lines, decimal) else ","


def _has_decimal_commas(lines: list[str], decimal: str | None) -> bool:
    """Whether this is one column such as `10,5`, which a spreadsheet saves with no `;` to tell it by."""
    filled = [bare for line in lines[:_LONG_SAMPLE] if (bare := plain(line).strip())]
    first = next((k for k, line in enumerate(filled) if _ONE_NUMBER.fullmatch(line)), None)
    if first is None:
        return False
    if decimal == ",":
        return True
    # Under a title, `1,50` `2,60` `3,55` are rather hours and their values.
    wholes = [line.partition(",")[0] for line in filled[first : first + 12]]
    start = int(wholes[0]) if re.fullmatch("[0-9]{1,9}", wholes[0]) else 0
    counts_rows = len(wholes) > (1 if start < 2 else 2) and wholes == [str(start + k) for k in range(len(wholes))]
    heading = re.sub('"[^"]*"', "", filled[first - 1]) if first else ","
    with_comma = [line for line in filled[first:] if "," in line]
    counts_rows = counts_rows and not all(re.fullmatch("[1-9][0-9]*,[0-9]{3}", line) for line in with_comma)
    return "," not in heading and not counts_rows and bool(with_comma) and all(map(_ONE_NUMBER.fullmatch, with_comma))


def _with_plain_quoting(lines: list[str], delimiter: str) -> list[str]:
    """Typographic quotes round a whole cell are quotes; elsewhere they are text."""
    mark, quote = re.escape(delimiter), f"[{DOUBLE_QUOTES}]"
    quoted = re.compile(rf"(?<![^{mark}])[^\S\t]*+{quote}([^{DOUBLE_QUOTES}]*+){quote}[^\S\t]*+(?![^{mark}])")
    return [line if '"' in line else quoted.sub(r'"\1"', line) for line in lines]


def _cut(sheet: Sheet, lines: list[str]) -> None:
    reader = csv.reader((line + "\n" for line in lines), delimiter=sheet.delimiter, skipinitialspace=True)
    number, is_ascii = 1, sheet.source.text.isascii()
    try:
        for raw in reader:
            if reader.line_num > number:
                _refuse_swallowed_rows(sheet, number, lines[number : reader.line_num])
            cells = list(map(str.strip, raw if is_ascii else map(plain, raw)))
            while cells and not cells[-1]:
                cells.pop()
            if cells and cells[0].startswith("# "):
                sheet.comments.append(Row(number, (cells[0][2:].strip(), *cells[1:])))
            elif cells:
                sheet.rows.append(Row(number, tuple(cells)))
            number = reader.line_num + 1
    except csv.Error as error:
        hint = "look for a quote that is never closed" if reader.line_num > number else None
        raise InputError(sheet.source.line(number), f"this is not CSV: {error}", hint) from None


def _refuse_swallowed_rows(sheet: Sheet, number: int, following: list[str]) -> None:
    """A cell in quotes may hold line breaks, but a stray quote takes whole rows for its text."""
    for line in following:
        within = line.partition('"')[0].split(sheet.delimiter)
        if any(looks_numeric(cell.strip()) for cell in (within[:-1] if '"' in line else within)):
            message = f"row {number}: a quote is not closed in this row, and takes in the numbers of those below"
            raise InputError(sheet.source.line(number), message, "close the quote, or remove it")
