"""What every sampling needs of a model: the solved state at given values of its variates."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ..arrays import Flags, Floats
from ..network.state import State
from ..uncertainty.variates import Variate
from .source import Independent, Source

ChunkKey = tuple[int, int]  # a chunk's number, and how many of its samples are taken


class SolvedChunk(NamedTuple):
    state: State
    needed_newton: Flags
    weights: Floats | None


class Chunks(ABC):
    """Draws and solves samples, `size` at a time. They are plain random ones until `draw_from` says otherwise."""

    def __init__(self, variates: Sequence[Variate], seed: int, size: int) -> None:
        self.variates, self.size = tuple(variates), size
        self.warnings: tuple[str, ...] = ()
        self.source: Source = Independent(variates, seed)
        self._memory = 0

    @abstractmethod
    def solve_at(self, normals: Floats, key: ChunkKey | None = None) -> tuple[State, Flags]:
        """The state at `[variate, sample]`, which may be overwritten, and the samples that needed Newton's method.

        There are at most `size` samples, and a multiple of `BATCHES`. Only a solution with a `key` may be kept.
        """

    def keep(self, memory: int) -> None:
        """Keep the solutions of the first chunks, within this many bytes, so that they are solved only once."""
        self._memory = memory

    def draw_from(self, source: Source) -> None:
        if source is not self.source:
            self.source, memory = source, self._memory
            self.keep(0)  # what was kept belongs to other samples
            self.keep(memory)

    def weighted(self, chunk: int, samples: int) -> SolvedChunk:
        """The first `samples` of a chunk."""
        normals, weights = self.source.draw(chunk * self.size, samples)
        return SolvedChunk(*self.solve_at(normals, (chunk, samples)), weights)

    def solve(self, chunk: int, samples: int) -> tuple[State, Flags]:
        """The same, from a source without weights."""
        state, needed_newton, weights = self.weighted(chunk, samples)
        assert weights is None
        return state, needed_newton
