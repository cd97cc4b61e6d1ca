"""What is wrong with a feeder as a whole, or doubtful, although each element is valid alone."""

from collections.abc import Iterator, Sized

import numpy as np

from ..errors import ModelError, Problem, about, counted, listing
from ..model.elements import Element
from ..model.feeder_branches import Line, Regulator, Windings
from ..model.feeder_elements import Source
from ..model.grid import Grid
from ..model.phases import GROUND, NEUTRAL, PHASES, Leg
from .wiring import Attached, Wiring, components

_MOST_ERRORS = 20
_RATED_RANGE = (0.88, 1.14)  # of the nominal voltage; 208 V taken for 240 V is just outside
_MOST_KILOAMPERES = (20.0, 6.0)  # of a transformer, and of a line
_MOST_RESISTANCE = 0.15  # pu


def checked_wiring(grid: Grid) -> tuple[Wiring, list[Problem]]:
    """The wiring, and warnings. Raises `ModelError`."""
    wiring = Wiring(grid)
    if not any(wiring.is_on(source) for source in wiring.sources):
        example = f"source at {grid.buses[0].name if grid.buses else 1}"
        raise ModelError(Problem("the feeder has no source in service", f"declare one, as in `{example}`"))
    if causes := [each.name for each in grid.common_causes]:
        raise ModelError(Problem(f"a feeder cannot have a common-cause outage, such as {listing(causes)}"))
    for find in (_missing_conductors, _unfed_phases, _bad_references):
        if errors := list(find(wiring)):
            more = len(errors) - _MOST_ERRORS
            rest = [Problem(f"and {counted(more, 'more error')} like these")] if more > 0 else []
            raise ModelError(*errors[:_MOST_ERRORS], *rest)
    doubts = (_cut_off, _odd_voltages, _odd_ratings, _odd_connections, _floating_neutrals)
    return wiring, [problem for find in doubts for problem in find(wiring)]


def fault(element: Element, attribute: str, message: str, hint: str | None = None, fatal: bool = True) -> Problem:
    kind = "source" if isinstance(element, Source) else getattr(element, "kind", element.family)
    return Problem(f"{kind} {element.name} {message}", hint, (element.family, element.name), attribute, fatal=fatal)


def _lacking(element: Element, attribute: str, bus: str, wanted: str, present: str) -> Iterator[Problem]:
    if missing := [letter for letter in wanted if letter not in present]:
        what = "the neutral" if missing == [NEUTRAL] else f"phase {listing(missing)}"
        hint = f"bus {bus} has `{present}`" + ("; `phases` is `abc` unless it is given" if wanted == PHASES else "")
        if missing == [NEUTRAL]:
            hint = "leave `n` out for a grounded connection, or bring a neutral by a line or a winding"
        yield fault(element, attribute, f"is on {what}, which bus {bus} lacks", hint)


def _missing_conductors(wiring: Wiring) -> Iterator[Problem]:
    for branch, ends in zip(wiring.branches, wiring.ends, strict=True):
        for (bus, letters), name in zip(ends, ("phases", "to_phases" if branch.to_phases else "phases"), strict=True):
            yield from _lacking(branch, name, bus, letters, wiring.conductors[bus])
    for element in wiring.attached:
        yield from _lacking(element, "phases", element.bus, element.phases, wiring.conductors[element.bus])


def _fed_phases(wiring: Wiring) -> dict[str, str]:
    """The phases that could be supplied at each bus that has any, if everything were switched on."""
    fed: dict[str, str] = {}
    for node in np.flatnonzero(wiring.reached(all_on=True)):
        bus = wiring.buses[wiring.bus_of[node]].name
        fed[bus] = fed.get(bus, "") + wiring.letters[node]
    return fed


def _unfed_phases(wiring: Wiring) -> Iterator[Problem]:
    """A branch that leaves a bus on a phase brings no supply to that phase."""
    fed = _fed_phases(wiring)
    for element in wiring.attached:
        if element.bus in fed:
            yield from _lacking(element, "phases", element.bus, element.phases, fed[element.bus] + NEUTRAL)
    arriving: dict[str, list[tuple[Element, str]]] = {bus: [] for bus in wiring.bus_index}
    for source in wiring.sources:
        arriving[source.bus].append((source, source.phases))
    for branch, ends in zip(wiring.branches, wiring.ends, strict=True):
        for bus, letters in ends:
            arriving[bus].append((branch, letters))
    before = wiring.paths[1]
    for branch, ends in zip(wiring.branches, wiring.ends, strict=True):
        for (bus, letters), (other, _) in (ends, ends[::-1]) if isinstance(branch, Windings) else ():
            if before[wiring.bus_index[other]] == wiring.bus_index[bus]:
                brought = "".join(each for owner, each in arriving[bus] if owner is not branch)
                present = "".join(phase for phase in PHASES if phase in brought and phase in fed.get(bus, ""))
                yield from _lacking(branch, "phases", bus, letters.replace(NEUTRAL, ""), present)


