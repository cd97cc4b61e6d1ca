"""Chunks of samples from the periods of a timetable. Importing this module loads numba."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..network.schedule import Injections, Scheduler
from ..network.solution import Solution
from ..network.state import State
from ..sampling.chunks import ChunkKey
from ..solvers.block import BlockSolver
from ..studies.chunks import ChunkSolver
from ..studies.montecarlo import MonteCarloOptions
from .anchors import anchors_of
from .timetable import at_period, inputs_of

_FEWEST_FOR_ANCHOR = 64  # samples of a chunk: any fewer, and the call costs more than the nearer anchor saves
_MOST_ANCHORS = 8


class AnchorChunks(ChunkSolver):
    """Those of one period, whose base case can serve others."""

    def for_period(self, scheduler: Scheduler) -> "AnchorChunks":
        chunks = copy(self)
        chunks._scheduler = scheduler
        return chunks

    def at_means(self) -> State:
        """As a single load flow has it."""
        schedule = self._scheduler.schedule(self._scheduler.inputs.means())
        injections = schedule.injections(self._options.q_limits)
        assert isinstance(self._solver, BlockSolver)
        with np.errstate(all="ignore"):
            return State(schedule, injections, self._solver(injections)[0], False, self._options.q_limits)


class PooledChunks(ChunkSolver):
    """Each sample is in a period of its own, drawn by the shares of time."""

    def __init__(self, scheduler: Scheduler, options: MonteCarloOptions, periods: int) -> None:
        super().__init__(scheduler, options, options.seed, options.branch_outages)
        self.warnings = ()  # they would be of one period, and not say which
        if isinstance(self._solver, BlockSolver):
            most = int(np.clip(self.size // _FEWEST_FOR_ANCHOR, 1, _MOST_ANCHORS))
            anchors, self._group = np.unique(anchors_of(scheduler, periods, most), return_inverse=True)
            solvers = [ChunkSolver(at_period(scheduler, k), options, 0)._solver for k in anchors.tolist()]
            self._solver = _ByAnchor([each for each in solvers if isinstance(each, BlockSolver)])

    def solve_at(self, normals: Floats, key: ChunkKey | None = None) -> tuple[State, Flags]:
        if isinstance(self._solver, _ByAnchor):
            self._solver.group = self._group[inputs_of(self._scheduler).periods(normals)]
        return super().solve_at(normals, key)


class _ByAnchor(BlockSolver):
    group: Indices  # of each sample of the next call

    def __init__(self, solvers: list[BlockSolver]) -> None:
        self._solvers = solvers

    def __call__(self, injections: Injections) -> tuple[Solution, Flags]:
        groups = [(np.flatnonzero(self.group == k), self._solvers[k]) for k in np.unique(self.group).tolist()]
        parts = [solve(injections.take(samples)) for samples, solve in groups]
        islands = max(len(solution.balance) for solution, _ in parts)
        solutions = [vars(solution.with_islands(islands)) for solution, _ in parts]
        joined = {
            name: np.concatenate([each[name] for each in solutions], axis=-1)
            for name, array in solutions[0].items()
            if array is not None
        }
        order = np.argsort(np.concatenate([samples for samples, _ in groups]))
        return replace(parts[0][0], **joined).take(order), np.concatenate([flags for _, flags in parts])[order]
