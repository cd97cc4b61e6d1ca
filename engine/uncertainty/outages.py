"""The failures of branches, and the common causes that take several elements out together.

Each has a standard normal variate z, and happens where Phi(z) is below its probability.
They are independent of each other and of every other input.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..model.grid import Grid
from .variates import Variate


class Failures:
    def __init__(self, grid: Grid, of_branches: bool, never_failing: Flags) -> None:
        """`never_failing` marks the generators that no common cause takes out."""
        self._sizes = len(grid.branches), len(grid.generators)
        branch_row = {("branch", each.name): k for k, each in enumerate(grid.branches) if of_branches}
        generator_row = {("generator", each.name): k for k, each in enumerate(grid.generators) if not never_failing[k]}
        own = [each for each in grid.branches if of_branches and each.outage_rate]
        self._own_rows = np.array([branch_row["branch", each.name] for each in own], dtype=np.intp)

        def rows(members: Sequence[tuple[str, str]], row_of: dict[tuple[str, str], int]) -> list[int]:
            return [row_of[member] for member in members if member in row_of]

        reach = {
            each: (rows(each.members, branch_row), rows(each.members, generator_row)) for each in grid.common_causes
        }
        causes = [each for each in grid.common_causes if each.outage_rate and any(reach[each])]
        self._members = [reach[each] for each in causes]
        names = [f"branch\n{each.name}\nout" for each in own] + [f"outage\n{each.name}\nout" for each in causes]
        rates = [each.outage_rate for each in own] + [each.outage_rate for each in causes]
        self._thresholds = special.ndtri(np.array(rates)).reshape(-1, 1)
        self.variates = [Variate(name, (float(z),)) for name, z in zip(names, self._thresholds[:, 0], strict=True)]
        self.of_branches = bool(own) or any(branches for branches, _ in self._members)
        self.of_generators = any(generators for _, generators in self._members)

    def from_normals(self, normals: Floats) -> tuple[Flags, Flags]:
        """The branches, and the generators, that are out at these values `[variate, sample]`."""
        happens, count = normals < self._thresholds, normals.shape[1]
        branches, generators = (np.zeros((size, count), dtype=bool) for size in self._sizes)
        branches[self._own_rows] = happens[: len(self._own_rows)]
        for struck, (branch_rows, generator_rows) in zip(happens[len(self._own_rows) :], self._members, strict=True):
            branches[branch_rows] |= struck
            generators[generator_rows] |= struck
        return branches, generators
