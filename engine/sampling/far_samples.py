"""Samples that look for unforeseen ways of an event. They follow no one distribution, and have no weights."""

import numpy as np

from ..arrays import Floats
from .space import Space

_WIDE = 512
_FEWEST_WITH_MOVES, _MOST_WITH_MOVES = 1536, 5632
_MOST_MOVES = 7
_STRESS = 5.0  # standard deviations


def far_samples(space: Space, known: list[Floats], most: int, random: np.random.Generator) -> Floats:
    """Some have wide spreads. The others have several moves, and may lie on the way to a `known` smooth shift."""
    with_moves = (
        int(np.clip(len(space.moves) ** 2 / 8, _FEWEST_WITH_MOVES, _MOST_WITH_MOVES)) if len(space.moves) else 0
    )
    count = min(_WIDE + with_moves, most)
    is_wide = np.arange(count) * (_WIDE + with_moves) < _WIDE * count
    spreads = np.where(is_wide, random.uniform(1.5, 4.5, count), random.integers(2, size=count))
    # In many dimensions no wide sample happens to move all inputs one way, which is how a grid is stressed.
    together = np.full(len(space.smooth), _STRESS / np.sqrt(max(len(space.smooth), 1)))
    stresses = np.array([together, -together, *known])
    chosen = random.integers(np.where(is_wide | (random.random(count) < 0.3), 2, len(stresses)))
    samples = np.repeat(space.origin[:, None], count, axis=1)
    samples[space.smooth] = random.standard_normal((len(space.smooth), count)) * spreads
    samples[space.smooth] += stresses[chosen].T * (random.random(count) * (spreads > 0))
    if len(space.moves):
        numbers = np.where(is_wide, random.integers(2, size=count), random.integers(2, _MOST_MOVES + 1, size=count))
        # Each variate moves as often as another, and mostly to its likelier cells.
        odds = np.exp(-space.price / 3) * np.isin(np.arange(len(space.owner)), space.moves)
        odds /= space.by_variate(odds)[space.owner]
        for turn in range(numbers.max()):
            k = np.flatnonzero(numbers > turn)
            cells = random.choice(len(odds), len(k), p=odds / odds.sum())
            samples[space.variate_of[cells], k] = space.inside[cells]
    return samples
