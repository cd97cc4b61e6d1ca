"""The backward-forward sweep for weakly meshed feeders, after Shirmohammadi and others (1988).

The buses form a tree from the source. With J the currents injected at a bus c and below it, Y_cc its own admittance
with that of the lines and shunts below it, and Y_cp and Y_pc those of the section from its parent p:

    backward    J_p = J_p - Y_pc inverse(Y_cc) J_c
    forward     V_c = inverse(Y_cc) (J_c - Y_cp V_p)

This form serves lines and every connection of transformer alike. What the tree cannot hold is a break point: a branch
that closes a loop, a further source, and the negative- and zero-sequence reactances of a machine. The currents k of the
break points leave the nodes as conj(B)' k, and must satisfy B V - z k = E. After every sweep the mismatch of that is
cleared through the Thevenin matrix z + B Z conj(B)', with Z the tree's impedance; and the machines' reactive powers are
corrected through the Thevenin reactances among them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..arrays import Complexes, Flags, Floats, Indices
from ..network.block import Block
from ..network.network import Sparse
from .branches import picking, times
from .network import FeederNetwork
from .ports import drawn_currents
from .problem import Setting, Solution

_MOST_SWEEPS = 300


class _Section(NamedTuple):
    nodes: slice
    parent: slice
    impedance: Complexes  # inverse(Y_cc)
    upward: Complexes  # -Y_pc inverse(Y_cc)
    downward: Complexes  # -inverse(Y_cc) Y_cp


class _Root(NamedTuple):
    nodes: slice
    phases: Indices  # of its source, among those of all sources
    inverse: Complexes  # from its injections and the source's E, to its voltages and the source's currents


@dataclass(frozen=True)
class _Estimate(Block):
    voltage: Complexes
    supply: Complexes
    broken: Complexes  # the currents of the break points


class Tree:
    """Which branches and sources the sweep follows."""

    def __init__(self, network: FeederNetwork) -> None:
        wiring, branches, sources = network.wiring, network.branches, network.sources
        ends = [(wiring.bus_index[each.from_bus], wiring.bus_index[each.to_bus]) for each in wiring.branches]
        neighbours: list[list[int]] = [[] for _ in wiring.buses]
        # Buses are reached through the branches with most paths first, which leaves few phases to break points.
        paths = np.bincount(branches.path_branch, minlength=len(ends))
        for index in np.argsort(-paths, kind="stable")[: np.count_nonzero(paths)]:
            one, other = ends[index]
            neighbours[one].append(other)
            neighbours[other].append(one)
        self.parent: dict[int, int] = {}  # parents come before their children
        self.roots: dict[int, Indices] = {}
        for generator, node in zip(sources.generator, sources.nodes, strict=True):
            if (root := int(wiring.bus_of[node])) not in self.parent:
                self.roots[root], self.parent[root] = np.flatnonzero(sources.generator == generator), -1
                queue = [root]
                for bus in queue:
                    children = [each for each in dict.fromkeys(neighbours[bus]) if each not in self.parent]
                    self.parent |= dict.fromkeys(children, bus)
                    queue += children
        in_tree = np.array([self.parent.get(a) == b or self.parent.get(b) == a for a, b in ends], dtype=bool)
        self.paths: Flags = in_tree[branches.path_branch]
        self.other_sources = np.setdiff1d(np.arange(len(sources)), np.concatenate(list(self.roots.values())))
        starts = np.searchsorted(wiring.bus_of, np.arange(len(wiring.buses) + 1)).tolist()
        self.nodes = [slice(start, stop) for start, stop in pairwise(starts)]


class _Sweeps:
    """The sweep at one tap of each regulator."""

    def __init__(self, network: FeederNetwork, tree: Tree, taps: Floats, folded: Complexes) -> None:
        self._network, self._tree = network, tree
        branches, sources, ports = network.branches, network.sources, network.ports
        incidence, loops = branches.incidence(taps), ~tree.paths
        self._radial, self._series = incidence[tree.paths], branches.admittance[tree.paths][:, tree.paths]
        self._radial_back = sparse.csr_array(self._radial.T)
        shunts = network.shunt_admittance + ports.weights.conj().T @ sparse.diags_array(folded) @ ports.weights
        admittance = self._radial_back @ self._series @ self._radial + shunts
        # A node that only a loop feeds is grounded within the tree, and a break point takes that ground away again.
        own_blocks, sections = self._blocks(admittance)
        stranded = np.array(list(self._stranded(own_blocks, sections)), dtype=np.intp)
        self._eliminate(own_blocks, sections)
        reactances = np.flatnonzero(ports.fixed)
        others, grounded = tree.other_sources, picking(stranded, network.size)
        self._shunts = sparse.csr_array(shunts + grounded.T @ grounded)
        is_root = ~np.isin(np.arange(len(sources)), others)
        self._at_roots = sparse.csr_array(picking(sources.nodes, network.size, is_root.astype(float)).T)
        parts = [
            (picking(sources.nodes[others], network.size), sources.impedance[others][:, others].toarray()),
            (incidence[loops], branches.impedance[loops][:, loops].toarray()),
            (ports.weights[reactances], np.diag(1 / ports.fixed[reactances].conj())),
            (grounded, -np.eye(len(stranded))),
        ]
        self.across = sparse.csr_array(sparse.vstack([rows for rows, _ in parts]))
        self.back = sparse.csr_array(self.across.conj().T)
        self.impedance = linalg.block_diag(*(block for _, block in parts if block.size), np.zeros((0, 0)))
        self.impedance = self.impedance.reshape(self.across.shape[0], self.across.shape[0])
        self._voltage_change, self._supply_change = self.radial(self.back.toarray().astype(complex), None)
        self._inverse_thevenin = np.linalg.inv(self.impedance + self.across @ self._voltage_change)

    def _blocks(self, admittance: Sparse) -> tuple[dict[int, Complexes], dict[int, Complexes]]:
        """Y_cc and Y_cp of each bus, before anything is folded into them. Y is symmetric."""
        tree, bus_of, entries = self._tree, self._network.wiring.bus_of, sparse.coo_array(admittance)
        first = np.array([each.start for each in tree.nodes])
        rows, columns = bus_of[entries.row], bus_of[entries.col]
        parents = np.array([tree.parent.get(bus, -1) for bus in range(len(first))])
        padded = np.zeros((2, len(first), 4, 4), dtype=complex)
        for blocks, chosen in zip(padded, (rows == columns, parents[rows] == columns), strict=True):
            places = rows[chosen], (entries.row - first[rows])[chosen], (entries.col - first[columns])[chosen]
            np.add.at(blocks, places, entries.data[chosen])
        sizes = [each.stop - each.start for each in tree.nodes]
        own = {bus: padded[0, bus, : sizes[bus], : sizes[bus]] for bus in tree.parent}
        return own, {bus: padded[1, bus, : sizes[bus], : sizes[up]] for bus, up in tree.parent.items() if up >= 0}

    def _stranded(self, own: dict[int, Complexes], sections: dict[int, Complexes]) -> Iterator[int]:
        """Ground the live phases that their own section, or source, does not feed."""
        wiring, tree = self._network.wiring, self._tree
        for bus, block in own.items():
            nodes = range(tree.nodes[bus].start, tree.nodes[bus].stop)
            if bus in sections:
                is_fed = [row.any() for row in sections[bus]]
            else:
                is_fed = np.isin(nodes, self._network.sources.nodes[tree.roots[bus]]).tolist()
            for k, node in enumerate(nodes):
                if not is_fed[k] and wiring.live[node] and (wiring.is_phase[node] or not block[k, k]):
                    block[k, k] += 1.0
                    yield node

    def _eliminate(self, own: dict[int, Complexes], sections: dict[int, Complexes]) -> None:
        tree, sources = self._tree, self._network.sources
        self._sections, self._roots = list[_Section](), list[_Root]()
        for bus, parent in reversed(tree.parent.items()):
            if parent >= 0:
                impedance = np.asarray(np.linalg.inv(own[bus]), dtype=complex)
                upward, downward = -sections[bus].T @ impedance, -impedance @ sections[bus]
                own[parent] += upward @ sections[bus]
                self._sections.append(_Section(tree.nodes[bus], tree.nodes[parent], impedance, upward, downward))
                continue
            phases = tree.roots[bus]
            fed = np.eye(len(own[bus]))[sources.nodes[phases] - tree.nodes[bus].start]
            matrix = np.block([[own[bus], -fed.T], [fed, sources.impedance[phases][:, phases].toarray()]])
            self._roots.append(_Root(tree.nodes[bus], phases, np.asarray(np.linalg.inv(matrix), dtype=complex)))

    def radial(self, injected: Complexes, emf: Complexes | None) -> tuple[Complexes, Complexes]:
        """One sweep of the tree: the nodes' voltages and the sources' currents. It overwrites `injected`."""
        voltage = np.zeros_like(injected)
        supply = np.zeros((len(self._network.sources), injected.shape[1]), dtype=complex)
        for section in self._sections:
            injected[section.parent] += section.upward @ injected[section.nodes]
        for root in self._roots:
            both = root.inverse @ np.vstack([injected[root.nodes], (supply if emf is None else emf)[root.phases]])
            voltage[root.nodes], supply[root.phases] = np.split(both, [len(both) - len(root.phases)])
        for section in reversed(self._sections):
            below = section.impedance @ injected[section.nodes]
            voltage[section.nodes] = section.downward @ voltage[section.parent] + below
        return voltage, supply

    def start(self, samples: int) -> _Estimate:
        sizes = self._network.size, len(self._network.sources), len(self.impedance)
        return _Estimate(*(np.zeros((rows, samples), dtype=complex) for rows in sizes))

    def sweep(self, estimate: _Estimate, injected: Complexes, emf: Complexes) -> None:
        """Improve the estimate in place, by one sweep and one correction of the break points."""
        voltage, supply, broken = estimate.voltage, estimate.supply, estimate.broken
        sources, others = self._network.sources, self._tree.other_sources
        # Only what the estimate leaves over is swept. A switch in an ungrounded part would otherwise cost most digits.
        drawn = times(self._radial_back, self._series @ times(self._radial, voltage)) + self._shunts @ voltage
        left_over = injected - drawn + times(self._at_roots, supply) - self.back @ broken
        steps = self.radial(left_over, emf - voltage[sources.nodes] - sources.impedance @ supply)
        voltage += steps[0]
        supply += steps[1]
        if len(broken):
            mismatch = self.across @ voltage - self.impedance @ broken
            mismatch[: len(others)] -= emf[others]
            correction = self._inverse_thevenin @ mismatch
            broken += correction
            voltage -= self._voltage_change @ correction
            supply -= self._supply_change @ correction
            supply[others] = -broken[: len(others)]

    def thevenin_reactances(self) -> Floats:
        """The rise of each machine's voltage for each Mvar of each machine's output, from the network alone."""
        network, weights = self._network, self._network.machines.weights
        # The first column has the sources alone, and each further one a unit current at one machine.
        injected = np.pad(weights.conj().T.toarray(), ((0, 0), (1, 0)))
        emf = np.pad(network.sources.phasors[:, None], ((0, 0), (0, len(network.machines))))
        self.sweep(estimate := self.start(emf.shape[1]), injected, emf)
        u, impedance = np.hsplit(weights @ estimate.voltage, [1])
        return np.asarray((impedance * (u.conj() / np.abs(u)) / u.conj().T).imag)


class Sweep:
    """Solves blocks of samples, and leaves the machines' reactive powers right."""

    def __init__(self, network: FeederNetwork, mean: Setting, tolerance: float, limited: bool) -> None:
        self._network, self._tolerance, self._limited = network, tolerance, limited
        tree, ports = Tree(network), network.ports
        # The part of a load that answers a change of voltage as an admittance does belongs in the tree.
        alpha, beta = ports.curves[:, :2].T
        folded = (alpha * mean.p[:, 0] - 1j * beta * mean.q[:, 0]) / 2 * (ports.share > 0)
        # Break points carry a machine's reactances, as they are with all its units running.
        self._in_network = (folded + ports.fixed.conj())[:, None]
        self._at_taps = lru_cache(maxsize=256)(lambda taps: _Sweeps(network, tree, np.array(taps), folded))
        self._back = sparse.csr_array(network.ports.weights.conj().T)
        written = self._at_taps(tuple(network.branches.written_taps.tolist()))
        self.sensitivity = written.thevenin_reactances() if len(network.machines) else np.zeros((0, 0))

    def __call__(self, setting: Setting) -> Solution:
        network, samples = self._network, setting.samples
        voltage, supply = (np.ones((rows, samples), dtype=complex) for rows in (network.size, len(network.sources)))
        solution = Solution(voltage, supply, np.zeros(samples, dtype=bool))
        taps, group = np.unique(setting.taps.T, axis=0, return_inverse=True)
        for index, each in enumerate(taps):
            self._iterate(self._at_taps(tuple(each.tolist())), setting, np.flatnonzero(group == index), solution)
        return solution

    def _iterate(self, sweeps: _Sweeps, whole: Setting, active: Indices, solution: Solution) -> None:
        network, ports, setting = self._network, self._network.ports, whole.take(active)
        estimate = sweeps.start(len(active))
        current = u = np.zeros((len(ports), len(active)), dtype=complex)
        for count in range(_MOST_SWEEPS):
            sweeps.sweep(estimate, -(self._back @ current), setting.emf * network.sources.phasors[:, None])
            voltage, supply = estimate.voltage, estimate.supply
            before, u = u, ports.weights @ voltage
            change = np.abs(u - before).max(axis=0, initial=0)
            is_done = (change <= self._tolerance) & (count > 1)
            if len(network.machines) and count:
                is_done &= ~network.machines.correct(setting, voltage, self.sensitivity, self._tolerance, self._limited)
            done, goes_on = active[is_done], ~is_done & np.isfinite(change)
            solution.voltage[:, done], solution.supply[:, done] = voltage[:, is_done], supply[:, is_done]
            solution.solved[done], whole.q[:, done] = True, setting.q[:, is_done]
            if not goes_on.any():
                break
            if not goes_on.all():
                kept = np.flatnonzero(goes_on)
                active, setting, estimate, u = active[kept], setting.take(kept), estimate.take(kept), u[:, kept]
            current = drawn_currents(ports.curves, u, setting.p, setting.q) - self._in_network * u
