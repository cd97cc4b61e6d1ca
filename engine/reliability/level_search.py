"""The load lost at every level of a profile, from solutions at a few.

The least curtailment is the value of a linear program whose bounds are linear in the level, so it is convex in the
level. It is therefore zero between two levels at which it is zero, and linear between two levels if it lies on their
chord at a third. Any other span is halved, as is one in which a bus leaves its chord or begins or ends its loss.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Indices
from .levels import Levels

_ON_CHORD = 1e-7  # MW


def over_levels(
    curtailed: Callable[[Indices, Floats], Floats], states: int, rows: int, levels: Levels
) -> tuple[Floats, Floats, Indices]:
    """The mean of each column, its value at the peak, and the edges of where each of the first `rows` is positive.

    `curtailed(states, levels)` gives MW `[pair, column]`, with the total first.
    """
    state, at = np.arange(states), levels.values
    peak = curtailed(state, np.full(states, at[-1]))
    if levels.count == 1:
        return peak, peak, (peak[:, :rows, None] == 0).astype(np.intp)
    lowest = curtailed(state, np.full(states, at[0]))
    mean = levels.shares[-1] * peak
    which, row = np.nonzero(lowest[:, :rows])
    edges = [(which, row, np.zeros_like(row))]
    # A span stands for its levels from `low` up to, but not with, `high`.
    state = np.flatnonzero(lowest[:, 0] + peak[:, 0])
    low, high, at_low, at_high = np.zeros_like(state), np.full_like(state, levels.count - 1), lowest[state], peak[state]
    while len(state):
        changes = (at_low[:, :rows] > 0) != (at_high[:, :rows] > 0)
        is_step = high - low == 1
        which, row = np.nonzero(changes & is_step[:, None])
        edges.append((state[which], row, high[which]))
        middle, at_middle = (low + high) // 2, at_low.copy()
        if not is_step.all():
            at_middle[~is_step] = curtailed(state[~is_step], at[middle[~is_step]])
        slope = (at_high - at_low) / (at[high] - at[low])[:, None]
        off_chord = np.abs(at_low + slope * (at[middle] - at[low])[:, None] - at_middle).max(axis=1) > _ON_CHORD
        done = is_step | ~(off_chord | changes.any(axis=1))
        share = levels.share_from[low] - levels.share_from[high]
        rise = np.where(is_step, 0.0, levels.level_from[low] - levels.level_from[high] - share * at[low])
        np.add.at(mean, state[done], (share[:, None] * at_low + rise[:, None] * slope)[done])
        halves = (state, state), (low, middle), (middle, high), (at_low, at_middle), (at_middle, at_high)
        kept = np.concatenate([~done & (end[:, 0] + at_middle[:, 0] > 0) for end in (at_low, at_high)])
        state, low, high, at_low, at_high = (np.concatenate(pair)[kept] for pair in halves)
    return mean, peak, levels.edges_at((states, rows), *map(np.concatenate, zip(*edges, strict=True)))
