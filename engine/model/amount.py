"""A value that keeps its unit, because the unit says what it means: ohms of a whole line, or ohms for each km of it."""

from dataclasses import dataclass

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Amount:
    value: float | Rows  # a number, a matrix, or a list as a single row
    unit: str  # one of the usual units that its attribute declares

    @property
    def number(self) -> float:
        assert not isinstance(self.value, tuple)
        return self.value

    @property
    def is_number(self) -> bool:
        return not isinstance(self.value, tuple)

    @property
    def is_per_length(self) -> bool:
        return self.unit.endswith("/km")
