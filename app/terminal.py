"""Shows the interpreter's events in a terminal. Users' text is never read as markup, and cannot steer the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..compiler.plan import PlannedStudy
from ..dsl.diagnostics import Diagnostic, printable
from ..engine.questions.estimate import Density
from ..engine.studies.study import Observer
from .answers import Answer, evidence_for, holds
from .comparison import comparison_layout
from .interpreter import Answered, Event, StudyRan, Trouble
from .numbers import exact
from .tabular import Layout, TextTable, layout_of, plain_lines, study_line

_BARS = " ▁▂▃▄▅▆▇█"
_HISTOGRAM_COLUMNS = 32
_MOST_RICH_ROWS = 500  # rich takes about a millisecond a row


def _console(stderr: bool) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


class Terminal:
    def __init__(self) -> None:
        self.out, self.errors = _console(stderr=False), _console(stderr=True)
        self._latest_study: str | None = None

    def show(self, event: Event) -> None:
        if isinstance(event, Trouble):
            self.diagnostic(event.diagnostic)
        elif isinstance(event, StudyRan):
            if self._latest_study is not None:
                self.out.print()
            self._latest_study = event.planned.name
            self.out.print(
                _text(f"study {event.planned.name}: ", "bold") + _text(study_line(event.planned), "not bold")
            )
        elif isinstance(event, Answered):
            self._answered(event)

    def diagnostic(self, diagnostic: Diagnostic) -> None:
        first, *rest = str(diagnostic).split("\n")
        self.errors.print(Text(first, "bold red" if diagnostic.severity == "error" else "bold yellow"))
        for line in rest:
            self.errors.print(Text(line, "cyan" if line.startswith("  hint") else ""))

    @contextmanager
    def progress(self, planned: PlannedStudy) -> Iterator[Observer | None]:
        """A bar on standard error, if that is a terminal."""
        if not (sys.stderr and sys.stderr.isatty()):
            yield None
            return
        from .progress import progress_bar

        with progress_bar(self.errors, planned) as observer:
            yield observer

    def table(self, table: TextTable) -> None:
        if len(table.rows) > _MOST_RICH_ROWS:
            print(*plain_lines(table), sep="\n", file=self.out.file)
            return
        if table.caption:
            self.out.print(_text(f"  {table.caption}"))
        lines = [[printable(cell) for cell in row] for row in (table.headings, *table.rows)]
        widths = [max(Text(cell).cell_len for cell in column) for column in zip(*lines, strict=True)]
        width = sum(widths) + 3 * len(widths)
        drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column, heading in enumerate(lines[0]):
            drawn.add_column(Text(heading), justify="right" if column else "left", no_wrap=True)
        for row in lines[1:]:
            drawn.add_row(*map(Text, row))
        # A table wider than the screen wraps, rather than lose digits to an ellipsis.
        options = self.out.options.update(width=width)
        for line in self.out.render_lines(Padding.indent(drawn, 2), options, pad=False):
            self.out.print(Text.assemble(*((segment.text, segment.style or "") for segment in line)))

    def _answered(self, event: Answered) -> None:
        request, answer = event.request, event.answers[0]
        title = answer.query.text
        if answer.study_name not in (None, self._latest_study):
            title += f" in {answer.study_name}"
        notes = [note for each in event.answers for note in each.notes]
        if request.destination is not None:
            self.out.print(_text(f"wrote {request.destination}"))
        elif request.verb == "plot":
            from .pictures.characters import draw_in_characters

            self.out.print(draw_in_characters(event.answers, self.out.width, self.out.options.ascii_only))
            notes = []  # the picture carries them
        elif request.verb == "compare":
            notes = self._laid_out(answer.query.text, comparison_layout(event.answers))
        elif request.verb == "assert":
            evidence = evidence_for(answer)
            verdict = _text("holds", "green") if holds(answer) else _text("FAILED", "bold red")
            self.out.print(_text(f"assert {title}: ") + verdict + _text(f"; {evidence}" if evidence else ""))
        else:
            notes = self._printed(title, answer)
        for note in dict.fromkeys(notes):
            self.out.print(_text(f"  note: {note}", "yellow"))

    def _laid_out(self, title: str, layout: Layout) -> list[str]:
        self.out.print(_text(title) + _text(layout.after_title, "bold" if layout.line else ""))
        for table in layout.tables:
            self.table(table)
        return layout.notes

    def _printed(self, title: str, answer: Answer) -> list[str]:
        notes = self._laid_out(title, layout_of(answer))
        if answer.query.form == "summary" and answer.densities is not None:
            bars = " .:-=+*#@" if self.out.options.ascii_only else _BARS
            self.out.print(_text(f"  {_small_histogram(answer.densities.rows[0], answer.unit, bars)}"))
        return notes


def _small_histogram(density: Density, unit: str, bars: str) -> str:
    places = np.append((density.edges[1:] + density.edges[:-1]) / 2, density.atoms)
    heights, edges = np.histogram(places, _HISTOGRAM_COLUMNS, weights=np.append(density.masses, density.atom_masses))
    if np.ptp(places) == 0:
        return f"always {exact(places[0], unit)} {unit}".strip()
    levels = np.ceil(heights / heights.max() * (len(bars) - 1)).astype(int)
    return f"{exact(edges[0], unit)} {''.join(bars[level] for level in levels)} {exact(edges[-1], unit)} {unit}".strip()
