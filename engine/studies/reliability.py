"""Composite reliability: the indices of lost load over the outages of units and branches."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Flags, Floats
from ..errors import ModelError, Problem, StudyError, listing
from ..model.grid import Grid, InputKey
from ..parallel.runs import merge_runs
from ..questions.estimate import Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from ..questions.weights import needs_more_samples, weight_warnings
from ..reliability.assessment import Assessment, Sampling
from ..reliability.assessor import Assessor
from ..reliability.balance import Balance
from ..reliability.checks import problems_of, refusal_of_frequency
from ..reliability.control import Control
from ..reliability.enumeration import Enumeration
from ..reliability.indices import INDICES, NEED_CHRONOLOGY, NEED_RATES, Measure
from ..reliability.levels import Levels
from ..reliability.no_remedy import NoRemedy
from ..reliability.options import ReliabilityOptions
from ..reliability.outages import Outages, unit_states
from ..reliability.outcomes import Judge
from ..reliability.results import Results, rows_of
from ..reliability.sums import Wanted
from .indices import LoadProfile
from .precision import DEFAULT_SAMPLES, MOST_SAMPLES_FOR_PRECISION, precision_of
from .pulse import Pulse
from .sampling_loop import take_samples
from .study import Observer, Progress, Study

if TYPE_CHECKING:
    from ..reliability.aiming import Aimer

MOST_STATES = {"dc": 5_000_000, "ac": 20_000}
_FAMILIES = {"all": {"branch", "generator"}, "branches": {"branch"}, "generators": {"generator"}}
_NUMBERS_IN_A_CHUNK = 2**20
_SAMPLES_IN_A_CHUNK, _STATES_IN_A_CHUNK = 2048, {"dc": 16_384, "ac": 16}
_FEWEST_SAMPLES_FOR_PRECISION = 2048


class Reliability(Study):
    method = "reliability"
    help = "composite generation and transmission reliability"
    Options = ReliabilityOptions
    options: ReliabilityOptions
    indices = INDICES
    has_quantities = False
    has_samples = False
    takes_profile = True
    findings = (*Study.findings, "_assessments", "_rare_rows")

    def __init__(self, grid: Grid, options: ReliabilityOptions, profile: LoadProfile | None = None) -> None:
        super().__init__(grid, options)
        self._is_ac = options.network == "ac"
        self._followers = profile.followers if profile else frozenset[InputKey]()
        self._levels = Levels(profile)
        self._balance = Balance(grid, self._followers, with_shunts=not self._is_ac)
        families = _FAMILIES[options.outages]
        self._outages = Outages(grid, families, with_units=not self._is_ac, varying=self._balance.varying)
        running = [each for each, share in zip(grid.generators, self._outages.running, strict=True) if share]
        self._units_fail = "generator" in families and any(unit_states(each)[-1][0] < 1 for each in running)
        problems = list(problems_of(grid, options, profile, self._outages, self._balance))
        if any(problem.fatal for problem in problems):
            raise ModelError(*problems)
        if not (self._outages.streams or self._units_fail or self._balance.random_keys):
            hint = "give generators a `FOR`, and branches a `failure_rate` and a `repair_time`"
            problems.append(Problem("nothing in this study fails at random", hint, fatal=False))
        slack_buses = {each.bus for each in running if each.slack}
        away = [each.name for each in running if each.bus not in slack_buses and unit_states(each)[-1][0] < 1]
        if self._is_ac and self._units_fail and away:
            message = f"under `ac` the flows take {listing(away)} to work, "
            message += "so overloads and low voltages that their outages cause are missed"
            problems.append(Problem(message, "`network = dc` finds those overloads", fatal=False))
        self.warnings += problems
        self._enumeration = None
        if options.method == "enumerate":
            self._enumeration = Enumeration(self._outages, options.order, options.cutoff, MOST_STATES[options.network])
        self._assessments: dict[Wanted, Assessment] = {}
        self._rare_rows: dict[bool, frozenset[int]] = {}  # by whether the buses' are known

    @property
    def needs_questions(self) -> bool:
        return self.options.precision is not None

    def check(self, quantity: Quantity) -> Problem | None:
        name = quantity.name
        if name == "left_out" and self._enumeration is None:
            return Problem("sampling leaves no states out", "give `order` or `cutoff` to enumerate them")
        if name in NEED_RATES and (refusal := self._refusal(name)):
            return refusal
        if self._is_ac and name != "left_out":
            message = "approximate: load is cut in whole steps"
            if self._units_fail:
                message += ", and the flows take every unit to work"
                message += "; only changes of the network are counted" * (name in NEED_RATES)
                message += "; each row includes the outages of units" * (name == "outages")
            return Problem(message, fatal=False)
        if name in NEED_CHRONOLOGY and self._balance.random_keys:
            return Problem("a random load is taken as an error of forecast, which holds all year", fatal=False)
        return None

    def _refusal(self, name: str) -> Problem | None:
        has_table = self._is_ac and self._units_fail
        is_exact = name in NEED_CHRONOLOGY
        return refusal_of_frequency(
            name, is_exact, self._outages, self._balance, self._levels.has_chronology, has_table
        )

    def _can_give(self, name: str) -> bool:
        return name not in NEED_RATES or self._refusal(name) is None

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        raise StudyError("`reliability` gives no raw samples", "ask a `montecarlo` study")

    def load(self) -> None:
        if not self._is_ac:
            from ..reliability import redispatch  # noqa: F401  (late, so that checking a script does not load HiGHS)
        if self._enumeration is None:
            from ..reliability.sampling import Sampler  # nor numba

            Sampler(self._outages, self._balance, 0, importance=False).draw(0, 1)

    def _assessor(self, wanted: Wanted) -> Assessor:
        model = self._outages, self._balance, self._levels
        make_judge: Callable[[], Judge]
        if self._is_ac:
            make_judge = partial(NoRemedy, *model, self._followers, self._units_fail)
        else:
            from ..reliability.redispatch import Redispatch

            make_judge = partial(Redispatch, *model, wanted.by_bus)
        return Assessor(*model, make_judge, wanted, None if self._enumeration else self._control)

    @cached_property
    def _control(self) -> Control | None:
        balance = self._balance
        if self._is_ac or self.options.sampling == "random" or not self._units_fail:
            return None
        if balance.random_keys or balance.varying or balance.supply(self._outages.running[None])[1].any():
            return None
        control = Control(self._outages, balance, self._levels)
        return control if control.is_exact else None

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        asked = {each: each.operands[0] for question in questions for each in question.statistics()}
        quantities = {statistic: quantity for statistic, quantity in asked.items() if isinstance(quantity, Quantity)}
        names = {quantity.name for quantity in quantities.values()}
        ranked = (rows_of(each, self._balance) for each in quantities.values() if each.name == "outages")
        wanted = Wanted(
            # Splitting a loss among the buses takes further programs, which only questions about buses need.
            by_bus=self._is_ac or "load_points" in names or any(each.family == "bus" for each in quantities.values()),
            frequency=not names.isdisjoint((*NEED_CHRONOLOGY, "load_points")) and self._can_give("lolf"),
            causes="causes" in names,
            rankings=frozenset(tuple(row for row in rows if row >= 0) for rows in ranked),
        )
        is_first = self.record.samples is None and self.record.states is None
        wanted = replace(wanted, aims=self._aims(wanted, quantities.values(), observer))
        assessment = next((found for done, found in self._assessments.items() if done.covers(wanted)), None)
        if assessment is None:
            assessor = self._assessor(wanted)
            if self._enumeration:
                assessment = self._enumerate(self._enumeration, assessor, observer)
            else:
                assessment = self._sample(assessor, wanted.aims, questions, quantities, observer)
            if is_first:
                self.record.warnings += self._warnings(assessor.judge, assessment)
            self._assessments[wanted] = assessment
        results = Results(assessment, self._can_give)
        found: dict[Statistic, Result | StudyError] = {key: results.result(each) for key, each in quantities.items()}
        self.record.warnings += weight_warnings(found.values()) if is_first else []
        return found

    def _aimer(self, judge: Judge, observer: Observer | None) -> "Aimer":
        from ..reliability.aiming import Aimer

        pulse = Pulse(observer, Progress(0, self.options.samples or DEFAULT_SAMPLES, None))
        return Aimer(self._outages, self._balance, self._levels, judge, self.options.seed, pulse)

    def _aims(self, wanted: Wanted, quantities: Collection[Quantity], observer: Observer | None) -> frozenset[int]:
        """The rows asked about, if the loss of any is rare. Under `ac` a state takes too long for a search."""
        if self._enumeration or self._is_ac or self.options.sampling == "random":
            return frozenset()
        if wanted.by_bus not in self._rare_rows:
            self._rare_rows[wanted.by_bus] = self._aimer(self._assessor(wanted).judge, observer).rare_rows()
        rare = self._rare_rows[wanted.by_bus]
        asked = {row for each in quantities for row in rows_of(each, self._balance) if row >= 0} or {0}
        if any(each.name == "load_points" for each in quantities):
            asked |= set(range(1, len(self._balance.load_points) + 1))
        return frozenset(asked if rare & asked else ())

    def _chunk(self, most: int) -> int:
        grid = self.grid
        width = len(self._outages.each) + 4 * len(grid.buses) + len(grid.generators) + len(grid.loads)
        return min(most, max(_NUMBERS_IN_A_CHUNK // width // 32, 1) * 32)

    def _enumerate(self, enumeration: Enumeration, assessor: Assessor, observer: Observer | None) -> Assessment:
        sums, pulse = assessor.empty_sums(is_sampled=False), Pulse(observer, Progress(0, enumeration.count, None))
        chunks = enumeration.chunks(self._chunk(_STATES_IN_A_CHUNK[self.options.network]))
        with closing(merge_runs(assessor.add_states, sums, chunks, pulse)) as merged:
            for _ in merged:
                pulse.report(Progress(sums.weights.count, enumeration.count, None))
        assessment = Assessment(self._outages, self._balance, self._levels, sums, assessor.judge.causes, None, None)
        assessment.is_complete = enumeration.is_complete
        self.record.states = enumeration.count
        return assessment

    def _sample(
        self,
        assessor: Assessor,
        aims: frozenset[int],
        questions: Sequence[Question],
        quantities: dict[Statistic, Quantity],
        observer: Observer | None,
    ) -> Assessment:
        from ..reliability.sampling import AimedSampler, Sampler

        options, size = self.options, self._chunk(_SAMPLES_IN_A_CHUNK)
        is_weighted = options.sampling == "importance"
        sampler: Sampler | AimedSampler = Sampler(self._outages, self._balance, options.seed, is_weighted)
        pilot, doubted, remarks = 0, frozenset[int](), tuple[str, ...]()
        if aims:
            aimer = self._aimer(assessor.judge, observer)
            sampler, pilot, doubted, remarks = aimer.aimed_at(sorted(aims), self._control)
        sampling = Sampling(sampler.largest_weight, assessor.intact(), isinstance(sampler, AimedSampler), doubted)
        sums, model = assessor.empty_sums(is_sampled=True), (self._outages, self._balance, self._levels)
        sums.doubts.update(remarks)
        assessment = Assessment(*model, sums, assessor.judge.causes, sampling, self._control)
        target = options.precision if self.record.samples is None else None
        most = self.record.samples or options.samples or (MOST_SAMPLES_FOR_PRECISION if target else DEFAULT_SAMPLES)

        def look(done: int) -> tuple[float, bool]:
            reached, is_settled = self._precision(assessment, questions, quantities)
            return reached, is_settled and done >= _FEWEST_SAMPLES_FOR_PRECISION

        summarise = partial(assessor.add_samples, sampler, size)
        taken = take_samples(summarise, sums, size, most, target, look if target else None, observer)
        if (record := self.record).samples is None:
            record.samples, record.failed, record.seed, record.sampling = (
                taken.samples,
                0,
                options.seed,
                options.sampling,
            )
            record.effective_samples, record.pilot = (sums.weights.effective, pilot) if is_weighted else (None, None)
            record.warnings += taken.warnings
        return assessment

    def _precision(
        self, assessment: Assessment, questions: Sequence[Question], quantities: dict[Statistic, Quantity]
    ) -> tuple[float, bool]:
        """The precision reached, and whether enough events stand behind it. A listing is as precise as `eens`."""
        stand_ins = {
            statistic: replace(each, name="eens") if INDICES[each.family][each.name].is_listing else each
            for statistic, each in quantities.items()
        }
        results = Results(assessment, self._can_give)
        estimates = {statistic: results.result(each) for statistic, each in stand_ins.items()}
        reached = precision_of(questions, estimates, assessment.weights.count)
        return reached, all(map(results.is_settled, stand_ins.values())) and not any(
            map(needs_more_samples, estimates.values())
        )

    def _warnings(self, judge: Judge, assessment: Assessment) -> list[Problem]:
        warnings = [Problem(message, fatal=False) for message in sorted(assessment.doubts)]
        judge.restart()
        intact = judge.outcomes(np.zeros((1, 0), dtype=np.intp), None, lambda: None)
        if intact.losses[0, 2, 0] == 1:
            message = "load is lost at the peak even with nothing out"
            hint = "`system.causes` says why; check the capacities, ratings and voltage limits"
            warnings.append(Problem(message, hint, fatal=False))
        if self._enumeration and assessment.left_out > (found := assessment.mean(Measure.PROBABILITY).value[0]):
            message = (
                f"the states left out are likelier ({assessment.left_out:.3g}) than the losses found ({found:.3g})"
            )
            hint = "the indices may be far too low: raise `order`, lower `cutoff`, or use `method = montecarlo`"
            warnings.append(Problem(message, hint, fatal=False))
        return warnings
