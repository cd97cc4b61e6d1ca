"""The fast decoupled load flow of Stott and Alsac, in its XB form. Half-steps alternate:

    B' d angle = dP / V        B'' dV = dQ / V

B' is the DC susceptance matrix, with the balances in place of the reference angles. B'' is minus the imaginary part of
the admittance matrix without phase shifts. The test for convergence is the true AC mismatch.
"""

import numpy as np

from ..arrays import Floats
from ..network.network import Network
from .dc import susceptance_matrix
from .equations import Equations, Solver, factorise, one_by_one, with_balance


def fast_decoupled(network: Network, tolerance: float, most_iterations: int = 200) -> Solver:
    tolerances = network.tolerances(tolerance)
    active = susceptance_matrix(network)
    reactive = -network.admittance_matrix(network.branch_ends(np.zeros_like(network.shift))).imag

    def solve(equations: Equations, vm: Floats, va: Floats, balance: Floats) -> bool:
        p_buses, q_buses = equations.p_buses, equations.q_buses
        by_angle = factorise(with_balance(network, active, equations.share).tocsr()[p_buses][:, p_buses])
        by_magnitude = factorise(reactive[q_buses][:, q_buses])
        if by_angle is None or by_magnitude is None:
            return False
        for half_step in range(2 * most_iterations):
            mismatch = equations.mismatch(vm, va, balance)
            if np.all(np.abs(mismatch) <= tolerances[equations.buses]):
                return True
            dp, dq = np.split(mismatch / vm[equations.buses], [len(p_buses)])
            if half_step % 2 == 0:
                step = np.append(by_angle.solve(dp), np.zeros_like(dq))
            else:
                step = np.append(np.zeros_like(dp), by_magnitude.solve(dq) / vm[q_buses])
            if not equations.advance(vm, va, balance, step) < 100 or np.any(vm[q_buses] <= 0):
                return False
        return False

    return one_by_one(solve, network)
