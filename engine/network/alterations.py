"""How each sample's admittance matrix differs from the network's own, by branches that are out and taps that moved.

With k the network's tap over the sample's, a branch's own admittance at the from end is multiplied by k^2 and its two
mutual ones by k. All four are 0 for a branch that is out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Indices
from .layout import Layout
from .network import Network


class Alterations(NamedTuple):
    """`change[k]` is added to the entry (`row[k]`, `column[k]`) of sample `sample[k]`. They are sorted by sample."""

    sample: Indices
    row: Indices
    column: Indices
    change: Complexes


def lost_branches(network: Network, layout: Layout, samples: int) -> tuple[Indices, Indices]:
    """The pairs of a branch and a sample in which it has failed or is dead."""
    lost = network.layout.live_branch & ~layout.live_branch
    branch, sample = np.divmod(np.flatnonzero(np.broadcast_to(lost, (len(lost), samples))), samples)
    return branch, sample


def alterations(network: Network, layout: Layout | None, tap: Floats | None, samples: int) -> Alterations:
    changers = network.tap_changers
    branch, sample = np.zeros((2, 0), dtype=np.intp)
    if layout is not None:
        branch, sample = lost_branches(network, layout, samples)
    ratio = np.zeros(len(branch))
    if tap is not None:
        tap = np.broadcast_to(tap, (len(changers), samples))
        moved = (tap != changers.written[:, None]) & (layout or network.layout).live_branch[changers.branch]
        changer, where = np.nonzero(moved)
        branch, sample = np.append(branch, changers.branch[changer]), np.append(sample, where)
        ratio = np.append(ratio, changers.written[changer] / tap[changer, where])
    sending, receiving = network.ends
    changes = (
        sending.own[branch] * (ratio**2 - 1),
        sending.mutual[branch] * (ratio - 1),
        receiving.mutual[branch] * (ratio - 1),
        receiving.own[branch] * ((ratio > 0) - 1.0),
    )
    return at_corners(network, branch, sample, changes)


def at_corners(
    network: Network, branch: Indices, sample: Indices, changes: Sequence[Floats | Complexes]
) -> Alterations:
    """`changes` are to each branch's entries from-from, from-to, to-from and to-to."""
    order = np.argsort(sample, kind="stable")
    near, far = network.topology.from_bus[branch[order]], network.topology.to_bus[branch[order]]
    return Alterations(
        np.repeat(sample[order], 4),
        np.stack([near, near, far, far], axis=1).ravel(),
        np.stack([near, far, near, far], axis=1).ravel(),
        np.stack(changes, axis=1)[order].ravel().astype(complex, copy=False),
    )


def injected_power(
    network: Network, layout: Layout | None, tap: Floats | None, voltage: Complexes, buses: Indices | None = None
) -> Complexes:
    """S = V conj(Y V) at these buses, or at all, with each sample's own Y. `voltage` has a column for each sample."""
    rows = slice(None) if buses is None else buses
    if layout is None and tap is None:
        admittance = network.admittance if buses is None else network.admittance[buses]
        return np.asarray(voltage[rows] * (admittance @ voltage).conj())
    current = network.admittance @ voltage
    sample, row, column, change = alterations(network, layout, tap, voltage.shape[1])
    np.add.at(current, (row, sample), change * voltage[column, sample])
    return np.asarray(voltage[rows] * current[rows].conj())


def tap_pull(network: Network, layout: Layout | None, tap: Floats, voltage: Complexes) -> tuple[Complexes, Complexes]:
    """dS / d tap `[changer, sample]` at the from bus and at the to bus, at constant voltages."""
    changers = network.tap_changers
    branch, (sending, receiving) = changers.branch, network.ends
    ratio = changers.written[:, None] / tap * (layout or network.layout).live_branch[branch]
    near, far = voltage[sending.near[branch]], voltage[sending.far[branch]]
    at_from = 2 * ratio**2 * sending.own[branch, None] * near + ratio * sending.mutual[branch, None] * far
    at_to = ratio * receiving.mutual[branch, None] * near
    return -near * at_from.conj() / tap, -far * at_to.conj() / tap
