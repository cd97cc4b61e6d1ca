"""The first-order sensitivities of stability quantities to the random inputs, by central differences.

Each input moves a small share of its standard deviation to either side of its mean, and the load flow is solved again
with the bus types of the base case. This serves participations and margins as well as eigenvalues, whose slopes alone
would follow from the eigenvectors.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import StudyError
from ..network.schedule import Scheduler
from ..network.solution import Solution
from ..network.state import State
from ..questions.expressions import Quantity
from .analysis import stability_values
from .continuation import Path, Stage
from .points import in_parts, points_of

_STEP = 2e-3  # standard deviations
_NOISE = 1e-12  # relative differences below it are round-off


class Slopes:
    def __init__(self, scheduler: Scheduler, base: State, sd: Floats) -> None:
        self._scheduler, self._base, self._steps = scheduler, base, _STEP * sd
        self._known: dict[Quantity, tuple[Floats, Floats]] = {}

    def __call__(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The values at the mean, and the slopes `[row, input]`."""
        if quantity not in self._known:
            self.prepare([quantity])
        return self._known[quantity]

    def prepare(self, quantities: list[Quantity]) -> None:
        """Find the slopes of several quantities from one set of solutions."""
        # The furthest mode first, as the search for it finds the others too.
        wanted = sorted({each: 0 for each in quantities if each not in self._known}, key=lambda each: -abs(each.mode))
        centres = {each: stability_values(self._base, each)[:, 0] for each in wanted}
        slopes = {each: np.zeros((len(centres[each]), len(self._steps))) for each in wanted}
        for inputs in in_parts(np.flatnonzero(self._steps), 2 * self._scheduler.network.size) if wanted else ():
            moved = np.repeat(self._scheduler.inputs.means(), 2 * len(inputs), axis=1)
            moved[np.tile(inputs, 2), np.arange(2 * len(inputs))] += np.outer([1, -1], self._steps[inputs]).ravel()
            state = self._solved(moved)
            for each in wanted:
                change = np.subtract(*np.split(stability_values(state, each), 2, axis=1))
                change[np.abs(change) <= _NOISE * np.abs(centres[each]).max()] = 0.0
                slopes[each][:, inputs] = change / (2 * self._steps[inputs])
        self._known |= {each: (centres[each], slopes[each]) for each in wanted}

    def _solved(self, inputs: Floats) -> State:
        schedule = self._scheduler.schedule(inputs)
        injections, start = schedule.injections(), self._base.solution.repeated(schedule.samples)
        points = points_of(schedule.network, injections, start, compiled=True)
        for compiled in (True, False):
            # A path that does not grow still solves the load flow at its start.
            path = Path(replace(points, compiled=compiled), injections, np.zeros((2, *start.vm.shape)))
            if np.all((path.stage == Stage.RISING) & (path.t == 1)):
                return State(
                    schedule, injections, Solution.polar(path.x[1], path.x[0], start.balance, start.solved), False
                )
        raise StudyError("the inputs' means are too near the limit to linearise there", "ask a `montecarlo` study")
