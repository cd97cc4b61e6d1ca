"""What to say of an estimate that comes from the weighted samples of importance sampling."""

from collections.abc import Iterable

import numpy as np

from ..errors import Problem, StudyError
from .estimate import Estimate, Result

_AMPLE = 1000  # effective samples


def weight_notes(estimate: Estimate) -> list[str]:
    notes, rows = [], len(estimate.value)
    if estimate.effective is not None and rows == 1 and estimate.effective[0]:
        notes.append(f"effective sample size {estimate.effective[0]:,.0f}")
    if estimate.untrusted is not None and estimate.untrusted.any():
        which = "" if rows == 1 else " for some rows"
        notes.append(f"the weights cannot be trusted{which}, marked (?): the truth may lie far beyond the error")
    return notes


def _largest(result: Result | StudyError) -> Estimate | None:
    """The largest row, by which a table counts as it does for `precision`, if that is untrusted."""
    if not isinstance(result, Estimate) or result.untrusted is None:
        return None
    row = int(np.argmax(np.nan_to_num(np.abs(result.value))))
    return result.take(np.array([row])) if result.untrusted[row] else None


def needs_more_samples(result: Result | StudyError) -> bool:
    """More samples mend a doubt about a few heavy weights, but hardly one about the aim."""
    row = _largest(result)
    return row is not None and (row.effective is None or row.effective[0] < _AMPLE)


def weight_warnings(results: Iterable[Result | StudyError]) -> list[Problem]:
    message = "the weights of importance sampling cannot be trusted for every answer"
    hint = "take more samples, or ask this study about fewer events"
    return [Problem(message, hint, fatal=False)] if any(map(_largest, results)) else []
