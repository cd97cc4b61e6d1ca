"""OpenDSS's `Vsource`: a balanced voltage behind its sequence impedances, in ohms.

From the short-circuit powers at a line voltage V:  |Z1| = V^2 / MVAsc3,  and  |2 Z1 + Z0| = 3 V^2 / MVAsc1.
The ratios X / R give the angles.
"""

import math
from typing import ClassVar

from ....dsl.diagnostics import InputError
from .circuit import Element, words
from .keywords import Keywords
from .values import Value


class Vsource(Element):
    KIND = "Vsource"
    PROPERTIES = Keywords(
        "Bus1 BasekV pu Angle Frequency Phases MVASC3 MVASC1 X1R1 X0R0 Isc3 Isc1 R1 X1 R0 X0 ScanType Sequence Bus2 "
        "Z1 Z0 Z2 puZ1 puZ0 puZ2 BaseMVA Yearly Daily Duty Model puZIdeal Spectrum BaseFreq Enabled Like"
    )
    NUMBERS: ClassVar = {"basekv": 115.0, "pu": 1.0, "angle": 0.0, "frequency": 0.0, "basemva": 100.0}
    NUMBERS |= {"mvasc3": 2000.0, "mvasc1": 2100.0, "x1r1": 4.0, "x0r0": 3.0}
    NUMBERS |= {"isc3": 2e6 / (115 * math.sqrt(3)), "isc1": 2.1e6 / (115 * math.sqrt(3))}
    NUMBERS |= {"r1": 1.6037668205527518, "x1": 6.415067282211007, "r0": 1.7960358301233548, "x0": 5.388107490370064}
    POSITIVE = ("basekv", "pu", "frequency", "basemva", "mvasc3", "mvasc1", "isc3", "isc1", "x1r1")
    COPIED = ("_given_by", "_given", "_is_ideal", "is_positive_sequence")
    NOT_COPIED = ("isc3", "isc1")
    UNUSED = words("scantype yearly daily duty spectrum")

    is_positive_sequence = True
    _given_by = "mvasc"
    _given = {"puzideal": 1e-6 + 1e-3j}  # noqa: RUF012  # replaced, never changed
    _is_ideal = False

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "mvasc3" | "mvasc1" | "isc3" | "isc1":
                self._given_by = name[:-1]
            case "r1" | "x1" | "r0" | "x0":
                self._given_by = "ohm"
            case "z1" | "z0" | "z2" | "puz1" | "puz0" | "puz2":
                self._given_by, self._given = "ohm", self._given | {name: value.impedance()}
                if name in ("z1", "z0"):
                    self._set(name[1], value.impedance())
                if name == "z1" and "z0" not in self._given:
                    self._set("0", value.impedance())
            case "puzideal":
                self._given = self._given | {name: value.impedance()}
            case "model":
                self._is_ideal = value.choice({"thevenin": False, "ideal": True})
            case "sequence":
                self.is_positive_sequence = value.choice({"positive": True, "negative": False, "zero": False})
            case _:
                super().assign(name, value)

    def _set(self, sequence: str, z: complex) -> None:
        self.numbers |= {f"r{sequence}": z.real, f"x{sequence}": z.imag}

    def _z(self, sequence: str) -> complex:
        return complex(self[f"r{sequence}"], self[f"x{sequence}"])

    def finish(self) -> None:
        """Make the three ways of giving the impedance agree, since a later line may give half of another."""
        kv = self["basekv"]
        amps_per_mva = {n: 1e3 / kv / (1 if (n, self.phases) == ("1", 1) else math.sqrt(3)) for n in "31"}
        if self._given_by == "isc":
            self.numbers |= {f"mvasc{n}": self[f"isc{n}"] / amps_per_mva[n] for n in "31"}
        if self._given_by != "ohm":
            z1 = kv**2 / self["mvasc3"] * complex(1, self["x1r1"]) / math.hypot(1, self["x1r1"])
            direction = complex(1, self["x0r0"]) / math.hypot(1, self["x0r0"])
            turned = 2 * z1 / direction
            room = (3 * kv**2 / self["mvasc1"]) ** 2 - turned.imag**2
            self._set("1", z1)
            self._set("0", direction * (math.sqrt(room) - turned.real if room >= 0 else math.nan))
        else:
            if "puz1" in self._given:
                for sequence in "10":
                    self._set(
                        sequence, self._given.get(f"puz{sequence}", self._given["puz1"]) * kv**2 / self["basemva"]
                    )
            if self.phases == 1:
                self._set("0", self._z("1"))
            for n, z in (("3", self._z("1")), ("1", (2 * self._z("1") + self._z("0")) / 3)):
                self.numbers[f"mvasc{n}"] = kv**2 / abs(z) if abs(z) > 0 else self[f"mvasc{n}"]
        self.numbers |= {f"isc{n}": self[f"mvasc{n}"] * amps_per_mva[n] for n in "31"}

    def impedances(self) -> tuple[complex, complex]:
        """Z1 and Z0."""
        if self._is_ideal:
            z = self._given["puzideal"] * self["basekv"] ** 2 / self["basemva"]
            return z, z
        z1, z0 = self._z("1"), self._z("0")
        z2 = self._given.get("puz2", self._given["puz1"]) if "puz1" in self._given else self._given.get("z2", z1)
        if self._given_by == "ohm" and z2 != self._given.get("puz1", z1):
            raise self.refusal("has a `Z2` other than its `Z1`", "z2", "puz2")
        if math.isnan(z0.real):
            message = f"no impedance gives {self} {self['mvasc1']:g} MVA on one phase and {self['mvasc3']:g} on three"
            raise InputError(self.place("mvasc1", "isc1", "mvasc3", "isc3"), message, "give both `MVAsc3` and `MVAsc1`")
        if z0.real < 0 and self._given_by != "ohm":
            what = "its `MVAsc1` is over 1.5 times its `MVAsc3`, so its zero-sequence impedance is negative"
            self.circuit.notices.add(self.place("mvasc1", "isc1", "mvasc3", "isc3"), "source", what)
        return z1, z0
