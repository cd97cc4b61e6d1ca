"""The statements that build and change the grid."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, InputError
from ..dsl.limits import ELEMENTS, ERRORS, FILES_USED, USE_DEPTH, BeyondLimit
from ..dsl.parser import parse
from ..dsl.source import Source, Span
from ..dsl.tokens import ELEMENT_KINDS, FEEDER_ONLY
from ..engine.model.grid import Feeder
from .common_causes import common_cause_of
from .context import Context, NeedsModel, Purpose
from .correlations import correlation_of
from .draft import FAMILY_OF, TERMINALS, Draft, Entry
from .evaluator import evaluate
from .files import Files
from .importers.formats import importer_for
from .measures import BasesNeeded, Measure
from .profiles import profile_of
from .selectors import selection_of
from .settings import record_of, with_settings
from .units import PeriodNeeded, usual
from .values import Binding, Formula, Selection, Term, Text, Value, as_name

LANGUAGE_VERSION = "1"
_BUILT_IN = ("true", "false", "none", "system")


@dataclass
class Editor:
    """Applies statements to a draft. It reports an error and goes on, so that one pass finds them all."""

    files: Files
    overrides: Mapping[str, tree.Expression]
    diagnostics: list[Diagnostic]
    draft: Draft = field(default_factory=Draft)
    scope: dict[str, Binding] = field(default_factory=dict)
    overridden: set[str] = field(default_factory=set)
    places: dict[str, Span] = field(default_factory=dict)  # where each name is first declared
    bus_names: set[str] = field(default_factory=set)  # of every bus declared in the sources so far
    swept: tuple[str, Term] | None = None  # a `let`, and the value that a sweep gives it
    chain: tuple[Source, ...] = ()  # the files being used, outermost first

    def copy(self) -> "Editor":
        own = {name: copy.copy(getattr(self, name)) for name in ("scope", "overridden", "places", "bus_names")}
        return replace(self, draft=self.draft.copy(), files=self.files.copy(), **own)

    def context(self, purpose: Purpose = Purpose.MODEL) -> Context:
        context = Context(evaluate, self.draft, self.scope, self.files, self.places, purpose=purpose)
        context.findings.warnings = self.diagnostics
        return context

    def survey(self, statements: Iterable[tree.Statement]) -> None:
        """Note what a source declares, before its statements are applied in order."""
        for statement in statements:
            if isinstance(statement, tree.Declaration | tree.Let | tree.Study | tree.Scenario) and statement.name:
                self.places.setdefault(statement.name.text, statement.span)
                if isinstance(statement, tree.Declaration) and statement.kind.text == "bus":
                    self.bus_names.add(statement.name.text)

    def apply(self, statement: tree.Statement) -> None:
        if self.draft.is_abandoned:
            return
        reported = len(self.diagnostics)
        try:
            self._apply(statement)
        except InputError as error:
            self.diagnostics += error.diagnostics
            if not isinstance(statement, tree.Let | tree.Correlate | tree.Outage):
                self.draft.is_partial = True
            self.draft.lacks_file |= isinstance(statement, tree.UseFile | tree.UseCase)
            self.draft.is_abandoned |= isinstance(error, BeyondLimit) and error.limit in (ELEMENTS, FILES_USED)
        if len(self.diagnostics) > max(reported, ERRORS.most):
            self.draft.is_abandoned |= sum(each.severity == "error" for each in self.diagnostics) > ERRORS.most

    def _apply(self, statement: tree.Statement) -> None:
        match statement:
            case tree.Declaration():
                self._declare(statement)
            case tree.Version(number=number) if number.text != LANGUAGE_VERSION:
                hint = f"this release of gridrisk reads `grid {LANGUAGE_VERSION}`"
                raise InputError(number.span, f"there is no language version {number.text}", hint)
            case tree.UseFile():
                self.use(self.files.file(statement.path.text, statement.path.span), statement.span)
            case tree.UseCase():
                self.use(self.files.case(statement), statement.span)
            case tree.Base():
                self._base(statement)
            case tree.Feeder():
                wording = "a feeder", "setting", ()
                feeder = record_of(
                    Feeder, statement.settings, {}, wording, statement.span, self.context(), self.diagnostics
                )
                has_settings = bool(statement.settings) and feeder is not None
                self.draft.set_feeder(
                    feeder if has_settings and feeder else self.draft.feeder or Feeder(), statement.span
                )
            case tree.Let():
                self._let(statement)
            case tree.Set():
                context = self.context()
                selection = selection_of(statement.selector, context, "set")
                for entry in with_settings(
                    selection.entries, statement.settings, selection.kind, context, self.diagnostics
                ):
                    self.draft.entries[entry.family][entry.name] = entry
            case tree.Remove():
                self.draft.remove(selection_of(statement.selector, self.context(), "remove").entries)
            case tree.Correlate():
                self.draft.correlations.append((correlation_of(statement, self.context()), statement.span))
            case tree.Outage():
                self.draft.common_causes[statement.name.text] = common_cause_of(statement, self.context())
            case tree.Unreadable():
                self._unreadable(statement)
            case tree.Scenario() | tree.Study() | tree.Question():
                keyword = statement.span.text.split()[0].lower()
                hint = "a file that is used describes a grid: move this to the script that uses it"
                self.diagnostics.append(Diagnostic(statement.span, f"a used file cannot hold `{keyword}`", hint))

    def use(self, source: Source, span: Span | None) -> None:
        paths = [each.real_path for each in self.chain]
        if source.path and source.real_path in paths:
            circle = [each.name for each in self.chain[paths.index(source.real_path) :]]
            raise InputError(span, f"these files use each other in a circle: {' -> '.join([*circle, source.name])}")
        USE_DEPTH.check(len(self.chain), span, "this `use`")
        importer = importer_for(source)
        if importer is not None:
            imported = importer(source, self.files)
            self.diagnostics += imported.warnings
            self._refuse_overlap([entry.name for entry in imported.entries if entry.kind == "bus"], source, span)
            if imported.feeder is not None:
                self.draft.set_feeder(imported.feeder, span or imported.base_span)
            elif self.draft.feeder is not None:
                raise InputError(span, f"{source.name} is a balanced network, and this grid is a three-phase feeder")
            self.draft.set_base(imported.base, imported.base_span)
            self.draft.merged = self.draft.merged | imported.merged
            for entry in imported.entries:
                self.draft.add(entry)
            return
        statements, errors = parse(source)
        self.diagnostics += errors
        if not statements:
            self.diagnostics.append(Diagnostic(span, f"{source.name} holds no statement", severity="warning"))
        buses = [
            each.name.text
            for each in statements
            if isinstance(each, tree.Declaration) and each.name and each.kind.text == "bus"
        ]
        self._refuse_overlap(buses, source, span)
        is_balanced = any(isinstance(each, tree.Base) for each in statements) and not any(
            isinstance(each, tree.Feeder) for each in statements
        )
        if is_balanced and buses and self.draft.feeder is not None:
            raise InputError(span, f"{source.name} is a balanced network, and this grid is a three-phase feeder")
        self.survey(statements)
        self.chain += (source,)
        for statement in statements:
            self.apply(statement)
        self.chain = self.chain[:-1]

    def _refuse_overlap(self, buses: list[str], source: Source, span: Span | None) -> None:
        for name in buses:
            if (earlier := self.draft.entries["bus"].get(name)) is not None:
                message = f"{source.name} declares {earlier}, and the grid has one already"
                raise InputError(
                    span, message, f"that one is from line {earlier.span.line} of {earlier.span.source.name}"
                )

    def _declare(self, statement: tree.Declaration) -> None:
        kind, draft = statement.kind.text, self.draft
        if kind in FEEDER_ONLY and draft.feeder is None:
            hint = "begin the script with `feeder`"
            raise draft.unknown("", statement.kind.span, f"only a three-phase feeder has a `{kind}`", hint)
        buses = tuple(self._bus_name(word) for word in statement.buses)
        places = dict(zip(TERMINALS[FAMILY_OF[kind]], (word.span for word in statement.buses), strict=True))
        if statement.name:
            places["name"] = statement.name.span
        name = statement.name.text if statement.name else draft.unused_name(kind, buses)
        entry = Entry(kind, name, buses, {}, statement.span, places)
        if statement.settings:
            entry = with_settings([entry], statement.settings, kind, self.context(), self.diagnostics)[0]
        draft.add(entry)

    def _bus_name(self, word: tree.Word) -> str:
        """A bus by its name or, where there is none of that name, by a `let`."""
        if word.span.text not in self.scope or word.text in self.bus_names:
            return word.text
        return as_name(self.scope[word.text].value) or word.text

    def _base(self, statement: tree.Base) -> None:
        item = self.context().item(statement.value)
        try:
            base = Measure("base", usual("MVA"))(item)
        except BasesNeeded:
            raise InputError(item.span, "`base` is in MVA, not in pu") from None
        if not 1e-9 <= base <= 1e9:
            raise InputError(item.span, f"`base` must be from 1e-9 to 1e9 MVA, not {base:g}")
        self.draft.set_base(base, statement.span)

    def _let(self, statement: tree.Let) -> None:
        name, span = statement.name.text, statement.name.span
        if name.lower() in _BUILT_IN:
            raise InputError(span, f"`{name}` has a meaning already", "choose another name")
        earlier, value = self.scope.get(name), None
        if earlier and earlier.span.source is not span.source and len(self.chain) > 1:
            self.context().warn(span, f"this replaces the `{name}` of {earlier.span.seen_from(span)}")
        try:
            value = self._let_value(statement.value, statement)
            if self.swept and name == self.swept[0]:
                value = self.swept[1]
                if earlier is not None:
                    raise InputError(span, f"`{name}` is defined twice, so it cannot be swept")
            elif name in self.overrides:
                written, value = value, None
                given = self.overrides[name]
                is_name = isinstance(given, tree.Word) and isinstance(written, Text)
                value = Text(given.span.text) if is_name else self._let_value(given, statement)
                self._warn_of_override(statement, written, value, is_repeated=earlier is not None)
        finally:
            self.overridden.add(name)
            self.scope[name] = Binding(value, span)

    def _let_value(self, node: tree.Expression, statement: tree.Let) -> Value | Formula:
        if isinstance(statement, tree.Profile):
            return profile_of(node, replace(self.context(), makes_profile=True))
        try:
            value = self.context(Purpose.LET).value(node)
        except (NeedsModel, PeriodNeeded):
            return Formula(node, dict(self.scope), self._as_attributes(node))
        return Formula(node, dict(self.scope)) if isinstance(value, Selection) else value

    def _as_attributes(self, node: tree.Expression) -> Term | None:
        context = self.context()
        context.findings.warnings = []
        try:
            value = context.value(node)
        except InputError:
            return None
        return value if isinstance(value, Term) else None

    def _warn_of_override(self, statement: tree.Let, written: object, value: object, is_repeated: bool) -> None:
        name, context = statement.name.text, self.context()
        if is_repeated:
            context.warn(statement.span, f"`--set` overrides this second `let {name}` too")
        if isinstance(written, Term) and isinstance(value, Term) and value.is_bare and value.constants[0] != 0:
            unit = statement.value.unit if isinstance(statement.value, tree.Number) else None
            if written.is_percent or (unit and unit.text.lower() != str(written.unit).lower()):
                suffix = unit.text if unit else "%"
                meaning = "a plain number, which as an `sd` is absolute" if written.is_percent else f"in {written.unit}"
                number = value.constants[0] * (100 if written.is_percent and abs(value.constants[0]) < 1 else 1)
                hint = f"if you mean {number:g} {suffix}, write it: `--set {name}={number:g}{suffix}`"
                context.warn(statement.value.span, f"`--set` gives `{name}` no unit, so it is {meaning}", hint)

    def _unreadable(self, statement: tree.Unreadable) -> None:
        if statement.keyword in ("let", "profile") and statement.name:
            self.scope[statement.name] = Binding(None, statement.span)
        elif statement.keyword in ("use", "base", "feeder", "set", "remove", *ELEMENT_KINDS):
            self.draft.is_partial = True
            self.draft.lacks_file |= statement.keyword in ("use", "feeder")
            self.draft.unreadable |= {statement.name or ""}
