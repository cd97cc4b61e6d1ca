"""A table of supply, set against a demand that is independent of it."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .demand import Demand
from .table import Table


class Balance:
    """Each answer has one value, or one for each batch of samples."""

    def __init__(self, supply: Table, demands: Sequence[Demand], is_exact: bool) -> None:
        self.supply, self.demands = supply, demands
        self.is_exact = is_exact and supply.is_exact

    def batches(self) -> list["Balance"]:
        return [Balance(self.supply, [demand], self.is_exact) for demand in self.demands]

    def probability(self, extra_load: float = 0.0) -> Floats:
        capacities = self.supply.values - extra_load
        return np.array([demand.exceeds(capacities) @ self.supply.probabilities for demand in self.demands])

    def shortfall(self) -> Floats:
        return np.array([demand.shortfall(self.supply.values) @ self.supply.probabilities for demand in self.demands])

    def failure_frequency(self) -> Floats:
        """How many times an hour a failure begins a loss."""
        increments, frequencies = self.supply.increments, []
        for demand in self.demands:
            exceeds = demand.exceeds(self.supply.values)
            # The increments sum to zero, so either side of the load serves; the rarer one keeps its digits.
            is_likely = exceeds @ self.supply.probabilities > 0.5
            frequencies.append((exceeds - exceeds[0] if is_likely else exceeds) @ increments)
        return np.maximum(frequencies, 0.0)
