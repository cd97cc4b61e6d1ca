"""Monte Carlo: a full load flow for every sample.

Samples come in chunks whose size follows from the model alone, and each chunk has its own random stream. Sample i is
therefore a function of the model, the seed and i, and a later question meets the same samples again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..arrays import Flags, Floats
from ..errors import Problem, StudyError
from ..model.attributes import attribute
from ..network.state import State
from ..questions.estimate import BATCHES, Result
from ..questions.expressions import Expression, Question, Statistic
from ..questions.sample_values import raw_values
from .load_flow import LoadFlowOptions, LoadFlowStudy
from .precision import precision_of, with_error_times
from .study import Observer, Progress

if TYPE_CHECKING:
    from .chunks import ChunkSolver

DEFAULT_SAMPLES = 10_000
MOST_SAMPLES_FOR_PRECISION = 10_000_000
FEWEST_SAMPLES_FOR_PRECISION = 1000  # an error estimated from fewer may be small by luck


class MonteCarloOptions(LoadFlowOptions):
    samples: int | None = attribute(
        None, f"number of samples, {DEFAULT_SAMPLES:,} by default; with `precision`, the most to take", ge=2, le=10**12
    )
    precision: float | None = attribute(None, "stop when the relative standard errors are this small", gt=0, lt=1)
    seed: int = attribute(0, "chooses the random numbers", ge=0, le=2**53 - 1)
    sampling: Literal["random"] = attribute("random", "how samples are drawn")


class MonteCarlo(LoadFlowStudy):
    method = "montecarlo"
    help = "a full solution for each sample"
    Options = MonteCarloOptions
    options: MonteCarloOptions

    _memory = 0

    @property
    def needs_questions(self) -> bool:
        return self.options.precision is not None

    def keep_samples(self, memory: int) -> None:
        self._memory = memory
        if "_chunks" in vars(self):
            self._chunks.keep(memory)

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        assert self.record.samples is not None
        for state, drawn, _ in self.states(self.record.samples):
            yield raw_values(expressions, state, int(drawn.sum()))

    def load(self) -> None:
        from .chunks import load_kernels  # late, so that checking a script does not load numba

        load_kernels(self.dc)

    @cached_property
    def _chunks(self) -> "ChunkSolver":
        from .chunks import ChunkSolver

        chunks = ChunkSolver(self.scheduler, self.options, self.options.seed)
        chunks.keep(self._memory)
        return chunks

    def states(self, samples: int) -> Iterator[tuple[State, Flags, Flags]]:
        """The solved chunks, each with the samples that belong to the study and those that needed Newton."""
        size = self._chunks.size
        for chunk, first in enumerate(range(0, samples, size)):
            wanted = min(size, samples - first)
            state, needed_newton = self._chunks.solve(chunk, wanted + -wanted % BATCHES)
            drawn = np.arange(state.samples) < wanted
            yield state, drawn, needed_newton & drawn

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        from ..statistics.collector import Collector

        options, is_first = self.options, self.record.samples is None
        target = options.precision if is_first else None
        most = self.record.samples or options.samples or (MOST_SAMPLES_FOR_PRECISION if target else DEFAULT_SAMPLES)
        statistics = [statistic for question in questions for statistic in question.statistics()]
        planned = min(most, 100_000) if target else most
        collector = Collector(statistics, self.network, planned)
        newton, reached, looked_at, next_look = 0, None, 0, FEWEST_SAMPLES_FOR_PRECISION
        for state, drawn, needed_newton in self.states(most):
            collector.add(state, drawn)
            newton += int(needed_newton.sum())
            done = collector.samples
            if (target or (observer and questions)) and (done >= next_look or done == most):
                # A point density's window will be set by the final number of samples, and its error with it.
                results = {
                    key: with_error_times(result, (done / planned) ** 0.1) if target and key.name == "pdf" else result
                    for key, result in collector.results().items()
                }
                reached = precision_of(questions, results, done)
                looked_at, next_look = done, int(done * (1.05 if target else 2))
                if target and reached <= target:
                    break
            if observer:
                # The error falls with the square root of the number of samples.
                needed = looked_at * (reached / target) ** 2 if target and reached else most
                now = reached and reached * (looked_at / done) ** 0.5
                observer(Progress(done, int(min(max(needed, done), most)), now))
        if is_first:
            self.record = replace(
                self.record, samples=collector.samples, failed=collector.failed, seed=options.seed, newton=newton
            )
            self.record.warnings += self._warnings(reached)
        # A point density is smoothed to suit the number of samples, so it is computed again once that is known.
        return {key: result for key, result in collector.results().items() if not (target and key.name == "pdf")}

    def _warnings(self, reached: float | None) -> list[Problem]:
        record, target = self.record, self.options.precision
        warnings = [Problem(message, fatal=False) for message in self._chunks.warnings]
        if record.failed:
            hint = "they count in `system.failed`, and are left out of the statistics of electrical quantities"
            warnings.append(
                Problem(f"{record.failed:,} of {record.samples:,} samples have no solution", hint, fatal=False)
            )
        if target and reached is not None and reached > target:
            how = f"the precision is {100 * reached:.3g} %" if np.isfinite(reached) else "a value is still 0"
            message = f"a precision of {100 * target:.3g} % was not reached: after {record.samples:,} samples {how}"
            warnings.append(Problem(message, "allow more with `samples`", fatal=False))
        return warnings
