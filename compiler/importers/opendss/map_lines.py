"""Maps lines, and reactors and capacitors that are in series."""

from typing import Any

import numpy as np

from ....dsl.diagnostics import InputError
from ....engine.model.amount import Amount
from ....engine.model.phases import GROUND
from .circuit import Element
from .entries import Entries, is_open, triangle, unless_abc
from .lines import Line, Section
from .reactances import Reactance
from .values import METRES

_NO_CHARGING = 0.01  # nF; a switch has a tenth of this


def map_line(line: Line, entries: Entries) -> None:
    section = line.section()
    if not section.z.any():
        raise InputError(line.span, f"{line} has no impedance")
    values: dict[str, Any]
    if section.unit is None:
        values = _constants(section, section.length, "")
    else:
        km = METRES[section.unit] / 1e3
        values = {"code": _code(section, km, entries)} if section.code else _constants(section, 1 / km, "/km")
        values["length"] = section.length * km
    if line.rated_by["normamps"] > 0:
        values["rating"] = Amount(line.rated_by["normamps"], "A")
    is_charged = bool(line.opened) and np.abs(section.c).max() * section.length > _NO_CHARGING
    _add("switch" if line.is_switch else "line", line, entries, values, is_charged)


def map_series(element: Reactance, entries: Entries) -> None:
    admittance = element.admittance()
    if not admittance.any():
        raise InputError(element.span, f"{element} is in series, and has no `kvar`")
    z = np.linalg.inv(admittance)
    values = {
        "r": triangle(z.real, "ohm"),
        "x": triangle(z.imag, "ohm"),
        "in_service": False if element.is_off else None,
    }
    _add("line", element, entries, values, is_charged=False)


def _constants(section: Section, factor: float, per: str) -> dict[str, Any]:
    z, c = section.z * factor, section.c * factor
    return {"r": triangle(z.real, f"ohm{per}"), "x": triangle(z.imag, f"ohm{per}"), "c": triangle(c, f"nF{per}")}


def _code(section: Section, km: float, entries: Entries) -> str:
    """The name of a line code with these constants. One spacing, say, may give several."""
    assert section.code is not None
    names, key = entries.codes.setdefault(section.code, {}), (section.z.tobytes(), section.c.tobytes(), km)
    if key not in names:
        suffix = f"_{len(names) + 1}" if names else ""
        names[key] = entries.add("linecode", section.code, (), suffix, **_constants(section, 1 / km, "/km")).name
    return names[key]


def _add(kind: str, element: Element, entries: Entries, values: dict[str, Any], is_charged: bool) -> None:
    """`is_charged` if it would still draw a current with one end open."""
    terminals = [element.terminal(1), element.terminal(2)]
    near, far = (entries.letters(each, each.conductors(element.phases, element.phases)) for each in terminals)
    for terminal, letters in zip(terminals, (near, far), strict=True):
        if len(set(letters) - {GROUND}) < len(letters.replace(GROUND, "")):
            message = f"{element} has {element.phases} conductors, and two of them are on one node here"
            raise InputError(terminal.span, message, "nodes left out are 1, 2 and 3; a line code sets the `Phases`")
    if terminals[0].bus.lower() == terminals[1].bus.lower():
        raise element.refusal("has both its ends at one bus", "bus2")
    ends = [is_open(element, 1), is_open(element, 2)]
    is_off = all(ends) or (any(ends) and not is_charged)
    if is_off:
        buses = [entries.bus(terminal) for terminal in terminals]
        values |= {"closed" if kind == "switch" else "in_service": False}
    else:
        buses = [entries.behind_open_conductors(element, *each) for each in enumerate((near, far), 1)]
    entries.add(kind, element, buses, phases=unless_abc(near), to_phases=None if far == near else far, **values)
    entries.join(buses[0], buses[1], element.is_enabled and not is_off)
