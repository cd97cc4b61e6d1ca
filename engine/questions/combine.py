"""Arithmetic and logic on estimates. Standard errors pass through by the delta method, and bounds by their corners."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import StudyError
from .estimate import BATCHES, Z_95, Estimate, Result
from .expressions import Aggregate, Constant, Expression, Quantity, Statistic
from .operations import AGGREGATES, COMPARISONS, LOGIC, OPERATIONS, compare

Results = Mapping[Statistic, Result | StudyError]


def evaluate(expression: Expression, results: Results) -> Result:
    """Answer an expression from the results of the statistics in it."""
    assert not isinstance(expression, Quantity)
    if isinstance(expression, Constant):
        return Estimate(np.array(expression.values, dtype=float))
    if isinstance(expression, Statistic):
        result = results[expression]
        if isinstance(result, StudyError):
            raise result
        return result
    operands: list[Any] = [evaluate(operand, results) for operand in expression.operands]
    with np.errstate(all="ignore"):
        if isinstance(expression, Aggregate):
            combined = _aggregate(expression.name, operands[0])
        elif expression.name in COMPARISONS:
            combined = _comparison(expression.name, *operands)
        elif expression.name in LOGIC:
            combined = _logic(LOGIC[expression.name], operands)
        else:
            combined = _arithmetic(expression.name, operands)
    return combined.noting(*(note for operand in operands for note in operand.notes))


def _arithmetic(name: str, operands: Sequence[Estimate]) -> Estimate:
    operation, values = OPERATIONS[name], [operand.value for operand in operands]
    value = operation.apply(*values)
    influence = None
    for operand, slope in zip(operands, operation.slopes(*values), strict=True):
        if operand.influence is not None:
            term = np.where(operand.influence == 0, 0.0, np.reshape(slope, (-1, 1)) * operand.influence)
            influence = (np.zeros((len(value), BATCHES)) if influence is None else influence) + term
    estimate = _with_bounds(Estimate(np.where(np.isfinite(value), value, np.nan), influence), operation.apply, operands)
    if not np.isfinite(value).all() and all(np.isfinite(given).all() for given in values):
        return estimate.noting(f"undefined where it {operation.undefined_by or 'overflows'}")
    return estimate


def _with_bounds(estimate: Estimate, function: Callable[..., Any], operands: Sequence[Estimate]) -> Estimate:
    def carried(margins: list[Floats | None]) -> Floats | None:
        if all(margin is None for margin in margins):
            return None
        ends = [
            (operand.value,) if margin is None else (operand.value - margin[0], operand.value + margin[1])
            for operand, margin in zip(operands, margins, strict=True)
        ]
        corners = np.array([function(*corner) for corner in product(*ends)]) - estimate.value
        return np.nan_to_num(np.maximum([-corners.min(axis=0), corners.max(axis=0)], 0), posinf=np.inf)

    unseen = carried([operand.unseen for operand in operands])
    return replace(estimate, unseen=unseen, unsolved=carried([operand.unsolved for operand in operands]))


def _comparison(name: str, left: Estimate, right: Estimate) -> Estimate:
    if np.isnan(left.value).any() or np.isnan(right.value).any():
        raise StudyError("an undefined value cannot be compared", "; ".join((*left.notes, *right.notes)) or None)
    gap = _arithmetic("-", [left, right])
    reach = np.zeros((2, len(gap.value)))
    for margin in (None if gap.stderr is None else Z_95 * gap.stderr, gap.unseen, gap.unsolved):
        reach += 0 if margin is None else margin
    verdict = np.broadcast_to(compare(name, left.value, right.value), gap.value.shape)
    doubtful = (compare(name, left.value - reach[0], right.value) != verdict) | (
        compare(name, left.value + reach[1], right.value) != verdict
    )
    doubtful |= (-reach[1] < gap.value) & (gap.value < reach[0]) & (gap.value != 0)
    return Estimate(verdict.astype(float), doubtful=doubtful)


def _logic(function: Callable[..., Any], operands: Sequence[Estimate]) -> Estimate:
    def possible(operand: Estimate) -> tuple[Any, Any]:
        truth, doubt = operand.value != 0, False if operand.doubtful is None else operand.doubtful
        return truth & np.logical_not(doubt), truth | doubt

    if any(np.isnan(operand.value).any() for operand in operands):
        raise StudyError("an undefined value is neither true nor false")
    lows, highs = zip(*map(possible, operands), strict=True)
    value = function(*(operand.value != 0 for operand in operands))
    return Estimate(value.astype(float), doubtful=function(*lows) != function(*highs))


def _aggregate(name: str, table: Estimate) -> Estimate:
    def over_rows(values: Any) -> Any:
        return AGGREGATES[name](values, axis=0, keepdims=True)

    if name in ("any", "all"):
        return _logic(over_rows, [table])
    influence = table.influence
    if influence is not None:
        extreme = np.argmax(table.value) if name == "max" else np.argmin(table.value)
        influence = over_rows(influence) if name == "sum" else influence[[extreme]]
    return _with_bounds(Estimate(over_rows(table.value), influence), over_rows, [table])
