"""One value of an OpenDSS command, read as a number, a choice, an array, a matrix or a bus."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from ....engine.arrays import Floats
from ....engine.errors import counted, listing
from .postfix import NUMBER, evaluate

T = TypeVar("T")

# Within these, no product or quotient of a few values overflows.
_SMALLEST, _LARGEST = 1e-30, 1e30

# An unclosed bracket runs to the end of the line.
BRACKETED = r"""\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|"[^"]*"?|'[^']*'?"""
_CLOSERS = {"(": ")", "[": "]", "{": "}", '"': '"', "'": "'"}
_NODE = re.compile("[0-9]{1,6}")
_ITEM = re.compile(rf"{BRACKETED}|[^\s,]+")

METRES = {"mi": 1609.344, "kft": 304.8, "km": 1000.0, "m": 1.0, "ft": 0.3048, "in": 0.0254, "cm": 0.01, "mm": 0.001}
_UNITS = {"none": None} | {unit: unit for unit in METRES} | {"meters": "m", "miles": "mi"}
_IS_DELTA = {"wye": False, "y": False, "ln": False, "delta": True, "ll": True}
_FLAGS = {"yes": True, "true": True, "no": False, "false": False}


class Terminal(NamedTuple):
    bus: str
    nodes: tuple[int, ...]  # as written; 0 is the ground
    span: Span

    def conductors(self, phases: int, count: int) -> tuple[int, ...]:
        """The node of each conductor. Those not written are 1, 2 and so on for the phases, and then the ground."""
        defaults = [*range(1, phases + 1), *[0] * count]
        return (*self.nodes, *defaults[len(self.nodes) :])[:count]


class Value(NamedTuple):
    text: str  # without its brackets or quotes
    span: Span
    is_bracketed: bool

    @classmethod
    def of(cls, written: str, span: Span) -> "Value":
        closer = _CLOSERS.get(written[:1])
        if closer is None:
            return cls(written, span, False)
        return cls(written[1:].removesuffix(closer).strip(), span, True)

    def number(self) -> float:
        if NUMBER.fullmatch(self.text):
            number = float(self.text)
        elif self.is_bracketed:
            number = evaluate(self.text, self.span)
        else:
            raise InputError(self.span, f"`{self.text}` is not a number")
        if not abs(number) <= _LARGEST:
            raise InputError(self.span, "this number is too large")
        return number if abs(number) >= _SMALLEST else 0.0

    def positive(self, name: str) -> float:
        number = self.number()
        if number <= 0:
            raise InputError(self.span, f"`{name}` must be above 0, and is {number:g}")
        return number

    def integer(self, name: str, low: int, high: int) -> int:
        number = self.number()
        if not number.is_integer() or not low <= number <= high:
            raise InputError(self.span, f"`{name}` must be a whole number from {low} to {high}, and is {number:g}")
        return int(number)

    def choice(self, meanings: Mapping[str, T]) -> T:
        """The meaning of a word, which may be cut short while it stays clear."""
        word = self.text.lower()
        if word in meanings:
            return meanings[word]
        found = [meaning for name, meaning in meanings.items() if name.startswith(word)]
        if not found or found.count(found[0]) < len(found):
            known = listing([f"`{name}`" for name in meanings], most=20, last="or")
            raise InputError(self.span, f"`{self.text}` is not {known}")
        return found[0]

    def flag(self) -> bool:
        return self.choice(_FLAGS)

    def is_delta(self) -> bool:
        return self.choice(_IS_DELTA)

    def unit(self) -> str | None:
        """A key of `METRES`, or None."""
        return self.choice(_UNITS)

    def items(self) -> list["Value"]:
        return [Value.of(item, self.span) for item in _ITEM.findall(self.text)]

    def numbers(self) -> list[float]:
        return [item.number() for item in self.items()]

    def impedance(self) -> complex:
        parts = self.numbers()
        if len(parts) != 2:
            raise InputError(self.span, "an impedance is two numbers, as in `[0.1, 0.4]`")
        return complex(*parts)

    def matrix(self, order: int, owner: object) -> Floats:
        """A symmetric matrix from its lower triangle. Rows may be written in full, and are parted by `|`."""
        rows = [self._replace(text=row).numbers() for row in self.text.rstrip("| \t").split("|")]
        if len(rows) != order or any(not index < len(row) <= order for index, row in enumerate(rows)):
            message = f"{owner} has {counted(order, 'phase')}, and this is not a matrix of {order} by {order}"
            raise InputError(self.span, message, "give the number of phases first, and part the rows by `|`")
        return np.array([[rows[max(i, j)][min(i, j)] for j in range(order)] for i in range(order)])

    def terminal(self) -> Terminal:
        bus, *nodes = self.text.removesuffix(".").split(".")
        if not bus or not all(_NODE.fullmatch(node) for node in nodes):
            raise InputError(self.span, f"`{self.text}` is not a bus", "write a name and then its nodes: `632.3.2`")
        return Terminal(bus, tuple(map(int, nodes)), self.span)
