"""An OpenDSS circuit while its script builds it, and what all its objects have in common."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar, cast

from ....dsl.diagnostics import InputError, suggestion
from ....dsl.source import Span
from ..notices import Notices
from .keywords import Keywords
from .tokens import Parameter
from .values import Terminal, Value

ObjectT = TypeVar("ObjectT", bound="DssObject")

MOST_CONDUCTORS = 24


@dataclass
class Circuit:
    notices: Notices
    frequency: float = 60.0
    span: Span | None = None  # of `New Circuit`
    objects: dict[str, dict[str, "DssObject"]] = field(default_factory=dict)  # by class and name, in lower case
    elements: list["Element"] = field(default_factory=list)
    unsettled: list["Element"] = field(default_factory=list)  # edited since the last solution
    spellings: dict[str, str] = field(default_factory=dict)  # each bus as it was first written
    earth_model: str = "deri"
    load_multiplier: float = 1.0
    generator_multiplier: float = 1.0
    controls_act: bool = True
    voltage_bases: list[float] = field(default_factory=list)
    calculated_bases: list[float] | None = None  # `voltage_bases` at the last `CalcVoltageBases`
    bus_bases: dict[str, float] = field(default_factory=dict)  # from `SetkVBase`, line to line
    refused_options: dict[str, InputError] = field(default_factory=dict)  # an error only if it is still so at the end

    def named(self, kind: str) -> dict[str, "DssObject"]:
        return self.objects.setdefault(kind.lower(), {})

    def all(self, cls: type[ObjectT]) -> Iterator[ObjectT]:
        return cast(Iterator[ObjectT], iter(self.named(cls.KIND).values()))

    def find(self, cls: type[ObjectT], value: Value) -> ObjectT:
        named = self.named(cls.KIND)
        if value.text.lower() not in named:
            hint = suggestion(value.text, [each.name for each in named.values()]) or "define it before it is used"
            raise InputError(value.span, f"there is no {cls.KIND} `{value.text}`", hint)
        return cast(ObjectT, named[value.text.lower()])

    def terminal(self, value: Value) -> Terminal:
        terminal = value.terminal()
        return Terminal(self.spellings.setdefault(terminal.bus.lower(), terminal.bus), terminal.nodes, terminal.span)

    def settle(self) -> None:
        """What OpenDSS does when it builds its admittance matrix."""
        for element in self.unsettled:
            element.settle()
        self.unsettled.clear()


class DssObject:
    """Properties apply one by one, in the order written, and many change others."""

    KIND: ClassVar[str]
    PROPERTIES: ClassVar[Keywords]
    NUMBERS: ClassVar[dict[str, float]] = {}  # the properties that are one number, with their defaults
    POSITIVE: ClassVar[tuple[str, ...]] = ()
    COPIED: ClassVar[tuple[str, ...]] = ()  # the attributes that `like` copies, with the numbers
    NOT_COPIED: ClassVar[tuple[str, ...]] = ()  # the numbers that it does not
    UNUSED: ClassVar[frozenset[str]] = frozenset()  # the properties that have no bearing on a load flow

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        self.name, self.span, self.circuit = name, span, circuit
        self.numbers = dict(self.NUMBERS)
        self.places: dict[str, Span] = {}  # where each property was last given
        self.template: DssObject | None = None  # what `like` named in its last line of properties

    def __str__(self) -> str:
        return f"{self.KIND}.{self.name}"

    def __getitem__(self, name: str) -> float:
        return self.numbers[name]

    def place(self, *names: str) -> Span:
        return next((self.places[name] for name in names if name in self.places), self.span)

    def edit(self, parameters: Sequence[Parameter]) -> None:
        names, position, self.template = self.PROPERTIES.names, -1, None
        fault = f"a {self.KIND} has no property {{}}"
        for written, value, span in parameters:
            position = self.PROPERTIES.position(written, span, fault) if written else position + 1
            if position == len(names):
                raise InputError(span, f"{self} has no property after `{names[-1]}`", "write `name=value`")
            name = names[position]
            self.places[name] = span
            if name == "like":
                self.template = template = self.circuit.find(type(self), value)
                self.copy(template)
            elif name in self.UNUSED:
                what = "ignored, as no load flow uses it"
                self.circuit.notices.add(span, "property value", what, f"`{self.PROPERTIES.written[name]}`")
            else:
                if name in self.numbers:
                    self.numbers[name] = value.positive(name) if name in self.POSITIVE else value.number()
                self.assign(name, value)
        self.finish()

    def assign(self, name: str, value: Value) -> None:
        """Take in one property. One of `NUMBERS` is stored already, and only its side effects are left."""

    def finish(self) -> None:
        """The end of one line of properties."""

    def copy(self, other: Self) -> None:
        self.numbers |= {name: number for name, number in other.numbers.items() if name not in self.NOT_COPIED}
        for name in self.COPIED:
            held: Any = getattr(other, name)
            setattr(self, name, held.copy() if isinstance(held, list | dict | set) else held)


class Element(DssObject):
    """An object that is part of the circuit, as opposed to data that others refer to."""

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self.numbers["basefreq"] = circuit.frequency
        self.phases = 3
        self.is_enabled = True
        self.terminals: dict[int, Terminal] = {}  # from 1
        self.opened: dict[tuple[int, int], Span] = {}  # by terminal and conductor

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "enabled":
                self.is_enabled = value.flag()
            case "phases":
                self.phases = value.integer(name, 1, MOST_CONDUCTORS)
            case "bus1" | "bus2":
                self.terminals[int(name[-1])] = self.circuit.terminal(value)
            case "basefreq":
                value.positive(name)

    def copy(self, other: Self) -> None:
        super().copy(other)
        self.phases, self.is_enabled = other.phases, True

    def switch(self, terminal: int, conductor: int, opens: bool, span: Span) -> None:
        """Open or close one conductor of a terminal, or all its phases for the conductor 0."""
        for each in [conductor] if conductor else range(1, self.phases + 1):
            if opens:
                self.opened[terminal, each] = span
            else:
                self.opened.pop((terminal, each), None)

    def settle(self) -> None:
        """The work that OpenDSS puts off until it builds its admittance matrix."""

    def refusal(self, cause: str, *properties: str, hint: str | None = None) -> InputError:
        return InputError(self.place(*properties), f"{self} {cause}, which gridrisk cannot model", hint)

    def terminal(self, number: int) -> Terminal:
        if number not in self.terminals:
            raise InputError(self.span, f"{self} has no bus for its terminal {number}")
        return self.terminals[number]


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())
