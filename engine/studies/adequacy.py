"""Generation adequacy: the indices of loss of load, from the capacity outage table.

What has to be rounded is computed a second time, four times as coarsely, and the answer says how far that moves it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..adequacy.balance import Balance
from ..adequacy.buses import AMOUNTS, BusShares
from ..adequacy.credit import capacity_credit
from ..adequacy.doubts import doubts
from ..adequacy.model import Model
from ..adequacy.outage_listing import outage_listing
from ..adequacy.powers import power_of
from ..adequacy.system import System
from ..adequacy.timeline import Levels, Timeline
from ..arrays import Flags, Floats
from ..errors import ModelError, Problem, StudyError, listing
from ..model.attributes import Record, attribute
from ..model.elements import Generator
from ..model.grid import Grid
from ..questions.estimate import BATCHES, Estimate, Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from ..uncertainty.inputs import RandomInputs
from .indices import Index, Indices, LoadProfile
from .study import Observer, Progress, Study

_COARSE = 0.25
_DOUBTFUL_ERROR = 0.1
_PROFILE_KINDS = {"day": "daily peaks", "level": "a duration curve", "slice": "a duration curve"}
_LOSS_OF_LOAD = {
    "lolp": Index("", "loss of load probability: the share of time with load lost"),
    "lole": Index("h/yr", "loss of load expectation: hours a year with load lost"),
    "lole_days": Index("d/yr", "days a year on which load is lost at the daily peak"),
    "eens": Index("MWh/yr", "expected energy not supplied"),
    "edns": Index("MW", "expected demand not supplied, averaged over all time"),
    "lolf": Index("1/yr", "loss of load frequency: how often a loss begins"),
    "lold": Index("h", "loss of load duration: the mean length of a loss"),
}

_Values = tuple[Floats, bool]  # `[row, batch]`, and whether nothing was rounded


class AdequacyOptions(Record):
    samples: int = attribute(
        2**16, "for correlated inputs with no closed form; rounded up to a power of two", ge=2**10, le=2**20
    )
    seed: int = attribute(0, "chooses the random numbers, if any are needed", ge=0, le=2**53 - 1)


class Adequacy(Study):
    method = "adequacy"
    help = "generation adequacy from the capacity outage table"
    Options = AdequacyOptions
    options: AdequacyOptions
    has_quantities = False
    has_samples = False
    takes_profile = True
    integrates_slices = True
    indices: ClassVar[Indices] = {
        "system": {
            **_LOSS_OF_LOAD,
            "outage_table": Index("", "the capacity outage probability table", is_listing=True),
        },
        "bus": _LOSS_OF_LOAD,
        "generator": {"elcc": Index("MW", "capacity credit: the extra load it lets the system carry at equal risk")},
    }

    def __init__(self, grid: Grid, options: AdequacyOptions, profile: LoadProfile | None = None) -> None:
        super().__init__(grid, options)
        if profile and any(key.family == "generator" for key in profile.followers):
            raise ModelError(
                Problem("in `adequacy` only loads can follow a profile", "take generators out of `follow`")
            )
        if grid.correlations:
            RandomInputs(grid)  # refuses correlations that cannot hold
        self._model = Model(grid, profile.followers if profile else None)
        self._timeline = Timeline(profile)
        self._samples = 1 << (options.samples - 1).bit_length()
        self._systems: dict[float, System] = {}
        self._balances: dict[tuple[float, str], Balance] = {}
        self._bus_shares = BusShares(grid, profile.followers if profile else None)
        self.warnings += doubts(grid, self._model)

    def check(self, quantity: Quantity) -> Problem | None:
        name, noun = quantity.name, self._timeline.noun
        if name == "outage_table":
            if self._model.sampled and self._model.correlated_generators:
                names = listing(sorted(self._model.correlated_generators))
                message = f"the correlated output of {names} is sampled, so there is no table of all capacity"
                return Problem(message, "ask a study without them, or without the correlation")
            return None
        if name == "elcc":
            asked = (self.grid.generators[row].name for row in quantity.rows)
            off = [each for each in asked if each not in self._model.generators]
            return Problem(f"out of service, and so with no credit: {listing(off)}", fatal=False) if off else None
        if quantity.family == "bus" and name in AMOUNTS and not self._bus_shares.are_constant:
            message = f"`adequacy` cannot split `{name}` among buses whose loads do not keep in proportion"
            return Problem(message, f"ask for `system.{name}`, or use `reliability`")
        if name == "lole_days" and not self._timeline.has_daily_peaks:
            why = "this profile is not a whole number of days" if noun == "hour" else "a duration curve has none"
            return Problem(f"`lole_days` needs each day's peak, and {why}", "give whole days of hours, or `daily(...)`")
        if noun == "day" and name == "lolp":
            return Problem("at the daily peak, not over all hours", fatal=False)
        if (noun == "day" and name != "lole_days") or (name in ("lolf", "lold") and noun in _PROFILE_KINDS):
            message = f"`{name}` needs the load hour by hour, and this profile is {_PROFILE_KINDS[noun or '']}"
            return Problem(message, "give an hourly profile" + (", or ask for `lole_days`" if noun == "day" else ""))
        if name in ("lolf", "lold"):
            if lack := self._lack_of_rates():
                return replace(lack, message=f"`{name}` needs to know how often capacity changes, but {lack.message}")
            if self._model.has_random_load:
                return Problem("a random load is taken as an error of forecast, which holds all year", fatal=False)
        return None

    def _lack_of_rates(self) -> Problem | None:
        model = self._model
        in_causes = {name for names, causes in model.clusters if causes for name in names}
        lacks: list[tuple[Callable[[Generator], object], str, str]] = [
            (
                lambda each: power_of(each, "capacity").inputs or each.name in model.correlated_generators,
                "the output of {} is random, with no rates of change",
                "ask for `lole` or `eens`, or give a fixed capacity",
            ),
            (
                lambda each: any(probability for _, probability in each.derated),
                "the derated states of {} have no rates",
                "ask for `lole` or `eens`, or fold them into `mttf` and `mttr`",
            ),
            (lambda each: 0 < (each.FOR or 0) < 1, "only `FOR` is given for {}", "give `mttf` and `mttr` instead"),
            (
                lambda each: power_of(each, "capacity").factor < 0 and (each.mttf or each.name in in_causes),
                "a failure of {} raises it",
                "declare what draws power as a load",
            ),
        ]
        generators = [each for each in model.generators.values() if power_of(each, "capacity").factor]
        for applies, message, hint in lacks:
            if names := [each.name for each in generators if applies(each)]:
                return Problem(message.format(listing(names)), hint)
        if names := [f"`{cause.name}`" for cause in model.causes if 0 < (cause.FOR or 0) < 1]:
            hint = "give `failure_rate` and `repair_time` instead"
            return Problem(f"only `FOR` is given for the outage {listing(names)}", hint)
        return None

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        raise StudyError("`adequacy` has no samples to give", "ask a `montecarlo` study")

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        if self._model.sampled:
            self.record.samples, self.record.failed, self.record.seed = self._samples, 0, self.options.seed
        results: dict[Statistic, Result | StudyError] = {}
        for statistic in dict.fromkeys(each for question in questions for each in question.statistics()):
            quantity = statistic.operands[0]
            assert isinstance(quantity, Quantity)
            results[statistic] = (
                self._table() if quantity.name == "outage_table" else self._estimate(quantity, observer)
            )
        return results

    def _table(self) -> Result:
        powers = (power_of(each, "capacity") for each in self._model.generators.values())
        installed = sum(power.factor for power in powers if not power.inputs)
        return outage_listing(self._system(1.0).capacity, installed, self._lack_of_rates() is None)

    def _estimate(self, quantity: Quantity, observer: Observer | None) -> Estimate:
        def values(resolution: float) -> _Values:
            if quantity.name == "elcc":
                return self._credits(quantity.rows, resolution, observer)
            return self._index(quantity.name, resolution)

        by_batch, is_exact = values(1.0)
        estimate = self._sampled(quantity.name, by_batch) if self._model.sampled else Estimate(by_batch[:, 0])
        if np.isnan(estimate.value).any():
            cause = "load is never lost, or always" + (", without the generator" if quantity.name == "elcc" else "")
            estimate = estimate.noting(f"undefined: {cause}")
        if not is_exact and not np.isnan(estimate.value).all():
            moved = np.abs(values(_COARSE)[0].mean(axis=1) - estimate.value)
            change = np.nan_to_num(moved / np.maximum(np.abs(estimate.value), 1e-300)).max()
            by = f"{100 * change:.2g} %" if change >= 1e-6 else "less than 0.0001 %"
            estimate = estimate.noting(f"approximate: powers are rounded to fine steps; coarser ones move it by {by}")
        return self._at_buses(estimate, quantity) if quantity.family == "bus" else estimate

    def _at_buses(self, system: Estimate, quantity: Quantity) -> Estimate:
        factors = self._bus_shares.factors(quantity.name, quantity.rows)
        at_buses = replace(
            system,
            value=factors * system.value,
            influence=None if system.influence is None else np.nan_to_num(factors)[:, None] * system.influence,
            unseen=None if system.unseen is None else np.nan_to_num(factors) * system.unseen,
        )
        return at_buses.noting("with no network, a shortfall cuts all loads in one proportion")

    def _sampled(self, name: str, by_batch: Floats) -> Estimate:
        value = by_batch.mean(axis=1)
        influence = (by_batch - value[:, None]) / np.sqrt(BATCHES * (BATCHES - 1))
        estimate = Estimate(value, influence).noting("correlated inputs are sampled")
        if name != "elcc" and not value.any():
            if name in ("lolp", "lole", "lole_days"):
                return replace(estimate, unseen=np.array([[0.0], [3 / self._samples * self._year(name)]]))
            return estimate.noting(f"no loss showed in {self._samples:,} samples, which does not rule one out")
        if np.any(np.linalg.norm(influence, axis=1) > _DOUBTFUL_ERROR * np.abs(value)):
            return estimate.noting("it rests on a few extreme samples, so the error may be larger: raise `samples`")
        return estimate

    def _system(self, resolution: float) -> System:
        if resolution not in self._systems:
            self._systems[resolution] = System(self._model, resolution, self._samples, self.options.seed)
        return self._systems[resolution]

    def _balance(self, levels: Callable[[], Levels], resolution: float) -> Balance:
        key = resolution, levels.__name__
        if key not in self._balances:
            self._balances[key] = self._system(resolution).balance(levels())
        return self._balances[key]

    def _index(self, name: str, resolution: float) -> _Values:
        timeline = self._timeline
        balance = self._balance(timeline.daily_peaks if name == "lole_days" else timeline.over_time, resolution)
        is_exact = balance.is_exact
        values = balance.shortfall() if name in ("eens", "edns") else balance.probability()
        if name not in ("eens", "edns") and len(values) == 1:
            values = np.minimum(values, 1.0)
        if name in ("lolf", "lold"):
            frequency = balance.failure_frequency()
            if timeline.noun == "hour":
                turns = self._balance(timeline.turns, resolution)
                rises = turns.probability()
                # Where peaks and troughs cancel, what is left is round-off.
                frequency = frequency + np.where(np.abs(rises) > 1e-13 * values, rises, 0.0)
                is_exact &= turns.is_exact
            values = frequency if name == "lolf" else _ratio(values, frequency)
        return self._year(name) * values[None], is_exact

    def _year(self, name: str) -> float:
        """What makes a yearly index of a mean over time."""
        if name == "lole_days":
            return self._timeline.days
        return self._timeline.hours if name in ("lole", "eens", "lolf") else 1.0

    def _credits(self, rows: Sequence[int], resolution: float, observer: Observer | None) -> _Values:
        present = self._balance(self._timeline.over_time, resolution)
        model, is_exact = self._model, present.is_exact
        dependent = model.correlated_generators.union(*(names for names, causes in model.clusters if causes))
        known: dict[object, Floats] = {}  # like generators have like credits
        credits = np.zeros((len(rows), len(present.demands)))
        for done, generator in enumerate(self.grid.generators[row] for row in rows):
            if generator.name not in model.generators:
                continue
            power = power_of(generator, "capacity")
            units = generator.units, generator.outage_rate, generator.derated
            key = generator.name if generator.name in dependent else (power.factor, *power.inputs.values(), units)
            if key not in known:
                absent = self._system(resolution).without(generator.name).balance(self._timeline.over_time())
                known[key], is_exact = capacity_credit(present, absent), is_exact and absent.is_exact
            credits[done] = known[key]
            if observer and len(rows) > 1:
                observer(Progress(done + 1, len(rows), None))
        return credits, is_exact


def _ratio(above: Floats, below: Floats) -> Floats:
    """The ratio of the means, with each batch's pull on it."""
    if not below.mean() > 0:
        return np.full(len(above), np.nan)
    ratio = above.mean() / below.mean()
    return np.asarray(ratio + (above - ratio * below) / below.mean())
