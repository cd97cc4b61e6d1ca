"""OpenDSS's `LineSpacing` and `LineGeometry`: which conductors a line has, and where they lie."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from ....engine.arrays import Complexes, Floats
from ....engine.errors import counted
from .circuit import MOST_CONDUCTORS, Circuit, DssObject, words
from .conductors import CONDUCTOR_CLASSES, WireData
from .keywords import Keywords
from .line_constants import Conductor, capacitances, impedances, kron
from .values import METRES, Value

EARTH_MODELS = {"carson": "carson", "simplecarson": "carson", "fullcarson": "fullcarson", "deri": "deri"}


@dataclass(frozen=True)
class Position:
    x: float = 0.0
    h: float = 0.0
    metres: float | None = None  # in the unit of x and h
    wire: WireData | None = None


class LineSpacing(DssObject):
    KIND = "LineSpacing"
    PROPERTIES = Keywords("NConds NPhases X H Units Like")
    COPIED = ("positions", "phases", "metres")

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.positions, self.phases, self.metres = [Position()] * 3, 3, METRES["ft"]

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "nconds":
                self.positions, self.metres = [Position()] * value.integer(name, 1, MOST_CONDUCTORS), METRES["ft"]
            case "nphases":
                self.phases = value.integer(name, 1, MOST_CONDUCTORS)
            case "units":
                self.metres = METRES[value.unit() or "m"]
            case _:
                numbers = value.numbers()
                _check_count(self, len(self.positions), len(numbers), value)
                self.positions = [
                    replace(old, x=number) if name == "x" else replace(old, h=number)
                    for old, number in zip(self.positions, numbers, strict=True)
                ]

    def placed(self) -> list[Position]:
        return [replace(each, metres=self.metres) for each in self.positions]


class LineGeometry(DssObject):
    KIND = "LineGeometry"
    PROPERTIES = Keywords(
        "NConds NPhases Cond Wire X H Units NormAmps EmergAmps Reduce Spacing Wires CNCable TSCable CNCables TSCables "
        "Seasons Ratings LineType Like"
    )
    NUMBERS = {"normamps": 0.0}  # noqa: RUF012
    COPIED = ("positions", "phases", "is_reduced")
    UNUSED = words("emergamps seasons ratings linetype")

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.positions: list[Position] = []
        self.phases, self.is_reduced, self.rho = 0, False, 100.0
        self._active, self._metres = 0, METRES["ft"]

    @property
    def order(self) -> int:
        """How many conductors a line of this geometry has."""
        return min(self.phases or MOST_CONDUCTORS, len(self.positions)) if self.is_reduced else len(self.positions)

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "nconds":
                self.positions = [Position()] * value.integer(name, 1, MOST_CONDUCTORS)
                self._active, self._metres = 0, METRES["ft"]
            case "nphases":
                self.phases = value.integer(name, 1, MOST_CONDUCTORS)
            case "reduce":
                self.is_reduced = value.flag()
            case "normamps":
                pass
            case _ if not self.positions:
                raise InputError(value.span, f"{self} needs its `NConds` before `{name}`")
            case "spacing":
                placed = self.circuit.find(LineSpacing, value).placed()
                _check_count(self, len(self.positions), len(placed), value)
                self.positions = [replace(new, wire=old.wire) for old, new in zip(self.positions, placed, strict=True)]
                self._metres = placed[0].metres or self._metres
            case "wires" | "cncables" | "tscables":
                self.positions = with_wires(self, self.positions, self.phases, name, value)
            case _:
                self._assign_to_conductor(name, value)
        first = self.positions[0].wire if self.positions else None
        if first is not None and not self["normamps"]:
            self.numbers["normamps"] = max(first["normamps"], 0.0)

    def _assign_to_conductor(self, name: str, value: Value) -> None:
        if name == "cond":
            self._active = value.integer(name, 1, len(self.positions)) - 1
        self._active = min(self._active, len(self.positions) - 1)
        position = self.positions[self._active]
        match name:
            case "cond":  # a unit carries over from one conductor to the next
                position = replace(position, metres=position.metres or self._metres)
            case "units":
                self._metres = METRES[value.unit() or "m"]
                position = replace(position, metres=self._metres)
            case "x":
                position = replace(position, x=value.number())
            case "h":
                position = replace(position, h=value.number())
            case _:
                position = replace(position, wire=self.circuit.find(CONDUCTOR_CLASSES[name], value))
        self.positions[self._active] = position


def _check_count(owner: DssObject, needed: int, given: int, value: Value) -> None:
    if given != needed:
        raise InputError(value.span, f"{owner} needs this for {counted(needed, 'conductor')}, and here are {given}")


def with_wires(owner: DssObject, positions: list[Position], phases: int, name: str, value: Value) -> list[Position]:
    """Apply `wires`, `cncables` or `tscables`. Wires that follow cables are their bare neutrals."""
    wires = [owner.circuit.find(CONDUCTOR_CLASSES[name.removesuffix("s")], item) for item in value.items()]
    has_cables = positions[0].wire is not None and type(positions[0].wire) is not WireData
    first = phases if name == "wires" and has_cables else 0
    if name == "wires" or len(wires) > len(positions):
        _check_count(owner, len(positions) - first, len(wires), value)
    wire_at = dict(enumerate(wires, first))
    return [replace(each, wire=wire_at.get(index, each.wire)) for index, each in enumerate(positions)]


def constants(
    owner: DssObject, positions: Sequence[Position], phases: int, order: int, rho: float, earth_model: str
) -> tuple[Complexes, Floats]:
    """Ohms and farads per metre of the first `order` conductors, with the others grounded."""
    conductors, radii = [], []
    for number, position in enumerate(positions, 1):
        if position.wire is None:
            raise InputError(owner.span, f"conductor {number} of {owner} has no wire or cable")
        metres = position.metres or 1.0
        conductors.append(position.wire.at(position.x * metres, position.h * metres))
        radii.append(position.wire.outer_radius())
    kinds = [type(position.wire) for position in positions]
    is_overhead = set(kinds) == {WireData}
    if not is_overhead:
        if set(kinds[:phases]) != {kinds[0]} or kinds[0] is WireData:
            raise InputError(owner.span, f"the phases of {owner} are not all bare wires, or all cables of one class")
        conductors[phases:] = [each._replace(screen=None) for each in conductors[phases:]]
    for number, conductor in enumerate(conductors, 1):
        if conductor.h <= radii[number - 1] if is_overhead else conductor.h == 0 and earth_model == "fullcarson":
            raise InputError(owner.span, f"conductor {number} of {owner} is not above the ground", "give its `h`")
    for (i, one), (j, other) in itertools.combinations(enumerate(conductors), 2):
        if math.hypot(one.x - other.x, one.h - other.h) < (radii[i] + radii[j]) * (1 - 1e-9):
            raise InputError(owner.span, f"conductors {i + 1} and {j + 1} of {owner} overlap")
    return _reduced(tuple(conductors), order, owner.circuit.frequency, rho, earth_model)


@lru_cache(maxsize=256)
def _reduced(
    conductors: tuple[Conductor, ...], order: int, frequency: float, rho: float, earth_model: str
) -> tuple[Complexes, Floats]:
    z = kron(impedances(conductors, frequency, rho, earth_model), range(order))
    return z, capacitances(conductors)[:order, :order]
