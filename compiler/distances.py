"""`by_distance`: where each row of a table over a feeder's buses stands along the feeder."""

from dataclasses import dataclass

from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from ..engine.feeders.network import network_of
from ..engine.model.grid import Grid


@dataclass(frozen=True)
class Route:
    unit: str  # `km`, or `branches` if no line has a length
    distances: tuple[float, ...]  # of each row; infinite if it is cut off
    phases: tuple[str, ...]  # empty for a row that stands for a whole bus
    upstream: tuple[int, ...]  # the nearest row on the same phase towards the source, or -1


def route_of(labels: tuple[str, ...], grid: Grid, span: Span) -> Route:
    if grid.feeder is None:
        raise InputError(span, "`by_distance` runs along a three-phase feeder", "plot the table itself")
    wiring = network_of(grid).wiring
    names = [(label, "") if label in wiring.bus_index else label.rsplit(".", 1) for label in labels]
    row_of = {(wiring.bus_index[bus], phase): row for row, (bus, phase) in enumerate(names)}
    distances, before = wiring.paths

    def upstream(bus: int, phase: str) -> int:
        while (bus := int(before[bus])) >= 0:
            if (bus, phase) in row_of:
                return row_of[bus, phase]
        return -1

    return Route(
        "km" if wiring.has_lengths else "branches",
        tuple(float(distances[bus]) for bus, _ in row_of),
        tuple(phase for _, phase in row_of),
        tuple(upstream(*key) for key in row_of),
    )
