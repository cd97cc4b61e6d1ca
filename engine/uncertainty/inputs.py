"""A model's random inputs as one joint distribution, and the drawing of samples from it."""

from collections.abc import Collection
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..arrays import Floats
from ..model.elements import Element, Generator, Load
from ..model.grid import Grid, InputKey
from .copula import Copula
from .distributions import STANDARD_NORMAL, Discrete, Distribution, binomial, discrete
from .variates import Variate


@lru_cache(maxsize=1024)
def _units_available(units: int, outage_rate: float, derated: tuple[tuple[float, float], ...]) -> Distribution:
    """A derated unit counts by the share of its size that is left."""
    if not derated:
        return binomial(units, 1.0, outage_rate)
    full = max(1 - outage_rate - sum(probability for _, probability in derated), 0)
    shares, probabilities = np.array([(0.0, outage_rate), *derated, (1.0, full)]).T
    total = discrete(np.zeros(1), np.ones(1))
    for _ in range(units):
        sums = np.round(np.add.outer(total.values, shares), 9).astype(float)
        total = discrete(sums.ravel(), np.outer(total.probabilities, probabilities).ravel())
    return total


def uncertain_attributes(element: Element) -> dict[str, Distribution]:
    """The distributions that an element carries. Under `available` is the number of a generator's units that work."""
    if not isinstance(element, Load | Generator):
        return {}
    values = {name: getattr(element, name, None) for name in ("p", "q", "scale", "v")}
    if isinstance(element, Generator) and (element.FOR is not None or element.mttf is not None or element.derated):
        values["available"] = _units_available(element.units, element.outage_rate, element.derated)
    return {name: value for name, value in values.items() if isinstance(value, Distribution)}


class RandomInputs:
    """The inputs that vary, one row each. Rows are sorted by name, so the order of declaration changes no sample."""

    def __init__(self, grid: Grid, never_failing: Collection[str] = ()) -> None:
        found = {
            InputKey(element.family, element.name, name): distribution
            for element in (*grid.generators, *grid.loads)
            for name, distribution in uncertain_attributes(element).items()
            if distribution.varies and not (name == "available" and element.name in never_failing)
        }
        self.distributions = dict(sorted(found.items(), key=lambda item: item[0]))
        forms = [distribution.standardised() for distribution in self.distributions.values()]
        self._offsets = np.array([offset for _, offset, _ in forms], dtype=float)
        self._factors = np.array([factor for _, _, factor in forms], dtype=float)
        shapes = {key: form[0] for key, form in zip(self.distributions, forms, strict=True)}
        self._copula = Copula(shapes, grid.correlations)
        self._correlations = grid.correlations
        self._rows_by_shape: dict[Distribution, list[int]] = {}
        for row, shape in enumerate(shapes.values()):
            if shape != STANDARD_NORMAL:
                self._rows_by_shape.setdefault(shape, []).append(row)

    def __len__(self) -> int:
        return len(self.distributions)

    def means(self) -> Floats:
        """One sample, with every input at its mean."""
        return np.array([distribution.expectation() for distribution in self.distributions.values()]).reshape(-1, 1)

    @cached_property
    def variates(self) -> list[Variate]:
        """One for each input, before they are correlated."""
        tied = {key for correlation in self._correlations for key in correlation.inputs}
        return [
            Variate("\n".join(key), tuple(each.thresholds) if isinstance(each, Discrete) and key not in tied else None)
            for key, each in self.distributions.items()
        ]

    @cached_property
    def _streams(self) -> Any:
        from ..kernels.normals import stream_keys

        return stream_keys(each.name for each in self.variates)

    def draw(self, seed: int, chunk: int, size: int) -> Floats:
        """One chunk of plain random samples."""
        from ..kernels.normals import standard_normals  # late: it loads numba

        return self.from_normals(standard_normals(self._streams, seed, chunk * size, size))

    def from_normals(self, values: Floats) -> Floats:
        """Turn the variates `[input, sample]` into the inputs, in place."""
        from ..kernels.inputs import shift_and_scale

        values = np.ascontiguousarray(values)
        self._copula.correlate(values)
        for shape, rows in self._rows_by_shape.items():
            values[rows] = shape.from_normal(values[rows])
        shift_and_scale(values, self._offsets, self._factors)
        return values
