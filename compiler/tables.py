"""The columns and matrices of a CSV file. What cannot be read for sure is an error that names its row and column."""

import re
from collections.abc import Callable
from functools import cached_property
from itertools import takewhile

import numpy as np

from ..dsl.diagnostics import InputError, choices
from ..dsl.source import Span
from ..engine.arrays import Floats
from ..engine.errors import listing
from .spreadsheets.header import Layout, heading_key, layout_of
from .spreadsheets.hours import TIME_HEADING, check_hours
from .spreadsheets.named_units import unit_mentioned, unit_of_heading
from .spreadsheets.numbers import BadCell, Notation, decimal_mark, looks_numeric, read_numbers
from .spreadsheets.rows import DECIMAL_COMMAS, Row, Sheet
from .spreadsheets.summaries import summary_row

Warn = Callable[[Span, str, str | None], None]

_SAMPLE = 200  # rows


class Table:
    def __init__(self, sheet: Sheet, warn: Warn, decimal: str | None = None, heading: str | None = None) -> None:
        """`decimal` is the mark that the script gives, and `heading` one that it looks for."""
        self.sheet, self.source, self.warn, self.decimal = sheet, sheet.source, warn, decimal
        self._sought = heading

    @cached_property
    def _layout(self) -> Layout:
        return layout_of(self.sheet, self._sought)

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self._layout.data)

    @property
    def length(self) -> int:
        return len(self._layout.data)

    def column_index(self, column: str | int | None, asked_at: Span) -> int:
        header, data, width = self._layout.header, self._layout.data, self.width
        names = header.cells if header else ()
        may_be_one = not header and self.sheet.delimiter == "," and width == 2 and not self.decimal
        may_be_one = may_be_one and all(re.fullmatch("[-+]?[0-9]+(,[0-9]+)?", ",".join(row.cells)) for row in data)
        if isinstance(column, int):
            if not 1 <= column <= width:
                raise InputError(asked_at, f"{self.source.name} has no column {column}: it has {width}")
            if column == 1 and may_be_one:
                row = next(row for row in data if len(row.cells) == 2)
                hint = f'{DECIMAL_COMMAS}; if they part two columns, add `decimal = "."`'
                raise self._error(row, 0, f"`{','.join(row.cells)}` could be one number or two", hint)
            return column - 1
        if column is None:
            filled = [k for k in range(width) if any(row.cell(k) for row in data)]
            if len(filled) > 1:
                hint = f"choose one with `column`: {listing(names, last='or') if names else 'give its number'}"
                hint += f"; {DECIMAL_COMMAS}" if may_be_one else ""
                raise InputError(asked_at, f"{self.source.name} has {len(filled)} columns", hint)
            return filled[0]
        found = [k for k, name in enumerate(names) if heading_key(name) == heading_key(column)]
        if len(found) != 1:
            how_many = "several columns" if found else "no column"
            hint = choices(column, names[:30], "it has") if names and not found else "give the column's number instead"
            raise InputError(asked_at, f"{self.source.name} has {how_many} named `{column}`", hint)
        return found[0]

    def heading(self, index: int) -> str:
        return self._layout.header.cell(index) if self._layout.header else ""

    def check_has_no_unit(self, index: int, asked_at: Span) -> None:
        """A column headed `demand (kW)` must not be read as MW."""
        layout = self._layout
        below = "".join(layout.units[index : index + 1])
        heading = f"{self.heading(index)} ({below})" if below else self.heading(index)
        hint = 'add `unit = "{}"`, or the unit that the numbers are really in'
        if unit := unit_of_heading(heading):
            message = f"the column `{heading}` seems to be in {unit}, but no `unit` is given"
            raise InputError(asked_at, message, hint.format(unit))
        top = (layout.header or layout.data[0]).line
        above = takewhile(lambda row: row.line < top, self.sheet.rows)
        titles = [row.cell(index) or (row.cell(0) if len(row.cells) == 1 else "") for row in above]
        if mention := unit_mentioned(heading, titles):
            unit, text = mention
            self.warn(asked_at, f"`{text[:60]}` speaks of {unit}, but no `unit` is given", hint.format(unit))

    def column(self, index: int) -> Floats:
        values = self._numbers(self._layout.data, range(index, index + 1))[:, 0]
        if row := summary_row(self._layout.data):
            raise self._error(row, 0, f"`{row.cell(0)}` sums the data up, and is no part of it", "remove this row")
        return values

    def series(self, index: int) -> Floats:
        """A column whose rows follow each other in time, so that none may be missing."""
        values, data = self.column(index), self._layout.data
        headings = {k: self.heading(k) for k in range(min(self.width, _SAMPLE)) if k != index}
        if found := check_hours(data, headings):
            place = self._at(data[found.cell.index], found.column, found.cell.message)
            if found.is_fault:
                raise InputError(*place, found.cell.hint)
            self.warn(*place, found.cell.hint)
        if not any(TIME_HEADING.fullmatch(self.heading(k)) for k in range(self.width)):
            self._warn_of_empty_row(index)
        return values

    def matrix(self) -> tuple[Floats, list[str] | None]:
        """All the numbers, and the names of the rows or columns if the file gives them."""
        header, data = self._layout.header, self._layout.data
        labelled = not any(looks_numeric(row.cell(0)) for row in data)
        numbers = self._numbers(data, range(labelled, self.width))
        across = list(header.cells[-numbers.shape[1] :]) if header and len(header.cells) >= numbers.shape[1] else None
        down = [row.cell(0) for row in data] if labelled else None
        keys = [list(map(heading_key, names or ())) for names in (across, down)]
        if header and down and len(keys[0]) == len(down) and keys[0] != keys[1]:
            message = "the rows and the columns are not named alike, in one order"
            raise InputError(self.source.line(header.line), message)
        return numbers, down or across

    def _warn_of_empty_row(self, index: int) -> None:
        """With no hours to tell by, a row of empty cells may be a spacer or an hour whose values are missing."""
        data = self._layout.data
        filled = {row.line for row in (*data, *self.sheet.comments)}
        for line in range(data[0].line, data[-1].line):
            text = "" if line in filled else self.source.line(line).text
            if self.sheet.delimiter in text and not text.replace(self.sheet.delimiter, "").strip(' "'):
                hint = "if it stands for an hour, fill it; if not, remove it"
                self.warn(*self._at(Row(line, ()), index, "this row is empty, and is not counted"), hint)
                return

    @cached_property
    def _notation(self) -> Notation:
        shown = {
            mark for row in self._layout.data[:_SAMPLE] for cell in row.cells[:_SAMPLE] if (mark := decimal_mark(cell))
        }
        if self.sheet.delimiter == ";" or (self.width > 1 and self.sheet.delimiter == ","):
            shown = shown or {"," if self.sheet.delimiter == ";" else "."}
        return Notation(self.decimal, frozenset(shown), self.width > 1)

    def _numbers(self, rows: list[Row], columns: range) -> Floats:
        def place(cell: BadCell) -> tuple[Span, str]:
            row, column = divmod(cell.index, len(columns))
            return self._at(rows[row], columns[column], cell.message)

        try:
            values, doubt = read_numbers([row.cell(k) for row in rows for k in columns], self._notation)
        except BadCell as fault:
            is_empty_row = not rows[fault.index // len(columns)].cells
            hint = "in a file of one column an empty row may be a gap: fill it, or remove it" if is_empty_row else None
            raise InputError(*place(fault), fault.hint or hint) from None
        if doubt:
            self.warn(*place(doubt), doubt.hint)
        return np.array(values).reshape(len(rows), len(columns))

    def _at(self, row: Row, column: int, message: str) -> tuple[Span, str]:
        name = f"`{self.heading(column)}`" if self.heading(column) else column + 1
        return self.sheet.span(row, column), f"row {row.line}, column {name}: {message}"

    def _error(self, row: Row, column: int, message: str, hint: str | None = None) -> InputError:
        return InputError(*self._at(row, column, message), hint)
