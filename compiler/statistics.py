"""The statistics that a question can ask for."""

from dataclasses import replace

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from ..dsl.tokens import one_line
from ..engine.periods.period_study import PeriodStudy
from ..engine.questions.expressions import Statistic
from .arithmetic import as_estimate, common_rows, in_one_unit, operate
from .context import Context, NeedsModel, Purpose
from .distances import route_of
from .signatures import Signature, signatures
from .units import PLAIN
from .values import Display, Item, Stage, Term, Value, expect, one_number, plain_number

STATISTICS = signatures(
    Signature("P", ("event",), "the probability of an event"),
    Signature("mean", ("x",), "the mean"),
    Signature("sd", ("x",), "the standard deviation"),
    Signature("skewness", ("x",), "the skewness"),
    Signature("kurtosis", ("x",), "the excess kurtosis, which is 0 for a normal quantity"),
    Signature("quantile", ("x", "level"), "the smallest value that `x` stays at or below with this probability"),
    Signature("interval", ("x", "level"), "the central range that holds `x` with this probability"),
    Signature("cvar", ("x", "level"), "the mean beyond that quantile, on the side of its nearer tail"),
    Signature("pdf", ("x", "at"), "the probability density at a value"),
    Signature(
        "cdf", ("x", "at"), "the probability that `x` is at or below a value; without one, the whole curve", ("at",)
    ),
    Signature(
        "exceedance", ("x", "at"), "the probability that `x` is above a value; without one, the whole curve", ("at",)
    ),
    Signature("density", ("x",), "the whole distribution: a histogram, and any atoms"),
    Signature("corr", ("x", "y"), "Pearson's correlation"),
    Signature("top", ("table", "count"), "the largest rows of a table, largest first; of a listing, its first rows"),
    Signature(
        "by_distance",
        ("table", "level"),
        "for `plot`: a table over a feeder's buses against their distance from the source, by phase, with its band",
        ("level",),
    ),
    Signature("overall", ("answer",), "in a study with an hourly profile, the answer over all the hours together"),
    Signature("trace", ("x",), "the mean and sd, with their errors, as the samples came in"),
    Signature("fits", ("x",), "the usual families of distributions, ranked by how well they fit the samples"),
    Signature("fitted_cdf", ("x", "at"), "`cdf`, extrapolated from the best fit"),
    Signature("fitted_exceedance", ("x", "at"), "`exceedance`, extrapolated from the best fit"),
    Signature("samples", ("x", "..."), "the value of quantities in every sample, for `export`"),
)
SUMMARY_LEVELS = (0.01, 0.05, 0.5, 0.95, 0.99)
_OF_SAMPLES = ("trace", "fits", "fitted_cdf", "fitted_exceedance")
MOST_DENSITIES = 500
BAND_LEVEL = 0.98
DISTRIBUTION_FORMS = ("density", "cdf", "exceedance")


def statistic(name: str, node: tree.Call, context: Context) -> Value:
    signature = STATISTICS[name]
    if context.purpose is Purpose.LET:
        raise NeedsModel
    if context.purpose is Purpose.MODEL:
        raise InputError(node.span, f"`{signature.name}` is a question to a study, and cannot describe the grid")
    if name == "samples":
        return _samples(node, context)
    bound = signature.bind(node)
    first, *others = (context.item(bound[parameter]) for parameter in signature.parameters if parameter in bound)
    if name == "overall":
        return _overall(first, context)
    if name == "top":
        return _top(first, others[0], context)
    if name == "by_distance":
        return _by_distance(first, _level(others[0]) if others else BAND_LEVEL, context)
    x = random_term(first, signature.name)
    if name == "p" and not x.is_event:
        raise InputError(
            first.span, "`P` takes an event, not a number", f"compare it, as in `P({first.span.text} > 1)`"
        )
    if name == "p" or (name == "mean" and x.is_event):
        return probability(x)
    if name in _OF_SAMPLES:
        return _of_samples(name, x, others, node.span, context)
    if name in ("mean", "sd"):
        return of(name, x)
    if name in ("skewness", "kurtosis"):
        return replace(of(name, x), unit=PLAIN, origin=None, limits=())
    if name in DISTRIBUTION_FORMS and not others:
        return distribution(name, x, first.span)
    if name in ("quantile", "cvar"):
        return of(name, x, _level(others[0]))
    if name == "interval":
        return replace(interval(x, _level(others[0])), subject=first.span)
    y = random_term(others[0], signature.name)
    if name in DISTRIBUTION_FORMS:
        return probability(operate("<=" if name == "cdf" else ">", [x, y], node.span))
    rows, unit = common_rows([x, y], node.span), PLAIN
    if name == "pdf":
        x, y, shared = in_one_unit(x, y, node.span, "compared")
        unit = replace(shared, powers=tuple((dimension, -n) for dimension, n in shared.powers))
    return Term(Statistic(name, (x.expression, y.expression)), unit, Stage.ESTIMATE, rows)


def of(name: str, x: Term, argument: float | None = None) -> Term:
    """A statistic in the unit of its quantity."""
    expression = Statistic(name, (x.expression,), argument and round(argument, 15))
    return Term(expression, x.unit, Stage.ESTIMATE, x.rows, origin=x.origin, limits=() if name == "sd" else x.limits)


