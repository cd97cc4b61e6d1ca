"""What can be said against a question on stability before anything is solved."""

import numpy as np

from ..errors import Problem, counted
from ..network.dependence import refusal_of_dependent_loads
from ..network.schedule import Scheduler
from ..questions.expressions import Quantity

NO_PQ_BUS = "the system has no PQ bus, so it has no Q-V modes"
NO_PQ_HINT = "a mode is a way for voltages to move, and here every bus is held by a generator or is dead"
_MODAL = ("eigenvalue", "participation", "sensitivity", "weakest", "negative_modes", "modes")
_CURVES = ("pv_curve", "qv_curve")
STABILITY_NAMES = (*_MODAL, *_CURVES, "unstable", "loadability", "margin")


def stability_problem(quantity: Quantity, scheduler: Scheduler, dc: bool, q_limits: bool) -> Problem | None:
    name, network = quantity.name, scheduler.network
    if name not in STABILITY_NAMES:
        return None
    if dc:
        message = f"a DC study has no voltage magnitudes and no reactive power, so it cannot give `{name}`"
        return Problem(message, "ask a `powerflow` or `montecarlo` study with `network = ac`")
    if problem := refusal_of_dependent_loads(network.grid, f"`{name}`"):
        return problem
    if name in _CURVES and len(quantity.rows) > 1:
        hint = f"to overlay several, write `plot [bus[4].{name}, bus[9].{name}]`"
        return Problem(f"`{name}` takes one bus", hint)
    # The buses that are held whatever happens.
    topology, lasting = network.topology, scheduler.regulating & (network.column("generator", "outage_rate") == 0)
    lasting &= scheduler.spared[:, 0] == 1
    if q_limits:
        lasting &= np.isnan(network.column("generator", "qmin")) & np.isnan(network.column("generator", "qmax"))
    held = np.union1d(topology.generator_bus[lasting], topology.reference)
    if name == "qv_curve" and quantity.rows[0] in held:
        message = f"a generator holds bus {network.grid.buses[quantity.rows[0]].name} at one voltage"
        return Problem(f"{message}, so it has no Q-V curve", "ask for a PQ bus, or for one with limits and `q_limits`")
    modes = int(topology.live_bus.sum()) - len(held)
    if name in _MODAL and not modes:
        return Problem(NO_PQ_BUS, NO_PQ_HINT)
    if abs(quantity.mode) > modes:
        message = f"there is no `mode[{quantity.mode}]`: the system has at most {counted(modes, 'mode')}"
        return Problem(message, "there is one for each PQ bus")
    if name in ("loadability", "margin", "pv_curve") and (problem := _growth_problem(name, scheduler)):
        return problem
    if len(network.tap_changers):
        return Problem("regulating taps are held where the load flow leaves them", fatal=False)
    return None


def _growth_problem(name: str, scheduler: Scheduler) -> Problem | None:
    loads, generators = (scheduler.network.column(family, "growth") for family in ("load", "generator"))
    if not loads.any() and not generators.any():
        return Problem(f"nothing grows, so there is no `{name}`", "give a load or a generator a `growth`")
    if name == "margin" and not loads.any():
        return Problem("no load grows, so there is no margin in MW", "ask for `system.loadability`")
    return None
