"""Find the likeliest points at which events happen, on the full model.

A linear model proposes a scene and a direction for each way. A search along that ray finds the true boundary, and the
slopes there give a better direction (the iteration of Hasofer, Lind, Rackwitz and Fiessler). A sample in which an event
happened in an unforeseen way is a start too, once the moves that it does not need are undone.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from .linearised import Linear, linearised, price_at, several_moves, tilted
from .space import Scene, Space
from .ways import Goal, Probe, Way, easiest_ways, padded

FARTHEST = 12.0  # standard deviations, or a probability of 2e-33
WINDOW = 8.0  # a way that is this much dearer than its goal adds under 0.04 % to it

_DEAREST = float(price_at(FARTHEST))
_STRIDE, _HALVINGS = 1.5, 7
_RAYS_AT_ONCE, _MOST_RAYS = 256, 2048
_MOST_WAYS, _MOST_NUMBERS = 4096, 2**24
_SOLUTIONS_FOR_SCENES, _SOLUTIONS_FOR_SLOPES = 20_000, 30_000
_FEWEST_SLOPES, _MOST_SLOPES = 4, 150
_MOST_UNDOINGS = 40


@dataclass(frozen=True, eq=False)
class Point:
    goal: int
    way: Way
    scene: Scene
    smooth: Floats
    price: float
    is_found: bool = False  # on the full model, rather than foreseen
    is_settled: bool = False  # new slopes would not move it
    shift: Floats | None = None  # of a tilt, which has no one scene


class DesignPoints:
    def __init__(self, space: Space, probe: Probe, goals: list[Goal], rarest_common: float | None) -> None:
        """`rarest_common` is the price of the rarest event that was asked for and needs no aim, if there is one."""
        self._space, self._probe, self._goals, self._rarest_common = space, probe, goals, rarest_common
        self.best = np.full(len(goals), np.inf)  # the lowest price found for each goal
        self._found: dict[tuple[int, Scene], list[Point]] = {}
        self._missed: dict[int, Point] = {}
        self._slopes_left = int(
            np.clip(_SOLUTIONS_FOR_SLOPES / (2 * len(space.smooth) + 1), _FEWEST_SLOPES, _MOST_SLOPES)
        )
        self._row_of: dict[int, int] = {}
        self._model = Linear(np.zeros(0), np.zeros((0, len(space.smooth))))

    @property
    def ceilings(self) -> Floats:
        """For each goal, the price above which a point does not matter."""
        asked: dict[int | None, float] = {} if self._rarest_common is None else {None: self._rarest_common}
        for goal, best in zip(self._goals, self.best.tolist(), strict=True):
            if goal.question is not None:
                asked[goal.question] = min(asked.get(goal.question, np.inf), best)
        is_aside = np.array([goal.question is None for goal in self._goals])
        aside = np.where(is_aside, max(asked.values(), default=np.inf) + WINDOW / 2, np.inf)
        return np.asarray(np.minimum(np.minimum(self.best + WINDOW, aside), _DEAREST))

    def from_origin(self, ease: Floats) -> list[Point]:
        """`ease` says roughly how near each margin is to 0, in standard deviations."""
        space, ways = self._space, self._ways(ease)
        if not ways:
            return []
        literals = np.unique(padded([way for _, way in ways]))
        self._row_of = {literal: row for row, literal in enumerate(literals.tolist())}
        # Secants this long see the steps of correlated discrete inputs, and beyond the flat part of a wind turbine.
        self._model = linearised(self._probe, space, space.origin, literals, (3.0, -3.0))
        plain = [self._foreseen(goal, way, (), self._model) for goal, way in ways]
        # A curved margin may be much nearer than it looks, so each way without moves is tried whatever its price.
        self._verify([replace(each, price=min(each.price, _DEAREST - 1)) for each in plain], is_cheap=True)
        tilts = self._with_moves(ways, literals) if len(space.moves) else []
        self._refine([each for points in self._found.values() for each in points])
        ceilings = self.ceilings
        missed = [each for each in self._missed.values() if each.price < min(self.best[each.goal] - 1, _DEAREST - 1)]
        found = [each for points in self._found.values() for each in points]
        return [each for each in (*found, *missed, *tilts) if each.price < ceilings[each.goal]]

    def from_samples(self, samples: Floats, goals: Indices) -> list[Point]:
        """New points, from samples `[variate, k]` in which goal k happened."""
        space, known = self._space, {id(each) for points in self._found.values() for each in points}
        samples, starts, seen = self._stripped(samples, goals), [], set()
        for place, margins in self._probe.blocks(samples):
            cells = space.in_cells(samples[:, place])[space.moves]
            for k, goal in enumerate(goals[place].tolist()):
                scene, smooth = tuple(space.moves[cells[:, k]].tolist()), samples[space.smooth, place.start + k]
                for _, way in easiest_ways(self._goals[goal].formula, margins[:, k], 1):
                    if (key := (goal, way, scene, smooth[:1].sum() > 0)) not in seen:
                        seen.add(key)
                        starts.append(Point(goal, way, scene, smooth, 0.0))
        ceilings = self.ceilings
        starts = [each for each in starts if space.price[list(each.scene)].sum() < ceilings[each.goal]]
        linear = [each for each in starts if each.smooth.any() and all(k in self._row_of for k in each.way)]
        self._search([self._foreseen(each.goal, each.way, each.scene, self._model) for each in linear])
        self._refine(self._search(starts, at_any_price=True))
        ceilings = self.ceilings
        found = (each for points in self._found.values() for each in points if id(each) not in known)
        return [each for each in found if each.price < ceilings[each.goal]]

    def _ways(self, ease: Floats) -> list[tuple[int, Way]]:
        most = int(np.clip(_MOST_NUMBERS / (self._space.size + len(self._space.owner)), 64, _MOST_WAYS))
        rows: dict[int | None, int] = {}
        for goal in self._goals:
            rows[goal.question] = rows.get(goal.question, 0) + 1
        by_question: dict[int | None, list[tuple[float, int, Way]]] = {question: [] for question in rows}
        for k, goal in enumerate(self._goals):
            ways = easiest_ways(goal.formula, ease, int(np.clip(most / len(rows) / rows[goal.question], 4, 512)))
            by_question[goal.question] += [(difficulty, k, way) for difficulty, way in ways]
        return [(k, way) for ways in by_question.values() for _, k, way in sorted(ways)[: most // len(rows) + 2]]

    def _rows(self, way: Way) -> Indices:
        return np.array([self._row_of[literal] for literal in way])

    def _foreseen(self, goal: int, way: Way, scene: Scene, model: Linear, values: Floats | None = None) -> Point:
        own = (model if values is None else Linear(values, model.slopes)).take(self._rows(way))
        smooth = own.design_point()
        distance = max(float(np.linalg.norm(smooth)), float(np.max(-own.values / own.scales)))
        if not smooth.any() and len(way) == 1:
            smooth = 1e-6 * own.slopes[0] / own.scales[0]  # the direction, in case the model is too hopeful
        return Point(goal, way, scene, smooth, float(self._space.price[list(scene)].sum() + price_at(distance)))

    def _with_moves(self, ways: list[tuple[int, Way]], literals: Indices) -> list[Point]:
        """Try the scenes that the effects of single moves suggest, and give the tilts."""
        space, model, probe = self._space, self._model, self._probe
        base = probe.at(space.origin[:, None], literals)
        effects = np.zeros((len(literals), len(space.owner)))
        moved = probe.varied(space.origin, space.variate_of[space.moves], space.inside[space.moves], literals)
        effects[:, space.moves] = np.nan_to_num(moved - base)
        foreseen, tilts = self._single_moves(ways, literals, effects), []
        ceilings, scenes = self.ceilings, {}
        for goal, way in ways:
            rows = self._rows(way)
            for price, scene in several_moves(space, model.take(rows), effects[rows], WINDOW):
                if price < ceilings[goal]:
                    scenes[goal, way, scene] = price
            is_graded = len(way) == 1 and way[0] not in probe.guides
            if is_graded and (tilt := tilted(space, model.values[rows[0]], model.slopes[rows[0]], effects[rows[0]])):
                tilts.append((tilt[0] + 2, goal, way, tilt[1], tilt[2]))  # Chernoff's bound is about ten times too high
        lowest = self.best.copy()
        for (goal, _, _), price in scenes.items():
            lowest[goal] = min(lowest[goal], price)
        for goal, way, scene in sorted(scenes, key=lambda key: scenes[key] - lowest[key[0]])[:_MOST_RAYS]:
            foreseen.append(self._foreseen(goal, way, scene, model, model.values + effects[:, list(scene)].sum(axis=1)))
        self._verify(foreseen)
        ceilings, taken, chosen = self.ceilings, np.zeros(len(self._goals)), []
        for tilt_of_way in sorted(tilts, key=lambda each: each[0]):
            taken[goal := tilt_of_way[1]] += 1
            chosen += [tilt_of_way] * bool(taken[goal] <= 8 and tilt_of_way[0] < ceilings[goal] - WINDOW / 2)
        shifts = np.zeros((len(chosen), space.size))
        if chosen:
            shifts[:, space.smooth] = [each[3] for each in chosen]
            shifts[:, space.stepped] = space.fitted_shifts(np.array([each[4] for each in chosen]))
        return [
            Point(goal, way, (), smooth, max(price, min(self.best[goal], price + WINDOW)), shift=shift)
            for (price, goal, way, smooth, _), shift in zip(chosen, shifts, strict=True)
        ]

    def _single_moves(self, ways: list[tuple[int, Way]], literals: Indices, effects: Floats) -> list[Point]:
        """An outage changes the slopes too, so the most promising get slopes of their own."""
        space, model, ceilings = self._space, self._model, self.ceilings
        rows = np.searchsorted(literals, padded([way for _, way in ways]))
        ceiling = ceilings[[goal for goal, _ in ways]]
        is_guided = np.array([not self._probe.guides.isdisjoint(way) for _, way in ways])

        def smooth_prices(values: Floats, scales: Floats) -> Floats:
            return price_at(np.max((-values / scales)[rows], axis=1))

        scales = model.scales
        before = smooth_prices(model.values, scales)
        promise = [np.min(smooth_prices(model.values + effects[:, k], scales) - ceiling) for k in space.moves]
        affordable, foreseen = _SOLUTIONS_FOR_SCENES // max(len(space.smooth), 1), []
        for rank, cell in enumerate(space.moves[np.argsort(promise + space.price[space.moves])].tolist()):
            if space.price[cell] > ceiling.max():
                continue
            own, values = model, model.values + effects[:, cell]
            if rank < affordable and len(space.smooth):
                fresh = linearised(self._probe, space, space.point((cell,), 0 * model.slopes[0]), literals, (1.0,))
                # A margin that the short step leaves flat keeps its long secants.
                own = Linear(values, np.where(fresh.slopes.any(axis=1)[:, None], fresh.slopes, model.slopes))
            after = smooth_prices(
                values, np.maximum(np.linalg.norm(own.slopes, axis=1), 1e-3 * np.abs(values) + 1e-200)
            )
            # A guide does not tell whether a move helps, so each is tried.
            is_worthy = np.where(is_guided, rank < max(affordable, 64), (after < before - 1) & (after < ceiling))
            for k in np.flatnonzero(is_worthy & (space.price[cell] < ceiling)).tolist():
                point = self._foreseen(*ways[k], (cell,), own, values)
                foreseen.append(replace(point, price=float(space.price[cell])) if is_guided[k] else point)
        return foreseen

    def _verify(self, foreseen: list[Point], is_cheap: bool = False) -> None:
        """Search the rays of these points, the most promising of each goal first, for as long as they may matter."""
        for _ in range(_MOST_RAYS // _RAYS_AT_ONCE):
            ceilings, lowest = self.ceilings, self.best.copy()
            foreseen = [each for each in foreseen if is_cheap or each.price < ceilings[each.goal]]
            for each in foreseen:
                lowest[each.goal] = min(lowest[each.goal], each.price)
            foreseen.sort(key=lambda each: (each.price - lowest[each.goal], each.price))
            self._search(foreseen[:_RAYS_AT_ONCE])
            foreseen = foreseen[_RAYS_AT_ONCE:]

    def _search(self, starts: list[Point], at_any_price: bool = False) -> list[Point]:
        """The point at which each way first holds on the ray through its start, for those that have one."""
        if not starts:
            return []
        space, ways = self._space, [each.way for each in starts]
        lengths = np.array([np.linalg.norm(each.smooth) for each in starts])
        bases = np.array([space.point(each.scene, 0 * each.smooth) for each in starts]).T
        rays = np.zeros_like(bases)
        rays[space.smooth] = np.array([each.smooth for each in starts]).T / np.where(lengths > 0, lengths, 1)
        prices = np.array([space.price[list(each.scene)].sum() for each in starts])
        room = self.ceilings[[each.goal for each in starts]] - prices
        # A first direction may be poor, so a ray goes a little beyond what would matter.
        reach = (
            lengths if at_any_price else np.minimum(1.2 * np.sqrt(2 * np.maximum(room, 0)), FARTHEST) * (lengths > 0)
        )
        low, high, holds = np.zeros(len(starts)), np.full(len(starts), np.inf), np.zeros(len(starts), dtype=bool)

        def step(chosen: Flags, distances: Floats) -> None:
            """A ray ends where its way holds, or where there is no solution to tell."""
            k = np.flatnonzero(chosen)
            margins = self._probe.each_at(bases[:, k] + rays[:, k] * distances[k], [ways[j] for j in k])
            ends = ~(margins < 0)
            low[k[~ends]], high[k[ends]], holds[k[ends]] = distances[k[~ends]], distances[k[ends]], margins[ends] > 0

        step(~holds, low.copy())
        while (going := np.isinf(high) & (low < reach)).any():
            step(going, reach if at_any_price else np.minimum(low + _STRIDE, reach))
        while (going := np.isfinite(high) & (high - low > _STRIDE / 2**_HALVINGS)).any():
            step(going, (low + high) / 2)
        found = []
        for k, start in enumerate(starts):
            if holds[k]:
                # A margin that is as far as it was foreseen to be is as good as straight.
                is_straight = abs(high[k] - lengths[k]) < 0.02 and not start.scene and not at_any_price
                smooth, price = rays[space.smooth, k] * high[k], float(prices[k] + price_at(high[k]))
                found.append(Point(start.goal, start.way, start.scene, smooth, price, True, is_straight or not high[k]))
                self._keep(found[-1])
            elif lengths[k] > 0.1 and start.way[0] not in self._probe.guides:
                if np.isfinite(high[k]):  # the event may lie in a thin layer before the last solution
                    price = float(prices[k] + price_at(high[k])) + 2
                    start = replace(start, smooth=rays[space.smooth, k] * high[k], price=price)
                if start.price < getattr(self._missed.get(start.goal), "price", np.inf):
                    self._missed[start.goal] = start
        return found

    def _keep(self, point: Point) -> None:
        """Of two points of a goal that are near, or of which one lies beyond the other's plane, the cheaper stays."""

        def covers(one: Point, other: Point) -> bool:
            length = float(np.linalg.norm(one.smooth))
            return bool(
                np.linalg.norm(one.smooth - other.smooth) < 1 or one.smooth @ other.smooth > length * (length - 0.1)
            )

        others = self._found.setdefault((point.goal, point.scene), [])
        if not any(each.price <= point.price + 0.01 and covers(each, point) for each in others):
            others[:] = [*(each for each in others if not covers(point, each)), point]
        self.best[point.goal] = min(self.best[point.goal], point.price)

    def _refine(self, points: list[Point]) -> None:
        """Follow the slopes from the points that matter most, while the allowance of solutions lasts."""
        space, ceilings = self._space, self.ceilings
        points = [each for each in points if not each.is_settled and len(space.smooth) > 1]
        points.sort(key=lambda each: each.price - self.best[each.goal])
        allowance = (self._slopes_left + 1) // 2  # the rest is for what turns up later
        for point in points:
            for _ in range(5):
                if not allowance or space.price[list(point.scene)].sum() > ceilings[point.goal]:
                    break
                allowance, self._slopes_left = allowance - 1, self._slopes_left - 1
                better = min(self._search(self._turned(point)), key=lambda each: each.price, default=point)
                if better.price > point.price - 0.1 or better.price > ceilings[point.goal] + WINDOW:
                    break
                point = better

    def _turned(self, point: Point) -> list[Point]:
        """Starts in the direction that the slopes at a point give, and half-way there."""
        is_guided = any(literal in self._probe.guides for literal in point.way)
        direction = point.smooth / np.linalg.norm(point.smooth)
        # A guide has slopes only on the side that has a solution, where they change fast.
        at, step = (point.smooth - 0.05 * direction, 0.02) if is_guided else (point.smooth, 0.5)
        model = linearised(
            self._probe, self._space, self._space.point(point.scene, at), np.array(point.way), (step, -step)
        )
        target = model.design_point()
        if not target.any():
            return []
        between = direction * np.linalg.norm(target) + target
        return [replace(point, smooth=target), replace(point, smooth=between / 2)]

    def _stripped(self, samples: Floats, goals: Indices) -> Floats:
        """The samples with the smooth variates at 0, and the moves undone or lessened, as far as the goal allows."""
        space, samples = self._space, samples.copy()
        truths = [(self._goals[goal].truth,) for goal in goals]

        def attempt(trial: Floats, chosen: Indices) -> Flags:
            holds = self._probe.each_at(trial, [truths[k] for k in chosen]) > 0
            samples[:, chosen[holds]] = trial[:, holds]
            return holds

        if not len(space.moves):
            return samples
        calm = samples.copy()
        calm[space.smooth] = 0.0
        attempt(calm, np.arange(len(goals)))
        cells = space.by_variate(space.in_cells(samples).T * np.arange(float(len(space.owner)))).astype(np.intp)
        pending = cells != space.home
        for _ in range(_MOST_UNDOINGS):
            if not len(chosen := np.flatnonzero(pending.any(axis=1))):
                break
            variate = np.where(pending, space.price[cells], -1)[chosen].argmax(axis=1)
            home, trial = space.home[variate], samples[:, chosen]
            nearer = home + np.trunc((cells[chosen, variate] - home) / 2).astype(np.intp)
            trial[space.stepped[variate], np.arange(len(chosen))] = space.inside[nearer]
            holds = attempt(trial, chosen)
            cells[chosen[holds], variate[holds]] = nearer[holds]
            pending[chosen, variate] = holds & (nearer != home)
        return samples
