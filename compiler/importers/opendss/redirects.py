"""Finds the files that `Redirect` and `Compile` name, as Windows would."""

import os
import re
from pathlib import Path

from ....dsl.diagnostics import InputError
from ....dsl.source import Source
from ....engine.errors import listing
from ...files import Files
from .values import Value

_DRIVE = re.compile(r"[A-Za-z]:[\\/]|\\\\")


def path_in_any_case(folder: Path, written: Value) -> Path:
    """The path as it is spelt on the disk, where it is there at all."""
    for part in Path(written.text.replace("\\", "/")).parts:
        names = [part]
        if not os.path.lexists(folder / part):
            try:
                names = sorted(each.name for each in folder.iterdir() if each.name.casefold() == part.casefold())
            except (OSError, ValueError):
                names = []
        if len(names) > 1:
            raise InputError(written.span, f"`{part}` could be {listing([f'`{name}`' for name in names], last='or')}")
        folder /= names[0] if names else part
    return folder


def redirected(folder: Path, written: Value, files: Files) -> Source:
    path = path_in_any_case(folder, written)
    if not os.path.isfile(path):  # noqa: PTH113
        with_suffix = path_in_any_case(folder, written._replace(text=f"{written.text}.dss"))
        path = with_suffix if os.path.isfile(with_suffix) else path  # noqa: PTH113
    if _DRIVE.match(written.text) and not os.path.lexists(path):
        raise InputError(written.span, f"there is no file `{written.text}`", "write a path relative to this file")
    owner = written.span.source.path
    is_relative = not Path(written.text).is_absolute()
    return files.file(os.path.relpath(path, owner.parent if owner else ".") if is_relative else str(path), written.span)
