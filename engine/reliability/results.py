"""From the measures of an assessment to the indices and listings that were asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from ..errors import listing
from ..model.common_cause import HOURS_IN_YEAR
from ..questions.combine import evaluate
from ..questions.estimate import Estimate
from ..questions.expressions import Aggregate, Operation, Quantity, Statistic
from ..questions.listing import Drawing, Listing
from ..questions.weights import weight_notes
from .assessment import Assessment
from .balance import Balance
from .indices import INDICES, MEASURE_OF, Measure
from .outcomes import CAUSES
from .ranking import MOST_LISTED
from .sums import Rows
from .tally import FEW_EVENTS

_FIRST, _SECOND = Statistic("first", ()), Statistic("second", ())
_BY_CAUSE = ("lolp", "eens", "interruptions", "interruption_hours", "curtailed")
_OVER_LOAD_POINTS = ("lolp", "lolf", "eens", "interruptions", "interruption_hours", "curtailed")


def rows_of(quantity: Quantity, balance: Balance) -> Rows:
    """Where the system, or each bus, is among an assessment's rows; -1 for a bus with no load."""
    row = {bus: k + 1 for k, bus in enumerate(balance.load_points.tolist())}
    return tuple(row.get(bus, -1) for bus in quantity.rows) if quantity.family == "bus" else (0,)


