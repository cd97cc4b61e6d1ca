"""Modal analysis of the reduced Jacobian, dQ = J_R dV over the PQ buses (Gao, Morison and Kundur).

Mode k has the eigenvalue lambda, and right and left eigenvectors r and l with l r = 1. Injecting dQ = r moves the
voltages by r / lambda, and the angles with them.

    bus i          r_i l_i, which sums to 1 over the buses
    branch         the change of its reactive loss, over the largest such change
    generator      the change of its reactive output, over the largest such change
    sensitivity    dV_i / dQ_i = (J_R^-1)_ii

Modes with one eigenvalue, as on twin feeders, have no eigenvectors of their own; nor has either half of a complex pair.
Each is given what the group has in common: the mean of r_i l_i, and the root of the summed squares of the changes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Floats, Indices
from ..errors import StudyError, counted
from .checks import NO_PQ_BUS, NO_PQ_HINT
from .jacobians import Jacobians
from .negative import LARGEST_DENSE, negative_counts, negative_spectrum
from .points import Points, in_parts
from .spectrum import Spectrum, arnoldi, dense

_FEW = 5
_SAME = 1e-7  # eigenvalues this close, relative to their size, are one


def _is_dense(size: int, count: int) -> bool:
    """Whether all the eigenvalues cost less than an iteration for a few."""
    return size <= 12 + 12 * count


def _spectrum(points: Points, side: int, wanted: Indices, transposed: bool, with_vectors: bool) -> Spectrum:
    size, count = int(points.free.any(axis=1).sum()), int(wanted.max())
    jacobians = Jacobians(points, transposed)
    is_dense = _is_dense(size, count)
    found = dense(jacobians, side, count, with_vectors) if is_dense else arnoldi(jacobians, side, wanted, with_vectors)
    lost = ((~np.isnan(found.values)).sum(axis=1) < wanted) & (not is_dense)
    if points.compiled:
        lost |= ~(Jacobians(points) if transposed else jacobians).is_accurate()
    for sample in np.flatnonzero(lost).tolist():
        point = points.alone(sample)
        if side < 0:
            own = negative_spectrum(point, transposed, with_vectors)
        elif points.compiled:
            own = _spectrum(point, side, wanted[[sample]], transposed, with_vectors)
        elif size <= LARGEST_DENSE:
            own = dense(Jacobians(point, transposed), side, count, with_vectors)
        else:
            raise StudyError("the iteration for the modes did not converge", "ask for a mode nearer to zero")
        kept = min(count, own.values.shape[1])
        found.values[sample] = np.nan
        found.values[sample, :kept], found.vectors[sample, :kept] = own.values[0, :kept], own.vectors[0, :kept]
    return found


class Modes:
    """Of a block of solved points. Results are `[row, sample]`, and nothing is computed twice."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self._values: dict[int, Complexes] = {}
        self._searched: tuple[tuple[int, int], int, Spectrum, Spectrum] | None = None
        self._shapes: dict[int, tuple[Floats, Floats]] = {}

    @cached_property
    def negative_count(self) -> Indices:
        return negative_counts(self.points)

    def _available(self, side: int) -> Indices:
        """The most modes that each sample can have on one side."""
        size = self.points.free.sum(axis=0)
        if not size.all():
            raise StudyError(NO_PQ_BUS, NO_PQ_HINT)
        return np.asarray(size if side > 0 else self.negative_count)

    def _require(self, mode: int, counts: Indices) -> None:
        if np.any(counts < abs(mode)):
            fewest, kind = int(counts.min()), "positive mode" if mode > 0 else "negative mode"
            has = f"only {counted(fewest, kind)}" if fewest else f"no {kind}"
            hint = "`system.negative_modes` counts them" if mode < 0 else "there is one mode for each PQ bus"
            raise StudyError(f"there is no `mode[{mode}]`: the system has {has}", hint)

    def _parts(self, count: int) -> list[Indices]:
        size = self.points.network.size
        return list(in_parts(np.arange(self.points.samples), size * (1 + count // 4)))

    def values(self, side: int, count: int) -> Complexes:
        """The first eigenvalues `[mode, sample]` on one side; NaN where a sample has fewer."""
        if len(self._values.get(side, ())) < count:
            size, available = int(self.points.free.any(axis=1).sum()), self._available(side)
            # On a single point a few more cost little, and are often asked for next.
            most = max(count, _FEW) if side > 0 and self.points.samples == 1 else count
            most = max(size, most) if _is_dense(size, most) else most
            values = np.full((most, self.points.samples), np.nan, complex)
            for part in self._parts(count) if available.any() else ():
                if (wanted := np.minimum(available[part], most)).any():
                    values[: wanted.max(), part] = _spectrum(
                        self.points.take(part), side, wanted, False, False
                    ).values.T
            self._values[side] = values
        return self._values[side][:count]

    def eigenvalue(self, mode: int) -> Floats:
        self._require(mode, self._available(mode))
        values = self.values(int(np.sign(mode)), abs(mode)).real
        self._require(mode, (~np.isnan(values)).sum(axis=0))
        return values[-1:]

    def _shape(self, mode: int) -> tuple[Floats, Floats]:
        """The buses' participation, and an orthonormal basis `[vector, bus, sample]` of the mode's right vectors."""
        if mode not in self._shapes:
            self._require(mode, self._available(mode))
            pieces = [self._shape_of(part, mode) for part in self._parts(abs(mode) + 1)]
            most = max(len(basis) for _, basis in pieces)
            bases = [np.pad(basis, ((0, most - len(basis)), (0, 0), (0, 0))) for _, basis in pieces]
            self._shapes[mode] = np.hstack([each for each, _ in pieces]), np.concatenate(bases, axis=2)
        return self._shapes[mode]

    def _both_sides(self, part: Indices, side: int, count: int) -> tuple[Spectrum, Spectrum]:
        """With right and with left vectors. The latest search is kept, as it serves the modes before it too."""
        key = side, hash(part.tobytes())
        if self._searched is None or self._searched[0] != key or self._searched[1] < count:
            points, wanted = self.points.take(part), np.minimum(self._available(side)[part], count)
            right, left = (_spectrum(points, side, wanted, transposed, True) for transposed in (False, True))
            self._searched = key, count, right, left
        return self._searched[2:]

    def _shape_of(self, part: Indices, mode: int) -> tuple[Floats, Floats]:
        count = abs(mode) + 1
        while True:
            right, left = self._both_sides(part, int(np.sign(mode)), count)
            self._require(mode, (~np.isnan(right.values)).sum(axis=1))
            own = right.values.real[:, [abs(mode) - 1]]
            same = np.abs(right.values.real - own) <= _SAME * np.abs(own)
            if not np.any(same[:, -1] & (self._available(mode)[part] > same.shape[1])):
                break
            count = 2 * same.shape[1]
        used = same.any(axis=0)
        same = same[:, used]
        rights, lefts = (each.vectors[:, used] * same[:, :, None] for each in (right, left))
        overlap = lefts @ rights.mT + np.eye(same.shape[1]) * ~same[:, None]
        participation = (rights * (np.linalg.inv(overlap) @ lefts)).real.sum(axis=1) / same.sum(axis=1, keepdims=True)
        if same.shape[1] == 1:
            return participation.T, rights.real.transpose(1, 2, 0)
        basis = np.linalg.svd(np.hstack([rights.real, rights.imag]), full_matrices=False)[2][:, : same.shape[1]]
        basis *= (np.arange(same.shape[1]) < same.sum(axis=1, keepdims=True))[:, :, None]
        return participation.T, basis.transpose(1, 2, 0)

    def bus_participation(self, mode: int) -> Floats:
        return self._shape(mode)[0] + 0.0

    def _relative(self, mode: int, effect: Callable[[Indices, Points, Floats], Floats]) -> Floats:
        """An effect of the mode's change of state, as a share of its largest."""
        basis, buses, pieces = self._shape(mode)[1], np.arange(self.points.network.size), []
        for part in self._parts(1):
            points = self.points.take(part)
            jacobians = self._accurate(points)
            effects = np.array([effect(part, points, jacobians.response(each[:, part], buses)) for each in basis])
            is_single = basis[:, :, part].any(axis=1).sum(axis=0) == 1
            pieces.append(np.where(is_single, effects[0], np.linalg.norm(effects, axis=0)))
        changes = np.hstack(pieces)
        largest = np.take_along_axis(changes, np.abs(changes).argmax(axis=0)[None], axis=0)
        return np.asarray(changes / np.where(largest == 0, 1.0, largest) + 0.0)

    def branch_participation(self, mode: int) -> Floats:
        def reactive_loss(part: Indices, points: Points, change: Floats) -> Floats:
            voltage, moved = points.voltage, points.voltage_change(change)
            total = np.zeros((len(points.network.grid.branches), points.samples))
            for near, far, own, mutual in points.network.ends:
                current, more = (own[:, None] * each[near] + mutual[:, None] * each[far] for each in (voltage, moved))
                total += (moved[near] * current.conj() + voltage[near] * more.conj()).imag
            return total

        return self._relative(mode, reactive_loss)

    def generator_participation(self, mode: int, parts_of_bus: Floats) -> Floats:
        """`parts_of_bus` `[generator, sample]` is what each takes of a change in its bus's reactive power."""
        bus = self.points.network.topology.generator_bus

        def output(part: Indices, points: Points, change: Floats) -> Floats:
            return np.asarray((points.power_change(change).imag * ~points.free)[bus] * parts_of_bus[:, part])

        return self._relative(mode, output)

    def sensitivity(self, buses: Indices) -> Floats:
        self._available(1)
        values = np.zeros((len(buses), self.points.samples))
        for part in self._parts(1):
            jacobians = self._accurate(self.points.take(part))
            for row in np.flatnonzero(jacobians.points.free[buses].any(axis=1)):
                values[row, part] = jacobians.response(np.ones(1), buses[[row]])[1, buses[row]]
        if not np.isfinite(values).all():
            raise StudyError("the Jacobian is singular, so the sensitivities are infinite")
        return values

    def _accurate(self, points: Points) -> Jacobians:
        jacobians = Jacobians(points)
        if points.compiled and not jacobians.is_accurate().all():
            return Jacobians(replace(points, compiled=False))
        return jacobians
