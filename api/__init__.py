"""gridrisk: a language and interpreter for power systems under uncertainty.

    session = gridrisk.run("study.grid")
    risk = session.ask("P(line[1, 2].overloaded)")
    risk.value, risk.stderr

Only the names in `__all__` are public. The sub-packages are internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .app.version import VERSION as __version__

if TYPE_CHECKING:
    from .app.python.errors import AssertFailed, Diagnostic, GridError, GridWarning, InputError, StudyError
    from .app.python.result import Picture, Result
    from .app.python.session import Session, run, run_string
else:
    # Loaded on first use, because the command imports this package too and must start quickly.
    def __getattr__(name):
        for module in ("errors", "session") if name in __all__ else ():
            if (found := getattr(import_module(f".app.python.{module}", __name__), name, None)) is not None:
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__


__all__ = [
    "AssertFailed",
    "Diagnostic",
    "GridError",
    "GridWarning",
    "InputError",
    "Picture",
    "Result",
    "Session",
    "StudyError",
    "__version__",
    "run",
    "run_string",
]
