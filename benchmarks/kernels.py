"""Where Monte Carlo's time goes, whether its loops are vector code, and how near they come to the machine's limits.

Arithmetic is counted in multiplications, fused with an addition or not, of doubles. One of singles counts as a half.
"""

import re
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
from measuring import Row, every_statistic, study_rate

from gridrisk.engine.kernels import chord, flows, injections, inputs, normals
from gridrisk.engine.kernels.chord_sweeps import sweep_backward, sweep_forward
from gridrisk.engine.kernels.lanes import WIDTH, load, spread, store, work_array
from gridrisk.engine.solvers.block import BlockSolver
from gridrisk.engine.statistics import moments

CASES = {"case118": 500_000, "case9241pegase": 8000}
STAGES = {
    "drawing": [(normals, "_fill"), (inputs, "shift_and_scale")],
    "injections": [(injections, "_sum")],
    "solving": [(chord, "with_shared_factors")],
    "flows": [(flows, "_flows")],
    "sums of powers": [(moments, "add_power_sums")],
    "the base case": [(BlockSolver, "__init__")],
}
# A step's multiplications for each entry of the admittance matrix, each block of the factors, and each bus.
PER_ENTRY, PER_BLOCK, PER_BUS = 4, 2, 24


@numba.njit(error_model="numpy")
def _steps(graph, pattern, linear, tile, count):
    for _ in range(count):
        worst = sweep_forward(graph, pattern, linear, tile, False)
        store(
            tile.lost,
            0,
            worst + sweep_backward(graph, pattern, linear, tile, False, spread(True), False),
        )


@numba.njit
def _multiply(work, count):
    a, b, c, d, e, f = load(work, 0), load(work, 1), load(work, 2), load(work, 3), load(work, 4), load(work, 5)
    x = load(work, 6)
    for _ in range(count):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
    store(work, 0, a + b + c + d + e + f)


@numba.njit
def _multiply_in_few_registers(work, count):
    a, b, c, x = load(work, 0), load(work, 1), load(work, 2), work[3, 0]
    for _ in range(count):
        a, b, c = a * x + x, b * x + x, c * x + x
    store(work, 0, a + b + c)


@numba.njit
def _read(work, count):
    one, other = spread(0.0), spread(0.0)
    for _ in range(count):
        for row in range(0, len(work) - 1, 2):
            one, other = one + load(work, row), other + load(work, row + 1)
    store(work, 0, one * other)


def _best_seconds(function: Callable[..., None], *arguments: Any) -> float:
    times = []
    for _ in range(8):
        began = time.perf_counter()
        function(*arguments)
        times.append(time.perf_counter() - began)
    return min(times)


def _read_rate(size: int) -> float:
    """Bytes a second, from an array of this size that is read again and again."""
    work, count = work_array(size // (8 * WIDTH)), max(2**28 // size, 1)
    work[:] = 0.0  # maps its pages
    return count * work.nbytes / _best_seconds(_read, work, count)


def _vector_share(compiled: Any) -> float:
    """Of the multiplications in a kernel's machine code, as written for x86 or ARM."""
    code = "".join(compiled.inspect_asm().values())
    packed = len(re.findall(r"\t(?:v?(?:mul|fn?m(?:add|sub)\d+)p[sd]|v?pmuludq|(?:fmul|fml[as])[.\t]+v?\d)", code))
    single = len(re.findall(r"\t(?:v?(?:mul|fn?m(?:add|sub)\d+)s[sd]|(?:fmul|fn?madd|fn?msub)\t[ds]\d)", code))
    return 100 * packed / (packed + single)


def _profile(script: str) -> tuple[float, Counter[str], dict[str, tuple[Any, ...]]]:
    """Samples a second, the seconds of each stage, and the arguments that each kernel last had."""
    seconds: Counter[str] = Counter()
    last: dict[str, tuple[Any, ...]] = {}

    def timed(stage: str, name: str, function: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            began = time.perf_counter()
            function(*arguments)
            seconds[stage] += time.perf_counter() - began
            last[name] = arguments

        return call

    study_rate(script)
    with ExitStack() as patches:
        for stage, places in STAGES.items():
            for owner, name in places:
                patches.enter_context(patch.object(owner, name, timed(stage, name, getattr(owner, name))))
        return study_rate(script)[0], seconds, last


def measure() -> list[Row]:
    loops = (6, _multiply), (3, _multiply_in_few_registers)
    peak = max(chains * WIDTH * 10**7 / _best_seconds(loop, work_array(7), 10**7) for chains, loop in loops)
    rows: list[Row] = [
        ("this core's multiplications, at most", peak / 1e9, "G/s", ""),
        ("this core's reading from main memory", _read_rate(2**29) / 1e9, "GB/s", ""),
    ]
    for case, samples in CASES.items():
        rate, seconds, last = _profile(every_statistic(case, samples))
        shares = {stage: 100 * seconds[stage] * rate / samples for stage in STAGES}
        shares["numpy, Python and the answers"] = 100 - sum(shares.values())
        rows += [(f"{case}: {stage}", share, "%", "") for stage, share in shares.items()]
        graph, pattern, linear, _, tile, _, _, _, anchor, *_ = last["with_shared_factors"]
        tile.p[:], tile.q[:] = anchor.p[:, None], anchor.q[:, None]
        buses, count = len(graph.bus), 10**5 // len(graph.bus)
        step = _best_seconds(_steps, graph, pattern, linear, tile, count) / count
        assert np.isfinite(tile.real).all()
        work = WIDTH * (PER_ENTRY * len(graph.column) + PER_BLOCK * len(pattern.column) + PER_BUS * buses)
        arrays = tile.real, tile.imag, tile.va, tile.p, tile.q, tile.x, graph.g, graph.b, linear.blocks, pattern.column
        size = sum(each.nbytes for each in arrays)
        # Voltages are read in both sweeps and written in one, angles read and written, and `x` is both in both.
        traffic = size + 2 * (tile.real.nbytes + tile.imag.nbytes) + tile.va.nbytes + 3 * tile.x.nbytes
        rows += [
            (f"{case}: one step of one sample", 1e6 * step / WIDTH, "us", ""),
            (f"{case}: a step's multiplications, of the most", 100 * work / step / peak, "%", ""),
            (f"{case}: a tile's memory", size / 1e6, "MB", ""),
            (
                f"{case}: a step's traffic, of the reading of that much memory",
                100 * traffic / step / _read_rate(size),
                "%",
                "",
            ),
        ]
    rows.append(("vector multiplications in the chord method's sweeps", _vector_share(_steps), "%", ""))
    for owner, name in (normals, "_fill"), (injections, "_sum"), (flows, "_flows"), (moments, "add_power_sums"):
        fresh = numba.njit(error_model="numpy")(getattr(owner, name).py_func)  # cached code cannot be inspected
        fresh(*last[name])
        rows.append((f"vector multiplications in {fresh.__module__.rpartition('.')[2]}", _vector_share(fresh), "%", ""))
    return rows
