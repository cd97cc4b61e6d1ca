"""Latin hypercube and Sobol samples. Each batch of an estimate is an independent replicate of the design.

Importing this module loads numba.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..kernels.normals import stream_keys
from ..kernels.strata import Words, hypercube, sequence
from ..questions.estimate import BATCHES
from ..uncertainty.variates import Variate
from .source import Draw

_BITS = 40  # of a point's number within its replicate


class LatinHypercube:
    """Each variate falls once in each of as many equally likely slices as its replicate has samples."""

    def __init__(self, variates: Sequence[Variate], seed: int, samples: int) -> None:
        self._streams, self._seed, self._samples = stream_keys(each.name for each in variates), seed, samples

    def draw(self, first: int, count: int) -> Draw:
        return Draw(special.ndtri(hypercube(self._streams, self._seed, self._samples, BATCHES, first, count)))


class GrowingHypercube:
    """For a study of unknown length. A replicate is a Latin hypercube whenever its length is 32, 64, 128..."""

    def __init__(self, variates: Sequence[Variate], seed: int) -> None:
        self._streams, self._seed = stream_keys(each.name for each in variates), seed
        self._directions: Words = np.zeros((0, _BITS), dtype=np.uint64)

    def draw(self, first: int, count: int) -> Draw:
        return Draw(special.ndtri(sequence(self._streams, self._seed, self._directions, BATCHES, first, count)))


class Sobol(GrowingHypercube):
    """With the direction numbers of Joe and Kuo. Variates beyond the last of those are stratified one by one."""

    def __init__(self, variates: Sequence[Variate], seed: int) -> None:
        from scipy.stats import qmc  # late: it is slow to load

        super().__init__(variates, seed)
        # scipy reaches a point only by stepping through all before it, so its table is used rather than its generator.
        table = qmc.Sobol(min(len(variates), qmc.Sobol.MAXDIM), scramble=False, bits=_BITS)._sv
        self._directions = np.ascontiguousarray(table << np.uint64(64 - _BITS))
