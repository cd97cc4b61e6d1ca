"""Workers on a Dask cluster.

The pickled job is the result of a task of its own. It therefore leaves this process once, the scheduler can make it
again if its holders die, and it is dropped when this process lets go of it or ends.
"""

import asyncio
import logging
import os
import pickle
import sys
import threading
import time
import uuid
import warnings
import weakref
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import distributed

from ..errors import Problem, StudyError, listing
from .identity import library_versions, source_digest
from .pieces import Job, Outcome

_CONNECT_SECONDS, _WORKER_SECONDS = 10.0, 60.0
_GRACE_SECONDS = 1.0  # for Dask to say why it gave up
_CENSUS_SECONDS = 1.0
_PIECES_IN_HAND = 3  # for each thread, to cover the way to the scheduler and back
_MOST_LOSSES = 3  # of one piece, each after the scheduler's own retries
_SAME_INSTALL = "install the same gridrisk on every worker, and start them again"


def _patience(usual: float) -> float:
    text = os.environ.get("GRIDRISK_CLUSTER_TIMEOUT") or str(usual)
    with suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise StudyError(f"GRIDRISK_CLUSTER_TIMEOUT must be a positive number of seconds, not `{text}`")


def _portable_functions() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Nested functions are pickled by value, so they run where gridrisk is missing or is another version."""
    package = __name__.rpartition(".")[0]
    root = package.partition(".")[0]
    version, digest = sys.modules[root].__version__, source_digest()

    def inspect() -> tuple[str | None, dict[str, str]]:
        """What is wrong with a worker, and the versions of its libraries."""
        from importlib import import_module

        try:
            if (theirs := import_module(root).__version__) != version:
                return f"has gridrisk {theirs}, and this is gridrisk {version}", {}
            identity = import_module(f"{package}.identity")
            if identity.source_digest() != digest:
                return f"has another build of gridrisk version {version}: its source differs", {}
            return None, identity.library_versions()
        except ImportError as error:
            return f"cannot load gridrisk {version}: {error}", {}

    def piece(key: str, job: bytes, data: bytes) -> Any:
        """Checks for itself, for the scheduler may move it to a worker that has only just joined."""
        from importlib import import_module

        return inspect()[0] or import_module(f"{package}.remote").compute(key, job, data)

    return inspect, piece


class Cluster:
    """A connection to a scheduler. Creating it raises `StudyError` if that fails, or a worker is unfit."""

    def __init__(self, address: str, problems: list[Problem]) -> None:
        self.address, self.problems = address, problems
        self.inspect, self.piece = _portable_functions()
        self._inspected: set[str] = set()
        self._seconds = _patience(_CONNECT_SECONDS)
        try:
            self.client = _connect(address, self._seconds)
        except Exception as error:  # what answers at a wrong address can cause any
            cause = error.__cause__ or error
            why = f"no answer in {self._seconds:g} s" if isinstance(cause, TimeoutError) else _brief(cause)
            hint = "start one with `dask scheduler`, and give the address that it prints"
            raise StudyError(f"cannot reach a Dask scheduler at {address}: {why}", hint) from None
        self._close = weakref.finalize(self, _close, self.client)
        try:
            self.census()
        except StudyError:
            self._close()
            raise

    @property
    def is_connected(self) -> bool:
        return bool(self.client.status == "running")

    def lost(self) -> StudyError:
        self._close()
        return StudyError(f"the connection to the Dask scheduler at {self.address} was lost")

    @contextmanager
    def talking(self) -> Iterator[None]:
        if not self.is_connected:
            raise self.lost()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or not self.is_connected:
                raise self.lost() from None
            raise

    def census(self) -> dict[str, int]:
        """The threads of each worker. One that is new is inspected."""
        with self.talking():
            threads: dict[str, int] = self.client.nthreads(callback_timeout=self._seconds)
        if new := sorted(threads.keys() - self._inspected):
            # One that dies or is busy meanwhile is left to the check that each piece makes.
            with suppress(OSError):
                found = self.client.run(self.inspect, workers=new, on_error="return", callback_timeout=self._seconds)
                for worker, report in found.items():
                    self._judge(worker, report)
            self._inspected.update(new)
        return threads

    def _judge(self, worker: str, report: tuple[str | None, dict[str, str]] | Exception) -> None:
        if isinstance(report, OSError):
            return
        if isinstance(report, Exception):
            hint = "the scheduler and its workers need the same versions of Python and Dask as this process"
            raise StudyError(f"the cluster's worker {worker} cannot run gridrisk: {_brief(report)}", hint)
        fault, versions = report
        if fault:
            raise StudyError(f"the cluster's worker {worker} {fault}", _SAME_INSTALL)
        ours = library_versions()
        if others := [
            f"{name} {theirs} (here {ours[name]})" for name, theirs in versions.items() if theirs != ours[name]
        ]:
            warning = Problem(f"a worker has {listing(others)}, so the last digits may differ", fatal=False)
            self.problems += [warning] * (warning not in self.problems)

    def threads(self) -> int:
        return max(sum(self.census().values()), 1)

    def crew(self, job: Job, count: int | None) -> "ClusterCrew":
        return ClusterCrew(self, job, count)


def _connect(address: str, seconds: float) -> Any:
    """Dask's own timeout leaves out the handshake, for which it would wait for ever at a port that stays silent."""
    # Its logs and warnings would repeat, with tracebacks, what the messages here say.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
    client: Future[Any] = Future()

    def connect() -> None:
        try:
            client.set_result(distributed.Client(address, timeout=seconds, set_as_default=False))
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=connect, name="gridrisk connecting", daemon=True).start()
    return client.result(seconds + _GRACE_SECONDS)


