"""OpenDSS's `Generator` and `PVSystem`. Powers are in kW and kvar, and flow out of the element."""

import math
from typing import ClassVar

from .circuit import words
from .curves import XYCurve
from .keywords import Keywords
from .loads import Injection
from .values import Value

_DYNAMICS = "usermodel userdata debugtrace dutystart dynamiceq dynout spectrum class"


class Generation(Injection):
    FLAGS: ClassVar[tuple[str, ...]] = ()

    flags: frozenset[str] = frozenset()  # those of `FLAGS` that are set

    def assign(self, name: str, value: Value) -> None:
        if name in self.FLAGS:
            self.flags = self.flags | {name} if value.flag() else self.flags - {name}
        else:
            super().assign(name, value)


class Generator(Generation):
    KIND = "Generator"
    # `RNeut` and `XNeut` are in older files, and had no effect.
    PROPERTIES = Keywords(
        "Phases Bus1 kV kW PF kvar Model VMinpu VMaxpu Yearly Daily Duty DispMode DispValue Conn Status Class Vpu "
        "Maxkvar Minkvar PVFactor ForceOn kVA MVA Xd Xdp Xdpp H D UserModel UserData ShaftModel ShaftData DutyStart "
        "DebugTrace Balanced XRdp UseFuel FuelkWh %Fuel %Reserve Refuel DynamicEq DynOut Spectrum BaseFreq Enabled "
        "Like RNeut XNeut"
    )
    NUMBERS: ClassVar = {"kv": 12.47, "kw": 1000.0, "pf": 0.88, "kvar": 60.0, "vminpu": 0.9, "vmaxpu": 1.1}
    NUMBERS |= {"dispvalue": 0.0}
    POSITIVE = ("kv",)
    FLAGS = ("forceon", "balanced", "usefuel")
    COPIED = ("is_delta", "model", "is_fixed", "actual_shape", "flags", "is_dispatched", "phases_at_kv", "holds_kvar")
    UNUSED = words(
        f"{_DYNAMICS} pvfactor kva mva xd xdp xdpp h d shaftmodel shaftdata xrdp fuelkwh %fuel %reserve refuel rneut "
        "xneut vpu maxkvar minkvar"
    )

    is_dispatched = False  # by the level of load or by price
    phases_at_kv = 3

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "kw" | "pf":
                if self["pf"] or name == "pf":
                    self.numbers["kvar"] = self.kvar_at_power_factor(self["kw"])
                if name == "kw":
                    self.actual_shape = None
            case "kvar":
                kw, kvar = self["kw"], self["kvar"]
                self.numbers["pf"] = kw / math.hypot(kw, kvar) * (-1 if kw * kvar < 0 else 1) if kw or kvar else 1.0
            case "kv":
                self.phases_at_kv = self.phases
            case "dispmode":
                self.is_dispatched = value.choice({"default": False, "loadlevel": True, "price": True})
            case _:
                super().assign(name, value)
        if name in ("kw", "pf", "kvar"):
            self.holds_kvar = name == "kvar"

    def power(self) -> complex:
        return complex(self["kw"], self["kvar"]) * (1 if self.is_fixed else self.circuit.generator_multiplier)


