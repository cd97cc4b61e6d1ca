"""Outage data estimated from records: of generating units, of lines, and of other components."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from ..engine.arrays import Floats
from ..engine.errors import counted, listing
from ..engine.model.common_cause import HOURS_IN_YEAR
from ..engine.outage_data import estimates
from ..engine.outage_data.estimates import Figure
from ..engine.outage_data.regression import regression
from ..engine.questions.estimate import Estimate
from ..engine.questions.expressions import Constant
from ..engine.questions.listing import Drawing, Listing
from .context import Context
from .measures import Measure
from .record_tables import LARGEST_AMOUNT, Records
from .tables import Table
from .units import usual
from .values import Csv, Fields, Labels, Term, Text, as_name, expect, plain_number

FIGURE_UNITS = {"FOR": "", "failure_rate": "1/yr", "repair_time": "h", "mttf": "h", "mttr": "h"} | {
    "terminal_rate": "1/yr",
    "rate_per_km": "1/yr/km",
}


def figure_term(name: str, value: float) -> Term:
    return Term(Constant((value,)), usual(FIGURE_UNITS[name]))


def figure_table(labels: tuple[str, ...], columns: Mapping[str, tuple[float, ...]], *notes: str) -> Listing:
    units = {name: FIGURE_UNITS[name] for name in columns if FIGURE_UNITS[name]}
    return Listing(
        "figure", labels, {name: Estimate(np.array(each)) for name, each in columns.items()}, units, None, notes
    )


def from_records(name: str, bound: Mapping[str, tree.Expression], span: Span, context: Context) -> Fields:
    columns, read = _READERS[name]
    confidence = plain_number(context.item(bound["confidence"]), "confidence") if "confidence" in bound else 0.95
    if not 0.5 <= confidence <= 0.999999:
        raise InputError(bound["confidence"].span, "`confidence` must be from 50 % to 99.9999 %")
    file = context.item(bound["file"])
    if isinstance(file.value, Csv) and file.value.column is None and file.value.unit is None:
        table = file.value.table
    else:
        written = expect(file, Text, f"`{name}` takes the name of a file in quotes").text
        table = Table(context.files.sheet(written, file.span), context.warn)
    wanted = (_wanted(bound["of"], context), bound["of"].span) if "of" in bound else None
    records = Records(table, ("name", "group", "outages", "outage_hours", *columns), wanted, file.span)
    return read(_Reading(records, confidence, bound, span, context))


def _wanted(node: tree.Expression, context: Context) -> str:
    """A word stands for itself, unless a `let` names it or it is a label of the element being set."""
    is_label = context.subject is not None and node.span.text.lower() in ("name", "area", "zone")
    if isinstance(node, tree.Word) and node.text not in context.scope and not is_label:
        return node.text
    value = context.value(node)
    text = value.texts[0][0] if isinstance(value, Labels) and list(map(len, value.texts)) == [1] else as_name(value)
    if text is None:
        raise InputError(node.span, "`of` takes a name or a group: a word, a whole number or text in quotes")
    return text


@dataclass(frozen=True)
class _Reading:
    records: Records
    confidence: float
    arguments: Mapping[str, tree.Expression]
    span: Span
    context: Context

    def outages(self, needs_hours: bool = False) -> tuple[Floats, Floats | None]:
        """The count in each row, and the hours if the file has them."""
        records = self.records
        counts = records.counts("outages")
        if not counts.any():
            hint = "pool it with like equipment in a `group`, or take the upper end of the interval"
            self.context.warn(self.span, "these records hold no outage, so the estimate is that it never fails", hint)
        if not needs_hours and not records.has("outage_hours"):
            return counts, None
        hours = records.amounts("outage_hours")
        records.refuse((hours > 0) & (counts == 0), "outages", "there are outage hours, but no outage")
        records.refuse((hours == 0) & (counts > 0), "outage_hours", "there are outages, but they last no time")
        return counts, hours

    def optional(self, column: str, meaning: str) -> None:
        """Warn if the file lacks an optional column, but has others that may be meant for it."""
        if not self.records.has(column) and (unread := [f"`{each}`" for each in self.records.unread if each]):
            message = f"{self.records.source.name} has no column `{column}`, so {meaning}; not read: {listing(unread)}"
            self.context.warn(self.span, message, f"rename the column that is meant, or add `{column}`")

    def years(self) -> Floats:
        years = self.records.amounts("years")
        self.records.refuse(years == 0, "years", "the time observed must be above 0")
        self.records.refuse(years > 1000, "years", "this is the number of years observed, not a date")
        return years

    def fields(self, figures: Mapping[str, Figure], shown: Listing) -> Fields:
        terms = {
            name + end: figure_term(name, value)
            for name, figure in figures.items()
            for end, value in zip(("", "_low", "_high"), figure, strict=True)
        }
        return Fields(terms, shown)

    def summary(self, figures: Mapping[str, Figure], *notes: str) -> Fields:
        level = f"low and high bound a {100 * self.confidence:g} % confidence interval"
        return self.fields(figures, figure_table(("estimate", "low", "high"), figures, *notes, level))


def _units(reading: _Reading) -> Fields:
    records, confidence = reading.records, reading.confidence
    service = float(records.amounts("service_hours").sum())
    counts, hours = reading.outages(needs_hours=True)
    assert hours is not None
    reading.optional("output_percent", "every outage counts as full")
    left = records.amounts("output_percent", default=0.0)
    hint = "write 60 for an outage that leaves 60 % of the capacity, and 0 for a full one"
    records.refuse((left >= 100) & (hours > 0), "output_percent", "an outage leaves less than 100 %", hint)
    records.refuse((left > 0) & (left < 1), "output_percent", "this is a percentage, not a fraction", hint)
    partial = float(hours[left > 0].sum())
    if partial > service or service == 0:
        message = f"these records have {service:g} service hours" + f", but {partial:g} at reduced output" * (
            partial > 0
        )
        raise InputError(reading.span, message, "`service_hours` are all the hours it ran, at full or reduced output")
    outages, out, up = (
        float(counts.sum()),
        float(hours @ (1 - left / 100)),
        service - float(hours @ ((left > 0) - left / 100)),
    )
    notes = [f"from {counted(int(outages), 'outage')} in {service:,.10g} service hours"]
    if not outages:
        failures = estimates.rate(0, up / HOURS_IN_YEAR, confidence)
        shown = reading.summary({"FOR": Figure(0.0, 0.0, np.nan), "failure_rate": failures}, *notes)
        return Fields({name: term for name, term in shown.terms.items() if name != "FOR_high"}, shown.listing)
    if partial:
        notes.append("partial outages count by the capacity lost; the times are equivalents, the intervals approximate")
    figures = {
        "FOR": estimates.outage_rate(outages, out, up, confidence),
        "mttf": estimates.time_to_failure(outages, up, confidence),
        "mttr": estimates.repair_time(outages, out, confidence),
    }
    return reading.summary(figures, *notes)


def _check_hours(records: Records, hours: Floats | None, years: Floats) -> None:
    if hours is not None:
        records.refuse(hours > HOURS_IN_YEAR * years, "outage_hours", "this is longer than the time observed")


def _components(reading: _Reading) -> Fields:
    records, confidence = reading.records, reading.confidence
    reading.optional("components", "each row counts as one component")
    components = records.counts("components", default=1.0)
    records.refuse(components == 0, "components", "there must be at least one")
    exposures = reading.years() * components
    counts, hours = reading.outages()
    _check_hours(records, hours, exposures)
    outages, exposure = float(counts.sum()), float(exposures.sum())
    figures = {"failure_rate": estimates.rate(outages, exposure, confidence)}
    if hours is not None and outages:
        figures["repair_time"] = estimates.repair_time(outages, float(hours.sum()), confidence)
        figures["FOR"] = estimates.outage_rate(outages, float(hours.sum()), HOURS_IN_YEAR * exposure, confidence)
    return reading.summary(figures, f"from {counted(int(outages), 'outage')} in {exposure:,.10g} component-years")


def _lines(reading: _Reading) -> Fields:
    records, confidence, context = reading.records, reading.confidence, reading.context
    lengths, years = records.amounts("length_km"), reading.years()
    counts, hours = reading.outages()
    _check_hours(records, hours, years)
    if len(lengths) < 3 or np.ptp(lengths) == 0:
        message = (
            f"a regression needs three records and two lengths, and here are {len(lengths)} and {len(set(lengths))}"
        )
        raise InputError(reading.span, message, "for a plain rate per line, use `component_records`")
    fit = regression(lengths, years, counts, confidence)
    figures = {"terminal_rate": fit.intercept, "rate_per_km": fit.slope}
    if (given := reading.arguments.get("length")) is not None:
        length = Measure("length", usual("km"))(context.item(given))
        covered = f"the records run from {lengths.min():g} to {lengths.max():g} km"
        if not 0 <= length <= LARGEST_AMOUNT or fit.at(length).value < 0:
            raise InputError(given.span, f"the regression gives no valid failure rate at {length:g} km", covered)
        figures["failure_rate"] = fit.at(length)
        if not lengths.min() <= length <= lengths.max():
            context.warn(given.span, f"the failure rate at {length:g} km is extrapolated", covered)
    if hours is not None and counts.any():
        figures["repair_time"] = estimates.repair_time(float(counts.sum()), float(hours.sum()), confidence)
    names = records.texts("name")
    labels = (
        names if all(names) and len(set(names)) == len(names) else [f"{n} #{k}".strip() for k, n in enumerate(names, 1)]
    )
    fitted = dict(zip(("fitted", "low", "high"), np.array([fit.at(each) for each in lengths]).T, strict=True))
    columns = {"length": lengths, "rate": counts / years, **fitted}
    notes = [
        f"{name} = {value:.4g} {FIGURE_UNITS[name]} ({low:.4g} to {high:.4g})"
        for name, (value, low, high) in figures.items()
    ]
    shown = Listing(
        "line",
        tuple(labels),
        {name: Estimate(values) for name, values in columns.items()},
        dict.fromkeys(columns, "1/yr") | {"length": "km"},
        Drawing("length", ("rate",), "points", trend="fitted"),
        (*notes, f"the ranges are {100 * confidence:g} % confidence intervals, approximate for the rates"),
    )
    return reading.fields(figures, shown)


_READERS: dict[str, tuple[tuple[str, ...], Callable[[_Reading], Fields]]] = {
    "unit_records": (("service_hours", "output_percent"), _units),
    "line_records": (("length_km", "years"), _lines),
    "component_records": (("components", "years"), _components),
}
