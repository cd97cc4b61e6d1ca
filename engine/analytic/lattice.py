"""The distribution of a sum of independent terms, on a grid.

Each term becomes masses on nodes a step h apart. The characteristic function of a sum is the product of those of its
terms, so two terms are added by multiplying their FFTs. Each transform is as long as the sum that it yields, which
leaves no room for wrap-around.

Moving n terms onto nodes keeps their means and adds a variance of about n h^2 / 6. Relative to the variance s^2 of the
continuous terms, that changes a normal tail z deviations out by z^2 / 2 times as much. The step makes this 0.1 % at a
probability of 1e-9. If it cannot be that fine, or nothing is continuous, Hoeffding's inequality bounds how far the
moves can add up: that distance is the grid's `blur`.

Near the lowest value of a sum, only the lowest values of each term matter. A tail that ends there is therefore
computed again on finer grids, each over a sixteenth of the one before; likewise near the highest value.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
from scipy import fft

from ..arrays import Floats
from .law import Tails
from .marginals import Term

_ADDED_VARIANCE = 5e-5
_FEWEST_NODES, _MOST_NODES = 2**12, 2**17
_ZOOM, _MOST_ZOOMS = 16, 9
_NEGLIGIBLE = 1e-17
_HOEFFDING = 4.0  # moves of n terms add up to more than this times h sqrt(n) with a probability of 1e-14


@dataclass(frozen=True)
class _Grid:
    """Tails at the edges of its cells, by the distance from the end of the sum's range."""

    first_edge: float
    step: float
    near: Floats
    far: Floats
    blur: float

    def at(self, distance: Floats) -> Tails:
        place = np.clip((distance - self.first_edge) / self.step, 0, len(self.near) - 1)
        cell = np.minimum(place.astype(np.intp), len(self.near) - 2)
        part = place - cell
        rest = 1 - part
        return rest * self.near[cell] + part * self.near[cell + 1], rest * self.far[cell] + part * self.far[cell + 1]


