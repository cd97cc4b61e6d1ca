"""A distribution from its first cumulants, by the Gram-Charlier series.

With z = (x - mean) / sd, phi the normal density, He_n the Hermite polynomials and g_n = k_n / sd^n,

    density = phi(z) (1 + sum over n >= 3 of c_n He_n(z)) / sd
    P(below x) = Phi(z) - phi(z) (sum over n >= 3 of c_n He_(n-1)(z))

where c_n is the coefficient of t^n in exp(sum over n >= 3 of g_n t^n / n!). The series has the given cumulants, but its
density may be negative. Each tail is then kept from rising again on the way out, and from falling below 0.
"""

from math import factorial

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from ..arrays import Floats
from .law import Gaussian, Law, Tails, certain, normal_density

_REACH = 12.0
_NEGLIGIBLE_MASS = 1e-9
_NODES = np.linspace(-_REACH, _REACH, 1201)
_INVALID = "warning: the series is no valid distribution, since its density is negative in places"


def from_cumulants(cumulants: Floats, tolerance: float) -> Law:
    mean, sd = float(cumulants[0]), float(np.sqrt(max(cumulants[1], 0)))
    if sd == 0:
        return certain(mean, tolerance)
    standard = np.nan_to_num(cumulants[2:] / sd ** np.arange(3, len(cumulants) + 1), posinf=0, neginf=0)
    if np.all(np.abs(standard) < 1e-9):
        return Gaussian(mean, sd, tolerance)
    return _Series(mean, sd, standard, tolerance)


class _Series(Law):
    def __init__(self, mean: float, sd: float, standard: Floats, tolerance: float) -> None:
        self.centre, self.scale, self.tolerance, self.step = mean, sd, tolerance, 1e-4 * sd
        self.low, self.high = mean - _REACH * sd, mean + _REACH * sd
        exponent = [0.0, 0.0, 0.0, *(g / factorial(n) for n, g in enumerate(standard, 3))]
        c = [1.0]
        for n in range(1, len(exponent)):
            c.append(sum(j * exponent[j] * c[n - j] for j in range(1, n + 1)) / n)
        self._coefficients = hermite_e.hermetrim(np.array(c), 1e-14)
        roots = hermite_e.hermeroots(self._coefficients)
        turns = np.sort(np.append(roots[np.abs(roots.imag) < 1e-9].real, 0.0))
        below, above = self._raw(turns)
        if np.maximum(-np.diff([0.0, *below, 1.0]), 0).sum() > _NEGLIGIBLE_MASS:
            self.notes = (_INVALID,)
        # The least that each tail has been at the turning points between the centre and there.
        self._lower_turns, self._upper_turns = -turns[turns <= 0][::-1], turns[turns >= 0]
        self._least_below = np.minimum.accumulate(below[turns <= 0][::-1])
        self._least_above = np.minimum.accumulate(above[turns >= 0])

    def _raw(self, z: Floats) -> Tails:
        correction = normal_density(z) * hermite_e.hermeval(z, np.append(self._coefficients[1:], 0.0))
        return special.ndtr(z) - correction, special.ndtr(-z) + correction

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        z = np.clip((x - self.centre) / self.scale, -40, 40)
        below, above = self._raw(z)
        below = np.minimum(below, self._least_below[np.searchsorted(self._lower_turns, np.abs(z), "right") - 1])
        above = np.minimum(above, self._least_above[np.searchsorted(self._upper_turns, np.abs(z), "right") - 1])
        outer = np.clip(np.where(z < 0, below, above), 0, 1)
        return np.where(z < 0, outer, 1 - outer), np.where(z < 0, 1 - outer, outer)

    def nodes(self) -> tuple[Floats, Floats]:
        """Negative weights stay in, so that the moments are the given ones."""
        weights = normal_density(_NODES) * hermite_e.hermeval(_NODES, self._coefficients)
        return self.centre + self.scale * _NODES, weights / weights.sum()
