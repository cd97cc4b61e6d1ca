"""Text to tokens, and tokens to statements.

The language's two rules about context live here rather than in the grammar: what a line break means, and where a word
is a keyword. Cutting the text into statements first also lets one mistake spoil only its own statement.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from .limits import NESTING, STATEMENT_LENGTH, Limit
from .source import Source, Span
from .text import DOUBLE_QUOTES, INVISIBLE, MINUS_SIGNS, plain_spaces

RESERVED = frozenset({"from", "to", "at", "in", "and", "or", "not"})
FEEDER_ONLY = ("source", "linecode", "switch", "regulator", "capacitor")
ELEMENT_KINDS = ("bus", "line", "transformer", "shunt", "generator", "load", *FEEDER_ONLY)
VERBS = ("print", "assert", "plot", "export", "compare")
CHANGES = ("use", "base", "feeder", "let", "profile", *ELEMENT_KINDS, "set", "remove", "correlate", "outage")
KEYWORDS = ("grid", *CHANGES, "scenario", "study", *VERBS)

CLOSERS = {"(": ")", "[": "]", "{": "}"}
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
OPERATORS = COMPARISONS | {"+", "-", "*", "/", "^", "=", "~", ":", ".", "and", "or", "not"}

_WORD = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""(?:[^\S\n]|[{INVISIBLE}])*+(?:
      (?P<NUMBER>(?:[0-9]+(?:\.(?![^\W\deE])[0-9]*)?|\.[0-9]+)(?:[eE][-+{MINUS_SIGNS}]?[0-9]+)?)
    | (?P<WORD>(?:(?<=[0-9])|(?<=[0-9]\s))(?i:m/s)\b|\u00b0|{_WORD})
    | (?P<sign><=|>=|==|!=|[-+*/^<>=~:.,%@()\[\]{{}}{MINUS_SIGNS}\u2264\u2265\u2260\u00d7])
    | (?P<newline>\n)
    | (?P<comment>\#[^\n]*)
    | (?P<STRING>"(?:[^"\n]|"")*"(?!")|["{DOUBLE_QUOTES}][^"{DOUBLE_QUOTES}\n]*(?:[{DOUBLE_QUOTES}]|"(?!")))
    | (?P<unknown>["{DOUBLE_QUOTES}][^\n]*|.)
    | (?P<end>\Z))""",
    re.VERBOSE,
)
_TYPOGRAPHIC = dict.fromkeys(MINUS_SIGNS, "-") | {"\u2264": "<=", "\u2265": ">=", "\u2260": "!=", "\u00d7": "*"}
# A line like this cannot be an item within brackets, so a bracket before it was left open.
_NEW_STATEMENT = re.compile(rf"[^\S\n]*({'|'.join(KEYWORDS)})[^\S\n]+(?!(?:and|or|in)\b)[\w\"]", re.IGNORECASE)
_SELECTS = re.compile(r"\s*[\[.]")


@dataclass(slots=True)
class Token:
    kind: str  # WORD, NUMBER, STRING, newline, comment, unknown, unclosed, or the sign or keyword itself
    span: Span
    type: str = ""  # the grammar's name for the kind


@dataclass(slots=True)
class TokenRun:
    """The tokens of one statement, without comments, and with commas for the line breaks that part items."""

    tokens: list[Token] = field(default_factory=list)
    unclosed: Token | None = None
    ends_source: bool = False
    end: int = 0  # where the next one may start
    beyond: Limit | None = None  # the limit at which reading stopped


def scan(source: Source, offset: int = 0) -> Iterator[Token]:
    for match in _TOKEN.finditer(source.text, offset):
        kind = match.lastgroup or "end"
        if kind == "end":
            return
        start, end = match.span(kind)
        if kind == "sign":
            kind = _TYPOGRAPHIC.get(match[kind], match[kind])
        elif kind == "WORD" and match[kind].lower() in RESERVED:
            kind = match[kind].lower()
        yield Token(kind, Span(source, start, end))


