"""Maps pandapower's transformers to branches.

With Vh and Vl the rated voltages as the tap changers leave them, kVh and kVl those of the buses, S the system's base
and Sn the rating, all on the low-voltage side:

    tap = (Vh / kVh) / (Vl / kVl)
    z = (vkr + j sqrt(vk^2 - vkr^2)) / 100 S / Sn (Vl / kVl)^2
    y = (Pfe - j sqrt((i0 Sn / 100)^2 - Pfe^2)) / S (kVl / Vl)^2

pandapower hangs y between the parts za and zb of z. That T is exactly the pi section with d = za + zb + za zb y in
series, and the shunts y zb / d and y za / d. A changer n steps from neutral multiplies its side's voltage by
1 + n step exp(j angle). Three windings are three such transformers about a star bus, at the high voltage.
"""

import cmath
import math
import re
from dataclasses import dataclass

from ..assembly import Assembly, tap_range
from .tables import Net, Row
from .terminals import Terminals

_SIDES = ("hv", "mv", "lv")


@dataclass
class _Unit:
    """A two-winding transformer, or one leg of a star."""

    name: str
    rated_kv: list[float]  # of the high and the low side
    bus_kv: tuple[float, float]
    z: complex  # pu on 1 MVA and the rated voltages
    y: complex  # likewise
    shift: float
    rating: float
    travel: tuple[float, float, float] = (1, 1, 0)  # its lowest and highest ratio over the present one, and the steps

    def move_tap(self, side: int, factor: complex) -> None:
        self.rated_kv[side] *= abs(factor)
        self.shift += math.degrees(cmath.phase(factor)) * (-1 if side else 1)


