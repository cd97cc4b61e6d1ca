"""The three linear models of a network, in per unit and radians.

The state is the angles and then the voltage magnitudes of all buses. A reference bus has a fixed angle, so its island's
balance takes that place. A model gives the power S = P + jQ that enters each branch at each end, and its slopes by the
state; a bus injects the sum over its branches and its shunt. With t = angle_near - angle_far:

    ac          S = V_near^2 conj(own) + V_near V_far exp(jt) conj(mutual), and its slopes at the solution
    dc          P = (t - shift) / (x tap)
    decoupled   P = (t - shift) / x
                Q = -Im(own) (2 V_near - 1) + Im(exp(jt) conj(mutual)) (V_near + V_far - 1)

`decoupled` is the model of Allan and Al-Shakarchi: a product V_i V_k becomes V_i + V_k - 1, and t stays at its mean.
The fast decoupled Jacobian keeps the AC solution, and takes dP = V B' d angle and dQ = V B'' dV for the slopes.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Flags, Floats
from ..errors import StudyError
from ..network.network import BranchEnd, Network, Sparse, summing_matrix
from ..network.schedule import Injections
from ..network.solution import Solution
from ..solvers.equations import Factors, factorise


@dataclass(frozen=True)
class Powers:
    values: Complexes
    slopes: Sparse  # [row, state]

    def __add__(self, other: "Powers") -> "Powers":
        return Powers(self.values + other.values, self.slopes + other.slopes)


@dataclass(frozen=True)
class Linearisation:
    network: Network
    injections: Injections
    vm: Floats
    va: Floats
    balance: Floats
    ends: tuple[Powers, Powers]
    shunts: Powers
    losses: Powers  # of each branch
    free_voltage: Flags  # the buses whose voltage follows from their reactive power

    def injected(self) -> Powers:
        total = self.shunts
        for end, powers in zip(self.network.ends, self.ends, strict=True):
            to_bus = summing_matrix(end.near, self.network.size)
            total += Powers(to_bus @ powers.values, to_bus @ powers.slopes)
        return total

    def jacobian(self) -> Sparse:
        """The slopes of P less its share of the balance, and of Q; a fixed part of the state has a row of its own."""
        topology, size = self.network.topology, self.network.size
        slopes, share = self.injected().slopes, self.injections.share[:, 0]
        sharing = np.flatnonzero(share)
        entries = share[sharing], (sharing, topology.reference[topology.island[sharing]])
        active = slopes.real - sparse.coo_array(entries, shape=(size, 2 * size))
        free = np.append(topology.live_bus, self.free_voltage).astype(float)
        return (sparse.diags_array(free) @ sparse.vstack([active, slopes.imag]) + sparse.diags_array(1 - free)).tocsr()

    def solved(self) -> "Linearisation":
        """The solution of a model that is linear, which one step reaches."""
        topology, injections = self.network.topology, self.injections
        injected = self.injected().values
        active = injections.p[:, 0] + injections.share[:, 0] * np.append(self.balance, 0)[topology.island]
        reactive = (injections.q[:, 0] - injected.imag) * self.free_voltage
        step = factors_of(self.jacobian()).solve(np.append((active - injected.real) * topology.live_bus, reactive))
        turn, rise = np.split(step.copy(), 2)
        balance = self.balance + turn[topology.reference]
        turn[topology.reference] = 0.0
        near, far, shunts = (Powers(s.values + s.slopes @ step, s.slopes) for s in (*self.ends, self.shunts))
        return replace(self, vm=self.vm + rise, va=self.va + turn, balance=balance, ends=(near, far), shunts=shunts)


def factors_of(matrix: Sparse) -> Factors:
    factors = factorise(matrix)
    if factors is None:
        raise StudyError("the linearised equations have no solution", "look for reactances that cancel each other")
    return factors


def _slopes(network: Network, end: BranchEnd, by_angle: Any, by_near: Any, by_far: Any) -> Sparse:
    size, count = network.size, len(end.near)
    turns = np.ones(size)
    turns[network.topology.reference] = 0.0
    parts = (by_angle * turns[end.near], -by_angle * turns[end.far], by_near, by_far)
    values = np.concatenate([np.broadcast_to(part, count) for part in parts]).astype(complex)
    columns = np.concatenate([end.near, end.far, size + end.near, size + end.far])
    return sparse.coo_array((values, (np.tile(np.arange(count), 4), columns)), shape=(count, 2 * size)).tocsr()


def _at_buses(values: Any, by_voltage: Any) -> Powers:
    size = len(values)
    entries = np.broadcast_to(by_voltage, size).astype(complex), (np.arange(size), size + np.arange(size))
    return Powers(values.astype(complex), sparse.coo_array(entries, shape=(size, 2 * size)).tocsr())


def _free_voltage(network: Network, injections: Injections) -> Flags:
    return np.asarray(network.topology.live_bus & ~injections.holds[:, 0])


def ac(network: Network, injections: Injections, solution: Solution) -> Linearisation:
    vm, va = solution.vm[:, 0], solution.va[:, 0]

    def powers(end: BranchEnd) -> Powers:
        near, far, own = vm[end.near], vm[end.far], end.own.conj()
        turned = np.exp(1j * (va[end.near] - va[end.far])) * end.mutual.conj()
        slopes = _slopes(network, end, 1j * near * far * turned, 2 * near * own + far * turned, near * turned)
        return Powers(near**2 * own + near * far * turned, slopes)

    near, far = map(powers, network.ends)
    shunt = network.shunt_admittance.conj()
    shunts, free = _at_buses(vm**2 * shunt, 2 * vm * shunt), _free_voltage(network, injections)
    return Linearisation(network, injections, vm, va, solution.balance[:, 0], (near, far), shunts, near + far, free)


def fast_decoupled(full: Linearisation) -> Linearisation:
    network, vm = full.network, full.vm

    def powers(end: BranchEnd, exact: Powers) -> Powers:
        v = vm[end.near]
        slopes = _slopes(network, end, v * network.dc_susceptance, -1j * v * end.own.imag, -1j * v * end.mutual.imag)
        return Powers(exact.values, slopes)

    near, far = map(powers, network.branch_ends(np.zeros_like(network.shift)), full.ends)
    shunts = _at_buses(full.shunts.values, -1j * vm * network.shunt_admittance.imag)
    return replace(full, ends=(near, far), shunts=shunts)


def dc(network: Network, injections: Injections, with_taps: bool = True) -> Linearisation:
    topology = network.topology
    susceptance = network.dc_susceptance * (1.0 if with_taps else network.column("branch", "tap"))
    near, far = (
        Powers((sign * susceptance * network.shift).astype(complex), _slopes(network, end, susceptance, 0.0, 0.0))
        for sign, end in zip((-1, 1), network.ends, strict=True)
    )
    vm = topology.live_bus.astype(float)
    va = np.append(network.reference_angle, 0.0)[topology.island] * vm
    shunts, balance = _at_buses(network.shunt_admittance.real, 0.0), np.zeros(len(topology.reference))
    fixed = np.zeros(network.size, dtype=bool)
    return Linearisation(network, injections, vm, va, balance, (near, far), shunts, near + far, fixed).solved()


def decoupled(network: Network, injections: Injections) -> Linearisation:
    active = dc(network, injections, with_taps=False)
    vm = np.where(injections.holds[:, 0], injections.v[:, 0], active.vm)

    def powers(end: BranchEnd, of_active: Powers) -> Powers:
        own = -1j * end.own.imag
        mutual = 1j * (np.exp(1j * (active.va[end.near] - active.va[end.far])) * end.mutual.conj()).imag
        values = own * (2 * vm[end.near] - 1) + mutual * (vm[end.near] + vm[end.far] - 1)
        return of_active + Powers(values, _slopes(network, end, 0.0, 2 * own + mutual, mutual))

    near, far = map(powers, network.ends, active.ends)
    shunt = -1j * network.shunt_admittance.imag
    shunts = active.shunts + _at_buses(shunt * (2 * vm - 1), 2 * shunt)
    free = _free_voltage(network, injections)
    return replace(active, vm=vm, ends=(near, far), shunts=shunts, free_voltage=free).solved()
