"""Answers that owe nothing to the engine's solvers: closed forms, and PYPOWER."""

import warnings
from dataclasses import dataclass

import numpy as np
from pypower import idx_brch as br
from pypower import idx_bus as bu
from pypower import idx_gen as ge
from pypower.api import ppoption, rundcpf, runpf

from gridrisk.engine.uncertainty.distributions import mean_of

NO_LIMIT = 1e6  # Mvar


def two_bus_voltage(p, q=0.0, x=0.1):
    """The upper root for a load in pu behind a reactance from a 1 pu source; NaN where there is none."""
    half = 0.5 - np.asarray(q) * x
    with np.errstate(invalid="ignore"):
        return np.sqrt(half + np.sqrt(half**2 - x**2 * (np.square(p) + np.square(q))))


@dataclass
class Peer:
    """PYPOWER's matrices after a load flow, with rows in the grid's order."""

    solved: bool
    bus: np.ndarray
    gen: np.ndarray
    branch: np.ndarray


def pypower(grid, inputs=None, dc=False, q_limits=False, outputs=None):
    """Solve a grid. `inputs` maps `(family, name, attribute)` to a sample's value; `outputs` fixes every `p`."""
    case = _case(grid, inputs or {})
    if outputs is not None:
        case["gen"][:, ge.PG] = outputs
    options = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10, PF_MAX_IT=30)
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            case, solved = (rundcpf if dc else runpf)(case, options)
        case = {key: case[key] for key in ("version", "baseMVA", "bus", "gen", "branch")}
        if not (solved and q_limits and _fix_at_limits(case)):
            return Peer(bool(solved), case["bus"], case["gen"], case["branch"])


def _fix_at_limits(case):
    """PYPOWER's own loop over reactive limits does not run on current numpy."""
    bus, gen, changed = case["bus"], case["gen"], False
    for row in np.flatnonzero(bus[:, bu.BUS_TYPE] == bu.PV):
        here = (gen[:, ge.GEN_BUS] == row) & (gen[:, ge.GEN_STATUS] > 0)
        for limit, sign in ((ge.QMAX, 1), (ge.QMIN, -1)):
            if sign * (gen[here, ge.QG].sum() - gen[here, limit].sum()) > 1e-6:
                gen[here, ge.QG], bus[row, bu.BUS_TYPE], changed = gen[here, limit], bu.PQ, True
    return changed


def _case(grid, inputs):
    row = {bus.name: k for k, bus in enumerate(grid.buses)}

    def value(element, name, written):
        return inputs.get((element.family, element.name, name), mean_of(written))

    def power(element, written):
        p, scale = value(element, "p", written), value(element, "scale", element.scale)
        q = value(element, "q", element.q) if element.pf is None else p * np.tan(np.arccos(element.pf))
        return scale * np.array([p, q])

    bus = np.zeros((len(row), 13))
    bus[:, bu.BUS_I], bus[:, bu.BUS_TYPE] = np.arange(len(row)), bu.PQ
    bus[:, bu.VM] = [each.v_start or 1 for each in grid.buses]
    bus[:, bu.VA] = [each.angle_start or 0 for each in grid.buses]
    for load in grid.loads:
        bus[row[load.bus], [bu.PD, bu.QD]] += load.in_service * power(load, load.p)
    for shunt in grid.shunts:
        bus[row[shunt.bus], [bu.GS, bu.BS]] += shunt.in_service * np.array([shunt.p, shunt.q])

    gen = np.zeros((len(grid.generators), 21))
    for entry, each in zip(gen, grid.generators, strict=True):
        up = 1 if each.slack else value(each, "available", each.units * (1 - each.outage_rate)) / each.units
        at = row[each.bus]
        entry[[ge.GEN_BUS, ge.GEN_STATUS, ge.VG]] = at, each.in_service and up > 0, value(each, "v", each.v or 1.0)
        entry[[ge.PG, ge.QG]] = up * power(each, each.units * (each.size or 0) if each.p is None else each.p)
        entry[ge.QMIN] = -NO_LIMIT if each.qmin is None else up * each.qmin
        entry[ge.QMAX] = NO_LIMIT if each.qmax is None else up * each.qmax
        if entry[ge.GEN_STATUS] and each.slack:
            bus[at, [bu.BUS_TYPE, bu.VA]] = bu.REF, each.angle
        elif entry[ge.GEN_STATUS] and each.v is not None and bus[at, bu.BUS_TYPE] == bu.PQ:
            bus[at, bu.BUS_TYPE] = bu.PV

    branch = np.zeros((len(grid.branches), 13))
    branch[:, [br.F_BUS, br.T_BUS, br.BR_R, br.BR_X, br.BR_B, br.TAP, br.SHIFT, br.BR_STATUS]] = [
        (row[each.from_bus], row[each.to_bus], each.r, each.x, each.b, each.tap, each.shift, each.in_service)
        for each in grid.branches
    ]
    return {"version": "2", "baseMVA": grid.base, "bus": bus, "gen": gen, "branch": branch}
