"""Reads the values that keep their unit: numbers, lists and matrices such as `[[0.35], [0.16, 0.34]] ohm/mi`."""

from ..dsl.diagnostics import InputError
from ..engine.errors import listing
from ..engine.model.amount import Amount
from ..engine.model.attributes import Attribute
from .units import PLAIN, fixed_factor, usual
from .values import Item, Items, one_number

_BARE = ("pu", "MVA")  # the only units that go without saying: a bare `0.3` of a line could mean anything
_EXAMPLES = {"ohm": "ohm", "ohm/km": "ohm/km", "nF": "nF", "nF/km": "nF/km", "S": "uS", "S/km": "uS/km", "kV": "V"}


def _in_units(item: Item, attribute: Attribute) -> tuple[float, str | None]:
    """A number and its unit. Zero needs none."""
    term, units = one_number(item, attribute.name), attribute.unit.split(" or ")
    number = term.constants[0]
    if term.unit == PLAIN and not term.is_percent and (not number or units[0] in _BARE):
        return number, units[0] if number else None
    for unit in units:
        if (term.unit != PLAIN or unit == "pu") and (factor := fixed_factor(term.unit, usual(unit))) is not None:
            return number * factor, unit
    wanted = listing([f"`{_EXAMPLES.get(unit, unit)}`" for unit in units], last="or")
    if term.unit == PLAIN:
        raise InputError(item.span, f"on a feeder, `{attribute.name}` needs its unit", f"write {wanted} after it")
    hint = "an impedance of a transformer is in `%` of its own rating" if units == ["pu"] else None
    raise InputError(item.span, f"`{attribute.name}` is in {wanted}, not in {term.unit}", hint)


def amount_of(item: Item, attribute: Attribute) -> Amount:
    default = attribute.unit.split(" or ")[0]
    if not isinstance(item.value, Items):
        number, unit = _in_units(item, attribute)
        return Amount(number, unit or default)
    items = item.value.items
    nested = [each.value.items for each in items if isinstance(each.value, Items)]
    rows = nested or [items]
    if not all(rows) or any(each.key for row in rows for each in row) or len(nested) not in (0, len(items)):
        hint = "write a matrix row by row, like `[[1, 0.2], [0.2, 1]] ohm`"
        raise InputError(item.span, f"`{attribute.name}` takes a number, a list of numbers or a matrix", hint)
    cells = [[_in_units(Item(each.value, item.span), attribute) for each in row] for row in rows]
    units = sorted({unit for row in cells for _, unit in row if unit})
    if len(units) > 1:
        raise InputError(item.span, f"`{attribute.name}` mixes {listing(units)}")
    return Amount(tuple(tuple(number for number, _ in row) for row in cells), units[0] if units else default)
