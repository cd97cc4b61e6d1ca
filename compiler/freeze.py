"""Draft to validated model, and the engine's problems back to places in the source."""

from collections.abc import Iterable
from typing import Any

from ..dsl.diagnostics import Diagnostic, InputError, suggestion
from ..dsl.source import Span
from ..dsl.tokens import written_name
from ..engine.errors import ModelError, Problem, counted
from ..engine.model.elements import Element
from ..engine.model.grid import Grid
from .draft import TERMINALS, Draft, Entry, Relative


def element_of(draft: Draft, entry: Entry) -> Element:
    if entry.element is not None:
        return entry.element
    values: dict[str, Any] = {**entry.values, "name": entry.name}
    values.update(zip(TERMINALS[entry.family], entry.buses, strict=True))
    if entry.family == "branch":
        values["kind"] = entry.kind
    relative = [name for name, value in entry.values.items() if isinstance(value, Relative)]
    values.update((name, draft.value(entry, name)) for name in relative)
    try:
        element = draft.record(entry.kind).checked(values)
    except ModelError as error:
        raise InputError.of(
            Diagnostic(
                entry.places.get(problem.attribute or "", entry.span), f"{entry}: {problem.message}", problem.hint
            )
            for problem in error.problems
        ) from None
    entry.element = None if relative else element
    return element


def faults(draft: Draft, entries: Iterable[Entry], buses_may_follow: bool = False) -> list[Diagnostic]:
    """What is wrong with these elements. Faults at one place, as from one `set`, make one message."""
    found: dict[tuple[Span | None, str | None], list[Diagnostic]] = {}
    buses = draft.entries["bus"]
    for entry in entries:
        diagnostics = []
        is_connected = all(bus in buses for bus in entry.buses)
        if not is_connected and not buses_may_follow:
            diagnostics += _missing_buses(draft, entry, suggest=len(found) < 20)
        if not entry.is_faulty and (is_connected or not any(isinstance(v, Relative) for v in entry.values.values())):
            try:
                element_of(draft, entry)
            except InputError as error:
                diagnostics += error.diagnostics
        for diagnostic in diagnostics:
            found.setdefault((diagnostic.span, diagnostic.hint), []).append(diagnostic)
    return [
        Diagnostic(first.span, f"{first.message} (and {counted(len(rest), 'more', 'more')} like it)", first.hint)
        if rest
        else first
        for first, *rest in found.values()
    ]


def _missing_buses(draft: Draft, entry: Entry, suggest: bool) -> list[Diagnostic]:
    diagnostics = []
    for terminal, bus in zip(TERMINALS[entry.family], entry.buses, strict=True):
        if bus not in draft.entries["bus"]:
            close = suggest and not bus.isdigit() and suggestion(bus, draft.entries["bus"])
            hint = close or f"declare it with `bus {written_name(bus)}`, anywhere before the study"
            span = entry.places.get(terminal, entry.span)
            diagnostics += draft.unknown(bus, span, f"there is no bus {written_name(bus)}", hint).diagnostics
    return diagnostics


def freeze(draft: Draft) -> Grid:
    diagnostics = faults(draft, draft)
    if diagnostics or draft.is_partial:
        raise InputError.of(diagnostics)
    built: dict[str, Any] = {
        family: tuple(element_of(draft, entry) for entry in named.values()) for family, named in draft.entries.items()
    }
    feeder = draft.feeder and draft.feeder.model_copy(update={"codes": built["linecode"], "branches": built["branch"]})
    return Grid.model_construct(
        feeder=feeder,
        base=draft.base,
        buses=built["bus"],
        branches=() if feeder else built["branch"],
        shunts=built["shunt"],
        generators=built["generator"],
        loads=built["load"],
        correlations=tuple(correlation for correlation, _ in draft.correlations),
        common_causes=tuple(draft.common_causes.values()),
    )


def located(problem: Problem, draft: Draft, fallback: Span | None) -> Diagnostic:
    span = fallback
    if problem.correlation is not None:
        span = draft.correlations[problem.correlation][1]
    elif problem.element is not None:
        entry = draft.entries[problem.element[0]][problem.element[1]]
        span = entry.places.get(problem.attribute or "", entry.span)
    return Diagnostic(span, problem.message, problem.hint, "error" if problem.fatal else "warning")
