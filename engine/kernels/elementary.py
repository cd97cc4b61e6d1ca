"""Sine, cosine and logarithm of lanes, by series that are exact to round-off on a reduced range."""

import math

from .compile import inlined
from .lanes import Lanes, any_of, exponent_of, magnitude, mantissa_of, nearest_whole, spread, where

# Highest power first. The first two serve up to a quarter turn, and the last from 1 / sqrt(2) to sqrt(2).
SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10, -1, -1))
_SHORT_TURN, _TINY_TURN = 2**-3, 2**-12
_SHORT_SINE, _SHORT_COSINE = SINE[-5:], COSINE[-5:]
_LOG_2, _ROOT_2 = math.log(2), math.sqrt(2)


@inlined
def series(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = x * coefficients[0] + coefficients[1]
    for k in range(2, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inlined
def from_polar(radius: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    half_turns = nearest_whole(angle * (1 / math.pi))
    rest = angle - half_turns * math.pi
    is_odd = magnitude(half_turns - 2.0 * nearest_whole(half_turns * 0.5))
    signed = radius - 2.0 * is_odd * radius
    return signed * series(COSINE, rest * rest), signed * rest * series(SINE, rest * rest)


@inlined
def rotation(angle: Lanes, is_tiny: bool) -> tuple[Lanes, Lanes]:
    """The cosine and the sine of angles that are mostly small, or mostly tiny."""
    square = angle * angle
    if is_tiny:
        cosine, sine, is_long = 1.0 - 0.5 * square, angle - angle * (square * (1 / 6)), square > _TINY_TURN**2
    else:
        cosine, sine = series(_SHORT_COSINE, square), angle * series(_SHORT_SINE, square)
        is_long = square > _SHORT_TURN**2
    if any_of(is_long):
        real, imag = from_polar(spread(1.0), angle)
        cosine, sine = where(is_long, real, cosine), where(is_long, imag, sine)
    return cosine, sine


@inlined
def logarithm(x: Lanes) -> Lanes:
    """Of positive, normal numbers: with x = m 2^e, it is e log 2 + 2 atanh((m - 1) / (m + 1))."""
    mantissa, exponent = mantissa_of(x), exponent_of(x)
    is_high = spread(_ROOT_2) < mantissa
    mantissa, exponent = where(is_high, 0.5 * mantissa, mantissa), where(is_high, exponent + 1.0, exponent)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LOG_2 + ratio * series(_ATANH, ratio * ratio)
