"""Two-state components, and the one that stands for several in series or in parallel.

A component is out with probability U, up with A = 1 - U, and fails f times a year. For independent ones, exactly:

    in series      A = product of A_i      f = sum over i of f_i times the product of the other A_j
    in parallel    U = product of U_i      f = sum over i of f_i times the product of the other U_j

Its failure rate is f / A, per year in service, and its repair time 8760 U / f hours.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..model.common_cause import HOURS_IN_YEAR


@dataclass(frozen=True)
class Component:
    outage_rate: float
    frequency: float | None  # per year; None if only the outage rate is known

    def figures(self) -> dict[str, float]:
        """Those of its attributes that are known and finite."""
        out, frequency = self.outage_rate, self.frequency
        if frequency is None or out == 1:
            return {"FOR": out}
        if frequency == 0:
            return {"FOR": out, "failure_rate": 0.0, "repair_time": 0.0}
        repair_time, mttf = HOURS_IN_YEAR * out / frequency, HOURS_IN_YEAR * (1 - out) / frequency
        rate = frequency / (1 - out)
        return {"FOR": out, "failure_rate": rate, "repair_time": repair_time, "mttf": mttf, "mttr": repair_time}


def from_outage_rate(outage_rate: float) -> Component:
    return Component(outage_rate, 0.0 if outage_rate in (0, 1) else None)


def from_rates(failure_rate: float, repair_time: float) -> Component:
    cycle = HOURS_IN_YEAR + failure_rate * repair_time
    return Component(failure_rate * repair_time / cycle, HOURS_IN_YEAR * failure_rate / cycle)


def in_series(parts: Sequence[Component]) -> Component:
    out = 0.0
    for part in parts:
        out += (1 - out) * part.outage_rate  # not 1 - A, which would lose the digits of a small rate
    return Component(out, _frequency(parts, [1 - part.outage_rate for part in parts]))


def in_parallel(parts: Sequence[Component]) -> Component:
    rates = [part.outage_rate for part in parts]
    return Component(math.prod(rates), _frequency(parts, rates))


def _frequency(parts: Sequence[Component], idle: Sequence[float]) -> float | None:
    """`idle` is the probability of the state in which a part leaves the outcome to the others."""
    frequency, all_idle = 0.0, 1.0
    for part, own in zip(parts, idle, strict=True):
        if part.frequency is None:
            return None
        frequency, all_idle = frequency * own + all_idle * part.frequency, all_idle * own
    return frequency
