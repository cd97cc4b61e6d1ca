"""The distribution of y = mean + sd z + a sum of independent terms, with z standard normal.

The widest discrete terms are enumerated, as shifts d_i with probabilities w_i. With r the sum of the rest,

    P(y > a) = sum over i of w_i P(r > a - d_i)

which is in closed form if r is normal or a single input, and comes from a `lattice` otherwise. If every term has atoms,
so has y; they are enumerated too, as long as there are at most `MOST_ATOMS`.
"""

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np
from scipy import special

from ..arrays import Floats
from ..uncertainty.distributions import STANDARD_NORMAL
from .lattice import Lattice
from .law import Atoms, Gaussian, Law, Tails, certain, merged
from .marginals import Term, marginal_of

MOST_ATOMS = 100_000
FLOOR = 1e-12
_MOST_SHIFTS_IN_CLOSED_FORM, _MOST_SHIFTS = 1024, 64
_VALUES_AT_ONCE = 2**18


def convolved(mean: float, sd: float, terms: Sequence[Term], tolerance: float) -> Law:
    if not terms:
        return Gaussian(mean, sd, tolerance) if sd else certain(mean, tolerance)
    terms = sorted(terms, key=lambda term: -term.width)
    if sd:
        return _Sum(mean, [*terms, Term(marginal_of(STANDARD_NORMAL), sd)], tolerance)
    if not all(len(term.marginal.atoms) for term in terms):
        return _Sum(mean, terms, tolerance)
    values, masses, left_over = _enumerated(terms, MOST_ATOMS, tolerance, give_up=True)
    if left_over:
        law = _Sum(mean, terms, tolerance)
        law.notes = (
            f"with over {MOST_ATOMS:,} possible values it is put on a grid of them, where `>` and `>=` are alike",
        )
        return law
    if all(term.marginal.is_discrete for term in terms):
        return Atoms(mean + values, masses, tolerance)
    return _Sum(mean, terms, tolerance, (mean + values, masses))


def _enumerated(
    terms: Sequence[Term], most: int, tolerance: float, give_up: bool = False
) -> tuple[Floats, Floats, list[Term]]:
    """The atoms of the sum of as many terms as yield at most `most`, and the terms left over."""
    values, masses = np.zeros(1), np.ones(1)
    left_over: list[Term] = []
    for term in terms:
        atoms = term.marginal.atoms
        if not (left_over and (give_up or 2 * len(values) > most)) and len(values) * len(atoms) <= 40 * most:
            sums = np.add.outer(term.weight * atoms, values).ravel()
            more = merged(sums, np.outer(term.marginal.atom_masses, masses).ravel(), tolerance)
            if len(more[0]) <= most:
                values, masses = more
                continue
        left_over.append(term)
    return values, masses, left_over


class _Sum(Law):
    def __init__(
        self, mean: float, terms: list[Term], tolerance: float, atoms: tuple[Floats, Floats] | None = None
    ) -> None:
        self.centre, self.tolerance = mean, tolerance
        self._variance = float(sum(term.weight**2 * term.marginal.cumulants[1] for term in terms))
        self.scale = float(np.sqrt(sum((term.weight * term.marginal.bulk) ** 2 for term in terms)))
        self.low, self.high = mean + sum(term.low for term in terms), mean + sum(term.high for term in terms)
        if atoms is not None:
            self.atoms, self.atom_masses = atoms
        discrete = [term for term in terms if term.marginal.is_discrete]
        self._rest = [term for term in terms if not term.marginal.is_discrete]
        is_small = len(self._rest) == 1 and prod(len(t.marginal.atoms) for t in discrete) <= _MOST_SHIFTS_IN_CLOSED_FORM
        most = _MOST_SHIFTS_IN_CLOSED_FORM if is_small else _MOST_SHIFTS
        self._shifts, self._weights, left_over = _enumerated(discrete, most, tolerance)
        self._rest += left_over
        self._is_normal = len(self._rest) == 1 and self._rest[0].marginal is marginal_of(STANDARD_NORMAL)
        self.floor = 0.0 if self._is_normal else FLOOR
        self._lattice = None
        if len(self._rest) > 1 or (len(self._rest[0].marginal.atoms) and atoms is None):
            self._lattice = Lattice(self._rest, without_atoms=atoms is not None)
            self.step, self.is_blurred = self._lattice.step, self._lattice.is_blurred
        else:
            self.step = 1e-4 * abs(self._rest[0].weight) * self._rest[0].marginal.bulk

    def spread(self, x: Floats, lean: int = 0) -> Tails:
        flat = x.ravel()
        tails = np.array([flat > self.centre, flat <= self.centre]) * max(1 - self.atom_masses.sum(), 0)
        # Most limits lie beyond the whole range, and then need no grid.
        round_off = 1e-15 * np.abs(flat)
        within = np.flatnonzero(self._is_normal | ((self.low < flat - round_off) & (flat + round_off < self.high)))
        at_once = max(_VALUES_AT_ONCE // len(self._shifts), 1)
        for first in range(0, len(within), at_once):
            part = within[first : first + at_once]
            tails[:, part] = self._mixed(flat[part, None] - self.centre - self._shifts, lean)
        return tails[0].reshape(x.shape), tails[1].reshape(x.shape)

    def _mixed(self, x: Floats, lean: int) -> Tails:
        if self._lattice is not None:
            return self._lattice.mixed(x, self._weights, lean)
        term = self._rest[0]
        below, above = (
            (special.ndtr(x / term.weight), special.ndtr(-x / term.weight)) if self._is_normal else term.spread(x)
        )
        return below @ self._weights, above @ self._weights

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        values, weights = super().nodes()
        # Bins move the mean and the variance a little, and both are known exactly.
        deviations = values - weights @ values
        return self.centre + deviations * np.sqrt(self._variance / (weights @ deviations**2)), weights

    def nodes(self) -> tuple[Floats, Floats]:
        return self._nodes
