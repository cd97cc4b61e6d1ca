"""One study, repeated for several values of a parameter."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..arrays import Flags, Floats
from ..errors import Problem, StudyError
from ..questions.estimate import Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from .parts import run_parts
from .study import Observer, Study, sum_records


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
        parts = [(f"{self.parameter} {label}", *member) for label, member in self.members.items()]
        for (_, study, _), findings in zip(parts, run_parts(_run_member, parts, observer), strict=True):
            vars(study).update(findings)
        records = {label: study.record for label, (study, _) in self.members.items()}
        self.record = replace(sum_records(records, self.parameter), seconds=self.record.seconds)
        return {}


def _run_member(member: tuple[str, Study, Sequence[Question]], observer: Observer | None) -> dict[str, Any]:
    """Gives what the study has found, for it may be a worker's copy."""
    name, study, questions = member
    try:
        study.run(questions, observer)
    except StudyError as error:
        raise StudyError(f"at {name}, {error.message}", error.hint) from None
    return {name: vars(study)[name] for name in study.findings}
