"""The tables of available capacity that generators contribute.

A two-state unit fails f = 1 / (mttf + mttr) times an hour. With b(n, k) the binomial probability that k of n units are
out, that state has the frequency increment n f (b(n - 1, k - 1) - b(n - 1, k)).
Generators that share common causes make one table: a mixture over the states of those causes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product as combinations

import numpy as np

from ..arrays import Floats
from ..model.common_cause import HOURS_IN_YEAR, CommonCause
from ..model.elements import Generator
from ..uncertainty.distributions import binomial_weights
from .powers import independent_table, linked, power_of, product
from .table import Table, table_of, total

MOST_LINKED_CAUSES = 10


def _available(generator: Generator, size: float, resolution: float) -> Table:
    units, outage_rate = generator.units, generator.outage_rate
    if generator.derated:
        full = max(1 - outage_rate - math.fsum(probability for _, probability in generator.derated), 0)
        shares, probabilities = np.array([(0.0, outage_rate), *generator.derated, (1.0, full)]).T
        return total([table_of(size * shares, probabilities)] * units, resolution)
    increments = None
    if generator.mttf is not None and generator.mttr is not None:
        others = binomial_weights(units - 1, outage_rate)[::-1]
        increments = -units / (generator.mttf + generator.mttr) * np.diff(others, prepend=0, append=0)
    return table_of(
        size * np.arange(units, -1, -1, dtype=np.float64), binomial_weights(units, outage_rate)[::-1], increments
    )


def generator_table(generator: Generator, resolution: float) -> Table:
    power = power_of(generator, "capacity")
    if not power.inputs:
        return _available(generator, power.factor / generator.units, resolution)
    shares = _available(generator, 1.0, resolution).times(1 / generator.units)
    return product(independent_table(power, resolution), shares, resolution)


def generators_of(cause: CommonCause) -> set[str]:
    return {name for family, name in cause.members if family == "generator"}


def clusters(names: Sequence[str], causes: Sequence[CommonCause]) -> list[tuple[list[str], list[CommonCause]]]:
    """The generators in sets that fail independently of each other, each with its common causes."""
    row_of = {name: row for row, name in enumerate(names)}
    chains = [[row_of[name] for name in generators_of(cause) if name in row_of] for cause in causes]
    return [
        (
            [names[row] for row in rows],
            [c for c, chain in zip(causes, chains, strict=True) if chain and chain[0] in rows],
        )
        for rows in linked(len(names), chains)
    ]


def with_common_causes(tables: Mapping[str, Table], causes: Sequence[CommonCause], resolution: float) -> Table:
    weights: dict[frozenset[str], Floats] = {}  # by the generators lost: probability and frequency increment
    for state in combinations((False, True), repeat=len(causes)):
        probability, increment, lost = 1.0, 0.0, set[str]()
        for cause, is_out in zip(causes, state, strict=True):
            own = cause.outage_rate if is_out else 1 - cause.outage_rate
            frequency = (1 - cause.outage_rate) * (cause.failure_rate or 0.0) / HOURS_IN_YEAR
            increment = increment * own + probability * (frequency if is_out else -frequency)
            probability *= own
            lost |= generators_of(cause) & tables.keys() if is_out else set()
        weights[frozenset(lost)] = weights.get(frozenset(lost), 0) + np.array([probability, increment])
    parts = []
    for names, (probability, increment) in weights.items():
        rest = total([table for name, table in tables.items() if name not in names], resolution)
        increments = probability * rest.increments + increment * rest.probabilities
        parts.append(replace(rest, probabilities=probability * rest.probabilities, increments=increments))
    return table_of(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.probabilities for part in parts]),
        np.concatenate([part.increments for part in parts]),
        all(part.is_exact for part in parts),
    )
