"""A column of numbers as it is drawn: a value with its error, or the bound that stands in for what was never seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...engine.arrays import Floats
from ...engine.questions.estimate import Z_95
from ...engine.questions.expressions import Statistic
from ..answers import Answer
from ..numbers import Cell
from .captions import amount, quantity_label
from .chart import NEUTRAL, Axis, Key, Rule, Shape
from .scales import NEGLIGIBLE, extent, finite, linear_axis, log_axis, needs_log

LIMIT_REACH = 3.0  # a limit further from the values than this many times their range would squash them


@dataclass(frozen=True)
class Reading:
    cell: Cell
    value: float
    shape: Shape
    error: tuple[float, float] | None  # 95 %


def readings_of(answer: Answer) -> list[Reading]:
    readings = []
    for cell in answer.cells("value"):
        if cell.upper is not None and cell.lower is not None:
            readings.append(Reading(cell, cell.value, "dot", (cell.lower, cell.upper)))
        elif cell.upper is not None:
            readings.append(Reading(cell, cell.upper if np.isfinite(cell.upper) else np.nan, "at most", None))
        elif cell.lower is not None:
            readings.append(Reading(cell, cell.lower if np.isfinite(cell.lower) else np.nan, "at least", None))
        else:
            reach = Z_95 * (cell.stderr or 0)
            low, high = cell.value - reach, cell.value + reach
            if is_probability(answer):
                low, high = max(low, 0), min(high, 1)
            is_visible = reach > 1e-12 * abs(cell.value)
            readings.append(Reading(cell, cell.value, "dot", (low, high) if is_visible else None))
    return readings


def is_probability(answer: Answer) -> bool:
    column = answer.query.question.columns[0]
    return isinstance(column, Statistic) and column.name == "P"


def limits_of(answers: Sequence[Answer]) -> Floats:
    """The limits that an axis should reach: on each side, the tightest and the typical one."""
    rows = [limits for answer in answers for limits in answer.limits]
    lower, upper = (np.sort(finite([limits[side] for limits in rows])) for side in (0, 1))
    return finite(lower[-1:], upper[:1], *(side[len(side) // 2 :][:1] for side in (lower, upper)))


def value_axis(answers: Sequence[Answer], readings: Sequence[Reading], from_zero: bool) -> Axis:
    if all(answer.query.is_event for answer in answers):
        return Axis(quantity_label(answers), 0 if from_zero else -0.25, 1.25, names=("false", "true"))
    are_probabilities = all(map(is_probability, answers))
    label = "probability" if are_probabilities else quantity_label(answers)
    values = finite([reading.value for reading in readings])
    reached = finite(values, *(ends for each in readings for ends in (each.error, each.cell.bounds) if ends))
    # Beside a bar its bound is written out, so bounds alone are no reason for a log scale.
    seen = finite([reading.cell.value for reading in readings]) if from_zero else values
    if are_probabilities and needs_log(seen):
        return log_axis(label, float(values[values > NEGLIGIBLE].min()), float(reached.max()))
    reached = finite(reached, [reading.cell.value for reading in readings])  # a bound means little without it
    if not (from_zero or are_probabilities):
        return linear_axis(label, *extent(reached, limits_of(answers), LIMIT_REACH), margin=0.07)
    limits = [limit for limit in limits_of(answers) if (limit * reached > 0).any()]
    low, high = extent(np.append(reached, 0), limits) if reached.any() else (0.0, 1.0)
    axis = linear_axis(label, low, high)
    return Axis(label, 0, axis.high) if from_zero and low == 0 else axis


def reading_keys(readings: Sequence[Reading], tone: int) -> list[Key]:
    """What the marks among these readings mean."""
    shapes = {reading.shape for reading in readings}
    keys = [Key("95 % sampling error", NEUTRAL, "error")] if any(reading.error for reading in readings) else []
    keys += [Key("never sampled: 95 % upper bound", tone, "at most")] if "at most" in shapes else []
    keys += [Key("always sampled: 95 % lower bound", tone, "at least")] if "at least" in shapes else []
    names = dict.fromkeys(reading.cell.bounds_name for reading in readings if reading.cell.bounds)
    return keys + [Key(name if "bounds" in name else f"bounds {name}", NEUTRAL, "bounds") for name in names]


def shared_limit(answers: Sequence[Answer], is_upper: bool) -> float | None:
    """The limit on this side, if every row has the same one."""
    limits = {limits[is_upper] for answer in answers for limits in answer.limits or [(-np.inf, np.inf)]}
    return limits.pop() if len(limits) == 1 else None


def limit_rule(axis_name: Literal["x", "y"], at: float, is_upper: bool, unit: str) -> Rule:
    label = f"{'upper' if is_upper else 'lower'} limit {amount(at, unit)}"
    return Rule(axis_name, at, label, is_upper)
