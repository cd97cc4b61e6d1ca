"""Maps pandapower's loads, generators and shunts. `scaling` is multiplied in, which leaves `scale` to the script."""

from collections import defaultdict
from typing import Any

from ....engine.model.elements import reactive_ratio
from ..assembly import Assembly, map_each
from .tables import Net, Row
from .terminals import Terminals
from .transformers import step_row, steps_of

_CONSTANT_POWER = (0.0, 0.0, 0.0, 0.0)


class Injections:
    def __init__(self, grid: Assembly, net: Net, terminals: Terminals, with_angles: bool) -> None:
        self._grid, self._net, self._terminals, self._with_angles = grid, net, terminals, with_angles
        self._shunt_steps = steps_of(net["shunt_characteristic_table"])
        self._shares_balance = net.options.flag("distributed_slack", False)
        self._mixes: dict[str, dict[tuple[float, ...], Row]] = defaultdict(dict)  # the voltage models at each bus

    def add_all(self) -> None:
        for table, mapping in {
            "ext_grid": self._external_grid,
            "gen": self._generator,
            "sgen": self._static_generator,
            "asymmetric_sgen": self._asymmetric,
            "dcline": self._dc_line,
            "load": self._load,
            "asymmetric_load": self._asymmetric,
            "motor": self._motor,
            "storage": self._storage,
            "shunt": self._shunt,
            "ward": self._ward,
            "xward": self._extended_ward,
        }.items():
            map_each(self._net[table], mapping)
        for bus, mixes in self._mixes.items():
            if len(mixes) > 1:
                what = "each load keeps its own voltage model, where pandapower gives one average to the whole bus"
                self._grid.notices.add(next(iter(mixes.values())).span, "bus", what, bus)

    def _add(self, kind: str, row: Row, suffix: str = "", column: str = "bus", **values: Any) -> None:
        self._grid.add(
            kind, row.name + suffix, (self._terminals.name(row, column),), row.span, row.in_service, **values
        )

    def _add_power(self, kind: str, row: Row, power: complex) -> None:
        self._add(kind, row, p=power.real, q=power.imag)
        self._note_mix(row, _CONSTANT_POWER)

    def _note_mix(self, row: Row, mix: tuple[float, ...]) -> None:
        if row.in_service:
            self._mixes[self._terminals.name(row)][mix] = row

    def _source(self, row: Row) -> dict[str, Any]:
        """What an external grid and a generator have in common."""
        size = row.limit("max_p_mw")
        return {
            "v": row.number("vm_pu"),
            "qmin": row.limit("min_q_mvar"),
            "qmax": row.limit("max_q_mvar"),
            "size": size if size is not None and size >= 0 else None,
            "share": (row.optional("slack_weight", 0) or None) if self._shares_balance else None,
        }

    def _external_grid(self, row: Row) -> None:
        angle = row.number("va_degree", 0) * self._with_angles
        values = self._source(row)
        self._add("generator", row, slack=True, p=0.0, angle=angle or None, **values)
        if values["size"] is None and row.in_service:
            hint = "for adequacy or reliability, `set` a `size`"
            self._grid.notices.add(row.span, "external grid", "no `max_p_mw`, and so no capacity", row.name, hint=hint)

    def _generator(self, row: Row) -> None:
        p = row.number("p_mw") * row.number("scaling", 1)
        self._add("generator", row, slack=row.flag("slack", False) or None, p=p, **self._source(row))
        if row.flag("reactive_capability_curve", False):
            what = "the capability curve is left out, for `min_q_mvar` and `max_q_mvar`"
            self._grid.notices.add(row.span, "generator", what, row.name)

    def _static_generator(self, row: Row) -> None:
        self._add_power("generator", row, _scaled_power(row))

    def _storage(self, row: Row) -> None:
        self._add_power("load", row, _scaled_power(row))
        self._grid.notices.add(row.span, "storage unit", "modelled as a load at the present power", row.name)

    def _motor(self, row: Row) -> None:
        factor = row.positive("cos_phi")
        if factor > 1:
            raise row.error(f"`cos_phi` must be at most 1, not {factor:g}")
        share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100) * row.number("scaling", 1)
        p = row.number("pn_mech_mw") * share
        self._add_power("load", row, complex(p, abs(p) * reactive_ratio(factor)))

    def _asymmetric(self, row: Row) -> None:
        power = sum(_scaled_power(row, f"_{phase}") for phase in "abc")
        self._add_power("load" if row.table == "asymmetric_load" else "generator", row, power)
        what = "phases summed, as in pandapower's balanced load flow"
        self._grid.notices.add(row.span, "unbalanced element", what)

    def _load(self, row: Row) -> None:
        power, mix = _scaled_power(row), _CONSTANT_POWER
        if self._net.options.flag("voltage_depend_loads", True):
            # Before pandapower 3.1, P and Q had the same percentages.
            ip, iq, zp, zq = (
                row.number(f"const_{model}_{part}_percent", row.number(f"const_{model}_percent", 0)) / 100
                for model in "iz"
                for part in "pq"
            )
            mix = ip, iq, zp, zq
        if mix == _CONSTANT_POWER:
            self._add_power("load", row, power)
            return
        if max(ip + zp, iq + zq) > 1 + 1e-12:
            raise row.error("its shares of constant current and constant impedance are more than 100 %")
        shares = {"power": (1 - ip - zp, 1 - iq - zq), "current": (ip, iq), "impedance": (zp, zq)}
        parts = {
            model: complex(power.real * p, power.imag * q)
            for model, (p, q) in shares.items()
            if max(abs(p), abs(q)) > 1e-12
        }
        self._grid.add_load(row.name, self._terminals.name(row), row.span, row.in_service, parts)
        self._note_mix(row, mix)

    def _shunt(self, row: Row) -> None:
        by_table = row.flag("step_dependency_table", False)
        data, steps = (step_row(row, "step", self._shunt_steps), 1.0) if by_table else (row, row.number("step", 1))
        kv = self._terminals.kv(row)
        factor = steps * ((kv / row.positive("vn_kv")) ** 2 if row.has("vn_kv") else 1)
        self._add("shunt", row, p=data.number("p_mw") * factor or None, q=0.0 - data.number("q_mvar") * factor)

    def _ward(self, row: Row) -> None:
        self._add_power("load", row, complex(row.number("ps_mw"), row.number("qs_mvar")))
        if row.number("pz_mw") or row.number("qz_mvar"):
            self._add("shunt", row, "_Y", p=row.number("pz_mw") or None, q=0.0 - row.number("qz_mvar"))

    def _extended_ward(self, row: Row) -> None:
        """A ward, and a voltage source behind an impedance."""
        if self._shares_balance and row.optional("slack_weight", 0) and row.in_service:
            raise row.error("gridrisk cannot give an extended ward a share of the balance")
        self._ward(row)
        grid, inner, kv, on = self._grid, f"{row.name}_inner", self._terminals.kv(row), row.in_service
        z = complex(row.number("r_ohm"), row.number("x_ohm")) * grid.base / kv**2
        grid.add("bus", inner, (), row.span, on, kv=kv)
        grid.add_branch("line", f"{row.name}_Z", (self._terminals.name(row), inner), row.span, on, z)
        grid.add("generator", f"{row.name}_V", (inner,), row.span, on, p=0.0, v=row.number("vm_pu"), size=0.0)
        grid.notices.add(row.span, "extended ward", "given an inner bus for the voltage source", inner)

    def _dc_line(self, row: Row) -> None:
        sent = abs(row.number("p_mw"))
        delivered = sent * (1 - row.number("loss_percent") / 100) - row.number("loss_mw")
        powers = (0.0 - sent, delivered) if row.number("p_mw") > 0 else (delivered, 0.0 - sent)
        for end, p in zip(("from", "to"), powers, strict=True):
            limits = {"qmin": row.limit(f"min_q_{end}_mvar"), "qmax": row.limit(f"max_q_{end}_mvar")}
            self._add("generator", row, f"_{end}", f"{end}_bus", p=p, v=row.number(f"vm_{end}_pu"), **limits, size=0.0)
        what = "modelled as a pair of generators"
        self._grid.notices.add(row.span, "DC line", what, f"{row.name}_from", f"{row.name}_to")


def _scaled_power(row: Row, phase: str = "") -> complex:
    return complex(row.number(f"p{phase}_mw"), row.number(f"q{phase}_mvar")) * row.number("scaling", 1)
