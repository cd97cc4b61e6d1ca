"""`mode[k].eigenvalue` and `mode[k].participation[...]`."""

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from .context import Context, NeedsModel, Purpose
from .members import quantity_of
from .selectors import select
from .values import Selection, Term, expect, plain_number

_PARTS = ("eigenvalue", "participation")
_HIGHEST = 10_000


def is_mode(node: tree.Expression) -> bool:
    return isinstance(node, tree.Select) and node.kind.text.lower() == "mode"


def mode_quantity(node: tree.Member | tree.Indexed, context: Context) -> Term:
    if context.purpose is Purpose.LET:
        raise NeedsModel
    if context.purpose is Purpose.MODEL:
        raise InputError(node.span, "a mode is a result of a study, and cannot be used to describe the grid")
    mode, part = node.owner, node.name.text.lower()
    assert isinstance(mode, tree.Select)
    number = plain_number(context.item(mode.keys[0]), "mode") if len(mode.keys) == 1 else 0.0
    if not number.is_integer() or not 0 < abs(number) <= _HIGHEST:
        hint = "`mode[1]` is the critical one, and `mode[-1]` the negative one nearest to zero"
        raise InputError(mode.span, "a mode is chosen by one whole number, other than 0", hint)
    if part not in _PARTS:
        raise InputError(node.name.span, f"a mode has no quantity `{node.name.text}`", choices(part, _PARTS, "it has"))
    if (part == "participation") != isinstance(node, tree.Indexed):
        hint = "write `mode[1].eigenvalue`, `mode[1].participation[14]` or `mode[1].participation[*]`"
        raise InputError(node.span, "`participation`, and only that, takes elements in brackets", hint)
    of = _participants(node, context) if isinstance(node, tree.Indexed) else Selection("mode", (), is_set=False)
    return quantity_of(of, part, node.span, context, mode=int(number))


def _participants(node: tree.Indexed, context: Context) -> Selection:
    """Buses, as a `bus[...]` selector names them; or the branches or generators of a selector or a name."""
    key = node.keys[0] if len(node.keys) == 1 else None
    names_other = (
        isinstance(key, tree.Word)
        and key.text not in context.draft.entries["bus"]
        and any(key.text in context.draft.entries[family] for family in ("branch", "generator"))
    )
    if key is None or not (isinstance(key, tree.Select) or names_other):
        return select(tree.Select(node.span, tree.Word(node.span, "bus"), node.keys), context)
    selection = expect(context.item(key), Selection, "`participation` takes elements")
    if selection.family not in ("bus", "branch", "generator"):
        raise InputError(key.span, f"buses, branches and generators take part in a mode, but not a {selection.kind}")
    return selection
