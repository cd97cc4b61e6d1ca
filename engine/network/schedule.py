"""From the values of the random inputs to what each element, and then each bus, is scheduled to do.

With a the available share of a generator's units (1 for a slack):

    load:       p = scale * p,        q = scale * (q + p tan(acos(pf)))
    generator:  p = a * scale * p,    q likewise;  qmin, qmax and share are multiplied by a

Arrays are `[row, sample]`. One that is the same in every sample has a single column.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..model.elements import Generator, Load
from ..uncertainty.distributions import mean_of
from ..uncertainty.inputs import RandomInputs
from .block import Block
from .dependence import dependent_power, voltage_exponent
from .layout import Layout, island_totals, of_own_island
from .network import Network, summing_matrix


@dataclass(frozen=True)
class Injections(Block):
    """The load-flow problem, by bus, in per unit. Generation is positive.

    A bus injects `p + share * balance`, where each island has one unknown balance and its shares sum to 1. It injects
    `q`, unless it `holds` the voltage `v`; then it adds whatever that takes, from `qmin` to `qmax` if limits apply.
    `p` and `q` are those at 1 pu. With (c, z) the `dependence`, a voltage V adds c (V - 1) + z (V^2 - 1) to each.
    A `layout` and a `tap`, where given, stand in for the network's own.
    """

    p: Floats
    q: Floats
    v: Floats
    holds: Flags
    share: Floats
    qmin: Floats
    qmax: Floats
    layout: Layout | None = None
    tap: Floats | None = None  # of each tap changer
    dependence: Floats | None = None  # [P or Q, c or z, bus, sample]

    @property
    def samples(self) -> int:
        return int(self.p.shape[1])

    def at(self, vm: Floats) -> tuple[Floats, Floats]:
        """`p` and `q` at these voltages."""
        if self.dependence is None:
            return self.p, self.q
        added = dependent_power(self.dependence, vm)
        return self.p + added.real, self.q + added.imag

    def scaled(self, level: float) -> "Injections":
        dependence = None if self.dependence is None else level * self.dependence
        return replace(self, p=level * self.p, q=level * self.q, dependence=dependence)


class Injectors(NamedTuple):
    """The loads and generators by bus, for a kernel to sum: those of bus i are `start[i]` to `start[i + 1]`."""

    start: Indices
    generator: Indices  # its row among the generators, or -1 for a load
    weight: Floats  # from MW as written to an injection in per unit
    q_per_p: Floats
    fixed: Floats  # [injector, p or q or scale]
    row: Indices  # likewise: the random input that replaces the fixed value, or -1


PowerFunction = Callable[[Injectors, Floats, Floats], tuple[Floats, Floats]]


class _Column:
    """One attribute of a family of elements: fixed values, of which some are replaced by random inputs."""

    def __init__(self, fixed: list[float], random: dict[int, int]) -> None:
        self._fixed = np.array(fixed, dtype=float).reshape(-1, 1)
        self._rows = np.array(sorted(random), dtype=np.intp)
        self._inputs = np.array([random[row] for row in sorted(random)], dtype=np.intp)

    def sources(self) -> tuple[Floats, Indices]:
        """Each element's fixed value, and the row of its random input or -1."""
        rows = np.full(len(self._fixed), -1)
        rows[self._rows] = self._inputs
        return self._fixed[:, 0], rows

    def values(self, inputs: Floats) -> Floats:
        if not len(self._rows):
            return self._fixed
        if len(self._rows) == len(self._fixed):
            return inputs[self._inputs]
        values = np.repeat(self._fixed, inputs.shape[1], axis=1)
        values[self._rows] = inputs[self._inputs]
        return values


