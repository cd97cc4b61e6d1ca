"""OpenDSS's `LineCode` and `Line`.

Both hold Z (ohm) and the charging susceptance B (S) per unit length at their base frequency. From sequence values,
the diagonal of each is (2 Z1 + Z0) / 3 and the rest (Z0 - Z1) / 3. At m times the base frequency, B grows by m, and

    R' = R + Rg (m - 1)        X' = m (X - Xg ln(m) / (2 ln(658.5 sqrt(rho / f))))
"""

import math
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from ....engine.arrays import Complexes, Floats
from .circuit import MOST_CONDUCTORS, Circuit, DssObject, Element, words
from .geometries import EARTH_MODELS, LineGeometry, LineSpacing, Position, constants, with_wires
from .keywords import Keywords
from .line_constants import CARSON_DEPTH, kron
from .values import METRES, Value

_SEQUENCE = {"r1": 0.058, "x1": 0.1206, "r0": 0.1784, "x0": 0.4047, "c1": 3.4, "c0": 1.6}  # ohm and nF, for 1000 ft
_EARTH = {"rg": 0.01805, "xg": 0.155081, "rho": 100.0}
_SWITCH = {"r1": 1.0, "x1": 1.0, "r0": 1.0, "x0": 1.0, "c1": 1.1, "c0": 1.0, "length": 0.001}
_MATRICES = ("rmatrix", "xmatrix", "cmatrix")
_NOT_FOR_A_LOAD_FLOW = words("emergamps faultrate pctperm repair seasons ratings linetype")


class Section(NamedTuple):
    """A line, as so many units of a length whose constants are known."""

    z: Complexes  # ohm
    c: Floats  # nF
    unit: str | None  # of length; None if the file does not say
    length: float
    code: DssObject | None  # where the constants come from


@lru_cache(maxsize=1024)  # so no caller may change the matrix
def from_sequence(positive: complex, zero: complex, order: int) -> Complexes:
    return np.asarray((zero - positive) / 3 + positive * np.eye(order), dtype=complex)


def _ratio(unit: str | None, other: str | None) -> float:
    """How many of `other` make one `unit`."""
    return METRES[unit] / METRES[other] if unit and other else 1.0


class _Impedances(DssObject):
    POSITIVE: ClassVar[tuple[str, ...]] = ("rho", "basefreq")
    UNUSED = _NOT_FOR_A_LOAD_FLOW

    phases: int
    z: Complexes
    b: Floats
    unit: str | None = None
    is_by_sequence = True

    @property
    def siemens_per_nanofarad(self) -> float:
        return 2e-9 * math.pi * self["basefreq"]

    def calculate(self) -> None:
        self.z = from_sequence(complex(self["r1"], self["x1"]), complex(self["r0"], self["x0"]), self.phases)
        self.b = from_sequence(self["c1"], self["c0"], self.phases).real * self.siemens_per_nanofarad

    def assign_impedance(self, name: str, value: Value) -> None:
        self.is_by_sequence = name not in _MATRICES
        if name in ("b1", "b0"):
            self.numbers["c" + name[1]] = value.number() * 1e-6 / self.siemens_per_nanofarad
        elif name in _MATRICES:
            matrix = value.matrix(self.phases, self)
            if len(self.z) != self.phases:
                self.calculate()
            if name == "cmatrix":
                self.b = matrix * self.siemens_per_nanofarad
            else:
                self.z = matrix + 1j * self.z.imag if name == "rmatrix" else self.z.real + 1j * matrix


