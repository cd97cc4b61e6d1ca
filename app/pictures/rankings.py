"""Bar charts: the rows of a `top`, or one number from each study."""

from collections.abc import Sequence

from ...engine.errors import listing
from ..answers import Answer
from .captions import captions, series_names, shortened, subjects_of
from .chart import NEUTRAL, Bar, Bars, Key
from .readings import limit_rule, reading_keys, readings_of, shared_limit, value_axis

MOST_BARS = 48


def bar_chart(answers: Sequence[Answer]) -> Bars:
    first, names = answers[0], series_names(answers)
    readings = [readings_of(answer) for answer in answers]
    everything = [reading for each in readings for reading in each]
    if first.labels is None:
        rows = [name or first.study_name or "" for name in names]
        places = [(row, 0) for row in range(len(answers))]
        title, series = subjects_of(answers), 1
    else:
        row_of = {label: 0 for answer in answers for label in answer.labels or ()}
        row_of = {label: row for row, label in enumerate(row_of)}
        rows = [f"{first.family} {shortened(label, 30)}" for label in row_of]
        places = [(row_of[label], tone) for tone, answer in enumerate(answers) for label in answer.labels or ()]
        title, series = f"Largest {subjects_of(answers)}", len(answers)
    from_zero = first.unit != "pu"  # voltages differ by a few per cent, which bars from zero would hide
    axis = value_axis(answers, everything, from_zero)
    chart = Bars(
        **captions(answers, title),
        series=series,
        x=axis,
        names=rows,
        bars=[
            Bar(row, tone, each.value, each.shape, each.error, each.cell.bounds, str(each.cell))
            for (row, tone), each in zip(places, everything, strict=True)
        ],
        origin=None if not from_zero else axis.low if axis.is_log else 0,
    )
    if series > 1:
        chart.keys += [Key(name, tone, "area") for tone, name in enumerate(names)]
        if partial := [name for name, each in zip(names, readings, strict=True) if len(each) < len(rows)]:
            chart.remarks.append(
                f"a missing bar is not zero: that row is not in the ranking of {listing(partial, 12, 'or')}"
            )
    chart.keys += reading_keys(everything, 0 if series == 1 else NEUTRAL)
    for is_upper in (False, True):
        limit = shared_limit(answers, is_upper)
        if limit is not None and axis.low <= limit <= axis.high:
            chart.rules.append(limit_rule("x", limit, is_upper, first.unit))
    return chart
