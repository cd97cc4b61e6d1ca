"""Builds tree nodes as the parser reduces the grammar's rules. Each method has the name of its rule."""

import math
import re
from typing import Any

from . import tree
from .diagnostics import InputError
from .source import Span
from .text import plain
from .tokens import RESERVED, Token, unquoted

Parts = list[Any]  # tokens, nodes, and None for an optional part that is absent


def _whole(parts: Parts) -> Span:
    last = next(part for part in reversed(parts) if part is not None)
    span: Span = parts[0].span.through(last.span)
    return span


def _nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple(part for part in parts if isinstance(part, tree.Node))


def _word(token: Token) -> tree.Word:
    return tree.Word(token.span, token.kind if token.kind in RESERVED else token.span.text)


def _settings(block: Any) -> tuple[tree.Setting, ...]:
    return () if block is None else block.items


class Builder:
    def version(self, parts: Parts) -> tree.Version:
        return tree.Version(_whole(parts), _word(parts[1]))

    def use_file(self, parts: Parts) -> tree.UseFile:
        return tree.UseFile(_whole(parts), self.text(parts[1:]))

    def use_case(self, parts: Parts) -> tree.UseCase:
        return tree.UseCase(_whole(parts), _word(parts[1]), parts[3], parts[-1] and _word(parts[-1]))

    def base(self, parts: Parts) -> tree.Base:
        return tree.Base(_whole(parts), parts[1])

    def feeder(self, parts: Parts) -> tree.Feeder:
        return tree.Feeder(_whole(parts), _settings(parts[1]))

    def let(self, parts: Parts) -> tree.Let:
        return tree.Let(_whole(parts), _word(parts[1]), parts[3])

    def profile(self, parts: Parts) -> tree.Profile:
        return tree.Profile(_whole(parts), _word(parts[1]), parts[3])

    def bus(self, parts: Parts) -> tree.Declaration:
        kind = tree.Word(parts[0].span, parts[0].kind)
        return tree.Declaration(_whole(parts), kind, parts[1], tuple(parts[3:-1:2]), _settings(parts[-1]))

    branch = attached = bus

    def set(self, parts: Parts) -> tree.Set:
        return tree.Set(_whole(parts), parts[1], _settings(parts[2]))

    def remove(self, parts: Parts) -> tree.Remove:
        return tree.Remove(_whole(parts), parts[1])

    def correlate(self, parts: Parts) -> tree.Correlate:
        return tree.Correlate(_whole(parts), _nodes(parts[:-1]), parts[-1])

    def outage(self, parts: Parts) -> tree.Outage:
        return tree.Outage(_whole(parts), parts[1], _settings(parts[2]))

    def scenario(self, parts: Parts) -> tree.Scenario:
        return tree.Scenario(_whole(parts), parts[1], _nodes(parts[2:]))

    def study(self, parts: Parts) -> tree.Study:
        return tree.Study(_whole(parts), parts[1], _word(parts[3]), _settings(parts[4]))

    def question(self, parts: Parts) -> tree.Question:
        return self.bare_question(parts[1:], parts[0])

    def bare_question(self, parts: Parts, verb: Token | None = None) -> tree.Question:
        clauses: dict[str, tuple[Any, ...]] = {}
        for clause in parts[1:]:
            if clause.operator in clauses:
                raise InputError(clause.span, f"`{clause.operator}` is given twice")
            clauses[clause.operator] = clause.operands
        destination = clauses["to"][0] if "to" in clauses else None
        span = _whole([verb or parts[0], *parts])
        return tree.Question(span, verb.kind if verb else "print", parts[0], destination, clauses.get("in", ()))

    def destination(self, parts: Parts) -> tree.Operation:
        return tree.Operation(_whole(parts), parts[0].kind, _nodes(parts))

    studies = unary = destination

    def sequence(self, parts: Parts) -> tree.Sequence | tree.Group:
        items = self.block(parts[:-1])
        return items if parts[-1] is None else tree.Group(_whole(parts), items, _word(parts[-1]))

    def block(self, parts: Parts) -> tree.Sequence:
        return tree.Sequence(_whole(parts), tuple(parts[1:-1:2]))

    def setting(self, parts: Parts) -> tree.Setting:
        name, sign, value = parts
        return tree.Setting(name.span.through(value.span), _word(name), sign.kind == "~", value)

    def name(self, parts: Parts) -> tree.Word:
        token = parts[0]
        text = unquoted(token) if token.kind == "STRING" else token.span.text
        if token.kind == "NUMBER":
            if not text.isdigit() or len(text) > 15:
                raise InputError(token.span, f"`{text}` cannot be a name", f'put it in quotes: `"{text}"`')
            text = str(int(text))
        if not text.strip():
            raise InputError(token.span, "a name cannot be empty")
        return tree.Word(token.span, text)

    def binary(self, parts: Parts) -> tree.Operation:
        return tree.Operation(_whole(parts), parts[1].kind, (parts[0], parts[2]))

    def comparison(self, parts: Parts) -> tree.Operation:
        """`a < x < b` is `a < x and x < b`."""
        chain = self.binary(parts[:3])
        for k in range(2, len(parts) - 2, 2):
            chain = tree.Operation(_whole([chain, parts[k + 2]]), "and", (chain, self.binary(parts[k : k + 3])))
        return chain

    def member(self, parts: Parts) -> tree.Member:
        return tree.Member(_whole(parts), parts[0], _word(parts[2]))

    def indexed(self, parts: Parts) -> tree.Indexed:
        return tree.Indexed(_whole(parts), parts[0], _word(parts[2]), _nodes(parts[3:]))

    def select(self, parts: Parts) -> tree.Select:
        return tree.Select(_whole(parts), _word(parts[0]), _nodes(parts))

    select_all = select

    def call(self, parts: Parts) -> tree.Call:
        return tree.Call(_whole(parts), _word(parts[0]), _nodes(parts))

    def group(self, parts: Parts) -> tree.Group:
        return tree.Group(_whole(parts), parts[1], parts[3] and _word(parts[3]))

    def number(self, parts: Parts) -> tree.Number:
        digits, unit = parts
        text = plain(digits.span.text)
        value = float(text)
        if not math.isfinite(value):
            raise InputError(digits.span, "this number is too large")
        if text[0] == "0" and re.match("0[0-9]", text) and digits.span.source.text.endswith(",", 0, digits.span.start):
            hint = "write decimals with a point, and thousands with no separator: `0.05`, `10000`"
            raise InputError(digits.span, "a comma cannot be part of a number", hint)
        if unit is None:
            return tree.Number(digits.span, value, None)
        return tree.Number(digits.span.through(unit.span), value, _word(unit))

    def text(self, parts: Parts) -> tree.Text:
        return tree.Text(parts[0].span, unquoted(parts[0]))

    def word(self, parts: Parts) -> tree.Word:
        return _word(parts[0])

    def positional(self, parts: Parts) -> tree.Argument:
        return tree.Argument(parts[0].span, parts[0])

    def named(self, parts: Parts) -> tree.Argument:
        return tree.Argument(_whole(parts), parts[2], name=_word(parts[0]))

    def paired(self, parts: Parts) -> tree.Argument:
        return tree.Argument(_whole(parts), parts[2], key=parts[0])
