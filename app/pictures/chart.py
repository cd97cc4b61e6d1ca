"""What a picture shows, apart from how it is drawn. Its texts are printable, and none of them is markup."""

from dataclasses import dataclass, field
from typing import Literal

from ...engine.arrays import Floats

# A tone is the number of a series, from 0, or one of these.
RISK, NEUTRAL = -1, -2

Shape = Literal["dot", "at most", "at least", "limit"]
Weight = Literal["error", "bounds", "range"]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    is_log: bool = False
    names: tuple[str, ...] = ()  # of the places 0, 1, 2, ...
    is_whole: bool = False  # its ticks are whole numbers


@dataclass(frozen=True)
class Line:
    x: Floats
    y: Floats  # NaN breaks it
    tone: int


@dataclass(frozen=True)
class Area:
    x: Floats
    low: Floats
    high: Floats
    tone: int
    role: Literal["density", "range", "error"]


@dataclass(frozen=True)
class Stems:
    """Atoms, measured on the chart's `stem_axis`."""

    x: Floats
    y: Floats
    tone: int


@dataclass(frozen=True)
class Spans:
    """Upright strokes: a range of the quantity, an error bar, or bounds."""

    x: Floats
    low: Floats
    high: Floats
    tone: int
    weight: Weight


@dataclass(frozen=True)
class Points:
    x: Floats
    y: Floats
    tone: int
    shape: Shape = "dot"


Mark = Line | Area | Stems | Spans | Points


@dataclass(frozen=True)
class Rule:
    """A limit that runs across the chart."""

    axis: Literal["x", "y"]
    at: float
    label: str
    is_upper: bool
    risk: str = ""


@dataclass(frozen=True)
class Key:
    """An entry of the legend."""

    label: str
    tone: int
    symbol: Shape | Weight | Literal["line", "area", "stem"]


@dataclass(frozen=True)
class Bar:
    row: int
    tone: int
    value: float  # NaN if undefined
    shape: Shape  # `at most` and `at least`: the value is only a bound
    error: tuple[float, float] | None
    bounds: tuple[float, float] | None
    text: str


@dataclass(kw_only=True)
class Captioned:
    title: str
    subtitle: str = ""
    series: int = 1
    keys: list[Key] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # about the picture
    notes: list[str] = field(default_factory=list)  # of its answers


@dataclass(kw_only=True)
class Graph(Captioned):
    x: Axis
    y: Axis | None  # None if there are only stems
    stem_axis: Axis | None = None
    marks: list[Mark] = field(default_factory=list)  # the later cover the earlier
    rules: list[Rule] = field(default_factory=list)


@dataclass(kw_only=True)
class Bars(Captioned):
    """Named rows of bars that lie on their side, each with its value in words."""

    x: Axis
    names: list[str]
    bars: list[Bar]
    origin: float | None  # where bars start; None for dots alone, on a scale whose zero means nothing
    rules: list[Rule] = field(default_factory=list)


Chart = Graph | Bars
