"""Lays out a feeder's equations at one solution for the chord kernel. Importing this module loads numba."""

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..kernels.feeder_chord import Couplings, LinearisedFeeder, Samples, solve_feeder_block
from ..kernels.lanes import WIDTH, work_array
from ..kernels.triangular import Unsigned, triangles
from ..network.network import Sparse
from .branches import picking
from .newton import Linearisation, in_parts
from .ports import drawn_currents
from .problem import Setting, Solution


def _couplings(matrix: Sparse, order: Unsigned) -> Couplings:
    """Its columns are put in the order of the factors."""
    return Couplings(matrix.indptr.astype(np.uint32), order[matrix.indices], matrix.data)


def _padded(block: Floats) -> Floats:
    missing = -block.shape[1] % WIDTH
    return np.pad(block, ((0, 0), (0, missing)), mode="edge") if missing else np.ascontiguousarray(block)


class Chord:
    def __init__(self, base: Linearisation) -> None:
        newton, setting = base.newton, base.setting
        self._network, self._tolerance = newton.network, newton.tolerance
        branches, ports = self._network.branches, self._network.ports
        far = branches.far[branches.moving] @ branches.to_terminals
        far.resize(len(branches.moving), newton.size)
        unknowns = np.arange(newton.size)
        currents, supply = (
            picking(unknowns[newton.supply.stop :], newton.size),
            picking(unknowns[newton.supply], newton.size),
        )
        rows = sparse.csr_array(sparse.vstack([newton.weights, far, currents, supply]))
        self._lu = triangles(base.factors, np.float64)
        u, real_rows = rows @ base.x, in_parts(rows)
        current = drawn_currents(ports.curves, u[: len(ports), None], setting.p, setting.q)[:, 0]
        self._feeder = LinearisedFeeder(
            _couplings(real_rows, self._lu.column_of),
            _couplings(real_rows, self._lu.row_of),
            ports.curves,
            np.ascontiguousarray(base.slopes).reshape(-1, 4),
            u.view(float),
            current.view(float),
            self._network.sources.phasors.view(float),
            base.x[: newton.supply.stop].copy(),
        )
        self._factors, self._emf = branches.far_factors(setting.taps), setting.emf
        self._work = work_array(2 * newton.size), work_array(len(u) * 2), work_array(len(u) * 2)

    def __call__(self, setting: Setting) -> Solution:
        network, count = self._network, setting.samples
        changes = network.branches.far_factors(setting.taps) - self._factors, setting.emf - self._emf
        samples = Samples(*map(_padded, (setting.p, setting.q, *changes)))
        x = np.empty((len(self._feeder.x), samples.emf.shape[1]), dtype=complex)
        solved = np.empty((1, x.shape[1]))
        solve_feeder_block(self._lu, self._feeder, samples, self._tolerance, *self._work, x, solved)
        return Solution(x[: network.size, :count], x[network.size :, :count], solved[0, :count] > 0)
