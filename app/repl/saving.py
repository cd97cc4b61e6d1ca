"""`:save`: writes the session's script, overwrites nothing unasked, and says if the script would answer otherwise."""

import hashlib
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ...compiler.compiler import Compiler
from ...compiler.importers.formats import importer_for
from ...dsl.diagnostics import Diagnostic, InputError
from ...dsl.source import Source, Span
from ...dsl.text import read_bytes
from ..output_files import write_text
from .script import HEADING, script_of
from .session import Session

Confirm = Callable[[str], bool]


class Saver:
    def __init__(self, session: Session, confirm: Confirm | None) -> None:
        """`confirm` puts a question to the user, if there is one to ask."""
        self._session, self._confirm = session, confirm
        self._written: dict[str, bytes] = {}  # by real path

    def save(self, argument: Span) -> None:
        session, path = self._session, _path_in(argument)
        self._check(path, argument)
        if not self._may_replace(path, argument):
            session.say("nothing was saved")
            return
        text = script_of(session, path.parent)
        write_text(path, text, argument)
        self._written[os.path.realpath(path)] = text.encode("utf-8", "backslashreplace")
        session.say(f"wrote {path}")
        for doubt in self._doubts(Source(str(path), text, path)):
            session.terminal.diagnostic(doubt)

    def _check(self, path: Path, argument: Span) -> None:
        if not self._session.kept:
            raise InputError(argument, "there is nothing to save yet")
        files = self._session.compiler.editor.files.copy()
        files.read = {source.name: source for source in self._inputs()}
        files.checked_output(path, argument)
        if importer_for(Source(path.name, "", path)) is not None:
            raise InputError(argument, f"`{path.name}` would be taken for a network file", "end its name with `.grid`")

    def _inputs(self) -> list[Source]:
        """The files that the saved script reads. The script that began the session is copied into it instead."""
        copied = [kept.source for kept in self._session.kept[:1] if importer_for(kept.source) is None]
        return [source for source in self._session.compiler.editor.files.read.values() if source not in copied]

    def _may_replace(self, path: Path, argument: Span) -> bool:
        if not os.path.isfile(path):  # noqa: PTH113  # `Path.is_file` raises where the folder cannot be reached
            return True
        present = read_bytes(path, str(path), argument)
        if present in (b"", self._written.get(os.path.realpath(path))):
            return True
        if self._confirm is not None:
            return self._confirm(f"{path} exists. Replace it?")
        if not present.startswith(HEADING.encode()):
            raise InputError(argument, f"`{path}` exists, and `:save` did not write it", "choose another name")
        return True

    def _doubts(self, script: Source) -> Iterator[Diagnostic]:
        for source in self._inputs():
            if _has_changed(source):
                message = f"`{source.name}` has changed since it was read, so the script may give other answers"
                yield Diagnostic(None, message, severity="warning")
        for fault in Compiler(self._session.libraries).compile(script).diagnostics:
            if fault.severity == "error":
                yield replace(fault, message=f"the script will not run as it is: {fault.message}", severity="warning")


def _path_in(argument: Span) -> Path:
    written = argument.text
    if len(written) > 1 and written[0] == written[-1] == '"':
        written = written[1:-1].replace('""', '"')
    if not written.strip() or "\0" in written:
        raise InputError(argument, "`:save` needs the name of a file", "write it like `:save study.grid`")
    return Path(os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111  # which never raises


def _has_changed(source: Source) -> bool:
    if source.path is None:
        return False
    try:
        return hashlib.sha256(read_bytes(source.path, source.name)).hexdigest() != source.sha256
    except InputError:
        return True
