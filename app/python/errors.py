"""The exceptions and the warning of the Python interface."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...dsl import diagnostics as internal

if TYPE_CHECKING:
    from .session import Session


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning. `str` gives it as the command prints it. One with no place has None for all three."""

    severity: str  # "error" or "warning"
    message: str
    hint: str | None
    file: str | None
    line: int | None
    column: int | None
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


def public(diagnostic: internal.Diagnostic) -> Diagnostic:
    span = diagnostic.span
    file, (line, column) = (span.source.name, span.source.position(span.start)) if span else (None, (None, None))
    return Diagnostic(diagnostic.severity, diagnostic.message, diagnostic.hint, file, line, column, str(diagnostic))


class GridError(Exception):
    """The base of all errors. `session` holds what was computed all the same, if anything ran."""

    def __init__(self, diagnostics: Iterable[Diagnostic], session: "Session | None" = None) -> None:
        self.diagnostics = tuple(diagnostics)
        self.session = session
        super().__init__("\n".join(map(str, self.diagnostics)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.diagnostics,)  # so that it can come back from a worker process


class InputError(GridError):
    """The input is wrong: exit status 2 of the command."""


class StudyError(GridError):
    """A study, or a question to it, could not be computed: exit status 3."""


class AssertFailed(GridError):
    """An `assert` of the script does not hold: exit status 1."""


class GridWarning(UserWarning):
    """A warning about a script or a study, such as samples with no solution."""
