"""Source texts, and places within them."""

import os
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple


@dataclass(frozen=True, eq=False)
class Source:
    name: str  # as the user knows it
    text: str  # with every line ended by "\n"
    path: Path | None = None
    sha256: str = ""  # of the file's bytes
    data: bytes = field(default=b"", repr=False)  # of a binary file, which has no text

    @cached_property
    def real_path(self) -> str | None:
        return os.path.realpath(self.path) if self.path else None

    @cached_property
    def _line_starts(self) -> list[int]:
        starts, at = [0], self.text.find("\n")
        while at >= 0:
            starts.append(at + 1)
            at = self.text.find("\n", at + 1)
        return starts

    def position(self, offset: int) -> tuple[int, int]:
        """The line and the column, both from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line(self, number: int) -> "Span":
        start = self._line_starts[min(number, len(self._line_starts)) - 1]
        end = self.text.find("\n", start)
        return Span(self, start, len(self.text) if end < 0 else end)


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0]

    def through(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def seen_from(self, other: "Span") -> str:
        """This place, for a message about another."""
        return f"line {self.line}" + ("" if self.source is other.source else f" of {self.source.name}")
