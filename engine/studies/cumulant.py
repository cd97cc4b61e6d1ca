"""Cumulants through a linearised network, and distributions from a series in them. Order 2 is the covariance method."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from ..analytic.marginals import HIGHEST_ORDER
from ..analytic.study import LinearOptions, LinearStudy
from ..model.attributes import attribute, conflict
from ..model.grid import Grid

if TYPE_CHECKING:
    from ..analytic.forms import Model


class CumulantOptions(LinearOptions):
    order: int = attribute(4, "highest cumulant in the series; 2 is the covariance method", ge=2, le=HIGHEST_ORDER)
    jacobian: Literal["full", "fast_decoupled"] = attribute("full", "what gives the slopes of the AC network")

    @model_validator(mode="after")
    def _check_jacobian(self) -> Self:
        if self.jacobian != "full" and self.network != "ac":
            raise conflict("jacobian", f"the `{self.network}` model has no Jacobian to choose", "use `network = ac`")
        return self


class Cumulant(LinearStudy):
    method = "cumulant"
    help = "cumulants through the linearised model; `order = 2` is the covariance method"
    Options = CumulantOptions
    options: CumulantOptions

    def __init__(self, grid: Grid, options: CumulantOptions) -> None:
        super().__init__(grid, options)
        if options.jacobian == "fast_decoupled":
            self._require_reactances("the fast decoupled Jacobian", "jacobian = full")

    def _model(self) -> "Model":
        return self._linear_model(self.options.order, fast_decoupled=self.options.jacobian == "fast_decoupled")
