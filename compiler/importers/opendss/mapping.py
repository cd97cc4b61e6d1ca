"""Maps an OpenDSS circuit to a feeder. `docs/opendss.md` states the rules for users."""

import math
from dataclasses import replace

import numpy as np

from ....dsl.diagnostics import Diagnostic, InputError
from ....dsl.source import Source
from ....engine.model.grid import Feeder
from ...draft import DEFAULT_BASE, Entry
from ...files import Files
from ..imported import Imported
from .circuit import Circuit, Element
from .entries import Entries, rounded
from .generators import Generation
from .lines import Line
from .loads import Load
from .map_lines import map_line, map_series
from .map_terminals import is_in_series, map_generator, map_load, map_shunt, map_source
from .map_transformers import map_transformer
from .reactances import Capacitor, Reactance
from .script import read_circuit
from .sources import Vsource
from .switchgear import Switchgear, SwtControl
from .transformers import RegControl, Transformer
from .unmodelled import CapControl, Controller, Ignored, Refused
from .voltage_bases import Level, base_voltages

_MOST_ERRORS = 20


def import_dss(source: Source, files: Files) -> Imported:
    circuit = read_circuit(source, files)
    if circuit.span is None:
        raise InputError(source.line(1), "this script has no `New Circuit`", "read the master file")
    mapping = _Mapping(circuit)
    entries = mapping.run()
    feeder = Feeder(frequency=circuit.frequency)
    return Imported(DEFAULT_BASE, circuit.span, entries, circuit.notices.warnings(), feeder=feeder)


class _Mapping:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._entries = circuit, Entries(circuit)
        self._sources: list[tuple[Vsource, Entry]] = []
        self._controls: dict[Transformer | None, list[RegControl]] = {}
        for control in circuit.all(RegControl):
            self._controls.setdefault(control.transformer, []).append(control)
        enabled = (each for each in circuit.elements if each.is_enabled)
        self._buses = {terminal.bus.lower() for each in enabled for terminal in each.terminals.values()}

    def run(self) -> list[Entry]:
        circuit = self._circuit
        errors: dict[object, list[Diagnostic]] = {name: e.diagnostics for name, e in circuit.refused_options.items()}
        # Lines come first, so that they keep a name which a transformer or a reactor has too.
        for element in sorted(circuit.elements, key=lambda each: not isinstance(each, Line)):
            try:
                self._map_if_possible(element)
            except InputError as error:
                for each in error.diagnostics:
                    errors.setdefault((element.KIND, each.message.replace(str(element), "")), []).append(each)
        if errors:
            raise InputError.of(map(_with_count, list(errors.values())[:_MOST_ERRORS]))
        if not any(source.is_enabled for source, _ in self._sources):
            raise InputError(circuit.span, "every source of this circuit is disabled")
        for named in circuit.objects.values():
            for each_object in named.values():
                if isinstance(each_object, Ignored):
                    circuit.notices.add(each_object.span, f"`{each_object.KIND}` object", "ignored")
        return [*self._bus_entries(), *self._entries.entries]

    def _map_if_possible(self, element: Element) -> None:
        entries = self._entries
        before = len(entries.entries)
        is_attached = all(terminal.bus.lower() in self._buses for terminal in element.terminals.values())
        try:
            if element.is_enabled or is_attached:
                with np.errstate(all="raise", under="ignore"):
                    self._map(element)
                return
        except (InputError, ArithmeticError, ValueError) as error:
            if element.is_enabled and isinstance(error, InputError):
                raise
            if element.is_enabled:
                raise InputError(element.span, f"the numbers of {element} give no finite impedance") from None
        # A line code may serve later lines.
        entries.entries[before:] = [entry for entry in entries.entries[before:] if entry.kind == "linecode"]
        entries.notices.add(element.span, "disabled element", "left out", str(element))

    def _map(self, element: Element) -> None:
        entries, circuit = self._entries, self._circuit
        follows = isinstance(element, Vsource) and "basefreq" not in element.places
        if element["basefreq"] != circuit.frequency and not (follows or isinstance(element, Line | RegControl)):
            message = f"{element} is for {element['basefreq']:g} Hz, and the circuit is at {circuit.frequency:g} Hz"
            raise InputError(element.place("basefreq"), message, "`Set DefaultBaseFrequency` before `New Circuit`")
        match element:
            case Controller() if not circuit.controls_act:
                entries.notices.add(element.span, "control", "left out, as `ControlMode` is off", str(element))
            case Refused():
                way = "`Set ControlMode=off`, or " if isinstance(element, Controller) else ""
                raise element.refusal("changes the solution", hint=f"to do without, {way}`Disable {element.KIND}.*`")
            case SwtControl():
                pass
            case Switchgear():
                entries.notices.add(element.span, f"`{element.KIND}` object", "taken never to trip")
            case RegControl():
                element.tapped()
            case _ if not element.terminals:
                entries.notices.add(element.span, "element", "left out, as it has no bus", str(element))
            case Vsource():
                self._sources.append((element, map_source(element, entries)))
            case Line():
                map_line(element, entries)
            case Transformer():
                map_transformer(element, self._controls.get(element, []), entries)
            case Load():
                map_load(element, entries)
            case Generation():
                map_generator(element, entries)
            case Capacitor(moved_by=solve) if solve and element.is_enabled and not self._is_still_controlled(element):
                message = f"this `Solve` may switch {element}, whose control is switched off later"
                raise InputError(solve, message, "give its `States` after the `Solve`")
            case Reactance():
                (map_series if is_in_series(element) else map_shunt)(element, entries)

    def _is_still_controlled(self, capacitor: Capacitor) -> bool:
        controls = self._circuit.all(CapControl) if self._circuit.controls_act else ()
        return any(each.is_enabled and each.capacitor == capacitor.name.lower() for each in controls)

    def _bus_entries(self) -> list[Entry]:
        entries = self._entries
        sources = {
            entry.buses[0]: Level(entry.values["v"], source["basekv"] * (math.sqrt(3) if source.phases == 1 else 1))
            for source, entry in self._sources
            if source.is_enabled
        }
        # In the order in which the script names them, after the source.
        order = dict.fromkeys([*sources, *self._circuit.spellings.values()])
        buses = {bus: entries.buses[bus] for bus in order if bus in entries.buses}
        bases = base_voltages(self._circuit, buses, entries.links, sources)
        for _, entry in self._sources:
            entry.values["v"] = rounded(entry.values["v"] / bases[entry.buses[0]])
        return [Entry("bus", bus, (), {"kv": rounded(bases[bus])}, span, any_case=True) for bus, span in buses.items()]


def _with_count(alike: list[Diagnostic]) -> Diagnostic:
    first = alike[0]
    return (
        first if len(alike) == 1 else replace(first, message=f"{first.message} (and {len(alike) - 1:,} more like it)")
    )
