"""The outages that add most to the energy not supplied."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..questions.estimate import BATCHES, Estimate, sampled
from .outages import Outages
from .tally import Weights

MOST_LISTED = 30
_MOST_KEPT = 50_000


@dataclass
class _Entry:
    probability: float
    power: float = 0.0  # the state's part of the mean MW lost; with random inputs, the sum of w x
    squares: float = 0.0


class Ranking:
    """A state's part is exact once the state has been met, unless random inputs make each meeting differ."""

    def __init__(self, outages: Outages, is_random: bool) -> None:
        self._outages, self._is_random = outages, is_random
        self._entries: dict[str, _Entry] = {}
        self._last_listed = 0.0
        units = (outages.grid.generators[each.unit_of].units if each.unit_of >= 0 else 1 for each in outages.each)
        self._units = np.array([*units, 1], dtype=float)

    def add(self, states: Indices, power: Floats, weights: Floats) -> None:
        probabilities = self._outages.probabilities(states)
        at_most = power * probabilities * self._units[states].prod(axis=1)
        for k in np.flatnonzero(power > 0 if self._is_random else at_most > self._last_listed).tolist():
            label, ways = self._outages.label(np.sort(states[k]))
            entry = self._entries.setdefault(label, _Entry(probabilities[k] * ways))
            if self._is_random:
                entry.power += weights[k] * power[k]
                entry.squares += (weights[k] * power[k]) ** 2
            else:
                entry.power = entry.probability * power[k]
        if not self._is_random and len(self._entries) > MOST_LISTED:
            self._entries = dict(self._largest(MOST_LISTED))
            self._last_listed = min(entry.power for entry in self._entries.values())
        elif len(self._entries) > 2 * _MOST_KEPT:
            self._entries = dict(self._largest(_MOST_KEPT))

    def _largest(self, count: int) -> list[tuple[str, _Entry]]:
        return sorted(self._entries.items(), key=lambda item: -item[1].power)[:count]

    def largest(self, weights: Weights) -> tuple[tuple[str, ...], Floats, Estimate]:
        """The labels, the probabilities and the mean MW lost."""
        found = dict(self._largest(MOST_LISTED))
        probability, power, squares = np.reshape(
            [(e.probability, e.power, e.squares) for e in found.values()], (-1, 3)
        ).T
        if not self._is_random:
            return tuple(found), probability, Estimate(power)
        error = np.sqrt(np.maximum(squares - power**2 / weights.count, 0)) / weights.total
        return tuple(found), probability, sampled(power / weights.total, error, np.zeros((len(power), BATCHES)))
