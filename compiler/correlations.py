"""The `correlate` statement."""

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from ..dsl.source import Span
from ..engine.arrays import Floats
from ..engine.errors import counted, listing
from ..engine.model.grid import Correlation, InputKey
from ..engine.uncertainty.distributions import Distribution
from ..engine.uncertainty.nearest import nearest_correlations
from .context import Context
from .draft import Entry, Relative
from .functions import FUNCTIONS
from .selectors import selection_of
from .values import Csv, Formula, Item, Items, plain_number

_INPUTS = {"load": ("p", "q", "scale"), "generator": ("p", "q", "scale", "v", "available")}
_ROUND_OFF = 1e-9
_MOST_REPAIRED = 500
_CHANGES_SHOWN = 5


def correlation_of(statement: tree.Correlate, context: Context) -> Correlation:
    inputs = [key for node in statement.inputs for key in _inputs(node, context)]
    value = statement.value
    repair = value if isinstance(value, tree.Call) and value.function.text.lower() == "nearest" else None
    item = context.item(FUNCTIONS["nearest"].bind(repair)["matrix"] if repair else value)
    if repair and not isinstance(item.value, Items | Csv):
        raise InputError(item.span, f"`nearest` takes a matrix, not {item.value.noun}")
    is_matrix = isinstance(item.value, Items | Csv)
    if len(set(inputs)) < len(inputs) and (is_matrix or len(set(inputs)) == 1):
        twice = next(key for key in inputs if inputs.count(key) > 1)
        raise InputError(statement.span, f"{twice} is named twice")
    inputs = list(dict.fromkeys(inputs))
    if len(inputs) < 2:
        message = f"{inputs[0]} is the only random quantity here, and a correlation needs two"
        if "*" not in statement.inputs[0].span.text:
            raise InputError(statement.inputs[0].span, message)
        context.warn(statement.inputs[0].span, message)
    if is_matrix:
        matrix = _matrix(item, inputs, context)
        matrix = _repaired(matrix, inputs, repair.span, context) if repair else matrix
        return Correlation.model_construct(inputs=tuple(inputs), rho=tuple(map(tuple, matrix.tolist())))
    rho = plain_number(item, "correlate")
    if abs(rho) > 1:
        raise InputError(item.span, f"a correlation lies from -1 to 1, and this is {rho:g}")
    return Correlation.model_construct(inputs=tuple(inputs), rho=rho)


def _random_attributes(entry: Entry, context: Context) -> list[str]:
    def is_random(name: str) -> bool:
        if name == "available":
            return any(name in entry.values for name in ("FOR", "mttf", "derated"))
        value = entry.values.get(name)
        return value.is_random if isinstance(value, Relative) else isinstance(value, Distribution)

    return [name for name in _INPUTS[entry.family] if is_random(name)]


def _inputs(node: tree.Expression, context: Context) -> list[InputKey]:
    if isinstance(node, tree.Word) and node.text in context.scope:
        formula = context.scope[node.text].value
        if isinstance(formula, Formula):
            return _inputs(formula.expression, context.within(formula))
    if not isinstance(node, tree.Member):
        hint = f"name the attribute too, as in `{node.span.text}.p`"
        raise InputError(node.span, "`correlate` takes random attributes", hint)
    selection = selection_of(node.owner, context, "correlate")
    name = node.name.text.lower().replace("units_available", "available")
    if selection.family not in _INPUTS:
        hint = "only inputs can be correlated: the random attributes of loads and generators"
        raise InputError(node.span, f"a {selection.kind} has nothing random to correlate", hint)
    if name not in _INPUTS[selection.family]:
        hint = choices(name, _INPUTS[selection.family], "choose from")
        raise InputError(node.name.span, f"`{node.name.text}` of a {selection.kind} cannot be random", hint)
    random = {entry.name: _random_attributes(entry, context) for entry in selection.entries}
    others = {element: names for element, names in random.items() if names and name not in names}
    keys = [InputKey(selection.family, element, name) for element, names in random.items() if name in names]
    if not keys:
        if context.draft.is_partial:
            raise InputError()
        hint = f"make it random first, as in `set {node.owner.span.text} {{ {name} ~ normal(sd = 5 %) }}`"
        if others:
            hint = f"what is random here is `{next(iter(others.values()))[0]}`"
        elif name == "available":
            hint = "give it a `FOR` first"
        raise InputError(node.span, f"`{node.span.text}` is not random", hint)
    if others:
        message = (
            f"this leaves out {counted(len(others), selection.kind)} with no random `{name}`: {listing(list(others))}"
        )
        context.warn(node.span, message, f"what is random there is `{next(iter(others.values()))[0]}`")
    return keys


