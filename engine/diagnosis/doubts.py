"""Warnings of what is legal in a model, and seldom meant. None needs a load flow, so `check` can give them all.

A bus can draw no more than V^2 / |z| through a branch, which bounds its load by the sum of that over its branches.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import NormalDist, median

from ..errors import Problem, listing
from ..model.elements import Element, Generator, Load, Shunt
from ..model.feeder_elements import Source
from ..model.grid import Grid
from ..uncertainty.distributions import Normal, mean_of
from .magnitudes import impedance, lines_like_ohms, power, powers_like_kilowatts, scheduled

_OFTEN = NormalDist().inv_cdf(0.99)  # standard deviations above 0, at which 1 % is below
_HIGHEST_KV = 1200
_HIGHEST_CURRENT = 10  # kA, of one element of a feeder
_TAPS = 0.5, 2.0
_SET_POINTS = 0.8, 1.2  # pu, on a feeder
_HIGHEST_VOLTAGE = 1.2  # pu, in the bound on a bus's load
_IN_KW = "a bare number is in MW: for kilowatts, write `kW`"


def model_doubts(grid: Grid) -> list[Problem]:
    doubts = [*_negative_tails(grid), *_voltages(grid), *_outage_rates(grid)]
    if grid.feeder is None:
        # One slip of units trips several of these tests, and the first is the most telling.
        doubts += next(filter(None, (list(test(grid)) for test in (_ohms, _beyond_capacity, _beyond_branches))), [])
        doubts += _taps(grid)
    else:
        doubts += [*_feeder_currents(grid), *_feeder_set_points(grid)]
    return doubts


def _doubt(elements: Sequence[Element], attribute: str | None, message: str, hint: str) -> Iterator[Problem]:
    """One warning for all the elements, at the first, which `message` describes."""
    if elements:
        first, *others = elements
        likewise = f"; likewise {listing([each.name for each in others])}" if others else ""
        element = first.family, first.name
        kind = "source" if isinstance(first, Source) else getattr(first, "kind", first.family)
        yield Problem(f"{kind} {first.name}: {message}{likewise}", hint, element, attribute, fatal=False)


def _negative_tails(grid: Grid) -> Iterator[Problem]:
    """A normal with a positive mean stands for something positive. A cut one, or another family, is as it is meant."""
    for elements in (grid.loads, grid.generators):
        for name in ("p", "scale"):
            found = []
            for element in elements:
                value = getattr(element, name)
                if type(value) is Normal and 0 < value.mean < _OFTEN * value.sd and element.in_service:
                    found.append((NormalDist().cdf(-value.mean / value.sd), value, element))
            found.sort(key=lambda each: -each[0])
            for chance, value, _ in found[:1]:
                hint = "cut it with `low = 0`, or use `lognormal`"
                if name == "scale" and 1 <= value.sd <= 50:
                    hint = f"for a percentage, write `{value.sd:g} %`; otherwise {hint}"
                message = f"its normal `{name}` is negative {100 * chance:.2g} % of the time"
                yield from _doubt([each[2] for each in found], name, message, hint)


def _voltages(grid: Grid) -> Iterator[Problem]:
    if buses := [bus for bus in grid.buses if (bus.kv or 0) > _HIGHEST_KV]:
        yield from _doubt(buses, "kv", f"`kv` is {buses[0].kv:g} kV, above any in use", "for volts, write `V`")
    if buses := [bus for bus in grid.buses if 3 < (bus.vmax or 0) < 999]:  # 999 and the like stand for no limit
        message = f"`vmax` is {buses[0].vmax:g} pu, which no voltage reaches"
        yield from _doubt(buses, "vmax", message, "for kilovolts write `kV`, for a percentage `%`")
    spreads = [(each, each.v.sd) for each in grid.generators if isinstance(each.v, Normal) and each.v.sd > 0.2]
    for _, sd in spreads[:1]:
        message = f"its set point has an `sd` of {sd:g} pu"
        yield from _doubt([each for each, _ in spreads], "v", message, f"for a percentage, write `{sd:g} %`")


def _outage_rates(grid: Grid) -> Iterator[Problem]:
    """A rate of 1 is a plain way to say that it is out."""
    for elements in (grid.generators, grid.branches):
        if found := [each for each in elements if 0.75 < each.outage_rate < 1 and each.in_service]:
            first = found[0]
            name = "FOR" if first.FOR is not None else "mttr" if isinstance(first, Generator) else "repair_time"
            hints = {
                "FOR": "`FOR` is the share of time out of service, and not the availability",
                "mttr": "`mttf` is the time in service, and `mttr` the time to repair",
                "repair_time": "`failure_rate` is in failures a year, and `repair_time` in hours",
            }
            yield from _doubt(found, name, f"it is out {100 * first.outage_rate:.3g} % of the time", hints[name])


def _taps(grid: Grid) -> Iterator[Problem]:
    if found := [each for each in grid.branches if each.in_service and not _TAPS[0] <= each.tap <= _TAPS[1]]:
        hint = "`tap` is the ratio over the nominal one, near 1, and neither the ratio of the voltages nor a step"
        yield from _doubt(found, "tap", f"`tap` is {found[0].tap:g}", hint)


def _feeder_currents(grid: Grid) -> Iterator[Problem]:
    """Loads that turn into impedances at low voltages have a solution however large they are."""
    kv = {bus.name: bus.kv or math.inf for bus in grid.buses}
    currents = [(power(each) / (math.sqrt(3) * kv[each.bus]), each) for each in scheduled(grid)]
    found = sorted((pair for pair in currents if pair[0] > _HIGHEST_CURRENT), key=lambda pair: -pair[0])
    for current, first in found[:1]:
        message = f"its {power(first):.6g} MVA is a current of {current:.3g} kA at {kv[first.bus]:g} kV"
        yield from _doubt([each for _, each in found], "q" if isinstance(first, Shunt) else "p", message, _IN_KW)


def _feeder_set_points(grid: Grid) -> Iterator[Problem]:
    if found := [each for each in grid.generators if not _SET_POINTS[0] <= mean_of(each.set_point) <= _SET_POINTS[1]]:
        message = f"its `v` is {mean_of(found[0].set_point):.3g} pu"
        yield from _doubt(found, "v", message, "in `kV`, it is line to line")


def _demand(load: Load) -> float:
    return mean_of(load.p) * mean_of(load.scale) * load.in_service


def _ohms(grid: Grid) -> Iterator[Problem]:
    lines, are_all = lines_like_ohms(grid)
    # Large impedances are right for a network that is small beside its base.
    if not lines or sum(map(_demand, grid.loads)) / grid.base * median(map(impedance, lines)) < 0.1:
        return
    message = f"its impedance of {impedance(lines[0]):.4g} pu looks like ohms"
    hint = "a bare `r` or `x` is in pu: write `ohm` or `%` after it, if that is what it is"
    if are_all and len(lines) > 1:
        yield from _doubt(lines[:1], "x", f"{message}, as those of most lines do", hint)
    else:
        yield from _doubt(lines, "x", message, hint)


def _beyond_capacity(grid: Grid) -> Iterator[Problem]:
    generators = [each for each in grid.generators if each.in_service]
    if any(each.slack and not each.size for each in generators):
        return  # it stands for a larger system
    capacity, demand = (
        sum(each.capacity * max(mean_of(each.scale), 1) for each in generators),
        sum(map(_demand, grid.loads)),
    )
    if 0 < 10 * capacity < demand:
        loads = [each for each in powers_like_kilowatts(grid) if isinstance(each, Load)] or [
            max(grid.loads, key=_demand)
        ]
        message = (
            f"with its {_demand(loads[0]):.6g} MW, the load is {demand / capacity:.0f} times the generators' capacity"
        )
        yield from _doubt(loads, "p", message, _IN_KW)


def _beyond_branches(grid: Grid) -> Iterator[Problem]:
    most: dict[str, float] = defaultdict(float)
    for branch in grid.branches:
        through = (
            _HIGHEST_VOLTAGE**2 * grid.base / impedance(branch) / min(max(branch.tap, 1e-3), 1) ** 2 * branch.in_service
        )
        most[branch.from_bus] += through
        most[branch.to_bus] += through
    demand: dict[str, float] = defaultdict(float)
    for load in grid.loads:
        demand[load.bus] += _demand(load) * (load.model == "power")
    supplied = {each.bus for each in grid.generators if each.in_service}
    loads = [
        each
        for each in grid.loads
        if _demand(each) > 0 < most[each.bus] < demand[each.bus] and each.bus not in supplied
    ]
    for first in sorted(loads, key=_demand)[-1:]:
        message = (
            f"its bus draws {demand[first.bus]:.6g} MW, and its branches can bring {most[first.bus]:.5g} MW at most"
        )
        yield from _doubt(
            [first, *(each for each in loads if each is not first)],
            "p",
            message,
            f"{_IN_KW}; a bare impedance is in pu",
        )
