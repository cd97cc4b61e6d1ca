"""What is energised in each sample, and which island it belongs to."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from .block import Block
from .topology import Topology


@dataclass(frozen=True)
class Layout(Block):
    """A `Topology` for each sample. The intact network's islands keep their numbers, and new ones follow."""

    live_branch: Flags
    live_bus: Flags
    island: Indices  # of each bus; 0 for a dead one
    reference: Flags  # of each bus
    slack: Flags  # of each generator
    lead_slack: Flags  # of each generator: it balances its island

    @staticmethod
    def of(topology: Topology) -> "Layout":
        reference, lead_slack = np.zeros_like(topology.live_bus), np.zeros_like(topology.slack)
        reference[topology.reference], lead_slack[topology.lead_slack] = True, True
        parts = topology.live_branch, topology.live_bus, topology.island, reference, topology.slack, lead_slack
        return Layout(*(part[:, None] for part in parts))  # type: ignore[arg-type]

    @property
    def islands(self) -> int:
        """The most that any sample has."""
        return int(self.reference.sum(axis=0).max())

    def differs_from(self, intact: "Layout", samples: int) -> Flags:
        return np.broadcast_to((self.live_branch != intact.live_branch).any(axis=0), samples)

    def topology(self, intact: Topology) -> Topology:
        """That of the first sample."""
        island, live_bus = self.island[:, 0], self.live_bus[:, 0]
        leads = np.flatnonzero(self.lead_slack[:, 0])
        return replace(
            intact,
            live_bus=live_bus,
            live_branch=self.live_branch[:, 0],
            live_generator=intact.live_generator & live_bus[intact.generator_bus],
            island=island,
            slack=self.slack[:, 0],
            lead_slack=leads[np.argsort(island[intact.generator_bus[leads]])],
            regulator={bus: generator for bus, generator in intact.regulator.items() if live_bus[bus]},
        )


def of_own_island(values: Floats, island: Indices) -> Floats:
    """Give each row of `island` the value `[island, sample]` of its island."""
    if island.shape[1] == 1:
        return values[island[:, 0]]
    result = np.broadcast_to(values[0], island.shape).copy()
    rows, samples = np.nonzero(island)  # most are in the first island
    result[rows, samples] = np.broadcast_to(values, (len(values), island.shape[1]))[island[rows, samples], samples]
    return result


def island_totals(values: Floats, island: Indices, islands: int) -> Floats:
    """Sum `[row, sample]` into `[island, sample]`."""
    values, island = np.broadcast_arrays(values, island)
    samples = values.shape[1]
    cells = (island * samples + np.arange(samples)).ravel()
    return np.asarray(np.bincount(cells, values.ravel(), islands * samples), dtype=float).reshape(islands, samples)
