"""A study over the periods of a profile. Sampled periods share their draws, so that a day's curve is smooth.

Shared draws tell little about a whole year, though: its error is that of one period's samples. A study that is to reach
a `precision` over many periods therefore draws the period with each sample instead.
"""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import clock
from ..arrays import Flags, Floats
from ..errors import Problem, StudyError
from ..model.attributes import Record
from ..model.grid import InputKey
from ..questions.combine import evaluate
from ..questions.estimate import BATCHES, Result
from ..questions.expressions import Expression, Quantity, Question, Statistic, parts, row_count
from ..questions.sample_values import covers_failed_samples
from ..stability.checks import STABILITY_NAMES
from ..studies.parts import run_parts
from ..studies.precision import MOST_SAMPLES_FOR_PRECISION, precision_of
from ..studies.sampling_loop import FEWEST_SAMPLES_FOR_PRECISION, shortfall
from ..studies.study import Observer, Study, StudyRecord, sum_records
from .mixture import ingredients, mixed
from .period import Period as Period
from .precision import precision_by_period
from .scaling import at_level
from .shared_setup import SharedSetup
from .timetable import Timetable

MOST_HISTOGRAMS = 500
_MOST_GROWTH = 16  # of the samples from one round to the next, for an error from few samples may be far off
Results = dict[Statistic, Result | StudyError]


