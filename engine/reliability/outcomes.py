"""What happens to the load in each state, and the memory of the states that have been judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats, Indices
from ..parallel.pieces import Heartbeat
from .outages import Keys, Outages

CAUSES = ("generation", "isolation", "overload", "voltage")
GENERATION, ISOLATION, OVERLOAD, VOLTAGE = range(len(CAUSES))
_MOST_REMEMBERED = 20_000_000  # numbers
_MOST_HANDED_ON = 300_000  # numbers, which travel with every run


@dataclass(frozen=True)
class Outcomes:
    losses: Floats  # [state, 4, row]: the probability of loss and the mean MW lost, over all levels and at the highest
    causes: Floats  # [state, cause, row]: the share of the energy lost
    edges: Indices  # [state, row, edge]: the set of levels at which load is lost

    def take(self, states: Indices) -> "Outcomes":
        return Outcomes(self.losses[states], self.causes[states], self.edges[states])


def no_loss(states: int, rows: int, levels: int) -> Outcomes:
    return Outcomes(
        np.zeros((states, 4, rows)), np.zeros((states, len(CAUSES), rows)), np.full((states, rows, 1), levels)
    )


def joined(parts: Sequence[Outcomes], levels: int) -> Outcomes:
    edges = np.full(
        (sum(len(p.edges) for p in parts), parts[0].edges.shape[1], max(p.edges.shape[2] for p in parts)), levels
    )
    first = 0
    for part in parts:
        edges[first : first + len(part.edges), :, : part.edges.shape[2]] = part.edges
        first += len(part.edges)
    return Outcomes(np.concatenate([p.losses for p in parts]), np.concatenate([p.causes for p in parts]), edges)


class Judge(Protocol):
    rows: int
    causes: int  # how many of `CAUSES` it can tell

    def outcomes(self, states: Indices, powers: Floats | None, heartbeat: Heartbeat) -> Outcomes:
        """`powers` holds the draws of the random loads and sources, if there are any."""

    def warnings(self) -> list[str]:
        """About the states judged since the last `restart`."""

    def restart(self) -> None:
        """Forget whatever could change a bit of a later outcome."""


@dataclass(frozen=True)
class Remembered:
    """Outcomes that earlier runs hand on to later ones: those met first, which are the likeliest."""

    keys: Keys
    places: Indices
    known: Outcomes  # place 0 stands for all states with no loss
    levels: int
    is_full: bool = False

    @staticmethod
    def nothing(rows: int, levels: int) -> "Remembered":
        return Remembered(np.zeros(0, dtype=np.uint64), np.zeros(0, dtype=np.intp), no_loss(1, rows, levels), levels)

    def with_more(self, other: "Remembered") -> "Remembered":
        if self.is_full or not len(new := np.flatnonzero(~np.isin(other.keys, self.keys))):
            return self
        each = 2 * self.known.losses[0].size
        room = _MOST_HANDED_ON - 2 * len(self.keys) - each * len(self.known.losses)
        fits = np.cumsum(2 + each * (other.places[new] > 0)) <= room
        keys, places = other.keys[new[fits]], other.places[new[fits]]
        known = joined([self.known, other.known.take(places[places > 0])], self.levels)
        places[places > 0] = np.arange(len(self.known.losses), len(known.losses))
        return Remembered(
            np.append(self.keys, keys), np.append(self.places, places), known, self.levels, not fits.all()
        )


class Memory:
    """Judges once the states that have the same effect. Place 0 of `known` stands for all those with no loss."""

    def __init__(self, judge: Judge, outages: Outages, start: Remembered) -> None:
        self.judge, self._outages, self._levels, self._start = judge, outages, start.levels, start
        self._forget()

    def _forget(self) -> None:
        self._places = dict(zip(self._start.keys.tolist(), self._start.places.tolist(), strict=True))
        self.known = self._start.known

    def learnt(self) -> Remembered:
        """What is worth handing on, beyond what it started with."""
        nothing = Remembered.nothing(self.judge.rows, self._levels)
        if self._start.is_full:
            return nothing
        new = slice(len(self._start.keys), None)
        keys, places = np.fromiter(self._places, np.uint64)[new], np.fromiter(self._places.values(), np.intp)[new]
        return nothing.with_more(Remembered(keys, places, self.known, self._levels))

    def make_room(self) -> None:
        """Places given out before this call mean nothing after it."""
        if (
            len(self._places) == len(self._start.keys)
            or self.known.losses.size * 2 + 12 * len(self._places) > _MOST_REMEMBERED
        ):
            self._forget()

    def places(self, states: Indices, powers: Floats | None, heartbeat: Heartbeat) -> Indices:
        """Where in `known` the outcome of each state is."""
        if powers is not None:
            return self._keep(self.judge.outcomes(states, powers, heartbeat))
        keys, first, copy_of = np.unique(self._outages.keys(states), return_index=True, return_inverse=True)
        places = np.array([self._places.get(key, -1) for key in keys.tolist()], dtype=np.intp)
        if (new := places < 0).any():
            places[new] = self._keep(self.judge.outcomes(states[first[new]], None, heartbeat))
            self._places.update(zip(keys[new].tolist(), places[new].tolist(), strict=True))
        return places[copy_of]

    def _keep(self, outcomes: Outcomes) -> Indices:
        losing = np.flatnonzero(outcomes.losses[:, 0, 0])
        places = np.zeros(len(outcomes.losses), dtype=np.intp)
        places[losing] = len(self.known.losses) + np.arange(len(losing))
        if len(losing):
            self.known = joined([self.known, outcomes.take(losing)], self._levels)
        return places
