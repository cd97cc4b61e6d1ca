"""Draw and solve one chunk of samples. Importing this module loads numba."""

from functools import cache

import numpy as np

from ..arrays import Flags, Floats
from ..kernels.flows import block_flows
from ..kernels.heap import keep_freed_memory
from ..kernels.injections import block_power
from ..kernels.islands import layout_after
from ..kernels.triangular import block_substitution
from ..model.elements import Branch, Bus, Generator, Load
from ..model.grid import Grid
from ..network.network import Network
from ..network.schedule import Outages, Schedule, Scheduler
from ..network.solution import Solution
from ..network.state import State
from ..network.topology import succession
from ..questions.estimate import BATCHES
from ..questions.expressions import Quantity, Statistic
from ..sampling.chunks import ChunkKey, Chunks
from ..solvers.block import BlockSolver
from ..solvers.dc import DcSolver
from ..solvers.dc_outages import DcOutageSolver
from ..statistics.collector import Collector
from ..uncertainty.outages import Failures
from .load_flow import LoadFlowOptions

# Large enough to hide the millisecond that Python takes over each chunk.
_VALUES_IN_CHUNK = 2**20
_SMALLEST_CHUNK, _LARGEST_CHUNK = 160, 8000
_FEW_BUSES, _CHUNK_OF_FEW = 32, 4096


def _chunk_size(buses: int) -> int:
    """But for a small network, an odd multiple of `BATCHES`: rows a power of two apart push each other out of cache."""
    if buses <= _FEW_BUSES:
        return _CHUNK_OF_FEW
    size = min(max(_VALUES_IN_CHUNK // buses, _SMALLEST_CHUNK), _LARGEST_CHUNK)
    return (size // BATCHES | 1) * BATCHES


class ChunkSolver(Chunks):
    def __init__(self, scheduler: Scheduler, options: LoadFlowOptions, seed: int, branch_outages: bool = False) -> None:
        self._scheduler, self._options = scheduler, options
        keep_freed_memory()
        network = scheduler.network
        size = _chunk_size(network.size)
        self._chunks_to_keep = 0
        self._kept: dict[ChunkKey, tuple[Solution, Flags]] = {}
        topology = network.topology
        self._failures = Failures(network.grid, branch_outages, topology.slack)
        super().__init__([*scheduler.inputs.variates, *self._failures.variates], seed, size)
        others = np.flatnonzero(topology.live_generator & ~topology.slack).tolist() if branch_outages else []
        self._claimants = np.array([*topology.lead_slack, *succession(network.grid, others)], dtype=np.intp)
        self._solver: DcSolver | DcOutageSolver | BlockSolver
        if options.network == "dc":
            random = self._failures.of_branches
            self._solver = DcOutageSolver(network) if random else DcSolver(network, block_substitution)
        else:
            mean = scheduler.schedule(scheduler.inputs.means()).injections()
            self._solver = BlockSolver(network, mean, options.tolerance, options.solver, options.q_limits)
            self.warnings = self._solver.warnings

    def keep(self, memory: int) -> None:
        super().keep(memory)
        self._chunks_to_keep = memory // (4 * 8 * self._scheduler.network.size * self.size)
        self._kept = {key: solved for key, solved in self._kept.items() if key[0] < self._chunks_to_keep}

    def _schedule(self, normals: Floats) -> Schedule:
        scheduler, failures = self._scheduler, self._failures
        inputs = scheduler.inputs.from_normals(normals[: len(scheduler.inputs)])
        if not (failures.of_branches or failures.of_generators):
            return scheduler.schedule(inputs)
        branches, generators = failures.from_normals(normals[len(scheduler.inputs) :])
        spared = (~generators).astype(np.float64) if failures.of_generators else None
        intact = scheduler.schedule(inputs, Outages(spared))
        if not failures.of_branches:
            return intact
        layout = layout_after(scheduler.network, branches, self._claimants, intact.running > 0)
        return scheduler.schedule(inputs, Outages(spared, branches, layout))

    def solve_at(self, normals: Floats, key: ChunkKey | None = None) -> tuple[State, Flags]:
        q_limits, samples = self._options.q_limits, normals.shape[1]
        schedule = self._schedule(normals)
        injections = schedule.injections(q_limits, block_power)
        if not isinstance(self._solver, BlockSolver):
            return State(schedule, injections, self._solver(injections), dc=True), np.zeros(samples, dtype=bool)
        with np.errstate(all="ignore"):  # the voltages of a sample with no solution may be anything
            solution, needed_newton = (key and self._kept.get(key)) or self._solver(injections)
        if key and key[0] < self._chunks_to_keep:
            self._kept[key] = solution, needed_newton
        return State(schedule, injections, solution, False, q_limits, block_flows), needed_newton


@cache
def load_kernels(dc: bool, branch_outages: bool = False, taps: bool = False) -> None:
    """Compile or load the kernels that a study is sure to need, by running a two-bus one. Workers then find them."""
    branch = Branch(name="T", kind="transformer", from_bus="1", to_bus="2", x=0.1, FOR=0.5, v=1.01 if taps else None)
    grid = Grid(
        buses=(Bus(name="1"), Bus(name="2")),
        branches=(branch,),
        generators=(Generator(name="G", bus="1", slack=True),),
        loads=(Load(name="D", bus="2", p=1.0),),
    )
    network = Network(grid)
    solver = ChunkSolver(Scheduler(network), LoadFlowOptions(network="dc" if dc else "ac"), 0, branch_outages)
    state = solver.solve(0, BATCHES)[0]
    flow = Statistic("mean", (Quantity("branch", "p", (0,)),))
    Collector([flow], network, BATCHES).add(state, state.solution.solved)
