"""What the engine has to say about a model or a study. The compiler adds the place in the source."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """A fault or a doubt, with the element or the correlation that it concerns, if any."""

    message: str
    hint: str | None = None
    element: tuple[str, str] | None = None  # family and name
    attribute: str | None = None
    correlation: int | None = None  # index into Grid.correlations
    fatal: bool = True


class ModelError(Exception):
    """The model, or a part of it, is not valid."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("; ".join(problem.message for problem in problems))
        self.problems = problems


class StudyError(Exception):
    """A valid study, or a question to it, could not be computed."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint


def listing(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    """Join names for a message, so that 500 faulty elements still make one short line."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} {last} {len(names) - most + 1} more"
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def about(names: Sequence[str], message: str, hint: str | None = None, fatal: bool = True) -> list[Problem]:
    """One problem for all the names, which take the place of `{}`; none if there are none."""
    return [Problem(message.format(listing(names)), hint, fatal=fatal)] if names else []


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
