"""All the branches of a feeder as sparse matrices, in the terms of `two_ports`.

A regulator that controls its tap divides the `far` side of its paths by its tap relative to the written one.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Complexes, Floats, Indices
from ..model.feeder_branches import Line, Regulator
from ..network.network import Sparse
from .two_ports import TwoPort, line_two_port, windings_two_port
from .wiring import Wiring


def block_diagonal(blocks: Sequence[NDArray[Any]]) -> Sparse:
    """Far quicker than scipy's for thousands of small blocks, which may be empty."""
    heights, widths = np.array([block.shape for block in blocks], dtype=np.intp).reshape(-1, 2).T
    sizes = heights * widths
    block = np.repeat(np.arange(len(blocks)), sizes)
    row, column = np.divmod(np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes)[block], widths[block])
    places = row + (np.cumsum(heights) - heights)[block], column + (np.cumsum(widths) - widths)[block]
    values = np.concatenate([np.zeros(0), *(each.ravel() for each in blocks)])
    matrix = sparse.csr_array((values, places), shape=(heights.sum(), widths.sum()))
    matrix.eliminate_zeros()
    return matrix


def picking(columns: Any, size: int, weights: Any = 1.0) -> Sparse:
    """The matrix whose row k is the weighted row `columns[k]` of what it multiplies."""
    columns = np.asarray(columns, dtype=np.intp)
    values = np.broadcast_to(weights, columns.shape)
    return sparse.csr_array((values, (np.arange(len(columns)), columns)), shape=(len(columns), size))


def times(matrix: Sparse, block: Complexes) -> Complexes:
    """`matrix @ block`. scipy would make a real matrix complex first, which takes several times as long."""
    if matrix.dtype.kind == "c" or not block.size:
        return np.asarray(matrix @ block)
    return np.asarray(matrix @ np.ascontiguousarray(block).view(np.float64)).view(np.complex128)


class Branches:
    def __init__(self, wiring: Wiring) -> None:
        codes = {code.name: code for code in wiring.feeder.codes}
        ports: list[TwoPort] = []
        terminals = []
        for index, (branch, ends) in enumerate(zip(wiring.branches, wiring.ends, strict=True)):
            letters = [list(end.conductors) for end in ends]
            terminals += [(index, side, node) for side in (0, 1) for node in wiring.nodes(*ends[side])]
            if isinstance(branch, Line):
                port = line_two_port(branch, letters, wiring, codes)
            else:
                port = windings_two_port(branch, letters, wiring)
            if not wiring.is_on(branch):
                port = TwoPort(
                    port.near[:0], port.far[:0], port.impedance[:0, :0], port.impedance[:0, :0], 0 * port.shunt
                )
            ports.append(port)
        self.branch_of, self.end_of, self.node_of = np.array(terminals, dtype=np.intp).reshape(-1, 3).T
        self.near, self.far, self.impedance, self.admittance, self.shunt = (
            block_diagonal([port[part] for port in ports]) for part in range(len(TwoPort._fields))
        )
        self.path_branch = np.repeat(np.arange(len(ports)), [len(port.near) for port in ports])
        self.to_terminals = picking(self.node_of, wiring.ground, wiring.live[self.node_of].astype(float))
        self.controlled = [
            index
            for index, (branch, ends) in enumerate(zip(wiring.branches, wiring.ends, strict=True))
            if isinstance(branch, Regulator) and branch.v is not None and wiring.is_on(branch)
            if wiring.live[wiring.nodes(*ends[1])].all()
        ]
        self.written_taps = np.array([wiring.branches[k].taps[1] for k in self.controlled])  # type: ignore[union-attr]
        self.moving = np.flatnonzero(np.isin(self.path_branch, self.controlled))  # paths
        self.mover = np.searchsorted(self.controlled, self.path_branch[self.moving])

    def far_factors(self, taps: Floats) -> Floats:
        """What `far` of the moving paths is multiplied by, for taps `[regulator, sample]`."""
        return np.asarray((self.written_taps[:, None] / taps)[self.mover])

    @cached_property
    def _at_nodes(self) -> tuple[Sparse, Sparse]:
        return self.near @ self.to_terminals, self.far @ self.to_terminals

    def incidence(self, taps: Floats) -> Sparse:
        """The driving voltage of each path from the nodes' voltages, for one tap of each regulator."""
        factors = np.ones(len(self.path_branch))
        factors[self.moving] = self.far_factors(taps[:, None])[:, 0]
        near, far = self._at_nodes
        return sparse.csr_array(near - sparse.diags_array(factors) @ far)


class TerminalCurrents:
    """The currents into some of the terminals."""

    def __init__(self, branches: Branches, terminals: Indices) -> None:
        paths = np.flatnonzero(np.isin(branches.path_branch, branches.branch_of[terminals]))
        across = (branches.near - branches.far)[paths]
        self._branches = branches
        self._across, self._back = across @ branches.to_terminals, sparse.csr_array(across[:, terminals].T)
        self._admittance = branches.admittance[paths][:, paths]
        self._shunt = branches.shunt[terminals] @ branches.to_terminals
        self._rows = np.flatnonzero(np.isin(paths, branches.moving))
        self._moving = np.searchsorted(branches.moving, paths[self._rows])
        far = branches.far[paths[self._rows]]
        self._far, self._far_back = far @ branches.to_terminals, sparse.csr_array(far[:, terminals].T)

    def __call__(self, voltage: Complexes, taps: Floats) -> Complexes:
        # Voltages are subtracted first, or a switch's huge admittance would turn their round-off into lost power.
        driving = times(self._across, voltage)
        if not len(self._rows):
            return np.asarray(times(self._back, self._admittance @ driving) + self._shunt @ voltage)
        excess = self._branches.far_factors(taps)[self._moving] - 1
        driving[self._rows] -= excess * (self._far @ voltage)
        series = self._admittance @ driving
        return np.asarray(self._back @ series - self._far_back @ (excess * series[self._rows]) + self._shunt @ voltage)
