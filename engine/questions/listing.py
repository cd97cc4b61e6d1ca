"""An answer that is a table or a curve of its own, whose rows are known only once it is computed."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from .estimate import Estimate

OWN_UNIT = "<unit>"  # stands for the unit of the expression asked about, which the engine does not know


@dataclass(frozen=True)
class Drawing:
    """How `plot` shows a listing."""

    x: str | None  # a column; None draws the first of `y` as a bar for each row
    y: tuple[str, ...]  # columns in one unit; a sampled one gets its error band
    style: Literal["line", "steps", "points"] = "line"
    log_x: bool = False
    log_y: bool = False
    trend: str | None = None  # a column to draw as a line through the points
    y_title: str | None = None  # for several columns


@dataclass(frozen=True)
class Listing:
    heading: str  # what each row is
    labels: tuple[str, ...]  # distinct
    columns: "dict[str, Estimate]"
    units: dict[str, str]  # of the columns that have one
    drawing: Drawing | None = None
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> "Listing":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))
