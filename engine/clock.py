"""The clock by which studies are timed. It stands still while a kernel is compiled or loaded, which is start-up."""

import time

_stood_still = 0.0


def now() -> float:
    return time.perf_counter() - _stood_still


def leave_out(seconds: float) -> None:
    global _stood_still
    _stood_still += seconds
