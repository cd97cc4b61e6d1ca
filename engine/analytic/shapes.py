"""Which questions an analytic method can answer, decided from their shape alone.

Such a method knows the distribution of one quantity at a time. It can pass that through a function of one value, and
it can give the moments of smooth combinations. Events on several quantities get bounds.
"""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from ..feeders.events import spelled_out
from ..network.network import Network
from ..questions.expressions import Aggregate, Constant, Expression, Operation, Quantity, Statistic, parts, row_count
from ..questions.limit_events import as_comparisons
from ..questions.operations import COMPARISONS, LOGIC
from ..questions.quantities import EVENT, spec_of

MAGNITUDES = ("s", "i", "loading")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class Peeled(NamedTuple):
    """A function of one random operand."""

    name: str
    inner: Expression
    constant: Constant
    constant_first: bool = False


def is_magnitude(expression: Expression) -> bool:
    """Whether it is made of the P and Q of a balanced branch."""
    is_balanced = isinstance(expression, Quantity) and not expression.of_feeder
    return is_balanced and expression.family == "branch" and expression.name in MAGNITUDES  # type: ignore[union-attr]


def is_event(expression: Expression) -> bool:
    if isinstance(expression, Quantity):
        return spec_of(expression).unit == EVENT
    return not isinstance(expression, Constant) and expression.name in (*COMPARISONS, *LOGIC, "any", "all")


def peeled(expression: Expression) -> Peeled | None:
    """The last step of an expression whose distribution is a function of another's, and not that of a linear form."""
    if not isinstance(expression, Operation):
        return None
    name, operands = expression.name, expression.operands
    constants = [operand for operand in operands if isinstance(operand, Constant)]
    if len(operands) - len(constants) != 1:
        return None
    first = isinstance(operands[0], Constant)
    step = Peeled(name, operands[first], constants[0] if constants else Constant((0.0,)), first)
    is_even_power = name == "^" and not first and all(n > 0 and n % 2 == 0 for n in step.constant.values)
    if name in ("abs", "min", "max") or is_even_power:
        return step
    is_affine = name in ("+", "-", "*", "negate") or (name == "/" and not first)
    return step if is_affine and is_shaped(step.inner) else None


def is_shaped(expression: Expression) -> bool:
    return is_magnitude(expression) or peeled(expression) is not None


def flows_of(magnitude: Quantity, network: Network, dc: bool) -> list[Expression]:
    """P and Q at each end that a magnitude looks at, in its unit; P alone under `dc`."""
    rows, ends = magnitude.rows, (False, True) if magnitude.name == "loading" and not dc else (magnitude.at_to_end,)
    flows: list[Expression] = [Quantity("branch", name, rows, end) for end in ends for name in ("p" if dc else "pq")]
    if magnitude.name == "loading":
        scale = Constant.of(1 / network.column("branch", "rating", np.inf)[magnitude.indices])
        return [Operation("*", (flow, scale)) for flow in flows]
    if magnitude.name == "i":
        near = network.ends[magnitude.at_to_end].near[magnitude.indices]
        scale = Constant.of(1000 / np.sqrt(3) / network.column("bus", "kv")[near])
        voltage = Quantity("bus", "v", tuple(near.tolist()))
        divisor = Operation("+", (voltage, Constant.of(~network.topology.live_bus[near])))
        return [Operation("/", (Operation("*", (flow, scale)), divisor)) for flow in flows]
    return flows


def rewritten(event: Expression, network: Network, dc: bool) -> Expression:
    """An event as logic on comparisons, each of a quantity on the left with constants on the right."""
    if isinstance(event, Constant):
        return event
    if isinstance(event, Quantity):
        return _spelled_out(event, network, dc)
    if event.name not in COMPARISONS:
        operands = tuple(rewritten(operand, network, dc) for operand in event.operands)
        return (
            Aggregate(event.name, (operands[0],)) if isinstance(event, Aggregate) else Operation(event.name, operands)
        )
    left, right = event.operands[0], event.operands[-1]
    if isinstance(right, Constant):
        return _compared(event.name, left, right)
    if isinstance(left, Constant):
        return _compared(_MIRRORED[event.name], right, left)
    return Operation(event.name, (Operation("-", (left, right)), Constant((0.0,))))


