"""A study over the periods of a profile. Sampled periods share their draws, so that a day's curve is smooth."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import clock
from ..arrays import Flags, Floats
from ..errors import Problem, StudyError
from ..model.attributes import Record
from ..model.grid import Grid, InputKey
from ..questions.combine import evaluate
from ..questions.estimate import Result
from ..questions.expressions import Expression, Quantity, Question, Statistic, row_count
from ..questions.sample_values import covers_failed_samples
from ..studies.parts import run_parts
from ..studies.study import Observer, Study, StudyRecord, sum_records
from .mixture import ingredients, mixed
from .scaling import at_level

MOST_HISTOGRAMS = 500
Results = dict[Statistic, Result | StudyError]


@dataclass(frozen=True)
class Period:
    label: str
    share: float  # of time
    level: float
    grid: Grid  # before it is scaled to that level


class PeriodStudy(Study):
    has_samples = False
    findings = (*Study.findings, "_known", "_records")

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
        # Scaling cannot spoil a model, so only the grids that differ in more than that are checked now.
        distinct = {id(period.grid): period for period in sorted(periods, key=lambda period: period.level)}
        for period in distinct.values():
            self._example = self._study_of(period)
        self.warnings = self._example.warnings

    def _study_of(self, period: Period) -> Study:
        return self._method(at_level(period.grid, period.level, self._followers), self.options)

    def check(self, quantity: Quantity) -> Problem | None:
        return self._example.check(quantity)

    def check_statistic(self, statistic: Statistic) -> Problem | None:
        return self._example.check_statistic(statistic)

    def check_over_time(self, statistic: Statistic) -> Problem | None:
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

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> Results:
        wanted = [statistic for question in questions for statistic in question.statistics()]
        over_time = [statistic for question in questions if question.over_time for statistic in question.statistics()]
        wanted += [ingredient for statistic in over_time for ingredient in ingredients(statistic)]
        singly = [Question((statistic,)) for statistic in dict.fromkeys(wanted)]
        is_first = not self._records
        found = list(run_parts(partial(self._run_period, singly), list(self._known), observer))
        for k, (record, results) in zip(self._known, found, strict=True):
            self._records.setdefault(k, record)
            self._known[k].update(results)
        if is_first:
            records = {period.label: self._records[twin] for period, twin in zip(self.periods, self._twin, strict=True)}
            self.record = replace(sum_records(records, self.noun), seconds=self.record.seconds)
        return {statistic: self._over_time(statistic) for statistic in over_time}

    def _run_period(
        self, questions: Sequence[Question], k: int, observer: Observer | None
    ) -> tuple[StudyRecord, Results]:
        study = self._study_of(self.periods[k])
        try:
            study.run(questions, observer)
        except StudyError as error:
            raise self._at(k, error) from None
        return study.record, {question.statistics()[0]: _outcome(study, question) for question in questions}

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
            return result.noting(
                f"over the solved samples; {self.record.failed:,} of {self.record.samples:,} have no solution"
            )
        return result


def _outcome(study: Study, question: Question) -> Result | StudyError:
    try:
        return study.answer(question)[0]
    except StudyError as error:
        return error
