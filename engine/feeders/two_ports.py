"""Each branch as series paths between its terminals, and shunts at them.

A terminal is one conductor at one end. Voltages are in pu of their bus's phase base, powers in MVA, and so currents in
pu of 1 MVA for each phase. With V the terminals' voltages, the voltage that drives the paths and their currents are

    e = (near - far) V        j = inverse(impedance) e

and the currents into the terminals are (near - far)' j + shunt V. A line has a path for each conductor. A transformer
has one for each core, with `near` and `far` the voltages of its windings in pu of their tapped ratings, and another
with `far` alone for the magnetising branch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..errors import ModelError
from ..model.amount import Amount
from ..model.feeder_branches import Conductors, Line, LineCode, Windings
from ..model.phases import GROUND, PHASES, Leg
from .checks import fault
from .wiring import Wiring

SWITCH_OHMS = 1e-5
UNRATED_BASE = 10.0  # MVA
# The shares of a nameplate impedance from the primary to each half, and between the halves, of interlaced windings.
_INTERLACED = {"r": (1.5, 1.5, 2.0), "x": (1.2, 1.2, 0.8)}


class TwoPort(NamedTuple):
    near: Floats  # [path, terminal]
    far: Floats
    impedance: Complexes  # [path, path]
    admittance: Complexes
    shunt: Complexes  # [terminal, terminal]


def from_sequences(positive: complex, zero: complex, size: int) -> Complexes:
    return np.asarray(np.full((size, size), (zero - positive) / 3) + positive * np.eye(size), dtype=complex)


def _constant(constants: Conductors, name: str, size: int, length: float) -> Complexes:
    """`r`, `x`, `c` or `b` of a whole line."""

    def total(amount: Amount) -> float:
        return length if amount.is_per_length else 1.0

    amount: Amount | None = getattr(constants, name)
    if amount is None:
        pair = [getattr(constants, name + sequence, None) for sequence in "10"]
        positive, zero = (each.number * total(each) if each else 0.0 for each in pair)
        return from_sequences(positive, zero, size)
    matrix = np.zeros((size, size), dtype=complex)
    if isinstance(amount.value, tuple):
        for i, row in enumerate(amount.value):
            matrix[i, : i + 1] = matrix[: i + 1, i] = row[: i + 1]
    else:
        np.fill_diagonal(matrix, amount.value)
    return np.asarray(matrix * total(amount), dtype=complex)


def _inverse(impedance: Complexes, branch: Line | Windings) -> Complexes:
    try:
        admittance = np.linalg.inv(impedance)
        if np.abs(admittance).max(initial=0) * np.abs(impedance).max(initial=0) < 1e12:
            return np.asarray(admittance, dtype=complex)
    except np.linalg.LinAlgError:
        pass
    hint = "a connection with no impedance is a `switch`" if isinstance(branch, Line) else None
    raise ModelError(fault(branch, "x", "has an impedance matrix that is zero or singular", hint))


def line_two_port(line: Line, ends: list[list[str]], wiring: Wiring, codes: Mapping[str, LineCode]) -> TwoPort:
    """`ends` are the letters of its terminals. A conductor that no source reaches carries nothing."""
    constants, size = codes[line.code] if line.code else line, len(line.phases)
    r, x, c, b = (_constant(constants, name, size, line.length or 0.0) for name in "rxcb")
    impedance = r + 1j * x
    if not line.needs_impedance and not impedance.any():
        impedance = from_sequences(SWITCH_OHMS, SWITCH_OHMS, size)
    charging = 1j * (b + 2e-9 * np.pi * wiring.feeder.frequency * c)
    live = [k for k, (one, other) in enumerate(wiring.line_edges(line)) if wiring.live[one] and wiring.live[other]]
    if len(live) < size:
        impedance, charging = impedance[np.ix_(live, live)], charging[np.ix_(live, live)]
    sides = np.zeros((2, len(live), len(ends[0]) + len(ends[1])))  # kV on each conductor for 1 pu at each terminal
    for side, (bus, letters) in enumerate(((line.from_bus, line.phases), (line.to_bus, line.to_phases or line.phases))):
        for path, letter in enumerate(letters[k] for k in live):
            if letter != GROUND:
                sides[side, path, side * len(ends[0]) + ends[side].index(letter)] = wiring.bus(bus).kv / np.sqrt(3)
    near, far = sides
    shunt = (near.T @ charging @ near + far.T @ charging @ far) / 2
    return TwoPort(near, far, impedance, _inverse(impedance, line), shunt)


def winding_kv(unit: Windings, side: int, wiring: Wiring) -> float:
    """The rated voltage across each winding of one side."""
    bus, rated = (unit.to_bus, unit.to_kv) if side else (unit.from_bus, unit.from_kv)
    if side and unit.is_centre_tapped and rated:
        return rated / 2
    return wiring.rated_kv(bus, unit.legs(side), rated)


def _oriented(unit: Windings, wiring: Wiring) -> list[tuple[Leg, ...]]:
    """The windings of both sides, paired and turned so that they give the phase shift."""
    legs = [unit.legs(0), unit.legs(1)]
    if unit.is_centre_tapped:
        legs[1] = legs[1][0], Leg(*reversed(legs[1][1]))
    shift = 0 if unit.shift is None else round(unit.shift) % 360
    if unit.is_mixed:
        steps_down = (unit.from_kv or wiring.bus(unit.from_bus).kv) >= (unit.to_kv or wiring.bus(unit.to_bus).kv)
        lags = steps_down if unit.shift is None else shift in (30, 210)
        delta = int(legs[1][0].end in PHASES)
        # The voltage ab leads that of a by 30 degrees, and ac lags it.
        if lags != bool(delta):
            legs[delta] = tuple(Leg(leg.start, legs[delta][k - 1].start) for k, leg in enumerate(legs[delta]))
    if 90 < shift < 270:
        legs[1] = tuple(Leg(end, start) for start, end in legs[1])
    return legs


def _short_circuit(unit: Windings) -> Complexes:
    """The impedance matrix of the paths, in pu of a core's rating."""
    if not unit.is_centre_tapped:
        return complex(unit.r.number, unit.x.number) * np.eye(len(unit.legs(0)), dtype=complex)
    r, x = (
        np.array(amount.value[0]) if isinstance(amount.value, tuple) else amount.value * np.array(_INTERLACED[name])
        for name, amount in (("r", unit.r), ("x", unit.x))
    )
    first, second, between = r + 1j * x
    shared = (first + second - between) / 2
    return np.array([[first, shared], [shared, second]])


