"""Who computes the studies of a session. Outside `Workers.in_use`, and within a piece, it is this process alone."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from ..errors import Problem, StudyError
from .dispatch import Dispatch
from .pieces import Crew, Heartbeat, Job, Pace
from .threads import one_thread

if TYPE_CHECKING:
    from .cluster import Cluster

_current: "ContextVar[Workers | None]" = ContextVar("workers", default=None)


class Workers:
    def __init__(self, count: int | None = None, address: str | None = None) -> None:
        """With no `count`, every core of this machine works, or of the cluster whose scheduler is at `address`."""
        self.count, self.address = count, address
        self.warnings: list[Problem] = []  # for the caller to show and clear
        self._cluster: Cluster | None = None
        self._refusal: StudyError | None = None

    def try_again(self) -> None:
        """Until this is called, a cluster that could not be used is not waited for a second time."""
        self._refusal = None

    def _connect(self, address: str) -> None:
        from .cluster import Cluster  # late: Dask is slow to load, and optional

        if self._refusal:
            raise self._refusal
        try:
            self._cluster = Cluster(address, self.warnings)
        except StudyError as error:
            self._refusal = error
            raise

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Raises `StudyError` if the cluster cannot be used."""
        if self.address is not None and not (self._cluster and self._cluster.is_connected):
            self._connect(self.address)
        try:
            with one_thread(), _using(self):
                yield
        except KeyboardInterrupt:
            from .processes import stop_idle

            stop_idle()
            raise

    def crew(self, job: Job) -> Crew:
        if self._cluster:
            return self._cluster.crew(job, self.count)
        from .processes import LocalCrew

        return LocalCrew(job, self.count, self.warnings)

    def capacity(self) -> int:
        """How many pieces can be computed at once."""
        from .cores import usable_cores

        return self.count or (self._cluster.threads() if self._cluster else usable_cores())


@contextmanager
def _using(workers: Workers | None) -> Iterator[None]:
    token = _current.set(workers)
    try:
        yield
    finally:
        _current.reset(token)


def capacity() -> int:
    workers = _current.get()
    return workers.capacity() if workers else 1


def start_early(seconds: float, warm_up: Callable[[], None]) -> None:
    """Have the local workers ready that so much work will need. Each new one calls `warm_up`."""
    workers = _current.get()
    if workers and workers.address is None and workers.count != 1:
        from .processes import start_idle

        start_idle(workers.count, seconds, warm_up)


def in_order(job: Job, pieces: Iterator[Any], pace: Pace) -> Generator[Any, None, None]:
    """The result of each piece. Close it to stop early."""
    workers = _current.get()
    if workers is None or (workers.count == 1 and workers.address is None):
        for piece in pieces:
            yield job(piece, pace)
        return

    def alone(piece: Any, heartbeat: Heartbeat) -> Any:
        with _using(None):
            return job(piece, heartbeat)

    yield from Dispatch(alone, pieces, workers.crew(job), pace).results()
