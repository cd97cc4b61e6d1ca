"""The DC load flow of a block in which branches have failed. See `dc`. Importing this module loads numba."""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..kernels.block_dc import BlockDc
from ..kernels.triangular import block_substitution
from ..network.alterations import at_corners, lost_branches
from ..network.layout import island_totals, of_own_island
from ..network.network import BranchEnd, Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .dc import DcSolver


class DcOutageSolver:
    def __init__(self, network: Network) -> None:
        self._network, self._intact = network, DcSolver(network, block_substitution)
        topology, b = network.topology, network.dc_susceptance.astype(complex)
        ends = (
            BranchEnd(topology.from_bus, topology.to_bus, b, -b),
            BranchEnd(topology.to_bus, topology.from_bus, b, -b),
        )
        self._kernel = BlockDc(network.admittance_matrix(ends, with_shunts=False).real)

    def __call__(self, injections: Injections) -> Solution:
        layout, solution = injections.layout, self._intact(injections)
        assert layout is not None
        hit = np.flatnonzero(layout.differs_from(self._network.layout, injections.samples))
        solution = solution.with_islands(layout.islands)
        if len(hit):
            va, balance, solved = self._solve(injections.take(hit), len(solution.balance))
            solution.va[:, hit], solution.balance[:, hit], solution.solved[hit] = va, balance, solved
        return replace(solution, vm=np.broadcast_to(layout.live_bus.astype(float), solution.va.shape))

    def _solve(self, problem: Injections, islands: int) -> tuple[Floats, Floats, Flags]:
        network, layout = self._network, problem.layout
        assert layout is not None
        branch, sample = lost_branches(network, layout, problem.samples)
        b, topology = network.dc_susceptance[branch], network.topology
        power = problem.p + self._intact.constant
        np.subtract.at(power, (topology.from_bus[branch], sample), b * network.shift[branch])
        np.add.at(power, (topology.to_bus[branch], sample), b * network.shift[branch])
        power *= layout.live_bus
        balance = -island_totals(power, layout.island, islands)
        power += problem.share * of_own_island(balance, layout.island)
        va, solved = self._kernel(at_corners(network, branch, sample, (-b, b, b, -b)), layout, power)
        va += of_own_island(network.reference_angles(layout, islands), layout.island) * layout.live_bus
        for doubtful in np.flatnonzero(~solved):
            alone = problem.take(np.array([doubtful]))
            try:
                va[:, doubtful] = DcSolver(network.variant(alone.layout, None))(alone).va[:, 0]
            except StudyError:
                continue  # the reactances that are left cancel each other
            solved[doubtful] = True
        return va, balance, solved
