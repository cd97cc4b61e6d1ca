"""Source text to a checked plan. It keeps its state from one source to the next, as a prompt needs."""

import contextlib
import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, InputError, choices
from ..dsl.limits import ERRORS
from ..dsl.parser import parse
from ..dsl.source import Source
from ..dsl.tokens import VERBS
from ..engine.diagnosis.doubts import model_doubts
from ..engine.errors import ModelError
from ..engine.feeders.network import network_of
from ..engine.network.network import Network
from ..engine.studies.methods import METHODS
from ..engine.studies.sweep import Sweep
from ..engine.uncertainty.inputs import RandomInputs
from .changes import Editor
from .context import Context, Purpose
from .draft import Draft
from .files import Files
from .freeze import freeze, located
from .importers.formats import importer_for
from .plan import Member, PlannedStudy, Query, Request, Step
from .questions import request_of
from .scenarios import Scenario, apply_named
from .studies import build_study, faults_in_any_period, split_options
from .sweeps import swept_values
from .units import TRIAL_PERIOD
from .values import Term


@dataclass(frozen=True)
class Compilation:
    steps: list[Step]
    diagnostics: list[Diagnostic]

    @property
    def failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.diagnostics)


class Compiler:
    def __init__(
        self, libraries: Mapping[str, Path] | None = None, overrides: Mapping[str, tree.Expression] | None = None
    ) -> None:
        self.editor = Editor(Files(libraries or {}), overrides or {}, [])
        self.scenarios: dict[str, Scenario] = {}
        self.studies: dict[str, PlannedStudy] = {}  # the latest comes last
        self.revision = 0  # counts the statements that changed the grid
        self._used_scenarios: set[str] = set()
        self._history: list[tree.Statement | Source] = []  # what made the model, for a sweep to do again

    @property
    def latest_study(self) -> PlannedStudy | None:
        return next(reversed(self.studies.values()), None)

    def copy(self) -> "Compiler":
        """A compiler that goes on from here, and leaves this one as it is. Finished studies are shared."""
        other = copy.copy(self)
        other.editor, other.scenarios, other.studies = self.editor.copy(), dict(self.scenarios), dict(self.studies)
        other._used_scenarios = set(self._used_scenarios)
        other._history = list(self._history)
        return other

    def compile_more(self, source: Source) -> Compilation:
        """Check what was typed at a prompt. A bare expression prints, and a bus may still be declared later.

        After an error this compiler is spoilt, so call it on a `copy`.
        """
        editor = self.editor
        statements, editor.diagnostics = parse(source, bare_expressions=True)
        revision = self.revision
        steps = self._statements(source, statements, note_changes=True)
        if self.revision != revision:
            editor.diagnostics += faults_in_any_period(editor.draft, buses_may_follow=True)
        for statement in statements:
            if isinstance(statement, tree.Scenario) and statement.name.text in self.scenarios:
                self.scenarios[statement.name.text].check(editor, buses_may_follow=True)
        return Compilation(steps, _in_order(editor.diagnostics))

    def compile_question(self, verb: str, source: Source) -> Compilation:
        """Check one expression as if `verb` stood before it. The verb `samples` asks for its raw samples."""
        statements, self.editor.diagnostics = parse(source, bare_expressions=True)
        steps: list[Step] = []
        match statements:
            case [tree.Question() as bare] if bare.span.start == bare.expression.span.start:
                steps = self._statements(source, [replace(bare, verb=verb)], note_changes=True)
            case _ if not self.editor.diagnostics:
                hint = "give one expression, such as `mean(bus[14].v)`"
                self.editor.diagnostics.append(Diagnostic(source.line(1), "this is not one question", hint))
        return Compilation(steps, _in_order(self.editor.diagnostics))

    def compile(self, source: Source) -> Compilation:
        """Check a whole script, or a network file in another format."""
        editor = self.editor
        editor.diagnostics = diagnostics = []
        editor.files.read[source.name] = source
        steps: list[Step] = []
        try:
            if importer_for(source) is not None:
                editor.use(source, None)
                self._history.append(source)
            else:
                statements, errors = parse(source)
                diagnostics += errors
                steps = self._statements(source, statements)
            if not editor.draft.is_abandoned:
                self._check_the_rest()
        except InputError as error:
            diagnostics += error.diagnostics
        return Compilation(steps, _in_order(diagnostics))

    def _statements(self, source: Source, statements: list[tree.Statement], note_changes: bool = False) -> list[Step]:
        editor, steps = self.editor, []
        editor.chain = (source,)
        editor.survey(statements)
        for statement in statements:
            if editor.draft.is_abandoned:
                break
            if not isinstance(statement, tree.Study | tree.Question):
                self._history.append(statement)
            try:
                step = self._statement(statement)
            except InputError as error:
                editor.diagnostics += error.diagnostics
                continue
            if isinstance(step, Request) and note_changes:
                step = replace(step, queries=tuple(map(self._noting_changes, step.queries)))
            steps += [step] if step else []
        return steps

    def _noting_changes(self, query: Query) -> Query:
        if query.study is None or query.study.revision == self.revision:
            return query
        note = f"the model has changed since study `{query.study.name}`, which answers for the model as it was"
        return replace(query, notes=(*query.notes, note))

    def _statement(self, statement: tree.Statement) -> Step | None:
        match statement:
            case tree.Study():
                return self._study(statement)
            case tree.Question():
                return self._question(statement)
            case tree.Scenario(name=name):
                if (earlier := self.scenarios.get(name.text)) and earlier.statement:
                    hint = f"it is at {earlier.statement.span.seen_from(name.span)}"
                    raise InputError(name.span, f"there is already a scenario `{name.text}`", hint)
                self.scenarios[name.text] = Scenario(statement, dict(self.editor.scope))
            case tree.Unreadable(keyword="scenario", name=str(name)):
                self.scenarios[name] = Scenario(None, {})
            case tree.Unreadable(keyword="study"):
                self._register(PlannedStudy(statement.name or "", statement.span, self.editor.draft.copy(), None, True))
            case tree.Unreadable(keyword=keyword) if keyword in VERBS:
                pass
            case _:
                self.editor.apply(statement)
                self.revision += not isinstance(statement, tree.Let | tree.Version)
        return None

    def _register(self, planned: PlannedStudy) -> None:
        self.studies.pop(planned.name, None)
        self.studies[planned.name] = planned

    def _study(self, statement: tree.Study, case: Draft | None = None) -> PlannedStudy:
        editor, name, errors = self.editor, statement.name, self.editor.diagnostics
        earlier = self.studies.get(name.text)
        if earlier and earlier.span.source is name.span.source:
            errors.append(
                Diagnostic(name.span, f"there is already a study `{name.text}`", f"it is at line {earlier.span.line}")
            )
        editor.draft.base_span = editor.draft.base_span or statement.span
        method = METHODS.get(statement.method.text.lower())
        # Until the method is known to be right, questions get the benefit of the doubt.
        planned = PlannedStudy(
            name.text, statement.span, editor.draft.copy(), None, not method or method.has_one_solution
        )
        planned.revision = self.revision
        self._register(planned)
        common, own = split_options(statement, errors)
        if "scenario" in common:
            planned.scenarios = apply_named(common["scenario"].value, self.scenarios, editor, planned.draft)
            self._used_scenarios.update(planned.scenarios)
        if "sweep" in common or "values" in common:
            self._sweep(statement, planned, *swept_values(common, own, editor.context()))
        else:
            planned.study = build_study(
                statement,
                common,
                own,
                replace(editor.context(), draft=planned.draft, case=case or editor.draft),
                errors,
            )
        return planned

    def _sweep(self, statement: tree.Study, planned: PlannedStudy, name: str, values: dict[str, Term]) -> None:
        """Compile the script so far anew for each value, with the study at its end."""
        options = tuple(each for each in statement.options if each.name.text.lower() not in ("sweep", "values"))
        known = {(each.place, each.message) for each in self.editor.diagnostics}
        for label, value in values.items():
            twin = Compiler(self.editor.files.libraries, self.editor.overrides)
            twin.editor.swept, twin.editor.places, twin.editor.bus_names = (
                (name, value),
                self.editor.places,
                self.editor.bus_names,
            )
            twin._replay(self._history)
            try:
                member = twin._study(replace(statement, options=options), self.editor.draft)
                planned.members[label] = Member(member, value.constants[0], twin, len(self._history))
            except InputError as error:
                twin.editor.diagnostics += error.diagnostics
            for each in twin.editor.diagnostics:
                if (each.place, each.hint or each.message) not in known and (each.place, each.message) not in known:
                    known.add((each.place, each.hint or each.message))
                    self.editor.diagnostics.append(replace(each, message=f"with {name} = {label}: {each.message}"))
        studies = {
            label: (each.planned.study, each.planned.questions)
            for label, each in planned.members.items()
            if each.planned.study
        }
        if len(studies) == len(values):
            planned.study = Sweep(name, studies)
        else:
            planned.members.clear()

    def _replay(self, history: Sequence[tree.Statement | Source]) -> None:
        for past in history:
            with contextlib.suppress(InputError):  # it was reported the first time
                if isinstance(past, Source):
                    self.editor.use(past, None)
                else:
                    self.editor.chain = (past.span.source,)
                    self._statement(past)

    def _question(self, statement: tree.Question) -> Request:
        studies: list[PlannedStudy | None] = [self._study_named(name) for name in statement.studies]
        request = request_of(statement, [(each, self._contexts(each)) for each in studies or [self.latest_study]])
        for query in request.queries:
            for each in query.members.values() or [query]:
                if each.study is not None and each.form != "samples":
                    each.study.questions.append(each.question)
        return request

    def _contexts(self, planned: PlannedStudy | None) -> list[Context]:
        """Where to read a question: in one place, or for a sweep in one for each value."""
        if planned is None or not planned.members:
            return [self.question_context(planned)]
        contexts = []
        for member in planned.members.values():
            twin = member.compiler.copy()
            twin._replay([past for past in self._history[member.history :] if isinstance(past, tree.Let)])
            contexts.append(replace(self.question_context(member.planned), scope=twin.editor.scope))
        return contexts

    def question_context(self, planned: PlannedStudy | None) -> Context:
        context = self.editor.context(Purpose.QUESTION)
        if planned is None:
            return context
        return replace(context, draft=planned.draft, study=planned.study, has_one_solution=planned.has_one_solution)

    def _study_named(self, name: tree.Word) -> PlannedStudy:
        if name.text not in self.studies:
            hint = choices(name.text, self.studies, "the studies so far are") if self.studies else None
            raise self.editor.context().unknown(name.text, name.span, f"there is no study `{name.text}`", hint)
        return self.studies[name.text]

    def _check_the_rest(self) -> None:
        """Check what no study has: the grid as the script leaves it, scenarios not used, and every `--set`."""
        editor, draft, diagnostics = self.editor, self.editor.draft, self.editor.diagnostics
        for name, scenario in self.scenarios.items():
            if name not in self._used_scenarios and scenario.statement is not None:
                advice = f"add `scenario = {name}` to a study's options"
                if self.studies:
                    editor.context().warn(scenario.statement.name.span, f"no study uses the scenario `{name}`", advice)
                scenario.check(editor)
        for name, node in editor.overrides.items():
            if name not in editor.overridden and not draft.lacks_file:
                hint = choices(name, editor.scope, "it has") if editor.scope else None
                diagnostics.append(
                    Diagnostic(node.span.source.line(1), f"the script has no `let {name}` to override", hint)
                )
        if any(study.revision == self.revision and not study.scenarios for study in self.studies.values()):
            return
        grid = freeze(replace(draft, period=TRIAL_PERIOD))
        if self.studies:
            return
        try:
            RandomInputs(grid)
            diagnostics += [located(problem, draft, None) for problem in model_doubts(grid)]
            if grid.feeder:
                diagnostics += [located(each, draft, None) for each in network_of(grid).warnings] if grid.buses else []
            elif any(generator.slack for generator in grid.generators):
                diagnostics += [located(problem, draft, None) for problem in Network(grid).topology.warnings]
            elif grid.buses:
                first = next(iter(draft)).span
                editor.context().warn(first, "the grid has no slack generator", "a study needs one with `slack = true`")
        except ModelError as error:
            diagnostics += [located(problem, draft, None) for problem in error.problems]


def _in_order(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    """Each once, by file and then by place."""
    unique = list({(each.place, each.message): each for each in diagnostics}.values())
    files = list(dict.fromkeys(each.span and each.span.source.name for each in unique))
    unique.sort(
        key=lambda each: (files.index(each.span and each.span.source.name), each.span.start if each.span else 0)
    )
    errors = [k for k, each in enumerate(unique) if each.severity == "error"]
    if len(errors) <= ERRORS.most:
        return unique
    first_hidden = errors[ERRORS.most]
    hint = "those from here on are not shown: mend the ones above first"
    return [*unique[:first_hidden], *ERRORS.error(unique[first_hidden].span, "this file", hint).diagnostics]
