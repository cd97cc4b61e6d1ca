"""The capacity credit of a generator, as its effective load carrying capability.

Let R be the probability of loss of the system without the generator, and X(S) the largest steady extra load with which
a system S stays at or below R. The credit is X(with) - X(without). The second term is 0 unless the risk rises in steps;
it makes a unit that never fails worth exactly its size.
"""

import math

import numpy as np

from ..arrays import Floats
from .balance import Balance

_ACCURACY = 1e-7  # MW
_ROUGH_ACCURACY = 1e-4  # where the risk itself is approximate
_FARTHEST = 1e18
_LEAST_RISK = 1e-40
_SAME_RISK = 1e-11  # relative


def capacity_credit(present: Balance, absent: Balance) -> Floats:
    """One value, or one for each batch of samples. NaN if load is never, or always, lost without the generator."""
    risks = absent.probability()
    risk = float(risks.mean())
    if not _LEAST_RISK < risk < 1 - 1e-9:
        return np.full(len(risks), np.nan)
    carried = _extra_load(present, risk)
    credit = round(carried - (0.0 if absent.demands[0].is_smooth else _extra_load(absent, risk)), 6) + 0.0
    if len(risks) == 1:
        return np.array([credit])
    # Both systems meet the same samples. A batch's difference in risk becomes one in load by the slope of the risk.
    low, high = (_extra_load(present, each) for each in (risk * 0.9, min(risk * 1.1, (1 + risk) / 2)))
    per_risk = (high - low) / (min(risk * 1.1, (1 + risk) / 2) - risk * 0.9)
    gaps = risks - present.probability(carried)
    return np.asarray(credit + (gaps - gaps.mean()) * per_risk)


def _extra_load(balance: Balance, risk: float) -> float:
    def excess(load: float) -> float:
        return math.log(max(float(balance.probability(load).mean()), 1e-300) / risk) - _SAME_RISK

    direction = -1.0 if excess(0.0) > 0 else 1.0
    near, far = 0.0, direction * max(balance.supply.span / 16, 1.0)
    while (excess(far) > 0) != (direction > 0):
        near, far = far, 2 * far
        if abs(far) > _FARTHEST:
            return math.nan
    low, high = sorted((near, far))
    if balance.demands[0].is_smooth:
        from scipy.optimize import brentq  # late: it is slow to import

        return float(brentq(excess, low, high, xtol=_ACCURACY))
    accuracy = _ACCURACY if balance.is_exact and len(balance.demands) == 1 else _ROUGH_ACCURACY
    for _ in range(math.ceil(math.log2((high - low) / accuracy))):
        middle = (low + high) / 2
        low, high = (low, middle) if excess(middle) > 0 else (middle, high)
    return low
