"""Every quantity that a study of a feeder can be asked for, declared once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.phases import CONDUCTORS, PHASES
from ..questions.expressions import Quantity
from ..questions.quantities import EVENT, QUANTITIES, Origin, QuantitySpec
from .ports import SEQUENCES
from .readings import BETWEEN, WHOLE, is_source

if TYPE_CHECKING:
    from .state import FeederState

_OF_VOLTAGE = (*CONDUCTORS, *BETWEEN, *SEQUENCES)
_OF_CURRENT = (*CONDUCTORS, *SEQUENCES)
_OF_POWER = (WHOLE, *_OF_CURRENT)


@dataclass(frozen=True)
class FeederSpec(QuantitySpec):
    values: Callable[[Any, Quantity], Any]
    parts: tuple[str, ...] = (WHOLE,)  # what may stand in brackets; without `WHOLE`, no brackets make a table of phases


def _flows(what: str) -> dict[str, FeederSpec]:
    def power(state: "FeederState", of: Quantity) -> Any:
        return state.power(of.family, of.rows, of.at_to_end)

    return {
        "p": FeederSpec("MW", f"active power {what}", lambda state, of: power(state, of).real, parts=_OF_POWER),
        "q": FeederSpec("Mvar", f"reactive power {what}", lambda state, of: power(state, of).imag, parts=_OF_POWER),
        "s": FeederSpec("MVA", "apparent power", lambda state, of: np.abs(power(state, of)), parts=_OF_POWER),
        "i": FeederSpec(
            "A", "current", lambda state, of: state.current(of.family, of.rows, of.at_to_end), parts=_OF_CURRENT
        ),
    }


def _step(state: "FeederState", of: Quantity) -> Any:
    size = np.array([getattr(state.network.wiring.branches[k], "tap_step", np.nan) for k in of.rows])
    return np.round((state.tap(of.indices) - 1) / size[:, None], 9) + 0.0


def _out(state: "FeederState", of: Quantity) -> Any:
    return np.array([not state.network.wiring.branches[k].is_on for k in of.rows])[:, None]


def _emf(state: "FeederState", of: Quantity) -> Any:
    return state.of_machines(of.indices, state.network.machines.emf(state.setting, state.solution.voltage))


def _load(state: "FeederState", of: Quantity) -> Any:
    loads = range(len(state.network.wiring.loads))
    return state.total("load", loads, of.rows, lambda rows: state.power("load", rows).real) + state.unserved(of.rows)


def _demand(state: "FeederState", of: Quantity) -> Any:
    return state.schedule.power[0][: len(state.network.wiring.loads)].sum(axis=0, keepdims=True)


def _slack(state: "FeederState", of: Quantity) -> Any:
    sources = [k for k in range(len(state.network.wiring.generators)) if is_source(state.network, k)]
    return state.total("generator", sources, of.rows, lambda rows: state.power("generator", rows).real)


def _losses(state: "FeederState", of: Quantity) -> Any:
    return state.total("branch", range(len(state.network.wiring.branches)), of.rows, state.loss)


def _magnitude(state: "FeederState", of: Quantity) -> Any:
    return np.abs(state.voltage(of.family, of.rows))


def _angle(state: "FeederState", of: Quantity) -> Any:
    from .angles import voltage_angles  # late: checking a script needs no solver

    return voltage_angles(state, of.rows)


def _as_balanced(family: str, *names: str) -> dict[str, FeederSpec]:
    """Those that read only what a feeder's state has in common with a balanced one."""
    specs = {name: QUANTITIES[family][name] for name in names}
    return {name: FeederSpec(spec.unit, spec.help, spec.values, spec.origin) for name, spec in specs.items()}


_BY_PHASE = (WHOLE, *PHASES)

FEEDER_QUANTITIES: dict[str, dict[str, FeederSpec]] = {
    "bus": {
        "v": FeederSpec("pu", "voltage magnitude, on the phase or the line base", _magnitude, parts=_OF_VOLTAGE),
        "angle": FeederSpec("deg", "voltage angle", _angle, parts=_OF_VOLTAGE),
        "unbalance": FeederSpec(
            "", "negative- over positive-sequence voltage", lambda state, of: state.unbalance(of.rows)
        ),
        "distance": FeederSpec(
            "km",
            "length of the shortest path from a source",
            lambda state, of: state.network.wiring.paths[0][of.indices, None],
            Origin.INPUT,
        ),
        "violated": FeederSpec(
            EVENT, "any `v` is below `vmin` or above `vmax`", lambda state, of: state.violated(of.indices)
        ),
    },
    "branch": {
        **_flows("into the branch"),
        "loss": FeederSpec(
            "MW", "active power lost", lambda state, of: state.loss(of.rows), parts=(WHOLE, *CONDUCTORS)
        ),
        "loading": FeederSpec(
            "",
            "that of the most loaded phase and end, as a fraction of `rating`",
            lambda state, of: np.nan_to_num(state.loading(of.indices)),
        ),
        "overloaded": FeederSpec(EVENT, "`loading` is above 1", lambda state, of: state.overloaded(of.indices)),
        "tap": FeederSpec("pu", "the ratio at which it stands", lambda state, of: state.tap(of.indices)),
        "step": FeederSpec("", "a regulator's tap, in steps from neutral", _step),
        "out": FeederSpec(EVENT, "it is open, or switched off", _out, Origin.INPUT),
    },
    "generator": {
        **_flows("that it gives"),
        "v": FeederSpec(
            "pu", "voltage at its bus; without brackets, the positive sequence", _magnitude, parts=_OF_VOLTAGE
        ),
        "emf": FeederSpec("pu", "a synchronous machine's internal voltage", _emf),
        "limited": FeederSpec(
            EVENT,
            "a machine's reactive power is at a limit",
            lambda state, of: state.of_machines(of.indices, state.at_limits),
        ),
        "overloaded": FeederSpec(
            EVENT,
            "no reactive power keeps a machine within its limits",
            lambda state, of: state.of_machines(of.indices, state.beyond_limits),
        ),
        **_as_balanced("generator", "scale", "available", "units_available"),
    },
    "load": {**_flows("that it draws"), **_as_balanced("load", "scale")},
    "shunt": {**_flows("that it draws"), "q": _flows("that it injects")["q"]},
    "linecode": {},
    "system": {
        "load": FeederSpec("MW", "what loads draw, and what is unserved", _load, parts=_BY_PHASE),
        "demand": FeederSpec("MW", "what loads would draw at their rated voltage", _demand, Origin.SCHEDULE),
        "losses": FeederSpec("MW", "active power lost in all branches", _losses, parts=(WHOLE, *CONDUCTORS)),
        "slack": FeederSpec("MW", "output of the sources", _slack, parts=_BY_PHASE),
        "unserved": FeederSpec(
            "MW",
            "demand that no source reaches",
            lambda state, of: state.unserved(of.rows),
            Origin.SCHEDULE,
            parts=_BY_PHASE,
        ),
        **_as_balanced("system", "failed"),
        "insecure": FeederSpec(
            EVENT,
            "`failed`, or load is unserved, or anything is overloaded or violated",
            lambda state, _: state.insecure,
            Origin.VERDICT,
        ),
    },
}
