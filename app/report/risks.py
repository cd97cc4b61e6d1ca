"""The riskiest elements of a study: the branches most likely to overload, and the buses to leave their limits."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...compiler.plan import PlannedStudy
from ...compiler.writer import written_amount
from ...engine.arrays import Floats
from ...engine.errors import counted
from ...engine.feeders.limits import rating_of
from ...engine.feeders.network import network_of
from ...engine.model.grid import Grid
from ...engine.periods.period_study import PeriodStudy
from ..answers import Answer
from ..numbers import Cell, exact
from .inquiry import Finding
from .markup import Content, Html, joined, notes, prose, table, tag
from .phases import worst_phases

FEWEST_ROWS, MOST_ROWS = 5, 10  # elements at no risk only fill a table up to the first
NEGLIGIBLE = 1e-9  # an analytic method gives almost every element some probability, down to 1e-300


@dataclass(frozen=True)
class Hazard:
    title: str
    family: str
    plural: str
    limits: tuple[str, ...]  # the attributes that set one
    event: str
    quantity: str
    quantity_name: str

    @property
    def selector(self) -> str:
        return f"{self.family}[in_service and ({' or '.join(f'{limit} >= 0' for limit in self.limits)})]"

    def questions(self, planned: PlannedStudy) -> list[str]:
        """Of the event, the quantity and, if that varies, its spread. There are none if no element has a limit."""
        if not self.count(planned)[0]:
            return []
        event, quantity = (f"{self.selector}.{name}" for name in (self.event, self.quantity))
        if self.family == "branch" and planned.draft.feeder:
            # A rating may come from a line code, or be in amperes, so no selector finds those that have one.
            quantity = "branch[in_service].loading"
            event = f"{quantity} > 1"
        return [event, quantity] if is_one_state(planned) else [f"P({event})", f"mean({quantity})", f"sd({quantity})"]

    def count(self, planned: PlannedStudy) -> tuple[int, int]:
        """The elements in service with a limit, and those without."""
        assert planned.study is not None
        elements = [each for each in planned.study.grid.elements(self.family) if each.in_service]
        ratings = _ratings(planned.study.grid) if self.family == "branch" else None
        limited = sum(
            each.name in ratings
            if ratings is not None
            else any(getattr(each, limit) is not None for limit in self.limits)
            for each in elements
        )
        return limited, len(elements) - limited


HAZARDS = (
    Hazard("Overloads", "branch", "branches", ("rating",), "overloaded", "loading", "loading (of rating)"),
    Hazard("Voltage violations", "bus", "buses", ("vmin", "vmax"), "violated", "v", "voltage (pu)"),
)


def _ratings(grid: Grid) -> dict[str, str]:
    """Of the branches that have one, as it is shown."""
    if grid.feeder is None:
        return {each.name: exact(each.rating) for each in grid.branches if each.rating is not None}
    network = network_of(grid)
    ratings = {each.name: rating_of(network, k) for k, each in enumerate(grid.feeder.branches)}
    return {name: written_amount(rating) for name, rating in ratings.items() if rating}


def is_one_state(planned: PlannedStudy) -> bool:
    return planned.has_one_solution and not isinstance(planned.study, PeriodStudy)


def hazard_section(hazard: Hazard, planned: PlannedStudy, findings: Mapping[str, Finding]) -> Html:
    heading, (limited, unlimited) = tag("h3", hazard.title), hazard.count(planned)
    limit_names = " or ".join(f"`{limit}`" for limit in hazard.limits)
    if not limited:
        message = f"No {hazard.family} in service has a {limit_names}, so {hazard.title.lower()} were not checked."
        return joined([heading, tag("p", prose(message))])
    risk, level, spread = (*(findings[question] for question in hazard.questions(planned)), "")[:3]
    answers = [each for each in (risk, level, spread) if isinstance(each, Answer)]
    parts: list[Content] = [heading]
    if isinstance(risk, str):
        parts.append(tag("p", prose(f"This study cannot tell which {hazard.plural} are {hazard.event}: {risk}.")))
    else:
        parts.append(tag("p", _tally(hazard, risk, limited)))
    if isinstance(risk, Answer) or isinstance(level, Answer):
        parts.append(_ranking(hazard, planned, risk, level, spread))
    remarks = [note for answer in answers for note in answer.notes]
    if unlimited:
        remarks.append(f"not checked, for want of a {limit_names}: {counted(unlimited, hazard.family, hazard.plural)}")
    return joined([*parts, notes(remarks)])


def _tally(hazard: Hazard, risk: Answer, limited: int) -> str:
    count = int(np.count_nonzero(risk.estimates["value"].value > NEGLIGIBLE))
    among = f"{count:,} of {counted(limited, hazard.family, hazard.plural)} with a limit"
    if risk.query.is_event:
        return f"{hazard.event.capitalize()}: {among}."
    if risk.estimates["value"].stderr is not None and risk.estimates["value"].effective is None:
        return f"{hazard.event.capitalize()} in at least one sample: {among}."
    return f"{hazard.event.capitalize()} with a probability above 1e-9: {among}."


def _ranking(hazard: Hazard, planned: PlannedStudy, risk: Finding, level: Finding, spread: Finding) -> Html:
    assert planned.study is not None
    grid = planned.study.grid
    if is_by_phase := bool(grid.feeder) and hazard.family == "bus" and isinstance(level, Answer):
        assert isinstance(level, Answer)
        by_phase = _margins(level, spread)
        level, spread = (worst_phases(each, by_phase) if isinstance(each, Answer) else each for each in (level, spread))
    labels = next(each.labels for each in (risk, level) if isinstance(each, Answer)) or ()
    margins = _margins(level, spread) if isinstance(level, Answer) else np.zeros(len(labels))
    chances = risk.estimates["value"].value if isinstance(risk, Answer) else np.zeros(len(labels))
    count = min(max(int(np.count_nonzero(chances > NEGLIGIBLE)), FEWEST_ROWS), MOST_ROWS)
    rows = np.lexsort((margins, -chances))[:count].tolist()
    elements = {each.name: each for each in grid.elements(hazard.family)}
    phases = (
        [label.rpartition(".") for label in level.labels or ()] if is_by_phase and isinstance(level, Answer) else []
    )
    labels = tuple(bus for bus, _, _ in phases) or labels
    shown = [elements[labels[row]].model_dump() for row in rows]
    columns: dict[str, list[Content]] = {hazard.family: [labels[row] for row in rows]}
    if hazard.family == "branch":
        columns["between buses"] = [f"{each['from_bus']} and {each['to_bus']}" for each in shown]
        ratings = _ratings(grid)
        columns["rating" if grid.feeder else "rating (MVA)"] = [ratings[labels[row]] for row in rows]
    else:
        columns["limits (pu)"] = [_band(each["vmin"], each["vmax"]) for each in shown]
    if phases:
        columns["worst phase"] = [phases[row][2] for row in rows]
    is_fixed = is_one_state(planned)
    for name, finding in ((("" if is_fixed else "mean ") + hazard.quantity_name, level), ("sd", spread)):
        if isinstance(finding, Answer):
            cells = finding.cells("value")
            columns[name] = [str(cells[row]) for row in rows]
    advice = []
    if isinstance(risk, Answer):
        every = risk.cells("value")
        cells = [every[row] for row in rows]
        columns[hazard.event if is_fixed else f"P({hazard.event})"] = list(map(_chance, cells))
        if bounded := [cell for cell in cells if cell.bounds]:
            columns[bounded[0].bounds_name] = [cell.bounds_text() if cell.bounds else "" for cell in cells]
        advice += ["< and > mark the 95 % bound of what was never, or always, sampled."] * any(
            c.is_bound for c in cells
        )
    if len(labels) > 1:
        first = "by probability, then " if isinstance(risk, Answer) and not is_fixed else ""
        by_margin = "by the margin to a limit" + (", against the spread" if isinstance(spread, Answer) else "")
        advice.insert(
            0, f"{'The first ' + str(len(rows)) if len(rows) < len(labels) else 'Ranked'} {first}{by_margin}."
        )
    ranking = table(list(columns), list(zip(*columns.values(), strict=True)), text_columns=2)
    return joined([ranking, tag("p", " ".join(advice), class_="aside") if advice else None])


def _margins(level: Answer, spread: Finding) -> Floats:
    """How far each element is from its nearer limit: negative beyond it, and within it, in standard deviations."""
    low, high = np.array(level.limits).T
    value = level.estimates["value"].value
    margin = np.minimum(value - low, high - value)
    if isinstance(spread, Answer):
        # What does not vary is safe even on its limit, as a set-point often is.
        margin = np.where(margin < -1e-7, margin, (margin + 1e-7) / np.maximum(spread.estimates["value"].value, 1e-12))
    return np.asarray(margin)


def _band(low: float | None, high: float | None) -> str:
    return f"at most {high:g}" if low is None else f"at least {low:g}" if high is None else f"{low:g} to {high:g}"


def _chance(cell: Cell) -> Content:
    if cell.is_event:
        return tag("span", "yes", class_="badge bad") if cell.value else "no"
    if cell.stderr is None and 0 < cell.value <= NEGLIGIBLE:
        return "below 1e-9"
    return tag("strong", str(cell)) if cell.value > 0 else str(cell)
