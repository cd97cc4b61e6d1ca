"""Build the mixture that importance sampling draws from.

1. Plain samples tell which events are rare, and on which side.
2. Each design point of a rare event becomes a component.
3. In rounds, samples of the mixture move its components and set their shares, by cross-entropy. Far samples look
   for ways that no component covers, and each one found adds a component.

The target is the sum over the events of the true density within each, over its probability, so that all get about the
same relative error. The study then draws afresh: nothing that is learnt here can bias it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Flags, Floats, Indices
from .cross_entropy import moved
from .design_points import DesignPoints
from .far_samples import far_samples
from .mixture import Mixture
from .rays import FARTHEST, Point
from .space import Space
from .ways import Goal, Probe, least_margins, negated, padded, signed

_PLAIN_SAMPLES = 256
_COMMON = 0.1  # an event this likely gains little from an aim
_MOST_ROUNDS = 8
_MOST_SAMPLES, _MOST_NUMBERS = 6144, 2**23  # in one round
_MOST_COMPONENTS = 768
_MOST_STARTS = 192  # from far samples, in a round
_UNCOVERED = 4.0  # the logarithm of a weight over its event's probability, from which a sample shows a gap
_GUARDS, _GUARD_SHARE = (1.0, 3.0), 0.06  # components with this many moves in a sample, for what was not found
_NEGLIGIBLE_SHARE = 2e-5
_PAIRS_UNTRIED = "there are too many pairs of outages to try each, so a risk that rests on a few of them may be too low"


class Aim(NamedTuple):
    mixture: Mixture | None  # None if nothing rare was found
    doubts: Flags  # of each goal: it is rare, and the mixture may miss a part of it
    remarks: tuple[str, ...] = ()


def aim(space: Space, probe: Probe, goals: Sequence[Goal], seed: int) -> Aim:
    doubts = np.zeros(len(goals), dtype=bool)
    random = np.random.default_rng(seed)
    chances, ease = _survey(space, probe, goals, random)
    rarer = np.minimum(chances, 1 - chances)
    rare = np.flatnonzero(rarer < _COMMON)
    if all(goals[k].question is None for k in rare.tolist()):
        return Aim(None, doubts)
    sides = [
        goal if chance < 0.5 else replace(goal, truth=~goal.truth, formula=negated(goal.formula))
        for goal, chance in zip(goals, chances, strict=True)
    ]
    rarest_common = -np.log(rarer[rarer >= _COMMON].min(initial=1))
    chosen = [sides[k] for k in rare]
    points = DesignPoints(space, probe, chosen, ease, rarest_common)
    mixture, doubts[rare] = _Adaptation(space, probe, chosen, points, random).run()
    return Aim(mixture, doubts, (_PAIRS_UNTRIED,) if points.left_pairs_untried else ())


def _survey(space: Space, probe: Probe, goals: Sequence[Goal], random: np.random.Generator) -> tuple[Floats, Floats]:
    """The rough probability of each goal, and each margin's mean in its standard deviations."""
    count = total = squares = above = np.zeros(1)
    for _, margins in probe.blocks(random.standard_normal((space.size, _PLAIN_SAMPLES))):
        count, above = count + (~np.isnan(margins)).sum(axis=1), above + (margins > 0).sum(axis=1)
        total, squares = total + np.nansum(margins, axis=1), squares + np.nansum(margins**2, axis=1)
    count = np.maximum(count, 1)
    mean = total / count
    ease = mean / np.maximum(np.sqrt(np.maximum(squares / count - mean**2, 0)), 0.02 * np.abs(mean) + 1e-200)
    ease[list(probe.guides)] = 0.0
    return (above / count)[[goal.truth for goal in goals]], ease


@dataclass
class _Component:
    point: Point
    shift: Floats
    share: float = 0.0  # by cross-entropy
    hits: float = 0.0  # the share of its own samples in which its goal happened, in the last round
    reached: float = -np.inf  # the margin of its better samples, while it has no hits


