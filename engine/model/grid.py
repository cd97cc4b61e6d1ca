"""The one network model, which every reader produces and every method takes."""

from typing import NamedTuple

from .attributes import Record, attribute
from .common_cause import CommonCause
from .elements import Branch, Bus, Element, Generator, Load, Shunt
from .feeder_branches import Line, LineCode, Regulator, Switch, Transformer, Windings
from .feeder_elements import Capacitor, FeederBus, FeederGenerator, FeederLoad, FeederShunt, Source

FAMILIES: dict[str, type[Element]] = {element.family: element for element in (Bus, Branch, Shunt, Generator, Load)}
FEEDER_KINDS: dict[str, type[Element]] = {
    "bus": FeederBus,
    "source": Source,
    "linecode": LineCode,
    "line": Line,
    "switch": Switch,
    "transformer": Transformer,
    "regulator": Regulator,
    "shunt": FeederShunt,
    "capacitor": Capacitor,
    "generator": FeederGenerator,
    "load": FeederLoad,
}


class InputKey(NamedTuple):
    """Names one random input, such as the `scale` of load `D3`."""

    family: str
    name: str
    attribute: str

    def __str__(self) -> str:
        return f"{self.name}.{self.attribute}"


class Correlation(Record):
    """Pearson correlations among inputs: one for every pair, or a matrix. A later one overrides, pair by pair."""

    inputs: tuple[InputKey, ...]
    rho: float | tuple[tuple[float, ...], ...]


class Feeder(Record):
    """What only a three-phase feeder has. Its other elements are the grid's own, with their phases added."""

    frequency: float = attribute(60.0, "turns capacitances into susceptances", "Hz", gt=0)
    codes: tuple[LineCode, ...] = ()
    branches: tuple[Line | Windings, ...] = ()


class Grid(Record):
    base: float = 100.0  # MVA
    buses: tuple[Bus, ...] = ()
    branches: tuple[Branch, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    generators: tuple[Generator, ...] = ()
    loads: tuple[Load, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    common_causes: tuple[CommonCause, ...] = ()
    feeder: Feeder | None = None

    def elements(self, family: str) -> tuple[Element, ...]:
        families: dict[str, tuple[Element, ...]] = {
            "bus": self.buses,
            "branch": self.feeder.branches if self.feeder else self.branches,
            "shunt": self.shunts,
            "generator": self.generators,
            "load": self.loads,
        }
        return families[family]
