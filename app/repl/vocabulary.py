"""The words that can be typed, each with its unit and a line of help, read from their own declarations."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...compiler.distributions import DISTRIBUTIONS
from ...compiler.draft import FAMILY_OF, Draft
from ...compiler.functions import FUNCTIONS
from ...compiler.libraries import title_of, versions_in
from ...compiler.members import attribute_names
from ...compiler.outage_data import OUTAGE_FUNCTIONS
from ...compiler.profiles import PROFILE_FUNCTIONS
from ...compiler.signatures import Signature
from ...compiler.statistics import STATISTICS
from ...compiler.studies import COMMON_OPTIONS
from ...compiler.units import UNIT_NAMES
from ...dsl.syntax_errors import FORMS
from ...dsl.tokens import written_name
from ...engine.model.attributes import REQUIRED, Attribute, attributes_of
from ...engine.model.grid import FAMILIES
from ...engine.questions.quantities import QUANTITIES
from ...engine.studies.methods import METHODS


class Term(NamedTuple):
    name: str  # as it is typed
    help: str
    unit: str = ""

    @property
    def description(self) -> str:
        return f"[{self.unit}] {self.help}" if self.unit else self.help


class Command(NamedTuple):
    argument: str
    help: str


COMMANDS = {
    ":help": Command("[TOPIC]", "explain a statement, a method, a function, an attribute or a quantity"),
    ":show": Command("[WHAT]", "show the model, or `studies`, or elements such as `load[*]`, or what has this name"),
    ":undo": Command("", "take back the last input"),
    ":save": Command("FILE", "write the session as a script that gives the same answers"),
    ":quit": Command("", "leave"),
}
SIGNATURES = {
    "statistics": STATISTICS,
    "functions": FUNCTIONS | PROFILE_FUNCTIONS | OUTAGE_FUNCTIONS,
    "distributions": DISTRIBUTIONS,
}
_BEYOND_DECLARED = {
    "name": "its name",
    "bus": "the bus that it is at; of a branch, either end",
    "from": "the bus at its from end",
    "to": "the bus at its to end",
}


def commands() -> list[Term]:
    return [Term(name, command.help) for name, command in COMMANDS.items()]


def keywords(names: Iterable[str]) -> list[Term]:
    return [Term(name, f"as in `{FORMS[name]}`" if name in FORMS else "a statement") for name in names]


def kinds() -> list[Term]:
    return [Term(kind, f"select by name or condition, or all with `{kind}[*]`") for kind in FAMILY_OF]


def methods() -> list[Term]:
    return [Term(name, method.help) for name, method in METHODS.items()]


def options(method: str) -> list[Term]:
    own = [setting(each) for each in attributes_of(METHODS[method].Options).values()]
    return own + [Term(name, help) for name, help in COMMON_OPTIONS.items()]


def attributes(family: str) -> list[Term]:
    """Those that can be set."""
    return [setting(each) for each in attributes_of(FAMILIES[family]).values()] if family in FAMILIES else []


def readable_attributes(family: str) -> list[Term]:
    if family not in FAMILIES:
        return []
    known = {term.name: term._replace(help=f"of its bus: {term.help}") for term in attributes("bus")}
    known |= {term.name: term for term in attributes(family)}
    return [known.get(name) or Term(name, _BEYOND_DECLARED.get(name, "")) for name in attribute_names(family, Draft())]


def setting(attribute: Attribute) -> Term:
    parts, default = [attribute.help], attribute.default
    if attribute.choices:
        parts.append(" | ".join(attribute.choices))
    if attribute.allowed:
        parts.append(attribute.allowed)
    if default is REQUIRED:
        parts.append("required")
    elif default not in (None, ()):
        parts.append(f"{plain(default)} by default")
    if attribute.random:
        parts.append("may be random")
    return Term(attribute.name, "; ".join(parts), attribute.unit)


def plain(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value + 0.0:.10g}" if isinstance(value, float) else str(value)


def quantities(family: str, method: str | None = None) -> list[Term]:
    """What this method, or else any, can be asked of an element."""
    givers = [METHODS[method]] if method else list(METHODS.values())
    declared = QUANTITIES.get(family, {}) if any(giver.has_quantities for giver in givers) else {}
    terms = [Term(name, spec.help, spec.unit) for name, spec in declared.items() if name != "participation"]
    if family == "mode" and declared:
        terms.append(Term("participation", "of elements in the mode, as in `participation[14]` or `participation[*]`"))
    for giver in givers:
        given_by = "" if method else f" (`{giver.method}`)"
        terms += [Term(name, each.help + given_by, each.unit) for name, each in giver.indices.get(family, {}).items()]
    return terms


def calls(signatures: Mapping[str, Signature]) -> list[Term]:
    return [Term(each.name, f"{each}: {each.help}") for each in signatures.values()]


def units() -> list[Term]:
    return [
        Term(spelling, "a usual unit" if spelling == usual else f"converts to {usual}")
        for usual, spellings in UNIT_NAMES.items()
        for spelling in spellings
    ]


def cases(libraries: Mapping[str, Path]) -> Iterator[Term]:
    """Every version, the newest first."""
    for library, folder in libraries.items():
        for case, versions in versions_in(folder).items():
            for version in reversed(versions):
                yield Term(f"{library}.{written_name(case)}@{version}", _title(folder / case / f"{version}.grid"))


@cache
def _title(path: Path) -> str:
    return title_of(path) or "a library case"
