"""Samples in runs, each summarised alone and merged in order.

Where a run begins and ends, and what its summary starts from, depend on its place alone. Every sum is therefore made of
the same terms in the same order, whoever computes the runs and however far ahead they work.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self, TypeVar

Heartbeat = Callable[[], None]
"""Called between pieces of slow work, so that progress can be shown."""

_SHORTEST_RUN = 1024  # samples; a summary holds some 128 numbers for each quantity, and must cost far less than its run
_LONGEST_RUN = 64  # chunks
_GROWTH = 32  # a run is this much shorter than all before it, which bounds what stopping and waiting for it can waste
_FIRST_RENEWAL = 32  # runs


class Summary(Protocol):
    def blank(self) -> Self:
        """One with no samples, but with what this one has learnt about where to look. It must be small."""

    def merge(self, part: Self) -> None:
        """Take in the summary of the next run, which began as a `blank` of this one."""


AnySummary = TypeVar("AnySummary", bound=Summary)
Summarise = Callable[[AnySummary, range, Heartbeat], None]
"""Adds a run of samples to a summary."""


def runs_of(samples: int, chunk: int) -> Iterator[range]:
    """Runs of whole chunks, short at first."""
    first = 0
    while first < samples:
        chunks = max(min(first // (_GROWTH * chunk), _LONGEST_RUN), -(-_SHORTEST_RUN // chunk))
        yield range(first, min(first + chunks * chunk, samples))
        first += chunks * chunk


def _source_of(run: int) -> int:
    """After how many runs the blank for this one is taken: long before it, so that no worker waits."""
    return 1 if run < _FIRST_RENEWAL else 1 << (run // 4).bit_length() - 1


def merge_runs(
    summarise: Summarise[AnySummary], total: AnySummary, runs: Iterable[range], heartbeat: Heartbeat
) -> Iterator[int]:
    """Add the runs to `total`, and give the number of samples in it after each. The first run is the pilot."""
    blanks: dict[int, AnySummary] = {}
    for number, run in enumerate(runs):
        if number:
            part = blanks[_source_of(number)].blank()
            summarise(part, run, heartbeat)
            total.merge(part)
        else:
            summarise(total, run, heartbeat)
        if number & (number + 1) == 0:
            blanks[number + 1] = total.blank()
        yield run.stop
