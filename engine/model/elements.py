"""The elements of a balanced network, in the usual units: MW, Mvar, MVA, kV, pu, deg and hours."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from ..magnitudes import LARGEST, SMALLEST, ordinary
from ..uncertainty.distributions import Distribution, mean_of
from .amount import Amount
from .attributes import REQUIRED, Record, States, attribute, conflict
from .common_cause import unavailability

# Below this, round-off in a branch's current is as large as a real load.
SMALLEST_IMPEDANCE = 1e-10
MOST_DERATED_COMBINATIONS = 100_000
_LIMITS = ("qmin", "qmax", "vmax", "rating")  # files write the largest float for no limit


def reactive_ratio(pf: float) -> float:
    """q / p at this power factor."""
    return math.sqrt(1 - pf**2) / pf


def _in_range(name: str, value: Any) -> Any:
    if isinstance(value, Amount):
        return Amount(_in_range(name, value.value), value.unit)
    if isinstance(value, tuple):
        return tuple(_in_range(name, each) for each in value)
    return ordinary(name, value, math.inf if name in _LIMITS else LARGEST)


class Element(Record):
    family: ClassVar[str]

    name: str
    in_service: bool = attribute(True, "false switches it off, and keeps it in the model")

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        for name, value in values.items():
            if type(value) is Amount or (type(value) is float and value and not SMALLEST <= abs(value) <= LARGEST):
                values = values | {name: _in_range(name, value)}
        return super().checked(values)

    def _check_order(self, low: str, high: str) -> None:
        bottom, top = getattr(self, low), getattr(self, high)
        if bottom is not None and top is not None and bottom > top:
            raise conflict(low, f"`{low}` ({bottom:g}) is above `{high}` ({top:g})")

    def _check_together(self, first: str, second: str) -> None:
        for given, missing in ((first, second), (second, first)):
            if getattr(self, given) is not None and getattr(self, missing) is None:
                raise conflict(given, f"`{given}` needs `{missing}` beside it", "give both, or give `FOR` alone")


class Bus(Element):
    family = "bus"

    kv: float | None = attribute(None, "nominal line-to-line voltage", "kV", gt=0)
    vmin: float | None = attribute(None, "lowest allowed voltage", "pu", ge=0)
    vmax: float | None = attribute(None, "highest allowed voltage", "pu", gt=0)
    area: str | None = attribute(None, "a label to select by")
    zone: str | None = attribute(None, "a second label to select by")
    label: str | None = attribute(None, "a description, which need not be unique")
    v_start: float | None = attribute(None, "voltage at which the solver starts", "pu", gt=0)
    angle_start: float | None = attribute(None, "angle at which the solver starts", "deg")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_order("vmin", "vmax")
        if self.vmin is not None and self.vmin > 2:
            raise conflict("vmin", f"`vmin` is {self.vmin:g} pu", "for kilovolts write `kV`, for a percentage `%`")
        return self


class Branch(Element):
    """A pi section behind an ideal transformer on the from side."""

    family = "branch"

    kind: Literal["line", "transformer"]
    from_bus: str
    to_bus: str
    r: float = attribute(0.0, "series resistance", "pu")
    x: float = attribute(REQUIRED, "series reactance", "pu")
    b: float = attribute(0.0, "total charging susceptance", "pu")
    g_from: float = attribute(0.0, "shunt conductance at the from end, behind the tap, such as iron losses", "pu")
    b_from: float = attribute(0.0, "shunt susceptance there, besides the charging; negative for a reactor", "pu")
    g_to: float = attribute(0.0, "shunt conductance at the to end", "pu")
    b_to: float = attribute(0.0, "shunt susceptance there, besides the charging; negative for a reactor", "pu")
    tap: float = attribute(1.0, "a transformer's off-nominal ratio, on the from side", "pu", gt=0)
    shift: float = attribute(0.0, "a transformer's phase shift; positive delays the to side", "deg")
    v: float | None = attribute(None, "voltage that a transformer holds by moving its tap", "pu", gt=0)
    regulates: str | None = attribute(None, "the bus whose voltage it holds; its to bus by default")
    tap_min: float = attribute(0.9, "lowest tap of a regulating transformer", "pu", gt=0)
    tap_max: float = attribute(1.1, "highest tap of a regulating transformer", "pu", gt=0)
    tap_step: float | None = attribute(
        None, "distance between its taps, counted from `tap_min`; without it the tap is continuous", "pu", ge=1e-6
    )
    rating: float | None = attribute(None, "largest allowed apparent power", "MVA", gt=0)
    FOR: float | None = attribute(None, "forced outage rate", replaces=("failure_rate", "repair_time"), ge=0, le=1)
    failure_rate: float | None = attribute(None, "failures per year", "1/yr", replaces=("FOR",), ge=0)
    repair_time: float | None = attribute(None, "mean time to repair", "h", replaces=("FOR",), ge=0)

    @property
    def outage_rate(self) -> float:
        return unavailability(self.FOR, self.failure_rate, self.repair_time)

    @property
    def regulated_bus(self) -> str:
        return self.to_bus if self.regulates is None else self.regulates

    @property
    def tap_range(self) -> tuple[float, float]:
        """The lowest and the highest tap that it can take."""
        if self.tap_step is None:
            return self.tap_min, self.tap_max
        steps = math.floor((self.tap_max - self.tap_min) / self.tap_step + 1e-6)
        return self.tap_min, min(self.tap_min + steps * self.tap_step, self.tap_max)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.from_bus == self.to_bus:
            raise conflict("to_bus", f"both ends are at bus {self.to_bus}")
        if math.hypot(self.r, self.x) < SMALLEST_IMPEDANCE:
            raise conflict("x", "`r` and `x` are both zero", "give it an impedance, or make its two buses one")
        if self.kind == "line" and (self.tap != 1 or self.shift != 0):
            name = "tap" if self.tap != 1 else "shift"
            raise conflict(name, f"a line has no `{name}`", "declare it as a `transformer`")
        self._check_together("failure_rate", "repair_time")
        self._check_regulation()
        return self

    def _check_regulation(self) -> None:
        for name in ("v", "regulates", "tap_min", "tap_max", "tap_step") if self.kind == "line" else ():
            if name in self.model_fields_set and getattr(self, name) != type(self).model_fields[name].default:
                raise conflict(name, f"a line has no `{name}`", "declare it as a `transformer`")
        self._check_order("tap_min", "tap_max")
        if self.v is None:
            return
        if self.v > 2:
            raise conflict("v", f"`v` must be at most 2 pu, not {self.v:g}", "for kilovolts, write `kV`")
        if self.tap_step is not None and self.tap_step > (self.tap_max - self.tap_min) * (1 + 1e-6) > 0:
            message = f"`tap_step` ({self.tap_step:g}) is more than the range from `tap_min` to `tap_max`"
            raise conflict("tap_step", message, f"for a percentage, write `{self.tap_step:g} %`")
        low, high = self.tap_range
        if not low - 1e-9 <= self.tap <= high + 1e-9:
            message = f"`tap` ({self.tap:g}) is outside the range in which it regulates, {low:g} to {high:g}"
            raise conflict("tap", message, "give `tap_min` and `tap_max`, or another `tap` to start from")


class Shunt(Element):
    family = "shunt"

    bus: str
    p: float = attribute(0.0, "active power drawn at 1 pu", "MW")
    q: float = attribute(0.0, "reactive power injected at 1 pu; positive for a capacitor", "Mvar")


class Injector(Element):
    """What loads and generators have in common."""

    bus: str
    q: float | Distribution = attribute(0.0, "reactive power", "Mvar", replaces=("pf",))
    pf: float | None = attribute(
        None, "power factor; ties `q` to `p`, with the same sign if positive", replaces=("q",), ge=-1, le=1
    )
    scale: float | Distribution = attribute(1.0, "multiplies `p` and `q`")

    @property
    def q_per_p(self) -> float:
        return 0.0 if self.pf is None else reactive_ratio(self.pf)

    @model_validator(mode="after")
    def _check_power_factor(self) -> Self:
        if self.pf == 0:
            raise conflict("pf", "a power factor of 0 cannot tie `q` to `p`", "give `q` instead")
        return self


class Load(Injector):
    family = "load"

    p: float | Distribution = attribute(REQUIRED, "active power drawn", "MW")
    model: Literal["power", "current", "impedance"] = attribute(
        "power", "what stays constant as its voltage changes; `p` and `q` are drawn at 1 pu"
    )
    priority: float = attribute(0.0, "when load must be shed, that of the lowest priority goes first")
    growth: float = attribute(
        1.0, "how fast it grows on the way to voltage collapse; 1 is in step with the load factor"
    )


class Generator(Injector):
    family = "generator"

    p: float | Distribution | None = attribute(
        None, "output with all units available; without it, `units` times `size`", "MW"
    )
    v: float | Distribution | None = attribute(None, "voltage held at its bus; 1 for a slack that has none", "pu")
    slack: bool = attribute(False, "it balances its island, and its bus is the reference")
    angle: float = attribute(0.0, "a slack's voltage angle", "deg")
    share: float = attribute(0.0, "its weight in the balance of its island", ge=0)
    qmin: float | None = attribute(None, "lowest reactive output of all its units", "Mvar")
    qmax: float | None = attribute(None, "highest reactive output of all its units", "Mvar")
    units: int = attribute(1, "number of identical units, which fail independently", ge=1, le=100_000)
    size: float | None = attribute(None, "capacity of one unit", "MW", ge=0)
    FOR: float | None = attribute(None, "forced outage rate of one unit", replaces=("mttf", "mttr"), ge=0, le=1)
    mttf: float | None = attribute(None, "mean time to failure of one unit", "h", replaces=("FOR",), gt=0)
    mttr: float | None = attribute(None, "mean time to repair of one unit", "h", replaces=("FOR",), ge=0)
    derated: States = attribute((), "a unit's partial outages, as `[share of its size that is left: probability, ...]`")
    growth: float = attribute(0.0, "how fast its output grows with the load, on the way to voltage collapse")

    @property
    def availability(self) -> float:
        """The expected share of its capacity that works."""
        return 1 - self.outage_rate - sum((1 - share) * probability for share, probability in self.derated)

    @property
    def outage_rate(self) -> float:
        if self.mttf is not None and self.mttr is not None:
            return self.mttr / (self.mttf + self.mttr)
        return self.FOR or 0.0

    @property
    def output(self) -> float | Distribution:
        """Active power with every unit available."""
        return self.units * (self.size or 0.0) if self.p is None else self.p

    @property
    def capacity(self) -> float:
        return mean_of(self.output) if self.size is None else self.units * self.size

    @property
    def holds_voltage(self) -> bool:
        return self.slack or self.v is not None

    @property
    def set_point(self) -> float | Distribution:
        return 1.0 if self.v is None else self.v

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_order("qmin", "qmax")
        self._check_together("mttf", "mttr")
        if self.derated:
            self._check_derated()
        voltage = mean_of(self.set_point)
        if not 0 < voltage <= 2:
            raise conflict("v", f"`v` must be above 0 and at most 2 pu, not {voltage:g}", "for kilovolts, write `kV`")
        if self.holds_voltage and (self.q != 0 or self.pf is not None):
            name = "q" if self.pf is None else "pf"
            raise conflict(
                name,
                f"it holds a voltage, so its reactive power is a result and `{name}` cannot be given",
                f"drop `{name}`, or give up the voltage with `v = none`",
            )
        return self

    def _check_derated(self) -> None:
        if not all(0 < share < 1 and probability >= 0 for share, probability in self.derated):
            hint = "`[60 %: 0.02]` leaves 60 % of a unit, 2 % of the time; a full outage is `FOR`"
            raise conflict("derated", "a derated state needs a share between 0 and 100 %, and a probability", hint)
        if self.outage_rate + sum(probability for _, probability in self.derated) > 1 + 1e-12:
            raise conflict("derated", "the probabilities of its outage and its derated states sum to more than 1")
        if math.comb(self.units + len(self.derated) + 1, self.units) > MOST_DERATED_COMBINATIONS:
            message = f"its units and derated states make over {MOST_DERATED_COMBINATIONS:,} combinations"
            raise conflict("derated", message, "split it into several generators")
