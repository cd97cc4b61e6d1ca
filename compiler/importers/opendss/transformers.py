"""OpenDSS's `XfmrCode`, `Transformer` and `RegControl`. Impedances are in percent, on the kVA of the first winding."""

from dataclasses import dataclass, replace
from typing import ClassVar

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from .circuit import MOST_CONDUCTORS, Circuit, DssObject, Element, words
from .keywords import Keywords
from .values import Terminal, Value

_MOST_WINDINGS = 12
_PAIRS = {"xhl": 0, "x12": 0, "xht": 1, "x13": 1, "xlt": 2, "x23": 2}
_ARRAYS = {"buses": "bus", "conns": "conn", "kvs": "kv", "kvas": "kva", "taps": "tap", "%rs": "%r"}
_OF_A_WINDING = (*_ARRAYS.values(), "rneut", "xneut", "maxtap", "mintap", "numtaps")
_THERMAL = "Thermal n m FLRise HSRise"


@dataclass
class Winding:
    is_delta: bool = False
    kv: float = 12.47
    kva: float = 1000.0
    tap: float = 1.0
    r: float = 0.2
    rneut: float = -1.0  # negative if the neutral has no impedance of its own to the ground
    xneut: float = 0.0
    maxtap: float = 1.1
    mintap: float = 0.9
    numtaps: int = 32
    moved_by: Span | None = None  # a `Solve` under which a regulator was free to move the tap


class XfmrCode(DssObject):
    KIND = "XfmrCode"
    PROPERTIES = Keywords(
        f"Phases Windings Wdg Conn kV kVA Tap %R RNeut XNeut Conns kVs kVAs Taps XHL XHT XLT XSCArray {_THERMAL} "
        "%LoadLoss %NoLoadLoss NormHkVA EmergHkVA MaxTap MinTap NumTaps %IMag ppm_Antifloat %Rs X12 X13 X23 RDCOhms "
        "Seasons Ratings Like"
    )
    NUMBERS: ClassVar = {"%noloadloss": 0.0, "%imag": 0.0, "ppm_antifloat": 1.0}
    COPIED = ("phases", "reactances", "_first_reactances")
    NOT_COPIED = ("%imag", "ppm_antifloat")
    UNUSED = words(
        f"{_THERMAL.lower()} normhkva emerghkva rdcohms seasons ratings sub subname bank xrconst wdgcurrents core "
        "normamps emergamps faultrate pctperm repair"
    )

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.phases = 3
        self.windings = [Winding(), Winding()]
        self.reactances = [7.0]  # between windings 1-2, 1-3, ..., 2-3, ...
        self._first_reactances, self._are_first_given = [7.0, 35.0, 30.0], False
        self._active = 0

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "phases":
                self.phases = value.integer(name, 1, MOST_CONDUCTORS)
            case "windings":
                count = value.integer(name, 2, _MOST_WINDINGS)
                if any(each != Winding() for each in self.windings):
                    self.circuit.notices.add(value.span, "transformer", "`Windings` resets each winding, as in OpenDSS")
                pairs = count * (count - 1) // 2
                self.windings = [Winding() for _ in range(count)]
                self.reactances = [*self.reactances, *[30.0] * pairs][:pairs]
            case "wdg":
                self._active = value.integer(name, 1, len(self.windings)) - 1
            case "xscarray":
                given = value.numbers()
                if len(given) != len(self.reactances):
                    raise InputError(value.span, f"{self} needs {len(self.reactances)} reactances, not {len(given)}")
                self.reactances = given
            case "%loadloss":
                self.windings[0].r = self.windings[1].r = value.number() / 2
            case _ if name in _PAIRS:
                self._first_reactances[_PAIRS[name]], self._are_first_given = value.positive(name), True
            case _ if name in _ARRAYS:
                self._assign_array(name, value)
            case _ if name in _OF_A_WINDING:
                self._active = min(self._active, len(self.windings) - 1)
                self._assign_to_winding(self._active, name, value)
                if name == "kva" and (self._active == 0 or len(self.windings) == 2):
                    for winding in self.windings:
                        winding.kva = self.windings[self._active].kva

    def _assign_array(self, name: str, value: Value) -> None:
        items = value.items()
        if len(items) > len(self.windings):
            self.circuit.notices.add(value.span, "array", "it is longer than `Windings`, and the rest is ignored")
        for index, item in enumerate(items[: len(self.windings)]):
            self._assign_to_winding(index, _ARRAYS[name], item)
        self._active = len(self.windings) - 1

    def _assign_to_winding(self, index: int, name: str, value: Value) -> None:
        winding = self.windings[index]
        match name:
            case "conn":
                winding.is_delta = value.is_delta()
            case "numtaps":
                winding.numtaps = value.integer(name, 0, 100_000)
            case "tap":
                winding.tap, winding.moved_by = value.positive(name), None
            case "kv" | "kva":
                setattr(winding, name, value.positive(name))
            case _:
                setattr(winding, name.removeprefix("%"), value.number())

    def finish(self) -> None:
        if self._are_first_given and len(self.windings) <= 3:
            self.reactances = self._first_reactances[: len(self.reactances)]
        self._are_first_given = False

    def copy(self, other: "XfmrCode") -> None:
        super().copy(other)
        self.windings = [replace(each) for each in other.windings]


