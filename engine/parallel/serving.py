"""A local worker process. It reads pickled messages from its standard input, and answers each piece on its output.

    ("job", data)                the job of the pieces that follow, or None to forget it
    ("piece", ticket, data)      answered by (ticket, outcome); the outcome is None if the piece was withdrawn, and the
                                 text of a traceback if the job broke down
    ("withdraw", ticket)
    ("call", data)               a function that gets the worker ready

It ends as soon as its input does, and so never outlives the process that started it.
"""

import gc
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO

from .pieces import Job, Outcome, outcome_of
from .threads import one_thread


class _WithdrawnError(Exception):
    pass


def serve() -> None:
    try:
        _serve()
    finally:
        os._exit(1)  # an orderly exit would abort, because a thread is reading the input


def _serve() -> None:
    gc.set_threshold(100_000, 20, 100)  # imports and models make many objects and little garbage
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    inbox: SimpleQueue[tuple[Any, ...]] = SimpleQueue()
    wanted: set[int] = set()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, inbox, wanted), daemon=True).start()
    job: Job | bytes | None = None
    with one_thread():
        while True:
            kind, *contents = inbox.get()
            if kind == "call":
                with suppress(Exception):  # it only saves time
                    pickle.loads(contents[0])()
                continue
            if kind == "job":
                had_one, (job,) = job is not None, contents
                if had_one:
                    gc.collect()
                continue
            ticket, piece = contents
            outcome: Outcome | str | None = None
            try:
                if ticket in wanted:
                    job = pickle.loads(job) if isinstance(job, bytes) else job
                    assert callable(job)
                    outcome = _compute(job, piece, ticket, wanted)
            except Exception:
                outcome = traceback.format_exc()
            wanted.discard(ticket)
            pickle.dump((ticket, outcome), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


def _compute(job: Job, piece: bytes, ticket: int, wanted: set[int]) -> Outcome | None:
    def heartbeat() -> None:
        if ticket not in wanted:
            raise _WithdrawnError

    try:
        return outcome_of(job, pickle.loads(piece), heartbeat)
    except _WithdrawnError:
        return None


def _listen(messages: BinaryIO, inbox: "SimpleQueue[tuple[Any, ...]]", wanted: set[int]) -> None:
    try:
        while True:
            message = pickle.load(messages)
            if message[0] == "withdraw":
                wanted.discard(message[1])
                continue
            if message[0] == "piece":
                wanted.add(message[1])
            inbox.put(message)
    finally:
        os._exit(0)
