"""Maps transformers, and the controls that make regulators of them.

Three windings that are not a centre tap become a star of three transformers, with z1 = (z12 + z13 - z23) / 2 and so on.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from ....dsl.diagnostics import InputError
from ....engine.model.amount import Amount
from ....engine.model.phases import GROUND, NEUTRAL, PHASES
from .entries import Entries, is_open, rounded, unless_abc
from .transformers import RegControl, Transformer, Winding
from .voltage_bases import Link

_SOLID_OHMS = 1e-6  # what OpenDSS puts for a neutral impedance of zero
_USUAL_TAPS = {"tap_min": 0.9, "tap_max": 1.1, "tap_step": 0.00625}


@dataclass(frozen=True)
class _Side:
    bus: str
    phases: str
    is_delta: bool  # three windings in a delta
    is_reversed: bool  # one winding that runs from the ground or the neutral
    level: float  # its rated voltage, as one from line to line
    winding: Winding


def map_transformer(transformer: Transformer, controls: list[RegControl], entries: Entries) -> None:
    if len(transformer.windings) > 3 or transformer.phases > 3:
        raise transformer.refusal("has more than three windings or phases", "windings", "phases")
    acting = [control for control in controls if control.acts]
    if len(acting) > 1:
        raise acting[1].refusal(f"shares {transformer} with {acting[0]}")
    control = next(iter(acting or controls), None)
    for number, winding in enumerate(transformer.windings, 1):
        if winding.moved_by and not (acting and acting[0].tap_winding == number) and transformer.is_enabled:
            message = f"this `Solve` may move the tap of {transformer}, whose control is switched off later"
            raise InputError(winding.moved_by, message, "give its `Taps` after the `Solve`")
    is_off = all(is_open(transformer, number + 1) for number in range(len(transformer.windings)))
    sides = [_side(transformer, number + 1, entries, is_off) for number in range(len(transformer.windings))]
    units = _Units(transformer, control, entries, is_off)
    if len(sides) == 2:
        units.add_pair(*sides)
    elif _is_centre_tapped(*sides) and not acting:
        units.add_centre_tapped(*sides)
    else:
        units.add_star(sides)


def _side(transformer: Transformer, number: int, entries: Entries, is_off: bool) -> _Side:
    terminal, winding, count = transformer.terminal(number), transformer.windings[number - 1], transformer.phases
    is_delta = winding.is_delta and count > 1
    letters = entries.letters(terminal, terminal.conductors(count, count if is_delta else count + 1))
    is_reversed = count == 1 and letters[0] not in PHASES and letters[1] in PHASES
    phases = (letters[::-1] if is_reversed else letters).removesuffix(GROUND)
    live = phases if is_delta else phases.removesuffix(NEUTRAL)
    is_between_phases = count == 1 and len(live) == 2
    if not set(live) <= set(PHASES) or len(set(live)) != count + is_between_phases or len(live) != len(set(live)):
        message = f"gridrisk cannot model a {'delta' if winding.is_delta else 'wye'} winding on these nodes"
        raise InputError(terminal.span, message, f"{transformer} has `Phases={count}`")
    if is_delta and count == 2:
        raise transformer.refusal("is a delta of two phases", "phases", hint="write it as two single-phase units")
    bus = entries.bus(terminal) if is_off else entries.behind_open_conductors(transformer, number, letters)
    if not winding.is_delta and winding.rneut >= 0 and letters[-1] != GROUND:
        r = winding.rneut if winding.rneut or winding.xneut else _SOLID_OHMS
        ohms = {"r": Amount(r, "ohm"), "x": Amount(winding.xneut, "ohm")}
        entries.add("shunt", transformer, (bus,), f"_neutral{number}", phases=letters[-1], **ohms)
    level = winding.kv * (math.sqrt(3) if count == 1 and not is_between_phases else 1)
    return _Side(bus, phases, is_delta, is_reversed, level, winding)


def _is_centre_tapped(primary: _Side, one: _Side, other: _Side) -> bool:
    alike = [(half.bus, half.winding.kv, half.winding.tap, half.phases[1:]) for half in (one, other)]
    are_halves = alike[0] == alike[1] and one.phases[1:] in ("", NEUTRAL) and one.phases != other.phases
    return are_halves and (primary.is_reversed, one.is_reversed, other.is_reversed) == (False, False, True)


class _Units:
    """Adds the one to three transformers that stand for a `Transformer`."""

    def __init__(self, transformer: Transformer, control: RegControl | None, entries: Entries, is_off: bool) -> None:
        self._transformer, self._control, self._entries, self._is_off = transformer, control, entries, is_off
        first, second = transformer.windings[:2]
        high = first if first.kv >= second.kv else second
        # How far the phases of a delta lag those of a wye.
        self._delta_lag = 30 if first.is_delta == second.is_delta or high.is_delta == transformer.leads else -30

    def _core(self) -> dict[str, float | None]:
        names = {"no_load_loss": "%noloadloss", "magnetising": "%imag"}
        return {ours: self._transformer[theirs] / 100 or None for ours, theirs in names.items()}

    def add_pair(self, near: _Side, far: _Side) -> None:
        if self._control and self._control.acts and self._control.tap_winding == 1:
            if any(self._core().values()):
                raise self._control.refusal("moves the first winding of a transformer with a core loss", "winding")
            near, far = far, near
        self._add("", near, far, _pu(near.winding.r + far.winding.r), _pu(self._transformer.reactances[0]), True)

    def add_centre_tapped(self, primary: _Side, one: _Side, other: _Side) -> None:
        r1, r2, r3 = (side.winding.r for side in (primary, one, other))
        both = replace(one, phases=one.phases[0] + other.phases)
        r, x = _pu(r1 + r2, r1 + r3, r2 + r3), _pu(*self._transformer.reactances)
        self._control = None
        self._add("", primary, both, r, x, True, connection="centre_tapped", to_kv=2 * one.winding.kv)

    def add_star(self, sides: list[_Side]) -> None:
        transformer, first = self._transformer, sides[0]
        if self._control and self._control.acts and self._control.tap_winding == 1:
            raise self._control.refusal("moves the first of three windings", "tapwinding", "winding")
        bus = self._entries.new_bus(f"{transformer.name}_star", transformer.span)
        what = "its three windings are three transformers that meet at a new bus"
        self._entries.notices.add(transformer.span, "transformer", what, f"`{bus}`")
        kv = first.level / (math.sqrt(3) if transformer.phases == 1 else 1)
        star = _Side(bus, PHASES[: transformer.phases], False, False, first.level, Winding(kv=kv))
        for index, side in enumerate(sides):
            r, x = _pu(side.winding.r), _pu(sum(transformer.reactances) / 2 - transformer.reactances[2 - index])
            near, far = (star, side) if index else (side, star)
            self._add(f"_{index + 1}" if index else "", near, far, r, x, has_core=index == 1)

    def _add(self, suffix: str, near: _Side, far: _Side, r: Amount, x: Amount, has_core: bool, **given: Any) -> None:
        transformer, control = self._transformer, self._control
        if near.bus == far.bus:
            raise transformer.refusal("has two windings at one bus", "buses", "bus")
        connection = "_".join("delta" if side.is_delta else "wye" for side in (near, far))
        shift = self._delta_lag * (far.is_delta - near.is_delta) + 180 * (near.is_reversed != far.is_reversed)
        is_usual = near.level != far.level and shift == math.copysign(30, near.level - far.level)
        values: dict[str, Any] = {
            "phases": unless_abc(near.phases),
            "to_phases": None if far.phases == near.phases else far.phases,
            "connection": connection if transformer.phases > 1 else None,
            "shift": None if is_usual or not shift else float(shift),
            "from_kv": near.winding.kv,
            "to_kv": far.winding.kv,
            "rating": transformer.windings[0].kva / 1e3,
            "r": r if r.value else None,
            "x": x,
            **(self._core() if has_core else {}),
            "anti_float": None if transformer["ppm_antifloat"] == 1 else transformer["ppm_antifloat"] / 1e6,
            "in_service": False if self._is_off else None,
            **given,
        }
        taps, tapped = (near.winding.tap, far.winding.tap), far.winding
        is_in_range = tapped.numtaps and tapped.mintap <= tapped.tap <= tapped.maxtap > tapped.mintap
        if control and control.tapped() is tapped and (control.acts or is_in_range):
            kind = "regulator"
            values |= {"from_tap": None if taps[0] == 1 else taps[0], **_tap_changer(control)}
            values |= _relay(control, far, self._entries) if control.acts else {}
        else:
            kind = "transformer"
            values |= {name: tap for name, tap in zip(("tap", "to_tap"), taps, strict=True) if tap != 1}
        buses = near.bus, far.bus
        self._entries.add(kind, transformer, buses, suffix, **values)
        self._entries.links.append(
            Link(buses, (near.level, far.level), taps, transformer.is_enabled and not self._is_off)
        )


def _pu(*percents: float) -> Amount:
    numbers = tuple(rounded(percent / 100) for percent in percents)
    return Amount(numbers[0] if len(numbers) == 1 else (numbers,), "pu")


def _tap_changer(control: RegControl) -> dict[str, Any]:
    winding = control.tapped()
    if not winding.numtaps or winding.maxtap <= winding.mintap:
        raise InputError(control.span, f"the winding that {control} moves has no taps to choose from")
    step = rounded((winding.maxtap - winding.mintap) / winding.numtaps)
    limits = {"tap_min": winding.mintap, "tap_max": winding.maxtap, "tap_step": step}
    steps = (winding.tap - 1) / step
    position = {"step": round(steps) or None} if abs(steps - round(steps)) < 1e-9 else {"tap": winding.tap}
    return position | {name: number for name, number in limits.items() if number != _USUAL_TAPS[name]}


def _relay(control: RegControl, side: _Side, entries: Entries) -> dict[str, Any]:
    assert control.transformer is not None
    fixed = "to fix its tap instead, `Disable` it"
    if control.winding != control.tap_winding:
        raise control.refusal("watches one winding and moves another", "tapwinding", hint=fixed)
    if control.watched_phase is None:
        raise control.refusal("watches the highest or the lowest phase", "ptphase", hint="give it one phase to watch")
    for name, is_set in (*control.reverses.items(), ("vlimit", control["vlimit"] > 0), ("ldc_z", control["ldc_z"])):
        if is_set:
            raise control.refusal(f"has `{control.PROPERTIES.written[name]}`", name, hint=f"leave it out; or {fixed}")
    index = control.watched_phase - 1 if control.watched_phase <= control.transformer.phases else 0
    values: dict[str, Any] = {
        "v": Amount(rounded(control["vreg"] / 1e3), "kV"),
        "band": Amount(rounded(control["band"] / 1e3), "kV"),
        "pt_ratio": control["remoteptratio" if control.remote else "ptratio"],
        "senses": side.phases[index] if index else None,
    }
    if control.remote:
        remote, count = control.remote, len(side.phases)
        if entries.letters(remote, remote.conductors(control.transformer.phases, count)) != side.phases:
            raise control.refusal("watches other phases than it regulates", "bus", hint="write the nodes after the bus")
        return values | {"regulates": entries.bus(remote)}
    if control["r"] or control["x"]:
        values["ct_rating"] = control["ctprim"]
        values |= {f"{name}_ldc": Amount(rounded(control[name] / 1e3), "kV") for name in "rx"}
    return values
