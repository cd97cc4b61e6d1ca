"""Newton's method on the nodal equations of a feeder.

The unknowns x are the nodes' voltages V, the sources' currents I, and the currents j of the paths whose tap can move:

    Y V + B' j - S' I + conj(W)' i(W V) = 0        the currents that leave each node
    S V + Z I = E                                  each phase of a source
    B V - z j = 0                                  each such path, with B its incidence and z its impedance

Y holds all other branches and the shunts, and i is the current that ports draw. Keeping j apart makes a change of tap a
small change of the matrix, however small z is. As i is not analytic, the system is solved in real and imaginary parts,
which are neighbours in the real vector.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Complexes, Floats
from ..network.network import Sparse
from .branches import picking
from .network import FeederNetwork
from .ports import admittances, drawn_currents
from .problem import Setting, Solution, at_share

_MOST_ITERATIONS, _MOST_FIXED_POINT_ITERATIONS = 25, 300
_LEAST_STRIDE = 1 / 32  # of the powers
_MOST_IN_STAGE = 0.4  # pu: a longer move may have landed on the low-voltage solution
_NEAR = 0.01  # pu: within this, a step may grow as a load crosses the edge of its range


def in_parts(matrix: Sparse) -> Sparse:
    """A complex matrix as a real one, on vectors in which real and imaginary parts alternate."""
    entries = sparse.coo_array(matrix)
    rows, columns = 2 * entries.row[:, None] + [0, 0, 1, 1], 2 * entries.col[:, None] + [0, 1, 0, 1]
    values = np.stack([entries.data.real, -entries.data.imag, entries.data.imag, entries.data.real], axis=1)
    kept = values != 0
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=tuple(2 * n for n in matrix.shape))


def factorised(matrix: Sparse) -> Any:
    """Raises `RuntimeError` if it is singular."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options=options)


class Circuit:
    """The linear part of the equations, at one tap of each regulator."""

    def __init__(self, network: FeederNetwork, taps: Floats) -> None:
        branches, sources = network.branches, network.sources
        incidence, moving = branches.incidence(taps), branches.moving
        fixed = np.setdiff1d(np.arange(incidence.shape[0]), moving)
        at_source = picking(sources.nodes, network.size)
        self._rest = sparse.block_array(
            [
                [network.shunt_admittance, -at_source.T, incidence[moving].T],
                [at_source, sources.impedance, None],
                [incidence[moving], None, -branches.impedance[moving][:, moving]],
            ],
            format="csr",
        )
        self._across = incidence[fixed]
        self._across.resize(len(fixed), self._rest.shape[0])
        self._back, self._series = sparse.csr_array(self._across.T), branches.admittance[fixed][:, fixed]
        self.matrix = in_parts(self._rest + self._back @ self._series @ self._across)

    def __call__(self, x: Complexes) -> Complexes:
        # Voltages are subtracted first, so that a switch's huge admittance does not magnify their round-off.
        return np.asarray(self._rest @ x + self._back @ (self._series @ (self._across @ x)))


