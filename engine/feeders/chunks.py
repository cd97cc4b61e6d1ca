"""Solve one chunk of a feeder's samples. Importing this module loads numba."""

from functools import cache
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..kernels.heap import keep_freed_memory
from ..model.amount import Amount
from ..model.feeder_branches import Line
from ..model.feeder_elements import FeederBus, FeederLoad, Source
from ..model.grid import Feeder, Grid
from ..questions.estimate import BATCHES
from ..questions.expressions import Quantity, Statistic
from ..sampling.chunks import ChunkKey, Chunks
from ..statistics.collector import Collector
from ..uncertainty.distributions import Normal
from .load_flow import FeederLoadFlow
from .network import FeederNetwork
from .schedule import FeederScheduler
from .state import FeederState

# Small enough for a chunk's arrays to stay in cache, large enough to hide the cost of each call.
_VALUES_IN_CHUNK = 2**17
_SMALLEST_CHUNK, _LARGEST_CHUNK = 64, 4096
_BYTES_PER_NODE = 48


class FeederChunks(Chunks):
    def __init__(self, scheduler: FeederScheduler, load_flow: FeederLoadFlow, seed: int) -> None:
        size = np.clip(2 ** int(np.log2(_VALUES_IN_CHUNK / scheduler.network.size)), _SMALLEST_CHUNK, _LARGEST_CHUNK)
        super().__init__(scheduler.inputs.variates, seed, int(size))
        keep_freed_memory()
        self._scheduler, self._load_flow = scheduler, load_flow
        self.warnings = tuple(f"with the inputs at their means, {each.message}" for each in load_flow.warnings())
        self._chunks_to_keep = 0
        self._kept: dict[ChunkKey, tuple[FeederState, Flags]] = {}

    def keep(self, memory: int) -> None:
        super().keep(memory)
        self._chunks_to_keep = memory // (_BYTES_PER_NODE * self._scheduler.network.size * self.size)
        self._kept = {key: solved for key, solved in self._kept.items() if key[0] < self._chunks_to_keep}

    def solve_at(self, normals: Floats, key: ChunkKey | None = None) -> tuple[Any, Flags]:
        if key in self._kept:
            state, needed_newton = self._kept[key]
        else:
            state, needed_newton = self._load_flow.solve(
                self._scheduler.schedule(self._scheduler.inputs.from_normals(normals))
            )
        if key and key[0] < self._chunks_to_keep:
            self._kept[key] = state, needed_newton
        return state.afresh(), needed_newton


@cache
def load_feeder_kernels() -> None:
    """Compile or load the kernels by running a two-bus study, so that no real study is timed with that."""
    grid = Grid(
        buses=(FeederBus(name="1", kv=1.0), FeederBus(name="2", kv=1.0)),
        generators=(Source(name="S", bus="1"),),
        loads=(FeederLoad(name="D", bus="2", p=Normal(0.1, 0.01)),),
        feeder=Feeder(branches=(Line(name="L", kind="line", from_bus="1", to_bus="2", x=Amount(0.1, "ohm")),)),
    )
    network: Any = FeederNetwork(grid)
    scheduler = FeederScheduler(network, grid)
    state = FeederChunks(scheduler, FeederLoadFlow(scheduler, "newton", 1e-8, True), 0).solve(0, BATCHES)[0]
    losses = Statistic("mean", (Quantity("system", "losses", of_feeder=True),))
    Collector([losses], network, BATCHES).add(state, state.solution.solved)
