"""How precise the answers by period are. Like a table, they count by their largest error and their largest value."""

from collections.abc import Sequence

import numpy as np

from ..errors import StudyError
from ..questions.combine import Results, evaluate
from ..questions.estimate import BATCHES, Estimate
from ..questions.expressions import Expression, Question, Statistic
from ..studies.precision import precision_of


def precision_by_period(question: Question, periods: Sequence[Results], samples: int) -> float:
    """`samples` is their number in all periods together."""
    if question.is_claim:
        return max(precision_of([question], results, samples) for results in periods)
    return max((_of_column(column, periods, samples) for column in question.columns), default=0.0)


def _of_column(column: Expression, periods: Sequence[Results], samples: int) -> float:
    try:
        answers = [evaluate(column, results) for results in periods]
    except StudyError:
        return 0.0  # more samples would not mend it
    estimates = [each for each in answers if isinstance(each, Estimate)]
    if not estimates or any(each.doubtful is not None for each in estimates):
        return max(precision_of([Question((column,))], results, samples) for results in periods)
    table = Estimate(
        np.concatenate([each.value for each in estimates]),
        np.vstack([np.zeros((len(e.value), BATCHES)) if e.influence is None else e.influence for e in estimates]),
        np.hstack([np.zeros((2, len(e.value))) if e.unseen is None else e.unseen for e in estimates]),
    )
    name = column if isinstance(column, Statistic) else Statistic("value", ())
    return precision_of([Question((name,))], {name: table}, samples)
