"""States of the network judged by AC flows, with no remedy: the conditional-probability method.

In each island, let m be the highest load level that holds (see `ac_steps`). At a level j above m the network cuts each
load from d_j to d_m. What is left then meets the island's available capacity C, which has the distribution of its
capacity outage table and is independent of the network. So, given the state of the network,

    P(loss at level j) = 1 if the load is cut, and otherwise P(C < load)
    E(MW lost at j)    = d_j - d_m + E max(load left - C, 0)

A bus is not cut if its own generators have the headroom to carry what it would lose, for the flows are then the same.
It is cut like any other if the flow at the peak has no solution.
"""

from collections.abc import Set
from functools import lru_cache

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..model.grid import InputKey
from ..parallel.pieces import Heartbeat
from .ac_steps import Descent, IslandFlows
from .balance import LOSS_RESOLUTION, Balance, power_of
from .capacity import Capacity
from .islands import Branches, Islands
from .levels import Levels
from .outages import Outages
from .outcomes import CAUSES, GENERATION, ISOLATION, Outcomes, joined

_ROUNDED = "unit sizes are rounded in the capacity outage table, so the indices are approximate"


class NoRemedy:
    causes = len(CAUSES)

    def __init__(
        self, outages: Outages, balance: Balance, levels: Levels, followers: Set[InputKey], units_fail: bool
    ) -> None:
        self._outages, self._balance, self._levels, self._followers = outages, balance, levels, followers
        self._units_fail = units_fail
        self._branches = Branches(outages.grid)
        self.rows = 1 + len(balance.load_points)
        fixed, following = balance.demand()[:, 0]
        self._demand = fixed + levels.values[:, None] * following
        fixed, following = balance.supply(np.zeros((1, len(outages.running))))[:, 0]
        self._negative_loads = fixed + levels.values[:, None] * following
        self._descents: dict[bytes, tuple[Descent, set[str]]] = {}
        self._capacity = lru_cache(64)(self._capacity_of)
        self._doubts: set[str] = set()

    def restart(self) -> None:
        self._doubts = set()

    def warnings(self) -> list[str]:
        return sorted(self._doubts)

    def outcomes(self, states: Indices, powers: Floats | None, heartbeat: Heartbeat) -> Outcomes:
        return joined([self._outcome(state, heartbeat) for state in states], self._levels.count)

    def _outcome(self, state: Indices, heartbeat: Heartbeat) -> Outcomes:
        balance, levels = self._balance, self._levels
        closed, running = self._outages.network_in(state)
        islands = Islands(self._branches, closed, balance)
        power, chance = np.zeros((len(CAUSES), *self._demand.shape)), np.zeros(self._demand.shape)
        anywhere = np.zeros(levels.count)
        for island in np.unique(islands.of_block).tolist():
            heartbeat()
            buses, blocks = islands.of_bus == island, islands.of_block == island
            demand = self._demand * blocks
            flows = IslandFlows(self._outages.grid, self._followers, buses, closed, running)
            if flows.is_live:
                key = buses.tobytes() + (closed & buses[self._branches.from_bus]).tobytes() + running.tobytes()
                if key not in self._descents:
                    self._descents[key] = flows.descend(levels, heartbeat), set(flows.doubts)
                descent, doubts = self._descents[key]
                self._doubts |= {f"in some states, {doubt}" for doubt in doubts}
                cut, cause = self._cut(demand, descent), descent.peak.cause or GENERATION
            else:
                cut, cause = demand, GENERATION if islands.has_source[island] else ISOLATION
            power[cause] += cut
            here = (cut > LOSS_RESOLUTION).astype(float)
            if self._units_fail and flows.is_live:
                capacity = self._capacity(frozenset(each.name for each in flows.generators))
                if not capacity.table.is_exact:
                    self._doubts.add(_ROUNDED)
                short, lost = self._shortage(capacity, demand - cut, self._negative_loads[:, buses].sum(axis=1))
                here = np.maximum(here, short)
                power[GENERATION] += lost
            chance += here
            anywhere += (1 - anywhere) * here.max(axis=1)
        chances = np.column_stack([anywhere, balance.by_point(chance, np.maximum)])
        by_cause = balance.rows(power) * (chances > 0)
        lost, energy = by_cause.sum(axis=0), levels.shares @ by_cause
        losses = np.array([levels.shares @ chances, levels.shares @ lost, chances[-1], lost[-1]])
        causes = energy / np.where(losses[1] > 0, losses[1], 1.0)
        return Outcomes(losses[None], causes[None], levels.edges_of(chances == 1))

    def _cut(self, demand: Floats, descent: Descent) -> Floats:
        """MW `[level, block]` that the network cannot carry."""
        cut: Floats = np.maximum(demand - descent.share * demand[descent.level], 0)
        if descent.peak.headroom is None or descent.holding is None or descent.holding.headroom is None:
            return cut
        bus = self._balance.block_bus
        is_spared: Flags = np.bincount(bus, cut[-1])[bus] <= descent.holding.headroom[bus]
        # A limit was broken, so some load has to answer for it.
        return cut * ~is_spared if cut[-1, ~is_spared].sum() > LOSS_RESOLUTION else cut

    def _capacity_of(self, names: frozenset[str]) -> Capacity:
        return Capacity([each for each in self._outages.grid.generators if each.name in names and power_of(each) > 0])

    def _shortage(self, capacity: Capacity, demand: Floats, other_supply: Floats) -> tuple[Floats, Floats]:
        """The probability that the units fall short of each block, and the mean MW by which they do."""
        rank = self._balance.block_class
        by_class = demand @ (rank[:, None] == np.arange(self._balance.classes))
        # A class is served once all those above it are.
        needed = np.cumsum(by_class[:, ::-1], axis=1)[:, ::-1] - other_supply[:, None]
        lost = capacity.shortfall(needed) - capacity.shortfall(needed - by_class)
        share = demand / np.where(by_class > 0, by_class, 1.0)[:, rank]
        return capacity.below(needed)[:, rank] * (demand > LOSS_RESOLUTION), lost[:, rank] * share
