"""A solved block of samples, and what follows from its voltages. Nothing is computed until it is asked for.

Values are in the usual units, as arrays `[element, sample]`; one that no sample changes may have a single column.

Outages and regulating taps give samples networks of their own. `network` is then the intact one with its written taps,
`is_uniform` is false, and `alone` gives a sample's own. A state of one sample always has its true `network`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices
from .alterations import injected_power
from .flows import FlowFunction, branch_flows, end_power
from .layout import of_own_island
from .network import BranchEnd, Network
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
        self.layout = schedule.layout
        if schedule.samples == 1 and not self.is_uniform:
            self.network, self.injections, self.solution = self.alone(0)
        self.dc = dc
        self.samples = schedule.samples
        self._q_limits = q_limits
        self._flow_function = flow_function
        self._flows: dict[tuple[bytes, bool], tuple[Floats, Floats]] = {}

    @property
    def is_uniform(self) -> bool:
        return self.injections.layout is None and self.solution.tap is None

    def alone(self, sample: int) -> tuple[Network, Injections, Solution]:
        """One sample as a load flow of its own, on the network that it has."""
        injections, solution = self.injections.take(np.array([sample])), self.solution.take(np.array([sample]))
        if self.is_uniform:
            return self.network, injections, solution
        network = self.network.variant(injections.layout, solution.tap)
        balance = solution.balance[: max(len(network.topology.reference), 1)]
        return network, replace(injections, layout=None, tap=None), replace(solution, balance=balance, tap=None)

    def tap(self, branches: Indices) -> Floats:
        tap = self.network.column("branch", "tap")[branches, None]
        if self.solution.tap is not None:
            rows, changers = np.nonzero(branches[:, None] == self.network.tap_changers.branch)
            tap = np.repeat(tap, self.samples, axis=1)
            tap[rows] = self.solution.tap[changers]
        return tap

    def out(self, branches: Indices) -> Flags:
        """Whether a branch has failed, or is switched off."""
        switched_off = self.network.column("branch", "in_service")[branches, None] == 0
        return np.asarray(self.schedule.failed_branches[branches] | switched_off)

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
                q = np.zeros((len(branches), 1))
            else:
                p, q = self._flow_function(end, solution.real, solution.imag, network.base)
            if solution.tap is not None:
                rows, changers = np.nonzero(branches[:, None] == network.tap_changers.branch)
                ratio = network.tap_changers.written[changers, None] / solution.tap[changers]
                own, mutual = end.own[rows, None] * (1.0 if at_to_end else ratio**2), end.mutual[rows, None] * ratio
                voltages = (part[bus[rows]] for bus in (end.near, end.far) for part in (solution.real, solution.imag))
                p[rows], q[rows] = end_power(network.base * own, network.base * mutual, *voltages)
            if self.injections.layout is not None:
                lost = ~self.layout.live_branch[branches]
                for flow in (p,) if self.dc else (p, q):
                    np.copyto(flow, 0.0, where=lost)
            self._flows[key] = p, q
        return self._flows[key]

    def apparent_power(self, branches: Indices, at_to_end: bool) -> Floats:
        p, q = self.flows(branches, at_to_end)
        return np.asarray(np.sqrt(p * p + q * q))

    def heavier_end(self, branches: Indices) -> Floats:
        from_end = self.apparent_power(branches, False)
        return from_end if self.dc else np.maximum(from_end, self.apparent_power(branches, True))

    def current(self, branches: Indices, at_to_end: bool) -> Floats:
        near = self.network.ends[at_to_end].near[branches]
        vm = np.where(self.layout.live_bus[near], self.solution.vm[near], 1.0)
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
        island = self.layout.island[self.network.topology.generator_bus]
        balance = self.network.base * of_own_island(self.solution.balance, island)
        return schedule.generator_power[0] + schedule.participation * balance

    @cached_property
    def slack_p(self) -> Floats:
        """The output of the slack generators of all islands."""
        slack = self.layout.slack
        rows = np.flatnonzero(slack.any(axis=1))
        return np.asarray(np.where(slack[rows], self.generator_p[rows], 0.0).sum(axis=0, keepdims=True))

    @cached_property
    def generator_q(self) -> Floats:
        """Generators that hold one bus all stand at the same point of their ranges, so they reach limits together."""
        schedule, network, topology = self.schedule, self.network, self.network.topology
        to_bus, bus = schedule.scheduler.generator_to_bus, topology.generator_bus
        regulating = schedule.regulating

        def at_own_bus(values: Floats) -> Floats:
            return np.asarray((to_bus @ values)[bus])

        voltage = self.solution.real + 1j * self.solution.imag
        injected = injected_power(network, self.injections.layout, self.solution.tap, voltage, bus).imag
        needed = np.where(regulating, network.base * (injected - self.injections.at(self.solution.vm)[1][bus]), 0.0)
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
            beside_slack = self.layout.reference[bus] & ~self.layout.slack
            excess = np.where(beside_slack, q - np.clip(q, low, high), 0.0)
            q -= excess
            q += np.where(self.layout.lead_slack, at_own_bus(excess), 0.0)
        return np.asarray(q + schedule.generator_power[1])

    @cached_property
    def load_power(self) -> tuple[Floats, Floats]:
        """The demand at the load's voltage; where it has none, the demand at 1 pu."""
        (p, q), bus = self.schedule.load_power, self.network.topology.load_bus
        if self.dc or self.injections.dependence is None:
            return p, q
        vm = np.where(self.solution.solved & self.layout.live_bus[bus], self.solution.vm[bus], 1.0)
        factor = vm ** self.schedule.scheduler.voltage_exponent[:, None]
        return p * factor, q * factor

    @cached_property
    def unserved(self) -> Floats:
        dead = ~self.layout.live_bus[self.network.topology.load_bus]
        rows = np.flatnonzero(dead.any(axis=1))
        cut_off = self.schedule.load_power[0][rows] * dead[rows]
        return np.asarray(np.maximum(cut_off, 0).sum(axis=0, keepdims=True))

    @cached_property
    def insecure(self) -> Flags:
        rated = np.flatnonzero(~np.isnan(self.network.column("branch", "rating")))
        broken = ~self.solution.solved | (self.unserved > UNSERVED_RESOLUTION) | self.overloaded(rated).any(axis=0)
        if not self.dc:
            broken |= self.violated(np.arange(self.network.size)).any(axis=0)
        return np.asarray(broken)
