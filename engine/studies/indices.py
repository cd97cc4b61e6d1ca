"""Answers that a method gives by name, such as `system.lolp`, rather than as a statistic of a quantity.

A question for one arrives as `Statistic("index", (Quantity(family, name, rows),))`.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from ..model.grid import InputKey

HOURS_OF_A_YEAR = range(8736, 8785)  # an hourly profile this long is a year itself, not just typical of one


@dataclass(frozen=True)
class Index:
    unit: str
    help: str
    is_listing: bool = False  # the result is a `Listing`, not an `Estimate` with a row for each element


Indices = Mapping[str, Mapping[str, Index]]
"""By family, and then by name."""


@dataclass(frozen=True)
class LoadProfile:
    """A profile, for a method that takes it whole rather than being run once for each period."""

    noun: str  # `hour`, `day` or `level`: what each value is for
    levels: tuple[float, ...]
    shares: tuple[float, ...]  # of time
    followers: Set[InputKey]  # the `p` and `q` that it multiplies
