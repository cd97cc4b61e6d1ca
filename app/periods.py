"""The answers of a study's periods, joined into one table."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..compiler.values import Rows
from ..engine.errors import listing
from ..engine.questions.estimate import Densities, Estimate, Result

if TYPE_CHECKING:
    from .answers import Answer

OVER_TIME = "all"


def joined(periods: "dict[str, Answer]", noun: str) -> "Answer":
    """One row for each period or, for a table, for each period and element, labelled like `19: L3`."""
    answers = list(periods.values())
    first = answers[0]
    labels = tuple(
        f"{period}: {label}" if label else period for period, each in periods.items() for label in each.labels or ("",)
    )
    names = [name for name in first.columns if not (name == "density" and first.query.form == "summary")]
    rows = Rows(f"{noun}: {first.family}" if first.family else noun, labels)
    return replace(
        first,
        query=replace(first.query, rows=(rows,) * len(first.query.rows), top=None),
        labels=labels,
        columns={name: _stacked([each.columns[name] for each in answers]) for name in names},
        limits=tuple(limit for each in answers for limit in each.limits),
        notes=notes_of(periods, noun),
        periods={},
    )


def notes_of(periods: "dict[str, Answer]", noun: str) -> tuple[str, ...]:
    """Notes that differ only in their numbers are given once, with the periods at which they arise."""
    alike: dict[str, dict[str, str]] = {}
    for period, answer in periods.items():
        for note in answer.notes:
            alike.setdefault("".join(char for char in note if not (char.isdigit() or char in ",.")), {})[period] = note
    notes = []
    for by_period in alike.values():
        (period, note), *others = by_period.items()
        if period == OVER_TIME or (
            len(by_period) >= len(set(periods) - {OVER_TIME}) and len(set(by_period.values())) == 1
        ):
            notes.append(note)
        else:
            likewise = f"; likewise at {noun} {listing([each for each, _ in others])}" if others else ""
            notes.append(f"at {noun} {period}: {note}{likewise}")
    return tuple(notes)


def _stacked(results: list[Any]) -> Result:
    if isinstance(results[0], Densities):
        return Densities(tuple(row for result in results for row in result.rows))

    def stack(name: str, axis: int) -> Any:
        arrays = [getattr(result, name) for result in results]
        model = next((array for array in arrays if array is not None), None)
        if model is None:
            return None
        return np.concatenate([np.zeros_like(model) if array is None else array for array in arrays], axis=axis)

    estimate = Estimate(
        stack("value", 0), stack("influence", 0), stack("unseen", 1), stack("unsolved", 1), stack("doubtful", 0)
    )
    # A period with nothing rare has no weights, and so no effective sample size.
    is_weighted = all(result.effective is not None for result in results)
    return replace(estimate, effective=stack("effective", 0) if is_weighted else None, untrusted=stack("untrusted", 0))
