"""Finds the rows that a profile lacks or repeats, from a column that counts its hours or gives their dates."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from .numbers import BadCell

TIME_HEADING = re.compile(
    r"(?i)(h|t|hr|hours?|horas?|heures?|stunden?|ora|time|timestamp|datetime|date|fecha|datum|zeit|per[ií]odo?|days?|d[ií]as?)"
    r"(?:[ _(/].*)?"
)
_CLOCK = r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::[0-9]{2}(?:\.[0-9]+)?)? ?(?P<half>(?i:[ap]\.? ?m\.?))?"
_TIME = re.compile(
    rf"(?:(?P<date>[0-9]{{1,4}}([-/.])[0-9]{{1,2}}\2[0-9]{{1,4}})[T ]*)?"
    rf"(?:{_CLOCK} ?(?P<zone>Z|UTC|[-+][0-9]{{2}}:?[0-9]{{2}})?)?"
)
_HOUR, _DAY = 60, 1440  # minutes
_CLOCK_CHANGES = (3, 4, 9, 10, 11)  # months
_FILL = "a profile needs every row, in order: fill the gap"


def looks_like_time(cell: str) -> bool:
    return bool(cell and _TIME.fullmatch(cell))


def check_sequence(cells: Sequence[str], is_named: bool) -> BadCell | None:
    """Raises at a gap, and returns a doubt. `is_named` says that the heading speaks of time."""
    if len(cells) < 3:
        return None
    counts = [int(cell) if re.fullmatch("[0-9]{1,9}", cell) else None for cell in cells]
    if counts[0] is not None and (is_named or counts[0] in (0, 1)):
        return _check_counts(cells, counts)
    if not all(map(looks_like_time, cells)):
        return None
    faults = []
    for times in _readings(cells):  # day first or month first: one that is in order will do
        try:
            return _check_times(cells, times)
        except BadCell as fault:
            faults.append(fault)
    if faults:
        raise max(faults, key=lambda fault: fault.index)
    return None


def _check_counts(cells: Sequence[str], counts: list[int | None]) -> BadCell | None:
    known = [(k, count) for k, count in enumerate(counts) if count is not None]
    pairs = [(k, before, count) for (j, before), (k, count) in pairwise(known) if k == j + 1]
    if 2 * sum(count == before + 1 for _, before, count in pairs) < len(cells) - 1:
        return None  # sorted by something else, or no count of these rows
    lowest = min(count for _, count in known)
    ends = Counter(before for _, before, count in pairs if count < before)
    # Hours of the day start again after 24 of them; other counts, wherever they mostly do.
    is_daily = lowest <= 1 and max(count for _, count in known) <= 25
    last = (
        lowest + 23
        if is_daily and max(ends, default=0) > 20
        else max(ends, key=lambda end: (ends[end], end), default=0)
    )
    doubt = None
    for k, before, count in pairs:
        if count == before + 1 or (count == lowest < before == last):
            continue
        if is_daily and count == lowest and last > 20 and abs(before - last) == 1:
            message = f"the day before this row has {before - lowest + 1} hours"
            doubt = doubt or BadCell(k, message, "that is right only where the clocks change")
        else:
            raise _out_of_step(cells, k, count > before or count == lowest + 1 < before or count == lowest < before)
    return doubt


def _readings(cells: Sequence[str]) -> Iterator[list[datetime]]:
    for order in ((0, 1, 2),) if re.match("[0-9]{4}", cells[0]) else ((2, 1, 0), (2, 0, 1)):
        try:
            yield [_moment(cell, order) for cell in cells]
        except (ValueError, OverflowError):
            continue


def _moment(cell: str, order: tuple[int, ...]) -> datetime:
    """In UTC if the cell gives its zone, and otherwise as the clock shows it."""
    match = _TIME.fullmatch(cell)
    assert match is not None
    parts = [int(part) for part in re.split("[-/.]", match["date"] or "1-1-1")]
    year, month, day = (parts[k] for k in order)
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    moment = datetime(year + 2000 * (year < 100), month, day) + timedelta(hours=hour, minutes=int(match["minute"] or 0))
    if not (zone := match["zone"]):
        return moment
    ahead = timedelta(hours=int(zone[1:3]), minutes=int(zone[-2:])) if zone[0] in "+-" else timedelta()
    return (moment + ahead if zone[0] == "-" else moment - ahead).replace(tzinfo=UTC)


def _check_times(cells: Sequence[str], times: list[datetime]) -> BadCell | None:
    steps = [
        round((after.replace(tzinfo=None) - before.replace(tzinfo=None)).total_seconds() / 60)
        for before, after in pairwise(times)
    ]
    if not re.match("[0-9]+[-/.]", cells[0]):  # a time of day alone
        steps = [step % _DAY for step in steps]
    counted = Counter(steps)
    usual = max(counted, key=lambda step: (counted[step], -abs(step)))
    if usual == 0:  # a date beside a column of hours: only whole days can be missed here
        usual = _DAY
        steps = [step or _DAY for step in steps]
    elif 2 * counted[usual] < len(steps) or abs(usual) > 7 * _DAY:
        return None
    for k, step in enumerate(steps, 1):
        if step != usual and not _is_calendar(times[k - 1], times[k], step - usual):
            raise _out_of_step(cells, k, step / usual > 1)
    if usual < 0:
        return BadCell(1, "these times run backwards, and the rows are taken in the file's order", "sort them by time")
    if usual < _DAY and usual != _HOUR:
        return BadCell(
            1, f"the rows are {usual} minutes apart, but each is taken as an hour", "give one row for each hour"
        )
    return None


def _is_calendar(before: datetime, after: datetime, extra: int) -> bool:
    """A change of the clocks, which falls on a Sunday night, or a 29 February left out to make a year of 8760 hours."""
    if abs(extra) == _HOUR:
        return after.tzinfo is None and after.weekday() == 6 and after.hour <= 4 and after.month in _CLOCK_CHANGES
    return extra == _DAY and (before.month, before.day, after.month, after.day) == (2, 28, 3, 1)


def _out_of_step(cells: Sequence[str], index: int, is_gap: bool) -> BadCell:
    what = "there is a gap" if is_gap else "a row is repeated or out of order"
    hint = _FILL if is_gap else "a profile needs each row once, in order"
    return BadCell(index, f"{what}: `{cells[index]}` follows `{cells[index - 1]}`", hint)
