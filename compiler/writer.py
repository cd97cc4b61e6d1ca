"""Writes imported elements as `.grid` text, which reads back as the very same model."""

from collections.abc import Iterator
from typing import Any

from ..dsl.diagnostics import printable
from ..dsl.tokens import quoted, written_name
from ..engine.model.attributes import Attribute, attributes_of
from ..engine.model.grid import FAMILIES
from .changes import LANGUAGE_VERSION
from .draft import Draft, Entry


def grid_text(draft: Draft, comments: list[str]) -> str:
    """The draft must hold fixed values only, as an importer gives."""
    return "\n".join(_lines(draft, comments)) + "\n"


def _lines(draft: Draft, comments: list[str]) -> Iterator[str]:
    yield from (f"# {printable(comment)}".rstrip() for comment in comments)
    yield f"grid {LANGUAGE_VERSION}"
    yield f"base {_number(draft.base)} MVA"
    for named in draft.entries.values():
        if named:
            yield ""
            yield from map(_declaration, named.values())


def _declaration(entry: Entry) -> str:
    words = [entry.kind, written_name(entry.name)]
    for preposition, bus in zip(("from", "to") if len(entry.buses) == 2 else ("at",), entry.buses, strict=False):
        words += [preposition, written_name(bus)]
    attributes = attributes_of(FAMILIES[entry.family])
    settings = [f"{name} = {_value(attributes[name.lower()], value)}" for name, value in entry.values.items()]
    return " ".join([*words, "{", ", ".join(settings), "}"] if settings else words)


def _value(attribute: Attribute, value: Any) -> str:
    if attribute.kind == "flag":
        return "true" if value else "false"
    if attribute.kind == "choice":
        return str(value)
    if attribute.kind == "text":
        # A word could be taken for a `let` of the script that uses the file.
        return written_name(value) if value.isdigit() else quoted(value)
    return _number(value) + ("" if attribute.unit in ("", "pu", "1/yr") else f" {attribute.unit}")


def _number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")
