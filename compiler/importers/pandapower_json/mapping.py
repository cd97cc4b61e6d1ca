"""Maps a pandapower network to the model, as `runpp` reads it. `docs/formats.md` states the rules for users."""

import math
import re
from dataclasses import replace

from ....dsl.diagnostics import Diagnostic, InputError
from ....dsl.source import Source
from ....engine.errors import counted
from ...files import Files
from ..assembly import Assembly, label_of, map_each
from ..imported import Imported
from ..notices import Notices
from .injections import Injections
from .references import keep_one_reference
from .tables import ELEMENT_TABLES, Net, Row, read_net
from .terminals import Terminals
from .transformers import Transformers

_OPTIONS_APPLIED = {
    *("trafo_model", "trafo3w_losses", "calculate_voltage_angles", "voltage_depend_loads", "distributed_slack"),
    *("consider_line_temperature", "neglect_open_switch_branches", "switch_rx_ratio"),
}
_OPTIONS_REFUSED = ("tdpf", "enforce_p_lims")
_TABLES_APPLIED = {*ELEMENT_TABLES, "trafo_characteristic_table", "shunt_characteristic_table"}
_TEMPERATURE_COEFFICIENT = 4e-3  # per kelvin; what pandapower takes for lines that give none


def import_pandapower(source: Source, files: Files) -> Imported:
    net, notices = read_net(source), Notices()
    _check_version(net)
    _check_options(net, notices)
    _check_other_tables(net, notices)
    imported = _Mapping(net, notices).run()
    keep_one_reference(imported.entries, net, notices)
    return replace(imported, warnings=notices.warnings())


def _check_version(net: Net) -> None:
    version = net.settings.text("version")
    if re.match(r"[01]\b", version):
        hint = "load it in a newer pandapower, and save it again"
        raise net.settings.error(f"it is from pandapower {version[:20]}, and gridrisk reads 2.0 and later", hint)


def _check_options(net: Net, notices: Notices) -> None:
    options = net.options
    for name in options.cells:
        if name in _OPTIONS_REFUSED and options.flag(name, False):
            raise options.error(f"`{name}` is on, and gridrisk has no such load flow")
        if name not in _OPTIONS_APPLIED:
            hint = "a study has its own options, such as `q_limits = true`"
            notices.add(options.span, "stored load flow option", "left out", name, hint=hint)


def _check_other_tables(net: Net, notices: Notices) -> None:
    """A table that is not known, and has elements in service at buses, would change the load flow."""
    errors = []
    for name, rows in net.tables.items():
        if name in _TABLES_APPLIED or name.startswith(("res_", "_")) or not rows:
            continue
        is_connected = "in_service" in rows[0].cells and any("bus" in column for column in rows[0].cells)
        if running := [row for row in rows if is_connected and row.in_service]:
            message = f"`{name}` has {counted(len(running), 'element')} in service, which gridrisk cannot model"
            errors.append(Diagnostic(rows[0].span, message, "switch it off, and put its solved P and Q in as loads"))
        elif name == "controller":
            notices.add(rows[0].span, "controller", "not run, so taps and set points stay as stored", count=len(rows))
        else:
            notices.add(rows[0].span, "table", "left out, as no load flow uses it", name)
    if errors:
        raise InputError.of(errors)