def _matrix(item: Item, inputs: list[InputKey], context: Context) -> Floats:
    labels = None
    if isinstance(item.value, Csv):
        matrix, labels = item.value.table.matrix()
    else:
        assert isinstance(item.value, Items)
        rows = [row.value.items if isinstance(row.value, Items) else () for row in item.value.items]
        if len({len(row) for row in rows}) != 1 or not rows[0]:
            raise InputError(
                item.span, "a matrix is a list of equally long rows", "write it like `[[1, 0.5], [0.5, 1]]`"
            )
        matrix = np.array([[plain_number(cell, "correlate") for cell in row] for row in rows])
    if matrix.shape != (len(inputs), len(inputs)):
        message = f"the matrix is {len(matrix)} by {matrix.shape[1]}, but there are {len(inputs)} random quantities"
        raise InputError(item.span, message, f"they are {listing([str(key) for key in inputs])}")
    if labels is not None:
        order = _order_by_labels(labels, inputs, item, context)
        matrix = matrix[np.ix_(order, order)]
    checks = (
        (np.abs(matrix - 1) * np.eye(len(matrix)), "the correlation of {0} with itself must be 1, not {2:g}"),
        (np.abs(matrix) - 1, "the correlation of {0} and {1} must lie from -1 to 1, and is {2:g}"),
        (np.abs(matrix - matrix.T), "the matrix is not symmetric: {0} and {1} have both {2:g} and {3:g}"),
    )
    for excess, message in checks:
        if excess.max() > _ROUND_OFF:
            i, j = np.unravel_index(np.argmax(excess), excess.shape)
            raise InputError(item.span, message.format(inputs[i], inputs[j], matrix[i, j], matrix[j, i]))
    return np.clip((matrix + matrix.T) / 2, -1, 1)


def _repaired(matrix: Floats, inputs: list[InputKey], span: Span, context: Context) -> Floats:
    if len(matrix) > _MOST_REPAIRED:
        raise InputError(span, f"`nearest` takes a matrix of at most {_MOST_REPAIRED} inputs, not {len(matrix):,}")
    if np.linalg.eigvalsh(matrix)[0] > -_ROUND_OFF:
        return matrix
    nearest = nearest_correlations(matrix)
    pairs = np.transpose(np.triu_indices(len(matrix), 1))
    moved = np.abs(nearest - matrix)[*pairs.T].round(9)
    count = int(np.count_nonzero(moved))
    largest = ", ".join(
        f"{inputs[i]} with {inputs[j]} from {matrix[i, j]:.6g} to {nearest[i, j]:.6g}"
        for i, j in pairs[np.argsort(-moved, kind="stable")[: min(count, _CHANGES_SHOWN)]]
    )
    context.warn(span, f"the nearest valid matrix changes {counted(count, 'correlation')}, most of all {largest}")
    return nearest


def _order_by_labels(labels: list[str], inputs: list[InputKey], item: Item, context: Context) -> list[int]:
    """Where the file names its rows after the inputs, its order need not be the statement's."""
    place = {label: row for row, label in enumerate(labels)}
    found = [place.get(str(key), place.get(key.name)) for key in inputs]
    order = [row for row in found if row is not None]
    if len(set(order)) == len(inputs):
        return order
    if order:
        message = (
            f"the matrix is for {listing(labels)}, but the statement names {listing([str(key) for key in inputs])}"
        )
        raise InputError(item.span, message)
    context.warn(
        item.span, f"the matrix names {listing(labels)}: they are taken in the order of the statement's inputs"
    )
    return list(range(len(inputs)))
