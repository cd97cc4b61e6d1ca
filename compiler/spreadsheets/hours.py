"""Finds the columns that count a profile's hours or give their times, and by them the rows that are amiss."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .numbers import BadCell
from .rows import Row
from .steps import check_counts, check_fractions, check_times, goes_up, is_by_day
from .times import date_of, has_clock, looks_like_time

TIME_HEADING = re.compile(
    r"(?i)(h|t|hr|hours?|horas?|heures?|stunden?|ora|time|timestamp|datetime|date|fecha|datum|zeit|per[ií]odo?|days?|d[ií]as?)"
    r"(?:[ _(/].*)?"
)
_MENTIONS_TIME = re.compile("(?i)hour|hora|heure|stunde|time|zeit|per[ií]od|interval")
_COUNT = re.compile("([0-9]{1,9})")
_NAMED_COUNT = re.compile(r"(?:[^\W\d]{1,9} ?)?([0-9]{1,9})(?:[.,]0+| ?h| ?- ?[0-9]{1,2})?")  # `H7`, `7.0`, `07-08`
_ENDS = 4  # rows at the top and at the bottom, where totals stand


@dataclass(frozen=True)
class Finding:
    column: int
    cell: BadCell
    is_fault: bool


def check_hours(data: Sequence[Row], headings: dict[int, str]) -> Finding | None:
    """The first fault, or else the first doubt. `headings` are those of the columns to look at, by index."""
    findings = list(_findings(data, headings)) if len(data) >= 3 else []
    return max(findings, key=lambda finding: finding.is_fault, default=None)


def _findings(data: Sequence[Row], headings: dict[int, str]) -> Iterator[Finding]:
    middle = data[len(data) // 2]
    dates = [k for k in headings if date_of(middle.cell(k)) and not has_clock(middle.cell(k))]
    clocks = [k for k in headings if has_clock(middle.cell(k)) and not date_of(middle.cell(k))]
    clocks = [k for k in clocks if middle.cell(k) != data[len(data) // 2 - 1].cell(k)]
    is_split = bool(dates and clocks) and all(date_of(row.cell(dates[0])) for row in data)  # into a date and a time
    for k, heading in sorted(headings.items(), key=lambda column: not date_of(middle.cell(column[0]))):
        is_named = bool(TIME_HEADING.fullmatch(heading))
        is_sure = is_named or k == 0  # another column may speak of something else, and gives only a doubt
        mentions_time = is_named or bool(_MENTIONS_TIME.search(heading))
        if (is_split and k in clocks) or not (is_sure or mentions_time or looks_like_time(middle.cell(k))):
            continue
        cells = [row.cell(k) for row in data]
        if is_split and k == dates[0]:
            cells = [f"{cell} {row.cell(clocks[0])}".strip() for cell, row in zip(cells, data, strict=True)]
            is_sure = is_sure or bool(TIME_HEADING.fullmatch(headings[clocks[0]]))
        try:
            if doubt := _check(cells, mentions_time):
                yield Finding(k, doubt, False)
        except BadCell as fault:
            yield Finding(k, fault, is_sure)
        if is_by_day(cells):
            return  # a column of hours then tells when something happened in each day


def _check(cells: Sequence[str], mentions_time: bool) -> BadCell | None:
    strays = [k for k, cell in enumerate(cells) if not re.search("[0-9]", cell)]
    are_few = 2 * len(strays) < len(cells) and all(k < _ENDS or k >= len(cells) - _ENDS for k in strays)
    rest = [cell for k, cell in enumerate(cells) if k not in strays] if are_few else cells
    pattern = _NAMED_COUNT if mentions_time else _COUNT
    counts = [int(match[1]) if (match := pattern.fullmatch(cell)) else None for cell in rest]
    is_count = (mentions_time or counts[0] in (0, 1)) and goes_up(counts)
    if not is_count and not all(map(looks_like_time, rest)):
        return check_fractions(cells) if mentions_time else None
    if strays and are_few:
        what = f"`{cells[strays[0]][:40]}` is no hour or date" if cells[strays[0]] else "the hour or date is missing"
        raise BadCell(strays[0], f"{what}, unlike in the other rows", "if this row is a total or a note, remove it")
    return check_counts(cells, counts) if is_count else check_times(cells)
