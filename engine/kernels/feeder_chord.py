"""The chord iteration of a three-phase feeder: every sample uses the Jacobian J of one base solution.

With u = R x the values at the feeder's couplings, the change d of the unknowns from the base obeys

    J d = R' h(u)

where h is what J leaves out, in the terms of `feeders/newton.py`:

    a port                      h = -(i(u) - i_0 - D (u - u_0)), with D the derivative of its current at the base
    a path whose tap has moved  h = f j at its far voltage w, and f w at its current j; f is the change of `far_factors`
    a phase of a source         h = its change of E

Each pass evaluates h at the last u and solves for d. A sample is solved when no port's voltage, and no such w, has
changed by more than the tolerance. Real and imaginary parts are in neighbouring rows.
"""

from typing import NamedTuple

from ..arrays import Complexes, Floats
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, any_of, but_not, load, load_at, spread, square_root, store, store_at, where
from .triangular import Triangles, Unsigned, substitute

_MOST_ITERATIONS = 60
_NEAR = 0.01**2  # beyond this, a step that does not shrink ends the iteration


class Couplings(NamedTuple):
    """R by rows: the ports, the far voltages of the moving paths, their currents, and the sources' currents."""

    start: Unsigned
    column: Unsigned
    weight: Floats


class LinearisedFeeder(NamedTuple):
    reading: Couplings  # with columns in the order of the factors' unknowns
    feeding: Couplings  # and in that of their equations
    curves: Floats  # [port, field of `ports.Curve`]
    slopes: Floats  # D [port, 4]
    u: Floats
    current: Floats
    phasors: Floats  # of the sources
    x: Complexes  # the unknowns that are wanted


class Samples(NamedTuple):
    p: Floats
    q: Floats
    factors: Floats  # f
    emf: Floats  # changes


@inlined
def _powered(m: Lanes, inverse: Lanes, exponent: float, scratch: Floats) -> Lanes:
    """m^(exponent - 2). The first row of `scratch` is overwritten."""
    if exponent == 0.0:
        return inverse * inverse
    if exponent == 1.0:
        return inverse
    if exponent == 2.0:
        return spread(1.0)
    store(scratch, 0, m)
    for lane in range(WIDTH):
        scratch[0, lane] = scratch[0, lane] ** (exponent - 2.0)
    return load(scratch, 0)


@inlined
def _port_current(
    curves: Floats, k: int, re: Lanes, im: Lanes, p: Lanes, q: Lanes, scratch: Floats
) -> tuple[Lanes, Lanes]:
    alpha, beta, v_floor, v_low, v_high = curves[k, 0], curves[k, 1], curves[k, 2], curves[k, 3], curves[k, 4]
    m = square_root(re * re + im * im + 1e-60)
    inverse = 1.0 / m
    a, b = _powered(m, inverse, alpha, scratch), _powered(m, inverse, beta, scratch)
    is_outside = (m <= max(v_floor, v_low)) | (spread(v_high) < m)
    if any_of(is_outside):
        outside = where(m <= v_low, curves[k, 6] * inverse + curves[k, 7], curves[k, 8])
        outside = where(m <= v_floor, curves[k, 5], outside)
        a, b = where(is_outside, outside, a), where(is_outside, outside, b)
    g, s = p * a, q * b
    return g * re + s * im, g * im - s * re


@inlined
def _keep(h: Floats, row: int, is_open: Lanes, value: Lanes) -> None:
    """A lane that has finished keeps its h, and so its solution, however long the others take."""
    store(h, row, where(is_open, value, load(h, row)))


@inlined
def _left_out(
    feeder: LinearisedFeeder, samples: Samples, first: int, is_open: Lanes, du: Floats, h: Floats, scratch: Floats
) -> None:
    ports, paths, u, slopes = len(feeder.curves), len(samples.factors), feeder.u, feeder.slopes
    for k in range(ports):
        d_re, d_im = load(du, 2 * k), load(du, 2 * k + 1)
        p, q = load_at(samples.p, k, first), load_at(samples.q, k, first)
        re, im = _port_current(feeder.curves, k, d_re + u[2 * k], d_im + u[2 * k + 1], p, q, scratch)
        _keep(h, 2 * k, is_open, feeder.current[2 * k] + slopes[k, 0] * d_re + slopes[k, 1] * d_im - re)
        _keep(h, 2 * k + 1, is_open, feeder.current[2 * k + 1] + slopes[k, 2] * d_re + slopes[k, 3] * d_im - im)
    for k in range(2 * paths):
        factor, w, j = load_at(samples.factors, k // 2, first), 2 * ports + k, 2 * (ports + paths) + k
        _keep(h, w, is_open, factor * (load(du, j) + u[j]))
        _keep(h, j, is_open, factor * (load(du, w) + u[w]))
    for k in range(len(feeder.phasors)):
        store(h, 2 * ports + 4 * paths + k, load_at(samples.emf, k // 2, first) * feeder.phasors[k])


@inlined
def _feed(feeding: Couplings, h: Floats, d: Floats) -> None:
    for row in range(len(d)):
        store(d, row, spread(0.0))
    for row in range(len(h)):
        value = load(h, row)
        for k in range(feeding.start[row], feeding.start[row + 1]):
            store(d, feeding.column[k], load(d, feeding.column[k]) + feeding.weight[k] * value)


@inlined
def _read(reading: Couplings, d: Floats, du: Floats, row: int) -> Lanes:
    """Bring one row of `du` up to date, and give its change."""
    total = spread(0.0)
    for k in range(reading.start[row], reading.start[row + 1]):
        total += reading.weight[k] * load(d, reading.column[k])
    change = total - load(du, row)
    store(du, row, total)
    return change


@kernel
def solve_feeder_block(
    lu: Triangles,
    feeder: LinearisedFeeder,
    samples: Samples,
    tolerance: float,
    d: Floats,
    du: Floats,
    h: Floats,
    x: Complexes,
    solved: Floats,
) -> None:
    voltages, paths = len(feeder.curves) + len(samples.factors), len(samples.factors)
    for first in range(0, x.shape[1], WIDTH):
        for row in range(len(du)):
            store(du, row, spread(0.0))
        is_open, is_solved, before = spread(True), spread(False), spread(1e30)
        for _ in range(_MOST_ITERATIONS):
            _left_out(feeder, samples, first, is_open, du, h, d)
            _feed(feeder.feeding, h, d)
            substitute(lu, d)
            largest, total = spread(0.0), spread(0.0)  # of the squared changes; only the total keeps a NaN
            for k in range(voltages + paths):
                re, im = _read(feeder.reading, d, du, 2 * k), _read(feeder.reading, d, du, 2 * k + 1)
                if k < voltages:
                    square = re * re + im * im
                    largest, total = where(largest < square, square, largest), total + square
            is_open &= (total < 1e30) & ((largest < before) | (largest < _NEAR))
            is_solved |= is_open & (largest <= tolerance * tolerance)
            is_open, before = but_not(is_open, is_solved), largest
            if not any_of(is_open):
                break
        store_at(solved, 0, first, where(is_solved, 1.0, 0.0))
        for row in range(len(x)):
            re_row, im_row, base = lu.column_of[2 * row], lu.column_of[2 * row + 1], feeder.x[row]
            for lane in range(WIDTH):
                x[row, first + lane] = complex(base.real + d[re_row, lane], base.imag + d[im_row, lane])
