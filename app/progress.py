"""The progress bar of a long study."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ..compiler.plan import PlannedStudy
from ..dsl.diagnostics import printable
from ..engine.studies import study as studies

_QUIET_SECONDS = 0.4  # a short study shows no bar at all


@contextmanager
def progress_bar(console: Console, planned: PlannedStudy) -> Iterator[studies.Observer]:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    status = TextColumn("{task.fields[status]}", markup=False)
    bar = Progress(*columns, status, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task(printable(planned.name), total=None, status="working")

    options = planned.study.options if planned.study else None
    noun = "states" if getattr(options, "method", None) == "enumerate" else "samples"

    def observe(progress: studies.Progress) -> None:
        text = f"{progress.done:,} {noun}"
        if progress.precision is not None:
            text += (
                f", precision {100 * progress.precision:.2g} %"
                if math.isfinite(progress.precision)
                else ", no event yet"
            )
        bar.update(task, completed=progress.done, total=progress.expected, status=text)

    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield observe
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
