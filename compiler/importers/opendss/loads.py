"""OpenDSS's `Load`, and what it shares with generators. Powers are in kW and kvar, for all phases together."""

import math
from typing import ClassVar

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from .circuit import Element, words
from .keywords import Keywords
from .unmodelled import LoadShape
from .values import Value


class Injection(Element):
    """A load or a generator."""

    is_delta = False
    model = 1
    holds_kvar = False  # as opposed to its power factor
    is_fixed = False  # the circuit's multiplier does not apply
    actual_shape: Span | None = None  # a shape whose peak OpenDSS takes in place of `kW`

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "conn":
                self.is_delta = value.is_delta()
            case "model":
                self.model = value.integer(name, 1, 8)
            case "status":
                self.is_fixed = value.choice({"variable": False, "fixed": True, "exempt": True})
            case "yearly" | "daily" | "duty":
                shape = self.circuit.named(LoadShape.KIND).get(value.text.lower())
                if isinstance(shape, LoadShape) and shape.is_actual:
                    self.actual_shape = value.span
            case _:
                super().assign(name, value)

    def kvar_at_power_factor(self, kw: float) -> float:
        pf = self["pf"]
        if not 0 < abs(pf) <= 1:
            raise InputError(self.place("pf", "kw"), f"{self} has a power factor of {pf:g}, which gives no `kvar`")
        return kw * math.copysign(math.sqrt(1 / pf**2 - 1), pf)

    def power(self) -> complex:
        raise NotImplementedError


class Load(Injection):
    KIND = "Load"
    PROPERTIES = Keywords(
        "Phases Bus1 kV kW PF Model Yearly Daily Duty Growth Conn kvar RNeut XNeut Status Class VMinpu VMaxpu VMinNorm "
        "VMinEmerg XfkVA AllocationFactor kVA %Mean %StdDev CVRWatts CVRVars kWh kWhDays CFactor CVRCurve NumCust ZIPV "
        "%SeriesRL RelWeight VLowpu puXHarm XRHarm Spectrum BaseFreq Enabled Like"
    )
    NUMBERS: ClassVar = {"kv": 12.47, "kw": 10.0, "pf": 0.88, "kvar": 5.397428221380872, "kva": 10 / 0.88}
    NUMBERS |= {"vminpu": 0.95, "vmaxpu": 1.05, "vlowpu": 0.5, "cvrwatts": 1.0, "cvrvars": 2.0, "rneut": -1.0}
    NUMBERS |= {"xfkva": 0.0, "allocationfactor": 0.5, "kwh": 0.0, "kwhdays": 30.0, "cfactor": 4.0, "xneut": 0.0}
    POSITIVE = ("kv", "kwhdays")
    COPIED = ("is_delta", "model", "is_fixed", "actual_shape", "_given_by")
    NOT_COPIED = ("kwh", "kwhdays", "cfactor")
    UNUSED = words(
        "growth class vminnorm vminemerg %mean %stddev cvrcurve numcust %seriesrl relweight puxharm xrharm spectrum "
        "zipv"
    )

    _given_by = "kw"  # the last of the properties that give the power
    _is_pf_new = _is_kvar_new = False

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "kw" | "kva":
                if self._is_kvar_new:
                    what = f"`{self.PROPERTIES.written[name]}` after `kvar` brings back the power factor, as in OpenDSS"
                    self.circuit.notices.add(self.places[name], "load", what)
                self._given_by, self.actual_shape = name, None
            case "kvar":
                self._given_by, self._is_kvar_new = name, True
            case "pf":
                self._is_pf_new = True
            case "xfkva" | "allocationfactor":
                self.allocate("xfkva")
            case "kwh" | "kwhdays" | "cfactor":
                self.allocate("kwh")
            case _:
                super().assign(name, value)

    def allocate(self, given_by: str) -> None:
        """Work out the power from the size of the service transformer, or from the energy billed."""
        self._given_by = given_by
        if given_by == "kwh":
            self.numbers["kw"] = self["kwh"] / (24 * self["kwhdays"]) * self["cfactor"]
        elif self["xfkva"] > 0:
            self.numbers["kw"] = self["xfkva"] * self["allocationfactor"] * abs(self["pf"])
        else:
            return
        self.numbers["kvar"] = self.kvar_at_power_factor(self["kw"])

    def finish(self) -> None:
        kw, kvar = self["kw"], self["kvar"]
        if self._given_by == "kvar":
            given = self["pf"]
            if kw or kvar:
                self.numbers["pf"] = kw / math.hypot(kw, kvar) * (-1 if kw * kvar < 0 else 1)
            if self._is_pf_new and abs(given - self["pf"]) > 0.005:
                self.circuit.notices.add(self.places["pf"], "load", "its `kvar` counts and its `PF` not, as in OpenDSS")
        elif self._given_by in ("kw", "kva") or self._is_pf_new:
            self.numbers["kw"] = self["kva"] * abs(self["pf"]) if self._given_by == "kva" else kw
            self.numbers["kvar"] = self.kvar_at_power_factor(self["kw"])
        if self._given_by in ("kw", "kvar"):
            self.numbers["kva"] = math.hypot(self["kw"], self["kvar"])
        self.holds_kvar, self._is_pf_new, self._is_kvar_new = self._given_by == "kvar", False, False

    def power(self) -> complex:
        return complex(self["kw"], self["kvar"]) * (1 if self.is_fixed else self.circuit.load_multiplier)
