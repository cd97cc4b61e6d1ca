"""What the load-flow methods share: their options, and the checks of a grid and a question against them."""

from typing import Literal, Self

from pydantic import model_validator

from ..errors import ModelError, Problem, listing
from ..model.attributes import Record, attribute, conflict
from ..model.grid import Grid
from ..network.network import Network
from ..network.schedule import Scheduler
from ..questions.expressions import Quantity
from ..questions.quantities import spec_of
from .study import Study


class LoadFlowOptions(Record):
    network: Literal["ac", "dc"] = attribute("ac", "the full model, or the linear one of active power alone")
    solver: Literal["newton", "fast_decoupled"] = attribute("newton", "how the AC equations are solved")
    q_limits: bool = attribute(False, "generators give up their voltage at `qmin` and `qmax`")
    tolerance: float = attribute(1e-8, "largest power mismatch at any bus", "pu", ge=1e-14, le=1e-2)

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if self.network == "dc" and self.q_limits:
            raise conflict("q_limits", "the DC model has no reactive power to limit", "use `network = ac`")
        return self


class LoadFlowStudy(Study):
    options: LoadFlowOptions

    def __init__(self, grid: Grid, options: LoadFlowOptions) -> None:
        super().__init__(grid, options)
        self.dc = options.network == "dc"
        self.network = Network(grid)
        self.scheduler = Scheduler(self.network)
        self.warnings += self.network.topology.warnings
        live = self.network.topology.live_branch
        if self.dc and (names := [b.name for b, on in zip(grid.branches, live, strict=True) if on and b.x == 0]):
            hint = "give it a reactance, or use `network = ac`"
            raise ModelError(Problem(f"the DC model cannot take `x = 0`, as on {listing(names)}", hint))

    def check(self, quantity: Quantity) -> Problem | None:
        spec = spec_of(quantity)
        if self.dc and spec.needs_ac:
            message = f"a DC study has no voltage magnitudes and no reactive power, so it cannot give `{quantity.name}`"
            return Problem(message, "ask a `powerflow` or `montecarlo` study with `network = ac`")
        if self.dc and spec.dc_note:
            return Problem(spec.dc_note, fatal=False)
        return None
