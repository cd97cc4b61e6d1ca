"""The row-by-row operations, with the derivatives that carry standard errors through them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# Numbers this close, relative to their size, are equal: 0.1 + 0.2 is not above 0.3.
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Arithmetic:
    apply: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]
    undefined_by: str | None = None  # how finite operands can give a result that is not finite


OPERATIONS = {
    "+": Arithmetic(np.add, lambda a, b: (1.0, 1.0)),
    "-": Arithmetic(np.subtract, lambda a, b: (1.0, -1.0)),
    "*": Arithmetic(np.multiply, lambda a, b: (b, a), "overflows"),
    "/": Arithmetic(np.divide, lambda a, b: (1 / b, -a / b**2), "divides by zero"),
    "^": Arithmetic(np.power, lambda a, b: (b * a ** (b - 1), a**b * np.log(np.abs(a))), "has a power with no value"),
    "negate": Arithmetic(np.negative, lambda a: (-1.0,)),
    "abs": Arithmetic(np.abs, lambda a: (np.where(a < 0, -1.0, 1.0),)),
    "sqrt": Arithmetic(np.sqrt, lambda a: (0.5 / np.sqrt(a),), "takes the square root of a negative number"),
    "min": Arithmetic(np.minimum, lambda a, b: (1.0 * (a <= b), 1.0 * (a > b))),
    "max": Arithmetic(np.maximum, lambda a, b: (1.0 * (a >= b), 1.0 * (a < b))),
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC: dict[str, Callable[..., Any]] = {"and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
AGGREGATES: dict[str, Callable[..., Any]] = {"any": np.any, "all": np.all, "sum": np.sum, "min": np.min, "max": np.max}


def compare(name: str, left: Any, right: Any, resolution: float = 0.0) -> Any:
    """Compare, taking values within `resolution` or round-off of each other as equal."""
    # Round-off matters only where both sides have about one size, so the smaller array may give it.
    margin = resolution + _ROUND_OFF * np.abs(right if np.size(right) <= np.size(left) else left)
    if name in ("==", "!="):
        return (np.abs(left - right) <= margin) == (name == "==")
    if name in (">", "<="):
        return (np.greater if name == ">" else np.less_equal)(left, right + margin)
    return (np.less if name == "<" else np.greater_equal)(left, right - margin)
