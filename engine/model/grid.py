"""The one network model, which every reader produces and every method takes."""

from typing import NamedTuple

from .attributes import Record
from .common_cause import CommonCause
from .elements import Branch, Bus, Element, Generator, Load, Shunt

FAMILIES: dict[str, type[Element]] = {element.family: element for element in (Bus, Branch, Shunt, Generator, Load)}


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


class Grid(Record):
    base: float = 100.0  # MVA
    buses: tuple[Bus, ...] = ()
    branches: tuple[Branch, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    generators: tuple[Generator, ...] = ()
    loads: tuple[Load, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    common_causes: tuple[CommonCause, ...] = ()

    def elements(self, family: str) -> tuple[Element, ...]:
        families: dict[str, tuple[Element, ...]] = {
            "bus": self.buses,
            "branch": self.branches,
            "shunt": self.shunts,
            "generator": self.generators,
            "load": self.loads,
        }
        return families[family]
