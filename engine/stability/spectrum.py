"""The eigenvalues of the reduced Jacobian J_R that lie nearest to zero on one side, and their eigenvectors.

They are the outermost eigenvalues mu = 1 / lambda of A = J_R^-1, which Arnoldi's method finds first. The band form
starts from as many vectors as eigenvalues are wanted, so it also finds each copy of a repeated one. With b of them,

    A v_j = sum over i <= j + b of H_ij v_i

and an eigenvector y of the square part of H has the residual |H_below y|. All samples take each step together, which
ARPACK cannot do. A small A is formed whole instead. Eigenvalues are ordered by their real parts.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Indices
from .jacobians import Jacobians

_RESIDUAL = 1e-10  # relative


@dataclass(frozen=True)
class Spectrum:
    values: Complexes  # [sample, mode], from zero outwards; NaN where there is none, or it was not found
    vectors: Complexes  # [sample, mode, bus]; with no buses unless they were asked for

    @staticmethod
    def empty(samples: int, modes: int, buses: int) -> "Spectrum":
        return Spectrum(np.full((samples, modes), np.nan, complex), np.zeros((samples, modes, buses), complex))


def _nearest(inverses: Complexes, side: int, count: int) -> tuple[Complexes, Indices]:
    """The first eigenvalues on one side, from their inverses, and where those stand."""
    exists = np.abs(inverses) > 1e-14 * np.abs(inverses).max(axis=1, keepdims=True)  # a held bus gives 0
    values = 1 / np.where(exists, inverses, 1).astype(complex)
    values[~exists | (side * values.real <= 0)] = np.nan
    order = np.argsort(side * values.real, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(values, order, axis=1), order


def dense(jacobians: Jacobians, side: int, count: int, with_vectors: bool) -> Spectrum:
    points = jacobians.points
    buses = np.flatnonzero(points.free.any(axis=1))
    spectrum = Spectrum.empty(points.samples, count, len(points.vm) * with_vectors)
    if not len(buses):
        return spectrum
    inverse = np.empty((points.samples, len(buses), len(buses)))
    for column in range(len(buses)):
        inverse[:, :, column] = jacobians.response(np.ones(1), buses[column : column + 1])[1, buses].T
    inverse[~np.isfinite(inverse).all(axis=(1, 2))] = 0.0
    inverses, vectors = np.linalg.eig(inverse) if with_vectors else (np.linalg.eigvals(inverse), None)
    values, order = _nearest(inverses.astype(complex), side, count)
    spectrum.values[:, : order.shape[1]] = values
    if vectors is not None:
        spectrum.vectors[:, : order.shape[1], buses] = np.take_along_axis(vectors.mT, order[:, :, None], axis=1)
    return spectrum


def arnoldi(jacobians: Jacobians, side: int, wanted: Indices, with_vectors: bool) -> Spectrum:
    """`wanted` is the number of eigenvalues of each sample. One that does not converge has none."""
    points, band = jacobians.points, int(wanted.max())
    buses = np.flatnonzero(points.free.any(axis=1))
    spectrum = Spectrum.empty(points.samples, band, len(points.vm) * with_vectors)
    most = min(len(buses), 60 + 25 * band)
    basis = np.zeros((points.samples, most + band, len(buses)))
    projected = np.zeros((points.samples, most + band, most))
    for row, start in enumerate(np.random.default_rng(0).uniform(-0.5, 1, (band, len(buses)))):
        _extend(basis, row, start * points.free[buses].T)
    pending, next_look = np.flatnonzero(wanted), 5 * band + 3
    for size in range(1, most + 1):
        image = jacobians.response(basis[:, size - 1].T, buses)[1, buses].T
        projected[:, : size + band, size - 1] = _extend(
            basis, size - 1 + band, np.nan_to_num(image, posinf=0, neginf=0)
        )
        if size < min(next_look, most):
            continue
        next_look = size + max(band, size // 8, 2)
        # One sample shows whether it is worth looking at all.
        for chosen in (pending[:1], pending[1:]):
            values, weights, residuals = _ritz(projected[chosen, : size + band, :size], side, band)
            unwanted = np.arange(band) >= wanted[chosen, None]
            good = ((residuals <= _RESIDUAL) | unwanted).all(axis=1)
            spectrum.values[chosen[good]] = np.where(unwanted, np.nan, values)[good]
            if with_vectors:
                found, rows = weights[good], basis[chosen[good], :size]
                places = np.ix_(chosen[good], np.arange(band), buses)
                spectrum.vectors[places] = found.real @ rows + 1j * (found.imag @ rows)
            pending = np.setdiff1d(pending, chosen[good])
            if not len(pending):
                return spectrum
            if size < most and not good.any():
                break
    return spectrum


def _extend(basis: Floats, row: int, vector: Floats) -> Floats:
    """Orthogonalise a vector of each sample, twice, into this row. Give its coefficients in the rows up to there."""
    before, rest = basis[:, :row], np.ascontiguousarray(vector)[:, None]
    coefficients = np.zeros((len(basis), 1, row))
    for _ in range(2):
        overlap = rest @ before.mT
        rest = rest - overlap @ before
        coefficients += overlap
    length = np.linalg.norm(rest[:, 0], axis=1, keepdims=True)
    length[length <= 1e-13 * np.linalg.norm(coefficients, axis=2)] = 0.0  # the space is exhausted
    basis[:, row] = rest[:, 0] / np.where(length > 0, length, np.inf)
    return np.hstack([coefficients[:, 0], length])


def _ritz(projected: Floats, side: int, count: int) -> tuple[Complexes, Complexes, Floats]:
    size = projected.shape[2]
    inverses, vectors = np.linalg.eig(projected[:, :size])
    values, order = _nearest(inverses.astype(complex), side, count)
    weights = np.take_along_axis(vectors.mT, order[:, :, None], axis=1).astype(complex)
    return values, weights, np.linalg.norm(weights @ projected[:, size:].mT, axis=2) * np.abs(values)
