"""States judged by DC flows, with generation free to move.

No dispatch can shed less than each island's shortfall, its demand less its supply. That bound is tried first, for many
states at once, with every source of an island at one share of what it has. Only a state in which this overloads a
branch needs the linear program.
"""

from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Indices
from ..parallel.pieces import Heartbeat
from .balance import LOSS_RESOLUTION, Balance, shed_by_priority
from .islands import Branches, Islands
from .level_search import over_levels
from .levels import Levels
from .outages import Outages
from .outcomes import CAUSES, GENERATION, ISOLATION, OVERLOAD, Outcomes, joined, no_loss
from .shedding import Shedding


class Redispatch:
    causes = OVERLOAD + 1

    def __init__(self, outages: Outages, balance: Balance, levels: Levels, by_bus: bool) -> None:
        self._outages, self._balance, self._levels, self._by_bus = outages, balance, levels, by_bus
        self._branches = branches = Branches(outages.grid)
        self.rows = 1 + by_bus * len(balance.load_points)
        self._islands = lru_cache(max(200_000 // branches.buses, 4) if branches.buses < 50 else 200)(
            lambda closed: Islands(branches, np.frombuffer(closed, dtype=bool), balance)
        )

    @cached_property
    def _shedding(self) -> Shedding:
        return Shedding(self._branches, self._balance, self._by_bus)

    def restart(self) -> None:
        vars(self).pop("_shedding", None)

    def warnings(self) -> list[str]:
        if "_shedding" not in vars(self) or not self._shedding.has_blacked_out:
            return []
        return ["in some states a phase shifter overloads a loop whatever is shed: that island counts as blacked out"]

    def outcomes(self, states: Indices, powers: Floats | None, heartbeat: Heartbeat) -> Outcomes:
        _, first, network_of = np.unique(self._outages.network_keys(states), return_index=True, return_inverse=True)
        networks = [self._outages.network_in(state) for state in states[first]]
        running = np.array([running for _, running in networks])[network_of]
        supply = self._balance.supply(np.maximum(running - self._outages.shares_lost(states), 0), powers)
        demand = np.broadcast_to(self._balance.demand(powers), (2, len(states), len(self._balance.block_bus)))
        order = np.argsort(network_of, kind="stable")
        parts = []
        for (closed, _), alike in zip(networks, np.split(order, np.cumsum(np.bincount(network_of))[:-1]), strict=True):
            heartbeat()
            parts.append(
                self._in_network(self._islands(closed.tobytes()), supply[:, alike], demand[:, alike], heartbeat)
            )
        return joined(parts, self._levels.count).take(np.argsort(order))

    def _in_network(self, islands: Islands, supply: Floats, demand: Floats, heartbeat: Heartbeat) -> Outcomes:
        def curtailed(states: Indices, levels: Floats) -> Floats:
            have, want = (each[0, states] + levels[:, None] * each[1, states] for each in (supply, demand))
            return self._curtailed(islands, have, want, heartbeat)

        mean, peak, edges = over_levels(curtailed, supply.shape[1], self.rows, self._levels)
        if not mean[:, 0].any():
            return no_loss(len(mean), self.rows, self._levels.count)
        power, at_peak = mean[:, : self.rows], peak[:, : self.rows]
        losses = np.stack([self._levels.share_of(edges), power, at_peak > 0, at_peak], axis=1)
        return Outcomes(losses, self._causes(islands, power, mean[:, self.rows :]), edges)

    def _curtailed(self, islands: Islands, supply: Floats, demand: Floats, heartbeat: Heartbeat) -> Floats:
        """MW lost in each row, and then the shortfall of each island."""
        balance = self._balance
        available, by_class = islands.sum_buses(supply), islands.sum_classes(demand)
        wanted = by_class.sum(axis=2)
        shortfall = np.maximum(wanted - available, 0)
        shed = demand * shed_by_priority(by_class, shortfall)[:, islands.of_block, balance.block_class]
        injections = supply * ((wanted - shortfall) / np.where(available > 0, available, 1.0))[:, islands.of_bus]
        injections[:, balance.load_points] -= balance.by_point(demand - shed)
        for state in np.flatnonzero(islands.overloaded(injections)).tolist():
            heartbeat()
            shed[state] = self._shedding.shed(islands, supply[state], demand[state])
        lost = balance.rows(shed) if self._by_bus else shed.sum(axis=1, keepdims=True)
        columns = np.concatenate([lost, shortfall], axis=1)
        return np.where(columns > LOSS_RESOLUTION, columns, 0.0)

    def _causes(self, islands: Islands, power: Floats, shortfall: Floats) -> Floats:
        """An island's shortfall is due to isolation if it has no source at all. The rest is due to overload."""
        causes = np.zeros((len(power), len(CAUSES), self.rows))
        whole, short = power[:, :1], shortfall.sum(axis=1, keepdims=True)
        cut_off = shortfall[:, ~islands.has_source].sum(axis=1, keepdims=True)
        if self._by_bus:
            points = self._balance.load_points
            by_bus = np.zeros((len(power), self._branches.buses))
            by_bus[:, points] = power[:, 1:]
            island = islands.of_bus[points]
            whole = np.hstack([whole, islands.sum_buses(by_bus)[:, island]])
            short = np.hstack([short, shortfall[:, island]])
            cut_off = np.hstack([cut_off, (shortfall * ~islands.has_source)[:, island]])
        causes[:, ISOLATION], causes[:, GENERATION], causes[:, OVERLOAD] = cut_off, short - cut_off, whole - short
        causes[causes <= 1e-9 * whole[:, None]] = 0.0
        total = causes.sum(axis=1, keepdims=True)
        return np.asarray(causes / np.where(total > 0, total, 1.0))
