"""What is wrong with a feeder as a whole, although each element is valid alone."""

from collections.abc import Iterator

import numpy as np

from ..errors import ModelError, Problem, counted, listing
from ..model.elements import Element
from ..model.feeder_branches import Line, Regulator, Windings
from ..model.feeder_elements import Source
from ..model.grid import Grid
from ..model.phases import NEUTRAL, PHASES
from .wiring import Wiring

_MOST_ERRORS = 20


def checked_wiring(grid: Grid) -> Wiring:
    """Raises `ModelError`."""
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
    return wiring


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
    holders: dict[tuple[str, str], Source] = {}
    for source in (each for each in wiring.sources if each.is_ideal and wiring.is_on(each)):
        firsts = [holders.setdefault((source.bus, phase), source) for phase in source.phases]
        if other := next((each for each in firsts if each is not source), None):
            message = f"holds the voltage of bus {source.bus}, and so does {other.name}"
            yield fault(source, "v", message, "give one of them an impedance, as with `short_circuit`")
