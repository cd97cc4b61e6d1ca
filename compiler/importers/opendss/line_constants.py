"""The series impedance and shunt capacitance of conductors, per metre, from where they lie.

Conductor i is at (x_i, h_i), D_ij is the distance between two, and D_ii the geometric mean radius. With w = 2 pi f,

    Z_ij = R_i [i = j] + j w mu0 / (2 pi) ln(1 / D_ij) + E_ij

E is the earth return, for resistivity rho, with S_ij(d) = sqrt((|h_i| + |h_j| + d)^2 + (x_i - x_j)^2):

    carson      E = w mu0 / 8 + j w mu0 / (2 pi) ln(658.5 sqrt(rho / f))
    fullcarson  E = w mu0 / pi (P + j Q + j ln(S_ij(0)) / 2), with Carson's series P and Q up to the fourth power
    deri        E = j w mu0 / (2 pi) ln S_ij(2 p), with the complex depth p = sqrt(rho / (j w mu0))

R is the AC resistance, but under `deri` it is that of a solid round wire of the given DC resistance, with skin effect.
Overhead, C is the inverse of the potential coefficients ln(S_ij(0) / D_ij) / (2 pi eps0), with the radius as D_ii.
A cable's screen is one more conductor, which is grounded and so eliminated, and its C is that of a coaxial pair.

The models and their rounded constants are those of OpenDSS; those of cables follow W. H. Kersting, "Distribution System
Modeling and Analysis".
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....engine.arrays import Complexes, Floats

MU0 = 12.56637e-7
EPSILON0 = 8.854e-12
CARSON_DEPTH = 658.5  # m, where rho / f is 1 ohm m / Hz


class Screen(NamedTuple):
    """The concentric neutral or the tape shield of a cable."""

    resistance: float
    radius: float
    gmr: float
    strands: int  # 0 for a tape
    capacitance: float  # to the core


class Conductor(NamedTuple):
    """In metres and ohms per metre."""

    x: float
    h: float
    r_ac: float
    r_dc: float
    gmr: float
    radius: float
    screen: Screen | None


def kron(matrix: Complexes, kept: Sequence[int]) -> Complexes:
    """The impedance matrix of the kept conductors, when there is no voltage along the others."""
    rest = [index for index in range(len(matrix)) if index not in kept]
    reduced: Complexes = matrix[np.ix_(kept, kept)]
    if not rest:
        return reduced
    return reduced - matrix[np.ix_(kept, rest)] @ np.linalg.solve(
        matrix[np.ix_(rest, rest)], matrix[np.ix_(rest, kept)]
    )


def impedances(conductors: Sequence[Conductor], frequency: float, rho: float, earth_model: str) -> Complexes:
    count = len(conductors)
    screens = [(index, each.screen) for index, each in enumerate(conductors) if each.screen]
    centres = [*conductors, *(conductors[index] for index, _ in screens)]
    x, h = np.array([[each.x for each in centres], [each.h for each in centres]])
    distances = np.hypot(x[:, None] - x, h[:, None] - h)
    for row, (core, screen) in enumerate(screens, count):
        for other in range(count):
            apart = distances[row, other]
            if other == core:
                apart = screen.radius
            elif screen.strands:
                apart *= (1 - (screen.radius / apart) ** screen.strands) ** (1 / screen.strands)
            distances[row, other] = distances[other, row] = apart
    np.fill_diagonal(distances, [each.gmr for each in conductors] + [screen.gmr for _, screen in screens])
    own = [_with_skin_effect(each.r_dc, frequency) if earth_model == "deri" else each.r_ac for each in conductors]
    resistances = np.diag(own + [screen.resistance for _, screen in screens])
    earth = _earth_return(np.abs(x[:, None] - x), np.abs(h[:, None]) + np.abs(h), frequency, rho, earth_model)
    return kron(resistances - 1j * frequency * MU0 * np.log(distances) + earth, range(count))


def capacitances(conductors: Sequence[Conductor]) -> Floats:
    if any(each.screen for each in conductors):
        return np.diag([each.screen.capacitance if each.screen else 0.0 for each in conductors])
    x, h = np.array([[each.x for each in conductors], [each.h for each in conductors]])
    distances = np.hypot(x[:, None] - x, h[:, None] - h)
    np.fill_diagonal(distances, [each.radius for each in conductors])
    potentials = np.log(np.hypot(x[:, None] - x, h[:, None] + h) / distances) / (2 * math.pi * EPSILON0)
    return np.linalg.inv(potentials).astype(float)


def _earth_return(across: Floats, heights: Floats, frequency: float, rho: float, earth_model: str) -> Complexes:
    per_log = frequency * MU0  # w mu0 / (2 pi)
    if earth_model == "carson":
        return np.full(
            across.shape, per_log * complex(math.pi / 4, math.log(CARSON_DEPTH * math.sqrt(rho / frequency)))
        )
    if earth_model == "deri":
        depth = cmath.sqrt(rho / (2j * math.pi * frequency * MU0))
        return np.asarray(1j * per_log * np.log(np.sqrt((heights + 2 * depth) ** 2 + across**2)))
    to_image, angle = np.hypot(across, heights), np.arctan2(across, heights)
    k = 2.8099e-3 * to_image * math.sqrt(frequency / rho)
    first, third = k * np.cos(angle) / math.sqrt(18), k**3 * np.cos(3 * angle) / (15 * math.sqrt(18))

    def logarithmic(power: int, constant: float) -> Floats:
        return np.asarray(k**power * ((constant - np.log(k)) * np.cos(power * angle) + angle * np.sin(power * angle)))

    p = math.pi / 8 - first + logarithmic(2, 1.3659315) / 16 + third - math.pi / 1536 * k**4 * np.cos(4 * angle)
    q = np.log(1.85138 / k) / 2 + first - math.pi / 64 * k**2 * np.cos(2 * angle) + third
    q -= logarithmic(4, 1.3659315 + 5 / 12) / 384
    return np.asarray(2 * per_log * (p + 1j * (q + np.log(to_image) / 2)))


def _with_skin_effect(r_dc: float, frequency: float) -> float:
    """R = r_dc Re(a I0(a) / (2 I1(a))), with a^2 = 2 j f mu0 / r_dc."""
    quarter_square = 0.5j * frequency * MU0 / r_dc
    if abs(quarter_square) > 35**2 / 4:
        return r_dc * cmath.sqrt(quarter_square).real
    term, i0, i1 = 1 + 0j, 1 + 0j, 1 + 0j  # i1 is 2 I1(a) / a
    for n in range(1, 80):
        term *= quarter_square / n**2
        i0, i1 = i0 + term, i1 + term / (n + 1)
    return r_dc * (i0 / i1).real
