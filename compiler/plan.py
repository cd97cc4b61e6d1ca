"""What a script asks to be done, once it has been checked."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..dsl.source import Span
from ..engine.questions.expressions import Question
from ..engine.questions.listing import Listing
from ..engine.studies.study import Study
from .distances import Route
from .draft import Draft
from .values import Limits, Rows

if TYPE_CHECKING:
    from .compiler import Compiler


@dataclass(eq=False)
class PlannedStudy:
    name: str
    span: Span
    draft: Draft  # the model as it stood at the study's line, with its scenarios
    study: Study | None  # None after an error
    has_one_solution: bool
    scenarios: tuple[str, ...] = ()
    revision: int = 0  # of the model at that line
    questions: list[Question] = field(default_factory=list)
    members: "dict[str, Member]" = field(default_factory=dict)  # of a sweep, by the label of each value


@dataclass(frozen=True)
class Member:
    planned: PlannedStudy
    value: float
    compiler: "Compiler"  # that read the script with this value
    history: int  # how much of the script that was


@dataclass(frozen=True)
class Query:
    """One expression put to one study, with all that is needed to show the answer.

    `form` says what the columns are:

    - `value`: the column `value`; an `assert` that compares has the compared side as a second one
    - `interval`: `low` and `high`, and in a plot `mean`
    - `summary`: `mean`, `sd`, quantiles such as `5%`, and for one quantity `density`
    - `density`, `cdf`, `exceedance`: `density`, and in a plot `below` and `above`, the risks beyond the limits
    - `listing`: one, whose result is a whole table; the answer then takes on that table's columns
    - `samples`: one for each quantity, whose values are streamed from the study rather than estimated
    """

    text: str
    span: Span
    study: PlannedStudy | None  # None if it needs no study and there is none
    question: Question
    form: str
    columns: tuple[str, ...]
    units: tuple[str, ...]  # of each column
    rows: tuple[Rows | None, ...]  # of each column; they differ only among `samples`
    subject: str  # the text of the quantity within the statistic, such as `line[1, 2].p`, or else `text`
    is_event: bool
    top: int | None
    level: float | None  # of an interval
    limits: Limits
    notes: tuple[str, ...]
    by_period: bool = False  # each period of the study's profile gets its own answer
    members: "dict[str, Query]" = field(default_factory=dict)  # of a sweep: the query for each value
    listing: Listing | None = None  # the answer, if it needs no study
    route: Route | None = None  # of a plot along a feeder


@dataclass(frozen=True)
class Request:
    """A `print`, `assert`, `plot`, `export` or `compare`. Only `plot` and `compare` have more than one query."""

    verb: str
    span: Span
    queries: tuple[Query, ...]
    destination: Path | None = None


Step = PlannedStudy | Request
