"""Cuts an OpenDSS script into commands, and each command into its parameters."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ....dsl.diagnostics import InputError
from ....dsl.source import Source, Span
from ....dsl.text import plain
from ..notices import Notices
from .values import BRACKETED, Value

_WORD = r"(?:[^\s,=!/]++|/(?!/))*+"
_PARAMETER = re.compile(rf"\s*+(?:(?P<name>(?![(\[{{\"']){_WORD})\s*=\s*)?(?P<value>{BRACKETED}|{_WORD})\s*,?")
_END = re.compile(r"\s*(?:$|!|//)")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?(?![0-9.])")
_VARIABLE = re.compile(r"(?<![^\s,|])@[^\s,|.^)\]}\"']+")


class Parameter(NamedTuple):
    name: str  # empty if the value is given by position
    value: Value
    span: Span


def command_lines(source: Source, notices: Notices) -> Iterator[tuple[str, int]]:
    """The text and the offset of each line that is neither blank nor a comment."""
    start, comment = 0, None
    for line in plain(source.text).split("\n"):
        stripped = line.lstrip()
        if comment is None and stripped.startswith("/*"):
            comment = Span(source, start, start + len(line))
        if comment is None:
            if not _END.match(stripped):
                yield line, start
        elif "*/" in line:
            comment, after = None, line.index("*/") + 2
            if not _END.match(line, after):
                span = Span(source, start + after, start + len(line))
                notices.add(span, "line", "what follows `*/` is part of the comment, as in OpenDSS")
        start += len(line) + 1
    if comment is not None:
        notices.add(comment, "comment", "never closed, so it runs to the end of its file")


def parameters(line: str, offset: int, source: Source, notices: Notices) -> list[Parameter]:
    found: list[Parameter] = []
    at = 0
    if line.lstrip().startswith("~"):
        at = line.index("~") + 1
        span = Span(source, offset + at - 1, offset + at)
        found.append(Parameter("", Value("~", span, False), span))
    while not _END.match(line, at):
        match = _PARAMETER.match(line, at)
        assert match is not None
        name, (start, end), at = match["name"] or "", match.span("value"), match.end()
        value = Value.of(match["value"], Span(source, offset + start, offset + end))
        span = Span(source, offset + match.start("name"), offset + end) if name else value.span
        if not value.text:
            if not _END.match(line, at):
                notices.add(span, "empty value", "the rest of the line is ignored, as in OpenDSS")
            break
        if name and line.startswith(",", end) and (comma := _DECIMAL_COMMA.match(line, start)):
            message = f"`{comma[0]}` may be one number with a decimal comma, but OpenDSS reads two"
            hint = "write a decimal point, or a space after the comma"
            raise InputError(Span(source, offset + start, offset + comma.end()), message, hint)
        if line.startswith("=", at):
            raise InputError(span, f"`{name or value.text}` has no value", "a property is written `name=value`")
        found.append(Parameter(name, value, span))
    return found


def with_variables(parameter: Parameter, variables: Mapping[str, Value]) -> Parameter:
    """Put in what `Var @name=...` has defined."""
    value = parameter.value
    if "@" not in value.text:
        return parameter
    if (whole := variables.get(value.text.lower())) is not None:
        return parameter._replace(value=whole._replace(span=value.span))
    text = _VARIABLE.sub(
        lambda name: variables.get(name[0].lower(), Value(name[0], value.span, False)).text, value.text
    )
    return parameter._replace(value=value._replace(text=text))
