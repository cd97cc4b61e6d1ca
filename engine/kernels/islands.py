"""The islands of each sample, by union-find, and the generator that balances each."""

import numpy as np

from ..arrays import Flags, Indices
from ..network.layout import Layout
from ..network.network import Network
from .compile import inlined, kernel


@inlined
def _root(parent: Indices, bus: int) -> int:
    while parent[bus] != bus:
        parent[bus] = parent[parent[bus]]
        bus = parent[bus]
    return bus


@kernel
def _split(
    from_bus: Indices, to_bus: Indices, closed: Flags, claimed_bus: Indices, able: Flags, island: Indices, leads: Flags
) -> None:
    """Arrays are `[sample, row]`. The first able claimant in an island takes it; an unclaimed bus gets -1."""
    parent, number = np.empty(island.shape[1], np.intp), np.empty(island.shape[1], np.intp)
    for sample in range(len(closed)):
        for bus in range(len(parent)):
            parent[bus], number[bus] = bus, -1
        for branch in range(len(from_bus)):
            if closed[sample, branch]:
                one, other = _root(parent, from_bus[branch]), _root(parent, to_bus[branch])
                parent[max(one, other)] = min(one, other)
        count = 0
        for claimant in range(len(claimed_bus)):
            root = _root(parent, claimed_bus[claimant])
            if able[sample, claimant] and number[root] < 0:
                number[root], leads[sample, claimant] = count, True
                count += 1
        for bus in range(len(parent)):
            island[sample, bus] = number[_root(parent, bus)]


def layout_after(network: Network, failed: Flags, claimants: Indices, running: Flags) -> Layout:
    """What is left when branches `[branch, sample]` have failed. `claimants` are in their order of succession."""
    topology, intact, count = network.topology, network.layout, failed.shape[1]
    closed = intact.live_branch & ~failed
    hit = np.flatnonzero((intact.live_branch & failed).any(axis=0))
    able = np.broadcast_to(running, (len(running), count))[claimants][:, hit]
    found, leads = np.empty((len(hit), network.size), np.intp), np.zeros((len(hit), len(claimants)), bool)
    claimed_bus = topology.generator_bus[claimants]
    _split(topology.from_bus, topology.to_bus, closed.T[hit].copy(), claimed_bus, able.T.copy(), found, leads)
    changed = (found != np.where(topology.live_bus, topology.island, -1)).any(axis=1)
    split, found, leads = hit[changed], found[changed].T, leads[changed].T
    if not len(split):
        return Layout(closed, intact.live_bus, intact.island, intact.reference, intact.slack, intact.lead_slack)
    flags = intact.live_bus, intact.reference, intact.lead_slack
    live_bus, reference, lead_slack = (np.repeat(part, count, axis=1) for part in flags)
    island = np.repeat(intact.island, count, axis=1)
    live_bus[:, split], island[:, split] = found >= 0, np.maximum(found, 0)
    claimant, sample = np.nonzero(leads)
    lead_slack[claimants[claimant], split[sample]] = reference[claimed_bus[claimant], split[sample]] = True
    closed[:, split] &= (found >= 0)[topology.from_bus]
    return Layout(closed, live_bus, island, reference, intact.slack | lead_slack, lead_slack)
