"""Values whose size suggests another unit.

A line is at most some 2 km long for each kV and has about 0.4 ohm/km, so its ohms for each kV,

    m = |z| kV^2 / base / kV,

stay near 1 or below. Over MATPOWER's cases the median m is at most 0.21 in distribution and 0.59 in transmission.
Single lines go far higher there, as equivalents, so one line is suspect only if it stands well apart from the rest.
"""

import math
from collections.abc import Sequence
from statistics import median
from typing import TypeVar

from ..model.elements import Branch, Generator, Load, Shunt
from ..model.grid import Grid
from ..uncertainty.distributions import mean_of

Powered = Load | Generator | Shunt
Item = TypeVar("Item")

_ASSUMED_KV = 100.0  # of a bus that gives none
_DISTRIBUTION_KV = 50.0
_HIGHEST_MEDIAN = {True: 0.4, False: 1.2}  # of m, by whether the line is one of distribution
_HIGHEST_SINGLE = 1.5
_FEW = 5


def base_impedances(grid: Grid) -> dict[str, float]:
    """In ohms, by the name of the bus."""
    return {name: kv * kv / grid.base for name, kv in _voltages(grid).items()}


def _voltages(grid: Grid) -> dict[str, float]:
    return {bus.name: min(max(bus.kv or _ASSUMED_KV, 1e-3), 1e6) for bus in grid.buses}


def impedance(branch: Branch) -> float:
    return math.hypot(branch.r, branch.x)


def lines_like_ohms(grid: Grid, strictness: float = 1.0) -> tuple[list[Branch], bool]:
    """The lines whose per-unit impedances look like ohms, largest first, and whether that goes for all of them.

    With a `strictness` below 1, less is enough to suspect them all.
    """
    kv = _voltages(grid)
    # Below a base impedance of 1 ohm, ohms taken for pu are too small, and not too large.
    lines = [
        each for each in grid.branches if each.kind == "line" and each.in_service and kv[each.to_bus] ** 2 > grid.base
    ]
    sizes = [impedance(line) * kv[line.to_bus] / grid.base for line in lines]
    usual = (_HIGHEST_MEDIAN[kv[line.to_bus] < _DISTRIBUTION_KV] for line in lines)
    if lines and median(size / most for size, most in zip(sizes, usual, strict=True)) > strictness:
        return sorted(lines, key=impedance, reverse=True), True
    return _apart(lines, sizes, gap=8, least=_HIGHEST_SINGLE), False


def power(element: Powered) -> float:
    """The size of what it is scheduled to draw or give, in MVA."""
    if isinstance(element, Shunt):
        return math.hypot(element.p, element.q)
    active = mean_of(element.output if isinstance(element, Generator) else element.p)
    return math.hypot(active, mean_of(element.q) + active * element.q_per_p) * abs(mean_of(element.scale))


def scheduled(grid: Grid) -> list[Powered]:
    elements: list[Powered] = [*grid.loads, *grid.shunts, *(each for each in grid.generators if not each.slack)]
    return [each for each in elements if each.in_service and power(each)]


def powers_like_kilowatts(grid: Grid) -> list[Powered]:
    """The few that dwarf all others, largest first."""
    elements = scheduled(grid)
    return dwarfing(elements, [power(each) for each in elements])


def dwarfing(items: Sequence[Item], powers: Sequence[float]) -> list[Item]:
    return _apart(items, powers, gap=10, least=0)


def _apart(items: Sequence[Item], sizes: Sequence[float], gap: float, least: float) -> list[Item]:
    """The few largest, if they are above `least` and `gap` times any of the rest, of which there are no fewer."""
    order = sorted(range(len(items)), key=sizes.__getitem__, reverse=True)
    for count in range(min(_FEW, len(items) // 2), 0, -1):
        if sizes[order[count - 1]] > max(gap * sizes[order[count]], least):
            return [items[k] for k in order[:count]]
    return []
