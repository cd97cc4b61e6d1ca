"""The grid at one level of a profile."""

from collections.abc import Set
from dataclasses import replace
from typing import Any

from ..model.elements import Generator, Load
from ..model.grid import Grid, InputKey
from ..uncertainty.distributions import Beta, Discrete, Distribution, Normal, Weibull
from ..uncertainty.truncated import TruncatedNormal
from ..uncertainty.wind import WindOutput


def scaled(value: float | Distribution, factor: float) -> float | Distribution:
    """A value times a factor of at least 0. A distribution keeps its kind, so that methods stay exact for it."""
    match value:
        case Distribution() if factor == 0:
            return 0.0
        case Normal() | TruncatedNormal():
            return replace(value, mean=factor * value.mean, sd=factor * value.sd)
        case Beta():
            return replace(value, low=factor * value.low, high=factor * value.high)
        case Weibull():
            return replace(value, scale=factor * value.scale)
        case Discrete():
            return replace(value, values=tuple(factor * each for each in value.values))
        case WindOutput():
            return replace(value, curve=tuple((speed, factor * output) for speed, output in value.curve))
    assert not isinstance(value, Distribution), f"no rule scales {value}"
    return factor * value


def at_level(grid: Grid, level: float, followers: Set[InputKey]) -> Grid:
    """Multiply the `p` and `q` that follow the profile. A `q` tied by `pf` goes with its `p`."""

    def changed(element: Load | Generator) -> Any:
        values = {"p": element.output if isinstance(element, Generator) else element.p, "q": element.q}
        following = [name for name in values if InputKey(element.family, element.name, name) in followers]
        return (
            element.model_copy(update={name: scaled(values[name], level) for name in following})
            if following
            else element
        )

    return grid.model_copy(
        update={"loads": tuple(map(changed, grid.loads)), "generators": tuple(map(changed, grid.generators))}
    )
