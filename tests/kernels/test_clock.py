"""Compiling is start-up, and no part of a study's `seconds`."""

import itertools
import time

import numba

from gridrisk.engine import clock
from gridrisk.engine.kernels import compile as compiling


def test_the_clock_stands_still_while_a_kernel_compiles(monkeypatch):
    assert compiling.clock is clock
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    monkeypatch.setattr(clock, "_stood_still", 0.0)
    assert numba.njit(lambda x: x + 1)(1) == 2
    assert clock.now() < next(ticks) - 1
