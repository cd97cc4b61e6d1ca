"""Calls: the functions on numbers and tables, `csv`, and the way on to distributions and statistics."""

from functools import reduce

from ..dsl import tree
from ..dsl.diagnostics import InputError, suggestion
from .arithmetic import aggregate, operate
from .context import Context
from .distributions import DISTRIBUTIONS, recipe
from .outage_data import OUTAGE_FUNCTIONS, outage_call
from .profiles import PROFILE_FUNCTIONS, profile_call
from .signatures import Signature, signatures
from .statistics import STATISTICS, statistic
from .tables import Table
from .units import PLAIN, written_unit
from .values import Csv, Term, Text, Value, expect, literal, plain_number

FUNCTIONS = signatures(
    Signature("abs", ("x",), "the magnitude"),
    Signature("sqrt", ("x",), "the square root"),
    Signature("sum", ("table",), "the sum over a set; of events, how many hold"),
    Signature("min", ("table",), "the smallest over a set, or of several values"),
    Signature("max", ("table",), "the largest over a set, or of several values"),
    Signature("any", ("events",), "true if the event holds for some element of a set"),
    Signature("all", ("events",), "true if the event holds for every element of a set"),
    Signature(
        "csv",
        ("file", "column", "unit", "decimal"),
        "numbers from a CSV file; `decimal` gives its decimal mark",
        optional=("column", "unit", "decimal"),
        by_name=("decimal",),
    ),
    Signature("nearest", ("matrix",), "in `correlate`: the valid matrix nearest to an impossible one"),
)
_OTHER_NAMES = {"std": "sd", "stdev": "sd", "avg": "mean", "average": "mean", "percentile": "quantile"} | {
    "median": "quantile",
    "probability": "P",
    "prob": "P",
    "gaussian": "normal",
}
_PAIRWISE = {"sum": "+", "min": "min", "max": "max", "any": "or", "all": "and"}


def call(node: tree.Call, context: Context) -> Value:
    name = node.function.text.lower()
    if name in DISTRIBUTIONS:
        return recipe(name, node, context)
    if name in STATISTICS:
        return statistic(name, node, context)
    if name in PROFILE_FUNCTIONS:
        return profile_call(name, node, context)
    if name in OUTAGE_FUNCTIONS:
        return outage_call(name, node, context)
    if name == "csv":
        return _csv(node, context)
    if name == "nearest":
        raise InputError(node.span, "`nearest` stands only in `correlate`, straight after the `=`")
    if name not in FUNCTIONS:
        tables = (FUNCTIONS, DISTRIBUTIONS, STATISTICS, PROFILE_FUNCTIONS, OUTAGE_FUNCTIONS)
        known = [each.name for table in tables for each in table.values()]
        hint = f"did you mean `{_OTHER_NAMES[name]}`?" if name in _OTHER_NAMES else suggestion(name, known)
        raise InputError(node.function.span, f"there is no function `{node.function.text}`", hint)
    several = (
        name in _PAIRWISE and len(node.arguments) > 1 and not any(each.name or each.key for each in node.arguments)
    )
    nodes = [each.value for each in node.arguments] if several else list(FUNCTIONS[name].bind(node).values())
    terms = [expect(context.item(each), Term, f"`{name}` takes a number") for each in nodes]
    if several:
        return reduce(lambda *pair: operate(_PAIRWISE[name], pair, node.span, context.has_one_solution), terms)
    return aggregate(name, terms[0], node.span) if name in _PAIRWISE else operate(name, terms, node.span)


def _csv(node: tree.Call, context: Context) -> Csv:
    bound = FUNCTIONS["csv"].bind(node)
    path = expect(context.item(bound["file"]), Text, "`csv` takes the name of a file in quotes")
    decimal = None
    if "decimal" in bound:
        mark = context.item(bound["decimal"])
        if not isinstance(mark.value, Text) or mark.value.text not in (".", ","):
            raise InputError(mark.span, '`decimal` is `"."` or `","`')
        decimal = mark.value.text
    sheet = context.files.sheet(path.text, bound["file"].span, decimal)
    column: str | int | None = None
    if isinstance(given := bound.get("column"), tree.Word) and given.text not in context.scope:
        column = given.text
    elif given is not None:
        item = context.item(given)
        if not isinstance(item.value, Text) and not plain_number(item, "column").is_integer():
            raise InputError(item.span, "`column` takes a heading in quotes, or a whole number")
        column = item.value.text if isinstance(item.value, Text) else int(plain_number(item, "column"))
    table = Table(sheet, context.warn, decimal, column if isinstance(column, str) else None)
    unit = None
    if (given := bound.get("unit")) is not None:
        word = tree.Word(given.span, given.text if isinstance(given, tree.Text) else given.span.text)
        unit = literal(0.01, PLAIN, is_percent=True) if word.text == "%" else literal(*written_unit(word)[::-1])
    elif column is not None or table.width == 1:
        table.check_has_no_unit(table.column_index(column, node.span), node.span)
    return Csv(table, column, unit, node.span)
