"""Puts a trial through the commands. Anything but a result or a diagnostic is a fault."""

import contextlib
import io
import json
import math
import os
import re
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from gridrisk.app import cli, status
from gridrisk.app.terminal import Terminal
from gridrisk.compiler.files import Files

from .samples import ROOT, SCRIPT
from .trials import Trial

_STUDY_SECONDS = 1.0  # a study that still reports progress by then is long, not stuck
_OUTCOMES = {
    status.DONE: "answered",
    status.ASSERT_FAILED: "answered",
    status.BAD_INPUT: "refused",
    status.NOT_COMPUTED: "not computed",
    status.INTERRUPTED: "stopped",
}


@dataclass(frozen=True)
class Verdict:
    outcome: str
    fault: str | None = None  # the same for trials that fail in the same way
    details: str = ""


class _Fault(Exception):
    """Its arguments are the fault and the details."""


def verdict_on(trial: Trial) -> Verdict:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), _confined():
        trial.write(Path())
        try:
            return Verdict(_outcome(trial))
        except _Fault as fault:
            return Verdict("fault", *fault.args)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if frame.filename.startswith(str(ROOT)) and ".venv" not in frame.filename]
            place = f"{os.path.relpath(last[-1].filename, ROOT)}:{last[-1].lineno}"
            return Verdict("fault", f"{type(error).__name__} at {place}", traceback.format_exc())


@contextlib.contextmanager
def _confined() -> Iterator[None]:
    """Let faults surface, stop long studies as Ctrl-C would, and let no mutated path lead out of the folder."""
    checked_output = Files.checked_output

    def output_within(files: Files, path: Path, *rest: Any) -> Path:
        checked = checked_output(files, path, *rest)
        if not checked.resolve().is_relative_to(Path.cwd().resolve()):
            raise KeyboardInterrupt
        return checked

    @contextlib.contextmanager
    def progress(*_: Any) -> Iterator[Any]:
        reports: list[float] = []

        def observe(_: Any) -> None:
            reports.append(time.process_time())
            if reports[-1] - reports[0] > _STUDY_SECONDS:
                raise KeyboardInterrupt

        yield observe

    with (
        mock.patch.dict(os.environ, GRIDRISK_TRACEBACK="1"),
        mock.patch.object(Files, "checked_output", output_within),
        mock.patch.object(Terminal, "progress", progress),
        warnings.catch_warnings(),
    ):
        for category in (RuntimeWarning, UserWarning):  # a user would see these raw
            warnings.simplefilter("error", category)
        yield


def _outcome(trial: Trial) -> str:
    code, out = _run(trial.script, ("--json",) if trial.network else trial.flags, trial.content)
    if trial.network and code == status.DONE:
        _check_conversion(trial, trial.network, out)
    elif trial.sample.kind == "grid":
        _check_layout(trial.sample.target)
    return _OUTCOMES[code]


def _command(*arguments: str) -> tuple[int, str, str]:
    streams = [io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2)]
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        code = cli.main(arguments)
    out, err = (stream.detach().getvalue().decode() for stream in streams)
    if code not in _OUTCOMES or "fault in gridrisk" in err:
        raise _Fault(f"`{arguments[0]}` broke down with status {code}", err)
    if code > status.ASSERT_FAILED and not err.strip():
        raise _Fault(f"`{arguments[0]}` gave status {code} and no diagnostic", out)
    if "\x1b" in out + err:
        raise _Fault(f"`{arguments[0]}` passed an escape on to the terminal", repr(out + err))
    return code, out, err


def _run(script: str, flags: tuple[str, ...], content: bytes) -> tuple[int, str]:
    code, out, err = _command("run", script, *flags)
    shown = re.sub(r"(?m)^ +\d+ \| .*", "", out + err)  # without the lines quoted from the input
    if re.search(r"\bnan\b", shown) and b"nan" not in content.lower().replace(b"\0", b""):
        raise _Fault("NaN is shown", out + err)
    for result in json.loads(out)["results"] if "--json" in flags and out else ():
        if result["value"] is None and not result.get("error") and not result.get("notes"):
            raise _Fault("an answer has no value and no reason", f"{result}\n{err}")
    return code, out


def _check_conversion(trial: Trial, network: str, original: str) -> None:
    code, _, err = _command("convert", network, "-o", "converted.grid")
    if code != status.DONE:
        raise _Fault("a network that solves cannot be converted", err)
    Path(SCRIPT).write_bytes(trial.script_for("converted.grid"))
    code, out, err = _command("run", SCRIPT, "--json")
    if code != status.DONE:
        raise _Fault("a converted network does not run", err)
    before, after = ([result["value"] for result in json.loads(each)["results"]] for each in (original, out))
    if not all(math.isclose(*pair, rel_tol=1e-9, abs_tol=1e-9) for pair in zip(before, after, strict=True)):
        raise _Fault("a converted network gives other answers", f"{before}\n{after}")


def _check_layout(name: str) -> None:
    if _command("fmt", name)[0] == status.DONE and _command("fmt", "--check", name)[0] != status.DONE:
        raise _Fault("`fmt` changes its own layout", Path(name).read_text(encoding="utf-8"))
