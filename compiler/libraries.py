"""Libraries of versioned cases. A library is a folder of `NAME/VERSION.grid` files."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from .. import stdlib
from ..dsl.diagnostics import InputError
from ..dsl.text import read_source


def with_std(libraries: Mapping[str, Path]) -> dict[str, Path]:
    return {"std": stdlib.FOLDER, **libraries}


def versions_in(library: Path) -> dict[str, list[int]]:
    """The cases of a library, each with its versions in order."""
    cases: dict[str, list[int]] = {}
    for path in sorted(library.glob("*/*.grid"), key=_natural_order):
        if re.fullmatch("[1-9][0-9]{0,8}", path.stem):
            cases.setdefault(path.parent.name, []).append(int(path.stem))
    return {name: sorted(versions) for name, versions in cases.items()}


def _natural_order(path: Path) -> list[str]:
    """`ieee30` comes before `ieee118`."""
    return [part.rjust(20) if part.isdigit() else part for part in re.split("([0-9]+)", path.parent.name)]


def title_of(case: Path) -> str:
    """The comment on a case's first line."""
    try:
        first = read_source(case, case.name).line(1).text.strip()
    except InputError as error:
        return str(error)
    return first.lstrip("# ") if first.startswith("#") else ""


def library_folders(options: list[str]) -> dict[str, Path]:
    """The users' libraries, from `GRIDRISK_LIBRARY` and then from `LIB=DIR` options."""
    from_environment = [entry for entry in os.environ.get("GRIDRISK_LIBRARY", "").split(os.pathsep) if entry.strip()]
    libraries = {}
    for entry in (*from_environment, *options):
        name, _, folder = (part.strip() for part in entry.partition("="))
        if not name.isidentifier() or not folder:
            raise InputError(None, f"`{entry}` does not name a library", "write it as `LIB=DIR`, such as `mine=cases`")
        if name == "std":
            raise InputError(None, "the library `std` is built in, and cannot be replaced", "choose another name")
        libraries[name] = Path(folder)
    for name, path in libraries.items():
        if not os.path.isdir(path):  # noqa: PTH112  # `Path.is_dir` raises where the folder cannot be reached
            raise InputError(None, f"the library `{name}` is given as `{path}`, which is not a folder")
    return libraries
