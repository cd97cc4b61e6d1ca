"""The islands of one state of the network, and its DC flows.

A closed branch carries f = b (angle_from - angle_to - shift), with b = 1 / (x tap). Angles and shifts are in radians
times the base power, so that flows are in MW. Injections sum to zero in each island, so tying one bus of each to ground
makes the susceptance matrix regular and changes no flow.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Indices
from ..errors import StudyError
from ..model.grid import Grid
from ..solvers.equations import factorise
from .balance import Balance

_LARGEST_DENSE = 120  # buses


class Branches:
    def __init__(self, grid: Grid) -> None:
        row = {bus.name: k for k, bus in enumerate(grid.buses)}
        self.buses = len(row)
        self.from_bus = np.array([row[branch.from_bus] for branch in grid.branches], dtype=np.intp)
        self.to_bus = np.array([row[branch.to_bus] for branch in grid.branches], dtype=np.intp)
        self.susceptance = np.array([1 / (branch.x * branch.tap) if branch.x else 0.0 for branch in grid.branches])
        self.shift = grid.base * np.radians([branch.shift for branch in grid.branches])
        self.rating = np.array([branch.rating or np.inf for branch in grid.branches])


class Islands:
    def __init__(self, branches: Branches, closed: Flags, balance: Balance) -> None:
        self.closed, self._branches, self._balance = closed, branches, balance
        self._ends = branches.from_bus[closed], branches.to_bus[closed]
        self._first_buses, self.of_bus = np.unique(_components(*self._ends, branches.buses), return_inverse=True)
        self.count = len(self._first_buses)
        self.of_block = self.of_bus[balance.block_bus]
        self.has_source = np.bincount(self.of_bus, balance.has_source) > 0

    def sum_buses(self, by_bus: Floats) -> Floats:
        return _sums(by_bus, self.of_bus, self.count)

    def sum_classes(self, by_block: Floats) -> Floats:
        """`[state, island, class]`."""
        classes = self._balance.classes
        cell = self.of_block * classes + self._balance.block_class
        return _sums(by_block, cell, self.count * classes).reshape(-1, self.count, classes)

    def overloaded(self, injections: Floats) -> Flags:
        """Whether any branch is beyond its rating, for each row of injections `[state, bus]`."""
        branches, (near, far) = self._branches, self._ends
        b, shift, rating = (each[self.closed] for each in (branches.susceptance, branches.shift, branches.rating))
        if np.isinf(rating).all():
            return np.zeros(len(injections), dtype=bool)
        shifted = np.bincount(near, b * shift, branches.buses) - np.bincount(far, b * shift, branches.buses)
        angles = self._solve((injections + shifted).T).T
        return np.asarray((np.abs(b * (angles[:, near] - angles[:, far] - shift)) > rating + 1e-9).any(axis=1))

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        (near, far), size = self._ends, self._branches.buses
        b, grounded = self._branches.susceptance[self.closed], self._first_buses
        values = np.concatenate([b, b, -b, -b, np.ones(self.count)])
        rows, columns = (
            np.concatenate([near, far, near, far, grounded]),
            np.concatenate([near, far, far, near, grounded]),
        )
        if size > _LARGEST_DENSE:
            if (factors := factorise(sparse.coo_array((values, (rows, columns)), shape=(size, size)))) is not None:
                return factors.solve  # type: ignore[no-any-return]
        else:
            matrix = np.bincount(rows * size + columns, values, size * size).reshape(size, size)
            if np.linalg.slogdet(matrix)[0]:
                return np.linalg.inv(matrix).__matmul__
        raise StudyError("the DC equations of a state have no solution", "look for reactances that cancel each other")


def _components(near: Indices, far: Indices, buses: int) -> Indices:
    """The lowest bus that each is connected to. scipy's search takes longer to check its input than this to finish."""
    root = np.arange(buses)
    while (apart := root[near] != root[far]).any():
        one, other = root[near[apart]], root[far[apart]]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(root, above := root[root]):
            root = above
    return root


def _sums(values: Floats, cell: Indices, cells: int) -> Floats:
    """Add column k of `values` into column `cell[k]`."""
    if cells == 1:
        return np.asarray(values.sum(axis=1, keepdims=True))
    flat = np.arange(len(values))[:, None] * cells + cell
    return np.bincount(flat.ravel(), values.ravel(), len(values) * cells).reshape(-1, cells).astype(float)
