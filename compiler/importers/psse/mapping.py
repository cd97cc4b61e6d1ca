"""Maps a PSS/E RAW case to the model. `docs/formats.md` states the rules for users."""

from itertools import count
from typing import Any

from ....dsl.diagnostics import Diagnostic, InputError
from ....dsl.source import Source
from ....engine.errors import counted
from ....engine.model.elements import reactive_ratio
from ...files import Files
from ..assembly import Assembly, label_of, map_each
from ..imported import Imported
from .converters import held_voltage, map_statcom, map_two_terminal_line, map_vsc_line, reactive_limits
from .lines import Record
from .names import bus_name, element_name
from .reader import RawCase, read_raw
from .substations import check_substations
from .transformers import map_transformer

_LOAD_BUS, _GENERATOR_BUS, _SWING_BUS, _ISOLATED_BUS = 1, 2, 3, 4
_LIMITS_FROM_POWER_FACTOR, _FIXED_POWER_FACTOR, _INFEED = 2, 3, 4
_NO_CAPACITY_GIVEN = 9999
_LEFT_OUT = {
    "area": ("area record", "left out, so no interchange is held"),
    "multi-section line": ("multi-section line", "kept as separate sections, which fail one by one"),
    "zone": ("zone name", "left out"),
    "inter-area transfer": ("inter-area transfer", "left out"),
    "owner": ("owner name", "left out"),
}


def import_raw(source: Source, files: Files) -> Imported:
    case = read_raw(source)
    _refuse_what_has_no_model(case)
    check_substations(case)
    return _Mapping(case).run()


def _refuse_what_has_no_model(case: RawCase) -> None:
    """One error for each kind of device that is in service. The others change nothing."""
    kinds = {
        "multi-terminal DC line": [(each, each["MDC"]) for each in case.records["multi-terminal DC"]],
        "series FACTS device": [(each, each["MODE"]) for each in case.records["FACTS"] if each["J"]],
        "induction machine": [(each, each["STAT"]) for each in case.records["induction machine"]],
    }
    errors = []
    for noun, devices in kinds.items():
        if running := [record for record, status in devices if status]:
            message = f"this case has {counted(len(running), noun)} in service, which gridrisk cannot model"
            errors.append(Diagnostic(running[0].span, message, "switch it off, and put its solved P and Q in as loads"))
        elif devices:
            case.notices.add(devices[0][0].span, noun, "out of service, and so left out", count=len(devices))
    if errors:
        raise InputError.of(errors)


