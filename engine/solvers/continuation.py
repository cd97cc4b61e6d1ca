"""Solve hard samples by approaching them in stages.

Any voltages solve the load flow for the injections S0 that they themselves cause. The injections move from there
towards the sample's S, along S0 + t (S - S0), each stage starting from the last solution. A stage that fails is
halved. A sample has no solution when a stage of `SHORTEST_STAGE` fails: the path has met the nose before t = 1.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..network.alterations import injected_power
from ..network.layout import of_own_island
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .equations import Solver

SHORTEST_STAGE = 1 / 64


def in_stages(solve: Solver, network: Network) -> Solver:
    """Wrap a cautious solver, so that what it cannot solve at once is tried in stages."""

    def solver(injections: Injections, start: Solution) -> Solution:
        result = solve(injections, start)
        hard = np.flatnonzero(~result.solved)
        if len(hard):
            result.put(hard, follow(solve, network, injections.take(hard), start.take(hard))[0])
        return result

    return solver


def follow(solve: Solver, network: Network, target: Injections, start: Solution) -> tuple[Solution, Floats]:
    """The last solution found on the way to each sample, and the t that it reached."""
    current = replace(start, tap=None).repeated(target.samples)
    origin = start if target.layout is None and target.tap is None else current
    power = injected_power(network, target.layout, target.tap, origin.vm * np.exp(1j * origin.va))
    balance = of_own_island(origin.balance, (target.layout or network.layout).island)
    p, q = target.at(origin.vm)
    p_gap, q_gap = p - (power.real - target.share * balance), q - power.imag
    v_gap = np.broadcast_to(target.v - start.vm, p_gap.shape)
    reached, stage = np.zeros(target.samples), np.full(target.samples, 0.5)
    while len(moving := np.flatnonzero((reached < 1) & (stage >= SHORTEST_STAGE))):
        aim = np.minimum(reached[moving] + stage[moving], 1.0)
        final = target.take(moving)
        partial = replace(
            final,
            p=final.p - (1 - aim) * p_gap[:, moving],
            q=final.q - (1 - aim) * q_gap[:, moving],
            v=final.v - (1 - aim) * v_gap[:, moving],
        )
        trial = solve(partial, current.take(moving))
        good = np.flatnonzero(trial.solved)
        if len(good):
            current.put(moving[good], trial.take(good))
        stage[moving] = np.where(trial.solved, stage[moving], (aim - reached[moving]) / 2)
        reached[moving[good]] = aim[good]
    current.solved[:] = reached == 1
    return current, reached
