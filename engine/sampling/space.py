"""The space of the variates, as importance sampling sees it.

A *smooth* variate matters by its value. A *stepped* one, such as the state of a branch, matters only by the *cell*
between two steps in which it lies. Its *home* is its likeliest cell, and a *move* is any other. A *scene* is a set of
moves, with all other stepped variates at home. The *price* of anything is minus the logarithm of its probability.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Flags, Floats, Indices
from ..uncertainty.variates import Variate

Scene = tuple[int, ...]  # rising cell numbers

_MOST_STEPS = 32  # a variate with more is as good as smooth
_WELL_INSIDE = 1.65  # a normal with its mean this far inside an open cell falls in it 19 times in 20
_ADDED_MOVES = 0.25  # in each sample of a component, to meet the ways that need one outage more than it has


class Space:
    def __init__(self, variates: Sequence[Variate]) -> None:
        edges = {k: np.array([-np.inf, *each.steps, np.inf]) for k, each in enumerate(variates) if each.steps}
        edges = {k: at for k, at in edges.items() if len(at) <= _MOST_STEPS + 2 and np.all(at[1:] > at[:-1])}
        self.size = len(variates)
        self.stepped: Indices = np.array(list(edges), dtype=np.intp)
        self.smooth: Indices = np.setdiff1d(np.arange(self.size), self.stepped)
        counts = np.array([len(at) - 1 for at in edges.values()], dtype=np.intp)
        self.first_cell: Indices = np.cumsum(counts) - counts  # of each stepped variate
        self.owner: Indices = np.repeat(np.arange(len(counts)), counts)  # of each cell, as a place in `stepped`
        self.variate_of: Indices = self.stepped[self.owner]
        self._low = np.concatenate([[], *(at[:-1] for at in edges.values())])
        self._high = np.concatenate([[], *(at[1:] for at in edges.values())])
        self.log_chance = self.log_chances(np.zeros(len(self.owner)))
        self.home: Indices = np.lexsort((-self.log_chance, self.owner))[self.first_cell]
        self.moves: Indices = np.setdiff1d(np.arange(len(self.owner)), self.home)
        self.price: Floats = self.log_chance[self.home][self.owner] - self.log_chance  # over that of staying at home
        low, high = self._low, self._high
        self.inside: Floats = np.where(
            np.isinf(low), high - _WELL_INSIDE, np.where(np.isinf(high), low + _WELL_INSIDE, (low + high) / 2)
        )
        self.origin = np.zeros(self.size)
        self.origin[self.stepped] = self.inside[self.home]

    def log_chances(self, shifts: Floats) -> Floats:
        """Of each cell, with the mean of its variate at `shifts[..., cell]`."""
        low, high = self._low - shifts, self._high - shifts
        # The lower tail keeps its digits, so a cell above the mean is mirrored.
        low, high = np.where(low > -high, -high, low), np.where(low > -high, -low, high)
        top = special.log_ndtr(high)
        return np.asarray(top + np.log(np.maximum(-np.expm1(special.log_ndtr(low) - top), 1e-300)))

    def in_cells(self, points: Floats) -> Flags:
        """`[cell, sample]`."""
        values = points[self.variate_of]
        return np.asarray((self._low[:, None] < values) & (values <= self._high[:, None]))

    def by_variate(self, of_cells: Floats, ufunc: Any = np.add) -> Floats:
        """Reduce the last axis over the cells of each stepped variate."""
        return np.asarray(ufunc.reduceat(of_cells, self.first_cell, axis=-1)) if len(self.owner) else of_cells

    def price_of(self, scene: Scene) -> float:
        return float(self.price[list(scene)].sum())

    def point(self, scene: Scene, smooth: Floats) -> Floats:
        point, cells = self.origin.copy(), list(scene)
        point[self.smooth], point[self.variate_of[cells]] = smooth, self.inside[cells]
        return point

    def shift(self, scene: Scene, smooth: Floats) -> Floats:
        """The means that put samples around this point."""
        shift, cells = self.raised(_ADDED_MOVES), list(scene)
        shift[self.smooth], shift[self.variate_of[cells]] = smooth, self.inside[cells]
        return shift

    def raised(self, moves: float) -> Floats:
        """The means that share this many moves in a sample evenly among the variates, and make none rarer."""
        shift = np.zeros(self.size)
        reach = special.ndtri(min(moves / max(len(self.stepped), 1), 0.5, moves / 4))
        low, high = self._low[self.home], self._high[self.home]
        # Units and branches fail downwards from their highest cell. A variate at home in the middle is left alone.
        shift[self.stepped] = np.where(
            np.isinf(high), np.minimum(low - reach, 0), np.where(np.isinf(low), np.maximum(high + reach, 0), 0)
        )
        return shift

    def fitted_shifts(self, shares: Floats) -> Floats:
        """The means `[component, stepped variate]` under which the shares `[component, cell]` are likeliest."""
        low = np.minimum(self.by_variate(self.inside, np.minimum), 0)
        high = np.maximum(self.by_variate(self.inside, np.maximum), 0)
        best, found = np.full((len(shares), len(low)), -np.inf), np.zeros((len(shares), len(low)))
        for trial in (0 * low, *np.linspace(low, high, 81)):
            likelihood = self.by_variate(shares * self.log_chances(trial[self.owner]))
            found, best = np.where(likelihood > best, trial, found), np.maximum(likelihood, best)
        return found
