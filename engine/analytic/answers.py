"""The statistics of a question, from the forms and the distributions of its quantities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import StudyError
from ..questions.combine import evaluate
from ..questions.estimate import Densities, Estimate, Result
from ..questions.expressions import Aggregate, Constant, Expression, Quantity, Statistic, row_count
from .events import probability
from .forms import Cumulants, joined
from .law import Law
from .marginals import cumulants_of
from .reading import Reader
from .shapes import is_event, is_shaped, mean_splits, quantities_in, some_rows

_ORDERS = {"mean": 1, "sd": 2, "skewness": 3, "kurtosis": 4}
_LOST = "approximate: round-off hides the tail beyond a probability of about 1e-12"


def answers(statistics: Sequence[Statistic], reader: Reader) -> dict[Statistic, Result | StudyError]:
    model = reader.model
    model.prepare([quantity for each in statistics for quantity in quantities_in(each, model.network, model.dc)])
    groups: dict[tuple[Expression, int], list[Statistic]] = {}
    for statistic in dict.fromkeys(statistics):
        groups.setdefault((statistic.operands[0], row_count(statistic)), []).append(statistic)
    results: dict[Statistic, Result | StudyError] = {}
    for (_, count), group in groups.items():
        pieces: dict[Statistic, list[Result]] = {statistic: [] for statistic in group}
        for rows in reader.blocks(count):
            for statistic in list(pieces):
                part = replace(statistic, operands=tuple(some_rows(each, rows) for each in statistic.operands))
                try:
                    pieces[statistic].append(_result(part, reader))
                except StudyError as error:
                    results[statistic] = error
                    del pieces[statistic]
        results |= {statistic: _stacked(each) for statistic, each in pieces.items()}
    return results


def _stacked(pieces: list[Result]) -> Result:
    notes = joined(*(piece.notes for piece in pieces))
    if isinstance(pieces[0], Densities):
        return Densities(tuple(row for piece in pieces if isinstance(piece, Densities) for row in piece.rows), notes)
    estimates = [piece for piece in pieces if isinstance(piece, Estimate)]
    margins = np.hstack([np.zeros((2, len(e.value))) if e.unsolved is None else e.unsolved for e in estimates])
    value = np.concatenate([estimate.value for estimate in estimates]) + 0.0
    return Estimate(value, unsolved=margins if margins.any() else None, notes=notes)


def _result(statistic: Statistic, reader: Reader) -> Result:
    name, x = statistic.name, statistic.operands[0]
    if name in ("P", "mean"):
        return _mean(x, reader)
    if name in _ORDERS:
        return _moment(name, _cumulants(x, _ORDERS[name], reader))
    if name == "corr":
        return _correlation(x, statistic.operands[1], reader)
    laws = [reader.laws(x)(row) for row in range(row_count(statistic))]
    notes = joined(*(law.notes for law in laws), _grid_notes(laws))
    if name == "density":
        return Densities(tuple(law.density() for law in laws), notes)
    if name == "pdf":
        return _point_density(laws, reader.form(statistic.operands[1]).centre.tolist()).noting(*notes)
    level = statistic.argument
    assert level is not None
    if any(min(level, 1 - level) < 100 * law.floor for law in laws):
        notes = joined(notes, [_LOST])
    return Estimate(np.array([law.cvar(level) if name == "cvar" else law.quantile(level) for law in laws]), notes=notes)


def _grid_notes(laws: list[Law]) -> list[str]:
    step = f", {laws[0].step:.1g}," if len(laws) == 1 else ""
    return (
        [f"approximate: detail finer than the step{step} of its grid of values is lost"]
        if any(w.is_blurred for w in laws)
        else []
    )


def _mean(x: Expression, reader: Reader) -> Estimate:
    if is_event(x):
        return probability(x, reader)
    if isinstance(x, Constant | Quantity) or not mean_splits(x):
        return _moment("mean", _cumulants(x, 1, reader))
    terms = [Statistic("mean", (operand,)) for operand in x.operands]
    combined = Aggregate("sum", (terms[0],)) if isinstance(x, Aggregate) else replace(x, operands=tuple(terms))
    result = evaluate(combined, answers(terms, reader))
    assert isinstance(result, Estimate)
    return result


def _cumulants(x: Expression, order: int, reader: Reader) -> Cumulants:
    if not (is_shaped(x) and reader.model.columns):
        return reader.model.cumulants(reader.form(x), order)
    laws = [reader.laws(x)(row) for row in range(row_count(x))]
    values = np.array([cumulants_of(*law.nodes(), order) for law in laws]).T
    values[1:] *= [law.high > law.low for law in laws]
    return Cumulants(values, joined(*(law.notes for law in laws)))


def _moment(name: str, cumulants: Cumulants) -> Estimate:
    values, notes = cumulants.values, cumulants.notes
    if name == "mean":
        return Estimate(values[0], notes=notes)
    sd = np.sqrt(np.maximum(values[1], 0))
    if name == "sd":
        return Estimate(sd, notes=notes)
    estimate = Estimate(values[-1] / np.where(sd > 0, sd, np.nan) ** len(values), notes=notes)
    return estimate if sd.all() else estimate.noting(f"a quantity that does not vary has no {name}")


def _correlation(x: Expression, y: Expression, reader: Reader) -> Estimate:
    one, other, covariance = reader.form(x), reader.form(y), reader.model.covariance
    scale = np.sqrt(np.maximum(covariance(one, one), 0) * np.maximum(covariance(other, other), 0))
    value = np.clip(covariance(one, other) / np.where(scale > 0, scale, np.nan), -1, 1)
    estimate = Estimate(value, notes=joined(one.notes, other.notes))
    return estimate if scale.all() else estimate.noting("a quantity that does not vary has no correlation")


def _point_density(laws: list[Law], at: list[float]) -> Estimate:
    places = zip(laws, np.broadcast_to(at, len(laws)).tolist(), strict=True)
    estimate = Estimate(np.array([np.nan if law.is_discrete else law.pdf(x) for law, x in places]))
    if any(len(law.atoms) for law in laws):
        return estimate.noting("the quantity has atoms, at which it has no density: `density` lists them")
    return estimate