def statements(source: Source, offset: int = 0) -> Iterator[TokenRun]:
    tokens: list[Token] = []
    brackets: list[Token] = []
    line_break: Token | None = None
    for token in scan(source, offset):
        kind = token.kind
        if kind == "comment":
            continue
        in_scenario = len(brackets) == 1 and tokens[0].kind == "scenario"
        if kind == "newline":
            if brackets and not _starts_statement(source, token.span.end, in_scenario):
                line_break = line_break or token
            elif tokens:
                if tokens[0].kind == "scenario" and len(brackets) > 1 and _starts_change(source, token.span.end):
                    # Stay within the scenario, or its other lines would be taken for changes to the model.
                    tokens.append(Token("unclosed", brackets[-1].span))
                    del brackets[1:]
                    line_break = token
                    continue
                yield TokenRun(tokens, brackets[-1] if brackets else None, end=token.span.end)
                tokens, brackets, line_break = [], [], None
            continue
        if line_break is not None:
            if kind != "," and not _awaits_more(tokens):
                tokens.append(Token(",", line_break.span))
            line_break = None
        if kind == "WORD" and (not tokens or (in_scenario and tokens[-1].kind in ("{", ","))):
            word = token.span.text.lower()
            # After a comma within `correlate`, a keyword such as `load` begins a selector.
            if word in KEYWORDS and not (tokens and _SELECTS.match(source.text, token.span.end)):
                token.kind = word
        elif kind in CLOSERS:
            brackets.append(token)
        elif kind in (")", "]", "}") and brackets:
            brackets.pop()
            if tokens[-1].kind == ",":
                tokens.pop()
        tokens.append(token)
        if len(brackets) > NESTING.most or len(tokens) > STATEMENT_LENGTH.most:
            limit = NESTING if len(brackets) > NESTING.most else STATEMENT_LENGTH
            yield TokenRun(tokens, ends_source=True, end=len(source.text), beyond=limit)
            return
    if tokens:
        yield TokenRun(tokens, brackets[-1] if brackets else None, ends_source=True, end=len(source.text))


def _awaits_more(tokens: list[Token]) -> bool:
    return tokens[-1].kind in OPERATORS or tokens[-1].kind in CLOSERS or tokens[-1].kind == ","


def _starts_change(source: Source, offset: int) -> bool:
    match = _NEW_STATEMENT.match(source.text, offset)
    return match is not None and match[1].lower() in CHANGES


def _starts_statement(source: Source, offset: int, in_scenario: bool) -> bool:
    return bool(_NEW_STATEMENT.match(source.text, offset)) and not (in_scenario and _starts_change(source, offset))


def open_brackets(tokens: list[Token]) -> list[int]:
    """Where each stands, outermost first."""
    places: list[int] = []
    for place, token in enumerate(tokens):
        if token.kind in CLOSERS:
            places.append(place)
        elif token.kind in CLOSERS.values() and places:
            places.pop()
    return places


def unquoted(token: Token) -> str:
    return string_value(token.span.text)


def string_value(written: str) -> str:
    """Backslashes are plain, so that Windows paths work; a doubled quote stands for one; all spaces are alike."""
    return plain_spaces(written[1:-1].replace('""', '"'))


def quoted(text: str) -> str:
    return '"' + " ".join(text.replace('"', '""').splitlines()) + '"'


def written_name(name: str) -> str:
    """A name as a script must spell it."""
    is_plain = re.fullmatch(rf"0|[1-9][0-9]{{0,14}}|{_WORD}", name) and name.lower() not in RESERVED
    return name if is_plain else quoted(name)


def one_line(span: Span) -> str:
    """Source text without its comments and line breaks."""
    if "\n" not in span.text:
        return span.text
    tokens = [token for run in statements(Source("", span.text)) for token in run.tokens]
    text = tokens[0].span.text
    for before, token in pairwise(tokens):
        joined = before.span.end == token.span.start and before.span.text != "\n"
        tight = joined or token.kind in (",", ")", "]") or before.kind in ("(", "[")
        text += ("" if tight else " ") + ("," if token.kind == "," else token.span.text)
    return text
