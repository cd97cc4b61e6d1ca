"""The model while a script builds it: elements by name, with the place where each attribute was given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from ..dsl.diagnostics import InputError
from ..dsl.limits import ELEMENTS
from ..dsl.source import Span
from ..dsl.tokens import written_name
from ..engine.magnitudes import LARGEST, SMALLEST
from ..engine.model.attributes import REQUIRED, Attribute, attributes_of
from ..engine.model.common_cause import HOURS_IN_YEAR, CommonCause
from ..engine.model.elements import Element, reactive_ratio
from ..engine.model.grid import FAMILIES, FEEDER_KINDS, Correlation, Feeder
from ..engine.periods.scaling import scaled
from ..engine.uncertainty.distributions import Distribution
from .units import Bases, Period

FAMILY_OF = {"line": "branch", "transformer": "branch"} | {family: family for family in FAMILIES}
FAMILY_OF |= {kind: record.family for kind, record in FEEDER_KINDS.items()}
TERMINALS = {"bus": (), "branch": ("from_bus", "to_bus")} | dict.fromkeys(("shunt", "generator", "load"), ("bus",))
TERMINALS["linecode"] = ()
_A_SORT_OF = {"switch": "line", "regulator": "transformer"}
DEFAULT_BASE = 100.0
_FAMILIES = ("bus", "linecode", *(family for family in FAMILIES if family != "bus"))


@cache
def _attributes(family: str, on_feeder: bool) -> dict[str, Attribute]:
    records = [each for each in (FEEDER_KINDS if on_feeder else FAMILIES).values() if each.family == family]
    return {name: attribute for record in records for name, attribute in attributes_of(record).items()}


@dataclass(frozen=True)
class Relative:
    """A value that is known only at a study: one in ohms, kV or the like, or one that uses a profile."""

    resolve: Callable[[Bases], Any]
    is_random: bool
    by_period: bool = False


@dataclass(slots=True)
class Entry:
    """One element. A change makes a new entry, so that copies of a draft can share the rest."""

    kind: str  # the family, but `line` or `transformer` for a branch
    name: str
    buses: tuple[str, ...]
    values: dict[str, Any]
    span: Span
    places: dict[str, Span] = field(default_factory=dict)  # of attributes and terminals, where they differ from `span`
    is_faulty: bool = False  # an error in it has been reported
    element: Element | None = None  # the validated form, kept if it depends on nothing else
    any_case: bool = False  # it is from a format whose names ignore letter case

    @property
    def family(self) -> str:
        return FAMILY_OF[self.kind]

    def __str__(self) -> str:
        return f"{self.kind} {written_name(self.name)}"


def is_of_kind(entry: Entry, kind: str) -> bool:
    """Whether a selector of this kind can name the element."""
    return kind in (entry.kind, entry.family, _A_SORT_OF.get(entry.kind))


@dataclass
class Draft:
    entries: dict[str, dict[str, Entry]] = field(default_factory=lambda: {family: {} for family in _FAMILIES})
    correlations: list[tuple[Correlation, Span]] = field(default_factory=list)
    common_causes: dict[str, CommonCause] = field(default_factory=dict)
    base: float = DEFAULT_BASE
    base_span: Span | None = None  # what settled the base
    feeder: Feeder | None = None  # the settings of a three-phase feeder, if that is what the grid is
    period: Period | None = None
    merged: dict[str, str] = field(default_factory=dict)  # buses that an importer made part of another
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)  # of names in any case; copies share it
    unreadable: frozenset[str] = frozenset()  # names from statements that failed
    is_partial: bool = False  # a statement failed, so something may be missing for that reason alone
    lacks_file: bool = False  # a `use` failed, so any name may be
    is_abandoned: bool = False  # a limit was passed, and no more statements are applied
    # Short cuts, which copies may share, since they are replaced and never changed.
    _at_bus: dict[str, list[tuple[str, str]]] | None = field(default=None, repr=False, compare=False)
    _last_number: dict[str, int] = field(default_factory=dict, repr=False, compare=False)  # taken, for the latest stem

    def copy(self) -> "Draft":
        entries = {family: dict(named) for family, named in self.entries.items()}
        return replace(
            self, entries=entries, correlations=list(self.correlations), common_causes=dict(self.common_causes)
        )

    def __iter__(self) -> Iterator[Entry]:
        return (entry for named in self.entries.values() for entry in named.values())

    def find(self, family: str, name: str) -> Entry | None:
        named = self.entries[family]
        return named.get(name) or named.get(self.spellings.get((family, name.lower()), name))

    def of_kind(self, kind: str) -> list[Entry]:
        entries = self.entries[FAMILY_OF[kind]].values()
        return [entry for entry in entries if is_of_kind(entry, kind) and (entry.kind, kind) != ("source", "generator")]

    def record(self, kind: str) -> type[Element]:
        """The model of an element, which declares its attributes."""
        return FEEDER_KINDS[kind] if self.feeder else FAMILIES[FAMILY_OF[kind]]

    def attributes(self, family: str) -> dict[str, Attribute]:
        """Those that any element of a family may have."""
        return _attributes(family, self.feeder is not None)

    def set_feeder(self, feeder: Feeder, span: Span) -> None:
        if self.feeder is None and (first := next(iter(self), None)):
            hint = "a grid is one or the other: `feeder`, or the `use` of one, comes before every element"
            raise InputError(span, f"this is a three-phase feeder, but {first} belongs to a balanced network", hint)
        if self.feeder not in (None, feeder) and self.feeder and any(self.entries.values()):
            message = f"the frequency is {self.feeder.frequency:g} Hz, and cannot become {feeder.frequency:g} Hz"
            raise InputError(span, message)
        self.feeder = feeder

    def add(self, entry: Entry) -> None:
        earlier = self.entries[entry.family].setdefault(entry.name, entry)
        if earlier is not entry:
            hint = f"it is declared at {earlier.span.seen_from(entry.span)}; to change it, use `set`"
            raise InputError(entry.places.get("name", entry.span), f"there is already a {earlier}", hint)
        if entry.any_case:
            self.spellings[entry.family, entry.name.lower()] = entry.name
        self._at_bus = None
        ELEMENTS.check(sum(map(len, self.entries.values())), entry.span, "the grid")

    def attached_to(self, bus: str) -> list[Entry]:
        """In the order of declaration within each family. A script may ask this once for every element."""
        if self._at_bus is None:
            self._at_bus = {}
            for entry in self:
                for name in dict.fromkeys(entry.buses):
                    self._at_bus.setdefault(name, []).append((entry.family, entry.name))
        keys = self._at_bus.get(bus, ())
        return [self.entries[family][name] for family, name in keys if name in self.entries[family]]

    def unused_name(self, kind: str, buses: tuple[str, ...]) -> str:
        """A name for an element that was given none: `1-2` or `load@3`, and then `1-2#2` and so on."""
        stem = "-".join(buses) if len(buses) == 2 else f"{kind}@{buses[0]}"
        name, count = stem, self._last_number.get(stem, 1)
        while name in self.entries[FAMILY_OF[kind]]:
            count += 1
            name = f"{stem}#{count}"
        self._last_number = {stem: count - 1} if count > 1 else {}
        return name

    def remove(self, entries: tuple[Entry, ...]) -> None:
        """Take elements out; a bus takes all that is connected to it along."""
        buses = {entry.name for entry in entries if entry.kind == "bus"}
        attached = [entry for bus in buses for entry in self.attached_to(bus)]
        self._last_number = {}
        gone = {(entry.family, entry.name) for entry in (*entries, *attached)}
        for family, name in gone:
            del self.entries[family][name]
        for name, cause in list(self.common_causes.items()):
            members = tuple(member for member in cause.members if member not in gone)
            self.common_causes[name] = cause.model_copy(update={"members": members})
            if not members:
                del self.common_causes[name]
        # An element declared later under the same name must not inherit these correlations.
        for index, (correlation, span) in enumerate(self.correlations):
            inputs = tuple(key._replace(name="") if key[:2] in gone else key for key in correlation.inputs)
            self.correlations[index] = correlation.model_copy(update={"inputs": inputs}), span

    def set_base(self, base: float, span: Span) -> None:
        if self.base_span is not None and base != self.base:
            message = (
                f"the base is {self.base:g} MVA since {self.base_span.seen_from(span)}, and cannot become {base:g} MVA"
            )
            raise InputError(span, message, "a grid has one base, and its per-unit impedances are on that base")
        self.base, self.base_span = base, self.base_span or span

    def bus_of(self, entry: Entry, end: int = 0) -> Entry | None:
        if entry.kind == "linecode":
            return None
        return entry if entry.kind == "bus" else self.entries["bus"].get(entry.buses[end])

    def bases(self, entry: Entry, attribute: str) -> Bases:
        # The impedance of a branch lies on the to side of its ideal transformer.
        bus = self.bus_of(entry, -1 if attribute in ("r", "x", "b", "g_from", "b_from", "g_to", "b_to") else 0)
        if (entry.family, attribute) == ("branch", "v"):
            bus = self.entries["bus"].get(entry.values.get("regulates", entry.buses[-1]))
        kv = bus.values.get("kv") if bus else None
        # A `kv` out of range is reported at its bus, which may not have been checked yet.
        return Bases(self.base, kv if kv and SMALLEST <= kv <= LARGEST else None, self.period)

    def value(self, entry: Entry, attribute: str) -> Any:
        """An attribute as it stands, in its usual unit; None if it has no value."""
        if attribute in entry.values:
            value = entry.values[attribute]
            return value.resolve(self.bases(entry, attribute)) if isinstance(value, Relative) else value
        if attribute == "q" and ("pf" in entry.values or "v" in entry.values or entry.values.get("slack")):
            return self._tied_q(entry)
        if attribute == "FOR":
            return self._outage_rate(entry.values)
        if (entry.kind, attribute) == ("generator", "p"):
            return self.value(entry, "units") * (self.value(entry, "size") or 0.0)
        declared = attributes_of(self.record(entry.kind)).get(attribute.lower())
        return None if declared is None or declared.default is REQUIRED else declared.default

    def _tied_q(self, entry: Entry) -> Any:
        """What `pf` makes of `p`. A generator that holds a voltage has no `q` to read."""
        p, pf = self.value(entry, "p"), entry.values.get("pf")
        if p is None or not pf or abs(pf) > 1 or (pf < 0 and isinstance(p, Distribution)):
            return None
        return scaled(p, reactive_ratio(pf))

    @staticmethod
    def _outage_rate(values: dict[str, Any]) -> float | None:
        """`FOR`, from the other ways of giving it."""
        if "mttf" in values and "mttr" in values:
            down, up = values["mttr"], values["mttf"]
        elif "failure_rate" in values and "repair_time" in values:
            down, up = values["failure_rate"] * values["repair_time"], HOURS_IN_YEAR
        else:
            return None
        return down / (down + up) if down + up > 0 else None

    def unknown(self, name: str, span: Span, message: str, hint: str | None = None) -> InputError:
        """The error for a name that is not found, which is silent if an earlier error explains it."""
        is_explained = self.lacks_file or self.is_abandoned or name in self.unreadable
        return InputError() if is_explained else InputError(span, message, hint)
