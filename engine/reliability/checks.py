"""What a model holds that a `reliability` study refuses, or takes in a way that needs saying."""

from collections.abc import Iterator

from ..errors import Problem, about, listing
from ..model.grid import Grid
from ..network.dependence import refusal_of_dependent_loads
from ..network.topology import analyse
from ..studies.indices import LoadProfile
from ..uncertainty.distributions import Distribution, mean_of
from ..uncertainty.inputs import uncertain_attributes
from .balance import Balance, power_of
from .islands import Branches, Islands
from .options import ReliabilityOptions
from .outages import Outages


def problems_of(
    grid: Grid, options: ReliabilityOptions, profile: LoadProfile | None, outages: Outages, balance: Balance
) -> Iterator[Problem]:
    if profile and profile.noun == "day":
        hint = "give an hourly profile or `steps`; `adequacy` takes daily peaks"
        yield Problem("`reliability` needs the load at all hours, which daily peaks do not give", hint)
    if not balance.demand_at(max(profile.levels) if profile else 1.0).sum() > 0:
        yield Problem(
            "the grid has no load to lose",
            "declare one with `load`" + (", and give the profile a level above 0" if profile else ""),
        )
        return
    yield from _of_generators(grid, options, profile, outages)
    random = [str(key) for key in balance.random_keys]
    if options.network == "ac":
        yield from _of_ac(grid, balance)
        if problem := refusal_of_dependent_loads(grid, "`reliability` under `network = ac`"):
            yield problem
    else:
        yield from _of_dc(grid, outages)
        if options.method == "enumerate":
            hint = "use `method = montecarlo`, or fix the values and describe the load by a `profile`"
            yield from about(random, "enumeration lists outages only, and cannot take the random {}", hint)
    if outages.closed.any() and not any(each.rating for each in grid.branches):
        yield Problem("no branch has a `rating`, so none is ever overloaded", fatal=False)
    islands = Islands(Branches(grid), outages.closed, balance)
    cut_off = [grid.buses[bus].name for bus in balance.load_points if not islands.has_source[islands.of_bus[bus]]]
    yield from about(cut_off, "no source reaches bus {} even with nothing out, so load is always lost", fatal=False)
    instant = [each.name for each in grid.branches if each.failure_rate and each.repair_time == 0]
    instant += [each.name for each in grid.common_causes if each.failure_rate and each.repair_time == 0]
    instant += [each.name for each in grid.generators if each.mttr == 0]
    yield from about(instant, "failures of {} are repaired in no time, so they count in no index", fatal=False)


def _of_generators(
    grid: Grid, options: ReliabilityOptions, profile: LoadProfile | None, outages: Outages
) -> Iterator[Problem]:
    generators = [each for each, share in zip(grid.generators, outages.running, strict=True) if share]
    yield from about(
        [each.name for each in generators if each.slack and each.size is None and not power_of(each)],
        "in `reliability` the slack is a generator like any other, and {} has no capacity",
        "give it a `size`",
    )
    correlated = {key.name: None for each in grid.correlations for key in each.inputs if key.attribute == "available"}
    yield from about(
        list(correlated),
        "`reliability` takes units to fail independently, so it cannot correlate the outages of {}",
        "describe what they share as an `outage` with a list of `elements`",
    )
    following = {key.name for key in profile.followers if key[::2] == ("generator", "p")} if profile else set()
    yield from about(
        [
            each.name
            for each in generators
            if each.size
            and options.network == "dc"
            and (isinstance(each.p, Distribution) or each.scale != 1 or each.name in following)
        ],
        "the capacity of {} is `units` times `size`, whatever `p`, `scale` or the profile make of the output",
        "for a source that gives what it can, such as wind, set `size = none`",
        fatal=False,
    )
    yield from about(
        [each.name for each in generators if each.size == 0 and mean_of(each.output)],
        "the `p` of {} is left out, since the `size` is 0",
        "for a fixed transfer, set `size = none`",
        fatal=False,
    )
    yield from about(
        [each.name for each in generators if each.size and mean_of(each.output) < 0 and options.network == "dc"],
        "the negative `p` of {} is left out: a generator with a `size` runs between 0 and its capacity",
        fatal=False,
    )
    yield from about(
        [each.name for each in generators if power_of(each) < 0],
        "the negative `p` of {} counts as load that is served first, and that no outage of its own removes",
        fatal=False,
    )


def _of_dc(grid: Grid, outages: Outages) -> Iterator[Problem]:
    closed = [each for each, on in zip(grid.branches, outages.closed, strict=True) if on]
    yield from about(
        [each.name for each in closed if each.x == 0],
        "the DC model cannot take `x = 0`, as on {}",
        "give it a reactance",
    )
    yield from about(
        [each.name for each in grid.shunts if each.in_service and each.p > 0],
        "the `p` of shunt {} counts as load that is served first",
        fatal=False,
    )


def _of_ac(grid: Grid, balance: Balance) -> Iterator[Problem]:
    analyse(grid)
    if all(bus.vmin is None for bus in grid.buses):
        yield Problem("no bus has a `vmin`, so a voltage is too low only once it collapses", fatal=False)
    random = [
        f"{element.name}.{name}"
        for element in (*grid.generators, *grid.loads)
        for name, distribution in uncertain_attributes(element).items()
        if element.in_service and name != "available" and distribution.varies
    ]
    hint = "use `network = dc`, or fix the values and describe the load by a `profile`"
    yield from about(random, "`network = ac` solves fixed load steps, and cannot take the random {}", hint)
    if not random:
        message = "under `network = ac` a capacity cannot follow the profile, as that of {} would"
        yield from about(sorted(balance.varying), message, "give it a `size`: outputs fall with the load by themselves")


def refusal_of_frequency(
    name: str, is_exact: bool, outages: Outages, balance: Balance, has_chronology: bool, has_table: bool
) -> Problem | None:
    """Why an index that counts events cannot be given. `is_exact` is for `lolf` and `lold`."""
    lacking = list(dict.fromkeys(each.owner for each in outages.each if each.rates is None))
    derated = [each.name for each in outages.grid.generators if each.derated and ("generator", each.name) in lacking]
    if derated:
        message = (
            f"`{name}` needs the rates at which states are left, and the derated states of {listing(derated)} have none"
        )
        return Problem(message, "remove them with `derated = none`, or ask for `lolp`, `lole` or `eens`")
    if lacking:
        wanted = (
            "`mttf` and `mttr`" if family == "generator" else "`failure_rate` and `repair_time`"
            for family, _ in lacking
        )
        names = listing([element for _, element in lacking])
        message = f"`{name}` needs rates of failure and repair, and only `FOR` is given for {names}"
        return Problem(message, f"give {', or '.join(dict.fromkeys(wanted))} instead")
    if not is_exact:
        return None
    instead = "`state_frequency` and `interruptions` count the changes of the outage state alone"
    if not has_chronology:
        message = f"`{name}` needs to know how often the load changes, which `steps` do not say"
        return Problem(message, f"give an hourly profile; {instead}")
    if random := [str(key) for key in balance.random_keys if key.family == "generator"]:
        message = f"`{name}` needs to know how often the random {listing(random)} would change"
        return Problem(message, f"give a fixed capacity; {instead}")
    if has_table:
        message = f"under `network = ac` units fail through the capacity outage table, which gives no `{name}` here"
        return Problem(message, "use `network = dc`, or `outages = branches`")
    return None
