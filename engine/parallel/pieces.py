"""Pieces of work, and what is asked of those who compute them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from ..errors import StudyError

Heartbeat = Callable[[], None]
"""Called between steps of slow work. It may show progress, or end the work by raising."""

Job = Callable[[Any, Heartbeat], Any]
"""Computes a piece. It is pickled to each worker once, and its result must not depend on the pieces before."""


class Pace(Protocol):
    """A heartbeat that knows how the whole work is getting on."""

    def __call__(self) -> None: ...

    def seconds_left(self) -> float:
        """At the rate so far; 0 while that is unknown."""


@dataclass(frozen=True)
class Outcome:
    """An error waits for its turn like a result, for the study may stop before it."""

    result: Any = None
    error: StudyError | MemoryError | None = None


def outcome_of(job: Job, piece: Any, heartbeat: Heartbeat) -> Outcome:
    try:
        return Outcome(job(piece, heartbeat))
    except (StudyError, MemoryError) as error:
        return Outcome(error=error)


class Crew(Protocol):
    """The workers of one job. Pieces are known by their numbers."""

    @property
    def size(self) -> int: ...

    @property
    def needs_help(self) -> bool:
        """Whether the calling process should compute pieces too."""

    def recruit(self, seconds_left: float) -> None:
        """Take on the workers that are worth having. It is called often."""

    def has_room(self) -> bool: ...

    def submit(self, number: int, piece: Any) -> None: ...

    def withdraw(self, number: int) -> None:
        """The piece is no longer needed."""

    def collect(self, seconds: float) -> list[tuple[int, Outcome | None]]:
        """Wait at most so long for news. A piece with no outcome was lost, and must be given out again."""

    def dismiss(self) -> None: ...
