"""The surroundings in which an expression is read."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, InputError
from ..dsl.source import Span
from ..engine.errors import Problem
from ..engine.studies.study import Study
from .draft import Draft
from .files import Files
from .values import Formula, Item, Scope, Selection, Value

DEEPEST_EXPRESSION = 150
LARGEST_EXPRESSION = 1_000_000


class Purpose(Enum):
    MODEL = auto()  # `D3.p` is the attribute
    QUESTION = auto()  # `D3.p` is the quantity
    LET = auto()  # it could become either, so such a `let` is kept as a formula


class NeedsModel(Exception):
    """A `let` cannot be computed where it stands."""


@dataclass
class Findings:
    """What turns up while a statement is read."""

    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # to stand beside an answer
    read_subject: bool = False
    depth: int = 0
    steps: int = 0


@dataclass(frozen=True)
class Context:
    evaluator: Callable[[tree.Expression, "Context"], Value]
    draft: Draft
    scope: Scope
    files: Files
    later: dict[str, Span]  # where the script declares each name, for hints
    findings: Findings = field(default_factory=Findings)
    purpose: Purpose = Purpose.MODEL
    study: Study | None = None
    has_one_solution: bool = False
    subject: Selection | None = None  # the elements whose attributes plain words stand for
    in_condition: bool = False
    attributes_first: bool = False  # rather than a `let` of the same name
    in_formula: bool = False
    case: Draft | None = None  # at a study: the model before its scenarios and its sweep
    is_swept: bool = False
    makes_profile: bool = False

    def value(self, node: tree.Expression) -> Value:
        findings = self.findings
        findings.steps += 1
        if findings.depth >= DEEPEST_EXPRESSION or findings.steps > LARGEST_EXPRESSION:
            limit = (
                f"{DEEPEST_EXPRESSION} levels"
                if findings.depth >= DEEPEST_EXPRESSION
                else f"{LARGEST_EXPRESSION:,} parts"
            )
            hint = "for a long sum, select the elements and use `sum`"
            raise InputError(node.span, f"this expression is beyond the limit of {limit}", hint)
        findings.depth += 1
        try:
            return self.evaluator(node, self)
        finally:
            findings.depth -= 1

    def item(self, node: tree.Expression) -> Item:
        return Item(self.value(node), node.span)

    def about(self, subject: Selection, in_condition: bool = False) -> "Context":
        return replace(self, subject=subject, in_condition=in_condition, attributes_first=False)

    def within(self, formula: Formula) -> "Context":
        return replace(self, scope=formula.scope, subject=None, in_formula=True)

    def warn(self, span: Span, message: str, hint: str | None = None) -> None:
        self.findings.warnings.append(Diagnostic(span, message, hint, "warning"))

    def heed(self, problem: Problem | None, span: Span) -> None:
        """Take in what a study says of a question: a refusal, or a note for the answer."""
        if problem is not None and problem.fatal:
            raise InputError(span, problem.message, problem.hint)
        if problem is not None:
            self.findings.notes.append(problem.message)

    def unknown(self, name: str, span: Span, message: str, hint: str | None = None) -> InputError:
        place = self.later.get(name)
        if place is not None and place.source is span.source and place.start > span.start:
            hint = f"it is declared further down, at line {place.line}: move that line up"
        return self.draft.unknown(name, span, message, hint)
