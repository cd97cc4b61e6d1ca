"""One period of a profile."""

from dataclasses import dataclass

from ..model.grid import Grid


@dataclass(frozen=True)
class Period:
    label: str
    share: float  # of time
    level: float
    grid: Grid  # before it is scaled to that level
