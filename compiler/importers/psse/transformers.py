"""Maps RAW transformers to branches.

PSS/E puts the impedance Z between two ideal transformers, of ratios t1 and t2 in pu of their buses' base voltages, and
the magnetising admittance Y at the first bus. Our branch has one ratio, with its shunts behind it:

    tap = t1 / t2        z = Z t2^2        y_from = Y tap^2

Three windings are three such branches, each with t2 = 1, to a star bus: Z1 = (Z12 + Z31 - Z23) / 2, and so on.
The correction tables of its windings apply to Z1, Z2 and Z3, or with ZCOD = 1 to Z12, Z23 and Z31.
The codes give the units. S is the system's base, Sw the winding's, and kV the base voltage of its bus.

    CW   1: t = WINDV             2: t = WINDV / kV           3: t = WINDV NOMV / kV
    CZ   1: Z = R + jX            2: Z = (R + jX) S / Sw      3: as 2, but R is the load loss in W and X is |Z|
    CM   1: Y = MAG1 + jMAG2      2: MAG1 is the no-load loss in W, and MAG2 is |Y| on Sw and NOMV1

A positive angle makes the winding's bus lead, as our `shift` does.
"""

import math
from itertools import pairwise

import numpy as np

from ..assembly import Assembly, tap_range
from .lines import Record
from .names import bus_name, element_name
from .reader import RawCase

_PAIRS = ("1-2", "2-3", "3-1")
_OPEN_WINDING = (4, 2, 3)  # the status that takes out the first, the second and the third winding alone
_RATIO_CONTROLS, _ANGLE_CONTROLS = (1, 2), (3, 5)


def map_transformer(grid: Assembly, case: RawCase, record: Record) -> None:
    transformer = _Transformer(grid, case, record)
    if record["K"]:
        transformer.add_star()
    else:
        transformer.add_branch()


