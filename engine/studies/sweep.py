"""One study, repeated for several values of a parameter."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ..arrays import Flags, Floats
from ..errors import Problem, StudyError
from ..questions.estimate import Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from .study import Observer, Study, report_part, sum_records


class Sweep(Study):
    """Questions go to the members, as each may read the parameter too. This runs them, and sums up how they went."""

    def __init__(self, parameter: str, members: Mapping[str, tuple[Study, Sequence[Question]]]) -> None:
        """`members` holds, by the parameter's value, each study and the questions that will be put to it."""
        first = next(iter(members.values()))[0]
        super().__init__(first.grid, first.options)
        self.parameter, self.members = parameter, members
        self.method = first.method  # type: ignore[misc]

    def check(self, quantity: Quantity) -> Problem | None:
        return None

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        raise StudyError("a sweep gives no raw samples")

    def load(self) -> None:
        for study, _ in self.members.values():
            study.load()

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        for done, (label, (study, own)) in enumerate(self.members.items()):
            try:
                study.run(own, partial(report_part, observer, done, len(self.members)) if observer else None)
            except StudyError as error:
                raise StudyError(f"at {self.parameter} {label}, {error.message}", error.hint) from None
        records = {label: study.record for label, (study, _) in self.members.items()}
        self.record = replace(sum_records(records, self.parameter), seconds=self.record.seconds)
        return {}
