"""Collects the elements that an importer maps, and makes them one consistent model."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from ...dsl.diagnostics import InputError, printable
from ...dsl.limits import ELEMENTS
from ...dsl.source import Span
from ...engine.model.elements import SMALLEST_IMPEDANCE
from ..draft import Entry
from .imported import Imported
from .merging import Groups, merged_entries
from .notices import Notices

_STAND_IN_REACTANCE = 1e-7  # pu
_LOAD_SUFFIXES = {"power": "", "current": "_I", "impedance": "_Y"}


class _Placed(Protocol):
    @property
    def span(self) -> Span: ...


_Record = TypeVar("_Record", bound=_Placed)


def map_each(records: Iterable[_Record], mapping: Callable[[_Record], object]) -> None:
    """Map records one by one. Numbers so extreme that the arithmetic fails are an error at their record."""
    for record in records:
        try:
            mapping(record)
        except ArithmeticError:
            raise InputError(record.span, "a number here is too large or too small to compute with") from None


def label_of(text: str) -> str | None:
    return printable(text.strip()) or None


def tap_range(one: float, other: float, steps: float = 0) -> dict[str, float]:
    """The attributes of a tap changer with these ends, and this many even steps between them, if that is known."""
    low, high = sorted((one, other))
    if not 0 < low < high < 10:
        return {}
    step = (high - low) / steps if steps >= 1 else 0
    return {"tap_min": low, "tap_max": high} | ({"tap_step": step} if step >= 1e-6 else {})


class Assembly:
    def __init__(self, base: float, base_span: Span, notices: Notices) -> None:
        if not 1e-9 <= base <= 1e9:
            raise InputError(base_span, f"the base is {base:g} MVA, and must be above 0")
        self.base, self.notices = base, notices
        self._base_span = base_span
        self._entries: dict[tuple[str, str], Entry] = {}
        self._joined: Groups[str] = Groups()

    @property
    def entries(self) -> Iterable[Entry]:
        return self._entries.values()

    def add(self, kind: str, name: str, buses: tuple[str, ...], span: Span, on: bool = True, **values: Any) -> Entry:
        """Add an element, which is in service if `on`. A value of None is not given."""
        given = {key: value for key, value in values.items() if value is not None}
        entry = Entry(kind, name, buses, given if on else {"in_service": False, **given}, span)
        for bus in buses:
            self.bus(bus, span)
        earlier = self._entries.setdefault((entry.family, name), entry)
        if earlier is not entry:
            raise InputError(span, f"{entry} is listed twice", f"the first is at {earlier.span.seen_from(span)}")
        ELEMENTS.check(len(self._entries), span, "this case")
        return entry

    def add_branch(
        self,
        kind: str,
        name: str,
        buses: tuple[str, str],
        span: Span,
        on: bool,
        z: complex,
        shunts: tuple[complex, complex] = (0, 0),
        **values: Any,
    ) -> None:
        """Add a branch of impedance `z`, with a shunt admittance at each end. A value of 0 is not given."""
        ends = {"g_from": shunts[0].real, "b_from": shunts[0].imag, "g_to": shunts[1].real, "b_to": shunts[1].imag}
        given = {key: value or None for key, value in (values | ends).items()}
        self.add(kind, name, buses, span, on, r=z.real or None, x=z.imag, **given)

    def add_load(self, name: str, bus: str, span: Span, on: bool, parts: dict[str, complex]) -> None:
        """One load for each model that `parts` gives a power, since a load has one."""
        parts = {model: power for model, power in parts.items() if power} or {"power": 0j}
        for model, power in parts.items():
            given = None if model == "power" else model
            self.add("load", name + _LOAD_SUFFIXES[model], (bus,), span, on, p=power.real, q=power.imag, model=given)
        if len(parts) > 1:
            what = "split into parts by voltage model, with names that end in `_I` or `_Y` unless of constant power"
            hint = "`set` all its parts alike, and `correlate` them if they are random"
            self.notices.add(span, "load", what, name, hint=hint)

    def add_jumper(self, name: str, buses: tuple[str, str], span: Span, on: bool, shunt: complex = 0) -> None:
        """A connection of no impedance, with the admittance that it has to ground."""
        if not on or not all(self.bus(bus, span).values.get("in_service", True) for bus in buses):
            self.notices.add(
                span, "open switch", "left out, since a connection with no impedance cannot be declared", name
            )
            return
        self._joined.join(*buses)
        hint = "a jumper counts as a switch; the bus that comes first in the file stands for both"
        self.notices.add(span, "closed switch", "no impedance, so the buses are merged", "-".join(buses), hint=hint)
        if shunt:
            self.add("shunt", name, buses[:1], span, p=shunt.real * self.base or None, q=shunt.imag * self.base)

    def star_impedance(self, z: complex, name: str, span: Span) -> complex:
        """One leg of a three-winding transformer, whose impedance may rightly be 0."""
        if abs(z) >= SMALLEST_IMPEDANCE:
            return z
        what = f"an impedance of 0 in the star is taken as {_STAND_IN_REACTANCE:g} pu"
        self.notices.add(span, "transformer winding", what, name)
        return _STAND_IN_REACTANCE * 1j

    def bus(self, name: str, span: Span) -> Entry:
        if ("bus", name) not in self._entries:
            raise InputError(span, f"there is no bus {name} in this file")
        return self._entries["bus", name]

    def finish(self) -> Imported:
        entries = list(self.entries)
        first: dict[str, str] = {}
        buses = [entry.name for entry in entries if entry.kind == "bus"]
        merged = {bus: whole for bus in buses if (whole := first.setdefault(self._joined.of(bus), bus)) != bus}
        if merged:
            entries = merged_entries(entries, merged, self.base, self.notices)
        self._agree_on_set_points(entries)
        return Imported(self.base, self._base_span, entries, self.notices.warnings(), merged)

    def _agree_on_set_points(self, entries: list[Entry]) -> None:
        """A bus has one voltage: that of its slack, or else of the first generator to hold it."""
        holders = [each for each in entries if "v" in each.values and each.values.get("in_service", True)]
        set_points: dict[tuple[str, ...], float] = {}
        for entry in sorted(holders, key=lambda each: "slack" not in each.values):
            voltage = set_points.setdefault(entry.buses, entry.values["v"])
            if voltage != entry.values["v"]:
                entry.values["v"] = voltage
                self.notices.add(entry.span, "generator", "given the set point of another on the same bus", entry.name)
