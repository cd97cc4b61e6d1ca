"""Words a syntax error in the language's own terms.

The rules are tried in order, the most specific first. Each has a script in `tests/bad_scripts`.
"""

import unicodedata

from .diagnostics import Diagnostic, choices
from .source import Span
from .text import plain
from .tokens import CLOSERS, COMPARISONS, KEYWORDS, OPERATORS, RESERVED, Token, TokenRun, open_brackets

FORMS = {
    "grid": "grid 1",
    "use": 'use std.ieee14@1` or `use "case118.m"',
    "base": "base 100 MVA",
    "let": "let spread = 5 %",
    "profile": "profile day = [0.6, 0.8, 1.0]",
    "bus": "bus 1 { kv = 138 }",
    "line": "line L12 from 1 to 2 { r = 0.02, x = 0.06 }",
    "transformer": "transformer T47 from 4 to 7 { x = 0.2, tap = 0.978 }",
    "shunt": "shunt C9 at 9 { q = 19 Mvar }",
    "generator": "generator G2 at 2 { p = 40 MW, v = 1.045 }",
    "load": "load D3 at 3 { p = 94.2 MW, q = 19 Mvar }",
    "feeder": "feeder { frequency = 50 Hz }",
    "source": "source at 650 { v = 1.02, short_circuit = 200 MVA }",
    "linecode": "linecode cable { r = 0.2 ohm/km, x = 0.1 ohm/km }",
    "switch": "switch tie from 671 to 692 { closed = false }",
    "regulator": "regulator R from 650 to 651 { phases = a, v = 122 V }",
    "capacitor": "capacitor at 675 { q = 600 kvar }",
    "set": "set load[*] { scale ~ normal(1, 5 %) }",
    "remove": "remove line[1, 2]",
    "correlate": "correlate load[*].scale = 0.4",
    "outage": "outage tower { elements = [L1, L6], failure_rate = 0.1, repair_time = 10 h }",
    "scenario": "scenario outage { remove line[1, 2] }",
    "study": "study peak: montecarlo { samples = 10000 }",
    "print": "print P(line[1, 2].overloaded)",
    "assert": "assert P(system.failed) < 0.001",
    "plot": 'plot density(line[1, 2].p) to "flow.png"',
    "compare": "compare P(line[1, 2].overloaded) in today, reinforced",
    "export": 'export mean(bus[*].v) to "voltages.csv"',
}

