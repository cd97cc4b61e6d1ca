"""P-V and Q-V curves of one bus, through the nose and along the lower branch.

A P-V curve follows the growth of all injections. A Q-V curve follows a reactive injection at the bus alone, as if a
condenser there held each voltage in turn; its lowest point is the bus's reactive margin.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import StudyError, listing
from ..questions.estimate import Estimate
from ..questions.listing import Drawing, Listing
from .analysis import Analysis
from .continuation import Path, Stage, require_nose

_STEP = 0.025
_LOWEST_VOLTAGE = 0.1  # pu, at any bus; the lower branch is followed no further
_RISE = 0.05  # pu above the operating point, up to which a Q-V curve is drawn
_CUT_SHORT = "the lower branch could not be followed further"


@dataclass(frozen=True)
class _Point:
    length: float
    t: float
    v: float


def _point(path: Path, bus: int) -> _Point:
    return _Point(float(path.length[0]), float(path.t[0]), float(path.x[1, bus, 0]))


def _in_order(points: list[_Point]) -> list[_Point]:
    """Without the close tries by which a nose or a limit was found, but for the last."""
    kept: list[_Point] = []
    for point in points:
        while kept and kept[-1].length > point.length - _STEP / 10 and (len(kept) > 1 or point.length == 0):
            kept.pop()
        kept.append(point)
    return kept


def _traced(analysis: Analysis, growth: Floats, bus: int) -> tuple[list[_Point], list[_Point], list[str]]:
    """The points up to the nose, those beyond it, and notes."""
    path = Path(analysis.points, analysis.injections, growth, _STEP)
    network = analysis.points.network
    upper, at_start = [_point(path, bus)], path.at_limit.copy()
    for _ in range(path.most_steps):
        if not path.advance():
            break
        upper.append(_point(path, bus))
    require_nose(int(path.stage[0]))
    reached = path.limited_buses[(path.at_limit & ~at_start).any(axis=(0, 2))]
    names = [network.grid.buses[each].name for each in reached]
    notes = [f"on the way, generators reach a reactive limit at bus {listing(names)}"] if names else []
    lower, path.stage[0] = [upper[-1]], Stage.FALLING
    for _ in range(path.most_steps):
        is_low = path.t[0] < upper[0].t or path.x[1, network.topology.live_bus].min() < _LOWEST_VOLTAGE
        if is_low or not path.advance():
            break
        if path.is_within_limits[0] and (point := _point(path, bus)).length > lower[-1].length:
            # Where t or the voltage turns back up, a second nose has been passed, and the path means little.
            if point.t > lower[-1].t + 1e-6 or lower[-1].v + 1e-6 < point.v < upper[-1].v:
                break
            lower.append(point)
    beyond = [point for point in _in_order(lower)[1:] if upper[0].t <= point.t < upper[-1].t]
    return _in_order(upper), beyond, [*notes, *[_CUT_SHORT] * bool(path.stage[0] == Stage.LOST)]


def _labels(count: int, named: dict[int, str]) -> tuple[str, ...]:
    return tuple(named.get(place, str(place + 1)) for place in range(count))


def _require_live(analysis: Analysis, bus: int) -> None:
    network = analysis.points.network
    if not network.topology.live_bus[bus]:
        raise StudyError(f"no source reaches bus {network.grid.buses[bus].name}, so it has no curve")


def pv_curve(analysis: Analysis, bus: int) -> Listing:
    _require_live(analysis, bus)
    upper, lower, notes = _traced(analysis, analysis.growth, bus)
    t, v = np.array([(point.t, point.v) for point in (*upper, *lower)]).T
    load, nose = analysis.load[0] + (t - 1) * analysis.growing_load[0], len(upper) - 1
    summary = f"the nose is at a load factor of {t[nose]:.6g}, {load[nose]:.6g} MW and {v[nose]:.4f} pu"
    return Listing(
        "point",
        _labels(len(t), {nose: "nose"}),
        {"factor": Estimate(t), "load": Estimate(load), "v": Estimate(v)},
        {"load": "MW", "v": "pu"},
        Drawing("load" if analysis.growing_load[0] > 0 else "factor", ("v",)),
        (summary, *notes),
    )


def qv_curve(analysis: Analysis, bus: int) -> Listing:
    _require_live(analysis, bus)
    drawing = np.zeros((2, *analysis.points.vm.shape))
    drawing[1, bus] = -1.0
    upper, lower, notes = _traced(analysis, drawing, bus)
    path = Path(analysis.points, analysis.injections, -drawing, _STEP)
    raised = [_point(path, bus)]
    for _ in range(path.most_steps):
        # A generator with no lower limit takes up any injection.
        if path.t[0] - 1 > 2 * abs(upper[-1].t - 1) or raised[-1].v > upper[0].v + _RISE or not path.advance():
            break
        if path.is_within_limits[0]:
            raised.append(_point(path, bus))
    below = [(1 - point.t, point.v) for point in reversed([*upper, *lower])]
    q, v = np.array([*below, *((point.t - 1, point.v) for point in _in_order(raised)[1:])]).T
    q, nose = q * analysis.points.network.base + 0.0, len(lower)
    return Listing(
        "point",
        _labels(len(q), {len(below) - 1: "base", nose: "nose"}),
        {"v": Estimate(v), "q": Estimate(q)},
        {"v": "pu", "q": "Mvar"},
        Drawing("v", ("q",)),
        (f"the reactive margin is {-q[nose]:.6g} Mvar, at {v[nose]:.4f} pu", *notes),
    )