class LineCode(_Impedances):
    KIND = "LineCode"
    PROPERTIES = Keywords(
        "NPhases R1 X1 R0 X0 C1 C0 Units RMatrix XMatrix CMatrix BaseFreq NormAmps EmergAmps FaultRate PctPerm Repair "
        "Kron Rg Xg rho Neutral B1 B0 Seasons Ratings LineType Like"
    )
    NUMBERS = _SEQUENCE | _EARTH | {"normamps": 0.0}
    COPIED = ("phases", "z", "b", "is_by_sequence")

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.numbers["basefreq"] = circuit.frequency
        self.phases = self._neutral = 3
        self.calculate()

    def assign(self, name: str, value: Value) -> None:
        if name == "nphases":
            phases = value.integer(name, 1, MOST_CONDUCTORS)
            if phases != self.phases:
                self.phases = self._neutral = phases
                self.calculate()
        elif name == "units":
            self.unit = value.unit()
        elif name == "neutral":
            self._neutral = value.integer(name, 0, self.phases)
        elif name == "kron":
            if value.flag() and not self.is_by_sequence and self.phases > 1 and 0 < self._neutral <= self.phases:
                self._eliminate_neutral(value.span)
        elif name in (*_SEQUENCE, *_MATRICES, "b1", "b0"):
            self.assign_impedance(name, value)

    def _eliminate_neutral(self, span: Span) -> None:
        kept = [index for index in range(self.phases) if index != self._neutral - 1]
        if not self.z[self._neutral - 1, self._neutral - 1]:
            raise InputError(span, f"the neutral of {self} has no impedance, so it cannot be eliminated")
        self.z, self.b = kron(self.z, kept), self.b[np.ix_(kept, kept)]
        self.phases, self._neutral = len(kept), 0

    def finish(self) -> None:
        if self.is_by_sequence:
            self.calculate()


