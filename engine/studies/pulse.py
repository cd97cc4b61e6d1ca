"""Progress reports that keep coming while one piece of work takes long."""

import time

from .study import Observer, Progress

_SETTLING_SECONDS = 0.1  # before this, set-up is most of the time, and the rate means nothing


class Pulse:
    """Tells the observer of progress. Called as a heartbeat, it repeats the last report."""

    def __init__(self, observer: Observer | None, progress: Progress) -> None:
        self._observer, self._progress = observer, progress
        self._began = self._told = time.monotonic()

    def report(self, progress: Progress) -> None:
        self._progress, self._told = progress, time.monotonic()
        if self._observer:
            self._observer(progress)

    def __call__(self) -> None:
        if time.monotonic() - self._told > 0.1:
            self.report(self._progress)

    def seconds_left(self) -> float:
        seconds, progress = time.monotonic() - self._began, self._progress
        if seconds < _SETTLING_SECONDS or not progress.done:
            return 0.0
        return seconds * (progress.expected - progress.done) / progress.done
