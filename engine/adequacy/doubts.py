"""Warnings of what a grid holds that `adequacy` leaves out, or reads otherwise than a load flow does."""

from collections.abc import Iterator

from ..errors import Problem, about
from ..model.grid import Grid
from ..uncertainty.distributions import Distribution, mean_of
from .model import Model
from .powers import linked, power_of


def doubts(grid: Grid, model: Model) -> Iterator[Problem]:
    generators = list(model.generators.values())
    yield from about(
        [
            each.name
            for each in generators
            if each.size is not None and (isinstance(each.p, Distribution) or each.scale != 1)
        ],
        "the capacity of {} is `units` times `size`: a random `p`, or a `scale`, does not change it",
        "to count the output instead, as for wind, write `size = none`",
        fatal=False,
    )
    yield from about(
        [each.name for each in generators if each.slack and each.size is None and not each.p],
        "the slack {} has no capacity: in `adequacy` it is a generator like any other",
        "give it a `size`",
        fatal=False,
    )
    yield from about(
        [
            each.name
            for each in generators
            if each.size is not None and (mean_of(each.output) < 0 or (each.p and not each.size))
        ],
        "the `p` of {} is left out: a generator with a `size` runs between 0 and its capacity",
        "for a fixed transfer, set `size = none`",
        fatal=False,
    )
    switched_off = {bus.name for bus in grid.buses if not bus.in_service}
    yield from about(
        [each.name for each in grid.loads if each.in_service and each.bus in switched_off],
        "load {} is at a bus that is out of service, and is left out of the demand",
        "`reliability` counts it as lost",
        fatal=False,
    )
    yield from about(
        [each.name for each in grid.shunts if each.in_service and each.p],
        "the `p` of shunt {} is left out of the demand, as the network's losses are",
        "declare it as a load for it to count",
        fatal=False,
    )
    can_fail = any(each.availability < 1 or each.mttf or power_of(each, "capacity").inputs for each in generators)
    if not can_fail and not model.causes:
        hint = "give them `FOR`, or `mttf` and `mttr`"
        yield Problem("no generator has outage data, so none ever fails", hint, fatal=False)
    if grid.branches and (islands := _islands(grid)) > 1:
        message = f"the grid is in {islands} islands, but `adequacy` sets all capacity against all load"
        yield Problem(message, "for the network's part, use `reliability`", fatal=False)


def _islands(grid: Grid) -> int:
    """Those that hold a load or a generator."""
    row_of = {bus.name: row for row, bus in enumerate(grid.buses) if bus.in_service}
    ends = ((each.from_bus, each.to_bus) for each in grid.branches if each.in_service)
    links = [[row_of[one], row_of[other]] for one, other in ends if one in row_of and other in row_of]
    used = {row_of.get(each.bus) for each in (*grid.loads, *grid.generators) if each.in_service}
    return sum(not used.isdisjoint(rows) for rows in linked(len(grid.buses), links))
