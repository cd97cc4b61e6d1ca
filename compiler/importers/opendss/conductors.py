"""OpenDSS's `WireData`, `CNData` and `TSData`: one bare wire or one cable."""

import math
from typing import ClassVar

from ....dsl.diagnostics import InputError
from .circuit import DssObject, words
from .keywords import Keywords
from .line_constants import EPSILON0, Conductor, Screen
from .values import METRES, Value

_GMR_OF_ROUND_WIRE = 0.7788  # of its radius
_AC_OVER_DC = 1.02
_TAPE_RESISTIVITY = 2.3718e-8  # ohm m, of copper
_WIRE = "Rdc Rac Runits GMRac GMRunits Radius RadUnits NormAmps EmergAmps Diam Seasons Ratings CapRadius Like"
_INSULATION = "EpsR InsLayer DiaIns DiaCable"


def _not_given(names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), -1.0)


class WireData(DssObject):
    KIND = "WireData"
    PROPERTIES = Keywords(_WIRE)
    NUMBERS = _not_given("rdc rac gmrac radius diam capradius normamps emergamps")
    COPIED = ("units",)
    UNUSED = words("seasons ratings")

    units: dict[str, str | None] = {}  # noqa: RUF012  # replaced, never changed

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "rdc":
                self._default("rac", _AC_OVER_DC * self[name])
            case "rac":
                self._default("rdc", self[name] / _AC_OVER_DC)
            case "gmrac":
                self._default("radius", self[name] / _GMR_OF_ROUND_WIRE)
            case "radius" | "diam":
                self.numbers["radius"] = self[name] / (2 if name == "diam" else 1)
                self._default("gmrac", _GMR_OF_ROUND_WIRE * self["radius"])
                self._default("capradius", self["radius"])
            case "emergamps":
                self._default("normamps", self[name] / 1.5)
            case "runits":
                self.units = self.units | {name: value.unit()}
            case "gmrunits" | "radunits":
                other = "radunits" if name == "gmrunits" else "gmrunits"
                self.units = self.units | {name: value.unit(), other: self.units.get(other) or value.unit()}

    def _default(self, name: str, number: float) -> None:
        if self[name] < 0:
            self.numbers[name] = number

    def metric(self, name: str, units: str) -> float:
        """A length in metres, or a resistance in ohms per metre."""
        if self[name] <= 0:
            raise InputError(self.place(name), f"{self} needs a `{self.PROPERTIES.written[name]}` above 0")
        metres = METRES[self.units.get(units) or "m"]
        return self[name] / metres if units == "runits" else self[name] * metres

    def outer_radius(self) -> float:
        return self.metric("radius", "radunits")

    def screen(self) -> Screen | None:
        return None

    def at(self, x: float, h: float) -> Conductor:
        r_ac, r_dc = self.metric("rac", "runits"), self.metric("rdc", "runits")
        radius = self.metric("capradius" if self["capradius"] > 0 else "radius", "radunits")
        return Conductor(x, h, r_ac, r_dc, self.metric("gmrac", "gmrunits"), radius, self.screen())


class _Cable(WireData):
    NUMBERS: ClassVar = WireData.NUMBERS | _not_given("inslayer diains diacable") | {"epsr": 2.3}
    POSITIVE = ("epsr",)

    def outer_radius(self) -> float:
        return self.metric("diacable", "radunits") / 2

    def _within(self, diameter: str, layer: str, times: float) -> float:
        """The radius at `times` a layer's thickness inside a diameter."""
        radius = self.metric(diameter, "radunits") / 2 - times * self.metric(layer, "radunits")
        if radius <= 0:
            raise InputError(self.place(layer), f"the `{layer}` of {self} does not fit inside its `{diameter}`")
        return radius

    def _capacitance(self) -> float:
        ratio = self.metric("diains", "radunits") / 2 / self._within("diains", "inslayer", 1)
        return 2 * math.pi * EPSILON0 * self["epsr"] / math.log(ratio)


class CNData(_Cable):
    KIND = "CNData"
    PROPERTIES = Keywords(f"k DiaStrand GmrStrand Rstrand {_INSULATION} {_WIRE}")
    NUMBERS = _Cable.NUMBERS | _not_given("diastrand gmrstrand rstrand") | {"k": 2.0}

    def assign(self, name: str, value: Value) -> None:
        if name == "k":
            value.integer(name, 2, 1000)
        elif name == "diastrand":
            self._default("gmrstrand", _GMR_OF_ROUND_WIRE * self[name] / 2)
        super().assign(name, value)

    def screen(self) -> Screen:
        strands, radius = int(self["k"]), self._within("diacable", "diastrand", 0.5)
        gmr = radius * (self.metric("gmrstrand", "gmrunits") * strands / radius) ** (1 / strands)
        return Screen(self.metric("rstrand", "runits") / strands, radius, gmr, strands, self._capacitance())


class TSData(_Cable):
    KIND = "TSData"
    PROPERTIES = Keywords(f"DiaShield TapeLayer TapeLap {_INSULATION} {_WIRE}")
    NUMBERS = _Cable.NUMBERS | _not_given("diashield tapelayer") | {"tapelap": 20.0}

    def screen(self) -> Screen:
        if not 0 <= self["tapelap"] < 100:
            raise InputError(self.place("tapelap"), f"the `TapeLap` of {self} must be from 0 to below 100")
        section = self.metric("diashield", "radunits") * self.metric("tapelayer", "radunits")
        resistance = 0.3183 * _TAPE_RESISTIVITY / (section * math.sqrt(50 / (100 - self["tapelap"])))
        radius = self._within("diashield", "tapelayer", 0.5)
        return Screen(resistance, radius, radius, 0, self._capacitance())


CONDUCTOR_CLASSES: dict[str, type[WireData]] = {"wire": WireData, "cncable": CNData, "tscable": TSData}
