"""The lines of a RAW file: fields parted by commas or blanks, texts in quotes, and a comment after a slash."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ....dsl.diagnostics import InputError
from ....dsl.source import Source, Span
from ....dsl.text import plain
from ..fortran import number_of
from .layouts import FieldSpec, Layout

# A quote closes a text only before a separator, so that 'ST JOHN'S' is one.
_FIELD = re.compile(r"""\s*+('.*?'(?=[\s,/]|$)|".*?"(?=[\s,/]|$)|[^\s,/]*+)\s*+,?""")
_QUOTES = ("'", '"')
_MOST_FIELDS = 200
_ANOTHER_REVISION = "is the revision on the first line right, and does every name with a blank or comma have quotes?"


@dataclass(eq=False)
class Line:
    span: Span
    text: str

    @cached_property
    def _parts(self) -> tuple[list[str], str]:
        fields = []
        for match in self._matches():
            written = match[1]
            if written.startswith(_QUOTES) and (len(written) < 2 or written[-1] != written[0]):
                raise InputError(self.span, "a quote on this line is never closed")
            fields.append(written)
        while fields and not fields[-1]:
            fields.pop()
        return fields, self.text[match.end() + 1 :]

    def _matches(self) -> Iterator[re.Match[str]]:
        at = 0
        for _ in range(_MOST_FIELDS):
            match = _FIELD.match(self.text, at)
            assert match is not None
            yield match
            at = match.end()
            if self.text[at : at + 1] in ("", "/"):
                return
        raise InputError(self.span, f"this line has over {_MOST_FIELDS} fields")

    @property
    def fields(self) -> list[str]:
        """As written, with their quotes."""
        return self._parts[0]

    @property
    def comment(self) -> str:
        return self._parts[1]

    @property
    def is_quit(self) -> bool:
        return self.fields in (["Q"], ["q"])

    @property
    def is_terminator(self) -> bool:
        return bool(self.fields) and unquoted(self.fields[0]) == "0"

    def place_of(self, index: int) -> Span:
        matches = list(self._matches())
        if index >= len(matches):
            return self.span
        start, end = matches[index].span(1)
        return Span(self.span.source, self.span.start + start, self.span.start + end)

    def number(self, index: int, name: str, kind: type = float) -> Any:
        written = self.fields[index]
        number = number_of(written)
        if number is None or (kind is int and not (number.is_integer() and abs(number) < 1e15)):
            message = f"{name} (field {index + 1}) must be a {'whole ' if kind is int else ''}number, not `{written}`"
            raise InputError(self.place_of(index), message, _ANOTHER_REVISION)
        return kind(number)


def unquoted(written: str) -> str:
    return written[1:-1].strip() if written.startswith(_QUOTES) else written


def lines_of(source: Source) -> list[Line]:
    text = plain(source.text).removesuffix("\n")
    return [Line(Span(source, *match.span()), match[0]) for match in re.finditer("^.*", text, re.MULTILINE)]


@dataclass
class Record:
    """A line's fields by name, and the further lines that belong to it."""

    line: Line = field(compare=False)
    layout: Layout = field(compare=False)
    values: dict[str, Any]
    defaulted: list[str] = field(compare=False)
    more: list["Record"] = field(default_factory=list)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @property
    def span(self) -> Span:
        return self.line.span

    def error(self, name: str, message: str, hint: str | None = None) -> InputError:
        place = next(spec.place for spec in self.layout.fields if spec.name == name)
        return InputError(self.line.place_of(place), message, hint)

    def code(self, name: str, allowed: range) -> int:
        code: int = self.values[name]
        if code not in allowed:
            raise self.error(name, f"{name} is {code}, and must be from {allowed[0]} to {allowed[-1]}")
        return code

    def is_on(self, name: str) -> bool:
        return self.code(name, range(2)) == 1

    def positive(self, name: str) -> float:
        number: float = self.values[name]
        if number <= 0:
            raise self.error(name, f"{name} is {number:g}, and must be above 0")
        return number


def record_of(line: Line, layout: Layout, what: str) -> Record:
    fields = line.fields
    if len(fields) > layout.width:
        message = f"this line has {len(fields)} fields, and {what} has at most {layout.width}"
        raise InputError(line.place_of(layout.width), message, _ANOTHER_REVISION)
    for place in layout.names:
        if place < len(fields) and number_of(fields[place]) is not None:
            raise InputError(line.place_of(place), f"{what} has a name in quotes here, not a number", _ANOTHER_REVISION)
    values, defaulted = {}, []
    for spec in layout.fields:
        if spec.place < len(fields) and fields[spec.place]:
            values[spec.name] = _value(line, spec)
        elif spec.is_required:
            message = f"{what} must give {spec.name} (field {spec.place + 1}), which has no default"
            raise InputError(line.place_of(spec.place), message)
        else:
            values[spec.name] = spec.default
            if not spec.is_optional:
                defaulted.append(spec.name)
    return Record(line, layout, values, defaulted)


def _value(line: Line, spec: FieldSpec) -> Any:
    if spec.type is str:
        return unquoted(line.fields[spec.place]) or spec.default
    return line.number(spec.place, spec.name, spec.type)
