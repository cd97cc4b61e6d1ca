"""Local searches on the full model: along a ray, across the slopes, and back from a sample."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from .linearised import linearised, price_at
from .space import Scene, Space
from .ways import Probe, Way

FARTHEST = 12.0  # standard deviations, or a probability of 2e-33

_STRIDE, _FINEST = 1.5, 0.012  # standard deviations
_MOST_UNDOINGS = 40


@dataclass(frozen=True, eq=False)
class Point:
    """Where a goal happens in one way."""

    goal: int
    way: Way
    scene: Scene
    smooth: Floats
    price: float
    is_found: bool = False  # on the full model, rather than foreseen
    is_settled: bool = False  # new slopes would not move it
    shift: Floats | None = None  # of a tilt, which has no one scene


def on_boundary(space: Space, probe: Probe, starts: list[Point], reach: Floats, stride: float = _STRIDE) -> list[Point]:
    """The point at which each way first holds, on the ray through its start and within its reach.

    Without one, the start comes back, or else the last point with a solution: the event may lie in a thin layer there.
    """
    ways, lengths = [each.way for each in starts], np.array([np.linalg.norm(each.smooth) for each in starts])
    bases = np.array([space.point(each.scene, 0 * each.smooth) for each in starts]).T
    rays = np.zeros_like(bases)
    rays[space.smooth] = np.array([each.smooth for each in starts]).T / np.where(lengths > 0, lengths, 1)
    low, high, holds = np.zeros(len(starts)), np.full(len(starts), np.inf), np.zeros(len(starts), dtype=bool)

    def step(chosen: Flags, distances: Floats) -> None:
        k = np.flatnonzero(chosen)
        margins = probe.each_at(bases[:, k] + rays[:, k] * distances[k], [ways[j] for j in k])
        ends = ~(margins < 0)
        low[k[~ends]], high[k[ends]], holds[k[ends]] = distances[k[~ends]], distances[k[ends]], margins[ends] > 0

    step(~holds, low.copy())
    while (going := np.isinf(high) & (low < reach) & (lengths > 0)).any():
        step(going, np.minimum(low + stride, reach))
    while (going := np.isfinite(high) & (high - low > _FINEST)).any():
        step(going, (low + high) / 2)

    def outcome(k: int, start: Point) -> Point:
        if np.isinf(high[k]):
            return replace(start, is_found=False)
        smooth, price = rays[space.smooth, k] * high[k], space.price_of(start.scene) + float(price_at(high[k]))
        # A margin that is just as far as it was foreseen to be is as good as straight.
        is_straight = abs(high[k] - lengths[k]) < 2 * _FINEST and not start.scene and stride == _STRIDE
        price += 0 if holds[k] else 2
        return Point(start.goal, start.way, start.scene, smooth, price, bool(holds[k]), is_straight or not high[k])

    return [outcome(k, start) for k, start in enumerate(starts)]


def turned(space: Space, probe: Probe, point: Point) -> list[Point]:
    """Starts in the direction that the slopes at a point give, and half-way there."""
    direction = point.smooth / np.linalg.norm(point.smooth)
    # A guide has slopes only on the side that has a solution, where they change fast.
    at, step = (point.smooth, 0.5) if probe.guides.isdisjoint(point.way) else (point.smooth - 0.05 * direction, 0.02)
    target = linearised(probe, space, space.point(point.scene, at), np.array(point.way), (step, -step)).design_point()
    if not target.any():
        return []
    return [replace(point, smooth=each) for each in (target, (direction * np.linalg.norm(target) + target) / 2)]


def stripped(space: Space, probe: Probe, samples: Floats, truths: Indices) -> Floats:
    """The samples with the smooth variates at 0, and the moves undone or lessened, as far as each one's truth holds."""
    samples = samples.copy()

    def attempt(trial: Floats, chosen: Indices) -> Flags:
        holds = probe.each_at(trial, [(truth,) for truth in truths[chosen].tolist()]) > 0
        samples[:, chosen[holds]] = trial[:, holds]
        return holds

    if not len(space.moves):
        return samples
    calm = samples.copy()
    calm[space.smooth] = 0.0
    attempt(calm, np.arange(len(truths)))
    cells = np.nonzero(space.in_cells(samples).T)[1].reshape(len(truths), -1)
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
