"""What can fail, as independent components, and the states that their outages make.

A component is one unit of a generator, a branch or a common cause. Each of its states but the best is an *outage*, with
a probability q. With failures at the rate f and repairs at the rate r,

    q = f / (f + r)

A state of the system is a row of outage numbers, padded with `none`. Its probability is that of the intact system times
the odds q / P(best state) of each outage, and it is left at the rate: sum of every f, plus r - f for each outage.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Set
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Indices
from ..errors import ModelError, Problem
from ..model.common_cause import HOURS_IN_YEAR, CommonCause
from ..model.elements import Branch, Generator
from ..model.grid import Grid

Keys = NDArray[np.uint64]
MOST_UNITS = 20_000
_STEPS_PER_MW = 999_999_937  # odd, so that a product with it loses no bits of a key


@dataclass(frozen=True)
class Outage:
    component: int
    owner: tuple[str, str]  # family and name
    probability: float
    odds: float
    rates: tuple[float, float] | None  # of failure and repair, per year
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()  # those that a common cause stops altogether
    unit_of: int = -1  # the generator that loses a unit, or a part of one
    lost: float = 0.0  # the share of that generator
    left: float = 0.0  # the share of the unit


def unit_states(generator: Generator) -> list[tuple[float, float]]:
    """The share of its size and the probability of each state that a unit can be in, the best first."""
    others = [*generator.derated, (0.0, generator.outage_rate)]
    full = 1 - math.fsum(probability for _, probability in others)
    states = [(1.0, full if full > 1e-12 else 0.0), *others]
    return sorted((state for state in states if state[1] > 0), reverse=True)


def _rates(element: Branch | CommonCause) -> tuple[float, float] | None:
    if not element.failure_rate or not element.repair_time:
        return None
    return element.failure_rate, HOURS_IN_YEAR / element.repair_time


def _key(*words: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(words).encode(), digest_size=8).digest(), "little") | 1


class Outages:
    def __init__(self, grid: Grid, families: Set[str], with_units: bool, varying: Set[str]) -> None:
        """Only `families` fail. `varying` names the generators whose capacity differs by sample or by level."""
        self.grid = grid
        self.streams: list[str] = []  # a name for each component
        self.each: list[Outage] = []
        on = {bus.name for bus in grid.buses if bus.in_service}
        self.closed = np.array([b.in_service and {b.from_bus, b.to_bus} <= on for b in grid.branches], dtype=bool)
        self.running = np.array([g.in_service and g.bus in on for g in grid.generators], dtype=float)
        if "branch" in families:
            for row in np.flatnonzero(self.closed).tolist():
                self._add_event(("branch", grid.branches[row].name), grid.branches[row], (row,), ())
        self._add_common_causes(families)
        if with_units and "generator" in families:
            self._add_units()
        self.none = len(self.each)
        self.component = np.array([outage.component for outage in self.each], dtype=np.intp)
        self.probability = np.array([outage.probability for outage in self.each])
        self.log_odds = np.log([*(outage.odds for outage in self.each), 1.0])
        self.log_intact = float(np.log1p(-np.bincount(self.component, self.probability)).sum())
        self.failure, self.repair = np.array([*(outage.rates or (0, 0) for outage in self.each), (0, 0)], float).T
        self._unit_of = np.array([*(outage.unit_of for outage in self.each), -1], dtype=np.intp)
        self._lost = np.array([*(outage.lost for outage in self.each), 0.0])
        self.of_network = np.array([*(outage.unit_of < 0 for outage in self.each), False])
        self._keys = self._effect_keys(varying)

    def _add_event(
        self, owner: tuple[str, str], data: Branch | CommonCause, branches: tuple[int, ...], generators: tuple[int, ...]
    ) -> None:
        q = data.outage_rate
        if q == 1:
            self.closed[list(branches)] = False
            self.running[list(generators)] = 0.0
        elif q > 0 and (branches or generators):
            self.each.append(Outage(len(self.streams), owner, q, q / (1 - q), _rates(data), branches, generators))
            self.streams.append("\n".join((*owner, "outage")))

    def _add_common_causes(self, families: Set[str]) -> None:
        for cause in self.grid.common_causes:
            branches, generators = (
                tuple(
                    row
                    for row, element in enumerate(self.grid.elements(family))
                    if family in families and (family, element.name) in cause.members and on[row]
                )
                for family, on in (("branch", self.closed), ("generator", self.running))
            )
            self._add_event(("outage", cause.name), cause, branches, generators)

    def _add_units(self) -> None:
        for row, generator in enumerate(self.grid.generators):
            if not self.running[row] or generator.size == 0:
                continue
            (best, usual), *others = unit_states(generator)
            self.running[row] = best
            if others and len(self.streams) + generator.units > MOST_UNITS:
                message = f"over {MOST_UNITS:,} units and branches can fail, which is more than `reliability` takes"
                raise ModelError(Problem(message, "use `adequacy`, or let many small units count as one source"))
            rates = None
            if generator.mttf and generator.mttr and not generator.derated:
                rates = HOURS_IN_YEAR / generator.mttf, HOURS_IN_YEAR / generator.mttr
            owner = "generator", generator.name
            for unit in range(generator.units if others else 0):
                for left, q in reversed(others):
                    lost = (best - left) / generator.units
                    self.each.append(Outage(len(self.streams), owner, q, q / usual, rates, (), (), row, lost, left))
                self.streams.append("\n".join((*owner, f"unit {unit}")))

    def _effect_keys(self, varying: Set[str]) -> Keys:
        """Numbers whose sum is the same for states that take the same capacity from each bus, and the same branches."""
        stopped = {row for outage in self.each for row in outage.generators}
        keys = []
        for outage in self.each:
            if outage.unit_of < 0:
                keys.append(_key(outage.owner))
                continue
            generator = self.grid.generators[outage.unit_of]
            if outage.unit_of in stopped or generator.name in varying:
                keys.append(_key(outage.owner, outage.left))
            else:
                capacity = generator.capacity * (generator.scale if generator.size is None else 1)  # type: ignore[operator]
                keys.append(_key("bus", generator.bus) * round(outage.lost * max(capacity, 0) * _STEPS_PER_MW) % 2**64)
        return np.array([*keys, 0], dtype=np.uint64)

    def keys(self, states: Indices) -> Keys:
        return np.asarray(self._keys[states].sum(axis=1, dtype=np.uint64))

    def network_keys(self, states: Indices) -> Keys:
        return np.asarray((self._keys[states] * self.of_network[states]).sum(axis=1, dtype=np.uint64))

    def probabilities(self, states: Indices) -> Floats:
        return np.asarray(np.exp(self.log_intact + self.log_odds[states].sum(axis=1)))

    def departure_rates(self, states: Indices) -> Floats:
        return np.asarray(self.failure.sum() + (self.repair - self.failure)[states].sum(axis=1))

    def network_in(self, state: Indices) -> tuple[Flags, Floats]:
        """The branches that are closed in one state, and each generator's share before its units fail."""
        closed, running = self.closed.copy(), self.running.copy()
        for number in state[self.of_network[state]].tolist():
            closed[list(self.each[number].branches)] = False
            running[list(self.each[number].generators)] = 0.0
        return closed, running

    def shares_lost(self, states: Indices) -> Floats:
        """`[state, generator]`: what the outages of its own units take from each."""
        lost = np.zeros((len(states), len(self.running) + 1))
        for column in states.T:
            lost[np.arange(len(states)), self._unit_of[column]] += self._lost[column]
        return lost[:, :-1]

    def label(self, state: Indices) -> tuple[str, float]:
        """A state in words, and the number of states that differ from it only in which of identical units are out."""
        kinds = Counter((self.each[k].owner, self.each[k].unit_of, self.each[k].left) for k in state if k != self.none)
        names = Counter(name for _, name in {owner for owner, _, _ in kinds})
        words, ways, taken = [], 1.0, Counter[int]()
        for ((family, name), row, left), count in sorted(kinds.items(), key=lambda kind: kind[0][1:]):
            units = self.grid.generators[row].units if row >= 0 else count
            ways *= min(math.comb(units - taken[row], count), 10**300) if row >= 0 else 1
            taken[row] += count
            word = f"{family} {name}" if names[name] > 1 else name
            word += f" ({count} of {units})" if units > 1 else ""
            words.append(f"{word} at {100 * left:g} %" if left else word)
        return " + ".join(words) or "nothing out", ways
