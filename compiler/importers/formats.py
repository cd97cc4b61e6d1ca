"""Tells which importer reads a file: by its content if that is plain, and else by the end of its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from ...dsl.source import Source
from ...dsl.text import plain
from ..files import Files
from .imported import Imported

Importer = Callable[[Source, Files], Imported]


@dataclass(frozen=True)
class Format:
    suffix: str
    entry_point: str  # `module:function`, loaded only when a file needs it
    signature: str  # a pattern that its text holds, and that no script or other format does

    def matches(self, text: str) -> bool:
        return re.search(self.signature, text, re.MULTILINE) is not None

    def read(self, source: Source, files: Files) -> Imported:
        module, function = self.entry_point.split(":")
        importer: Importer = getattr(import_module(f".{module}", __package__), function)
        return importer(source, files)


_MAT_FILE = Format(".mat", "matpower:import_mat_file", r"\AMATLAB \d\.\d MAT-file")
FORMATS = (
    Format(".m", "matpower:import_matpower", r"^[ \t]*mpc\.bus[ \t]*="),
    _MAT_FILE,
    Format(".cdf", "cdf:import_cdf", r"^[ \t]*(?i:BUS[ \t]+DATA[ \t]+FOLLOWS)"),
    Format(
        ".raw",
        "psse.mapping:import_raw",
        r"\A\s*+(?:@!.*\s*+)*+[01][ \t,]++\d[\d.]*+[ \t]*+(?:[,/]|\d\d\b)|^[ \t]*0[ \t]*/[ \t]*(?i:END OF BUS DATA)",
    ),
    Format(".json", "pandapower_json.mapping:import_pandapower", r'\A\s*\{\s*"'),
    Format(".dss", "opendss.mapping:import_dss", r'(?i:^[ \t]*new[ \t]++(?:object[ \t]*=[ \t]*)?"?circuit\.)'),
)


def importer_for(source: Source) -> Importer | None:
    """The importer of a file, or None for a script."""
    suffix = source.path.suffix.lower() if source.path else ".grid"
    if source.data:
        return _MAT_FILE.read
    if suffix == ".grid":
        return None
    text = plain(source.text)
    named = [each for each in FORMATS if each.suffix == suffix]
    by_content = next((each for each in (*named, *FORMATS) if each.matches(text)), None)
    return by_content.read if by_content else named[0].read if named else None
