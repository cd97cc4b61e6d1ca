"""Events as the comparisons with limits that they stand for, for the methods that know only comparisons."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from ..arrays import Floats, Indices
from ..network.state import UNSERVED_RESOLUTION
from .expressions import Aggregate, Constant, Expression, Operation, Quantity

Rows = tuple[int, ...]


def _either(events: Sequence[Expression]) -> Expression:
    return reduce(lambda one, other: Operation("or", (one, other)), events)


def as_comparisons(
    event: Quantity,
    column: Callable[[str, str, float], Floats],
    limited: Callable[[str], Rows],
    voltage_rows: Callable[[Indices], Sequence[Rows]],
) -> Expression:
    """`violated`, `overloaded` of a branch, `failed`, `unstable` or `insecure`.

    `limited` gives the elements of a family that have a limit, and `voltage_rows` the voltages that those of some buses
    apply to.
    """

    def quantity(family: str, name: str, rows: Rows = ()) -> Quantity:
        return Quantity(family, name, rows, of_feeder=event.of_feeder)

    if event.name in ("failed", "unstable"):
        return Constant((0.0,))
    if event.name == "overloaded":
        return Operation(">", (quantity("branch", "loading", event.rows), Constant((1.0,))))
    if event.name == "violated":
        is_on = column("bus", "in_service", 0.0) > 0
        low, high = (
            Constant.of(np.where(is_on, column("bus", limit, open_end), open_end)[event.indices])
            for limit, open_end in (("vmin", -np.inf), ("vmax", np.inf))
        )
        voltages = [quantity("bus", "v", rows) for rows in voltage_rows(event.indices)]
        return _either([Operation(sign, (v, limit)) for v in voltages for sign, limit in (("<", low), (">", high))])
    broken = [
        quantity(family, name, limited(family)) for family, name in (("branch", "overloaded"), ("bus", "violated"))
    ]
    parts = [Aggregate("any", (as_comparisons(each, column, limited, voltage_rows),)) for each in broken if each.rows]
    return _either([Operation(">", (quantity("system", "unserved"), Constant((UNSERVED_RESOLUTION,)))), *parts])
