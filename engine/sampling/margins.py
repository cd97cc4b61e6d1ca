"""The events of a load flow's questions, taken apart into margins.

`any`, `or`, `abs(x) > c` and `max(...) > c` give several ways, and so do the two directions of an overload and the two
sides of a voltage's range. Having no solution has no margin. Falling voltages and spreading angles stand in as guides:
near the nose, the slope of either is the normal of the boundary.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..arrays import Floats
from ..errors import StudyError
from ..feeders.events import spelled_out
from ..model.phases import PHASES
from ..network.network import Network
from ..network.state import State
from ..questions.expressions import Aggregate, Constant, Expression, Operation, Quantity, row_count
from ..questions.sample_values import SampleValues, covers_failed_samples, known_when_failed
from .ways import Formula, Junction, negated

_Numbers = Callable[[SampleValues, State], Any]
_LEAST = 1e-12  # no margin is 0, so that its negation is exact


class Margins:
    def __init__(self, network: Network, dc: bool) -> None:
        self._network, self._dc = network, dc
        self._blocks: list[tuple[int, _Numbers, _Numbers, bool]] = []
        self._known: dict[Expression, list[Formula]] = {}
        self._count = 0
        self.guides: set[int] = set()
        self.failed = Quantity("system", "failed", of_feeder=network.grid.feeder is not None)

    def __call__(self, state: State) -> Floats:
        """`[margin, sample]`."""
        values = SampleValues(state, np.zeros(state.samples, dtype=bool))
        margins, first = np.full((self._count, state.samples), np.nan), 0
        for rows, truth, size, survives_failure in self._blocks:
            try:
                with np.errstate(all="ignore"):
                    sizes = np.fmax(np.fmin(np.abs(size(values, state)), 1e100), _LEAST)
                    found = np.where(truth(values, state), sizes, -sizes)
                margins[first : first + rows] = np.where(state.solution.solved | survives_failure, found, np.nan)
            except StudyError:
                pass  # the study itself says so, if it meets such a sample
            first += rows
        return margins

    def truths(self, event: Expression) -> list[int]:
        """A margin for each row that says no more than whether the event counts as having happened."""
        return self._add(row_count(event), lambda v, _: v(event), lambda *_: 1.0, covers_failed_samples((event,)))

    def formulas(self, event: Expression) -> list[Formula]:
        """One for each row."""
        if event not in self._known:
            self._known[event] = list(self._formulas(event))
        return self._known[event]

    def _add(self, rows: int, truth: _Numbers, size: _Numbers, survives_failure: bool) -> list[int]:
        self._blocks.append((rows, truth, size, survives_failure))
        self._count += rows
        return list(range(self._count - rows, self._count))

    def _formulas(self, event: Expression) -> Sequence[Formula]:
        match event:
            case Operation("not", (operand,)):
                return [negated(each) for each in self.formulas(operand)]
            case Operation("and" | "or" as name, operands):
                return _row_by_row(name == "and", *map(self.formulas, operands))
            case Aggregate("any" | "all" as name, (operand,)):
                return [Junction(name == "all", tuple(self.formulas(operand)))]
            case Operation(">", (left, right)) | Operation("<", (right, left)):
                return self._above(left, right)
            case Operation("<=", (left, right)) | Operation(">=", (right, left)):
                return [negated(each) for each in self._above(left, right)]
            case Operation("==" | "!=" as name, (left, right)):
                differs = _row_by_row(False, self._above(left, right), self._above(right, left))
                return differs if name == "!=" else [negated(each) for each in differs]
            case Quantity(name="failed" | "unstable") if not self._dc:
                return self._collapse(event)
            case Quantity(name="violated" | "insecure", of_feeder=True):
                return self._of_feeder(event)
            case Quantity(family="branch", name="overloaded"):
                return self._above(replace(event, name="loading"), Constant((1.0,)))
            case Quantity(name="violated"):
                return self._violated(event)
            case Quantity(name="insecure"):
                return self._insecure()
        return self._add(row_count(event), lambda v, _: v(event), lambda *_: 1.0, known_when_failed(event))

    def _above(self, left: Expression, right: Expression) -> Sequence[Formula]:
        for side, other, is_left in ((left, right, True), (right, left, False)):
            if isinstance(side, Operation) and side.name == "abs":
                side = Operation("max", (*side.operands, Operation("negate", side.operands)))
            if isinstance(side, Operation | Aggregate) and side.name in ("max", "min"):
                if isinstance(side, Aggregate) and row_count(other) > 1:
                    continue
                needs_all = (side.name == "min") == is_left
                parts = [self._above(each, other) if is_left else self._above(other, each) for each in side.operands]
                if isinstance(side, Aggregate):
                    return [Junction(needs_all, tuple(parts[0]))]
                return _row_by_row(needs_all, *parts)
        holds, gap = Operation(">", (left, right)), Operation("-", (left, right))
        if (
            isinstance(left, Quantity)
            and left.family == "branch"
            and left.name in ("loading", "s", "i")
            and not left.of_feeder
        ):
            return _row_by_row(False, *(self._flowing(holds, left, right, sign) for sign in (1, -1)))
        return self._add(row_count(holds), lambda v, _: v(holds), lambda v, _: v(gap), known_when_failed(holds))

    def _flowing(self, holds: Expression, flow: Quantity, limit: Expression, sign: int) -> list[int]:
        """The margins of a flow's size in one direction, which go on falling where it runs the other way."""

        def against(values: SampleValues) -> Any:
            p, s = (values(replace(flow, name=name)) for name in ("p", "s"))
            return np.where(sign * p < 0, np.abs(p) / s, 0.0)

        def size(values: SampleValues, _: State) -> Any:
            share = against(values)
            gap = values(flow) * (1 - 2 * share) - values(limit)
            return np.where(np.isnan(gap), 1.0, np.where(share > 0, np.minimum(gap, 0), gap))

        return self._add(row_count(holds), lambda v, _: v(holds) & (against(v) == 0), size, False)

    def _violated(self, event: Quantity) -> list[Formula]:
        def side(name: str, sign: int) -> list[int]:
            limit = self._network.column("bus", name)[event.indices, None]

            def gap(values: SampleValues, _: State) -> Any:
                return np.nan_to_num(sign * (values(replace(event, name="v")) - limit), nan=-1.0)

            return self._add(len(limit), lambda v, state: v(event) & (gap(v, state) > 0), gap, False)

        return _row_by_row(False, side("vmin", -1), side("vmax", 1))

    def _insecure(self) -> list[Formula]:
        def limited(family: str, name: str, *limits: str) -> list[Formula]:
            has_limit = np.isfinite([self._network.column(family, each) for each in limits]).any(axis=0)
            rows = tuple(np.flatnonzero(has_limit).tolist())
            return self.formulas(Quantity(family, name, rows)) if rows else []

        parts = [*self.formulas(self.failed), *self._above(Quantity("system", "unserved"), Constant((0.0,)))]
        parts += limited("branch", "overloaded", "rating")
        parts += [] if self._dc else limited("bus", "violated", "vmin", "vmax")
        return [Junction(False, tuple(parts))]

    def _of_feeder(self, event: Quantity) -> list[Formula]:
        parts = self.formulas(spelled_out(event, cast(Any, self._network)))
        if event.name == "violated":
            return parts
        generators = tuple(range(len(self._network.grid.generators)))
        machines = self.formulas(Quantity("generator", "overloaded", generators, of_feeder=True))
        return [Junction(False, (*parts, *self.formulas(self.failed), *machines))]

    def _collapse(self, event: Quantity) -> list[Formula]:
        def phase(letter: str) -> _Numbers:
            return lambda _, state: np.where(state.solution.solved, cast(Any, state).mean_voltage(letter), 1.0)

        def voltages(_: SampleValues, state: State) -> Any:
            return np.where(state.solution.solved, state.solution.vm.mean(axis=0), 1.0)

        def angles(_: SampleValues, state: State) -> Any:
            return np.where(state.solution.solved, 1 / (1 + state.solution.va.std(axis=0)), 1.0)

        # Each phase of a feeder can collapse by itself.
        signs = map(phase, PHASES) if self._network.grid.feeder else (voltages, angles)
        guides = [self._add(1, lambda v, _: v(event), guide, True)[0] for guide in signs]
        self.guides.update(guides)
        return [Junction(False, tuple(guides))]


def _row_by_row(needs_all: bool, *columns: Sequence[Formula]) -> list[Formula]:
    """A column of one row goes with every row of the others."""
    rows = max(map(len, columns))
    return [Junction(needs_all, tuple(each[row % len(each)] for each in columns)) for row in range(rows)]
