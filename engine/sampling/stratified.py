"""Latin hypercube and Sobol samples. Each batch of an estimate is an independent replicate of the design.

Importing this module loads numba.
"""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import special

from ..errors import StudyError
from ..kernels.normals import stream_keys
from ..kernels.strata import Words, hypercube, sequence
from ..questions.estimate import BATCHES
from ..uncertainty.variates import Variate
from .source import Draw

_BITS = 40  # of a point's number within its replicate
_CHECKED_BITS = 6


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
        super().__init__(variates, seed)
        self._directions = np.ascontiguousarray(_direction_numbers(len(variates)) << np.uint64(64 - _BITS))


def _direction_numbers(dimensions: int) -> Words:
    """`[dimension, bit]`. scipy reaches a point only by stepping through all before it, so its table is used.

    That table is private, and is therefore checked against the points that scipy gives.
    """
    from scipy.stats import qmc  # late: it is slow to load

    generator = qmc.Sobol(min(dimensions, qmc.Sobol.MAXDIM), scramble=False, bits=_BITS)
    table = np.array(getattr(generator, "_sv", ()))
    if table.shape == (generator.d, _BITS) and table.dtype == np.uint64:
        # In Gray's order, point 2^(k + 1) - 1 is direction number k, whose last binary digit is in place k + 1.
        points = generator.random(2**_CHECKED_BITS)[2 ** np.arange(1, _CHECKED_BITS + 1) - 1].T
        last_digits = np.uint64(1) << np.arange(_BITS, dtype=np.uint64)[::-1]
        if np.array_equal(table[:, :_CHECKED_BITS], points * 2.0**_BITS) and np.all(table & -table == last_digits):
            return table
    message = f"`sampling = sobol` cannot read the direction numbers of scipy {scipy.__version__}"
    raise StudyError(message, "use `sampling = lhs`, or install scipy 1.17")
