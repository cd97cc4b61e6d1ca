"""Draw and solve one chunk of samples. Importing this module loads numba."""

from functools import cache

import numpy as np

from ..arrays import Flags
from ..kernels.block_newton import BlockNewton
from ..kernels.flows import block_flows
from ..kernels.triangular import block_substitution
from ..model.elements import Branch, Bus, Generator, Load
from ..model.grid import Grid
from ..network.network import Network
from ..network.schedule import Scheduler
from ..network.solution import Solution
from ..network.state import State
from ..questions.estimate import BATCHES
from ..questions.expressions import Quantity, Statistic
from ..solvers.block import BlockSolver
from ..solvers.dc import DcSolver
from ..statistics.collector import Collector
from .load_flow import LoadFlowOptions

# Small enough for a chunk's arrays to stay in cache, large enough to hide the cost of each call.
_VALUES_IN_CHUNK = 2**17
_SMALLEST_CHUNK, _LARGEST_CHUNK = 128, 4096


class ChunkSolver:
    def __init__(self, scheduler: Scheduler, options: LoadFlowOptions, seed: int) -> None:
        self._scheduler, self._options, self._seed = scheduler, options, seed
        network = scheduler.network
        self.size = int(np.clip(2 ** int(np.log2(_VALUES_IN_CHUNK / network.size)), _SMALLEST_CHUNK, _LARGEST_CHUNK))
        self.warnings: tuple[str, ...] = ()
        self._chunks_to_keep = 0
        self._kept: dict[tuple[int, int], tuple[Solution, Flags]] = {}
        self._solver: DcSolver | BlockSolver
        if options.network == "dc":
            self._solver = DcSolver(network, block_substitution)
        else:
            mean = scheduler.schedule(scheduler.inputs.means()).injections()
            self._solver = BlockSolver(network, mean, options.tolerance, options.solver, options.q_limits)
            self.warnings = self._solver.warnings

    def keep(self, memory: int) -> None:
        """Keep the solutions of the first chunks, within this many bytes, so that they are solved only once."""
        self._chunks_to_keep = memory // (4 * 8 * self._scheduler.network.size * self.size)
        self._kept = {key: solved for key, solved in self._kept.items() if key[0] < self._chunks_to_keep}

    def solve(self, chunk: int, samples: int) -> tuple[State, Flags]:
        """The first `samples` of a chunk, and which of them needed Newton's method."""
        q_limits = self._options.q_limits
        schedule = self._scheduler.schedule(self._scheduler.inputs.draw(self._seed, chunk, self.size)[:, :samples])
        injections = schedule.injections(q_limits)
        if isinstance(self._solver, DcSolver):
            return State(schedule, injections, self._solver(injections), dc=True), np.zeros(samples, dtype=bool)
        with np.errstate(all="ignore"):  # the voltages of a sample with no solution may be anything
            solution, needed_newton = self._kept.get((chunk, samples)) or self._solver(injections)
        if chunk < self._chunks_to_keep:
            self._kept[chunk, samples] = solution, needed_newton
        return State(schedule, injections, solution, False, q_limits, block_flows), needed_newton


@cache
def load_kernels(dc: bool) -> None:
    """Compile or load the kernels by running a two-bus study, so that no real study is timed with that."""
    grid = Grid(
        buses=(Bus(name="1"), Bus(name="2")),
        branches=(Branch(name="L", kind="line", from_bus="1", to_bus="2", x=0.1),),
        generators=(Generator(name="G", bus="1", slack=True),),
        loads=(Load(name="D", bus="2", p=1.0),),
    )
    network = Network(grid)
    solver = ChunkSolver(Scheduler(network), LoadFlowOptions(network="dc" if dc else "ac"), seed=0)
    state = solver.solve(0, BATCHES)[0]
    flow = Statistic("mean", (Quantity("branch", "p", (0,)),))
    Collector([flow], network, BATCHES).add(state, state.solution.solved)
    if not dc:
        BlockNewton(network, 1e-8)(state.injections, state.solution)
