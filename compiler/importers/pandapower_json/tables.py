"""Reads pandapower's JSON as it is written: tables of plain values.

The file names Python classes and modules for pandapower to import. Here they are only text, and nothing is run.
"""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from ....dsl.diagnostics import InputError
from ....dsl.limits import ELEMENTS, NESTING
from ....dsl.source import Source, Span
from ....dsl.text import plain

ELEMENT_TABLES = {
    *("bus", "load", "sgen", "motor", "storage", "asymmetric_load", "asymmetric_sgen", "gen", "ext_grid", "shunt"),
    *("ward", "xward", "dcline", "line", "impedance", "switch", "trafo", "trafo3w"),
}
_TABLE_START = re.compile(r'"(\w+)"\s*:\s*\{\s*"_(?:module|class|object)"')
_NOT_A_NETWORK = "gridrisk reads the JSON that pandapower's `to_json` writes"
_NO_DEFAULT: Any = ...


@dataclass(frozen=True, slots=True)
class Row:
    """One element. A table is one line of the file, so its rows share a place, and messages name them."""

    table: str
    index: Any
    cells: dict[str, Any]
    span: Span

    @property
    def name(self) -> str:
        return f"{self.table}{'_' if self.table == 'trafo3w' else ''}{self.index}"

    def error(self, message: str, hint: str | None = None) -> InputError:
        return InputError(self.span, f"{f'{self.table} {self.index}'.strip()}: {message}", hint)

    def has(self, column: str) -> bool:
        """pandas writes a missing value as null or NaN."""
        value = self.cells.get(column)
        return value is not None and value == value

    def _cell(self, column: str, kinds: tuple[type, ...], wanted: str) -> Any:
        if not self.has(column):
            raise self.error(f"`{column}` has no value")
        value = self.cells[column]
        if type(value) not in kinds or (type(value) in (int, float) and not abs(value) < 1e300):
            raise self.error(f"`{column}` must be {wanted}, not {json.dumps(value)[:40]}")
        return value

    def number(self, column: str, default: float = _NO_DEFAULT) -> float:
        """The default is for a table without the column. An empty cell is an error, as it spoils pandapower's flow."""
        if default is not _NO_DEFAULT and column not in self.cells:
            return default
        return float(self._cell(column, (int, float), "a finite number"))

    def optional(self, column: str, default: float) -> float:
        """A number whose cell may be empty."""
        return self.number(column) if self.has(column) else default

    def positive(self, column: str, default: float = _NO_DEFAULT) -> float:
        number = self.number(column, default)
        if number <= 0:
            raise self.error(f"`{column}` must be above 0, not {number:g}")
        return number

    def limit(self, column: str) -> float | None:
        """None where it is empty, or infinite on the side where it sets no limit."""
        unlimited = -math.inf if column.startswith("min_") else math.inf
        return self.number(column) if self.has(column) and self.cells[column] != unlimited else None

    def reference(self, column: str) -> int:
        """The index of another row."""
        number = self.number(column)
        if not number.is_integer():
            raise self.error(f"`{column}` must be an index, not {number:g}")
        return int(self.cells[column])

    def flag(self, column: str, default: bool = _NO_DEFAULT) -> bool:
        if default is not _NO_DEFAULT and not self.has(column):
            return default
        value = self._cell(column, (bool, int, float), "true or false")
        if value not in (0, 1):
            raise self.error(f"`{column}` must be true or false, not {value}")
        return bool(value)

    def choice(self, column: str, choices: tuple[str, ...], default: str = _NO_DEFAULT) -> str:
        if default is not _NO_DEFAULT and (not self.has(column) or self.cells[column] in ("", "nan", "None")):
            return default
        value: str = self._cell(column, (str,), "a text")
        if value not in choices:
            raise self.error(f"`{column}` must be one of {', '.join(choices)}, not `{value[:40]}`")
        return value

    def text(self, column: str) -> str:
        value = self.cells[column] if self.has(column) else ""
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service")


