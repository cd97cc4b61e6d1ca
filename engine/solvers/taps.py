"""Voltage regulation by taps, as a loop around any solver.

The transformers that regulate one bus move together. With u their group's travel, and d = +1 or -1 the direction in
which a tap raises that bus's voltage,

    tap = written tap + d u,    cut off at the transformer's own limits

Newton's method on the exact slopes dV / du moves all groups until each has its set point, or is at the end of its
travel with the voltage still off. A tap with no effect on its bus, as when a generator holds it, stays as written.

Taps with steps then go to the step nearest that solution. While one more step brings a voltage nearer to its set
point, the groups take it, one at a time. A group never undoes such a step, so it cannot hunt.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..network.alterations import tap_pull
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .equations import Equations, Solver, factorise
from .tap_moves import tap_move

Slopes = Callable[[Injections, Solution], Floats]
"""dV / d tap `[group, changer, sample]` at solutions."""

LOOSEST_TOLERANCE = 1e-8  # a looser load flow would not respond to the last small moves of a tap
_NO_EFFECT = 1e-6  # pu of voltage for a tap change of 1
_MOST_ROUNDS = 60
_WORTH_A_TRY = 0.4  # of a step's effect; above half a step gains, and the slopes only estimate that
_SHORTEST_MOVE = 1 / 64  # as a share of Newton's; a tap that finds no solution even there is pulling towards collapse


def exact_slopes(network: Network) -> Slopes:
    """From the pivoted factors of one sample at a time."""
    changers, topology = network.tap_changers, network.topology
    each = np.arange(len(changers))

    def slopes(problem: Injections, solution: Solution) -> Floats:
        assert problem.tap is not None
        at_from, at_to = tap_pull(network, problem.layout, problem.tap, solution.real + 1j * solution.imag)
        result = np.full((len(changers.bus), len(changers), problem.samples), np.nan)
        for sample in range(problem.samples):
            equations = Equations(network, problem.take(np.array([sample])))
            factors = factorise(equations.jacobian(solution.vm[:, sample], solution.va[:, sample]))
            if factors is None:
                continue
            pull = np.zeros((network.size, len(changers)), dtype=complex)
            pull[topology.from_bus[changers.branch], each] = at_from[:, sample]
            pull[topology.to_bus[changers.branch], each] = at_to[:, sample]
            step = factors.solve(-np.concatenate([pull.real[equations.p_buses], pull.imag[equations.q_buses]]))
            stretch = np.zeros(pull.shape)
            stretch[equations.q_buses] = step[len(equations.p_buses) :]
            result[:, :, sample] = (stretch * solution.vm[:, sample, None])[changers.bus]
        return result

    return slopes


@dataclass(frozen=True)
class _Work:
    """A block of samples on its way. The arrays change in place."""

    problem: Injections
    solution: Solution
    tap: Floats
    slopes: Floats  # at the solution, or at the one before
    direction: Floats  # d; 0 for a tap with no effect


class Regulator:
    """A solver that also sets the taps. It starts from those of the start, if it has any."""

    def __init__(self, network: Network, solve: Solver, slopes: Slopes, tolerance: float) -> None:
        self._changers = changers = network.tap_changers
        self._solve, self._slopes, self._tolerance = solve, slopes, max(tolerance, 1e-11)
        self._first_of_group = np.searchsorted(changers.group, np.arange(len(changers.bus)))
        self._written, self._lowest, self._highest, self._step = (
            part[:, None] for part in (changers.written, changers.lowest, changers.highest, changers.step)
        )
        self.boosted: Floats = np.where(changers.side[:, None] > 0, self._highest, self._lowest)
        """The taps at which a network carries most, to start from where the written ones give no solution."""

    def __call__(self, problem: Injections, start: Solution) -> Solution:
        tap = self._written if start.tap is None else start.tap
        return self.adjust(problem, replace(self._solve(replace(problem, tap=tap), start), tap=tap), start)

    def adjust(self, problem: Injections, found: Solution, start: Solution | None = None) -> Solution:
        """Regulate solutions found at fixed taps. Samples with none are tried again from `start`, at boosted taps."""
        changers, count = self._changers, problem.samples
        solution = replace(found, tap=self._written if found.tap is None else found.tap).repeated(count)
        assert solution.tap is not None
        if start is not None and len(lost := np.flatnonzero(~solution.solved)):
            solution.put(lost, self._solve(replace(problem.take(lost), tap=self.boosted), start.take(lost)))
            solution.tap[:, lost] = self.boosted
        slopes = np.zeros((len(changers.bus), len(changers), count))
        work = _Work(problem, solution, solution.tap, slopes, np.zeros_like(solution.tap))
        self._measure(work, np.flatnonzero(solution.solved))
        own, side = slopes[changers.group, np.arange(len(changers))], changers.side[:, None]
        work.direction[:] = np.where(np.abs(own) > _NO_EFFECT, np.where(side != 0, side, np.sign(own)), 0.0)
        displaced = (work.direction == 0) & (work.tap != self._written)
        if len(samples := np.flatnonzero(solution.solved & displaced.any(axis=0))):
            rested = np.where(displaced, self._written, work.tap)[:, samples]
            solution.solved[samples] = self._move(work, samples, rested)
        self._settle(work, np.flatnonzero(solution.solved), work.direction)
        if changers.step.any():
            self._take_steps(work)
        # Round-off must not put a voltage on the wrong side of a limit that equals its set point.
        vm, target = solution.vm[changers.bus], changers.target[:, None]
        solution.vm[changers.bus] = np.where(np.abs(vm - target) <= self._tolerance, target, vm)
        return solution

    def _by_group(self, values: Floats, operation: np.ufunc = np.add, axis: int = 0) -> Floats:
        return np.asarray(operation.reduceat(values, self._first_of_group, axis=axis))

    def _error(self, work: _Work, samples: Indices) -> Floats:
        return np.asarray(self._changers.target[:, None] - work.solution.vm[self._changers.bus[:, None], samples])

    def _measure(self, work: _Work, samples: Indices) -> None:
        if len(samples):
            problem = replace(work.problem, tap=work.tap).take(samples)
            slopes = self._slopes(problem, work.solution.take(samples))
            defined = np.isfinite(slopes).all(axis=(0, 1))
            work.slopes[:, :, samples] = np.where(defined, slopes, 0.0)
            work.solution.solved[samples] &= defined

    def _move(self, work: _Work, samples: Indices, tap: Floats) -> Flags:
        """Take the taps in those samples that have a solution with them, and say which do."""
        trial = self._solve(replace(work.problem.take(samples), tap=tap), work.solution.take(samples))
        if len(good := np.flatnonzero(trial.solved)):
            work.solution.put(samples[good], replace(trial, tap=tap).take(good))
        return trial.solved

    def _settle(self, work: _Work, samples: Indices, direction: Floats) -> None:
        """Move the taps that have a direction as if they had no steps."""
        group, solved = self._changers.group, work.solution.solved
        reach = np.ones(len(solved))
        for attempt in range(_MOST_ROUNDS):
            d, tap, error = direction[:, samples], work.tap[:, samples], self._error(work, samples)
            ends = d * (self._lowest - self._written), d * (self._highest - self._written)
            back, forth, moved = np.minimum(*ends), np.maximum(*ends), d * (tap - self._written)
            low, high = self._by_group(back, np.minimum), self._by_group(forth, np.maximum)
            most, least = self._by_group(moved, np.maximum), self._by_group(moved, np.minimum)
            travel = np.where(most >= -least, most, least)
            blocked = np.where(error > 0, travel >= high - 1e-12, travel <= low + 1e-12)
            apart = np.abs(np.clip(travel[group], back, forth) - moved) > 1e-12
            unsettled = (~blocked & (np.abs(error) > self._tolerance)).any(axis=0) | apart.any(axis=0)
            busy = np.flatnonzero(unsettled & solved[samples])
            samples = samples[busy]
            if not len(samples):
                return
            if attempt:
                self._measure(work, samples)
            free = (back - 1e-12 <= travel[group]) & (travel[group] <= forth + 1e-12)
            matrix = self._by_group(work.slopes[:, :, samples] * (d * free)[:, busy], axis=1)
            down, up = (np.where(blocked, 0.0, end - travel)[:, busy] for end in (low, high))
            change = tap_move(matrix, error[:, busy], down, up)
            travel = travel[:, busy] + reach[samples] * change
            aim = np.clip(self._written + d[:, busy] * travel[group], self._lowest, self._highest)
            good = self._move(work, samples, np.where(d[:, busy] != 0, aim, tap[:, busy]))
            reach[samples] = np.where(good, np.minimum(2 * reach[samples], 1.0), reach[samples] / 4)
            solved[samples] &= reach[samples] >= _SHORTEST_MOVE
        solved[samples] = False

    def _take_steps(self, work: _Work) -> None:
        changers, solution = self._changers, work.solution
        stepping = work.direction * (self._step > 0)
        samples = np.flatnonzero(solution.solved & stepping.any(axis=0))
        self._go_to_steps(work, samples, work.tap[:, samples])
        may_rise, may_fall = np.ones((2, len(changers.bus), len(solution.solved)), dtype=bool)
        while len(samples := samples[solution.solved[samples]]):
            error, tap = self._error(work, samples), work.tap[:, samples]
            step = stepping[:, samples] * np.sign(error)[changers.group] * self._step
            step *= (tap + step >= self._lowest - 1e-9) & (tap + step <= self._highest + 1e-9)
            effect = self._by_group(work.slopes[changers.group, np.arange(len(changers))][:, samples] * step)
            allowed = np.where(error > 0, may_rise[:, samples], may_fall[:, samples]) & (effect * error > 0)
            promise = np.where(allowed, np.abs(error) - _WORTH_A_TRY * np.abs(effect), 0.0)
            busy = np.flatnonzero(promise.max(axis=0) > 0)
            if not len(busy):
                return
            best, samples = promise.argmax(axis=0)[busy], samples[busy]
            before, slopes, was = solution.take(samples), work.slopes[:, :, samples], error[best, busy]
            before = before.repeated(len(samples))
            self._go_to_steps(work, samples, tap[:, busy] + step[:, busy] * (changers.group[:, None] == best))
            now = self._error(work, samples)[best, np.arange(len(samples))]
            gained = solution.solved[samples] & (np.abs(now) < np.abs(was) - 10 * self._tolerance)
            may_rise[best, samples] &= gained & (was > 0)
            may_fall[best, samples] &= gained & (was < 0)
            if len(back := np.flatnonzero(~gained)):
                solution.put(samples[back], before.take(back))
                work.slopes[:, :, samples[back]] = slopes[:, :, back]

    def _go_to_steps(self, work: _Work, samples: Indices, aim: Floats) -> None:
        """Put the taps that have steps on those nearest to `aim`, and let the continuous ones follow."""
        if not len(samples):
            return
        solved, has_steps = work.solution.solved, self._step > 0
        size = np.where(has_steps, self._step, 1.0)
        # Rounded, so that a tap compares equal to the same number in a question.
        nearest = np.round(self._lowest + np.round((aim - self._lowest) / size) * size, 12)
        tap = np.where(has_steps & (work.direction[:, samples] != 0), np.minimum(nearest, self._highest), aim)
        solved[samples] = self._move(work, samples, tap)
        self._measure(work, samples[solved[samples]])
        self._settle(work, samples[solved[samples]], work.direction * ~has_steps)
