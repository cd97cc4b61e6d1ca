"""A session as the text of a script that gives the same answers. What was typed is changed only where it must be."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ...compiler.changes import LANGUAGE_VERSION
from ...compiler.importers.formats import importer_for
from ...compiler.plan import PlannedStudy
from ...dsl import tree
from ...dsl.diagnostics import printable
from ...dsl.parser import parse
from ...dsl.source import Source, Span
from ...dsl.tokens import one_line, quoted, written_name
from .session import Session

HEADING = "# Saved from the gridrisk prompt."


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def script_of(session: Session, folder: Path) -> str:
    """The script, as it must read when it lies in `folder`."""
    writer = _Writer(session, folder)
    parts = [writer.text_of(kept.source, kept.left_out) for kept in session.kept]
    used = {name.partition(".")[0] for name in session.compiler.editor.files.read if "@" in name}
    needs = [
        printable(f"# It needs `--library {name}={writer.path_to(path)}`, seen from this folder.")
        for name, path in session.libraries.items()
        if name in used
    ]
    heading = [HEADING, *needs, f"grid {LANGUAGE_VERSION}"]
    lines = "\n".join(part for part in parts if part).split("\n")
    while lines and lines[0] in (*heading, ""):  # a saved script that is saved again keeps one heading
        del lines[0]
    return "\n".join([*heading, "", *lines]).rstrip("\n") + "\n"


class _Writer:
    def __init__(self, session: Session, folder: Path) -> None:
        self._overrides, self._references = session.overrides, session.references
        self._folder = os.path.realpath(folder)
        studies = [planned for kept in session.kept for planned in kept.studies]
        self._studies = {planned.span: planned for planned in studies}
        self._script_names = _distinct_names(studies)
        self._names_so_far: dict[str, str] = {}  # from each name at the prompt to that in the script

    def text_of(self, source: Source, left_out: Iterable[Span] = ()) -> str:
        if importer_for(source) is not None:
            assert source.path is not None
            return f"use {quoted(self.path_to(source.path))}"
        edits, unwanted = [], set(left_out)
        for statement in parse(source, bare_expressions=True)[0]:
            if statement.span in unwanted or isinstance(statement, tree.Version):
                edits.append(_without_its_lines(statement.span))
            else:
                edits += self._edits(statement)
        return _edited(Span(source, 0, len(source.text)), edits).strip("\n").rstrip()

    def path_to(self, path: Path) -> str:
        # Real folders, since `..` from a linked folder leads to the parent of its target.
        real = Path(os.path.realpath(path.parent), path.name)
        try:
            return Path(os.path.relpath(real, self._folder)).as_posix()
        except ValueError:  # on another drive
            return real.as_posix()

    def _edits(self, root: tree.Node) -> Iterator[Edit]:
        for node in _nodes_in(root):
            span = node.span
            if span in self._references.paths and not self._is_beside(span.source):
                yield _replacing(span, quoted(self.path_to(self._references.paths[span])))
            match node:
                case tree.Question() if node.expression.span.start == span.start:
                    yield Edit(span.start, span.start, "print ")
                case tree.Let() if node.name.text in self._overrides:
                    value = self._overrides[node.name.text]
                    yield _replacing(node.value.span, _edited(value.span, self._edits(value)))
                case tree.UseFile() | tree.UseCase():
                    yield from self._use(node)
                case tree.Study():
                    yield from self._study(node)
            for word in getattr(node, "studies", ()):
                yield from self._study_name(word)

    def _is_beside(self, source: Source) -> bool:
        return os.path.realpath(source.path.parent if source.path else Path()) == self._folder

    def _use(self, statement: tree.UseFile | tree.UseCase) -> Iterator[Edit]:
        used = self._used_by(statement)
        if used is not None and self._has_overridden_let(used):
            # No statement can override a `let` of another file, so that file is written out in its place.
            comment = printable(f"# {used.name}, with the values of `--set`")
            yield _replacing(statement.span, f"{comment}\n{self.text_of(used)}\n")
        elif used is not None and isinstance(statement, tree.UseCase) and statement.version is None:
            yield Edit(statement.span.end, statement.span.end, "@" + used.name.rpartition("@")[2])

    def _used_by(self, statement: tree.UseFile | tree.UseCase) -> Source | None:
        return self._references.sources.get((statement.path if isinstance(statement, tree.UseFile) else statement).span)

    def _has_overridden_let(self, source: Source) -> bool:
        if not self._overrides or importer_for(source) is not None:
            return False
        for statement in parse(source)[0]:
            if isinstance(statement, tree.Let) and statement.name.text in self._overrides:
                return True
            used = self._used_by(statement) if isinstance(statement, tree.UseFile | tree.UseCase) else None
            if used is not None and self._has_overridden_let(used):
                return True
        return False

    def _study(self, statement: tree.Study) -> Iterator[Edit]:
        planned = self._studies[statement.span]
        self._names_so_far[planned.name] = self._script_names[planned]
        yield from self._study_name(statement.name)
        if planned.study and planned.study.needs_questions and planned.study.record.samples is not None:
            yield from _pinned(statement, planned.study.record.samples)

    def _study_name(self, word: tree.Word) -> Iterator[Edit]:
        if (name := self._names_so_far.get(word.text, word.text)) != word.text:
            yield _replacing(word.span, written_name(name))


def _distinct_names(studies: list[PlannedStudy]) -> dict[PlannedStudy, str]:
    """The last study of each name keeps it, so that a session that goes on from the script means the same by it."""
    last = {planned.name: planned for planned in studies}
    names = {planned: name for name, planned in last.items()}
    for planned in studies:
        if planned not in names:
            taken = set(names.values())
            names[planned] = next(name for k in count(1) if (name := f"{planned.name}_{k}") not in taken)
    return names


def _pinned(statement: tree.Study, samples: int) -> Iterator[Edit]:
    """A script puts all its questions to `precision` at once, and so would stop at another number of samples."""
    options = statement.options
    places = {setting.name.text.lower(): k for k, setting in enumerate(options)}
    if "precision" not in places:
        return
    first, *second = sorted(places[name] for name in ("precision", "samples") if name in places)
    yield _replacing(options[first].span, f"samples = {samples}")
    for k in second:
        yield Edit(options[k - 1].span.end, options[k].span.end, "")
    asked = one_line(options[places["precision"]].span)
    yield Edit(statement.span.end, statement.span.end, f"  # as many as `{asked}` took")


def _nodes_in(root: tree.Node) -> Iterator[tree.Node]:
    waiting: list[object] = [root]
    while waiting:
        part = waiting.pop()
        if isinstance(part, tuple):
            waiting += part
        elif isinstance(part, tree.Node):
            yield part
            waiting += [getattr(part, field.name) for field in fields(part) if field.name != "span"]


def _replacing(span: Span, text: str) -> Edit:
    return Edit(span.start, span.end, text)


def _without_its_lines(span: Span) -> Edit:
    """Remove a statement, and its line too unless a comment stands there."""
    text = span.source.text
    rest, line_break, _ = text[span.end :].partition("\n")
    if rest.strip():
        return Edit(span.start, span.end + len(rest) - len(rest.lstrip()), "")
    return Edit(text.rfind("\n", 0, span.start) + 1, span.end + len(rest + line_break), "")


def _edited(span: Span, edits: Iterable[Edit]) -> str:
    """An edit that lies within another is passed over."""
    text, pieces, done = span.source.text, [], span.start
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end > edit.start, -edit.end)):
        if edit.start >= done:
            pieces += [text[done : edit.start], edit.text]
            done = edit.end
    return "".join([*pieces, text[done : span.end]])
