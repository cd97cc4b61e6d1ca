"""The object that `--json` prints. Its fields are a contract: add to them, and change none."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..compiler.plan import PlannedStudy, Request
from ..dsl.diagnostics import Diagnostic
from ..dsl.source import Source
from .answers import Answer, holds, is_doubtful
from .comparison import difference
from .curves import curve_of
from .interpreter import Answered, Event, Trouble, Unanswered
from .numbers import Cell
from .version import VERSION

FORMAT = 1

Json = dict[str, Any]


def document(inputs: Iterable[Source], studies: Iterable[PlannedStudy], events: Sequence[Event]) -> Json:
    outcomes = [event for event in events if isinstance(event, Answered | Unanswered)]
    return {
        "format": FORMAT,
        "version": VERSION,
        "inputs": [{"name": source.name, "sha256": source.sha256} for source in inputs],
        "studies": [study_entry(planned) for planned in studies],
        "results": [_entry(each, result_entry) for each in outcomes if each.request.verb == "print"],
        "comparisons": [_comparison_entry(each) for each in outcomes if each.request.verb == "compare"],
        "asserts": [_entry(each, _assert_entry) for each in outcomes if each.request.verb == "assert"],
        "diagnostics": [_diagnostic_entry(event.diagnostic) for event in events if isinstance(event, Trouble)],
    }


def study_entry(planned: PlannedStudy) -> Json:
    assert planned.study is not None
    record = planned.study.record
    return {
        "name": planned.name,
        "method": planned.study.method,
        "samples": record.samples,
        "failed": record.failed,
        "seed": record.seed,
        "seconds": record.seconds,
        "newton": record.newton,
        "states": record.states,
        "sampling": record.sampling,
        "effective_samples": record.effective_samples,
        "pilot": record.pilot,
    }


def _entry(outcome: Answered | Unanswered, describe: Callable[[Answer], Json]) -> Json:
    if isinstance(outcome, Answered):
        return describe(outcome.answers[0])
    return _heading(outcome.request) | {
        "value": None,
        "stderr": None,
        "unit": outcome.request.queries[0].units[0],
        "error": outcome.reason,
    }


def _comparison_entry(outcome: Answered | Unanswered) -> Json:
    if isinstance(outcome, Unanswered):
        return {"query": outcome.request.queries[0].text, "results": None, "error": outcome.reason}
    first, *others = outcome.answers
    entries = [result_entry(each) | {"difference": _numbers(difference(first, each))} for each in others]
    return {"query": first.query.text, "results": [result_entry(first), *entries]}


def _heading(request: Request) -> Json:
    query = request.queries[0]
    return {"query": query.text, "study": query.study and query.study.name}


def result_entry(answer: Answer) -> Json:
    entry: Json = {"query": answer.query.text, "study": answer.study_name}
    periods = {label: _numbers(each) for label, each in answer.periods.items()}
    if periods and not answer.query.question.over_time:
        keys = dict.fromkeys(key for numbers in periods.values() for key in numbers)
        entry |= {key: {label: numbers[key] for label, numbers in periods.items() if key in numbers} for key in keys}
        entry["stderr"] = entry["stderr"] if any(each is not None for each in entry["stderr"].values()) else None
    else:
        entry |= _numbers(answer) | ({"levels": periods} if periods else {})
    entry["unit"] = answer.unit
    if answer.query.form == "listing":
        entry |= {"unit": "", "units": dict(zip(answer.query.columns, answer.query.units, strict=True))}
    if answer.notes:
        entry["notes"] = list(answer.notes)
    return entry


def _numbers(answer: Answer) -> Json:
    entry: Json = {}
    if answer.densities is not None and answer.query.form != "summary":
        entry |= _curves(answer)
    else:
        cells = {column: answer.cells(column) for column in answer.estimates}
        is_exact = all(estimate.influence is None for estimate in answer.estimates.values())
        entry["value"] = _shaped(answer, cells, _value)
        entry["stderr"] = None if is_exact else _shaped(answer, cells, lambda cell: _finite(cell.stderr))
        if answer.query.form == "value":
            entry |= _bounds(answer, cells["value"])
        else:
            for column, each in cells.items():
                for field, by_row in _bounds(answer, each).items():
                    for label, bound in by_row.items() if answer.labels else [(None, by_row)]:
                        within = entry.setdefault(field, {})
                        (within if label is None else within.setdefault(label, {}))[column] = bound
    return entry


def _assert_entry(claim: Answer) -> Json:
    return {"query": claim.query.text, "study": claim.study_name, "value": holds(claim), "doubtful": is_doubtful(claim)}


def _diagnostic_entry(diagnostic: Diagnostic) -> Json:
    return {"severity": diagnostic.severity, "place": diagnostic.place, "message": diagnostic.message}


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _value(cell: Cell) -> float | bool | None:
    return bool(cell.value) if cell.is_event else _finite(cell.value)


def _by_row(answer: Answer, rows: list[Any]) -> Any:
    return rows[0] if answer.labels is None else dict(zip(answer.labels, rows, strict=True))


def _shaped(answer: Answer, cells: dict[str, list[Cell]], pick: Callable[[Cell], Any]) -> Any:
    rows = [[pick(cell) for cell in row] for row in zip(*cells.values(), strict=True)]
    if answer.query.form in ("summary", "listing"):
        return _by_row(answer, [dict(zip(cells, row, strict=True)) for row in rows])
    return _by_row(answer, rows if answer.query.form == "interval" else [row[0] for row in rows])


def _bounds(answer: Answer, cells: list[Cell]) -> Json:
    """What qualifies a value and its error, each only for the rows that have it."""
    fields: dict[str, list[Any]] = {
        "upper": [_finite(cell.upper) for cell in cells],
        "lower": [_finite(cell.lower) for cell in cells],
        "bounds": [cell.bounds and [_finite(end) for end in cell.bounds] for cell in cells],
        "effective_samples": [cell.effective for cell in cells],
        "untrusted": [cell.is_untrusted or None for cell in cells],
    }
    entry = {}
    for name, rows in fields.items():
        if any(row is not None for row in rows):
            shaped = _by_row(answer, rows)
            entry[name] = shaped if answer.labels is None else {k: v for k, v in shaped.items() if v is not None}
    return entry


def _curves(answer: Answer) -> Json:
    assert answer.densities is not None
    form = answer.query.form
    values: list[Json] = []
    errors: list[Json | None] = []
    for density in answer.densities.rows:
        curve = curve_of(density, form)
        values.append({"x": curve.x.tolist(), form: curve.y.tolist()})
        error = None if curve.stderr is None else {form: curve.stderr.tolist()}
        if form == "density":
            atom_errors = density.stderr_of(density.atom_masses)
            values[-1] |= {"atoms": density.atoms.tolist(), "probabilities": density.atom_masses.tolist()}
            if error is not None and atom_errors is not None:
                error["probabilities"] = atom_errors.tolist()
        errors.append(error)
    return {"value": _by_row(answer, values), "stderr": None if errors[0] is None else _by_row(answer, errors)}
