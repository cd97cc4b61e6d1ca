"""Aim the samples at losses of load that are too rare for raised outages to show.

A loss has two margins. One is the load that must be served before the row loses any, less all the supply: it leads to
the outages of many units together. The other is the MW lost, which has slopes only once there is a loss. Where the
capacity outage table gives the loss from generation alone, what the network adds to it is a goal of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..parallel.pieces import Heartbeat
from ..sampling.aiming import aim
from ..sampling.space import Space
from ..sampling.ways import Goal, Junction, Probe
from .balance import LOSS_RESOLUTION, Balance
from .control import Control
from .levels import Levels
from .outages import Outages
from .outcomes import Judge, Memory, Remembered
from .sampling import AimedSampler, Sampler, Samples

_BLOCK, _MOST_BLOCKS = 256, 8
_ENOUGH_LOSSES = 8  # in all the blocks: 40 in a study of the usual size
_EFFORT = 0.25  # a state with a linear program costs many load flows


class AimedStates(NamedTuple):
    sampler: Sampler | AimedSampler
    pilot: int  # the states judged in aiming
    doubted: frozenset[int]  # the rows whose losses may happen in ways that were not found
    remarks: tuple[str, ...]


class Aimer:
    def __init__(
        self, outages: Outages, balance: Balance, levels: Levels, judge: Judge, seed: int, heartbeat: Heartbeat
    ) -> None:
        self._outages, self._balance, self._levels = outages, balance, levels
        self._seed, self._heartbeat = seed, heartbeat
        self._plain, self._raised = (Sampler(outages, balance, seed, importance) for importance in (False, True))
        judge.restart()
        self._memory = Memory(judge, outages, Remembered.nothing(judge.rows, levels.count))

    def rare_rows(self) -> frozenset[int]:
        """By samples of its own, so that the choice of a sampler does not depend on what the study will draw.

        A loss counts by its weight: many that raised outages show may add up to less than one that no sample shows.
        """
        if not self._plain.variates:
            return frozenset()
        raised, random = self._raised, np.random.default_rng([self._seed, 1])
        seen = np.zeros(self._memory.judge.rows)
        for _ in range(_MOST_BLOCKS):
            samples = raised.at(random.standard_normal((len(raised.variates), _BLOCK)))
            seen += np.minimum(samples.weights / raised.least_raised, 1) @ (self._losses(samples)[:, 0] > 0)
            if seen.min() >= _ENOUGH_LOSSES:
                break
        return frozenset(np.flatnonzero(seen < _ENOUGH_LOSSES).tolist())

    def aimed_at(self, rows: Sequence[int], control: Control | None) -> AimedStates:
        count, control = len(rows), None if control is None or control.is_whole else control
        questions = [int(row > 0) for row in rows]  # the system, and the table of buses
        goals = [Goal(k, Junction(False, (k, count + k)), question) for k, question in enumerate(questions)]
        goals += [Goal(2 * count + k, 2 * count + k, 2 + question) for k, question in enumerate(questions) if control]

        def margins(normals: Floats) -> Floats:
            samples = self._plain.at(normals)
            losses = self._losses(samples)
            is_lost, power = losses[:, 0, rows].T > 0, losses[:, 3, rows].T
            deficits = self._deficits(samples)[list(rows)]
            found = [_signed(is_lost, power), _signed(is_lost & (deficits > 0), deficits)]
            if control:
                added = np.abs(losses - control.losses(samples.states, losses.shape[2]))[:, 1, rows].T
                found.append(_signed(added > 1e-9 * losses[:, 1, rows].T + 1e-11, added))
            return np.vstack(found)

        probe = Probe(margins, 4 * _BLOCK, frozenset(), _EFFORT)
        mixture, doubts, remarks = aim(Space(self._plain.variates), probe, goals, self._seed)
        sampler = self._raised if mixture is None else AimedSampler(self._plain, self._raised, mixture, self._seed)
        return AimedStates(sampler, probe.solutions, frozenset(np.array(rows)[doubts[:count]].tolist()), remarks)

    def _losses(self, samples: Samples) -> Floats:
        self._heartbeat()
        self._memory.make_room()
        places = self._memory.places(samples.states, samples.powers, self._heartbeat)
        return np.asarray(self._memory.known.losses[places])

    def _deficits(self, samples: Samples) -> Floats:
        """`[row, sample]` at the peak, for the system and for every load point."""
        outages, balance, at_peak = self._outages, self._balance, np.array([1.0, self._levels.peak])
        shares = np.maximum(outages.running - outages.shares_lost(samples.states), 0)
        supply = at_peak @ balance.supply(shares, samples.powers).sum(axis=2)
        lowest = np.append(0, balance.by_point(balance.block_class.astype(float), np.minimum))
        demand = np.tensordot(at_peak, balance.demand(samples.powers), 1)
        return np.asarray((balance.block_class >= lowest[:, None]) @ demand.T - supply)


def _signed(holds: Flags, size: Floats) -> Floats:
    return np.where(holds, 1.0, -1.0) * np.maximum(np.abs(size), LOSS_RESOLUTION)
