"""Units. Every value is held in its dimension's usual unit: MW, kV, pu, deg, h, ohm, S, nF, A, km, Hz, m/s or yr.

MW, Mvar and MVA share a dimension, so that ratios and squares of them combine, but a plain power keeps its kind.
"""

import math
from dataclasses import dataclass
from functools import cache

from ..dsl.diagnostics import InputError, suggestion
from ..dsl.tree import Word
from ..engine.model.common_cause import HOURS_IN_YEAR

_POWER_KINDS = ("MW", "Mvar", "MVA")


@dataclass(frozen=True)
class Unit:
    powers: tuple[tuple[str, float], ...] = ()  # dimension and exponent; the dimension of all three powers is "MW"
    kind: str = "MW"

    def __str__(self) -> str:
        def product(sign: int) -> str:
            factors = [(self.kind if name == "MW" else name, sign * n) for name, n in self.powers if sign * n > 0]
            return " ".join(name if n == 1 else f"{name}^{n:g}" for name, n in factors)

        above, below = product(1).replace(f"{self.kind} h", f"{self.kind}h"), product(-1)
        return f"{above or 1}/{f'({below})' if ' ' in below else below}" if below else above

    def times(self, other: "Unit", exponent: float = 1) -> "Unit":
        """This unit times the other to a power. A per-unit value scales anything else without changing its unit."""
        total = dict(self.powers)
        for name, n in other.powers:
            total[name] = total.get(name, 0) + n * exponent
        per_unit = total.pop("pu", 0)
        total = {name: n for name, n in total.items() if abs(n) > 1e-9} or ({"pu": 1} if per_unit > 0 else {})
        kinds = {unit.kind for unit in (self, other) if "MW" in dict(unit.powers)}
        kind = "MW" if "MW" not in total else kinds.pop() if len(kinds) == 1 else "MVA"
        return Unit(tuple(sorted(total.items())), kind)

    @property
    def is_power(self) -> bool:
        return dict(self.powers).get("MW") == 1

    @property
    def is_ratio(self) -> bool:
        return self in (PLAIN, PER_UNIT)


PLAIN = Unit()
PER_UNIT = Unit((("pu", 1),))


@cache
def usual(name: str) -> Unit:
    """The unit that an attribute or a quantity declares."""
    if name in _POWER_KINDS:
        return Unit((("MW", 1),), name)
    if name == "MWh":
        return usual("MW").times(usual("h"))
    if "/" in name and name != "m/s":
        above, below = name.rsplit("/", 1)
        return usual(above).times(usual(below), -1)
    return PLAIN if name in ("", "1") else Unit(((name, 1),))


_WRITTEN: dict[str, dict[str, float]] = {
    "MW": {"W": 1e-6, "kW": 1e-3, "MW": 1, "GW": 1e3},
    "Mvar": {"var": 1e-6, "kvar": 1e-3, "Mvar": 1, "Gvar": 1e3},
    "MVA": {"VA": 1e-6, "kVA": 1e-3, "MVA": 1, "GVA": 1e3},
    "MWh": {"kWh": 1e-3, "MWh": 1, "GWh": 1e3},
    "kV": {"V": 1e-3, "kV": 1},
    "A": {"A": 1, "kA": 1e3},
    "ohm": {"ohm": 1, "ohms": 1, "\u03a9": 1},
    "S": {"S": 1, "mS": 1e-3, "uS": 1e-6, "\u00b5S": 1e-6},
    "pu": {"pu": 1},
    "deg": {"deg": 1, "\u00b0": 1, "rad": 180 / math.pi},
    "h": {"min": 1 / 60, "h": 1, "hour": 1, "hours": 1, "d": 24, "day": 24, "days": 24},
    "yr": {"yr": 1, "year": 1, "years": 1},
    "km": {"m": 1e-3, "km": 1, "ft": 0.0003048, "kft": 0.3048, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344},
    "nF": {"pF": 1e-3, "nF": 1, "uF": 1e3, "\u00b5F": 1e3},
    "Hz": {"Hz": 1},
    "m/s": {"m/s": 1},
}
UNIT_NAMES = {name: list(spellings) for name, spellings in _WRITTEN.items()}
_BY_NAME = {
    spelling.casefold(): (usual(name), float(factor))
    for name, spellings in _WRITTEN.items()
    for spelling, factor in spellings.items()
}


def is_unit(name: str) -> bool:
    return name.casefold() in _BY_NAME


def written_unit(word: Word) -> tuple[Unit, float]:
    """The usual unit that a written one belongs to, and the factor into it."""
    if not is_unit(word.text):
        known = [spelling for spellings in _WRITTEN.values() for spelling in spellings]
        hint = suggestion(word.text, known) or "to multiply, write `*`"
        raise InputError(word.span, f"`{word.text}` is not a unit", hint)
    return _BY_NAME[word.text.casefold()]


@dataclass(frozen=True)
class Period:
    """One period of a study's profile. For a group of hours, `hour` is its reference. Both count from 0."""

    index: int
    count: int
    hour: int
    hours: int
    is_trial: bool = False  # stands in for any period, while a statement is checked


TRIAL_PERIOD = Period(0, 1, 0, 1, is_trial=True)


class PeriodNeeded(InputError):
    """A value differs from period to period. That is an error, unless whoever asked can wait for a study."""


@dataclass(frozen=True)
class Bases:
    """What the values of one element can be relative to."""

    mva: float
    kv: float | None
    period: Period | None = None


def fixed_factor(given: Unit, wanted: Unit) -> float | None:
    """The factor from one unit to another, where it needs no base."""
    if given == wanted or (given.is_ratio and wanted.is_ratio):
        return 1.0
    years = dict(given.powers).get("yr", 0) - dict(wanted.powers).get("yr", 0)
    in_those_years = given.times(usual("h/yr"), years)
    if years and in_those_years == wanted:
        return float(HOURS_IN_YEAR**years)
    return 1 / 3.6 if (str(given), str(wanted)) == ("km/h", "m/s") else None


def physical_unit(attribute: str, wanted: Unit) -> str | None:
    """The other unit in which an attribute or quantity may be written, by way of its element's bases."""
    if wanted == PER_UNIT:
        units = dict.fromkeys(("r", "x"), "ohm") | dict.fromkeys(("b", "g_from", "b_from", "g_to", "b_to"), "S")
        return units.get(attribute, "kV" if attribute.startswith("v") else None)
    return "pu" if wanted.is_power else None


def base_factor(given: Unit, bases: Bases) -> float | None:
    """The factor for a conversion that `needs_bases`; None if the element has no `kv`."""
    if given == PER_UNIT:
        return bases.mva
    if bases.kv is None:
        return None
    impedance = bases.kv**2 / bases.mva
    return {"ohm": 1 / impedance, "S": impedance, "kV": 1 / bases.kv, "A": math.sqrt(3) * bases.kv / 1000}[str(given)]


def needs_bases(given: Unit, wanted: Unit, attribute: str) -> bool:
    return str(given) == physical_unit(attribute, wanted) or (attribute == "rating" and str(given) == "A")
