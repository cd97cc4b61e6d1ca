"""Blocks of `name = value` and `name ~ distribution`: attributes of elements, and options of studies."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, InputError, choices, suggestion
from ..dsl.source import Span
from ..engine.errors import ModelError, listing
from ..engine.model.attributes import Attribute, Record, attributes_of
from ..engine.model.grid import FEEDER_KINDS
from ..engine.uncertainty.distributions import mean_of
from .amounts import amount_of
from .context import Context
from .distributions import build, centres_on_value
from .draft import Entry, Relative
from .evaluator import name_of
from .measures import BasesNeeded, Measure
from .units import TRIAL_PERIOD, Bases, Period, PeriodNeeded, usual
from .values import Fields, Item, Items, Nothing, Recipe, Selection, Term, expect, plain_number

Built = TypeVar("Built", bound=Record)

_OTHER_NAMES = {"pmax": "size", "ratio": "tap", "limit": "rating", "status": "in_service", "n": "samples"}
_OF_FEEDERS = ("phases", "connection", "code", "length")
_OF_PHASES = ("phases", "to_phases", "senses")


def declared(
    settings: Sequence[tree.Setting],
    record: type[Record],
    owner: str,
    noun: str,
    errors: list[Diagnostic],
    others: Sequence[str] = (),
) -> Iterator[tuple[Attribute, tree.Setting]]:
    """Pair each setting with what it sets. Those that set nothing, or set it twice, go into `errors`."""
    known = attributes_of(record)
    seen: set[str] = set()
    for setting in settings:
        word = setting.name
        attribute = known.get(word.text.lower())
        if attribute is None:
            other = _OTHER_NAMES.get(word.text.lower(), "")
            names = [*(each.name for each in known.values()), *others]
            hint = f"did you mean `{other}`?" if other in known else choices(word.text, names, "it has")
            if word.text.lower() in _OF_FEEDERS and noun == "attribute" and record not in FEEDER_KINDS.values():
                hint = "it belongs to three-phase feeders, whose scripts begin with `feeder`"
            errors.append(Diagnostic(word.span, f"{owner} has no {noun} `{word.text}`", hint))
        elif attribute.name in seen:
            errors.append(Diagnostic(word.span, f"`{attribute.name}` is given twice"))
        elif not seen.isdisjoint(attribute.replaces) and (rival := _rival(attribute, settings)):
            errors.append(
                Diagnostic(word.span, f"`{rival}` and `{attribute.name}` cannot both be given", "keep one of them")
            )
        else:
            seen.add(attribute.name)
            yield attribute, setting


def _rival(attribute: Attribute, settings: Sequence[tree.Setting]) -> str | None:
    """What else in a block says the same thing as this attribute. One that is cleared with `none` says nothing."""
    given = {each.name.text.lower() for each in settings if each.value.span.text.lower() != "none"}
    return next((name for name in attribute.replaces if {name.lower(), attribute.name.lower()} <= given), None)


def record_of(
    record: type[Built],
    settings: Sequence[tree.Setting],
    fixed: dict[str, Any],
    wording: tuple[str, str, Sequence[str]],
    span: Span,
    context: Context,
    errors: list[Diagnostic],
) -> Built | None:
    """A record that belongs to no element. `wording` is its owner, its word for a setting, and other names it knows."""
    values, places = dict(fixed), {}
    owner, noun, others = wording
    for attribute, setting in declared(settings, record, owner, noun, errors, others):
        try:
            value = value_of(attribute, setting, context)
        except InputError as error:
            errors += error.diagnostics
            continue
        places[attribute.name] = setting.span
        if isinstance(value, Relative):
            errors.append(Diagnostic(setting.value.span, f"`{attribute.name}` is in {attribute.unit}"))
        elif value is not None:
            values[attribute.name] = value
    try:
        return record.checked(values)
    except ModelError as error:
        errors += [
            Diagnostic(places.get(each.attribute or "", span), each.message, each.hint) for each in error.problems
        ]
        return None


def with_settings(
    entries: Sequence[Entry], settings: Sequence[tree.Setting], kind: str, context: Context, errors: list[Diagnostic]
) -> list[Entry]:
    """Changed copies of the entries. Every value is read from the elements as they stood before the block."""
    if len(kinds := dict.fromkeys(context.draft.record(entry.kind) for entry in entries)) > 1:
        groups = [[entry for entry in entries if context.draft.record(entry.kind) is record] for record in kinds]
        return [entry for group in groups for entry in with_settings(group, settings, group[0].kind, context, errors)]
    changed = [Entry(e.kind, e.name, e.buses, dict(e.values), e.span, dict(e.places), e.is_faulty) for e in entries]
    faults, is_faulty = len(errors), False
    for attribute, setting in declared(settings, next(iter(kinds)), f"a {kind}", "attribute", errors):
        try:
            for entry, value in zip(changed, _values(attribute, setting, entries, context), strict=True):
                for name in (attribute.name, *(attribute.replaces if value is not None else ())):
                    entry.values.pop(name, None)
                if value is not None:
                    entry.values[attribute.name] = value
                entry.places[attribute.name] = setting.span
        except InputError as error:
            errors += error.diagnostics
            is_faulty = True
    if is_faulty or any(each.severity == "error" for each in errors[faults:]):
        context.draft.is_partial = True
        for entry in changed:
            entry.is_faulty = True
    return changed


def _values(attribute: Attribute, setting: tree.Setting, entries: Sequence[Entry], context: Context) -> list[Any]:
    number = _plain_literal(attribute, setting)
    if number is not None:
        return [number] * len(entries)
    if (
        attribute.name in context.scope
        and isinstance(setting.value, tree.Operation)
        and attribute.name in entries[0].values
        and re.search(rf"(?<![\w.]){attribute.name}\b", setting.value.span.text)
    ):
        message = f"`{attribute.name}` here is the `let`, not the attribute's value so far"
        context.warn(setting.value.span, message, "rename the `let` to make that plain")
    values: list[Any] = []
    context.findings.read_subject = False
    frozen = None
    for entry in entries:
        context.findings.steps = 0
        own = context.about(Selection(entry.kind, (entry,), is_set=False))
        try:
            values.append(value_of(attribute, setting, own))
        except PeriodNeeded as error:
            if not attribute.random:
                hint = "only `p`, `q`, `scale` and `v` can"
                raise InputError(
                    setting.span, f"`{attribute.name}` cannot differ from period to period", hint
                ) from error
            frozen = frozen or replace(context, draft=context.draft.copy(), scope=dict(context.scope))
            values.append(_by_period(attribute, setting, replace(frozen, subject=own.subject)))
        if not context.findings.read_subject:
            return values * len(entries)
    return values


def _by_period(attribute: Attribute, setting: tree.Setting, context: Context) -> Relative:
    """A setting that uses a profile, to be read anew for each period. `context` must not change any more."""

    @cache
    def in_period(period: Period | None) -> Any:
        context.findings.steps = 0
        return value_of(attribute, setting, replace(context, draft=replace(context.draft, period=period)))

    def resolve(bases: Bases) -> Any:
        value = in_period(bases.period)
        return value.resolve(bases) if isinstance(value, Relative) else value

    in_period(TRIAL_PERIOD)  # so that mistakes show now
    return Relative(resolve, setting.is_random, by_period=True)


def _plain_literal(attribute: Attribute, setting: tree.Setting) -> float | None:
    """A short cut for the bare numbers that large files are made of."""
    node, sign = setting.value, 1.0
    if isinstance(node, tree.Operation) and node.operator == "-" and len(node.operands) == 1:
        node, sign = node.operands[0], -1.0
    if not isinstance(node, tree.Number) or attribute.kind != "number" or setting.is_random:
        return None
    return sign * node.value if node.unit is None or node.unit.text == attribute.unit else None


def value_of(attribute: Attribute, setting: tree.Setting, context: Context) -> Any:
    """The value that a setting gives: None for `none`, and a `Relative` if its unit needs the element's bases."""
    name, node = attribute.name, setting.value
    if setting.is_random and not attribute.random:
        hint = "only `p`, `q` and `scale` of loads and generators, and a generator's `v`, can be"
        raise InputError(setting.span, f"`{name}` cannot be random", hint)
    if attribute.kind in ("text", "choice") and (node.span.text.lower() != "none" or "none" in attribute.choices):
        return _text(attribute, node, context)
    item = context.item(node)
    if isinstance(item.value, Fields):
        item = Item(item.value.field(tree.Word(node.span, name)), node.span)
    if setting.is_random:
        if not isinstance(item.value, Recipe):
            hint = f"write `{name} = ...` to fix it, or give one such as `normal(50, 5 %)`"
            raise InputError(item.span, f"`~` takes a distribution, not {item.value.noun}", hint)
        recipe = item.value
        so_far = _value_so_far(name, item, context) if centres_on_value(recipe) else None
        value = _in_unit(
            attribute, lambda measure: build(recipe, measure, so_far and (lambda: so_far(measure.bases))), True
        )
        _check_base(attribute, value, item, context)
        return value
    if isinstance(item.value, Recipe) and attribute.random:
        raise InputError(
            setting.span, "a distribution goes after `~`, not after `=`", f"write `{name} ~ {node.span.text}`"
        )
    if isinstance(item.value, Nothing):
        return None
    if attribute.kind == "states":
        pairs = expect(item, Items, f"`{name}` takes a list").items
        if not all(pair.key for pair in pairs):
            raise InputError(item.span, f"`{name}` takes `share: probability` pairs", "write it like `[60 %: 0.02]`")
        return tuple((plain_number(pair.key, "share"), plain_number(pair, "probability")) for pair in pairs if pair.key)
    if attribute.kind == "amount":
        return amount_of(item, attribute)
    if attribute.kind == "flag":
        if not (isinstance(item.value, Term) and item.value.is_event and item.value.rows is None):
            raise InputError(item.span, f"`{name}` is `true` or `false`")
        return bool(item.value.constants[0])
    value = _in_unit(attribute, lambda measure: measure(item))
    _check_base(attribute, value, item, context)
    if attribute.kind == "integer":
        if not float(value).is_integer():
            raise InputError(item.span, f"`{name}` must be a whole number, not {value:.10g}")
        return int(value)
    return value


