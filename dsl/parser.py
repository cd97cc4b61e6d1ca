"""Text to syntax tree. Every statement is parsed alone, so that all the syntax errors of a file come out in one go."""

import re
from functools import cache
from importlib import resources
from itertools import islice
from typing import Any

from lark import Lark
from lark.exceptions import UnexpectedToken

from . import tree
from .builder import Builder
from .diagnostics import Diagnostic, InputError, closest
from .limits import ELEMENTS, ERRORS, NESTING
from .plain_declarations import plain_declaration
from .source import Source, Span
from .syntax_errors import explain
from .tokens import ELEMENT_KINDS, KEYWORDS, VERBS, Token, TokenRun, statements, unquoted

_DECLARES = re.compile(rf"^[^\S\n]*+({'|'.join(ELEMENT_KINDS)})\b", re.MULTILINE | re.IGNORECASE)


@cache
def _lark() -> tuple[Lark, dict[str, str]]:
    """The parser, and the grammar's name for each kind of token."""
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    starts = ["statement", "bare_question", "expression"]
    lark = Lark(grammar, parser="lalr", lexer="basic", start=starts, transformer=Builder(), keep_all_tokens=True)
    names = {terminal.pattern.value: terminal.name for terminal in lark.terminals}
    return lark, names | {name: name for name in ("WORD", "NUMBER", "STRING", "$END")}


def parse(source: Source, bare_expressions: bool = False) -> tuple[list[tree.Statement], list[Diagnostic]]:
    """The statements of a source, and its syntax errors. With `bare_expressions`, an expression alone is a `print`."""
    parsed: list[tree.Statement] = []
    diagnostics: list[Diagnostic] = []
    offset = 0
    try:
        _check_count(source)
        while True:
            if short_cut := plain_declaration(source, offset):
                parsed.append(short_cut[0])
                offset = short_cut[1]
                continue
            if (run := next(statements(source, offset), None)) is None:
                break
            _check_size(run)
            offset = run.end
            try:
                parsed.append(_parse_run(run, "bare_question" if bare_expressions and _is_bare(run) else "statement"))
            except InputError as error:
                if len(diagnostics) >= ERRORS.most:
                    raise ERRORS.error(run.tokens[0].span, "this file", "the rest of it was not read") from None
                diagnostics += error.diagnostics
                parsed.append(_unreadable(run.tokens))
    except InputError as error:
        diagnostics += error.diagnostics
        # As after a `use` that failed, any name may be missing for this reason alone.
        parsed.append(tree.Unreadable(Span(source, offset, offset), "use", None))
    return parsed, diagnostics


def _check_count(source: Source) -> None:
    """Counting lines is far quicker than reading them."""
    if source.text.count("\n") >= ELEMENTS.most and (
        extra := next(islice(_DECLARES.finditer(source.text), ELEMENTS.most, None), None)
    ):
        raise ELEMENTS.error(Span(source, *extra.span(1)), "this file")


def _check_size(run: TokenRun) -> None:
    if run.beyond is NESTING:
        raise NESTING.error(run.tokens[-1].span, "this nesting of brackets")
    if run.beyond is not None:
        raise run.beyond.error(run.tokens[0].span, "this statement", "long lists of numbers belong in a CSV file")


def parse_expression(source: Source) -> tree.Expression:
    runs = list(statements(source))
    if len(runs) != 1:
        raise InputError(source.line(1), "expected one value")
    _check_size(runs[0])
    first = runs[0].tokens[0]
    if first.kind in KEYWORDS:
        first.kind = "WORD"
    expression: tree.Expression = _parse_run(runs[0], "expression")
    return expression


def _is_bare(run: TokenRun) -> bool:
    first, *rest = run.tokens
    follows = rest[0].kind if rest else None
    if first.kind in KEYWORDS and (follows == "." or (follows == "[" and first.kind not in VERBS)):
        first.kind = "WORD"
    # Two words in a row begin no expression: the first is a misspelt keyword.
    return first.kind not in KEYWORDS and not (first.kind == "WORD" and follows in ("WORD", "NUMBER", "STRING"))


def _parse_run(run: TokenRun, start: str) -> Any:
    lark, names = _lark()
    state = lark.parse_interactive(start=start).parser_state
    feed: Any = state.feed_token
    fed = 0
    try:
        for token in run.tokens:
            token.type = names.get(token.kind, "")
            feed(token)
            fed += 1
        return feed(Token("$END", run.tokens[-1].span, "$END"), True)
    except UnexpectedToken:
        raise InputError.of([explain(run, fed, _acceptable(run.tokens[:fed], start))]) from None


def _acceptable(tokens: list[Token], start: str) -> set[str]:
    """The kinds of token that could follow. The failed parser cannot tell: it has reduced on the wrong token."""
    lark, names = _lark()
    parser = lark.parse_interactive(start=start)
    for token in tokens:
        parser.parser_state.feed_token(token)  # type: ignore[arg-type]
    accepted = parser.accepts()
    return {kind for kind, name in names.items() if name in accepted}


def _unreadable(tokens: list[Token]) -> tree.Unreadable:
    first = tokens[0]
    keyword = first.kind if first.kind in KEYWORDS else closest(first.span.text, KEYWORDS) or ""
    name = None
    if len(tokens) > 1 and tokens[1].kind in ("WORD", "NUMBER", "STRING"):
        name = unquoted(tokens[1]) if tokens[1].kind == "STRING" else tokens[1].span.text
    return tree.Unreadable(first.span.through(tokens[-1].span), keyword, name)
