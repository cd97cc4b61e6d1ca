"""Starts for the search of design points: the scenes and directions that linear models of the margins suggest.

Every single move is solved, and every pair that is likely enough to matter, up to an allowance. Larger scenes are
foreseen from the sums of the single moves' effects.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from .linearised import Linear, linearised, price_at, several_moves, tilted
from .rays import FARTHEST, Point, on_boundary
from .space import Scene, Space
from .ways import Probe, Way, padded

_SOLUTIONS_FOR_SLOPES, _MOST_SLOPES = 20_000, 400  # of scenes, at each order
_MOST_PAIRS, _NUMBERS_IN_PAIRS = 32_000, 2**24
_MOST_SCENES, _MOST_FITTED = 1024, 256
_TILTS_OF_A_GOAL = 8
_CHERNOFF_GAP = 2.0  # his bound is about ten times the probability


class Foresight:
    def __init__(self, space: Space, probe: Probe, ways: list[tuple[int, Way]]) -> None:
        """`ways` holds each with its goal."""
        self._space, self._probe, self._ways = space, probe, ways
        self.untried_price = np.inf  # of the likeliest pair that was beyond the allowance
        self._goals = np.array([goal for goal, _ in ways], dtype=np.intp)
        self._literals = np.unique(padded([way for _, way in ways]))
        self._rows = np.searchsorted(self._literals, padded([way for _, way in ways]))
        # Secants this long see the steps of correlated discrete inputs, and beyond the flat part of a wind turbine.
        self._model, self._is_fitted = self._fitted(linearised(probe, space, space.origin, self._literals, (3.0, -3.0)))
        # A guide's value is a guess, so it is only its changes that are measured.
        self._offsets = self._model.values[:, None] - probe.at(space.origin[:, None], self._literals)
        self._effects = np.zeros((len(self._literals), len(space.owner)))
        self._effects[:, space.moves] = self._values([(cell,) for cell in space.moves.tolist()])
        self._effects[:, space.moves] -= self._model.values[:, None]
        self._scales = np.repeat(self._model.scales[:, None], len(space.owner), axis=1)  # of the slopes after a move

    def knows(self, way: Way) -> bool:
        return bool(np.isin(way, self._literals).all())

    def start(self, goal: int, way: Way, scene: Scene = (), model: Linear | None = None) -> Point:
        own = (model or self._model).take(np.searchsorted(self._literals, way))
        smooth = own.design_point()
        distance = max(float(np.linalg.norm(smooth)), float(np.max(-own.values / own.scales)))
        if not smooth.any() and len(way) == 1:
            smooth = 1e-6 * own.slopes[0] / own.scales[0]  # the direction, in case the model is too hopeful
        return Point(goal, way, scene, smooth, self._space.price_of(scene) + float(price_at(distance)))

    def singles(self, ceilings: Floats) -> list[Point]:
        space, ceiling = self._space, ceilings[self._goals]
        moves = space.moves[space.price[space.moves] < ceiling.max()]
        promise = (space.price + self._single_prices() - ceiling[:, None]).min(axis=0)[moves]
        return self._in_scenes([(cell,) for cell in moves[np.argsort(promise)].tolist()], ceiling)

    def pairs(self, ceilings: Floats) -> list[Point]:
        space, ceiling, singles = self._space, ceilings[self._goals], self._single_prices()
        promise = space.price + (singles - self._prices(self._model.values, self._model.scales)[:, None]).min(axis=0)
        moves = space.moves[np.argsort(promise[space.moves], kind="stable")[:_MOST_SCENES]]
        first, second = (moves[each] for each in np.triu_indices(len(moves), 1))
        prices = space.price[first] + space.price[second]
        chosen = np.flatnonzero((prices < ceiling.max()) & (space.owner[first] != space.owner[second]))
        # Those of the most promising moves with every other come first.
        allowed = int(self._probe.effort * min(_MOST_PAIRS, _NUMBERS_IN_PAIRS // space.size))
        chosen, self.untried_price = chosen[:allowed], float(prices[chosen[allowed:]].min(initial=np.inf))
        scenes: list[Scene] = list(map(tuple, np.sort([first[chosen], second[chosen]], axis=0).T.tolist()))
        promises = np.zeros(len(chosen))
        for start in range(0, len(chosen), step := min(self._probe.size, 512)):
            place = slice(start, start + step)
            one, other = first[chosen[place]], second[chosen[place]]
            values = self._values(scenes[place])
            # The pair's own slopes are not known yet, and may be steeper than those of either move.
            after = self._prices(values, 1.5 * np.maximum(self._scales[:, one], self._scales[:, other]))
            alone = np.maximum(self._effects[:, one], self._effects[:, other]) + self._model.values[:, None]
            helps = (values > alone + 0.05 * self._scales[:, one])[self._rows].any(axis=1)
            promises[place] = np.where(helps, prices[chosen[place]] + after - ceiling[:, None], np.inf).min(axis=0)
        order = np.argsort(promises, kind="stable")[: min(int(np.sum(promises < 0)), _MOST_SCENES)]
        return self._in_scenes([scenes[k] for k in order.tolist()], ceiling)

    def larger_scenes(self, ceilings: Floats, window: float) -> list[Point]:
        model, found = self._model, {}
        for goal, way in self._ways:
            rows = np.searchsorted(self._literals, way)
            for price, scene in several_moves(self._space, model.take(rows), self._effects[rows], window):
                if price < ceilings[goal] and len(scene) > 2:
                    found[goal, way, scene] = price - ceilings[goal]
        return [
            self.start(
                goal, way, scene, replace(model, values=model.values + self._effects[:, list(scene)].sum(axis=1))
            )
            for goal, way, scene in sorted(found, key=found.__getitem__)[:_MOST_SCENES]
        ]

    def tilts(self, ceilings: Floats) -> list[Point]:
        space, model, found = self._space, self._model, []
        for (goal, way), row in zip(self._ways, self._rows[:, 0].tolist(), strict=True):
            if len(way) == 1 and way[0] not in self._probe.guides:
                tilt = tilted(space, model.values[row], model.slopes[row], self._effects[row])
                if tilt and tilt[0] + _CHERNOFF_GAP < ceilings[goal]:
                    found.append((Point(goal, way, (), tilt[1], tilt[0] + _CHERNOFF_GAP), tilt[2]))
        taken, chosen = np.zeros(len(ceilings)), []
        for point, shares in sorted(found, key=lambda each: each[0].price):
            taken[point.goal] += 1
            chosen += [(point, shares)] * bool(taken[point.goal] <= _TILTS_OF_A_GOAL)
        shifts = np.zeros((len(chosen), space.size))
        if chosen:
            shifts[:, space.smooth] = [point.smooth for point, _ in chosen]
            shifts[:, space.stepped] = space.fitted_shifts(np.array([shares for _, shares in chosen]))
        return [replace(point, shift=shift) for (point, _), shift in zip(chosen, shifts, strict=True)]

    def _fitted(self, model: Linear) -> tuple[Linear, Flags]:
        """The model with slopes that put each margin of a joint way at its true distance, and which these are.

        A ray meets several curved margins together only if it is aimed by those distances.
        """
        joint = {literal for _, way in self._ways if len(way) > 1 for literal in way} - self._probe.guides
        rows = np.flatnonzero(np.isin(self._literals, list(joint)) & (model.values < 0) & model.slopes.any(axis=1))
        rows = rows[np.argsort((-model.values / model.scales)[rows], kind="stable")[:_MOST_FITTED]]
        slopes, is_fitted = model.slopes.copy(), np.zeros(len(self._literals), dtype=bool)
        starts = [Point(0, (int(self._literals[k]),), (), slopes[k], 0.0) for k in rows]
        points = on_boundary(self._space, self._probe, starts, np.full(len(rows), FARTHEST)) if starts else []
        for k, point in zip(rows, points, strict=True):
            if point.is_found and point.smooth.any():
                slopes[k], is_fitted[k] = -model.values[k] * point.smooth / (point.smooth @ point.smooth), True
        return Linear(model.values, slopes), is_fitted

    def _values(self, scenes: list[Scene]) -> Floats:
        """The margins `[literal, scene]`; as without any move where there is no solution."""
        space, found = self._space, np.empty((len(self._literals), len(scenes)))
        for first in range(0, len(scenes), self._probe.size):
            place = slice(first, first + self._probe.size)
            points = np.array([space.point(scene, space.origin[space.smooth]) for scene in scenes[place]]).T
            found[:, place] = self._probe.at(points, self._literals)
        return np.where(np.isnan(found + self._offsets), self._model.values[:, None], found + self._offsets)

    def _prices(self, values: Floats, scales: Floats) -> Floats:
        """Of the smooth part of each way, by its hardest margin."""
        return price_at(np.max((-values / np.maximum(scales, 1e-3 * np.abs(values) + 1e-200))[self._rows], axis=1))

    def _single_prices(self) -> Floats:
        """`[way, cell]`."""
        return self._prices(self._model.values[:, None] + self._effects, self._scales)

    def _in_scenes(self, scenes: list[Scene], ceiling: Floats) -> list[Point]:
        """Starts for the ways that these scenes help. An outage changes the slopes too, so the first get their own."""
        space, model, singles, starts = self._space, self._model, self._single_prices(), []
        allowed = int(self._probe.effort * min(_SOLUTIONS_FOR_SLOPES / max(len(space.smooth), 1), _MOST_SLOPES))
        affordable = allowed if len(space.smooth) else 0
        is_guided = np.array([not self._probe.guides.isdisjoint(way) for _, way in self._ways])
        before, scenes = self._prices(model.values, model.scales), scenes[:_MOST_SCENES]
        for rank, (scene, values) in enumerate(zip(scenes, self._values(scenes).T, strict=True)):
            own, price, is_single = Linear(values, model.slopes), space.price_of(scene), len(scene) == 1
            if rank < affordable:
                point = space.point(scene, space.origin[space.smooth])
                slopes = linearised(self._probe, space, point, self._literals, (1.0,)).slopes
                # A margin that the short step leaves flat keeps its long secants, and one that stays put its fit.
                is_kept = ~slopes.any(axis=1) | (self._is_fitted & (values == model.values))
                own = Linear(values, np.where(is_kept[:, None], model.slopes, slopes))
            if is_single:
                self._scales[:, scene[0]] = own.scales
            after = self._prices(values, own.scales)
            without = before if is_single else singles[:, list(scene)].min(axis=1)
            is_worthy = (after < without - 1) & (price + after < ceiling)
            # A guide does not tell whether a move helps, so each is tried.
            is_tried = np.logical_and(is_guided & (price < ceiling), is_single and rank < max(affordable, 64))
            for k in np.flatnonzero(is_worthy | is_tried).tolist():
                goal, way = self._ways[k]
                start = self.start(goal, way, scene, own)
                starts.append(replace(start, price=price) if is_tried[k] else start)
        return starts
