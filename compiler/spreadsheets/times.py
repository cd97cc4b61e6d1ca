"""Dates and times of day, as spreadsheets and system operators write them."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = rf"(?P<date>[0-9]{{1,4}}([-/.])(?:[0-9]{{1,2}}|(?i:{'|'.join(_MONTHS)}))\2[0-9]{{1,4}}|[12][0-9]{{7}}(?=[:T ]))"
_CLOCK = r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::[0-9]{2}(?:\.[0-9]+)?)? ?(?P<half>(?i:[ap]\.? ?m\.?))?"
_END_OF_SPAN = r"(?: - |-(?=[0-9]{1,2}:[0-9]{2}$))[0-9].*"
_ZONE = r"(?P<zone>Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)"
_TIME = re.compile(rf"(?:{_DATE}[T ,:]*)?(?:{_CLOCK} ?(?(date){_ZONE}?)(?:{_END_OF_SPAN})?)?")
_COMPACT = re.compile(r"([12][0-9]{7})[:T ]([0-9]{2})([0-9]{2})")  # `20260131:0010`


def _match(cell: str) -> re.Match[str] | None:
    compact = _COMPACT.fullmatch(cell)
    return _TIME.fullmatch("{} {}:{}".format(*compact.groups()) if compact else cell) if cell else None


def looks_like_time(cell: str) -> bool:
    return _match(cell) is not None


def date_of(cell: str) -> str:
    """As it is written; empty if there is none."""
    match = _match(cell)
    return (match and match["date"]) or ""


def has_clock(cell: str) -> bool:
    match = _match(cell)
    return bool(match and match["hour"])


def readings(cells: Sequence[str]) -> Iterator[list[datetime]]:
    """The day may come before the month, or after it."""
    matches = [match for cell in cells if (match := _match(cell))]
    # Where times mark the ends of their hours, `0:00` may keep the date of the day that it ends.
    is_late = any(
        before["date"] == match["date"] and before["hour"] == "23" and match["hour"] in ("0", "00")
        for before, match in pairwise(matches)
    )
    for order in ((0, 1, 2),) if re.match("[0-9]{4}", cells[0]) else ((2, 1, 0), (2, 0, 1)):
        try:
            yield [_moment(match, order, 24 if is_late else 0) for match in matches]
        except (ValueError, OverflowError):
            continue


def _moment(match: re.Match[str], order: tuple[int, ...], midnight: int) -> datetime:
    """In UTC if the cell gives its zone, and otherwise as the clock shows it."""
    date = (match["date"] or "1-1-1").lower()
    written = (date[:4], date[4:6], date[6:]) if date.isdigit() else re.split("[-/.]", date)
    parts = [_MONTHS.index(part) + 1 if part in _MONTHS else int(part) for part in written]
    year, month, day = (parts[k] for k in order)
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    if match["hour"] and not hour and not minute:
        hour = midnight
    moment = datetime(year + 2000 * (year < 100), month, day) + timedelta(hours=hour, minutes=minute)
    if not (zone := match["zone"]):
        return moment
    ahead = timedelta(hours=int(zone[1:3]), minutes=int(zone[3:].lstrip(":") or 0)) if zone[0] in "+-" else timedelta()
    return (moment + ahead if zone[0] == "-" else moment - ahead).replace(tzinfo=UTC)
