"""Branch flows for a block of samples."""

import numpy as np

from ..arrays import Floats, empty_block
from ..network.flows import end_power
from ..network.network import BranchEnd
from .compile import inlined, kernel
from .lanes import WIDTH, load_at, stream_at

_end_power = inlined(end_power)


@kernel
def _flows(end: BranchEnd, real: Floats, imag: Floats, base: float, p: Floats, q: Floats) -> None:
    for branch in range(len(end.near)):
        near, far, own, mutual = end.near[branch], end.far[branch], base * end.own[branch], base * end.mutual[branch]
        for first in range(0, real.shape[1], WIDTH):
            near_real, near_imag = load_at(real, near, first), load_at(imag, near, first)
            far_real, far_imag = load_at(real, far, first), load_at(imag, far, first)
            active, reactive = _end_power(own, mutual, near_real, near_imag, far_real, far_imag)
            stream_at(p, branch, first, active)
            stream_at(q, branch, first, reactive)


def block_flows(end: BranchEnd, real: Floats, imag: Floats, base: float) -> tuple[Floats, Floats]:
    """The same as `network.flows.branch_flows`, for a multiple of `WIDTH` samples."""
    assert real.shape[1] % WIDTH == 0
    p, q = (empty_block(len(end.near), real.shape[1]) for _ in range(2))
    _flows(end, np.ascontiguousarray(real), np.ascontiguousarray(imag), base, p, q)
    return p, q
