"""What was typed in earlier sessions. A history file that cannot be used never stops the prompt."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from prompt_toolkit.history import FileHistory

from ...dsl.diagnostics import Diagnostic


def history_path() -> Path:
    chosen = os.environ.get("XDG_STATE_HOME") or (os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None)
    # `Path.home` raises for a user with no home folder.
    return Path(chosen or os.path.expanduser("~/.local/state")) / "gridrisk" / "history"  # noqa: PTH111


class TolerantHistory(FileHistory):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._path = path
        self._has_failed = False
        self.warnings: list[Diagnostic] = []  # to be shown once the prompt is off the screen

    def load_history_strings(self) -> Iterable[str]:
        try:
            return list(super().load_history_strings())
        except OSError:
            return []

    def store_string(self, string: str) -> None:
        try:
            if not self._path.is_absolute():
                raise OSError("its folder is not an absolute path")
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch(mode=0o600)
            super().store_string(string.encode("utf-8", "replace").decode("utf-8"))
        except OSError as error:
            if not self._has_failed:
                message = f"the history cannot be kept in `{self._path}`: {error.strerror or error}"
                hint = "it lasts for this session only; `XDG_STATE_HOME` chooses another folder"
                self.warnings.append(Diagnostic(None, message, hint, "warning"))
            self._has_failed = True
