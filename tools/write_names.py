"""Write `docs/names.md` from the declarations of attributes, options, quantities, functions and units."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from gridrisk.compiler.distributions import DISTRIBUTIONS
from gridrisk.compiler.functions import FUNCTIONS
from gridrisk.compiler.outage_data import OUTAGE_FUNCTIONS
from gridrisk.compiler.profiles import PROFILE_FUNCTIONS
from gridrisk.compiler.statistics import STATISTICS
from gridrisk.compiler.studies import COMMON_OPTIONS
from gridrisk.compiler.units import UNIT_NAMES
from gridrisk.compiler.writer import written_amount
from gridrisk.engine.feeders.quantities import FEEDER_QUANTITIES
from gridrisk.engine.feeders.studies import FeederOptions
from gridrisk.engine.model.amount import Amount
from gridrisk.engine.model.attributes import REQUIRED, Attribute, Record, attributes_of
from gridrisk.engine.model.common_cause import CommonCause
from gridrisk.engine.model.grid import FAMILIES, FEEDER_KINDS, Feeder
from gridrisk.engine.questions.quantities import QUANTITIES
from gridrisk.engine.studies.methods import METHODS

PAGE = Path(__file__).resolve().parent.parent / "docs" / "names.md"


def _table(title: str, headings: list[str], rows: Iterable[list[str]]) -> Iterator[str]:
    yield from (title, "")
    yield from (f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))
    yield ""


def _default(attribute: Attribute) -> str:
    if attribute.default is REQUIRED:
        return "required"
    if attribute.default is None or attribute.default == ():
        return ""
    if isinstance(attribute.default, Amount):
        return written_amount(attribute.default)
    return f"{attribute.default:g}" if isinstance(attribute.default, float) else str(attribute.default).lower()


def _attribute_rows(record: type[Record]) -> Iterator[list[str]]:
    for each in attributes_of(record).values():
        allowed = ", ".join(f"`{choice}`" for choice in each.choices) or each.allowed
        yield [f"`{each.name}`" + (" ~" if each.random else ""), each.unit, _default(each), allowed, each.help]


def _written(family: str, quantity: str) -> str:
    if quantity == "participation":
        return f"`mode[k].participation[{'' if family == 'bus' else family + '['}*{'' if family == 'bus' else ']'}]`"
    return f"`{'mode[k]' if family == 'mode' else family}.{quantity}`"


def _parts(parts: tuple[str, ...]) -> str:
    examples = {"a": "a phase", "n": "`n`", "ab": "two conductors", "positive": "a sequence"}
    return ", ".join(words for part, words in examples.items() if part in parts)


def lines() -> Iterator[str]:
    headings = ["Name", "Unit", "Default", "Allowed", "Meaning"]
    yield from ("# Names", "", "<!-- Written by tools/write_names.py. -->", "")
    yield from ("## Attributes", "", "`~` marks those that can be random.", "")
    for family, element in FAMILIES.items():
        yield from _table(f"### {family}", headings, _attribute_rows(element))
    for kind, record in {"feeder": Feeder, **FEEDER_KINDS}.items():
        yield from _table(f"### {kind}" + " of a feeder" * (kind != "feeder"), headings, _attribute_rows(record))
    yield from _table("### outage\n\nBeside its list of `elements`:", headings, _attribute_rows(CommonCause))
    yield from _table(
        "## Methods\n\nEvery method takes:",
        ["Option", "Meaning"],
        ([f"`{name}`", text] for name, text in COMMON_OPTIONS.items()),
    )
    for name, method in METHODS.items():
        yield from (f"### {name}", "", f"{method.help[0].upper()}{method.help[1:]}.", "")
        if attributes_of(method.Options):
            yield from list(_table("", headings, _attribute_rows(method.Options)))[2:]
        rows = [
            [f"`{family}.{key}`", index.unit, index.help]
            for family, named in method.indices.items()
            for key, index in named.items()
        ]
        if rows:
            yield from _table("It gives by name:", ["Name", "Unit", "Meaning"], rows)
    rows = [
        [_written(family, key), spec.unit, spec.help]
        for family, named in QUANTITIES.items()
        for key, spec in named.items()
    ]
    yield from _table("## Quantities of a load flow", ["Name", "Unit", "Meaning"], rows)
    rows = [
        [f"`{family}.{key}`", spec.unit, _parts(spec.parts), spec.help]
        for family, named in FEEDER_QUANTITIES.items()
        for key, spec in named.items()
    ]
    yield from _table("## Quantities of a feeder", ["Name", "Unit", "In brackets", "Meaning"], rows)
    yield from _table("## Options that differ on a feeder", headings, _attribute_rows(FeederOptions))
    tables = {
        "Statistics": STATISTICS,
        "Distributions": DISTRIBUTIONS,
        "Functions": FUNCTIONS | PROFILE_FUNCTIONS | OUTAGE_FUNCTIONS,
    }
    for title, signatures in tables.items():
        yield from _table(
            f"## {title}", ["Written", "Meaning"], ([f"`{each}`", each.help] for each in signatures.values())
        )
    rows = [[usual, ", ".join(f"`{name}`" for name in names)] for usual, names in UNIT_NAMES.items()]
    yield from _table("## Units", ["Usual unit", "Spellings that convert to it"], rows)


if __name__ == "__main__":
    PAGE.write_text("\n".join(lines()), encoding="utf-8")
