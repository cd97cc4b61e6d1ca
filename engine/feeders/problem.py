"""A block of load flows, as solvers take it and give it back. Arrays are `[row, sample]`."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Complexes, Flags, Floats, Indices
from ..network.block import Block


@dataclass(frozen=True)
class Setting(Block):
    """Every array has a column for each sample. Controls change `q` of the machines, and `taps`, in place."""

    p: Floats  # the rated power of each port
    q: Floats
    emf: Floats  # the magnitude behind each phase of a source
    taps: Floats  # of each regulator that controls its own
    machine_q: Floats  # the output that each machine is asked for
    machine_v: Floats  # the voltage that it is asked for, if any
    running: Floats  # the share of its units that run
    number: Indices  # of each sample in its first block

    @property
    def samples(self) -> int:
        return int(self.emf.shape[1])


def at_share(setting: Setting, share: float, scheduled: Flags) -> Setting:
    """With a share of the powers of some ports."""
    factors = np.where(scheduled, share, 1.0)[:, None]
    return replace(setting, p=setting.p * factors, q=setting.q * factors)


@dataclass(frozen=True)
class Solution(Block):
    """What a sample with no solution holds is undefined."""

    voltage: Complexes  # of each node
    supply: Complexes  # the current out of each phase of a source
    solved: Flags