class Results:
    def __init__(self, assessment: Assessment, can_give: Callable[[str], bool]) -> None:
        self._assessment, self._can_give = assessment, can_give
        self._peak = float(assessment.balance.demand_at(assessment.levels.peak).sum())

    def result(self, quantity: Quantity) -> Estimate | Listing:
        assessment = self._assessment
        rows = rows_of(quantity, assessment.balance)
        names = [assessment.outages.grid.buses[bus].name for bus in quantity.rows]
        match quantity.name:
            case "left_out":
                return Estimate(np.array([assessment.left_out]))
            case "causes":
                return self._causes(rows, names)
            case "outages":
                return self._outages(rows)
            case "load_points":
                return self._load_points()
        estimate = self._index(quantity.name, rows)
        return estimate.noting(*self._sampling_notes(quantity.name, rows, names), *weight_notes(estimate))

    def is_settled(self, quantity: Quantity) -> bool:
        """Whether enough samples stand behind the largest of its values for their error to be trusted."""
        name = {"lold": "lolf"}.get(quantity.name, quantity.name)
        rows = rows_of(quantity, self._assessment.balance)
        if name not in MEASURE_OF or max(rows) < 0:
            return True
        row = rows[int(np.argmax(self._index(name, rows).value))]
        return not 0 < self._assessment.events(MEASURE_OF[name])[row] < FEW_EVENTS

    def _index(self, name: str, rows: Rows, cause: int | None = None) -> Estimate:
        if name == "lold":
            ratio = evaluate(
                Operation("/", (_FIRST, _SECOND)),
                {_FIRST: self._index("lole", rows), _SECOND: self._index("lolf", rows)},
            )
            assert isinstance(ratio, Estimate)
            notes = ("undefined where no loss of load ever begins",) * bool(np.isnan(ratio.value).any())
            untrusted = self._index("lolf", rows).untrusted
            return replace(ratio, notes=notes + self._left_out_note(), untrusted=untrusted)
        estimate = self._assessment.mean(MEASURE_OF[name], cause).take(np.array(rows, dtype=np.intp))
        has_load = np.array(rows) >= 0
        if estimate.untrusted is not None:
            effective = None if estimate.effective is None else estimate.effective * has_load
            estimate = replace(estimate, effective=effective, untrusted=estimate.untrusted & has_load)
        return _times(estimate, np.where(has_load, self._factor(name), 0.0)).noting(*self._left_out_note())

    def _factor(self, name: str) -> float:
        hours = self._assessment.levels.hours
        if name in ("lolp", "edns"):
            return 1.0
        # Rates are per 8760 h, and the year of an hourly profile may be a little shorter or longer.
        factor = hours if MEASURE_OF[name] <= Measure.PEAK_POWER else hours / HOURS_IN_YEAR
        if name in ("bpii", "bpeci", "severity"):
            return factor * (60 if name == "severity" else 1) / self._peak
        return factor

    def _left_out_note(self) -> tuple[str, ...]:
        assessment = self._assessment
        if assessment.is_sampled or assessment.is_complete:
            return ()
        return (f"the states not enumerated have a probability of {assessment.left_out:.3g}, which sets the bounds",)

    def _sampling_notes(self, name: str, rows: Rows, buses: Sequence[str]) -> list[str]:
        assessment, measure = self._assessment, MEASURE_OF.get(name, Measure.FREQUENCY)
        if not assessment.is_sampled or assessment.is_certain(measure):
            return []
        events = np.where(np.array(rows) < 0, np.inf, assessment.events(measure)[list(rows)])
        is_controlled = assessment.is_controlled(measure)
        what = "the network made a difference" if is_controlled else "a loss showed"

        def where(flags: Flags) -> str:
            return f"at bus {listing([buses[k] for k in np.flatnonzero(flags).tolist()])}, " if len(buses) > 1 else ""

        notes = []
        if (few := (events > 0) & (events < FEW_EVENTS)).any():
            samples = "effective samples" if assessment.is_aimed else "samples"
            notes.append(f"{where(few)}{what} in under {FEW_EVENTS} {samples}, so the error is rough: take more")
        if is_controlled and (events == 0).any():
            exact = "" if len(rows) > 1 else f", {self._index(name, rows).value[0]:.6g}"
            notes.append(f"{where(events == 0)}{what} in no sample: the value is that of generation alone{exact}")
        return notes

    def _causes(self, rows: Rows, buses: Sequence[str]) -> Listing:
        names = [name for name in _BY_CAUSE if self._can_give(name)]
        columns = {name: _stacked([self._index(name, rows, k) for k in range(len(CAUSES))]) for name in names}
        labels = [f"{bus}: {cause}" if len(buses) > 1 else cause for cause in CAUSES for bus in buses or [""]]
        # By bus, and within a bus by importance.
        order = np.lexsort((-columns["eens"].value, np.tile(np.arange(len(rows)), len(CAUSES))))
        has_load = (np.array(rows) >= 0) | (max(rows) < 0)
        order = order[(order // len(rows) < self._assessment.causes) & has_load[order % len(rows)]]
        ordered = {name: column.take(order) for name, column in columns.items()}
        heading = "bus: cause" if len(buses) > 1 else "cause"
        return Listing(heading, tuple(labels[k] for k in order), ordered, _units(names), Drawing(None, ("eens",)))

    def _outages(self, rows: Rows) -> Listing:
        assessment = self._assessment
        ranking = assessment.rankings[tuple(row for row in rows if row >= 0)]
        labels, probability, power = ranking.largest(assessment.weights)
        among = "sampled" if assessment.is_sampled else "enumerated"
        note = f"each row is one state, with nothing else out; at most {MOST_LISTED} of those {among} are listed"
        notes = (note if labels else f"no state that was {among} loses load", *self._left_out_note())
        if not labels:
            intact = np.zeros((1, 0), dtype=np.intp)
            labels, probability = (assessment.outages.label(intact[0])[0],), assessment.outages.probabilities(intact)
            power = Estimate(np.zeros(1))
        columns = {"probability": Estimate(probability), "eens": _times(power, self._factor("eens"))}
        return Listing("out", labels, columns, _units(["eens"]), Drawing(None, ("eens",)), notes=notes)

    def _load_points(self) -> Listing:
        rows = tuple(range(1, self._assessment.rows))
        names, columns = [name for name in _OVER_LOAD_POINTS if self._can_give(name)], {}
        for name in names:
            each = {_FIRST: self._index(name, rows)}
            total, largest = (evaluate(Aggregate(how, (_FIRST,)), each) for how in ("sum", "max"))
            assert isinstance(total, Estimate) and isinstance(largest, Estimate)
            columns[name] = _stacked([_times(total, 1 / len(rows)), largest])
        return Listing("load points", ("average", "maximum"), columns, _units(names))


def _units(names: Sequence[str]) -> dict[str, str]:
    return {name: INDICES["bus"][name].unit for name in names}


def _times(estimate: Estimate, factor: Floats | float) -> Estimate:
    return Estimate(
        estimate.value * factor,
        None if estimate.influence is None else estimate.influence * np.reshape(factor, (-1, 1)),
        None if estimate.unseen is None else estimate.unseen * factor,
        None if estimate.unsolved is None else estimate.unsolved * factor,
        notes=estimate.notes,
        effective=estimate.effective,
        untrusted=estimate.untrusted,
    )


def _stacked(parts: Sequence[Estimate]) -> Estimate:
    def along(field: str, axis: int) -> Floats | None:
        arrays = [getattr(part, field) for part in parts]
        return None if arrays[0] is None else np.concatenate(arrays, axis=axis)

    value = np.concatenate([part.value for part in parts])
    estimate = Estimate(value, along("influence", 0), along("unseen", 1), along("unsolved", 1), notes=parts[0].notes)
    untrusted = [part.untrusted for part in parts if part.untrusted is not None]
    if len(untrusted) < len(parts):
        return estimate
    estimate = replace(estimate, untrusted=np.concatenate(untrusted))
    return estimate.noting(*weight_notes(estimate))
