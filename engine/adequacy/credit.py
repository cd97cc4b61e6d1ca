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
_MANY_BATCHES = 0.25  # as a share


def capacity_credit(present: Balance, absent: Balance) -> Floats:
    """One value, or one for each batch of samples. NaN if load is never, or always, lost without the generator."""
    risks = absent.probability()
    risk = float(risks.mean())
    if not _LEAST_RISK < risk < 1 - 1e-9:
        return np.full(len(risks), np.nan)
    carried = _extra_load(present, risk)
    credit = round(carried - _carried_without(absent, risk), 6) + 0.0
    if len(risks) == 1:
        return np.array([credit])
    if np.mean(risks <= risks.min() * (1 + _SAME_RISK)) >= _MANY_BATCHES:
        # Many batches saw none of the risk that moves with load, so the most extreme samples set the credit. An extreme
        # does not average out: the whole is as uncertain as one batch.
        pairs = zip(present.batches(), absent.batches(), risks.tolist(), strict=True)
        own = np.nan_to_num([_extra_load(one, each) - _carried_without(other, each) for one, other, each in pairs])
        return np.asarray(credit + (own - own.mean()) * math.sqrt(len(own)))
    # Both systems meet the same samples. A batch's difference in risk becomes one in load by the slope of the risk,
    # taken over just the range that the samples leave open, since the risk can be nearly flat.
    gaps = risks - present.probability(carried)
    reach = min(max(2 * float(gaps.std()) / math.sqrt(len(gaps)), 1e-9 * risk), risk / 2, (1 - risk) / 2)
    per_risk = (_extra_load(present, risk + reach) - _extra_load(present, risk - reach)) / (2 * reach)
    return np.asarray(credit + (gaps - gaps.mean()) * per_risk)


def _carried_without(absent: Balance, risk: float) -> float:
    return 0.0 if absent.demands[0].is_smooth else _extra_load(absent, risk)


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