class _Mapping:
    def __init__(self, net: Net, notices: Notices) -> None:
        self._net, self._notices = net, notices
        self._grid = Assembly(net.settings.positive("sn_mva"), net.settings.span, notices)
        self._terminals = Terminals(self._grid, net)
        self._stored = {str(row.index): row for row in net["res_bus"]}

    def run(self) -> Imported:
        net, grid, terminals = self._net, self._grid, self._terminals
        if not net["bus"]:
            raise net.settings.error("it has no bus")
        map_each(net["bus"], self._bus)
        with_angles = self._has_angles()
        transformers = Transformers(grid, net, terminals, with_angles)
        map_each(net["line"], self._line)
        map_each(net["trafo"], transformers.add_two_winding)
        map_each(net["trafo3w"], transformers.add_three_winding)
        map_each(net["impedance"], self._impedance)
        map_each((row for row in net["switch"] if row.cells["et"] == "b"), self._bus_switch)
        Injections(grid, net, terminals, with_angles).add_all()
        return grid.finish()

    def _has_angles(self) -> bool:
        """Whether phase shifts count. With `auto` they do if lines pass through a bus above 70 kV."""
        net, terminals = self._net, self._terminals
        if net.options.cells.get("calculate_voltage_angles") != "auto":
            return net.options.flag("calculate_voltage_angles", True)
        starts = {row.reference("from_bus") for row in net["line"] if terminals.kv(row, "from_bus") > 70}
        return any(row.reference("to_bus") in starts for row in net["line"])

    def _bus(self, row: Row) -> None:
        stored = self._stored.get(str(row.index))
        voltage = stored and stored.limit("vm_pu")
        self._grid.add(
            "bus",
            str(row.index),
            (),
            row.span,
            row.in_service,
            kv=row.positive("vn_kv"),
            vmin=row.limit("min_vm_pu") or None,
            vmax=row.limit("max_vm_pu") or None,
            zone=label_of(row.text("zone")),
            label=label_of(row.text("name")),
            v_start=voltage if voltage and voltage > 0 else None,
            angle_start=stored.limit("va_degree") if stored and voltage else None,
        )

    def _line(self, row: Row) -> None:
        grid, kv = self._grid, self._terminals.kv(row, "from_bus")
        length, count, base_ohms = row.number("length_km"), row.positive("parallel", 1), kv**2 / grid.base
        if length < 0:
            raise row.error(f"`length_km` must be at least 0, not {length:g}")
        z = complex(row.number("r_ohm_per_km") * self._warming(row), row.number("x_ohm_per_km"))
        susceptance = 2 * math.pi * self._net.settings.positive("f_hz") * row.number("c_nf_per_km") * 1e-9
        y = complex(row.number("g_us_per_km", 0) * 1e-6, susceptance)
        z, y = z * length / count / base_ohms, y * length * count * base_ohms
        (start, end), on = self._terminals.connect(row, "from_bus", "to_bus")
        if not z:
            self._jumper(row, "from_bus", "to_bus", (start, end), on, y)
            return
        rating = math.sqrt(3) * kv * (row.limit("max_i_ka") or 0) * row.optional("df", 1) * count
        if rating:
            self._notices.add(row.span, "line", "rated by current, which is taken as MVA at 1 pu")
        if count > 1:
            self._notices.add(row.span, "line", "parallel circuits made one branch", row.name)
        grid.add_branch(
            "line", row.name, (start, end), row.span, on, z, (y.real / 2, y.real / 2), b=y.imag, rating=rating
        )

    def _warming(self, row: Row) -> float:
        if not self._net.options.flag("consider_line_temperature", False):
            return 1.0
        coefficient = row.optional("alpha", 0) if "alpha" in row.cells else _TEMPERATURE_COEFFICIENT
        return 1 + coefficient * (row.number("temperature_degree_celsius") - 20)

    def _impedance(self, row: Row) -> None:
        forward, back = (complex(row.number(f"r{way}_pu"), row.number(f"x{way}_pu")) for way in ("ft", "tf"))
        if forward != back:
            if row.in_service:
                raise row.error("its impedance differs with the direction, which gridrisk cannot model")
            self._notices.add(row.span, "impedance", "asymmetric and out of service, and so left out", row.name)
            return
        size = row.positive("sn_mva") / self._grid.base
        at_from, at_to = (complex(row.number(f"g{end}_pu", 0), row.number(f"b{end}_pu", 0)) * size for end in "ft")
        ends = self._terminals.name(row, "from_bus"), self._terminals.name(row, "to_bus")
        self._grid.add_branch("line", row.name, ends, row.span, row.in_service, forward / size, (at_from, at_to))

    def _bus_switch(self, row: Row) -> None:
        ends = self._terminals.name(row), self._terminals.name(row, "element")
        ohms, kv, closed = row.optional("z_ohm", 0), self._terminals.kv(row), row.flag("closed")
        if ohms <= 0:
            self._jumper(row, "bus", "element", ends, closed, 0)
            return
        direction = complex(self._net.options.number("switch_rx_ratio", 2), 1)
        z = direction / abs(direction) * ohms * self._grid.base / kv**2
        rating = math.sqrt(3) * kv * (row.limit("in_ka") or 0)
        self._grid.add_branch("line", row.name, ends, row.span, closed, z, rating=rating)

    def _jumper(self, row: Row, one: str, other: str, ends: tuple[str, str], on: bool, shunt: complex) -> None:
        levels = self._terminals.kv(row, one), self._terminals.kv(row, other)
        if on and not math.isclose(*levels):
            raise row.error(f"it joins buses of {levels[0]:g} kV and {levels[1]:g} kV with no impedance")
        self._grid.add_jumper(row.name, ends, row.span, on, shunt)
