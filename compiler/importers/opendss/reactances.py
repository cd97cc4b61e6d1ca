"""OpenDSS's `Capacitor` and `Reactor`: an admittance in each phase, to the ground, in delta or to a second bus."""

import math
from typing import ClassVar

import numpy as np

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from ....engine.arrays import Complexes, Floats
from .circuit import Element, words
from .keywords import Keywords
from .lines import from_sequence
from .values import Value

_MOST_STEPS = 1000
_RATINGS = "NormAmps EmergAmps FaultRate pctPerm Repair"


class Reactance(Element):
    POSITIVE = ("kv",)
    UNUSED = words(f"{_RATINGS.lower()} rcurve lcurve")

    is_delta = False

    def assign(self, name: str, value: Value) -> None:
        if name == "conn":
            self.is_delta = value.is_delta()
        super().assign(name, value)

    def _siemens_per_kvar(self) -> float:
        """Of one phase, for a kvar of the whole."""
        kv = self["kv"] / math.sqrt(3) if self.phases in (2, 3) and not self.is_delta else self["kv"]
        return 1e-3 / (self.phases * kv**2)

    @property
    def is_off(self) -> bool:
        return False

    def admittance(self) -> Complexes:
        """In siemens, by phase. If it is off, what it would be when on."""
        raise NotImplementedError


class Capacitor(Reactance):
    KIND = "Capacitor"
    PROPERTIES = Keywords(
        f"Bus1 Bus2 Phases kvar kV Conn CMatrix Cuf R XL Harm NumSteps States {_RATINGS} BaseFreq Enabled Like"
    )
    NUMBERS: ClassVar = {"kv": 12.47}
    COPIED = ("is_delta", "steps", "_given_by")

    # One number for each step.
    steps = {"kvar": [1200.0], "cuf": [0.0], "r": [0.0], "xl": [0.0], "harm": [0.0], "states": [1.0]}  # noqa: RUF012
    moved_by: Span | None = None  # a `Solve` under which a control was free to switch it
    _given_by = "kvar"

    def assign(self, name: str, value: Value) -> None:
        count = len(self.steps["states"])
        if name in self.steps:
            given = value.numbers()
            if len(given) > count:
                self.circuit.notices.add(value.span, "array", "it is longer than `NumSteps`, and the rest is ignored")
            self.steps = self.steps | {name: [*given, *self.steps[name][len(given) :]][:count]}
        if name in ("kvar", "cuf", "cmatrix"):
            self._given_by = name
        elif name == "states":
            self.moved_by = None
        elif name == "numsteps":
            self._divide(value.integer(name, 1, _MOST_STEPS), value.span)
        super().assign(name, value)

    @property
    def is_off(self) -> bool:
        return 1 not in self.steps["states"]

    def _divide(self, count: int, span: Span) -> None:
        before = len(self.steps["states"])
        if before == 1:
            self.steps = {name: numbers * count for name, numbers in self.steps.items()} | {"states": [1.0] * count}
            if self._given_by == "kvar":
                factors = {"kvar": 1 / count, "r": count, "xl": count}
                self.steps |= {name: [self.steps[name][0] * factor] * count for name, factor in factors.items()}
        elif before != count:
            raise InputError(span, f"{self} has {before} steps already, and their number cannot change")

    def admittance(self) -> Complexes:
        steps = self.steps
        if self._given_by == "cmatrix":
            raise self.refusal("has a capacitance matrix", "cmatrix")
        if any(steps["xl"]) or any(steps["harm"]):
            raise self.refusal("is a tuned filter", "xl", "harm")
        if self._given_by == "cuf":
            susceptances = [2e-6 * math.pi * self["basefreq"] * cuf for cuf in steps["cuf"]]
        else:
            susceptances = [steps["kvar"][0] * self._siemens_per_kvar()] * len(steps["kvar"])
            if len(set(steps["kvar"])) > 1:
                what = "each of its steps has the `kvar` of the first, as in OpenDSS"
                self.circuit.notices.add(self.place("kvar"), "capacitor", what)
        each_step = zip(susceptances, steps["r"], steps["states"], strict=True)
        closed = [(b, r) for b, r, state in each_step if state == 1 or self.is_off]
        return complex(sum(1j * b / (1 + 1j * b * r) for b, r in closed)) * np.eye(self.phases, dtype=complex)


class Reactor(Reactance):
    KIND = "Reactor"
    PROPERTIES = Keywords(
        f"Bus1 Bus2 Phases kvar kV Conn RMatrix XMatrix Parallel R X Rp Z1 Z2 Z0 Z RCurve LCurve LmH {_RATINGS} "
        "BaseFreq Enabled Like"
    )
    NUMBERS: ClassVar = {"kv": 12.47, "kvar": 100.0, "r": 0.0, "x": 0.0, "rp": 0.0}
    COPIED = ("is_delta", "_given_by", "_matrices", "_sequence", "_is_parallel")

    _given_by = "kvar"
    _matrices: dict[str, Floats] = {}  # noqa: RUF012  # replaced, never changed
    _sequence: dict[str, complex] = {}  # noqa: RUF012
    _is_parallel = False

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "kvar" | "x":
                self._given_by = name
            case "z":
                z = value.impedance()
                self.numbers |= {"r": z.real, "x": z.imag}
                self._given_by = "x"
            case "lmh":
                self.numbers["x"], self._given_by = 2e-3 * math.pi * self["basefreq"] * value.number(), "x"
            case "rmatrix" | "xmatrix":
                self._matrices, self._given_by = self._matrices | {name: value.matrix(self.phases, self)}, "matrix"
            case "z1" | "z2" | "z0":
                self._sequence = self._sequence | {name: value.impedance()}
                self._given_by = "z1" if name == "z1" else self._given_by
            case "parallel":
                self._is_parallel = value.flag()
        super().assign(name, value)

    def finish(self) -> None:
        if self._given_by == "kvar" and self["kvar"]:
            self.numbers["x"] = 1 / (self["kvar"] * self._siemens_per_kvar())

    def admittance(self) -> Complexes:
        if self._given_by == "kvar" and not self["kvar"]:
            return np.zeros((self.phases, self.phases), complex)
        if self._given_by in ("kvar", "x"):
            z = complex(self["r"], self["x"]) * np.eye(self.phases, dtype=complex)
            return self._inverse(z) + np.eye(self.phases) * (1 / self["rp"] if self["rp"] else 0)
        if self._given_by == "z1":
            z1 = self._sequence["z1"]
            if self.phases != 3:
                raise self.refusal("has sequence impedances without three phases", "z1", hint="give it `Z` instead")
            if self._sequence.get("z2", z1) != z1:
                raise self.refusal("has a `Z2` other than its `Z1`", "z2")
            return self._inverse(from_sequence(z1, self._sequence.get("z0", z1), self.phases))
        if [len(matrix) for matrix in self._matrices.values()] != [self.phases] * 2:
            raise InputError(self.span, f"{self} needs both `RMatrix` and `XMatrix`, for {self.phases} phases")
        r, x = self._matrices["rmatrix"].astype(complex), (1j * self._matrices["xmatrix"]).astype(complex)
        return self._inverse(r) + self._inverse(x) if self._is_parallel else self._inverse(r + x)

    def _inverse(self, z: Complexes) -> Complexes:
        if np.linalg.matrix_rank(z) < len(z):
            raise InputError(self.span, f"{self} has no impedance")
        return np.linalg.inv(z).astype(complex)
