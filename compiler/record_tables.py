"""CSV files of outage records: choosing their rows, and checking their columns."""

import numpy as np

from ..dsl.diagnostics import InputError, choices
from ..dsl.source import Span
from ..engine.arrays import Flags, Floats
from ..engine.errors import listing
from .spreadsheets.header import heading_key
from .tables import Table

LARGEST_AMOUNT = 1e12


class Records(Table):
    """The rows whose `name` or `group` is the one wanted; all rows if none is."""

    def __init__(self, table: Table, columns: tuple[str, ...], wanted: tuple[str, Span] | None, span: Span) -> None:
        """`columns` are the optional ones, which a slip of the pen would otherwise drop in silence."""
        super().__init__(table.sheet, table.warn, table.decimal, "outages")
        source = self.source
        self._span = span
        header, self._chosen = self._layout.header, self._layout.data
        if header is None:
            raise InputError(source.line(self._chosen[0].line), "outage records need a header that names their columns")
        self._headings = [heading_key(cell) for cell in header.cells]
        self.unread = [cell for cell, key in zip(header.cells, self._headings, strict=True) if key not in columns]
        names, groups = self.texts("name"), self.texts("group")
        if wanted is None:
            if len(known := list(dict.fromkeys(groups))) > 1:
                hint = f"choose one with `of`: {listing([each for each in known if each], last='or')}"
                raise InputError(span, f"{source.name} holds {len(known)} groups", hint)
            return
        text, place = wanted
        self._chosen = [row for row, *keys in zip(self._chosen, names, groups, strict=True) if text and text in keys]
        if not self._chosen:
            known = [each for each in dict.fromkeys(groups + names) if each]
            hint = choices(text, known, "it has") if known else "give it a column `name` or `group`"
            raise InputError(place, f"{source.name} has no records of `{text}`", hint)

    def has(self, column: str) -> bool:
        return column in self._headings

    def texts(self, column: str) -> list[str]:
        if not self.has(column):
            return [""] * len(self._chosen)
        index = self.column_index(column, self._span)
        return [row.cell(index) for row in self._chosen]

    def amounts(self, column: str, default: float | None = None) -> Floats:
        """A column of numbers from 0 up. A default serves for a missing column, and for an empty cell."""
        if default is not None and not self.has(column):
            return np.full(len(self._chosen), default)
        index = self.column_index(column, self._span)
        given = np.array([bool(text) or default is None for text in self.texts(column)])
        values = np.full(len(given), default or 0.0)
        rows = [row for row, is_given in zip(self._chosen, given, strict=True) if is_given]
        values[given] = self._numbers(rows, range(index, index + 1))[:, 0]
        self.refuse(values < 0, column, "it cannot be negative")
        self.refuse(
            (values > LARGEST_AMOUNT) | ((values > 0) & (values < 1 / LARGEST_AMOUNT)), column, "it is out of all range"
        )
        return values

    def counts(self, column: str, default: float | None = None) -> Floats:
        values = self.amounts(column, default)
        self.refuse(values % 1 != 0, column, "a count is a whole number")
        return values

    def refuse(self, faulty: Flags, column: str, message: str, hint: str | None = None) -> None:
        if faulty.any():
            raise self._error(self._chosen[int(faulty.argmax())], self.column_index(column, self._span), message, hint)
