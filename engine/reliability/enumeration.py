"""The states with at most `order` outages and a probability of at least `cutoff`.

Outages are ranked by falling odds, and a state grows only by outages ranked after its last. Each state is then made
once, and those of its extensions that pass the cutoff are a run of consecutive ranks. Where an outage is likelier than
not, a state below the cutoff is kept if it leads to one above it.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from ..arrays import Indices
from ..errors import ModelError, Problem
from .outages import Outages

_HIGHEST_ORDER_COUNTED = 64  # a system that reaches it has far too many states already


class Enumeration:
    """Creating it counts the states, and raises `ModelError` if they are more than `most`."""

    def __init__(self, outages: Outages, order: int | None, cutoff: float | None, most: int) -> None:
        self._outages, self._most = outages, most
        self._order = len(outages.streams) if order is None else min(order, len(outages.streams))
        self._floor = math.log(cutoff) - 1e-12 if cutoff else -np.inf
        self._ranked = np.argsort(-outages.log_odds[:-1], kind="stable")
        self._log_odds = outages.log_odds[self._ranked]
        # The most that an outage, and any after it, can multiply a probability by.
        gains = np.maximum(self._log_odds, 0)
        self._promise = self._log_odds + gains.sum() - np.cumsum(gains)
        choices = Counter(np.bincount(outages.component).tolist())
        every = math.prod((1 + each) ** components for each, components in choices.items())
        if cutoff:
            self.count = sum(len(ranks) for ranks in self._orders())
        else:
            up_to = list(accumulate(_counts_by_order(choices, min(self._order, _HIGHEST_ORDER_COUNTED))))
            self.count = every if self._order == len(outages.streams) else up_to[-1]
            if self.count > self._most:
                fitting = sum(count <= self._most for count in up_to) - 1
                over = "over " if _HIGHEST_ORDER_COUNTED < self._order < len(outages.streams) else ""
                advice = f"give `order = {fitting}` ({up_to[fitting]:,} states) or a `cutoff` such as 1e-9"
                raise self._too_many(over + _in_words(self.count), advice)
        self.is_complete = self.count == every

    def chunks(self, size: int) -> Iterator[Indices]:
        for ranks in self._orders():
            for first in range(0, len(ranks), size):
                yield self._ranked[ranks[first : first + size]]

    def _orders(self) -> Iterator[Indices]:
        ranks = np.zeros((1, 0), dtype=np.int32)
        log_probability, start, count = np.array([self._outages.log_intact]), np.zeros(1, dtype=np.intp), 1
        component = self._outages.component[self._ranked]
        yield ranks  # type: ignore[misc]
        for order in range(1, self._order + 1):
            children = np.maximum(np.searchsorted(-self._promise, log_probability - self._floor, "right") - start, 0)
            total = int(children.sum())
            # Two outages of one derated unit are among these children, and are dropped below.
            has_doubles = len(component) > len(self._outages.streams)
            if self._floor > -np.inf and count + total > self._most * (2 if has_doubles else 1):
                advice = f"raise `cutoff`, or give `order = {order - 1}` ({count:,} states)"
                raise self._too_many(f"{'about' if has_doubles else 'at least'} {count + total:,}", advice)
            parent = np.repeat(np.arange(len(ranks)), children)
            added = np.arange(total) - (np.cumsum(children) - children - start)[parent]
            for column in ranks.T if has_doubles else ():
                distinct = component[column[parent]] != component[added]
                parent, added = parent[distinct], added[distinct]
            if not len(added):
                return
            ranks = np.column_stack([ranks[parent], added.astype(np.int32)])
            log_probability, start = log_probability[parent] + self._log_odds[added], added + 1
            count += len(added)
            yield ranks  # type: ignore[misc]

    def _too_many(self, count: str, advice: str) -> ModelError:
        message = f"there are {count} states to enumerate, and the limit is {self._most:,}"
        return ModelError(Problem(message, f"{advice}, or sample them with `method = montecarlo`"))


def _counts_by_order(choices: Counter[int], order: int) -> list[int]:
    """The coefficients of the product of (1 + n x) over the components, where each has n outages."""
    counts = [1] + [0] * order
    for each, components in choices.items():
        factor = [math.comb(components, k) * each**k for k in range(order + 1)]
        counts = [sum(counts[j] * factor[k - j] for j in range(k + 1)) for k in range(order + 1)]
    return counts


def _in_words(count: int) -> str:
    exponent = math.log10(count)
    return f"{count:,}" if count < 10**15 else f"{10 ** (exponent % 1):.1f}e{int(exponent)}"
