"""Gives an expression its meaning. One evaluator serves attributes, selectors, options and questions."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices, suggestion
from ..engine.questions.expressions import Constant
from ..engine.questions.operations import COMPARISONS
from .arithmetic import operate
from .context import Context, NeedsModel, Purpose
from .functions import call
from .members import TEXT_ATTRIBUTES, attribute_names, attribute_value, has_attribute, member, quantities_of
from .modes import is_mode, mode_quantity
from .profiles import value_in
from .selectors import named_anywhere, select
from .units import PLAIN, is_unit, written_unit
from .values import (
    Fields,
    Formula,
    Item,
    Items,
    Labels,
    Nothing,
    Profile,
    Selection,
    Term,
    Text,
    Value,
    as_name,
    expect,
    literal,
)

_TRUTH = {"true": 1.0, "false": 0.0}


def evaluate(node: tree.Expression, context: Context) -> Value:
    match node:
        case tree.Number():
            return literal(node.value) if node.unit is None else number_in(node.value, node.unit)
        case tree.Text():
            return Text(node.text)
        case tree.Word():
            return _word(node, context)
        case tree.Group():
            return context.value(node.inner) if node.unit is None else _with_unit(node.inner, node.unit, context)
        case tree.Operation():
            return _operation(node, context)
        case tree.Member():
            return _member(node, context)
        case tree.Select():
            return _deferring(node, context)
        case tree.Call():
            return call(node, context)
        case tree.Sequence():
            return Items(tuple(_list_item(argument, context) for argument in node.items))


def number_in(value: float, unit: tree.Word) -> Term:
    if unit.text == "%":
        return literal(value / 100, is_percent=True)
    usual_unit, factor = written_unit(unit)
    # Dividing by 1000 is exact where multiplying by 0.001 is not, so 94200 kW equals 94.2 MW to the last bit.
    is_fraction = factor < 1 and (1 / factor).is_integer()
    return literal(value / (1 / factor) if is_fraction else value * factor, usual_unit)


def name_of(node: tree.Expression, context: Context) -> str | None:
    """The name that an expression gives where one is wanted: a word stands for itself unless a `let` names it."""
    if isinstance(node, tree.Word):
        binding = context.scope.get(node.text)
        if binding and binding.value is None:
            raise InputError()
        return (as_name(binding.value) if binding else None) or node.text
    return as_name(context.value(node))


def _with_unit(inner: tree.Expression, unit: tree.Word, context: Context) -> Value:
    def given_unit(item: Item) -> Term:
        term = expect(item, Term, "a unit follows a number")
        if term.unit != PLAIN or term.is_percent:
            raise InputError(unit.span, "this value has a unit already")
        return operate("*", [term, number_in(1.0, unit)], inner.span)

    return _each_number(context.item(inner), given_unit)


def _each_number(item: Item, change: Callable[[Item], Term]) -> Value:
    """Change a number, or every number of a list or a matrix."""
    if not isinstance(item.value, Items):
        return change(item)
    return Items(tuple(replace(each, value=_each_number(each, change)) for each in item.value.items))


def _list_item(argument: tree.Argument, context: Context) -> Item:
    if argument.name is not None:
        raise InputError(argument.span, "the items of a list have no names")
    return Item(
        context.value(argument.value), argument.value.span, context.item(argument.key) if argument.key else None
    )


def _word(node: tree.Word, context: Context) -> Value:
    name, lower, subject = node.text, node.text.lower(), context.subject
    is_attribute = subject is not None and has_attribute(subject.family, lower, context.draft)
    binding = None if is_attribute and context.attributes_first else context.scope.get(name)
    if binding is not None:
        if binding.value is None:
            raise InputError()
        if isinstance(binding.value, Profile):
            return value_in(binding.value, context.draft.period, node)
        if not isinstance(binding.value, Formula):
            return binding.value
        if context.purpose is Purpose.MODEL and binding.value.in_the_model is not None:
            return binding.value.in_the_model
        return context.within(binding.value).value(binding.value.expression)
    if subject is not None and is_attribute:
        context.findings.read_subject = True
        return attribute_value(subject, lower, node.span, context)
    if lower in _TRUTH:
        return Term(Constant((_TRUTH[lower],)), is_event=True, is_literal=True)
    if lower == "none":
        return Nothing()
    if lower == "system":
        return Selection("system", (), is_set=False)
    if (selection := named_anywhere(name, node.span, context)) is not None:
        return selection
    known = [
        *context.scope,
        *(attribute_names(subject.family, context.draft) if subject else ()),
        "system",
        "true",
        "false",
    ]
    hint = suggestion(name, known) or suggestion(name, (entry.name for entry in context.draft))
    if context.purpose is Purpose.LET and not hint:
        hint = f'a name that is meant as text goes in quotes: `"{name}"`'
    if subject is not None and context.in_condition and lower in quantities_of(subject.family, context.draft):
        hint = f"a selector reads attributes, not results: ask for `{subject.kind}[*].{lower} < ...` instead"
    elif subject is not None and context.in_condition:
        hint = choices(name, attribute_names(subject.family, context.draft), f"a {subject.kind} has")
    raise context.unknown(name, node.span, f"`{name}` is not known", hint or f"define it with `let {name} = ...`")


def _deferring(node: tree.Expression, context: Context) -> Value:
    """Elements for a `let`, which may well name some that are declared only later."""
    try:
        if isinstance(node, tree.Select):
            return select(node, context)
        # Before a dot stands an element, even if an attribute or a `let` has the same name.
        if isinstance(node, tree.Word | tree.Text) and node.span.text.lower() != "system":
            binding = context.scope.get(node.span.text)
            if binding is None or not isinstance(binding.value, Formula | Fields):
                selection = named_anywhere(node.text, node.span, context)
                return selection or replace(context, subject=None).value(tree.Word(node.span, node.text))
        return context.value(node)
    except InputError:
        if context.purpose is Purpose.LET:
            raise NeedsModel from None
        raise


def _member(node: tree.Member, context: Context) -> Value:
    subject, owner = context.subject, node.owner
    if is_mode(owner) and context.draft.feeder:
        raise InputError(node.span, "a feeder has no Q-V modes: they belong to balanced networks")
    if is_mode(owner):
        return mode_quantity(node, context)
    if isinstance(node, tree.Indexed) and not context.draft.feeder:
        if context.purpose is Purpose.LET:
            raise NeedsModel
        hint = "only a three-phase feeder has phases" if set(node.span.text.rpartition("[")[2]) <= set("abc]") else None
        raise InputError(node.span, f"`{node.name.text}` takes nothing in brackets", hint)
    end = owner.span.text.lower()
    if subject is not None and end in ("from", "to", "bus") and has_attribute(subject.family, end, context.draft):
        if not has_attribute("bus", node.name.text, context.draft):
            hint = choices(node.name.text, attribute_names("bus", context.draft), "it has")
            raise InputError(node.name.span, f"a bus has no attribute `{node.name.text}`", hint)
        context.findings.read_subject = True
        return attribute_value(subject, node.name.text.lower(), node.span, context, end=int(end == "to"))
    value = _deferring(owner, context)
    if isinstance(value, Fields):
        return value.field(node.name)
    selection = expect(Item(value, owner.span), Selection, "a dot follows an element")
    return member(selection, node, context)


def _operation(node: tree.Operation, context: Context) -> Value:
    operator, first, *rest = node.operator, *node.operands
    is_comparison = operator in COMPARISONS
    if is_comparison and context.in_condition:
        # Of two sides, the first that can name an attribute does, even if a `let` has the same name.
        read_before, context.findings.read_subject = context.findings.read_subject, False
        if (
            isinstance(first, tree.Number | tree.Text | tree.Word)
            and _names_text(rest[0], context)
            and not _names_text(first, context)
        ):
            first, rest = rest[0], [first]
        left = replace(context, attributes_first=True).item(first)
        context = replace(context, attributes_first=not context.findings.read_subject)
        context.findings.read_subject |= read_before
    else:
        left = context.item(first)
    if isinstance(left.value, Labels) and is_comparison:
        return _text_comparison(node, left.value, rest[0], context)
    items = [left]
    for operand in rest:
        items.append(Item(_unit_alone(operator, operand, context) or context.value(operand), operand.span))
    lists = [isinstance(item.value, Items) for item in items]
    if (operator, lists) in (("*", [True, False]), ("/", [True, False]), ("*", [False, True])):
        numbers, other = items if lists[0] else items[::-1]
        factor = expect(other, Term, f"`{operator}` works on numbers")
        return _each_number(
            numbers,
            lambda each: operate(operator, [expect(each, Term, f"`{operator}` works on numbers"), factor], node.span),
        )
    terms = [
        expect(item, Term, f"`{operator}` works on {'events' if operator.isalpha() else 'numbers'}") for item in items
    ]
    if not rest and operator == "+":
        return terms[0]
    if is_comparison:
        _warn_of_unit_counts(terms, node, context)
    return operate("negate" if operator == "-" and not rest else operator, terms, node.span, context.has_one_solution)


def _unit_alone(operator: str, operand: tree.Expression, context: Context) -> Term | None:
    """The unit in `0.3 ohm/km` or `0.5 / yr`."""
    if operator != "/" or not isinstance(operand, tree.Word) or not is_unit(operand.text):
        return None
    is_attribute = context.subject is not None and has_attribute(context.subject.family, operand.text, context.draft)
    is_element = any(operand.text in named for named in context.draft.entries.values())
    return None if is_attribute or operand.text in context.scope or is_element else number_in(1.0, operand)


def _names_text(node: tree.Expression, context: Context) -> bool:
    """Whether this is a text attribute of the subject, such as `area` or `bus`."""
    name, subject = node.span.text.lower(), context.subject
    return name in TEXT_ATTRIBUTES and subject is not None and has_attribute(subject.family, name, context.draft)


def _warn_of_unit_counts(terms: list[Term], node: tree.Operation, context: Context) -> None:
    for quantity, number in (terms, terms[::-1]):
        if quantity.origin and quantity.origin.name == "available" and number.is_bare and 0 < number.constants[0] <= 10:
            hint = "write `MW` after the number, or count units with `units_available`"
            context.warn(node.span, "`available` is a capacity in MW, not a number of units", hint)


def _text_comparison(node: tree.Operation, labels: Labels, other: tree.Expression, context: Context) -> Term:
    if node.operator not in ("==", "!="):
        hint = "names are not numbers: list them, as in `bus[1, 2, 3]`"
        raise InputError(node.span, f"`{labels.attribute}` is text, which only `==` and `!=` compare", hint)
    if isinstance(other, tree.Member) and isinstance(right := context.value(other), Labels):
        if right.rows not in (None, labels.rows):
            raise InputError(node.span, "these are tables over different elements")
        pairs = zip(labels.texts, cycle(right.texts))
        equal = tuple(float(set(one).isdisjoint(two) == (node.operator == "!=")) for one, two in pairs)
        return Term(Constant(equal), rows=labels.rows, is_event=True)
    present = {text for texts in labels.texts for text in texts}
    name = other.text if isinstance(other, tree.Word) and other.text in present else name_of(other, context)
    if name is None:
        raise InputError(other.span, f"`{labels.attribute}` is compared with a name, which this is not")
    if name not in present and not context.draft.is_partial:
        context.warn(other.span, f"nothing here has the {labels.attribute} `{name}`", suggestion(name, present))
    matches = tuple(float((name in texts) == (node.operator == "==")) for texts in labels.texts)
    return Term(Constant(matches), rows=labels.rows, is_event=True)
