"""The methods that a `study` can name."""

from .adequacy import Adequacy
from .convolution import Convolution
from .cumulant import Cumulant
from .montecarlo import MonteCarlo
from .pointestimate import PointEstimate
from .powerflow import PowerFlow
from .reliability import Reliability
from .study import Study

METHODS: dict[str, type[Study]] = {
    study.method: study
    for study in (PowerFlow, MonteCarlo, Convolution, Cumulant, PointEstimate, Adequacy, Reliability)
}
