"""A study's `sweep` and `values`."""

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from .context import Context
from .values import Items, Profile, Term, expect, one_number

MOST_VALUES = 1000


def swept_values(
    common: dict[str, tree.Setting], own: list[tree.Setting], context: Context
) -> tuple[str, dict[str, Term]]:
    """The name of the `let`, and its values by their labels."""
    if "sweep" not in common or "values" not in common:
        given = common.get("sweep") or common["values"]
        hint = "write it like `sweep = rho, values = [0, 0.5, 1]`"
        raise InputError(given.span, "`sweep` and `values` go together", hint)
    name = common["sweep"].value.span.text
    lets = [key for key, binding in context.scope.items() if not isinstance(binding.value, Profile)]
    if name not in lets:
        hint = choices(name, lets, "the `let`s so far are") if lets else f"define it with `let {name} = ...`"
        raise context.unknown(name, common["sweep"].value.span, f"there is no `let {name}` to sweep", hint)
    for setting in own:
        if setting.name.text.lower() == "precision":
            raise InputError(
                setting.span, "a sweep cannot stop at a `precision`", "give `samples`, the number for each value"
            )
    item = context.item(common["values"].value)
    items = expect(item, Items, "`values` takes a list").items
    if not 1 <= len(items) <= MOST_VALUES or any(each.key for each in items):
        raise InputError(item.span, f"`values` takes a plain list of 1 to {MOST_VALUES:,} numbers")
    written = context.scope[name].value
    values: dict[str, Term] = {}
    for each in items:
        term = one_number(each, "values")
        is_alike = not isinstance(written, Term) or (term.unit, term.is_percent) == (written.unit, written.is_percent)
        if not is_alike and isinstance(written, Term) and not written.is_bare and term.constants[0] != 0:
            unit = "%" if written.is_percent else str(written.unit)
            raise InputError(
                each.span, f"`{name}` is in {unit}, and so must its values be", f"write `{unit}` after each"
            )
        number = term.constants[0]
        label = f"{100 * number:.10g} %" if term.is_percent else f"{number:.10g} {term.unit}".strip()
        if values.setdefault(label, term) is not term:
            raise InputError(each.span, "this value is given twice")
    return name, values
