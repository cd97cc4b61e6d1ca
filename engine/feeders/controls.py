"""The outer loop of a feeder's load flow, in which machines find their reactive power and regulators their taps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .network import FeederNetwork
from .problem import Setting, Solution

_MOST_ROUNDS = 200
_MOST_REVERSALS = 4  # a tap that turns round this often is hunting about a band that no step lies in


@dataclass(frozen=True)
class Controls:
    network: FeederNetwork
    tolerance: float
    limited: bool  # machines keep within their limits

    def settle(
        self, solve: Callable[[Setting], Solution], sensitivity: Floats, setting: Setting, movable: Flags
    ) -> Solution:
        """Solve again and again, until no control moves. `setting` is left with the final `q` and `taps`."""
        machines, regulators = self.network.machines, self.network.regulators
        if len(machines) and self.limited:
            machines.bring_within_limits(setting)
        solution = solve(setting)
        if not len(machines) and not movable.any():
            return solution
        active, part, found = np.arange(setting.samples), setting, solution
        heading, reversals = np.zeros_like(setting.taps), np.zeros_like(setting.taps)
        for count in range(_MOST_ROUNDS):
            # Corrections are solved for in all samples at once, which those with no solution must not spoil.
            voltage, moves = np.where(found.solved, found.voltage, 1.0), np.zeros(len(active), dtype=bool)
            if len(machines):
                moves = machines.correct(part, voltage, sensitivity, self.tolerance, self.limited) & found.solved
            taps = part.taps
            if movable.any():
                may_move = movable & (found.solved & ~moves) & (reversals[:, active] < _MOST_REVERSALS)
                taps = np.where(may_move, regulators.moved(voltage, part.taps), part.taps)
                if not count:  # a load that is too heavy for the first taps may not be for the highest
                    taps = np.where(movable & ~found.solved, regulators.highest, taps)
                turn = np.sign(np.round(taps - part.taps, 9))
                reversals[:, active] += turn * heading[:, active] < 0
                heading[:, active] = np.where(turn, turn, heading[:, active])
                moves |= turn.any(axis=0)
            if not moves.any():
                return solution
            active = active[moves]
            setting.q[:, active], setting.taps[:, active] = part.q[:, moves], taps[:, moves]
            part = setting.take(active)
            found = solve(part)
            setting.q[:, active] = part.q
            solution.voltage[:, active], solution.supply[:, active] = found.voltage, found.supply
            solution.solved[active] = found.solved
        solution.solved[active] = False
        return solution
