"""Run the benchmarks, or those named, on one thread. Run nothing else meanwhile."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

BENCHMARKS = ("start_up", "throughput", "outages", "analytic", "adequacy", "reliability", "stability", "prompt")
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def main(names: list[str]) -> None:
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))  # before numpy is loaded
    # An installed package has its bytecode, so a checkout must be let keep its own.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    packages = ", ".join(f"{name} {version(name)}" for name in ("gridrisk", "numba", "numpy", "scipy", "lightsim2grid"))
    print(f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, {packages}")
    for name in names or BENCHMARKS:
        print(f"\n{name}")
        for what, value, unit, target in import_module(name).measure():
            figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
            print(f"  {what:<78} {figure:>10} {unit:<10}{f'target: {target}' if target else ''}".rstrip(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
