"""From the values of the random inputs to what each port, source and machine is asked to do.

With a the available share of a generator's units, and 1 for a load, an element's rated power is

    p = a scale p,    q = a scale (q + p tan(acos(pf)))
"""

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..model.grid import Grid, InputKey
from ..uncertainty.distributions import Distribution, mean_of
from ..uncertainty.inputs import RandomInputs
from .network import FeederNetwork
from .problem import Setting


class FeederScheduler:
    """Arrays have a row for each load, and then for each generator. `grid` may differ from the network's in these."""

    def __init__(self, network: FeederNetwork, grid: Grid) -> None:
        self.network = network
        network.machines.plants.check_set_points(grid)
        self.inputs = RandomInputs(grid)
        row_of = {key: row for row, key in enumerate(self.inputs.distributions)}
        loads, generators = grid.loads, grid.generators
        elements = (*loads, *generators)
        fixed: dict[str, list[float | Distribution]] = {
            "p": [*(each.p for each in loads), *(each.output for each in generators)],
            "q": [each.q for each in elements],
            "scale": [each.scale for each in elements],
            "v": [*[1.0] * len(loads), *(each.set_point for each in generators)],
            "available": [*[1.0] * len(loads), *(each.units * each.availability for each in generators)],
        }
        self.means = {name: np.array([mean_of(each) for each in values])[:, None] for name, values in fixed.items()}
        self.input_rows = {
            name: np.array([row_of.get(InputKey(each.family, each.name, name), -1) for each in elements], dtype=np.intp)
            for name in fixed
        }
        self.q_per_p = np.array([each.q_per_p for each in elements])[:, None]
        self.units = np.array([1] * len(loads) + [each.units for each in generators])[:, None]
        self.in_service = np.array([each.in_service for each in elements])[:, None]
        self.first_generator = len(loads)
        self.regulating = np.array([each.holds_voltage for each in generators], dtype=bool)

    def schedule(self, inputs: Floats) -> "FeederSchedule":
        return FeederSchedule(self, inputs)


class FeederSchedule:
    """One block of samples. An array that is the same in all of them may have a single column."""

    def __init__(self, scheduler: FeederScheduler, inputs: Floats) -> None:
        self.scheduler, self.samples, self._inputs = scheduler, int(inputs.shape[1]), inputs

    def _given(self, name: str) -> Floats:
        rows, means = self.scheduler.input_rows[name], self.scheduler.means[name]
        if (is_fixed := rows < 0).all():
            return means
        values = self._inputs[rows]
        values[is_fixed] = means[is_fixed]
        return values

    def written(self, family: str, name: str) -> Floats:
        """An attribute as the model gives it, before scaling and outages."""
        values, first = self._given(name), self.scheduler.first_generator
        return values[first:] if family == "generator" else values[:first]

    @property
    def units_available(self) -> Floats:
        scheduler = self.scheduler
        return np.asarray(self.written("generator", "available") * scheduler.in_service[scheduler.first_generator :])

    @cached_property
    def running(self) -> Floats:
        return np.asarray(self._given("available") * (self.scheduler.in_service / self.scheduler.units))

    @cached_property
    def power(self) -> tuple[Floats, Floats]:
        p, q, factor = self._given("p"), self._given("q"), self._given("scale") * self.running
        if self.scheduler.q_per_p.any():
            q = q + p * self.scheduler.q_per_p
        return p * factor, q * factor

    def setting(self, taps: Floats) -> Setting:
        """With the regulators at `taps`, one for each."""
        network, first = self.scheduler.network, self.scheduler.first_generator
        ports, machines = network.ports, first + network.machines.generator

        def full(values: Floats) -> Floats:
            return values if values.shape[1] == self.samples else np.repeat(values, self.samples, axis=1)

        p, q = (full(each[ports.element]) for each in self.power)
        p *= ports.share[:, None]
        q *= ports.share[:, None]
        reactances = np.flatnonzero(ports.fixed)
        q[reactances] = ports.fixed.imag[reactances, None] * self.running[ports.element[reactances]]
        v = self._given("v")
        emf, asked = full(v[first + network.sources.generator]), full(self.power[1][machines])
        held, running = full(v[machines]), full(self.running[machines])
        return Setting(p, q, emf, full(taps[:, None].copy()), asked, held, running, np.arange(self.samples))
