"""What each kind of sampling draws from, and how its samples are summed up. Importing this module loads numba."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..network.network import Network
from ..questions.estimate import Estimate, Result
from ..questions.expressions import Statistic, row_count
from ..statistics.collector import Collector
from ..statistics.weighted import pooled_weights
from ..statistics.weighted_collector import WeightedCollector
from .chunks import Chunks
from .source import Independent, Source
from .stratified import GrowingHypercube, LatinHypercube, Sobol


@dataclass(frozen=True)
class Plan:
    source: Source
    is_replicated: bool = False
    is_weighted: bool = False
    pilot: int | None = None  # the solutions that it took to aim
    doubts: dict[Statistic, Flags] = field(default_factory=dict)  # the rows that may be badly aimed at
    remarks: tuple[str, ...] = ()  # on every probability

    def collector(self, statistics: Sequence[Statistic], network: Network, planned_samples: int) -> Collector:
        if self.is_weighted:
            return WeightedCollector(statistics, network, planned_samples, self.doubts)
        return Collector(statistics, network, planned_samples, self.is_replicated)

    def with_remarks(self, statistic: Statistic, result: Result | StudyError) -> Result | StudyError:
        if statistic not in self.doubts or not isinstance(result, Estimate) or result.stderr is None:
            return result
        is_lost = self.doubts[statistic] & (result.stderr == 0)
        which = "this" if len(is_lost) == 1 else "the rows with a bound"
        note = f"a search found no way for {which} to come out otherwise, but that is no proof"
        return result.noting(*self.remarks, *[note] * bool(is_lost.any()))

    def weights(self, samples: int, size: int) -> Iterator[Floats]:
        """Of a study with this many samples, `size` at a time."""
        for first in range(0, samples, size):
            weights = self.source.draw(first, min(size, samples - first)).weights
            assert weights is not None
            yield pooled_weights(weights, first, samples)


def unaimed_plan(sampling: str, chunks: Chunks, seed: int, samples: int | None) -> Plan:
    """`samples` is None if their number is not known beforehand."""
    variates = chunks.variates
    if sampling == "sobol":
        return Plan(Sobol(variates, seed), is_replicated=True)
    if sampling == "lhs":
        source = GrowingHypercube(variates, seed) if samples is None else LatinHypercube(variates, seed, samples)
        return Plan(source, is_replicated=True)
    return Plan(Independent(variates, seed))


def aimed_plan(
    chances: Sequence[Statistic], chunks: Chunks, network: Network, dc: bool, seed: int, heartbeat: Callable[[], None]
) -> Plan:
    """Importance sampling for these `P` statistics. It is plain sampling if none of them is of a rare event."""
    from .aiming import aim  # late: only this sampling needs scipy's optimisers
    from .margins import Margins
    from .mixture import Aimed
    from .space import Space
    from .ways import Goal, Probe

    if not (chances and chunks.variates):
        return Plan(Independent(chunks.variates, seed), pilot=0)
    margins = Margins(network, dc)
    events = [(question, statistic.operands[0]) for question, statistic in enumerate(chances)]
    # A probability over the solved samples comes with that of the others, which must not be a guess where it matters.
    aside = [] if dc or margins.failed in dict(events).values() else [(None, margins.failed)]
    goals = [
        Goal(truth, formula, question)
        for question, event in (*events, *aside)
        for truth, formula in zip(margins.truths(event), margins.formulas(event), strict=True)
    ]

    def margins_at(normals: Floats) -> Floats:
        heartbeat()
        with np.errstate(all="ignore"):  # a search goes far beyond any sample
            return margins(chunks.solve_at(normals)[0])

    probe = Probe(margins_at, chunks.size, frozenset(margins.guides))
    mixture, of_goals, remarks = aim(Space(chunks.variates), probe, goals, seed)
    doubts = dict(zip(chances, np.split(of_goals, np.cumsum([row_count(each) for each in chances])), strict=False))
    source = Independent(chunks.variates, seed) if mixture is None else Aimed(chunks.variates, seed, mixture)
    return Plan(source, is_weighted=mixture is not None, pilot=probe.solutions, doubts=doubts, remarks=remarks)
