"""How precise a set of answers is: the figure that a study's `precision` is compared with.

It is the largest, over the questions, of the standard error divided by the magnitude of the value. A table counts by
its largest error and its largest value. Skewness, kurtosis and correlation, for which 0 is an ordinary value, count as
at least 1 in magnitude. A claim counts only while its verdict is within about four standard errors of turning: it is
looked at many times, and one of the looks would pass a bar of two by luck.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import StudyError
from ..questions.combine import Results, evaluate
from ..questions.estimate import Estimate, Result
from ..questions.expressions import Expression, Question, Statistic, parts
from ..questions.sample_values import never_moved

DEFAULT_SAMPLES = 10_000  # with neither `samples` nor `precision`
MOST_SAMPLES_FOR_PRECISION = 10_000_000
# An event never seen has no relative error. It holds a study for this many samples, and then stays an upper bound.
PATIENCE = 1_000_000
_NEGLIGIBLE_ERROR, _ROUND_OFF = 1e-9, 1e-12


def precision_of(questions: Sequence[Question], results: Results, samples: int) -> float:
    worst = 0.0
    widened = {statistic: with_error_times(result, 2.0) for statistic, result in results.items()}
    for question in questions:
        try:
            # The further columns of a claim only show its evidence.
            for column in question.columns[:1] if question.is_claim else question.columns:
                answer = evaluate(column, widened)
                if not isinstance(answer, Estimate):
                    continue
                if answer.doubtful is None:
                    worst = max(worst, _relative_error(column, results, samples))
                elif answer.doubtful.any() or not question.is_claim:
                    worst = max([worst, *(_relative_error(part, results, samples) for part in question.statistics())])
        except StudyError:
            continue  # more samples would not mend it
    return worst


def with_error_times(result: Result | StudyError, factor: float) -> Result | StudyError:
    if isinstance(result, Estimate) and result.influence is not None:
        return replace(result, influence=factor * result.influence)
    return result


def _relative_error(expression: Expression, results: Results, samples: int) -> float:
    estimate = evaluate(expression, results)
    assert isinstance(estimate, Estimate)
    defined = ~np.isnan(estimate.value)
    error = 0.0 if estimate.stderr is None else float(estimate.stderr[defined].max(initial=0))
    size = float(np.abs(estimate.value[defined]).max(initial=0))
    if isinstance(expression, Statistic) and expression.name in ("skewness", "kurtosis", "corr"):
        size = max(size, 1.0)
    # A probability or an index has no solver's noise, and may well be below what is negligible in a voltage.
    is_of_chances = all(part.name in ("P", "index") for part in parts(expression) if isinstance(part, Statistic))
    if error > (_ROUND_OFF * size if is_of_chances else _NEGLIGIBLE_ERROR):
        return error / size if size else np.inf
    if samples >= PATIENCE:
        return 0.0
    for part in parts(expression):
        if isinstance(part, Statistic) and isinstance(result := results[part], Estimate) and never_moved(part, result):
            return np.inf
    if estimate.unseen is None or not estimate.unseen.any():
        return 0.0
    return float(estimate.unseen.max()) / size if size else np.inf
