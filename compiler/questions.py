"""`print`, `assert`, `plot` and `export`: from an expression to what each of them shows."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.tokens import one_line
from ..engine.errors import listing
from ..engine.questions.expressions import Constant, Operation, Question
from ..engine.questions.operations import COMPARISONS
from .arithmetic import as_estimate
from .context import Context
from .plan import PlannedStudy, Query, Request
from .statistics import DISTRIBUTION_FORMS, distribution, interval, of, probability, random_term, summary
from .values import Display, Stage, Term, Text, expect

MOST_CURVES = 12
BAND_LEVEL = 0.98
_SUFFIXES = {"plot": (".png", ".svg", ".pdf"), "export": (".csv",)}


def request_of(statement: tree.Question, asked: list[tuple[PlannedStudy | None, Context]]) -> Request:
    """`asked` holds each study that the statement names, with a context for it."""
    verb, node = statement.verb, statement.expression
    if len(asked) > 1 and verb != "plot":
        raise InputError(
            statement.studies[1].span, f"`{verb}` asks one study at a time", "only `plot` overlays several"
        )
    nodes = [item.value for item in node.items] if verb == "plot" and isinstance(node, tree.Sequence) else []
    queries = tuple(_query(verb, each, study, context) for each in nodes or [node] for study, context in asked)
    if verb == "plot":
        _check_overlay(queries, statement)
    return Request(verb, statement.span, queries, _destination(statement, asked[0][1]))


def _query(verb: str, node: tree.Expression, study: PlannedStudy | None, context: Context) -> Query:
    context = replace(context, findings=replace(context.findings, notes=[]))
    display = _DISPLAYS[verb](node, context)
    terms = list(display.columns.values())
    if study is None and (display.form == "samples" or any(term.stage is not Stage.CONSTANT for term in terms)):
        raise InputError(node.span, "there is no study to ask yet", "put one above it, such as `study base: powerflow`")
    if display.form == "samples" and verb not in ("export", "samples"):
        raise InputError(
            node.span, "raw samples can only be exported", f'write `export {one_line(node.span)} to "samples.csv"`'
        )
    if display.form == "samples" and context.study is not None and not getattr(context.study, "has_samples", True):
        hint = "ask a `montecarlo` study, or export its `density`"
        raise InputError(node.span, f"`{context.study.method}` draws no samples", hint)
    question = Question(tuple(term.expression for term in terms), is_claim=verb == "assert")
    if context.study is not None:
        for statistic in dict.fromkeys(question.statistics()):
            context.heed(context.study.check_statistic(statistic), node.span)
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
        is_event=terms[0].is_event,
        top=display.top,
        level=display.level,
        limits=terms[0].limits,
        notes=tuple(dict.fromkeys(context.findings.notes)),
    )


def _shown(node: tree.Expression, context: Context, if_random: Callable[[Term], Display]) -> Display:
    item = context.item(node)
    if isinstance(item.value, Display):
        return item.value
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


def _sampled(node: tree.Expression, context: Context) -> Display:
    item = context.item(node)
    if isinstance(item.value, Display) and item.value.form == "samples":
        return item.value
    return Display("samples", {one_line(node.span): random_term(item, "samples")})


def _plotted(node: tree.Expression, context: Context) -> Display:
    def picture(x: Term) -> Display:
        if x.is_event:
            return _as_probability(x, context)
        return interval(x, BAND_LEVEL) if x.rows else distribution("density", x, node.span)

    display = _shown(node, context, picture)
    x, columns = display.of, dict(display.columns)
    if x is not None and display.form == "interval":
        columns["mean"] = of("mean", x)
    if x is not None and display.form in DISTRIBUTION_FORMS and x.limits:
        for name, sign, limits in zip(("below", "above"), "<>", zip(*x.limits, strict=True), strict=True):
            if np.isfinite(limits).all():
                columns[name] = probability(replace(x, expression=Operation(sign, (x.expression, Constant(limits)))))
    return replace(display, columns=columns)


def _claimed(node: tree.Expression, context: Context) -> Display:
    """The verdict and, for a comparison, the value of the side that the study decides."""
    term = expect(context.item(node), Term, "`assert` takes something that is true or false")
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


_DISPLAYS = {"print": _printed, "assert": _claimed, "plot": _plotted, "export": _exported, "samples": _sampled}


def _check_overlay(queries: tuple[Query, ...], statement: tree.Question) -> None:
    first = queries[0]
    for query in queries[1:]:
        families = [each.rows[0] and each.rows[0].family for each in (first, query)]
        if query.form != first.form or (first.form not in DISTRIBUTION_FORMS and families[0] != families[1]):
            hint = "ask each for the same statistic, such as `density(...)` or `mean(...)`"
            raise InputError(query.span, "these answers are of different kinds, and cannot share a picture", hint)
        if query.units[0] != first.units[0]:
            units = " and ".join(each.units[0] or "no unit" for each in (first, query))
            raise InputError(query.span, f"values in {units} cannot share an axis")
    is_curves = first.form in DISTRIBUTION_FORMS
    series = sum(len(query.rows[0].labels) if is_curves and query.rows[0] else 1 for query in queries)
    if series > MOST_CURVES:
        hint = "for many elements, plot their `interval`"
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
