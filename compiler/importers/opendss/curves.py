"""OpenDSS's `XYCurve`, which a `PVSystem` uses for its efficiency and for the effect of temperature."""

from bisect import bisect_left

from ....dsl.diagnostics import InputError
from ....dsl.limits import TABLE_ROWS
from ....dsl.source import Span
from .circuit import Circuit, DssObject, words
from .keywords import Keywords
from .values import Value


class XYCurve(DssObject):
    KIND = "XYCurve"
    PROPERTIES = Keywords("NPts Points YArray XArray CSVFile SngFile DblFile X Y XShift YShift XScale YScale Like")
    COPIED = ("_count", "_x", "_y", "_is_in_file")
    UNUSED = words("x y xshift yshift xscale yscale")

    def __init__(self, name: str, span: Span, circuit: Circuit) -> None:
        super().__init__(name, span, circuit)
        self._count, self._is_in_file = 0, False
        self._x: list[float] = []
        self._y: list[float] = []

    def assign(self, name: str, value: Value) -> None:
        if name == "npts":
            self._count = value.integer(name, 1, TABLE_ROWS.most)
        elif name.endswith("file") or "file" in value.text.lower():
            self._is_in_file = True
        elif name == "points":
            numbers = value.numbers()
            self._x, self._y = numbers[::2], numbers[1::2]
        elif name == "xarray":
            self._x = value.numbers()
        else:
            self._y = value.numbers()

    def at(self, x: float) -> float:
        """Straight between the points, and straight on beyond them."""
        xs, ys = self._x[: self._count], self._y[: self._count]
        if self._is_in_file:
            raise InputError(self.span, f"the points of {self} are in a file", "give them as `XArray` and `YArray`")
        if not len(xs) == len(ys) == self._count > 0 or sorted(set(xs)) != xs:
            raise InputError(self.span, f"{self} needs `NPts`, and that many points with rising x")
        if len(xs) == 1:
            return ys[0]
        upper = min(max(bisect_left(xs, x), 1), len(xs) - 1)
        return ys[upper] + (x - xs[upper]) * (ys[upper] - ys[upper - 1]) / (xs[upper] - xs[upper - 1])
