"""All periods of a profile as one model, in which whatever changes with time is an input.

With x the value of an attribute in a reference grid, fixed or drawn, its value in period t is

    level_t (a_t + b_t x)

where the level is 1 unless the attribute follows the profile, and a = 0, b = 1 unless the period's grid differs from
the reference. That covers every fixed value, and every distribution that keeps its shape.
"""

from collections.abc import Iterator, Sequence, Set
from copy import copy
from typing import Any

import numpy as np
from pydantic import BaseModel
from scipy import special

from ..arrays import Floats, Indices
from ..model.elements import Generator, Injector
from ..model.grid import Grid, InputKey
from ..network.network import Network
from ..network.schedule import Scheduler
from ..uncertainty.distributions import Distribution, Normal, mean_of
from ..uncertainty.inputs import RandomInputs
from ..uncertainty.variates import Variate
from .period import Period

Value = float | Distribution
Changes = dict[InputKey, dict[int, Value]]
"""The values that differ from the first grid's, by the number of the grid."""

_ATTRIBUTES = ("p", "q", "scale")
_PERIOD = Variate("period")


def _value(element: Injector, name: str) -> Value:
    value: Value = element.output if isinstance(element, Generator) and name == "p" else getattr(element, name)
    return value


def _values(grid: Grid) -> Iterator[tuple[InputKey, Value]]:
    for element in (*grid.loads, *grid.generators):
        yield from ((InputKey(element.family, element.name, name), _value(element, name)) for name in _ATTRIBUTES)


def _rest(record: BaseModel, left_out: tuple[str, ...]) -> list[Any]:
    return [getattr(record, name) for name in type(record).model_fields if name not in left_out]


def _changes(grids: Sequence[Grid]) -> Changes | None:
    """None if anything differs but the power of loads and generators."""
    changes: Changes = {}
    first = (*grids[0].loads, *grids[0].generators)
    for number, grid in enumerate(grids):
        if _rest(grid, ("loads", "generators")) != _rest(grids[0], ("loads", "generators")):
            return None
        for usual, element in zip(first, (*grid.loads, *grid.generators), strict=True):
            if element is usual:
                continue
            if _rest(element, _ATTRIBUTES) != _rest(usual, _ATTRIBUTES):
                return None
            for name in _ATTRIBUTES:
                if (value := _value(element, name)) != _value(usual, name):
                    changes.setdefault(InputKey(element.family, element.name, name), {})[number] = value
    return changes


def _varies(value: Value) -> bool:
    return isinstance(value, Distribution) and value.varies


def _affine(reference: Value, value: Value) -> tuple[float, float] | None:
    """a and b, if there are any."""
    if not _varies(value):
        return mean_of(value), 0.0
    if not (isinstance(reference, Distribution) and isinstance(value, Distribution) and reference.varies):
        return None
    (shape, offset, factor), (own_shape, own_offset, own_factor) = reference.standardised(), value.standardised()
    return (own_offset - own_factor / factor * offset, own_factor / factor) if shape == own_shape else None


class Timetable:
    def __init__(
        self, periods: Sequence[Period], followers: Set[InputKey], grid: Grid, forms: dict[InputKey, Floats]
    ) -> None:
        """`grid` is the reference. `forms` holds `[a or b, period]` of the attributes that differ from it."""
        self.grid, self._forms = grid, forms
        self.levels = np.array([period.level for period in periods])
        self.shares = np.array([period.share for period in periods])
        self._values = {key: value for key, value in _values(grid) if key in forms or (key in followers and value != 0)}
        self._followers = self._values.keys() & followers

    @staticmethod
    def of(periods: Sequence[Period], followers: Set[InputKey]) -> "Timetable | None":
        """None if the periods differ in more than a timetable can hold."""
        grids = list({id(period.grid): period.grid for period in periods}.values())
        if grids[0].feeder or (changes := _changes(grids)) is None:
            return None
        first = {key: value for key, value in _values(grids[0]) if key in changes}
        values = {key: [found.get(k, first[key]) for k in range(len(grids))] for key, found in changes.items()}
        # An input may have no spread at some hours, as the sun has none at night.
        reference = max(range(len(grids)), key=lambda k: sum(_varies(each[k]) for each in values.values()))
        number = {id(grid): k for k, grid in enumerate(grids)}
        of_period, forms = [number[id(period.grid)] for period in periods], {}
        for key, each in values.items():
            if None in (found := [_affine(each[reference], value) for value in each]):
                return None
            forms[key] = np.array(found)[of_period].T
        return Timetable(periods, followers, grids[reference], forms)

    def changes_capacities(self) -> bool:
        """Whether the generators that could take over as a slack may be ranked otherwise in some period."""
        able = [each for each in self.grid.generators if each.holds_voltage and not each.slack]
        keys = [InputKey("generator", each.name, "p") for each in able if each.size is None and each.capacity]
        moving = [key for key in keys if key in self._followers]
        if any(InputKey("generator", each.name, "p") in self._forms for each in able if each.size is None):
            return True
        return bool(moving) and (len(moving) < sum(each.capacity != 0 for each in able) or not self.levels.all())

    def scheduler(self, reference: Scheduler) -> Scheduler:
        """One that draws the period with each sample. `reference` is that of the reference grid."""

        def opened(element: Injector) -> Any:
            keys = (InputKey(element.family, element.name, name) for name in _ATTRIBUTES)
            # A scheduler takes from its inputs just what is random, so these stand-ins are never drawn from.
            return element.model_copy(update={key[2]: Normal(0.0, 1.0) for key in keys if key in self._values})

        network: Network = copy(reference.network)
        elements = {name: tuple(map(opened, getattr(self.grid, name))) for name in ("loads", "generators")}
        network.grid = self.grid.model_copy(update=elements | {"correlations": ()})
        scheduler = Scheduler(network)
        scheduler.network = reference.network
        keys = list(scheduler.inputs.distributions)
        scheduler.inputs = PeriodInputs(self, reference.inputs, keys)  # type: ignore[assignment]
        return scheduler


