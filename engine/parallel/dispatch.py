"""Give pieces out to a crew, and hand their results back in order."""

import heapq
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Final

from .pieces import Crew, Job, Outcome, Pace, outcome_of

NOT_YET: Final = object()
"""In place of a piece that cannot be made until more results have been taken."""

_END: Final = object()
_AHEAD = 3  # pieces for each worker; it bounds the memory of results that wait for their turn
_POLL_SECONDS = 0.1


class _OvertakenError(Exception):
    """A worker has finished the piece that is being computed here."""


class Dispatch:
    def __init__(self, job: Job, pieces: Iterator[Any], crew: Crew, pace: Pace) -> None:
        self._job, self._pieces, self._crew, self._pace = job, pieces, crew, pace
        self._made = self._turn = 0
        self._has_ended = False
        self._open: dict[int, Any] = {}  # the pieces that have no outcome yet
        self._lost: list[int] = []  # a heap of those among them that nobody has
        self._finished: dict[int, Outcome] = {}

    def results(self) -> Iterator[Any]:
        try:
            while not (self._has_ended and self._turn == self._made):
                self._crew.recruit(self._pace.seconds_left())
                self._tend(0)
                if self._turn in self._finished:
                    self._turn += 1
                    yield _result(self._finished.pop(self._turn - 1))
                elif self._crew.needs_help:
                    self._help()
                elif not (self._has_ended and self._turn == self._made):
                    self._tend(_POLL_SECONDS)
                    self._pace()
        finally:
            self._crew.dismiss()

    def _take(self) -> int | None:
        """The number of a piece that nobody has."""
        while self._lost:
            if (number := heapq.heappop(self._lost)) in self._open:
                return number
        if self._has_ended or self._made - self._turn >= _AHEAD * (self._crew.size + 1):
            return None
        piece = next(self._pieces, _END)
        self._has_ended = piece is _END
        if piece is _END or piece is NOT_YET:
            return None
        self._open[self._made] = piece
        self._made += 1
        return self._made - 1

    def _tend(self, seconds: float) -> None:
        for number, outcome in self._crew.collect(seconds):
            if outcome is None:
                heapq.heappush(self._lost, number)
            else:
                self._finish(number, outcome)
        while self._crew.has_room() and (taken := self._take()) is not None:
            self._crew.submit(taken, self._open[taken])

    def _finish(self, number: int, outcome: Outcome) -> None:
        if number in self._open:
            del self._open[number]
            self._finished[number] = outcome
            self._crew.withdraw(number)

    def _help(self) -> None:
        """Compute a piece here. With none left, race a worker for one: a slow or stuck worker then holds nothing up."""
        number = self._take()
        if number is None and not self._open:
            return
        if number is None:
            number = max(self._open) if self._has_ended else min(self._open)
        with suppress(_OvertakenError):
            self._finish(number, outcome_of(self._job, self._open[number], self._heartbeat(number)))

    def _heartbeat(self, number: int) -> Callable[[], None]:
        def beat() -> None:
            self._pace()
            self._tend(0)
            if number not in self._open:
                raise _OvertakenError

        return beat


def _result(outcome: Outcome) -> Any:
    if outcome.error is not None:
        raise outcome.error
    return outcome.result