class Scheduler:
    """Holds what is the same for every block of samples."""

    def __init__(self, network: Network) -> None:
        grid, topology = network.grid, network.topology
        self.network = network
        slacks = {generator.name for generator, slack in zip(grid.generators, topology.slack, strict=True) if slack}
        self.inputs = RandomInputs(grid, never_failing=slacks)
        row_of = {key: row for row, key in enumerate(self.inputs.distributions)}

        def column(elements: tuple[Load, ...] | tuple[Generator, ...], name: str, fixed: list[float]) -> _Column:
            keys = ((element.family, element.name, name) for element in elements)
            return _Column(fixed, {k: row_of[key] for k, key in enumerate(keys) if key in row_of})

        loads, generators = grid.loads, grid.generators
        working = [each.units * (1.0 if each.name in slacks else each.availability) for each in generators]
        self.columns = {
            ("load", "p"): column(loads, "p", [mean_of(load.p) for load in loads]),
            ("generator", "p"): column(generators, "p", [mean_of(each.output) for each in generators]),
            ("generator", "v"): column(generators, "v", [mean_of(each.set_point) for each in generators]),
            ("generator", "available"): column(generators, "available", working),
        }
        for family, elements in (("load", loads), ("generator", generators)):
            for name in ("q", "scale"):
                self.columns[family, name] = column(elements, name, [mean_of(getattr(e, name)) for e in elements])
        self.load_to_bus = summing_matrix(topology.load_bus, network.size)
        self.generator_to_bus = summing_matrix(topology.generator_bus, network.size)
        self.generator_island = topology.island[topology.generator_bus]
        self.generator_to_island = summing_matrix(self.generator_island, max(len(topology.lead_slack), 1))
        self.regulating = topology.live_generator & (network.column("generator", "holds_voltage") > 0)
        self.spared = np.ones((len(generators), 1))
        """The probability that no common cause has taken a generator out."""
        row_by_name = {each.name: row for row, each in enumerate(generators) if each.name not in slacks}
        for cause in grid.common_causes:
            rows = [
                row_by_name[name] for family, name in cause.members if family == "generator" and name in row_by_name
            ]
            self.spared[rows] *= 1 - cause.outage_rate
        self.voltage_exponent = np.array([voltage_exponent(load) for load in loads], dtype=np.intp)

    @cached_property
    def injectors(self) -> Injectors:
        network, topology, families = self.network, self.network.topology, ("load", "generator")
        bus = np.append(topology.load_bus, topology.generator_bus)
        order, generators = np.argsort(bus, kind="stable"), np.arange(len(topology.generator_bus))
        sources = [[self.columns[family, name].sources() for family in families] for name in ("p", "q", "scale")]
        fixed, row = (np.stack([np.append(ld[k], gen[k]) for ld, gen in sources], axis=1)[order] for k in (0, 1))
        return Injectors(
            np.searchsorted(bus[order], np.arange(network.size + 1)),
            np.append(np.full(len(topology.load_bus), -1), generators)[order],
            np.append(-network.column("load", "in_service"), np.ones(len(generators)))[order] / network.base,
            np.concatenate([network.column(family, "q_per_p") for family in families])[order],
            fixed.astype(np.float64),
            row.astype(np.intp),
        )

    def schedule(self, inputs: Floats, outages: "Outages | None" = None) -> "Schedule":
        """Without `outages`, no branch fails and common causes act on generators by their mean."""
        return Schedule(self, inputs, outages or Outages())


@dataclass(frozen=True)
class Outages:
    """What has failed in a block of samples, beyond the generators' own units."""

    spared: Floats | None = None  # of each generator: 0 where a common cause has taken it out, and otherwise 1
    branches: Flags | None = None
    layout: Layout | None = None  # what the failed branches leave


