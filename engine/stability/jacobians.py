"""The load-flow Jacobians of a block of operating points, ready to solve with.

With T_ik = V_i conj(Y_ik V_k), and derivatives by V rather than by ln V,

    dS_i / d angle_k = -j T_ik  (+ j S_i if i = k)        dS_i / dV_k = (T_ik  (+ S_i if i = k)) / V_k

J holds the rows for P and the angles of all buses but the references, and those for Q and V of the PQ buses. Every
other place has the row and column of an identity, so that all samples share one pattern. Where generators share the
balance by weights w, J is bordered by the reference bus's row c for P:

    J a = r,   J b = w,   balance = (c a - r_ref) / (w_ref - c b),   x = a + b balance

The reduced Jacobian J_R = J_QV - J_Qt J_Pt^-1 J_PV is never formed: J_R^-1 q is the V part of the solution for (0, q).
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Flags, Floats, Indices
from ..network.network import Sparse, summing_matrix
from ..solvers.equations import Factors, determinant_sign, factorise
from .points import Points, turning

_LARGEST_RESIDUAL = 1e-8


class _Factors(Protocol):
    def solve(self, right: Floats) -> Floats: ...

    def negative_pivots(self) -> Indices: ...

    def is_negative(self) -> Flags: ...


def _matrix(points: Points, sample: int, kept: Flags, shift: float) -> Sparse:
    y, size = points.network.admittance, points.network.size
    voltage, buses = points.voltage[:, sample], np.arange(size)
    rows, columns = np.repeat(buses, np.diff(y.indptr)), y.indices
    terms, own = voltage[rows] * (y.data * voltage[columns]).conj(), (rows == columns) * points.power[rows, sample]
    by_angle, by_magnitude = 1j * (own - terms), (own + terms) / np.where(points.vm > 0, points.vm, 1)[columns, sample]
    values = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
    values[3 * y.nnz :] -= shift * (rows == columns)
    rows, columns = (
        np.concatenate([rows, rows, size + rows, size + rows]),
        np.tile([*(columns, size + columns)], (2, 1)),
    )
    used, place = kept[rows] & kept[columns.ravel()], np.cumsum(kept) - 1
    entries = values[used], (place[rows[used]], place[columns.ravel()[used]])
    return sparse.csc_array(entries, shape=(kept.sum(),) * 2)


class _PivotedFactors:
    """One sample at a time. A singular matrix gives NaN."""

    def __init__(self, points: Points, transposed: bool, shift: float) -> None:
        self._kept = np.vstack([np.repeat(turning(points.network)[:, None], points.samples, axis=1), points.free]).T
        self._matrices = [_matrix(points, sample, kept, shift) for sample, kept in enumerate(self._kept)]
        self._how = "T" if transposed else "N"

    @cached_property
    def _factors(self) -> list[Factors | None]:
        return [factorise(matrix) for matrix in self._matrices]

    def solve(self, right: Floats) -> Floats:
        given, x = right.reshape(-1, right.shape[-1]).T, np.zeros(self._kept.shape)
        for sample, (kept, factors) in enumerate(zip(self._kept, self._factors, strict=True)):
            x[sample, kept] = np.nan if factors is None else factors.solve(given[sample, kept], self._how)
        return x.T.reshape(right.shape)

    def negative_pivots(self) -> Indices:
        """Of an elimination along the diagonal; -1 where that breaks down."""
        counts = np.full(len(self._matrices), -1)
        for sample, matrix in enumerate(self._matrices):
            try:
                factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
            except RuntimeError:
                continue
            if np.array_equal(factors.perm_r, factors.perm_c):
                counts[sample] = np.sum(factors.U.diagonal() < 0)
        return counts

    def is_negative(self) -> Flags:
        return np.array(
            [each is not None and each.shape[0] > 0 and determinant_sign(each) < 0 for each in self._factors]
        )


class Jacobians:
    def __init__(self, points: Points, transposed: bool = False, shift: float = 0.0) -> None:
        """With a `shift`, they reduce to J_R - shift."""
        self.points, self._transposed = points, transposed
        self._topology, self._turning = points.network.topology, turning(points.network)
        self._is_shared = bool(points.share[self._turning].any())
        self._factors: _Factors
        if points.compiled and not shift:
            from ..kernels.jacobians import LaneFactors  # late: it loads numba

            real, imag = points.voltage.real, points.voltage.imag
            self._factors = LaneFactors(points.network, real, imag, self._turning, points.free, transposed)
        else:
            self._factors = _PivotedFactors(points, transposed, shift)

    @cached_property
    def _to_island(self) -> Sparse:
        return summing_matrix(self._topology.island, len(self._topology.reference))

    @cached_property
    def _border(self) -> tuple[Floats, Floats, Floats]:
        """The row that is put to a solution, the response b, and the pivot of each island."""
        points, reference = self.points, self._topology.reference
        from_reference = np.asarray(points.network.admittance[reference].sum(axis=0))[:, None]
        terms = points.voltage[reference[self._topology.island]] * (from_reference * points.phase).conj()
        c = np.array([terms.imag * points.vm * self._turning[:, None], terms.real * points.free])
        w = np.array([points.share * self._turning[:, None], np.zeros_like(points.vm)])
        row, column = (w, c) if self._transposed else (c, w)
        response = self._factors.solve(column)
        return row, response, points.share[reference] - self._to_island @ (row * response).sum(axis=0)

    def solve(self, power: Floats) -> Floats:
        """The change of state that gives this change of power. The balance takes up what it must."""
        x = self._factors.solve(power)
        if not self._is_shared:
            return x
        row, response, pivot = self._border
        balance = (self._to_island @ (row * x).sum(axis=0) - power[0, self._topology.reference]) / pivot
        return np.asarray(x + response * balance[self._topology.island])

    def response(self, reactive: Floats, buses: Indices) -> Floats:
        """The change of state for reactive injections `[bus, sample]` at these buses."""
        power = np.zeros((2, *self.points.vm.shape))
        power[1, buses] = reactive
        return self.solve(power)

    def negative_pivots(self) -> Indices:
        """Of J without its border."""
        return self._factors.negative_pivots()

    def negative_borders(self) -> Indices:
        return np.asarray((self._border[2] < 0).sum(axis=0) if self._is_shared else np.zeros(self.points.samples, int))

    def is_negative(self) -> Flags:
        """Whether the determinant is."""
        return np.asarray(self._factors.is_negative() ^ (self.negative_borders() % 2 == 1))

    def is_accurate(self) -> Flags:
        """Whether a trial solve gives back its injections, which elimination without pivoting does not promise."""
        points = self.points
        change = points.power_change(self.response(np.ones(points.vm.shape), np.arange(len(points.vm))))
        active = change.real - points.share * (self._to_island @ change.real)[self._topology.island]
        residual = np.maximum(np.abs(active), np.abs(change.imag - 1) * points.free)
        return np.asarray(residual.max(axis=0) <= _LARGEST_RESIDUAL * len(points.vm))
