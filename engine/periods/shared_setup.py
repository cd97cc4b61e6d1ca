"""The studies of a timetable's periods. They share one network and a few base cases, and so cost nothing to set up."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..errors import StudyError
from ..network.schedule import Scheduler
from ..questions.expressions import Statistic
from ..solvers.operating_point import LOW_VOLTAGE
from ..studies.load_flow import LoadFlowStudy
from ..studies.montecarlo import MonteCarlo, MonteCarloOptions
from ..studies.powerflow import PowerFlow
from ..studies.study import Observer, Study, StudyRecord
from .anchors import anchors_of
from .timetable import Timetable, at_period

if TYPE_CHECKING:
    from ..sampling.plans import Plan
    from .chunks import AnchorChunks, PooledChunks

AnyStudy = TypeVar("AnyStudy", bound=LoadFlowStudy)

_MOST_ANCHORS = 32
FEWEST_LOAD_FLOWS = 50  # periods: any fewer are solved one by one sooner than the kernels load


class SharedSetup:
    def __init__(self, timetable: Timetable, reference: LoadFlowStudy) -> None:
        """`reference` is the study of the timetable's own grid."""
        self._timetable, self._reference = timetable, reference
        self._held: tuple[int, AnchorChunks | None] | None = None
        self._plans: dict[int, Plan] = {}

    @staticmethod
    def of(timetable: Timetable, reference: Study) -> "SharedSetup | None":
        """None if it would be no quicker, or could change an answer."""
        if type(reference) is PowerFlow:
            # Where a tap comes to rest, within its band, depends on the way there.
            is_plain = reference.options.solver == "newton" and not len(reference.network.tap_changers)
            if not is_plain or len(timetable.levels) < FEWEST_LOAD_FLOWS:
                return None
        elif type(reference) is not MonteCarlo:
            return None
        slacks = zip(reference.grid.generators, reference.network.topology.slack, strict=True)
        chooses_slacks = any(acts and not each.slack for each, acts in slacks)
        if (chooses_slacks or getattr(reference.options, "branch_outages", False)) and timetable.changes_capacities():
            return None
        return SharedSetup(timetable, reference)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": None, "_plans": {}}

    @cached_property
    def scheduler(self) -> Scheduler:
        return self._timetable.scheduler(self._reference.scheduler)

    @cached_property
    def anchors(self) -> list[int]:
        """Of each period. Only the latest is held, so periods should come in this order."""
        return list(anchors_of(self.scheduler, len(self._timetable.levels), _MOST_ANCHORS).tolist())

    def chunks(self, period: int, scheduler: Scheduler) -> "AnchorChunks | None":
        """None if the anchor's base case is in any doubt."""
        from .chunks import AnchorChunks  # late, so that checking a script does not load numba

        anchor, options = self.anchors[period], self._reference.options
        if self._held is None or self._held[0] != anchor:
            seed, outages = getattr(options, "seed", 0), getattr(options, "branch_outages", False)
            try:
                chunks = AnchorChunks(at_period(self.scheduler, anchor), options, seed, outages)
                self._held = anchor, None if chunks.warnings else chunks
            except StudyError:
                self._held = anchor, None
        return self._held[1] and self._held[1].for_period(scheduler)

    def study_of(self, period: int, options: Any) -> Study | None:
        """None for a period that needs a study of its own, which can say what is wrong with it."""
        scheduler = at_period(self.scheduler, period)
        if isinstance(self._reference, MonteCarlo):
            sampled = self._like_reference(_InPeriod, scheduler, options)
            sampled.setup, sampled.period = self, period
            return sampled if self.chunks(period, scheduler) else None
        study = self._like_reference(PowerFlow, scheduler, options)
        if study.dc:
            return study
        if (chunks := self.chunks(period, scheduler)) is None:
            return None
        study.state = state = chunks.at_means()
        is_sound = state.solution.solved[0] and np.all(state.solution.vm[state.layout.live_bus] >= LOW_VOLTAGE)
        return study if is_sound else None

    def pooled(self, options: MonteCarloOptions) -> MonteCarlo:
        """One study over all of time."""
        study = self._like_reference(_OverTime, self.scheduler, options)
        study.periods = len(self._timetable.levels)
        return study

    def _like_reference(self, kind: type[AnyStudy], scheduler: Scheduler, options: Any) -> AnyStudy:
        study = kind.__new__(kind)
        vars(study).update(vars(copy(self._reference)), record=StudyRecord(), _results={})
        study.scheduler, study.options = scheduler, options
        return study


class _InPeriod(MonteCarlo):
    setup: SharedSetup
    period: int

    @cached_property
    def _chunks(self) -> "AnchorChunks":
        chunks = self.setup.chunks(self.period, self.scheduler)
        assert chunks is not None
        return chunks

    def _plan_for(self, statistics: Sequence[Statistic], most: int, observer: Observer | None) -> "Plan":
        if self.options.sampling == "importance":
            return super()._plan_for(statistics, most, observer)
        if most not in self.setup._plans:
            self.setup._plans = {most: super()._plan_for(statistics, most, observer)}
        return self.setup._plans[most]


class _OverTime(MonteCarlo):
    periods: int

    @cached_property
    def _chunks(self) -> "PooledChunks":
        from .chunks import PooledChunks

        return PooledChunks(self.scheduler, self.options, self.periods)
