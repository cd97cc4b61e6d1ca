"""What all reducers share."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..questions.estimate import BATCHES, Z_95, Estimate, Result, sampled
from ..questions.expressions import Statistic

_T_95 = 2.039513446396408  # Student's, for the 31 degrees of freedom of the batches


class Reducer(ABC):
    """Takes chunks of samples and keeps a summary whose size does not follow their number.

    What `begin` sets is shared with every `blank`, and so is replaced rather than changed in place. What `clear` sets
    is each one's own.
    """

    uses_replicates = True  # if it does not, its errors are those of independent samples, whatever the sampling

    def __init__(self, resolution: float) -> None:
        self.resolution = resolution  # differences below it are the solver's noise
        self.is_replicated = False  # only the batches are independent, not the samples within one
        self.by_batch = np.zeros(BATCHES)  # the samples counted
        self.position = 0  # the number of the first sample of the chunk in hand
        self._shared: tuple[str, ...] = ()  # the attributes that `begin` left
        self._is_part = False
        self._held: list[tuple[list[Any], Flags, int]] = []  # by a part that was made before there was a pilot

    @property
    def count(self) -> int:
        return int(self.by_batch.sum())

    def add(self, operands: list[Any], counted: Flags, position: int = 0) -> None:
        """Take in values `[row, sample]`, for a multiple of `BATCHES` samples, of which only the counted matter."""
        if not counted.any():
            return
        if not self._shared:
            pilot = [operand[:, counted] for operand in operands]
            if self._is_part:
                self._held.append((pilot, counted, position))
                return
            self.begin(pilot)
            self._shared = tuple(vars(self))
        if not self.count:
            self.clear()
        self.position = position
        self.by_batch += batch_sums(counted[None])[0]
        self.absorb(operands, counted)

    def blank(self) -> Self:
        """A reducer for a later run of samples, to be merged into this one."""
        part = copy(self)
        if self._shared:
            part.__dict__ = {name: vars(self)[name] for name in self._shared}
        part.by_batch, part._is_part, part._held = np.zeros(BATCHES), True, []
        return part

    def merge(self, part: Self) -> None:
        for values, counted, position in part._held:
            self.add([each[:, np.cumsum(counted) - 1] for each in values], counted, position)
        if part.count:
            self.by_batch += part.by_batch
            self.combine(part)

    @abstractmethod
    def begin(self, pilot: list[Any]) -> None:
        """Set up from a look at the first samples, which `absorb` then gets too."""

    @abstractmethod
    def clear(self) -> None:
        """Make the empty sums."""

    @abstractmethod
    def absorb(self, operands: list[Any], counted: Flags) -> None: ...

    @abstractmethod
    def combine(self, part: Self) -> None:
        """Add the sums of a part, whose samples follow this one's and are already in `count`."""

    @abstractmethod
    def result(self, statistic: Statistic) -> Result: ...

    def estimate(self, value: Floats, stderr: Floats, pull: Floats, grain: Any) -> Estimate:
        """From the error that independent samples would have, and each batch's part `[row, batch]` in the value's.

        The error of replicates is their spread, widened so that 1.96 of it make Student's interval. They can all agree
        by chance where a quantity moves in steps, so it is kept above the `grain`: what one sample can change.
        """
        if self.is_replicated and self.count >= 2 * BATCHES:
            spread = np.linalg.norm(pull, axis=1) * np.sqrt(BATCHES / (BATCHES - 1)) * _T_95 / Z_95
            stderr = np.where(stderr > 0, np.maximum(spread, 1.5 * grain), stderr)
        return sampled(value, stderr, pull)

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
