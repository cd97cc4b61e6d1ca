"""The distribution of one quantity, and the statistics that follow from its two tails.

A law has atoms, which are kept exactly, and a continuous part. Each tail is summed from its own end, so that a small
probability is never the difference of two large ones. With q the quantile and a the probability of an upper tail,

    cvar = q + (integral from q upwards of P(x > y) dy) / a
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ..arrays import Floats
from ..questions.estimate import Density
from .marginals import REACH

Tails = tuple[Floats, Floats]  # the probability below a value, and above it

ROUND_OFF = 1e-12
_NOTHING = np.zeros(0)
_DENSITY_BINS = 1000
_NODES = 1024


class Law(ABC):
    """`centre` and `scale` say roughly where it lies and how wide it is; nothing lies outside `low` to `high`."""

    centre: float
    scale: float
    low: float
    high: float
    tolerance: float  # an atom this close to a value counts as equal to it
    step: float  # the finest detail of the continuous part that can be trusted
    atoms: Floats = _NOTHING  # rising
    atom_masses: Floats = _NOTHING
    is_discrete = False
    is_blurred = False  # its grid is coarser than its detail
    floor = 0.0  # a probability below this is round-off
    notes: tuple[str, ...] = ()

    @abstractmethod
    def spread(self, x: Floats, lean: int = 0) -> Tails:
        """The tails of the continuous part. A `lean` of 1 or -1 moves x up or down by as much as a grid may hide."""

    @cached_property
    def _atom_tails(self) -> Tails:
        return np.append(0.0, np.cumsum(self.atom_masses)), np.append(np.cumsum(self.atom_masses[::-1])[::-1], 0.0)

    def tails(self, x: Any, side: Any = 1, lean: int = 0) -> Tails:
        """An atom at x counts as below it if `side` is 1, and as above it if `side` is -1."""
        x = np.clip(np.atleast_1d(x), -1e150, 1e150)
        below, above = self.spread(x, lean)
        if not len(self.atoms):
            return below, above
        place = np.searchsorted(self.atoms, x + side * (self.tolerance + ROUND_OFF * np.abs(x) + 1e-300))
        return below + self._atom_tails[0][place], above + self._atom_tails[1][place]

    def quantile(self, level: float) -> float:
        def excess(x: float, side: int = 1) -> float:
            below, above = self.tails(x, side)
            return float(below[0] / level - 1 if level < 0.5 else 1 - above[0] / (1 - level))

        low, high = self.low, self.high
        first = bisect_left(range(len(self.atoms)), True, key=lambda k: excess(float(self.atoms[k])) >= -ROUND_OFF)
        if first < len(self.atoms):
            high = float(self.atoms[first])
            if self.is_discrete or excess(high, -1) <= 0:
                return high
        if excess(low) >= 0:
            return low
        if excess(high) <= 0:
            return high
        return float(brentq(excess, low, high, xtol=1e-13 * self.scale, maxiter=500, disp=False))

    def cvar(self, level: float) -> float:
        quantile, sign = self.quantile(level), -1 if level < 0.5 else 1
        excess = float(self.atom_masses @ np.maximum(sign * (self.atoms - quantile), 0))
        reach = self.high - quantile if sign > 0 else quantile - self.low
        if reach > 0 and not self.is_discrete:
            unit = min(reach, self.scale) / 20
            stretch = np.linspace(0, np.arcsinh(reach / unit), 2001)
            tail = self.spread(quantile + sign * unit * np.sinh(stretch))[sign > 0]
            excess += float(np.trapezoid(tail * unit * np.cosh(stretch), stretch))
        return quantile + sign * excess / min(level, 1 - level)

    def pdf(self, x: float) -> float:
        # Next to an end of its range, the window must stay on one side of that end.
        step = max(min(self.step, abs(x - self.low) / 100, abs(self.high - x) / 100), 1e-6 * self.step)
        edges = np.clip([x - step, x + step], self.low, self.high)
        return float(masses_between(*self.spread(edges))[0] / np.ptp(edges)) if edges[1] > edges[0] else 0.0

    def stretched_edges(self, bins: int) -> Floats:
        """Close together at the centre and far apart in the tails."""
        ends = np.arcsinh((np.array([self.low, self.high]) - self.centre) / self.scale)
        return np.asarray(self.centre + self.scale * np.sinh(np.linspace(ends[0], ends[1], bins + 1)))

    def nodes(self) -> tuple[Floats, Floats]:
        """Values and weights for taking expectations."""
        if self.is_discrete:
            return self.atoms, self.atom_masses
        edges = self.stretched_edges(_NODES)
        weights = np.append(self.atom_masses, self._bin_masses(edges))
        return np.append(self.atoms, (edges[1:] + edges[:-1]) / 2), weights / weights.sum()

    def _bin_masses(self, edges: Floats) -> Floats:
        """The first and the last bin take in what lies beyond them."""
        below, above = self.spread(edges)
        masses = masses_between(below, above)
        masses[0] += below[0]
        masses[-1] += above[-1]
        return masses

    def density(self) -> Density:
        if self.is_discrete or self.high <= self.low:
            return Density(np.zeros(1), np.zeros(0), self.atoms, self.atom_masses)
        coarse = self.stretched_edges(200)
        below, above = self.spread(coarse)
        for left_out in (1e-10, 1e-7, 1e-5):  # a heavy tail must not squeeze the rest into a few bins
            first = int(np.clip(np.sum(below <= left_out) - 1, 0, len(coarse) - 2))
            last = int(np.clip(np.sum(above > left_out), first + 1, len(coarse) - 1))
            if coarse[last] - coarse[first] < 40 * self.scale:
                break
        edges = np.linspace(coarse[first], coarse[last], _DENSITY_BINS + 1)
        return Density(edges, self._bin_masses(edges), self.atoms, self.atom_masses)


def mass_between(start: Tails, end: Tails) -> Floats:
    """The probability from one value to a higher one, taken from the nearer tail."""
    return np.asarray(np.maximum(np.where(end[0] < start[1], end[0] - start[0], start[1] - end[1]), 0))


def masses_between(below: Floats, above: Floats) -> Floats:
    return mass_between((below[:-1], above[:-1]), (below[1:], above[1:]))


def merged(values: Floats, masses: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Atoms in rising order, with those that differ only by round-off as one."""
    if not len(values):
        return values, masses
    order = np.argsort(values, kind="stable")
    values = values[order]
    gap = 1e-3 * tolerance + 1e-14 * max(abs(values[0]), abs(values[-1]))
    starts = np.append(0, np.flatnonzero(np.diff(values) > gap) + 1)
    return values[starts], np.add.reduceat(masses[order], starts)


