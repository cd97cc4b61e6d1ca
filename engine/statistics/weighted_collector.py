"""Answer many statistics from the samples of importance sampling. Importing this module loads numba.

Probabilities and means use all the samples, with their weights. Every other statistic uses the plain ones alone, for
the aimed ones lie where they tell little of it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError, counted
from ..network.network import Network
from ..network.state import State
from ..questions.estimate import Estimate, Result
from ..questions.expressions import Statistic
from ..questions.weights import weight_notes
from .collector import Collector, Job, with_caveats
from .rare_means import events_behind
from .weighted import PLAIN_SHARE, WeightedMean, is_plain, pooled_weights


class WeightedCollector(Collector):
    reducers = {"P": WeightedMean, "mean": WeightedMean}  # noqa: RUF012

    def __init__(
        self, statistics: Iterable[Statistic], network: Network, planned: int, doubts: Mapping[Statistic, Flags]
    ) -> None:
        """`doubts` marks the rows of probabilities that the samples are not known to be well aimed at."""
        statistics = list(statistics)
        super().__init__([each for each in statistics if each.name in self.reducers], network, planned)
        others = [each for each in statistics if each.name not in self.reducers]
        self._plain, self._doubts = Collector(others, network, max(int(planned * PLAIN_SHARE), 1)), doubts
        self._sums = np.zeros((3, 2))  # of the weights, their squares and those with no solution; plain and aimed

    def add(self, state: State, drawn: Flags, position: int = 0, weights: Floats | None = None) -> None:
        assert weights is not None
        plain = is_plain(position, len(drawn))
        self._plain.add(state, drawn & plain, position)
        summands = np.array([weights, weights**2, weights * ~state.solution.solved])
        self._sums = self._sums + np.array([summands[:, drawn & each].sum(axis=1) for each in (plain, ~plain)]).T

        def weighted(operands: list[Any], counted: Flags) -> tuple[list[Any], Flags]:
            return [*operands, (weights * counted)[None], plain[None]], drawn

        self._add(state, drawn, position, weighted)

    def blank(self) -> Self:
        part = super().blank()
        part._plain, part._sums = self._plain.blank(), np.zeros((3, 2))
        return part

    def merge(self, part: Self) -> None:
        super().merge(part)
        self._plain.merge(part._plain)
        self._sums = self._sums + part._sums

    @property
    def effective_samples(self) -> float:
        """Kish's figure: the number of plain samples that would give a typical mean as precisely."""
        total, squares, _ = self._sums.sum(axis=1)
        return float(total**2 / squares)

    @property
    def failed_share(self) -> float:
        if self.failed == self.samples:
            return 1.0
        # Sample 0 is plain and sample 1 is aimed, so they show how each stratum counts.
        return min(float(pooled_weights(np.ones(2), 0, self.samples) @ self._sums[2]) / self.samples, 1.0)

    def results(self) -> dict[Statistic, Result | StudyError]:
        note = f"all but `P` and `mean` come from the {counted(self._plain.samples, 'sample')} that were not aimed"
        plain = self._plain.results().items()
        return super().results() | {
            key: each if isinstance(each, StudyError) else each.noting(note) for key, each in plain
        }

    def _result(self, statistic: Statistic, job: Job) -> Result:
        reducer = self._reducers[job]
        assert isinstance(reducer, WeightedMean)
        if not reducer.count or not reducer.kept_share:
            raise self._nothing_solved()
        with np.errstate(over="ignore", invalid="ignore"):
            estimate = with_caveats(statistic, reducer.result(statistic), self._plain.samples)
        assert estimate.untrusted is not None
        if statistic in self._doubts:
            estimate = reducer.distrusting(estimate, estimate.untrusted | self._doubts[statistic])
        elif statistic.name == "mean" and reducer.is_rare.any():
            estimate = self._of_rare_mean(statistic, reducer, estimate)
        estimate = estimate.noting(*weight_notes(estimate), *_notes_of_bounds(estimate))
        if not self.failed or job.over_all:
            return estimate
        share = self.failed_share
        if statistic.name == "P" and estimate.stderr is not None and share > 0.01 * estimate.stderr.min():
            estimate = replace(estimate, unsolved=share * np.array([estimate.value, 1 - estimate.value]))
        return estimate.noting(f"over the solved samples; those with no solution weigh {share:.2g} of the whole")

    def _of_rare_mean(self, statistic: Statistic, reducer: WeightedMean, estimate: Estimate) -> Estimate:
        """Samples that were aimed at something else may show a tiny part of it, and that very precisely."""
        assert estimate.untrusted is not None
        events = (Statistic("P", (each,)) for each in events_behind(statistic.operands[0]))
        doubts = next((self._doubts[each] for each in events if each in self._doubts), None)
        if doubts is not None:
            return replace(estimate, untrusted=estimate.untrusted | (reducer.is_rare & doubts))
        note = "it rests on a rare event that was not aimed at: beside `mean(x)`, ask for `P(x > 0)` or the like"
        return replace(estimate, untrusted=estimate.untrusted | reducer.is_rare).noting(note)


def _notes_of_bounds(estimate: Estimate) -> list[str]:
    if estimate.effective is None or estimate.unseen is None:
        return []
    if not estimate.effective.all():
        return ["the bound on what no sample showed rests on the samples that were not aimed"]
    if len(estimate.value) == 1 and estimate.unseen[1, 0]:
        return [f"the samples that were not aimed put it below {estimate.value[0] + estimate.unseen[1, 0]:.2g}"]
    return []
