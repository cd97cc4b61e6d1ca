"""`:help`: the reference, by topic."""

from collections.abc import Iterable, Iterator
from shutil import get_terminal_size
from textwrap import wrap

from ...compiler.compiler import Compiler
from ...compiler.draft import FAMILY_OF, Draft
from ...compiler.units import UNIT_NAMES
from ...dsl.diagnostics import InputError, suggestion
from ...dsl.source import Span
from ...dsl.syntax_errors import FORMS
from ...dsl.tokens import FEEDER_ONLY, KEYWORDS
from ...engine.model.grid import FAMILIES, FEEDER_KINDS, Feeder
from ...engine.questions.quantities import QUANTITIES
from ...engine.studies.methods import METHODS
from . import vocabulary
from .vocabulary import COMMANDS, SIGNATURES, Term

Page = tuple[str, list[Term]]  # a heading, and the rows under it

_FEEDER = Draft(feeder=Feeder.model_construct())
_PURPOSES = {
    "grid": "states the version of the language",
    "use": "reads a library case or a network file",
    "base": "sets the power on which per-unit values are based",
    "feeder": "makes the grid a three-phase feeder; help then speaks of that",
    "let": "names a value or a formula",
    "profile": "names a series of hours or load levels, for a study's `profile`",
    "set": "changes attributes of elements; `=` fixes a value, and `~` makes it random",
    "remove": "takes elements out of the model",
    "correlate": "sets the Pearson correlation of every pair among random inputs",
    "scenario": "holds changes that apply only to the studies that name it",
    "study": "runs a method on the model as it stands",
    "print": "asks the latest study, or with `in NAME` another; at the prompt the word may be left out",
    "assert": "checks a claim, which sets the exit status of a script",
    "plot": "draws an answer in the terminal, or with `to` into a file",
    "compare": "puts one question to several studies, side by side",
    "export": "writes an answer, or raw samples, to a CSV file",
}
_SELECTORS = [
    Term("bus[14], load[D9], D9", "one element, by its name"),
    Term("bus[1, 2, 3]", "several"),
    Term("load[*]", "all of a kind; `branch` covers lines and transformers"),
    Term("line[1, 2]", "the branch between two buses, measured at the first"),
    Term("line[kv >= 230]", "those that meet a condition on their attributes"),
]
_KEYS = [
    Term("Tab", "complete a word"),
    Term("Enter", "run the input; with a bracket open, go on to the next line"),
    Term("Alt-Enter", "go on to the next line"),
    Term("Up, Down, Ctrl-R", "recall earlier inputs, or search them"),
    Term("Ctrl-C", "stop a study, or drop what is being typed"),
    Term("Ctrl-D", "leave"),
]
_EXAMPLE = (
    "use std.ieee14@1",
    "set load[*] { scale ~ normal(1, 5 %) }",
    "study peak: montecarlo",
    "P(system.losses > 14 MW)",
)
_INDEX = (
    "statements", "selectors", "methods", "quantities", "statistics", "functions", "distributions", "units", "cases",
    "keys",
)  # fmt: skip


def help_on(topic: Span, compiler: Compiler) -> Iterator[str]:
    if not topic.text:
        yield from _overview()
        return
    pages = _pages(compiler)
    if topic.text.lower() not in pages:
        hint = suggestion(topic.text, pages) or f"the main topics are {', '.join(_INDEX)}"
        raise InputError(topic, f"there is no help on `{topic.text}`", hint)
    for number, (heading, terms) in enumerate(pages[topic.text.lower()]):
        yield from [""] * bool(number) + [heading]
        yield from columns(terms)


def topics(compiler: Compiler) -> list[Term]:
    return [Term(name, pages[0][0].rstrip(":")) for name, pages in _pages(compiler).items()]


def columns(terms: Iterable[Term]) -> Iterator[str]:
    """Names, units and help, with the help wrapped to the screen."""
    rows = list(terms)
    name_width = max((len(term.name) for term in rows), default=0)
    unit_width = max((len(term.unit) + 2 for term in rows if term.unit), default=0)
    room = max(get_terminal_size((120, 24)).columns - name_width - unit_width - 5, 30)
    for term in rows:
        margin = f"  {term.name:{name_width}}  {term.unit:{unit_width}}"
        for line in wrap(term.help, room, break_long_words=False, break_on_hyphens=False) or [""]:
            yield (margin + line).rstrip()
            margin = " " * len(margin)


def _overview() -> Iterator[str]:
    yield "Type statements as in a script. A bare expression prints. For example:"
    yield from (f"  {line}" for line in _EXAMPLE)
    yield from ("", "Commands:")
    yield from columns(Term(f"{name} {each.argument}", each.help) for name, each in COMMANDS.items())
    yield from ("", "Topics:")
    yield from columns([Term("", f"{', '.join(_INDEX)}, and any word that they list")])


