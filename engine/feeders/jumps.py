"""Loads whose power jumps at an edge of their range of voltage, and the second solution that this can leave.

Within its range such a load draws P m^alpha, and outside it what its `model` has at the edge. Where a fall of voltage
across an edge raises its power, that lowers the voltage further. The feeder then has a solution on each side, as long
as the load is nearer to the edge than its own jump moves it. Where the jump pushes it back, there may be none.

A second solution is looked for by holding some loads just across their edges, solving, and letting them go again.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Indices
from ..errors import Problem, listing
from .network import FeederNetwork
from .newton import Linearisation
from .ports import admittances

HINT = "with `model_vmin = none, model_vmax = none, model_vlow = none`, its power is smooth at every voltage"
_HAIR = 1e-9  # pu: just beside an edge
_LEAST_DIFFERENCE = 1e-6  # pu: solutions this close count as one
_NEAR = 0.03  # pu: no load is moved this far by jumps
_REACH_OF_SAMPLES = 0.2  # pu, from the voltage at the mean inputs
_MOST_ALONE = 8  # of the nearest loads, each of which is tried alone
_HELD_PASSES, _MOST_PASSES = 4, 40


class Jumps(NamedTuple):
    """The nearest jump of each port that has one within some distance, from the nearest to the farthest."""

    ports: Indices
    edges: Floats
    gaps: Floats  # from the port's voltage up to the edge


def jumps_within(distance: float, network: FeederNetwork, voltage: Complexes) -> Jumps:
    ports, edges = network.ports.jumps
    gaps = edges - np.abs(network.ports.weights[ports] @ voltage[: network.size])
    order = np.argsort(np.abs(gaps), kind="stable")
    order = order[np.sort(np.unique(ports[order], return_index=True)[1])]
    order = order[np.abs(gaps[order]) < distance]
    return Jumps(ports[order], edges[order], gaps[order])


def described(network: FeederNetwork, jumps: Jumps) -> str:
    elements = (*network.wiring.loads, *network.wiring.generators)
    owners = [elements[k] for k in dict.fromkeys(network.ports.element[jumps.ports].tolist())]
    names = [each.name if each.family == owners[0].family else f"{each.family} {each.name}" for each in owners]
    edges = listing([f"{edge:g}" for edge in np.unique(jumps.edges)])
    return f"the power of {owners[0].family} {listing(names)} jumps at {edges} pu"


def is_near_a_jump(network: FeederNetwork, voltage: Complexes) -> bool:
    """The test that spares most feeders the search."""
    return len(network.ports.jumps[0]) > 0 and len(jumps_within(_NEAR, network, voltage).ports) > 0


def _trials(base: Linearisation, jumps: Jumps) -> Flags:
    """Which loads to hold across their edges, `[jump, trial]`. Those on one phase help each other across."""
    count, weights = len(jumps.ports), base.newton.weights[jumps.ports]
    letters = np.array(base.newton.network.wiring.letters)[weights.indices[weights.indptr[:-1]]]
    rising, rank = jumps.gaps >= 0, np.arange(count)
    groups = [side & (letters == letter) for side in (rising, ~rising) for letter in np.unique(letters)]
    trials = [rank == k for k in range(min(count, _MOST_ALONE))] + [rising, ~rising, *groups]
    trials += [(rank == one) | (rank == other) for one in range(min(count, 4)) for other in range(one)]
    chosen = np.unique(trials, axis=0)
    return np.asarray(chosen[chosen.any(axis=1)].T)


def _pass(base: Linearisation, x: Complexes, ports: Indices, held: Floats | None) -> Complexes:
    """One step of each trial on the factors of the base. Ports have their admittance at `held`, unless that is NaN."""
    newton, setting = base.newton, base.setting
    u = newton.weights @ x
    m = np.abs(u)
    if held is not None:
        m[ports] = np.where(np.isnan(held), m[ports], held)
    current = admittances(newton.network.ports.curves, m, setting.p, setting.q) * u
    return x + newton.steps(setting, x, base.factors, current)


def second_solution(base: Linearisation) -> list[Problem]:
    """A warning, if the same taps and machines' powers have another solution."""
    newton, network = base.newton, base.newton.network
    jumps = jumps_within(_NEAR, network, base.x)
    if not len(jumps.ports):
        return []
    side = np.where(jumps.gaps >= 0, _HAIR, -_HAIR)
    held = np.where(_trials(base, jumps), (jumps.edges + side)[:, None], np.nan)
    x = np.repeat(base.x[:, None], held.shape[1], axis=1)
    for count in range(_MOST_PASSES):
        before, x = x, _pass(base, x, jumps.ports, held if count < _HELD_PASSES else None)
        if count < _HELD_PASSES:
            continue
        crossed = (np.abs(newton.weights[jumps.ports] @ x) > jumps.edges[:, None]) == (side > 0)[:, None]
        is_settled = np.abs(newton.weights @ (x - before)).max(axis=0) < 1e-3 * _LEAST_DIFFERENCE
        if (is_settled | ~crossed.any(axis=0)).all():
            break
    apart = np.abs(newton.weights @ (x - base.x[:, None])).max(axis=0) * (is_settled & crossed.any(axis=0))
    if not apart.max() > _LEAST_DIFFERENCE:
        return []
    across = Jumps(*(each[crossed[:, apart.argmax()]] for each in jumps))
    message = f"the solution is not unique: {described(network, across)}, and across that lies another"
    return [Problem(f"{message}, {apart.max():.1g} pu away", HINT, fatal=False)]


def doubt_of_samples(network: FeederNetwork, voltage: Complexes) -> list[Problem]:
    """To look for a second solution of each sample would take longer than to solve it."""
    jumps = jumps_within(_REACH_OF_SAMPLES, network, voltage)
    if not len(jumps.ports):
        return []
    message = f"solutions may not be unique: {described(network, jumps)}"
    return [Problem(f"{message}, and a sample with one at that voltage has two close ones, or none", HINT, fatal=False)]
