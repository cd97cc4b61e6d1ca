"""A bus's part in the system's indices. With no network to tell buses apart, all loads are cut in one proportion."""

from collections.abc import Set

import numpy as np

from ..arrays import Floats
from ..model.grid import Grid, InputKey
from ..uncertainty.distributions import mean_of
from ..uncertainty.inputs import uncertain_attributes

AMOUNTS = ("eens", "edns")  # the other indices count time or events, which all loaded buses have in common


class BusShares:
    def __init__(self, grid: Grid, followers: Set[InputKey] | None) -> None:
        row_of = {bus.name: row for row, bus in enumerate(grid.buses) if bus.in_service}
        loads = [load for load in grid.loads if load.in_service and load.bus in row_of]
        self._demand = np.zeros(len(grid.buses))
        for load in loads:
            self._demand[row_of[load.bus]] += max(mean_of(load.p) * mean_of(load.scale), 0)
        is_random = any(
            each.varies for load in loads for name, each in uncertain_attributes(load).items() if name != "q"
        )
        follows = {followers is None or InputKey("load", load.name, "p") in followers for load in loads}
        # Whether each bus has the same share of the demand whenever load is lost.
        self.are_constant = np.count_nonzero(self._demand) <= 1 or (not is_random and len(follows) == 1)

    def factors(self, index: str, rows: tuple[int, ...]) -> Floats:
        """What to multiply the system's index by, for these buses."""
        demand = self._demand[list(rows)]
        if index in AMOUNTS:
            return np.asarray(demand / (self._demand.sum() or 1.0))
        return np.where(demand > 0, 1.0, np.nan if index == "lold" else 0.0)
