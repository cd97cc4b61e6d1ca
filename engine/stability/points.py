"""Operating points, as much of them as their Jacobians depend on.

A change of state is an array `[2, bus, sample]` of angles (rad) and magnitudes (pu), and a change of power one of P and
Q (pu, injected). With dV_k / V_k = d|V_k| / |V_k| + j d angle_k, the injections S = V conj(Y V) change by

    dS = dV conj(Y V) + V conj(Y dV)
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Flags, Floats, Indices
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution

_VALUES_IN_PART = 2**15
_SMALLEST_PART = 16


@dataclass(frozen=True)
class Points:
    """Arrays are `[bus, sample]`."""

    network: Network
    vm: Floats
    va: Floats
    free: Flags  # the PQ buses
    share: Floats  # of the balance
    compiled: bool  # factorise with the kernel, which is quick on many samples but does not pivot

    @property
    def samples(self) -> int:
        return int(self.vm.shape[1])

    def take(self, samples: Indices) -> "Points":
        vm, va, share = (array[:, samples] for array in (self.vm, self.va, self.share))
        return Points(self.network, vm, va, self.free[:, samples], share, self.compiled)

    def alone(self, sample: int) -> "Points":
        return replace(self.take(np.array([sample])), compiled=False)

    @cached_property
    def phase(self) -> Complexes:
        return np.asarray(np.cos(self.va) + 1j * np.sin(self.va))

    @cached_property
    def voltage(self) -> Complexes:
        return np.asarray(self.vm * self.phase)

    @cached_property
    def current(self) -> Complexes:
        return np.asarray(self.network.admittance @ self.voltage)

    @cached_property
    def power(self) -> Complexes:
        return self.voltage * self.current.conj()

    def voltage_change(self, change: Floats) -> Complexes:
        return np.asarray(self.phase * (change[1] + 1j * self.vm * change[0]))

    def power_change(self, change: Floats) -> Complexes:
        moved = self.voltage_change(change)
        return np.asarray(moved * self.current.conj() + self.voltage * (self.network.admittance @ moved).conj())


def points_of(network: Network, injections: Injections, solution: Solution, compiled: bool) -> Points:
    """A bus that has left its set point is at a reactive limit, and counts as PQ."""
    holding = injections.holds & (np.abs(solution.vm - injections.v) <= 1e-13)
    if not (np.isfinite(injections.qmin).any() or np.isfinite(injections.qmax).any()):
        holding = np.broadcast_to(injections.holds, holding.shape)
    elif len(buses := network.tap_changers.bus):
        # A tap may keep a bus at the very set point that its generator has given up.
        voltage = solution.real + 1j * solution.imag
        made = (voltage[buses] * (network.admittance[buses] @ voltage).conj()).imag - injections.q[buses]
        holding[buses] &= np.minimum(injections.qmax[buses] - made, made - injections.qmin[buses]) > 1e-7
    free = network.topology.live_bus[:, None] & ~holding
    return Points(network, solution.vm, solution.va, free, np.broadcast_to(injections.share, free.shape), compiled)


def turning(network: Network) -> Flags:
    """The buses whose angle is free."""
    free = network.topology.live_bus.copy()
    free[network.topology.reference] = False
    return free


def in_parts(samples: Indices, values_each: int) -> Iterator[Indices]:
    """Few enough samples at a time for their factors to stay in cache."""
    size = max(_VALUES_IN_PART // values_each // _SMALLEST_PART, 1) * _SMALLEST_PART
    return (samples[first : first + size] for first in range(0, len(samples), size))
