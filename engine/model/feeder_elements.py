"""The buses of a three-phase feeder, and what stands at them."""

from typing import Literal, Self

from pydantic import model_validator

from ..uncertainty.distributions import Distribution
from .amount import Amount
from .attributes import REQUIRED, attribute, conflict
from .elements import Bus, Element, Generator, Load, Shunt
from .feeder_branches import check_number
from .phases import PHASES, Leg, check_letters, check_wiring, legs_of

_SOURCE_OHMS = ("r1", "x1", "r0", "x0")
_OF_A_MACHINE = ("v", "x1", "x2", "x0", "e_min", "e_max", "i_max", "qmin", "qmax")
_OF_A_CURVE = ("p_exponent", "q_exponent", "model_vmin", "model_vmax", "model_vlow")


class FeederBus(Bus):
    hidden = ("v_start", "angle_start")

    kv: float = attribute(REQUIRED, "nominal line-to-line voltage", "kV", gt=0)
    phases: str | None = attribute(None, "its conductors; by default, those that branches bring")
    connection: Literal["wye", "delta"] | None = attribute(
        None, "whether `v` and its limits are of each phase, or line to line; `delta` where the system is ungrounded"
    )

    @model_validator(mode="after")
    def _check_phases(self) -> Self:
        if self.phases is not None:
            check_letters("phases", self.phases)
        return self


class Wired(Element):
    """An element whose power is divided equally among its legs."""

    phases: str = attribute(PHASES, "the conductors that it is connected to; a last `n` is the star point")
    connection: Literal["wye", "delta"] | None = attribute(
        None, "without it, two phases are a delta and all else a wye"
    )
    rated_kv: float | None = attribute(
        None, "across one leg, or line to line for several; the nominal voltage of its bus by default", "kV", gt=0
    )

    @property
    def legs(self) -> tuple[Leg, ...]:
        return legs_of(self.phases, self.connection)

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        check_wiring("phases", self.phases, self.connection)
        return self


class FeederShunt(Wired, Shunt):
    family = "shunt"

    r: Amount | None = attribute(None, "resistance of each leg, in place of `p` and `q`", "ohm", ("p", "q"))
    x: Amount | None = attribute(None, "reactance in series with `r`", "ohm", ("p", "q"))

    @property
    def impedance(self) -> complex | None:
        r, x = (each.number if each else 0.0 for each in (self.r, self.x))
        return complex(r, x) if self.r or self.x else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_number(self, "r")
        check_number(self, "x")
        if self.impedance == 0:
            raise conflict("r", "`r` and `x` are both zero", "for a solid ground, give a small `r`")
        if self.impedance is not None and (self.p or self.q):
            raise conflict("q" if self.q else "p", "it has an impedance, so its power cannot be given")
        return self


class Capacitor(FeederShunt):
    hidden = ("r", "x")

    q: float = attribute(REQUIRED, "reactive power of all phases at rated voltage", "Mvar", ge=0)


