"""The standard layout of a script.

It settles spaces, indentation, blank lines and the case of keywords, and keeps line breaks and comments where they are.
"""

from dataclasses import dataclass, field, fields
from itertools import groupby

from .diagnostics import InputError
from .parser import parse
from .source import Source
from .tokens import CLOSERS, KEYWORDS, Token, quoted, scan, statements, unquoted
from .tree import Node

_INDENT = "    "
_AS_WRITTEN = ("WORD", "NUMBER")
_ENDS_VALUE = ("WORD", "NUMBER", "STRING", ")", "]", "%")
_WITH_UNIT = (("NUMBER", "WORD"), ("]", "WORD"))
_LONGEST_ALIGNED = 80  # a longer line does not push its neighbours' comments out


@dataclass
class _Line:
    depth: int
    tokens: list[Token] = field(default_factory=list)
    code: str = ""
    comment: str = ""


def formatted(source: Source) -> str:
    """Raises `InputError` for a source with syntax errors."""
    before, errors = parse(source)
    if errors:
        raise InputError.of(errors)
    text = "".join(f"{line}\n" for line in _laid_out(_lines(source)))
    after, errors = parse(Source(source.name, text))
    if errors or not _alike(after, before):
        hint = "this is a fault in gridrisk; the file is left as it is"
        raise InputError(source.line(1), "the standard layout would change the meaning of this file", hint)
    return text


def _alike(first: object, second: object) -> bool:
    """Compares trees without recursion, since a long sum is a deep tree."""
    pairs = [(first, second)]
    while pairs:
        one, other = pairs.pop()
        if isinstance(one, Node) and type(other) is type(one):
            pairs += [(getattr(one, each.name), getattr(other, each.name)) for each in fields(one) if each.compare]
        elif isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other):
            pairs += zip(one, other, strict=True)
        elif one != other:
            return False
    return True


def _lines(source: Source) -> list[_Line]:
    keywords = {t.span.start: t.kind for run in statements(source) for t in run.tokens if t.kind in KEYWORDS}
    lines = [_Line(0)]
    opened: list[int] = []  # the depth of the line on which each open bracket stands
    for token in scan(source):
        line = lines[-1]
        if token.kind == "newline":
            lines.append(_Line(opened[-1] + 1 if opened else 0))
            continue
        if token.kind == "comment":
            line.comment = token.span.text.rstrip()
            continue
        token.kind = keywords.get(token.span.start, token.kind)
        if token.kind in CLOSERS:
            opened.append(line.depth)
        elif token.kind in CLOSERS.values():
            depth = opened.pop()
            line.depth = line.depth if line.tokens else depth
        line.code += (" " if line.tokens and _is_spaced(line.tokens, token) else "") + _spelling(token)
        line.tokens.append(token)
    return lines


def _spelling(token: Token) -> str:
    if token.kind == "STRING":
        return quoted(unquoted(token))
    return token.span.text if token.kind in _AS_WRITTEN else token.kind


def _is_spaced(before: list[Token], token: Token) -> bool:
    last, kind = before[-1].kind, token.kind
    earlier = before[-2].kind if len(before) > 1 else ""
    if last == "." and kind == "NUMBER":
        return True  # or the two would read as one number
    if kind in (",", ":", ".", "@", ")", "]", "^") or last in ("(", "[", ".", "@", "^") or (last, kind) == ("{", "}"):
        return False
    if kind in ("(", "[") and last == "WORD":
        return False
    if last in ("+", "-") and earlier not in _ENDS_VALUE:
        return False
    # A unit written as `ohm/km` stays that way.
    if kind == "/" and (earlier, last) in _WITH_UNIT:
        return not _touch(before[-1], token)
    return not (last == "/" and tuple(each.kind for each in before[-3:-1]) in _WITH_UNIT and _touch(*before[-2:]))


def _touch(first: Token, second: Token) -> bool:
    return first.span.end == second.span.start


def _laid_out(lines: list[_Line]) -> list[str]:
    texts: list[str] = []
    for has_both, group in groupby(lines, lambda line: bool(line.code and line.comment)):
        run = [(_INDENT * line.depth + line.code, line.comment) for line in group]
        width = max((len(code) for code, _ in run if len(code) <= _LONGEST_ALIGNED), default=0)
        for code, comment in run:
            text = f"{code.ljust(width)}  {comment}" if has_both else (code + comment).rstrip()
            if text or (texts and texts[-1]):
                texts.append(text)
    return texts[:-1] if texts and not texts[-1] else texts
