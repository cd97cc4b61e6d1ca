"""The backward-forward sweep for balanced networks that are radial or weakly meshed.

The buses form a tree from each reference. Eliminating them from the leaves inwards adds no entries to the tree's
admittance matrix, so that its two factors are the backward sweep of currents and the forward sweep of voltages. Each
sweep takes the currents that the last voltages leave over, and gives a change of voltage dV. Two kinds of break point
are then corrected through Thevenin matrices, with Z the impedance of the tree:

    the ends of the branches that close loops, of admittance Y_L      (1 + Y_L Z) dI = Y_L dV
    the buses that hold a voltage                                     X dQ = v - |V|

where X is their reactance with the loops closed. The test for convergence is the true AC mismatch.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from ..arrays import Complexes, Floats, Indices
from ..network.dependence import dependent_power
from ..network.network import BranchEnd, Network
from .equations import Equations, Solver, one_by_one

_MOST_BREAK_POINTS = 1000  # their Thevenin matrices are dense


class _Tree:
    """Raises `RuntimeError` or `LinAlgError` if the network is too meshed, or its tree is singular."""

    def __init__(self, network: Network) -> None:
        topology, graph = network.topology, abs(network.admittance)
        parent, order = np.full(network.size, -1), []
        for root in topology.reference:
            reached, before = breadth_first_order(graph, root, directed=False)
            parent[reached[1:]] = before[reached[1:]]
            order += reached[:0:-1].tolist()
        in_tree = (parent[topology.from_bus] == topology.to_bus) | (parent[topology.to_bus] == topology.from_bus)
        one, other = (BranchEnd(end.near, end.far, end.own * in_tree, end.mutual * in_tree) for end in network.ends)
        self.buses = np.array(order, dtype=np.intp)  # leaves first, and without the references
        radial = network.admittance_matrix((one, other))[self.buses][:, self.buses]
        radial.eliminate_zeros()
        self._sweeps = splu(sparse.csc_array(radial), permc_spec="NATURAL", diag_pivot_thresh=0.0)
        closing = topology.live_branch & ~in_tree
        self._ends = np.flatnonzero(np.isin(self.buses, [topology.from_bus[closing], topology.to_bus[closing]]))
        if len(self._ends) + len(topology.regulator) > _MOST_BREAK_POINTS:
            raise RuntimeError
        self._loops = (network.admittance[self.buses][:, self.buses] - radial)[self._ends]
        self._from_ends = self._sweeps.solve(self.unit_currents(self._ends))
        self._thevenin = np.linalg.inv(np.eye(len(self._ends)) + self._loops @ self._from_ends)

    def unit_currents(self, rows: Indices) -> Complexes:
        currents = np.zeros((len(self.buses), len(rows)), dtype=complex)
        currents[rows, np.arange(len(rows))] = 1.0
        return currents

    def voltages(self, currents: Complexes) -> Complexes:
        """One sweep, and the correction of the loops."""
        radial = self._sweeps.solve(currents)
        return np.asarray(radial - self._from_ends @ (self._thevenin @ (self._loops @ radial)))


def sweep(network: Network, tolerance: float, most_sweeps: int = 300) -> Solver:
    tolerances, reference, island = network.tolerances(tolerance), network.topology.reference, network.topology.island

    def iterate(tree: _Tree, equations: Equations, vm: Floats, va: Floats, balance: Floats) -> bool:
        buses, held = tree.buses, np.flatnonzero(equations.holds[tree.buses])
        from_held, extra_q = tree.voltages(tree.unit_currents(held)), np.zeros(network.size)
        for _ in range(most_sweeps):
            voltage = vm * np.exp(1j * va)
            left_over = equations.p + 1j * (equations.q + extra_q) - network.power(vm, va)
            if equations.dependence is not None:
                left_over += dependent_power(equations.dependence, vm)
            balance[: len(reference)] -= (
                left_over.real[reference] + equations.share[reference] * balance[: len(reference)]
            )
            left_over += equations.share * balance[island]
            moved = voltage[buses] + tree.voltages((left_over / voltage)[buses].conj())
            if len(held):
                per_q = from_held * (-1j / moved[held].conj())
                reactance = (per_q[held] * (moved[held].conj() / np.abs(moved[held]))[:, None]).real
                change = np.linalg.solve(reactance, equations.v[buses[held]] - np.abs(moved[held]))
                extra_q[buses[held]] += change
                moved += per_q @ change
            va[buses] += np.angle(moved / voltage[buses])
            vm[buses] = np.where(equations.holds[buses], equations.v[buses], np.abs(moved))
            mismatch = np.abs(equations.mismatch(vm, va, balance))
            if np.all(mismatch <= tolerances[equations.buses]) or not np.isfinite(mismatch).all():
                return bool(np.isfinite(mismatch).all())
        return False

    def solve(equations: Equations, vm: Floats, va: Floats, balance: Floats) -> bool:
        try:
            return iterate(_Tree(network), equations, vm, va, balance)
        except (RuntimeError, ValueError, np.linalg.LinAlgError):
            return False

    return one_by_one(solve, network)