class VoltageDependent(Wired):
    """How the power of a load or a generator changes with the voltage across each leg, in pu of its rated one."""

    p_exponent: float | None = attribute(None, "`p` goes with this power of the voltage, whatever `model`", ge=0, le=10)
    q_exponent: float | None = attribute(None, "the same for `q`", ge=0, le=10)
    model_vmin: float | None = attribute(None, "below this voltage it turns into an impedance", "pu", ge=0, le=2)
    model_vmax: float | None = attribute(None, "above this voltage it is an impedance", "pu", gt=0)
    model_vlow: float | None = attribute(
        None, "from `model_vmin` down to here its current falls linearly to that of its rated impedance", "pu", ge=0
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        self._check_order("model_vmin", "model_vmax")
        return self


class FeederLoad(VoltageDependent, Load):
    family = "load"
    hidden = ("priority", "growth")


class FeederGenerator(VoltageDependent, Generator):
    family = "generator"
    hidden = ("slack", "angle", "share", "growth")

    model: Literal["power", "current", "impedance", "synchronous"] = attribute(
        "power", "what stays constant in each leg as its voltage changes, or a synchronous machine"
    )
    v: float | Distribution | None = attribute(
        None, "positive-sequence voltage that a synchronous machine holds", "pu", ("q", "pf")
    )
    rating: float | None = attribute(None, "rated power of a machine's units together: its base", "MVA", gt=0)
    x1: float | None = attribute(None, "its positive-sequence (synchronous) reactance", "pu", gt=0, le=10)
    x2: float | None = attribute(None, "its negative-sequence reactance", "pu", gt=0, le=2)
    x0: float | None = attribute(None, "its zero-sequence reactance, if it is a grounded wye", "pu", gt=0)
    e_min: float | None = attribute(None, "its lowest internal voltage", "pu", ge=0)
    e_max: float | None = attribute(None, "its highest internal voltage", "pu", gt=0)
    i_max: Amount | None = attribute(None, "its highest positive-sequence armature current", "pu or A")

    @model_validator(mode="after")
    def _check_machine(self) -> Self:
        is_machine = self.model == "synchronous"
        for name in _OF_A_CURVE if is_machine else _OF_A_MACHINE:
            if getattr(self, name) is not None and is_machine:
                raise conflict(name, f"a synchronous machine has no `{name}`")
            if getattr(self, name) is not None:
                hint = "add `model = synchronous`; the feeder's supply is a `source`"
                raise conflict(name, f"on a feeder, only a synchronous machine has `{name}`", hint)
        if not is_machine:
            return self
        if self.phases != PHASES:
            hint = "an ungrounded one has `connection = delta`"
            raise conflict("phases", "a synchronous machine is on the phases `abc`", hint)
        for name in ("rating", "x1", "x2", *(() if self.connection == "delta" else ("x0",))):
            if getattr(self, name) is None:
                other = "or `connection = delta`, if it is not grounded" if name == "x0" else None
                raise conflict("model", f"a synchronous machine needs `{name}`", other)
        self._check_order("e_min", "e_max")
        check_number(self, "i_max", positive=True)
        return self


class Source(Generator):
    """A balanced, grounded voltage behind an impedance. It is the feeder's slack."""

    hidden = (
        *("p", "q", "pf", "scale", "slack", "share", "qmin", "qmax", "growth"),
        *("units", "size", "FOR", "mttf", "mttr", "derated"),
    )

    slack: bool = True
    v: float | Distribution | None = attribute(None, "voltage behind its impedance; 1 by default", "pu")
    angle: float = attribute(0.0, "angle of its first phase; each further one lags by 120 deg", "deg")
    phases: str = attribute(PHASES, "the phases that it feeds")
    r1: Amount | None = attribute(None, "positive-sequence resistance", "ohm", ("short_circuit",))
    x1: Amount | None = attribute(None, "positive-sequence reactance", "ohm", ("short_circuit",))
    r0: Amount | None = attribute(None, "zero-sequence resistance; `r1` by default", "ohm", ("short_circuit",))
    x0: Amount | None = attribute(None, "zero-sequence reactance; `x1` by default", "ohm", ("short_circuit",))
    short_circuit: float | None = attribute(
        None, "three-phase short-circuit power, in place of the impedances", "MVA", _SOURCE_OHMS, gt=0
    )
    x_over_r: float = attribute(4.0, "X/R of the impedance that `short_circuit` gives", ge=0)

    @property
    def is_ideal(self) -> bool:
        return self.short_circuit is None and not any(each and each.value for each in (self.r1, self.x1))

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        check_letters("phases", self.phases, PHASES)
        for name in _SOURCE_OHMS:
            check_number(self, name)
            if getattr(self, name) is not None and self.short_circuit is not None:
                raise conflict(name, f"`{name}` and `short_circuit` cannot both be given")
        return self
