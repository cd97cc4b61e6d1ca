"""Questions as the engine takes them, with no names and no units left.

An expression has one row for each element of a set, or a single row. Below a `Statistic` it has a value in every
sample; above, it is arithmetic on estimates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Indices


@dataclass(frozen=True)
class Constant:
    values: tuple[float, ...]


@dataclass(frozen=True)
class Quantity:
    family: str
    name: str
    rows: tuple[int, ...] = ()  # the elements' places in the grid
    at_to_end: bool = False

    @cached_property
    def indices(self) -> Indices:
        return np.array(self.rows, dtype=np.intp)


@dataclass(frozen=True)
class Operation:
    """One of `operations.OPERATIONS`, row by row."""

    name: str
    operands: tuple["Expression", ...]


@dataclass(frozen=True)
class Aggregate:
    """`any`, `all`, `sum`, `min` or `max` over the rows."""

    name: str
    operands: tuple["Expression"]


@dataclass(frozen=True)
class Statistic:
    """`P`, `mean`, `sd`, `skewness`, `kurtosis`, `corr`, `density`, `pdf`, `quantile` or `cvar`.

    `value` is the quantity itself, which only a study with one solution has.
    """

    name: str
    operands: tuple["Expression", ...]
    argument: float | None = None  # the level of a quantile or cvar


Expression = Constant | Quantity | Operation | Aggregate | Statistic


@dataclass(frozen=True)
class Question:
    """Expressions that are answered together, such as the two ends of an interval."""

    columns: tuple[Expression, ...]
    is_claim: bool = False  # an `assert`, for which a clear verdict is precise enough

    def statistics(self) -> list[Statistic]:
        return [part for column in self.columns for part in parts(column) if isinstance(part, Statistic)]


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and everything within it."""
    yield expression
    if not isinstance(expression, Constant | Quantity):
        for operand in expression.operands:
            yield from parts(operand)