def _close(client: Any) -> None:
    if client.asynchronous:  # the garbage collector has struck on the client's own thread, which cannot wait for itself
        threading.Thread(target=_close, args=(client,), daemon=True).start()
        return
    with suppress(Exception):  # there is nothing more to lose
        client.close(timeout=2)


def _brief(error: BaseException) -> str:
    text = str(error).strip().rpartition("\n")[2]
    return "the connection was refused" if "ConnectionRefusedError" in text else text or type(error).__name__


class ClusterCrew:
    needs_help = False

    def __init__(self, cluster: Cluster, job: Job, count: int | None) -> None:
        self._cluster, self._job, self._count = cluster, job, count
        self._key = f"gridrisk-{uuid.uuid4().hex}"
        self._sent: Any = None  # the job's future
        self._threads: dict[str, int] = {}
        self._counted_at, self._staffed_at = -_CENSUS_SECONDS, time.monotonic()
        self._out: dict[int, tuple[str, Any, Any]] = {}  # each piece's worker, its future, and the wait for that
        self._load: Counter[str] = Counter()
        self._losses: Counter[int] = Counter()
        self._news: SimpleQueue[tuple[int, Any]] = SimpleQueue()

    @property
    def size(self) -> int:
        return min(sum(self._threads.values()), self._count or sys.maxsize)

    def recruit(self, seconds_left: float) -> None:
        now = time.monotonic()
        if now - self._counted_at < _CENSUS_SECONDS:
            return
        self._threads, self._counted_at = {}, now
        for worker, threads in self._cluster.census().items():
            if self.size < (self._count or sys.maxsize):
                self._threads[worker] = min(threads, (self._count or threads + self.size) - self.size)
        if self._threads:
            self._staffed_at = now
        elif now - self._staffed_at > (patience := _patience(_WORKER_SECONDS)):
            address = self._cluster.address
            hint = f"start some with `dask worker {address}`; GRIDRISK_CLUSTER_TIMEOUT sets the seconds to wait"
            raise StudyError(f"the cluster at {address} has had no worker for {patience:g} s", hint)

    def has_room(self) -> bool:
        # With no worker yet, one piece goes out all the same: a study with none must not wait, and demand is what
        # makes an adaptive cluster grow.
        return len(self._out) < max(_PIECES_IN_HAND * self.size, 1)

    def submit(self, number: int, piece: Any) -> None:
        cluster, client = self._cluster, self._cluster.client
        # Left to itself, the scheduler would crowd the pieces on the workers that hold the job already.
        worker = min(self._threads, key=lambda each: self._load[each] / self._threads[each], default="")
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        with cluster.talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if self._sent is None:
                job = zlib.compress(pickle.dumps(self._job, pickle.HIGHEST_PROTOCOL), 1)
                self._sent = client.submit(bytes, job, key=f"gridrisk-model-{uuid.uuid4().hex}")
            data, key = pickle.dumps(piece, pickle.HIGHEST_PROTOCOL), f"gridrisk-piece-{uuid.uuid4().hex}"
            future = client.submit(cluster.piece, self._key, self._sent, data, key=key, priority=-number, **place)
            wait = asyncio.run_coroutine_threadsafe(self._fetch(number, future), client.loop.asyncio_loop)
        self._out[number] = worker, future, wait
        self._load[worker] += 1

    async def _fetch(self, number: int, future: Any) -> None:
        """On the client's own thread, where a result that was lost and is being computed again blocks nothing."""
        try:
            self._news.put((number, await future))
        except Exception as error:
            self._news.put((number, error))

    def withdraw(self, number: int) -> None:
        if number in self._out:
            worker, future, wait = self._out.pop(number)
            self._load[worker] -= 1
            wait.cancel()
            future.release()

    def collect(self, seconds: float) -> list[tuple[int, Outcome | None]]:
        found: list[tuple[int, Outcome | None]] = []
        with suppress(Empty):
            while True:
                number, answer = self._news.get(timeout=0 if found else seconds)
                self.withdraw(number)
                found.append((number, self._outcome(number, answer)))
        if not self._cluster.is_connected:
            raise self._cluster.lost()
        return found

    def _outcome(self, number: int, answer: bytes | str | Exception) -> Outcome | None:
        if isinstance(answer, str):
            raise StudyError(f"a worker of the cluster {answer}", _SAME_INSTALL)
        if not isinstance(answer, Exception):
            outcome: Outcome = pickle.loads(answer)
            return outcome
        self._cluster.census()  # which fails if the scheduler is the cause
        if not isinstance(answer, distributed.KilledWorker):
            raise StudyError(f"a worker of the cluster failed: {type(answer).__name__}: {_brief(answer)}")
        self._losses[number] += 1
        if self._losses[number] >= _MOST_LOSSES:
            raise StudyError("workers of the cluster keep dying on one piece of the study", "give them more memory")
        if self._sent is not None and self._sent.status == "error":
            self._sent = None
        return None

    def dismiss(self) -> None:
        for number in list(self._out):
            self.withdraw(number)
        if self._sent is not None:
            self._sent.release()
