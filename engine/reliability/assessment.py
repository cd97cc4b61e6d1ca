"""One pass over the states: each is judged, and its measures are added up.

The frequency of loss counts passages between loss and no loss. Independent components are reversible, so as many go
each way between two states that differ by one outage c, and all can be counted from the state s that has it:

    frequency = sum over s of P(s) (sum over c in s of repair rate of c * [loss in just one of s and s - c]
                                    + rate at which the load moves into the levels at which s loses load)

This holds where an outage ends a loss, too, and needs no state with more outages than s.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices
from ..questions.estimate import Estimate
from .balance import Balance
from .control import Control
from .indices import IN_MW, TIMES_DEPARTURES, Measure
from .levels import Levels
from .outages import Outages
from .outcomes import CAUSES, GENERATION, Heartbeat, Memory
from .ranking import Ranking
from .tally import Tally, Weights

Rows = tuple[int, ...]


@dataclass(frozen=True)
class Wanted:
    """The work that only some questions need."""

    frequency: bool
    causes: bool
    rankings: frozenset[Rows]


class Assessment:
    def __init__(
        self,
        outages: Outages,
        balance: Balance,
        levels: Levels,
        memory: Memory,
        wanted: Wanted,
        largest_weight: float | None,
        control: Control | None,
    ) -> None:
        """`largest_weight` is None for enumeration."""
        self.outages, self.balance, self.levels, self.control = outages, balance, levels, control
        self._memory, self._wanted, self._largest_weight = memory, wanted, largest_weight
        self.is_sampled = largest_weight is not None
        self.rows, self.causes = memory.judge.rows, memory.judge.causes
        self.weights = Weights()
        self._totals = Tally((len(Measure), self.rows), self.weights, self.is_sampled)
        self._causes = Tally((len(CAUSES), Measure.FREQUENCY, self.rows), self.weights, self.is_sampled)
        self.rankings = {rows: Ranking(outages, bool(balance.random_keys)) for rows in wanted.rankings}
        self._departures = self._repairs = 0.0
        self.is_complete = False  # every state has been enumerated

    def add(self, states: Indices, weights: Floats, powers: Floats | None, heartbeat: Heartbeat) -> None:
        outages, memory = self.outages, self._memory
        memory.make_room()
        places = memory.places(states, powers, heartbeat)
        frequency = self._frequency(states, places, powers, heartbeat) if self._wanted.frequency else None
        batch, departures = self.weights.add(weights), outages.departure_rates(states)
        self._departures += float(weights @ departures)
        self._repairs += float(weights @ outages.repair[states].sum(axis=1))

        kept = np.flatnonzero(places if frequency is None else (places > 0) | frequency.any(axis=1))
        states, weights, batch, outcomes = states[kept], weights[kept], batch[kept], memory.known.take(places[kept])
        values = np.zeros((len(kept), len(Measure), self.rows))
        values[:, :4] = outcomes.losses
        values[:, 4:7] = outcomes.losses[:, TIMES_DEPARTURES] * departures[kept, None, None]
        if frequency is not None:
            values[:, Measure.FREQUENCY] = frequency[kept]
        for rows, ranking in self.rankings.items():
            ranking.add(states, values[:, Measure.POWER, list(rows)].sum(axis=1), weights)
        known = self.control.losses(states, self.rows) if self.control else None
        if self._wanted.causes:
            by_cause = outcomes.causes[:, :, None] * values[:, None, : Measure.FREQUENCY]
            _subtract(by_cause[:, GENERATION, :4], known)
            self._causes.add(by_cause, weights, batch)
        _subtract(values[:, :4], known)
        self._totals.add(values, weights, batch)

    def _frequency(self, states: Indices, places: Indices, powers: Floats | None, heartbeat: Heartbeat) -> Floats:
        memory, levels = self._memory, self.levels
        state, column = np.nonzero(states != self.outages.none)
        repaired = states[state]
        repaired[np.arange(len(state)), column] = self.outages.none
        after = memory.places(repaired, None if powers is None else powers[state], heartbeat) if len(state) else state
        frequency, edges = np.zeros((len(states), self.rows)), memory.known.edges
        frequency[places > 0] = levels.entries(edges[places[places > 0]])
        differs = after != places[state]
        state, column, after = state[differs], column[differs], after[differs]
        passages = levels.share_of_difference(edges[places[state]], edges[after])
        np.add.at(frequency, state, passages * self.outages.repair[states[state, column], None])
        return frequency

    @property
    def left_out(self) -> float:
        return self._missing(1.0, self.weights.total)

    def _missing(self, whole: float, found: float) -> float:
        return 0.0 if self.is_complete else max(whole - found, np.finfo(float).eps * whole)

    def events(self, measure: Measure) -> Floats:
        """In how many samples each row's measure was not what is known without sampling."""
        return np.asarray(self._totals.events[measure])

    def is_controlled(self, measure: Measure) -> bool:
        return self.control is not None and measure <= Measure.PEAK_POWER

    def is_certain(self, measure: Measure) -> bool:
        """Whether no sample could change it."""
        if self.control and self.control.is_whole and self.is_controlled(measure):
            return True
        return not (self.outages.streams or self.balance.random_keys)

    def mean(self, measure: Measure, cause: int | None = None) -> Estimate:
        estimate = self._totals.mean(measure) if cause is None else self._causes.mean(cause, measure)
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
            return self._missing(repairs, self._repairs) + self.left_out * self.levels.most_entries
        return self.left_out if measure <= Measure.PEAK_POWER else self._missing(2 * repairs, self._departures)

    def _fastest(self, measure: Measure) -> float:
        """The largest rate by which a measure can be multiplied in any state."""
        if measure <= Measure.PEAK_POWER:
            return 1.0
        departures = float(np.maximum(self.outages.failure, self.outages.repair).sum())
        return departures + (self.levels.most_entries if measure is Measure.FREQUENCY else 0.0)


def _subtract(values: Floats, known: Floats | None) -> None:
    """In place, and with no round-off left where the two agree."""
    if known is not None:
        values[:] = np.where(np.abs(values - known) > 1e-9 * known + 1e-11, values - known, 0.0)
