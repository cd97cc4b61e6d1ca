"""The load flow of a feeder: at the mean inputs, and then for blocks of samples around that."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..errors import Problem, StudyError, about, listing
from .controls import Controls
from .jumps import doubt_of_samples, is_near_a_jump, second_solution
from .newton import Linearisation, Newton
from .no_solution import no_solution
from .problem import Setting, Solution, at_share
from .schedule import FeederSchedule, FeederScheduler
from .state import FeederState
from .sweep import Sweep

_SINGULAR = StudyError(
    "the feeder's equations are singular, so its voltages are not determined",
    "look for a winding or a neutral that floats with `anti_float = 0`, or for a resonance",
)
_CHECK_UNITS = "check each `kv`, and the units: a bare power is in MW or Mvar, and a bare length in km"


def _implausible(state: FeederState) -> list[str]:
    wiring = state.network.wiring
    buses = np.setdiff1d(np.arange(len(wiring.buses)), wiring.bus_of[~wiring.live[:-1]])
    lowest, highest = state.voltage_range(buses) if len(buses) else (np.ones((0, 1)),) * 2
    return [wiring.buses[bus].name for bus in buses[((lowest < 0.5) | (highest > 1.5))[:, 0]]]


class FeederLoadFlow:
    def __init__(self, scheduler: FeederScheduler, solver: str, tolerance: float, limited: bool) -> None:
        self._scheduler, self._network, self._uses_sweep = scheduler, scheduler.network, solver == "sweep"
        self._controls = Controls(self._network, tolerance, limited)
        self._newton = Newton(self._network, tolerance)
        self._mean = scheduler.schedule(scheduler.inputs.means())
        self._scheduled = self._network.ports.share != 0

    def _written(self) -> Setting:
        return self._mean.setting(self._network.branches.written_taps)

    @cached_property
    def _sweep(self) -> Sweep:
        try:
            return Sweep(self._network, self._written(), self._controls.tolerance, self._controls.limited)
        except np.linalg.LinAlgError:
            raise StudyError(
                "the sweep cannot cut this feeder into a tree that it can solve", "use `solver = newton`"
            ) from None

    def _linearised(self, setting: Setting) -> Linearisation:
        """At the solution of a setting or, if it has none, with no load."""
        for each in (setting, at_share(setting, 0.0, self._scheduled)):
            if (x := self._newton.unknowns(each)) is not None:
                return Linearisation(self._newton, each, x)
        raise _SINGULAR

    def _state(self, schedule: FeederSchedule, setting: Setting, solution: Solution) -> FeederState:
        return FeederState(schedule, setting, solution, self._controls.limited)

    @cached_property
    def _first_sensitivity(self) -> Floats:
        machines = self._network.machines
        if self._uses_sweep:
            return self._sweep.sensitivity
        return self._linearised(self._written()).sensitivity if machines.holds.any() else np.zeros((len(machines),) * 2)

    @cached_property
    def at_mean(self) -> FeederState:
        """It may have no solution."""
        setting, sensitivity = self._written(), self._first_sensitivity
        solve = self._sweep if self._uses_sweep else self._newton
        movable = np.ones((len(self._network.regulators), 1), dtype=bool)
        with np.errstate(all="ignore"):
            return self._state(self._mean, setting, self._controls.settle(solve, sensitivity, setting, movable))

    def solved_at_mean(self) -> FeederState:
        """Raises `StudyError` if there is no solution."""
        if not self.at_mean.solution.solved[0]:
            with np.errstate(all="ignore"):
                raise self._no_solution()
        return self.at_mean

    def _no_solution(self) -> StudyError:
        setting, wiring = self._written(), self._network.wiring
        if self._newton.unknowns(setting) is not None:
            if self._uses_sweep:
                return StudyError(
                    "the sweep does not converge, although the load flow has a solution", "use `solver = newton`"
                )
            names = listing([wiring.generators[k].name for k in self._network.machines.generator])
            if names:
                message = f"the load flow has no solution with the voltage or the limits asked of generator {names}"
                return StudyError(message, "give `qmin` and `qmax`, or a `v` nearer to that of the feeder")
            return StudyError("the load flow has no solution at the taps that the regulators move to")
        return no_solution(self._newton, setting, self._linearised(setting).x)

    def warnings(self) -> list[Problem]:
        """Of controls that fall short with the inputs at their means."""
        state, regulators, machines = self.at_mean, self._network.regulators, self._network.machines
        if not state.solution.solved[0]:
            with np.errstate(all="ignore"):
                error = self._no_solution()
            return [Problem("; ".join(filter(None, (error.message, error.hint))), fatal=False)]
        outside = regulators.names(regulators.shortfall(state.solution.voltage, state.setting.taps)[:, 0] != 0)
        names = [self._network.wiring.generators[k].name for k in machines.generator[state.beyond_limits[:, 0]]]
        return [
            *about(_implausible(state), "bus {} is beyond 0.5 to 1.5 pu", _CHECK_UNITS, fatal=False),
            *about(outside, "regulator {} cannot bring its voltage into its band", fatal=False),
            *about(names, "no reactive power keeps generator {} within its limits", "lower its `p`", fatal=False),
            *machines.doubts(self._first_sensitivity),
        ]

    def other_solutions(self) -> list[Problem]:
        """A warning, if the solution at the mean inputs is not the only one."""
        if not is_near_a_jump(self._network, self.at_mean.solution.voltage[:, 0]):
            return []
        return second_solution(self._base)

    def doubt_of_samples(self) -> list[Problem]:
        """The same for samples, of which it can only be said that they may have others."""
        if not len(self._network.ports.jumps[0]):
            return []
        if not len(self._scheduler.inputs) and self.at_mean.solution.solved[0]:
            return self.other_solutions()
        return doubt_of_samples(self._network, self._base.x)

    @cached_property
    def _base(self) -> Linearisation:
        with np.errstate(all="ignore"):
            setting, solution = self.at_mean.setting, self.at_mean.solution
            x = self._newton.refined(setting, solution) if solution.solved[0] else None
            return self._linearised(self._written()) if x is None else Linearisation(self._newton, setting, x)

    @cached_property
    def _near_mean(self) -> tuple[Callable[[Setting], Solution], Floats]:
        """The solver of blocks, and the machines' sensitivities."""
        if self._uses_sweep:
            return self._sweep, self._sweep.sensitivity
        from .chord import Chord  # late: it loads numba

        return Chord(self._base), self._base.sensitivity

    def solve(self, schedule: FeederSchedule, taps_move: bool = True) -> tuple[FeederState, Flags]:
        """A block of samples, and which of them needed Newton's method."""
        start, (quick, sensitivity) = self.at_mean, self._near_mean
        is_solved = bool(start.solution.solved[0])
        setting = schedule.setting(start.setting.taps[:, 0] if is_solved else self._network.branches.written_taps)
        machines = self._network.machines
        if is_solved:
            holding = machines.port[machines.holds[:, 0]]
            setting.q[holding] = start.setting.q[holding] * (setting.running[machines.holds[:, 0]] > 0)
        needed_newton = np.zeros(schedule.samples, dtype=bool)

        def thorough(part: Setting) -> Solution:
            solution = quick(part)
            if len(left := np.flatnonzero(~solution.solved)):
                found = self._newton(part.take(left))
                solution.voltage[:, left], solution.supply[:, left] = found.voltage, found.supply
                solution.solved[left], needed_newton[part.number[left]] = found.solved, True
            return solution

        with np.errstate(all="ignore"):  # the voltages of a sample with no solution may be anything
            solution = self._controls.settle(thorough, sensitivity, setting, ~self._network.regulators.held & taps_move)
        return self._state(schedule, setting, solution), needed_newton
