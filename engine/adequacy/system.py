"""A grid as a table of supply and a demand that is independent of it.

At the level l of a profile, load is lost if l A + B > C, with A the load that follows the profile, B the steady load
and C the available capacity. Whatever is independent of A joins the table of supply, C - B. Correlated inputs are
summed in closed form if they are normal loads or move as one. Any others are sampled, by scrambled Sobol points in
independent batches, and each sample is set against the exact table of the rest.
"""

from collections.abc import Sequence, Set
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Floats
from ..errors import ModelError, Problem, listing
from ..model.grid import Grid, InputKey
from ..questions.estimate import BATCHES
from ..uncertainty.distributions import Normal
from .capacity import MOST_LINKED_CAUSES, clusters, generator_table, generators_of, with_common_causes
from .demand import Demand, Normals, Points, Slopes
from .powers import Group, Power, Role, comonotone_table, independent_table, linked, power_of
from .table import Table, certain, total
from .timeline import Levels

_MOST_POINTS = 2**22
_MOST_NORMAL_TERMS = 30_000_000
_STEPS_OF_A_SLOPE = 2000
_LEVELS_PER_SAMPLE = 32


class Model:
    """Sorts a grid's loads and generators by how they can be summed. It computes no table."""

    def __init__(self, grid: Grid, followers: Set[InputKey] | None) -> None:
        self.generators = {each.name: each for each in sorted(grid.generators, key=lambda g: g.name) if each.in_service}
        self.causes = [
            cause
            for cause in grid.common_causes
            if generators_of(cause) & self.generators.keys() and (cause.outage_rate or cause.failure_rate)
        ]
        loads = [
            power_of(load, "following" if followers is None or ("load", load.name, "p") in followers else "steady")
            for load in sorted(grid.loads, key=lambda load: load.name)
            if load.in_service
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


class System:
    """The tables of a model at one resolution, perhaps without one generator."""

    def __init__(self, model: Model, resolution: float, samples: int, seed: int, without: str | None = None) -> None:
        self.model, self.resolution, self.without = model, resolution, without
        self._per_batch, self._seed = samples // BATCHES, seed

    @cached_property
    def capacity(self) -> Table:
        """It leaves out the generators that are sampled."""
        parts = self._random_parts("capacity")
        for names, causes in self.model.clusters:
            generators = (self.model.generators[name] for name in names if name != self.without)
            tables = {each.name: generator_table(each, self.resolution) for each in generators}
            parts += [with_common_causes(tables, causes, self.resolution)] if causes else tables.values()
        return total(parts, self.resolution)

    def _kept(self, powers: Sequence[Power]) -> list[Power]:
        return [power for power in powers if (power.role, power.name) != ("capacity", self.without)]

    def _random_parts(self, role: Role) -> list[Table]:
        parts = [independent_table(power, self.resolution) for power in self.model.lone_loads if power.role == role]
        for powers, signs in self.model.comonotone:
            if powers[0].role == role and (kept := self._kept(powers)):
                parts.append(comonotone_table(kept, signs, self.resolution))
        return parts

    def _load(self, role: Role, with_normal: bool) -> Table:
        parts = self._random_parts(role) + [
            certain(load.factor) for load in self.model.fixed_loads if load.role == role
        ]
        side = int(role == "steady")
        parts.append(certain(self.model.normal_means[side]))
        if with_normal and (variance := self.model.normal_covariance[side, side]) > 0:
            spread = Power("", role, 1.0, {InputKey("load", "", "p"): Normal(0.0, float(variance) ** 0.5)})
            parts.append(independent_table(spread, self.resolution))
        return total(parts, self.resolution)

    def _supply(self, with_normal: bool) -> Table:
        return total([self.capacity, self._load("steady", with_normal).times(-1)], self.resolution)

    def balance(self, levels: Levels) -> "Balance":
        model, is_rounded = self.model, False
        if levels.half_ranges is not None:
            following = self._load("following", with_normal=True)
            if not model.sampled and len(following.values) <= 64 and not model.normal_covariance[0, 0]:
                slopes = Slopes(
                    np.outer(following.values, levels.values).ravel(),
                    np.outer(np.abs(following.values), levels.half_ranges).ravel(),
                    np.outer(following.probabilities, levels.weights).ravel(),
                )
                return Balance(self._supply(with_normal=True), [slopes], following.is_exact)
            levels, is_rounded = levels.subdivided(int(_STEPS_OF_A_SLOPE * self.resolution)), True
        if model.sampled:
            return Balance(self._supply(with_normal=False), self._sampled(model.sampled, levels), not is_rounded)
        if (normal := self._normal_balance(levels, not is_rounded)) is not None:
            return normal
        following = self._load("following", with_normal=True)
        if len(following.values) * len(levels.values) > _MOST_POINTS or not following.is_exact:
            following = following.coarsened(int(_MOST_POINTS * self.resolution) // len(levels.values))
        weights = following.probabilities * (np.sign(following.values) if levels.are_turns else 1)
        points = Points(np.outer(levels.values, following.values), np.outer(levels.weights, weights))
        return Balance(self._supply(with_normal=True), [points], following.is_exact and not is_rounded)

    def _normal_balance(self, levels: Levels, is_exact: bool) -> "Balance | None":
        """In closed form, if the load is normal and that is affordable."""
        (following, shared), (_, steady) = self.model.normal_covariance
        if not (following or steady) or not self.model.following_is_normal:
            return None
        supply, mean = self._supply(with_normal=False), float(self._load("following", with_normal=False).values[0])
        may_turn_sign = levels.are_turns and mean**2 < 25 * following
        if not shared and (may_turn_sign or len(supply.values) * len(levels.values) > _MOST_NORMAL_TERMS):
            return None
        variances = following * levels.values**2 + 2 * shared * levels.values + steady
        weights = levels.weights * (np.sign(mean) if levels.are_turns else 1)
        normals = Normals(mean * levels.values, np.sqrt(np.maximum(variances, 0)), weights)
        return Balance(supply, [normals], is_exact and not may_turn_sign)

    def _sampled(self, group: Group, levels: Levels) -> list[Demand]:
        from scipy.stats import qmc  # late: it is slow to import

        # Each sample meets every n-th level from a random start, which covers a long profile without bias.
        stride = -(-len(levels.values) // _LEVELS_PER_SAMPLE)
        values, weights = (
            np.pad(each, (0, -len(each) % stride)).reshape(-1, stride).T for each in (levels.values, levels.weights)
        )
        fixed = float(self._load("following", with_normal=False).values[0])
        demands: list[Demand] = []
        for batch in range(BATCHES):
            sobol = qmc.Sobol(len(group.inputs) + 1, bits=52, seed=np.random.default_rng([self._seed, batch]))
            uniforms = np.clip(sobol.random(self._per_batch).T, 1e-16, 1 - 1e-16)
            normals = group.correlated(special.ndtri(uniforms[:-1]))
            following, rest = np.full(self._per_batch, fixed), np.zeros(self._per_batch)
            for power in self._kept(group.powers):
                side = following if power.role == "following" else rest
                side += (-1 if power.role == "capacity" else 1) * power.given(normals)
            start = (uniforms[-1] * stride).astype(np.intp)
            scale = (np.sign(following)[:, None] if levels.are_turns else 1) * stride / self._per_batch
            demands.append(Points(following[:, None] * values[start] + rest[:, None], scale * weights[start]))
        return demands


class Balance:
    """Supply against demand. Each answer has one value, or one for each batch of samples."""

    def __init__(self, supply: Table, demands: Sequence[Demand], is_exact: bool) -> None:
        self.supply, self.demands = supply, demands
        self.is_exact = is_exact and supply.is_exact

    def probability(self, extra_load: float = 0.0) -> Floats:
        capacities = self.supply.values - extra_load
        return np.array([demand.exceeds(capacities) @ self.supply.probabilities for demand in self.demands])

    def shortfall(self) -> Floats:
        return np.array([demand.shortfall(self.supply.values) @ self.supply.probabilities for demand in self.demands])

    def failure_frequency(self) -> Floats:
        """How many times an hour a failure begins a loss."""
        increments, frequencies = self.supply.increments, []
        for demand in self.demands:
            exceeds = demand.exceeds(self.supply.values)
            # The increments sum to zero, so either side of the load serves; the rarer one keeps its digits.
            is_likely = exceeds @ self.supply.probabilities > 0.5
            frequencies.append((exceeds - exceeds[0] if is_likely else exceeds) @ increments)
        return np.maximum(frequencies, 0.0)