class PeriodInputs:
    """Stands in for `RandomInputs`. It has more rows than variates, and its length is the number of those."""

    def __init__(self, timetable: Timetable, drawn: RandomInputs, keys: Sequence[InputKey]) -> None:
        self._drawn, self._levels = drawn, timetable.levels
        self._period: int | None = None
        self._shares = timetable.shares / timetable.shares.sum()
        self._thresholds = special.ndtri(np.minimum(np.cumsum(self._shares)[:-1], 1))
        row = {key: k for k, key in enumerate(keys)}
        fixed = {key: mean_of(value) for key, value in timetable._values.items() if key not in drawn.distributions}
        self._fixed = np.array(list(fixed.values())).reshape(-1, 1)
        self._drawn_rows, self._fixed_rows, self._changed_rows = (
            np.array([row[key] for key in each], dtype=np.intp)
            for each in (drawn.distributions, fixed, timetable._forms)
        )
        self._forms = np.array(list(timetable._forms.values())).reshape(-1, 2, len(self._levels))
        self._follows = np.array([key in timetable._followers for key in keys], dtype=bool).reshape(-1, 1)
        self._means = drawn.means()

    def at(self, period: int) -> "PeriodInputs":
        inputs = copy(self)
        inputs._period = period
        return inputs

    def __len__(self) -> int:
        return len(self._drawn) + (self._period is None)

    @property
    def variates(self) -> list[Variate]:
        return [*self._drawn.variates, *[_PERIOD] * (self._period is None)]

    def periods(self, normals: Floats) -> Indices:
        """Of each sample, or one for all."""
        if self._period is not None:
            return np.array([self._period])
        return np.asarray(np.searchsorted(self._thresholds, normals[len(self._drawn)]))

    def means(self) -> Floats:
        """With no period, those of the one at the middle level."""
        middle = np.argsort(self._levels, kind="stable")[len(self._levels) // 2]
        return self.means_in(np.array([middle if self._period is None else self._period]))

    def means_in(self, periods: Indices) -> Floats:
        return self._in(periods, np.repeat(self._means, len(periods), axis=1))

    def from_normals(self, normals: Floats) -> Floats:
        return self._in(self.periods(normals), self._drawn.from_normals(normals[: len(self._drawn)]))

    def _in(self, periods: Indices, drawn: Floats) -> Floats:
        values = np.empty((len(self._follows), drawn.shape[1]))
        values[self._drawn_rows], values[self._fixed_rows] = drawn, self._fixed
        if len(rows := self._changed_rows):
            values[rows] = self._forms[:, 0, periods] + self._forms[:, 1, periods] * values[rows]
        np.multiply(values, self._levels[periods], out=values, where=self._follows)
        return values


def at_period(scheduler: Scheduler, period: int) -> Scheduler:
    """From a timetable's scheduler, that of one period."""
    scheduler.injectors  # noqa: B018  (made once, for all the copies)
    own = copy(scheduler)
    own.inputs = inputs_of(scheduler).at(period)  # type: ignore[assignment]
    return own


def inputs_of(scheduler: Scheduler) -> PeriodInputs:
    inputs: object = scheduler.inputs
    assert isinstance(inputs, PeriodInputs)
    return inputs
