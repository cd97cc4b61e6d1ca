"""Makes one bus of those that closed switches and jumpers join.

A branch whose two ends become one bus still draws a current there. With the symbols of `engine/network/network.py`, it
is a shunt whose admittance is the sum of the branch's four entries in the admittance matrix:

    y |1 - 1/t|^2 + (y_from + jb/2) / |t|^2 + y_to + jb/2
"""

import cmath
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Generic, TypeVar

from ...dsl.diagnostics import InputError
from ..draft import Entry
from .notices import Notices

_Member = TypeVar("_Member", bound=Hashable)


class Groups(Generic[_Member]):
    """Disjoint sets, in which anything not yet joined stands alone."""

    def __init__(self) -> None:
        self._parents: dict[_Member, _Member] = {}

    def of(self, member: _Member) -> _Member:
        """The one member that stands for its group."""
        parents = self._parents
        while (parent := parents.get(member, member)) != member:
            parents[member] = parents.get(parent, parent)
            member = parents[member]
        return member

    def join(self, one: _Member, other: _Member) -> None:
        self._parents[self.of(other)] = self.of(one)


def merged_entries(entries: list[Entry], merged: dict[str, str], base: float, notices: Notices) -> list[Entry]:
    """The entries, with each bus of `merged` replaced by the bus that it becomes part of."""
    buses = {entry.name: entry for entry in entries if entry.kind == "bus"}
    for name, whole in merged.items():
        values = buses[whole].values
        for limit, tightest in (("vmin", max), ("vmax", min)):
            if (own := buses[name].values.get(limit)) is not None:
                values[limit] = tightest(own, values.get(limit, own))
        for key in ("kv", "area", "zone"):
            if (own := buses[name].values.get(key)) is not None and values.setdefault(key, own) != own:
                what = f"merged into a bus of another `{key}`, which its elements then have"
                notices.add(buses[name].span, "bus", what, name)
    kept = []
    for entry in entries:
        ends = tuple(merged.get(bus, bus) for bus in entry.buses)
        if len(ends) == 2 and ends[0] == ends[1] and entry.buses[0] != entry.buses[1]:
            notices.add(entry.span, "branch", "made a shunt, as both ends are merged into one bus", entry.name)
            kept.append(_as_shunt(entry, ends[0], base))
        elif entry.kind != "bus" or entry.name not in merged:
            kept.append(replace(entry, buses=ends))
    return kept


def _as_shunt(branch: Entry, bus: str, base: float) -> Entry:
    given = branch.values
    at_from, at_to = (
        complex(given.get(f"g_{end}", 0), given.get(f"b_{end}", 0) + given.get("b", 0) / 2) for end in ("from", "to")
    )
    try:
        ratio = cmath.rect(given.get("tap", 1), math.radians(given.get("shift", 0)))
        circulating = 0 if ratio == 1 else abs(1 - 1 / ratio) ** 2 / complex(given.get("r", 0), given["x"])
        power = base * (circulating + at_from / abs(ratio) ** 2 + at_to)
    except (ArithmeticError, ValueError):
        raise InputError(branch.span, f"{branch} is a short circuit, since its ends are joined") from None
    status = {key: given[key] for key in ("in_service",) if key in given}
    return Entry("shunt", branch.name, (bus,), {**status, "p": power.real, "q": power.imag}, branch.span)
