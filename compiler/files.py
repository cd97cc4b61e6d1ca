"""Finds the files and library cases that a script names, and records what was read."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from ..dsl.limits import FILES_USED
from ..dsl.source import Source, Span
from ..dsl.text import as_on_disk, read_source
from ..engine.errors import listing
from .libraries import versions_in, with_std
from .spreadsheets.rows import Sheet, read_sheet


def _is_same_file(one: Path, other: Path) -> bool:
    """By the file system's word, which may ignore the case of names."""
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


class Files:
    def __init__(self, libraries: Mapping[str, Path]) -> None:
        self.libraries = with_std(libraries)
        self.read: dict[str, Source] = {}  # in the order of first use
        self.newest: list[str] = []  # the cases that were used without a version
        self._reads = 0
        self._outputs: dict[str, Span] = {}  # by real path; like `_reads`, for one script or one input at a prompt
        self._sheets: dict[tuple[Source, str | None], Sheet] = {}

    def copy(self) -> "Files":
        other = Files(self.libraries)
        other.read, other.newest = dict(self.read), list(self.newest)
        return other

    def file(self, written: str, span: Span) -> Source:
        path, name = self.locate(written, span)
        return self._read(path, name, span)

    def _read(self, path: Path, name: str, span: Span) -> Source:
        self._reads += 1
        FILES_USED.check(self._reads, span, f"reading `{name}`")
        if self._outputs and (writer := self._outputs.get(os.path.realpath(path))):
            message = f"`{name}` is written by {writer.seen_from(span)}, and cannot be an input too"
            raise InputError(span, message, "a script reads all its inputs before it writes anything")
        source = self.read[name] = read_source(path, name, span)
        return source

    def locate(self, written: str, span: Span) -> tuple[Path, str]:
        """The path that a script names, relative to that script, and the name to show for it."""
        owner = span.source
        relative = Path(written.replace("\\", "/"))
        path = as_on_disk((owner.path.parent if owner.path else Path()) / relative)
        is_case = owner.path is not None and owner.name != str(owner.path) and "@" in owner.name
        return path, f"{owner.name}/{relative}" if is_case and not relative.is_absolute() else str(path)

    def output(self, written: str, span: Span) -> Path:
        path = self.checked_output(self.locate(written, span)[0], span)
        self._outputs[os.path.realpath(path)] = span
        return path

    def checked_output(self, path: Path, span: Span | None) -> Path:
        """A path to write to, checked before any study spends time."""
        if not os.path.isdir(path.parent):  # noqa: PTH112
            raise InputError(span, f"there is no folder `{path.parent}` to write `{path.name}` into")
        if os.path.isdir(path):  # noqa: PTH112
            raise InputError(span, f"`{path}` is a folder, not a file")
        if any(source.path and _is_same_file(source.path, path) for source in self.read.values()):
            raise InputError(span, f"`{path}` is read as an input, and would be overwritten", "choose another name")
        return path

    def sheet(self, written: str, span: Span, decimal: str | None = None) -> Sheet:
        known = self.read.get(self.locate(written, span)[1])
        source = known if known and (known, decimal) in self._sheets else self.file(written, span)
        if (source, decimal) not in self._sheets:
            self._sheets[source, decimal] = read_sheet(source, decimal)
        return self._sheets[source, decimal]

    def case(self, statement: tree.UseCase) -> Source:
        library, case, version = statement.library, statement.case, statement.version
        if library.text not in self.libraries:
            hint = choices(library.text, self.libraries, "add it with `--library LIB=DIR`; the libraries now are")
            if version is None and case.text.lower() in ("m", "grid", "mat", "raw", "cdf", "dss", "json"):
                hint = f'the name of a file goes in quotes: `use "{library.text}.{case.text}"`'
            raise InputError(library.span, f"there is no library `{library.text}`", hint)
        folder = self.libraries[library.text]
        cases = versions_in(folder)
        if case.text not in cases:
            hint = choices(case.text, cases, "it has") if cases else "its folder holds no `NAME/VERSION.grid` files"
            raise InputError(case.span, f"the library `{library.text}` has no case `{case.text}`", hint)
        versions = [str(number) for number in cases[case.text]]
        if version is not None and version.text not in versions:
            hint = f"its versions are: {listing(versions, most=20)}"
            raise InputError(version.span, f"`{library.text}.{case.text}` has no version {version.text}", hint)
        chosen = version.text if version else versions[-1]
        name = f"{library.text}.{case.text}@{chosen}"
        source = self._read(folder / case.text / f"{chosen}.grid", name, statement.span)
        if version is None and name not in self.newest:
            self.newest.append(name)
        return source
