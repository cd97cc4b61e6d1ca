"""The mean of each measure over the states so far, with its error or its bounds."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..questions.estimate import Estimate
from .balance import Balance
from .control import Control
from .indices import IN_MW, Measure
from .levels import Levels
from .outages import Outages
from .outcomes import GENERATION
from .sums import Sums


class Assessment:
    def __init__(
        self,
        outages: Outages,
        balance: Balance,
        levels: Levels,
        sums: Sums,
        causes: int,
        largest_weight: float | None,
        control: Control | None,
    ) -> None:
        """`causes` is how many can be told apart. `largest_weight` is None for enumeration."""
        self.outages, self.balance, self.levels, self.control = outages, balance, levels, control
        self._sums, self.causes, self._largest_weight = sums, causes, largest_weight
        self.is_sampled, self.rows = sums.is_sampled, sums.rows
        self.weights, self.rankings, self.doubts = sums.weights, sums.rankings, sums.doubts
        self.is_complete = False  # every state has been enumerated

    @property
    def left_out(self) -> float:
        return self._missing(1.0, self.weights.total)

    def _missing(self, whole: float, found: float) -> float:
        return 0.0 if self.is_complete else max(whole - found, np.finfo(float).eps * whole)

    def events(self, measure: Measure) -> Floats:
        """In how many samples each row's measure was not what is known without sampling."""
        return np.asarray(self._sums.totals.events[measure])

    def is_controlled(self, measure: Measure) -> bool:
        return self.control is not None and measure <= Measure.PEAK_POWER

    def is_certain(self, measure: Measure) -> bool:
        """Whether no sample could change it."""
        if self.control and self.control.is_whole and self.is_controlled(measure):
            return True
        return not (self.outages.streams or self.balance.random_keys)

    def mean(self, measure: Measure, cause: int | None = None) -> Estimate:
        estimate = self._sums.totals.mean(measure) if cause is None else self._sums.causes.mean(cause, measure)
        if self.control and self.is_controlled(measure) and cause in (None, GENERATION):
            value = np.maximum(estimate.value + self.control.expectation[measure, : self.rows], 0)
            estimate = replace(estimate, value=value)
        level = self.levels.mean if measure is Measure.POWER else self.levels.peak
        demand = self.balance.rows(self.balance.demand_at(level))[: self.rows]
        largest = demand if measure in IN_MW else np.ones(self.rows)
        if self._largest_weight is None:
            return replace(estimate, unsolved=np.array([np.zeros(self.rows), largest * self._left_out_of(measure)]))
        assert estimate.stderr is not None
        if self.is_certain(measure):
            return estimate
        # What no sample showed has at most this probability, with 95 % confidence.
        chance = min(-np.expm1(np.log(0.05) / self.weights.count) * self._largest_weight, 1.0)
        largest = largest * self._fastest(measure)
        room = np.array([np.maximum(estimate.value, 0), np.maximum(largest - estimate.value, 0)])
        if self.is_controlled(measure):
            room[0] *= self.events(measure) > 0
        return replace(estimate, unseen=chance * room * (estimate.stderr == 0))

    def _left_out_of(self, measure: Measure) -> float:
        """The most that the states left out can add to a measure, for each MW of demand if it is in MW."""
        # Each component is repaired as often as it fails.
        repairs = float(self.outages.probability @ self.outages.repair[:-1])
        if measure is Measure.FREQUENCY:
            return self._missing(repairs, self._sums.repairs) + self.left_out * self.levels.most_entries
        return self.left_out if measure <= Measure.PEAK_POWER else self._missing(2 * repairs, self._sums.departures)

    def _fastest(self, measure: Measure) -> float:
        """The largest rate by which a measure can be multiplied in any state."""
        if measure <= Measure.PEAK_POWER:
            return 1.0
        departures = float(np.maximum(self.outages.failure, self.outages.repair).sum())
        return departures + (self.levels.most_entries if measure is Measure.FREQUENCY else 0.0)
