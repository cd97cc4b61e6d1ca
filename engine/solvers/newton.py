"""Newton's method in polar form, one sample at a time, on pivoted sparse factors. See `equations` for the symbols.

A `cautious` solve gives up as soon as a step is longer than the one before, or the Jacobian's determinant changes
sign. It therefore stays on the branch of solutions that it starts from, and `continuation` can shorten the way.
"""

import numpy as np

from ..arrays import Floats
from ..network.network import Network
from .equations import Equations, Solver, determinant_sign, factorise, one_by_one

MOST_ITERATIONS = 30


def settled_step(tolerance: float) -> float:
    """The longest last step that leaves an error of about `tolerance`.

    Near the nose a small mismatch still leaves the voltages far off, so convergence also needs a short last step.
    """
    return float(np.sqrt(tolerance) / 10)


def newton(network: Network, tolerance: float, cautious: bool = False) -> Solver:
    tolerances = network.tolerances(tolerance)

    def solve(equations: Equations, vm: Floats, va: Floats, balance: Floats) -> bool:
        allowed = tolerances[equations.buses]
        last_step, signs = np.inf, set()
        for iteration in range(MOST_ITERATIONS + 1):
            mismatch = equations.mismatch(vm, va, balance)
            if np.all(np.abs(mismatch) <= allowed) and (iteration == 0 or last_step <= settled_step(tolerance)):
                return True
            factors = factorise(equations.jacobian(vm, va))
            if factors is None:
                return False
            length = equations.advance(vm, va, balance, factors.solve(mismatch))
            if not length < 10 or np.any(vm[equations.buses] <= 0):
                return False
            if cautious:
                signs.add(determinant_sign(factors))
                if len(signs) > 1 or length > max(last_step, settled_step(tolerance)):
                    return False
            last_step = length
        return False

    return one_by_one(solve, network)
