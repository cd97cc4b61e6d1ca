"""Judge runs of states, and add up their measures.

The frequency of loss counts passages between loss and no loss. Independent components are reversible, so as many go
each way between two states that differ by one outage c, and all can be counted from the state s that has it:

    frequency = sum over s of P(s) (sum over c in s of repair rate of c * [loss in just one of s and s - c]
                                    + rate at which the load moves into the levels at which s loses load)

This holds where an outage ends a loss, too, and needs no state with more outages than s.

The last bits of an outcome depend on the states judged before it: on the basis that the simplex method starts from, and
on which of several like states came first. A run therefore starts from nothing but what its blank remembers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats, Indices
from ..parallel.pieces import Heartbeat
from .balance import Balance
from .control import Control
from .indices import TIMES_DEPARTURES, Measure
from .levels import Levels
from .outages import Outages
from .outcomes import GENERATION, Judge, Memory, Remembered
from .ranking import Ranking
from .sums import Sums, Wanted

if TYPE_CHECKING:
    from .sampling import AimedSampler, Sampler


class Assessor:
    """All that a worker needs of a reliability study."""

    def __init__(
        self,
        outages: Outages,
        balance: Balance,
        levels: Levels,
        make_judge: Callable[[], Judge],
        wanted: Wanted,
        control: Control | None,
    ) -> None:
        self._outages, self._balance, self._levels, self._control = outages, balance, levels, control
        self._make_judge, self._wanted = make_judge, wanted

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "judge"}

    @cached_property
    def judge(self) -> Judge:
        return self._make_judge()

    def empty_sums(self, is_sampled: bool) -> Sums:
        rankings = {rows: Ranking(bool(self._balance.random_keys)) for rows in self._wanted.rankings}
        return Sums(self.judge.rows, is_sampled, rankings, Remembered.nothing(self.judge.rows, self._levels.count))

    def add_states(self, sums: Sums, states: Indices, heartbeat: Heartbeat) -> None:
        with self._afresh(sums) as memory:
            self._add(sums, memory, states, self._outages.probabilities(states), None, heartbeat)

    def add_samples(
        self, sampler: "Sampler | AimedSampler", chunk: int, sums: Sums, run: range, heartbeat: Heartbeat
    ) -> None:
        with self._afresh(sums) as memory:
            for first in run[::chunk]:
                self._add(sums, memory, *sampler.draw(first, min(chunk, run.stop - first)), heartbeat)
                heartbeat()

    def intact(self) -> Sums:
        """The measures with nothing out, and the inputs at their means."""
        sums = self.empty_sums(is_sampled=False)
        with self._afresh(sums) as memory:
            self._add(sums, memory, np.zeros((1, 0), dtype=np.intp), np.ones(1), None, lambda: None)
        return sums

    @contextmanager
    def _afresh(self, sums: Sums) -> Iterator[Memory]:
        self.judge.restart()
        memory = Memory(self.judge, self._outages, sums.remembered)
        yield memory
        sums.remembered = memory.learnt()
        sums.doubts.update(self.judge.warnings())

    def _add(
        self, sums: Sums, memory: Memory, states: Indices, weights: Floats, powers: Floats | None, heartbeat: Heartbeat
    ) -> None:
        outages = self._outages
        memory.make_room()
        places = memory.places(states, powers, heartbeat)
        frequency = self._frequency(memory, states, places, powers, heartbeat) if self._wanted.frequency else None
        batch, departures = sums.weights.add(weights), outages.departure_rates(states)
        sums.departures += float(weights @ departures)
        sums.repairs += float(weights @ outages.repair[states].sum(axis=1))

        kept = np.flatnonzero(places if frequency is None else (places > 0) | frequency.any(axis=1))
        states, weights, batch, outcomes = states[kept], weights[kept], batch[kept], memory.known.take(places[kept])
        values = np.zeros((len(kept), len(Measure), sums.rows))
        values[:, :4] = outcomes.losses
        values[:, 4:7] = outcomes.losses[:, TIMES_DEPARTURES] * departures[kept, None, None]
        if frequency is not None:
            values[:, Measure.FREQUENCY] = frequency[kept]
        for rows, ranking in sums.rankings.items():
            ranking.add(outages, states, values[:, Measure.POWER, list(rows)].sum(axis=1), weights)
        known = self._control.losses(states, sums.rows) if self._control else None
        if self._wanted.causes:
            by_cause = outcomes.causes[:, :, None] * values[:, None, : Measure.FREQUENCY]
            _subtract(by_cause[:, GENERATION, :4], known)
            sums.causes.add(by_cause, weights, batch)
        _subtract(values[:, :4], known)
        sums.totals.add(values, weights, batch)

    def _frequency(
        self, memory: Memory, states: Indices, places: Indices, powers: Floats | None, heartbeat: Heartbeat
    ) -> Floats:
        levels = self._levels
        state, column = np.nonzero(states != self._outages.none)
        repaired = states[state]
        repaired[np.arange(len(state)), column] = self._outages.none
        after = memory.places(repaired, None if powers is None else powers[state], heartbeat) if len(state) else state
        frequency, edges = np.zeros((len(states), memory.judge.rows)), memory.known.edges
        frequency[places > 0] = levels.entries(edges[places[places > 0]])
        differs = after != places[state]
        state, column, after = state[differs], column[differs], after[differs]
        passages = levels.share_of_difference(edges[places[state]], edges[after])
        np.add.at(frequency, state, passages * self._outages.repair[states[state, column], None])
        return frequency


def _subtract(values: Floats, known: Floats | None) -> None:
    """In place, and with no round-off left where the two agree."""
    if known is not None:
        values[:] = np.where(np.abs(values - known) > 1e-9 * known + 1e-11, values - known, 0.0)