class PeriodStudy(Study):
    has_samples = False
    findings = (*Study.findings, "_known", "_records", "_each", "_pooled_record")

    def __init__(
        self, method: type[Study], options: Record, noun: str, periods: Sequence[Period], followers: Set[InputKey]
    ) -> None:
        """`noun` is what a period is called: an `hour`, a `day`, a `level` or a `slice` of a duration curve."""
        super().__init__(periods[0].grid, options)
        self.noun, self.periods = noun, tuple(periods)
        self._method, self._followers = method, followers
        self.method, self.has_one_solution = method.method, method.has_one_solution  # type: ignore[misc]
        # Periods that are alike are solved once, under the first of them.
        first: dict[tuple[int, float], int] = {}
        self._twin = [first.setdefault((id(period.grid), period.level), k) for k, period in enumerate(periods)]
        self._known: dict[int, Results] = {k: {} for k in first.values()}
        self._records: dict[int, StudyRecord] = {}
        self._precision: float | None = getattr(options, "precision", None)
        self._each = options  # of each period's study, once the number of samples is settled
        self._pooled_record: StudyRecord | None = None
        # Scaling cannot spoil a model, so only the grids that differ in more than that are checked now.
        distinct = {id(period.grid): period for period in sorted(periods, key=lambda period: period.level)}
        *others, last = distinct.values()
        self._example = self._study_of(last)
        self.warnings = self._example.warnings
        timetable = Timetable.of(periods, followers) if method.method in ("montecarlo", "powerflow") else None
        self._setup = SharedSetup.of(timetable, method(timetable.grid, options)) if timetable else None
        for period in () if self._setup else others:
            self._study_of(period)

    def __getstate__(self) -> dict[str, Any]:
        """What a worker needs: none of the answers so far."""
        return vars(self) | {"_known": {k: {} for k in self._known}, "_results": {}}

    @property
    def needs_questions(self) -> bool:
        return self._precision is not None

    def _study_of(self, period: Period, options: Record | None = None) -> Study:
        return self._method(at_level(period.grid, period.level, self._followers), options or self.options)

    def check(self, quantity: Quantity) -> Problem | None:
        return self._example.check(quantity)

    def check_statistic(self, statistic: Statistic) -> Problem | None:
        return self._example.check_statistic(statistic)

    def check_over_time(self, statistic: Statistic) -> Problem | None:
        if self._pools(Question((statistic,))):
            return None
        if statistic.name in ("quantile", "cvar") and row_count(statistic) > MOST_HISTOGRAMS:
            message = f"over time, a `{statistic.name}` can be had for at most {MOST_HISTOGRAMS} elements"
            return Problem(message, "select fewer, or ask for `mean`, `sd` or `P`")
        problems = (self._example.check_statistic(ingredient) for ingredient in ingredients(statistic))
        return next((problem for problem in problems if problem and problem.fatal), None)

    def load(self) -> None:
        self._example.load()

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        raise StudyError("a study with a profile gives no raw samples")

    def answer(self, question: Question, observer: Observer | None = None) -> list[Result]:
        """The answer over time."""
        return super().answer(replace(question, over_time=True), observer)

    def answers_by_period(self, question: Question, observer: Observer | None = None) -> list[list[Result]]:
        if any(statistic not in self._known[0] for statistic in question.statistics()):
            self.run([question], observer)
        began, answers = clock.now(), {}
        for k, results in self._known.items():
            try:
                answers[k] = [evaluate(column, results) for column in question.columns]
            except StudyError as error:
                raise self._at(k, error) from None
        self.record.seconds += clock.now() - began
        return [answers[twin] for twin in self._twin]

    def _at(self, period: int, error: StudyError) -> StudyError:
        return StudyError(f"at {self.noun} {self.periods[period].label}, {error.message}", error.hint)

    def _pools(self, question: Question) -> bool:
        """Whether it is answered from samples that each draw their period."""
        if not (self._precision and self._setup and question.over_time and self.noun != "level"):
            return False
        # Aiming needs a smooth model, and stability is judged against each period's own base case.
        names = {part.name for each in question.columns for part in parts(each) if isinstance(part, Quantity)}
        return getattr(self.options, "sampling", None) != "importance" and names.isdisjoint(STABILITY_NAMES)

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> Results:
        is_first = not (self._records or self._pooled_record)
        pooled = [each for each in questions if each.statistics() and self._pools(each)]
        apart = [each for each in questions if each.statistics() and not self._pools(each)]
        results: Results = {}
        if pooled or (is_first and not apart and self._pools(Question(()))):
            is_new, found = self._pooled_record is None, self._run_pooled(pooled, observer)
            assert self._pooled_record is not None
            results |= _noting(found, self._add_to_record(self._pooled_record, is_first) if is_new else [])
        if apart or not (self._records or self._pooled_record):
            is_new, missed = not self._records, []
            if is_new and self._precision:
                missed = self._run_to_precision(apart, self._precision, observer)
            else:
                self._run_periods(apart, self._each, observer)
            if is_new and (notes := self._add_to_record(self._record_of_periods(missed), is_first)):
                self._known = {k: _noting(known, notes) for k, known in self._known.items()}
            results |= self._all_over_time(apart)
        return results

    def _add_to_record(self, record: StudyRecord, is_first: bool) -> list[str]:
        """Gives the warnings that must go beside the answers, because the study's own have been shown already."""
        warnings, total = self.record.warnings + record.warnings, record
        if self.record.samples is not None:
            total = sum_records({"before": self.record, "now": record}, self.noun)
        self.record = replace(total, seconds=self.record.seconds, warnings=warnings)
        return [] if is_first else [warning.message for warning in record.warnings]

    def _run_pooled(self, questions: Sequence[Question], observer: Observer | None) -> Results:
        assert self._setup is not None
        most: int | None = getattr(self.options, "samples", None)
        options: Any = self.options.model_copy(update={"samples": most and most * len(self.periods)})
        study = self._setup.pooled(options)
        if self._pooled_record:
            study.record = replace(self._pooled_record)
        study.run(questions, observer)
        self._pooled_record = study.record
        results = {each: _outcome(study, Question((each,))) for q in questions for each in q.statistics()}
        return _noting(results, [f"from {study.record.samples:,} samples, each in a random {self.noun}"])

    def _run_to_precision(
        self, questions: Sequence[Question], target: float, observer: Observer | None
    ) -> list[Problem]:
        """In rounds, each from the start: to go on from the last, a summary of every period would have to be kept."""
        count = len(self._known)
        most = getattr(self.options, "samples", None)
        most = most or max(MOST_SAMPLES_FOR_PRECISION // count, 10 * FEWEST_SAMPLES_FOR_PRECISION)
        samples = min(FEWEST_SAMPLES_FOR_PRECISION, most)
        try:
            while True:
                self._each = self.options.model_copy(update={"samples": samples, "precision": None})
                self._records = {}
                self._run_periods(questions, self._each, observer)
                reached = self._precision_reached(questions, samples * count)
                if reached <= target or samples == most:
                    return shortfall(target, reached, f"{samples:,} samples in each {self.noun}")
                # The error falls with the square root of the number of samples.
                wanted = samples * min(1.15 * (reached / target) ** 2, _MOST_GROWTH)
                samples = min(int(wanted // BATCHES + 1) * BATCHES, most)
        except BaseException:
            self._known, self._records = {k: {} for k in self._known}, {}  # a round that was not the last is no answer
            raise

    def _precision_reached(self, questions: Sequence[Question], samples: int) -> float:
        periods = list(self._known.values())
        reached = [precision_of([q for q in questions if q.over_time], self._all_over_time(questions), samples)]
        return max(reached + [precision_by_period(q, periods, samples) for q in questions if not q.over_time])

    def _run_periods(self, questions: Sequence[Question], options: Record, observer: Observer | None) -> None:
        wanted = [statistic for question in questions for statistic in question.statistics()]
        wanted += [each for q in questions if q.over_time for part in q.statistics() for each in ingredients(part)]
        statistics = list(dict.fromkeys(wanted))
        order = sorted(self._known, key=self._setup.anchors.__getitem__) if self._setup else list(self._known)
        found = dict(
            zip(order, run_parts(partial(self._run_period, statistics, options), order, observer), strict=True)
        )
        for k, known in self._known.items():
            record, results = found[k]
            self._records.setdefault(k, record)
            known.update(zip(statistics, results, strict=True))

    def _run_period(
        self, statistics: Sequence[Statistic], options: Record, k: int, observer: Observer | None
    ) -> tuple[StudyRecord, list[Result | StudyError]]:
        study = (self._setup and self._setup.study_of(k, options)) or self._study_of(self.periods[k], options)
        questions = [Question((statistic,)) for statistic in statistics]
        try:
            study.run(questions, observer)
        except StudyError as error:
            raise self._at(k, error) from None
        return study.record, [_outcome(study, question) for question in questions]

    def _record_of_periods(self, warnings: list[Problem]) -> StudyRecord:
        records = {period.label: self._records[twin] for period, twin in zip(self.periods, self._twin, strict=True)}
        record = sum_records(records, self.noun)
        return replace(record, warnings=record.warnings + warnings)

    def _all_over_time(self, questions: Sequence[Question]) -> Results:
        return {each: self._over_time(each) for q in questions if q.over_time for each in q.statistics()}

    def _over_time(self, statistic: Statistic) -> Result | StudyError:
        needed = ingredients(statistic)
        for k, results in self._known.items():
            for ingredient in needed:
                if isinstance(error := results[ingredient], StudyError):
                    return self._at(k, error)
        shares = np.bincount(self._twin, [period.share for period in self.periods]).astype(float)[list(self._known)]
        solved = np.array([1 - record.failed_share for record in self._records.values()])
        over_all = covers_failed_samples(statistic.operands)
        result = mixed(statistic, list(self._known.values()), shares, np.ones(len(solved)) if over_all else solved)
        if statistic.name == "value":
            return result.noting("weighted over time, this is the mean")
        if solved.min() < 1 and not over_all:
            failed, samples = (
                sum(getattr(self._records[k], name) for k in self._twin) for name in ("failed", "samples")
            )
            return result.noting(f"over the solved samples; {failed:,} of {samples:,} have no solution")
        return result


def _noting(results: Results, notes: list[str]) -> Results:
    return {key: each if isinstance(each, StudyError) else each.noting(*notes) for key, each in results.items()}


def _outcome(study: Study, question: Question) -> Result | StudyError:
    try:
        return study.answer(question)[0]
    except StudyError as error:
        return error
