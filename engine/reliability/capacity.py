"""The available capacity of a set of generators, read from their capacity outage table."""

from collections.abc import Sequence

import numpy as np

from ..adequacy.table import Table, table_of, total
from ..arrays import Floats
from ..model.elements import Generator
from .balance import LOSS_RESOLUTION, power_of
from .outages import unit_states


class Capacity:
    def __init__(self, generators: Sequence[Generator]) -> None:
        units: list[Table] = []
        for generator in generators:
            shares, probabilities = np.array(unit_states(generator)).T
            units += [table_of(shares * power_of(generator) / generator.units, probabilities)] * generator.units
        self.table = table = total(units)
        self._below = np.append(0.0, np.cumsum(table.probabilities))
        self._mean_below = np.append(0.0, np.cumsum(table.probabilities * table.values))

    def below(self, demand: Floats) -> Floats:
        """The probability that it falls short of each demand."""
        return np.asarray(np.minimum(self._below[np.searchsorted(self.table.values, demand - LOSS_RESOLUTION)], 1.0))

    def shortfall(self, demand: Floats) -> Floats:
        """The mean MW by which it does."""
        short = np.searchsorted(self.table.values, demand - LOSS_RESOLUTION)
        return np.asarray(demand * self._below[short] - self._mean_below[short])
