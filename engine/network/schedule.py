"""From the values of the random inputs to what each element, and then each bus, is scheduled to do.

With a the available share of a generator's units (1 for a slack):

    load:       p = scale * p,        q = scale * (q + p tan(acos(pf)))
    generator:  p = a * scale * p,    q likewise;  qmin, qmax and share are multiplied by a

Arrays are `[row, sample]`. One that is the same in every sample has a single column.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..model.elements import Generator, Load
from ..uncertainty.distributions import mean_of
from ..uncertainty.inputs import RandomInputs
from .network import Network, summing_matrix


@dataclass(frozen=True)
class Block:
    """A set of arrays whose last axis runs over samples."""

    def take(self, samples: Indices) -> Self:
        arrays = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(array if array.shape[-1] == 1 else array.take(samples, axis=-1) for array in arrays))


@dataclass(frozen=True)
class Injections(Block):
    """The load-flow problem, by bus, in per unit. Generation is positive.

    A bus injects `p + share * balance`, where each island has one unknown balance and its shares sum to 1. It injects
    `q`, unless it `holds` the voltage `v`; then it adds whatever that takes, from `qmin` to `qmax` if limits apply.
    """

    p: Floats
    q: Floats
    v: Floats
    holds: Flags
    share: Floats
    qmin: Floats
    qmax: Floats

    @property
    def samples(self) -> int:
        return int(self.p.shape[1])


class _Column:
    """One attribute of a family of elements: fixed values, of which some are replaced by random inputs."""

    def __init__(self, fixed: list[float], random: dict[int, int]) -> None:
        self._fixed = np.array(fixed, dtype=float).reshape(-1, 1)
        self._rows = np.array(sorted(random), dtype=np.intp)
        self._inputs = np.array([random[row] for row in sorted(random)], dtype=np.intp)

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

    def schedule(self, inputs: Floats) -> "Schedule":
        return Schedule(self, inputs)


class Schedule:
    """What the elements do in one block of samples, in MW and Mvar, before the network is solved."""

    def __init__(self, scheduler: Scheduler, inputs: Floats) -> None:
        self.scheduler = scheduler
        self.network = scheduler.network
        self.samples = int(inputs.shape[1])
        self._inputs = inputs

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
        """The demand, whether it is served or not."""
        return self._power("load", self.network.column("load", "in_service")[:, None])

    @cached_property
    def units_available(self) -> Floats:
        return self.written("generator", "available") * self.network.column("generator", "in_service")[:, None]

    @cached_property
    def running(self) -> Floats:
        """The share of each generator's units that can run."""
        connected = self.network.topology.live_generator[:, None]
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
        total = (scheduler.generator_to_island @ weight)[scheduler.generator_island]
        leads = np.zeros_like(share)
        leads[self.network.topology.lead_slack] = 1.0
        return np.where(total > 0, weight / np.where(total > 0, total, 1.0), leads)

    @cached_property
    def reactive_range(self) -> tuple[Floats, Floats]:
        """The limits of each generator that holds a voltage, infinite where it has none; zero for the others."""
        running = np.where(self.regulating, self.running, 1.0)
        low = self.network.column("generator", "qmin", -np.inf)[:, None] * running
        high = self.network.column("generator", "qmax", np.inf)[:, None] * running
        return np.where(self.regulating, low, 0.0), np.where(self.regulating, high, 0.0)

    def injections(self, q_limits: bool = False) -> Injections:
        scheduler, network, topology = self.scheduler, self.network, self.network.topology
        to_bus = scheduler.generator_to_bus

        def net(generation: Floats, demand: Floats) -> Floats:
            total = np.empty((network.size, self.samples))
            np.subtract(to_bus @ generation, scheduler.load_to_bus @ demand, out=total)
            total /= network.base
            total[~topology.live_bus] = 0.0
            return total

        set_points = self.written("generator", "v")
        v = np.zeros((network.size, set_points.shape[1]))
        v[list(topology.regulator)] = set_points[list(topology.regulator.values())]
        qmin, qmax = np.full((network.size, 1), -np.inf), np.full((network.size, 1), np.inf)
        if q_limits:
            qmin, qmax = (to_bus @ limit / network.base for limit in self.reactive_range)
            qmin[topology.reference], qmax[topology.reference] = -np.inf, np.inf
        p, q = (net(*pair) for pair in zip(self.generator_power, self.load_power, strict=True))
        holds = to_bus @ self.regulating.astype(float) > 0
        return Injections(p, q, v, holds, to_bus @ self.participation, qmin, qmax)