def probability(event: Term) -> Term:
    return Term(Statistic("P", (event.expression,)), PLAIN, Stage.ESTIMATE, event.rows)


def distribution(form: str, x: Term, span: Span) -> Display:
    if x.rows and len(x.rows.labels) > MOST_DENSITIES:
        message = f"this asks for {len(x.rows.labels):,} distributions, and the limit is {MOST_DENSITIES}"
        raise InputError(span, message, "select fewer elements, or ask for `interval` or `quantile`")
    return Display(form, {"density": of("density", x)}, of=x, subject=span)


def interval(x: Term, level: float) -> Display:
    ends = {"low": of("quantile", x, (1 - level) / 2), "high": of("quantile", x, (1 + level) / 2)}
    return Display("interval", ends, of=x, level=level)


def summary(x: Term) -> Display:
    """What printing a random quantity shows."""
    columns = {"mean": of("mean", x), "sd": of("sd", x)}
    columns |= {f"{100 * level:g}%": of("quantile", x, level) for level in SUMMARY_LEVELS}
    return Display("summary", columns if x.rows else columns | {"density": of("density", x)})


def _of_samples(name: str, x: Term, others: list[Item], span: Span, context: Context) -> Value:
    study = context.study
    if study is not None and (study.method != "montecarlo" or not study.has_samples):
        raise InputError(span, f"`{name}` looks at samples", "ask a `montecarlo` study that has no `profile`")
    if x.rows is not None:
        raise InputError(span, f"`{name}` takes one quantity, not a table")
    if not others:
        return Display("listing", {"listing": of(name, x)}, of=x)
    one_number(others[0], "at")
    x, at, _ = in_one_unit(x, random_term(others[0], name), span, "compared")
    return Term(Statistic(name, (x.expression, at.expression)), PLAIN, Stage.ESTIMATE)


def _overall(item: Item, context: Context) -> Display:
    if isinstance(item.value, Display):
        return replace(item.value, over_time=True)
    term = expect(item, Term, "`overall` takes an answer")
    if term.stage is Stage.RANDOM and term.is_event:
        term = probability(term)
    if term.stage is Stage.RANDOM and not context.has_one_solution:
        return replace(summary(term), over_time=True)
    return Display("value", {"value": as_estimate(term)}, over_time=True)


def _by_distance(item: Item, level: float, context: Context) -> Display:
    term = expect(item, Term, "`by_distance` takes a table")
    if context.study is not None and (term.rows is None or term.rows.family != "bus"):
        raise InputError(item.span, "`by_distance` takes a table over buses", "write it like `by_distance(bus[*].v)`")
    route = route_of(term.rows.labels, context.study.grid, item.span) if context.study and term.rows else None
    varies = term.stage is Stage.RANDOM and (not context.has_one_solution or isinstance(context.study, PeriodStudy))
    if varies and not term.is_event:
        display = interval(term, level)
    else:
        display = Display("value", {"value": probability(term) if varies else as_estimate(term)})
    return replace(display, subject=item.span, over_time=True, route=route)


def _samples(node: tree.Call, context: Context) -> Display:
    if not node.arguments or any(argument.name or argument.key for argument in node.arguments):
        raise InputError(node.span, "`samples` takes one or more quantities", "write it like `samples(D3.p, bus[*].v)`")
    return Display(
        "samples", {one_line(each.span): random_term(context.item(each.value), "samples") for each in node.arguments}
    )


def random_term(item: Item, name: str) -> Term:
    term = expect(item, Term, f"`{name}` takes a quantity")
    if term.stage is Stage.ESTIMATE:
        hint = "to reduce a table, use `sum`, `min` or `max`" if term.rows else None
        raise InputError(item.span, f"`{name}` takes a random quantity, and this is a statistic already", hint)
    return term


def _level(item: Item) -> float:
    level = plain_number(item, "level")
    if not 1e-12 < level < 1 - 1e-12:
        hint = f"did you mean `{level:g} %`?" if 1 <= level < 100 and "%" not in item.span.text else None
        raise InputError(item.span, "the level must lie between 0 and 100 %", hint)
    return level


def _top(item: Item, how_many: Item, context: Context) -> Display:
    count = plain_number(how_many, "count")
    if count < 1 or not count.is_integer():
        raise InputError(how_many.span, "`count` must be a whole number, at least 1")
    if isinstance(item.value, Display) and item.value.form == "listing":
        return replace(item.value, top=int(count))  # a listing keeps its own order
    table = expect(item, Term, "`top` takes a table")
    if table.rows is None:
        raise InputError(item.span, "`top` takes a table, not one number", "ask about a set, such as `line[*]`")
    if table.stage is Stage.RANDOM and not context.has_one_solution:
        hint = f"rank a statistic of it, as in `{'P' if table.is_event else 'mean'}({item.span.text})`"
        raise InputError(item.span, "`top` cannot rank a random quantity", hint)
    return Display("value", {"value": as_estimate(table)}, top=int(count), subject=item.span)
