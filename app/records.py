"""An answer as rows of plain values at full precision, for CSV files and data frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiler.plan import Query
from ..engine.arrays import Flags, Floats
from .answers import Answer
from .curves import curve_of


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
        optional = {
            "stderr": [cell.stderr for cell in cells],
            "upper": [cell.upper for cell in cells],
            "lower": [cell.lower for cell in cells],
            "least": [cell.bounds and cell.bounds[0] for cell in cells],
            "most": [cell.bounds and cell.bounds[1] for cell in cells],
        }
        columns |= {prefix + key: values for key, values in optional.items() if any(v is not None for v in values)}
    rows = [[*label, *values, answer.unit] for label, *values in zip(labels, *columns.values(), strict=True)]
    return Records([*first, *columns, "unit"], rows)


def _curve_records(answer: Answer, first: list[str], labels: list[list[str]]) -> Records:
    assert answer.densities is not None
    form, rows = answer.query.form, []
    for label, density in zip(labels, answer.densities.rows, strict=True):
        curve = curve_of(density, form)
        errors = [None] * len(curve.x) if curve.stderr is None else curve.stderr.tolist()
        points = zip(curve.x.tolist(), curve.y.tolist(), errors, strict=True)
        if form != "density":
            rows += [[*label, *point, answer.unit] for point in points]
            continue
        rows += [
            [*label, "bin", x, curve.width, y, y * curve.width, error and error * curve.width, answer.unit]
            for x, y, error in points
        ]
        spread = density.stderr_of(density.atom_masses)
        for k, (x, mass) in enumerate(zip(density.atoms.tolist(), density.atom_masses.tolist(), strict=True)):
            rows.append([*label, "atom", x, 0.0, None, mass, None if spread is None else float(spread[k]), answer.unit])
    middle = ["kind", "x", "width", "density", "probability"] if form == "density" else ["x", form]
    return Records([*first, *middle, "stderr", "unit"], rows)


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
