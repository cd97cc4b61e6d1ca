"""Worker processes on this machine.

Each is a fresh interpreter that runs `serving.serve` on pipes of its own. Unlike a worker of `multiprocessing`, it
never imports the user's main script, and its death at any moment, even halfway through an answer, shows as the end of a
pipe and costs only the pieces that it held. Workers outlast their job for a while, because starting one takes a second.
"""

import atexit
import itertools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ..errors import Problem
from .cores import copies_in_memory, usable_cores
from .pieces import Job, Outcome
from .threads import VARIABLES

# The seconds of work that must be left for it to pay: to start workers, to start one more, to use one that is running.
WORTH_STARTING, WORTH_ANOTHER, WORTH_USING = 1.5, 0.5, 0.1
_IDLE_SECONDS = 60
_GROWTH_TO_COME = 4  # of a process that has not loaded its solver yet
_PIECES_IN_HAND = 2  # so that a worker need not wait for its next
_PIPE_BYTES = 2**20
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.serving import serve; serve()"

News = SimpleQueue[tuple["_Process", int | None, Outcome | str | None]]
"""A worker with a ticket and its answer, or with no ticket if it has ended."""

_tickets = itertools.count()


class _Process:
    def __init__(self) -> None:
        self.news: News = SimpleQueue()
        self.held: dict[int, int] = {}  # the numbers of its pieces, by their tickets
        self.has_ended = False
        self.idle_timer: threading.Timer | None = None
        self._outbox: SimpleQueue[tuple[Any, ...] | None] = SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | dict.fromkeys(VARIABLES, "1"),
            # Out of reach of the terminal's Ctrl-C, which is this process's to act on.
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        _running.add(self)
        for work in (self._write, self._read):
            threading.Thread(target=work, name="gridrisk worker", daemon=True).start()

    def send(self, *message: Any) -> None:
        self._outbox.put(message)

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:  # the reader reports a worker's end
            while message := self._outbox.get():
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(Exception), self._process.stdout as pipe:  # an answer that is cut short can raise anything
            _widen(pipe.fileno())
            while True:
                ticket, answer = pickle.load(pipe)
                self.news.put((self, ticket, answer))
                del answer  # it may be many MB
        self.stop()
        self.news.put((self, None, None))

    def stop(self) -> None:
        self.has_ended = True
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)
        _running.discard(self)

    @property
    def fate(self) -> str:
        status = self._process.returncode
        return f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"


def _widen(pipe: int) -> None:
    """Each refill of the pipe costs the reading thread a wait for the interpreter's lock."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


_running: set[_Process] = set()
_idle: list[_Process] = []  # whoever removes a worker from it has that worker


def _borrow() -> _Process | None:
    with suppress(IndexError):
        process = _idle.pop()
        if process.idle_timer:
            process.idle_timer.cancel()
        return process
    return None


def _rest(process: _Process) -> None:
    def retire() -> None:
        with suppress(ValueError):
            _idle.remove(process)
            process.stop()

    process.send("job", None)
    process.idle_timer = threading.Timer(_IDLE_SECONDS, retire)
    process.idle_timer.daemon = True
    process.idle_timer.start()
    _idle.append(process)


def _is_worth_another(seconds: float, running: int) -> bool:
    return seconds >= max(WORTH_STARTING, WORTH_ANOTHER * running)


def start_idle(count: int | None, seconds: float, warm_up: Callable[[], None]) -> None:
    most = count or min(usable_cores(), copies_in_memory() // _GROWTH_TO_COME)
    with suppress(OSError):  # a crew will try again, and report it
        for running in range(len(_idle), most - 1):
            if _is_worth_another(seconds, running):
                process = _Process()
                process.send("call", pickle.dumps(warm_up))
                _rest(process)


def stop_idle() -> None:
    while process := _borrow():
        process.stop()


@atexit.register
def _stop_all() -> None:
    for process in list(_running):
        process.stop()


if hasattr(os, "register_at_fork"):  # a forked copy must leave the original's workers alone
    os.register_at_fork(after_in_child=_running.clear)
    os.register_at_fork(after_in_child=_idle.clear)


class LocalCrew:
    """This process is one of the `count`. It starts at once, and the others join in when they are ready."""

    def __init__(self, job: Job, count: int | None, warnings: list[Problem]) -> None:
        self._job, self._count, self._warnings = job, count, warnings
        self._pickled = b""
        self._processes: list[_Process] = []
        self._vacancies: int | None = None
        self._news: News = SimpleQueue()

    @property
    def size(self) -> int:
        return len(self._processes)

    @property
    def needs_help(self) -> bool:
        return True

    def recruit(self, seconds_left: float) -> None:
        if seconds_left < WORTH_USING:
            return
        if self._vacancies is None:
            self._vacancies = (self._count or min(usable_cores(), copies_in_memory())) - 1
        while self._vacancies:
            process = _borrow()
            if process is None and not _is_worth_another(seconds_left, self.size):
                return
            try:
                self._engage(process or _Process())
            except OSError as error:
                self._vacancies = 0
                self._warn(f"a worker process could not be started ({error.strerror}), so the study took longer")

    def _engage(self, process: _Process) -> None:
        assert self._vacancies
        process.news, process.held = self._news, {}
        if not process.has_ended:
            self._vacancies -= 1
            self._processes.append(process)
            self._pickled = self._pickled or pickle.dumps(self._job, pickle.HIGHEST_PROTOCOL)
            process.send("job", self._pickled)

    def has_room(self) -> bool:
        return any(len(process.held) < _PIECES_IN_HAND for process in self._processes)

    def submit(self, number: int, piece: Any) -> None:
        process, ticket = min(self._processes, key=lambda each: len(each.held)), next(_tickets)
        process.held[ticket] = number
        process.send("piece", ticket, pickle.dumps(piece, pickle.HIGHEST_PROTOCOL))

    def withdraw(self, number: int) -> None:
        for process in self._processes:
            for ticket, held in process.held.items():
                if held == number:
                    process.send("withdraw", ticket)

    def collect(self, seconds: float) -> list[tuple[int, Outcome | None]]:
        found: list[tuple[int, Outcome | None]] = []
        with suppress(Empty):
            while seconds or not self._news.empty():
                process, ticket, answer = self._news.get(timeout=seconds)
                seconds = 0
                if process not in self._processes:
                    continue
                if ticket is None:
                    found += self._lose(process, process.fate)
                elif isinstance(answer, str) and ticket in process.held:
                    found += self._lose(process, f"failed ({answer.splitlines()[-1]})")
                elif ticket in process.held and not isinstance(answer, str):
                    found.append((process.held.pop(ticket), answer))
        return found

    def _lose(self, process: _Process, how: str) -> list[tuple[int, None]]:
        """It is not replaced: what ended it, most likely a lack of memory, would end the next one too."""
        process.stop()
        self._processes.remove(process)
        self._warn(f"a worker process {how}; its work was done again, and no answer is affected")
        return [(number, None) for number in process.held.values()]

    def _warn(self, message: str) -> None:
        self._warnings.append(Problem(message, "if memory is short, use fewer `--workers`", fatal=False))

    def dismiss(self) -> None:
        while self._processes:
            process = self._processes.pop()
            for ticket in process.held:
                process.send("withdraw", ticket)
            _rest(process)
