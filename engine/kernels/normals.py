"""Standard normal numbers that are a function of a seed, a stream and a sample number, and of nothing else.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), keyed by the stream, with the seed and a running
number as its counter. Its 128 bits make two uniforms u and v, and Box and Muller's transform two normals:

    sqrt(-2 log u) cos(2 pi v),   sqrt(-2 log u) sin(2 pi v)

numpy's generators cannot jump to a given normal of a stream, and take several times as long for each.
"""

import hashlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, empty_block
from .compile import inlined, kernel
from .elementary import from_polar, logarithm
from .lanes import WIDTH, load_at, square_root, store_at

# Pair k of a group gives its samples k and k + GROUP / 2. Changing this would change every sample.
GROUP = 32
_HALF = GROUP // 2
_LOW = np.uint64(0xFFFFFFFF)
_BITS = np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)
# 52 bits k under the exponent of 1 are the double 1 + k 2^-52, which less this is exactly (k + 1/2) 2^-52.
# Only AVX-512 can convert a vector of such integers.
_ONE, _NEARLY_ONE = np.uint64(1023 << 52), 1 - 2.0**-53


def stream_keys(names: Iterable[str]) -> NDArray[np.uint64]:
    digests = (hashlib.blake2b(name.encode("utf-8", "replace"), digest_size=8).digest() for name in names)
    return np.array([int.from_bytes(digest, "little") for digest in digests], dtype=np.uint64)


@inlined
def philox(counter_low: Any, counter_high: Any, key: Any) -> tuple[Any, Any]:
    """128 random bits. All numbers are unsigned and of 64 bits, with the earlier of two words in the low half."""
    a, b, c, d = counter_low & _LOW, counter_low >> _BITS, counter_high & _LOW, counter_high >> _BITS
    key_low, key_high = key & _LOW, key >> _BITS
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * (a & _LOW), _MULTIPLIERS[1] * (c & _LOW)
        a, b, c, d = (second >> _BITS) ^ b ^ key_low, second, (first >> _BITS) ^ d ^ key_high, first
        key_low, key_high = key_low + _KEY_STEPS[0], key_high + _KEY_STEPS[1]
    return (a & _LOW) | (b << _BITS), (c & _LOW) | (d << _BITS)


@kernel
def _fill(keys: NDArray[np.uint64], seed: Any, first_pair: int, u: Floats, v: Floats, normals: Floats) -> None:
    u_bits, v_bits = u.view(np.uint64), v.view(np.uint64)
    for row in range(len(keys)):
        key = keys[row]
        for pair in range(u.shape[1]):
            low, high = philox(np.uint64(first_pair + pair), seed, key)
            u_bits[0, pair], v_bits[0, pair] = (low >> np.uint64(12)) | _ONE, (high >> np.uint64(12)) | _ONE
        for pair in range(0, u.shape[1], WIDTH):
            radius = square_root(-2.0 * logarithm(load_at(u, 0, pair) - _NEARLY_ONE))
            one, other = from_polar(radius, (load_at(v, 0, pair) - _NEARLY_ONE) * (2 * math.pi))
            sample = pair // _HALF * GROUP + pair % _HALF
            store_at(normals, row, sample, one)
            store_at(normals, row, sample + _HALF, other)


def standard_normals(keys: NDArray[np.uint64], seed: int, first: int, count: int) -> Floats:
    """Samples `first` to `first + count` of each stream, as `[stream, sample]`."""
    skip = first % GROUP
    width = skip + count + -(skip + count) % GROUP
    normals, u, v = empty_block(len(keys), width), empty_block(1, width // 2), empty_block(1, width // 2)
    _fill(keys, np.uint64(seed), (first - skip) // 2, u, v, normals)
    return normals[:, skip : skip + count]
