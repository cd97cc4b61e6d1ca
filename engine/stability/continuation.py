"""Follow operating points as their injections grow, to the nose and beyond, by pseudo-arclength continuation.

The injections at the load factor t are S(t) = S(1) + (t - 1) d. The state x then moves along dx / dt = z = J^-1 d,
which is infinite at the nose, so the path is measured by its length s instead, with ds^2 = |dx|^2 + (weight dt)^2.
A step goes along the tangent, and Newton's method returns to the path at right angles to it. The nose is where
dt / ds = 0, which the secant method finds. As t is level there, it is far more exact than s.

A bus with reactive limits has two margins, which must not be negative:

                  upper          lower
    holding       qmax - Q       Q - qmin
    at qmax       v - V
    at qmin                      V - v

Where one reaches 0 the bus changes type, and the path goes on the way in which its new margin grows. If t falls that
way, the limit itself brings the collapse. Every sample has its own step, and all take theirs together.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..errors import StudyError
from ..network.network import summing_matrix
from ..network.schedule import Injections
from .jacobians import Jacobians
from .points import Points, in_parts

LONGEST_STEP = 0.15  # of any angle (rad) or magnitude (pu)
_SETTLED = 1e-6  # a Newton step this short leaves an error of about its square
_MOST_CORRECTIONS = 8
_AT_LIMIT = 1e-8
_AT_NOSE = 1e-11
_LEAST_ALIGNMENT = 0.9  # the cosine of the sharpest turn in one step
_HIGHEST_FACTOR = 1e9
_STARTS = (1.0, 0.95, 0.8, 0.5)


class Stage(IntEnum):
    RISING = 0
    AT_NOSE = 1
    FALLING = 2
    UNBOUNDED = 3
    LOST = 4


class _Corrected(NamedTuple):
    x: Floats
    t: Floats
    z: Floats
    negative: Flags  # the determinant
    converged: Flags


class Path:
    """The last point on the path of each sample."""

    def __init__(self, start: Points, injections: Injections, growth: Floats, longest: float = LONGEST_STEP) -> None:
        """`growth` `[2, bus, sample]` is d."""
        self._start, self._growth, self._longest = start, growth, longest
        count, topology = start.samples, start.network.topology
        given = injections.p, injections.q, injections.v, injections.qmin, injections.qmax
        self._p, self._q, self._v, self._qmin, self._qmax = (np.broadcast_to(each, start.vm.shape) for each in given)
        self._holds = np.broadcast_to(injections.holds, start.vm.shape)
        rows = self._limited = np.flatnonzero((self._holds & np.isfinite([self._qmin, self._qmax]).any(0)).any(axis=1))
        self._to_island = summing_matrix(topology.island, len(topology.reference))
        self.x, self.t = np.array([start.va, start.vm]), np.ones(count)
        self.stage = np.full(count, Stage.RISING.value)
        self.length, self.slope = np.zeros(count), np.ones(count)  # s, and dt / ds
        self.is_within_limits = np.ones(count, dtype=bool)
        output = (start.power.imag - self._q)[rows]
        is_upper = np.abs(output - self._qmax[rows]) <= np.abs(output - self._qmin[rows])
        self.at_limit = (
            np.array([is_upper, ~is_upper]) & (start.free & self._holds)[rows]
        )  # [side, limited bus, sample]
        self._switched = np.zeros_like(self.at_limit)
        self._tangent, self._weight = np.zeros_like(self.x), np.ones(count)
        self._step, self._stride, self._curvature = np.zeros(count), np.zeros(count), np.full(count, np.nan)
        self._negative = np.zeros(count, dtype=bool)
        self._settle()

    @property
    def limited_buses(self) -> Indices:
        return self._limited

    @property
    def most_steps(self) -> int:
        return int(60 / self._longest) + 30 * len(self._limited)

    def _points(self, samples: Indices, x: Floats) -> Points:
        start = self._start
        free = start.network.topology.live_bus[:, None] & ~self._holds[:, samples]
        free[self._limited] |= self.at_limit[..., samples].any(axis=0)
        vm = np.where(self._holds[:, samples] & ~free, self._v[:, samples], x[1])
        return Points(start.network, vm, x[0], free, start.share[:, samples], start.compiled)

    def _mismatch(self, samples: Indices, points: Points, t: Floats) -> Floats:
        mismatch = (t - 1) * self._growth[..., samples]
        mismatch[0] += self._p[:, samples] - points.power.real
        mismatch[1] += self._q[:, samples] - points.power.imag
        # The balance is linear, so any guess of it serves; a close one saves digits.
        mismatch[0] -= points.share * (self._to_island @ mismatch[0])[points.network.topology.island]
        places, (upper, lower) = np.ix_(self._limited, samples), self.at_limit[..., samples]
        mismatch[1, self._limited] += np.where(upper, self._qmax[places], np.where(lower, self._qmin[places], 0.0))
        return np.asarray(mismatch)

    def _corrected(self, samples: Indices, x: Floats, t: Floats, normal: Floats, normal_t: Floats) -> _Corrected:
        """Newton's method within the plane through (x, t) that has this normal."""
        found = _Corrected(x, t, np.zeros_like(x), *np.zeros((2, len(samples)), dtype=bool))
        moving, last = np.arange(len(samples)), np.full(len(samples), np.inf)
        live = self._start.network.topology.live_bus
        for _ in range(_MOST_CORRECTIONS):
            points = self._points(samples[moving], x[..., moving])
            jacobians, own = Jacobians(points), normal[..., moving]
            step = jacobians.solve(self._mismatch(samples[moving], points, t[moving]))
            z = jacobians.solve(self._growth[..., samples[moving]])
            rise = -_dot(own, step) / (_dot(own, z) + normal_t[moving])
            step += z * rise
            x[..., moving], found.z[..., moving] = np.array([points.va, points.vm]) + step, z
            t[moving] += rise
            length = np.abs(step).max(axis=(0, 1))
            is_sound = (length < np.minimum(last[moving], 1.0)) & (x[1][live][:, moving] > 0).all(axis=0)
            found.converged[moving], last[moving] = is_sound & (length <= _SETTLED), length
            if found.converged[moving].any():
                found.negative[moving] = jacobians.is_negative()
            if not len(moving := moving[is_sound & (length > _SETTLED)]):
                break
        return found

    def _margins(self, samples: Indices, found: _Corrected, tangent: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """`[side, limited bus, sample]`, and their rates along a tangent."""
        rows, at_limit = self._limited, self.at_limit[..., samples]
        if not len(rows):
            return np.zeros(at_limit.shape), np.zeros(at_limit.shape)
        points, places = self._points(samples, found.x), np.ix_(rows, samples)
        growth, outward = self._growth[1][places], np.array([1.0, -1.0])[:, None, None]
        output = points.power.imag[rows] - self._q[places] - (found.t - 1) * growth
        output_rate = points.power_change(tangent).imag[rows] - slope * growth
        room = np.where(at_limit, self._v[places] - points.vm[rows], [self._qmax[places], self._qmin[places]] - output)
        applies = self._holds[places] & ~at_limit[::-1] & np.isfinite(room)
        rates = -outward * np.where(at_limit, tangent[1, rows], output_rate)
        return np.where(applies, outward * room, np.inf), np.where(applies, rates, 0.0)

    def _settle(self) -> None:
        """Start where no margin is negative. A load flow never frees a bus from its limit, so it may leave one so."""
        pending = np.arange(len(self.t))
        for level in _STARTS:
            self.t[pending], self.x[..., pending] = level, np.array([self._start.va, self._start.vm])[..., pending]
            self.at_limit[..., pending] &= level == 1
            samples = pending
            for _ in range(20):
                x, ones = self.x[..., samples], np.ones(len(samples))
                found = self._corrected(samples, x, self.t[samples], np.zeros_like(x), ones)
                broken = self._margins(samples, found, found.z, ones)[0] < -_AT_LIMIT
                self.x[..., samples], self._tangent[..., samples] = found.x, found.z
                self._negative[samples] = found.negative
                self.at_limit[..., samples] ^= broken
                pending = np.setdiff1d(pending, samples[found.converged & ~broken.any(axis=(0, 1))])
                if not len(samples := samples[found.converged & broken.any(axis=(0, 1))]):
                    break
            if not len(pending):
                break
        self.stage[pending] = Stage.LOST
        z, size = self._tangent, np.sqrt(_dot(self._growth, self._growth))
        self._weight = np.maximum(0.1 * np.sqrt(_dot(z, z)), 1e-6 * size + 1e-100)
        self.slope = 1 / np.sqrt(_dot(z, z) + self._weight**2)
        self._tangent *= self.slope
        self._stride[:] = self._longest

    def advance(self) -> bool:
        """Try one step in each sample that is under way, and say if there was any."""
        samples = np.flatnonzero((self.stage == Stage.RISING) | (self.stage == Stage.FALLING))
        if not len(samples):
            return False
        step, before, slope_before = self._step[samples], self._tangent[..., samples], self.slope[samples]
        weight, switched = self._weight[samples] ** 2, self._switched[..., samples]
        x, t = self.x[..., samples] + step * before, self.t[samples] + step * slope_before
        found = self._corrected(samples, x, t, before, weight * slope_before)
        slope = 1 / np.sqrt(_dot(found.z, found.z) + weight)
        alignment = slope * (_dot(found.z, before) + weight * slope_before)
        margins, rates = self._margins(samples, found, found.z * slope, slope)
        is_new = switched.any(axis=(0, 1))
        forward = np.where(np.where(is_new, _dot(rates, switched), alignment) < 0, -1.0, 1.0)
        slope, rates = forward * slope, forward * rates
        # A change of the determinant's sign while t still rises is a jump to another path, or a fork in this one.
        jumped = (self.stage[samples] == Stage.RISING) & (slope > 0) & (found.negative != self._negative[samples])
        is_smooth = (np.abs(alignment) >= _LEAST_ALIGNMENT) & ~jumped
        good = found.converged & (is_new | (is_smooth & ~((margins < -_AT_LIMIT) & (rates >= 0)).any(axis=(0, 1))))
        refused, size = samples[~good], np.abs(step[~good])
        self._step[refused], self._stride[refused] = step[~good] / 2, size / 2
        self.stage[refused[size < 1e-10]] = Stage.LOST
        self.stage[refused[(found.converged & jumped)[~good] & (size < 1e-6)]] = Stage.AT_NOSE
        found = _Corrected._make(part[..., good] for part in found)
        self._accept(samples[good], found, slope[good], margins[..., good], rates[..., good])
        return True

    def _accept(self, samples: Indices, found: _Corrected, slope: Floats, margins: Floats, rates: Floats) -> None:
        """Move to the new points, and aim the next step at the nose or the limit that comes first."""
        step, is_new = self._step[samples], self._switched[..., samples].any(axis=(0, 1))
        curvature = np.where(
            np.abs(step) > 10 * _SETTLED, (slope - self.slope[samples]) / step, self._curvature[samples]
        )
        curvature[is_new] = np.nan
        is_rising, tangent = self.stage[samples] == Stage.RISING, found.z * slope
        to_nose = np.where(curvature < 0, -slope / curvature, np.where(slope > 0, np.inf, -np.abs(step) / 2))
        to_limit = np.where(rates < 0, margins / -rates, np.inf).min(axis=(0, 1), initial=np.inf)
        is_within = (margins >= -_AT_LIMIT).all(axis=(0, 1)) | is_new
        is_level = (curvature < 0) & (np.abs(slope * to_nose) <= _AT_NOSE * np.abs(found.t))
        at_nose = is_rising & is_within & (is_level | (is_new & (slope < 0)))
        switched = (margins <= _AT_LIMIT) & (rates < 0) & is_within & ~at_nose & ((slope > 0) | ~is_rising)
        stride = np.minimum(2 * self._stride[samples], self._longest / np.abs(tangent).max(axis=(0, 1)))
        aim = np.clip(np.minimum(to_limit, np.where(is_rising & ~at_nose, to_nose, np.inf)), -stride, stride)
        self.x[..., samples], self.t[samples], self.length[samples] = found.x, found.t, self.length[samples] + step
        self._tangent[..., samples], self.slope[samples], self._curvature[samples] = tangent, slope, curvature
        self._step[samples], self._stride[samples] = np.where(switched.any(axis=(0, 1)), 0.0, aim), stride
        self._negative[samples[is_new]] = found.negative[is_new]
        self.at_limit[..., samples] ^= switched
        self._switched[..., samples], self.is_within_limits[samples] = switched, is_within
        self.stage[samples[at_nose]] = Stage.AT_NOSE
        self.stage[samples[found.t > _HIGHEST_FACTOR]] = Stage.UNBOUNDED


def _dot(one: Floats, other: Floats | Flags) -> Floats:
    return np.asarray(np.einsum("ijk,ijk->k", one, other))


def require_nose(stage: int) -> None:
    if stage == Stage.UNBOUNDED:
        hint = "give a `growth` to a load or a generator that is not at the slack's bus"
        raise StudyError("growth in this direction never brings the network to a limit", hint)
    if stage != Stage.AT_NOSE:
        hint = "there may be none in this direction, as when the growing loads are capacitive and voltages only rise"
        raise StudyError("the continuation did not reach a nose", hint)


def loadability(points: Points, injections: Injections, growth: Floats) -> Floats:
    """The load factor at the first nose of each sample."""
    factors = np.empty(points.samples)
    for part in in_parts(np.arange(points.samples), points.network.size):
        path = Path(points.take(part), injections.take(part), growth[..., part])
        for _ in range(path.most_steps):
            if not path.advance():
                break
        factors[part] = path.t
        for place in np.flatnonzero(path.stage != Stage.AT_NOSE):
            if not points.compiled:
                require_nose(int(path.stage[place]))
            one = part[[place]]
            pivoted = replace(points.take(one), compiled=False)
            factors[one] = loadability(pivoted, injections.take(one), growth[..., one])
    return factors
