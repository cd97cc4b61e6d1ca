"""The control of regulators' taps.

With V the measured voltage and I the current out of the to side, both at the primary level, the relay sees

    |V - Z I| / pt_ratio

where Z is the compensator in line ohms, or its volts times pt_ratio / ct_rating. While that is more than half the band
from the set point, the tap moves by 70 % of the steps that would close the gap, and at least by one. All regulators
move at once, and the margin keeps those in series from overshooting together.
"""

from typing import cast

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Flags, Floats
from ..errors import Problem, about
from ..model.amount import Amount
from ..model.feeder_branches import Regulator
from ..model.phases import GROUND
from .branches import Branches, TerminalCurrents
from .checks import fault
from .two_ports import winding_kv
from .wiring import Wiring

RELAY_KV = 0.12
_CAUTION = 0.7


class Regulators:
    """Arrays have a row for each that controls its tap. Voltages are in pu of the measured winding's rating."""

    def __init__(self, wiring: Wiring, branches: Branches) -> None:
        self.units = [cast(Regulator, wiring.branches[k]) for k in branches.controlled]
        self._measured = sparse.lil_array((len(self.units), wiring.ground))
        terminals, settings, self.warnings = [], [], list[Problem]()
        for row, (index, unit) in enumerate(zip(branches.controlled, self.units, strict=True)):
            legs, bus = unit.legs(1), wiring.bus(unit.regulates or unit.to_bus)
            leg, kv = legs[unit.sensed_leg], winding_kv(unit, 1, wiring)
            if bus.kv != wiring.bus(unit.to_bus).kv:
                kv = wiring.rated_kv(bus.name, legs)
            for letter, sign in zip(leg, (1, -1), strict=True):
                if letter != GROUND:
                    self._measured[row, wiring.node(bus.name, letter)] = sign * bus.kv / np.sqrt(3) / kv
            node = wiring.node(unit.to_bus, leg.start)
            terminals.append(np.flatnonzero((branches.branch_of == index) & (branches.node_of == node))[0])
            ratio = unit.pt_ratio or kv / RELAY_KV
            ohms = complex(*(_ohms(each, ratio, unit.ct_rating) for each in (unit.r_ldc, unit.x_ldc)))
            v, band = (_per_unit(cast(Amount, each), ratio, kv) for each in (unit.v, unit.band))
            settings.append((v, band, ohms / wiring.base_kv[node] / kv))
            if not 0.8 <= v <= 1.2:
                hint = "in volts it is the relay's setting, such as `122 V`, which `pt_ratio` multiplies"
                self.warnings.append(fault(unit, "v", f"is set to {v:.3g} pu", hint, fatal=False))
        columns = np.array(settings, dtype=complex).reshape(-1, 3).T[:, :, None]
        self._v, self._band, self._compensation = columns[0].real, columns[1].real, columns[2]
        self._measured = self._measured.tocsr()
        self._currents = TerminalCurrents(branches, np.array(terminals, dtype=np.intp))
        self.step, self.lowest, self.highest = (
            np.array([getattr(unit, name) for unit in self.units])[:, None]
            for name in ("tap_step", "tap_min", "tap_max")
        )
        self.held = np.array([unit.hold for unit in self.units], dtype=bool)[:, None]
        narrow = self.names((self._band < self.step)[:, 0])
        message = "the band of regulator {} is narrower than a step, so its tap may stop just outside it"
        self.warnings += about(narrow, message, fatal=False)

    def __len__(self) -> int:
        return len(self.units)

    def names(self, chosen: Flags) -> list[str]:
        return [unit.name for unit, is_chosen in zip(self.units, chosen, strict=True) if is_chosen]

    def shortfall(self, voltage: Complexes, taps: Floats) -> Floats:
        """How far each relay's voltage is below its set point, or 0 within the band."""
        seen = np.abs(self._measured @ voltage + self._compensation * self._currents(voltage, taps))
        return np.where(np.abs(self._v - seen) > self._band / 2, self._v - seen, 0.0)

    def moved(self, voltage: Complexes, taps: Floats) -> Floats:
        """The taps to try next."""
        shortfall = self.shortfall(voltage, taps)
        steps = np.maximum(np.floor(_CAUTION * np.rint(np.abs(shortfall) / self.step)), 1)
        return np.asarray(
            np.clip(np.round(taps + np.sign(shortfall) * steps * self.step, 12), self.lowest, self.highest)
        )


def _per_unit(amount: Amount, pt_ratio: float, kv: float) -> float:
    return amount.number if amount.unit == "pu" else amount.number * pt_ratio / kv


def _ohms(amount: Amount | None, pt_ratio: float, ct_rating: float | None) -> float:
    if amount is None or not amount.number:
        return 0.0
    return amount.number if amount.unit == "ohm" else 1000 * amount.number * pt_ratio / cast(float, ct_rating)
