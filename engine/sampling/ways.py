"""Events as logic on margins, and the ways in which they can happen.

A *margin* is a number that is above 0 in just the samples in which some condition holds, and NaN where that is unknown.
A *literal* k says that margin k is above 0, and ~k that it is below. A *way* is a set of literals that together bring
an event about.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import nsmallest
from itertools import product

import numpy as np

from ..arrays import Floats, Indices
from ..questions.estimate import BATCHES

Way = tuple[int, ...]

_MOST_LITERALS = 16  # of a way: the others are easier, and are taken to follow


@dataclass(frozen=True)
class Junction:
    needs_all: bool
    parts: tuple["Formula", ...]


Formula = int | Junction


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Junction):
        return Junction(not formula.needs_all, tuple(map(negated, formula.parts)))
    return ~formula


def signed(margins: Floats, literals: Indices) -> Floats:
    """The margins `[literal, sample]` of these literals."""
    return np.asarray(margins[np.maximum(literals, ~literals)] * np.where(literals < 0, -1.0, 1.0)[:, None])


def easiest_ways(formula: Formula, ease: Floats, most: int) -> list[tuple[float, Way]]:
    """With the difficulty of each, which is that of its hardest literal. `ease` has a number for each margin."""

    def difficulty(literal: int) -> float:
        value = float(ease[~literal] if literal < 0 else -ease[literal])
        return value if value == value else np.inf

    def ways(part: Formula) -> list[tuple[float, Way]]:
        if not isinstance(part, Junction):
            return [(difficulty(part), (part,))]
        if not part.needs_all:
            return nsmallest(most, (way for each in part.parts for way in ways(each)))
        found: list[tuple[float, Way]] = [(-np.inf, ())]
        for each in part.parts:
            pairs = product(found, ways(each))
            found = nsmallest(most, ((max(a, b), hardest({*one, *other})) for (a, one), (b, other) in pairs))
        return found

    def hardest(literals: set[int]) -> Way:
        return tuple(sorted(sorted(sorted(literals), key=difficulty)[-_MOST_LITERALS:]))

    return [each for each in ways(formula) if each[1]]


@dataclass(frozen=True)
class Goal:
    """An event to aim at."""

    truth: int  # the literal that holds just where it does
    formula: Formula
    question: int | None  # shared by the rows of a table; None if it matters only where it outweighs the others


class Probe:
    """Gives the margins at any points of the space of the variates."""

    def __init__(
        self, margins: Callable[[Floats], Floats], size: int, guides: frozenset[int], effort: float = 1.0
    ) -> None:
        """`margins` takes up to `size` points. Of the `guides`, only the slope and the sign mean anything.

        `effort` scales the allowances of the searches that would take many solutions.
        """
        self._margins, self.size, self.guides, self.effort = margins, size, guides, effort
        self.solutions = 0

    def blocks(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        for first in range(0, points.shape[1], self.size):
            block = points[:, first : first + self.size]
            count = block.shape[1]
            self.solutions += count
            # The first point is as a rule the easiest to solve.
            filled = np.hstack([block, np.repeat(block[:, :1], -count % BATCHES, axis=1)])
            yield slice(first, first + count), self._margins(filled)[:, :count]

    def at(self, points: Floats, literals: Indices) -> Floats:
        found = np.empty((len(literals), points.shape[1]))
        for place, margins in self.blocks(points):
            found[:, place] = signed(margins, literals)
        return found

    def each_at(self, points: Floats, ways: list[Way]) -> Floats:
        """The least margin of a way of its own at each point."""
        found, literals = np.empty(len(ways)), padded(ways)
        for place, margins in self.blocks(points):
            found[place] = least_margins(margins, literals[place])
        return found

    def varied(self, point: Floats, variates: Indices, values: Floats, literals: Indices) -> Floats:
        """The margins `[literal, k]` with variate k alone at value k."""
        found = np.empty((len(literals), len(variates)))
        for first in range(0, len(variates), self.size):
            place = slice(first, first + self.size)
            points = np.repeat(point[:, None], len(variates[place]), axis=1)
            points[variates[place], np.arange(points.shape[1])] = values[place]
            found[:, place] = self.at(points, literals)
        return found


def padded(ways: list[Way]) -> Indices:
    """`[way, literal]`, with a short way's first literal repeated."""
    width = max(map(len, ways), default=1)
    return np.array([way + way[:1] * (width - len(way)) for way in ways], dtype=np.intp).reshape(-1, width)


def least_margins(margins: Floats, literals: Indices) -> Floats:
    """Of the way `literals[k]` in sample k."""
    own = margins[np.maximum(literals, ~literals), np.arange(len(literals))[:, None]]
    return np.asarray(np.where(literals < 0, -own, own).min(axis=1))
