"""Operators on terms: their units, their rows and their stage. What is known now is computed now."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from ..engine.questions.expressions import Aggregate, Constant, Expression, Operation, Statistic
from ..engine.questions.operations import AGGREGATES, COMPARISONS, LOGIC, OPERATIONS, compare
from .units import PLAIN, Unit, base_factor, fixed_factor, needs_bases, usual
from .values import Limits, Rows, Stage, Term


def common_rows(terms: Sequence[Term], span: Span) -> Rows | None:
    tables = {term.rows for term in terms if term.rows is not None}
    if len(tables) > 1:
        hint = "select the same elements on both sides, or reduce one with `sum`, `min` or `max`"
        raise InputError(span, "these are tables over different elements", hint)
    return tables.pop() if tables else None


def as_estimate(term: Term) -> Term:
    """A quantity of a study that has one solution, as an answer."""
    if term.stage is not Stage.RANDOM:
        return term
    return replace(term, expression=Statistic("value", (term.expression,)), stage=Stage.ESTIMATE)


def operate(name: str, terms: Sequence[Term], span: Span, has_one_solution: bool = False) -> Term:
    if {Stage.RANDOM, Stage.ESTIMATE} <= {term.stage for term in terms}:
        if not has_one_solution:
            hint = "print the statistic first, and write its value here"
            raise InputError(span, "a random quantity cannot be combined with a statistic", hint)
        terms = [as_estimate(term) for term in terms]
    rows, unit, is_percent = common_rows(terms, span), terms[0].unit, False
    if name in LOGIC:
        if not all(term.is_event for term in terms):
            raise InputError(span, f"`{name}` works on events, not on numbers", "compare the number, as in `x > 0`")
    elif name in ("+", "-", "min", "max", *COMPARISONS):
        verb = "compared" if name in COMPARISONS else {"+": "added", "-": "subtracted"}.get(name, "compared")
        *terms, unit = in_one_unit(terms[0], terms[1], span, verb)
        # Zero is the same in any unit, so `max(s, 0)` is still a percentage.
        is_percent = all(term.is_percent or (term.is_bare and not term.constants[0]) for term in terms)
        is_percent = is_percent and any(term.is_percent for term in terms)
    elif name in ("*", "/"):
        unit = unit.times(terms[1].unit, 1 if name == "*" else -1)
        first, second = (term.is_percent for term in terms)
        is_percent = unit == PLAIN and (first or second if name == "*" else first and not second)
    elif name in ("^", "sqrt"):
        unit, is_percent = _power_unit(terms, span), terms[0].is_percent
    else:
        is_percent = terms[0].is_percent
    is_event = name in LOGIC or name in COMPARISONS
    is_literal = all(term.is_literal for term in terms)
    is_percent = is_percent and not is_event and all(term.stage is Stage.CONSTANT for term in terms)
    keeps_meaning = name in ("abs", "negate") and terms[0].origin is not None
    return Term(
        _applied(name, [term.expression for term in terms], span),
        PLAIN if is_event else unit,
        max(term.stage for term in terms),
        rows,
        is_event,
        is_percent,
        not is_percent and any(term.lost_percent or (term.is_percent and name != "/") for term in terms),
        is_literal,
        terms[0].origin if keeps_meaning else None,
        _magnitude_limits(terms[0].limits) if name == "abs" else (),
    )


def _magnitude_limits(limits: Limits) -> Limits:
    return tuple((-np.inf, high) for _, high in limits) if all(low in (-high, -np.inf) for low, high in limits) else ()


def aggregate(name: str, term: Term, span: Span) -> Term:
    if name in ("any", "all") and not term.is_event:
        raise InputError(
            span, f"`{name}` works on events, not on numbers", "compare them, as in `any(bus[*].v < 0.95)`"
        )
    expression: Expression = Aggregate(name, (term.expression,))
    if isinstance(term.expression, Constant):
        expression = Constant((float(AGGREGATES[name](term.constants)),))
    origin = term.origin if term.origin and len(set(term.origin.bases)) == 1 else None
    return Term(
        expression,
        term.unit,
        term.stage,
        is_event=term.is_event and name != "sum",
        origin=origin and replace(origin, bases=origin.bases[:1]),
    )


def in_one_unit(left: Term, right: Term, span: Span, verb: str) -> tuple[Term, Term, Unit]:
    """Two terms in one unit, and that unit. A written number is converted to the unit of what it meets."""
    if left.is_bare or right.is_bare:
        return left, right, right.unit if left.is_bare else left.unit
    if left.unit == right.unit:
        return left, right, left.unit
    if left.unit.powers == right.unit.powers:
        # An apparent power may meet an active one, as in `abs(L1.p) > L1.rating`, but a written unit must be right.
        may_mix = "MVA" in (left.unit.kind, right.unit.kind) and not (left.is_literal or right.is_literal)
        if may_mix or not left.unit.is_power:
            return left, right, replace(left.unit, kind="MVA")
    if left.unit.is_ratio and right.unit.is_ratio:
        return left, right, right.unit if left.unit == PLAIN else left.unit
    if (converted := _converted(right, left, span)) is not None:
        return left, converted, left.unit
    if (converted := _converted(left, right, span)) is not None:
        return converted, right, right.unit
    hint = None
    if any(term.is_percent for term in (left, right)):
        hint = "a percentage needs something to be a percentage of: multiply by it, or ask for `loading`"
    elif rate := next(
        (one.unit for one, other in ((left, right), (right, left)) if one.unit.times(usual("yr")) == other.unit), None
    ):
        hint = f"it is a figure for each year: write the number in {rate}"
    raise InputError(span, f"{_described(left)} and {_described(right)} cannot be {verb}", hint)


def _described(term: Term) -> str:
    if term.unit != PLAIN:
        return f"a value in {term.unit}"
    return "an event" if term.is_event else "a percentage" if term.is_percent else "a ratio"


def _converted(number: Term, to: Term, span: Span) -> Term | None:
    if not number.is_literal or number.unit == PLAIN:
        return None
    factors = [fixed_factor(number.unit, to.unit)]
    if to.origin and needs_bases(number.unit, to.unit, to.origin.name):
        factors = [base_factor(number.unit, bases) for bases in to.origin.bases]
        if None in factors:
            raise InputError(span, f"{number.unit} cannot be converted to {to.unit} at a bus with no `kv`")
    if None in factors:
        return None
    return Term(
        Constant(tuple(number.constants[0] * (factor or 0) for factor in factors)),
        to.unit,
        is_literal=len(factors) == 1,
    )


def _power_unit(terms: Sequence[Term], span: Span) -> Unit:
    base, *exponents = terms
    if exponents and exponents[0].unit != PLAIN:
        raise InputError(span, f"an exponent cannot be in {exponents[0].unit}")
    if base.unit == PLAIN:
        return PLAIN
    if exponents and not exponents[0].is_literal:
        raise InputError(span, f"a value in {base.unit} can only be raised to a fixed power")
    return PLAIN.times(base.unit, exponents[0].constants[0] if exponents else 0.5)


def _applied(name: str, operands: list[Expression], span: Span) -> Expression:
    arrays = [np.array(operand.values) for operand in operands if isinstance(operand, Constant)]
    if len(arrays) < len(operands):
        if name == "/" and isinstance(operands[1], Constant) and 0 in operands[1].values:
            raise InputError(span, "this divides by zero")
        return Operation(name, tuple(operands))
    with np.errstate(all="ignore"):
        if name in COMPARISONS:
            result = compare(name, arrays[0], arrays[1])
        else:
            result = (LOGIC[name] if name in LOGIC else OPERATIONS[name].apply)(*arrays)
    # NaN stands for an attribute that an element lacks, which no condition matches.
    if not np.isfinite(result).all() and all(np.isfinite(array).all() for array in arrays):
        raise InputError(span, f"this {OPERATIONS[name].undefined_by or 'is too large a number'}")
    return Constant(tuple(result.astype(float).tolist()))
