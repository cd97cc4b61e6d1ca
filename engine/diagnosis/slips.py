"""The slips of units that could leave a load flow with no solution, each with the grid as it would then be meant."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..errors import listing
from ..model.elements import Branch, Element, Shunt
from ..model.grid import Grid
from ..uncertainty.distributions import mean_of
from .magnitudes import Powered, base_impedances, impedance, lines_like_ohms, power, powers_like_kilowatts, scheduled

WELL_BEYOND = 0.5
FAR_BEYOND = 0.05  # few networks can carry 50 times their load, so one that carries more of this is not in kW
_WRITE_KW = "a bare number is in MW or Mvar, so write `kW` or `kvar` after it"
_WRITE_OHM = "a bare `r` or `x` is in pu, so write `ohm` after it"


def slips(grid: Grid, carried: float) -> Iterator[tuple[str, Grid]]:
    """The narrowest first. `carried` is the share of the load that has a solution."""
    lines, are_all = lines_like_ohms(grid, 0.6 if FAR_BEYOND < carried < WELL_BEYOND else 1.0)
    in_ohms = ""
    if lines:
        which = "the lines" if are_all and len(lines) > 1 else listing([each.name for each in lines])
        in_ohms = f"the impedance of {which} ({'up to ' * (len(lines) > 1)}{impedance(lines[0]):.4g} pu) is in ohms"
        yield f"{in_ohms}; {_WRITE_OHM}", _from_ohms(grid, lines)
        if are_all and len(lines) < len(grid.branches):
            yield f"{in_ohms}, and that of the transformers too; {_WRITE_OHM}", _from_ohms(grid, grid.branches)
    few = powers_like_kilowatts(grid)
    if few and (carried < WELL_BEYOND or isinstance(few[0], Shunt)):
        yield few_in_kilowatts([(each, power(each)) for each in few]), with_scaled(grid, few, 1e-3)
    if carried < FAR_BEYOND:
        for elements, what in ((grid.loads, "the loads"), (scheduled(grid), "all powers")):
            yield all_in_kilowatts(what), with_scaled(grid, elements, 1e-3)
            if lines:
                both = with_scaled(_from_ohms(grid, lines), elements, 1e-3)
                yield f"{what} are in kW, and {in_ohms}; write `kW` and `ohm` after them", both


def few_in_kilowatts(sized: Sequence[tuple[Element, float]]) -> str:
    named = listing([f"{each.family} {each.name} ({size:.6g} MVA)" for each, size in sized])
    return f"the power of {named} is in kW or kvar; {_WRITE_KW}"


def all_in_kilowatts(what: str) -> str:
    return f"{what} are in kW, being far beyond the network's limit; {_WRITE_KW}"


def with_scaled(grid: Grid, elements: Sequence[Powered], factor: float) -> Grid:
    def scaled(element: Powered) -> dict[str, float]:
        if isinstance(element, Shunt):
            return {"p": factor * element.p, "q": factor * element.q}
        return {"scale": factor * mean_of(element.scale)}

    families = ("loads", "generators", "shunts")
    return grid.model_copy(update={name: _changed(getattr(grid, name), elements, scaled) for name in families})


def _from_ohms(grid: Grid, branches: Sequence[Branch]) -> Grid:
    base = base_impedances(grid)

    def converted(branch: Branch) -> dict[str, float]:
        return {"r": branch.r / base[branch.to_bus], "x": branch.x / base[branch.to_bus]}

    return grid.model_copy(update={"branches": _changed(grid.branches, branches, converted)})


def _changed(
    elements: Sequence[Element], chosen: Sequence[Element], change: Callable[[Any], dict[str, float]]
) -> tuple[Element, ...]:
    picked = set(map(id, chosen))
    return tuple(each.model_copy(update=change(each)) if id(each) in picked else each for each in elements)
