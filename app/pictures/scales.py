"""The extent and the ticks of an axis."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...engine.arrays import Floats
from .chart import Axis

NEGLIGIBLE = 1e-12  # no scale of probabilities stretches to hold a smaller one
_ROUND_OFF = 1e-9
_LOG_RATIO = 300  # probabilities that differ by more than this need a log axis to be seen together


def finite(*arrays: ArrayLike) -> Floats:
    values = np.concatenate([np.zeros(0), *(np.ravel(np.asarray(array, dtype=float)) for array in arrays)])
    return np.asarray(values[np.isfinite(values)])


def extent(values: Floats, limits: Iterable[float] = (), reach: float = 1.0) -> tuple[float, float]:
    """The range of the values, and of the limits that lie within `reach` times its width of it."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= _ROUND_OFF * max(abs(low), abs(high)):
        room = abs(low) / 20 or 1.0
        low, high = low - room, high + room
    room = reach * (high - low)
    near = [limit for limit in limits if low - room <= limit <= high + room]
    return min([low, *near]), max([high, *near])


def linear_axis(label: str, low: float, high: float, margin: float = 0.04) -> Axis:
    return Axis(label, low - margin * (high - low), high + margin * (high - low))


def needs_log(probabilities: Floats) -> bool:
    positive = probabilities[probabilities > NEGLIGIBLE]
    return bool(len(positive) and positive.max() > _LOG_RATIO * positive.min() and probabilities.min() >= 0)


def log_axis(label: str, least: float, most: float) -> Axis:
    """From a power of ten below `least`."""
    return Axis(label, 10.0 ** math.floor(math.log10(max(least, 1e-300) * 0.8)), most * 1.5, is_log=True)


def fraction(axis: Axis, values: ArrayLike) -> Floats:
    """How far along the axis each value lies: 0 at its low end and 1 at its high end."""
    places = np.asarray(values, dtype=float)
    if axis.is_log:
        low, high = math.log(axis.low), math.log(axis.high)
        return np.asarray((np.log(np.maximum(places, axis.low / 10)) - low) / (high - low))
    return np.asarray((places - axis.low) / (axis.high - axis.low))


def ticks(axis: Axis, most: int) -> list[tuple[float, str]]:
    """No more than about `most` places, each with its label."""
    most = max(most, 2)
    if axis.names:
        return [(float(place), name) for place, name in enumerate(axis.names)][:: -(-len(axis.names) // most)]
    if axis.is_log:
        powers = range(math.floor(math.log10(axis.high)), math.ceil(math.log10(axis.low) - _ROUND_OFF) - 1, -1)
        kept = powers[:: -(-len(powers) // most)]
        return [(10.0**power, f"{10.0**power:g}" if power >= -3 else f"1e{power}") for power in reversed(kept)]
    rough = max((axis.high - axis.low) / most, axis.is_whole)
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= rough * (1 - _ROUND_OFF))
    counts = range(math.ceil(axis.low / step - _ROUND_OFF), math.floor(axis.high / step + _ROUND_OFF) + 1)
    decimals = max(0, -math.floor(math.log10(step) + _ROUND_OFF))
    style = f",.{decimals}f" if decimals <= 6 and step < 1e9 else ".11g"
    return [(count * step, format(count * step, style)) for count in counts]
