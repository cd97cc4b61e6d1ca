"""One move of the taps, from their linearised effect. See `taps`.

With A the slopes dV / du and e the voltage errors, the move x has A x = e in each row, unless x is at the bound to
which the rest of the error pulls. That is a linear complementarity problem.

Real changers follow du / dt = e. Near collapse, or where two work against each other, A has an eigenvalue with a
negative real part, and Newton's move would head for a balance that they run away from. A + r I then takes its place,
with r large enough to make it positive definite: that is an implicit time step, and leads to where they come to rest.
"""

import numpy as np

from ..arrays import Flags, Floats

_LEAST_RIDGE = 1e-9  # keeps A regular where two groups have the same effect


def tap_move(slopes: Floats, error: Floats, low: Floats, high: Floats) -> Floats:
    """`slopes` is `[group, group, sample]`. The others are `[group, sample]`, and both bounds are 0 to hold a group."""
    error, low, high = error.T, low.T, high.T
    identity, moves = np.eye(error.shape[1]), high > low
    matrix = np.where(moves[:, :, None] & moves[:, None, :], slopes.transpose(2, 0, 1), identity)
    matrix += _LEAST_RIDGE * identity
    ridge = -0.75 * np.linalg.eigvalsh(matrix + matrix.transpose(0, 2, 1))[:, 0]
    unstable = ridge > 0
    unstable[unstable] = np.linalg.eigvals(matrix[unstable]).real.min(axis=1) <= 0
    move, found = _complementary(matrix + (ridge * unstable)[:, None, None] * identity, error, low, high)
    if len(again := np.flatnonzero(~found & ~unstable & (ridge > 0))):
        damped = matrix[again] + ridge[again, None, None] * identity
        move[again] = _complementary(damped, error[again], low[again], high[again])[0]
    return move.T


def _complementary(matrix: Floats, error: Floats, low: Floats, high: Floats) -> tuple[Floats, Flags]:
    """The moves `[sample, group]`, and which were found.

    All wrong rows change sides at first, and then only the first of them, which cannot cycle if the matrix is positive
    definite (Murty's rule).
    """
    samples, size = error.shape
    side = np.where(high > low, 0.0, 1.0)
    move, found, pending = np.zeros_like(error), np.zeros(samples, dtype=bool), np.arange(samples)
    for attempt in range(10 + 4 * size):
        at, bottom, top, slopes = side[pending], low[pending], high[pending], matrix[pending]
        system = np.where(at[:, :, None] == 0, slopes, np.eye(size))
        right = np.where(at == 0, error[pending], np.where(at > 0, top, bottom))
        move[pending] = x = np.linalg.solve(system, right[:, :, None])[:, :, 0]
        left = error[pending] - (slopes * x[:, None, :]).sum(axis=2)
        wanted = np.where(at == 0, (x > top) * 1.0 - (x < bottom), at * ((at * left >= 0) | (top <= bottom)))
        wrong = wanted != at
        side[pending] = np.where(wrong & ((attempt < 6) | (wrong.cumsum(axis=1) == 1)), wanted, at)
        found[pending] = ~wrong.any(axis=1)
        if not len(pending := pending[~found[pending]]):
            break
    return np.clip(move, low, high), found
