"""What follows a dot: an attribute of the model, or a quantity of a study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices, suggestion
from ..dsl.source import Span
from ..engine.errors import counted, listing
from ..engine.feeders.quantities import FEEDER_QUANTITIES
from ..engine.model.amount import Amount
from ..engine.model.attributes import Attribute, attributes_of
from ..engine.questions.expressions import Constant, Quantity, Statistic
from ..engine.questions.quantities import EVENT, QUANTITIES, QuantitySpec
from ..engine.studies.indices import Index
from ..engine.studies.methods import METHODS
from ..engine.studies.study import Study
from ..engine.uncertainty.distributions import Distribution
from .context import Context, NeedsModel, Purpose
from .draft import Draft, Entry
from .feeder_attributes import implied_value
from .feeder_quantities import feeder_quantity
from .units import PLAIN, Bases, usual
from .unlimited import never_limited
from .values import Display, Labels, Limits, Origin, Selection, Stage, Term, Value

_OF_THE_BUS = ("kv", "area", "zone")  # an element has these of its bus, and a branch those of its from bus
_OTHER_NAMES = {"voltage": "v", "vm": "v", "va": "angle", "current": "i", "flow": "p", "power": "p"}
TEXT_ATTRIBUTES = ("name", "bus", "from", "to", "area", "zone", "label", "phases", "code", "model", "connection")
_LIMITS = {"overloaded": ("rating",), "violated": ("vmin", "vmax")}


def attribute_names(family: str, draft: Draft) -> list[str]:
    """What can be read of an element without a study."""
    if family == "system":
        return []
    own = [attribute.name for attribute in draft.attributes(family).values()]
    ends = {"bus": [], "linecode": [], "branch": ["from", "to", "bus"]}.get(family, ["bus"])
    return list(dict.fromkeys([*own, "name", *ends, *_OF_THE_BUS]))


def quantities_of(family: str, draft: Draft) -> Mapping[str, QuantitySpec]:
    return FEEDER_QUANTITIES.get(family, {}) if draft.feeder else QUANTITIES.get(family, {})


def answer_names(family: str, study: Study | None, draft: Draft) -> list[str]:
    """What a study can be asked of an element."""
    quantities = quantities_of(family, draft) if study is None or study.has_quantities else {}
    return [*quantities, *(study.indices.get(family, ()) if study else ())]


def has_attribute(family: str, name: str, draft: Draft) -> bool:
    return name.lower() in (each.lower() for each in attribute_names(family, draft))


def member(selection: Selection, node: tree.Member, context: Context) -> Value:
    word, span, is_feeder = node.name, node.span, context.draft.feeder is not None
    name, family = word.text.lower(), selection.family
    if name == "participation" and family != "system":
        raise InputError(
            span, "a participation belongs to a mode", f"write `mode[1].participation[{span.text.rpartition('.')[0]}]`"
        )
    givers = {
        method: study.indices[family][name]
        for method, study in METHODS.items()
        if name in study.indices.get(family, ()) and not is_feeder
    }
    if name in quantities_of(family, context.draft) or givers:
        if context.purpose is Purpose.LET:
            raise NeedsModel
        if context.purpose is Purpose.QUESTION:
            study = context.study
            if is_feeder:
                return feeder_quantity(selection, node, context)
            if givers and (name not in QUANTITIES[family] or (study and study.method in givers)):
                return _index(selection, name, givers, span, context)
            if study is not None and not study.has_quantities and has_attribute(family, name, context.draft):
                return attribute_value(selection, name, span, context)
            return quantity_of(selection, name, span, context)
        if context.in_formula or not has_attribute(family, name, context.draft):
            raise InputError(span, f"`{span.text}` is a result of a study, and cannot be used to describe the grid")
    if has_attribute(family, name, context.draft):
        if isinstance(node, tree.Indexed):
            raise InputError(span, f"the attribute `{word.text}` takes nothing in brackets")
        return attribute_value(selection, name, span, context)
    if context.purpose is Purpose.MODEL:
        known, noun = attribute_names(family, context.draft), "attribute"
    else:
        known, noun = (
            answer_names(family, context.study, context.draft) or attribute_names(family, context.draft),
            "quantity",
        )
    owner = "the system" if family == "system" else f"a {selection.kind}"
    usual_name = _OTHER_NAMES.get(name, name)
    hint = f"did you mean `{usual_name}`?" if usual_name in known else suggestion(name, known)
    hint = hint or suggestion(name, attribute_names(family, context.draft)) or choices(name, known, "it has")
    raise InputError(word.span, f"{owner} has no {noun} `{word.text}`", hint)


def end_buses(selection: Selection, end: int, span: Span, context: Context) -> list[Entry]:
    buses = []
    for entry in selection.entries:
        bus = context.draft.bus_of(entry, end)
        if bus is None:
            name = entry.buses[end]
            raise context.unknown(name, span, f"{entry} is at bus {name}, which is not declared yet")
        buses.append(bus)
    return buses


def attribute_value(selection: Selection, name: str, span: Span, context: Context, end: int | None = None) -> Value:
    """An attribute of the selected elements, or with `end`, of the buses at that end."""
    draft, entries, rows = context.draft, list(selection.entries), selection.rows
    if name == "name" and end is None:
        return Labels(name, tuple((entry.name,) for entry in entries), rows)
    if selection.family == "linecode" and name in _OF_THE_BUS:
        raise InputError(span, f"a line code has no `{name}`")
    if name in ("bus", "from", "to", "name"):
        ends = {"bus": slice(None), "from": slice(1), "to": slice(1, 2)}.get(name, slice(end, (end or 0) + 1))
        return Labels(name, tuple(entry.buses[ends] for entry in entries), rows)
    if end is not None or (name in _OF_THE_BUS and selection.family != "bus"):
        entries = end_buses(selection, end or 0, span, context)
    records = [attributes_of(record) for record in dict.fromkeys(draft.record(entry.kind) for entry in entries)]
    declared = [each[name] for each in records if name in each] or [draft.attributes(entries[0].family)[name]]
    attribute, values = declared[0], [draft.value(entry, declared[0].name) for entry in entries]
    if draft.feeder:
        values = [implied_value(draft, e, name) if v is None else v for e, v in zip(entries, values, strict=True)]
    unit = attribute.unit
    if any(each.kind == "amount" for each in declared):
        values, unit = _as_numbers(attribute.name, values, declared, span)
    if attribute.kind == "states":
        raise InputError(span, f"`{attribute.name}` is a list, not a number")
    if attribute.kind in ("text", "choice"):
        return Labels(name, tuple(() if value is None else (value,) for value in values), rows)
    for entry, value in zip(entries, values, strict=True):
        if context.in_condition:
            break
        if value is None:
            hint = f"select those that have one, as in `{selection.kind}[{attribute.name} > 0]`" if rows else None
            raise InputError() if entry.is_faulty else InputError(span, f"{entry} has no `{attribute.name}`", hint)
        if isinstance(value, Distribution):
            hint = "to make it larger or smaller, set `scale`"
            raise InputError(span, f"`{attribute.name}` of {entry} is random, so it has no one value", hint)
    numbers = tuple(
        np.nan if value is None else value.expectation() if isinstance(value, Distribution) else float(value)
        for value in values
    )
    origin = Origin(attribute.name, tuple(draft.bases(entry, attribute.name) for entry in entries))
    return Term(Constant(numbers), usual(unit), rows=rows, is_event=attribute.kind == "flag", origin=origin)


def _as_numbers(name: str, values: list[Any], declared: list[Attribute], span: Span) -> tuple[list[Any], str]:
    """Values that keep their own units, as numbers in the one unit that they must share."""
    amounts = [value for value in values if isinstance(value, Amount)]
    units = {each.unit for each in amounts}
    if any(value is not None and not isinstance(value, Amount) for value in values):
        units |= {each.unit for each in declared if each.kind != "amount"}
    if not all(each.is_number for each in amounts):
        raise InputError(span, f"`{name}` is a matrix or a list, not a number")
    if len(units) > 1:
        raise InputError(span, f"these elements give `{name}` in {listing(sorted(units))}", "select those of one unit")
    numbers = [value.number if isinstance(value, Amount) else value for value in values]
    return numbers, units.pop() if units else declared[0].unit.split(" or ")[0]


def _rows_of(selection: Selection, context: Context) -> tuple[int, ...]:
    place = {key: row for row, key in enumerate(context.draft.entries.get(selection.family, ()))}
    return tuple(place[entry.name] for entry in selection.entries)


def _index(selection: Selection, name: str, givers: dict[str, Index], span: Span, context: Context) -> Term | Display:
    study, quantity = context.study, Quantity(selection.family, name, _rows_of(selection, context))
    if study is not None:
        if study.method not in givers:
            hint = f"ask a study by {listing([f'`{method}`' for method in givers], last='or')}"
            raise InputError(span, f"`{study.method}` does not give `{name}`", hint)
        context.heed(study.check(quantity), span)
    index = givers[study.method] if study else next(iter(givers.values()))
    term = Term(Statistic("index", (quantity,)), usual(index.unit), Stage.ESTIMATE, selection.rows)
    return Display("listing", {"listing": term}) if index.is_listing else term


def quantity_of(selection: Selection, name: str, span: Span, context: Context, mode: int = 0) -> Term:
    draft, family, spec = context.draft, selection.family, QUANTITIES[selection.family][name]
    end = int(selection.at_to_end)
    if name == "loading":
        selection = _those_with(
            selection, "rating", [entry.values.get("rating") for entry in selection.entries], span, context
        )
    if name == "i":
        voltages = [bus.values.get("kv") for bus in end_buses(selection, end, span, context)]
        selection = _those_with(selection, "kv", voltages, span, context)
    entries = selection.entries
    limits = _LIMITS.get(name, ())
    if limits and not draft.is_partial and not any(limit in entry.values for entry in entries for limit in limits):
        example = "rating = 100 MVA" if name == "overloaded" else "vmin = 0.95, vmax = 1.05"
        never_limited(selection, name, limits, example, span, context)
    quantity = Quantity(family, name, _rows_of(selection, context), selection.at_to_end, mode)
    if context.study is not None and not context.study.has_quantities:
        raise InputError(
            span, f"`{context.study.method}` does not give `{name}`", "ask a `powerflow` or `montecarlo` study"
        )
    if context.study is not None:
        context.heed(context.study.check(quantity), span)
    bases = tuple(draft.bases(entry, name) for entry in entries) or (Bases(draft.base, None),)
    is_event = spec.unit == EVENT
    unit = PLAIN if is_event else usual(spec.unit)
    origin = Origin(name, bases)
    return Term(
        quantity, unit, Stage.RANDOM, selection.rows, is_event, origin=origin, limits=_limits(selection, name, context)
    )


def _those_with(selection: Selection, attribute: str, values: list[object], span: Span, context: Context) -> Selection:
    """Leave out, and say so, the elements that lack what a quantity is measured against."""
    kept = tuple(entry for entry, value in zip(selection.entries, values, strict=True) if value is not None)
    lacking = [entry.name for entry, value in zip(selection.entries, values, strict=True) if value is None]
    if not kept:
        who = f"no {selection.kind} here has one" if selection.is_set else f"{selection.entries[0]} has none"
        example = "set bus[*] { kv = 138 }" if attribute == "kv" else f"set {selection.kind}[*] {{ rating = 100 MVA }}"
        if context.draft.is_partial:
            raise InputError()
        raise InputError(
            span, f"`{span.text}` needs a `{attribute}`, and {who}", f"give it before the study, as in `{example}`"
        )
    if lacking:
        how_many = counted(len(lacking), "branch", "branches")
        context.findings.notes.append(f"leaves out {how_many} with no `{attribute}`: {listing(lacking)}")
    return replace(selection, entries=kept)


def _limits(selection: Selection, name: str, context: Context) -> Limits:
    def each(attribute: str, missing: float) -> list[float]:
        values = (context.draft.value(entry, attribute) for entry in selection.entries)
        is_on = (entry.values.get("in_service", True) for entry in selection.entries)
        return [value if on and value is not None else missing for value, on in zip(values, is_on, strict=True)]

    if (selection.family, name) in (("bus", "v"), ("generator", "q")):
        return tuple(zip(each(f"{name}min", -np.inf), each(f"{name}max", np.inf), strict=True))
    if selection.family == "branch" and name in ("p", "s", "loading"):
        ratings = [1.0] * len(selection.entries) if name == "loading" else each("rating", np.inf)
        return tuple((-rating if name == "p" else -np.inf, rating) for rating in ratings)
    return ()
