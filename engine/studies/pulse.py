"""Progress reports that keep coming while one piece of work takes long."""

import time

from .study import Observer, Progress


class Pulse:
    """Tells the observer of progress. Called as a heartbeat, it repeats the last report."""

    def __init__(self, observer: Observer | None, progress: Progress) -> None:
        self._observer, self._progress, self._told = observer, progress, time.monotonic()

    def report(self, progress: Progress) -> None:
        self._progress, self._told = progress, time.monotonic()
        if self._observer:
            self._observer(progress)

    def __call__(self) -> None:
        if time.monotonic() - self._told > 0.1:
            self.report(self._progress)
