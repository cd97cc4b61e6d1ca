"""Probability tables of a power, and the recursion that adds independent ones.

A table gives each value x its probability p(x) and its frequency increment g(x): p(x) times the rate at which the
value rises from x, less the rate at which it falls. Components fail and are repaired independently, and a failure never
raises the value. The sum of g over all x below a level is then the frequency of falling below that level.
With * for convolution, a part (p_u, g_u) joins a table (p', g') as

    p = p' * p_u        g = g' * p_u + p' * g_u

The sum is exact on a lattice if the values share a step, and else exact value by value while there are few enough.
Beyond that each value is split between the two nearest points of a lattice, which keeps its mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats

NEGLIGIBLE = 1e-60  # rarer values at the ends of a lattice are dropped
_SAME_VALUE = 1e-10  # MW
_MOST_VALUES = 200_000
_MOST_EXACT_POINTS = 4_000_000
_MOST_EXACT_WORK = 1e9
_ROUNDED_POINTS = 2**18
_ROUNDED_WORK = 2e8
_MOST_SUBSTEPS = 32
_DENSE_GAIN = 8  # how much faster a dense convolution handles a pair of points than a shifted addition does


@dataclass(frozen=True)
class Table:
    values: Floats  # MW, rising
    probabilities: Floats
    increments: Floats  # per hour
    is_exact: bool = True

    @property
    def span(self) -> float:
        return float(self.values[-1] - self.values[0])

    @property
    def variance(self) -> float:
        return float(self.probabilities @ (self.values - self.probabilities @ self.values) ** 2)

    def times(self, factor: float) -> "Table":
        return table_of(factor * self.values, self.probabilities, self.increments, self.is_exact)

    def refined(self, most: int) -> "Table":
        """Of a continuous power: with each value spread evenly over one step, so that no step shows in the risk."""
        count = min(most // len(self.values), _MOST_SUBSTEPS)
        if count < 2 or len(self.values) < 2:
            return self
        offsets = np.diff(self.values).min() * ((np.arange(count) + 0.5) / count - 0.5)
        values = np.add.outer(self.values, offsets).ravel()
        return Table(values, np.repeat(self.probabilities / count, count), np.zeros(len(values)), is_exact=False)

    def coarsened(self, most: int) -> "Table":
        """With neighbouring values merged at their mean."""
        if len(self.values) <= most:
            return self
        cell = np.minimum(((self.values - self.values[0]) * (most / self.span)).astype(np.intp), most - 1)
        masses = np.bincount(cell, self.probabilities).astype(float)
        means = np.bincount(cell, self.probabilities * self.values)[masses > 0] / masses[masses > 0]
        return table_of(means, masses[masses > 0], is_exact=False)


def table_of(values: Floats, probabilities: Floats, increments: Floats | None = None, is_exact: bool = True) -> Table:
    """From values in any order, which may repeat."""
    increments = np.zeros(len(values)) if increments is None else increments
    order = np.argsort(values, kind="stable")
    order = order[(probabilities[order] > 0) | (increments[order] != 0)]
    values = values[order]
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > _SAME_VALUE)
    sums = (np.add.reduceat(each[order], starts) for each in (probabilities, increments))
    return Table(values[starts], next(sums), next(sums), is_exact)


def certain(value: float) -> Table:
    return Table(np.array([value]), np.ones(1), np.zeros(1))


def total(parts: Sequence[Table], resolution: float = 1.0) -> Table:
    """The sum of independent parts. A `resolution` below 1 coarsens whatever has to be rounded."""
    is_exact = all(part.is_exact for part in parts)
    top = math.fsum(part.values[-1] for part in parts)
    # Small parts go first, so that the table stays short for as long as it can.
    varying = sorted((part for part in parts if part.span > 0), key=lambda part: part.span)
    losses = [replace(part, values=part.values - part.values[-1]) for part in varying]
    summed = losses[0] if len(losses) == 1 else _sum(losses, resolution) if losses else certain(0.0)
    return replace(summed, values=summed.values + top, is_exact=is_exact and summed.is_exact)


def _sum(parts: list[Table], resolution: float) -> Table:
    """Of parts whose highest values are 0."""
    width = min(
        sum(part.span for part in parts), 24 * math.sqrt(sum(part.variance for part in parts)) + 8 * parts[-1].span
    )
    counts, spans = np.array([(len(part.values), part.span) for part in parts]).T

    def fits(step: float, values_each: Floats, most_points: float, most_work: float) -> bool:
        work = np.minimum(values_each, 2 + spans / step / _DENSE_GAIN).sum() * width / step / 2
        return bool(width / step <= most_points and work <= most_work)

    if all(part.is_exact for part in parts):
        step = _common_step(np.concatenate([part.values for part in parts]))
        if step and fits(step, counts, _MOST_EXACT_POINTS, _MOST_EXACT_WORK):
            return _on_lattice(parts, step, is_exact=True)
        if (summed := _value_by_value(parts)) is not None:
            return summed
    step = 2.0 ** math.floor(math.log2(width / _ROUNDED_POINTS))  # a power of two leaves whole megawatts alone
    while not fits(step, 2 * counts, _ROUNDED_POINTS, _ROUNDED_WORK) and step < width / 4096:
        step *= 2
    return _on_lattice(parts, step / resolution, is_exact=False)


def _common_step(values: Floats) -> float | None:
    watts = np.round(values * 1e6)
    if np.abs(watts).max() > 2**53 or np.abs(watts / 1e6 - values).max() > _SAME_VALUE / 100:
        return None
    return int(np.gcd.reduce(watts.astype(np.int64))) / 1e6


def _value_by_value(parts: list[Table]) -> Table | None:
    summed, work = parts[0], 0
    for part in parts[1:]:
        work += (pairs := len(summed.values) * len(part.values))
        if pairs > 10 * _MOST_VALUES or work > 50 * _MOST_VALUES or len(summed.values) > _MOST_VALUES:
            return None
        increments = np.outer(part.probabilities, summed.increments) + np.outer(part.increments, summed.probabilities)
        summed = table_of(
            np.add.outer(part.values, summed.values).ravel(),
            np.outer(part.probabilities, summed.probabilities).ravel(),
            increments.ravel(),
        )
    return summed


def _on_lattice(parts: list[Table], step: float, is_exact: bool) -> Table:
    """Point k stands for the value -(first + k) step."""
    has_rates = any(part.increments.any() for part in parts)
    has_instant_repairs = has_rates and any(part.probabilities.min() == 0 for part in parts)
    p, g, first = np.ones(1), np.zeros(1), 0
    for part in parts:
        own_p, own_g = _placed(part, step, is_exact)
        if has_rates:
            g = _convolved(g, own_p, np.zeros(len(p) + len(own_p) - 1))
            _convolved(p, own_g, g)
        p = _convolved(p, own_p, np.zeros(len(p) + len(own_p) - 1))
        matters = p > NEGLIGIBLE
        if has_instant_repairs:  # such an outage has a frequency, but no probability
            matters |= np.abs(g) > NEGLIGIBLE
        start, end = int(matters.argmax()), len(p) - int(matters[::-1].argmax())
        p, g, first = p[start:end], g[start:end], first + start
    g = g if has_rates else np.zeros(len(p))
    kept = np.flatnonzero((p > 0) | (g != 0))[::-1]
    return Table((first + kept).astype(float) * -step, p[kept], g[kept], is_exact)


def _placed(part: Table, step: float, is_exact: bool) -> tuple[Floats, Floats]:
    places = np.round(-part.values / step) if is_exact else -part.values / step
    below, size = places.astype(np.intp), math.ceil(places[0]) + 1
    above = np.minimum(below + 1, size - 1)

    def split(weights: Floats) -> Floats:
        moved = weights * (places - below)
        return np.asarray(np.bincount(below, weights - moved, size) + np.bincount(above, moved, size), dtype=float)

    return split(part.probabilities), split(part.increments)


def _convolved(one: Floats, other: Floats, into: Floats) -> Floats:
    """Adds the convolution to `into`. It is direct, since a Fourier transform would drown the tail in round-off."""
    shifts = np.flatnonzero(other)
    if len(shifts) > 16 and np.count_nonzero(one) * len(other) < len(shifts) * len(one):
        one, other, shifts = other, one, np.flatnonzero(one)
    if len(shifts) > 16 and len(shifts) * _DENSE_GAIN > len(other):
        into += np.convolve(one, other)
        return into
    for shift in shifts.tolist():
        into[shift : shift + len(one)] += other[shift] * one
    return into
