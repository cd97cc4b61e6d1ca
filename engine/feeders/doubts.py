"""Warnings of what is legal in the wiring of a feeder, and seldom meant."""

from collections.abc import Iterator, Sequence, Sized

import numpy as np

from ..errors import Problem, about, listing
from ..model.elements import Element
from ..model.feeder_branches import Line, Regulator, Windings
from ..model.feeder_elements import FeederGenerator, FeederLoad, Source
from ..model.phases import GROUND, NEUTRAL, PHASES, Leg
from .checks import fault
from .wiring import Attached, Wiring, components

_RATED_RANGE = (0.88, 1.14)  # of the nominal voltage; 208 V taken for 240 V is just outside
_MOST_KILOAMPERES = (20.0, 6.0)  # of a transformer, and of a line
_MOST_RESISTANCE = 0.15  # pu
_SERVICE_KV = (0.11, 0.12, 0.127, 0.22, 0.23, 0.24, 0.277)  # to ground


def wiring_doubts(wiring: Wiring) -> list[Problem]:
    supply = (_cut_off, _open_phases, _odd_sequences, _reversed_regulators, _odd_connections, _floating_neutrals)
    return [each for find in (*supply, _odd_voltages, _phase_voltages_as_kv, _odd_ratings) for each in find(wiring)]


def _is_cut_off(element: Attached, wiring: Wiring) -> bool:
    return element.in_service and not wiring.live[wiring.nodes(element.bus, element.phases)].all()


def _losses(elements: Sequence[FeederLoad | FeederGenerator], kind: str, fate: str, wiring: Wiring) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for each in (each for each in elements if _is_cut_off(each, wiring)):
        keeps_a_leg = any(wiring.live[wiring.nodes(each.bus, leg)].all() for leg in each.legs)
        names.setdefault("partly " * (keeps_a_leg and each.model != "synchronous"), []).append(each.name)
    return (f"{kind} {listing(named)} is {how}{fate}" for how, named in names.items())


def _cut_off(wiring: Wiring) -> Iterator[Problem]:
    dead = ~wiring.live[:-1] & wiring.is_phase
    lost: dict[str, str] = {}
    for node in np.flatnonzero(dead):
        bus = wiring.buses[wiring.bus_of[node]]
        if bus.in_service:
            lost[bus.name] = lost.get(bus.name, "") + wiring.letters[node]
    whole = {bus for bus, letters in lost.items() if letters == wiring.conductors[bus].replace(NEUTRAL, "")}
    names = [bus if bus in whole else f"{bus} (phase {listing(letters)})" for bus, letters in lost.items()]
    generators = [each for each in wiring.generators if not isinstance(each, Source)]
    effects = [*_losses(wiring.loads, "load", "unserved", wiring), *_losses(generators, "generator", "idle", wiring)]
    if names or effects:
        where = f"no source reaches bus {listing(names)}" if names else "a bus is switched off"
        element = ("bus", next(iter(lost))) if lost else None
        yield Problem(f"{where}: {', and '.join(effects) or 'the voltage there is 0'}", None, element, fatal=False)


def _open_phases(wiring: Wiring) -> Iterator[Problem]:
    if len(nodes := np.flatnonzero(wiring.half_fed())):
        buses = list(dict.fromkeys(wiring.buses[bus].name for bus in wiring.bus_of[nodes]))
        message = f"a phase of bus {listing(buses)} is fed only through a winding with an open end"
        hint = "its voltage is far from nominal, so a load of constant power there may have no solution"
        yield Problem(message, hint, ("bus", buses[0]), fatal=False)


def _odd_voltages(wiring: Wiring) -> Iterator[Problem]:
    lines = [each for each in wiring.branches if isinstance(each, Line)]
    if uneven := [each for each in lines if wiring.bus(each.from_bus).kv != wiring.bus(each.to_bus).kv]:
        message = f"has ends that differ in `kv`, and so in their base{_more(uneven)}"
        yield fault(uneven[0], "to_bus", message, "`kv` is line to line, also at a bus with one phase", fatal=False)
    odd = [each for each in _rated_voltages(wiring) if not _RATED_RANGE[0] <= each[3] <= _RATED_RANGE[1]]
    if odd:
        element, name, bus, ratio = odd[0]
        hint = "a rated voltage is across the leg if there is one leg, and line to line if there are several"
        if wiring.is_split[wiring.bus_index[bus]]:
            hint = "a 120/240 V bus has `kv = 0.208`, which is the square root of 3 times its voltage to ground"
        message = f"is rated for {ratio:.3g} times the nominal voltage of bus {bus}{_more(odd)}"
        yield fault(element, name, message, hint, fatal=False)


def _phase_voltages_as_kv(wiring: Wiring) -> Iterator[Problem]:
    """The winding takes its rating from the bus, so all looks well in pu while currents are 1.73 times too high."""
    units = [each for each in wiring.branches if isinstance(each, Windings) and each.to_kv is None]
    units = [each for each in units if len(each.legs(1)) == 1 and each.legs(1)[0].end not in PHASES]
    if odd := [each for each in units if wiring.bus(each.to_bus).kv in _SERVICE_KV]:
        bus = wiring.bus(odd[0].to_bus)
        message = f"gives {1000 * bus.kv / np.sqrt(3):.0f} V, since `kv` of bus {bus.name} is line to line{_more(odd)}"
        hint = f"for {1000 * bus.kv:g} V on one phase, give the bus `kv = {bus.kv:g} * sqrt(3)`"
        yield fault(odd[0], "to_bus", message, hint, fatal=False)


