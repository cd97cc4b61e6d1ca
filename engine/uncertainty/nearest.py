"""The correlation matrix nearest to a symmetric one, in the sum of squared changes.

Higham's method: project in turn on the matrices with no negative eigenvalue and on those with a unit diagonal, with
Dykstra's correction.
"""

import numpy as np

from ..arrays import Floats

_ACCURACY = 1e-10
_MOST_ITERATIONS = 500


def nearest_correlations(matrix: Floats) -> Floats:
    """Valid even if the iteration stops short, though then not quite the nearest."""
    estimate, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_ITERATIONS):
        values, vectors = np.linalg.eigh(estimate - correction)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = valid - (estimate - correction)
        estimate = valid + np.diag(1 - valid.diagonal())
        if np.abs(valid.diagonal() - 1).max() < _ACCURACY:
            break
    return np.asarray(valid / np.sqrt(np.outer(valid.diagonal(), valid.diagonal())))
