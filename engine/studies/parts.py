"""Run a study that is made of others: the periods of a profile, or the values of a sweep.

A part's answer is the same wherever it is computed, so the clock may decide how the parts are shared out.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

from ..parallel.pieces import Heartbeat
from ..parallel.workers import capacity, in_order
from .pulse import Pulse
from .study import Observer, Progress

Part = TypeVar("Part")
Found = TypeVar("Found")

_LONG_PART_SECONDS = 1.0
_PIECE_SECONDS = 0.1
_PIECES_PER_WORKER = 4


def run_parts(
    run: Callable[[Part, Observer | None], Found], parts: Sequence[Part], observer: Observer | None
) -> Iterator[Found]:
    """What `run` gives for each part. It and the parts are pickled if they go to workers."""
    pulse, marks = Pulse(observer, Progress(0, len(parts), None)), set[int]()
    size, began = 1, time.monotonic()

    def observe(done: int, progress: Progress) -> None:
        nonlocal size
        size = progress.expected
        if not done:
            marks.add(progress.done)
        pulse.report(Progress(done * size + progress.done, len(parts) * size, None))

    yield run(parts[0], partial(observe, 0))
    seconds, workers = time.monotonic() - began, capacity()
    # A long part that came in many runs keeps all the workers busy by itself.
    if workers == 1 or (seconds > _LONG_PART_SECONDS and len(marks) > _PIECES_PER_WORKER * workers):
        for done in range(1, len(parts)):
            yield run(parts[done], partial(observe, done))
            pulse.report(Progress((done + 1) * size, len(parts) * size, None))
        return
    done = 1
    pulse.report(Progress(size, len(parts) * size, None))

    def pieces() -> Iterator[Sequence[Part]]:
        first = 1
        while first < len(parts):
            # The first part paid for set-up, so the rate since may be far better.
            each = min(seconds, workers * (time.monotonic() - began) / done)
            step = min(int(_PIECE_SECONDS / max(each, 1e-4)), (len(parts) - first) // (_PIECES_PER_WORKER * workers))
            yield parts[first : first + max(step, 1)]
            first += max(step, 1)

    with closing(in_order(partial(_run_each, run), pieces(), pulse)) as results:
        for found in results:
            yield from found
            done += len(found)
            pulse.report(Progress(done * size, len(parts) * size, None))


def _run_each(run: Callable[[Part, Observer], Found], parts: Sequence[Part], heartbeat: Heartbeat) -> list[Found]:
    found = []
    for part in parts:
        found.append(run(part, lambda _: heartbeat()))
        heartbeat()
    return found
