"""The one form in which every method gives its numbers."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from .listing import Listing

BATCHES = 32  # sample i belongs to batch i mod BATCHES
Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """One number for each row of an expression. NaN stands for one that is undefined.

    `influence` `[row, batch]` splits the sampling error among the batches: its length is the standard error. Errors of
    statistics from the same samples are correlated, and adding influences rather than variances accounts for that.
    An exact answer has none.

    `unseen` and `unsolved` `[2, row]` say how far the truth may lie below and above the value, for two reasons that the
    standard error leaves out: an event that was never, or always, sampled (95 % bound), and samples with no solution.
    Where the weights of importance sampling are `untrusted`, `unseen` holds the bound that does not rest on them.
    """

    value: Floats
    influence: Floats | None = None
    unseen: Floats | None = None
    unsolved: Floats | None = None
    doubtful: Flags | None = None  # of a truth value: the error could turn it
    notes: tuple[str, ...] = ()
    effective: Floats | None = None  # the effective sample size behind a weighted probability
    untrusted: Flags | None = None

    @property
    def stderr(self) -> Floats | None:
        return None if self.influence is None else np.asarray(np.linalg.norm(self.influence, axis=1))

    def noting(self, *notes: str) -> "Estimate":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def take(self, rows: Indices) -> "Estimate":
        return Estimate(
            self.value[rows],
            None if self.influence is None else self.influence[rows],
            None if self.unseen is None else self.unseen[:, rows],
            None if self.unsolved is None else self.unsolved[:, rows],
            None if self.doubtful is None else self.doubtful[rows],
            self.notes,
            None if self.effective is None else self.effective[rows],
            None if self.untrusted is None else self.untrusted[rows],
        )


def sampled(value: Floats, stderr: Floats, by_batch: Floats) -> Estimate:
    """An estimate from its standard error and each batch's pull on it, at any positive scale."""
    length = np.linalg.norm(by_batch, axis=1, keepdims=True)
    direction = np.where(length > 0, by_batch / np.where(length > 0, length, 1), BATCHES**-0.5)
    return Estimate(value, direction * stderr[:, None])


@dataclass(frozen=True)
class Density:
    """The distribution of one quantity: probabilities in bins, and atoms, which are values of positive probability."""

    edges: Floats
    masses: Floats
    atoms: Floats
    atom_masses: Floats
    samples: int | None = None  # None if the masses are exact

    def coarsened(self, most_bins: int) -> "Density":
        group = -(-len(self.masses) // most_bins)
        if group <= 1:
            return self
        masses = np.add.reduceat(self.masses, np.arange(0, len(self.masses), group))
        edges = self.edges[0] + group * (self.edges[1] - self.edges[0]) * np.arange(len(masses) + 1)
        return replace(self, edges=edges, masses=masses)

    def for_display(self) -> "Density":
        """With about as many bins as the samples support (Rice's rule)."""
        return self.coarsened(200 if self.samples is None else int(np.clip(2 * self.samples ** (1 / 3), 8, 120)))

    def stderr_of(self, masses: Floats) -> Floats | None:
        return None if self.samples is None else np.sqrt(masses * (1 - masses) / self.samples)


@dataclass(frozen=True)
class Densities:
    """One density for each row of an expression."""

    rows: tuple[Density, ...]
    notes: tuple[str, ...] = field(default=())

    def noting(self, *notes: str) -> "Densities":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


Result = Estimate | Densities | Listing
