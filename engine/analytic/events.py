"""The probability of an event.

Comparisons of one quantity, however they are combined, mark out intervals, and its distribution gives their
probability. Events on different quantities have no joint distribution here. Whatever ties them together,

    max p_i <= P(any) <= min(1, sum p_i)        max(0, 1 - sum (1 - p_i)) <= P(all) <= min p_i

The value given is the one for independent events, 1 - prod(1 - p_i) or prod p_i. It is an estimate, and no bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Flags, Floats
from ..questions.estimate import Estimate
from ..questions.expressions import Aggregate, Constant, Expression, Operation, Quantity, parts, row_count
from ..questions.operations import COMPARISONS, LOGIC
from .forms import joined
from .law import Law, mass_between
from .reading import Reader
from .shapes import rewritten, some_rows

_ESTIMATE = (
    "an estimate only, as if the events were independent ({}); "
    "the bounds hold however they depend on each other, and `montecarlo` gives their joint probability"
)
_COARSE = "approximate: its grid of values cannot resolve the distribution here to 1 %, so bounds are given"
_FLOOR = "a probability below {:g} is lost in round-off, and given as 0"
_TRUTH = {"<": (1, 0, 0), "<=": (1, 1, 0), "==": (0, 1, 0), "!=": (1, 0, 1), ">=": (0, 1, 1), ">": (0, 0, 1)}


@dataclass(frozen=True)
class _Chance:
    values: Floats  # [3, row]: the value, and the lowest and highest that it can be
    notes: tuple[str, ...] = ()


def probability(event: Expression, reader: Reader) -> Estimate:
    if not reader.model.columns:
        return Estimate(reader.form(event).centre)
    chance = _chance(rewritten(event, reader.model.network, reader.model.dc), reader)
    value, low, high = chance.values
    margins = np.maximum([value - low, high - value], 0)
    margins *= margins.sum(axis=0) > 1e-9 * value
    return Estimate(value, unsolved=margins if margins.any() else None, notes=chance.notes)


def _variables(event: Expression) -> set[Expression | None]:
    """The quantities that an event compares. None stands for a whole set of them."""
    if isinstance(event, Constant | Quantity):
        return set()
    if isinstance(event, Aggregate):
        return {None}
    return {event.operands[0]} if event.name in COMPARISONS else set().union(*map(_variables, event.operands))


def _chance(event: Expression, reader: Reader) -> _Chance:
    assert not isinstance(event, Quantity)
    if isinstance(event, Constant):
        return _Chance(np.tile(np.array(event.values) != 0, (3, 1)).astype(float))
    if isinstance(event, Aggregate):
        table = event.operands[0]
        blocks = [_chance(some_rows(table, rows), reader) for rows in reader.blocks(row_count(table))]
        values = np.concatenate([block.values for block in blocks], axis=1)[:, :, None]
        return _joint(event.name == "any", values, joined(*(block.notes for block in blocks)))
    variables = list(_variables(event))
    if len(variables) == 1 and variables[0] is not None:
        return _of_one(event, variables[0], reader)
    if event.name == "not":
        inner = _chance(event.operands[0], reader)
        return _Chance(1 - inner.values[[0, 2, 1]], inner.notes)
    # Operands on the same quantity go together, since their joint probability is known.
    groups: dict[object, Expression] = {}
    for operand in _flattened(event, event.name):
        own = _variables(operand)
        key = frozenset(own) if len(own) == 1 and None not in own else operand
        groups[key] = Operation(event.name, (groups[key], operand)) if key is not operand and key in groups else operand
    chances = [_chance(group, reader) for group in groups.values()]
    values = np.stack(np.broadcast_arrays(*(chance.values for chance in chances)), axis=1)
    return _joint(event.name == "or", values, joined(*(chance.notes for chance in chances)))


def _flattened(event: Expression, name: str) -> Iterator[Expression]:
    if isinstance(event, Operation) and event.name == name:
        for operand in event.operands:
            yield from _flattened(operand, name)
    else:
        yield event


def _joint(is_union: bool, values: Floats, notes: tuple[str, ...]) -> _Chance:
    """Combine `[3, event, row]` over the events."""
    p, low, high = values
    if is_union:
        result = [-np.expm1(np.log1p(-p).sum(axis=0)), low.max(axis=0), np.minimum(high.sum(axis=0), 1)]
    else:
        least = low.min(axis=0)
        result = [p.prod(axis=0), np.maximum(least - np.sort(1 - low, axis=0)[:-1].sum(axis=0), 0), high.min(axis=0)]
    result[0] = np.clip(result[0], result[1], result[2]) + 0.0
    if np.any(np.sum(high > 0 if is_union else low < 1, axis=0) > 1) and np.any(result[2] > (1 + 1e-9) * result[1]):
        notes = joined(notes, [_ESTIMATE.format("1 - prod(1 - p)" if is_union else "the product of their p")])
    return _Chance(np.array(result), notes)


def _of_one(event: Expression, variable: Expression, reader: Reader) -> _Chance:
    rows, laws = row_count(event), reader.laws(variable)
    comparisons = [part for part in parts(event) if isinstance(part, Operation) and part.name in COMPARISONS]
    limits = [each.operands[1].values for each in comparisons if isinstance(each.operands[1], Constant)]
    cuts = np.sort([np.broadcast_to(each, rows) for each in limits], axis=0)
    holds = np.broadcast_to(_truth(event, cuts), (2 * len(cuts) + 1, rows))
    values, notes = np.empty((3, rows)), dict[str, None]()
    for row in range(rows):
        # Stretches of no width, at a repeated or an infinite limit, hold no probability.
        edges = np.array([-np.inf, *np.repeat(cuts[:, row], 2), np.inf])
        sides = np.array([-1, *(-1, 1) * len(cuts), 1])
        real = np.ones(len(edges) - 1, dtype=bool)
        real[::2] = edges[1::2] > edges[:-1:2]
        real[1::2] = np.isfinite(cuts[:, row]) & real[:-1:2]
        truth = holds[real, row]
        if truth.all() or not truth.any():
            values[:, row] = float(truth.all())
            continue
        starts = np.flatnonzero(real)[1:][truth[1:] != truth[:-1]]
        law = laws(row)
        values[:, row], remarks = _within(law, edges[starts], sides[starts], bool(truth[0]))
        notes |= dict.fromkeys((*law.notes, *remarks))
    return _Chance(values, tuple(notes))


def _truth(event: Expression, cuts: Floats) -> Flags:
    """Whether an event holds `[stretch, row]`: below the first cut, at it, between it and the next, and so on."""
    assert not isinstance(event, Quantity)
    if isinstance(event, Constant):
        return np.array([event.values], dtype=bool)
    if event.name in LOGIC:
        return np.asarray(LOGIC[event.name](*(_truth(operand, cuts) for operand in event.operands)))
    limit = event.operands[-1]
    assert isinstance(limit, Constant)
    order = np.zeros((2 * len(cuts) + 1, cuts.shape[1]), dtype=np.intp)
    order[1::2] = 1 + (cuts > limit.values) - (cuts < limit.values).astype(np.intp)
    order[2::2] = 2 * (cuts >= limit.values)
    return np.asarray(np.array(_TRUTH[event.name], dtype=bool)[order])


def _within(law: Law, edges: Floats, sides: Floats, starts_true: bool) -> tuple[list[float], list[str]]:
    """The probability, with its bounds, of every other stretch between the edges."""

    def total(widen: int) -> float:
        enters = np.arange(len(edges)) % 2 == starts_true
        leans = np.where(enters, -widen, widen)
        tails = [law.tails(*each) for each in zip(edges, sides, leans.tolist(), strict=True)]
        stretches = [tails[0][0], *(mass_between(*pair) for pair in pairwise(tails)), tails[-1][1]]
        return min(float(np.sum(stretches[not starts_true :: 2])), 1.0)

    value = total(0)
    if law.is_blurred:
        low, high = total(-1), total(1)
        if high > law.floor and max(high - value, value - low) > 0.01 * value:
            return [value, min(low, value), max(high, value)], [_COARSE]
    if value < law.floor:
        return [0.0] * 3, [_FLOOR.format(law.floor)]
    return [value] * 3, []
