"""The methods that take a feeder. Each is that of balanced networks, with the feeder's network and solver put in."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import model_validator

from ..errors import Problem, listing
from ..model.attributes import attribute, conflict
from ..model.grid import Grid
from ..questions.expressions import Quantity
from ..studies.indices import Indices
from ..studies.load_flow import LoadFlowOptions, LoadFlowStudy
from ..studies.montecarlo import MonteCarlo, MonteCarloOptions
from ..studies.pointestimate import PointEstimate, PointEstimateOptions
from ..studies.powerflow import PowerFlow
from ..studies.study import Study
from .load_flow import FeederLoadFlow
from .network import network_of
from .schedule import FeederScheduler

if TYPE_CHECKING:
    from .chunks import FeederChunks


class FeederOptions(LoadFlowOptions):
    network: Literal["ac"] = attribute("ac", "a feeder has no DC model")
    solver: Literal["newton", "sweep"] = attribute(
        "newton", "Newton's method on the nodal equations, or the backward-forward sweep"
    )
    q_limits: bool = attribute(True, "synchronous machines keep within their limits")
    tolerance: float = attribute(1e-8, "largest change of any load's voltage in the last step", "pu", ge=1e-12, le=1e-2)


class FeederMonteCarloOptions(FeederOptions, MonteCarloOptions):
    @model_validator(mode="after")
    def _check_outages(self) -> Self:
        if self.branch_outages:
            hint = "open a branch in a `scenario`, with `in_service = false`"
            raise conflict("branch_outages", "the branches of a feeder do not fail at random", hint)
        return self


class FeederPointOptions(FeederOptions, PointEstimateOptions):
    pass


class FeederStudy(LoadFlowStudy):
    # The shared code reads only what these have in common with their balanced counterparts.
    network: Any
    scheduler: Any

    def __init__(self, grid: Grid, options: LoadFlowOptions) -> None:
        Study.__init__(self, grid, options)
        self.dc, self.network = False, network_of(grid)
        self.scheduler = FeederScheduler(self.network, grid)
        self.warnings += self.network.warnings

    def load_flow(self) -> FeederLoadFlow:
        return FeederLoadFlow(self.scheduler, self.options.solver, self.options.tolerance, self.options.q_limits)

    def check(self, quantity: Quantity) -> Problem | None:
        return None

    def require_fixed_taps(self, method: str) -> None:
        """Taps are held at those of the mean, and answers say so."""

    def require_independent_generators(self, method: str) -> None:
        """A feeder has no common causes."""


class FeederPowerFlow(PowerFlow, FeederStudy):
    Options = FeederOptions  # type: ignore[assignment]
    indices: ClassVar[Indices] = {}

    @cached_property
    def state(self) -> Any:
        load_flow = self.load_flow()
        state = load_flow.solved_at_mean()
        self.record.warnings += load_flow.warnings() + load_flow.other_solutions()
        return state


class FeederMonteCarlo(MonteCarlo, FeederStudy):
    Options = FeederMonteCarloOptions  # type: ignore[assignment]

    def load(self) -> None:
        from .chunks import load_feeder_kernels  # late, so that checking a script does not load numba

        load_feeder_kernels()

    @cached_property
    def _chunks(self) -> "FeederChunks":  # type: ignore[override]
        from .chunks import FeederChunks

        load_flow = self.load_flow()
        chunks = FeederChunks(self.scheduler, load_flow, self.options.seed)
        chunks.warnings += tuple(f"{each.message}; {each.hint}" for each in load_flow.doubt_of_samples())
        chunks.keep(self._memory)
        return chunks


class FeederPointEstimate(PointEstimate):
    Options = FeederPointOptions  # type: ignore[assignment]
    power_flow = FeederPowerFlow
    _at_mean: FeederPowerFlow

    def __init__(self, grid: Grid, options: PointEstimateOptions) -> None:
        super().__init__(grid, options)
        regulators = self._at_mean.network.regulators
        if len(self.scheduler.inputs) and (names := regulators.names(~regulators.held[:, 0])):
            self.note = (
                f"approximate: regulator {listing(names)} stays at the tap of the mean inputs, "
                "where `montecarlo` moves it in each sample"
            )

    def load(self) -> None:
        from .chunks import load_feeder_kernels  # late, so that checking a script does not load numba

        super(PointEstimate, self).load()
        if len(self.scheduler.inputs):
            load_feeder_kernels()

    def check(self, quantity: Quantity) -> Problem | None:
        is_random = len(self.scheduler.inputs) > 0
        if (quantity.family, quantity.name) in (
            ("generator", "limited"),
            ("generator", "overloaded"),
            ("branch", "out"),
        ):
            return Problem(f"`{self.method}` cannot give `{quantity.name}`", "ask a `montecarlo` study")
        if quantity.name in ("failed", "insecure"):
            return super().check(quantity)
        if is_random and quantity.name in ("unbalance", "loading", "overloaded"):
            message = "approximate: it has a kink, at perfect balance or where another phase becomes the worst"
            return Problem(f"{message}, which point estimates do not see", fatal=False)
        return None

    def _solver(self) -> Callable[[Any], Any]:
        load_flow = self._at_mean.load_flow()
        state = load_flow.solved_at_mean()
        self.record.warnings += load_flow.warnings() + load_flow.doubt_of_samples()
        if not len(self.scheduler.inputs):
            return lambda _: state
        return lambda schedule: load_flow.solve(schedule, taps_move=False)[0]


FEEDER_METHODS: dict[str, type[Study]] = {
    each.method: each for each in (FeederPowerFlow, FeederMonteCarlo, FeederPointEstimate)
}
