"""Scenarios: changes that apply only to the studies that name them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from .changes import Editor
from .draft import Draft
from .evaluator import name_of
from .studies import faults_in_any_period
from .values import Scope


@dataclass(frozen=True)
class Scenario:
    statement: tree.Scenario | None  # None after a syntax error
    scope: Scope  # as it stood at the scenario's line

    def apply(self, editor: Editor, draft: Draft) -> None:
        if self.statement is None:
            raise InputError()
        editor = replace(editor, draft=draft, scope=dict(self.scope))
        editor.survey(self.statement.changes)
        for change in self.statement.changes:
            editor.apply(change)

    def check(self, editor: Editor, buses_may_follow: bool = False) -> None:
        """Try it on the grid as it stands, for the sake of its errors."""
        changed = editor.draft.copy()
        self.apply(editor, changed)
        editor.diagnostics += faults_in_any_period(changed, buses_may_follow)


def apply_named(
    node: tree.Expression, scenarios: Mapping[str, Scenario], editor: Editor, draft: Draft
) -> tuple[str, ...]:
    """Apply what a study's `scenario` option names to its draft, and give the names."""
    names = []
    for each in tree.one_or_several(node):
        context = editor.context()
        try:
            name = each.span.text if each.span.text in scenarios else name_of(each, context) or each.span.text
            if name in scenarios:
                names.append(name)
                scenarios[name].apply(editor, draft)
            elif name.lower() != "none":
                hint = choices(name, scenarios, "the scenarios are") if scenarios else None
                raise context.unknown(name, each.span, f"there is no scenario `{name}`", hint)
        except InputError as error:
            editor.diagnostics += error.diagnostics
            draft.is_partial = draft.lacks_file = True
    return tuple(names)
