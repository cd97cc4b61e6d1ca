"""Sources of samples. Sample i of a source depends on i alone, so that any process can draw any range.

Importing this module loads numba.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..arrays import Floats
from ..kernels.normals import standard_normals, stream_keys
from ..uncertainty.variates import Variate


class Draw(NamedTuple):
    normals: Floats  # [variate, sample]
    weights: Floats | None = None  # [sample]: the true density over the one drawn from, if the two differ


class Source(Protocol):
    def draw(self, first: int, count: int) -> Draw:
        """Samples `first` to `first + count`, in new arrays."""


class Independent:
    """Plain random samples. Each variate has a stream of its own, so changing the others leaves its draws alone."""

    def __init__(self, variates: Sequence[Variate], seed: int) -> None:
        self._streams, self._seed = stream_keys(each.name for each in variates), seed

    def draw(self, first: int, count: int) -> Draw:
        return Draw(standard_normals(self._streams, self._seed, first, count))