class Transformer(XfmrCode, Element):
    KIND = "Transformer"
    PROPERTIES = Keywords(
        f"Phases Windings Wdg Bus Conn kV kVA Tap %R RNeut XNeut Buses Conns kVs kVAs Taps XHL XHT XLT XSCArray "
        f"{_THERMAL} %LoadLoss %NoLoadLoss NormHkVA EmergHkVA Sub MaxTap MinTap NumTaps SubName %IMag ppm_Antifloat "
        "%Rs Bank XfmrCode XRConst X12 X13 X23 LeadLag WdgCurrents Core RDCOhms Seasons Ratings NormAmps EmergAmps "
        "FaultRate pctPerm Repair BaseFreq Enabled Like"
    )

    leads = False  # the low side leads the high side by 30 degrees, where one is a delta

    def assign(self, name: str, value: Value) -> None:
        if name == "xfmrcode":
            code = self.circuit.find(XfmrCode, value)
            self.numbers |= code.numbers
            self.phases, self.windings = code.phases, [replace(each) for each in code.windings]
            self.reactances, self._first_reactances = list(code.reactances), list(code._first_reactances)
        elif name == "leadlag":
            self.leads = value.choice({"lag": False, "ansi": False, "lead": True, "euro": True})
        else:
            Element.assign(self, name, value)
            super().assign(name, value)

    def _assign_to_winding(self, index: int, name: str, value: Value) -> None:
        if name == "bus":
            self.terminals[index + 1] = self.circuit.terminal(value)
        else:
            super()._assign_to_winding(index, name, value)


class RegControl(Element):
    KIND = "RegControl"
    PROPERTIES = Keywords(
        "Transformer Winding VReg Band PTRatio CTPrim R X Bus Delay Reversible RevVReg RevBand RevR RevX TapDelay "
        "DebugTrace MaxTapChange InverseTime TapWinding VLimit PTPhase RevThreshold RevDelay RevNeutral EventLog "
        "RemotePTRatio TapNum Reset LDC_Z Rev_Z Cogen BaseFreq Enabled Like"
    )
    NUMBERS: ClassVar = {"vreg": 120.0, "band": 3.0, "ptratio": 60.0, "ctprim": 300.0, "remoteptratio": 60.0}
    NUMBERS |= {"r": 0.0, "x": 0.0, "vlimit": 0.0, "ldc_z": 0.0, "maxtapchange": 16.0}
    POSITIVE = ("vreg", "band", "ptratio", "ctprim", "remoteptratio")
    COPIED = ("transformer", "winding", "tap_winding", "watched_phase", "remote", "reverses")
    # The settings for reverse flow matter only with `Reversible` or `Cogen`.
    UNUSED = words(
        "delay tapdelay debugtrace inversetime eventlog reset revvreg revband revr revx revthreshold revdelay "
        "revneutral rev_z"
    )

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.transformer: Transformer | None = None
        self.winding = self.tap_winding = 1
        self.watched_phase: int | None = 1  # None for the highest or the lowest
        self.remote: Terminal | None = None
        self.reverses = {"reversible": False, "cogen": False}

    @property
    def acts(self) -> bool:
        return self.is_enabled and self.circuit.controls_act and self["maxtapchange"] != 0

    def tapped(self) -> Winding:
        if self.transformer is None:
            raise InputError(self.span, f"{self} names no `Transformer`")
        if max(self.winding, self.tap_winding) > len(self.transformer.windings):
            number = max(self.winding, self.tap_winding)
            raise InputError(self.place("tapwinding", "winding"), f"{self.transformer} has no winding {number}")
        return self.transformer.windings[self.tap_winding - 1]

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "transformer":
                self.transformer = self.circuit.find(Transformer, value)
            case "winding":
                self.winding = self.tap_winding = value.integer(name, 1, _MOST_WINDINGS)
            case "tapwinding":
                self.tap_winding = value.integer(name, 1, _MOST_WINDINGS)
            case "ptratio":
                self.numbers["remoteptratio"] = self[name]
            case "ptphase":
                is_extreme = value.text.lower()[:2] in ("ma", "mi")
                self.watched_phase = None if is_extreme else value.integer(name, 1, MOST_CONDUCTORS)
            case "bus":
                self.remote = self.circuit.terminal(value)
            case "reversible" | "cogen":
                self.reverses[name] = value.flag()
            case "tapnum":
                winding = self.tapped()
                step = (winding.maxtap - winding.mintap) / winding.numtaps if winding.numtaps else 0.0
                tap = (winding.maxtap + winding.mintap) / 2 + step * value.integer(name, -100_000, 100_000)
                winding.tap, winding.moved_by = min(max(tap, winding.mintap), winding.maxtap), None
            case _:
                super().assign(name, value)
