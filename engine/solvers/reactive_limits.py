"""Reactive limits.

A bus holds its voltage until its generators pass their summed limit. All buses past a limit are then fixed at it
together and the sample is solved again, until no more pass one. A bus never switches back.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Flags
from ..network.alterations import injected_power
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .equations import Solver


def enforce_limits(
    solve: Solver, network: Network, injections: Injections, solution: Solution, tolerance: float
) -> Flags:
    """Turn a solution found without limits into one within them, in place. Give the samples that reached one."""
    changed = np.zeros(injections.samples, dtype=bool)
    limited = np.flatnonzero(
        (injections.holds & (np.isfinite(injections.qmin) | np.isfinite(injections.qmax))).any(axis=1)
    )
    samples = np.flatnonzero(solution.solved)
    problem, state = injections.take(samples), solution.take(samples)
    while len(samples):
        voltage = state.real + 1j * state.imag
        injected = injected_power(network, problem.layout, state.tap, voltage, limited).imag
        needed = injected - problem.at(state.vm)[1][limited]
        allowed = np.clip(needed, problem.qmin[limited], problem.qmax[limited])
        beyond = problem.holds[limited] & (np.abs(needed - allowed) > tolerance) & state.solved
        again = np.flatnonzero(beyond.any(axis=0))
        if not len(again):
            break
        q, holds = problem.q.copy(), np.broadcast_to(problem.holds, problem.q.shape).copy()
        q[limited] += np.where(beyond, allowed, 0.0)
        holds[limited] &= ~beyond
        samples, problem = samples[again], replace(problem, q=q, holds=holds).take(again)
        state = solve(problem, state.take(again))
        solution.put(samples, state)
        changed[samples] = True
    return changed