def _pages(compiler: Compiler) -> dict[str, list[Page]]:
    """By lower-case topic. A word with several meanings has a page for each."""
    pages: dict[str, list[Page]] = {}
    draft = compiler.editor.draft
    for topic, page in (*_lists(compiler), *_statements(draft), *_functions(), *_members(draft)):
        pages.setdefault(topic.lower(), []).append(page)
    return pages


def _lists(compiler: Compiler) -> Iterator[tuple[str, Page]]:
    draft = compiler.editor.draft
    cases = list(vocabulary.cases(compiler.editor.files.libraries))
    forms = [Term(keyword, f"`{FORMS[keyword]}`" if keyword in FORMS else "") for keyword in KEYWORDS]
    yield "statements", ("Statements:", forms)
    yield "selectors", ("Selectors:", _SELECTORS)
    yield "methods", ("Methods of a study:", vocabulary.methods(draft))
    for family in (each for each in QUANTITIES if vocabulary.quantities(each, draft)):
        yield "quantities", (f"Quantities of {_a(family)}:", vocabulary.quantities(family, draft))
    for name, signatures in SIGNATURES.items():
        yield name, (f"{name.capitalize()}:", [Term(str(each), each.help) for each in signatures.values()])
    spellings = [Term(usual, ", ".join(names)) for usual, names in UNIT_NAMES.items()]
    yield "units", ("Usual units, and those that convert to each:", spellings)
    yield "cases", ("Library cases, for `use`:", cases)
    yield "keys", ("Keys:", _KEYS)
    for case in cases:
        unversioned = case.name.partition("@")[0]
        for topic in (case.name, unversioned, unversioned.partition(".")[2]):
            yield topic, (f"use {case.name}", [Term("", case.help)])
    for usual, names in UNIT_NAMES.items():
        for name in names:
            yield name, (f"`{name}` is a unit:", [Term(usual, ", ".join(names))])
    for name, command in COMMANDS.items():
        for topic in (name, name[1:]):
            yield topic, (f"{name} {command.argument}".strip(), [Term("", command.help)])


def _statements(draft: Draft) -> Iterator[tuple[str, Page]]:
    for keyword in KEYWORDS:
        purpose = _PURPOSES.get(keyword) or (f"declares a {keyword}" if keyword in FAMILY_OF else "is a statement")
        yield keyword, (f"`{keyword}` {purpose}:", [Term("", f"`{FORMS[keyword]}`")] if keyword in FORMS else [])
    yield "study", ("Its methods:", vocabulary.methods(draft))
    for name, method in (METHODS | dict(vocabulary.methods_for(draft))).items():
        if name not in vocabulary.methods_for(draft):
            yield name, (f"study NAME: {name}", [Term("", f"{method.help}; it does not apply to feeders")])
            continue
        yield name, (f"study NAME: {name}", [Term("", method.help)])
        yield name, ("Its options:", vocabulary.options(name, draft))
        for family, indices in method.indices.items():
            terms = [Term(index, each.help, each.unit) for index, each in indices.items()]
            yield name, (f"It gives, of {_a(family)}:", terms)
    for kind in dict.fromkeys([*FAMILY_OF, *QUANTITIES]):
        family = FAMILY_OF.get(kind, kind)
        quantities = vocabulary.quantities(family, _FEEDER if kind in FEEDER_ONLY else draft)
        for noun, terms in ("Attributes", vocabulary.attributes(kind, draft)), ("Quantities", quantities):
            if terms:
                yield kind, (f"{noun} of {_a(kind)}:", terms)


def _functions() -> Iterator[tuple[str, Page]]:
    for signatures in SIGNATURES.values():
        for each in signatures.values():
            optional = [Term("", f"optional: {', '.join(each.optional)}")] if each.optional else []
            yield each.name, (str(each), [Term("", each.help), *optional])


def _members(draft: Draft) -> Iterator[tuple[str, Page]]:
    owners = [(f"A quantity of {_a(family)}:", family, vocabulary.quantities(family, draft)) for family in QUANTITIES]
    kinds = FEEDER_KINDS if draft.feeder else FAMILIES
    owners += [(f"An attribute of {_a(kind)}:", kind, vocabulary.attributes(kind, draft)) for kind in kinds]
    owners += [
        (f"An option of `{method}`:", method, vocabulary.options(method, draft))
        for method in vocabulary.methods_for(draft)
    ]
    for heading, owner, terms in owners:
        spellings = [kind for kind, family in FAMILY_OF.items() if family == owner] or [owner]
        for term in terms:
            for topic in (term.name, *(f"{spelling}.{term.name}" for spelling in spellings)):
                yield topic, (heading, [term])


def _a(kind: str) -> str:
    return "the system" if kind == "system" else f"a {kind}"
