"""The lines, switches, transformers and regulators of a three-phase feeder."""

from itertools import combinations
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from .amount import Amount
from .attributes import REQUIRED, attribute, conflict
from .elements import Element
from .phases import CONDUCTORS, GROUND, PHASES, Leg, check_letters, check_wiring, is_delta, legs_of

_OHMS, _FARADS = "ohm or ohm/km", "nF or nF/km"
_BY_PHASE, _BY_SEQUENCE = ("r", "x"), ("r1", "x1", "r0", "x0")
MATRICES = ("r", "x", "c", "b")
CONSTANTS = (*MATRICES, *_BY_SEQUENCE, "c1", "c0")


def check_number(element: Element, name: str, positive: bool = False) -> None:
    amount: Amount | None = getattr(element, name)
    if amount is not None and not amount.is_number:
        raise conflict(name, f"`{name}` takes one number, not a list")
    if amount is not None and positive and amount.number <= 0:
        raise conflict(name, f"`{name}` must be above 0")


class Conductors(Element):
    """The constants of a line, which a line code or the line itself gives."""

    r: Amount | None = attribute(
        None, "resistance matrix, or its lower triangle; a number is that of each conductor", _OHMS, _BY_SEQUENCE
    )
    x: Amount | None = attribute(None, "reactance matrix, like `r`", _OHMS, _BY_SEQUENCE)
    c: Amount | None = attribute(None, "capacitance matrix, like `r`", _FARADS, ("b", "c1", "c0"))
    b: Amount | None = attribute(None, "charging susceptance matrix, like `r`", "S or S/km", ("c", "c1", "c0"))
    r1: Amount | None = attribute(None, "positive-sequence resistance", _OHMS, _BY_PHASE)
    x1: Amount | None = attribute(None, "positive-sequence reactance", _OHMS, _BY_PHASE)
    r0: Amount | None = attribute(None, "zero-sequence resistance", _OHMS, _BY_PHASE)
    x0: Amount | None = attribute(None, "zero-sequence reactance", _OHMS, _BY_PHASE)
    c1: Amount | None = attribute(None, "positive-sequence capacitance", _FARADS, ("c", "b"))
    c0: Amount | None = attribute(None, "zero-sequence capacitance", _FARADS, ("c", "b"))
    rating: Amount | None = attribute(None, "limit of each conductor's current, or of their power", "MVA or A")

    @property
    def constants(self) -> dict[str, Amount]:
        return {name: amount for name in CONSTANTS if (amount := getattr(self, name)) is not None}

    @property
    def matrix_size(self) -> int | None:
        sizes = (len(each.value) for each in self.constants.values() if isinstance(each.value, tuple))
        return next(sizes, None)

    @model_validator(mode="after")
    def _check_constants(self) -> Self:
        given = self.constants
        check_number(self, "rating", positive=True)
        for name in given:
            if name in MATRICES:
                self._check_matrix(name, given[name])
            else:
                check_number(self, name)
        for pair in (("r1", "r0"), ("x1", "x0"), ("c1", "c0")):
            for one, other in (pair, pair[::-1]):
                if one in given and other not in given:
                    raise conflict(one, f"`{one}` needs `{other}` beside it", f"with no coupling, give `{one[0]}`")
        return self

    def _check_matrix(self, name: str, amount: Amount) -> None:
        rows = amount.value
        if not isinstance(rows, tuple):
            return
        size, lengths = len(rows), [len(row) for row in rows]
        if lengths not in ([size] * size, list(range(1, size + 1))):
            hint = "write it like `[[1, 0.2], [0.2, 1]]`, or `[[1], [0.2, 1]]`"
            raise conflict(name, f"`{name}` is neither a square matrix nor a lower triangle", hint)
        if size != self.matrix_size:
            first = next(key for key, each in self.constants.items() if not each.is_number)
            raise conflict(name, f"`{name}` is {size} by {size}, but `{first}` has {self.matrix_size} rows")
        for j, i in combinations(range(size), 2) if lengths[0] == size else ():
            if abs(rows[i][j] - rows[j][i]) > 1e-9 * abs(rows[i][i]):
                message = f"`{name}` is not symmetric: row {i + 1}, column {j + 1} differs from its mirror image"
                raise conflict(name, message, "its lower triangle is enough")