def _check_base(attribute: Attribute, value: Any, item: Item, context: Context) -> None:
    """A feeder has no base of power, and its limits apply to the voltages of one phase or of two."""
    is_ambiguous = attribute.name in ("vmin", "vmax") or usual(attribute.unit).is_power
    if isinstance(value, Relative) and context.draft.feeder and is_ambiguous:
        raise InputError(item.span, f"on a feeder, this `{attribute.name}` is written in {attribute.unit}")


def _in_unit(attribute: Attribute, convert: Callable[[Measure], Any], is_random: bool = False) -> Any:
    measure = Measure(attribute.name, usual(attribute.unit))
    try:
        return convert(measure)
    except BasesNeeded:
        return Relative(lambda bases: convert(replace(measure, bases=bases)), is_random)


def _text(attribute: Attribute, node: tree.Expression, context: Context) -> str:
    if attribute.name in _OF_PHASES and re.fullmatch("[abcng]+", letters := node.span.text.strip('"').lower()):
        return letters  # whatever a `let` of that name holds
    text = (
        node.text if isinstance(node, tree.Word) and node.text.lower() in attribute.choices else name_of(node, context)
    )
    if attribute.kind == "text":
        if text is None:
            raise InputError(node.span, f"`{attribute.name}` takes a word, a whole number or text in quotes")
        return text
    if text is None or text.lower() not in attribute.choices:
        allowed = listing([f"`{choice}`" for choice in attribute.choices], last="or")
        raise InputError(node.span, f"`{attribute.name}` must be {allowed}", suggestion(text or "", attribute.choices))
    return text.lower()


def _value_so_far(name: str, item: Item, context: Context) -> Callable[[Bases | None], float]:
    assert context.subject is not None
    context.findings.read_subject = True
    entry = context.subject.entries[0]
    has_default = (
        name == "scale" or (name == "q" and "pf" not in entry.values) or (name == "p" and "size" in entry.values)
    )
    if entry.is_faulty:
        raise InputError()
    if (
        name not in entry.values
        and not (has_default and entry.name in context.draft.entries[entry.family])
        and name != "scale"
    ):
        hint = "give the mean too, as in `normal(50, 5 %)`"
        raise InputError(item.span, f"{entry} has no `{name}` so far for this distribution to centre on", hint)
    value = entry.values.get(name)
    if value is None or (isinstance(value, Relative) and value.by_period):
        value = context.draft.value(entry, name)

    def resolved(bases: Bases | None) -> float:
        if not isinstance(value, Relative):
            return mean_of(value)
        if bases is None:
            raise BasesNeeded
        return mean_of(value.resolve(bases))

    return resolved
