"""Loads, generators and shunts as ports: places where a current is drawn that depends on one voltage.

A port's voltage is u = W V, in pu of its rated one. With m = |u| and a rated power p + jq it draws the current

    i = (p a(m) - j q b(m)) u

which leaves the nodes as conj(W)' i. Within its range a = m^(alpha - 2) and b = m^(beta - 2), so that the exponents 0,
1 and 2 give constant power, current and impedance. Above the range a = b = `above`; below it a = b = `offset` / m +
`slope`, and below `v_floor` a = b = `floor`.

Each leg of a load, generator or shunt is a port. A synchronous machine has one for each sequence: constant power in the
positive one, and its reactance in the others. Generation is a negative p.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Flags, Floats, Indices
from ..model.feeder_elements import FeederGenerator, FeederLoad, FeederShunt, Source
from ..model.phases import GROUND, PHASES
from .wiring import Wiring

_TURN = np.exp(2j * np.pi / 3)
SEQUENCES = {
    "positive": np.array([1, _TURN, _TURN**2]) / 3,
    "negative": np.array([1, _TURN**2, _TURN]) / 3,
    "zero": np.ones(3, dtype=complex) / 3,
}
_EXPONENTS = {"power": 0.0, "current": 1.0, "impedance": 2.0}


class Curve(NamedTuple):
    alpha: float
    beta: float
    v_floor: float = -1.0
    v_low: float = -1.0
    v_high: float = np.inf
    floor: float = 1.0
    offset: float = 0.0
    slope: float = 1.0
    above: float = 1.0


_IMPEDANCE = Curve(2.0, 2.0)


class _Port(NamedTuple):
    element: int
    weights: dict[int, complex]  # by node
    curve: Curve
    share: float = 0.0  # of its element's scheduled power
    fixed: complex = 0j  # rated power that is not scheduled; of a machine, with all its units running


def _curve(element: FeederLoad | FeederGenerator) -> Curve:
    n, low, floor, high = _EXPONENTS[element.model], element.model_vmin, element.model_vlow, element.model_vmax
    curve = Curve(*(n if each is None else each for each in (element.p_exponent, element.q_exponent)))
    if high is not None:
        curve = curve._replace(v_high=high, above=high ** (n - 2))
    if floor is not None:
        curve = curve._replace(v_floor=floor)
    if low and floor is None:
        curve = curve._replace(v_low=low, slope=low ** (n - 2))
    elif low and floor is not None and floor < low:
        slope = (low ** (n - 1) - floor) / (low - floor)
        curve = curve._replace(v_low=low, slope=slope, offset=floor * (1 - slope))
    return curve


def _ports_of(index: int, element: FeederLoad | FeederGenerator | FeederShunt, wiring: Wiring) -> Iterator[_Port]:
    legs, bus_kv = element.legs, wiring.bus(element.bus).kv
    if isinstance(element, FeederGenerator) and element.model == "synchronous":
        nodes, ratio = wiring.nodes(element.bus, PHASES), bus_kv / (element.rated_kv or bus_kv)
        weights = {name: dict(zip(nodes, ratio * row, strict=True)) for name, row in SEQUENCES.items()}
        yield _Port(index, weights["positive"], Curve(0.0, 0.0), share=-1.0)
        for name, x in (("negative", element.x2), ("zero", None if element.connection == "delta" else element.x0)):
            if x is not None:
                yield _Port(index, weights[name], _IMPEDANCE, fixed=1j * (element.rating or 0.0) / x)
        return
    kv = wiring.rated_kv(element.bus, legs, element.rated_kv)
    for leg in legs:
        across: dict[int, complex] = {
            wiring.node(element.bus, letter): sign * bus_kv / np.sqrt(3) / kv
            for letter, sign in zip(leg, (1, -1), strict=True)
            if letter != GROUND
        }
        if not isinstance(element, FeederShunt):
            yield _Port(index, across, _curve(element), (1 if isinstance(element, FeederLoad) else -1) / len(legs))
        elif element.impedance is None:
            yield _Port(index, across, _IMPEDANCE, fixed=complex(element.p, -element.q) / len(legs))
        else:
            yield _Port(index, across, _IMPEDANCE, fixed=kv**2 / element.impedance.conjugate())


class Ports:
    """Those of some elements. A port that is switched off, or that lacks a live conductor, is left out."""

    def __init__(
        self, elements: tuple[FeederLoad | FeederGenerator | FeederShunt | Source, ...], wiring: Wiring
    ) -> None:
        ports, cut_off = list[_Port](), list[_Port]()
        for index, element in enumerate(elements):
            for port in (
                _ports_of(index, element, wiring) if element.in_service and not isinstance(element, Source) else ()
            ):
                (ports if all(wiring.live[node] for node in port.weights) else cut_off).append(port)
        self.cut_off = [(port.element, port.share, list(port.weights)) for port in cut_off]
        self.element: Indices = np.array([port.element for port in ports], dtype=np.intp)
        self.share: Floats = np.array([port.share for port in ports], dtype=float)
        self.fixed: Complexes = np.array([port.fixed for port in ports], dtype=complex)
        self.curves: Floats = np.array([port.curve for port in ports], dtype=float).reshape(-1, len(Curve._fields))
        starts = np.cumsum([0, *(len(port.weights) for port in ports)])
        nodes = np.array([node for port in ports for node in port.weights], dtype=np.intp)
        weights = np.array([weight for port in ports for weight in port.weights.values()], dtype=complex)
        self.weights = sparse.csr_array((weights, nodes, starts), shape=(len(ports), wiring.ground))

    def __len__(self) -> int:
        return len(self.element)

    @cached_property
    def jumps(self) -> tuple[Indices, Floats]:
        """The ports whose power jumps at an edge of their range, and that edge, for each such jump."""
        edges = self.curves[:, [Curve._fields.index(name) for name in ("v_floor", "v_low", "v_high")]]
        is_edge, ones = np.isfinite(edges) & (edges > 0), np.ones((len(self), 1))
        edges = np.where(is_edge, edges, 1.0)
        below, above = (admittances(self.curves, edges * (1 + side), ones, ones) for side in (-1e-12, 1e-12))
        ports, columns = np.nonzero(is_edge & (np.abs(above - below) > 1e-8 * np.abs(below)))
        return ports, edges[ports, columns]

    @property
    def gives_way(self) -> Flags:
        """Those that turn into an impedance at a low voltage."""
        columns = [Curve._fields.index(name) for name in ("v_floor", "v_low")]
        return np.asarray((self.curves[:, columns] > 0).any(axis=1))


def admittances(curves: Floats, m: Floats, p: Floats, q: Floats, slopes: bool = False) -> Complexes:
    """p a - j q b at the magnitudes `[port, sample]`; or with `slopes`, its derivative."""
    alpha, beta, v_floor, v_low, v_high, floor, offset, slope, above = curves.T[:, :, None]
    m = np.maximum(m, 1e-30)
    a, b = m ** (alpha - 2), m ** (beta - 2)
    if slopes:
        a, b = (alpha - 2) * a / m, (beta - 2) * b / m
    is_outside = (m <= np.maximum(v_floor, v_low)) | (m > v_high)
    if is_outside.any():
        below = -offset / m**2 if slopes else offset / m + slope
        outside = np.where(m <= v_floor, floor * (not slopes), np.where(m <= v_low, below, above * (not slopes)))
        a, b = np.where(is_outside, outside, a), np.where(is_outside, outside, b)
    return np.asarray(p * a - 1j * (q * b))


def drawn_currents(curves: Floats, u: Complexes, p: Floats, q: Floats) -> Complexes:
    return np.asarray(admittances(curves, np.abs(u), p, q) * u)