class LineCode(Conductors):
    family = "linecode"
    hidden = ("in_service",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.constants.keys().isdisjoint(("r", "x", "r1", "x1")):
            raise conflict("r", "it has no impedance", "give `r` and `x`, or `r1`, `x1`, `r0` and `x0`")
        for name, amount in self.constants.items():
            if not amount.is_per_length and amount.value != 0:
                raise conflict(name, f"`{name}` of a line code is for a unit of length", "as in `0.3 ohm/km`")
        return self


class FeederBranch(Element):
    family = "branch"

    kind: Literal["line", "switch", "transformer", "regulator"]
    from_bus: str
    to_bus: str
    phases: str = attribute(PHASES, "its conductors at the from bus, in the order of its matrices or windings")
    to_phases: str | None = attribute(None, "those at the to bus, if they differ")

    @property
    def is_on(self) -> bool:
        return self.in_service

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.from_bus == self.to_bus:
            raise conflict("to_bus", f"both ends are at bus {self.to_bus}")
        return self


class Line(Conductors, FeederBranch):
    """A pi section of coupled conductors."""

    family = "branch"
    needs_impedance: ClassVar[bool] = True

    code: str | None = attribute(None, "the `linecode` that gives its constants", replaces=CONSTANTS)
    length: float | None = attribute(None, "length", "km", ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        far, given = self.to_phases or self.phases, self.constants
        check_letters("phases", self.phases, CONDUCTORS + GROUND)
        check_letters("to_phases", far, CONDUCTORS + GROUND)
        if len(far) != len(self.phases):
            raise conflict("to_phases", f"`to_phases` is `{far}`, but it has {len(self.phases)} conductors")
        if self.code is not None and given:
            name = next(iter(given))
            raise conflict(name, f"it has a `code`, so `{name}` cannot be given", "change the code, or `code = none`")
        if self.needs_impedance and self.code is None and given.keys().isdisjoint(("r", "x", "r1", "x1")):
            raise conflict("r", "it has no impedance", "give it a `code` and a `length`, or `r` and `x`")
        per_length = "code" if self.code else next((name for name in given if given[name].is_per_length), None)
        if per_length and not self.length:
            raise conflict(per_length, f"`{per_length}` is for a unit of length, so it needs a `length` above 0")
        if (size := self.matrix_size) not in (None, len(far)):
            name = next(key for key in given if not given[key].is_number)
            message = f"`{name}` is {size} by {size}, but its `phases` are `{self.phases}`"
            raise conflict(name, message, "a matrix has a row for each letter of `phases`")
        return self


class Switch(Line):
    needs_impedance = False

    closed: bool = attribute(True, "false opens it")

    @property
    def is_on(self) -> bool:
        return self.in_service and self.closed


class Windings(FeederBranch):
    """What transformers and regulators have in common. Impedances are in pu of the element's own rating."""

    connection: Literal["wye_wye", "delta_wye", "wye_delta", "delta_delta", "centre_tapped"] | None = attribute(
        None, "of the from side and the to side; without it, two phases are a delta and all else a wye"
    )
    from_kv: float | None = attribute(None, "rated voltage of the from side; that of its bus by default", "kV", gt=0)
    to_kv: float | None = attribute(None, "rated voltage of the to side", "kV", gt=0)
    rating: float | None = attribute(None, "rated power of all phases, and the base of its impedance", "MVA", gt=0)
    r: Amount = attribute(Amount(0.0, "pu"), "resistance of both sides together", "pu")
    x: Amount = attribute(REQUIRED, "leakage reactance", "pu")
    shift: float | None = attribute(
        None, "how far the to side lags; between wye and delta, the low-voltage side lags 30 deg by default", "deg"
    )
    no_load_loss: float = attribute(0.0, "core loss at rated voltage", "pu", ge=0, lt=1)
    magnetising: float = attribute(0.0, "magnetising current at rated voltage", "pu", ge=0, lt=1)
    anti_float: float = attribute(1e-6, "reactive power to ground that gives a floating winding a reference", "pu")

    @property
    def taps(self) -> tuple[float, float]:
        """The ratios of the from side and the to side, as written."""
        raise NotImplementedError

    @property
    def is_centre_tapped(self) -> bool:
        return self.connection == "centre_tapped"

    def _side(self, end: int) -> tuple[str, str | None]:
        """The phases and the connection of one side."""
        if self.is_centre_tapped:
            return (self.to_phases or "ab", "wye") if end else (self.phases, None)
        phases = (self.to_phases if end else None) or self.phases
        return phases, self.connection and self.connection.split("_")[end]

    def legs(self, end: int) -> tuple[Leg, ...]:
        return legs_of(*self._side(end))

    @property
    def is_mixed(self) -> bool:
        """Whether it joins a three-phase wye to a three-phase delta."""
        return len(self.legs(0)) == 3 and is_delta(*self._side(0)) != is_delta(*self._side(1))

    @model_validator(mode="after")
    def _check_windings(self) -> Self:
        for end, name in enumerate(("phases", "to_phases")):
            check_wiring(name, *self._side(end))
        counts = len(self.legs(0)), len(self.legs(1))
        if self.is_centre_tapped and counts != (1, 2):
            hint = "give `phases` such as `a` or `bc`, and two `to_phases`"
            raise conflict("phases", "a centre-tapped transformer has one winding, and two halves on the to side", hint)
        if self.is_centre_tapped and self.to_kv is None:
            raise conflict(
                "connection", "a centre-tapped transformer needs `to_kv`", "as in `to_kv = 0.24`, for both halves"
            )
        if not self.is_centre_tapped and counts[0] != counts[1]:
            message = f"it has {counts[0]} windings on the from side, and {counts[1]} on the to side"
            raise conflict("to_phases", message, "write an open wye or an open delta as two single-phase units")
        for name, amount in (("r", self.r), ("x", self.x)):
            if not self.is_centre_tapped:
                check_number(self, name)
            elif isinstance(amount.value, tuple) and [len(row) for row in amount.value] != [3]:
                hint = "they are from the primary to each half, and between the halves"
                raise conflict(name, f"`{name}` takes one number, or a list of three", hint)
            if amount.is_number and abs(amount.number) >= 1:
                hint = f"for a percentage, write `{amount.number:g} %`"
                raise conflict(name, f"`{name}` is {amount.number:g} pu of its own rating", hint)
        if self.r.value == 0 and self.x.value == 0:
            raise conflict("x", "`r` and `x` are both zero")
        possible = (30, -30, 150, -150) if self.is_mixed else (0, 180)
        if self.shift is not None and all(abs((self.shift - each + 180) % 360 - 180) > 1e-6 for each in possible):
            raise conflict("shift", f"its connection allows a `shift` of {', '.join(map(str, possible))} deg only")
        return self


class Transformer(Windings):
    rating: float = attribute(REQUIRED, "rated power of all phases, and the base of its impedance", "MVA", gt=0)
    tap: float = attribute(1.0, "off-nominal ratio of the from side", "pu", gt=0, le=2)
    to_tap: float = attribute(1.0, "off-nominal ratio of the to side", "pu", gt=0, le=2)

    @property
    def taps(self) -> tuple[float, float]:
        return self.tap, self.to_tap


class Regulator(Windings):
    """A transformer with a tap changer on its to side. All its phases move together."""

    x: Amount = attribute(Amount(1e-4, "pu"), "leakage reactance", "pu")
    tap: float | None = attribute(None, "ratio of the to side; above 1 raises it", "pu", ("step",), gt=0, le=2)
    step: int | None = attribute(None, "the same in steps from neutral", replaces=("tap",))
    from_tap: float = attribute(1.0, "off-nominal ratio of the from side", "pu", gt=0, le=2)
    tap_min: float = attribute(0.9, "lowest tap", "pu", gt=0)
    tap_max: float = attribute(1.1, "highest tap", "pu", gt=0, le=2)
    tap_step: float = attribute(0.00625, "distance between taps", "pu", ge=1e-5, le=0.1)
    v: Amount | None = attribute(None, "voltage that it holds, as in `122 V`; without it the tap is fixed", "pu or kV")
    band: Amount = attribute(Amount(0.002, "kV"), "whole width of the band around `v`", "pu or kV")
    pt_ratio: float | None = attribute(
        None, "ratio of its voltage transformer; rated voltage to 120 V by default", gt=0
    )
    ct_rating: float | None = attribute(None, "primary rating of its current transformer", "A", gt=0)
    r_ldc: Amount | None = attribute(None, "line-drop compensation: volts at `ct_rating`, or line ohms", "kV or ohm")
    x_ldc: Amount | None = attribute(None, "its reactive part", "kV or ohm")
    senses: str | None = attribute(None, "the phase that it measures; its first by default")
    regulates: str | None = attribute(None, "a bus whose voltage it measures, in place of compensation")
    hold: bool = attribute(False, "it settles with the inputs at their means, and stays there in every sample")

    @property
    def taps(self) -> tuple[float, float]:
        return self.from_tap, self.tap or 1 + (self.step or 0) * self.tap_step

    @property
    def sensed_leg(self) -> int:
        return [leg.start for leg in self.legs(1)].index(self.senses[0]) if self.senses else 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_centre_tapped:
            raise conflict("connection", "a regulator cannot be centre-tapped")
        self._check_order("tap_min", "tap_max")
        if not self.tap_min - 1e-9 <= self.taps[1] <= self.tap_max + 1e-9:
            message = f"its tap, {self.taps[1]:g}, is outside its range of {self.tap_min:g} to {self.tap_max:g}"
            raise conflict("tap" if self.tap else "step", message, "`tap_min` and `tap_max` give the range")
        for name, most in (("v", 2.0), ("band", 0.5)):
            check_number(self, name, positive=True)
            amount = getattr(self, name)
            if amount is not None and amount.unit == "pu" and amount.number > most:
                raise conflict(name, f"`{name}` is {amount.number:g} pu", f"for volts, write `{amount.number:g} V`")
        for name in ("r_ldc", "x_ldc"):
            check_number(self, name)
            amount = getattr(self, name)
            if amount is not None and amount.number and amount.unit == "kV" and self.ct_rating is None:
                raise conflict(name, f"`{name}` in volts needs a `ct_rating`")
            if amount is not None and amount.number and self.regulates is not None:
                raise conflict(name, f"it measures bus {self.regulates} itself, so `{name}` cannot be given")
        if self.senses is not None and self.senses not in [name for leg in self.legs(1) for name in (leg[0], str(leg))]:
            raise conflict("senses", f"it has no winding on `{self.senses}`")
        return self
