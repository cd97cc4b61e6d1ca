"""The one interpreter behind scripts, the prompt and the Python interface. It shows nothing itself."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from ..compiler.compiler import Compiler
from ..compiler.plan import PlannedStudy, Query, Request, Step
from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, InputError
from ..dsl.source import Span
from ..engine.errors import StudyError
from ..engine.parallel.workers import Workers
from ..engine.studies.head_start import give_head_start
from ..engine.studies.study import Observer
from .answers import Answer, answer_to, as_table, verdict_of
from .export import write_csv
from .series import as_series
from .status import ASSERT_FAILED, BAD_INPUT, DONE, NOT_COMPUTED

SAMPLE_MEMORY = 512 * 2**20  # for a session that may be asked more

Watcher = Callable[[PlannedStudy], AbstractContextManager[Observer | None]]
"""Gives an observer of a study's progress for as long as it computes."""


@dataclass(frozen=True)
class StudyRan:
    planned: PlannedStudy


@dataclass(frozen=True)
class Answered:
    request: Request
    answers: tuple[Answer, ...]


@dataclass(frozen=True)
class Unanswered:
    """The request, or its study, could not be computed. A diagnostic has said why."""

    request: Request
    reason: str


@dataclass(frozen=True)
class Trouble:
    """A warning, or an error with the exit status that it causes."""

    diagnostic: Diagnostic
    status: int = DONE


Event = StudyRan | Answered | Unanswered | Trouble


def status_of(events: Sequence[Event]) -> int:
    return max((event.status for event in events if isinstance(event, Trouble)), default=DONE)


class Interpreter:
    def __init__(
        self,
        libraries: Mapping[str, Path] | None = None,
        overrides: Mapping[str, tree.Expression] | None = None,
        watcher: Watcher = lambda _: nullcontext(),
        sample_memory: int = 0,
        workers: Workers | None = None,
    ) -> None:
        """`sample_memory` is how many bytes the study last asked may spend on keeping solutions for later questions."""
        self.compiler = Compiler(libraries, overrides)
        self._watcher = watcher
        self._workers = workers or Workers(1)
        self._sample_memory = sample_memory
        self._keeping: PlannedStudy | None = None
        self._outcomes: dict[PlannedStudy, str | None] = {}  # of each study that was run: why it failed, if it did

    def has_run(self, planned: PlannedStudy) -> bool:
        return planned in self._outcomes

    def execute(self, steps: Sequence[Step], more_may_follow: bool = False) -> Iterator[Event]:
        """Carry out checked steps in order. A study that fails spoils only its own questions.

        With `more_may_follow`, a study whose length depends on its questions waits until it has one.
        """
        self._workers.try_again()
        for step in steps:
            if isinstance(step, Request):
                yield from self._request(step)
            elif step.questions or not (more_may_follow and step.study and step.study.needs_questions):
                yield from self._run(step)
            while self._workers.warnings:
                problem = self._workers.warnings.pop(0)
                yield Trouble(Diagnostic(step.span, problem.message, problem.hint, "warning"))

    def _keep_samples_of(self, planned: PlannedStudy) -> None:
        if self._keeping is not planned:
            for each, memory in ((self._keeping, 0), (planned, self._sample_memory)):
                if each and each.study:
                    each.study.keep_samples(memory)
            self._keeping = planned

    def _run(self, planned: PlannedStudy) -> Iterator[Event]:
        study = planned.study
        assert study is not None
        self._keep_samples_of(planned)
        try:
            with self._workers.in_use():
                give_head_start(study)
                with self._watcher(planned) as observer:
                    study.run(planned.questions, observer)
        except (StudyError, MemoryError) as error:
            failure = _not_computed(planned.span, error, f"study `{planned.name}`: ")
            self._outcomes[planned] = failure.diagnostic.message
            yield failure
            return
        self._outcomes[planned] = None
        yield StudyRan(planned)
        for problem in study.record.warnings:
            yield Trouble(Diagnostic(planned.span, problem.message, problem.hint, "warning"))

    def _request(self, request: Request) -> Iterator[Event]:
        for planned in (query.study for query in request.queries if query.study):
            if planned not in self._outcomes:
                yield from self._run(planned)
            if (reason := self._outcomes[planned]) is not None:
                yield Unanswered(request, reason)
                return
        try:
            answers = tuple(self._answer(query) for query in request.queries)
            answers = as_series(answers) if request.verb == "plot" else answers
            if request.destination is not None:
                _write(request, answers)
        except (StudyError, MemoryError) as error:
            failure = _not_computed(request.queries[0].span, error)
            yield from (failure, Unanswered(request, failure.diagnostic.message))
            return
        except InputError as error:
            yield from (Trouble(diagnostic, BAD_INPUT) for diagnostic in error.diagnostics)
            yield Unanswered(request, str(error))
            return
        yield Answered(request, answers)
        if request.verb == "assert":
            for diagnostic in verdict_of(answers[0]):
                yield Trouble(diagnostic, ASSERT_FAILED if diagnostic.severity == "error" else DONE)

    def _answer(self, query: Query) -> Answer:
        if query.study is None:
            return answer_to(query, None)
        self._keep_samples_of(query.study)
        with self._watcher(query.study) as observer, self._workers.in_use():
            return answer_to(query, observer)


def _not_computed(span: Span, error: StudyError | MemoryError, prefix: str = "") -> Trouble:
    if isinstance(error, MemoryError):
        error = StudyError("there is not enough memory", "ask about fewer elements at a time")
    return Trouble(Diagnostic(span, prefix + error.message, error.hint), NOT_COMPUTED)


def _write(request: Request, answers: tuple[Answer, ...]) -> None:
    assert request.destination is not None
    if request.verb == "plot":
        from .pictures.files import write_picture  # late: matplotlib is slow to load

        write_picture(answers, request.destination, request.span)
    else:
        write_csv(as_table(answers[0]), request.destination, request.span)
