"""Group the periods, so that each group is solved on the factors of one base case: that of its anchor."""

import numpy as np

from ..arrays import Indices
from ..network.schedule import Scheduler
from .timetable import inputs_of

_WIDTH = 0.05  # of a group, as a share of the peak: about the spread that the samples have anyway
_PERIODS_AT_ONCE = 256


def anchors_of(scheduler: Scheduler, periods: int, most: int) -> Indices:
    """For each period, the one at the middle of those with much the same total load and total generation."""
    totals = np.zeros((2, periods))
    for first in range(0, periods, _PERIODS_AT_ONCE):
        some = np.arange(first, min(first + _PERIODS_AT_ONCE, periods))
        schedule = scheduler.schedule(inputs_of(scheduler).means_in(some))
        totals[0, some], totals[1, some] = schedule.load_power[0].sum(axis=0), schedule.generator_power[0].sum(axis=0)
    width = _WIDTH * (np.abs(totals).max() or 1.0)
    totals -= totals.min(axis=1, keepdims=True)
    while (group := np.unique(totals // width, axis=1, return_inverse=True)[1].ravel()).max() >= most:
        width *= 1.25
    anchors = np.empty(periods, dtype=np.intp)
    for members in (np.flatnonzero(group == k) for k in range(group.max() + 1)):
        own = totals[:, members]
        anchors[members] = members[np.argmin(np.abs(own - own.mean(axis=1, keepdims=True)).sum(axis=0))]
    return anchors
