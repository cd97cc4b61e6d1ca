"""Two workers beside two independent runs, and memory against the number of samples. It needs two idle cores."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from measuring import Row, every_statistic

MILLION = 1_000_000


class Run(NamedTuple):
    rate: float  # samples a second, the start of the workers included
    memory: float  # MB at the peak, in the largest of its processes
    results: list[Any]


def _run(samples: int, workers: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        script, output = Path(folder, "study.grid"), Path(folder, "output.json")
        script.write_text(every_statistic("case118", samples), encoding="utf-8")
        command = [sys.executable, "-m", "gridrisk", "run", str(script), "--json", "--workers", str(workers)]
        with output.open("w") as file:
            process = subprocess.Popen(command, stdout=file)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        document = json.loads(output.read_text())
    (study,) = document["studies"]
    assert process.returncode == 0 and study["samples"] == samples and not document["diagnostics"]
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Run(samples / study["seconds"], memory, document["results"])


def measure() -> list[Row]:
    _run(10_000, 1)  # which compiles the kernels
    alone, pair = _run(MILLION, 1), _run(MILLION, 2)
    assert alone.results == pair.results
    with ThreadPoolExecutor(2) as threads:
        apart = list(threads.map(_run, [10 * MILLION] * 2, [1, 1]))
    together = _run(10 * MILLION, 2)
    assert together.results == apart[0].results
    both = sum(run.rate for run in apart)
    return [
        ("case118, ten million samples: two one-worker runs at once, together", both, "samples/s", ""),
        ("  one run with two workers", together.rate, "samples/s", ""),
        ("  its share of the first", 100 * together.rate / both, "%", "at least 90 %"),
        ("a million samples: two workers' speed beside one's", pair.rate / alone.rate, "times", ""),
        ("peak memory with one worker: a million samples", alone.memory, "MB", ""),
        ("  ten million", apart[0].memory, "MB", "the same"),
        ("peak memory of the larger of two workers: a million samples", pair.memory, "MB", ""),
        ("  ten million", together.memory, "MB", "the same"),
    ]
