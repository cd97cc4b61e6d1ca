"""An answer as rows of plain values at full precision, for CSV files and data frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiler.plan import Query
from ..engine.arrays import Flags, Floats
from ..engine.questions.estimate import Density
from .answers import Answer
from .curves import bins_of, curve_of


@dataclass(frozen=True)
class Records:
    headings: list[str]
    rows: list[list[Any]]  # None where there is no value


def records_of(answer: Answer) -> Records:
    """One row for each element, or for each point of a curve. A table's first column names its elements."""
    labels = [[label] for label in answer.labels] if answer.labels else [[]]
    first = [answer.family] if answer.family else []
    if answer.densities is not None and answer.query.form != "summary":
        return _curve_records(answer, first, labels)
    columns: dict[str, list[Any]] = {}
    for name in answer.estimates:
        cells, prefix = answer.cells(name), "" if name == "value" else f"{name} "
        columns[name] = [
            bool(cell.value) if cell.is_event else None if np.isnan(cell.value) else cell.value for cell in cells
        ]
        optional: dict[str, list[Any]] = {
            "stderr": [cell.stderr for cell in cells],
            "upper": [cell.upper for cell in cells],
            "lower": [cell.lower for cell in cells],
            "least": [cell.bounds and cell.bounds[0] for cell in cells],
            "most": [cell.bounds and cell.bounds[1] for cell in cells],
            "effective samples": [cell.effective for cell in cells],
            "untrusted": [cell.is_untrusted or None for cell in cells],
        }
        columns |= {prefix + key: values for key, values in optional.items() if any(v is not None for v in values)}
    if answer.query.form == "listing":  # each column has its own unit
        units = dict(zip(answer.query.columns, answer.query.units, strict=True))
        headings = [f"{name} ({units[name]})" if units.get(name) else name for name in columns]
        return Records(
            [*first, *headings], [list(row) for row in zip(answer.labels or (), *columns.values(), strict=True)]
        )
    rows = [[*label, *values, answer.unit] for label, *values in zip(labels, *columns.values(), strict=True)]
    return Records([*first, *columns, "unit"], rows)


def _curve_records(answer: Answer, first: list[str], labels: list[list[str]]) -> Records:
    assert answer.densities is not None
    form = answer.query.form
    rows = [
        [*label, *row, answer.unit]
        for label, density in zip(labels, answer.densities.rows, strict=True)
        for row in (_density_rows(density) if form == "density" else _cumulative_rows(density, form))
    ]
    middle = ["kind", "x", "width", "density", "probability"] if form == "density" else ["x", form]
    return Records([*first, *middle, "stderr", "unit"], rows)


def _density_rows(density: Density) -> list[tuple[Any, ...]]:
    edges, masses = bins_of(density)
    widths, atoms = np.diff(edges), len(density.atoms)
    probabilities = np.append(masses, density.atom_masses)
    columns: list[list[Any]] = [
        ["bin"] * len(masses) + ["atom"] * atoms,
        np.append(edges[:-1] + widths / 2, density.atoms).tolist(),
        widths.tolist() + [0.0] * atoms,
        (masses / widths).tolist() + [None] * atoms,
        probabilities.tolist(),
        _errors(density, probabilities),
    ]
    return list(zip(*columns, strict=True))


def _cumulative_rows(density: Density, form: str) -> list[tuple[Any, ...]]:
    curve = curve_of(density, form)
    return list(zip(curve.x.tolist(), curve.y.tolist(), _errors(density, curve.y), strict=True))


def _errors(density: Density, probabilities: Floats) -> list[Any]:
    errors = density.stderr_of(probabilities)
    return [None] * len(probabilities) if errors is None else list(errors.tolist())


def sample_headings(query: Query) -> list[str]:
    """One for each row of each quantity, such as `bus[*].v 14 (pu)`."""
    return [
        " ".join(part for part in (text, label, unit and f"({unit})") if part)
        for text, rows, unit in zip(query.columns, query.rows, query.units, strict=True)
        for label in (rows.labels if rows else ("",))
    ]


def sample_blocks(query: Query) -> Iterator[tuple[Floats, Flags]]:
    """Chunks of values `[heading, sample]`, NaN where a sample has no solution, and which samples have one."""
    assert query.study is not None and query.study.study is not None
    return query.study.study.samples(query.question.columns)


def sample_weights(query: Query) -> Iterator[Floats] | None:
    """For each of `sample_blocks`, if the samples are weighted."""
    assert query.study is not None and query.study.study is not None
    return query.study.study.weights()
