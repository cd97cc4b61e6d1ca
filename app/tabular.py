"""An answer as text and tables of text, which the terminal, the report and Jupyter each lay out in their own way."""

from dataclasses import dataclass

import numpy as np

from ..compiler.plan import PlannedStudy
from ..dsl.diagnostics import printable
from ..engine.errors import counted
from ..engine.periods.period_study import PeriodStudy
from ..engine.questions.estimate import Density
from ..engine.studies.sweep import Sweep
from .answers import Answer, as_table
from .curves import curve_of
from .numbers import exact, with_error

_ROWS_OF_A_CURVE = 20


@dataclass(frozen=True)
class TextTable:
    """The first column names the rows, and the others hold numbers."""

    headings: list[str]
    rows: list[list[str]]
    caption: str = ""


@dataclass(frozen=True)
class Layout:
    line: str | None  # the whole answer, if it fits on one
    tables: list[TextTable]
    notes: list[str]

    @property
    def after_title(self) -> str:
        return ":" if self.line is None else f" {self.line}" if self.line[0] in "<>" else f" = {self.line}"


def study_line(planned: PlannedStudy) -> str:
    assert planned.study is not None
    return f"{method_of(planned)}, {planned.study.record.seconds:.2f} s"


def method_of(planned: PlannedStudy) -> str:
    """Without the time taken, which would make every run's picture a different file."""
    assert planned.study is not None
    record, parts = planned.study.record, [planned.study.method]
    if getattr(planned.study.options, "network", "ac") != "ac":
        parts.append(str(getattr(planned.study.options, "network", "")))
    if isinstance(planned.study, PeriodStudy):
        noun = "group" if planned.study.note and planned.study.noun == "hour" else planned.study.noun
        parts.append(counted(len(planned.study.periods), noun))
    if isinstance(planned.study, Sweep):
        parts.append(f"{counted(len(planned.members), 'value')} of {planned.study.parameter}")
    parts += [f"scenario {name}" for name in planned.scenarios]
    if record.samples is not None:
        parts.append(counted(record.samples, "solution" if record.seed is None else "sample"))
    if record.sampling in ("lhs", "sobol"):
        parts.append(record.sampling)
    if record.effective_samples is not None:
        parts.append(f"{record.effective_samples:,.0f} effective")
    if record.pilot:
        parts.append(f"{record.pilot:,} more to aim")
    if record.newton and record.samples and record.seed is not None:
        parts.append(f"{100 * record.newton / record.samples:.3g} % by Newton")
    if record.failed is not None:
        parts.append(f"{record.failed:,} failed")
    if record.seed is not None:
        parts.append(f"seed {record.seed}")
    if record.states is not None:
        parts.append(counted(record.states, "state"))
    return ", ".join(parts)


def plain_lines(table: TextTable) -> list[str]:
    lines = [[printable(cell) for cell in row] for row in (table.headings, *table.rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    rows = ["   ".join([name.ljust(first), *map(str.rjust, numbers, widths)]) for name, *numbers in lines]
    return [f"  {line}" for line in (printable(table.caption), *rows) if line]


def layout_of(answer: Answer) -> Layout:
    answer = as_table(answer)
    form, notes = answer.query.form, list(answer.notes)
    if answer.densities is not None and form != "summary":
        captions = [f"{answer.family} {label}" for label in answer.labels] if answer.labels else [""]
        pairs = zip(answer.densities.rows, captions, strict=True)
        return Layout(
            None, [table for density, caption in pairs for table in _curve_tables(answer, density, caption)], notes
        )
    cells = {column: answer.cells(column) for column in answer.estimates}
    if answer.labels is None and form == "value":
        return Layout(cells["value"][0].in_full(), [], notes)
    if answer.labels is None and form == "interval":
        return Layout(f"{cells['low'][0]} to {cells['high'][0].in_full()}", [], notes)
    if answer.labels is None:
        return Layout(
            None, [TextTable(["", answer.unit], [[name, str(cell)] for name, (cell,) in cells.items()])], notes
        )
    headings = [
        answer.family or "",
        *(_with_unit(name, column[0].unit if column else "") for name, column in cells.items()),
    ]
    rows = [[label, *map(str, row)] for label, *row in zip(answer.labels, *cells.values(), strict=True)]
    for name, column in cells.items():
        if bounded := next((cell for cell in column if cell.bounds), None):
            headings.append(bounded.bounds_name + (f" of {name}" if len(cells) > 1 else ""))
            for row, cell in zip(rows, column, strict=True):
                row.append(cell.bounds_text() if cell.bounds else "")
    if any(cell.is_bound for column in cells.values() for cell in column):
        notes.append("`<` and `>` mark the 95 % bound of what was never, or always, sampled")
    return Layout(None, [TextTable(headings, rows)], notes)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _curve_tables(answer: Answer, density: Density, caption: str) -> list[TextTable]:
    form, unit = answer.query.form, answer.unit
    curve = curve_of(density, form, _ROWS_OF_A_CURVE)
    heading = _with_unit(form, f"1/{unit}" if unit and form == "density" else "")
    columns = [(curve.x, curve.y, curve.stderr, ["bin centre" if form == "density" else "x", heading])]
    if form == "density":
        columns.append(
            (density.atoms, density.atom_masses, density.stderr_of(density.atom_masses), ["atom", "probability"])
        )
    tables = []
    for x, y, errors, (x_name, y_name) in columns:
        # Enough digits to tell neighbours apart.
        digits = 4 if len(x) < 2 else max(4, int(np.log10(np.abs(x).max() / np.diff(x).min())) + 2)
        rows = [
            [
                f"{x[k]:.{digits}g}",
                with_error(y[k], errors[k]) if errors is not None and errors[k] > 1e-9 else exact(y[k]),
            ]
            for k in range(len(x))
        ]
        tables += [TextTable([_with_unit(x_name, unit), y_name], rows, caption)] if rows else []
    return tables
