"""How kernels are compiled and cached.

numba checks a cached function against its own source file only, although kernels inline code from other files. The
cache therefore lives in a folder named after a hash of all of them, under the user's cache folder. That also serves
where the package is installed read-only.
"""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .. import clock

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives infinity, as in numpy, which leaves no branch in a loop. No fast-math: NaN must stay NaN.
_OPTIONS = {"error_model": "numpy", "nogil": True}


class _StartUp(event.Listener):  # type: ignore[misc]
    """A kernel is loaded when a sample first needs it. That time is kept out of the study's."""

    _depth, _began = 0, 0.0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._began = time.perf_counter()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            clock.leave_out(time.perf_counter() - self._began)


event.register("numba:compiler_lock", _StartUp())


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    default = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / default)


@cache
def _cache_folder() -> str | None:
    """The first of these that can be written to: the user's choice, the user's cache, the package's own folder."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "network" / "flows.py"]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    roots: list[Callable[[], Path]] = [lambda: _user_cache() / "gridrisk", lambda: here / "__pycache__"]
    if chosen := os.environ.get("GRIDRISK_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, lambda: Path(chosen))
    for root in roots:
        try:
            folder = root() / f"kernels-{digest}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return str(folder)
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code between runs where that is possible."""
    folder, previous = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or previous
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call. It allocates nothing, so it needs no reference counting."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def called(function: Function) -> Function:
    """The same, for a whole loop that gains nothing from being copied into each caller."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))