def _bad_references(wiring: Wiring) -> Iterator[Problem]:
    codes = {code.name: code for code in wiring.feeder.codes}
    for branch in wiring.branches:
        if isinstance(branch, Line) and branch.code is not None:
            if branch.code not in codes:
                hint = f"the line codes are {listing(list(codes))}" if codes else "declare it with `linecode`"
                yield fault(branch, "code", f"has the code {branch.code}, and there is no such line code", hint)
            elif (size := codes[branch.code].matrix_size) not in (None, len(branch.phases)):
                message = f"has the `phases` `{branch.phases}`, but line code {branch.code} is {size} by {size}"
                yield fault(branch, "code", message, "a matrix has a row for each letter of `phases`")
        if isinstance(branch, Regulator) and branch.regulates is not None:
            if branch.regulates not in wiring.bus_index:
                yield fault(branch, "regulates", f"regulates bus {branch.regulates}, and there is no such bus")
            else:
                sensed = str(branch.legs(1)[branch.sensed_leg])
                yield from _lacking(branch, "regulates", branch.regulates, sensed, wiring.conductors[branch.regulates])
    holders: dict[str, Element] = {}
    for each in wiring.generators:
        holds = each.is_ideal if isinstance(each, Source) else each.v is not None
        if holds and wiring.is_on(each) and (first := holders.setdefault(each.bus, each)) is not each:
            hint = "let one of them hold it; like machines are one generator with several `units`"
            yield fault(each, "v", f"holds the voltage of bus {each.bus}, and so does {first.name}", hint)


def _is_cut_off(element: Attached, wiring: Wiring) -> bool:
    return element.in_service and not wiring.live[wiring.nodes(element.bus, element.phases)].all()


def _cut_off(wiring: Wiring) -> Iterator[Problem]:
    dead = ~wiring.live[:-1] & wiring.is_phase
    lost: dict[str, str] = {}
    for node in np.flatnonzero(dead):
        bus = wiring.buses[wiring.bus_of[node]]
        if bus.in_service:
            lost[bus.name] = lost.get(bus.name, "") + wiring.letters[node]
    whole = {bus for bus, letters in lost.items() if letters == wiring.conductors[bus].replace(NEUTRAL, "")}
    names = [bus if bus in whole else f"{bus} (phase {listing(letters)})" for bus, letters in lost.items()]
    loads = [each.name for each in wiring.loads if _is_cut_off(each, wiring)]
    idle = [each.name for each in wiring.generators if _is_cut_off(each, wiring) and not isinstance(each, Source)]
    effects = [f"load {listing(loads)} is unserved"] * bool(loads) + [f"generator {listing(idle)} is idle"] * bool(idle)
    if names or effects:
        where = f"no source reaches bus {listing(names)}" if names else "a bus is switched off"
        element = ("bus", next(iter(lost))) if lost else None
        yield Problem(f"{where}: {', and '.join(effects) or 'the voltage there is 0'}", None, element, fatal=False)


def _odd_voltages(wiring: Wiring) -> Iterator[Problem]:
    lines = [each for each in wiring.branches if isinstance(each, Line)]
    names = [each.name for each in lines if wiring.bus(each.from_bus).kv != wiring.bus(each.to_bus).kv]
    yield from about(names, "the two ends of line {} differ in `kv`, and so in their base", fatal=False)
    odd = [each for each in _rated_voltages(wiring) if not _RATED_RANGE[0] <= each[3] <= _RATED_RANGE[1]]
    if odd:
        element, name, bus, ratio = odd[0]
        hint = "a rated voltage is across the leg if there is one leg, and line to line if there are several"
        if wiring.is_split[wiring.bus_index[bus]]:
            hint = "a 120/240 V bus has `kv = 0.208`, which is the square root of 3 times its voltage to ground"
        message = f"is rated for {ratio:.3g} times the nominal voltage of bus {bus}{_more(odd)}"
        yield fault(element, name, message, hint, fatal=False)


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


def _odd_connections(wiring: Wiring) -> Iterator[Problem]:
    names = [
        each.name
        for each in (*wiring.loads, *wiring.generators)
        if not isinstance(each, Source) and each.model != "synchronous"
        if each.legs[0].end == GROUND and wiring.is_on(each)
        if not wiring.is_grounded[wiring.bus_index[each.bus]] and not _is_cut_off(each, wiring)
    ]
    message = "{} is connected to ground in an ungrounded system, where its current has almost no way back"
    yield from about(names, message, "connect it between phases, with `connection = delta`", fatal=False)
