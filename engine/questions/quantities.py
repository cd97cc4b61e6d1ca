"""Every quantity that a load-flow study can be asked for, declared once."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from ..arrays import rows_of
from ..network.state import State
from .expressions import Quantity

EVENT = "event"  # in place of a unit: the quantity is true or false


class Origin(Enum):
    """What decides a quantity, and with that, what it is in a sample with no solution."""

    INPUT = auto()  # known in every sample
    SCHEDULE = auto()  # known too, but electrical: it is averaged over the same samples as the flows
    SOLUTION = auto()  # unknown there
    VERDICT = auto()  # true there


@dataclass(frozen=True)
class QuantitySpec:
    unit: str
    help: str
    values: Callable[[State, Quantity], Any]
    origin: Origin = Origin.SOLUTION
    needs_ac: bool = False
    dc_note: str | None = None


def _injector_quantities(family: str) -> dict[str, QuantitySpec]:
    def scale(state: State, of: Quantity) -> Any:
        return state.schedule.written(family, "scale")[of.indices]

    return {"scale": QuantitySpec("", "the factor on `p` and `q`", scale, Origin.INPUT)}


def _available(state: State, of: Quantity) -> Any:
    schedule, network = state.schedule, state.network
    size = network.column("generator", "size")[of.indices, None]
    output = (schedule.written("generator", "p") * schedule.written("generator", "scale"))[of.indices]
    each = np.where(np.isnan(size), output / network.column("generator", "units")[of.indices, None], size)
    return schedule.units_available[of.indices] * each


def _total(values: Any) -> Any:
    return values.sum(axis=0, keepdims=True)


def _stability(unit: str, help: str, origin: Origin = Origin.SOLUTION) -> QuantitySpec:
    def values(state: State, of: Quantity) -> Any:
        from ..stability.analysis import stability_values  # late: few scripts need it

        return stability_values(state, of)

    return QuantitySpec(unit, help, values, origin, needs_ac=True)


_LOSSLESS = "the DC model has no losses"

QUANTITIES: dict[str, dict[str, QuantitySpec]] = {
    "bus": {
        "v": QuantitySpec(
            "pu", "voltage magnitude", lambda state, of: rows_of(state.solution.vm, of.indices), needs_ac=True
        ),
        "angle": QuantitySpec(
            "deg", "voltage angle", lambda state, of: rows_of(state.solution.va, of.indices) * (180 / np.pi)
        ),
        "violated": QuantitySpec(
            EVENT, "`v` is below `vmin` or above `vmax`", lambda state, of: state.violated(of.indices), needs_ac=True
        ),
        "sensitivity": _stability("pu", "V-Q sensitivity: its rise in voltage for each pu of reactive power put in"),
        "weakest": _stability(EVENT, "no bus takes a larger part in the critical mode"),
        "participation": _stability("", "its part in a mode, as `mode[1].participation[14]`; the buses' sum to 1"),
    },
    "branch": {
        "p": QuantitySpec(
            "MW", "active power into the branch", lambda state, of: state.flows(of.indices, of.at_to_end)[0]
        ),
        "q": QuantitySpec(
            "Mvar",
            "reactive power into the branch",
            lambda state, of: state.flows(of.indices, of.at_to_end)[1],
            needs_ac=True,
        ),
        "s": QuantitySpec(
            "MVA",
            "apparent power",
            lambda state, of: state.apparent_power(of.indices, of.at_to_end),
            dc_note="the DC model has no reactive power, so `s` is `abs(p)`",
        ),
        "i": QuantitySpec(
            "A",
            "current; its bus needs a `kv`",
            lambda state, of: state.current(of.indices, of.at_to_end),
            needs_ac=True,
        ),
        "loss": QuantitySpec("MW", "active power lost", lambda state, of: state.loss(of.indices), dc_note=_LOSSLESS),
        "loading": QuantitySpec(
            "",
            "`s` at the more loaded end, as a fraction of `rating`",
            lambda state, of: (
                state.heavier_end(of.indices) / state.network.column("branch", "rating")[of.indices, None]
            ),
        ),
        "overloaded": QuantitySpec(
            EVENT, "either end is beyond `rating`", lambda state, of: state.overloaded(of.indices)
        ),
        "participation": _stability(
            "", "its change of reactive loss in a mode over the largest, as `mode[1].participation[branch[*]]`"
        ),
        "tap": QuantitySpec("pu", "the ratio at which it stands", lambda state, of: state.tap(of.indices)),
        "out": QuantitySpec(
            EVENT, "it has failed, or is switched off", lambda state, of: state.out(of.indices), Origin.INPUT
        ),
    },
    "generator": {
        "p": QuantitySpec("MW", "active output", lambda state, of: state.generator_p[of.indices]),
        "q": QuantitySpec("Mvar", "reactive output", lambda state, of: state.generator_q[of.indices], needs_ac=True),
        **_injector_quantities("generator"),
        "v": QuantitySpec(
            "pu",
            "voltage at its bus",
            lambda state, of: state.solution.vm[state.network.topology.generator_bus[of.indices]],
            needs_ac=True,
        ),
        "available": QuantitySpec("MW", "capacity of the units that work", _available, Origin.INPUT),
        "units_available": QuantitySpec(
            "", "number of units that work", lambda state, of: state.schedule.units_available[of.indices], Origin.INPUT
        ),
        "participation": _stability(
            "", "its change of reactive output in a mode over the largest, as `mode[1].participation[generator[*]]`"
        ),
    },
    "load": {
        "p": QuantitySpec(
            "MW",
            "active demand, served or not",
            lambda state, of: state.load_power[0][of.indices],
            Origin.SCHEDULE,
        ),
        "q": QuantitySpec(
            "Mvar", "reactive demand", lambda state, of: state.load_power[1][of.indices], Origin.SCHEDULE
        ),
        **_injector_quantities("load"),
    },
    "shunt": {},
    "system": {
        "load": QuantitySpec(
            "MW", "total demand, served or not", lambda state, _: _total(state.load_power[0]), Origin.SCHEDULE
        ),
        "losses": QuantitySpec(
            "MW",
            "active power lost in all branches",
            lambda state, _: _total(state.loss(np.arange(len(state.network.grid.branches)))),
            dc_note=_LOSSLESS,
        ),
        "slack": QuantitySpec("MW", "output of the slack generators of all islands", lambda state, _: state.slack_p),
        "unserved": QuantitySpec("MW", "demand on dead buses", lambda state, _: state.unserved, Origin.SCHEDULE),
        "failed": QuantitySpec(
            EVENT, "the load flow has no solution", lambda state, _: ~state.solution.solved[None], Origin.VERDICT
        ),
        "insecure": QuantitySpec(
            EVENT,
            "`failed`, or load is unserved, or a branch is overloaded or a bus violated",
            lambda state, _: state.insecure,
            Origin.VERDICT,
            dc_note="the DC model has no voltage magnitudes, so it checks no voltage limits",
        ),
        "unstable": _stability(EVENT, "`failed`, or more Q-V modes are negative than in the base case", Origin.VERDICT),
        "negative_modes": _stability("", "number of negative Q-V modes"),
        "loadability": _stability("", "the load factor at voltage collapse, as elements grow by their `growth`"),
        "margin": _stability("MW", "the load that can be added before voltage collapse"),
    },
    "mode": {"eigenvalue": _stability("pu", "of the reduced Q-V Jacobian; the smaller, the nearer to collapse")},
}


def spec_of(quantity: Quantity) -> QuantitySpec:
    if quantity.of_feeder:
        from ..feeders.quantities import FEEDER_QUANTITIES  # late: it builds on this module

        return FEEDER_QUANTITIES[quantity.family][quantity.name]
    return QUANTITIES[quantity.family][quantity.name]
