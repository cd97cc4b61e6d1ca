"""The first-order sensitivities of stability quantities to the random inputs, by central differences.

Each input moves a small share of its standard deviation to either side of its mean, and the load flow is solved again
with the bus types of the base case. This serves participations and margins as well as eigenvalues, whose slopes alone
would follow from the eigenvectors.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..errors import StudyError
from ..network.schedule import Scheduler
from ..network.solution import Solution
from ..network.state import State
from ..questions.expressions import Quantity
from .analysis import analyses_of, stability_values
from .continuation import Path, Stage
from .points import in_parts, points_of

_STEP = 1e-2  # standard deviations
_NOISE = 1e-12  # relative differences below it are round-off
_REACH = 3.0  # standard deviations
_NEAR_LIMIT = "warning: the spread comes near the stability limit, where linearising understates it; ask `montecarlo`"
_OVERTAKEN = "warning: another mode may overtake this one, which linearising cannot show; ask `montecarlo`"


class _Table(NamedTuple):
    rows: Indices
    centres: Floats
    slopes: Floats


def _eigenvalue(mode: int) -> Quantity:
    return Quantity("mode", "eigenvalue", mode=mode)


class Slopes:
    def __init__(self, scheduler: Scheduler, base: State, sd: Floats) -> None:
        self._scheduler, self._base, self._steps = scheduler, base, _STEP * sd
        self._known: dict[Quantity, _Table] = {}  # by the quantity without its rows

    def __call__(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The values at the mean, and the slopes `[row, input]`."""
        self.prepare([quantity])
        table = self._known[replace(quantity, rows=())]
        places = np.searchsorted(table.rows, quantity.rows or (0,))
        return table.centres[places], table.slopes[places]

    def warnings(self, quantity: Quantity, variance: Callable[[Floats], Floats]) -> list[str]:
        """Where a first-order answer about a mode misleads. `variance` is that of rows of slopes."""
        modes = self._watched(quantity)
        if not modes:
            return []
        values, slopes = (np.concatenate(parts) for parts in zip(*map(self, modes), strict=True))
        # An eigenvalue that falls like a square root reaches 0 in half the distance that its slope suggests.
        is_near = 2 * _REACH * np.sqrt(variance(slopes[:1])[0]) > abs(values[0])
        is_close = np.abs(values[1:] - values[0]) < _REACH * np.sqrt(variance(slopes - slopes[0])[1:])
        return [_NEAR_LIMIT] * bool(is_near) + [_OVERTAKEN] * bool(is_close.any())

    def _watched(self, quantity: Quantity) -> list[Quantity]:
        """The eigenvalue of a quantity's mode, and those of its neighbours."""
        if not quantity.mode or not self._steps.any():
            return []
        side, place = int(np.sign(quantity.mode)), abs(quantity.mode)
        with np.errstate(all="ignore"):
            values = analyses_of(self._base)[0].modes.values(side, place + 1)[:, 0]
        return [_eigenvalue(side * k) for k in (place, place - 1, place + 1) if k and not np.isnan(values[k - 1])]

    def prepare(self, quantities: Sequence[Quantity]) -> None:
        """Find the slopes of several quantities from one set of solutions."""
        rows: dict[Quantity, Indices] = {}
        for quantity in (each for asked in quantities for each in (asked, *self._watched(asked))):
            key, own = replace(quantity, rows=()), np.array(quantity.rows or (0,))
            known = self._known[key].rows if key in self._known else own[:0]
            if not np.isin(own, known).all():
                rows[key] = np.union1d(rows.get(key, known), own)
        # The furthest mode first, as the search for it finds the others too.
        wanted = {key: replace(key, rows=tuple(rows[key].tolist())) for key in sorted(rows, key=lambda k: -abs(k.mode))}
        found = {
            key: _Table(
                rows[key], stability_values(self._base, each)[:, 0], np.zeros((len(rows[key]), len(self._steps)))
            )
            for key, each in wanted.items()
        }
        for inputs in in_parts(np.flatnonzero(self._steps), 2 * self._scheduler.network.size) if wanted else ():
            moved = np.repeat(self._scheduler.inputs.means(), 2 * len(inputs), axis=1)
            moved[np.tile(inputs, 2), np.arange(2 * len(inputs))] += np.outer([1, -1], self._steps[inputs]).ravel()
            state = self._solved(moved)
            for key, table in found.items():
                change = np.subtract(*np.split(stability_values(state, wanted[key]), 2, axis=1))
                change[np.abs(change) <= _NOISE * np.abs(table.centres[:, None])] = 0.0
                table.slopes[:, inputs] = change / (2 * self._steps[inputs])
        self._known |= found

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
