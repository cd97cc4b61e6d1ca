"""`export`: answers and raw samples as CSV files that a spreadsheet opens safely."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..dsl.diagnostics import printable
from ..dsl.source import Span
from .answers import Answer
from .output_files import replacing
from .records import records_of, sample_blocks, sample_headings, sample_weights

# With the full-width forms, which some spreadsheets take for formulas too.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def write_csv(answer: Answer, path: Path, asked_at: Span | None) -> None:
    with replacing(path, asked_at) as file:
        for rows in _sample_rows(answer) if answer.query.form == "samples" else _answer_rows(answer):
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(rows)
            file.write(text.getvalue().encode("utf-8"))


def _answer_rows(answer: Answer) -> Iterator[list[list[Any]]]:
    records = records_of(answer)
    # A caveat must travel with the numbers.
    extra = ["; ".join(answer.notes)] if answer.notes else []
    rows = [[*records.headings, *(["note"] if extra else [])], *([*row, *extra] for row in records.rows)]
    yield [[_cell(value) for value in row] for row in rows]


def _sample_rows(answer: Answer) -> Iterator[list[list[Any]]]:
    weights = sample_weights(answer.query)
    yield [["sample", "failed", *(["weight"] if weights else []), *map(_cell, sample_headings(answer.query))]]
    count = 0
    for block, solved in sample_blocks(answer.query):
        values = np.vstack([next(weights), block]) if weights else block
        gaps = np.asarray(np.isnan(values).any(axis=0))
        rows = zip((~solved).tolist(), gaps.tolist(), values.T.tolist(), strict=True)
        yield [
            [number, int(failed), *([None if math.isnan(value) else value for value in row] if has_gaps else row)]
            for number, (failed, has_gaps, row) in enumerate(rows, count + 1)
        ]
        count += len(solved)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    return inert(value) if isinstance(value, str) else value


def inert(text: str) -> str:
    """Text that no spreadsheet runs, whichever of `,` and `;` it takes to part cells."""

    def guarded(part: str) -> str:
        return f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part

    return ";".join(",".join(map(guarded, piece.split(","))) for piece in printable(text).split(";"))
