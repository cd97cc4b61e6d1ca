"""The prompt: how soon it shows, completes, and answers a new question."""

import contextlib
import fcntl
import io
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time

from measuring import Row, matpower_case

from gridrisk.app.cli import calm_the_collector
from gridrisk.app.repl.dialogue import Dialogue
from gridrisk.app.repl.session import Session
from gridrisk.dsl.source import Source

_REPEATS = 5
_PATIENCE_SECONDS = 60
_TYPED = (
    "mean(bus[9241].v)",
    "P(line[kv >= 380 and area == 1].overloaded)",
    "line[5147, 3097].p",
    "branch[L16049].loading",
    "L16049.p + nothing_has_this_name",
    "set load[*] { scale ~ normal(1, 5 %) }",
    "generator W at 9241 { p = 1 MW }",
    ":show load[bus == 9241]",
    ":help montecarlo",
)
_NEW_QUESTIONS = ("P(bus[53].v < 0.945)", "quantile(system.losses, 99 %)", "line[8, 9].p", "sd(bus[*].v)")


def measure() -> list[Row]:
    shown = statistics.median(_seconds_to_prompt() for _ in range(_REPEATS))
    return [
        ("time to the prompt", shown, "s", "about 1"),
        ("slowest completion on case9241pegase", 1000 * _slowest_completion(), "ms", "under 50"),
        ("slowest new question after 100,000 samples of case118", _slowest_new_question(), "s", "about 1 or less"),
    ]


def _seconds_to_prompt() -> float:
    terminal, other_end = pty.openpty()
    fcntl.ioctl(other_end, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with tempfile.TemporaryDirectory() as state:
        began, seen = time.perf_counter(), b""
        process = subprocess.Popen(
            [sys.executable, "-m", "gridrisk"],
            stdin=other_end,
            stdout=other_end,
            stderr=other_end,
            env=os.environ | {"TERM": "xterm", "XDG_STATE_HOME": state},
        )
        try:
            while b"grid>" not in seen:
                if not select.select([terminal], [], [], _PATIENCE_SECONDS)[0]:
                    raise RuntimeError(f"no prompt appeared, only {seen!r}")
                seen += os.read(terminal, 4096)
            return time.perf_counter() - began
        finally:
            process.kill()
            process.wait()
            os.close(terminal)
            os.close(other_end)


def _seconds_of_inputs(*inputs: str) -> tuple[Dialogue, list[float]]:
    dialogue, seconds = Dialogue(Session({}, {})), []
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
        for text in inputs:
            began = time.perf_counter()
            dialogue.respond(Source("benchmark", text))
            seconds.append(time.perf_counter() - began)
    if dialogue.status:
        raise RuntimeError(errors.getvalue())
    return dialogue, seconds


def _slowest_completion() -> float:
    """Over every keystroke of some typical inputs."""
    calm_the_collector()  # as the command does
    dialogue, _ = _seconds_of_inputs(f'use "{matpower_case("case9241pegase").as_posix()}"', "study s: powerflow")
    slowest = 0.0
    for text in _TYPED:
        for end in range(len(text) + 1):
            began = time.perf_counter()
            dialogue.completions(text[:end])
            slowest = max(slowest, time.perf_counter() - began)
    return slowest


def _slowest_new_question() -> float:
    _, seconds = _seconds_of_inputs(
        f'use "{matpower_case("case118").as_posix()}"',
        "set load[*] { p ~ normal(sd = 5 %), q ~ normal(sd = 5 %) }",
        "study s: montecarlo { samples = 100000 }",
        *_NEW_QUESTIONS,
    )
    return max(seconds[-len(_NEW_QUESTIONS) :])
