"""Set up the chord method of `kernels.chord` for a network, and give each sample the cheapest factors that serve it.

Importing this module loads numba.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Flags, Floats, Indices
from ..kernels import chord
from ..kernels.block_lu import elimination_rank, pattern_of
from ..kernels.chord_factors import FIXED, Cuts, Point, factorise_shared
from ..kernels.chord_start import STIFFEST, Anchor, Departure
from ..kernels.chord_sweeps import Graph, Linear, Tile
from ..kernels.lanes import WIDTH, work_array
from ..kernels.tile import dependence_rows
from ..network.alterations import alterations
from ..network.network import Sparse
from ..network.schedule import Injections
from ..network.solution import Solution
from .equations import Equations
from .operating_point import LOW_VOLTAGE
from .winding import unwind


class Chord:
    def __init__(self, equations: Equations, anchor: Solution, tolerance: float, impedance: float) -> None:
        """`impedance` is the error in a voltage that a mismatch of 1 pu may leave."""
        network = self._network = equations.network
        self._equations, self._anchor, self._tolerance = equations, anchor, tolerance
        reference, live = network.topology.reference, equations.p_buses
        order = live[np.argsort(elimination_rank(network.admittance[live][:, live]))]
        bus = np.append(order[~np.isin(order, reference)], reference)
        self._rank = np.full(network.size, -1)
        self._rank[bus] = np.arange(len(bus))
        y = network.admittance[bus][:, bus]
        keys = self._key(np.repeat(np.arange(len(bus)), np.diff(y.indptr)), y.indices)
        entries = np.argsort(keys)
        self._keys, y.indices, y.data = keys[entries], y.indices[entries], y.data[entries]
        self._pattern = pattern_of(y, np.arange(len(bus)))
        self._graph = Graph(
            _unsigned(bus),
            _unsigned(y.indptr),
            _unsigned(y.indices),
            y.data.real.copy(),
            y.data.imag.copy(),
            _unsigned(network.topology.island[bus]),
            # The iteration stops right at its tolerance, and on a weak network that mismatch is a larger error in V.
            ((1 + 1e-6) / network.tolerances(tolerance / max(impedance, 1.0))[bus]).astype(np.float32),
            len(bus) - len(reference),
            anchor.va[bus, 0],
        )
        size, islands = len(bus), len(reference)
        self._tile = Tile(
            **{name: work_array(size) for name in ("real", "imag", "va", "p", "q", "v", "share")},
            balance=work_array(islands),
            dependence=work_array(0 if equations.dependence is None else 4 * size),
            lost=work_array(2 * size),
            is_cut=np.zeros(size, dtype=bool),
            x=work_array(2 * size, np.float32),
            balance_step=work_array(islands, np.float32),
        )
        self._shared = self._shared_factors()
        self._start = _start_from(y, anchor.real[bus, 0] + 1j * anchor.imag[bus, 0])
        self._departure = Departure(*(work_array(2 * size, np.float32) for _ in range(3)))
        self._may_start_roughly = equations.dependence is None and np.abs(y.data).max() < STIFFEST

    def _key(self, row: Indices, column: Indices) -> Indices:
        """What sorts the entries of the admittance matrix by row, with the diagonal last."""
        size = self._network.size
        return np.asarray(row * size + (column - row - 1) % size)

    def _shared_factors(self) -> Linear:
        equations, pattern, bus, vm = self._equations, self._pattern, self._graph.bus, self._anchor.vm[:, 0]
        size, free = len(bus), ~equations.holds[bus]
        jacobian = sparse.coo_array(equations.jacobian(vm, self._anchor.va[:, 0]))
        rank, is_q = self._rank[equations.buses], np.arange(len(equations.buses)) >= size
        kept = rank[jacobian.col] < self._graph.first_reference
        row, column = jacobian.row[kept], jacobian.col[kept]
        keys = np.repeat(np.arange(size), np.diff(pattern.start)) * size + pattern.column
        blocks = np.zeros((len(keys), 4))
        slot = np.searchsorted(keys, rank[row] * size + rank[column])
        blocks[slot, 2 * is_q[row] + is_q[column]] = jacobian.data[kept]
        blocks[pattern.diagonal[~free], 3] = 1.0
        blocks[pattern.diagonal[self._graph.first_reference :], 0] = FIXED
        response = work_array(2 * size)
        response[::2] = equations.share[bus, None]
        factorise_shared(pattern, blocks.ravel(), response)
        with np.errstate(over="ignore"):  # without pivoting it may break down; samples then go on to Newton's method
            parts = (part.astype(np.float32) for part in (blocks.ravel(), response[:, 0], vm[bus] ** 2))
            return Linear(*parts, np.ones(size, dtype=bool), free)  # type: ignore[call-arg]

    @cached_property
    def _own_factors(self) -> Linear:
        size = len(self._graph.bus)
        return Linear(
            *(work_array(rows, np.float32) for rows in (4 * len(self._pattern.column), 2 * size, size, size, size))
        )

    def _own(self, injections: Injections, limited: int) -> chord.Own:
        size = len(self._graph.bus)
        return chord.Own(
            holds=injections.holds.astype(np.float32, order="C"),
            live=(injections.layout or self._network.layout).live_bus.astype(np.float32, order="C"),
            cuts=self._cuts(injections),
            point=Point(work_array(size, np.float32), work_array(size, np.float32)),
            reached=np.full((limited, injections.samples), np.inf),
            reached_work=work_array(limited),
            counting=_unsigned(np.arange(limited)),
            tolerance=self._tolerance,
            lowest_voltage=LOW_VOLTAGE,
        )

    def __call__(self, injections: Injections, q_limits: bool) -> Solution:
        """Samples that it cannot solve, or that have more islands than the network, come back as not `solved`."""
        network, count, layout = self._network, injections.samples, injections.layout
        solution = Solution.empty(network.size, len(self._anchor.balance), count)
        voltages = solution.vm, solution.va, solution.real, solution.imag
        for part in voltages:
            part[self._rank < 0] = 0.0
        result = chord.Result(*voltages, solution.balance, np.full(count, chord.UNSOLVED), np.zeros(count))
        problem, setting = self._problem(injections), self._setting(injections, q_limits)
        usual, possible = np.ones((2, count), dtype=bool)
        usual &= (injections.holds == self._equations.holds[:, None]).all(axis=0)
        if layout is not None:
            usual &= ~layout.differs_from(network.layout, count)
            possible &= (layout.reference == network.layout.reference).all(axis=0)
        graph, pattern, tile = self._graph, self._pattern, self._tile
        is_rough = bool(self._may_start_roughly and np.array_equal(injections.v, self._equations.v[:, None]))
        start = self._start, self._departure, is_rough
        chord.with_shared_factors(graph, pattern, self._shared, setting, tile, problem, _tiles(usual), result, *start)
        rest = possible & (result.status == chord.UNSOLVED)
        if rest.any() or (result.status == chord.BEYOND_LIMITS).any():
            linear, own = self._own_factors, self._own(injections, len(setting.limited))
            solve = partial(chord.with_own_factors, graph, pattern, linear, setting, tile)
            solve(problem, _tiles(rest), result, own, False)
            resumed = problem._replace(va=result.va, real=result.real, imag=result.imag, balance=result.balance)
            while (beyond := result.status == chord.BEYOND_LIMITS).any():
                solve(resumed, _tiles(beyond), result, own, True)
        solution.solved[:] = result.status == chord.SOLVED
        if len(wide := np.flatnonzero(solution.solved & (result.swing > np.pi / 2))):
            unwind(network, layout or network.layout, self._anchor.va, solution.va, wide)
        return solution

    def _problem(self, injections: Injections) -> chord.Problem:
        start, dependence = self._anchor, dependence_rows(injections)
        given = injections.p, injections.q, injections.v, injections.share, dependence, injections.qmin, injections.qmax
        return chord.Problem(*map(_block, (*given, start.va, start.real, start.imag, start.balance)))

    def _setting(self, injections: Injections, q_limits: bool) -> chord.Setting:
        graph, anchor = self._graph, self._equations
        others = graph.bus[: graph.first_reference]
        limited = np.zeros(0, dtype=np.intp)
        if q_limits:
            has_limit = (np.isfinite(injections.qmin) | np.isfinite(injections.qmax)).any(axis=1)
            limited = np.flatnonzero(np.asarray(has_limit & injections.holds.any(axis=1))[graph.bus])
        kinds = np.arange(0 if anchor.dependence is None else 4)
        return chord.Setting(
            counting=_unsigned(np.arange(len(self._anchor.balance))),
            dependent=_unsigned(np.add.outer(kinds * self._network.size, graph.bus).ravel()),
            sharing=bool(anchor.share[others].any() or injections.share[others].any()),
            limited=_unsigned(limited),
            limited_bus=graph.bus[limited],
            qmin=work_array(len(limited)),
            qmax=work_array(len(limited)),
            limit_tolerance=self._tolerance,
        )

    def _cuts(self, injections: Injections) -> Cuts:
        changes = alterations(self._network, injections.layout, None, injections.samples)
        row, column = self._rank[changes.row], self._rank[changes.column]
        return Cuts(
            _unsigned(np.searchsorted(changes.sample, np.arange(injections.samples + 1))),
            _unsigned(row),
            _unsigned(np.searchsorted(self._keys, self._key(row, column))),
            changes.change.real.copy(),
            changes.change.imag.copy(),
        )


def _start_from(y: Sparse, voltage: Complexes) -> Anchor:
    power = voltage * (y @ voltage).conj()
    terms = np.repeat(voltage, np.diff(y.indptr)) * (y.data * voltage[y.indices]).conj()
    with np.errstate(over="ignore"):  # so stiff a network will not use them
        power_pairs, term_pairs = (
            np.stack([each.real, each.imag], axis=1).astype(np.float32) for each in (power, terms)
        )
    return Anchor(
        voltage.real.copy(), voltage.imag.copy(), power.real.copy(), power.imag.copy(), power_pairs, term_pairs
    )


def _unsigned(indices: Any) -> Any:
    return indices.astype(np.uint32)


def _block(values: Floats) -> Floats:
    return values if values.flags.carray else values.copy()


def _tiles(chosen: Flags) -> Indices:
    """The chosen samples, `WIDTH` to a row. The last one fills up the last row."""
    samples = np.flatnonzero(chosen)
    return np.append(samples, np.repeat(samples[-1:], -len(samples) % WIDTH)).reshape(-1, WIDTH)
