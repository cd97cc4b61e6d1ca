"""Where a branch's ends are connected, once its switches are counted.

A branch that is open at one end is still charged from the other. As in pandapower, that end gets a bus of its own.
"""

from ..assembly import Assembly
from .tables import Net, Row

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_BUS_COLUMNS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}


class Terminals:
    def __init__(self, grid: Assembly, net: Net) -> None:
        self._grid = grid
        self._buses = {row.index: row for row in net["bus"]}
        self._open: set[tuple[str, int, int]] = set()  # table, branch and bus
        self._keeps_charged = not net.options.flag("neglect_open_switch_branches", False)
        branches = {(table, row.index): row for table in _BUS_COLUMNS for row in net[table]}
        for switch in net["switch"]:
            table = _SWITCHED_TABLES.get(switch.choice("et", ("b", *_SWITCHED_TABLES)))
            if table and not switch.flag("closed"):
                index, bus = switch.reference("element"), switch.reference("bus")
                branch = branches.get((table, index))
                if branch is None or bus not in map(branch.reference, _BUS_COLUMNS[table]):
                    raise switch.error(f"there is no {table} {index} at its bus, {bus}")
                self._open.add((table, index, bus))

    def bus(self, row: Row, column: str = "bus") -> Row:
        index = row.reference(column)
        if index not in self._buses:
            raise row.error(f"there is no bus {index}")
        return self._buses[index]

    def name(self, row: Row, column: str = "bus") -> str:
        return str(self.bus(row, column).index)

    def kv(self, row: Row, column: str = "bus") -> float:
        return self.bus(row, column).positive("vn_kv")

    def connect(self, row: Row, *columns: str) -> tuple[list[str], bool]:
        """The buses of these ends of a branch, and whether it is in service."""
        buses = [self.bus(row, column) for column in columns]
        names = [str(bus.index) for bus in buses]
        switched = [(row.table, row.index, bus.index) in self._open for bus in buses]
        if not row.in_service or (any(switched) and not self._keeps_charged):
            return names, False
        # pandapower also keeps a line charged that ends at a bus which is out of service.
        is_open = [
            off or (row.table == "line" and not bus.in_service) for off, bus in zip(switched, buses, strict=True)
        ]
        if is_open == [True, True]:
            return names, False
        for k, column in enumerate(columns):
            if is_open[k]:
                names[k] = f"{row.name}_{column.removesuffix('_bus')}_open"
                self._grid.add("bus", names[k], (), row.span, kv=buses[k].positive("vn_kv"))
                what = "given a bus, so that the branch stays charged"
                self._grid.notices.add(row.span, "open branch end", what, names[k])
        return names, True
