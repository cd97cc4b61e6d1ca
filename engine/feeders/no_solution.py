"""Why a feeder's load flow has no solution: where its equations cannot be met, and the likely cause.

At the largest share t of the powers S that has a solution, the Jacobian is nearly singular. With w its left null vector
and u the ports' voltages, n = conj(W w / u) is the normal to the set of powers that have a solution. To first order the
least change of S that gives one, which is the mismatch, is then

    n Re(n' (1 - t) S) / |n|^2
"""

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..diagnosis.magnitudes import dwarfing
from ..diagnosis.no_solution import UNSOUND, beyond_limit, worst_mismatches
from ..diagnosis.slips import FAR_BEYOND, WELL_BEYOND, all_in_kilowatts, few_in_kilowatts
from ..errors import StudyError, listing
from .doubts import without_return
from .jumps import HINT, described, jumps_within
from .newton import Newton
from .problem import Setting, at_share

_MOST_HALVINGS = 28
_AT_JUMP = 2e-4  # pu


def no_solution(newton: Newton, setting: Setting, unloaded: Complexes) -> StudyError:
    """`unloaded` is the solution with no load and no generation."""
    ports, wiring = newton.network.ports, newton.network.wiring
    scheduled = ports.share != 0
    if not scheduled.any():
        return StudyError("the load flow has no solution", f"likely cause: {UNSOUND}")
    low, high, x = 0.0, 1.0, unloaded
    for _ in range(_MOST_HALVINGS):
        share = (low + high) / 2
        found = newton.iterate(at_share(setting, share, scheduled), x)
        low, high, x = (low, share, x) if found is None else (share, high, found)
        if high - low < 1e-3 * low:
            break
    if low > 0.5 and len((jumps := jumps_within(_AT_JUMP, newton.network, x)).ports):
        message = (
            f"the load flow has no solution: {described(newton.network, jumps)}, and pushes its voltage back across"
        )
        return StudyError(message, HINT)
    elements = (*wiring.loads, *wiring.generators)
    owners = [elements[k] for k in ports.element[scheduled]]
    buses, bus_of = np.unique([each.bus for each in owners], return_inverse=True)
    size = np.bincount(bus_of, _mismatch(newton, setting, low, x, scheduled)).astype(float)
    message = f"the load flow has no solution: {worst_mismatches(size, buses.tolist())}"

    # The network is shared among periods, so the powers are those of the setting and not of its elements.
    powers = np.bincount(ports.element, np.abs(setting.p + 1j * setting.q)[:, 0] * scheduled)
    few = dwarfing(np.flatnonzero(powers).tolist(), powers[powers > 0].tolist())
    converted = at_share(setting, 1e-3, scheduled & np.isin(ports.element, few))
    if stranded := without_return(wiring):
        cause = f"{listing(stranded)} has no way back through ground; connect it between phases"
    elif few and low < WELL_BEYOND and newton.unknowns(converted) is not None:
        cause = few_in_kilowatts([(elements[k], float(powers[k])) for k in few])
    elif low < 1e-3:
        cause = f"{UNSOUND}, and the unit of each `length`"
    elif low < FAR_BEYOND:
        cause = all_in_kilowatts("the loads")
    else:
        voltages = np.abs(newton.weights @ x)[scheduled]
        worst = int(np.argmax(np.abs(voltages - 1)))
        cause = beyond_limit(low, "this load and generation" if (ports.share < 0).any() else "this load")
        cause += f"; there, {owners[worst].family} {owners[worst].name} has {voltages[worst]:.2f} pu"
    return StudyError(message, f"likely cause: {cause}")


def _mismatch(newton: Newton, setting: Setting, share: float, x: Complexes, scheduled: Flags) -> Floats:
    """In MVA, at each scheduled port."""
    beyond = (1 - share) * (setting.p + 1j * setting.q)[scheduled, 0]
    at_limit = at_share(setting, share, scheduled)
    factors = newton.factors(at_limit, newton.slopes(at_limit, x))
    left = np.asarray(newton.weights.conj().T @ np.where(scheduled, newton.weights @ x, 0)).view(float)
    for _ in range(4):  # inverse iteration
        left = factors.solve(factors.solve(left / np.linalg.norm(left)), trans="T")
    normal = ((newton.weights @ left.view(complex)) / (newton.weights @ x)).conj()[scheduled]
    length = abs(np.vdot(normal, beyond).real) / np.vdot(normal, normal).real
    return np.asarray(np.nan_to_num(np.abs(normal) * length))