def _odd_sequences(wiring: Wiring) -> Iterator[Problem]:
    for source in (each for each in wiring.sources if each.phases not in PHASES * 2):
        first, second = source.phases[0], source.phases[1]
        message = f"has phase {second} 120 deg behind phase {first}, which is the negative sequence"
        yield fault(
            source, "phases", message, "each letter lags the one before: write `ab`, `bc`, `ca` or `abc`", False
        )


def _reversed_regulators(wiring: Wiring) -> Iterator[Problem]:
    """Its tap cannot move the voltage that it sees, so it runs to its limit as soon as that leaves the band."""
    units = [each for each in wiring.branches if isinstance(each, Regulator) and each.v is not None]
    for unit in (each for each in units if wiring.is_on(each) and each.regulates is None):
        if wiring.paths[1][wiring.bus_index[unit.from_bus]] == wiring.bus_index[unit.to_bus]:
            message = f"controls the side of bus {unit.to_bus}, which is the one nearer to the source"
            yield fault(unit, "v", message, "swap its buses, or fix its tap with `v = none`", fatal=False)


def _more(faults: Sized) -> str:
    return f" (and {len(faults) - 1:,} more like it)" if len(faults) > 1 else ""


def _rated_voltages(wiring: Wiring) -> Iterator[tuple[Element, str, str, float]]:
    """Each that is given, with its attribute and its bus, in pu of the nominal voltage."""
    given: list[tuple[Element, str, str, tuple[Leg, ...]]] = [
        (each, "rated_kv", each.bus, each.legs) for each in wiring.attached if not isinstance(each, Source)
    ]
    for unit in (each for each in wiring.branches if isinstance(each, Windings)):
        halves = (Leg("a", "b"),) if unit.is_centre_tapped else None
        given += [(unit, "from_kv", unit.from_bus, unit.legs(0)), (unit, "to_kv", unit.to_bus, halves or unit.legs(1))]
    for element, name, bus, legs in given:
        if kv := getattr(element, name):
            yield element, name, bus, wiring.rated_kv(bus, legs, kv) / wiring.rated_kv(bus, legs)


def _odd_ratings(wiring: Wiring) -> Iterator[Problem]:
    """A number without its unit is valid, and a thousand or a hundred times too large."""
    codes, large, lossy = {code.name: code for code in wiring.feeder.codes}, [], []
    for branch in wiring.branches:
        kv = min(wiring.bus(bus).kv for bus in (branch.from_bus, branch.to_bus))
        if isinstance(branch, Line):
            rating = branch.rating or (codes[branch.code].rating if branch.code else None)
            mva = rating.number if rating and rating.unit == "MVA" else 0.0
        else:
            mva = (branch.rating or 0.0) if branch.kind == "transformer" else 0.0
            lossy += [branch] if branch.r.is_number and branch.r.number > _MOST_RESISTANCE else []
        large += [(branch, mva)] if mva / (np.sqrt(3) * kv) > _MOST_KILOAMPERES[isinstance(branch, Line)] else []
    if large:
        message = f"has a rating of {large[0][1]:g} MVA{_more(large)}"
        yield fault(large[0][0], "rating", message, "a bare rating is in MVA: write `kVA`, or for a line `A`", False)
    if lossy:
        message = f"loses {100 * lossy[0].r.number:g} % at its rating{_more(lossy)}"
        yield fault(lossy[0], "r", message, "a bare `r` is in pu: write `%`", fatal=False)


def _floating_neutrals(wiring: Wiring) -> Iterator[Problem]:
    """A source's star point is on ground, so a neutral conductor returns nothing until it is grounded too."""
    users = [each for each in (*wiring.loads, *wiring.generators) if NEUTRAL in each.phases and wiring.is_on(each)]
    if not users:
        return
    edges = [(wiring.node(each.bus, NEUTRAL), wiring.ground) for each in wiring.shunts if each.phases == NEUTRAL]
    for branch, ends in zip(wiring.branches, wiring.ends, strict=True):
        if isinstance(branch, Line):
            edges += wiring.line_edges(branch) if wiring.is_on(branch) else ()
        else:
            edges += [(wiring.node(bus, NEUTRAL), wiring.ground) for bus, letters in ends if NEUTRAL in letters]
    labels = components(edges, wiring.ground + 1)
    if floating := [each for each in users if labels[wiring.node(each.bus, NEUTRAL)] != labels[-1]]:
        hint = f"ground it with `shunt at {floating[0].bus} {{ phases = n, r = 5 ohm }}`, or land it on `g`"
        message = f"is on a neutral that leads to no ground and no winding{_more(floating)}"
        yield fault(floating[0], "phases", message, hint, fatal=False)


def without_return(wiring: Wiring) -> list[str]:
    """The loads and generators that are connected to ground in an ungrounded system."""
    return [
        each.name
        for each in (*wiring.loads, *wiring.generators)
        if not isinstance(each, Source) and each.model != "synchronous"
        if each.legs[0].end == GROUND and wiring.is_on(each)
        if not wiring.is_grounded[wiring.bus_index[each.bus]] and not _is_cut_off(each, wiring)
    ]


def _odd_connections(wiring: Wiring) -> Iterator[Problem]:
    names = without_return(wiring)
    message = "{} is connected to ground in an ungrounded system, where its current has almost no way back"
    yield from about(names, message, "connect it between phases, with `connection = delta`", fatal=False)
