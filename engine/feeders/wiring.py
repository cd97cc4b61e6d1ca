"""The nodes of a feeder, which are the conductors of its buses, and which of them a source reaches."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Indices
from ..model.feeder_branches import Line, Windings
from ..model.feeder_elements import FeederBus, FeederGenerator, FeederLoad, FeederShunt, Source
from ..model.grid import Grid
from ..model.phases import CONDUCTORS, GROUND, NEUTRAL, PHASES, Leg

Attached = FeederLoad | FeederGenerator | FeederShunt | Source
Edge = tuple[int, int]


class End(NamedTuple):
    bus: str
    conductors: str  # without ground


def ends_of(branch: Line | Windings) -> tuple[End, End]:
    if isinstance(branch, Line):
        letters = [branch.phases, branch.to_phases or branch.phases]
    else:
        letters = ["".join(start + end for start, end in branch.legs(side)) for side in (0, 1)]
    near, far = ("".join(each for each in CONDUCTORS if each in side) for side in letters)
    return End(branch.from_bus, near), End(branch.to_bus, far)


def components(edges: Iterable[Edge], size: int) -> Indices:
    """A label for each vertex, which those that are connected share."""
    pairs = np.array(list(edges), dtype=np.intp).reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.intp)


class Wiring:
    """Nodes are numbered bus by bus. Ground is one more, the last."""

    def __init__(self, grid: Grid) -> None:
        assert grid.feeder is not None
        self.feeder, self.branches = grid.feeder, grid.feeder.branches
        self.buses = cast(tuple[FeederBus, ...], grid.buses)
        self.loads = cast(tuple[FeederLoad, ...], grid.loads)
        self.shunts = cast(tuple[FeederShunt, ...], grid.shunts)
        self.generators = cast(tuple[FeederGenerator | Source, ...], grid.generators)
        self.sources = [each for each in self.generators if isinstance(each, Source)]
        self.bus_index = {bus.name: k for k, bus in enumerate(self.buses)}
        self.ends = [ends_of(branch) for branch in self.branches]
        self.conductors = self._conductors()
        self._node = {
            key: k for k, key in enumerate((bus, each) for bus, letters in self.conductors.items() for each in letters)
        }
        self.ground = len(self._node)
        self.bus_of = np.array([self.bus_index[bus] for bus, _ in self._node], dtype=np.intp)
        self.letters = [letter for _, letter in self._node]
        self.is_phase = np.array([letter != NEUTRAL for letter in self.letters], dtype=bool)
        self.base_kv: Floats = np.array([bus.kv for bus in self.buses])[self.bus_of] / np.sqrt(3)

    @property
    def attached(self) -> tuple[Attached, ...]:
        return (*self.generators, *self.loads, *self.shunts)

    def _conductors(self) -> dict[str, str]:
        brought = dict.fromkeys(self.bus_index, "")
        for bus, letters in (end for pair in self.ends for end in pair):
            brought[bus] += letters
        for source in self.sources:
            brought[source.bus] += source.phases
        brought = {bus.name: bus.phases or brought[bus.name] or PHASES for bus in self.buses}
        for shunt in self.shunts:
            brought[shunt.bus] += NEUTRAL * (NEUTRAL in shunt.phases)
        return {bus: "".join(each for each in CONDUCTORS if each in letters) for bus, letters in brought.items()}

    def node(self, bus: str, letter: str) -> int:
        return self.ground if letter == GROUND else self._node[bus, letter]

    def nodes(self, bus: str, letters: Iterable[str]) -> list[int]:
        return [self.node(bus, letter) for letter in letters]

    def bus(self, name: str) -> FeederBus:
        return self.buses[self.bus_index[name]]

    def is_on(self, element: Attached | Line | Windings) -> bool:
        """Whether it is switched on, and its buses are."""
        if isinstance(element, Line | Windings):
            return element.is_on and self.bus(element.from_bus).in_service and self.bus(element.to_bus).in_service
        return element.in_service and self.bus(element.bus).in_service

    def line_edges(self, line: Line) -> Iterator[Edge]:
        far = self.nodes(line.to_bus, line.to_phases or line.phases)
        return zip(self.nodes(line.from_bus, line.phases), far, strict=True)

    def cores(self, windings: Windings) -> Iterator[tuple[list[int], list[int]]]:
        """The phase nodes of the from side and of the to side, for each of its cores."""
        near, far = (
            [self.nodes(bus, (each for each in leg if each in PHASES)) for leg in windings.legs(side)]
            for side, bus in enumerate((windings.from_bus, windings.to_bus))
        )
        return zip(near, [far[0] + far[1]] if windings.is_centre_tapped else far, strict=True)

    def _links(self, all_on: bool) -> tuple[list[Edge], list[tuple[list[int], list[int]]]]:
        """The conductors between phase nodes, with sources as if from ground, and the cores."""
        edges = [
            (self.ground, node)
            for source in self.sources
            if all_on or self.is_on(source)
            for node in self.nodes(source.bus, source.phases)
        ]
        is_phase, cores = [*self.is_phase.tolist(), False], list[tuple[list[int], list[int]]]()
        for branch in (each for each in self.branches if all_on or self.is_on(each)):
            if isinstance(branch, Line):
                edges += [edge for edge in self.line_edges(branch) if is_phase[edge[0]] and is_phase[edge[1]]]
            else:
                cores += self.cores(branch)
        return edges, cores

    def reached(self, all_on: bool) -> Flags:
        """The phase nodes that a source reaches through conductors and cores; with `all_on`, through open ones too."""
        edges, cores = self._links(all_on)
        joined = [near + far for near, far in cores]
        labels = components(edges + [(nodes[0], node) for nodes in joined for node in nodes[1:]], self.ground + 1)
        return np.asarray(labels[:-1] == labels[-1])

    def half_fed(self) -> Flags:
        """The phase nodes that are live only by way of a winding with an open end."""
        edges, cores = self._links(all_on=False)
        labels = components(edges, self.ground + 1).tolist()
        waiting, fed = [[{labels[node] for node in side} for side in core] for core in cores], {labels[-1]}
        while found := {each for near, far in waiting if near <= fed or far <= fed for each in near | far} - fed:
            fed |= found
        return np.asarray(self.live[:-1] & self.is_phase & ~np.isin(labels[:-1], list(fed)))

    @cached_property
    def live(self) -> Flags:
        """Of each node, and of ground, which counts as live. A neutral is live where a phase is."""
        reached = self.reached(all_on=False)
        live_bus = np.bincount(self.bus_of, reached, len(self.buses)) > 0
        return np.append(reached | (live_bus[self.bus_of] & ~self.is_phase), True)

    @cached_property
    def is_grounded(self) -> Flags:
        """Of each bus: whether current can return from ground to its phases. A dead one is as if all were on."""
        is_live = np.bincount(self.bus_of, self.live[:-1], len(self.buses)) > 0
        grounded = self._grounded(all_on=False)
        return grounded if is_live.all() else np.where(is_live, grounded, self._grounded(all_on=True))

    def _grounded(self, all_on: bool) -> Flags:
        sources, shunts = ([e for e in each if all_on or self.is_on(e)] for each in (self.sources, self.shunts))
        edges = [(node, self.ground) for each in sources for node in self.nodes(each.bus, each.phases)]
        edges += [(self.node(each.bus, NEUTRAL), self.ground) for each in shunts if each.phases == NEUTRAL]
        wye_cores: list[tuple[Edge, Edge]] = []
        for branch in (each for each in self.branches if all_on or self.is_on(each)):
            if isinstance(branch, Line):
                edges += self.line_edges(branch)
                continue
            near, far = (
                [(self.node(bus, start), self.node(bus, end)) for start, end in branch.legs(side)]
                for side, bus in enumerate((branch.from_bus, branch.to_bus))
            )
            if branch.is_centre_tapped or any(branch.legs(side)[0].end in PHASES for side in (0, 1)):
                edges += near + far
            else:
                wye_cores += zip(near, far, strict=True)
        # Between two wyes, a winding is a way back only if the other on its core has one.
        while True:
            labels = components(edges, self.ground + 1)
            halves = [core for core in wye_cores if sum(labels[one] == labels[other] for one, other in core) == 1]
            if not halves:
                break
            edges += [edge for core in halves for edge in core]
        return np.asarray(np.bincount(self.bus_of, (labels[:-1] == labels[-1]) & self.is_phase, len(self.buses)) > 0)

    @cached_property
    def is_split(self) -> Flags:
        """Of each bus: whether its phases are the opposed halves of a centre-tapped winding."""
        lines = [each for each in self.branches if isinstance(each, Line)]
        labels = components(((self.bus_index[e.from_bus], self.bus_index[e.to_bus]) for e in lines), len(self.buses))
        services = [each for each in self.branches if isinstance(each, Windings) and each.is_centre_tapped]
        has_two = np.bincount(self.bus_of, self.is_phase, len(self.buses)) == 2  # a four-wire delta has three
        return np.asarray(np.isin(labels, [labels[self.bus_index[each.to_bus]] for each in services]) & has_two)

    def line_base(self, bus: str) -> float:
        """The nominal voltage between two phases, in pu of that of one."""
        return 2.0 if self.is_split[self.bus_index[bus]] else math.sqrt(3)

    def rated_kv(self, bus: str, legs: tuple[Leg, ...], nameplate: float | None = None) -> float:
        """The rated voltage across each leg. A nameplate gives just that for one leg, and line to line for several."""
        if nameplate is not None and (len(legs) == 1 or legs[0].end in PHASES):
            return nameplate
        phase_kv = (nameplate or self.bus(bus).kv) / math.sqrt(3)
        return phase_kv * self.line_base(bus) if legs[0].end in PHASES else phase_kv

    @cached_property
    def _four_wire(self) -> set[str]:
        """The buses whose neutral serves loads, and is not just the star point of a winding or a capacitor."""
        lines = (ends for branch, ends in zip(self.branches, self.ends, strict=True) if isinstance(branch, Line))
        carried = {bus for ends in lines for bus, letters in ends if NEUTRAL in letters}
        return carried | {each.bus for each in (*self.loads, *self.generators) if NEUTRAL in each.phases}

    def voltages_of(self, index: int) -> list[str]:
        """The voltages that stand for a bus, and that its limits apply to."""
        bus = self.buses[index]
        letters = self.conductors[bus.name]
        pairs = [pair for pair in ("ab", "bc", "ca") if set(pair) <= set(letters)]
        if pairs and (bus.connection == "delta" if bus.connection else not self.is_grounded[index]):
            return pairs
        return [phase + NEUTRAL * (bus.name in self._four_wire) for phase in letters if phase != NEUTRAL]

    @property
    def has_lengths(self) -> bool:
        return any(isinstance(branch, Line) and branch.length for branch in self.branches)

    @cached_property
    def paths(self) -> tuple[Floats, Indices]:
        """Each bus's distance from the nearest source, and the bus before it, which is negative if there is none.

        The distance is in km, or in branches if no line has a length. It is infinite for a bus that is cut off.
        """
        tiny, has_lengths = 1e-12, self.has_lengths  # a graph has no edges of weight 0
        lengths: dict[Edge, float] = {}
        for branch in filter(self.is_on, self.branches):
            edge = self.bus_index[branch.from_bus], self.bus_index[branch.to_bus]
            length = ((branch.length if isinstance(branch, Line) else None) or tiny) if has_lengths else 1.0
            lengths[edge] = min(length, lengths.get(edge, np.inf))
        pairs = np.array(list(lengths), dtype=np.int32).reshape(-1, 2)
        graph = sparse.csr_array((list(lengths.values()), (pairs[:, 0], pairs[:, 1])), shape=(len(self.buses),) * 2)
        starts = [self.bus_index[source.bus] for source in self.sources if self.is_on(source)]
        distance, before, _ = csgraph.dijkstra(graph, False, starts, return_predecessors=True, min_only=True)
        return np.round(distance, 8), before.astype(np.intp)
