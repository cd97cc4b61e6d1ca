"""What all reducers share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..questions.estimate import BATCHES, Result
from ..questions.expressions import Statistic


class Reducer(ABC):
    """Takes chunks of samples and keeps a summary whose size does not follow their number."""

    def __init__(self, resolution: float) -> None:
        self.resolution = resolution  # differences below it are the solver's noise
        self.by_batch = np.zeros(BATCHES)  # the samples counted

    @property
    def count(self) -> int:
        return int(self.by_batch.sum())

    def add(self, operands: list[Any], counted: Flags) -> None:
        """Take in values `[row, sample]`, for a multiple of `BATCHES` samples, of which only the counted matter."""
        if counted.any():
            if not self.count:
                self.begin([operand[:, counted] for operand in operands])
            self.by_batch += batch_sums(counted[None])[0]
            self.absorb(operands, counted)

    @abstractmethod
    def begin(self, pilot: list[Any]) -> None:
        """Set up from a look at the first samples, which `absorb` then gets too."""

    @abstractmethod
    def absorb(self, operands: list[Any], counted: Flags) -> None: ...

    @abstractmethod
    def result(self, statistic: Statistic) -> Result: ...

    def varies(self, sd: Floats, centre: Floats) -> Flags:
        return sd > self.resolution + 1e-12 * np.abs(centre)


def batch_sums(values: Any) -> Floats:
    """Sum `[row, sample]` into `[row, batch]`."""
    by_round = values.reshape(len(values), -1, BATCHES)
    return np.asarray(by_round.sum(axis=1, dtype=np.uint16 if values.dtype == bool else float), dtype=float)


def centre_of(pilot: Any) -> Floats:
    """A typical value of each row. Sums about it lose no digits, and are exactly zero for a constant."""
    few = np.sort(pilot[:, :BATCHES].astype(float), axis=1)
    return np.ascontiguousarray(few[:, few.shape[1] // 2])
