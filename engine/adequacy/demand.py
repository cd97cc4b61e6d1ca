"""The demand D over a profile, in the forms that can be set against a capacity c in closed form.

Each gives P(D > c) and the mean shortfall E max(D - c, 0), summed over the profile's levels with their weights.
For a normal demand, with z = (mean - c) / sd, these are Phi(z) and sd (phi(z) + z Phi(z)).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats

TIE = 1e-9  # MW; a smaller shortfall is no loss


class Demand(ABC):
    is_smooth = False  # the risk rises steadily with the load, without steps

    @abstractmethod
    def exceeds(self, capacities: Floats) -> Floats: ...

    @abstractmethod
    def shortfall(self, capacities: Floats) -> Floats: ...


def _from_the_top(terms: Floats) -> Floats:
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


class Points(Demand):
    def __init__(self, values: Floats, weights: Floats) -> None:
        order = np.argsort(values, axis=None)
        self._values = values.ravel()[order]
        self._beyond = _from_the_top(weights.ravel()[order])
        self._excess = np.append(_from_the_top(np.diff(self._values) * self._beyond[1:-1]), 0.0)

    def exceeds(self, capacities: Floats) -> Floats:
        return self._beyond[np.searchsorted(self._values, capacities + TIE, side="right")]

    def shortfall(self, capacities: Floats) -> Floats:
        above = np.searchsorted(self._values, capacities + TIE, side="right")
        gap = self._values[np.minimum(above, len(self._values) - 1)] - capacities
        return np.asarray(self._excess[above] + gap * self._beyond[above])


@dataclass(frozen=True)
class _Spread(Demand):
    """Each level is spread about its centre; one with no width is a point."""

    centres: Floats
    widths: Floats
    weights: Floats

    def _summed(self, capacities: Floats, of_z: Callable[[Floats], Floats], is_power: bool) -> Floats:
        wide = self.widths > TIE
        centres, widths = self.centres[wide], self.widths[wide]
        weights = self.weights[wide] * (widths if is_power else 1)
        blocks = np.array_split(capacities, 1 + len(capacities) * len(centres) // 2**17)
        summed = np.concatenate([of_z((centres - block[:, None]) / widths) @ weights for block in blocks])
        if wide.all():
            return summed
        points = Points(self.centres[~wide], self.weights[~wide])
        return np.asarray(summed + (points.shortfall if is_power else points.exceeds)(capacities))


class Normals(_Spread):
    """A width is a standard deviation."""

    @property
    def is_smooth(self) -> bool:  # type: ignore[override]
        return bool(self.widths.min() > TIE)

    def exceeds(self, capacities: Floats) -> Floats:
        return self._summed(capacities, special.ndtr, is_power=False)

    def shortfall(self, capacities: Floats) -> Floats:
        return self._summed(capacities, lambda z: np.exp(-z * z / 2) / np.sqrt(2 * np.pi) + z * special.ndtr(z), True)


class Slopes(_Spread):
    """The straight pieces of a duration curve. Along each the demand is uniform, within a width of its centre."""

    def exceeds(self, capacities: Floats) -> Floats:
        return self._summed(capacities, lambda z: (np.clip(z, -1, 1) + 1) / 2, is_power=False)

    def shortfall(self, capacities: Floats) -> Floats:
        return self._summed(capacities, lambda z: np.where(z > 1, z, np.maximum(z + 1, 0) ** 2 / 4), is_power=True)
