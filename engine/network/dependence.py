"""What loads of constant current and of constant impedance add to a bus's injection, away from 1 pu.

With c and z their injections at 1 pu, they add c (V - 1) + z (V^2 - 1). A `dependence` is `[P or Q, c or z, bus]`, with
or without a last axis over samples.
"""

import numpy as np

from ..arrays import Complexes, Floats


def dependent_power(dependence: Floats, vm: Floats) -> Complexes:
    c, z = dependence[0] + 1j * dependence[1]
    return np.asarray(c * (vm - 1) + z * (vm * vm - 1))


def dependent_slope(dependence: Floats, vm: Floats) -> Complexes:
    """V dS / dV."""
    c, z = dependence[0] + 1j * dependence[1]
    return np.asarray(c * vm + 2 * z * vm * vm)
