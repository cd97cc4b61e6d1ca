"""What the load-flow methods share: their options, and the checks of a grid and a question against them."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ..errors import ModelError, Problem, listing
from ..model.attributes import Record, attribute, conflict
from ..model.grid import Grid
from ..network.network import Network
from ..network.schedule import Scheduler
from ..questions.expressions import Quantity
from ..questions.quantities import spec_of
from ..stability.checks import STABILITY_NAMES, stability_problem
from .study import Study


class LoadFlowOptions(Record):
    network: Literal["ac", "dc"] = attribute("ac", "the full model, or the linear one of active power alone")
    solver: Literal["newton", "fast_decoupled", "sweep"] = attribute("newton", "how the AC equations are solved")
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
        self.warnings += self._idle_taps() + self._exempt_slacks()

    def _exempt_slacks(self) -> list[Problem]:
        slacks = [self.grid.generators[k].name for k in np.flatnonzero(self.network.topology.slack)]
        return [
            Problem(f"outage {cause.name} leaves {name} running: a slack never fails in a load flow", fatal=False)
            for cause in self.grid.common_causes
            for name in slacks
            if cause.outage_rate and ("generator", name) in cause.members
        ]

    def _idle_taps(self) -> list[Problem]:
        """Warn of regulation that the model asks for and will not get."""
        changers, topology, branches = self.network.tap_changers, self.network.topology, self.grid.branches
        if self.dc and len(changers):
            names = listing([branches[k].name for k in changers.branch])
            return [
                Problem(f"the DC model has no voltages to regulate: `tap` stays as written on {names}", fatal=False)
            ]
        warnings = []
        if unset := [each.name for each in branches if each.regulates is not None and each.v is None]:
            warnings.append(Problem(f"`regulates` does nothing without `v`, as on {listing(unset)}", fatal=False))
        held = np.isin(changers.bus, list(topology.regulator))[changers.group]
        if held.any():
            names = listing([branches[k].name for k in changers.branch[held]])
            hint = "the tap moves only once the generator has failed, or has reached a limit under `q_limits = true`"
            warnings.append(Problem(f"a generator holds the bus that is regulated by {names}", hint, fatal=False))
        return warnings

    def require_fixed_taps(self, method: str) -> None:
        """Refuse an AC model with regulating taps, on behalf of a method that cannot move them."""
        if not self.dc and len(changers := self.network.tap_changers):
            names = [self.grid.branches[k].name for k in changers.branch]
            message = f"`{method}` cannot regulate a voltage by taps, as asked of {listing(names)}"
            hint = "use `montecarlo`, or fix the tap with `v = none`"
            raise ModelError(Problem(message, hint, ("branch", names[0]), "v"))

    def require_independent_generators(self, method: str) -> None:
        """Refuse common causes that take generators out, on behalf of a method that cannot draw them."""
        generators = zip(self.grid.generators, self.network.topology.live_generator, self.scheduler.spared, strict=True)
        exposed = {("generator", each.name) for each, live, spared in generators if live and spared[0] < 1}
        causes = [each for each in self.grid.common_causes if each.outage_rate and not exposed.isdisjoint(each.members)]
        if causes:
            names = listing([each.name for each in causes])
            message = f"`{method}` cannot take generators out by a common cause, as in outage {names}"
            raise ModelError(Problem(message, "use `montecarlo`"))

    def check(self, quantity: Quantity) -> Problem | None:
        if quantity.name in STABILITY_NAMES:
            return stability_problem(quantity, self.scheduler, self.dc, self.options.q_limits)
        spec = spec_of(quantity)
        if self.dc and spec.needs_ac:
            message = f"a DC study has no voltage magnitudes and no reactive power, so it cannot give `{quantity.name}`"
            return Problem(message, "ask a `powerflow` or `montecarlo` study with `network = ac`")
        if self.dc and spec.dc_note:
            return Problem(spec.dc_note, fatal=False)
        return None
