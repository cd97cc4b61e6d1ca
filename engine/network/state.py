"""A solved block of samples, and what follows from its voltages. Nothing is computed until it is asked for.

Values are in the usual units, as arrays `[element, sample]`; one that no sample changes may have a single column.
"""

from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices
from .flows import FlowFunction, branch_flows
from .network import BranchEnd
from .schedule import Injections, Schedule
from .solution import Solution

# Solved values this close count as equal, so that a value right at its limit does not break it by round-off.
VOLTAGE_RESOLUTION = 1e-9  # pu
UNSERVED_RESOLUTION = 1e-9  # MW


class State:
    def __init__(
        self,
        schedule: Schedule,
        injections: Injections,
        solution: Solution,
        dc: bool,
        q_limits: bool = False,
        flow_function: FlowFunction = branch_flows,
    ) -> None:
        self.schedule = schedule
        self.network = schedule.network
        self.injections = injections
        self.solution = solution
        self.dc = dc
        self.samples = schedule.samples
        self._q_limits = q_limits
        self._flow_function = flow_function
        self._flows: dict[tuple[bytes, bool], tuple[Floats, Floats]] = {}

    def flows(self, branches: Indices, at_to_end: bool) -> tuple[Floats, Floats]:
        """P and Q into the branches at one end."""
        key = branches.tobytes(), at_to_end
        if key not in self._flows:
            network, solution = self.network, self.solution
            end = BranchEnd(*(part[branches] for part in network.ends[at_to_end]))  # type: ignore[arg-type]
            if self.dc:
                shift = (-1 if at_to_end else 1) * network.shift[branches, None]
                difference = solution.va[end.near] - solution.va[end.far] - shift
                p = difference * (network.base * network.dc_susceptance[branches, None])
                self._flows[key] = p, np.zeros((len(branches), 1))
            else:
                self._flows[key] = self._flow_function(end, solution.real, solution.imag, network.base)
        return self._flows[key]

    def apparent_power(self, branches: Indices, at_to_end: bool) -> Floats:
        p, q = self.flows(branches, at_to_end)
        return np.asarray(np.sqrt(p * p + q * q))

    def heavier_end(self, branches: Indices) -> Floats:
        from_end = self.apparent_power(branches, False)
        return from_end if self.dc else np.maximum(from_end, self.apparent_power(branches, True))

    def current(self, branches: Indices, at_to_end: bool) -> Floats:
        near = self.network.ends[at_to_end].near[branches]
        vm = np.where(self.network.topology.live_bus[near, None], self.solution.vm[near], 1.0)
        kv = vm * self.network.column("bus", "kv")[near, None]
        return np.asarray(1000 / np.sqrt(3) * self.apparent_power(branches, at_to_end) / kv)

    def loss(self, branches: Indices) -> Floats:
        if self.dc:
            return np.zeros((len(branches), 1))
        return self.flows(branches, False)[0] + self.flows(branches, True)[0]

    def overloaded(self, branches: Indices) -> Flags:
        rating = self.network.column("branch", "rating", np.inf)[branches, None]
        return self.heavier_end(branches) > rating + self.network.power_resolution

    def violated(self, buses: Indices) -> Flags:
        network, vm = self.network, self.solution.vm[buses]
        low = network.column("bus", "vmin", -np.inf)[buses, None] - VOLTAGE_RESOLUTION
        high = network.column("bus", "vmax", np.inf)[buses, None] + VOLTAGE_RESOLUTION
        return ((vm < low) | (vm > high)) & (network.column("bus", "in_service")[buses, None] > 0)

    @cached_property
    def generator_p(self) -> Floats:
        schedule = self.schedule
        balance = self.network.base * self.solution.balance[schedule.scheduler.generator_island]
        return schedule.generator_power[0] + schedule.participation * balance

    @cached_property
    def generator_q(self) -> Floats:
        """Generators that hold one bus all stand at the same point of their ranges, so they reach limits together."""
        schedule, network, topology = self.schedule, self.network, self.network.topology
        to_bus, bus = schedule.scheduler.generator_to_bus, topology.generator_bus
        regulating = schedule.regulating

        def at_own_bus(values: Floats) -> Floats:
            return np.asarray((to_bus @ values)[bus])

        voltage = self.solution.real + 1j * self.solution.imag
        injected = (voltage[bus] * (network.admittance[bus] @ voltage).conj()).imag
        needed = np.where(regulating, network.base * (injected - self.injections.q[bus]), 0.0)
        low, high = schedule.reactive_range
        # An open limit stands in as one wide enough for all that the bus needs.
        wide = np.abs(needed) + at_own_bus(np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).sum(axis=0))
        floor, ceiling = np.maximum(low, -wide), np.minimum(high, wide)
        room, total_room = ceiling - floor, at_own_bus(ceiling - floor)
        evenly = regulating / np.maximum(at_own_bus(regulating.astype(float)), 1)
        part = np.where(total_room > 0, room / np.where(total_room > 0, total_room, 1), evenly)
        q = floor + part * (needed - at_own_bus(floor))
        if self._q_limits:
            # Only the slack is unlimited: its neighbours on the reference bus keep within their own limits.
            beside_slack = (np.isin(bus, topology.reference) & ~topology.slack)[:, None]
            excess = np.where(beside_slack, q - np.clip(q, low, high), 0.0)
            q -= excess
            q[topology.lead_slack] += at_own_bus(excess)[topology.lead_slack]
        return np.asarray(q + schedule.generator_power[1])

    @cached_property
    def unserved(self) -> Floats:
        topology = self.network.topology
        cut_off = self.schedule.load_power[0][~topology.live_bus[topology.load_bus]]
        return np.asarray(np.maximum(cut_off, 0).sum(axis=0, keepdims=True))

    @cached_property
    def insecure(self) -> Flags:
        rated = np.flatnonzero(~np.isnan(self.network.column("branch", "rating")))
        broken = ~self.solution.solved | (self.unserved > UNSERVED_RESOLUTION) | self.overloaded(rated).any(axis=0)
        if not self.dc:
            broken |= self.violated(np.arange(self.network.size)).any(axis=0)
        return np.asarray(broken)
