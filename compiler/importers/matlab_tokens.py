"""The tokens of the small part of MATLAB that case files use."""

import re
from typing import NamedTuple

import numpy as np

from ...dsl.diagnostics import InputError
from ...dsl.limits import ELEMENTS, TABLE_CELLS
from ...dsl.source import Source, Span
from ...dsl.text import plain

_NUMBER = r"(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""(?P<gap>(?:[^\S\n]|\.\.\.[^\n]*\n)*)(?:[%\#][^\n]*)?(?:
      (?P<number>{_NUMBER}(?!\w))
    | (?P<word>[A-Za-z]\w*)
    | (?P<text>(?<![\w)\]}}])'(?:[^'\n]|'')*'|"[^"\n]*")
    | (?P<sign>\.[*/^]|[=~<>]=|.|\n)
    | (?P<end>\Z))""",
    re.VERBOSE,
)
_BLOCK_COMMENT = re.compile(r"^[^\S\n]*[%#]([{}])[^\S\n]*$", re.MULTILINE)
_PLAIN_ROW = re.compile(r"[ \t]*([-+.0-9][-+.0-9eE \t]*);?[ \t]*(?:%[^\n]*)?\n")


class Token(NamedTuple):
    kind: str  # number, word, text, end, or the sign itself
    text: str
    span: Span
    after_gap: bool


class Tokens:
    """A cursor over the text, with one token of look-ahead."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._text = _without_block_comments(plain(source.text))
        self.last = self.next = self._read(0)

    def _read(self, offset: int) -> Token:
        match = _TOKEN.match(self._text, offset)
        assert match is not None and match.lastgroup is not None
        group = match.lastgroup
        kind = match[group] if group == "sign" else group
        return Token(kind, match[group], Span(self.source, *match.span(group)), bool(match["gap"]))

    def take(self) -> Token:
        self.last, self.next = self.next, self._read(self.next.span.end)
        return self.last

    def after_next(self) -> Token:
        return self._read(self.next.span.end)

    def accept(self, *kinds: str) -> bool:
        if self.next.kind in kinds:
            self.take()
            return True
        return False

    def expect(self, kind: str) -> Token:
        if self.next.kind != kind:
            raise self.not_understood()
        return self.take()

    def check_matrix_size(self, opening: Token) -> None:
        """By counting, which is far quicker than reading. Only a long matrix can be too large."""
        start = opening.span.end
        if self._text.find("]", start, start + ELEMENTS.most) < 0:
            end = self._text.find("]", start)
            body = self._text[start : None if end < 0 else end]
            ELEMENTS.check(max(body.count(";"), body.count("\n") - 1), opening.span, "this matrix")
            if len(body) > 2 * TABLE_CELLS.most:
                is_digit = np.frombuffer(body.encode("ascii", "replace"), np.uint8) > ord(",")
                numbers = int(np.count_nonzero(is_digit[1:] & ~is_digit[:-1]))
                TABLE_CELLS.check(numbers, opening.span, "this matrix")

    def plain_rows(self) -> list[tuple[list[float], Span]]:
        """Read on over rows that hold nothing but numbers, as nearly all do, without making tokens of them."""
        rows, offset = [], self.next.span.start
        while match := _PLAIN_ROW.match(self._text, offset):
            try:
                rows.append((list(map(float, match[1].split())), Span(self.source, *match.span(1))))
            except ValueError:
                break
            offset = match.end()
        if rows:
            self.next = self._read(offset)
        return rows

    def not_understood(self, token: Token | None = None) -> InputError:
        token = token or self.next
        what = {"end": "the file ends here", "\n": "the line ends here"}.get(token.kind, f"at `{token.text}`")
        hint = (
            "gridrisk reads matrices and simple unit conversions; run the file in MATPOWER and write it with `savecase`"
        )
        return InputError(token.span, f"this MATLAB statement is not understood: {what}", hint)


def _without_block_comments(text: str) -> str:
    """Blank out `%{ ... %}`, which may nest, and keep every offset."""
    pieces, depth, copied = [], 0, 0
    for mark in _BLOCK_COMMENT.finditer(text):
        if mark[1] == "{":
            if not depth:
                pieces.append(text[copied : mark.start()])
                copied = mark.start()
            depth += 1
        elif depth and not (depth := depth - 1):
            pieces.append(re.sub("[^\n]", " ", text[copied : mark.end()]))
            copied = mark.end()
    rest = text[copied:]
    return "".join(pieces) + (re.sub("[^\n]", " ", rest) if depth else rest)
