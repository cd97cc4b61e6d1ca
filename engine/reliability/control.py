"""The loss of load that generation alone would cause, as a control variate.

With y that loss in a state and x the true one, E x = E y + E (x - y). The capacity outage table gives E y exactly, so
only what the network adds is sampled. y depends on a state through its available capacity C alone: a priority class
loses load at the levels where C is below the demand of that class and of all above it.
"""

import numpy as np

from ..arrays import Floats, Indices
from .balance import LOSS_RESOLUTION, Balance, power_of
from .capacity import Capacity
from .islands import Branches, Islands
from .levels import Levels
from .outages import Outages


class Control:
    def __init__(self, outages: Outages, balance: Balance, levels: Levels) -> None:
        self._outages, self._balance, self._levels = outages, balance, levels
        generators = outages.grid.generators
        self._sizes = np.array([max(power_of(each), 0) for each in generators])
        table = Capacity([g for g, mw in zip(generators, self._sizes * outages.running, strict=True) if mw]).table
        self.is_exact = table.is_exact
        branches = Branches(outages.grid)
        is_unlimited = np.isinf(branches.rating[outages.closed]).all() and not outages.of_network.any()
        self.is_whole = is_unlimited and Islands(branches, outages.closed, balance).count == 1
        """The network can add nothing."""
        members = balance.block_class[:, None] == np.arange(balance.classes)
        at_or_above = balance.block_class[:, None] >= np.arange(balance.classes + 1)
        fixed, following = balance.demand()[:, 0] @ at_or_above
        negative_loads = balance.supply(np.zeros((1, len(generators))))[:, 0].sum(axis=1) @ [1, levels.mean]
        self._needed = (fixed - negative_loads)[:, None] + following[:, None] * levels.values  # [class, level]
        self._needed_from = np.cumsum((self._needed * levels.shares)[:, ::-1], axis=1)[:, ::-1]
        self._needed_from = np.column_stack([self._needed_from, np.zeros(len(fixed))])
        # From classes to rows. A load point loses load with its lowest class.
        demand = balance.demand_at(levels.mean)
        self._shares = balance.rows((members * demand[:, None] / np.maximum(demand @ members, 1e-300)).T)
        self._lowest = np.append(0, balance.by_point(balance.block_class.astype(float), np.minimum)).astype(np.intp)
        self.expectation = self._in_rows(np.tensordot(table.probabilities, self._by_class(table.values), 1)[None])[0]

    def losses(self, states: Indices, rows: int) -> Floats:
        """As `Outcomes.losses`."""
        capacity = (self._outages.running - self._outages.shares_lost(states)) @ self._sizes
        return self._in_rows(self._by_class(capacity), rows)

    def _by_class(self, capacity: Floats) -> Floats:
        losses = np.zeros((len(capacity), 4, len(self._needed)))
        for rank, needed in enumerate(self._needed):
            first = np.searchsorted(needed, capacity + LOSS_RESOLUTION, side="right")
            share, at_peak = self._levels.share_from[first], first < len(needed)
            power = self._needed_from[rank, first] - share * capacity
            losses[:, :, rank] = np.column_stack([share, power, at_peak, at_peak * (needed[-1] - capacity)])
        losses[:, 1::2, :-1] -= losses[:, 1::2, 1:].copy()
        return losses[:, :, :-1]

    def _in_rows(self, by_class: Floats, rows: int | None = None) -> Floats:
        losses = by_class @ self._shares[:, :rows]
        losses[:, ::2] = by_class[:, ::2][:, :, self._lowest[:rows]]
        return losses