@dataclass
class Net:
    settings: Row  # such as `sn_mva` and `f_hz`
    options: Row  # those that the user stored for pandapower's load flow
    tables: dict[str, list[Row]]

    def __getitem__(self, table: str) -> list[Row]:
        return self.tables.get(table, [])


def read_net(source: Source) -> Net:
    start = source.line(1)
    document = _parsed(source.text, start, None)
    is_wrapped = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    content = document.get("_object") if is_wrapped else document
    if isinstance(content, str) and is_wrapped:
        content = _parsed(content, start, "the network")
    if not isinstance(content, dict) or not _is_table(content.get("bus")):
        raise InputError(start, "this JSON file is not a pandapower network", _NOT_A_NETWORK)
    places = {found[1]: Span(source, *found.span(1)) for found in reversed(list(_TABLE_START.finditer(source.text)))}
    tables = {name: _rows(name, value, places.get(name, start)) for name, value in content.items() if _is_table(value)}
    for name, value in content.items():
        if name in ELEMENT_TABLES and not _is_table(value):
            raise InputError(places.get(name, start), f"`{name}` is not a table", _NOT_A_NETWORK)
    options = content.get("user_pf_options")
    return Net(
        Row("the network", "", _plain_values(content), start),
        Row("user_pf_options", "", _plain_values(options) if isinstance(options, dict) else {}, start),
        tables,
    )


def _parsed(text: str, span: Span, inner: str | None) -> Any:
    """The file's JSON, or that of a part which the file holds as a text."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise NESTING.error(span, "the nesting of this JSON") from None
    except json.JSONDecodeError as error:
        if plain(text) != text:  # only now, since a valid file may have typographic quotes within its names
            return _parsed(plain(text), span, inner)
        cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        if inner:
            raise InputError(span, f"{inner} is not valid JSON: {cause}") from None
        place = Span(span.source, error.pos, error.pos + 1)
        is_cut = cause.startswith("unterminated") or not text[error.pos :].strip()
        raise InputError(
            place, f"this is not valid JSON: {cause}", "is the file complete?" if is_cut else None
        ) from None
    except ValueError as error:
        raise InputError(span, f"{inner or 'this JSON'} cannot be read: {str(error).partition(':')[0]}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise ValueError(f"`{key[:40]}` is given twice")
        values[key] = value
    return values


def _plain_values(values: dict[str, Any]) -> dict[str, Any]:
    """numpy's numbers are written as objects."""
    settings = {}
    for name, value in values.items():
        is_numpy = isinstance(value, dict) and value.get("_module") == "numpy"
        settings[name] = value.get("_object") if is_numpy else value
        if is_numpy and settings[name] in ("true", "false"):
            settings[name] = settings[name] == "true"
    return settings


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


def _rows(name: str, table: dict[str, Any], span: Span) -> list[Row]:
    content: Any = table.get("_object")
    if isinstance(content, str):
        content = _parsed(content, span, f"the table `{name}`")
    if table["_class"] == "GeoDataFrame" and name not in ELEMENT_TABLES:
        return []
    try:
        if table.get("orient", "split") == "columns":
            labels = list(next(iter(content.values()), {}))
            columns, index = list(content), [int(label) if label.isdigit() else label for label in labels]
            data = [[content[column][label] for column in columns] for label in labels]
        else:
            columns, index, data = content["columns"], content["index"], content["data"]
        ELEMENTS.check(len(index), span, f"the table `{name}`")
        columns = [str(column) for column in columns]
        if len(set(columns)) < len(columns):
            raise ValueError
        rows = [
            Row(name, label, dict(zip(columns, cells, strict=True)), span)
            for label, cells in zip(index, data or [[]] * len(index), strict=True)
        ]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(span, f"the table `{name}` is damaged: its columns, index and data do not fit") from None
    if name in ELEMENT_TABLES and any(type(row.index) is not int or row.index < 0 for row in rows):
        raise InputError(span, f"the index of the table `{name}` must hold whole numbers from 0 up")
    return rows
