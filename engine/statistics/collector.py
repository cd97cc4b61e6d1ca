"""Answer many statistics in one pass over the samples. Importing this module loads numba."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..network.network import Network
from ..network.state import State
from ..questions.estimate import Estimate, Result
from ..questions.expressions import Expression, Statistic
from ..questions.sample_values import SampleValues, covers_failed_samples, never_moved, resolution
from .correlation import Correlation
from .fits import Fits
from .histogram import Histogram
from .moments import Moments, ShapeMoments
from .point_density import PointDensity
from .probability import Probability
from .reducer import Reducer
from .tail import Tail
from .trace import Trace

_REDUCERS: dict[str, Callable[..., Reducer]] = {
    "P": Probability,
    "mean": Moments,
    "sd": Moments,
    "skewness": ShapeMoments,
    "kurtosis": ShapeMoments,
    "corr": Correlation,
    "quantile": Tail,
    "cvar": Tail,
    "pdf": PointDensity,
    "density": Histogram,
    "trace": Trace,
    "fits": Fits,
    "fitted_cdf": Fits,
    "fitted_exceedance": Fits,
}

_FEW_SAMPLES = 30


class Job(NamedTuple):
    """Statistics with equal jobs, such as the mean and the sd of one quantity, share a reducer."""

    make: Callable[..., Reducer]
    operands: tuple[Expression, ...]
    settings: tuple[float, ...]
    over_all: bool


class Collector:
    reducers: Mapping[str, Callable[..., Reducer]] = _REDUCERS

    def __init__(
        self, statistics: Iterable[Statistic], network: Network, planned_samples: int, is_replicated: bool = False
    ) -> None:
        """With `is_replicated`, each batch is a replicate of a design whose samples depend on each other."""
        self._is_replicated = is_replicated
        self.samples = self.failed = 0
        self.newton = 0  # the samples that needed full Newton, as counted by the caller
        self._jobs: dict[Statistic, Job] = {}
        for statistic in statistics:
            setting = planned_samples if statistic.name == "pdf" else statistic.argument
            settings = () if setting is None else (setting,)
            over_all = covers_failed_samples(statistic.operands)
            self._jobs[statistic] = Job(self.reducers[statistic.name], statistic.operands, settings, over_all)
        self._reducers = {
            job: job.make(max(resolution(operand, network) for operand in job.operands), *job.settings)
            for job in self._jobs.values()
        }
        for reducer in self._reducers.values():
            reducer.is_replicated = is_replicated and reducer.uses_replicates
        self._errors: dict[Job, StudyError] = {}

    @property
    def effective_samples(self) -> float:
        return float(self.samples)

    @property
    def failed_share(self) -> float:
        """The probability of having no solution."""
        return self.failed / self.samples

    def add(self, state: State, drawn: Flags, position: int = 0, weights: Floats | None = None) -> None:
        """Take in the chunk that starts at this sample. Those that are not `drawn` only fill the block."""
        assert weights is None
        self._add(state, drawn, position, lambda operands, counted: (operands, counted))

    def _add(
        self, state: State, drawn: Flags, position: int, fed: Callable[[list[Any], Flags], tuple[list[Any], Flags]]
    ) -> None:
        solved = drawn & state.solution.solved
        self.samples += int(drawn.sum())
        self.failed += int(drawn.sum() - solved.sum())
        views = {True: SampleValues(state, drawn), False: SampleValues(state, solved)}
        for job, reducer in self._reducers.items():
            view = views[job.over_all]
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # an overflow shows in the result, which is checked
                    reducer.add(*fed([view(operand) for operand in job.operands], view.counted), position)
            except StudyError as error:
                self._errors[job] = error

    def blank(self) -> Self:
        part = copy(self)
        part.samples = part.failed = part.newton = 0
        part._reducers, part._errors = {job: reducer.blank() for job, reducer in self._reducers.items()}, {}
        return part

    def merge(self, part: Self) -> None:
        self.samples += part.samples
        self.failed += part.failed
        self.newton += part.newton
        self._errors |= part._errors
        for (job, reducer), other in zip(self._reducers.items(), part._reducers.values(), strict=True):
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    reducer.merge(other)
            except StudyError as error:
                self._errors[job] = error

    def results(self) -> dict[Statistic, Result | StudyError]:
        results: dict[Statistic, Result | StudyError] = {}
        for statistic, job in self._jobs.items():
            try:
                results[statistic] = self._errors.get(job) or self._result(statistic, job)
            except StudyError as error:
                results[statistic] = error
        return results

    def _nothing_solved(self) -> StudyError:
        return StudyError(f"none of the {self.samples:,} samples has a solution", "lower the load, or its spread")

    def _result(self, statistic: Statistic, job: Job) -> Result:
        reducer = self._reducers[job]
        if not reducer.count:
            raise self._nothing_solved()
        with np.errstate(over="ignore", invalid="ignore"):
            result = reducer.result(statistic)
            if isinstance(result, Estimate):
                result = with_caveats(statistic, result, reducer.count)
        if self._is_replicated and not reducer.uses_replicates:
            result = result.noting("the errors of a density are those of independent samples, and may be too large")
        if not self.failed:
            return result
        if job.over_all:
            return result.noting(f"over all {self.samples:,} samples, the {self.failed:,} with no solution included")
        if statistic.name == "P" and isinstance(result, Estimate):
            # The event may hold in none of the failed samples, or in all of them.
            result = replace(result, unsolved=self.failed_share * np.array([result.value, 1 - result.value]))
        return result.noting(f"over the {reducer.count:,} solved samples; {self.failed:,} have no solution")


def with_caveats(statistic: Statistic, estimate: Estimate, count: int) -> Estimate:
    """Say where the standard error is no measure of how far off the value may be."""
    stderr, defined = estimate.stderr, ~np.isnan(estimate.value)
    assert stderr is not None
    if not np.isfinite(stderr[defined]).all():
        raise StudyError("the values are too large for their error to be computed")
    if never_moved(statistic, estimate):
        return estimate.noting(
            f"it never changed in {count:,} samples, so the error leaves out any event rarer than "
            f"about {min(3 / count, 1):.2g}"
        )
    has_no_caveat_of_its_own = statistic.name not in ("P", "quantile", "cvar")
    is_constant = statistic.name in ("mean", "sd") and not stderr.any()
    if count < _FEW_SAMPLES and has_no_caveat_of_its_own and defined.any() and not is_constant:
        return estimate.noting(f"it rests on fewer than {_FEW_SAMPLES} samples, so its error is rough")
    return estimate
