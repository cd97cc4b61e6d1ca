"""A grid's loads and generators, sorted by how they can be summed."""

from collections.abc import Sequence, Set

import numpy as np

from ..errors import ModelError, Problem, listing
from ..model.grid import Grid, InputKey
from .capacity import MOST_LINKED_CAUSES, clusters, generators_of
from .powers import Group, Power, linked, power_of


class Model:
    """It computes no table, so checking a script stays quick."""

    def __init__(self, grid: Grid, followers: Set[InputKey] | None) -> None:
        live = {bus.name for bus in grid.buses if bus.in_service}
        by_name = sorted(grid.generators, key=lambda each: each.name)
        self.generators = {each.name: each for each in by_name if each.in_service and each.bus in live}
        self.causes = [
            cause
            for cause in grid.common_causes
            if generators_of(cause) & self.generators.keys() and (cause.outage_rate or cause.failure_rate)
        ]
        loads = [
            power_of(load, "following" if followers is None or ("load", load.name, "p") in followers else "steady")
            for load in sorted(grid.loads, key=lambda load: load.name)
            if load.in_service and load.bus in live
        ]
        self.fixed_loads = [load for load in loads if not load.inputs]
        random_loads = [load for load in loads if load.inputs]
        self.has_random_load = bool(random_loads)
        self.lone_loads: list[Power] = []
        self.comonotone: list[tuple[Sequence[Power], dict[InputKey, float]]] = []
        self.sampled: Group | None = None
        self.normal_means, self.normal_covariance = np.zeros(2), np.zeros((2, 2))
        self.correlated_generators: set[str] = set()
        self._sort(random_loads, grid)
        self.clusters = clusters(
            [name for name in self.generators if name not in self.correlated_generators], self.causes
        )
        self._check_causes()

    def _sort(self, random_loads: list[Power], grid: Grid) -> None:
        statements = [each for each in grid.correlations if each.rho != 0]
        named = {key.name for each in statements for key in each.inputs if key.family == "generator"}
        powers = random_loads + [
            power_of(each, "capacity", True) for name, each in self.generators.items() if name in named
        ]
        row_of = {key: row for row, power in enumerate(powers) for key in power.inputs}
        chains = [[row_of[key] for key in each.inputs if key in row_of] for each in statements]
        tied = {row for chain in chains if len(chain) > 1 for row in chain}
        normal: list[Power] = []
        needs_samples = False
        for rows in linked(len(powers), chains):
            members = [powers[row] for row in rows]
            if all(power.is_normal_load for power in members):
                normal += members
            elif rows[0] not in tied:
                self.lone_loads += [power for power in members if power.role != "capacity"]
            else:
                self.correlated_generators |= {power.name for power in members if power.role == "capacity"}
                signs = Group(members, grid.correlations).signs() if len({each.role for each in members}) == 1 else None
                self.comonotone += [(members, signs)] if signs else []
                needs_samples |= signs is None
        if normal:
            self.normal_means, self.normal_covariance = Group(normal, grid.correlations).normal_moments()
        if needs_samples or (self.normal_covariance[0, 1] != 0 and not self.following_is_normal):
            generators = [
                each for each in powers if each.role == "capacity" and each.name in self.correlated_generators
            ]
            self.sampled = Group(random_loads + generators, grid.correlations)
            self.lone_loads, self.comonotone = [], []
            self.normal_means, self.normal_covariance = np.zeros(2), np.zeros((2, 2))

    @property
    def following_is_normal(self) -> bool:
        others = (*self.lone_loads, *(powers[0] for powers, _ in self.comonotone))
        return all(power.role != "following" for power in others)

    def _check_causes(self) -> None:
        for cause in self.causes:
            if both := sorted(generators_of(cause) & self.correlated_generators):
                message = f"`adequacy` cannot join the outage `{cause.name}` to a correlated output, as {both[0]} has"
                raise ModelError(Problem(message, "drop it from one of the two", ("generator", both[0])))
        for _, causes in self.clusters:
            if len(causes) > MOST_LINKED_CAUSES:
                names = listing([cause.name for cause in causes])
                message = f"the outages {names} overlap, and `adequacy` takes at most {MOST_LINKED_CAUSES} that do"
                raise ModelError(Problem(message, "fold the outages of a single generator into its own `FOR`"))
