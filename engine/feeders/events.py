"""Which of a feeder's quantities its events compare with their limits."""

from functools import partial

from ..questions.expressions import Expression, Quantity
from ..questions.limit_events import as_comparisons
from .limits import limited_buses, rating_of, voltage_rows
from .network import FeederNetwork


def spelled_out(event: Quantity, network: FeederNetwork) -> Expression:
    def limited(family: str) -> tuple[int, ...]:
        if family == "bus":
            return tuple(limited_buses(network).tolist())
        return tuple(k for k in range(len(network.wiring.branches)) if rating_of(network, k))

    return as_comparisons(event, network.column, limited, partial(voltage_rows, network))
