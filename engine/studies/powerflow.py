"""One solution, with every random input at its mean."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Flags, Floats
from ..errors import Problem, StudyError
from ..network.state import State
from ..questions.estimate import Densities, Density, Estimate, Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from ..questions.sample_values import SampleValues, raw_values
from ..solvers.dc import DcSolver
from ..solvers.operating_point import apply_limits, operating_point
from ..stability.checks import STABILITY_NAMES, stability_problem
from .indices import Index, Indices
from .load_flow import LoadFlowOptions, LoadFlowStudy
from .study import Observer


class PowerFlow(LoadFlowStudy):
    method = "powerflow"
    help = "one solution, with the inputs at their means"
    Options = LoadFlowOptions
    has_one_solution = True
    indices: ClassVar[Indices] = {
        "bus": {
            "pv_curve": Index("pu", "its voltage as the load grows, through the nose", is_listing=True),
            "qv_curve": Index("Mvar", "the reactive power that it takes to hold each voltage there", is_listing=True),
        },
        "system": {"modes": Index("pu", "the critical Q-V modes and, apart, the negative ones", is_listing=True)},
    }

    def check(self, quantity: Quantity) -> Problem | None:
        if quantity.name in STABILITY_NAMES:
            return stability_problem(quantity, self.scheduler, self.dc, self.options.q_limits)
        return super().check(quantity)

    @cached_property
    def state(self) -> State:
        options = self.options
        schedule = self.scheduler.schedule(self.scheduler.inputs.means())
        injections = schedule.injections(options.q_limits)
        if self.dc:
            return State(schedule, injections, DcSolver(self.network)(injections), dc=True)
        point = operating_point(self.network, injections, options.tolerance, options.solver)
        self.record.warnings += [Problem(message, fatal=False) for message in point.warnings]
        if options.q_limits:
            apply_limits(self.network, injections, point.solution, options.tolerance)
        return State(schedule, injections, point.solution, dc=False, q_limits=options.q_limits)

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        yield raw_values(expressions, self.state, 1)

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        values = SampleValues(self.state, np.ones(1, dtype=bool))
        results: dict[Statistic, Result | StudyError] = {}
        for statistic in (statistic for question in questions for statistic in question.statistics()):
            try:
                results[statistic] = self._result(statistic, values)
            except StudyError as error:
                results[statistic] = error
        return results

    def _result(self, statistic: Statistic, values: SampleValues) -> Result:
        if statistic.name == "index":
            from ..stability.listings import listing_of  # late: few scripts need it

            (of,) = statistic.operands
            assert isinstance(of, Quantity)
            return listing_of(self.state, of)
        value = np.broadcast_arrays(*map(values, statistic.operands))[0][:, 0].astype(float)
        result: Result
        if statistic.name == "density":
            result = Densities(tuple(Density(np.zeros(1), np.zeros(0), np.array([atom]), np.ones(1)) for atom in value))
        elif statistic.name in ("skewness", "kurtosis", "corr", "pdf"):
            result = Estimate(np.full(len(value), np.nan)).noting(f"a single solution has no `{statistic.name}`")
        else:
            result = Estimate(np.zeros(len(value)) if statistic.name == "sd" else value)
        if statistic.name != "value" and len(self.scheduler.inputs):
            return result.noting("of one solution, with the inputs at their means: `montecarlo` gives their spread")
        return result
