"""One network, written in different ways."""

import math
from dataclasses import dataclass, field
from random import Random

import numpy as np

from .networks import Amount, Normal, of_kind

_IMPEDANCES, _ADMITTANCES = ("r", "x"), ("b", "g_from", "b_from", "g_to", "b_to")
_POWERS = {"p": "W", "size": "W", "q": "var", "qmin": "var", "qmax": "var", "rating": "VA"}
_OTHER_UNITS = {
    "kv": {"kV": 1, "V": 1000},
    "shift": {"deg": 1, "rad": math.pi / 180},
    "angle": {"\u00b0": 1, "rad": math.pi / 180},
    "repair_time": {"min": 60, "days": 1 / 24, "yr": 1 / 8760},
    "failure_rate": {"/ yr": 1, "/ h": 1 / 8760},
    "tap": {"pu": 1, "%": 100},
    "FOR": {"%": 100},
}


@dataclass
class Style:
    names: dict = field(default_factory=dict)
    base: float = 100
    order: Random | None = None  # of the statements, and of the attributes in each
    units: Random | None = None

    def name(self, name):
        return self.names.get(name, name)

    def written(self, name):
        return '"' + self.names[name].replace('"', '""') + '"' if name in self.names else name

    def shuffled(self, items):
        return self.order.sample(items, len(items)) if self.order else items


AWKWARD = [
    "1",
    "2",
    "3",
    "a",
    "L1",
    "G2",
    "to",
    "bus",
    "system",
    "p",
    "MW",
    "none",
    "a b",
    'an "old" one',
    "#",
    "1-2",
    "ñ",
]


def awkward_names(network, random):
    """Each kind has its own names, so one may well stand for a bus, a branch and a load."""
    names = {}
    for kinds in (["bus"], ["line", "transformer"], ["generator", "source"], ["load"], ["shunt", "capacitor"]):
        elements = of_kind(network, *kinds)
        names |= zip((each.name for each in elements), random.sample(AWKWARD, len(elements)), strict=True)
    return names


def script(network, style=None):
    style = style or Style()
    kv = {bus.name: bus.values["kv"] for bus in of_kind(network, "bus")}
    is_feeder = bool(of_kind(network, "source"))
    lines = [] if is_feeder else [f"base {style.base} MVA"]
    for element in network:
        words = [element.kind, style.written(element.name)]
        for preposition, bus in zip(("from", "to") if element.buses[1:] else ("at",), element.buses, strict=False):
            words += [preposition, style.written(bus)]
        levels = [kv[bus] for bus in element.buses or [element.name]]
        settings = [
            _setting(name, value, {"": 1} if is_feeder else _units(name, levels, style), style)
            for name, value in element.values.items()
        ]
        lines.append(f"{' '.join(words)} {{ {', '.join(style.shuffled(settings))} }}")
    return "feeder\n" * is_feeder + "\n".join(style.shuffled(lines)) + "\n"


def _units(name, kv, style):
    """What one of the usual unit is in each way to write it."""
    ohms = kv[-1] ** 2 / 100
    if name in _IMPEDANCES:
        return {"": style.base / 100, "ohm": ohms, "ohm/km * 8 km": ohms / 8}
    if name in _ADMITTANCES:
        return {"": 100 / style.base, "S": 1 / ohms, "uS": 1e6 / ohms}
    if name in ("v", "vmin"):
        return {"": 1, "%": 100, "kV": kv[0], "V": 1000 * kv[0]}
    if unit := _POWERS.get(name):
        amperes = {"A": 1000 / (math.sqrt(3) * kv[0])} if name == "rating" else {}
        return {"": 1, "pu": 1 / style.base, unit: 1e6, f"k{unit}": 1e3, f"M{unit}": 1, f"G{unit}": 1e-3} | amperes
    return {"": 1} | _OTHER_UNITS.get(name, {})


def _setting(name, value, units, style):
    value, units = (value.value, value.units) if isinstance(value, Amount) else (value, units)

    def amount(number):
        unit = style.units.choice(list(units)) if style.units else next(iter(units))
        return f"{np.multiply(number, units[unit]).tolist()} {unit}".strip()

    if isinstance(value, Normal):
        relative = style.units and style.units.random() < 0.5
        sd = f"{100 * value.sd / abs(value.mean)!r} %" if relative else amount(value.sd)
        return f"{name} ~ normal({amount(value.mean)}, {sd})"
    return f"{name} = {str(value).lower() if isinstance(value, bool | str) else amount(value)}"


def matpower_case(network):
    """Of a plain network."""

    def total(kind, bus, name):
        here = [each.values for each in of_kind(network, kind) if each.buses == (bus.name,)]
        return sum(values[name] for values in here if values.get("in_service", True))

    def row(element, **defaults):
        return [*map(int, element.buses), *(element.values.get(*pair) for pair in defaults.items())]

    generators, buses = of_kind(network, "generator"), []
    for bus in of_kind(network, "bus"):
        holders = [each.values for each in generators if each.buses == (bus.name,) and "v" in each.values]
        kind = 1 if not holders else 3 if holders[0].get("slack") else 2
        powers = [total(family, bus, name) for family in ("load", "shunt") for name in "pq"]
        angle = holders[0].get("angle", 0) if holders else 0
        buses.append([int(bus.name), kind, *powers, 1, 1, angle, bus.values["kv"], 1, 0, bus.values.get("vmin", 0)])
    matrices = {
        "bus": buses,
        "gen": [
            row(each, p=0, q=0, qmax=math.inf, qmin=-math.inf, v=1, base=100, in_service=1, size=0, pmin=0)
            for each in generators
        ],
        "branch": [
            row(each, r=0, x=0, b=0, rating=0, second=0, third=0, tap=0, shift=0, in_service=1)
            for each in of_kind(network, "line", "transformer")
        ],
    }
    text = "function mpc = drawn\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in matrices.items():
        lines = (" ".join(str(number + 0).replace("inf", "Inf") for number in numbers) for numbers in rows)
        text += f"mpc.{name} = [\n" + ";\n".join(lines) + "\n];\n"
    return text
