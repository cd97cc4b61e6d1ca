"""The load-flow equations, as every solver numbers them.

With S_i = V_i conj(sum over k of Y_ik V_k) the power that bus i injects, the mismatches are

    dP_i = p_i + share_i * balance - Re S_i      at every live bus
    dQ_i = q_i - Im S_i                          at every live bus that holds no voltage

Where loads depend on the voltage, p and q have the terms c (V - 1) + z (V^2 - 1) besides; see `Injections`.

The unknowns are the angles, and the relative changes dV / V of the magnitudes that are not held. A reference bus has
a fixed angle, so its island's balance takes that place among the unknowns. A single slack is the case in which the
reference bus has the whole share.

With T_ik = V_i conj(Y_ik V_k), the Jacobian's entries are

    dS_i / d angle_k = -j T_ik  (+ j S_i if i = k)        V_k dS_i / dV_k = T_ik  (+ S_i if i = k)
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import Flags, Floats
from ..network.dependence import dependent_power, dependent_slope
from ..network.network import Network, Sparse
from ..network.schedule import Injections
from ..network.solution import Solution

Solver = Callable[[Injections, Solution], Solution]
"""Solves a block of samples from starting voltages, which may be one column for all."""

Factors = Any  # scipy's SuperLU


def factorise(matrix: Sparse) -> Factors | None:
    """Sparse LU factors, or None for a singular matrix. Weak pivoting on a symmetric ordering keeps the fill low."""
    if not np.isfinite(matrix.data).all():
        return None
    try:
        return splu(
            sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=1e-3,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None


def determinant_sign(factors: Factors) -> int:
    size = factors.shape[0]
    flips = int(np.sum(factors.U.diagonal() < 0))
    for order in (factors.perm_r, factors.perm_c):
        cycles = connected_components(sparse.coo_array((np.ones(size), (np.arange(size), order))), directed=False)[0]
        flips += size - cycles
    return -1 if flips % 2 else 1


def with_balance(network: Network, by_angle: Sparse, share: Floats) -> Sparse:
    """Turn dP / d angle over all buses into the derivative by the unknowns: angles, and balances at the references."""
    topology = network.topology
    free = np.ones(network.size)
    free[topology.reference] = 0.0
    sharing = np.flatnonzero(share)
    entries = -share[sharing], (sharing, topology.reference[topology.island[sharing]])
    return by_angle @ sparse.diags_array(free) + sparse.coo_array(entries, shape=by_angle.shape)


class Equations:
    """The equations of one sample: first those for P, then those for Q."""

    def __init__(self, network: Network, injections: Injections) -> None:
        self.network = network = network.variant(injections.layout, injections.tap)
        self.p, self.q, self.v, self.share = (
            array[:, 0] for array in (injections.p, injections.q, injections.v, injections.share)
        )
        self.holds: Flags = injections.holds[:, 0]
        self.dependence = None if injections.dependence is None else injections.dependence[..., 0]
        self.p_buses = np.flatnonzero(network.topology.live_bus)
        self.q_buses = np.flatnonzero(network.topology.live_bus & ~self.holds)
        self.buses = np.concatenate([self.p_buses, self.q_buses])

    def state_at(self, start: Solution) -> tuple[Floats, Floats, Floats]:
        """Copies of the magnitudes, angles and balances of a start, with the set points put in."""
        return np.where(self.holds, self.v, start.vm[:, 0]), start.va[:, 0].copy(), start.balance[:, 0].copy()

    def mismatch(self, vm: Floats, va: Floats, balance: Floats) -> Floats:
        power = self.network.power(vm, va)
        if self.dependence is not None:
            power -= dependent_power(self.dependence, vm)
        active = self.p + self.share * balance[self.network.topology.island] - power.real
        return np.concatenate([active[self.p_buses], (self.q - power.imag)[self.q_buses]])

    def jacobian(self, vm: Floats, va: Floats) -> Sparse:
        network = self.network
        voltage = sparse.diags_array(vm * np.exp(1j * va))
        terms = voltage @ (network.admittance @ voltage).conj()
        power = sparse.diags_array(network.power(vm, va))
        by_angle, by_magnitude = 1j * (power - terms), power + terms
        if self.dependence is not None:
            by_magnitude -= sparse.diags_array(dependent_slope(self.dependence, vm))
        blocks = [
            [with_balance(network, by_angle.real, self.share), by_magnitude.real],
            [with_balance(network, by_angle.imag, np.zeros(network.size)), by_magnitude.imag],
        ]
        kept = np.concatenate([self.p_buses, network.size + self.q_buses])
        return sparse.block_array(blocks, format="csr")[kept][:, kept]

    def advance(self, vm: Floats, va: Floats, balance: Floats, step: Floats) -> float:
        """Apply a step in place, and give its largest change of an angle or a relative magnitude."""
        reference = self.network.topology.reference
        turn = np.zeros(self.network.size)
        turn[self.p_buses] = step[: len(self.p_buses)]
        balance[: len(reference)] += turn[reference]
        turn[reference] = 0.0
        va += turn
        stretch = step[len(self.p_buses) :]
        vm[self.q_buses] *= 1 + stretch
        return float(max(np.abs(turn).max(), np.abs(stretch).max(initial=0)))


def one_by_one(solve: Callable[[Equations, Floats, Floats, Floats], bool], network: Network) -> Solver:
    """Make a block solver of a function that moves one sample's state to its solution and says if it got there."""

    def solver(injections: Injections, start: Solution) -> Solution:
        result = replace(start, tap=None).repeated(injections.samples)
        for sample in np.arange(injections.samples).reshape(-1, 1):
            equations = Equations(network, injections.take(sample))
            vm, va, balance = equations.state_at(start.take(sample))
            with np.errstate(all="ignore"):
                solved = not len(equations.buses) or solve(equations, vm, va, balance)
                result.put(sample, Solution.polar(vm[:, None], va[:, None], balance[:, None], np.array([solved])))
        return result

    return solver
