"""Statistics over time, from those of each period.

Over time a quantity is a mixture: with probability w_t it has its distribution in period t. Probabilities, means and
densities are weighted sums. With d_t = mean_t - mean, s_t the sd, g_t the skewness and k_t the excess kurtosis:

    m2 = sum w (s^2 + d^2)        m3 = sum w (g s^3 + 3 d s^2 + d^3)
    m4 = sum w ((k + 3) s^4 + 4 d g s^3 + 6 d^2 s^2 + d^4)        covariance = sum w (r s s' + d d')

Sampling errors pass through these by a complex step along each batch's influence, which allows for the periods sharing
their draws. Quantiles and cvar are read from the mixed histogram, and their errors assume the worst dependence.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..questions.estimate import BATCHES, Z_95, Densities, Density, Estimate, Result, sampled
from ..questions.expressions import Statistic

_SHAPES = ("mean", "sd", "skewness", "kurtosis")
_STEP = 1e-20
_BINS = 8192


def ingredients(statistic: Statistic) -> list[Statistic]:
    """What each period must give for the statistic to be known over time."""
    name, operands = statistic.name, statistic.operands
    if name in _SHAPES:
        return [Statistic(each, operands) for each in _SHAPES[: _SHAPES.index(name) + 1]]
    if name == "corr":
        return [statistic, *(Statistic(each, (operand,)) for operand in operands for each in ("mean", "sd"))]
    return [Statistic("density", operands)] if name in ("quantile", "cvar") else [statistic]


def mixed(statistic: Statistic, periods: Sequence[Mapping[Statistic, Any]], time: Floats, counted: Floats) -> Result:
    """`time` is each period's share of time, and `counted` the share of its samples that the statistic is over."""
    weights = time * counted / (time @ counted)
    parts = [[period[ingredient] for period in periods] for ingredient in ingredients(statistic)]
    name = statistic.name
    if name in ("density", "quantile", "cvar"):
        by_row = list(zip(*(part.rows for part in parts[0]), strict=True))
        if name == "density":
            return Densities(tuple(_mixed_density(row, weights) for row in by_row))
        value, stderr = np.array([_tail(name, statistic.argument or 0.5, row, weights) for row in by_row]).T
        estimate = (
            Estimate(value) if by_row[0][0].samples is None else sampled(value, stderr, np.zeros((len(value), BATCHES)))
        )
        return estimate.noting("over time, a quantile or cvar is read from a fine histogram")
    if name in ("sd", "skewness", "kurtosis", "corr"):
        formula = _correlation if name == "corr" else _shape
        estimate = _propagated(formula, parts, weights)
        if np.isnan(estimate.value).any():
            return estimate.noting(f"a quantity that does not vary has no `{name}`")
        return estimate
    return _weighted(parts[0], weights, time)


def _weighted(parts: list[Estimate], weights: Floats, time: Floats) -> Estimate:
    def total(field: str, by: Floats) -> Any:
        terms = [
            weight * array
            for weight, part in zip(by, parts, strict=True)
            if (array := getattr(part, field)) is not None
        ]
        return sum(terms) if terms else None

    values = np.array([part.value for part in parts])
    # What is the same at all times stays exactly that, although the weights sum to 1 only to round-off.
    value = np.where(np.ptp(values, axis=0) == 0, values[0], weights @ values)
    unsolved = total("unsolved", time)
    if unsolved is not None:
        gap = value - total("value", time)
        unsolved = np.maximum(unsolved + np.array([gap, -gap]), 0)
    return Estimate(value, total("influence", weights), total("unseen", weights), unsolved)


def _propagated(formula: Callable[..., Any], parts: list[list[Estimate]], weights: Floats) -> Estimate:
    def stepped(estimate: Estimate) -> Any:
        # A shape that is undefined, because the period has no spread, is multiplied by that zero spread.
        value = np.nan_to_num(estimate.value)[:, None]
        return value + 1j * _STEP * (np.zeros(BATCHES) if estimate.influence is None else estimate.influence)

    with np.errstate(all="ignore"):
        result = formula(weights[:, None, None], *(np.array([stepped(each) for each in part]) for part in parts))
    is_exact = all(each.influence is None for each in parts[0])
    return Estimate(result.real[:, 0], None if is_exact else np.nan_to_num(result.imag / _STEP))


