"""Errors and warnings for people: the place, the line, a caret, the cause and a hint."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from .source import Span

Severity = Literal["error", "warning"]

_SHOWN_COLUMNS = 110


@dataclass(frozen=True)
class Diagnostic:
    span: Span | None
    message: str
    hint: str | None = None
    severity: Severity = "error"

    @property
    def place(self) -> str:
        if self.span is None:
            return "gridrisk"
        line, column = self.span.source.position(self.span.start)
        return f"{self.span.source.name}:{line}:{column}"

    def __str__(self) -> str:
        lines = [f"{self.place}: {'warning: ' if self.severity == 'warning' else ''}{self.message}"]
        if self.span is not None:
            lines += _excerpt(self.span)
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(map(printable, lines))


class InputError(Exception):
    """Something in the user's input is wrong. With no message, it is a consequence of a fault already reported."""

    def __init__(self, span: Span | None = None, message: str = "", hint: str | None = None) -> None:
        super().__init__(message)
        self.diagnostics = [Diagnostic(span, message, hint)] if message else []

    @classmethod
    def of(cls, diagnostics: Iterable[Diagnostic]) -> "InputError":
        error = cls()
        error.diagnostics = list(diagnostics)
        return error


def closest(word: str, known: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in known if name != word}
    close = get_close_matches(word.lower()[:80], by_lower, n=1, cutoff=0.66)
    return by_lower[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """A "did you mean" hint, if one of the known words is close."""
    close = closest(word, known)
    return close and f"did you mean `{close}`?"


def choices(word: str, known: Iterable[str], introduction: str) -> str:
    """A "did you mean" hint, or else the list of what is known."""
    names = list(known)
    return suggestion(word, names) or f"{introduction} {', '.join(f'`{name}`' for name in names)}"


def printable(text: str) -> str:
    """Text that cannot steer a terminal: control and invisible characters are replaced by their escapes."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() else " " if char == "\t" or unicodedata.category(char) == "Zs" else ascii(char)[1:-1]
        for char in text
    )


def _excerpt(span: Span) -> list[str]:
    line = span.source.line(span.line)
    first = max(line.start, min(span.start - _SHOWN_COLUMNS // 2, line.end - _SHOWN_COLUMNS))
    last = min(line.end, first + _SHOWN_COLUMNS)
    text = span.source.text
    before = ("..." if first > line.start else "") + text[first : span.start]
    shown = before + text[span.start : last] + ("..." if last < line.end else "")
    caret = " " * _width(before) + "^" * max(_width(text[span.start : min(span.end, last)]), 1)
    number = str(span.line)
    return [f"  {number} | {shown}".rstrip(), f"  {' ' * len(number)} | {caret}"]


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in printable(text))
