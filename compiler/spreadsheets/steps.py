"""Whether a column of counts or of times goes on in even steps. A check raises at a gap, and returns a doubt."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from itertools import cycle, groupby, islice, pairwise

from .numbers import BadCell
from .times import date_of, readings

_HOUR, _DAY = 60, 1440  # minutes
_ROWS_OF_A_DAY = (48, 96, 144, 288)  # that are shorter than an hour
_CLOCK_CHANGES = (3, 4, 9, 10, 11)  # months
_MONTH_LENGTHS = ((31,), (28, 29), *((days,) for days in (31, 30, 31, 30, 31, 31, 30, 31, 30, 31)))
_AT_CLOCK_CHANGE = "that is right only where the clocks change"
_FRACTIONS = {"5": 30, "25": 15}  # of an hour, and their minutes


def goes_up(counts: Sequence[int | None]) -> bool:
    """If not, the rows are sorted by something else, or this is no count of them."""
    return 2 * sum(before is not None and count == before + 1 for before, count in pairwise(counts)) >= len(counts) - 1


def check_counts(cells: Sequence[str], counts: Sequence[int | None]) -> BadCell | None:
    known = [(k, count) for k, count in enumerate(counts) if count is not None]
    pairs = [(k, before, count) for (j, before), (k, count) in pairwise(known) if k == j + 1]
    lowest, highest = min(count for _, count in known), max(count for _, count in known)
    ends = [before for _, before, count in pairs if count < before]
    # Hours of the day start again after 24 of them; other counts, wherever they mostly do.
    is_daily = lowest <= 1 and highest <= 25 and max(ends, default=0) > 20
    last = lowest + 23 if is_daily else max(Counter(ends).items(), key=lambda end: end[::-1], default=(0, 0))[0]
    length, are_months = last - lowest + 1, lowest == 1 and _are_months(ends)
    doubt = _not_hourly(_DAY // length) if length in _ROWS_OF_A_DAY else None
    in_an_hour = length // 24 if is_daily or doubt else None
    for k, before, count in pairs:
        if count == before + 1 or (count == lowest < before and (before == last or are_months)):
            continue
        if count == lowest and abs(before - last) == in_an_hour:
            doubt = doubt or BadCell(k, f"the day before this row has {before - lowest + 1} hours", _AT_CLOCK_CHANGE)
        elif is_daily and len(ends) >= 27 and count - before in (0, 2) and 1 <= before <= 3:
            doubt = doubt or BadCell(k, f"`{cells[k]}` follows `{cells[k - 1]}`", _AT_CLOCK_CHANGE)
        else:
            raise _out_of_step(cells, k, count > before or count == lowest + 1 < before or count == lowest < before)
    return doubt


def _are_months(lengths: Sequence[int]) -> bool:
    return any(
        all(length in month for length, month in zip(lengths, islice(cycle(_MONTH_LENGTHS), first, None), strict=False))
        for first in range(12)
    )


def check_fractions(cells: Sequence[str]) -> BadCell | None:
    """Hours such as `0`, `0.25`, `0.5`."""
    fractions = {match[1] for cell in cells[:4] if (match := re.fullmatch("[01][.,](5|25)0*", cell))}
    return _not_hourly(min(_FRACTIONS[each] for each in fractions)) if fractions else None


def is_by_day(cells: Sequence[str]) -> bool:
    """Whether each row has a date of its own."""
    return all(before and date and before != date for before, date in pairwise(map(date_of, cells)))


def check_times(cells: Sequence[str]) -> BadCell | None:
    faults = []
    # In a row for a whole day, a time of day is that of its peak, say.
    written = [f"{date_of(cell)} " for cell in cells] if is_by_day(cells) else cells
    for times in readings(written):  # one that is in order will do
        try:
            return _check_reading(cells, times)
        except BadCell as fault:
            faults.append(fault)
    if faults:
        raise max(faults, key=lambda fault: fault.index)
    return None


def _check_reading(cells: Sequence[str], times: list[datetime]) -> BadCell | None:
    is_dated = bool(date_of(cells[0]))
    steps = [
        round((after.replace(tzinfo=None) - before.replace(tzinfo=None)).total_seconds() / 60)
        for before, after in pairwise(times)
    ]
    if not is_dated:
        dial = _DAY // 2 if all(1 <= time.hour <= 12 for time in times) and times[0].hour in (1, 12) else _DAY
        steps = [step % dial for step in steps]
    counted, doubt = Counter(steps), None
    usual = max(counted, key=lambda step: (counted[step], -abs(step)))
    if usual == 0 and is_dated:  # several rows share a date
        usual, steps, doubt = _DAY, [step or _DAY for step in steps], _check_days(times)
    elif 2 * counted[usual] < len(steps) or not 0 < abs(usual) <= 7 * _DAY:
        return None
    for k, step in enumerate(steps, 1):
        if step != usual and not _is_calendar(times[k - 1], times[k], step - usual):
            raise _out_of_step(cells, k, step / usual > 1)
    if usual < 0:
        return BadCell(1, "these times run backwards, and the rows are taken in the file's order", "sort them by time")
    return _not_hourly(usual) if usual < _DAY and usual != _HOUR else doubt


def _check_days(dates: list[datetime]) -> BadCell | None:
    """The first and the last day may be incomplete."""
    days = [(date, len(list(rows))) for date, rows in groupby(dates)]
    usual = max(Counter(rows for _, rows in days).items(), key=lambda length: length[::-1])[0]
    if usual in _ROWS_OF_A_DAY:
        return _not_hourly(_DAY // usual)
    index = days[0][1]
    for date, rows in days[1:-1]:
        if usual == 24 != rows and not (abs(rows - usual) == 1 and _clocks_may_change(date)):
            return BadCell(index, f"this day has {rows} rows, and most have 24", "give one row for each hour")
        index += rows
    return None


def _clocks_may_change(moment: datetime) -> bool:
    return moment.tzinfo is None and moment.weekday() == 6 and moment.hour <= 4 and moment.month in _CLOCK_CHANGES


def _is_calendar(before: datetime, after: datetime, extra: int) -> bool:
    """A change of the clocks, which falls on a Sunday night, or a 29 February left out to make a year of 8760 hours."""
    if abs(extra) == _HOUR:
        return _clocks_may_change(after)
    return extra == _DAY and (before.month, after.month, after.day) == (2, 3, 1) and before.day >= 28


def _not_hourly(minutes: int) -> BadCell:
    return BadCell(
        1, f"the rows are {minutes} minutes apart, but each is taken as an hour", "give one row for each hour"
    )


def _out_of_step(cells: Sequence[str], index: int, is_gap: bool) -> BadCell:
    what = "there is a gap" if is_gap else "a row is repeated or out of order"
    mend = "every row, in order: fill the gap" if is_gap else "each row once, in order"
    hint = f"a profile needs {mend}; if the rows are chosen on purpose, delete this column"
    return BadCell(index, f"{what}: `{cells[index]}` follows `{cells[index - 1]}`", hint)