class Lattice:
    def __init__(self, terms: Sequence[Term], without_atoms: bool) -> None:
        """`without_atoms` leaves out the atoms of the sum, for a caller that keeps them exactly."""
        self._terms, self._without_atoms = terms, without_atoms
        self._low, self._high = sum(term.low for term in terms), sum(term.high for term in terms)
        variance = sum(term.weight**2 * term.marginal.cumulants[1] for term in terms)
        self._extent = min(self._high - self._low, 20 * variance**0.5 + 2 * max(term.width for term in terms))
        smoothing = [
            (term.weight * term.marginal.bulk) ** 2
            for term in terms
            if not term.marginal.is_discrete and (without_atoms or not len(term.marginal.atoms))
        ]
        self._wanted_step = float(np.sqrt(6 * _ADDED_VARIANCE * sum(smoothing) / len(terms)))
        self._zoomed: dict[tuple[bool, int], _Grid] = {}
        self.step, blur = self._step_and_blur(self._extent)
        self.is_blurred = blur > 0

    @cached_property
    def _whole(self) -> _Grid:
        return self._grid(self._terms, self._extent, np.inf)

    def _step_and_blur(self, extent: float) -> tuple[float, float]:
        step, terms = float(np.clip(self._wanted_step, extent / _MOST_NODES, extent / _FEWEST_NODES)), len(self._terms)
        # A step up to twice the wanted one still keeps the error of a tail below 0.5 %.
        return step, step * (min(terms, _HOEFFDING * terms**0.5) + 1) if step > 2 * self._wanted_step else 0.0

    def mixed(self, x: Floats, weights: Floats, lean: int) -> Tails:
        """The tails at x `[point, shift]`, summed over the shifts with these weights."""
        tails = list(self._whole.at(x - self._low + lean * self._whole.blur))
        mass = self._whole.near[-1]
        for upper in (False, True):
            distance = self._high - x if upper else x - self._low
            tails[upper][distance <= 0], tails[not upper][distance <= 0] = 0.0, mass
            for level in range(1, _MOST_ZOOMS + 1):
                inside = (distance > 0) & (distance < self._extent / _ZOOM**level)
                near_end = (tails[upper] * inside) @ weights
                if not np.any(near_end > np.maximum(1e-3 * (tails[upper] @ weights), 1e-14)):
                    break
                grid = self._zoom(upper, level)
                tails[upper][inside] = grid.at(distance[inside] + (-lean if upper else lean) * grid.blur)[0]
                tails[not upper][inside] = mass - tails[upper][inside]
        return tails[0] @ weights, tails[1] @ weights

    def _zoom(self, upper: bool, level: int) -> _Grid:
        if (upper, level) not in self._zoomed:
            terms = [Term(term.marginal, -term.weight) for term in self._terms] if upper else self._terms
            window = self._extent / _ZOOM**level
            self._zoomed[upper, level] = self._grid(terms, window, 1.25 * window)
        return self._zoomed[upper, level]

    def _grid(self, terms: Sequence[Term], extent: float, window: float) -> _Grid:
        step, blur = self._step_and_blur(extent)
        most = int(min(window / step, 2**40))
        first, masses = _summed([_on_nodes(term, step, most, False) for term in terms], most)
        if self._without_atoms:
            start, atomic = _summed([_on_nodes(term, step, most, True) for term in terms], most)
            place = start - first + np.arange(len(atomic))
            shared = (place >= 0) & (place < len(masses))
            masses[place[shared]] = np.maximum(masses[place[shared]] - atomic[shared], 0)
        near, far = np.append(0.0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        return _Grid((first - 0.5) * step, step, near, far, blur)


def _on_nodes(term: Term, step: float, most: int, atoms_only: bool) -> Floats:
    """The masses of a term on at most `most` nodes, of which the first is at its lowest value."""
    marginal = term.marginal
    size = int(min(term.width / step + 2, most))
    values, masses = marginal.atoms, marginal.atom_masses
    nodes = np.zeros(size)
    if not (atoms_only or marginal.is_discrete):
        if abs(term.weight) * marginal.bulk > 8 * step:
            below = term.spread(term.low + step * (np.arange(size) + 0.5))[0]
            nodes = np.maximum(np.diff(below, prepend=0.0), 0)
        else:
            values, masses = np.append(values, marginal.cells[0]), np.append(masses, marginal.cells[1])
    if len(values):
        # Each value is shared between its two neighbours, so that the mean stays where it is.
        place = np.clip((term.weight * values - term.low) / step, 0, size)
        left = place.astype(np.intp)
        moved = masses * (place - left)
        nodes += np.bincount(left, masses - moved, size)[:size] + np.bincount(left + 1, moved, size)[:size]
    return nodes


def _summed(parts: list[Floats], most: int) -> tuple[int, Floats]:
    """The first node and the masses of the sum. The shortest parts go first, which keeps most transforms short."""
    order = count()
    heap = [(len(part), next(order), 0, part) for part in parts]
    heapq.heapify(heap)
    while len(heap) > 1:
        (_, _, start, one), (_, _, offset, other) = heapq.heappop(heap), heapq.heappop(heap)
        start += offset
        masses = _convolved(one, other)[: max(most - start, 1)]
        if len(masses) > _FEWEST_NODES:
            negligible = _NEGLIGIBLE * masses.sum()
            lead, trail = (int(np.searchsorted(np.cumsum(run), negligible)) for run in (masses, masses[::-1]))
            start, masses = start + lead, masses[lead : len(masses) - trail]
        heapq.heappush(heap, (len(masses), next(order), start, masses))
    return heap[0][2], heap[0][3]


def _convolved(short: Floats, long: Floats) -> Floats:
    if len(short) <= 128:
        return np.convolve(short, long)
    size = len(short) + len(long) - 1
    filled = np.flatnonzero(long)
    if len(filled) <= 32:  # a few atoms: shifting is quicker than transforming
        masses = np.zeros(size)
        for node in filled:
            masses[node : node + len(short)] += long[node] * short
        return masses
    padded = fft.next_fast_len(size, real=True)
    return np.asarray(np.maximum(fft.irfft(fft.rfft(short, padded) * fft.rfft(long, padded), padded)[:size], 0))