class PVSystem(Generation):
    KIND = "PVSystem"
    # The last two are older names of `%Pmpp` and `kvarMax`.
    PROPERTIES = Keywords(
        "Phases Bus1 kV Irradiance Pmpp %Pmpp Temperature PF Conn kvar kVA %CutIn %CutOut EffCurve P-TCurve %R %X "
        "Model VMinpu VMaxpu Balanced LimitCurrent Yearly Daily Duty TYearly TDaily TDuty Class UserModel UserData "
        "DebugTrace VarFollowInverter DutyStart WattPriority PFPriority %PMinNoVars %PMinkvarMax kvarMax kvarMaxAbs "
        "kVDC Kp PITol SafeVoltage SafeMode DynamicEq DynOut ControlMode AmpLimit AmpLimitGain Spectrum BaseFreq "
        "Enabled Like pctPmpp kvarLimit"
    )
    NUMBERS: ClassVar = {"kv": 12.47, "irradiance": 1.0, "pmpp": 500.0, "%pmpp": 100.0, "temperature": 25.0}
    NUMBERS |= {"pf": 1.0, "kvar": 0.0, "kva": 500.0, "%cutin": 20.0, "%cutout": 20.0, "vminpu": 0.9, "vmaxpu": 1.1}
    NUMBERS |= {"%pminnovars": 0.0, "%pminkvarmax": 0.0, "kvarmax": 500.0, "kvarmaxabs": 500.0}
    POSITIVE = ("kv", "kva")
    FLAGS = ("balanced", "limitcurrent", "varfollowinverter", "wattpriority", "pfpriority")
    COPIED = ("is_delta", "model", "curves")
    NOT_COPIED = ("%pmpp",)
    UNUSED = words(
        f"{_DYNAMICS} %r %x yearly daily duty tyearly tdaily tduty kvdc kp pitol safevoltage safemode amplimit "
        "amplimitgain"
    )

    curves: dict[str, XYCurve] = {}  # noqa: RUF012  # replaced, never changed
    forms_grid = False
    _is_on = True

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "pf" | "kvar":
                self.holds_kvar = name == "kvar"
            case "pctpmpp":
                self.numbers["%pmpp"] = value.number()
            case "kva":
                if not {"kvarmax", "kvarlimit"} & set(self.places):
                    self.numbers["kvarmax"] = self[name]
                    self._follow_kvarmax()
            case "kvarmax" | "kvarlimit":
                self.numbers["kvarmax"] = abs(value.number())
                self._follow_kvarmax()
            case "effcurve" | "p-tcurve":
                self.curves = self.curves | {name: self.circuit.find(XYCurve, value)}
            case "controlmode":
                self.forms_grid = value.choice({"gfl": False, "gfm": True})
            case _:
                super().assign(name, value)

    def _follow_kvarmax(self) -> None:
        if "kvarmaxabs" not in self.places:
            self.numbers["kvarmaxabs"] = self["kvarmax"]

    def copy(self, other: "PVSystem") -> None:
        super().copy(other)
        self.places |= {name: span for name, span in other.places.items() if name.startswith(("kvarmax", "kvarlimit"))}
        self.flags = (other.flags - {"wattpriority", "pfpriority"}) | (self.flags & {"wattpriority", "pfpriority"})

    def _factor(self, curve: str, x: float) -> float:
        return self.curves[curve].at(x) if curve in self.curves else 1.0

    def _panel_power(self) -> float:
        return self["irradiance"] * self["pmpp"] * self._factor("p-tcurve", self["temperature"])

    def finish(self) -> None:
        percent = 100 * self._panel_power() / self["kva"]
        self._is_on = percent >= self["%cutout"] and (self._is_on or percent >= self["%cutin"])

    def power(self) -> complex:
        """The panels' power, through the inverter's efficiency and then its limits on kW, kvar and kVA."""
        panel, kva = self._panel_power(), self["kva"]
        kw = min(panel * self._factor("effcurve", panel / kva), self["pmpp"] * self["%pmpp"] / 100) * self._is_on
        if not self._is_on and "varfollowinverter" in self.flags:
            return 0j
        wanted = self["kvar"] if self.holds_kvar else self.kvar_at_power_factor(kw)
        kvar = min(max(wanted, -abs(self["kvarmaxabs"])), self["kvarmax"])
        if kvar == wanted and abs(kvar) > min(self["kvarmax"], abs(self["kvarmaxabs"])) and not self.holds_kvar:
            what = "its kvar is within its limit, but beyond that of the other sign, which OpenDSS applies too"
            self.circuit.notices.add(self.place("kvarmaxabs", "kvarmax"), "generator", what)
        if "pfpriority" in self.flags:
            power = complex(kw * kvar / wanted if wanted else kw, kvar)
            return power * kva / max(abs(power), kva)
        if math.hypot(kw, kvar) <= kva:
            return complex(kw, kvar)
        if "wattpriority" in self.flags:
            kw = min(kw, kva)
            return complex(kw, math.copysign(math.sqrt(max(kva**2 - kw**2, 0)), kvar))
        kvar = min(max(kvar, -kva), kva)
        return complex(math.sqrt(kva**2 - kvar**2), kvar)
