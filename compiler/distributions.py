"""Distributions as they are written, and their binding to an attribute."""

from collections.abc import Callable

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..engine.arrays import Floats
from ..engine.errors import ModelError
from ..engine.magnitudes import ordinary
from ..engine.uncertainty import distributions as family
from ..engine.uncertainty.distributions import Distribution
from ..engine.uncertainty.truncated import central, truncated
from ..engine.uncertainty.wind import Curve, linear_curve, wind
from .context import Context
from .measures import Measure
from .signatures import Signature, signatures
from .units import PLAIN, usual
from .values import Csv, Item, Items, Recipe, Stage, Term, expect, one_number, plain_number

_LARGEST_SHAPE = 1e9  # beyond it, the spread of a beta or a Weibull distribution is lost in round-off
_CURVE_SHAPE = ("rated", "cut_in", "rated_speed", "cut_out")
_CUTS = ("low", "high", "central")
DISTRIBUTIONS = signatures(
    Signature(
        "normal",
        ("mean", "sd", *_CUTS),
        "without a `mean`, it centres on the attribute's value so far; `low`, `high` or `central` cut its tails",
        ("mean", *_CUTS),
        by_name=_CUTS,
    ),
    Signature("lognormal", ("mean", "sd"), "of the quantity itself; `mean` may be left out as in `normal`", ("mean",)),
    Signature("uniform", ("low", "high"), "equally likely between two values"),
    Signature("beta", ("a", "b", "low", "high"), "stretched from `low` (0) to `high` (1)", ("low", "high")),
    Signature("weibull", ("shape", "scale"), "the usual model of a wind speed"),
    Signature("discrete", ("value: probability", "..."), "a few values, whose probabilities sum to 1"),
    Signature("binomial", ("units", "size", "FOR"), "the capacity available from identical units"),
    Signature("empirical", ("values",), "each number of a list or a `csv(...)` column, equally likely"),
    Signature(
        "wind", ("speed", *_CURVE_SHAPE, "curve"), "a random speed put through a power curve", (*_CURVE_SHAPE, "curve")
    ),
)
_SPEED = Measure("speed", usual("m/s"))

SoFar = Callable[[], float]
"""Gives the attribute's value before the statement."""


def recipe(name: str, node: tree.Call, context: Context) -> Recipe:
    if name != "discrete":
        bound = DISTRIBUTIONS[name].bind(node)
        arguments = {parameter: context.item(each) for parameter, each in bound.items()}
        if "sd" in bound and not isinstance(bound["sd"], tree.Number):
            _warn_of_doubtful_spread(arguments["sd"], context)
        return Recipe(name, arguments, node.span)
    pairs = []
    for argument in node.arguments or (tree.Argument(node.span, node),):
        if argument.key is None:
            hint = "it is written like `discrete(10 MW: 0.3, 20 MW: 0.7)`"
            raise InputError(argument.span, "`discrete` takes `value: probability` pairs", hint)
        pairs.append(Item(context.value(argument.value), argument.value.span, context.item(argument.key)))
    return Recipe(name, {"pairs": Item(Items(tuple(pairs)), node.span)}, node.span)


def _warn_of_doubtful_spread(sd: Item, context: Context) -> None:
    """Arithmetic can turn a relative spread into an absolute one, or the other way round."""
    term = sd.value
    if not isinstance(term, Term) or term.stage is not Stage.CONSTANT or term.unit != PLAIN:
        return
    if term.lost_percent:
        hint = "for a relative spread write every part with `%`; for an absolute one, give its unit"
        context.warn(sd.span, "this `sd` mixes a percentage with a plain number, so it is absolute", hint)
    elif term.is_percent and term.constants[0] > 1:
        hint = "a percentage times a plain number is a percentage: give that number its unit for an absolute spread"
        context.warn(sd.span, f"this `sd` is {100 * term.constants[0]:.4g} % of the mean", hint)


def centres_on_value(recipe: Recipe) -> bool:
    return recipe.name in ("normal", "lognormal") and "mean" not in recipe.arguments


def build(recipe: Recipe, measure: Measure, so_far: SoFar | None) -> Distribution:
    try:
        return _build(recipe, measure, so_far)
    except ModelError as error:
        problem = error.problems[0]
        culprit = recipe.arguments.get(problem.attribute or "")
        raise InputError(culprit.span if culprit else recipe.span, problem.message, problem.hint) from None


