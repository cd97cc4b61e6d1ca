"""The cross-entropy step: move each component of a mixture to the weighted mean of the samples that it answers for.

With n effective samples, the mean of each of D variates has the error 1 / sqrt(n), and taking all those errors on would
multiply the variance by exp(D / n). So a variate moves in full only if its change is significant among D, and the other
changes are shrunk by the factor of James and Stein.
"""

import numpy as np

from ..arrays import Floats
from .space import Space

_FEWEST = 8  # effective samples
_PRIOR = 2.0  # samples' worth of the present shares, so that no cell dies out


def moved(space: Space, shifts: Floats, samples: Floats, weights: Floats) -> Floats:
    """New means `[component, variate]`, from the `weights` `[component, sample]`."""
    weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    squares = (weights**2).sum(axis=1, keepdims=True)
    chosen = np.flatnonzero((squares > 0) & (squares < 1 / _FEWEST))
    weights, count, present = weights[chosen], 1 / squares[chosen], shifts[chosen]

    means = present[:, space.smooth]
    change = weights @ samples[space.smooth].T - means
    direction = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-300)
    along = direction * (direction * change).sum(axis=1, keepdims=True)
    present[:, space.smooth] += along + _shrunk(change - along, count * (change - along) ** 2)

    if len(space.stepped):
        logs = space.log_chances(present[:, space.variate_of])
        shares = (count * (weights @ space.in_cells(samples).T) + _PRIOR * np.exp(logs)) / (count + _PRIOR)
        fitted = space.fitted_shifts(shares)
        gain = space.by_variate(shares * (space.log_chances(fitted[:, space.owner]) - logs))
        present[:, space.stepped] += _shrunk(fitted - present[:, space.stepped], 2 * count * np.maximum(gain, 0))
    shifts = shifts.copy()
    shifts[chosen] = present
    return shifts


def _shrunk(change: Floats, deviance: Floats) -> Floats:
    """A `deviance` is about a squared standard normal where the change is mere noise."""
    is_clear = deviance > 2 * np.log(max(change.shape[1], 1)) + 4
    rest = np.where(is_clear, 0, deviance).sum(axis=1, keepdims=True)
    noise = 1.2 * (~is_clear).sum(axis=1, keepdims=True) + 2
    return np.where(is_clear, change, change * np.maximum(1 - noise / np.maximum(rest, 1e-300), 0))
