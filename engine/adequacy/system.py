"""A grid as a table of supply and a demand that is independent of it.

At the level l of a profile, load is lost if l A + B > C, with A the load that follows the profile, B the steady load
and C the available capacity. Whatever is independent of A joins the table of supply, C - B. Correlated inputs are
summed in closed form if they are normal loads or move as one. Any others are sampled, by scrambled Sobol points in
independent batches, and each sample is set against the exact table of the rest.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from ..model.grid import InputKey
from ..questions.estimate import BATCHES
from ..uncertainty.distributions import Normal
from .balance import Balance
from .capacity import generator_table, with_common_causes
from .demand import Demand, Normals, Points, Slopes
from .model import Model
from .powers import Group, Power, Role, comonotone_table, independent_table
from .table import Table, certain, total
from .timeline import Levels

_MOST_POINTS = 2**22
_USUAL_POINTS = 2**19
_FEWEST_VALUES = 2048  # of a load at each level, unless that passes the most points
_MOST_NORMAL_TERMS = 30_000_000
_STEPS_OF_A_SLOPE = 2000
_LEVELS_PER_SAMPLE = 32


class System:
    """The tables of a model at one resolution."""

    def __init__(self, model: Model, resolution: float, samples: int, seed: int) -> None:
        self.model, self.resolution = model, resolution
        self._samples, self._seed = samples, seed
        self._absent: str | None = None
        self._demands: dict[bytes, tuple[Points, bool]] = {}

    def without(self, generator: str) -> "System":
        """It meets the same demand, and the same samples."""
        other = System(self.model, self.resolution, self._samples, self._seed)
        other._absent, other._demands = generator, self._demands
        return other

    @cached_property
    def capacity(self) -> Table:
        """It leaves out the generators that are sampled."""
        parts = self._random_parts("capacity")
        for names, causes in self.model.clusters:
            generators = (self.model.generators[name] for name in names if name != self._absent)
            tables = {each.name: generator_table(each, self.resolution) for each in generators}
            parts += [with_common_causes(tables, causes, self.resolution)] if causes else tables.values()
        return total(parts, self.resolution)

    def _kept(self, powers: Sequence[Power]) -> list[Power]:
        return [power for power in powers if (power.role, power.name) != ("capacity", self._absent)]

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

    def balance(self, levels: Levels) -> Balance:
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
        key = levels.values.tobytes() + levels.weights.tobytes()
        if key not in self._demands:
            self._demands[key] = self._points(levels)
        points, is_exact = self._demands[key]
        return Balance(self._supply(with_normal=True), [points], is_exact and not is_rounded)

    def _points(self, levels: Levels) -> tuple[Points, bool]:
        """Each value of the following load at each level, and whether those are exact."""
        following, count = self._load("following", with_normal=True), len(levels.values)
        if len(following.values) * count > _MOST_POINTS or not following.is_exact:
            most = int(self.resolution * max(_USUAL_POINTS // count, min(_FEWEST_VALUES, _MOST_POINTS // count)))
            following = following.coarsened(most)
            if any(power.role == "following" and power.is_continuous for power in self.model.lone_loads):
                following = following.refined(most)
        weights = following.probabilities * (np.sign(following.values) if levels.are_turns else 1)
        return Points(np.outer(levels.values, following.values), np.outer(levels.weights, weights)), following.is_exact

    def _normal_balance(self, levels: Levels, is_exact: bool) -> Balance | None:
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
        per_batch = self._samples // BATCHES
        demands: list[Demand] = []
        for batch in range(BATCHES):
            sobol = qmc.Sobol(len(group.inputs) + 1, bits=52, seed=np.random.default_rng([self._seed, batch]))
            uniforms = np.clip(sobol.random(per_batch).T, 1e-16, 1 - 1e-16)
            normals = group.correlated(special.ndtri(uniforms[:-1]))
            following, rest = np.full(per_batch, fixed), np.zeros(per_batch)
            for power in self._kept(group.powers):
                side = following if power.role == "following" else rest
                side += (-1 if power.role == "capacity" else 1) * power.given(normals)
            start = (uniforms[-1] * stride).astype(np.intp)
            scale = (np.sign(following)[:, None] if levels.are_turns else 1) * stride / per_batch
            demands.append(Points(following[:, None] * values[start] + rest[:, None], scale * weights[start]))
        return demands
