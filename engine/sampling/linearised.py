"""What a linear model of the margins says of where events happen.

About a point, margin j is g_j + a_j z for the smooth variates z, plus an effect e_j for each move. The *design point*
of a way is the shortest z at which all its margins reach 0; its length b is the reliability index, and Phi(-b) about
the probability (Hasofer and Lind). Where many moves add up, as the outages of small units do, the counterpart is the
exponential tilt: z = t a, and each cell's probability times exp(t e), with t such that the mean margin is 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..arrays import Floats, Indices
from .space import Scene, Space
from .ways import Probe

_GUESS = 6.0  # standard deviations to the boundary behind a guide, until a search finds it
_FIRST_MOVES, _DEEPEST = 12, 8
_WORTH_A_MOVE = 1.0  # what it must save of the price


def price_at(distance: ArrayLike) -> Floats:
    """Of a half-space at this distance. One that holds the origin counts as certain."""
    return np.where(np.asarray(distance) > 0, -special.log_ndtr(-np.asarray(distance)), 0.0)


@dataclass(frozen=True)
class Linear:
    values: Floats  # [literal]
    slopes: Floats  # [literal, smooth variate]

    def take(self, rows: Indices) -> "Linear":
        return Linear(self.values[rows], self.slopes[rows])

    @property
    def scales(self) -> Floats:
        """The length of each slope. A flat margin is put a thousand standard deviations away."""
        return np.asarray(np.maximum(np.linalg.norm(self.slopes, axis=1), 1e-3 * np.abs(self.values) + 1e-200))

    def design_point(self) -> Floats:
        lengths = np.linalg.norm(self.slopes, axis=1)
        sloped = lengths > 1e-3 * np.abs(self.values)
        normals, needs = self.slopes[sloped] / lengths[sloped, None], -self.values[sloped] / lengths[sloped]
        if len(needs) < 2:
            return np.asarray(np.maximum(needs, 0) @ normals)
        # The dual problem, in a multiplier for each margin, is one of non-negative least squares.
        factor = np.linalg.cholesky(normals @ normals.T + 1e-6 * np.eye(len(needs)))
        multipliers = optimize.lsq_linear(factor.T, np.linalg.solve(factor, needs), (0, np.inf), "bvls").x
        return np.asarray(multipliers @ normals)


def linearised(probe: Probe, space: Space, point: Floats, literals: Indices, steps: tuple[float, ...]) -> Linear:
    """By the mean of the secants over these steps, as far as they have a solution. Values refer to z = 0."""
    values, smooth = probe.at(point[:, None], literals), point[space.smooth]
    is_guide = np.isin(literals, list(probe.guides))
    total, count = np.zeros((2, len(literals), len(smooth)))
    for step in steps:
        others = probe.varied(point, space.smooth, smooth + step, literals)
        usable = ~np.isnan(others - values) & ~(is_guide[:, None] & (others * values < 0))
        total, count = total + np.where(usable, (others - values) / step, 0), count + usable
    slopes = total / np.maximum(count, 1)
    at_origin = np.nan_to_num(values[:, 0], nan=-1e100) - slopes @ smooth
    lengths = np.linalg.norm(slopes, axis=1)
    return Linear(np.where(is_guide & (values[:, 0] < 0) & (lengths > 0), -_GUESS * lengths, at_origin), slopes)


def several_moves(space: Space, model: Linear, effects: Floats, window: float) -> Iterator[tuple[float, Scene]]:
    """The price of each scene of two moves or more that helps a way, if their `effects` `[literal, cell]` add up."""
    needs, gains = -model.values / model.scales, effects / model.scales[:, None]

    def extensions(scene: Scene) -> tuple[Floats, Floats]:
        """For each further move, the whole price and what it saves of the smooth part."""
        left = needs - gains[:, list(scene)].sum(axis=1)
        before = price_at(np.linalg.norm(np.maximum(left, 0)))
        after = price_at(np.linalg.norm(np.maximum(left[:, None] - gains, 0), axis=0))
        is_free = ~np.isin(space.owner, space.owner[list(scene)]) & (before - after > _WORTH_A_MOVE)
        return np.where(is_free, space.price_of(scene) + space.price + after, np.inf), before - after

    singles = extensions(())[0]
    best = min(singles.min(), float(price_at(np.linalg.norm(np.maximum(needs, 0)))))
    for first in np.argsort(singles)[: min(_FIRST_MOVES, np.isfinite(singles).sum())].tolist():
        scene: Scene = (first,)
        while len(scene) < _DEEPEST and space.price_of(scene) < best + window:
            prices = extensions(scene)[0]
            best = min(best, prices.min())
            for cell in np.flatnonzero(prices < best + window).tolist():
                yield float(prices[cell]), tuple(sorted((*scene, cell)))
            if np.isinf(prices.min()):
                break
            scene = (*scene, int(prices.argmin()))


def tilted(space: Space, value: float, slope: Floats, effects: Floats) -> tuple[float, Floats, Floats] | None:
    """Chernoff's price, the smooth means and the cells' shares under the tilt; None if no tilt reaches the margin."""
    steepness, most = float(slope @ slope), space.by_variate(effects, np.maximum)

    def at(t: float) -> tuple[float, Floats, float]:
        logs = space.log_chance + t * (effects - most[space.owner])
        totals = space.by_variate(logs, np.logaddexp)
        shares = np.exp(logs - totals[space.owner])
        return value + t * steepness + float(shares @ effects), shares, float(totals.sum() + t * most.sum())

    scale = np.sqrt(steepness + np.abs(effects).max() ** 2)
    if not scale or at(0)[0] >= 0 or at(1e3 / scale)[0] <= 0:
        return None
    t = optimize.brentq(lambda t: at(t)[0], 0, 1e3 / scale, xtol=1e-3 / scale)
    _, shares, log_total = at(t)
    return -t * value - t * t * steepness / 2 - log_total, t * slope, shares