class _Transformer:
    def __init__(self, grid: Assembly, case: RawCase, record: Record) -> None:
        self._grid, self._case, self._record = grid, case, record
        self._impedances, *self._windings = record.more
        self._buses = [bus_name(record[end]) for end in "IJK"[: len(self._windings)]]
        self._name = element_name("T", *self._buses, record["CKT"])
        self._ratios = [self._ratio(k) for k in range(len(self._windings))]

    def add_branch(self) -> None:
        (first, second), (t1, t2) = self._buses, self._ratios
        z = self._impedance("1-2") * t2**2
        self._add(0, self._name, (first, second), self._record.is_on("STAT"), z * self._correction(0), t1 / t2)

    def add_star(self) -> None:
        grid, record, star = self._grid, self._record, f"{self._name}_star"
        status = record.code("STAT", range(5))
        home = grid.bus(self._buses[0], record.span).values
        grid.add(
            "bus",
            star,
            (),
            record.span,
            status != 0,
            area=home["area"],
            zone=home["zone"],
            v_start=self._impedances["VMSTAR"] or None,
            angle_start=self._impedances["ANSTAR"],
        )
        grid.notices.add(record.span, "three-winding transformer", "modelled as three branches to a star bus", star)
        factors, ones = [self._correction(k) for k in range(3)], [1 + 0j] * 3
        of_pairs, of_legs = (factors, ones) if record.code("ZCOD", range(2)) else (ones, factors)
        between = [self._impedance(pair) * factor for pair, factor in zip(_PAIRS, of_pairs, strict=True)]
        for k, bus in enumerate(self._buses):
            name = f"{self._name}_w{k + 1}"
            z = grid.star_impedance((between[k] + between[k - 1] - between[k - 2]) / 2, name, record.span)
            self._add(k, name, (bus, star), status not in (0, _OPEN_WINDING[k]), z * of_legs[k], self._ratios[k])

    def _add(self, k: int, name: str, ends: tuple[str, str], on: bool, z: complex, tap: float) -> None:
        grid, winding, span = self._grid, self._windings[k], self._record.span
        if winding["COD"] > 0 and on:
            grid.notices.add(span, "transformer", "fixed at the stored ratio and angle, not regulating", name)
        if winding["RATE"] and self._case.identification["XFRRAT"] > 0:
            grid.notices.add(span, "transformer", "rated by current, which is taken as MVA at 1 pu")
        shunts = self._magnetising() * tap**2 if k == 0 else 0j, 0j
        values = {"tap": tap, "shift": winding["ANG"], "rating": winding["RATE"]}
        if abs(winding["COD"]) in _RATIO_CONTROLS and winding["WINDV"] and winding["RMA"] and winding["RMI"]:
            scale = tap / winding["WINDV"]  # the limits are in the unit of WINDV
            values |= tap_range(winding["RMI"] * scale, winding["RMA"] * scale, winding["NTP"] - 1)
        grid.add_branch("transformer", name, ends, span, on, z, shunts, **values)

    def _bus_kv(self, k: int, code: str) -> float:
        kv: float | None = self._grid.bus(self._buses[k], self._record.span).values.get("kv")
        if kv is None:
            message = f"{code} is {self._record[code]}, which needs the base voltage of bus {self._buses[k]}"
            raise self._record.error(code, message, "give the bus its BASKV")
        return kv

    def _nominal(self, k: int, code: str) -> float:
        """The winding's nominal voltage, in pu of its bus's."""
        winding = self._windings[k]
        return winding.positive("NOMV") / self._bus_kv(k, code) if winding["NOMV"] else 1.0

    def _ratio(self, k: int) -> float:
        code, winding = self._record.code("CW", range(1, 4)), self._windings[k]
        if winding["WINDV"] == 0:
            self._grid.notices.add(winding.span, "transformer winding", "a ratio of 0 is taken as nominal", self._name)
        if not winding["WINDV"]:
            return self._nominal(k, "CW") if code == 3 else 1.0
        voltage = winding.positive("WINDV")
        if code == 2:
            return voltage / self._bus_kv(k, "CW")
        return voltage * self._nominal(k, "CW") if code == 3 else voltage

    def _winding_base(self, pair: str) -> float:
        name = f"SBASE{pair}"
        return self._grid.base if self._impedances[name] is None else self._impedances.positive(name)

    def _impedance(self, pair: str) -> complex:
        code, line = self._record.code("CZ", range(1, 4)), self._impedances
        r, x = line[f"R{pair}"], line[f"X{pair}"]
        if code == 1:
            return complex(r, x)
        base = self._winding_base(pair)
        if code == 3:
            r /= 1e6 * base
            if abs(r) > abs(x):
                message = f"the load loss makes a resistance of {r:g} pu, which is more than the impedance, {x:g} pu"
                raise line.error(f"R{pair}", message, "with CZ = 3, R is a loss in W and X is the whole impedance")
            x = math.copysign(math.sqrt(x**2 - r**2), x)
        return complex(r, x) * self._grid.base / base

    def _magnetising(self) -> complex:
        record = self._record
        if record.code("CM", range(1, 3)) == 1 or not (record["MAG1"] or record["MAG2"]):
            return complex(record["MAG1"], record["MAG2"])
        loss, drawn = record["MAG1"] / 1e6, abs(record["MAG2"]) * self._winding_base("1-2")  # MW and MVA
        if abs(loss) > drawn:
            what = "the exciting current is too small for the no-load loss, so that loss alone is drawn"
            self._grid.notices.add(record.span, "transformer", what, self._name)
        reactive = math.sqrt(max(drawn**2 - loss**2, 0))
        return complex(loss, -reactive) / self._grid.base / self._nominal(0, "CM") ** 2

    def _correction(self, k: int) -> complex:
        """The factor on the impedance at the stored ratio or angle, from the winding's table."""
        winding = self._windings[k]
        if not winding["TAB"]:
            return 1
        table = self._case.corrections.get(winding["TAB"])
        if not table or any(one[0] >= other[0] for one, other in pairwise(table)):
            fault = "is not in the file" if table is None else "must have points in rising order"
            raise winding.error("TAB", f"impedance correction table {winding['TAB']} {fault}")
        points, factors = zip(*table, strict=True)
        by_angle = abs(winding["COD"]) in _ANGLE_CONTROLS or points[0] <= 0
        what = "impedance corrected by table, for the stored ratio or angle only"
        self._grid.notices.add(winding.span, "transformer", what, self._name)
        return complex(np.interp(winding["ANG"] if by_angle else self._ratios[k], points, factors))
