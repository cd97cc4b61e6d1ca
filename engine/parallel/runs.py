"""Samples in runs, each summarised alone and merged in order.

Where a run begins and ends, and what its summary starts from, depend on its place alone. Every sum is therefore made of
the same terms in the same order, whoever computes the runs and however far ahead they work.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import Any, Protocol, Self, TypeVar

from .dispatch import NOT_YET
from .pieces import Heartbeat as Heartbeat
from .pieces import Pace
from .workers import in_order

_SHORTEST_RUN = 1024  # samples; a summary holds some 128 numbers for each quantity, and must cost far less than its run
_LONGEST_RUN = 64  # chunks
_GROWTH = 32  # a run is this much shorter than all before it, which bounds what stopping and waiting for it can waste


class Summary(Protocol):
    def blank(self) -> Self:
        """One with no samples, but with what this one has learnt about where to look. It must be small."""

    def merge(self, part: Self) -> None:
        """Take in the summary of the next run, which began as a `blank` of this one."""


AnySummary = TypeVar("AnySummary", bound=Summary)
Run = TypeVar("Run")
Summarise = Callable[[AnySummary, Run, Heartbeat], None]
"""Adds a run to a summary. It is pickled to the workers, with the object whose method it is."""


def runs_of(samples: int, chunk: int) -> Iterator[range]:
    """Runs of whole chunks, short at first."""
    first = 0
    while first < samples:
        chunks = max(min(first // (_GROWTH * chunk), _LONGEST_RUN), -(-_SHORTEST_RUN // chunk))
        yield range(first, min(first + chunks * chunk, samples))
        first += chunks * chunk


def _source_of(run: int) -> int:
    """After how many runs the blank for this one is taken: at most half of those before it, to let workers lead."""
    return 1 << max(run.bit_length() - 2, 0)


def merge_runs(
    summarise: Summarise[AnySummary, Run], total: AnySummary, runs: Iterable[Run], pace: Pace
) -> Generator[None, None, None]:
    """Add the runs to `total`, and pause after each. The first is the pilot, and is computed in this process."""
    remaining = iter(runs)
    summarise(total, next(remaining), pace)
    yield
    blanks = {1: total.blank()}

    def pieces() -> Iterator[Any]:
        for number, run in enumerate(remaining, 1):
            while _source_of(number) not in blanks:
                yield NOT_YET
            yield blanks[_source_of(number)], run

    merged = 1
    with closing(in_order(partial(_summary_of, summarise), pieces(), pace)) as parts:
        for part in parts:
            total.merge(part)
            del part  # it may be many MB, which the next one can then use
            merged += 1
            if merged.bit_count() == 1:
                blanks[merged] = total.blank()
            yield


def _summary_of(
    summarise: Summarise[AnySummary, Run], piece: tuple[AnySummary, Run], heartbeat: Heartbeat
) -> AnySummary:
    part = piece[0].blank()
    summarise(part, piece[1], heartbeat)
    return part
