"""The functions that give outage data: from records, and from components in series and in parallel."""

from collections.abc import Mapping

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from ..engine.model.common_cause import HOURS_IN_YEAR
from ..engine.outage_data.components import Component, from_outage_rate, from_rates, in_parallel, in_series
from .context import Context
from .draft import Entry
from .measures import Measure
from .outage_records import FIGURE_UNITS, figure_table, figure_term, from_records
from .signatures import Signature, signatures
from .units import usual
from .values import Fields, Item, Selection

_FORMS = (("FOR",), ("failure_rate", "repair_time"), ("mttf", "mttr"))
_ATTRIBUTES = tuple(name for form in _FORMS for name in form)


def _of_records(name: str, help: str, *more: str) -> Signature:
    options = ("of", *more, "confidence")
    return Signature(name, ("file", *options), help, optional=options)


OUTAGE_FUNCTIONS = signatures(
    _of_records("unit_records", "a generating unit's `FOR`, `mttf` and `mttr`, from its service and outage hours"),
    _of_records("line_records", "a line's `failure_rate` by regression on length, and its `repair_time`", "length"),
    _of_records("component_records", "`failure_rate` as outages per component-year, and `repair_time`"),
    Signature("component", _ATTRIBUTES, "outage data of a part that is not in the grid", optional=_ATTRIBUTES),
    Signature("series", ("part", "..."), "outage data of parts that must all work"),
    Signature("parallel", ("part", "..."), "outage data of parts of which one is enough"),
)


def outage_call(name: str, node: tree.Call, context: Context) -> Fields:
    if name == "component":
        return _shown(_component(node, context))
    if name in ("series", "parallel"):
        return _shown((in_series if name == "series" else in_parallel)(_parts(name, node, context)))
    return from_records(name, OUTAGE_FUNCTIONS[name].bind(node), node.span, context)


def _shown(component: Component) -> Fields:
    figures = component.figures()
    columns = {name: (value,) for name, value in figures.items() if name != "mttr"}
    notes = ["a part has only `FOR`, so there are no rates or times"] if component.frequency is None else []
    return Fields(
        {name: figure_term(name, value) for name, value in figures.items()}, figure_table(("value",), columns, *notes)
    )


def _from_figures(figures: Mapping[str, float]) -> Component | None:
    if "failure_rate" in figures and "repair_time" in figures:
        return from_rates(figures["failure_rate"], figures["repair_time"])
    if "mttf" in figures and "mttr" in figures:
        return from_rates(HOURS_IN_YEAR / figures["mttf"], figures["mttr"])
    return from_outage_rate(figures["FOR"]) if "FOR" in figures else None


def _component(node: tree.Call, context: Context) -> Component:
    bound = OUTAGE_FUNCTIONS["component"].bind(node)
    if set(bound) not in map(set, _FORMS) or not all(argument.name for argument in node.arguments):
        hint = "write it like `component(failure_rate = 0.02, repair_time = 768 h)`"
        raise InputError(
            node.span, "`component` takes `failure_rate` and `repair_time`, `mttf` and `mttr`, or `FOR`", hint
        )
    figures = {}
    for name, given in bound.items():
        item = context.item(given)
        if isinstance(item.value, Fields):
            item = Item(item.value.field(tree.Word(given.span, name)), given.span)
        figures[name] = Measure(name, usual(FIGURE_UNITS[name]))(item)
        _check_range(name, figures[name], given.span)
    component = _from_figures(figures)
    assert component is not None
    return component


def _check_range(name: str, value: float, span: Span) -> None:
    low, high = {"FOR": (0, 1), "mttf": (1e-9, 1e15)}.get(name, (0, 1e15))
    if not low <= value <= high:
        raise InputError(span, f"`{name}` must be from {low:g} to {high:g}, not {value:g}")


def _parts(name: str, node: tree.Call, context: Context) -> list[Component]:
    usage = f"write it like `{name}(L1, component(failure_rate = 0.02, repair_time = 768 h))`"
    if not node.arguments or any(argument.name or argument.key for argument in node.arguments):
        raise InputError(node.span, f"`{name}` takes elements and outage data, without names", usage)
    parts, seen = [], set()
    for item in (context.item(argument.value) for argument in node.arguments):
        if isinstance(item.value, Fields):
            part = _from_figures({key: term.constants[0] for key, term in item.value.terms.items()})
            if part is None:
                hint = "records need outages with their `outage_hours`, and `line_records` a `length`"
                raise InputError(item.span, "these figures lack a failure rate or a repair time", hint)
            parts.append(part)
        elif isinstance(item.value, Selection) and item.value.family in ("branch", "generator"):
            for entry in item.value.entries:
                if (entry.family, entry.name) in seen:
                    raise InputError(item.span, f"{entry} is named twice, but the parts must fail independently")
                seen.add((entry.family, entry.name))
                parts.append(_of_element(entry, item.span, context))
        else:
            raise InputError(item.span, f"`{name}` takes branches, generators and outage data", usage)
    return parts


def _of_element(entry: Entry, span: Span, context: Context) -> Component:
    if entry.is_faulty:
        raise InputError()
    if entry.values.get("derated"):
        hint = "give the other part an `outage` statement that takes the generator out"
        raise InputError(span, f"{entry} has derated states, and only two-state parts can be reduced", hint)
    if entry.values.get("units", 1) > 1:
        hint = "a part that they all share is an `outage` statement"
        context.warn(span, f"this stands for one unit of {entry}, as if each had the other parts to itself", hint)
    figures = {name: context.draft.value(entry, name) for name in _ATTRIBUTES if name in entry.values}
    for name, value in figures.items():
        _check_range(name, value, entry.places.get(name, span))
    component = _from_figures(figures)
    if component is None:
        raise InputError(span, f"{entry} has no outage data", "give it some above, or `FOR = 0` if it never fails")
    return component
