"""The words that can be typed, each with its unit and a line of help, read from their own declarations."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...compiler.distributions import DISTRIBUTIONS
from ...compiler.draft import FAMILY_OF, Draft
from ...compiler.functions import FUNCTIONS
from ...compiler.libraries import title_of, versions_in
from ...compiler.members import attribute_names, quantities_of
from ...compiler.outage_data import OUTAGE_FUNCTIONS
from ...compiler.profiles import PROFILE_FUNCTIONS
from ...compiler.signatures import Signature
from ...compiler.statistics import STATISTICS
from ...compiler.studies import COMMON_OPTIONS
from ...compiler.units import UNIT_NAMES
from ...compiler.writer import written_amount
from ...dsl.syntax_errors import FORMS
from ...dsl.tokens import FEEDER_ONLY, written_name
from ...engine.feeders.readings import BETWEEN
from ...engine.feeders.studies import FEEDER_METHODS
from ...engine.model.amount import Amount
from ...engine.model.attributes import REQUIRED, Attribute, attributes_of
from ...engine.model.grid import FEEDER_KINDS
from ...engine.studies.methods import METHODS
from ...engine.studies.study import Study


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


def kinds(draft: Draft) -> list[Term]:
    names = (kind for kind in FAMILY_OF if draft.feeder or kind not in FEEDER_ONLY)
    return [Term(kind, f"select by name or condition, or all with `{kind}[*]`") for kind in names]


def methods_for(draft: Draft) -> Mapping[str, type[Study]]:
    return FEEDER_METHODS if draft.feeder else METHODS


def methods(draft: Draft) -> list[Term]:
    return [Term(name, method.help) for name, method in methods_for(draft).items()]


def options(method: str, draft: Draft) -> list[Term]:
    own = [setting(each) for each in attributes_of(methods_for(draft)[method].Options).values()]
    return own + [Term(name, help) for name, help in COMMON_OPTIONS.items()]


def declared(kind: str, draft: Draft) -> dict[str, Attribute]:
    """The attributes that can be set, of a kind of element or of a family."""
    if kind in FEEDER_ONLY or (draft.feeder and kind in FEEDER_KINDS):
        return attributes_of(FEEDER_KINDS[kind])
    return draft.attributes(FAMILY_OF.get(kind, kind))


def attributes(kind: str, draft: Draft) -> list[Term]:
    return [setting(each) for each in declared(kind, draft).values()]


def readable_attributes(family: str, draft: Draft) -> list[Term]:
    if family not in FAMILY_OF:
        return []
    known = {term.name: term._replace(help=f"of its bus: {term.help}") for term in attributes("bus", draft)}
    known |= {each.name: setting(each) for each in draft.attributes(family).values()}
    return [known.get(name) or Term(name, _BEYOND_DECLARED.get(name, "")) for name in attribute_names(family, draft)]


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
    if isinstance(value, Amount):
        return written_amount(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value + 0.0:.10g}" if isinstance(value, float) else str(value)


def quantities(family: str, draft: Draft, method: str | None = None) -> list[Term]:
    """What this method, or else any, can be asked of an element."""
    givers = [each for name, each in methods_for(draft).items() if method in (None, name)]
    specs = quantities_of(family, draft) if any(giver.has_quantities for giver in givers) else {}
    terms = [Term(name, spec.help, spec.unit) for name, spec in specs.items() if name != "participation"]
    if family == "mode" and specs:
        terms.append(Term("participation", "of elements in the mode, as in `participation[14]` or `participation[*]`"))
    for giver in givers:
        given_by = "" if method else f" (`{giver.method}`)"
        terms += [Term(name, each.help + given_by, each.unit) for name, each in giver.indices.get(family, {}).items()]
    return terms


def phases(family: str, quantity: str, draft: Draft) -> list[Term]:
    """What may stand in the brackets of a feeder's quantity."""
    parts = [part for part in getattr(quantities_of(family, draft).get(quantity), "parts", ()) if part]
    kinds = {1: "a conductor", 2: "between two conductors"}
    terms = [Term(part, kinds.get(len(part), "a symmetrical component")) for part in parts if part not in BETWEEN[3:6]]
    return [*terms, Term("*", "each of its phases")] if terms else []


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
