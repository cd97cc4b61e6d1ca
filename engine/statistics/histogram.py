"""The whole distribution of a quantity: a fine histogram, and its atoms.

Distinct values are counted exactly at first. Once there are too many, those that keep coming back are atoms, which stay
exact; the rest go into bins whose width is a power of two and doubles whenever the range outgrows them.
"""

from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..questions.estimate import Densities, Density
from ..questions.expressions import Statistic
from .reducer import Reducer

_MOST_DISTINCT = 10_000
_MOST_BINS = 4096


class _Tally:
    def __init__(self, decimals: int) -> None:
        self._decimals = decimals  # values that agree to this many are one value, whatever the solver's noise
        self._values, self._counts = np.zeros(0), np.zeros(0)
        self._is_exact = True
        self._width, self._first, self._bins = 0.0, 0, np.zeros(0)

    def blank(self) -> "_Tally":
        part = _Tally(self._decimals)
        if not self._is_exact:
            part._values, part._counts = self._values, np.zeros(len(self._values))
            part._is_exact, part._width = False, self._width
        return part

    def add(self, samples: Floats, counts: Floats) -> None:
        rounded = np.round(samples, self._decimals) + 0.0
        if self._is_exact:
            self._values, place = np.unique(np.append(self._values, rounded), return_inverse=True)
            self._counts = np.bincount(place, np.append(self._counts, counts)).astype(float)
            return
        place = np.searchsorted(self._values, rounded)
        is_atom = np.append(self._values, np.nan)[place] == rounded
        self._counts += np.bincount(place[is_atom], counts[is_atom], len(self._values))
        self._bin(samples[~is_atom], counts[~is_atom])

    def merge(self, part: "_Tally") -> None:
        """Only here are atoms chosen, so that all parts agree on them."""
        if part._is_exact:
            self.add(part._values, part._counts)
        else:
            self._counts += part._counts
            self._bin(part._centres(), part._bins, part._width)
        if self._is_exact and len(self._values) > _MOST_DISTINCT:
            self._keep_atoms_only()

    def _centres(self) -> Floats:
        return np.asarray((self._first + 0.5 + np.arange(len(self._bins))) * self._width)

    def _keep_atoms_only(self) -> None:
        total = self._counts.sum()
        is_atom = self._counts >= max(4, total / 500)
        if len(self._values) <= min(200, max(total / 10, 1)):
            is_atom[:] = True  # a discrete quantity, whose rare values are atoms too
        self._bin(self._values[~is_atom], self._counts[~is_atom])
        self._values, self._counts, self._is_exact = self._values[is_atom], self._counts[is_atom], False

    def _bin(self, values: Floats, counts: Floats, least_width: float = 0.0) -> None:
        if not len(values):
            return
        if not self._width:
            self._width = 2.0 ** np.ceil(np.log2(max(np.ptp(values) / _MOST_BINS, 10.0**-self._decimals)))
        values, counts = np.append(self._centres(), values), np.append(self._bins, counts)
        while np.ptp(values) > _MOST_BINS * self._width or self._width < least_width:
            self._width *= 2
        index = np.floor(values / self._width).astype(np.int64)
        self._first = int(index.min())
        self._bins = np.bincount(index - self._first, counts).astype(float)

    def density(self, samples: int) -> Density:
        tally = _Tally(self._decimals)
        vars(tally).update(vars(self))
        if tally._is_exact:
            tally._keep_atoms_only()
        edges = np.asarray((tally._first + np.arange(len(tally._bins) + 1)) * tally._width, dtype=float)
        # The solver's noise splits an atom that lies between two rounded values.
        firsts = np.flatnonzero(np.diff(tally._values, prepend=-np.inf) > 1.5 * 10.0**-self._decimals)
        counts = np.add.reduceat(tally._counts, firsts)
        return Density(edges, tally._bins / samples, tally._values[firsts], counts / samples, samples)


class Histogram(Reducer):
    uses_replicates = False

    def begin(self, pilot: list[Any]) -> None:
        self._tallies = []
        for row in pilot[0].astype(float):
            noise = max(10 * self.resolution, 1e-12 * np.abs(row).max(), 1e-15)
            # Rounding must stay far finer than the spread, or it would make atoms of its own.
            grain = noise if np.ptp(row) <= noise else min(noise, np.ptp(row) * 1e-5)
            self._tallies.append(_Tally(int(np.ceil(-np.log10(grain) - 1e-9))))

    def blank(self) -> Self:
        part = super().blank()
        if self._shared:
            part._tallies = [tally.blank() for tally in self._tallies]
        return part

    def clear(self) -> None:
        self._tallies = [tally.blank() for tally in self._tallies]

    def combine(self, part: Self) -> None:
        for tally, other in zip(self._tallies, part._tallies, strict=True):
            tally.merge(other)

    def absorb(self, operands: list[Any], counted: Flags) -> None:
        for tally, row in zip(self._tallies, operands[0][:, counted].astype(float), strict=True):
            tally.add(row, np.ones(len(row)))

    def result(self, statistic: Statistic) -> Densities:
        return Densities(tuple(tally.density(self.count) for tally in self._tallies))
