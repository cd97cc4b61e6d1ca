"""How precise a set of answers is: the figure that a study's `precision` is compared with.

It is the largest, over the questions, of the standard error divided by the magnitude of the value. A table counts by
its largest error and its largest value. Skewness, kurtosis and correlation, for which 0 is an ordinary value, count as
at least 1 in magnitude. A claim counts only while its verdict is in doubt.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import StudyError
from ..questions.combine import Results, evaluate
from ..questions.estimate import Estimate
from ..questions.expressions import Expression, Question, Statistic

# An event never seen has no relative error. It holds a study for this many samples, and then stays an upper bound.
PATIENCE = 1_000_000
_NEGLIGIBLE_ERROR = 1e-9


def precision_of(questions: Sequence[Question], results: Results, samples: int) -> float:
    worst = 0.0
    for question in questions:
        try:
            for column in question.columns:
                answer = evaluate(column, results)
                if not isinstance(answer, Estimate):
                    continue
                if answer.doubtful is None:
                    worst = max(worst, _relative_error(column, results, samples))
                elif answer.doubtful.any() or not question.is_claim:
                    worst = max(worst, *(_relative_error(part, results, samples) for part in question.statistics()))
        except StudyError:
            continue  # more samples would not mend it
    return worst


def _relative_error(expression: Expression, results: Results, samples: int) -> float:
    estimate = evaluate(expression, results)
    assert isinstance(estimate, Estimate)
    defined = ~np.isnan(estimate.value)
    error = 0.0 if estimate.stderr is None else float(estimate.stderr[defined].max(initial=0))
    size = float(np.abs(estimate.value[defined]).max(initial=0))
    if isinstance(expression, Statistic) and expression.name in ("skewness", "kurtosis", "corr"):
        size = max(size, 1.0)
    if error > _NEGLIGIBLE_ERROR:
        return error / size if size else np.inf
    if estimate.unseen is None or not estimate.unseen.any() or samples >= PATIENCE:
        return 0.0
    return float(estimate.unseen.max()) / size if size else np.inf