def windings_two_port(unit: Windings, ends: list[list[str]], wiring: Wiring) -> TwoPort:
    """At its written taps."""
    legs, buses = _oriented(unit, wiring), (unit.from_bus, unit.to_bus)
    core_mva, size = (unit.rating or UNRATED_BASE) / len(legs[0]), len(ends[0]) + len(ends[1])
    sides, shunt = [], np.zeros(size, dtype=complex)
    for side in (0, 1):
        turns = wiring.bus(buses[side]).kv / np.sqrt(3) / winding_kv(unit, side, wiring)
        rows = np.zeros((len(legs[side]), size))
        for k, leg in enumerate(legs[side]):
            for letter, sign in zip(leg, (1, -1), strict=True):
                if letter != GROUND:
                    rows[k, side * len(ends[0]) + ends[side].index(letter)] = sign * turns
        shunt -= 0.5j * unit.anti_float * core_mva * (rows**2).sum(axis=0)
        sides.append(rows / unit.taps[side])
    near, far = np.broadcast_to(sides[0], sides[1].shape), sides[1]
    impedance = _short_circuit(unit) / core_mva
    if core := complex(unit.no_load_loss, -unit.magnetising) * core_mva:
        cores, paths = len(legs[0]), len(far)
        near, far = np.vstack([near, np.zeros((cores, size))]), np.vstack([far, far[:cores]])
        impedance = np.pad(impedance, (0, cores)) + np.diag([0] * paths + [1 / core] * cores)
    # A core that no source reaches has all its nodes at 0, and needs no special care.
    admittance = np.zeros_like(impedance)
    paths = len(legs[1])
    admittance[:paths, :paths] = _inverse(impedance[:paths, :paths], unit)
    admittance[paths:, paths:] = core * np.eye(len(far) - paths)
    return TwoPort(near, far, impedance, admittance, np.diag(shunt))
