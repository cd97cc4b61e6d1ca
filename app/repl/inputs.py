"""Cuts typed or piped text into inputs: commands, and statements that may span several lines."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from ...dsl.source import Source, Span
from ...dsl.tokens import statements


@dataclass(frozen=True, eq=False)
class Input(Source):
    """A part of a longer stream, whose lines keep the numbers that they have there."""

    first_line: int = 1

    def position(self, offset: int) -> tuple[int, int]:
        line, column = super().position(offset)
        return line + self.first_line - 1, column

    def line(self, number: int) -> Span:
        return super().line(max(number - self.first_line + 1, 1))


def is_command(text: str) -> bool:
    return text.lstrip().startswith(":")


def open_brackets(text: str) -> int:
    """How many brackets the last statement leaves open; none if no further line could mend it."""
    runs = [] if is_command(text) else list(statements(Source("", text)))
    if not runs or not (runs[-1].unclosed and runs[-1].ends_source):
        return 0
    kinds = [token.kind for token in runs[-1].tokens]
    return max(sum(map(kinds.count, "([{")) - sum(map(kinds.count, ")]}")), 1)


def typed_inputs(name: str, text: str, first_line: int) -> Iterator[Input]:
    """What was entered in one go. Its statements stay together, so that a pasted script is checked as a whole."""
    for are_commands, group in groupby(text.split("\n"), is_command):
        lines = list(group)
        for part in lines if are_commands else ["\n".join(lines)]:
            if part.strip():
                yield Input(name, part + "\n", first_line=first_line)
            first_line += part.count("\n") + 1


def piped_inputs(name: str, lines: Iterable[str]) -> Iterator[Input]:
    """Each statement or command, as soon as its last line has come."""
    waiting, first_line = "", 1
    for number, line in enumerate(lines, 1):
        if waiting and (is_command(line) or len(list(statements(Source(name, waiting + line)))) > 1):
            yield Input(name, waiting, first_line=first_line)  # its bracket is never closed
            waiting = ""
        if not waiting:
            first_line = number
        waiting += line + "\n"
        if not open_brackets(waiting):
            if waiting.strip():
                yield Input(name, waiting, first_line=first_line)
            waiting = ""
    if waiting:
        yield Input(name, waiting, first_line=first_line)
