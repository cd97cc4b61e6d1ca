"""What a run of states adds up to. The sums of consecutive runs merge."""

from dataclasses import dataclass
from functools import cached_property

from .indices import Measure
from .outcomes import CAUSES, Remembered
from .ranking import Ranking
from .tally import Tally, Weights

Rows = tuple[int, ...]


@dataclass(frozen=True)
class Wanted:
    """The work that only some questions need."""

    by_bus: bool
    frequency: bool
    causes: bool
    rankings: frozenset[Rows]
    aims: frozenset[int] = frozenset()  # the rows whose losses the samples must be aimed at

    def covers(self, other: "Wanted") -> bool:
        flags = self.by_bus >= other.by_bus and self.frequency >= other.frequency and self.causes >= other.causes
        return flags and self.rankings >= other.rankings and self.aims >= other.aims


class Sums:
    def __init__(self, rows: int, is_sampled: bool, rankings: dict[Rows, Ranking], remembered: Remembered) -> None:
        self.rows, self.is_sampled, self.rankings = rows, is_sampled, rankings
        self.remembered = remembered  # to start a run with; after it, what the run has added
        self.weights = Weights()
        self.departures = self.repairs = 0.0
        self.doubts: set[str] = set()

    @cached_property
    def totals(self) -> Tally:
        return Tally((len(Measure), self.rows), self.weights, self.is_sampled)

    @cached_property
    def causes(self) -> Tally:
        return Tally((len(CAUSES), Measure.FREQUENCY, self.rows), self.weights, self.is_sampled)

    def blank(self) -> "Sums":
        rankings = {rows: ranking.blank() for rows, ranking in self.rankings.items()}
        return Sums(self.rows, self.is_sampled, rankings, self.remembered)

    def merge(self, part: "Sums") -> None:
        self.weights.merge(part.weights)
        self.departures += part.departures
        self.repairs += part.repairs
        self.remembered = self.remembered.with_more(part.remembered)
        self.doubts |= part.doubts
        self.totals.merge(part.totals)
        if "causes" in vars(part):
            self.causes.merge(part.causes)
        for rows, ranking in self.rankings.items():
            ranking.merge(part.rankings[rows])
