"""Start the workers of a study that is plainly long, so that they load their libraries while this process does."""

from importlib import import_module

from ..parallel.workers import start_early
from .montecarlo import MonteCarlo
from .study import Study

_LEAST_SECONDS = {"ac": 2e-8, "dc": 5e-9}  # for each bus of each sample


def give_head_start(study: Study) -> None:
    if isinstance(study, MonteCarlo) and study.options.samples and not study.options.precision:
        start_early(study.options.samples * study.network.size * _LEAST_SECONDS[study.options.network], _warm_up)


def _warm_up() -> None:
    """All of the start but the kernels, which every worker would otherwise compile on the first run of all."""
    import_module(f"{__package__}.chunks")
    import_module("numba.core.registry").cpu_target.target_context.refresh()
