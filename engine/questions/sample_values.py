"""The value of an expression in every sample of a block, and which samples a statistic of it runs over."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..network.network import Network
from ..network.state import VOLTAGE_RESOLUTION, State
from .estimate import Estimate
from .expressions import Aggregate, Constant, Expression, Operation, Quantity, Statistic, parts
from .operations import AGGREGATES, COMPARISONS, LOGIC, OPERATIONS, compare
from .quantities import EVENT, Origin, spec_of


class SampleValues:
    def __init__(self, state: State, counted: Flags) -> None:
        """`counted` marks the samples in which values must be defined; the others hold anything."""
        self._state = state
        self.counted = counted
        self._known: dict[Expression, Any] = {}

    def __call__(self, expression: Expression) -> Any:
        """Numbers or truth values `[row, sample]`."""
        with np.errstate(all="ignore"):
            values = self._values(expression)
        return np.broadcast_to(values, (len(values), self._state.samples))

    def _values(self, expression: Expression) -> Any:
        values = self._known.get(expression)
        if values is None:
            values = self._known[expression] = self._compute(expression)
        return values

    def _compute(self, expression: Expression) -> Any:
        if isinstance(expression, Constant):
            return np.array(expression.values, dtype=float)[:, None]
        if isinstance(expression, Quantity):
            return spec_of(expression).values(self._state, expression)
        operands = [self._values(operand) for operand in expression.operands]
        if isinstance(expression, Aggregate):
            return AGGREGATES[expression.name](operands[0], axis=0, keepdims=True)
        if expression.name in LOGIC:
            return LOGIC[expression.name](*operands)
        operands = [operand.astype(float, copy=False) for operand in operands]
        if expression.name in COMPARISONS:
            margin = max(resolution(operand, self._state.network) for operand in expression.operands)
            return compare(expression.name, operands[0], operands[1], margin)
        operation = OPERATIONS[expression.name]
        values = operation.apply(*operands)
        if operation.undefined_by:
            # Where an operand is unknown because the sample failed, the result was never going to count.
            given = self.counted if known_when_failed(expression) else self.counted & self._state.solution.solved
            if np.any(given & ~np.isfinite(values)):
                raise StudyError(f"the question {operation.undefined_by} in some samples")
        return values


def raw_values(expressions: Sequence[Expression], state: State, count: int) -> tuple[Floats, Flags]:
    """The first `count` samples of all the expressions' rows, NaN where unknown, and which samples have a solution."""
    solved = state.solution.solved
    values = SampleValues(state, np.arange(state.samples) < count)
    blocks = [np.where(solved | known_when_failed(each), values(each), np.nan) for each in expressions]
    return np.concatenate(blocks)[:, :count], solved[:count]


def resolution(expression: Expression, network: Network) -> float:
    """The size below which differences in an expression are the solver's noise."""
    if isinstance(expression, Quantity):
        return _quantity_resolution(expression, network)
    if not isinstance(expression, Operation | Aggregate):
        return 0.0
    widest = max(resolution(operand, network) for operand in expression.operands)
    if expression.name in ("abs", "negate", "+", "-", "sum", "min", "max"):
        return widest
    factors = [np.abs(operand.values) for operand in expression.operands if isinstance(operand, Constant)]
    if expression.name == "*" and factors:
        return widest * float(factors[0].min())
    if expression.name == "/" and isinstance(expression.operands[1], Constant) and factors[-1].any():
        return widest / float(factors[-1].max())
    return 0.0


def _quantity_resolution(quantity: Quantity, network: Network) -> float:
    spec = spec_of(quantity)
    if spec.origin is not Origin.SOLUTION:
        return 0.0
    if quantity.of_feeder:
        return {"A": 1e-6, "pu": VOLTAGE_RESOLUTION}.get(spec.unit, network.power_resolution)
    if quantity.name == "loading":
        return network.power_resolution / float(network.column("branch", "rating")[quantity.indices].max())
    if spec.unit == "A":
        kv = network.column("bus", "kv")[network.ends[quantity.at_to_end].near[quantity.indices]]
        return float(1000 / np.sqrt(3) * network.power_resolution / kv.max())
    return network.power_resolution if spec.unit in ("MW", "Mvar", "MVA") else VOLTAGE_RESOLUTION


def never_moved(statistic: Statistic, estimate: Estimate) -> bool:
    """Whether a moment has no error only because no sample crossed a threshold, as in `mean(max(x - 100, 0))`."""
    if statistic.name not in ("mean", "sd") or estimate.influence is None or estimate.influence.any():
        return False
    return any(
        spec_of(part).unit == EVENT if isinstance(part, Quantity) else part.name in (*COMPARISONS, "min", "max")
        for part in parts(statistic)
        if isinstance(part, Quantity | Operation)
    )


def covers_failed_samples(operands: tuple[Expression, ...]) -> bool:
    """Whether a statistic of these runs over all samples, rather than over the solved ones.

    It does if it is of inputs alone, or if it mentions failure and has a value in every failed sample, as
    `system.failed or line[1, 2].overloaded` has.
    """
    origins = {spec_of(part).origin for operand in operands for part in parts(operand) if isinstance(part, Quantity)}
    is_electrical = Origin.SCHEDULE in origins and Origin.VERDICT not in origins
    return not is_electrical and all(known_when_failed(operand) for operand in operands)


def known_when_failed(expression: Expression) -> bool:
    if isinstance(expression, Constant):
        return True
    if isinstance(expression, Quantity):
        return spec_of(expression).origin is not Origin.SOLUTION
    return _truth_when_failed(expression) is not None or all(map(known_when_failed, expression.operands))


def _truth_when_failed(expression: Expression) -> bool | None:
    """The truth value that an expression has in every failed sample, if it has one."""
    if isinstance(expression, Quantity):
        return True if spec_of(expression).origin is Origin.VERDICT else None
    if isinstance(expression, Constant) or expression.name not in ("and", "or", "not", "any", "all"):
        return None
    truths = {_truth_when_failed(operand) for operand in expression.operands}
    if expression.name == "not":
        return None if None in truths else not truths.pop()
    deciding = expression.name == "or"
    return deciding if deciding in truths else None if None in truths else truths.pop()
