"""Hong's point estimates: a few full load flows for each random input."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..analytic.study import AnalyticStudy
from ..errors import Problem
from ..model.attributes import attribute
from ..model.grid import Grid
from ..network.schedule import Schedule
from ..network.state import State
from ..solvers.dc import DcSolver
from .load_flow import LoadFlowOptions

if TYPE_CHECKING:
    from ..analytic.forms import Model


class PointEstimateOptions(LoadFlowOptions):
    points: int = attribute(3, "points for each of m inputs: 3 takes 2m + 1 solutions, and 2 takes 2m", ge=2, le=3)


class PointEstimate(AnalyticStudy):
    method = "pointestimate"
    help = "Hong's point estimates on the full model"
    Options = PointEstimateOptions
    options: PointEstimateOptions

    def __init__(self, grid: Grid, options: PointEstimateOptions) -> None:
        super().__init__(grid, options, options)

    def load(self) -> None:
        super().load()
        if not self.dc and len(self.scheduler.inputs):
            from .chunks import load_kernels  # late, so that checking a script does not load numba

            load_kernels(self.dc)

    def _model(self) -> "Model":
        from ..analytic.points import PointModel

        model = PointModel(self.scheduler, self.dc, self.options.points, self._solver())
        self.record.samples, self.record.failed = model.solutions, 0
        return model

    def _solver(self) -> Callable[[Schedule], State]:
        options = self.options
        if not len(self.scheduler.inputs):
            state = self._at_mean.state
            self.record.warnings += self._at_mean.record.warnings
            return lambda _: state
        if self.dc:
            linear = DcSolver(self.network)
            return lambda schedule: State(schedule, given := schedule.injections(), linear(given), dc=True)
        from ..solvers.block import BlockSolver

        mean = self.scheduler.schedule(self.scheduler.inputs.means()).injections()
        full = BlockSolver(self.network, mean, options.tolerance, options.solver, options.q_limits)
        self.record.warnings += [Problem(message, fatal=False) for message in full.warnings]

        def solve(schedule: Schedule) -> State:
            injections = schedule.injections(options.q_limits)
            return State(schedule, injections, full(injections)[0], dc=False, q_limits=options.q_limits)

        return solve