class Schedule:
    """What the elements do in one block of samples, in MW and Mvar, before the network is solved."""

    def __init__(self, scheduler: Scheduler, inputs: Floats, outages: Outages) -> None:
        self.scheduler = scheduler
        self.network = scheduler.network
        self.samples = int(inputs.shape[1])
        self.layout = outages.layout or self.network.layout
        intact = np.zeros_like(self.network.layout.live_branch)
        self.failed_branches = intact if outages.branches is None else outages.branches
        self._inputs, self._own_layout = inputs, outages.layout
        self._spared = scheduler.spared if outages.spared is None else outages.spared

    def written(self, family: str, name: str) -> Floats:
        """An attribute as the model gives it, before scaling and outages."""
        return self.scheduler.columns[family, name].values(self._inputs)

    def _power(self, family: str, running: Floats) -> tuple[Floats, Floats]:
        p, q, scale = (self.written(family, name) for name in ("p", "q", "scale"))
        q_per_p = self.network.column(family, "q_per_p")
        if q_per_p.any():
            q = q + p * q_per_p[:, None]
        return p * running * scale, q * running * scale

    @cached_property
    def load_power(self) -> tuple[Floats, Floats]:
        """The demand at 1 pu, whether it is served or not."""
        return self._power("load", self.network.column("load", "in_service")[:, None])

    @cached_property
    def units_available(self) -> Floats:
        in_service = self.network.column("generator", "in_service")[:, None]
        return self.written("generator", "available") * (in_service * self._spared)

    @cached_property
    def running(self) -> Floats:
        """The share of each generator's units that can run."""
        topology = self.network.topology
        connected = topology.live_generator[:, None] & self.layout.live_bus[topology.generator_bus]
        return connected * self.units_available / self.network.column("generator", "units")[:, None]

    @cached_property
    def generator_power(self) -> tuple[Floats, Floats]:
        """The scheduled output, without any part of the balance or of holding a voltage."""
        return self._power("generator", self.running)

    @cached_property
    def regulating(self) -> Flags:
        regulating = self.scheduler.regulating[:, None]
        lost = regulating & (self.running == 0)
        return regulating & ~lost if lost.any() else regulating

    @cached_property
    def participation(self) -> Floats:
        """Each generator's part of its island's balance. The slack takes it all when no sharing unit runs."""
        scheduler, share = self.scheduler, self.network.column("generator", "share")[:, None]
        weight = share * self.running if share.any() else share
        total = share
        if share.any():
            island = self.layout.island[self.network.topology.generator_bus]
            if self._own_layout is None:
                total = (scheduler.generator_to_island @ weight)[scheduler.generator_island]
            else:
                total = of_own_island(island_totals(weight, island, max(self.layout.islands, 1)), island)
        return np.where(total > 0, weight / np.where(total > 0, total, 1.0), self.layout.lead_slack)

    @cached_property
    def reactive_range(self) -> tuple[Floats, Floats]:
        """The limits of each generator that holds a voltage, infinite where it has none; zero for the others."""
        running = np.where(self.regulating, self.running, 1.0)
        low = self.network.column("generator", "qmin", -np.inf)[:, None] * running
        high = self.network.column("generator", "qmax", np.inf)[:, None] * running
        return np.where(self.regulating, low, 0.0), np.where(self.regulating, high, 0.0)

    def _at_live_buses(self, total: Floats) -> Floats:
        if not (live := self.layout.live_bus).all():
            total[~live[:, 0] if live.shape[1] == 1 else ~live] = 0.0
        return total

    def _net(self, generation: Floats, demand: Floats) -> Floats:
        scheduler, total = self.scheduler, np.empty((self.network.size, self.samples))
        np.subtract(scheduler.generator_to_bus @ generation, scheduler.load_to_bus @ demand, out=total)
        return np.divide(total, self.network.base, out=total)

    def _dependence(self) -> Floats | None:
        exponent, none = self.scheduler.voltage_exponent[:, None], np.zeros((len(self.running), 1))
        if not exponent.any():
            return None
        parts = ([self._net(none, power * (exponent == k)) for k in (1, 2)] for power in self.load_power)
        return np.array([[self._at_live_buses(each) for each in part] for part in parts])

    def injections(self, q_limits: bool = False, power_function: PowerFunction | None = None) -> Injections:
        scheduler, network, topology = self.scheduler, self.network, self.network.topology
        to_bus, reference = scheduler.generator_to_bus, self.layout.reference
        set_points = self.written("generator", "v")
        v = np.zeros((network.size, set_points.shape[1]))
        v[list(topology.regulator)] = set_points[list(topology.regulator.values())]
        qmin, qmax = np.full((network.size, 1), -np.inf), np.full((network.size, 1), np.inf)
        if q_limits:
            qmin, qmax = (to_bus @ limit / network.base for limit in self.reactive_range)
            qmin, qmax = np.where(reference, -np.inf, qmin), np.where(reference, np.inf, qmax)
        if power_function is None:
            p, q = (self._net(*pair) for pair in zip(self.generator_power, self.load_power, strict=True))
        else:
            p, q = power_function(scheduler.injectors, self._inputs, self.running)
        p, q, holds = self._at_live_buses(p), self._at_live_buses(q), to_bus @ self.regulating.astype(float) > 0
        share = to_bus @ self.participation
        return Injections(p, q, v, holds, share, qmin, qmax, self._own_layout, dependence=self._dependence())
