"""Monte Carlo: a full load flow for every sample.

Every input, failing branch and common cause has its own random stream, keyed by its name. Sample i is therefore a
function of the model, the seed and i, and a later question meets the same samples again. Under importance
sampling it depends on the plan too, and a later probability gets a plan of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ..arrays import Flags, Floats
from ..errors import Problem, StudyError, listing
from ..model.attributes import attribute, conflict
from ..model.common_cause import CommonCause
from ..model.grid import Grid
from ..network.state import State
from ..parallel.runs import Heartbeat
from ..questions.estimate import BATCHES, Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from ..questions.sample_values import raw_values
from ..questions.weights import needs_more_samples, weight_warnings
from .load_flow import LoadFlowOptions, LoadFlowStudy
from .precision import DEFAULT_SAMPLES, MOST_SAMPLES_FOR_PRECISION, precision_of, with_error_times
from .pulse import Pulse
from .sampling_loop import take_samples
from .study import Observer, Progress

if TYPE_CHECKING:
    from ..sampling.plans import Plan
    from ..statistics.collector import Collector
    from .chunks import ChunkSolver

_FEWEST_AIMED = 100
_OF_FITS = ("fits", "fitted_cdf", "fitted_exceedance")


class MonteCarloOptions(LoadFlowOptions):
    samples: int | None = attribute(
        None, f"number of samples, {DEFAULT_SAMPLES:,} by default; with `precision`, the most to take", ge=2, le=10**12
    )
    precision: float | None = attribute(None, "stop when the relative standard errors are this small", gt=0, lt=1)
    seed: int = attribute(0, "chooses the random numbers", ge=0, le=2**53 - 1)
    sampling: Literal["random", "lhs", "sobol", "importance"] = attribute(
        "random", "independent samples, Latin hypercubes, Sobol points, or samples aimed at the `P(...)` questions"
    )
    branch_outages: bool = attribute(False, "branches fail too, by their own outage data and by common causes")

    @model_validator(mode="after")
    def _check_samples(self) -> Self:
        if self.sampling == "importance" and (self.samples or DEFAULT_SAMPLES) < _FEWEST_AIMED:
            hint = "from fewer, the weights give no error that can be trusted"
            raise conflict("samples", f"importance sampling takes at least {_FEWEST_AIMED} samples", hint)
        return self


class MonteCarlo(LoadFlowStudy):
    method = "montecarlo"
    help = "a full solution for each sample"
    Options = MonteCarloOptions
    options: MonteCarloOptions

    findings = (*LoadFlowStudy.findings, "_first_plan")

    _memory = 0
    _first_plan: "Plan | None" = None
    _plan: "Plan | None" = None  # of the pass in hand

    def __init__(self, grid: Grid, options: MonteCarloOptions) -> None:
        super().__init__(grid, options)
        self._branches_can_fail = any(each.outage_rate for each in grid.branches) or bool(self._causes_of("branch"))
        self.warnings += self._idle_outages()

    def _causes_of(self, family: str) -> list[CommonCause]:
        causes = (each for each in self.grid.common_causes if each.outage_rate)
        return [each for each in causes if any(member[0] == family for member in each.members)]

    @property
    def _ignores_branch_data(self) -> bool:
        """Whether branches could fail, and the user has not said whether they should."""
        return self._branches_can_fail and "branch_outages" not in self.options.model_fields_set

    def _idle_outages(self) -> list[Problem]:
        """Warn of outages that the script asks for and will not get."""
        warnings = []
        if self.options.branch_outages and not self._branches_can_fail:
            hint = "give branches a `FOR`, or `failure_rate` and `repair_time`"
            warnings.append(Problem("no branch can fail, so `branch_outages` does nothing", hint, fatal=False))
        if self._ignores_branch_data and (names := [each.name for each in self._causes_of("branch")]):
            message = f"outage {listing(names)} takes no branch out in this study"
            warnings.append(Problem(message, "add `branch_outages = true`", fatal=False))
        return warnings

    def check(self, quantity: Quantity) -> Problem | None:
        problem, note = super().check(quantity), None
        if self._ignores_branch_data and quantity.name in ("unserved", "insecure", "out"):
            note = "no branch fails in this study: `branch_outages = true` would use their outage data"
        elif self.options.branch_outages and quantity.name in ("unserved", "insecure"):
            note = "an island with a slack is served in full, whatever its capacity"
        if note is None or (problem and problem.fatal):
            return problem
        return Problem(f"{problem.message}; {note}" if problem else note, fatal=False)

    def check_statistic(self, statistic: Statistic) -> Problem | None:
        if self.options.sampling in ("lhs", "sobol") and statistic.name in _OF_FITS:
            message = (
                f"the tests behind `{statistic.name}` need independent samples, and `{self.options.sampling}` has none"
            )
            return Problem(message, "ask a study with `sampling = random`")
        return None

    @property
    def needs_questions(self) -> bool:
        return self.options.precision is not None or self.options.sampling == "importance"

    def keep_samples(self, memory: int) -> None:
        self._memory = memory
        if "_chunks" in vars(self):
            self._chunks.keep(memory)

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        assert self.record.samples is not None
        self._plan = self._first_plan
        for state, drawn, _, _ in self.states(self.record.samples):
            yield raw_values(expressions, state, int(drawn.sum()))

    def weights(self) -> Iterator[Floats] | None:
        plan = self._first_plan
        return plan.weights(self.record.samples or 0, self._chunks.size) if plan and plan.is_weighted else None

    def load(self) -> None:
        from .chunks import load_kernels  # late, so that checking a script does not load numba

        load_kernels(self.dc, self.options.branch_outages, len(self.network.tap_changers) > 0)

    @cached_property
    def _chunks(self) -> "ChunkSolver":
        from .chunks import ChunkSolver

        chunks = ChunkSolver(self.scheduler, self.options, self.options.seed, self.options.branch_outages)
        chunks.keep(self._memory)
        return chunks

    def __getstate__(self) -> dict[str, Any]:
        """What a worker needs. It builds its own solver, and keeps no samples."""
        state = {name: value for name, value in vars(self).items() if name not in ("_chunks", "_memory")}
        return state | {"_results": {}}

    def states(self, samples: int, start: int = 0) -> Iterator[tuple[State, Flags, Flags, Floats | None]]:
        """The solved chunks, each with the samples that belong to the study, those that needed Newton, and weights."""
        chunks = self._chunks
        for first in range(start, samples, chunks.size):
            if self._plan:
                chunks.draw_from(self._plan.source)
            wanted = min(chunks.size, samples - first)
            state, needed_newton, weights = chunks.weighted(first // chunks.size, wanted + -wanted % BATCHES)
            drawn = np.arange(state.samples) < wanted
            yield state, drawn, needed_newton & drawn, weights

    def summarise(self, collector: "Collector", run: range, heartbeat: Heartbeat) -> None:
        """Draw, solve and add a run of samples. It may be called in another process, on a copy of the study."""
        position = run.start
        for state, drawn, needed_newton, weights in self.states(run.stop, run.start):
            collector.add(state, drawn, position, weights)
            collector.newton += int(needed_newton.sum())
            position += state.samples
            heartbeat()

    def _plan_for(self, statistics: Sequence[Statistic], most: int, observer: Observer | None) -> "Plan":
        from ..sampling.plans import aimed_plan, unaimed_plan

        options, chances = self.options, list(dict.fromkeys(each for each in statistics if each.name == "P"))
        is_first = self.record.samples is None
        if options.sampling == "importance" and (chances or is_first):
            pulse = Pulse(observer, Progress(0, most, None))
            return aimed_plan(chances, self._chunks, self.network, self.dc, options.seed, pulse)
        if self._first_plan and not is_first:
            return self._first_plan
        return unaimed_plan(options.sampling, self._chunks, options.seed, None if options.precision else most)

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        options, is_first = self.options, self.record.samples is None
        target = options.precision if is_first else None
        most = self.record.samples or options.samples or (MOST_SAMPLES_FOR_PRECISION if target else DEFAULT_SAMPLES)
        statistics = [statistic for question in questions for statistic in question.statistics()]
        planned = min(most, 100_000) if target else most
        plan = self._plan = self._plan_for(statistics, most, observer)
        collector = plan.collector(statistics, self.network, planned)

        def look(done: int) -> tuple[float, bool]:
            # A point density's window will be set by the final number of samples, and its error with it.
            # The value moves a little too, by about its own error, which the margin allows for.
            widening = (done / planned) ** 0.1 * (1 + 3 * (target or 0))
            results = {
                key: with_error_times(result, widening) if target and key.name == "pdf" else result
                for key, result in collector.results().items()
            }
            return precision_of(questions, results, done), not any(map(needs_more_samples, results.values()))

        size = self._chunks.size
        taken = take_samples(
            self.summarise, collector, size, most, target, look if questions or target else None, observer
        )
        results = {key: plan.with_remarks(key, result) for key, result in collector.results().items()}
        if is_first:
            self._first_plan = plan
            self._write_record(plan, collector)
            self.record.warnings += self._warnings(plan, results) + taken.warnings
        # A point density is smoothed to suit the number of samples, so it is computed again once that is known.
        return {key: result for key, result in results.items() if not (target and key.name == "pdf")}

    def _write_record(self, plan: "Plan", collector: "Collector") -> None:
        self.record = replace(
            self.record,
            samples=collector.samples,
            failed=collector.failed,
            seed=self.options.seed,
            newton=collector.newton,
            sampling=self.options.sampling,
            pilot=plan.pilot,
            effective_samples=None if plan.pilot is None else collector.effective_samples,
            failed_chance=collector.failed_share if plan.is_weighted else None,
        )

    def _warnings(self, plan: "Plan", results: dict[Statistic, Result | StudyError]) -> list[Problem]:
        record = self.record
        warnings = [Problem(message, fatal=False) for message in self._chunks.warnings]
        if record.failed:
            message = f"{record.failed:,} of {record.samples:,} samples have no solution"
            if plan.is_weighted:
                message += f"; the samples are aimed, and these weigh {record.failed_share:.2g} of the whole"
            hint = "they count in `system.failed`, and are left out of the statistics of electrical quantities"
            warnings.append(Problem(message, hint, fatal=False))
        if plan.pilot is not None and not any(each.name == "P" for each in results):
            message = "there is no `P(...)` question to aim at, so the samples are plain random ones"
            warnings.append(Problem(message, "`sampling = lhs` or `sobol` narrows the error of a mean", fatal=False))
        return warnings + weight_warnings(results.values())
