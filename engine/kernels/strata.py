"""Uniform numbers that fill (0, 1) more evenly than independent ones do, in independently scrambled replicates.

Sample i is point i // R of replicate i mod R. Every number is uniform by itself, and is a function of the seed, its
stream and i.

Owen's scrambling flips each binary digit of a number by a random choice that depends on the digits before it. With the
digits reversed, sums and products do just that, as their carries run one way (the method of Laine and Karras, and of
Burley).

A permutation of m strata is one of the next power of two, repeated until it lands below m (Kensler's method).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .compile import inlined, kernel

Words = NDArray[np.uint64]

_U = np.uint64
_ONE = _U(1)
_GOLDEN, _MIXERS = _U(0x9E3779B97F4A7C15), (_U(0xBF58476D1CE4E5B9), _U(0x94D049BB133111EB))  # of SplitMix64
_EVEN = _U(0xBF58476D1CE4E5B6), _U(0x94D049BB133111EA)
_LARGEST = 1 - 2.0**-53
_KEYS = 6
_GROUP_BITS = _U(5)  # streams that are stratified alone are paired at random within groups of 32 points


@inlined
def _mixed(x: Any) -> Any:
    x += _GOLDEN
    x = (x ^ (x >> _U(30))) * _MIXERS[0]
    x = (x ^ (x >> _U(27))) * _MIXERS[1]
    return x ^ (x >> _U(31))


@inlined
def _swapped(x: Any, mask: Any, bits: Any) -> Any:
    return ((x >> bits) & mask) | ((x & mask) << bits)


@inlined
def _reversed(x: Any) -> Any:
    x = _swapped(x, _U(0x5555555555555555), _U(1))
    x = _swapped(x, _U(0x3333333333333333), _U(2))
    x = _swapped(x, _U(0x0F0F0F0F0F0F0F0F), _U(4))
    x = _swapped(x, _U(0x00FF00FF00FF00FF), _U(8))
    x = _swapped(x, _U(0x0000FFFF0000FFFF), _U(16))
    return _swapped(x, _U(0x00000000FFFFFFFF), _U(32))


@inlined
def _scrambled(x: Any, keys: Words, replicate: int) -> Any:
    """A one-to-one map, by four keys, in which no bit depends on a higher one."""
    x = (x + keys[0, replicate]) * (keys[1, replicate] | _ONE)
    x ^= x * _EVEN[0]
    x = (x + keys[2, replicate]) * (keys[3, replicate] | _ONE)
    return x ^ (x * _EVEN[1])


@inlined
def _permuted(x: Any, key: Any, bits: Any) -> Any:
    """A one-to-one map of the numbers below 2^bits."""
    mask, half = (_ONE << bits) - _ONE, (bits + _ONE) >> _ONE
    for _ in range(4):
        key = (key ^ (key >> _U(29))) * _MIXERS[0]
        x = ((x + key) * ((key >> _U(24)) | _ONE)) & mask
        x ^= x >> half
    return x


@inlined
def _fraction(x: Any) -> Any:
    return (np.int64(x >> _U(12)) + 0.5) * 2.0**-52


@inlined
def _set_keys(keys: Words, stream: Any, seed: Any) -> None:
    root = _mixed(stream ^ _mixed(seed))
    for k in range(_KEYS):
        for replicate in range(keys.shape[1]):
            keys[k, replicate] = _mixed(root + _GOLDEN * _U(k + _KEYS * replicate))


@kernel
def _fill_sequence(streams: Words, seed: Any, directions: Words, first: int, keys: Words, uniforms: Floats) -> None:
    replicates = keys.shape[1]
    for row in range(len(streams)):
        _set_keys(keys, streams[row], seed)
        for k in range(uniforms.shape[1] // replicates):
            number = _U(first + k)
            if row < len(directions):
                digits, bit = _U(0), 0
                while number:
                    digits ^= directions[row, bit] * (number & _ONE)
                    number, bit = number >> _ONE, bit + 1
                digits = _reversed(digits)
                for replicate in range(replicates):
                    point = _scrambled(digits, keys, replicate)
                    uniforms[row, k * replicates + replicate] = _fraction(_reversed(point))
            else:
                for replicate in range(replicates):
                    group = number >> _GROUP_BITS << _GROUP_BITS
                    place = _permuted(number - group, _mixed(keys[4, replicate] + group), _GROUP_BITS)
                    point = _scrambled(group + place, keys, replicate)
                    uniforms[row, k * replicates + replicate] = _fraction(_reversed(point))


@kernel
def _fill_hypercube(streams: Words, seed: Any, strata: Words, first: int, keys: Words, uniforms: Floats) -> None:
    replicates, bits = keys.shape[1], _U(4)
    while _ONE << bits < strata[0]:
        bits += _ONE
    for row in range(len(streams)):
        _set_keys(keys, streams[row], seed)
        for replicate in range(replicates):
            count = strata[replicate]
            turn = keys[4, replicate] % count  # it makes every stratum exactly as likely
            for k in range(uniforms.shape[1] // replicates):
                number = _U(first + k)
                stratum = number if number < count else _U(0)  # beyond the last, a sample only fills a block
                stratum = _permuted(stratum, keys[0, replicate], bits)
                while stratum >= count:
                    stratum = _permuted(stratum, keys[0, replicate], bits)
                stratum += turn
                stratum = stratum if stratum < count else stratum - count
                within = _fraction(_mixed(keys[5, replicate] + _GOLDEN * number))
                uniforms[row, k * replicates + replicate] = min(
                    (np.int64(stratum) + within) / np.int64(count), _LARGEST
                )


def _filled(fill: Any, streams: Words, seed: int, design: Words, replicates: int, first: int, count: int) -> Floats:
    skip = first % replicates
    uniforms = np.empty((len(streams), skip + count + -(skip + count) % replicates))
    fill(streams, _U(seed), design, first // replicates, np.empty((_KEYS, replicates), dtype=np.uint64), uniforms)
    return uniforms[:, skip : skip + count]


def sequence(streams: Words, seed: int, directions: Words, replicates: int, first: int, count: int) -> Floats:
    """`[stream, sample]` of the digital sequence with the direction numbers `[stream, bit]`, as fractions of 2^64.

    Any further streams are each stratified alone: from 32 on, their first 2^k points fall in 2^k equal slices.
    """
    return _filled(_fill_sequence, streams, seed, directions, replicates, first, count)


def hypercube(streams: Words, seed: int, samples: int, replicates: int, first: int, count: int) -> Floats:
    """`[stream, sample]` of Latin hypercubes that have `samples` points among them."""
    strata = np.maximum((samples - np.arange(replicates) + replicates - 1) // replicates, 1).astype(np.uint64)
    return _filled(_fill_hypercube, streams, seed, strata, replicates, first, count)
