"""Checks that the switches of RAW's substations leave the buses as the rest of the file has them."""

from collections.abc import Iterator

from ....dsl.diagnostics import InputError
from ..merging import Groups
from .lines import Line, unquoted
from .reader import RawCase, Substation

_Equipment = tuple[str, frozenset[str], str]  # the type of its terminals, its buses and its identifier

_HINT = "save the case from PSS/E in bus-branch form, such as revision 33"
_STATUS_FIELDS = {
    "load": ("L", "STATUS"),
    "fixed shunt": ("F", "STATUS"),
    "generator": ("M", "STAT"),
    "branch": ("B", "ST"),
    "switching device": ("B", "STAT"),
    "transformer": ("2", "STAT"),
    "switched shunt": ("S", "STAT"),
    "induction machine": ("I", "STAT"),
}


def check_substations(case: RawCase) -> None:
    idle = set(_idle_equipment(case)) if case.substations else set()
    for substation in case.substations:
        _check(substation, idle)
        if substation.nodes:
            what = "nodes and switches left out, as they split no bus"
            case.notices.add(substation.nodes[0].span, "substation", what)


def _idle_equipment(case: RawCase) -> Iterator[_Equipment]:
    for section, (kind, status) in _STATUS_FIELDS.items():
        for record in case.records[section]:
            if record[status] == 0:
                values = record.values
                buses = frozenset(str(abs(values[end])) for end in "IJK" if values.get(end))
                yield "3" if values.get("K") else kind, buses, values.get("CKT") or values.get("ID", "1")


def _check(substation: Substation, idle: set[_Equipment]) -> None:
    bus_of = {node["NI"]: node["I"] for node in substation.nodes}
    dead = {node["NI"] for node in substation.nodes if not node["STATUS"]}
    joined: Groups[int] = Groups()
    for switch in substation.switches:
        ends = switch["NI"], switch["NJ"]
        if switch["STATUS"] and dead.isdisjoint(ends):
            if bus_of.get(ends[0]) != bus_of.get(ends[1]):
                raise InputError(switch.span, "this closed switch joins nodes of different buses", _HINT)
            joined.join(*ends)
    parts: dict[int, int] = {}
    for terminal in substation.terminals:
        if _equipment(terminal) not in idle:
            bus, node = terminal.number(0, "I", int), terminal.number(1, "NI", int)
            if node in dead or parts.setdefault(bus, joined.of(node)) != joined.of(node):
                raise InputError(terminal.span, f"open switches part this terminal from the rest of bus {bus}", _HINT)


def _equipment(terminal: Line) -> _Equipment:
    fields = [unquoted(written) for written in terminal.fields]
    if len(fields) < 3:
        raise InputError(terminal.span, "a terminal must give its bus, its node and its type")
    bus, _, kind, *rest = fields
    return kind.upper(), frozenset({bus, *rest[:-1]} - {"", "0"}), rest[-1] if rest else "1"
