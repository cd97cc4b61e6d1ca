"""What the analytic methods share as studies: the checks of a question, and the run."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from ..arrays import Flags, Floats
from ..errors import ModelError, Problem, StudyError, listing
from ..model.attributes import Record, attribute
from ..model.grid import Grid
from ..network.dependence import refusal_of_dependent_loads
from ..questions.estimate import Result
from ..questions.expressions import Expression, Quantity, Question, Statistic
from ..stability.checks import STABILITY_NAMES
from ..studies.load_flow import LoadFlowOptions
from ..studies.powerflow import PowerFlow
from ..studies.study import Observer, Study
from .shapes import obstacle

# The numerical modules load late, so that a script that does not use them does not wait for them.
if TYPE_CHECKING:
    from .forms import Model
    from .reading import Reader

_SAMPLE = "ask a `montecarlo` study"
_KNOWN = {
    "bus": ("v", "angle", "violated", "sensitivity", "participation"),
    "branch": ("p", "q", "s", "i", "loss", "loading", "overloaded", "participation"),
    "generator": ("p", "q", "scale", "v", "available", "units_available", "participation"),
    "load": ("p", "q", "scale"),
    "system": (
        "load",
        "losses",
        "slack",
        "unserved",
        "failed",
        "insecure",
        "unstable",
        "negative_modes",
        "loadability",
        "margin",
    ),
    "mode": ("eigenvalue",),
}


class AnalyticStudy(Study):
    has_samples = False
    power_flow: ClassVar[type[PowerFlow]] = PowerFlow

    def __init__(self, grid: Grid, options: Record, at_mean: LoadFlowOptions) -> None:
        super().__init__(grid, options)
        self._at_mean = self.power_flow(grid, at_mean)
        self.dc, self.network, self.scheduler = self._at_mean.dc, self._at_mean.network, self._at_mean.scheduler
        self.warnings += self._at_mean.warnings
        self._at_mean.require_fixed_taps(self.method)
        self._at_mean.require_independent_generators(self.method)

    @abstractmethod
    def _model(self) -> "Model": ...

    @cached_property
    def _reader(self) -> "Reader":
        from .reading import Reader

        return Reader(self._model())

    def load(self) -> None:
        for module in (".answers", ".linear", ".points"):
            import_module(module, __package__)

    def check(self, quantity: Quantity) -> Problem | None:
        if quantity.name not in _KNOWN.get(quantity.family, ()):
            return Problem(f"`{self.method}` cannot give `{quantity.name}`", _SAMPLE)
        if not self.dc and len(self.scheduler.inputs):
            if quantity.name == "failed":
                return Problem(f"`{self.method}` cannot tell how often the load flow has no solution", _SAMPLE)
            if quantity.name in ("unstable", "negative_modes"):
                return Problem(
                    f"`{self.method}` cannot tell how often a mode turns negative, or the load flow fails", _SAMPLE
                )
            if quantity.name == "insecure":
                return Problem("leaves out load flows with no solution, which only `montecarlo` counts", fatal=False)
        return self._at_mean.check(quantity)

    def check_statistic(self, statistic: Statistic) -> Problem | None:
        reason = obstacle(statistic, self.network, self.dc) if len(self.scheduler.inputs) else None
        return Problem(f"`{self.method}` cannot give {reason}", _SAMPLE) if reason else None

    def samples(self, expressions: Sequence[Expression]) -> Iterator[tuple[Floats, Flags]]:
        raise StudyError(f"`{self.method}` draws no samples", _SAMPLE)

    def _run(self, questions: Sequence[Question], observer: Observer | None) -> dict[Statistic, Result | StudyError]:
        from .answers import answers

        statistics = dict.fromkeys(statistic for question in questions for statistic in question.statistics())
        problems = {statistic: self.check_statistic(statistic) for statistic in statistics}
        refused = {key: StudyError(each.message, each.hint) for key, each in problems.items() if each and each.fatal}
        with np.errstate(all="ignore"):  # tails underflow, and limits may be infinite
            return answers([each for each in statistics if each not in refused], self._reader) | refused


class LinearOptions(Record):
    network: Literal["ac", "dc", "decoupled"] = attribute(
        "ac", "the full model linearised at the mean, active power alone, or linear models of active and reactive power"
    )


class LinearStudy(AnalyticStudy):
    options: LinearOptions

    def __init__(self, grid: Grid, options: LinearOptions) -> None:
        super().__init__(grid, options, LoadFlowOptions(network="dc" if options.network == "dc" else "ac"))
        if not self.dc and (problem := refusal_of_dependent_loads(grid, f"`{self.method}`")):
            raise ModelError(problem)
        if options.network == "decoupled":
            self._require_reactances("the decoupled model", "network = ac")

    def _require_reactances(self, model: str, other_option: str) -> None:
        live = self.network.topology.live_branch
        if names := [branch.name for branch, on in zip(self.grid.branches, live, strict=True) if on and branch.x == 0]:
            message = f"{model} cannot take `x = 0`, as on {listing(names)}"
            raise ModelError(Problem(message, f"give it a reactance, or use `{other_option}`"))

    def check(self, quantity: Quantity) -> Problem | None:
        if self.options.network == "decoupled" and quantity.name in ("loss", "losses"):
            return Problem("the decoupled model has no losses", fatal=False)
        if self.options.network == "decoupled" and quantity.name in STABILITY_NAMES:
            return Problem(
                f"the decoupled model cannot collapse, so it cannot give `{quantity.name}`", "use `network = ac`"
            )
        return super().check(quantity)

    def load(self) -> None:
        from .sensitivities import load_substitution

        super().load()
        load_substitution(self.network.size)

    def _linear_model(self, series_order: int | None, fast_decoupled: bool = False) -> "Model":
        from . import networks
        from .linear import LinearModel

        note, state = None, None
        if self.options.network == "ac":
            state = self._at_mean.state
            self.record.warnings += self._at_mean.record.warnings
            model = networks.ac(self.network, state.injections, state.solution)
            if len(self.scheduler.inputs):
                note = "approximate: the network is linearised at the inputs' means"
                if fast_decoupled:
                    model, note = networks.fast_decoupled(model), f"{note}, with the fast decoupled Jacobian"
        else:
            injections = self.scheduler.schedule(self.scheduler.inputs.means()).injections()
            model = (networks.dc if self.dc else networks.decoupled)(self.network, injections)
            if not self.dc:
                note = "approximate: the network is linearised, with active and reactive power decoupled"
        return LinearModel(self.scheduler, model, self.dc, note, series_order, state)
