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

    def __init__(self, is_random: bool, last_listed: float = 0.0) -> None:
        self._is_random, self._last_listed = is_random, last_listed
        self._entries: dict[str, _Entry] = {}

    def blank(self) -> "Ranking":
        return Ranking(self._is_random, self._last_listed)

    def add(self, outages: Outages, states: Indices, power: Floats, weights: Floats) -> None:
        units = (outages.grid.generators[each.unit_of].units if each.unit_of >= 0 else 1 for each in outages.each)
        probabilities = outages.probabilities(states)
        at_most = power * probabilities * np.array([*units, 1], dtype=float)[states].prod(axis=1)
        for k in np.flatnonzero(power > 0 if self._is_random else at_most > self._last_listed).tolist():
            label, ways = outages.label(np.sort(states[k]))
            entry = self._entries.setdefault(label, _Entry(probabilities[k] * ways))
            if self._is_random:
                entry.power += weights[k] * power[k]
                entry.squares += (weights[k] * power[k]) ** 2
            else:
                entry.power = entry.probability * power[k]
        self._prune()

    def merge(self, part: "Ranking") -> None:
        for label, found in part._entries.items():
            entry = self._entries.setdefault(label, found)
            if self._is_random and entry is not found:
                entry.power += found.power
                entry.squares += found.squares
        self._prune()

    def _prune(self) -> None:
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
        error = np.sqrt(np.maximum(squares - power**2 / weights.count, 0)) / weights.count
        return tuple(found), probability, sampled(power / weights.count, error, np.zeros((len(power), BATCHES)))
