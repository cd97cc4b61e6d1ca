"""Tells a sheet's header from the titles above it and the data below."""

import re
from dataclasses import dataclass
from itertools import pairwise

from ...dsl.diagnostics import InputError
from ...dsl.text import plain
from .hours import TIME_HEADING
from .numbers import looks_numeric
from .rows import DECIMAL_COMMAS, Row, Sheet
from .times import looks_like_time

_NO_VALUE = ("na", "n/a", "n/d", "null", "-", "--", "?", "none", "missing")
_SPOILT_NUMBER = re.compile(r"[-+]?[0-9][0-9.,]*+ ?(?:[A-Za-z]{1,2}[0-9.,]*|[kM]var|[kM]VA|m/s)")  # `1O5`, `10 MW`
_UNIT = re.compile(r"[(\[]?((?i:[kmg]?(?:wh?|var|va|v)|p\.?u\.?|%|m/s|h|hours?|km|years?))[)\]]?")
_SAMPLE = 1000  # rows, among which the header must stand


@dataclass(frozen=True)
class Layout:
    header: Row | None
    units: tuple[str, ...]  # of each column, from a row below the header
    data: list[Row]


def heading_key(heading: str) -> str:
    """What stays the same however a heading is typed."""
    return " ".join(plain(heading).split()).casefold()


def layout_of(sheet: Sheet, heading: str | None) -> Layout:
    """`heading` is one that the header should hold, which settles where it is."""
    rows = sheet.rows
    if not any(looks_numeric(cell) for row in rows for cell in row.cells):
        raise InputError(sheet.source.line(rows[-1].line), "this file holds no numbers")
    top = rows[:_SAMPLE]
    width = max(_filled(row) for row in top)
    full = [k for k, row in enumerate(top) if _filled(row) >= max(width - 1, min(width, 2))]  # a title is shorter
    at = _named_header(top, full, heading_key(heading)) if heading else None
    if at is None:
        at = _likely_header(top, full, width)
    header, data = (rows[at] if at >= 0 else _commented_header(sheet, width)), rows[at + 1 :]
    units: tuple[str, ...] = ()
    if header and data and _is_units(data[0]):
        units, data = tuple(cell.strip("()[]") for cell in data[0].cells), data[1:]
    if not data:
        raise InputError(sheet.source.line(rows[-1].line), "this file has no rows below its header")
    if header and (long := next((row for row in data if len(row.cells) > len(header.cells)), None)):
        message = f"this row has {len(long.cells)} cells, but the header has {len(header.cells)}"
        hint = f"{DECIMAL_COMMAS}; save one with more columns with `;` between cells"
        raise InputError(sheet.source.line(long.line), message, hint if sheet.delimiter == "," else None)
    is_one_column = len(header.cells) == 1 if header else width == 1
    return Layout(header, units, _with_gap(sheet, header, data) if is_one_column else data)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_data(cell: str) -> bool:
    return (
        looks_numeric(cell)
        or looks_like_time(cell)
        or cell.lower() in _NO_VALUE
        or bool(_SPOILT_NUMBER.fullmatch(cell))
    )


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell not in ("", "-")]
    return bool(cells) and all(map(_UNIT.fullmatch, cells))


def _named_header(rows: list[Row], full: list[int], key: str) -> int | None:
    """The first full row with that heading, unless it is a title that a later row repeats before any number."""
    found, column = None, 0
    for k in full:
        keys = [heading_key(cell) for cell in rows[k].cells]
        if found is not None and _is_data(rows[k].cell(column)):
            break
        if key in keys:
            found, column = k, keys.index(key)
    # A row of numbers is no header just because one of them equals a heading such as `2026`.
    return (
        None if found and _is_data(key) and any(all(map(_is_data, rows[k].cells)) for k in full if k < found) else found
    )


def _likely_header(rows: list[Row], full: list[int], width: int) -> int:
    """The last full row of words before the first full row of data; -1 if there is none."""
    data = [k for k, row in enumerate(rows) if any(map(_is_data, row.cells))] or [len(rows)]
    # `hour, 2025, 2026` is a header too, and `Year, 2026` above `hour, demand` is a title.
    timed = [k for k in full if width > 1 and TIME_HEADING.fullmatch(rows[k].cells[0])]
    if timed and (first := next((k for k in full if _is_data(rows[k].cells[0])), 0)) > timed[0]:
        above = [k for k in full if k < first]
        return above[-2] if len(above) > 1 and _is_units(rows[above[-1]]) and above[-2] in timed else above[-1]
    start = min(set(full) & set(data), default=data[0])
    words = [k for k in full if k < start]
    if len(words) > 1 and _is_units(rows[words[-1]]):
        words.pop()
    if words:
        return max(words, key=lambda k: (len(rows[k].cells), k))
    return start if _heads_numbers(rows[start:]) else data[0] - 1


def _heads_numbers(rows: list[Row]) -> bool:
    """Whether the first row is like `No., 2025, 2026`: a word above a column of numbers or times."""
    labels = [row.cells[0] for row in rows]
    return len(rows) > 2 and labels[0][:1].isalpha() and not _is_data(labels[0]) and all(map(_is_data, labels[1:]))


def _commented_header(sheet: Sheet, width: int) -> Row | None:
    """`# hour,demand`, as NumPy writes it."""
    above = [row for row in sheet.comments if row.line == sheet.rows[0].line - 1]
    return above[0] if above and len(above[0].cells) == width else None


def _with_gap(sheet: Sheet, header: Row | None, data: list[Row]) -> list[Row]:
    """In one column, an empty row between values is a missing value, unless all rows are spaced so."""
    comments = {row.line for row in sheet.comments}
    for line in range(header.line + 1 if header else 1, data[0].line):
        if sheet.source.line(line).text.strip() == '""':
            return [Row(line, ()), *data]
    is_double_spaced = len(data) > 2 and all(below.line == row.line + 2 for row, below in pairwise(data))
    if is_double_spaced and not any(sheet.source.line(row.line + 1).text.strip() for row in data[:-1]):
        return data
    for k, (row, following) in enumerate(pairwise(data), 1):
        if gap := next((line for line in range(row.line + 1, following.line) if line not in comments), None):
            return [*data[:k], Row(gap, ()), *data[k:]]
    return data
