"""A short cut round the parser for the lines that large files are made of: one element, with literal values.

It gives the tree that the grammar gives, places included, and leaves every other line and every error to the grammar.
A block becomes nodes only while it is looked at, so that a large file never has them all in memory.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from . import tree
from .source import Source, Span
from .tokens import RESERVED, string_value

_WORD = rf"(?!(?i:{'|'.join(sorted(RESERVED))})\b)[A-Za-z_]\w*+"
_STRING = r'"[^\s"][^"\n]*+"'
_NAME = rf"{_WORD}|0|[1-9][0-9]{{0,14}}|{_STRING}"
_NUMBER = r"[0-9]{1,99}+(?:\.[0-9]++)?+(?:[eE][-+]?[0-9]{1,2}+)?+"  # always finite
_ONE_SETTING = rf"({_WORD}) *+= *+(?:(-)?({_NUMBER})(?: ++({_WORD}|%))?|({_WORD})|({_STRING}))"
_SETTING = re.compile(_ONE_SETTING)
_UNGROUPED = re.sub(r"\((?!\?)", "(?:", _ONE_SETTING)
_LINE = re.compile(
    rf"""(?:[ \t]*+(?:\#[^\n]*+)?+\n)*+[ \t]*+
    (?: (bus)[ ]++({_NAME})
      | (line|transformer)(?:[ ]++({_NAME}))?[ ]++from[ ]++({_NAME})[ ]++to[ ]++({_NAME})
      | (shunt|generator|load)(?:[ ]++({_NAME}))?[ ]++at[ ]++({_NAME}) )
    (?:[ ]++(?P<block>\{{[ ]*+(?-x:{_UNGROUPED}(?:, *+{_UNGROUPED})*+)[ ]*+\}}))?
    (?P<rest>[ \t]*+(?:\#[^\n]*+)?+(?:\n|\Z))""",
    re.VERBOSE,
)
_GROUPS = {1: (), 3: (5, 6), 7: (9,)}  # the group of each keyword, which its name follows, and those of its buses


class _Block(Sequence[tree.Setting]):
    __slots__ = ("_span",)

    def __init__(self, span: Span) -> None:
        self._span = span

    def __iter__(self) -> Iterator[tree.Setting]:
        source, start, end = self._span
        for match in _SETTING.finditer(source.text, start, end):
            name, minus, digits, unit, word, string = match.groups()
            first, last = match.span()
            value: tree.Expression
            if digits:
                written = tree.Word(Span(source, last - len(unit), last), unit) if unit else None
                value = tree.Number(Span(source, match.start(3), last), float(digits), written)
                if minus:
                    value = tree.Operation(Span(source, match.start(2), last), "-", (value,))
            elif word:
                value = tree.Word(Span(source, last - len(word), last), word)
            else:
                value = tree.Text(Span(source, last - len(string), last), string_value(string))
            attribute = tree.Word(Span(source, first, first + len(name)), name)
            yield tree.Setting(Span(source, first, last), attribute, False, value)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and [*iter(self)] == [*iter(other)]


def plain_declaration(source: Source, offset: int) -> tuple[tree.Declaration, int] | None:
    """The next statement from the start of a line, if it is of this simple kind, and where the line after it starts."""
    match = _LINE.match(source.text, offset)
    if match is None:
        return None

    def name(group: int) -> tree.Word:
        text = match[group]
        return tree.Word(Span(source, *match.span(group)), string_value(text) if text[0] == '"' else text)

    keyword = 1 if match[1] else 3 if match[3] else 7
    declaration = tree.Declaration(
        Span(source, match.start(keyword), match.start("rest")),
        name(keyword),
        name(keyword + 1) if match[keyword + 1] else None,
        tuple(map(name, _GROUPS[keyword])),
        _Block(Span(source, *match.span("block"))) if match["block"] else (),
    )
    return declaration, match.end()
