"""Run the benchmarks, or those named, on one thread. Run nothing else meanwhile."""

import multiprocessing
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.metadata import version

from measuring import Row

BENCHMARKS = (
    "start_up",
    "loading",
    "throughput",
    "kernels",
    "profiles",
    "scaling",
    "feeders",
    "sampling",
    "analytic",
    "adequacy",
    "reliability",
    "stability",
    "prompt",
)
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def measured(name: str) -> list[Row]:
    rows: list[Row] = import_module(name).measure()
    return rows


def main(names: list[str]) -> None:
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))  # before numpy is loaded
    os.environ["GRIDRISK_WORKERS"] = "1"
    # An installed package has its bytecode, so a checkout must be let keep its own.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    packages = ", ".join(f"{name} {version(name)}" for name in ("gridrisk", "numba", "numpy", "scipy", "lightsim2grid"))
    print(f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, {packages}")
    # Each gets a fresh process: memory left by one would count in the next one's peak, and in its pauses.
    for name in names or BENCHMARKS:
        print(f"\n{name}", flush=True)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            rows = process.submit(measured, name).result()
        for what, value, unit, target in rows:
            figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
            print(f"  {what:<86} {figure:>10} {unit:<10}{f'target: {target}' if target else ''}".rstrip(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
