"""Take out the whole turns that a long step may leave in an angle.

The equations cannot tell an angle from the same plus 360 degrees, but a mean of angles can. Across a branch, a sample's
angle is taken to be the one nearest to the anchor's.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Floats, Indices
from ..network.layout import Layout
from ..network.network import Network


def unwind(network: Network, layout: Layout, anchor: Floats, va: Floats, samples: Indices) -> None:
    """Mend these samples of `va` in place. `anchor` has one column."""
    from_bus, to_bus = network.topology.from_bus, network.topology.to_bus
    swing = va[:, samples] - anchor
    slipped = (np.abs(swing[from_bus] - swing[to_bus]) > np.pi) & layout.take(samples).live_branch
    for k in np.flatnonzero(slipped.any(axis=0)):
        own, size = layout.take(samples[[k]]), network.size
        live, references = own.live_branch[:, 0], np.flatnonzero(own.reference)
        # One more node, joined to every reference, is the root of all islands.
        ends = np.append(from_bus[live], np.full(len(references), size)), np.append(to_bus[live], references)
        links = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
        order, parent = breadth_first_order(links, size, directed=False)
        turns = np.zeros(size)
        for bus in order[1 + len(references) :]:
            turns[bus] = turns[parent[bus]] + np.rint((swing[bus, k] - swing[parent[bus], k]) / (2 * np.pi))
        va[:, samples[k]] -= 2 * np.pi * turns
