"""Voltage angles that do not jump by a full turn from one sample to the next.

A phase may well lie near 180 degrees: the second half of a 120/240 V service does, and so does phase b behind two
delta-wye transformers. So each angle is given within half a turn of where it is with no load.
"""

import numpy as np

from ..arrays import Complexes, Floats
from .newton import Newton
from .problem import at_share
from .state import FeederState, Rows

_LOWEST = -165.0  # deg at no load: between two multiples of 30, so that round-off cannot turn 180 into -180
_LEAST_VOLTAGE = 0.1  # pu: below it, as on a neutral, the angle at no load says nothing


def _unloaded(state: FeederState) -> Complexes:
    network = state.network
    setting = state.schedule.setting(network.branches.written_taps).take(np.zeros(1, dtype=np.intp))
    solution = Newton(network, 1e-6)(at_share(setting, 0.0, network.ports.share != 0))
    return solution.voltage


def voltage_angles(state: FeederState, rows: Rows) -> Floats:
    """In degrees, at buses."""
    unloaded = state.reading("bus", rows) @ state.network.kept("unloaded", lambda: _unloaded(state))
    centre = (np.angle(unloaded, deg=True) - _LOWEST) % 360 + _LOWEST
    angle = np.angle(state.voltage("bus", rows), deg=True)
    return np.asarray(angle + 360 * np.round((centre - angle) / 360) * (np.abs(unloaded) > _LEAST_VOLTAGE))
