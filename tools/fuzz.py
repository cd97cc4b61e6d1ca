"""Mutate the project's own samples, and put each through its parser, the compiler and a study.

Trial n depends only on the samples, the kinds, the seed and n. The first trial with each fault is kept in build/fuzz.
"""

import argparse
import difflib
import faulthandler
import multiprocessing
import os
import resource
import shutil
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from pathlib import Path

from fuzzing.samples import ROOT, samples_by_kind
from fuzzing.trials import Trial, trial
from fuzzing.verdicts import Verdict, verdict_on

FINDINGS = ROOT / "build" / "fuzz"
_MEMORY = 8 << 30  # bytes


def _watched(each: Trial, patience: float, trace: Path) -> Verdict:
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    with trace.open("w") as file:
        faulthandler.enable(file)
        faulthandler.dump_traceback_later(patience, file=file, exit=True)
        verdict = verdict_on(each)
        faulthandler.cancel_dump_traceback_later()
        faulthandler.disable()
    return verdict


class Worker:
    """Tries in another process, since compiled code can hang or crash beyond Python's reach."""

    def __init__(self, patience: float, trace: Path) -> None:
        self._patience, self._trace = patience, trace
        self._pool: ProcessPoolExecutor | None = None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
        self._pool = None

    def verdict_on(self, each: Trial) -> Verdict:
        self._pool = self._pool or ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        try:
            return self._pool.submit(_watched, each, self._patience, self._trace).result()
        except BrokenProcessPool:
            self.close()
            trace = self._trace.read_text()
            place = next((line.strip() for line in trace.splitlines() if str(ROOT) in line), "")
            return Verdict("fault", f"{'a hang' if trace.startswith('Timeout') else 'a crash'}: {place}", trace)


def _keep(each: Trial, verdict: Verdict, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    each.write(folder)
    (folder / "fault.txt").write_text(f"{verdict.fault}\n{verdict.details}", encoding="utf-8", errors="replace")
    print(f"\n{verdict.fault}\n  in {each.sample.target}, from {each.sample.origin}")
    print("  gridrisk run", os.path.relpath(folder / each.script), *each.flags)
    if b"\0" in each.content:
        return
    before, after = (
        [ascii(line)[2:-1] for line in content.splitlines()]
        for content in (each.sample.files[each.sample.target], each.content)
    )
    changes = [line for line in difflib.unified_diff(before, after, n=0) if line[:2] not in ("--", "++", "@@")]
    print(*(f"  {line[:160]}" for line in changes[:8]), sep="\n", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=600, help="start no trial after this time")
    parser.add_argument("--kinds", nargs="+", choices=list(samples_by_kind()), default=list(samples_by_kind()))
    parser.add_argument("--patience", type=float, default=90, help="seconds after which a trial counts as a hang")
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    outcomes: dict[str, Counter[str]] = {kind: Counter() for kind in options.kinds}
    faults: Counter[str] = Counter()
    number, end = 0, time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as scratch, closing(Worker(options.patience, Path(scratch, "trace"))) as worker:
        while time.monotonic() < end:
            each = trial(options.seed, number, options.kinds)
            verdict = worker.verdict_on(each)
            outcomes[each.sample.kind][verdict.outcome] += 1
            if verdict.fault is not None:
                if verdict.fault not in faults:
                    _keep(each, verdict, FINDINGS / f"{options.seed}-{number}")
                faults[verdict.fault] += 1
            number += 1

    print(f"\n{number:,} trials with seed {options.seed}")
    for kind, counts in outcomes.items():
        print(f"  {kind:<6}", ", ".join(f"{count:,} {outcome}" for outcome, count in counts.most_common()))
    for fault, count in faults.most_common():
        print(f"  {count:,} times: {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    raise SystemExit(main())
