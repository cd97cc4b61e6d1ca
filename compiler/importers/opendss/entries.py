"""Collects the entries that a circuit maps to: their names, their buses and the letters of their conductors."""

from collections.abc import Iterable, Sequence
from typing import Any

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from ....engine.model.amount import Amount
from ....engine.model.grid import FEEDER_KINDS
from ....engine.model.phases import GROUND, NEUTRAL, PHASES
from ...draft import Entry
from .circuit import Circuit, DssObject, Element
from .values import Terminal
from .voltage_bases import Link

_LINK_OHMS = 1e-7  # of a switch that stands for the closed conductors of a terminal


def rounded(number: float) -> float:
    """Without the noise that changes of unit leave."""
    return float(f"{number:.13g}") + 0.0


def triangle(matrix: Any, unit: str) -> Amount | None:
    """A symmetric matrix as briefly as it can be written, or None if it is zero."""
    rows = [[rounded(number) for number in row[: index + 1]] for index, row in enumerate(matrix.tolist())]
    if all(row[-1] == rows[0][0] and not any(row[:-1]) for row in rows):
        return Amount(rows[0][0], unit) if rows[0][0] else None
    return Amount(tuple(map(tuple, rows)), unit)


class Entries:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.notices = circuit, circuit.notices
        self.entries: list[Entry] = []
        self.buses: dict[str, Span] = {}
        self.links: list[Link] = []
        self.codes: dict[DssObject, dict[object, str]] = {}  # the line codes made so far
        self._neutrals: dict[str, int] = {}
        self._names: set[tuple[str, str]] = set()

    def add(self, kind: str, owner: DssObject, buses: Sequence[str], suffix: str = "", **values: Any) -> Entry:
        """Add an entry that stands for `owner`, or with a suffix for a part of it. None gives no value."""
        family, name = FEEDER_KINDS[kind].family, owner.name + suffix
        while (family, name.lower()) in self._names:
            name = f"{owner.KIND}_{name}"
        if name != owner.name + suffix:
            self.notices.add(owner.span, "element", "renamed, as one of another class has its name", f"`{name}`")
        self._names.add((family, name.lower()))
        if isinstance(owner, Element) and not owner.is_enabled:
            values["in_service"] = False
        given = {key: rounded(v) if isinstance(v, float) else v for key, v in values.items() if v is not None}
        self.entries.append(Entry(kind, name, tuple(buses), given, owner.span, any_case=True))
        return self.entries[-1]

    def bus(self, terminal: Terminal) -> str:
        name = self.circuit.spellings.setdefault(terminal.bus.lower(), terminal.bus)
        self.buses.setdefault(name, terminal.span)
        return name

    def new_bus(self, name: str, span: Span) -> str:
        while name.lower() in self.circuit.spellings:
            name += "_"
        return self.bus(Terminal(name, (), span))

    def letters(self, terminal: Terminal, nodes: Iterable[int]) -> str:
        """Nodes 0 to 3 are the ground and the phases, and one more is the neutral."""
        letters = ""
        for node in nodes:
            if node > len(PHASES) and self._neutrals.setdefault(terminal.bus.lower(), node) != node:
                other = self._neutrals[terminal.bus.lower()]
                message = f"bus {terminal.bus} has the nodes {other} and {node}, and gridrisk has room for one neutral"
                raise InputError(
                    terminal.span, message, "eliminate grounded conductors with `Reduce=yes` or `Kron=yes`"
                )
            letters += (GROUND + PHASES + NEUTRAL)[min(node, len(PHASES) + 1)]
        return letters

    def join(self, one: str, other: str, is_closed: bool) -> None:
        self.links.append(Link((one, other), (1.0, 1.0), (1.0, 1.0), is_closed))

    def behind_open_conductors(self, element: Element, number: int, letters: str) -> str:
        """The bus at which a branch ends. If that terminal is open, it is a new one, with a switch to the real one."""
        terminal = element.terminal(number)
        bus = self.bus(terminal)
        opened = {conductor: span for (at, conductor), span in element.opened.items() if at == number}
        if not opened:
            return bus
        for conductor, span in opened.items():
            if conductor > len(letters) or letters[conductor - 1] == GROUND:
                raise InputError(span, f"conductor {conductor} of {element} is not one that gridrisk can open")
        span, suffix = next(iter(opened.values())), f"_open{number}"
        end = self.new_bus(element.name + suffix, span)
        closed = "".join(letter for index, letter in enumerate(letters, 1) if index not in opened).replace(GROUND, "")
        phases, ohms = closed or letters.replace(GROUND, ""), Amount(_LINK_OHMS, "ohm")
        self.add(
            "switch", element, (end, bus), suffix, phases=unless_abc(phases), r=ohms, closed=None if closed else False
        )
        self.join(end, bus, element.is_enabled and bool(closed))
        self.notices.add(span, "open terminal", "it ends at a new bus, behind a switch of the same name", f"`{end}`")
        return end


def unless_abc(phases: str) -> str | None:
    return None if phases == PHASES else phases


def is_open(element: Element, number: int) -> bool:
    """Whether all the phases of a terminal are open."""
    return all((number, conductor) in element.opened for conductor in range(1, element.phases + 1))