class Line(Element, _Impedances):
    KIND = "Line"
    PROPERTIES = Keywords(
        "Bus1 Bus2 LineCode Length Phases R1 X1 R0 X0 C1 C0 RMatrix XMatrix CMatrix Switch Rg Xg rho Geometry Units "
        "Spacing Wires EarthModel CNCables TSCables B1 B0 Seasons Ratings LineType NormAmps EmergAmps FaultRate "
        "pctPerm Repair BaseFreq Enabled Like"
    )
    NUMBERS = _SEQUENCE | _EARTH | {"length": 1.0, "normamps": 0.0}
    POSITIVE = ("rho", "length")
    COPIED = ("z", "b", "is_by_sequence", "_has_capacitance")
    NOT_COPIED = tuple(_EARTH)

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.is_switch, self.earth_model = False, circuit.earth_model
        self.rated_by: DssObject = self  # whose `normamps` counts
        self._code: LineCode | LineGeometry | LineSpacing | None = None
        self._positions: list[Position] = []  # with a spacing
        self._impedance_unit: str | None = None
        self._is_stale = self._has_capacitance = False
        self.calculate()

    def calculate(self) -> None:
        if self.phases == 1:
            self.numbers |= {"r0": self["r1"], "x0": self["x1"], "c0": self["c1"]}
        super().calculate()
        self._is_stale = False

    def assign(self, name: str, value: Value) -> None:
        phases = self.phases
        super().assign(name, value)
        match name:
            case "linecode":
                self._take_code(self.circuit.find(LineCode, value))
            case "phases" if self.phases != phases:
                if not self.is_by_sequence:
                    raise InputError(value.span, f"{self} has matrices for {phases} phases, so `phases` cannot change")
                self.calculate()
            case "units":
                self.unit = value.unit()
                if not isinstance(self._code, LineCode):  # the impedances stay in the first unit given
                    self._impedance_unit = self.unit and (self._impedance_unit or self.unit)
            case "switch":
                self.is_switch = value.flag()
                if self.is_switch:
                    self.numbers |= _SWITCH
                    self._code, self.unit, self._impedance_unit, self._is_stale = None, None, None, True
            case "earthmodel":
                self.earth_model = value.choice(EARTH_MODELS)
            case "normamps":
                self.rated_by = self
            case "geometry" | "spacing" | "wires" | "cncables" | "tscables":
                self._take_conductors(name, value)
            case _ if name in (*_SEQUENCE, *_MATRICES, "b1", "b0"):
                self.assign_impedance(name, value)
                self._code, self.unit, self._impedance_unit = None, None, None
                self._is_stale |= self.is_by_sequence
                self._has_capacitance |= name[0] in "bc"
        # OpenDSS keeps the resistivity in the geometry, and so for every line that shares it.
        if name in ("rho", "geometry") and "rho" in self.places and isinstance(self._code, LineGeometry):
            self._code.rho = self["rho"]

    def _take_code(self, code: LineCode) -> None:
        taken = ("basefreq", "normamps", *_EARTH, *(_SEQUENCE if code.is_by_sequence else ()))
        self.numbers |= {name: code[name] for name in taken}
        self._code, self._impedance_unit, self.rated_by = code, code.unit, self
        self.phases, self.is_by_sequence, self.z, self.b = code.phases, code.is_by_sequence, code.z, code.b
        if code.is_by_sequence:
            self.calculate()

    def _take_conductors(self, name: str, value: Value) -> None:
        if name == "geometry":
            self._code = self.rated_by = geometry = self.circuit.find(LineGeometry, value)
            if not geometry.positions:
                raise InputError(value.span, f"{geometry} has no conductors")
            self.phases = geometry.order
        elif name == "spacing":
            self._code = spacing = self.circuit.find(LineSpacing, value)
            self._positions, self.phases = spacing.placed(), min(spacing.phases, len(spacing.positions))
        elif not isinstance(self._code, LineSpacing):
            raise InputError(value.span, f"{self} needs its `Spacing` before `{name}`")
        else:
            self._positions = with_wires(self, self._positions, self.phases, name, value)
            self.rated_by = self._positions[0].wire or self
        self.is_by_sequence = self._is_stale = False

    def copy(self, other: Self) -> None:
        if isinstance(other._code, LineGeometry | LineSpacing):
            message = f"`like` does not copy the conductors of {other}"
            raise InputError(self.places["like"], message, "give this line its own `Geometry` or `Spacing`")
        super().copy(other)
        if other._units_of_impedance() != 1:
            self.circuit.notices.add(self.places["like"], "line", "`like` does not copy units of length, as in OpenDSS")

    def finish(self) -> None:
        self.circuit.unsettled.append(self)

    def settle(self) -> None:
        if self._is_stale:
            if not self.is_by_sequence and not isinstance(self._code, LineGeometry | LineSpacing):
                what = "its sequence values or `Switch` replace the matrices that follow them, as in OpenDSS"
                self.circuit.notices.add(self.span, "line", what)
            if not self._has_capacitance:
                self.numbers |= {name: self[name] * _ratio(self.unit, "kft") for name in ("c1", "c0")}
                self._has_capacitance = True
            self.calculate()

    def _units_of_impedance(self) -> float:
        return _ratio(self.unit, self._impedance_unit)

    def section(self) -> Section:
        code, notices = self._code, self.circuit.notices
        if isinstance(code, LineGeometry | LineSpacing):
            if isinstance(code, LineGeometry):
                z, c = constants(code, code.positions, code.phases, self.phases, code.rho, self.earth_model)
            else:
                z, c = constants(self, self._positions, self.phases, self.phases, self["rho"], self.earth_model)
            if len(z) != self.phases:
                raise InputError(self.span, f"{code} has lost conductors since {self} took it")
            if self.unit is None:
                notices.add(self.span, "line", "with no `Units`, its length is in metres, as in OpenDSS")
            return Section(z * 1e3, c * 1e12, "km", self["length"] * _ratio(self.unit or "m", "km"), code)
        if len(self.z) != self.phases:
            raise InputError(self.span, f"{self} has {self.phases} phases, and impedances for {len(self.z)}")
        z, times = self.z, self.circuit.frequency / self["basefreq"]
        if times != 1:
            what = f"its impedances are for {self['basefreq']:g} Hz, and are adjusted to {self.circuit.frequency:g} Hz"
            notices.add(code.place("basefreq") if code else self.place("basefreq"), "line", what)
            slope = self["xg"] / math.log(CARSON_DEPTH * math.sqrt(self["rho"] / self["basefreq"]))
            z = z.real + self["rg"] * (times - 1) + 1j * times * (z.imag - slope * math.log(times) / 2)
        length = self["length"] * self._units_of_impedance()
        return Section(z, self.b / self.siemens_per_nanofarad, self._impedance_unit or self.unit, length, code)