def _build(recipe: Recipe, measure: Measure, so_far: SoFar | None) -> Distribution:
    given = recipe.arguments

    def plain(name: str) -> float:
        return ordinary(name, plain_number(given[name], name), _LARGEST_SHAPE)

    def measured(name: str, default: float = 0.0) -> float:
        return ordinary(name, measure(given[name], name)) if name in given else default

    match recipe.name:
        case "normal" | "lognormal":
            if "mean" not in given and so_far is None:
                raise InputError(recipe.span, f"`{recipe.name}` needs its `mean` here")
            mean = so_far() if so_far and "mean" not in given else measured("mean")
            spread = one_number(given["sd"], "sd")
            if spread.constants[0] < 0:
                raise InputError(given["sd"].span, "`sd` cannot be negative")
            sd = ordinary("sd", spread.constants[0] * abs(mean)) if spread.is_percent else measured("sd")
            if recipe.name == "lognormal":
                return family.LogNormal(mean, sd)
            normal, ends = family.Normal(mean, sd), "low" in given or "high" in given
            if "central" in given and ends:
                raise InputError(given["central"].span, "give either `central`, or `low` and `high`")
            if "central" in given:
                return central(normal, plain("central"))
            return truncated(normal, measured("low", -np.inf), measured("high", np.inf)) if ends else normal
        case "uniform":
            return family.uniform(measured("low"), measured("high"))
        case "beta":
            return family.Beta(plain("a"), plain("b"), measured("low"), measured("high", 1.0))
        case "weibull":
            return family.Weibull(plain("shape"), measured("scale"))
        case "binomial":
            return family.binomial(plain("units"), measured("size"), plain("FOR"))
        case "discrete":
            pairs = expect(given["pairs"], Items, "").items
            values = [ordinary("value", measure(pair.key, "value")) for pair in pairs if pair.key]
            chances = [ordinary("probability", plain_number(pair, "probability")) for pair in pairs]
            return family.discrete(np.array(values), np.array(chances))
        case "empirical":
            return family.empirical(
                np.array([ordinary("values", each) for each in numbers_of(given["values"], measure)])
            )
    speed = build(expect(given["speed"], Recipe, "`speed` takes a distribution"), _SPEED, None)
    curve = _power_curve(recipe, measure)
    name = "rated" if "rated" in given else "curve"
    return wind(speed, tuple((at, ordinary(name, output)) for at, output in curve))


def _csv_factor(source: Csv, measure: Measure) -> float:
    return 1.0 if source.unit is None else source.unit.constants[0] * measure.factor(source.unit, source.span)


def numbers_of(item: Item, measure: Measure) -> Floats:
    """The numbers of a list or of a CSV column."""
    if isinstance(item.value, Csv):
        table = item.value.table
        return table.column(table.column_index(item.value.column, item.value.span)) * _csv_factor(item.value, measure)
    items = expect(item, Items, "this takes a list or a `csv(...)` column").items
    if not items or any(each.key for each in items):
        raise InputError(item.span, "this takes a plain list of numbers, such as `[10, 12, 15]`")
    return np.array([measure(each) for each in items])


def _power_curve(recipe: Recipe, measure: Measure) -> Curve:
    given = recipe.arguments
    shape = {
        name: (measure if name == "rated" else _SPEED)(given[name], name) for name in _CURVE_SHAPE if name in given
    }
    if "curve" not in given:
        if missing := [name for name in _CURVE_SHAPE if name not in shape]:
            hint = "give `rated`, `cut_in`, `rated_speed` and `cut_out`, or a `curve`"
            raise InputError(recipe.span, f"`wind` needs its `{missing[0]}`", hint)
        return linear_curve(**shape)
    for name in ("cut_in", "rated_speed"):
        if name in given:
            raise InputError(given[name].span, f"the `curve` says this already, so `{name}` cannot be given")
    points = _curve_points(given["curve"], measure, is_relative="rated" in shape)
    wind(family.Weibull(2, 8), tuple(points))  # checks the points before they are stretched or cut
    speeds, outputs = np.array(points).T
    if "rated" in shape and outputs.max() > 0:
        outputs = outputs / outputs.max() * shape["rated"]
    points = list(zip(speeds.tolist(), outputs.tolist(), strict=True))
    if "cut_out" in shape:
        last = shape["cut_out"], float(np.interp(shape["cut_out"], speeds, outputs))
        points = [*(point for point in points if point[0] < last[0]), last]
    return tuple(points)


def _curve_points(item: Item, measure: Measure, is_relative: bool) -> list[tuple[float, float]]:
    wrong = InputError(
        item.span,
        "`curve` takes pairs of a speed and an output",
        "write it like `[3: 0, 8: 9 MW, 12: 20 MW, 25: 20 MW]`, or give a `csv(...)` of two columns",
    )
    if isinstance(item.value, Csv):
        numbers = item.value.table.matrix()[0]
        if numbers.shape[1] != 2:
            raise wrong
        return [(speed, output * _csv_factor(item.value, measure)) for speed, output in numbers.tolist()]
    if not isinstance(item.value, Items):
        raise wrong
    points = []
    for point in item.value.items:
        pair = (point.key, point) if point.key else point.value.items if isinstance(point.value, Items) else ()
        if len(pair) != 2:
            raise wrong
        is_share = is_relative and isinstance(pair[1].value, Term) and pair[1].value.is_percent
        points.append((_SPEED(pair[0]), plain_number(pair[1], "curve") if is_share else measure(pair[1], "curve")))
    return points
