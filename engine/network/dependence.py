"""What loads of constant current and of constant impedance add to a bus's injection, away from 1 pu.

With c and z their injections at 1 pu, they add c (V - 1) + z (V^2 - 1). A `dependence` is `[P or Q, c or z, bus]`, with
or without a last axis over samples.
"""

import numpy as np

from ..arrays import Complexes, Floats
from ..errors import Problem, listing
from ..model.elements import Load
from ..model.grid import Grid

_EXPONENTS = {"power": 0, "current": 1, "impedance": 2}


def voltage_exponent(load: Load) -> int:
    return _EXPONENTS[load.model] if load.in_service else 0


def refusal_of_dependent_loads(grid: Grid, what: str) -> Problem | None:
    """For whatever takes every load as a constant power."""
    if not (names := [load.name for load in grid.loads if voltage_exponent(load)]):
        return None
    hint = (
        "`powerflow`, `montecarlo` and `pointestimate` solve them; `set load[*] { model = power }` fixes them at 1 pu"
    )
    return Problem(f"{what} cannot take a load that depends on the voltage, as with {listing(names)}", hint)


def dependent_power(dependence: Floats, vm: Floats) -> Complexes:
    c, z = dependence[0] + 1j * dependence[1]
    return np.asarray(c * (vm - 1) + z * (vm * vm - 1))


def dependent_slope(dependence: Floats, vm: Floats) -> Complexes:
    """V dS / dV."""
    c, z = dependence[0] + 1j * dependence[1]
    return np.asarray(c * vm + 2 * z * vm * vm)
