"""The distribution of a function of one quantity: a magnitude, a rising or falling map, or a limit on one side."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from .law import Law, Tails, mass_between, merged, normal_density

_RESIDUALS = np.linspace(-7, 7, 57)


class _Derived(Law):
    def __init__(self, base: Law) -> None:
        self._base = base
        self.centre, self.scale, self.tolerance, self.step = base.centre, base.scale, base.tolerance, base.step
        self.is_discrete, self.is_blurred = base.is_discrete, base.is_blurred
        self.floor, self.notes = base.floor, base.notes


class Magnitude(_Derived):
    """The largest, over the ends of a branch, of |origin + along t + across e|, in the complex plane of P + jQ.

    t has the law `base`, and e is standard normal and independent of it. For a given e, the magnitude is below r on one
    interval of t: that within the circle at every end. `abs(t)` is the case of one end with origin 0 and along 1.
    """

    def __init__(self, base: Law, origin: Any = (0.0,), along: Any = (1.0,), across: Any = (0.0,)) -> None:
        super().__init__(base)
        self._has_residual = bool(np.any(across))
        residuals = _RESIDUALS if self._has_residual else np.zeros(1)
        self._weights = normal_density(residuals) / normal_density(residuals).sum()
        self._origins = np.asarray(origin, dtype=complex)[:, None] + np.outer(across, residuals)  # [end, residual]
        self._along = np.asarray(along, dtype=complex)[:, None]
        self._speed = np.maximum(np.abs(self._along), 1e-100)
        turned = self._origins * np.exp(-1j * np.angle(self._along))
        self._nearest_at, self._nearest = -turned.real / self._speed, np.abs(turned.imag)
        closest = np.clip(self._nearest_at, base.low, base.high)
        self.low = float(np.abs(self._origins + self._along * closest).max(axis=0).min())
        self.high = float(self._at(np.array([base.low, base.high])).max())
        self.centre = float(self._at(np.array([base.centre]))[0] @ self._weights)
        if self._has_residual:
            self.is_discrete, self.step = False, max(base.step, 0.02 * base.scale)
        else:
            self.atoms, self.atom_masses = merged(self._at(base.atoms)[:, 0], base.atom_masses, self.tolerance)

    def _at(self, t: Floats) -> Floats:
        """The magnitudes `[t, residual]`."""
        return np.asarray(np.abs(self._origins + self._along * t[:, None, None]).max(axis=1))

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        radius = x[..., None, None]
        half = np.sqrt(np.maximum((radius - self._nearest) * (radius + self._nearest), 0)) / self._speed
        start, end = (self._nearest_at - half).max(axis=-2), (self._nearest_at + half).min(axis=-2)
        is_empty = (radius <= self._nearest).any(axis=-2) | (end <= start)
        if self._has_residual:
            first, last = self._base.tails(start, -1, -lean), self._base.tails(end, 1, lean)
        else:
            first, last = self._base.spread(start, -lean), self._base.spread(end, lean)
        inside = np.where(is_empty, 0.0, mass_between(first, last))
        outside = first[0] + np.where(is_empty, first[1], np.minimum(last[1], first[1]))
        return inside @ self._weights, outside @ self._weights

    def nodes(self) -> tuple[Floats, Floats]:
        values, weights = self._base.nodes()
        return self._at(values).ravel(), np.outer(weights, self._weights).ravel()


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
