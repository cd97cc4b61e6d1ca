"""The `outage` statement: one cause that takes several elements out."""

from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, InputError
from ..engine.model.common_cause import CommonCause
from .context import Context
from .selectors import selection_of
from .settings import record_of


def common_cause_of(statement: tree.Outage, context: Context) -> CommonCause:
    name = statement.name
    if name.text in context.draft.common_causes:
        raise InputError(name.span, f"there is already an outage `{name.text}`")
    lists = [setting for setting in statement.settings if setting.name.text.lower() == "elements"]
    if len(lists) != 1:
        hint = "write it like `outage tower { elements = [L1, L6], failure_rate = 0.1, repair_time = 10 h }`"
        raise InputError(statement.span, "an outage needs one list of `elements`", hint)
    given = lists[0].value
    members: dict[tuple[str, str], None] = {}
    for node in tree.one_or_several(given):
        selection = selection_of(node, context, "outage")
        if selection.family not in ("branch", "generator"):
            raise InputError(node.span, f"only branches and generators fail, not a {selection.kind}")
        members |= dict.fromkeys((entry.family, entry.name) for entry in selection.entries)
    errors: list[Diagnostic] = []
    others = [setting for setting in statement.settings if setting is not lists[0]]
    fixed = {"name": name.text, "members": tuple(members)}
    cause = record_of(
        CommonCause, others, fixed, ("an outage", "attribute", ("elements",)), statement.span, context, errors
    )
    if cause is None or errors:
        raise InputError.of(errors)
    return cause
