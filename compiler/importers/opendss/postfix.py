"""The postfix arithmetic that OpenDSS allows in brackets or quotes, as in `(8 1000 /)`. Angles are in degrees."""

import math
import operator
import re
from collections.abc import Callable

from ....dsl.diagnostics import InputError
from ....dsl.source import Span

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

_UNARY: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "sqr": lambda x: x * x,
    "inv": lambda x: 1 / x,
    "ln": math.log,
    "log10": math.log10,
    "exp": math.exp,
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
    "asin": lambda x: math.degrees(math.asin(x)),
    "acos": lambda x: math.degrees(math.acos(x)),
    "atan": lambda x: math.degrees(math.atan(x)),
}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "atan2": lambda y, x: math.degrees(math.atan2(y, x)),
}
_HINT = "arithmetic is postfix, as in `(8 1000 /)`"


def evaluate(text: str, span: Span) -> float:
    stack: list[float] = []
    try:
        for word in text.lower().replace(",", " ").split():
            if NUMBER.fullmatch(word):
                stack.append(float(word))
            elif word == "pi":
                stack.append(math.pi)
            elif word in _UNARY:
                stack.append(_UNARY[word](stack.pop()))
            elif word in _BINARY:
                last = stack.pop()
                stack.append(_BINARY[word](stack.pop(), last))
            elif word == "swap":
                stack += [stack.pop(), stack.pop()]
            else:
                raise InputError(span, f"`{word}` is neither a number nor an operation", _HINT)
    except IndexError:
        raise InputError(span, "an operation here has too few numbers before it", _HINT) from None
    except (ArithmeticError, ValueError):
        raise InputError(span, "this has no finite value") from None
    if len(stack) != 1:
        raise InputError(span, f"this gives {len(stack)} numbers where one is needed", _HINT)
    return stack[0]
