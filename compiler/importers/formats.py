"""Tells which importer reads a file."""

import re
from collections.abc import Callable

from ...dsl.diagnostics import InputError
from ...dsl.source import Source, Span
from .imported import Imported
from .matpower import import_matpower

_NOT_READ = {".mat": "MATPOWER .mat", ".raw": "PSS/E RAW", ".cdf": "IEEE CDF", ".dss": "OpenDSS", ".json": "JSON"}


def importer_for(source: Source, asked_at: Span | None) -> Callable[[Source], Imported] | None:
    """The importer of a file, or None for a `.grid` file."""
    suffix = source.path.suffix.lower() if source.path else ".grid"
    if suffix == ".m" or (suffix != ".grid" and re.search(r"^\s*mpc\.bus\s*=", source.text, re.MULTILINE)):
        return import_matpower
    if suffix in _NOT_READ:
        hint = "it reads `.grid` files and MATPOWER `.m` files"
        raise InputError(asked_at, f"this release of gridrisk cannot read {_NOT_READ[suffix]} files", hint)
    return None
