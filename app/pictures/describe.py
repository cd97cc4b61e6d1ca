"""Chooses the chart that suits the answers of one `plot`."""

from collections.abc import Sequence

from ...compiler.statistics import DISTRIBUTION_FORMS
from ..answers import Answer
from .chart import Chart
from .distances import distance_chart
from .distributions import distribution_chart
from .intervals import interval_chart
from .listings import listing_chart
from .rankings import MOST_BARS, bar_chart
from .values import value_chart


def chart_of(answers: Sequence[Answer]) -> Chart:
    """`answers` has one for each expression and study, all of one form and unit."""
    first = answers[0]
    if first.query.route is not None:
        return distance_chart(answers)
    if first.query.form in DISTRIBUTION_FORMS:
        return distribution_chart(answers)
    if first.query.form == "listing":
        return listing_chart(answers)
    if first.query.form == "interval":
        return interval_chart(answers)
    is_ranking = all(answer.query.top is not None for answer in answers)
    if first.labels is None or (is_ranking and sum(len(answer.labels or ()) for answer in answers) <= MOST_BARS):
        return bar_chart(answers)
    return value_chart(answers)
