"""The interface behind which every method stands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from .. import clock
from ..arrays import Flags, Floats
from ..errors import Problem, StudyError, listing
from ..model.attributes import Record
from ..model.grid import Grid
from ..questions.combine import evaluate
from ..questions.estimate import Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from .indices import Indices


@dataclass(frozen=True)
class Progress:
    done: int
    expected: int
    precision: float | None  # the precision reached so far, if the study has questions


Observer = Callable[[Progress], None]


@dataclass
class StudyRecord:
    """How a study went. What does not apply to its method is None."""

    samples: int | None = None
    failed: int | None = None
    seed: int | None = None
    newton: int | None = None  # the samples that needed full Newton
    states: int | None = None  # enumerated
    sampling: str | None = None  # how the samples were drawn
    effective_samples: float | None = None  # under importance sampling, (sum of weights)^2 / (sum of their squares)
    pilot: int | None = None  # the solutions spent on aiming, which are no samples
    failed_chance: float | None = None  # the probability of no solution, if the samples are weighted
    seconds: float = 0.0
    warnings: list[Problem] = field(default_factory=list)

    @property
    def failed_share(self) -> float:
        return (self.failed or 0) / (self.samples or 1) if self.failed_chance is None else self.failed_chance


def sum_records(records: Mapping[str, StudyRecord], noun: str) -> StudyRecord:
    """The record of a study made of labelled parts. Warnings of one kind are given once, with the parts' labels."""
    first = next(iter(records.values()))
    total = StudyRecord(seed=first.seed, sampling=first.sampling)
    for name in ("samples", "failed", "newton", "states", "effective_samples", "pilot"):
        if getattr(first, name) is not None:
            setattr(total, name, sum(getattr(record, name) or 0 for record in records.values()))
    if any(record.failed_chance is not None for record in records.values()):
        total.failed_chance = sum(record.failed_share for record in records.values()) / len(records)
    alike: dict[str, list[tuple[str, Problem]]] = {}
    for label, record in records.items():
        for warning in record.warnings:
            alike.setdefault(warning.hint or warning.message[:30], []).append((label, warning))
    for (label, warning), *others in alike.values():
        likewise = f"; likewise at {noun} {listing([each for each, _ in others])}" if others else ""
        total.warnings.append(replace(warning, message=f"at {noun} {label}, {warning.message}{likewise}"))
    return total


class Study(ABC):
    """One method, set to one grid. Creating it checks the two against each other and solves nothing."""

    method: ClassVar[str]
    help: ClassVar[str]
    Options: ClassVar[type[Record]]
    has_one_solution: ClassVar[bool] = False  # a quantity is then a plain number
    has_samples: bool = True
    has_quantities: ClassVar[bool] = True  # it can be asked for those of a load flow
    indices: ClassVar[Indices] = {}
    takes_profile: ClassVar[bool] = False  # the constructor takes a `LoadProfile` as its third argument
    integrates_slices: ClassVar[bool] = False  # it takes a duration curve exactly, rather than slice by slice
    findings: ClassVar[tuple[str, ...]] = ("record", "_results")  # what a run leaves, and a worker must send back
    note: str | None = None  # to stand beside every answer

    def __init__(self, grid: Grid, options: Record) -> None:
        self.grid = grid
        self.options = options
        self.warnings: list[Problem] = []  # about the model, known before the study runs
        self.record = StudyRecord()
        self._results: dict[Statistic, Result | StudyError] = {}

    @abstractmethod
    def check(self, quantity: Quantity) -> Problem | None:
        """Why the study cannot give a quantity; or, if the problem is not fatal, what to say beside the answer."""

    def check_statistic(self, statistic: Statistic) -> Problem | None:
        """The same as `check`, for a whole statistic. A fatal problem names a method that can give it."""
        return None

    @abstractmethod
    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        """Compute the statistics of these questions. A later call must see the very same samples as the first."""

    @abstractmethod
    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        """Chunks of the raw values `[row, sample]`, NaN where they are unknown, and which samples have a solution."""

    def weights(self) -> Iterator[Floats] | None:
        """Those of the chunks of `samples`, if they are not all 1. The mean of weight times value is the true mean."""
        return None

    @property
    def needs_questions(self) -> bool:
        """Whether the questions of the first run decide how long it goes on, or where its samples fall."""
        return False

    def keep_samples(self, memory: int) -> None:  # noqa: B027
        """Spend up to this many bytes on making later questions quicker."""

    def load(self) -> None:  # noqa: B027
        """Do the start-up that is no part of the study's own time, such as loading compiled code."""

    def run(self, questions: Sequence[Question], observer: Observer | None = None) -> None:
        """Compute in one pass what the questions need. Raises `StudyError` if the study as a whole fails."""
        self.load()
        began = clock.now()
        try:
            self._results.update(self._run(questions, observer))
        finally:
            self.record.seconds += clock.now() - began

    def answer(self, question: Question, observer: Observer | None = None) -> list[Result]:
        if any(statistic not in self._results for statistic in question.statistics()):
            self.run([question], observer)
        began = clock.now()
        results = [evaluate(column, self._results) for column in question.columns]
        self.record.seconds += clock.now() - began
        return results
