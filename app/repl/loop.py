"""Reads inputs, from a person or from a pipe, until they end."""

import io
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ...dsl import tree
from ...dsl.diagnostics import InputError, printable
from ...dsl.text import decode, normalised
from ...engine.parallel.workers import Workers
from ..version import VERSION
from .inputs import piped_inputs, typed_inputs
from .interrupts import Loading, careful_interrupts, is_still_loading, load_aside

if TYPE_CHECKING:
    from .dialogue import Dialogue

Libraries = Mapping[str, Path]
Overrides = Mapping[str, tree.Expression]


def run_repl(file: str | None, libraries: Libraries, overrides: Overrides, workers: Workers) -> int:
    if sys.stdin is None or not sys.stdin.isatty():
        return _from_pipe(file, libraries, overrides, workers)
    status = _from_person(file, libraries, overrides, workers)
    if is_still_loading():  # Python's orderly exit can crash a thread that is importing or compiling
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status


def _from_pipe(file: str | None, libraries: Libraries, overrides: Overrides, workers: Workers) -> int:
    from .dialogue import Dialogue
    from .session import Session

    dialogue = Dialogue(Session(libraries, overrides, workers=workers))
    if file is None or dialogue.start_from(file):
        for each in piped_inputs("<stdin>", _piped_lines()):
            dialogue.respond(each)
            sys.stdout.flush()
            if dialogue.has_ended:
                break
    return dialogue.status


def _piped_lines() -> Iterator[str]:
    if not isinstance(sys.stdin, io.TextIOWrapper):
        yield from (normalised(line).removesuffix("\n") for line in sys.stdin or ())
        return
    for data in sys.stdin.buffer:
        if b"\0" in data or data.startswith((b"\xff\xfe", b"\xfe\xff")):  # UTF-16 cannot be cut at the byte 10
            data += sys.stdin.buffer.read()
        try:
            text = decode(data)
        except ValueError:
            raise InputError(None, "the piped input is not text", "send plain text, in UTF-8") from None
        yield from text.removesuffix("\n").split("\n")


def _from_person(file: str | None, libraries: Libraries, overrides: Overrides, workers: Workers) -> int:
    from .prompt import Prompt

    def load() -> "Dialogue":
        from .dialogue import Dialogue
        from .session import Session

        return Dialogue(Session(libraries, overrides, load_aside, workers), prompt.confirm)

    loading = Loading(load)
    prompt = Prompt(loading)
    print(f"gridrisk {VERSION}. Type :help for help, and :quit or Ctrl-D to leave.", file=sys.stderr, flush=True)
    line = 1
    while True:
        is_working = file is not None
        try:
            if file is not None:
                script, file = file, None
                with careful_interrupts():
                    if not loading.result().start_from(script):
                        return loading.result().status
                continue
            text = normalised(prompt.read())
            first_line, line, is_working = line, line + text.count("\n") + 1, True
            with careful_interrupts():
                for each in typed_inputs("<prompt>", text, first_line):
                    loading.result().respond(each)
                    if loading.result().has_ended:
                        return 0
        except KeyboardInterrupt as interrupt:
            if is_working:
                message = printable("; ".join(["interrupted", *interrupt.args]))
                print(f"\r{message}", file=sys.stderr, flush=True)  # over the terminal's `^C`
        except EOFError:
            return 0