_STRAY = {
    ";": "a statement ends at the line break, and a comma parts items",
    "'": 'text goes in double quotes: "like this"',
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`",
}


def explain(run: TokenRun, at: int, expected: set[str]) -> Diagnostic:
    """Say why `run.tokens[at]`, or the end of the statement, is none of the expected kinds of token."""
    tokens = run.tokens
    keyword = next((token.kind for token in reversed(tokens[:at]) if token.kind in KEYWORDS), None)
    form = keyword and f"it is written like `{FORMS[keyword]}`"
    still_open = open_brackets(tokens[:at])
    opener = tokens[still_open[-1]] if still_open else None
    if opener and (at == len(tokens) or tokens[at].kind == "unclosed"):
        return _never_closed(opener)
    if at == len(tokens) or tokens[at].span.text == "\n":
        last = tokens[at - 1].span
        end = Span(last.source, last.end, last.end)
        hint = "a statement goes on to the next line only inside brackets" if tokens[at - 1].kind in OPERATORS else form
        if at + 1 < len(tokens) and tokens[at + 1].kind in OPERATORS:
            hint = f"to go on in the next line, move the `{tokens[at + 1].span.text}` to the end of this one"
        return Diagnostic(end, f"{_wanted(expected)} is missing after `{last.text}`", hint)
    token = tokens[at]
    specific = _stray(token) or _bad_start(token, expected) or _slip(tokens, at, expected, opener)
    return specific or Diagnostic(token.span, f"expected {_wanted(expected)}, not `{token.span.text}`", form)


def _never_closed(opener: Token) -> Diagnostic:
    return Diagnostic(opener.span, f"this `{opener.kind}` is never closed", f"add the `{CLOSERS[opener.kind]}`")


def _wanted(expected: set[str]) -> str:
    if "(" in expected and "NUMBER" in expected:
        return "a value"
    words = {"WORD": "a name", "NUMBER": "a number", "STRING": "text in quotes", "$END": "the end of the line"}
    if {"WORD", "NUMBER", "STRING"} <= expected:
        expected = expected - {"NUMBER", "STRING"}
    elif "." in expected:  # a complete value, which might have gone on in many ways
        expected = expected & {",", ")", "]", "}", "{", "=", "$END"} - ({"="} if expected & {")", "]"} else set())
    elif "WORD" in expected:
        expected = expected - {"from", "to"}
    return " or ".join(sorted(words.get(kind, f"`{kind}`") for kind in expected))


def _stray(token: Token) -> Diagnostic | None:
    if token.kind != "unknown":
        return None
    char = token.span.text[0]
    if plain(char) == '"':
        return Diagnostic(token.span, "this text has no closing quote", 'end it with `"` on the same line')
    shown = f"`{char}`" if char.isprintable() else f"the character {unicodedata.name(char, ascii(char)[1:-1])}"
    return Diagnostic(token.span, f"{shown} has no meaning here", _STRAY.get(plain(char)))


def _bad_start(token: Token, expected: set[str]) -> Diagnostic | None:
    if "bus" not in expected:
        return None
    text = token.span.text
    if token.kind in KEYWORDS:
        return Diagnostic(token.span, f"a scenario cannot hold `{token.kind}`", "it holds changes to the grid only")
    if token.kind == "{":
        return Diagnostic(token.span, "a statement cannot start with `{`", "move the `{` to the end of the line above")
    if token.kind in CLOSERS.values():
        return Diagnostic(token.span, f"this `{text}` closes nothing")
    if token.kind in ("%", "/"):
        return Diagnostic(token.span, f"a statement cannot start with `{text}`", "a comment starts with `#`")
    known = [keyword for keyword in KEYWORDS if keyword in expected]
    return Diagnostic(token.span, f"`{text}` does not start a statement", choices(text, known, "one starts with"))


def _slip(tokens: list[Token], at: int, expected: set[str], opener: Token | None) -> Diagnostic | None:
    """The mistakes that people make most."""
    token, before = tokens[at], tokens[at - 1]
    text, earlier = token.span.text, tokens[max(at - 2, 0)]
    touches = before.span.end == token.span.start
    if token.kind in CLOSERS.values() and opener and CLOSERS[opener.kind] != token.kind:
        return _never_closed(opener)
    if token.kind in CLOSERS.values() and not opener:
        return Diagnostic(token.span, f"this `{text}` closes nothing")
    if token.kind == "NUMBER" and touches and before.kind == "," and earlier.kind == "NUMBER":
        before, token = earlier, before
    if token.kind == "," and before.kind == "NUMBER" and token.span.source.text[token.span.end :][:1].isdigit():
        hint = "write decimals with a point, and thousands with no separator: `0.05`, `10000`"
        return Diagnostic(token.span, "a comma cannot be part of a number", hint)
    if token.kind in RESERVED and {"WORD", "STRING"} <= expected and "(" not in expected:
        return Diagnostic(
            token.span, f"a name is missing, or `{text}` is meant as one", f'`{text}` is reserved: write `"{text}"`'
        )
    if token.kind in ("=", "~") and before.kind == "WORD" and earlier.kind == "NUMBER" and opener:
        return Diagnostic(before.span, f"a comma is missing before `{before.span.text}`")
    if (
        token.kind == "WORD"
        and "," in expected
        and opener
        and tokens[at + 1 :][:1]
        and tokens[at + 1].kind in ("=", "~")
    ):
        return Diagnostic(token.span, f"a comma is missing before `{text}`")
    if token.kind == "=" and "==" in expected:
        return Diagnostic(token.span, "`=` sets a value, and does not compare", "to compare, write `==`")
    if token.kind == "~" and "=" in expected:
        return Diagnostic(token.span, "only an attribute can be made random with `~`", "write `=` here")
    if token.kind in COMPARISONS | {":"} and "~" in expected:
        return Diagnostic(token.span, f"expected `=` or `~`, not `{text}`", "`=` fixes a value and `~` makes it random")
    if token.kind == "*" and before.kind == "*":
        return Diagnostic(before.span.through(token.span), "`**` is not an operator", "write a power with `^`")
    if touches and before.kind in ("NUMBER", "WORD") and token.kind in ("WORD", "-") and "^" not in expected:
        return Diagnostic(before.span.through(token.span), "a name like this needs quotes", 'write it like `"12-A"`')
    return None
