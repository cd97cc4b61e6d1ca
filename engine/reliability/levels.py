"""The load levels of a study, and sets of them.

A set of levels, such as those at which a bus loses load, is held as its *edges*: the rising indices at which it begins
or ends, padded with the number of levels. `[3]` is every level from the fourth up, and `[0, 2]` the lowest two.
"""

from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..model.common_cause import HOURS_IN_YEAR
from ..studies.indices import HOURS_OF_A_YEAR, LoadProfile


class Levels:
    def __init__(self, profile: LoadProfile | None) -> None:
        given, shares = np.array([profile.levels, profile.shares] if profile else [[1.0], [1.0]])
        # Rounding joins the levels that differ only by the order in which their factors were multiplied.
        _, first, self._sequence = np.unique(given[shares > 0].round(13), return_index=True, return_inverse=True)
        self.values: Floats = given[shares > 0][first]
        self.shares: Floats = np.bincount(self._sequence, shares[shares > 0] / shares.sum()).astype(float)
        self.count = len(self.values)
        is_hourly = profile is not None and profile.noun == "hour"
        self.hours = float(len(given)) if is_hourly and len(given) in HOURS_OF_A_YEAR else HOURS_IN_YEAR
        self.has_chronology = is_hourly or self.count == 1
        self.mean, self.peak = float(self.shares @ self.values), float(self.values[-1])
        # Summed from the top, where load is lost, so that a rare peak keeps its digits.
        self.share_from = np.append(np.cumsum(self.shares[::-1])[::-1], 0.0)
        self.share_from[0] = 1.0
        self.level_from = np.append(np.cumsum((self.shares * self.values)[::-1])[::-1], 0.0)

    def share_of(self, edges: Indices) -> Floats:
        """The share of time in each set."""
        return np.asarray(self.share_from[edges] @ (-1.0) ** np.arange(edges.shape[-1]))

    def share_of_difference(self, one: Indices, other: Indices) -> Floats:
        """The share of time in just one of two sets."""
        return np.abs(self.share_of(np.sort(np.concatenate([one, other], axis=-1), axis=-1)))

    def entries(self, edges: Indices) -> Floats:
        """How often in 8760 h the load moves into each set. The profile's last hour leads to its first."""
        counts = self._rises[edges[..., 0]]
        several = (edges[..., 1:] < self.count).any(axis=-1)
        if several.any():
            sets, set_of = np.unique(edges[several], axis=0, return_inverse=True)
            inside = (np.searchsorted(each, self._sequence, side="right") % 2 for each in sets)
            counts[several] = np.array([np.sum(each > np.roll(each, 1)) for each in inside])[set_of.ravel()]
        return np.asarray(counts * (HOURS_IN_YEAR / len(self._sequence)))

    @property
    def most_entries(self) -> float:
        """An upper bound of `entries`, for any set."""
        return float(np.mean(self._sequence != np.roll(self._sequence, 1))) / 2 * HOURS_IN_YEAR

    @cached_property
    def _rises(self) -> Indices:
        """How many hours are at or above each level after an hour below it."""
        before, after = np.roll(self._sequence, 1), self._sequence
        starts, ends = (np.bincount(each[after > before] + 1, minlength=self.count + 1) for each in (before, after))
        return np.cumsum(starts - ends)

    def edges_at(self, shape: tuple[int, int], state: Indices, row: Indices, level: Indices) -> Indices:
        """Sets `[state, row, edge]` from a list of their edges, in any order."""
        cell = state * shape[1] + row
        order = np.lexsort((level, cell))
        place = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
        edges = np.full((*shape, place.max(initial=0) + 1), self.count, dtype=np.intp)
        edges[state[order], row[order], place] = level[order]
        return edges

    def edges_of(self, inside: Flags) -> Indices:
        """The sets `[1, row, edge]` of one state, from flags `[level, row]`."""
        level, row = np.nonzero(np.diff(inside, axis=0, prepend=False))
        return self.edges_at((1, inside.shape[1]), np.zeros_like(row), row, level)
