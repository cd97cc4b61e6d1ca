"""A feeder's events as comparisons of its quantities, for the methods that know only those."""

from functools import reduce

import numpy as np

from ..network.state import UNSERVED_RESOLUTION
from ..questions.expressions import Aggregate, Constant, Expression, Operation, Quantity
from .limits import limited_buses, rating_of, voltage_rows
from .network import FeederNetwork


def _either(events: list[Expression]) -> Expression:
    return reduce(lambda one, other: Operation("or", (one, other)), events)


def spelled_out(event: Quantity, network: FeederNetwork) -> Expression:
    """`violated`, `overloaded` of a branch, `failed` or `insecure`."""
    if event.name == "failed":
        return Constant((0.0,))
    if event.name == "overloaded":
        return Operation(">", (Quantity("branch", "loading", event.rows, of_feeder=True), Constant((1.0,))))
    if event.name == "violated":
        is_on = network.column("bus", "in_service") > 0
        low, high = (
            Constant(tuple(np.where(is_on, network.column("bus", limit, open_end), open_end)[event.indices].tolist()))
            for limit, open_end in (("vmin", -np.inf), ("vmax", np.inf))
        )
        voltages = [Quantity("bus", "v", rows, of_feeder=True) for rows in voltage_rows(network, event.indices)]
        return _either([Operation(sign, (v, limit)) for v in voltages for sign, limit in (("<", low), (">", high))])
    rated = tuple(k for k in range(len(network.wiring.branches)) if rating_of(network, k))
    broken = [
        Quantity("branch", "overloaded", rated),
        Quantity("bus", "violated", tuple(limited_buses(network).tolist())),
    ]
    unserved = Operation(">", (Quantity("system", "unserved", of_feeder=True), Constant((UNSERVED_RESOLUTION,))))
    return _either([unserved, *(Aggregate("any", (spelled_out(each, network),)) for each in broken if each.rows)])
