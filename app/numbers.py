"""Numbers for people: an estimate shows just the digits that its standard error supports."""

import math
from dataclasses import dataclass

from ..engine.questions.estimate import Estimate

# An error this small beside 1, or beside the value, is round-off: the quantity does not vary.
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Cell:
    """One number of an answer."""

    value: float  # NaN if undefined
    unit: str
    is_event: bool
    stderr: float | None
    upper: float | None  # 95 % bounds of what was never, or always, sampled
    lower: float | None
    bounds: tuple[float, float] | None  # hold whatever the failed samples, or an approximation, hide
    effective: float | None = None  # the effective sample size of a weighted probability
    is_untrusted: bool = False  # its weights are

    def __str__(self) -> str:
        return f"{self._number()} (?)" if self.is_untrusted else self._number()

    def _number(self) -> str:
        if math.isnan(self.value):
            return "undefined"
        if self.is_event:
            return "true" if self.value else "false"
        if self.upper is not None and self.lower is not None:
            return f"{_bound(self.lower, self.value)} to {_bound(self.upper, self.value)}"
        if self.upper is not None:
            return f"< {_bound(self.upper, self.value)}"
        if self.lower is not None:
            return f"> {_bound(self.lower, self.value)}"
        if self.stderr is None or not self.stderr > _ROUND_OFF * max(abs(self.value), self.unit != ""):
            return exact(self.value, self.unit)
        return with_error(self.value, self.stderr)

    @property
    def is_bound(self) -> bool:
        return self.upper is not None or self.lower is not None

    def in_full(self) -> str:
        """With its unit, and with what kind of bound it is."""
        text = f"{self} {self.unit}".strip() if not math.isnan(self.value) else str(self)
        if self.is_bound:
            text += " (95 % bound)"
        if self.bounds is not None:
            text += f"; {self.bounds_name}: {self.bounds_text()}"
        return text

    @property
    def bounds_name(self) -> str:
        return "true bounds" if self.stderr is None else "over all samples"

    def bounds_text(self) -> str:
        assert self.bounds is not None
        low, high = self.bounds
        if self.stderr is None:
            return f"{exact(low)} to {exact(high)}"
        step = max(self.stderr or 0, (high - low) / 100 if math.isfinite(high - low) else 0) or 1e-4
        if 0 < high < 1e-4:
            return f"{low:.3g} to {high:.3g}"
        return f"{_fixed(low, _decimals(step))} to {_fixed(high, _decimals(step))}"


def cells_of(estimate: Estimate, unit: str, is_event: bool = False) -> list[Cell]:
    values = estimate.value.tolist()
    errors = [None] * len(values) if estimate.stderr is None else estimate.stderr.tolist()
    unseen = [(0, 0)] * len(values) if estimate.unseen is None else estimate.unseen.T.tolist()
    unsolved = [(0, 0)] * len(values) if estimate.unsolved is None else estimate.unsolved.T.tolist()
    cells = []
    for row, (value, stderr, (down, up), (less, more)) in enumerate(zip(values, errors, unseen, unsolved, strict=True)):
        is_defined = not math.isnan(value)
        upper = value + up if up and not stderr and is_defined else None
        lower = value - down if down and not stderr and is_defined else None
        bounds = (value - less, value + more) if (less or more) and is_defined else None
        effective = None if estimate.effective is None else float(estimate.effective[row])
        untrusted = estimate.untrusted is not None and bool(estimate.untrusted[row])
        stderr_or_none = stderr if is_defined else None
        cells.append(Cell(value, unit, is_event, stderr_or_none, upper, lower, bounds, effective, untrusted))
    return cells


def exact(value: float, unit: str = "") -> str:
    """Four significant digits at least, two decimals of a power, and four of a per-unit value."""
    if not math.isfinite(value):
        return f"{value:g}"
    if unit and abs(value) < 1e-10:  # round-off of a quantity that is zero
        return "0"
    if value == int(value) and abs(value) < 1e15:
        return str(int(value))
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.4g}"
    text = f"{value:.{max(3 - math.floor(math.log10(abs(value))), 4 if unit == 'pu' else 2)}f}"
    return (
        text.rstrip("0").rstrip(".") if unit != "pu" and abs(float(text) - value) <= _ROUND_OFF * abs(value) else text
    )


def with_error(value: float, stderr: float) -> str:
    """`0.0912 ± 0.0009`. The error has one digit, or two if its first is a 1 or a 2."""
    if not math.isfinite(stderr):
        return f"{exact(value)} ± inf"
    decimals, size = _decimals(stderr), max(abs(value), stderr)
    if 1e-4 <= size < 1e9:
        return f"{_fixed(value, decimals)} ± {_fixed(stderr, decimals)}"
    exponent = math.floor(math.log10(size))
    scaled = (_fixed(number / 10.0**exponent, decimals + exponent) for number in (value, stderr))
    return f"({' ± '.join(scaled)})e{exponent}"


def _decimals(stderr: float) -> int:
    exponent = math.floor(math.log10(stderr))
    return -exponent + (stderr < 2.95 * 10.0**exponent)


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}" if math.isfinite(value) else f"{value:g}"


def _bound(bound: float, value: float) -> str:
    """Two digits of the distance from the value, rounded outwards."""
    if not math.isfinite(bound) or bound == value:
        return f"{bound:g}"
    decimals = 1 - math.floor(math.log10(abs(bound - value)))
    outwards = (math.ceil if bound > value else math.floor)(round(bound * 10.0**decimals, 6)) / 10.0**decimals
    return f"{outwards:.2g}" if value == 0 and abs(bound) < 1e-4 else _fixed(outwards, decimals)