class _Adaptation:
    def __init__(
        self, space: Space, probe: Probe, goals: list[Goal], points: DesignPoints, random: np.random.Generator
    ) -> None:
        self._space, self._probe, self._goals, self._points, self._random = space, probe, goals, points, random
        self._truths = np.array([goal.truth for goal in goals], dtype=np.intp)
        self._question = np.array([-1 if goal.question is None else goal.question for goal in goals])
        self._chances = np.zeros(len(goals))  # as last estimated
        self._hardness, self._crowded = np.ones(len(goals)), points.crowded.copy()
        self._components: list[_Component] = []
        self._most_samples = int(
            np.clip(_MOST_NUMBERS / (space.size + len(goals) / 8), 512, probe.effort * _MOST_SAMPLES)
        )

    def run(self) -> tuple[Mixture | None, Flags]:
        """The mixture, and the goals in doubt."""
        self._add(self._points.foreseen())
        growing = np.zeros(len(self._goals), dtype=bool)
        for round_number in range(_MOST_ROUNDS):
            samples, hits, is_settled = self._adapt()
            new = self._explore(samples, hits)
            gains = np.bincount([each.goal for each in new], np.exp([-each.price for each in new]), len(self._goals))
            growing = gains > 0.02 * self._chances
            if round_number == _MOST_ROUNDS - 1:
                growing = gains > 0.1 * self._chances
            self._add(new)
            if is_settled and not growing.any() and (round_number or not self._components):
                break
        self._components = [each for each in self._components if each.hits or each.point.is_found]
        is_aimed = np.isin(np.arange(len(self._goals)), [each.point.goal for each in self._components])
        if not is_aimed[self._question >= 0].any():
            return None, ~is_aimed
        priors, learnt = self._priors(), np.array([each.share for each in self._components])
        # One round's samples may miss a small component, so each keeps a part of what its design point promised.
        shares = 0.6 * learnt / max(learnt.sum(), 1e-300) + 0.2 * priors + 0.2 * self._flattened()
        # Beyond the reach of the search, a likelier way may have gone unseen.
        is_too_far = self._estimates() < special.ndtr(-FARTHEST)
        return self._mixture(shares, shares > _NEGLIGIBLE_SHARE), growing | ~is_aimed | is_too_far | self._crowded

    def _add(self, points: list[Point]) -> None:
        space = self._space
        self._components += [
            _Component(each, space.shift(each.scene, each.smooth) if each.shift is None else each.shift)
            for each in points
        ]
        most = int(np.clip(2**20 / (space.size + len(space.owner)), 64, _MOST_COMPONENTS))
        if len(self._components) > most:
            priors, points = self._priors(), [each.point for each in self._components]
            order, goals = np.argsort(-priors), np.array([each.goal for each in points])
            lost = np.bincount(goals[order[most:]], priors[order[most:]], len(self._goals))
            lost[[each.goal for each in points if each.shift is not None]] = 0  # a tilt stands in for its scenes
            self._crowded |= lost > 0.05 * np.bincount(goals, priors, len(self._goals))
            self._components = [self._components[k] for k in np.sort(order[:most])]

    def _estimates(self) -> Floats:
        """Of each goal's probability; 0 if it is not known to be possible."""
        return np.asarray(np.maximum(self._chances, 0.3 * np.exp(-self._points.best)))

    def _priorities(self, chances: Floats) -> Floats:
        """A table weighs as the root of its rows, and within it a row counts less the rarer it is beside the first."""
        priorities, tops = np.zeros(len(chances)), []
        for question in np.unique(self._question[(self._question >= 0) & (chances > 0)]):
            rows = np.flatnonzero((self._question == question) & (chances > 0))
            tops.append(chances[rows].max())
            own = 1 / (1 + (np.log10(tops[-1] / chances[rows]) / 4) ** 2)
            priorities[rows] = own / np.sqrt(own.sum())
        aside = self._question < 0
        priorities[aside] = 0.1 * np.minimum(10 * chances[aside] / min(tops, default=1.0), 1)
        return priorities

    def _priors(self) -> Floats:
        """The shares that the design points suggest."""
        goals = np.array([each.point.goal for each in self._components], dtype=np.intp)
        chances = np.exp([-each.point.price for each in self._components])
        totals = np.bincount(goals, chances, len(self._goals)).astype(float)
        shares = self._priorities(np.where(self._chances > 0, self._chances, totals))[goals] * chances / totals[goals]
        return np.asarray((shares + 1e-300) / (shares + 1e-300).sum())

    def _flattened(self) -> Floats:
        roots = np.sqrt(self._priors())
        return np.asarray(roots / roots.sum())

    def _mixture(self, shares: Floats, kept: Flags) -> Mixture:
        shifts = [each.shift for each, keep in zip(self._components, kept, strict=True) if keep]
        guards = [self._space.raised(moves) for moves in _GUARDS] if len(self._space.moves) else []
        return Mixture(self._space, np.array([*shifts, *guards]), np.append(shares[kept], [_GUARD_SHARE] * len(guards)))

    def _pilot_mixture(self) -> Mixture:
        """A component that has yet to reach its event needs samples of its own to get there."""
        is_lost = np.array([not (each.hits > 0.05 or each.point.is_found) for each in self._components])
        shares = self._flattened() + is_lost / max(2 * is_lost.sum(), 4)
        return self._mixture(shares, shares > 0)

    def _look(self, samples: Floats, literals: Indices | None = None) -> tuple[Flags, Floats]:
        """Where each goal happens, and the margin of the way `literals[k]` in sample k."""
        hits, own = np.zeros((len(self._goals), samples.shape[1]), dtype=bool), np.zeros(samples.shape[1])
        for place, margins in self._probe.blocks(samples):
            hits[:, place] = signed(margins, self._truths) > 0
            if literals is not None:
                own[place] = least_margins(margins, literals[place])
        return hits, own

    def _adapt(self) -> tuple[Floats, Flags, bool]:
        """One round of cross-entropy. Gives its samples, their hits, and whether the components have come to rest."""
        space, components = self._space, self._components
        if not components:
            return np.zeros((space.size, 0)), np.zeros((len(self._goals), 0), dtype=bool), True
        mixture, count = self._pilot_mixture(), min(max(32 * len(components), 1024), self._most_samples)
        origins = mixture.components_at((np.arange(count) + self._random.random()) / count)
        samples = self._random.standard_normal((space.size, count)) + mixture.shifts[origins].T
        ways, goals = padded([each.point.way for each in components]), [each.point.goal for each in components]
        hits, margins = self._look(samples, ways[np.minimum(origins, len(ways) - 1)])
        terms = mixture.log_terms(samples)
        log_ratio = special.logsumexp(terms, axis=0)
        weights, seen = np.exp(-log_ratio) / count, np.flatnonzero(hits.any(axis=1))
        self._chances[seen] = np.minimum(hits[seen] @ weights, 1)
        chances = self._estimates()
        priorities = self._priorities(chances)
        if len(seen) > 1:
            # For like errors, an event that is hard to sample needs more: by its share times its relative variance.
            costs = np.bincount(goals, mixture.shares[: len(goals)], len(chances))[seen] * (hits[seen] @ weights**2)
            self._hardness[seen] = np.clip(costs * count / np.maximum(6 * chances[seen] ** 2, 1e-300), 0.5, 16) ** 0.7
        target = weights * ((priorities * self._hardness / np.maximum(chances, 1e-300))[seen] @ hits[seen])
        answering = (np.exp(terms - log_ratio) * target)[: len(components)]
        kept, is_settled = [], True
        for k, each in enumerate(components):
            own = np.flatnonzero(origins == k)
            each.share = float(answering[k].sum())
            each.hits = float(hits[each.point.goal, own].mean()) if len(own) else each.hits
            if each.hits < 0.05 and len(own) >= 64:
                # Too few hits to go by: the samples that came nearest stand in for them.
                nearness = np.nan_to_num(margins[own], nan=-np.inf)
                level = min(np.sort(nearness)[-len(own) // 6], 0)
                if level > each.reached and np.linalg.norm(each.shift[space.smooth]) < FARTHEST + 2:
                    best, each.reached, is_settled = own[nearness >= level], level, False
                    answering[k] = 0
                    answering[k, best] = np.exp((terms[k, best].min() - terms[k, best]) / 2)
                elif not (each.hits or each.point.is_found):
                    continue
            kept.append(k)
        shifts = moved(space, mixture.shifts[: len(components)], samples, answering)
        shares = answering.sum(axis=1) / max(answering.sum(), 1e-300)
        steps = ((shifts - mixture.shifts[: len(components)])[:, space.smooth] ** 2).sum(axis=1)
        for each, shift in zip(components, shifts, strict=True):
            each.shift = shift
        self._components = [components[k] for k in kept]
        return samples, hits, is_settled and float(shares @ steps) < 0.3

    def _explore(self, samples: Floats, hits: Flags) -> list[Point]:
        """New design points, from the samples in which an event happens where the mixture is thin."""
        space, known = self._space, [each.shift[self._space.smooth] for each in self._components]
        far = far_samples(space, known, self._most_samples, self._random)
        samples, hits = np.hstack([samples, far]), np.hstack([hits, self._look(far)[0]])
        samples, hits = samples[:, hits.any(axis=0)], hits[:, hits.any(axis=0)]
        cover = self._pilot_mixture().log_ratio(samples) if self._components else np.zeros(samples.shape[1])
        prices = -np.log(np.maximum(self._estimates(), 1e-300))
        spreads = (samples[space.smooth] ** 2).sum(axis=0) / max(len(space.smooth), 1)
        order = np.argsort(space.price @ space.in_cells(samples) + spreads, kind="stable")  # the likelier first
        starts = []
        for goal in np.flatnonzero(hits.any(axis=1)).tolist():
            gaps = order[(hits[goal] & (cover < prices[goal] - _UNCOVERED))[order]][:_MOST_STARTS]
            starts += [(rank, prices[goal], goal, k) for rank, k in enumerate(gaps.tolist())]
        if not starts:
            return []
        goals, chosen = np.array([each[2:] for each in sorted(starts)[: _MOST_STARTS if len(space.moves) else 32]]).T
        return self._points.behind(samples[:, chosen], goals)