class Transformers:
    def __init__(self, grid: Assembly, net: Net, terminals: Terminals, with_shifts: bool) -> None:
        self._grid, self._net, self._terminals, self._with_shifts = grid, net, terminals, with_shifts
        self._is_t = net.options.choice("trafo_model", ("t", "pi"), "t") == "t"
        self._steps = steps_of(net["trafo_characteristic_table"])
        self._is_version_2 = re.match(r"2\b", net.settings.text("version")) is not None

    def add_two_winding(self, row: Row) -> None:
        count, size, data = row.positive("parallel", 1), row.positive("sn_mva"), self._data_at_tap(row)
        unit = _Unit(
            row.name,
            [row.positive("vn_hv_kv"), row.positive("vn_lv_kv")],
            (self._terminals.kv(row, "hv_bus"), self._terminals.kv(row, "lv_bus")),
            _impedance(data, "") / size / count,
            self._magnetising(row, size) * count,
            row.number("shift_degree", 0) * self._with_shifts,
            size * count * row.optional("df", 1),
        )
        for changer in ("tap", "tap2"):
            if side := row.choice(f"{changer}_side", ("hv", "lv"), ""):
                unit.move_tap(side == "lv", self._tap_factor(row, changer, data))
                if changer == "tap":
                    unit.travel = _travel(row, side == "lv")
        if count > 1:
            self._grid.notices.add(row.span, "transformer", "parallel units made one branch", row.name)
        (high, low), on = self._terminals.connect(row, "hv_bus", "lv_bus")
        self._add(row, unit, (high, low), on)

    def add_three_winding(self, row: Row) -> None:
        grid, star, star_kv = self._grid, f"{row.name}_star", self._terminals.kv(row, "hv_bus")
        grid.add("bus", star, (), row.span, row.in_service, kv=star_kv)
        grid.notices.add(row.span, "three-winding transformer", "modelled as three branches to a star bus", star)
        sizes, data = [row.positive(f"sn_{side}_mva") for side in _SIDES], self._data_at_tap(row)
        # Each impedance lies between its side and the next, on the smaller of their ratings.
        between = [_impedance(data, f"_{side}") / min(sizes[k], sizes[k - 2]) for k, side in enumerate(_SIDES)]
        places = (*_SIDES, "star")
        lossy = row.choice("loss_side", places, self._net.options.choice("trafo3w_losses", places, "hv"))
        for k, side in enumerate(_SIDES):
            name = f"{row.name}_{side}"
            z = (between[k] + between[k - 1] - between[k - 2]) / 2
            unit = _Unit(
                name,
                [row.positive("vn_hv_kv"), row.positive(f"vn_{side}_kv")],
                (star_kv, self._terminals.kv(row, f"{side}_bus")),
                grid.star_impedance(z * grid.base, name, row.span) / grid.base,
                self._magnetising(row, sizes[k]) if lossy == side else 0j,
                row.number(f"shift_{side}_degree", 0) * self._with_shifts,
                sizes[k],
            )
            if row.choice("tap_side", _SIDES, "") == side:
                self._move_winding_tap(row, unit, k > 0, self._tap_factor(row, "tap", data))
                unit.travel = _travel(row, k > 0)
            (bus,), on = self._terminals.connect(row, f"{side}_bus")
            self._add(row, unit, (star, bus) if k else (bus, star), on)
        if lossy == "star" and (y := self._magnetising(row, sizes[0]) * (star_kv / row.positive("vn_hv_kv")) ** 2):
            grid.add("shunt", star, (star,), row.span, row.in_service, p=y.real, q=y.imag)

    def _move_winding_tap(self, row: Row, unit: _Unit, outer: int, factor: complex) -> None:
        if not row.flag("tap_at_star_point", False):
            unit.move_tap(outer, factor)
            return
        unit.move_tap(1 - outer, 1 / factor)
        if factor != 1 and not row.has("tap_step_degree") and not row.flag("tap_dependency_table", False):
            what = "the tap at the star point is applied, though pandapower 3 skips one with no `tap_step_degree`"
            self._grid.notices.add(row.span, "transformer", what, row.name)

    def _add(self, row: Row, unit: _Unit, ends: tuple[str, str], on: bool) -> None:
        high, low = (rated / bus for rated, bus in zip(unit.rated_kv, unit.bus_kv, strict=True))
        z, y = unit.z * self._grid.base * low**2, unit.y / self._grid.base / low**2
        shunts = y / 2, y / 2
        if y and self._is_t:
            r_share, x_share = (row.optional(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance"))
            za = complex(z.real * r_share, z.imag * x_share)
            zb = z - za
            z += za * zb * y
            shunts = y * zb / z, y * za / z
        tap, (one, other, steps) = high / low, unit.travel
        values = {"tap": tap, "shift": unit.shift, "rating": unit.rating} | tap_range(tap * one, tap * other, steps)
        self._grid.add_branch("transformer", unit.name, ends, row.span, on, z, shunts, **values)

    def _magnetising(self, row: Row, size: float) -> complex:
        """In MW and Mvar at the rated voltage. A negative current means what it meant to the version that saved it."""
        loss, drawn = row.number("pfe_kw") / 1000, row.number("i0_percent") / 100 * size
        reactive = math.sqrt(max(drawn**2 - loss**2, 0))
        if drawn >= 0 or not reactive:
            return complex(loss, -reactive)
        meaning = "capacitive, as in pandapower 2" if self._is_version_2 else "inductive, as in pandapower 3"
        hint = "pandapower 2 heeds the sign, and pandapower 3 drops it"
        self._grid.notices.add(row.span, "transformer", f"a negative `i0_percent` is {meaning}", row.name, hint=hint)
        return complex(loss, reactive if self._is_version_2 else -reactive)

    def _data_at_tap(self, row: Row) -> Row:
        """The row that gives its impedances: its own, or that of its tap in the table of characteristics."""
        if row.flag("tap_dependent_impedance", False):
            hint = "give the impedance of the present tap, or a `trafo_characteristic_table` as in pandapower 3"
            raise row.error("its impedance follows a spline, which gridrisk does not evaluate", hint)
        return step_row(row, "tap_pos", self._steps) if row.flag("tap_dependency_table", False) else row

    def _tap_factor(self, row: Row, changer: str, data: Row) -> complex:
        if data is not row and changer == "tap":
            return cmath.rect(data.positive("voltage_ratio"), math.radians(data.optional("angle_deg", 0)))
        if not (row.has(f"{changer}_pos") and row.has(f"{changer}_neutral")):
            return 1
        steps = row.number(f"{changer}_pos") - row.number(f"{changer}_neutral")
        rise, angle = (
            row.optional(f"{changer}_step_percent", 0) / 100,
            math.radians(row.optional(f"{changer}_step_degree", 0)),
        )
        if f"{changer}_changer_type" in row.cells:
            kind = row.choice(f"{changer}_changer_type", ("Ratio", "Symmetrical", "Ideal", "Tabular"), "")
        else:
            kind = "Ideal" if row.flag(f"{changer}_phase_shifter", False) else "Ratio"
        if kind in ("Ratio", "Symmetrical"):
            factor = 1 + cmath.rect(steps * rise, angle)
            if factor.real <= 0:
                raise row.error(f"`{changer}_pos` takes the winding's voltage to 0 or below")
            return factor
        if kind == "Ideal":
            if (rise and angle) or abs(steps * rise) > 2:
                raise row.error("an ideal phase shifter takes a step in degrees, or a small one in percent")
            return cmath.rect(1, steps * angle or 2 * math.asin(steps * rise / 2))
        if steps and (rise or angle):
            what = "the tap is ignored, as in pandapower, since `tap_changer_type` gives it no effect"
            self._grid.notices.add(row.span, "transformer", what, row.name)
        return 1


def _travel(row: Row, is_low_side: bool) -> tuple[float, float, float]:
    """Of a changer of the ratio alone. On the low side its steps are uneven in our ratio, and so are left out."""
    positions = ("tap_min", "tap_max", "tap_pos")
    is_ratio = row.cells.get("tap_changer_type", "Ratio") in ("Ratio", "Symmetrical")
    turns = row.optional("tap_step_degree", 0) or row.flag("tap_phase_shifter", False)
    is_even = is_ratio and not turns and not row.flag("tap_dependency_table", False)
    if not is_even or not all(map(row.has, (*positions, "tap_neutral", "tap_step_percent"))):
        return 1, 1, 0
    neutral, rise = row.number("tap_neutral"), row.number("tap_step_percent") / 100
    first, last, present = (1 + (row.number(position) - neutral) * rise for position in positions)
    if min(first, last) <= 0:
        return 1, 1, 0
    if is_low_side:
        return present / first, present / last, 0
    return first / present, last / present, row.number("tap_max") - row.number("tap_min")


def steps_of(table: list[Row]) -> dict[tuple[float, float], Row]:
    """A table of characteristics, by characteristic and step."""
    return {(row.number("id_characteristic"), row.number("step")): row for row in table}


def step_row(row: Row, position: str, steps: dict[tuple[float, float], Row]) -> Row:
    key = row.number("id_characteristic_table"), row.number(position)
    if key not in steps:
        raise row.error(f"its characteristic, {key[0]:g}, has no step {key[1]:g}")
    return steps[key]


def _impedance(row: Row, side: str) -> complex:
    whole, resistance = row.number(f"vk{side}_percent"), row.number(f"vkr{side}_percent")
    if abs(resistance) > abs(whole):
        raise row.error(f"`vkr{side}_percent` ({resistance:g}) is more than `vk{side}_percent` ({whole:g})")
    return complex(resistance, math.copysign(math.sqrt(whole**2 - resistance**2), whole)) / 100
