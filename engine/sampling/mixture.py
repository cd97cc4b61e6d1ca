"""The proposal of importance sampling: a mixture of standard normals with shifted means.

Component k has the means m_k and the share s_k. Its density over the true one, at z, is r_k(z), with

    log r_k = sum over smooth variates of (m_k z - m_k^2 / 2) + sum over stepped ones of log(P_k(cell) / P(cell))

A fixed share a of the samples is drawn plainly, and the rest from the mixture. Each has the weight

    w = 1 / (a + (1 - a) sum of s_k r_k)

whichever way it was drawn (Veach's balance heuristic). No weight exceeds 1 / a, so a bad mixture can waste samples but
cannot make a variance infinite (Hesterberg's defensive mixture). Importing this module loads numba.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..arrays import Flags, Floats, Indices
from ..statistics.weighted import PLAIN_SHARE, is_plain
from ..uncertainty.variates import Variate
from .source import Draw, Independent
from .space import Space

_CHOICE = Variate("component")


class Mixture:
    def __init__(self, space: Space, shifts: Floats, shares: Floats) -> None:
        """`shifts` is `[component, variate]`."""
        self._space, self.shifts, self.shares = space, shifts, shares / shares.sum()
        self._smooth = shifts[:, space.smooth]
        self._of_cells = space.log_chances(shifts[:, space.variate_of]) - space.log_chance
        self._offsets = np.log(self.shares) - (self._smooth**2).sum(axis=1) / 2

    def log_terms(self, points: Floats) -> Floats:
        """log(s_k r_k), as `[component, sample]`."""
        terms = self._smooth @ points[self._space.smooth] + self._of_cells @ self._space.in_cells(points).astype(float)
        return np.asarray(terms + self._offsets[:, None])

    def log_ratio(self, points: Floats) -> Floats:
        """Of its density over the true one."""
        terms = self.log_terms(points)
        top = terms.max(axis=0)
        return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))

    def components_at(self, uniforms: Floats) -> Indices:
        return np.searchsorted(np.cumsum(self.shares)[:-1], uniforms)


class Shifted:
    """A source of independent samples of a mixture."""

    def __init__(self, variates: Sequence[Variate], seed: int, mixture: Mixture) -> None:
        self._plain, self._mixture = Independent([*variates, _CHOICE], seed), mixture

    def draw(self, first: int, count: int) -> Draw:
        normals = self._shifted(first, np.ones(count, dtype=bool))
        return Draw(normals, np.exp(-self._mixture.log_ratio(normals)))

    def _shifted(self, first: int, chosen: Flags) -> Floats:
        drawn = self._plain.draw(first, len(chosen)).normals
        return drawn[:-1] + self._mixture.shifts[self._mixture.components_at(special.ndtr(drawn[-1]))].T * chosen


class Aimed(Shifted):
    """With a fixed share of plain samples, which are those that plain sampling has under the same numbers."""

    def draw(self, first: int, count: int) -> Draw:
        normals = self._shifted(first, ~is_plain(first, count))
        log_density = np.logaddexp(np.log(PLAIN_SHARE), np.log1p(-PLAIN_SHARE) + self._mixture.log_ratio(normals))
        return Draw(normals, np.exp(-log_density))
