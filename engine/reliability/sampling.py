"""Random states. Each component draws from a stream keyed by its name, so studies with one seed share their draws.

Importance sampling draws the outage of a branch or a common cause with a probability q' above its own q. A sample's
weight is the product of q / q' over those that are out, and of (1 - q) / (1 - q') over those that are not.
"""

import math

import numpy as np
from scipy import special

from ..arrays import Floats, Indices
from ..kernels.normals import standard_normals, stream_keys
from .outages import Outages

_OUT_AT_ONCE = 0.75  # the raised probabilities sum to at most this, which keeps every weight below about 2.3


class Sampler:
    def __init__(self, outages: Outages, seed: int, importance: bool) -> None:
        self._outages, self._seed = outages, seed
        self._streams = stream_keys(outages.streams)
        true, of_network = outages.probability, outages.of_network[:-1]
        drawn = true
        if importance and of_network.any():
            # A power of two, so that plans that differ by a few branches mostly draw the very same outages.
            floor = min(2.0 ** math.floor(math.log2(_OUT_AT_ONCE / of_network.sum())), 0.125)
            drawn = np.where(of_network, np.maximum(true, floor), true)
        stays = np.log1p(-true) - np.log1p(-drawn)
        self._log_ratio = np.append(np.log(true / drawn) - stays, 0.0)
        self.largest_weight = math.exp(stays.sum())
        # The outages of one component take consecutive slices of the lower tail of its normal.
        before = np.zeros(len(drawn))
        for k in np.flatnonzero(np.diff(outages.component) == 0) + 1:
            before[k] = before[k - 1] + drawn[k - 1]
        self._low, self._high = special.ndtri(before)[:, None], special.ndtri(before + drawn)[:, None]

    def draw(self, first: int, count: int) -> tuple[Indices, Floats]:
        """States and their weights."""
        normals = standard_normals(self._streams, self._seed, first, count)[self._outages.component]
        sample, outage = np.nonzero(((self._low <= normals) & (normals < self._high)).T)
        place = np.arange(len(sample)) - np.searchsorted(sample, sample)
        states = np.full((count, place.max(initial=-1) + 1), self._outages.none, dtype=np.intp)
        states[sample, place] = outage
        return states, self.largest_weight * np.exp(self._log_ratio[states].sum(axis=1))
