"""Rates and times from counted outages, with confidence intervals.

Outages are taken as a Poisson process, and their durations as exponential. With n outages, an exposure T, D hours out,
S hours up, and G(k, q) the quantile q of the gamma distribution of shape k:

    rate          n / T           from G(n, low) / T to G(n + 1, high) / T    (Garwood)
    repair time   D / n           from D / G(n, high) to D / G(n, low)
    outage rate   D / (D + S)     by its odds D / S, which over the true odds has the distribution F(2n, 2n)
"""

from typing import NamedTuple

from scipy import special


class Figure(NamedTuple):
    value: float
    low: float
    high: float


def _tails(confidence: float) -> tuple[float, float]:
    return (1 - confidence) / 2, (1 + confidence) / 2


def rate(outages: float, exposure: float, confidence: float) -> Figure:
    low, high = _tails(confidence)
    fewest = float(special.gammaincinv(outages, low)) if outages else 0.0
    return Figure(outages / exposure, fewest / exposure, float(special.gammaincinv(outages + 1, high)) / exposure)


def time_to_failure(outages: float, hours_up: float, confidence: float) -> Figure:
    per_hour = rate(outages, hours_up, confidence)
    return Figure(hours_up / outages, 1 / per_hour.high, 1 / per_hour.low)


def repair_time(outages: float, hours_out: float, confidence: float) -> Figure:
    fewest, most = special.gammaincinv(outages, _tails(confidence)).tolist()
    return Figure(hours_out / outages, hours_out / most, hours_out / fewest)


def outage_rate(outages: float, hours_out: float, hours_up: float, confidence: float) -> Figure:
    ratios = special.fdtri(2 * outages, 2 * outages, _tails(confidence)).tolist()
    return Figure(*(hours_out / (hours_out + hours_up / ratio) for ratio in (1.0, *ratios)))
