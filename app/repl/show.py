"""`:show`: the model as it stands, its elements and its studies."""

from collections.abc import Iterator
from dataclasses import replace

from ...compiler.compiler import Compiler
from ...compiler.draft import TERMINALS, Draft, Entry, Relative
from ...compiler.plan import PlannedStudy
from ...compiler.selectors import selection_of
from ...compiler.values import Binding, Formula, Profile, Selection, Text
from ...compiler.values import Term as Number
from ...dsl.diagnostics import Diagnostic, InputError, suggestion
from ...dsl.parser import parse_expression
from ...dsl.source import Source, Span
from ...dsl.tokens import one_line, quoted, statements, written_name
from ...engine.errors import counted, listing
from ...engine.model.attributes import attributes_of
from ...engine.uncertainty.distributions import Distribution, mean_of
from ..tabular import TextTable, study_line
from . import vocabulary
from .help import columns
from .session import Session
from .vocabulary import Term, plain

SUBJECTS = [Term("model", "the size of the grid, and all that has been named"), Term("studies", "every study")]
_PLURALS = {"bus": "buses", "branch": "branches"}


def show(subject: Span, session: Session) -> None:
    compiler = session.compiler
    lines = list(_named(subject.text, session))
    is_element = any(subject.text in named for named in compiler.editor.draft.entries.values())
    for line in lines:
        session.say(line)
    if lines and not (is_element and subject.text.isidentifier()):
        return
    selection, draft = _selection(subject, session), compiler.editor.draft
    if selection.is_set:
        session.terminal.table(_table(selection, draft))
        return
    entry = selection.entries[0]
    session.say(place_of(entry))
    for line in columns(_attributes(entry, draft)):
        session.say(line)


def place_of(entry: Entry) -> str:
    prepositions = ("from", "to") if len(entry.buses) == 2 else ("at",)
    ends = (f"{word} {written_name(bus)}" for word, bus in zip(prepositions, entry.buses, strict=False))
    return " ".join([str(entry), *ends])


def value_of_let(binding: Binding) -> str:
    value = binding.value
    if isinstance(value, Formula):
        return one_line(value.expression.span)
    if isinstance(value, Profile):
        return f"a profile of {counted(len(value.values), 'group' if value.references else value.period_noun)}"
    if isinstance(value, Text):
        return quoted(value.text)
    if not isinstance(value, Number) or value.rows is not None:
        return "a table" if isinstance(value, Number) else value.noun if value else ""
    number = value.constants[0]
    if value.is_event:
        return plain(bool(number))
    return f"{plain(100 * number)} %" if value.is_percent else f"{plain(number)} {value.unit}".strip()


def _named(subject: str, session: Session) -> Iterator[str]:
    """All but elements."""
    compiler = session.compiler
    name = subject[1:-1].replace('""', '"') if subject.startswith('"') else subject
    if subject.lower() in ("", "model", "system"):
        yield from _model(session)
    if subject.lower() == "studies":
        yield from columns(_studies(session)) if compiler.studies else ["there is no study yet"]
    if name in compiler.studies:
        yield from _study(compiler.studies[name], session)
    if name in compiler.scenarios and (statement := compiler.scenarios[name].statement):
        yield from statement.span.text.split("\n")
    if name in compiler.editor.scope:
        yield f"{name} = {value_of_let(compiler.editor.scope[name])}"


def _model(session: Session) -> Iterator[str]:
    compiler = session.compiler
    editor, draft = compiler.editor, compiler.editor.draft
    sizes = [counted(len(named), family, _PLURALS.get(family)) for family, named in draft.entries.items() if named]
    if not sizes:
        yield "the grid is empty; try `use std.ieee14@1`"
    else:
        kind = f"a feeder of {plain(draft.feeder.frequency)} Hz" if draft.feeder else f"base {plain(draft.base)} MVA"
        yield f"{', '.join(sizes)}; {kind}"
    random = [
        f"{written_name(entry.name)}.{name}"
        for entry in draft
        for name, value in entry.values.items()
        if _is_random(value)
    ]
    facts = {
        "read": listing(list(editor.files.read)),
        "random": listing(random),
        "correlated": "; ".join(one_line(span) for _, span in draft.correlations),
        "lets": ", ".join(f"{name} = {value_of_let(binding)}" for name, binding in editor.scope.items()),
        "scenarios": ", ".join(map(written_name, compiler.scenarios)),
        "studies": ", ".join(map(written_name, compiler.studies)),
    }
    yield from columns(Term(name, fact) for name, fact in facts.items() if fact)


