"""Random states. Each component draws from a stream keyed by its name, so studies with one seed share their draws.

Importance sampling draws the outage of a branch or a common cause with a probability q' above its own q. A sample's
weight is the product of q / q' over those that are out, and of (1 - q) / (1 - q') over those that are not. Where loss
of load is too rare even for that, `aiming` adds a mixture that is aimed at it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Indices
from ..sampling.mixture import Mixture, Shifted
from ..sampling.source import Independent
from ..sampling.space import Space
from ..uncertainty.variates import Variate
from .balance import Balance
from .outages import Outages

_OUT_AT_ONCE = 0.75  # the raised probabilities sum to at most this, which keeps every weight below about 2.3
_RAISED_SHARE = 0.3  # of the samples, beside those that are aimed


class Samples(NamedTuple):
    states: Indices
    weights: Floats
    powers: Floats | None  # of the random loads and sources, if there are any


class Sampler:
    def __init__(self, outages: Outages, balance: Balance, seed: int, importance: bool) -> None:
        self._outages, self._balance = outages, balance
        true, of_network = outages.probability, outages.of_network[:-1]
        drawn = true
        if importance and of_network.any():
            # A power of two, so that plans that differ by a few branches mostly draw the very same outages.
            floor = min(2.0 ** math.floor(math.log2(_OUT_AT_ONCE / of_network.sum())), 0.125)
            drawn = np.where(of_network, np.maximum(true, floor), true)
        stays = np.log1p(-true) - np.log1p(-drawn)
        self._log_ratio = np.append(np.log(true / drawn) - stays, 0.0)
        self.largest_weight = math.exp(stays.sum())
        self.least_raised = 1.0 if balance.random_keys else float(np.max(true / drawn, initial=0))
        """The largest q / q'. Beside that of the intact state, no state has a greater weight."""
        # The outages of one component take consecutive slices of the lower tail of its normal.
        before = np.zeros(len(drawn))
        for k in np.flatnonzero(np.diff(outages.component) == 0) + 1:
            before[k] = before[k - 1] + drawn[k - 1]
        self._low, self._high = special.ndtri(before)[:, None], special.ndtri(before + drawn)[:, None]
        steps = np.split(special.ndtri(before + true), np.flatnonzero(np.diff(outages.component)) + 1)
        self.variates = [Variate(name, tuple(at)) for name, at in zip(outages.streams, steps, strict=False)]
        self.variates += balance.variates
        self.shift = np.zeros(len(self.variates))
        """The means under which plain sampling would draw the outages as often as this does."""
        self.shift[outages.component] = special.ndtri(true) - special.ndtri(drawn)
        self._source = Independent(self.variates, seed)

    def draw(self, first: int, count: int) -> Samples:
        return self.at(self._source.draw(first, count).normals)

    def at(self, normals: Floats) -> Samples:
        """The samples at these values `[variate, sample]`, which may be overwritten."""
        outages, own = self._outages, normals[self._outages.component]
        sample, outage = np.nonzero(((self._low <= own) & (own < self._high)).T)
        place = np.arange(len(sample)) - np.searchsorted(sample, sample)
        states = np.full((normals.shape[1], place.max(initial=-1) + 1), outages.none, dtype=np.intp)
        states[sample, place] = outage
        powers = self._balance.powers(normals[len(outages.streams) :]) if self._balance.random_keys else None
        return Samples(states, self.largest_weight * np.exp(self._log_ratio[states].sum(axis=1)), powers)


class AimedSampler:
    """Draws from an aimed mixture, and in a share of the samples as `raised` does, which bounds every weight."""

    def __init__(self, plain: Sampler, raised: Sampler, mixture: Mixture, seed: int) -> None:
        shares = np.append(_RAISED_SHARE, (1 - _RAISED_SHARE) * mixture.shares)
        whole = Mixture(Space(plain.variates), np.vstack([raised.shift, mixture.shifts]), shares)
        self._plain, self._source = plain, Shifted(plain.variates, seed, whole)
        self.largest_weight = raised.largest_weight / _RAISED_SHARE

    def draw(self, first: int, count: int) -> Samples:
        normals, weights = self._source.draw(first, count)
        assert weights is not None
        return self._plain.at(normals)._replace(weights=weights)