def _spread(w: Any, mean: Any, sd: Any) -> tuple[Any, Any]:
    """Each period's distance from the overall mean, and the overall variance: NaN if that is mere round-off."""
    d = mean - mean[0] - np.sum(w * (mean - mean[0]), axis=0)
    variance = np.sum(w * (sd**2 + d**2), axis=0)
    return d, np.where(variance.real > 1e-18 * (1 + np.abs(mean[0].real) ** 2), variance, np.nan)


def _shape(w: Any, mean: Any, s: Any, g: Any = None, k: Any = None) -> Any:
    d, m2 = _spread(w, mean, s)
    if g is None:
        return np.nan_to_num(np.sqrt(m2))
    if k is None:
        return np.sum(w * (g * s**3 + 3 * d * s**2 + d**3), axis=0) / (m2 * np.sqrt(m2))
    return np.sum(w * ((k + 3) * s**4 + 4 * d * g * s**3 + 6 * d**2 * s**2 + d**4), axis=0) / m2**2 - 3


def _correlation(w: Any, r: Any, mean_x: Any, sd_x: Any, mean_y: Any, sd_y: Any) -> Any:
    (dx, variance_x), (dy, variance_y) = _spread(w, mean_x, sd_x), _spread(w, mean_y, sd_y)
    return np.sum(w * (r * sd_x * sd_y + dx * dy), axis=0) / np.sqrt(variance_x * variance_y)


def _binned_below(density: Density, x: Any) -> Any:
    return np.interp(x, density.edges, np.append(0, np.cumsum(density.masses)))


def _mixed_density(parts: Sequence[Density], weights: Floats) -> Density:
    spread = [(weight, part) for weight, part in zip(weights, parts, strict=True) if len(part.masses)]
    edges, masses = np.zeros(1), np.zeros(0)
    if spread:
        edges = np.linspace(
            min(part.edges[0] for _, part in spread), max(part.edges[-1] for _, part in spread), _BINS + 1
        )
        masses = np.maximum(np.diff(sum(weight * _binned_below(part, edges) for weight, part in spread)), 0)
    every_atom = np.concatenate([part.atoms for part in parts])
    _, first, place = np.unique(np.round(every_atom, 9), return_index=True, return_inverse=True)
    each_mass = np.concatenate([weight * part.atom_masses for weight, part in zip(weights, parts, strict=True)])
    samples = None if parts[0].samples is None else min(part.samples or 0 for part in parts)
    return replace(
        parts[0],
        edges=edges,
        masses=masses,
        atoms=every_atom[first],
        atom_masses=np.bincount(place, each_mass).astype(float),
        samples=samples,
    )


def _knots(density: Density) -> tuple[Floats, Floats]:
    """Points (F, x) of the quantile function, which is linear between them. Each x comes without and with its atom."""
    x = np.union1d(density.edges if len(density.masses) else [], density.atoms)
    jumps = np.zeros(len(x))
    jumps[np.searchsorted(x, density.atoms)] = density.atom_masses
    through = _binned_below(density, x) + np.cumsum(jumps)
    return np.maximum.accumulate(np.column_stack([through - jumps, through]).ravel()), np.repeat(x, 2)


def _tail(name: str, level: float, parts: Sequence[Density], weights: Floats) -> tuple[float, float]:
    density = _mixed_density(parts, weights)
    cumulative, x = _knots(density)

    def quantile(at: float) -> float:
        return float(np.interp(at * (1 - 1e-12), cumulative, x))

    q, share, sign = quantile(level), min(level, 1 - level), -1 if level < 0.5 else 1

    def excess(part: Density) -> tuple[float, float]:
        """The mean and the sd of what the statistic averages in one period."""
        places = np.append((part.edges[1:] + part.edges[:-1]) / 2, part.atoms)
        masses = np.append(part.masses, part.atom_masses)
        terms = 1.0 * (places <= q) if name == "quantile" else np.maximum(sign * (places - q), 0)
        mean = float(masses @ terms)
        return mean, float(np.sqrt(max(masses @ terms**2 - mean**2, 0)))

    means, sds = np.array([excess(part) for part in parts]).T
    error = weights @ sds / np.sqrt(density.samples or np.inf)
    if name == "quantile":
        return q, (quantile(level + Z_95 * error) - quantile(level - Z_95 * error)) / (2 * Z_95)
    return q + sign * (weights @ means) / share, error / share
