"""Ctrl-C that acts at once and breaks nothing.

An exception in the middle of an import, or of numba's compiler, can leave a library unusable until the process ends.
Slow loading therefore runs in a thread, which Ctrl-C stops waiting for. What still loads in the main thread is let
finish first.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Generic, TypeVar

Loaded = TypeVar("Loaded")

_THREAD_NAME = "gridrisk loading"
_FRAGILE_MODULES = ("importlib._bootstrap", "_frozen_importlib", "numba.", "llvmlite.")
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait


class Loading(Generic[Loaded]):
    """Work that, once started, goes on to its end whether or not anyone waits for it."""

    def __init__(self, load: Callable[[], Loaded]) -> None:
        self._load = load
        self._thread = threading.Thread(target=self._run, name=_THREAD_NAME, daemon=True)
        self._done = threading.Event()
        self._error: BaseException | None = None

    def _run(self) -> None:
        try:
            self._result = self._load()
        except BaseException as error:
            self._error = error
        self._done.set()

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    @property
    def is_done(self) -> bool:
        return self._done.is_set()

    def result(self) -> Loaded:
        self.start()
        while not self._done.wait(_POLL_SECONDS):
            pass
        if self._error is not None:
            raise self._error
        return self._result


def load_aside(load: Callable[[], object]) -> None:
    Loading(load).result()


def is_still_loading() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


@contextmanager
def careful_interrupts() -> Iterator[None]:
    previous = signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _interrupt(number: int, frame: FrameType | None) -> None:
    outermost = None
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_FRAGILE_MODULES):
            outermost = frame
        frame = frame.f_back
    if outermost is None:
        raise KeyboardInterrupt

    def interrupt_on_return(frame: FrameType, event: str, value: object) -> None:
        if frame is outermost and event == "return":
            raise KeyboardInterrupt  # which also removes this hook

    sys.setprofile(interrupt_on_return)
