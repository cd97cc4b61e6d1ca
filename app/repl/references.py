"""Notes where the compiler follows a path or a `use`, so that a saved script can lead to the same files."""

from dataclasses import dataclass, field
from pathlib import Path

from ...compiler.files import Files
from ...dsl import tree
from ...dsl.source import Source, Span


@dataclass
class References:
    paths: dict[Span, Path] = field(default_factory=dict)  # by the expression that gives each; relative ones only
    sources: dict[Span, Source] = field(default_factory=dict)  # by a file's path, or by the `use` of a library case


class NotingFiles(Files):
    def __init__(self, files: Files, references: References) -> None:
        vars(self).update(vars(files))
        self._references = references

    def locate(self, written: str, span: Span) -> tuple[Path, str]:
        path, name = super().locate(written, span)
        if not Path(written.replace("\\", "/")).is_absolute():
            self._references.paths[span] = path
        return path, name

    def file(self, written: str, span: Span) -> Source:
        source = self._references.sources[span] = super().file(written, span)
        return source

    def case(self, statement: tree.UseCase) -> Source:
        source = self._references.sources[statement.span] = super().case(statement)
        return source
