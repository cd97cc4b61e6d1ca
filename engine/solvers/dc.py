"""The DC load flow. A branch carries

    p = (angle_from - angle_to - shift) / (x tap)

and has no loss. Every live bus is at 1 pu, so a shunt's conductance is a constant load.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..errors import StudyError
from ..network.network import Network, Sparse, summing_matrix
from ..network.schedule import Injections
from ..network.solution import Solution
from .equations import Factors, factorise


def _incidence(network: Network) -> Sparse:
    topology = network.topology
    return summing_matrix(topology.from_bus, network.size) - summing_matrix(topology.to_bus, network.size)


def susceptance_matrix(network: Network) -> Sparse:
    incidence = _incidence(network)
    return incidence @ sparse.diags_array(network.dc_susceptance) @ incidence.T


class DcSolver:
    def __init__(
        self, network: Network, substitution: Callable[[Factors], Callable[[Floats], Floats]] | None = None
    ) -> None:
        """`substitution` may turn the factors into a faster solver of many right-hand sides than their own."""
        topology = network.topology
        self._topology = topology
        self._free = topology.live_bus.copy()
        self._free[topology.reference] = False
        shifted = _incidence(network) @ (network.dc_susceptance * network.shift)
        self.constant = (shifted - network.shunt_admittance.real)[:, None]  # the power of shifts and shunts
        self._to_island = summing_matrix(topology.island, max(len(topology.reference), 1))
        self._offset = (np.append(network.reference_angle, 0.0)[topology.island] * topology.live_bus)[:, None]
        free = np.flatnonzero(self._free)
        factors = factorise(susceptance_matrix(network).tocsr()[free][:, free])
        if factors is None:
            raise StudyError("the DC equations have no solution", "look for reactances that cancel each other")
        self._solve = substitution(factors) if substitution else factors.solve

    def __call__(self, injections: Injections) -> Solution:
        power = injections.p + self.constant
        balance = -(self._to_island @ power)
        power += injections.share * balance[self._topology.island]
        va = np.zeros_like(power)
        va[self._free] = self._solve(power[self._free])
        va += self._offset
        vm = np.broadcast_to(self._topology.live_bus[:, None].astype(float), va.shape)
        unused = np.broadcast_to(np.nan, va.shape)  # the model has no phasors
        return Solution(vm, va, unused, unused, balance, np.ones(injections.samples, dtype=bool))
