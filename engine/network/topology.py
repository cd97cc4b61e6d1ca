"""Islands, and the slack of each.

An island's slack is the generator marked `slack`. Where an island has none, its largest voltage-holding generator
takes over (the first declared among equals). An island with no such generator is dead.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Flags, Indices
from ..errors import ModelError, Problem, counted, listing
from ..model.grid import Grid
from ..uncertainty.distributions import Distribution, mean_of


@dataclass(frozen=True)
class Topology:
    from_bus: Indices
    to_bus: Indices
    generator_bus: Indices
    load_bus: Indices
    shunt_bus: Indices
    live_bus: Flags
    live_branch: Flags
    live_generator: Flags
    island: Indices  # of each bus, counting live islands only; 0 for a dead bus
    slack: Flags  # of each generator
    lead_slack: Indices  # of each island: the generator that balances it
    regulator: dict[int, int]  # of each bus whose voltage is held: the generator whose set point counts
    warnings: tuple[Problem, ...]

    @property
    def reference(self) -> Indices:
        """The reference bus of each island."""
        return self.generator_bus[self.lead_slack]


def analyse(grid: Grid) -> Topology:
    if not any(generator.slack for generator in grid.generators):
        raise ModelError(Problem("the grid has no slack generator", "give one generator `slack = true`"))
    index = {bus.name: k for k, bus in enumerate(grid.buses)}

    def buses(family: str, terminal: str) -> Indices:
        return np.array([index[getattr(element, terminal)] for element in grid.elements(family)], dtype=np.intp)

    def in_service(family: str) -> Flags:
        return np.array([element.in_service for element in grid.elements(family)], dtype=bool)

    from_bus, to_bus, generator_bus = buses("branch", "from_bus"), buses("branch", "to_bus"), buses("generator", "bus")
    bus_on = in_service("bus")
    closed = in_service("branch") & bus_on[from_bus] & bus_on[to_bus]
    running = in_service("generator") & bus_on[generator_bus]
    links = sparse.coo_array((np.ones(closed.sum()), (from_bus[closed], to_bus[closed])), shape=(len(index),) * 2)
    component = connected_components(links, directed=False)[1]

    members: dict[int, list[int]] = {}
    for generator in np.flatnonzero(running).tolist():
        members.setdefault(component[generator_bus[generator]], []).append(generator)
    problems: list[Problem] = []
    slacks = [chosen for group in members.values() if (chosen := _slacks_among(grid, group, problems))]
    lead_slack = np.array([chosen[0] for chosen in slacks], dtype=np.intp)
    slack = np.zeros(len(grid.generators), dtype=bool)
    slack[[generator for chosen in slacks for generator in chosen]] = True

    island_of_component = np.full(component.max() + 1, -1)
    island_of_component[component[generator_bus[lead_slack]]] = np.arange(len(lead_slack))
    island = island_of_component[component]
    live_bus = island >= 0
    live_generator = running & live_bus[generator_bus]
    regulator = _regulators(grid, generator_bus, live_generator, problems)
    if any(problem.fatal for problem in problems):
        raise ModelError(*problems)
    load_bus = buses("load", "bus")
    problems += _dead_parts(grid, bus_on & ~live_bus, in_service("load") & ~live_bus[load_bus])
    return Topology(
        from_bus=from_bus,
        to_bus=to_bus,
        generator_bus=generator_bus,
        load_bus=load_bus,
        shunt_bus=buses("shunt", "bus"),
        live_bus=live_bus,
        live_branch=closed & live_bus[from_bus],
        live_generator=live_generator,
        island=np.maximum(island, 0),
        slack=slack,
        lead_slack=lead_slack,
        regulator=regulator,
        warnings=tuple(problems),
    )


def succession(grid: Grid, among: list[int]) -> list[int]:
    """Those of these generators that can act as a slack, in the order in which they take over."""
    generators = grid.generators
    able = [k for k in among if generators[k].holds_voltage and generators[k].capacity > 0]
    return sorted((k for k in able if generators[k].outage_rate < 1), key=lambda k: -generators[k].capacity)


def _slacks_among(grid: Grid, island: list[int], problems: list[Problem]) -> list[int]:
    generators = grid.generators
    marked = [k for k in island if generators[k].slack]
    elsewhere = [k for k in marked if generators[k].bus != generators[marked[0]].bus]
    if elsewhere:
        names = listing([f"{generators[k].name} at bus {generators[k].bus}" for k in marked])
        hint = "keep one slack; to spread the balance over several generators, give each a `share`"
        element = ("generator", generators[elsewhere[0]].name)
        problems.append(Problem(f"one island has several slacks: {names}", hint, element, "slack"))
    if marked or not (able := succession(grid, island)):
        return marked
    largest = able[0]
    message = f"{generators[largest].name} acts as the slack of the island at bus {generators[largest].bus}, "
    message += "which has none"
    problems.append(Problem(message, "as a slack it is unlimited and never fails", fatal=False))
    return [largest]


def _regulators(grid: Grid, generator_bus: Indices, live: Flags, problems: list[Problem]) -> dict[int, int]:
    holders: dict[int, list[int]] = {}
    for k, generator in enumerate(grid.generators):
        if live[k] and generator.holds_voltage:
            holders.setdefault(int(generator_bus[k]), []).append(k)
    regulator = {}
    for bus, group in holders.items():
        stated = [k for k in group if grid.generators[k].v is not None] or group
        random = [k for k in stated if isinstance(grid.generators[k].v, Distribution)]
        regulator[bus] = (random or stated)[0]
        voltages = [mean_of(grid.generators[k].set_point) for k in stated]
        if len(random) > 1 or max(voltages) - min(voltages) > 1e-9:
            name = grid.buses[bus].name
            names = listing([grid.generators[k].name for k in stated])
            hint = "give them one `v`; for a random set point, make only one of them random"
            element = ("generator", grid.generators[stated[-1]].name)
            problems.append(Problem(f"{names} hold bus {name} at different voltages", hint, element, "v"))
    return regulator


def _dead_parts(grid: Grid, cut_off: Flags, unserved: Flags) -> list[Problem]:
    demand = sum(
        max(mean_of(load.p) * mean_of(load.scale), 0) for load, lost in zip(grid.loads, unserved, strict=True) if lost
    )
    names = [grid.buses[k].name for k in np.flatnonzero(cut_off)]
    parts = [f"no source reaches {counted(len(names), 'bus', 'buses')} ({listing(names)})"] if names else []
    if demand:
        parts.append(f"{demand:.6g} MW of load is unserved")
    return [Problem(": ".join(parts), "a dead bus has a voltage of 0", fatal=False)] if parts else []
