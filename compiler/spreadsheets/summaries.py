"""Finds a row of totals under the data, or above it, which would pass for one more value."""

import re
from collections.abc import Sequence

from .rows import Row

_TOTAL = r"(grand )?(total(e|es|s)?|sum|suma|summe|somme|(ins)?gesamt)( general)?"
_STATISTIC = r"mean|average|avg|media|promedio|moyenne|mittelwert|m[aá]x(imum|imo)?|m[ií]n(imum|imo)?"
_SUMMARY = re.compile(rf"(?i)(?:(?P<total>{_TOTAL})|{_STATISTIC})[.:]?")
_MOST_LEVELS = 7
_SAMPLE = 200  # rows


def summary_row(data: Sequence[Row]) -> Row | None:
    labels = [row.cell(0) for row in (*data[:_SAMPLE], *data[_SAMPLE:][-_SAMPLE:])]
    if 2 * sum(bool(_SUMMARY.fullmatch(label)) for label in labels) >= len(labels):
        return None
    # In a short list of words, `min`, `media` or `max` is the name of a level.
    are_levels = len(data) <= _MOST_LEVELS and all(label[:1].isalpha() for label in labels)
    matches = ((row, _SUMMARY.fullmatch(row.cell(0))) for row in (*data[:4], *data[-4:]))
    return next((row for row, match in matches if match and (match["total"] or not are_levels)), None)
