"""Reads a MATPOWER case file as it is written, by evaluating the few shapes of statement that such files use.

    name = expression                      mpc.field = expression, a text or a cell array
    [A, B, ...] = idx_bus                  mpc.field(rows, columns) = expression
    define_constants                       if expression ... end

Any other statement is refused: passing over a conversion of units would give a wrong answer in silence.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...dsl.diagnostics import InputError
from ...dsl.limits import COMPUTED_NUMBERS, NESTING
from ...dsl.source import Source, Span
from ...engine.arrays import Floats
from .matlab_tokens import Token, Tokens
from .matpower_columns import INDEX_FUNCTIONS

_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    **{name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "abs")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_OPENS_BLOCK = ("if", "for", "while", "switch", "try")


@dataclass
class Field:
    value: Floats | str | list[list[str]]
    span: Span
    row_spans: list[Span] = field(default_factory=list)


@dataclass
class CaseFile:
    result: str  # the name of the structure that the function returns, usually `mpc`
    fields: dict[str, Field]


def read_case_file(source: Source) -> CaseFile:
    reader = _Reader(Tokens(source))
    with np.errstate(all="ignore"):
        reader.run()
    return CaseFile(reader.result, reader.fields)


def _scalar(value: float) -> Floats:
    return np.array([[value]], dtype=float)


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.result = "mpc"
        self.fields: dict[str, Field] = {}
        self.variables: dict[str, Floats] = {}
        self._row_spans: list[Span] = []
        self._depth = 0
        self._computed = 0

    def _spend(self, numbers: int) -> None:
        """A few statements such as `a = [a a]` could fill any memory."""
        self._computed += numbers
        COMPUTED_NUMBERS.check(self._computed, self.tokens.last.span, "what this file computes")

    def run(self) -> None:
        tokens = self.tokens
        self._skip_blank()
        if tokens.next.text == "function":
            self._header()
        open_ifs: list[Token] = []
        while self._skip_blank() != "end":
            first = tokens.next
            if first.text == "if":
                tokens.take()
                condition = self._expression()
                if condition.size and np.all(condition != 0):
                    open_ifs.append(first)
                    continue
                self._skip_block(first)
            elif first.text in ("end", "endif", "endfunction", "return"):
                tokens.take()
                if open_ifs and first.text != "return":
                    open_ifs.pop()
                elif first.text == "return" and open_ifs:
                    return
                elif self._skip_blank() != "end" and tokens.next.text not in ("end", "endfunction"):
                    raise tokens.not_understood()
                continue
            else:
                self._statement()
            if tokens.next.kind not in (";", ",", "\n", "end"):
                raise tokens.not_understood()
        if open_ifs:
            raise InputError(open_ifs[-1].span, "this `if` has no `end`")

    def _skip_blank(self) -> str:
        while self.tokens.accept(";", ",", "\n"):
            pass
        return self.tokens.next.kind

    def _header(self) -> None:
        tokens = self.tokens
        tokens.take()
        in_brackets = tokens.accept("[")
        name = tokens.expect("word")
        if in_brackets and not tokens.accept("]"):
            hint = "load it in MATPOWER and write it again with `savecase`"
            raise InputError(name.span, "this is a case of format version 1, and gridrisk reads version 2", hint)
        if name.text == "chgtab":
            raise InputError(
                name.span, "this file is a MATPOWER change table, not a case", "use the case that it changes"
            )
        self.result = name.text
        tokens.expect("=")
        tokens.expect("word")
        if tokens.accept("("):
            tokens.expect(")")

    def _skip_block(self, opening: Token) -> None:
        """Pass over a block that is switched off, as MATLAB does."""
        depth, brackets = 1, 0
        while depth:
            token = self.tokens.take()
            brackets += (token.kind in "([{") - (token.kind in ")]}")
            if token.kind == "end":
                raise InputError(opening.span, "this `if` has no `end`")
            if token.kind == "word" and not brackets:
                if depth == 1 and token.text in ("else", "elseif"):
                    raise self.tokens.not_understood(token)
                depth += (token.text in _OPENS_BLOCK) - (token.text in ("end", "endif", "endfor", "endwhile"))

    def _statement(self) -> None:
        tokens = self.tokens
        if tokens.next.kind == "[":
            self._bind_columns()
            return
        name = tokens.expect("word")
        if name.text == "define_constants":
            for columns in INDEX_FUNCTIONS.values():
                self.variables |= {column: _scalar(number) for column, number in columns.items()}
        elif name.text == self.result:
            self._assign_field(name)
        elif tokens.accept("="):
            self.variables[name.text] = self._expression().copy()
        else:
            raise tokens.not_understood(name)

    def _bind_columns(self) -> None:
        tokens, names = self.tokens, []
        tokens.take()
        while not tokens.accept("]"):
            names.append(tokens.take().text if tokens.next.kind == "~" else tokens.expect("word").text)
            tokens.accept(",")
        tokens.expect("=")
        function = tokens.expect("word")
        if len(names) > len(INDEX_FUNCTIONS.get(function.text, ())):
            raise tokens.not_understood(function)
        self.variables |= dict(zip(names, map(_scalar, INDEX_FUNCTIONS[function.text].values()), strict=False))

    def _field_name(self) -> str:
        parts: list[str] = []
        while not parts or self.tokens.next.kind == ".":
            self.tokens.expect(".")
            parts.append(self.tokens.expect("word").text)
        return ".".join(parts)

    def _assign_field(self, first: Token) -> None:
        tokens, name = self.tokens, self._field_name()
        span = first.span.through(tokens.last.span)
        if tokens.next.kind == "(":
            matrix = self._matrix_field(name, span)
            place = self._subscripts(matrix)
            tokens.expect("=")
            value = self._expression()
            if value.size != 1 and value.shape != matrix[place].shape:
                raise InputError(span.through(tokens.last.span), "the two sides of this assignment differ in size")
            matrix[place] = value
            return
        tokens.expect("=")
        if tokens.next.kind == "text":
            self.fields[name] = Field(self._text(), span)
        elif tokens.next.kind == "{":
            self.fields[name] = Field(self._cells(), span)
        else:
            self._row_spans = []
            value = self._expression().copy()
            self.fields[name] = Field(
                value, span, self._row_spans if len(self._row_spans) == len(value) else [span] * len(value)
            )

    def _matrix_field(self, name: str, span: Span) -> Floats:
        value = self.fields[name].value if name in self.fields else None
        if not isinstance(value, np.ndarray):
            raise InputError(span, f"`{self.result}.{name}` is not a matrix that was given before")
        return value

    def _text(self) -> str:
        text = self.tokens.take().text
        return text[1:-1].replace(text[0] * 2, text[0])

    def _cells(self) -> list[list[str]]:
        tokens = self.tokens
        rows: list[list[str]] = [[]]
        tokens.take()
        while not tokens.accept("}"):
            if tokens.accept(";", "\n"):
                rows.append([])
            elif tokens.next.kind == "text":
                rows[-1].append(self._text())
            elif not tokens.accept(","):
                rows[-1].append(" ".join(f"{number:g}" for number in self._expression(in_matrix=True).flat))
        return [row for row in rows if row]

    def _subscripts(self, matrix: Floats) -> tuple[Any, ...]:
        tokens, axes = self.tokens, []
        tokens.expect("(")
        for size, closer in zip(matrix.shape, ",)", strict=True):
            first = tokens.next
            if tokens.accept(":"):
                numbers = np.arange(1.0, size + 1)
            else:
                numbers = self._expression().ravel()
                if tokens.accept(":"):
                    last = self._expression()
                    if numbers.size != 1 or last.size != 1 or not 1 <= numbers[0] <= last.item() <= size:
                        raise tokens.not_understood(first)
                    numbers = np.arange(numbers[0], last.item() + 1)
            if not np.all((numbers >= 1) & (numbers <= size) & (numbers == np.round(numbers))):
                raise InputError(
                    first.span.through(tokens.last.span), f"this index must be a whole number from 1 to {size}"
                )
            axes.append(numbers.astype(int) - 1)
            tokens.expect(closer)
        self._spend(len(axes[0]) * len(axes[1]))
        return np.ix_(*axes)

    def _expression(self, in_matrix: bool = False) -> Floats:
        tokens, value = self.tokens, self._product()
        while tokens.next.kind in ("+", "-"):
            # Within a matrix, `1 -2` is two entries, while `1 - 2` and `1-2` are one.
            if in_matrix and tokens.next.after_gap and not tokens.after_next().after_gap:
                break
            value = self._combine(tokens.take(), value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while self.tokens.next.kind in ("*", "/", ".*", "./"):
            value = self._combine(self.tokens.take(), value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        sign = 1.0
        while self.tokens.accept("+", "-"):
            sign *= -1 if self.tokens.last.kind == "-" else 1
        return sign * operand()

    def _power(self) -> Floats:
        value = self._atom()
        while self.tokens.next.kind in ("^", ".^"):
            value = self._combine(self.tokens.take(), value, self._signed(self._atom))
        return value

    def _combine(self, operator: Token, left: Floats, right: Floats) -> Floats:
        """Element by element. Products, quotients and powers of whole matrices are refused."""
        scalars = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
        if not scalars.get(operator.kind, 1 in (left.size, right.size) or left.shape == right.shape):
            raise self.tokens.not_understood(operator)
        self._spend(max(left.size, right.size))
        return np.asarray(_OPERATORS[operator.kind[-1]](left, right))

    def _atom(self) -> Floats:
        tokens = self.tokens
        token = tokens.take()
        self._depth += 1
        try:
            NESTING.check(self._depth - 1, token.span, "this nesting of brackets")
            if token.kind == "number":
                return _scalar(float(token.text.lower().replace("d", "e")))
            if token.kind == "[":
                return self._matrix(token)
            if token.kind == "(" or (
                token.text in _FUNCTIONS and token.text not in self.variables and tokens.accept("(")
            ):
                value = self._expression()
                tokens.expect(")")
                return value if token.kind == "(" else _FUNCTIONS[token.text](value)
            return self._named(token)
        finally:
            self._depth -= 1

    def _named(self, token: Token) -> Floats:
        tokens = self.tokens
        if token.text == self.result:
            value = self._matrix_field(self._field_name(), token.span.through(tokens.last.span))
        elif token.text in self.variables:
            value = self.variables[token.text]
        elif token.text in _CONSTANTS:
            return _scalar(_CONSTANTS[token.text])
        else:
            raise tokens.not_understood(token)
        if tokens.next.kind == "(" and not tokens.next.after_gap:
            return np.asarray(value[self._subscripts(value)])
        self._spend(value.size)
        return value

    def _matrix(self, opening: Token) -> Floats:
        tokens = self.tokens
        rows: list[tuple[list[float], Span]] = []
        tokens.check_matrix_size(opening)
        while not tokens.accept("]"):
            if tokens.next.kind == "end" or (tokens.next.text == self.result and tokens.last.kind == "\n"):
                raise InputError(opening.span, "this matrix is never closed", "is the file complete?")
            if tokens.accept(";", "\n"):
                continue
            if plain := tokens.plain_rows():
                rows += plain
                continue
            first = tokens.next
            numbers: list[float] = []
            while tokens.next.kind not in (";", "\n", "]", "end"):
                if numbers and not tokens.next.after_gap and tokens.last.kind != ",":
                    raise tokens.not_understood()
                entry = self._expression(in_matrix=True)
                if len(entry) != 1:
                    raise tokens.not_understood(first)
                numbers += entry[0].tolist()
                tokens.accept(",")
            rows.append((numbers, first.span.through(tokens.last.span)))
        for numbers, span in rows:
            if len(numbers) != len(rows[0][0]):
                raise InputError(span, f"this row has {len(numbers)} entries, but the first row has {len(rows[0][0])}")
        self._row_spans = [span for _, span in rows]
        return np.array([numbers for numbers, _ in rows], dtype=float).reshape(len(rows), -1 if rows else 0)
