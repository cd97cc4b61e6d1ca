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

    @staticmethod
    def of(values: object) -> "Constant":
        return Constant(tuple(np.asarray(values, dtype=float).ravel().tolist()))


@dataclass(frozen=True)
class Quantity:
    family: str
    name: str
    rows: tuple[int, ...] = ()  # the elements' places in the grid
    at_to_end: bool = False
    mode: int = 0  # of a Q-V mode: 1 is the smallest positive one, and -1 the negative one nearest to zero
    of_feeder: bool = False  # `rows` then name a phase too, as `feeders/readings.py` says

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
    over_time: bool = True  # of a study with periods: the answer weighted over them is wanted, not just each one's

    def statistics(self) -> list[Statistic]:
        return [part for column in self.columns for part in parts(column) if isinstance(part, Statistic)]


def row_count(expression: Expression) -> int:
    if isinstance(expression, Constant | Quantity):
        return len(expression.values) if isinstance(expression, Constant) else max(len(expression.rows), 1)
    return 1 if isinstance(expression, Aggregate) else max(map(row_count, expression.operands))


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and everything within it."""
    yield expression
    if not isinstance(expression, Constant | Quantity):
        for operand in expression.operands:
            yield from parts(operand)
