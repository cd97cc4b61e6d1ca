"""`print`, `assert`, `plot` and `export`: from an expression to what each of them shows."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.tokens import one_line
from ..engine.errors import listing
from ..engine.periods.period_study import PeriodStudy
from ..engine.questions.expressions import Constant, Operation, Question, Statistic
from ..engine.questions.operations import COMPARISONS
from .arithmetic import as_estimate
from .context import Context
from .plan import PlannedStudy, Query, Request
from .statistics import BAND_LEVEL, DISTRIBUTION_FORMS, distribution, interval, of, probability, random_term, summary
from .values import Display, Fields, Stage, Term, Text, expect, literal

MOST_CURVES = 12
_SUFFIXES = {"plot": (".png", ".svg", ".pdf"), "export": (".csv",)}


def request_of(statement: tree.Question, asked: list[tuple[PlannedStudy | None, list[Context]]]) -> Request:
    """`asked` holds each study that the statement names, with its context, or for a sweep those of its members."""
    verb, node = statement.verb, statement.expression
    if len(asked) > 1 and verb not in ("plot", "compare"):
        hint = "`compare` and `plot` take several"
        raise InputError(statement.studies[1].span, f"`{verb}` asks one study at a time", hint)
    if len(asked) < 2 and verb == "compare":
        raise InputError(
            statement.span, "`compare` needs two studies or more", "name them, as in `in today, reinforced`"
        )
    nodes = [item.value for item in node.items] if verb == "plot" and isinstance(node, tree.Sequence) else []
    queries = tuple(_swept(verb, each, *pair) for each in nodes or [node] for pair in asked)
    if verb == "plot":
        _check_overlay(queries, statement)
    if verb == "compare" and len({(query.form, query.by_period) for query in queries}) > 1:
        hint = "ask for a statistic, such as `mean(...)`; for a study by the hour, put `overall(...)` around it"
        raise InputError(node.span, "these studies give answers of different kinds", hint)
    return Request(verb, statement.span, queries, _destination(statement, asked[0][1][0]))


def _swept(verb: str, node: tree.Expression, study: PlannedStudy | None, contexts: list[Context]) -> Query:
    if study is None or not study.members:
        return _query(verb, node, study, contexts[0])
    members = {
        label: _query(verb, node, member.planned, replace(context, is_swept=True))
        for (label, member), context in zip(study.members.items(), contexts, strict=True)
    }
    first = next(iter(members.values()))
    if first.form in ("samples", "listing"):
        hint = "ask for a statistic or an index, or run the study at one value"
        raise InputError(node.span, f"a sweep gives no {'raw samples' if first.form == 'samples' else 'listing'}", hint)
    if verb == "plot" and first.by_period:
        raise InputError(node.span, "a picture cannot run over both hours and a sweep", "put `overall(...)` around it")
    if (
        verb == "plot"
        and first.form in DISTRIBUTION_FORMS
        and len(members) * len(first.rows[0].labels if first.rows[0] else " ") > MOST_CURVES
    ):
        raise InputError(
            node.span, f"this is more than the {MOST_CURVES} curves that a picture holds", "plot its `interval`"
        )
    return replace(
        first, study=study, by_period=True, question=replace(first.question, over_time=False), members=members
    )


def _query(verb: str, node: tree.Expression, study: PlannedStudy | None, context: Context) -> Query:
    context = replace(context, findings=replace(context.findings, notes=[]))
    display = _DISPLAYS[verb](node, context)
    terms = list(display.columns.values())
    if study is None and (display.form == "samples" or any(term.stage is not Stage.CONSTANT for term in terms)):
        raise InputError(node.span, "there is no study to ask yet", "put one above it, such as `study base: powerflow`")
    if display.route is not None and (verb != "plot" or context.is_swept):
        hint = "plot it from a study with no sweep; for the numbers, ask for the table itself and `bus[*].distance`"
        raise InputError(node.span, "`by_distance` is a picture of one study", hint)
    if display.form == "samples":
        _check_raw_samples(verb, node, context)
    if display.form == "listing" and display.listing is None and isinstance(context.study, PeriodStudy):
        raise InputError(
            node.span, "a study with a `profile` cannot give this", "run it at one level, without the profile"
        )
    if context.study is not None and context.study.note and any(term.stage is not Stage.CONSTANT for term in terms):
        context.findings.notes.append(context.study.note)
    by_period, over_time = _timing(verb, display, context)
    question = Question(tuple(term.expression for term in terms), verb == "assert", over_time)
    if context.study is not None:
        for statistic in dict.fromkeys(question.statistics()):
            context.heed(context.study.check_statistic(statistic), node.span)
            if over_time and isinstance(context.study, PeriodStudy):
                context.heed(context.study.check_over_time(statistic), node.span)
    # Weighted over time, an event of a single solution is a share of time.
    is_share = over_time and isinstance(context.study, PeriodStudy) and isinstance(terms[0].expression, Statistic)
    return Query(
        text=one_line(node.span),
        span=node.span,
        study=study,
        question=question,
        form=display.form,
        columns=tuple(display.columns),
        units=tuple(str(term.unit) for term in terms),
        rows=tuple(term.rows for term in terms),
        subject=one_line(display.subject or node.span),
        is_event=terms[0].is_event and not is_share,
        top=display.top,
        level=display.level,
        limits=terms[0].limits,
        notes=tuple(dict.fromkeys(context.findings.notes)),
        by_period=by_period,
        listing=display.listing,
        route=display.route,
    )


def _check_raw_samples(verb: str, node: tree.Expression, context: Context) -> None:
    if verb not in ("export", "samples"):
        hint = f'write `export {one_line(node.span)} to "samples.csv"`'
        raise InputError(node.span, "raw samples can only be exported", hint)
    if isinstance(context.study, PeriodStudy):
        hint = "export a statistic of it, or run the study at one level, without its `profile`"
        raise InputError(node.span, "a study with a `profile` gives no raw samples", hint)
    if context.study is not None and not context.study.has_samples:
        hint = "ask a `montecarlo` study, or export its `density`"
        raise InputError(node.span, f"`{context.study.method}` draws no samples", hint)


def _timing(verb: str, display: Display, context: Context) -> tuple[bool, bool]:
    """Whether the answer is wanted for each period, and whether weighted over them."""
    study = context.study
    if not isinstance(study, PeriodStudy) or all(term.stage is Stage.CONSTANT for term in display.columns.values()):
        return False, True
    if verb == "assert" and study.has_one_solution:
        return True, False
    is_one_picture = verb == "plot" and (display.form in DISTRIBUTION_FORMS or display.top is not None)
    if (
        display.over_time
        or is_one_picture
        or study.noun == "slice"
        or (study.noun == "level" and verb not in ("print", "export"))
    ):
        context.findings.notes.append(f"over all {study.noun}s, weighted by time")
        return False, True
    return True, study.noun == "level"


def _shown(node: tree.Expression, context: Context, if_random: Callable[[Term], Display]) -> Display:
    item = context.item(node)
    if isinstance(item.value, Display):
        return item.value
    if isinstance(item.value, Fields):
        return Display("listing", {"listing": literal(0.0)}, listing=item.value.listing)
    term = expect(item, Term, "only a number, an event or a table of them can be shown")
    if term.stage is not Stage.RANDOM or context.has_one_solution:
        return Display("value", {"value": as_estimate(term)})
    return if_random(term)


def _as_probability(event: Term, context: Context) -> Display:
    context.findings.notes.append("this is the probability of the event")
    return Display("value", {"value": probability(event)})


def _printed(node: tree.Expression, context: Context) -> Display:
    return _shown(node, context, lambda x: _as_probability(x, context) if x.is_event else summary(x))


def _exported(node: tree.Expression, context: Context) -> Display:
    return _shown(node, context, lambda x: Display("samples", {one_line(node.span): x}))


def _compared(node: tree.Expression, context: Context) -> Display:
    display = _printed(node, context)
    if display.form in (*DISTRIBUTION_FORMS, "listing"):
        raise InputError(node.span, "`compare` takes numbers, not a whole curve or listing", "overlay them with `plot`")
    columns = {name: term for name, term in display.columns.items() if name != "density"}
    return replace(display, columns=columns)


def _sampled(node: tree.Expression, context: Context) -> Display:
    item = context.item(node)
    if isinstance(item.value, Display) and item.value.form == "samples":
        return item.value
    return Display("samples", {one_line(node.span): random_term(item, "samples")})


def _plotted(node: tree.Expression, context: Context) -> Display:
    def picture(x: Term) -> Display:
        if x.is_event:
            return _as_probability(x, context)
        is_hourly = isinstance(context.study, PeriodStudy) and context.study.noun in ("hour", "day")
        return (
            interval(x, BAND_LEVEL)
            if x.rows or is_hourly or context.is_swept
            else distribution("density", x, node.span)
        )

    display = _shown(node, context, picture)
    x, columns = display.of, dict(display.columns)
    if x is not None and display.form == "interval":
        columns["mean"] = of("mean", x)
    if x is not None and display.form in DISTRIBUTION_FORMS and x.limits:
        is_dc = getattr(context.study and context.study.options, "network", "ac") == "dc"
        if x.origin and x.origin.name == "p" and not is_dc and np.isfinite(x.limits).any():
            context.findings.notes.append(
                "the rating limits apparent power, so an overload is likelier than shaded here"
            )
        for name, sign, limits in zip(("below", "above"), "<>", zip(*x.limits, strict=True), strict=True):
            if np.isfinite(limits).any():
                columns[name] = probability(
                    replace(
                        x,
                        expression=Operation(
                            sign, (x.expression, Constant(tuple(np.clip(limits, -1e300, 1e300).tolist())))
                        ),
                    )
                )
    return replace(display, columns=columns)


def _claimed(node: tree.Expression, context: Context) -> Display:
    """The verdict and, for a comparison, the value of the side that the study decides."""
    item = context.item(node)
    if isinstance(item.value, Display) and item.value.over_time and isinstance(node, tree.Call):
        return replace(_claimed(node.arguments[0].value, context), over_time=True)
    term = expect(item, Term, "`assert` takes something that is true or false")
    if not term.is_event:
        hint = f"compare it, as in `assert {one_line(node.span)} < 1`"
        raise InputError(node.span, "`assert` takes something that is true or false, not a number", hint)
    if term.stage is Stage.RANDOM and not context.has_one_solution:
        hint = f"assert its probability, as in `assert P({one_line(node.span)}) > 99 %`"
        raise InputError(node.span, "this may be true in some samples and false in others", hint)
    columns = {"value": as_estimate(term)}
    if isinstance(node, tree.Operation) and node.operator in COMPARISONS:
        for side in node.operands:
            value = context.value(side)
            if isinstance(value, Term) and not value.is_literal and value.rows == term.rows:
                columns[f"`{one_line(side.span)}`"] = as_estimate(value)
                break
    return Display("value", columns)


_DISPLAYS = {
    "print": _printed,
    "assert": _claimed,
    "plot": _plotted,
    "export": _exported,
    "samples": _sampled,
    "compare": _compared,
}


def _check_overlay(queries: tuple[Query, ...], statement: tree.Question) -> None:
    first = queries[0]
    for query in queries[1:]:
        families = [each.rows[0] and each.rows[0].family for each in (first, query)]
        shapes = {(each.route.unit if each.route else each.form, each.by_period) for each in (first, query)}
        if len(shapes) > 1 or (first.form not in DISTRIBUTION_FORMS and families[0] != families[1]):
            hint = "ask each for the same statistic, such as `density(...)` or `mean(...)`"
            raise InputError(query.span, "these answers are of different kinds, and cannot share a picture", hint)
        if query.units[0] != first.units[0]:
            units = " and ".join(each.units[0] or "no unit" for each in (first, query))
            raise InputError(query.span, f"values in {units} cannot share an axis")
    is_curves = first.form in DISTRIBUTION_FORMS or first.by_period
    series = sum(len(query.rows[0].labels) if is_curves and query.rows[0] else 1 for query in queries)
    if series > MOST_CURVES:
        hint = (
            "select fewer elements, or their `min` or `max`"
            if first.by_period
            else "for many elements, plot their `interval`"
        )
        raise InputError(statement.expression.span, f"this is {series} curves, and a picture holds {MOST_CURVES}", hint)


def _destination(statement: tree.Question, context: Context) -> Path | None:
    verb, node = statement.verb, statement.destination
    if node is None:
        if verb == "export":
            raise InputError(statement.span, "`export` needs a file to write", 'end it with `to "name.csv"`')
        return None
    if verb not in _SUFFIXES:
        raise InputError(node.span, f"`{verb}` writes no file", "use `export` for a table, or `plot` for a picture")
    if not isinstance(node, tree.Text) and node.span.text not in context.scope:
        raise InputError(node.span, "the name of a file goes in quotes", f'write `"{node.span.text}"`')
    written = expect(context.item(node), Text, "`to` takes the name of a file in quotes").text
    path = context.files.output(written, node.span)
    if path.suffix.lower() not in _SUFFIXES[verb]:
        raise InputError(
            node.span, f"`{verb}` writes {listing(_SUFFIXES[verb], last='or')} files", "change the name's ending"
        )
    return path
