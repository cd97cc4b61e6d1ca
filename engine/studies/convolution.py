"""The whole distribution of each quantity of a linearised network, by convolving those of the inputs."""

from typing import TYPE_CHECKING

from ..analytic.study import LinearOptions, LinearStudy

if TYPE_CHECKING:
    from ..analytic.forms import Model


class Convolution(LinearStudy):
    method = "convolution"
    help = "whole distributions of the linearised model, by characteristic functions and the FFT"
    Options = LinearOptions

    def _model(self) -> "Model":
        return self._linear_model(series_order=None)
