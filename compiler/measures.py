"""Converts written numbers into the unit of the attribute that they are given to."""

from dataclasses import dataclass

from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from .units import PLAIN, Bases, Unit, base_factor, fixed_factor, needs_bases, physical_unit, usual
from .values import Item, Term, one_number


class BasesNeeded(Exception):
    """The conversion needs the element's kV or the grid's base, which may be declared later."""


@dataclass(frozen=True)
class Measure:
    attribute: str
    unit: Unit
    bases: Bases | None = None

    def __call__(self, item: Item, parameter: str | None = None) -> float:
        term = one_number(item, parameter or self.attribute)
        return term.constants[0] * self.factor(term, item.span)

    def factor(self, term: Term, span: Span) -> float:
        name, wanted = self.attribute, self.unit
        if term.unit == PLAIN and not term.is_percent:
            return 1.0
        if needs_bases(term.unit, wanted, name):
            if self.bases is None:
                raise BasesNeeded
            factor = base_factor(term.unit, self.bases)
            if factor is None:
                hint = f"give the bus its `kv`, or write `{name}` in {wanted}"
                raise InputError(span, f"{term.unit} cannot be converted to {wanted} at a bus with no `kv`", hint)
            return factor
        factor = fixed_factor(term.unit, wanted)
        if factor is not None:
            return factor
        if not str(wanted):
            raise InputError(span, f"`{name}` has no unit, so it cannot be in {term.unit}")
        if not str(term.unit):
            hint = f"for a share of its value so far, write `{name} = {span.text} * {name}`"
            raise InputError(span, f"`{name}` is in {wanted}, and cannot be a percentage", hint)
        other = {"rating": "A", "base": None}.get(name, physical_unit(name, wanted))
        hint = f"write it in {wanted}" + (f" or {other}" if other else "")
        if name == "q" and term.unit == usual("MW"):
            hint += "; to tie it to `p`, give `pf`"
        raise InputError(span, f"`{name}` is in {wanted}, not in {term.unit}", hint)
