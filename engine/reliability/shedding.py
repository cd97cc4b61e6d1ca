"""The least load that must be shed in one state, as a linear program.

    maximise   the sum of s                                  s: load served in each block, from 0 to its demand d
    such that  g - s - (flows out) = 0       at each bus     g: generation, from 0 to what is available
               f - b (angle_from - angle_to) + e = -b shift  f: flow, within the rating; see `islands` for b
               s - d t - u = 0               in each block   t: a share of demand; u: what is served beyond it

An open branch has f = 0 and e free, and a closed one e = 0. States thus differ only in their bounds, and the simplex
method starts each from the basis of the last.

The total is unique, but not its split. Further programs settle that: each priority, from the highest down, is served
as fully as it can be, and then the smallest share served is raised as far as it goes, and the next smallest, and so on.
After each, the variables with a reduced cost are held where they are, which keeps its optimum exactly.
"""

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats
from ..errors import StudyError
from ..network.network import summing_matrix
from .balance import LOSS_RESOLUTION, Balance
from .islands import Branches, Islands

_NEGLIGIBLE = 1e-9


class Shedding:
    def __init__(self, branches: Branches, balance: Balance, splits: bool) -> None:
        """Unless it `splits`, only the total of an answer means anything."""
        self._branches, self._balance, self._splits = branches, balance, splits
        buses, lines, blocks = branches.buses, len(branches.rating), len(balance.block_bus)
        shares = blocks if splits else 0
        ends = np.cumsum([0, buses, blocks, lines, lines, buses, 1, shares]).tolist()
        self._g, self._s, self._f, self._e, self._angle, self._t, self._u = map(slice, ends, ends[1:])
        self._columns = np.arange(ends[-1], dtype=np.int32)
        self._first_share_row = buses + lines
        self._share_weights = np.zeros(blocks)
        leaving = summing_matrix(branches.from_bus, buses) - summing_matrix(branches.to_bus, buses)
        by_angle = -sparse.diags_array(branches.susceptance) @ leaving.T
        eye = sparse.eye_array
        parts = [
            [eye(buses), -summing_matrix(balance.block_bus, buses), -leaving, None, None, None, None],
            [None, None, eye(lines), eye(lines), by_angle, None, None],
            [None, eye(shares, blocks), None, None, None, sparse.csr_array((shares, 1)), -eye(shares)],
        ]
        matrix = sparse.block_array(parts, format="csr")
        right = np.concatenate([np.zeros(buses), -branches.susceptance * branches.shift, np.zeros(shares)])
        self._low, self._high = np.zeros((2, ends[-1]))
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._highs.setOptionValue(option, value)
        self._highs.addVars(ends[-1], self._low, self._high)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(len(right), right, right, matrix.nnz, starts, columns, matrix.data)
        self.has_blacked_out = False

    def shed(self, islands: Islands, supply: Floats, demand: Floats) -> Floats:
        """MW in each block."""
        self._bound(islands.closed, supply, demand)
        served = self._serve_most()
        if served is None:
            served = self._without_hopeless_islands(islands, supply, demand)
        if self._splits and (demand - served).sum() > LOSS_RESOLUTION:
            served = self._split(served, demand)
        return np.asarray(np.maximum(demand - served, 0))

    def _bound(self, closed: Flags, supply: Floats, demand: Floats) -> None:
        low, high = self._low, self._high
        high[self._g], high[self._s], high[self._t] = supply, demand, 0.0
        high[self._f], high[self._e] = np.where(closed, self._branches.rating, 0.0), np.where(closed, 0.0, np.inf)
        high[self._angle] = high[self._u] = np.inf
        low[:] = -high
        low[self._g] = low[self._s] = 0.0

    def _serve_most(self, blocks: Flags | bool = True) -> Floats | None:
        cost = np.zeros(len(self._columns))
        cost[self._s] = -1.0 * blocks
        return self._solve(cost)

    def _solve(self, cost: Floats) -> Floats | None:
        """The load served, or None if the bounds cannot be met."""
        highs, status = self._highs, highspy.HighsModelStatus
        highs.changeColsBounds(len(cost), self._columns, self._low, self._high)
        highs.changeColsCost(len(cost), self._columns, cost)
        for _ in range(2):
            highs.run()
            found = highs.getModelStatus()
            if found == status.kOptimal:
                self._solution = highs.getSolution()
                return np.array(self._solution.col_value[self._s])
            highs.clearSolver()  # only a cold start is believed when it finds no optimum
        if found in (status.kInfeasible, status.kUnboundedOrInfeasible):
            return None
        raise _unsolved()

    def _without_hopeless_islands(self, islands: Islands, supply: Floats, demand: Floats) -> Floats:
        """Switch off each island in which phase shifters overload a loop whatever is shed."""
        of_branch = islands.of_bus[self._branches.from_bus]
        hopeless = []
        for island in np.unique(of_branch[islands.closed & (self._branches.shift != 0)]):
            self._bound(islands.closed & (of_branch == island), supply, demand)
            if self._serve_most() is None:
                hopeless.append(island)
        self._bound(islands.closed & ~np.isin(of_branch, hopeless), supply * ~np.isin(islands.of_bus, hopeless), demand)
        self.has_blacked_out = True
        return _solved(self._serve_most())

    def _hold_optimum(self) -> None:
        held = np.abs(self._solution.col_dual) > _NEGLIGIBLE
        self._low[held] = self._high[held] = np.array(self._solution.col_value)[held]

    def _split(self, served: Floats, demand: Floats) -> Floats:
        low, high = self._low[self._s], self._high[self._s]
        self._hold_optimum()
        for rank in range(self._balance.classes - 1, 0, -1):
            blocks = (self._balance.block_class == rank) & (low < high)
            if (served[blocks] >= demand[blocks]).all():
                low[blocks] = high[blocks]
            else:
                served = _solved(self._serve_most(blocks))
                self._hold_optimum()
        unsettled = low < high
        if unsettled.sum() < 2:
            return served
        weights = demand / demand.max()
        for block in np.flatnonzero(np.abs(weights - self._share_weights) > 1e-14).tolist():
            self._highs.changeCoeff(self._first_share_row + block, self._t.start, -weights[block])
            self._share_weights[block] = weights[block]
        cost = np.zeros(len(self._columns))
        cost[self._t], self._high[self._t] = -1.0, demand.max()
        while unsettled.sum() > 1:
            self._low[self._u] = np.where(unsettled, 0.0, -np.inf)
            served = _solved(self._solve(cost))
            binding = unsettled & (np.abs(self._solution.col_dual[self._u]) > _NEGLIGIBLE)
            if not binding.any():  # the rest are served in full
                break
            low[binding] = np.minimum(served, high)[binding]
            unsettled &= ~binding
        return served


def _solved(served: Floats | None) -> Floats:
    if served is None:
        raise _unsolved()
    return served


def _unsolved() -> StudyError:
    hint = "look for reactances or ratings that are many orders of magnitude apart"
    return StudyError("the linear program of least curtailment could not be solved in one state", hint)
