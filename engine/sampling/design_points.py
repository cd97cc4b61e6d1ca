"""Find the likeliest points at which events happen, on the full model.

A linear model proposes a scene and a direction for each way. A search along that ray finds the true boundary, and the
slopes there give a better direction (the iteration of Hasofer, Lind, Rackwitz and Fiessler). A sample in which an event
happened in an unforeseen way is a start too, once the moves that it does not need are undone.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices
from .foresight import Foresight
from .linearised import price_at
from .rays import FARTHEST, Point, on_boundary, stripped, turned
from .space import Scene, Space
from .ways import Goal, Probe, Way, easiest_ways

_DEAREST = float(price_at(FARTHEST))
_WINDOW = 7.0  # a way that is this much dearer than its goal adds under 0.1 % to it
_RAYS_AT_ONCE, _MOST_RAYS = 256, 2048
_MOST_WAYS, _MOST_NUMBERS = 4096, 2**24
_SOLUTIONS_FOR_SLOPES, _FEWEST_SLOPES, _MOST_SLOPES = 30_000, 4, 150


class DesignPoints:
    def __init__(self, space: Space, probe: Probe, goals: list[Goal], ease: Floats, rarest_common: float) -> None:
        """`ease` says roughly how near each margin is to 0, in standard deviations.

        `rarest_common` is the price of the rarest event that was asked for and needs no aim, or 0 if there is none.
        """
        self._space, self._probe, self._goals, self._rarest_common = space, probe, goals, rarest_common
        self.best = np.full(len(goals), np.inf)  # the lowest price found for each goal
        self.crowded = np.zeros(len(goals), dtype=bool)  # it has more ways that matter than there was room for
        self._found: dict[tuple[int, Scene], list[Point]] = {}
        self._missed: dict[int, Point] = {}  # for each goal, the best start whose ray did not meet it
        affordable = int(probe.effort * _SOLUTIONS_FOR_SLOPES) // (2 * len(space.smooth) + 1)
        self._slopes_left = min(max(affordable, _FEWEST_SLOPES), _MOST_SLOPES)
        self._ways = self._easiest(ease)
        self._foresight = Foresight(space, probe, self._ways) if self._ways else None

    def foreseen(self) -> list[Point]:
        if (foresight := self._foresight) is None:
            return []
        # A curved margin may be much nearer than it looks, so each way without moves is tried whatever its price.
        self._verify([foresight.start(goal, way) for goal, way in self._ways], at_any_price=True)
        tilts = []
        if len(self._space.moves):
            self._verify(foresight.singles(self._ceilings()))
            self._verify(foresight.pairs(self._ceilings()))
            self._verify(foresight.larger_scenes(self._ceilings(), _WINDOW))
            tilts = foresight.tilts(self._ceilings() - _WINDOW / 2)
        self._refine(self._all_found())
        # A tilt stands for many scenes, but rests on a sum of effects that may be far out.
        tilts = [
            replace(each, price=max(each.price, min(self.best[each.goal], each.price + _WINDOW))) for each in tilts
        ]
        missed = [each for each in self._missed.values() if each.price < self.best[each.goal] - 1]
        return self._that_matter([*self._all_found(), *missed, *tilts])

    @property
    def left_pairs_untried(self) -> bool:
        """Whether one of them would have been a noticeable part of an event that was asked about, had it caused it."""
        prices = [best for goal, best in zip(self._goals, self.best, strict=True) if goal.question is not None]
        return self._foresight is not None and self._foresight.untried_price < max(prices) + _WINDOW / 2

    def behind(self, samples: Floats, goals: Indices) -> list[Point]:
        """New points, from samples `[variate, k]` in which goal k happened."""
        space, known = self._space, set(self._all_found())
        starts: dict[object, Point] = {}
        samples = stripped(space, self._probe, samples, np.array([self._goals[goal].truth for goal in goals]))
        for place, margins in self._probe.blocks(samples):
            moves = space.in_cells(samples[:, place])[space.moves]
            for k, goal in enumerate(goals[place].tolist()):
                scene, smooth = tuple(space.moves[moves[:, k]].tolist()), samples[space.smooth, place.start + k]
                for _, way in easiest_ways(self._goals[goal].formula, margins[:, k], 1):
                    # One way may have two sides, as a square has.
                    key = goal, way, scene, not scene and smooth[np.argsort(np.abs(smooth))[-1:]].sum() > 0
                    starts.setdefault(key, Point(goal, way, scene, smooth, space.price_of(scene)))
        chosen, foresight = self._that_matter(list(starts.values())), self._foresight
        if foresight is not None:
            linear = [each for each in chosen if each.smooth.any() and foresight.knows(each.way)]
            self._search([foresight.start(each.goal, each.way, each.scene) for each in linear])
        if chosen:
            reach = np.array([np.linalg.norm(each.smooth) for each in chosen])
            self._refine(self._keep(on_boundary(space, self._probe, chosen, reach, np.inf)))
        return self._that_matter([each for each in self._all_found() if each not in known])

    def _easiest(self, ease: Floats) -> list[tuple[int, Way]]:
        """As many ways as a linear model has room for, shared evenly among the questions."""
        rows = Counter(goal.question for goal in self._goals)
        room = min(max(_MOST_NUMBERS // (self._space.size + len(self._space.owner)), 64), _MOST_WAYS) // len(rows) + 2
        found: dict[int | None, list[tuple[float, int, Way]]] = {question: [] for question in rows}
        for k, goal in enumerate(self._goals):
            most = min(max(room // rows[goal.question], 4), _MOST_RAYS // 2)
            ways = easiest_ways(goal.formula, ease, most + 1)
            self.crowded[k] = len(ways) > most and ways[most][0] < ways[0][0] + 1
            found[goal.question] += [(difficulty, k, way) for difficulty, way in ways[:most]]
        return [(k, way) for ways in found.values() for _, k, way in sorted(ways)[:room]]

    def _all_found(self) -> list[Point]:
        return [each for points in self._found.values() for each in points]

    def _ceilings(self) -> Floats:
        """For each goal, the price above which a point does not matter."""
        asked: dict[int, float] = {}
        for goal, best in zip(self._goals, self.best.tolist(), strict=True):
            if goal.question is not None:
                asked[goal.question] = min(asked.get(goal.question, np.inf), best)
        is_aside = [goal.question is None for goal in self._goals]
        aside = np.where(is_aside, max([self._rarest_common, *asked.values()]) + _WINDOW / 2, np.inf)
        return np.asarray(np.minimum(np.minimum(self.best + _WINDOW, aside), _DEAREST))

    def _that_matter(self, points: list[Point]) -> list[Point]:
        ceilings = self._ceilings()
        return [each for each in points if each.price < ceilings[each.goal]]

    def _verify(self, starts: list[Point], at_any_price: bool = False) -> None:
        """Search the rays of these starts, the most promising of each goal first, for as long as they may matter."""
        for _ in range(_MOST_RAYS // _RAYS_AT_ONCE):
            starts, lowest = starts if at_any_price else self._that_matter(starts), self.best.copy()
            for each in starts:
                lowest[each.goal] = min(lowest[each.goal], each.price)
            starts.sort(key=lambda each: (each.price - lowest[each.goal], each.price))
            self._search(starts[:_RAYS_AT_ONCE])
            starts = starts[_RAYS_AT_ONCE:]

    def _search(self, starts: list[Point]) -> list[Point]:
        """The points found on their rays."""
        if not starts:
            return []
        room = self._ceilings()[[each.goal for each in starts]] - [self._space.price_of(each.scene) for each in starts]
        # A first direction may be poor, so a ray goes a little beyond what would matter.
        reach = np.minimum(1.2 * np.sqrt(2 * np.maximum(room, 0)), FARTHEST)
        points = on_boundary(self._space, self._probe, starts, reach)
        for each in points:
            is_open = not each.is_found and each.smooth @ each.smooth > 0.01 and self._probe.guides.isdisjoint(each.way)
            if is_open and (each.goal not in self._missed or each.price < self._missed[each.goal].price):
                self._missed[each.goal] = each
        return self._keep(points)

    def _keep(self, points: list[Point]) -> list[Point]:
        """Note, and give back, those that were found."""
        points = [each for each in points if each.is_found]
        for point in points:
            others = self._found.setdefault((point.goal, point.scene), [])
            if not any(each.price <= point.price + 0.01 and _covers(each, point) for each in others):
                others[:] = [*(each for each in others if not _covers(point, each)), point]
            self.best[point.goal] = min(self.best[point.goal], point.price)
        return points

    def _refine(self, points: list[Point]) -> None:
        """Follow the slopes from the points that matter most, while the allowance of solutions lasts."""
        space, ceilings = self._space, self._ceilings()
        points = [each for each in points if not each.is_settled and space.price_of(each.scene) < ceilings[each.goal]]
        points.sort(key=lambda each: each.price - self.best[each.goal])
        reserve = self._slopes_left // 2  # for what turns up later
        for start in points if len(space.smooth) > 1 else ():
            point = start
            while self._slopes_left > reserve and point.smooth.any():
                self._slopes_left -= 1
                found = self._search(turned(space, self._probe, point))
                better = min(found, key=lambda each: each.price, default=point)
                if better.price > min(point.price - 0.1, ceilings[point.goal] + _WINDOW):
                    break
                point = better


def _covers(one: Point, other: Point) -> bool:
    """Whether the other is near it, or beyond its plane."""
    length = float(np.linalg.norm(one.smooth))
    return bool(np.linalg.norm(one.smooth - other.smooth) < 1 or one.smooth @ other.smooth > length * (length - 0.1))