class Newton:
    """Solves one sample at a time."""

    def __init__(self, network: FeederNetwork, tolerance: float) -> None:
        self.network, self.tolerance = network, tolerance
        self.size = network.size + len(network.sources) + len(network.branches.moving)
        self.supply = slice(network.size, network.size + len(network.sources))
        self.weights = network.ports.weights.copy()
        self.weights.resize(len(network.ports), self.size)
        self._back, self._real_weights = sparse.csr_array(self.weights.conj().T), in_parts(self.weights)
        self._circuit = lru_cache(maxsize=16)(lambda taps: Circuit(network, np.array(taps)))

    def circuit(self, setting: Setting) -> Circuit:
        return self._circuit(tuple(setting.taps[:, 0].tolist()))

    def slopes(self, setting: Setting, x: Complexes) -> Floats:
        """The derivatives `[port, 2, 2]` of each port's current by its voltage, in real and imaginary parts."""
        u, curves = (self.weights @ x)[:, None], self.network.ports.curves
        m = np.maximum(np.abs(u), 1e-30)
        y, change = (admittances(curves, m, setting.p, setting.q, slopes) for slopes in (False, True))
        columns = np.hstack([y + change * u * u.real / m, 1j * y + change * u * u.imag / m])
        return np.stack([columns.real, columns.imag], axis=1)

    def factors(self, setting: Setting, slopes: Floats) -> Any:
        count = len(slopes)
        blocks = sparse.bsr_array((slopes, np.arange(count), np.arange(count + 1)), shape=(2 * count, 2 * count))
        return factorised(self.circuit(setting).matrix + self._real_weights.T @ (blocks.tocsr() @ self._real_weights))

    def _step(self, setting: Setting, x: Complexes, factors: Any, current: Complexes | None = None) -> Complexes:
        if current is None:
            current = drawn_currents(self.network.ports.curves, (self.weights @ x)[:, None], setting.p, setting.q)[:, 0]
        return self.steps(setting, x[:, None], factors, current[:, None])[:, 0]

    def steps(self, setting: Setting, x: Complexes, factors: Any, current: Complexes) -> Complexes:
        """From each column of `x`, at which the ports draw that of `current`."""
        mismatch = self.circuit(setting)(x) + self._back @ current
        mismatch[self.supply] -= setting.emf * self.network.sources.phasors[:, None]
        solved = factors.solve(np.ascontiguousarray(mismatch.T).view(float).T)
        return np.asarray(-np.ascontiguousarray(solved.T).view(complex).T)

    def _change(self, step: Complexes) -> float:
        return float(np.abs(self.weights @ step).max(initial=0))

    def _as_impedances(self, setting: Setting) -> tuple[Complexes, Any]:
        """The solution with what is drawn as rated impedances and nothing generated, which lies on the upper branch."""
        draws = (self.network.ports.share >= 0) & (setting.p[:, 0] >= 0)
        p, q = setting.p[:, 0] * draws, np.maximum(setting.q[:, 0], 0) * draws
        factors = self.factors(setting, np.stack([p, q, -q, p], axis=1).reshape(-1, 2, 2))
        x = np.zeros(self.size, dtype=complex)
        for _ in range(2):  # the second pass removes the round-off of the first
            x = x + self._step(setting, x, factors, (p - 1j * q) * (self.weights @ x))
        return x, factors

    def iterate(self, setting: Setting, x: Complexes) -> Complexes | None:
        """None as soon as the steps stop shrinking, so that it cannot wander to a low-voltage solution."""
        before = np.inf
        for _ in range(_MOST_ITERATIONS):
            step = self._step(setting, x, self.factors(setting, self.slopes(setting, x)))
            x, change = x + step, self._change(step)
            if change <= self.tolerance:
                return x
            if not change < max(before, _NEAR):
                break
            before = change
        return None

    def _by_stages(self, setting: Setting) -> Complexes | None:
        """Raise all powers from zero: much generation turns the voltages too far from the start for one run."""
        scheduled, share, stride = self.network.ports.share != 0, 0.0, 0.25
        x = self._as_impedances(at_share(setting, 0.0, scheduled))[0]
        while share < 1 and stride >= _LEAST_STRIDE:
            found = self.iterate(at_share(setting, min(share + stride, 1.0), scheduled), x)
            if found is not None and self._change(found - x) <= _MOST_IN_STAGE:
                share, x = share + stride, found
            else:
                stride /= 2
        return x if share >= 1 else None

    def unknowns(self, setting: Setting) -> Complexes | None:
        """The solution of a setting with one sample, if there is one."""
        try:
            x, factors = self._as_impedances(setting)
            found = self.iterate(setting, x)
            generates = min(setting.p.min(initial=0), setting.q.min(initial=0)) < 0
            is_doubtful = generates if found is None else self._change(found - x) > _MOST_IN_STAGE
            if is_doubtful and (staged := self._by_stages(setting)) is not None:
                return staged
            # Loads that turn into impedances leave a solution beyond the nose, which only the plain iteration finds.
            for _ in range(_MOST_FIXED_POINT_ITERATIONS if found is None and self.network.ports.gives_way.any() else 0):
                step = self._step(setting, x, factors)
                x = x + step
                if self._change(step) <= 1e-4:
                    return self.iterate(setting, x)
        except RuntimeError:
            return None
        return found

    def refined(self, setting: Setting, solution: Solution) -> Complexes | None:
        """All the unknowns, from a solution of one sample."""
        currents = np.zeros(self.size - self.supply.stop)
        return self.iterate(setting, np.concatenate([solution.voltage[:, 0], solution.supply[:, 0], currents]))

    def __call__(self, setting: Setting) -> Solution:
        x, solved = np.ones((self.size, setting.samples), dtype=complex), np.zeros(setting.samples, dtype=bool)
        for sample in range(setting.samples):
            if (found := self.unknowns(setting.take(np.array([sample])))) is not None:
                x[:, sample], solved[sample] = found, True
        return Solution(x[: self.network.size], x[self.supply], solved)


class Linearisation:
    """The equations at one solution."""

    def __init__(self, newton: Newton, setting: Setting, x: Complexes) -> None:
        self.newton, self.setting, self.x = newton, setting, x
        self.slopes = newton.slopes(setting, x)
        self.factors = newton.factors(setting, self.slopes)

    @cached_property
    def sensitivity(self) -> Floats:
        """The rise of each machine's voltage for each Mvar of each machine's output."""
        weights = self.newton.weights[self.newton.network.machines.port]
        u = weights @ self.x
        injected = (weights.conj().T @ sparse.diags_array(-1j / u.conj())).toarray().T
        changes = np.array([self.factors.solve(each.copy().view(float)).view(complex) for each in injected])
        return np.asarray(((weights @ changes.reshape(len(u), len(self.x)).T) * (u.conj() / np.abs(u))[:, None]).real)
