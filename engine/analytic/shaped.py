"""The distribution of a function of one quantity: a magnitude, a rising or falling map, or a limit on one side."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from .law import Law, Tails, mass_between, merged, normal_density

_VALUES_AT_ONCE = 2**17
_FEW_VALUES, _FEW_NODES = 8, 200


class _Derived(Law):
    def __init__(self, base: Law) -> None:
        self._base = base
        self.centre, self.scale, self.tolerance, self.step = base.centre, base.scale, base.tolerance, base.step
        self.is_discrete, self.is_blurred = base.is_discrete, base.is_blurred
        self.floor, self.notes = base.floor, base.notes


class Magnitude(_Derived):
    """The largest, over the ends of a branch, of |origin + along t + across e|, in the complex plane of P + jQ.

    The origin takes one of some states, t has the law `base`, and e is standard normal; all three are independent. For
    a given origin and e, the magnitude is below r on one interval of t: that within the circle at every end. `abs(t)`
    is the case of one end with origin 0 and along 1.
    """

    def __init__(
        self, base: Law, origins: Any = ((0.0,),), masses: Any = (1.0,), along: Any = (1.0,), across: Any = (0.0,)
    ) -> None:
        """`origins` is `[end, state]`, and `masses` holds the probability of each state."""
        super().__init__(base)
        self._has_residual = bool(np.any(across))
        residuals = np.linspace(-7, 7, 57 if len(masses) == 1 else 29) if self._has_residual else np.zeros(1)
        self._weights = np.outer(masses, normal_density(residuals) / normal_density(residuals).sum()).ravel()
        moved = np.asarray(origins, dtype=complex)[:, :, None] + np.outer(across, residuals)[:, None]
        self._origins = moved.reshape(len(moved), -1)  # [end, node]
        self._along = np.asarray(along, dtype=complex)[:, None]
        self._speed = np.maximum(np.abs(self._along), 1e-100)
        turned = self._origins * np.exp(-1j * np.angle(self._along))
        self._nearest_at, self._nearest = -turned.real / self._speed, np.abs(turned.imag)
        closest = np.clip(self._nearest_at, base.low, base.high)
        self.low = float(np.abs(self._origins + self._along * closest).max(axis=0).min())
        self.high = float(self._at(np.array([base.low, base.high])).max())
        typical = self._at(np.array([base.centre]))[0]
        self.centre = float(typical @ self._weights)
        self.scale = float(np.sqrt(base.scale**2 + (typical - self.centre) ** 2 @ self._weights))
        if self._has_residual:
            self.is_discrete, self.step = False, max(base.step, 0.02 * base.scale)
        else:
            each = np.outer(base.atom_masses, self._weights).ravel()
            self.atoms, self.atom_masses = merged(self._at(base.atoms).ravel(), each, self.tolerance)

    def _at(self, t: Floats) -> Floats:
        """The magnitudes `[t, node]`."""
        return np.asarray(np.abs(self._origins + self._along * t[:, None, None]).max(axis=1))

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        flat, tails = x.ravel(), np.empty((2, x.size))
        at_once = max(_VALUES_AT_ONCE // len(self._weights), 1)
        for first in range(0, len(flat), at_once):
            part = slice(first, first + at_once)
            tails[:, part] = self._spread(flat[part, None, None], lean, is_curve=x.size > _FEW_VALUES)
        return tails[0].reshape(x.shape), tails[1].reshape(x.shape)

    def _spread(self, radius: Floats, lean: int, is_curve: bool) -> Tails:
        half = np.sqrt(np.maximum((radius - self._nearest) * (radius + self._nearest), 0)) / self._speed
        start, end = (self._nearest_at - half).max(axis=1), (self._nearest_at + half).min(axis=1)
        is_empty = (radius <= self._nearest).any(axis=1) | (end <= start)
        if not self._has_residual:
            first, last = self._base.spread(start, -lean), self._base.spread(end, lean)
        elif is_curve:
            first, last = self._interpolated(start), self._interpolated(end)
        else:
            first, last = self._base.tails(start, -1, -lean), self._base.tails(end, 1, lean)
        inside = np.where(is_empty, 0.0, mass_between(first, last))
        outside = first[0] + np.where(is_empty, first[1], np.minimum(last[1], first[1]))
        return inside @ self._weights, outside @ self._weights

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        edges = self._base.stretched_edges(4096)
        return edges, *self._base.tails(edges)

    def _interpolated(self, t: Floats) -> Tails:
        """The tails of t from a table, since a whole curve would need them at millions of values."""
        edges, below, above = self._table
        return np.interp(t, edges, below, left=0.0, right=1.0), np.interp(t, edges, above, left=1.0, right=0.0)

    def nodes(self) -> tuple[Floats, Floats]:
        values, weights = self._base.nodes()
        if len(values) * len(self._weights) > _VALUES_AT_ONCE and len(values) > _FEW_NODES:
            values, weights = _fewer_nodes(values, weights)
        return self._at(values).ravel(), np.outer(weights, self._weights).ravel()


def _fewer_nodes(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each node is shared between two of an even set, which is then narrowed to restore the variance."""
    low, step = values.min(), np.ptp(values) / (_FEW_NODES - 1)
    place = (values - low) / step
    left = np.minimum(place.astype(np.intp), _FEW_NODES - 2)
    moved = weights * (place - left)
    shared = np.bincount(left, weights - moved, _FEW_NODES) + np.bincount(left + 1, moved, _FEW_NODES)
    mean = weights @ values
    deviations = low + step * np.arange(_FEW_NODES) - mean
    return mean + deviations * np.sqrt((weights @ (values - mean) ** 2) / (shared @ deviations**2)), shared.astype(
        float
    )


class Mapped(_Derived):
    """`forward(x)`, for a function that only rises or only falls."""

    def __init__(self, base: Law, forward: Callable[[Any], Any], inverse: Callable[[Any], Any]) -> None:
        super().__init__(base)
        self._forward, self._inverse = forward, inverse
        self.centre = float(forward(base.centre))
        change = float(forward(base.centre + (base.scale or 1.0))) - self.centre
        self._rises, slope = change > 0, abs(change) / (base.scale or 1.0)
        self.scale, self.tolerance, self.step = slope * base.scale, slope * base.tolerance, slope * base.step
        self.low, self.high = sorted((float(forward(base.low)), float(forward(base.high))))
        self.atoms, self.atom_masses = merged(forward(base.atoms), base.atom_masses, 0.0)

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        below, above = self._base.spread(self._inverse(x), lean if self._rises else -lean)
        return (below, above) if self._rises else (above, below)

    def nodes(self) -> tuple[Floats, Floats]:
        values, weights = self._base.nodes()
        return self._forward(values), weights


class AtLeast(_Derived):
    """`max(x, limit)`: all that lies below the limit becomes an atom there."""

    def __init__(self, base: Law, limit: float) -> None:
        super().__init__(base)
        self._limit = limit
        self.low, self.high, self.centre = max(base.low, limit), max(base.high, limit), max(base.centre, limit)
        self._at_limit = base.spread(np.array([limit]))
        values, masses = np.append(np.maximum(base.atoms, limit), limit), np.append(base.atom_masses, self._at_limit[0])
        self.atoms, self.atom_masses = merged(values[masses > 0], masses[masses > 0], self.tolerance)
        self.is_discrete = base.is_discrete or self.high == limit

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        tails = self._base.spread(np.maximum(x, self._limit), lean)
        return mass_between(self._at_limit, tails), tails[1]