def _studies(session: Session) -> list[Term]:
    return [Term(written_name(name), _state(planned, session)) for name, planned in session.compiler.studies.items()]


def _state(planned: PlannedStudy, session: Session) -> str:
    assert planned.study is not None
    parts = [study_line(planned) if session.has_run(planned) else f"{planned.study.method}, waiting for a question"]
    if planned.revision != session.compiler.revision:
        parts.append("the model has changed since")
    if planned is session.compiler.latest_study:
        parts.append("questions go here")
    return "; ".join(parts)


def _study(planned: PlannedStudy, session: Session) -> Iterator[str]:
    assert planned.study is not None
    yield f"study {written_name(planned.name)}: {_state(planned, session)}"
    options = planned.study.options
    values = [(each, getattr(options, each.name)) for each in attributes_of(type(options)).values()]
    yield from columns(
        Term(f"{each.name} = {plain(value)}", each.help, each.unit)
        for each, value in values
        if isinstance(value, str | int | float)
    )


def _selection(subject: Span, session: Session) -> Selection:
    editor = session.compiler.copy().editor
    editor.diagnostics = []
    source = Source(subject.source.name, subject.text)

    def in_its_line(diagnostic: Diagnostic) -> Diagnostic:
        span = diagnostic.span
        if span is None or span.source is not source:
            return diagnostic
        return replace(diagnostic, span=Span(subject.source, subject.start + span.start, subject.start + span.end))

    _refuse_unknown_word(subject, session.compiler)
    try:
        if not list(statements(source)):
            raise InputError(subject, "`:show` takes a selector or a name")
        selection = selection_of(parse_expression(source), editor.context(), ":show")
    except InputError as error:
        raise InputError.of(map(in_its_line, error.diagnostics)) from None
    for warning in editor.diagnostics:
        session.terminal.diagnostic(in_its_line(warning))
    return selection


def _refuse_unknown_word(subject: Span, compiler: Compiler) -> None:
    word, draft = subject.text, compiler.editor.draft
    if not word.isidentifier() or any(word in named for named in draft.entries.values()):
        return
    kinds = [term.name for term in vocabulary.kinds(draft)]
    kind = next((kind for kind in kinds if word.lower() in (kind, _PLURALS.get(kind, f"{kind}s"))), None)
    known = [*(term.name for term in SUBJECTS), *compiler.studies, *compiler.scenarios, *compiler.editor.scope]
    hint = f"did you mean `{kind}[*]`?" if kind else suggestion(word, [*known, *(entry.name for entry in draft)])
    raise InputError(subject, f"nothing is named `{word}`", hint or "`:show` alone lists the names")


def _is_random(value: object) -> bool:
    return isinstance(value, Distribution) or (isinstance(value, Relative) and value.is_random)


def _value(entry: Entry, name: str, draft: Draft) -> str:
    if name not in entry.values:
        return ""
    try:
        value = draft.value(entry, name)
    except InputError:  # it follows a profile, or needs the `kv` of a bus that is not declared yet
        return _as_written(entry, name)
    return f"{_as_written(entry, name)}, mean {mean_of(value):.6g}" if isinstance(value, Distribution) else plain(value)


def _as_written(entry: Entry, name: str) -> str:
    if name not in entry.places:
        return "~ random"
    return one_line(entry.places[name])[len(name) :].strip().removeprefix("=").lstrip()


def _attributes(entry: Entry, draft: Draft) -> Iterator[Term]:
    for attribute in attributes_of(draft.record(entry.kind)).values():
        if value := _value(entry, attribute.name, draft):
            sign = "" if value.startswith("~") else "= "
            yield Term(
                f"{attribute.name} {sign}{value}", attribute.help, "" if attribute.kind == "amount" else attribute.unit
            )


def _table(selection: Selection, draft: Draft) -> TextTable:
    given = {name for entry in selection.entries for name in entry.values}
    shown = [each for each in draft.attributes(selection.family).values() if each.name in given]
    units = {each.name: "" if each.kind == "amount" else each.unit for each in shown}  # an amount shows its own
    headings = [selection.kind, *(terminal.removesuffix("_bus") for terminal in TERMINALS[selection.family])]
    headings += [f"{name} ({unit})" if unit else name for name, unit in units.items()]
    rows = [
        [entry.name, *entry.buses, *(_value(entry, each.name, draft) for each in shown)] for entry in selection.entries
    ]
    return TextTable(headings, rows)
