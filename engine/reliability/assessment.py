"""The mean of each measure over the states so far, with its error or its bounds."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats
from ..questions.estimate import Estimate
from .balance import Balance
from .control import Control
from .indices import IN_MW, Measure
from .levels import Levels
from .outages import Outages
from .outcomes import GENERATION
from .sums import Sums

_FEW_EFFECTIVE = 10


@dataclass(frozen=True)
class Sampling:
    """What the errors of sampled sums depend on."""

    largest_weight: float
    intact: Sums
    is_aimed: bool = False
    doubted: frozenset[int] = frozenset()  # the rows whose losses may happen in ways that the aim missed


class Assessment:
    def __init__(
        self,
        outages: Outages,
        balance: Balance,
        levels: Levels,
        sums: Sums,
        causes: int,
        sampling: Sampling | None,
        control: Control | None,
    ) -> None:
        """`causes` is how many can be told apart. `sampling` is None for enumeration."""
        self.outages, self.balance, self.levels, self.control = outages, balance, levels, control
        self._sums, self.causes, self._sampling = sums, causes, sampling
        self.is_sampled, self.rows = sums.is_sampled, sums.rows
        self.weights, self.rankings, self.doubts = sums.weights, sums.rankings, sums.doubts
        self.is_complete = False  # every state has been enumerated

    @property
    def left_out(self) -> float:
        return self._missing(1.0, self.weights.total)

    def _missing(self, whole: float, found: float) -> float:
        return 0.0 if self.is_complete else max(whole - found, np.finfo(float).eps * whole)

    def events(self, measure: Measure) -> Floats:
        """In how many samples each row's measure was not what is known without sampling.

        Aimed samples count by their weights.
        """
        totals = self._sums.totals
        return np.asarray((totals.effective_events if self.is_aimed else totals.events)[measure])

    @property
    def is_aimed(self) -> bool:
        return self._sampling is not None and self._sampling.is_aimed

    def _untrusted(self, measure: Measure, estimate: Estimate) -> Flags:
        """A few heavy samples matter only if they are a noticeable part of the value."""
        assert self._sampling is not None and estimate.stderr is not None
        is_few = (self.events(measure) < _FEW_EFFECTIVE) & (estimate.stderr > 0.05 * estimate.value)
        return np.asarray(
            (is_few | np.isin(np.arange(self.rows), list(self._sampling.doubted))) & (estimate.stderr > 0)
        )

    def is_controlled(self, measure: Measure) -> bool:
        return self.control is not None and measure <= Measure.PEAK_POWER

    def is_certain(self, measure: Measure) -> bool:
        """Whether no sample could change it."""
        if self.control and self.control.is_whole and self.is_controlled(measure):
            return True
        return not (self.outages.streams or self.balance.random_keys)

    def mean(self, measure: Measure, cause: int | None = None) -> Estimate:
        sampling, intact = self._sampling, self._sampling.intact if self._sampling else None
        if cause is None:
            estimate = self._sums.totals.mean((measure,), intact.totals if intact else None)
        else:
            estimate = self._sums.causes.mean((cause, measure), intact.causes if intact else None)
        if self.control and self.is_controlled(measure) and cause in (None, GENERATION):
            value = np.maximum(estimate.value + self.control.expectation[measure, : self.rows], 0)
            estimate = replace(estimate, value=value)
        level = self.levels.mean if measure is Measure.POWER else self.levels.peak
        demand = self.balance.rows(self.balance.demand_at(level))[: self.rows]
        largest = demand if measure in IN_MW else np.ones(self.rows)
        if sampling is None:
            return replace(estimate, unsolved=np.array([np.zeros(self.rows), largest * self._left_out_of(measure)]))
        assert estimate.stderr is not None
        if self.is_certain(measure):
            return estimate
        # What no sample showed has at most this probability, with 95 % confidence.
        chance = min(-np.expm1(np.log(0.05) / self.weights.count) * sampling.largest_weight, 1.0)
        largest = largest * self._fastest(measure)
        room = np.array([np.maximum(estimate.value, 0), np.maximum(largest - estimate.value, 0)])
        if self.is_controlled(measure):
            room[0] *= self.events(measure) > 0
        if not sampling.is_aimed:
            return replace(estimate, unseen=chance * room * (estimate.stderr == 0))
        untrusted = self._untrusted(measure, estimate)
        unseen = chance * room * ((estimate.stderr == 0) | untrusted)
        effective = self.events(measure) if cause is None else None
        return replace(estimate, unseen=unseen, effective=effective, untrusted=untrusted)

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