class _Mapping:
    def __init__(self, case: RawCase) -> None:
        self._case, self._notices = case, case.notices
        self._grid = Assembly(case.identification["SBASE"], case.identification.span, case.notices)
        self._buses: dict[str, Record] = {}
        self._plants: dict[str, Record] = {}  # of each bus whose voltage is held: the machine whose settings count
        self._references: set[str] = set()

    def run(self) -> Imported:
        case, grid, records, dc_lines = self._case, self._grid, self._case.records, count(1)
        map_each(records["bus"], self._bus)
        map_each(records["load"], self._load)
        map_each(records["fixed shunt"], self._fixed_shunt)
        map_each(records["switched shunt"], self._switched_shunt)
        self._find_plants()
        map_each(records["generator"], self._generator)
        map_each(records["branch"], self._line)
        map_each(records["switching device"], self._switching_device)
        map_each(records["transformer"], lambda record: map_transformer(grid, case, record))
        map_each(records["two-terminal DC"], lambda record: map_two_terminal_line(grid, record, f"DC{next(dc_lines)}"))
        map_each(records["VSC DC"], lambda record: map_vsc_line(grid, record, f"DC{next(dc_lines)}"))
        map_each((each for each in records["FACTS"] if not each["J"]), lambda record: map_statcom(grid, record))
        for section, lines in case.unread.items():
            self._notices.add(lines[0].span, *_LEFT_OUT[section], count=len(lines))
        return grid.finish()

    def _bus(self, record: Record) -> None:
        record.positive("I")
        name, given = bus_name(record["I"]), record.values
        self._grid.add(
            "bus",
            name,
            (),
            record.span,
            record.code("IDE", range(1, 5)) != _ISOLATED_BUS,
            kv=record["BASKV"] or None,
            vmin=given.get("NVLO") or None,
            vmax=given.get("NVHI") or None,
            area=str(record["AREA"]),
            zone=str(record["ZONE"]),
            label=label_of(record["NAME"] or ""),
            v_start=record["VM"] if record["VM"] > 0 else None,
            angle_start=record["VA"],
        )
        self._buses[name] = record
        if given.get("GL") or given.get("BL"):
            self._grid.add("shunt", f"C{name}_1", (name,), record.span, p=record["GL"] or None, q=record["BL"])

    def _load(self, record: Record) -> None:
        bus, on, grid = bus_name(record["I"]), record.is_on("STATUS"), self._grid
        name = element_name("D", bus, record["ID"])
        parts = {
            "power": complex(record["PL"], record["QL"]),
            "current": complex(record["IP"], record["IQ"]),
            "impedance": complex(record["YP"], 0.0 - record["YQ"]),  # YQ is a susceptance: negative if inductive
        }
        grid.add_load(name, bus, record.span, on, parts)
        for group in ("AREA", "ZONE"):
            if record[group] and record[group] != self._buses[bus][group]:
                self._notices.add(
                    record.span, "load", f"counted in the {group.lower()} of its bus, not in its own", name
                )
        if record.values.get("DGENP") or record.values.get("DGENQ"):
            on = on and record.is_on("DGENF")
            grid.add("generator", f"{name}_DG", (bus,), record.span, on, p=record["DGENP"], q=record["DGENQ"])

    def _fixed_shunt(self, record: Record) -> None:
        bus, on = bus_name(record["I"]), record.is_on("STATUS")
        name = element_name("C", bus, record["ID"])
        self._grid.add("shunt", name, (bus,), record.span, on, p=record["GL"] or None, q=record["BL"])

    def _switched_shunt(self, record: Record) -> None:
        bus, on = bus_name(record["I"]), "STAT" not in record.values or record.is_on("STAT")
        name = element_name("CS", bus, record.values.get("ID", "1"))
        self._grid.add("shunt", name, (bus,), record.span, on, q=record["BINIT"])
        if record.code("MODSW", range(7)) and on:
            self._notices.add(record.span, "switched shunt", "fixed at the stored setting, BINIT", name)

    def _bus_type(self, machine: Record) -> int:
        bus = self._grid.bus(bus_name(machine["I"]), machine.span).name
        return int(self._buses[bus]["IDE"])

    def _find_plants(self) -> None:
        for machine in self._case.records["generator"]:
            bus, kind = bus_name(machine["I"]), self._bus_type(machine)
            regulates = kind == _SWING_BUS or (kind == _GENERATOR_BUS and machine["WMOD"] < _FIXED_POWER_FACTOR)
            if machine.is_on("STAT") and regulates:
                if self._plants.get(bus, machine)["VS"] != machine["VS"]:
                    what = "the set point replaces that of an earlier one on the bus"
                    self._notices.add(machine.span, "generator", what, element_name("G", bus, machine["ID"]))
                self._plants[bus] = machine
        swing = {name: record for name, record in self._buses.items() if record["IDE"] == _SWING_BUS}
        self._references = swing.keys() & self._plants.keys()
        for name, record in swing.items():
            if name not in self._references:
                self._notices.add(record.span, "swing bus", "no generator in service, and so no reference", name)
        if self._plants and not self._references:
            first = next(name for name in self._buses if name in self._plants)
            self._references = {first}
            what = f"no swing bus has a generator in service, so bus {first} is the reference"
            self._notices.add(self._buses[first].span, "case", what)

    def _generator(self, record: Record) -> None:
        bus, on, notices = bus_name(record["I"]), record.is_on("STAT"), self._notices
        name = element_name("G", bus, record["ID"])
        if on and self._bus_type(record) == _LOAD_BUS:
            hint = "a generator runs only on a bus of type 2 or 3"
            notices.add(record.span, "generator", "on a load bus, and so switched off, as in PSS/E", name, hint=hint)
            on = False
        has_size = 0 <= record["PT"] < _NO_CAPACITY_GIVEN
        if not has_size:
            notices.add(record.span, "generator", "no `size`, as PT is negative or 9999", name)
        is_slack = on and bus in self._references
        self._grid.add(
            "generator",
            name,
            (bus,),
            record.span,
            on,
            slack=is_slack or None,
            p=record["PG"],
            angle=(self._buses[bus]["VA"] or None) if is_slack else None,
            **self._reactive_control(record, name, on, is_slack),
            size=record["PT"] if has_size else None,
        )

    def _reactive_control(self, record: Record, name: str, on: bool, is_slack: bool) -> dict[str, Any]:
        bus, mode = bus_name(record["I"]), record.code("WMOD", range(_INFEED + 1))
        low, high = record["QB"], record["QT"]
        if mode in (_LIMITS_FROM_POWER_FACTOR, _FIXED_POWER_FACTOR):
            if not 0 < abs(record["WPF"]) <= 1:
                raise record.error("WPF", f"WPF is a power factor, and cannot be {record['WPF']:g}")
            tied = record["PG"] * reactive_ratio(record["WPF"])
            low, high = -abs(tied), abs(tied)
            if mode == _FIXED_POWER_FACTOR and not is_slack:
                return {"q": tied}
        if mode == _INFEED and not is_slack:
            self._notices.add(record.span, "infeed machine", "fixed at the stored P and Q", name)
            return {"q": record["QG"]}
        if not on:
            return {"v": record["VS"] if 0 < record["VS"] <= 2 else 1.0, **reactive_limits(low, high)}
        plant = self._plants.get(bus, record)
        voltage = held_voltage(self._grid, record, name, bus, plant["VS"], plant["IREG"])
        at_limit = min(abs(record["QG"] - low), abs(record["QG"] - high)) < 0.01
        if at_limit and not is_slack and abs(self._buses[bus]["VM"] - voltage) > 1e-3:
            hint = "to keep generators within their limits, as PSS/E does, give the study `q_limits = true`"
            self._notices.add(record.span, "generator", "at a reactive limit in the stored state", name, hint=hint)
        return {"v": voltage, **reactive_limits(low, high)}

    def _line(self, record: Record) -> None:
        shunts = complex(record["GI"], record["BI"]), complex(record["GJ"], record["BJ"])
        self._connection(record, "L", record.is_on("ST"), complex(record["R"], record["X"]), record["B"], shunts)

    def _switching_device(self, record: Record) -> None:
        closed = record.code("STAT", range(3)) != 0  # 2 is stuck closed
        self._connection(record, "S", closed, complex(0, record["X"]), 0.0, (0j, 0j))

    def _connection(
        self, record: Record, prefix: str, on: bool, z: complex, charging: float, shunts: tuple[complex, complex]
    ) -> None:
        ends = bus_name(record["I"]), bus_name(record["J"])
        name = element_name(prefix, *ends, record["CKT"])
        is_live = on and all(self._grid.bus(bus, record.span).values.get("in_service", True) for bus in ends)
        if not z or (is_live and not z.real and abs(z) <= self._case.zero_impedance):
            self._grid.add_jumper(name, ends, record.span, on, sum(shunts) + 1j * charging)
            return
        if record["RATE"] and self._case.identification["NXFRAT"] > 0:
            self._notices.add(record.span, "line", "rated by current, which is taken as MVA at 1 pu")
        self._grid.add_branch("line", name, ends, record.span, on, z, shunts, b=charging, rating=record["RATE"])
