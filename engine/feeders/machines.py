"""The reactive power of synchronous machines.

In the positive sequence, and in pu of its running units' rating, a machine gives P + jQ at the voltage V from an
internal voltage E behind X. So its armature current I and its internal voltage are bound to Q by

    P^2 + Q^2 = (V I)^2        P^2 + (Q + V^2 / X)^2 = (V E / X)^2

and each limit on them is a limit on Q. So is Q >= -V^2 / X, below which E is more than 90 degrees from V and the
machine falls out of step. A plant that holds a voltage changes Q by what the Thevenin sensitivities dV/dQ among all
plants call for, with those at a limit held there.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..errors import Problem, about
from ..model.feeder_elements import FeederGenerator
from .branches import Branches
from .plants import Plants
from .ports import Ports
from .problem import Setting
from .wiring import Wiring

_MISMATCH_BASE = 100.0  # MVA: a tolerance on power is in pu of this
_CLOSE = 1e-3  # pu between two set points, if that moves the whole rating from one plant to the other


class Range(NamedTuple):
    low: Floats
    high: Floats
    is_empty: Flags  # no reactive power keeps it within all its limits


class Machines:
    """Arrays have a row for each machine that a source reaches."""

    def __init__(self, wiring: Wiring, ports: Ports, branches: Branches) -> None:
        found = {
            k: each
            for k, each in enumerate(wiring.generators)
            if isinstance(each, FeederGenerator) and each.model == "synchronous"
            if len(wiring.loads) + k in ports.element
        }
        machines = list(found.values())
        self.generator = np.array(list(found), dtype=np.intp)
        self.port = np.searchsorted(ports.element, len(wiring.loads) + self.generator)  # of the positive sequence
        self.weights = ports.weights[self.port]
        self.holds = np.array([each.v is not None for each in machines], dtype=bool)[:, None]
        self.plants, self._names = Plants(machines, wiring, branches), np.array([each.name for each in machines])

        def column(values: list[float | None], missing: float = np.nan) -> Floats:
            return np.array([missing if value is None else value for value in values], dtype=float)[:, None]

        bus_kv = column([wiring.bus(each.bus).kv for each in machines])
        kv = column([each.rated_kv or wiring.bus(each.bus).kv for each in machines])
        self.rated_per_nominal = kv / bus_kv
        self._rating, self._x = column([each.rating for each in machines]), column([each.x1 for each in machines])
        self._limits = {
            name: column([getattr(each, name) for each in machines], -np.inf if name == "qmin" else np.inf)
            for name in ("qmin", "qmax", "e_max")
        }
        self._limits["e_min"] = column([each.e_min for each in machines], 0.0)
        in_amperes = column([float(bool(each.i_max and each.i_max.unit == "A")) for each in machines]) > 0
        currents = column([each.i_max.number if each.i_max else None for each in machines], np.inf)
        self._limits["i_max"] = currents * np.where(in_amperes, np.sqrt(3) * kv / 1000 / self._rating, 1.0)

    def __len__(self) -> int:
        return len(self.generator)

    def _per_unit(self, power: Floats, setting: Setting) -> Floats:
        """The output of each machine, from the powers of all ports."""
        return np.asarray(-power[self.port] / (self._rating * np.where(setting.running > 0, setting.running, 1.0)))

    def emf(self, setting: Setting, voltage: Complexes) -> Floats:
        v = np.abs(self.weights @ voltage)
        p, q = self._per_unit(setting.p, setting), self._per_unit(setting.q, setting)
        return np.asarray(np.hypot(v + self._x * q / v, self._x * p / v) * (setting.running > 0))

    def reactive_range(self, setting: Setting, voltage: Complexes) -> Range:
        """In Mvar. Where it is empty, both ends are the value that keeps the current and the field lowest."""
        return self._range_at(setting, np.abs(self.weights @ voltage))

    def bring_within_limits(self, setting: Setting) -> None:
        """Before the first solution, as if at 1 pu: what is asked for may be far more than the feeder can take."""
        low, high, _ = self._range_at(setting, np.ones_like(setting.running))
        setting.q[self.port] = -np.clip(-setting.q[self.port], low, high)

    def _range_at(self, setting: Setting, v: Floats) -> Range:
        p, limits = self._per_unit(setting.p, setting), self._limits
        armature = (v * limits["i_max"]) ** 2 - p**2
        weakest, strongest = ((v * limits[name] / self._x) ** 2 - p**2 for name in ("e_min", "e_max"))
        reach, centre = np.sqrt(np.maximum(armature, 0)), -(v**2) / self._x
        low = np.maximum(np.maximum(limits["qmin"] / self._rating, -reach), centre + np.sqrt(np.maximum(weakest, 0)))
        high = np.minimum(np.minimum(limits["qmax"] / self._rating, reach), centre + np.sqrt(np.maximum(strongest, 0)))
        runs = setting.running > 0
        is_empty = ((armature < 0) | (strongest < 0) | (low > high)) & runs
        size = self._rating * np.where(runs, setting.running, 1.0)
        return Range(np.where(runs, size * np.minimum(low, high), 0.0), np.where(runs, size * high, 0.0), is_empty)

    def correct(
        self, setting: Setting, voltage: Complexes, sensitivity: Floats, tolerance: float, limited: bool
    ) -> Flags:
        """Move `q` in the samples where a machine's is not yet right, and tell which those are."""
        q = -setting.q[self.port]
        high = np.where(setting.running > 0, np.inf, 0.0)
        low, high = self.reactive_range(setting, voltage)[:2] if limited else (-high, high)
        change = np.clip(setting.machine_q, low, high) - q
        allowed = np.full_like(q, _MISMATCH_BASE * tolerance)
        if self.holds.any():
            error = setting.machine_v / self.rated_per_nominal - np.abs(self.weights @ voltage)
            plants, total = self.plants, self.plants.total
            bounds = total @ (low - q), total @ (high - q)
            change = self._to_hold(
                plants.mean @ np.nan_to_num(error), total @ change, *bounds, plants.among(sensitivity)
            )
            change = plants.shared(total @ q + change, low, high, self._rating * setting.running) - q
            allowed = np.where(
                self.holds, np.maximum(allowed, tolerance / np.abs(sensitivity.diagonal())[:, None]), allowed
            )
        moves = np.asarray((np.abs(change) > allowed).any(axis=0))
        setting.q[self.port] = -(q + np.where(moves, change, 0.0))
        return moves

    def _to_hold(self, error: Floats, given: Floats, low: Floats, high: Floats, sensitivity: Floats) -> Floats:
        """The changes that clear the voltages' errors, or else end at a bound, by an active-set search."""
        holds, own = self.holds[self.plants.first], np.abs(sensitivity.diagonal())[:, None]
        change = np.where(holds, 0.0, given)
        for _ in range(2 * len(holds)):
            wish = change + (error - sensitivity @ change) / own
            is_fixed = ~holds | (wish <= low) | (wish >= high)
            right = np.where(is_fixed, np.where(holds, np.clip(wish, low, high), given), error)
            matrices = np.where(is_fixed.T[:, :, None], np.eye(len(holds)), sensitivity)
            change = np.linalg.solve(matrices, right.T[:, :, None])[:, :, 0].T
        return np.asarray(np.clip(change, low, high))

    def doubts(self, sensitivity: Floats) -> list[Problem]:
        """Of plants that hold voltages with almost no reactance between them."""
        plants, holds = self.plants, self.holds[self.plants.first]
        if holds.sum() < 2:
            return []
        among, rating = plants.among(sensitivity), plants.total @ self._rating
        between = np.abs(among.diagonal() + among.diagonal()[:, None] - among - among.T) * np.minimum(rating, rating.T)
        is_close = ((between < _CLOSE) & holds & holds.T & ~np.eye(len(holds), dtype=bool)).any(axis=1)
        message = (
            "generator {} hold voltages with almost no reactance between them, "
            f"so {_CLOSE:g} pu in a `v` changes how they share reactive power altogether"
        )
        hint = "machines at one bus, or at buses that a `switch` joins, share it in proportion"
        return about(self._names[plants.total.T @ is_close > 0].tolist(), message, hint, fatal=False)

    def is_limited(self, setting: Setting, voltage: Complexes) -> Flags:
        """Whether it stands at an end of its range."""
        q, (low, high, _) = -setting.q[self.port], self.reactive_range(setting, voltage)
        margin = 1e-5 * self._rating
        return np.asarray(((q <= low + margin) | (q >= high - margin)) & (setting.running > 0))
