"""A distribution as the points of a density, cumulative or exceedance curve."""

from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Floats
from ..engine.questions.estimate import Density


@dataclass(frozen=True)
class Curve:
    x: Floats
    y: Floats
    stderr: Floats | None
    width: float = 0.0  # of a density's bins, whose centres are `x`


def curve_of(density: Density, form: str, most_bins: int | None = None) -> Curve:
    """`density` leaves the atoms out. `cdf` is P(X <= x) and `exceedance` P(X > x), at bin edges and at atoms."""
    shown = density.for_display() if most_bins is None else density.coarsened(most_bins)
    edges = shown.edges if len(shown.masses) else shown.edges[:0]
    if form == "density":
        width = float(edges[1] - edges[0]) if len(edges) else 1.0
        errors = shown.stderr_of(shown.masses)
        return Curve(edges[:-1] + width / 2, shown.masses / width, None if errors is None else errors / width, width)
    x = np.union1d(np.minimum(edges, density.edges[-1]), density.atoms)
    masses = np.zeros(len(x))
    np.add.at(masses, np.searchsorted(x, density.atoms), density.atom_masses)
    # Each tail is summed from its own end, which keeps the digits of small probabilities.
    if form == "cdf":
        y = np.cumsum(masses) + np.interp(x, density.edges, np.append(0, np.cumsum(density.masses)))
    else:
        y = _beyond(masses)[1:] + np.interp(x, density.edges, _beyond(density.masses))
    y = np.clip(y, 0, 1)
    return Curve(x, y, density.stderr_of(y))


def bins_of(density: Density, most_bins: int | None = None) -> tuple[Floats, Floats]:
    """Edges and probabilities. The last bin has its own width, so that it claims nothing beyond the largest value."""
    if not len(density.masses):
        return np.zeros(1), np.zeros(0)
    shown = density.for_display() if most_bins is None else density.coarsened(most_bins)
    edges, masses = np.append(shown.edges[:-1], density.edges[-1]), shown.masses
    if edges[-1] - edges[-2] < (edges[1] - edges[0]) / 2:  # a sliver would be mostly noise
        return np.delete(edges, -2), np.append(masses[:-2], masses[-2:].sum())
    return edges, masses


def _beyond(masses: Floats) -> Floats:
    return np.append(np.cumsum(masses[::-1])[::-1], 0)