def _compared(name: str, x: Expression, limit: Constant) -> Expression:
    if name in ("==", "!=") or isinstance(x, Constant | Quantity):
        return Operation(name, (x, limit))
    exceeds = name in (">", ">=")
    if x.name == "abs":
        sides = (
            _compared(name, x.operands[0], limit),
            _compared(_MIRRORED[name], x.operands[0], Constant.of(-np.array(limit.values))),
        )
        return Operation("or" if exceeds else "and", sides)
    if x.name in ("min", "max") and peeled(x) is None:
        one_is_enough = exceeds == (x.name == "max")
        each = tuple(_compared(name, operand, limit) for operand in x.operands)
        if isinstance(x, Operation):
            return Operation("or" if one_is_enough else "and", each)
        if len(limit.values) == 1:
            return Aggregate("any" if one_is_enough else "all", (each[0],))
    return Operation(name, (x, limit))


def _spelled_out(event: Quantity, network: Network, dc: bool) -> Expression:
    if event.of_feeder:
        return spelled_out(event, cast(Any, network))

    def limited(family: str) -> tuple[int, ...]:
        limits = ("vmin", "vmax") if family == "bus" else ("rating",)
        has_limit = np.isfinite([network.column(family, each) for each in limits]).any(axis=0)
        return () if dc and family == "bus" else tuple(np.flatnonzero(has_limit).tolist())

    return as_comparisons(event, network.column, limited, lambda buses: [tuple(buses.tolist())])


def quantities_in(expression: Expression, network: Network, dc: bool) -> list[Quantity]:
    """The quantities that a model must give for an expression."""
    found = []
    for part in parts(expression):
        if isinstance(part, Quantity) and (is_event(part) or is_magnitude(part)):
            within = [_spelled_out(part, network, dc)] if is_event(part) else flows_of(part, network, dc)
            found += [quantity for each in within for quantity in quantities_in(each, network, dc)]
        elif isinstance(part, Quantity):
            found.append(part)
    return found


def some_rows(expression: Expression, rows: slice) -> Expression:
    """A part of a table. What has a single row stands for all."""
    if row_count(expression) == 1:
        return expression
    if isinstance(expression, Constant):
        return Constant(expression.values[rows])
    if isinstance(expression, Quantity):
        return replace(expression, rows=expression.rows[rows])
    return Operation(expression.name, tuple(some_rows(operand, rows) for operand in expression.operands))


def mean_splits(x: Expression) -> bool:
    """Whether the mean is best taken term by term: in a sum, some of whose terms are events or have a kink."""
    if isinstance(x, Constant | Quantity):
        return False
    factors = [isinstance(operand, Constant) for operand in x.operands]
    is_linear = (
        x.name in ("+", "-", "negate", "sum") or (x.name == "*" and any(factors)) or (x.name == "/" and factors[1])
    )
    return is_linear and any(is_event(part) or is_shaped(part) for part in parts(x))


def obstacle(statistic: Statistic, network: Network, dc: bool) -> str | None:
    """What keeps an analytic method from giving a statistic, to follow the words "cannot give"."""

    def of_form(x: Expression) -> str | None:
        for part in parts(x):
            if is_event(part):
                return "the distribution of an event taken as a number, such as a count"
            if isinstance(part, Operation | Aggregate) and part.name in ("min", "max"):
                return f"the distribution of a `{part.name}` combined with, or taken over, several random quantities"
        return None

    def of_law(x: Expression) -> str | None:
        return of_law(step.inner) if (step := peeled(x)) else of_form(x)

    def of_event(event: Expression) -> str | None:
        for_parts = () if isinstance(event, Constant | Quantity) else event.operands
        if isinstance(event, Operation) and event.name in COMPARISONS:
            return of_law(for_parts[0])
        return next(filter(None, map(of_event, for_parts)), None)

    def of_mean(x: Expression) -> str | None:
        if is_event(x):
            return of_event(rewritten(x, network, dc))
        if mean_splits(x):
            assert not isinstance(x, Constant | Quantity)
            return next(filter(None, map(of_mean, x.operands)), None)
        return of_law(x)

    x, other = statistic.operands[0], statistic.operands[-1]
    if statistic.name in ("P", "mean"):
        return of_mean(x)
    if statistic.name == "corr":
        return of_form(x) or of_form(other)
    if statistic.name == "pdf" and not isinstance(other, Constant):
        return "a density at a point that is itself random"
    return of_law(x)
