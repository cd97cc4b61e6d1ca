"""Writes imported elements as `.grid` text, which reads back as the very same model."""

from collections.abc import Iterator
from typing import Any

from ..dsl.diagnostics import printable
from ..dsl.tokens import quoted, written_name
from ..engine.model.amount import Amount
from ..engine.model.attributes import Attribute, attributes_of
from .changes import LANGUAGE_VERSION
from .draft import Draft, Entry


def grid_text(draft: Draft, comments: list[str]) -> str:
    """The draft must hold fixed values only, as an importer gives."""
    return "\n".join(_lines(draft, comments)) + "\n"


def _lines(draft: Draft, comments: list[str]) -> Iterator[str]:
    yield from (f"# {printable(comment)}".rstrip() for comment in comments)
    yield f"grid {LANGUAGE_VERSION}"
    yield (
        f"feeder {{ frequency = {_number(draft.feeder.frequency)} Hz }}"
        if draft.feeder
        else f"base {_number(draft.base)} MVA"
    )
    for named in draft.entries.values():
        if named:
            yield ""
            yield from (_declaration(entry, draft) for entry in named.values())


def _declaration(entry: Entry, draft: Draft) -> str:
    words = [entry.kind, written_name(entry.name)]
    for preposition, bus in zip(("from", "to") if len(entry.buses) == 2 else ("at",), entry.buses, strict=False):
        words += [preposition, written_name(bus)]
    attributes = attributes_of(draft.record(entry.kind))
    settings = [
        f"{name} = {_value(attributes[name.lower()], value, draft.feeder is not None)}"
        for name, value in entry.values.items()
    ]
    return " ".join([*words, "{", ", ".join(settings), "}"] if settings else words)


def _value(attribute: Attribute, value: Any, on_feeder: bool) -> str:
    if isinstance(value, Amount):
        return written_amount(value)
    if attribute.name in ("phases", "to_phases", "senses"):
        return str(value)
    if on_feeder and attribute.unit in ("MW", "Mvar", "MVA", "km"):
        return _in_smaller_unit(value, attribute.unit)
    if attribute.kind == "flag":
        return "true" if value else "false"
    if attribute.kind == "choice":
        return str(value)
    if attribute.kind == "text":
        # A word could be taken for a `let` of the script that uses the file.
        return written_name(value) if value.isdigit() else quoted(value)
    return _number(value) + ("" if attribute.unit in ("", "pu", "1/yr") else f" {attribute.unit}")


def written_amount(amount: Amount) -> str:
    if not isinstance(amount.value, tuple):
        return _in_smaller_unit(amount.value, amount.unit)
    rows = [f"[{', '.join(map(_number, row))}]" for row in amount.value]
    is_list = len(rows) == 1 and len(amount.value[0]) > 1
    return f"{rows[0] if is_list else '[' + ', '.join(rows) + ']'} {amount.unit}"


def _in_smaller_unit(value: float, unit: str) -> str:
    """In the unit that is usual on a feeder, if that reads back as the very same number."""
    smaller = {"MW": "kW", "Mvar": "kvar", "MVA": "kVA", "kV": "V", "km": "m"}.get(unit)
    if smaller and (number := float(f"{1000 * value:.12g}")) / 1000 == value:
        return f"{_number(number)} {smaller}"
    return f"{_number(value)} {unit}"


def _number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")
