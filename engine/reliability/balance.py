"""What can be supplied at each bus and what is asked for there, in MW.

Demand is held by *block*: the loads of one priority at one bus. Supply and demand are both linear in the load level,
and are held as a pair: the fixed part, and the part that the level multiplies.

A negative load is a source that can be turned down. A generator with a negative `p`, and under DC a shunt's
conductance, is demand that is served before all other.
"""

from collections.abc import Set

import numpy as np

from ..arrays import Floats, Indices
from ..model.elements import Generator, Load
from ..model.grid import Grid, InputKey
from ..network.network import summing_matrix
from ..uncertainty.distributions import Distribution, mean_of
from ..uncertainty.inputs import RandomInputs

LOSS_RESOLUTION = 1e-6  # MW


def power_of(element: Load | Generator) -> float:
    """A load's mean demand, or a generator's mean capacity."""
    if isinstance(element, Load):
        return mean_of(element.p) * mean_of(element.scale)
    return element.capacity * (mean_of(element.scale) if element.size is None else 1.0)


def random_parts(element: Load | Generator) -> list[str]:
    """The attributes that make its demand or its capacity random."""
    if isinstance(element, Generator) and element.size is not None:
        return []
    values = {"p": element.p, "scale": element.scale}
    return [name for name, value in values.items() if isinstance(value, Distribution) and value.varies]


def shed_by_priority(demand: Floats, shortfall: Floats) -> Floats:
    """The share of each class's demand that a shortfall takes. Classes are the last axis, the lowest first."""
    below = np.cumsum(demand, axis=-1) - demand
    return np.asarray(np.clip((shortfall[..., None] - below) / np.where(demand > 0, demand, 1.0), 0.0, 1.0))


class Balance:
    def __init__(self, grid: Grid, followers: Set[InputKey], with_shunts: bool) -> None:
        self.grid = grid
        self.bus_row = {bus.name: row for row, bus in enumerate(grid.buses)}
        injectors: list[Load | Generator] = [*grid.generators, *grid.loads]
        shunts = [shunt for shunt in grid.shunts if with_shunts and shunt.in_service and shunt.p]
        elements = [*injectors, *shunts]
        generators = len(grid.generators)
        self._bus = np.array([self.bus_row[element.bus] for element in elements], dtype=np.intp)
        self._is_generator = np.arange(len(elements)) < generators
        # Positive for supply. A load at a bus that is switched off is still demand.
        sign = np.where(self._is_generator, 1.0, -1.0) * [element.in_service for element in elements]
        self._sign, self._mean = sign, sign * [*map(power_of, injectors), *(shunt.p for shunt in shunts)]
        self._follows = np.zeros(len(elements), dtype=bool)
        self._random: dict[int, Load | Generator] = {}
        for row, element in enumerate(injectors):
            has_size = isinstance(element, Generator) and element.size is not None
            self._follows[row] = InputKey(element.family, element.name, "p") in followers and not has_size
            if element.in_service and random_parts(element):
                self._random[row] = element
        is_random = np.isin(np.arange(len(elements)), list(self._random))
        self.random_keys = [InputKey(e.family, e.name, part) for e in self._random.values() for part in random_parts(e)]
        self._inputs = RandomInputs(grid, never_failing={each.name for each in grid.generators})
        self.variates = self._inputs.variates if self.random_keys else []
        self.varying = {each.name for row, each in enumerate(grid.generators) if is_random[row] or self._follows[row]}

        self._takers = np.flatnonzero((self._mean < 0) | (is_random & ~self._is_generator))
        priority = [getattr(elements[row], "priority", np.inf) for row in self._takers]
        pairs = np.column_stack([self._bus[self._takers], priority])
        blocks, block_of = np.unique(pairs, axis=0, return_inverse=True)
        self.block_bus: Indices = blocks[:, 0].astype(np.intp)
        self.block_class: Indices = np.unique(blocks[:, 1], return_inverse=True)[1]
        self.classes = int(self.block_class.max(initial=0)) + 1
        self.load_points, self._first_block = np.unique(self.block_bus, return_index=True)
        self._to_block = summing_matrix(block_of.ravel(), len(blocks))
        self._to_bus = summing_matrix(self._bus, len(grid.buses))
        self._bus_on = np.array([bus.in_service for bus in grid.buses], dtype=bool)[self._bus]
        self.has_source = self._to_bus @ (((self._mean > 0) | (is_random & self._is_generator)) & self._bus_on) > 0

    def powers(self, normals: Floats) -> Floats:
        """`[sample, element]`: the power of each at these values of the `variates`, which are overwritten."""
        drawn = dict(zip(self._inputs.distributions, self._inputs.from_normals(normals), strict=True))
        powers = np.tile(self._mean, (normals.shape[1], 1))
        for row, element in self._random.items():
            p, scale = (
                drawn.get(InputKey(element.family, element.name, name), mean_of(getattr(element, name) or 0.0))
                for name in ("p", "scale")
            )
            powers[:, row] = self._sign[row] * p * scale
        return powers

    def supply(self, shares: Floats, powers: Floats | None = None) -> Floats:
        """`[2, state, bus]`, given the share `[state, generator]` of each generator that works."""
        each = np.maximum(self._mean if powers is None else powers, 0) * self._bus_on * np.ones((len(shares), 1))
        each[:, self._is_generator] *= shares
        return np.array([(self._to_bus @ (each * part).T).T for part in (~self._follows, self._follows)])

    def demand(self, powers: Floats | None = None) -> Floats:
        """`[2, state, block]`; without `powers`, for one state at the means."""
        each = np.maximum(-(self._mean[None] if powers is None else powers)[:, self._takers], 0)
        follows = self._follows[self._takers]
        return np.array([(self._to_block @ (each * part).T).T for part in (~follows, follows)])

    def by_point(self, by_block: Floats, combine: np.ufunc = np.add) -> Floats:
        return np.asarray(combine.reduceat(by_block, self._first_block, axis=-1))

    def rows(self, by_block: Floats) -> Floats:
        """The sums for the system and for each load point."""
        return np.concatenate([by_block.sum(axis=-1, keepdims=True), self.by_point(by_block)], axis=-1)

    def demand_at(self, level: float) -> Floats:
        """The mean demand of each block."""
        fixed, following = self.demand()[:, 0]
        return np.asarray(fixed + level * following)
