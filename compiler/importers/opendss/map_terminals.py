"""Maps what stands at one bus: sources, loads, generators, and capacitors and reactors that are not in series."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....dsl.diagnostics import InputError
from ....engine.model.amount import Amount
from ....engine.model.phases import GROUND, NEUTRAL, PHASES, Leg, legs_of
from ...draft import Entry
from .circuit import Element
from .entries import Entries, is_open, rounded, unless_abc
from .generators import Generation, Generator, PVSystem
from .loads import Injection, Load
from .reactances import Capacitor, Reactance
from .sources import Vsource

_LOAD_MODELS = {6: "a fixed reactive power", 7: "a fixed reactance", 8: "a ZIP mixture"}
_GENERATOR_MODELS = {
    3: "holding its voltage",
    4: "a fixed reactive power",
    5: "a fixed reactance",
    6: "a user's program",
}


def map_source(source: Vsource, entries: Entries) -> Entry:
    """Its `v` is left in kV, line to line, until its bus has a base."""
    terminal = source.terminal(1)
    phases = entries.letters(terminal, terminal.conductors(source.phases, source.phases))
    if source.phases not in (1, 3) or len(set(phases) & set(PHASES)) < source.phases:
        raise source.refusal("is not on one phase or on three", "phases", "bus1")
    if 2 in source.terminals and any(source.terminals[2].conductors(source.phases, source.phases)):
        raise source.refusal("is not grounded", "bus2")
    if not source.is_positive_sequence:
        raise source.refusal("is not of the positive sequence", "sequence")
    if source["frequency"] not in (0, source.circuit.frequency):
        message = f"{source} is at {source['frequency']:g} Hz, and the circuit at {source.circuit.frequency:g} Hz"
        raise InputError(source.place("frequency"), message, "`Set DefaultBaseFrequency` before `New Circuit`")
    z1, z0 = source.impedances()
    if source.phases == 1:
        z1 = z0 = (2 * z1 + z0) / 3
    ohms = {"r1": z1.real, "x1": z1.imag} | ({} if z0 == z1 else {"r0": z0.real, "x0": z0.imag})
    return entries.add(
        "source",
        source,
        (entries.bus(terminal),),
        "",
        phases=unless_abc(phases),
        v=source["pu"] * source["basekv"] * (math.sqrt(3) if source.phases == 1 else 1),
        angle=source["angle"] or None,
        **{name: Amount(rounded(number), "ohm") for name, number in ohms.items()},
        in_service=_unless_open(source),
    )


def map_load(load: Load, entries: Entries) -> None:
    if load.model in _LOAD_MODELS:
        hint = "it has models 1 to 5; a ZIP load is the sum of three, of models 2, 5 and 1"
        raise load.refusal(f"has model {load.model}, {_LOAD_MODELS[load.model]}", "model", hint=hint)
    exponents = {3: (0.0, 2.0), 4: (load["cvrwatts"], load["cvrvars"])}.get(load.model, (None, None))
    values: dict[str, Any] = {"model": {2: "impedance", 5: "current"}.get(load.model)}
    if load.model != 2:
        values |= {"p_exponent": exponents[0], "q_exponent": exponents[1], "model_vmax": load["vmaxpu"]}
        values |= {"model_vmin": max(load["vminpu"], load["vlowpu"]), "model_vlow": load["vlowpu"]}
    # OpenDSS has this impedance in its matrix, but cancels it in the currents that it injects.
    if load["rneut"] >= 0 and not load.is_delta and load.terminal(1).conductors(load.phases, load.phases + 1)[-1]:
        raise load.refusal("has an impedance in its neutral", "rneut", hint="ground that node through a `Reactor`")
    _add_injection("load", load, entries, values)


def map_generator(unit: Generation, entries: Entries) -> None:
    _check_generator(unit, entries)
    values: dict[str, Any] = {"model": "impedance"}
    if unit.model != 2:
        values = {"model_vmin": unit["vminpu"] or None, "model_vmax": unit["vmaxpu"]}
        if unit.model == 7 or "limitcurrent" in unit.flags:
            what = "below its `VMinpu` it is approximated by an impedance, where OpenDSS limits its current"
            entries.notices.add(unit.place("limitcurrent", "model"), "generator", what)
            del values["model_vmax"]
    _add_injection("generator", unit, entries, values)


def _check_generator(unit: Generation, entries: Entries) -> None:
    if isinstance(unit, PVSystem):
        if unit.model > 2:
            raise unit.refusal(f"has model {unit.model}", "model", hint="it has models 1 and 2")
        if unit.forms_grid:
            raise unit.refusal("forms the grid", "controlmode")
        if unit["%pminnovars"] > 0 or unit["%pminkvarmax"] > 0:
            raise unit.refusal("limits its kvar at low power", "%pminnovars", "%pminkvarmax")
    elif isinstance(unit, Generator):
        if unit.model not in (1, 2, 7):
            hint = "it has models 1, 2 and 7; for a machine, declare a `generator` with `model = synchronous`"
            raise unit.refusal(
                f"has model {unit.model}, {_GENERATOR_MODELS.get(unit.model, 'unknown')}", "model", hint=hint
            )
        if unit.is_dispatched and unit["dispvalue"] > 0 and "forceon" not in unit.flags:
            raise unit.refusal("is dispatched by load or by price", "dispmode", hint="`ForceOn=yes` runs it")
        if "usefuel" in unit.flags:
            raise unit.refusal("runs on a store of fuel", "usefuel")
        if (unit.phases_at_kv == 1) != (unit.phases == 1) and "kv" in unit.places:
            what = "its `kV` is taken for its `Phases`; OpenDSS is off by the root of 3 unless `Phases` comes first"
            entries.notices.add(unit.place("kv"), "generator", what)
    if unit.opened:
        message = f"OpenDSS lets {unit} go on producing when it is open"
        raise InputError(next(iter(unit.opened.values())), message, f"write `Disable {unit}`")
    if "balanced" in unit.flags and unit.phases == 3:
        raise unit.refusal("gives balanced currents", "balanced")


def _add_injection(kind: str, element: Injection, entries: Entries, values: dict[str, Any]) -> None:
    if element.actual_shape:
        message = f"OpenDSS takes the power of {element} from the peak of this shape, which gridrisk does not read"
        raise InputError(element.actual_shape, message, "give `kW` after the shape")
    terminal, count = element.terminal(1), element.phases
    letters = entries.letters(terminal, terminal.conductors(count, count + (not element.is_delta or count < 3)))
    ends = (letters[1:] + letters[0])[:count] if element.is_delta else letters[-1] * count
    power = element.power() / 1e3
    # A power factor stays one, so that `q` follows a `p` that a script makes random.
    is_tied = not element.holds_kvar and element["pf"] != 0
    is_tied = is_tied and math.isclose(power.imag, element.kvar_at_power_factor(power.real))
    for suffix, share, wiring in _parts(element, list(map(Leg, letters, ends)), element.is_delta, entries):
        reactive = {"pf": element["pf"]} if is_tied else {"q": power.imag * share}
        given = wiring | {"p": power.real * share} | reactive | values | {"in_service": _unless_open(element)}
        entries.add(kind, element, (entries.bus(terminal),), suffix, **given)


def is_in_series(element: Reactance) -> bool:
    far = element.terminals.get(2)
    if element.is_delta or far is None or far.bus.lower() == element.terminal(1).bus.lower():
        return False
    return any(far.conductors(element.phases, element.phases))


def map_shunt(element: Reactance, entries: Entries) -> None:
    terminal, count, matrix = element.terminal(1), element.phases, element.admittance()
    if not np.allclose(matrix, matrix[0, 0] * np.eye(count), rtol=0, atol=1e-12 * abs(matrix[0, 0])):
        raise element.refusal("has phases that differ or are coupled", "xmatrix", "z0")
    if element.is_delta and count not in (1, 3):
        raise element.refusal(f"is a delta of {count} phases", "phases")
    starts = entries.letters(terminal, terminal.conductors(count, max(count, 2) if element.is_delta else count))
    far = element.terminals.get(2)
    ends = entries.letters(far, far.conductors(count, count)) if far and not element.is_delta else GROUND * count
    legs = list(map(Leg, starts[:count], starts[1:] + starts[0] if element.is_delta else ends))
    y, buses = complex(matrix[0, 0]), (entries.bus(terminal),)
    in_service = False if element.is_off else _unless_open(element)
    for suffix, share, wiring in _parts(element, legs, element.is_delta, entries):
        power = y * _leg_kv(element, element.is_delta) ** 2 * count * share
        if isinstance(element, Capacitor) or not y:
            kind, values = "capacitor" if y.imag > 0 else "shunt", {"p": power.real or None, "q": power.imag}
            entries.add(kind, element, buses, suffix, **wiring, **values, in_service=in_service)
        else:
            r, x = (Amount(rounded(part), "ohm") for part in ((1 / y).real, (1 / y).imag))
            entries.add("shunt", element, buses, suffix, **wiring | {"rated_kv": None}, r=r, x=x, in_service=in_service)


def _leg_kv(element: Element, is_delta: bool) -> float:
    return element["kv"] / (math.sqrt(3) if element.phases in (2, 3) and not is_delta else 1)


def _parts(
    element: Element, legs: list[Leg], is_delta: bool, entries: Entries
) -> Iterator[tuple[str, float, dict[str, Any]]]:
    """The suffix, the share of the power and the wiring of each entry: one, unless the legs are no wye or delta."""
    phases = "".join(leg.start for leg in legs)
    if len(legs) > 1 and len(set(phases) & set(PHASES)) == len(legs):
        connection = "delta" if is_delta else "wye"
        phases += NEUTRAL * (legs[0].end == NEUTRAL)
        if legs_of(phases, connection) == tuple(legs):
            is_usual = connection == "wye" and len(phases) != 2
            wiring = {"phases": unless_abc(phases), "connection": None if is_usual else connection}
            yield "", 1.0, wiring | {"rated_kv": element["kv"]}
            return
    if len(legs) > 1 or legs[0].start == legs[0].end:
        what = "its nodes make no usual wye or delta, so each leg that joins two nodes is an element of its own"
        entries.notices.add(element.terminal(1).span, "element", what, str(element), hint="check its `Phases`")
    for number, leg in enumerate(legs, 1):
        if leg.start != leg.end:
            phases = "".join(sorted(leg, key=NEUTRAL.__eq__)).replace(GROUND, "")
            suffix = f"_{number}" if len(legs) > 1 else ""
            yield suffix, 1 / len(legs), {"phases": phases, "rated_kv": _leg_kv(element, is_delta)}


def _unless_open(element: Element) -> bool | None:
    """The value of `in_service`."""
    if is_open(element, 1) or is_open(element, 2):
        return False
    if element.opened:
        message = f"only some conductors of {element} are open, which gridrisk cannot model"
        raise InputError(next(iter(element.opened.values())), message, "write it as one element for each phase")
    return None