class Atoms(Law):
    is_discrete = True

    def __init__(self, values: Floats, masses: Floats, tolerance: float) -> None:
        self.atoms, self.atom_masses, self.tolerance = values, masses, tolerance
        self.low, self.high, self.centre = float(values[0]), float(values[-1]), float(masses @ values)
        self.scale = self.step = float(np.sqrt(masses @ (values - self.centre) ** 2))

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        return np.zeros(x.shape), np.zeros(x.shape)


def certain(value: float, tolerance: float) -> Atoms:
    return Atoms(np.array([value]), np.ones(1), tolerance)


class Gaussian(Law):
    def __init__(self, mean: float, sd: float, tolerance: float) -> None:
        self.centre, self.scale, self.tolerance, self.step = mean, sd, tolerance, 1e-4 * sd
        self.low, self.high = mean - REACH * sd, mean + REACH * sd

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        z = (x - self.centre) / self.scale
        return special.ndtr(z), special.ndtr(-z)

    def quantile(self, level: float) -> float:
        return self.centre + self.scale * float(special.ndtri(level))

    def cvar(self, level: float) -> float:
        excess = normal_density(special.ndtri(level)) / min(level, 1 - level)
        return self.centre + self.scale * float(-excess if level < 0.5 else excess)

    def pdf(self, x: float) -> float:
        return float(normal_density((x - self.centre) / self.scale)) / self.scale


def normal_density(z: Any) -> Any:
    return np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi)
