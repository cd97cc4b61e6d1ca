"""Modal analysis by the book, on PYPOWER's solution and Jacobian, with dense matrices."""

import numpy as np
from pypower import idx_bus as bu
from pypower import idx_gen as ge
from pypower.api import dSbus_dV, makeYbus

from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source

from ..engine.oracles import pypower


def grid_of(script):
    compilation = Compiler().compile(Source("study.grid", f"{script}\nstudy s: powerflow"))
    assert not compilation.failed, compilation.diagnostics
    return compilation.steps[0].study.grid


class Dense:
    def __init__(self, grid, inputs=None, q_limits=False):
        peer = pypower(grid, inputs, q_limits=q_limits)
        assert peer.solved
        self.peer, bus = peer, peer.bus
        self.y, self.y_from, self.y_to = makeYbus(grid.base, bus, peer.branch)
        self.voltage = bus[:, bu.VM] * np.exp(1j * np.radians(bus[:, bu.VA]))
        self.pq = pq = np.flatnonzero(bus[:, bu.BUS_TYPE] == bu.PQ)
        self.turning = turning = np.flatnonzero(bus[:, bu.BUS_TYPE] != bu.REF)
        by_v, by_angle = (each.toarray() for each in dSbus_dV(self.y, self.voltage))
        share = np.bincount(peer.gen[:, ge.GEN_BUS].astype(int), [g.share for g in grid.generators], len(bus))
        balance = share if share.any() else bus[:, bu.BUS_TYPE] == bu.REF
        active = np.column_stack([by_angle[:, turning].real, balance])
        self.angles = -np.linalg.solve(active, by_v[:, pq].real)[:-1]
        self.reduced = by_v[np.ix_(pq, pq)].imag + by_angle[np.ix_(pq, turning)].imag @ self.angles
        self.values, self.right = np.linalg.eig(self.reduced)

    def _place(self, mode):
        side = np.flatnonzero(self.values.real * mode > 0)
        return side[np.argsort(np.abs(self.values.real[side]))][abs(mode) - 1]

    def eigenvalue(self, mode):
        return self.values[self._place(mode)].real

    def _at_buses(self, values):
        every = np.zeros(len(self.voltage))
        every[self.pq] = values
        return every

    def participation(self, mode):
        place = self._place(mode)
        return self._at_buses((self.right[:, place] * np.linalg.inv(self.right)[place]).real)

    def sensitivity(self):
        return self._at_buses(np.linalg.inv(self.reduced).diagonal())

    def relative_change(self, mode, function):
        """Of a function of the voltages along the mode, by central differences."""
        right, turn = self.right[:, self._place(mode)].real, np.zeros(len(self.voltage))
        turn[self.turning] = self.angles @ right
        up, down = (
            function(
                (np.abs(self.voltage) + h * self._at_buses(right)) * np.exp(1j * (np.angle(self.voltage) + h * turn))
            )
            for h in (1e-5, -1e-5)
        )
        return (up - down) / (up - down)[np.argmax(np.abs(up - down))]

    def reactive_losses(self, voltage):
        near, far = self.peer.branch[:, :2].astype(int).T
        return (voltage[near] * (self.y_from @ voltage).conj() + voltage[far] * (self.y_to @ voltage).conj()).imag

    def reactive_outputs(self, voltage):
        return (voltage * (self.y @ voltage).conj()).imag[self.peer.gen[:, ge.GEN_BUS].astype(int)]
