"""The negative modes, which may lie anywhere on the negative axis, so that no iteration from zero finds them all.

If J were symmetric, J_R - s would have as many negative eigenvalues as J - s has negative pivots, less those of J_Pt
(Sylvester and Haynsworth). It is nearly so. That count therefore says where to look in a large system, and which
samples are alike; the eigenvalues themselves then have to confirm it.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Indices
from ..errors import StudyError
from .jacobians import Jacobians
from .points import Points, in_parts
from .spectrum import Spectrum, arnoldi, dense

SMALL = 300  # PQ buses, up to which all eigenvalues of one sample are cheap
LARGEST_DENSE = 4000
_FIRST_SLICE, _FURTHEST = np.pi / 13, 1e14  # pu; no cut falls on the round eigenvalue of a made-up network
_SLICE_RATIO = 2.0
_MOST_IN_SLICE = 4


def negative_spectrum(point: Points, transposed: bool = False, with_vectors: bool = False) -> Spectrum:
    """All the negative modes of one sample."""
    size = int(point.free.sum())
    found = _by_slices(point, transposed, with_vectors) if size > SMALL else None
    if found is not None:
        return found
    if size > LARGEST_DENSE:
        raise StudyError("the negative modes could not be told apart", "the state may be right at its stability limit")
    found = dense(Jacobians(point, transposed), -1, size, with_vectors)
    count = np.sum(~np.isnan(found.values))
    return Spectrum(found.values[:, :count], found.vectors[:, :count])


def _without_pq_buses(points: Points) -> Points:
    """Their Jacobian is J_Pt."""
    return replace(points, free=np.zeros_like(points.free))


def _signature(points: Points) -> Indices:
    """`[3, sample]`: the negative pivots of J and of J_Pt, and 1 where those say nothing of the modes."""
    full, active = Jacobians(points), Jacobians(_without_pq_buses(points))
    is_doubtful = (full.negative_borders() + active.negative_borders() > 0) | ~full.is_accurate()
    return np.array([full.negative_pivots(), active.negative_pivots(), is_doubtful])


def _by_slices(point: Points, transposed: bool, with_vectors: bool) -> Spectrum | None:
    """Cut the axis into slices of a few modes. Shifted to its far end, those of a slice are the smallest positive."""
    full, active, is_doubtful = _signature(point)[:, 0].tolist()
    if min(full, active) < 0 or is_doubtful:
        return None
    pieces = [Spectrum.empty(1, 0, len(point.vm) * with_vectors)]
    ends = [(0.0, full - active)]  # shifts, from zero outwards, with the number of modes beyond each
    while ends[0][1] or len(ends) > 1:
        near, beyond = ends[0]
        if len(ends) == 1:
            cut = min(_SLICE_RATIO * near, -_FIRST_SLICE)
        elif (within := beyond - ends[1][1]) > _MOST_IN_SLICE and near - ends[1][0] > 1e-3 * max(-near, 1):
            cut = (near + ends[1][0]) / 2
        else:
            far = ends[1][0]
            if within > 0:
                found = arnoldi(Jacobians(point, transposed, far), 1, np.array([within]), with_vectors)
                pieces.append(Spectrum(found.values[:, ::-1] + far, found.vectors[:, ::-1]))
            if within < 0 or not np.all(pieces[-1].values.real < near if within else True):
                return None
            del ends[0]
            continue
        ends.insert(1, (cut, int(Jacobians(point, shift=cut).negative_pivots()[0]) - active))
        if ends[1][1] < 0 or cut < -_FURTHEST:
            return None
    return Spectrum(np.hstack([each.values for each in pieces]), np.hstack([each.vectors for each in pieces]))


def negative_counts(points: Points) -> Indices:
    def counted(sample: int) -> int:
        return int(negative_spectrum(points.alone(sample)).values.size)

    samples = np.arange(points.samples)
    if not points.compiled:
        return np.array([counted(sample) for sample in samples.tolist()], dtype=np.intp)
    signatures = np.hstack([_signature(points.take(part)) for part in in_parts(samples, points.network.size)])
    counts = signatures[0] - signatures[1]
    keys = np.ravel_multi_index(tuple(signatures), tuple(signatures.max(axis=1) + 1))
    for key in np.unique(keys):
        alike = np.flatnonzero(keys == key)
        if signatures[2, alike[0]] or counted(alike[0]) != counts[alike[0]]:
            counts[alike] = [counted(sample) for sample in alike.tolist()]
    return np.asarray(counts)
