"""The voltages that a solver found."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Indices, empty_block
from .block import Block


@dataclass(frozen=True)
class Solution(Block):
    """Voltages `[bus, sample]` in per unit and radians. The values of a sample that is not `solved` mean nothing."""

    vm: Floats
    va: Floats
    real: Floats
    imag: Floats
    balance: Floats  # [island, sample]: what the slack, or the sharing generators, add to their schedule
    solved: Flags  # [sample]
    tap: Floats | None = None  # [tap changer, sample], if taps regulate

    @staticmethod
    def polar(vm: Floats, va: Floats, balance: Floats, solved: Flags) -> "Solution":
        return Solution(vm, va, vm * np.cos(va), vm * np.sin(va), balance, solved)

    @staticmethod
    def empty(buses: int, islands: int, samples: int) -> "Solution":
        vm, va, real, imag = (empty_block(buses, samples) for _ in range(4))
        return Solution(vm, va, real, imag, np.empty((islands, samples)), np.zeros(samples, dtype=bool))

    def repeated(self, samples: int) -> "Solution":
        """A copy with `samples` columns, from one that has as many or just one."""
        arrays = (getattr(self, field.name) for field in fields(self))
        return Solution(*(_repeated(array, samples) for array in arrays))

    def with_islands(self, islands: int) -> "Solution":
        """The same, with room for the balances of at least this many islands."""
        spare = np.zeros((max(islands - len(self.balance), 0), self.balance.shape[1]))
        return replace(self, balance=np.concatenate([self.balance, spare]))

    def put(self, samples: Indices, other: "Solution") -> None:
        for field in fields(self):
            mine, theirs = getattr(self, field.name), getattr(other, field.name)
            if mine is not None and theirs is not None:
                mine[..., samples] = theirs


def _repeated(array: Any, samples: int) -> Any:
    return None if array is None else np.broadcast_to(array, (*array.shape[:-1], samples)).copy()
