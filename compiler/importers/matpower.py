"""Maps a MATPOWER case to the model. `docs/formats.md` states the rules for users."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...dsl.diagnostics import InputError
from ...dsl.source import Source, Span
from ..draft import Entry
from ..files import Files
from .imported import Imported
from .mat_case import read_mat_case
from .matlab import CaseFile, read_case_file
from .matpower_columns import BRANCH, BUS, BUS_TYPES, DC_LINE, GENERATOR
from .notices import Notices

Row = dict[str, float]

_READ = {"version", "baseMVA", "bus", "gen", "branch", "dcline", "bus_name"}
_NOT_FOR_A_LOAD_FLOW = {"gencost", "dclinecost", "areas", "gentype", "genfuel", "gen_name", "branch_name"}
_PANDAPOWER_ADDITIONS = {
    *("branch_g", "branch_r_asym", "branch_x_asym", "branch_g_asym", "branch_b_asym"),
    *("bus_dc", "branch_dc", "svc", "tcsc", "ssc", "vsc"),
}
_NO_LIMIT = {
    **dict.fromkeys(("QMAX", "PMAX", "VMAX", "RATE_A", "QMAXF", "QMAXT"), math.inf),
    **dict.fromkeys(("QMIN", "VMIN", "QMINF", "QMINT"), -math.inf),
}
_UNUSED = {"RATE_B", "RATE_C", "MBASE", "PMIN"}


def import_matpower(source: Source, files: Files) -> Imported:
    return _Mapping(read_case_file(source), source).run()


def import_mat_file(source: Source, files: Files) -> Imported:
    return _Mapping(read_mat_case(source), source).run()


def _given(**values: Any) -> dict[str, Any]:
    """Only what the file gives: None and an infinite limit say nothing."""
    return {name: value for name, value in values.items() if value is not None and value not in (math.inf, -math.inf)}


def _label(number: float) -> str:
    return f"{number:.15g}"


class _Mapping:
    def __init__(self, case: CaseFile, source: Source) -> None:
        self._case, self._source = case, source
        self._entries: list[Entry] = []
        self._notices = Notices()
        self._buses: dict[float, Row] = {}
        self._set_points: dict[float, float] = {}

    def run(self) -> Imported:
        fields = self._case.fields
        if "bus" not in fields:
            raise InputError(
                self._source.line(1), f"this is not a MATPOWER case: it gives no `{self._case.result}.bus`"
            )
        if "version" in fields and str(np.squeeze(fields["version"].value)) not in ("2", "2.0"):
            raise InputError(fields["version"].span, "gridrisk reads version 2 of the MATPOWER case format only")
        for name, field in fields.items():
            if name.endswith("3p") or name == "buslink":
                if np.size(field.value):
                    raise InputError(field.span, "this case has a three-phase part, which gridrisk cannot model")
            elif name in _PANDAPOWER_ADDITIONS:
                if isinstance(field.value, np.ndarray) and field.value.any():
                    hint = "save the network with pandapower's `to_json`, and use that file"
                    raise InputError(field.span, f"`{name}` is not MATPOWER's, and would change the load flow", hint)
            elif name not in _READ | _NOT_FOR_A_LOAD_FLOW:
                self._notices.add(field.span, "field", "left out, as no load flow uses it", name)
        base = self._matrix("baseMVA")
        if base.size != 1 or not 1e-9 <= base.item() <= 1e9:
            raise InputError(fields["baseMVA"].span, "`baseMVA` must be one number, above 0")
        self._map_buses()
        self._map_branches()
        self._map_generators()
        if "dcline" in fields:
            self._map_dc_lines()
        return Imported(base.item(), fields["baseMVA"].span, self._entries, self._notices.warnings())

    def _matrix(self, name: str) -> Any:
        field = self._case.fields.get(name)
        if field is None or not isinstance(field.value, np.ndarray):
            span = field.span if field else self._source.line(1)
            raise InputError(span, f"this case gives no numbers for `{self._case.result}.{name}`")
        return field.value

    def _rows(self, name: str, columns: dict[str, int], count: int) -> Iterator[tuple[int, Row, Span]]:
        """The rows of a matrix, numbered from 1, with their first `count` columns by name."""
        matrix, spans = self._matrix(name), self._case.fields[name].row_spans
        if len(matrix) and matrix.shape[1] < count:
            raise InputError(spans[0], f"a row of `{name}` needs {count} columns, and this has {matrix.shape[1]}")
        names = list(columns)[:count]
        for column, heading in enumerate(names if len(matrix) else ()):
            bad = ~np.isfinite(matrix[:, column]) & (matrix[:, column] != _NO_LIMIT.get(heading, 0))
            if bad.any() and heading not in _UNUSED:
                raise InputError(spans[np.argmax(bad)], f"{heading} (column {column + 1}) is not a finite number")
        for number, (values, span) in enumerate(zip(matrix[:, :count].tolist(), spans, strict=True), 1):
            yield number, dict(zip(names, values, strict=True)), span

    def _add(self, kind: str, name: str, buses: tuple[float, ...], span: Span, **values: Any) -> None:
        for bus in buses:
            self._bus(bus, span)
        self._entries.append(Entry(kind, name, tuple(map(_label, buses)), _given(**values), span))

    def _bus(self, number: float, span: Span) -> Row:
        if number not in self._buses:
            raise InputError(span, f"there is no bus {_label(number)} in `{self._case.result}.bus`")
        return self._buses[number]

    def _map_buses(self) -> None:
        names = self._case.fields.get("bus_name")
        labels = [cell for row in names.value for cell in row] if names and isinstance(names.value, list) else []
        if names and len(labels) != len(self._matrix("bus")):
            self._notices.add(names.span, "field", "left out, as it has not one name for each bus")
            labels = []
        for number, row, span in self._rows("bus", BUS, 13):
            bus, name = row["BUS_I"], _label(row["BUS_I"])
            if bus < 0 or not bus.is_integer() or bus in self._buses:
                fault = "is listed twice" if bus in self._buses else "is not a whole number"
                raise InputError(span, f"bus {name} {fault}")
            if row["BUS_TYPE"] not in BUS_TYPES.values():
                raise InputError(span, f"the bus type is {row['BUS_TYPE']:g}, and must be 1, 2, 3 or 4")
            self._buses[bus] = row
            self._add(
                "bus",
                name,
                (),
                span,
                in_service=False if row["BUS_TYPE"] == BUS_TYPES["NONE"] else None,
                kv=row["BASE_KV"] or None,
                vmin=row["VMIN"] or None,
                vmax=row["VMAX"] or None,
                area=_label(row["BUS_AREA"]),
                zone=_label(row["ZONE"]),
                label=(labels[number - 1].strip() or None) if labels else None,
                v_start=row["VM"] if row["VM"] > 0 else None,
                angle_start=row["VA"],
            )
            if row["PD"] or row["QD"]:
                self._add("load", f"D{name}", (bus,), span, p=row["PD"], q=row["QD"])
            if row["GS"] or row["BS"]:
                self._add("shunt", f"C{name}", (bus,), span, p=row["GS"] or None, q=row["BS"])

    def _map_branches(self) -> None:
        for number, row, span in self._rows("branch", BRANCH, 11):
            if row["BR_STATUS"] not in (0, 1):
                raise InputError(span, f"the branch's status is {row['BR_STATUS']:g}, and must be 0 or 1")
            self._add(
                "transformer" if row["TAP"] or row["SHIFT"] else "line",
                f"L{number}",
                (row["F_BUS"], row["T_BUS"]),
                span,
                in_service=None if row["BR_STATUS"] else False,
                r=row["BR_R"] or None,
                x=row["BR_X"],
                b=row["BR_B"] or None,
                tap=row["TAP"] or None,
                shift=row["SHIFT"] or None,
                rating=row["RATE_A"] or None,
            )

    def _map_generators(self) -> None:
        rows = list(self._rows("gen", GENERATOR, 10))
        running = [(row, span) for _, row, span in rows if row["GEN_STATUS"] > 0]
        for row, span in running:
            if self._bus(row["GEN_BUS"], span)["BUS_TYPE"] in (BUS_TYPES["PV"], BUS_TYPES["REF"]):
                if self._set_points.get(row["GEN_BUS"], row["VG"]) != row["VG"]:
                    self._notices.add(span, "generator", "its set point replaces that of an earlier one on its bus")
                self._set_points[row["GEN_BUS"]] = row["VG"]
        references = [bus for bus in self._set_points if self._buses[bus]["BUS_TYPE"] == BUS_TYPES["REF"]]
        if not references and self._set_points:
            references = [next(bus for bus in self._buses if bus in self._set_points)]
            what = f"no reference bus has a generator in service, so bus {_label(references[0])} is the reference"
            self._notices.add(self._case.fields["bus"].span, "case", what)
        for number, row, span in rows:
            bus = self._bus(row["GEN_BUS"], span)
            holds = bus["BUS_TYPE"] in (BUS_TYPES["PV"], BUS_TYPES["REF"])
            is_slack = row["GEN_BUS"] in references and row["GEN_STATUS"] > 0
            voltage = self._set_points.get(row["GEN_BUS"], row["VG"] if 0 < row["VG"] <= 2 else 1.0)
            if row["PMAX"] < 0:
                self._notices.add(span, "generator", "Pmax is negative, so it has no `size`")
            self._add(
                "generator",
                f"G{number}",
                (row["GEN_BUS"],),
                span,
                in_service=None if row["GEN_STATUS"] > 0 else False,
                slack=is_slack or None,
                p=row["PG"],
                q=None if holds else row["QG"],
                v=voltage if holds else None,
                angle=(bus["VA"] or None) if is_slack else None,
                qmin=row["QMIN"],
                qmax=row["QMAX"],
                size=row["PMAX"] if row["PMAX"] >= 0 else None,
            )

    def _map_dc_lines(self) -> None:
        for number, row, span in self._rows("dcline", DC_LINE, 17):
            self._notices.add(span, "DC line", "modelled as a pair of generators, such as DC1_from and DC1_to")
            delivered = row["PF"] - row["LOSS0"] - row["LOSS1"] * row["PF"]
            if row["PT"] and abs(row["PT"] - delivered) > 1e-3:
                self._notices.add(
                    span, "DC line", "it delivers PF less the losses of LOSS0 and LOSS1, not the stored PT"
                )
            for side, end, p in (("F", "from", -row["PF"]), ("T", "to", delivered)):
                bus = row[f"{side}_BUS"]
                is_on = row["BR_STATUS"] > 0
                self._add(
                    "generator",
                    f"DC{number}_{end}",
                    (bus,),
                    span,
                    in_service=None if is_on else False,
                    p=p + 0.0,
                    v=self._set_points.setdefault(bus, row[f"V{side}"]) if is_on else row[f"V{side}"] or 1.0,
                    qmin=row[f"QMIN{side}"],
                    qmax=row[f"QMAX{side}"],
                    size=0.0,  # a converter is no source, and cannot become the slack of an island
                )
