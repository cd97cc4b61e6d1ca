"""Take samples until there are as many as were asked for, or until the answers are as precise."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..errors import Problem
from ..parallel.runs import AnySummary, Summarise, merge_runs, runs_of
from .pulse import Pulse
from .study import Observer, Progress

FEWEST_SAMPLES_FOR_PRECISION = 1000  # an error estimated from fewer may be small by luck

Look = Callable[[int], tuple[float, bool]]
"""From the number of samples so far: the precision reached, and whether that figure can be trusted."""


class Taken(NamedTuple):
    samples: int
    warnings: list[Problem]


def take_samples(
    summarise: Summarise[AnySummary, range],
    total: AnySummary,
    chunk: int,
    most: int,
    target: float | None,
    look: Look | None,
    observer: Observer | None,
) -> Taken:
    """Add samples to `total`, in chunks of this size. With no `target`, a `look` only serves to show progress."""
    pulse = Pulse(observer, Progress(0, most, None))
    done, reached, looked_at, next_look = 0, None, 0, FEWEST_SAMPLES_FOR_PRECISION
    with closing(merge_runs(summarise, total, runs_of(most, chunk), pulse)) as merged:
        for _, run in zip(merged, runs_of(most, chunk), strict=True):
            done = run.stop
            if look and (done >= next_look or done == most) and (target or (observer and done < most)):
                reached, is_trusted = look(done)
                looked_at, next_look = done, int(done * (1.05 if target else 4))
                if target and reached <= target and is_trusted:
                    break
            # The error falls with the square root of the number of samples.
            needed = looked_at * max((reached / target) ** 2, 1.05) if target and reached else most
            now = reached and reached * (looked_at / done) ** 0.5
            pulse.report(Progress(done, int(min(max(needed, done), most)), now))
    return Taken(done, shortfall(target, reached, f"{done:,} samples") if target and reached is not None else [])


def shortfall(target: float, reached: float, after: str) -> list[Problem]:
    if reached <= target:
        return []
    how = f"the precision is {100 * reached:.3g} %" if np.isfinite(reached) else "a value is still 0"
    message = f"a precision of {100 * target:.3g} % was not reached: after {after} {how}"
    return [Problem(message, "allow more with `samples`", fatal=False)]
