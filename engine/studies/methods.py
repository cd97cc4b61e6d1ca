"""The methods that a `study` can name."""

from .montecarlo import MonteCarlo
from .powerflow import PowerFlow
from .study import Study

METHODS: dict[str, type[Study]] = {study.method: study for study in (PowerFlow, MonteCarlo)}
