"""Gives each bus its base voltage, as `CalcVoltageBases` does: the listed one nearest to its voltage at no load.

That voltage is taken from the ratios of the transformers between the bus and a source. All are line to line, in kV.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ....dsl.source import Span
from .circuit import Circuit

_FAR = 0.15  # more than taps and a source's setting explain


class Link(NamedTuple):
    buses: tuple[str, str]
    rated: tuple[float, float]  # both are 1 for a line
    taps: tuple[float, float]
    is_closed: bool


class Level(NamedTuple):
    no_load: float
    rated: float  # of the source or the winding that feeds it


def base_voltages(
    circuit: Circuit, buses: Mapping[str, Span], links: Sequence[Link], sources: Mapping[str, Level]
) -> dict[str, float]:
    levels = _levels(links, sources)
    listed = circuit.calculated_bases or circuit.voltage_bases
    bases = {}
    for bus, span in buses.items():
        level = levels.get(bus, next(iter(sources.values())))
        nearest = min(listed, key=lambda base: abs(1 - level.no_load / base), default=None)
        hint, example = "add its voltage to `VoltageBases`", f"{level.no_load:.3g} kV"
        if bus.lower() in circuit.bus_bases:
            bases[bus] = circuit.bus_bases[bus.lower()]
        elif nearest is None or not 0.5 < level.no_load / nearest < 2:
            bases[bus] = float(f"{level.rated:.5g}")
            what = "none of the `VoltageBases` fits, so its base is the rated voltage of what feeds it"
            circuit.notices.add(span, "bus", what, f"{bases[bus]:g} kV", hint=hint)
        else:
            bases[bus] = nearest
            if abs(1 - level.no_load / nearest) > _FAR:
                what = "far from the nearest of the `VoltageBases`, and so far from 1 pu"
                circuit.notices.add(span, "bus", what, example, hint=hint)
    return bases


def _levels(links: Sequence[Link], sources: Mapping[str, Level]) -> dict[str, Level]:
    at_bus: dict[str, list[tuple[Link, int]]] = {}
    for link in links:
        for end in (0, 1):
            at_bus.setdefault(link.buses[end], []).append((link, end))
    levels = dict(sources)
    for through_open in (False, True):  # so that a dead section has a base too
        waiting = deque(levels)
        while waiting:
            bus = waiting.popleft()
            for link, near in at_bus.get(bus, ()):
                far = 1 - near
                if link.buses[far] not in levels and (link.is_closed or through_open):
                    ratio = link.rated[far] * link.taps[far] / (link.rated[near] * link.taps[near])
                    rated = levels[bus].rated if link.rated[far] == link.rated[near] else link.rated[far]
                    levels[link.buses[far]] = Level(levels[bus].no_load * ratio, rated)
                    waiting.append(link.buses[far])
    return levels
