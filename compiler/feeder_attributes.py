"""The attributes that an element of a feeder has by way of others, so that selectors and formulas find them too."""

from typing import Any

from ..engine.model.feeder_branches import CONSTANTS
from ..engine.model.phases import CONDUCTORS, NEUTRAL, PHASES, is_delta
from .draft import Draft, Entry

_LINES = ("line", "switch")


def _phases_at(draft: Draft, entry: Entry, end: int) -> str:
    is_split = entry.values.get("connection") == "centre_tapped"
    near = str(draft.value(entry, "phases"))
    return str(entry.values.get("to_phases", "ab" if is_split else near)) if end else near


def _bus_phases(draft: Draft, bus: str) -> str:
    attached = draft.attached_to(bus)
    feeding = [each for each in attached if each.family == "branch" or each.kind == "source"]
    brought = "".join(_phases_at(draft, each, each.buses.index(bus)) for each in feeding) or PHASES
    brought += NEUTRAL * any(each.family == "shunt" and NEUTRAL in _phases_at(draft, each, 0) for each in attached)
    return "".join(letter for letter in CONDUCTORS if letter in brought)


def implied_value(draft: Draft, entry: Entry, name: str) -> Any:
    """Of an attribute that is not written; None if nothing implies it."""
    if entry.kind == "bus":
        return _bus_phases(draft, entry.name) if name == "phases" else None
    if entry.kind in _LINES and name in (*CONSTANTS, "rating"):
        code = draft.entries["linecode"].get(entry.values.get("code", ""))
        return draft.value(code, name) if code else None
    if entry.family == "branch" and name == "to_phases":
        return _phases_at(draft, entry, 1)
    if name == "connection" and entry.kind not in (*_LINES, "source"):
        ends = range(len(entry.buses))
        return "_".join("delta" if is_delta(_phases_at(draft, entry, end), None) else "wye" for end in ends)
    if entry.kind == "regulator" and name in ("tap", "step") and (size := draft.value(entry, "tap_step")):
        tap = entry.values.get("tap", 1 + entry.values.get("step", 0) * size)
        return tap if name == "tap" else round((tap - 1) / size, 9)
    return None
