"""What the AC kernels share: a tile of `WIDTH` samples that stays in cache, and the power that its buses inject."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..network.network import Network
from ..network.schedule import Injections
from ..network.solution import Solution
from .altered import read, value_at
from .compile import inlined
from .elementary import from_polar
from .lanes import (
    WIDTH,
    Lanes,
    load,
    magnitude,
    padded,
    spread,
    store,
    store_at,
    where,
    work_array,
)
from .triangular import Unsigned


class Buses(NamedTuple):
    """The admittance matrix G + jB by rows, and what is fixed about each bus.

    `g`, `b` and `island` are work arrays where the lanes' networks differ; see `altered`.
    """

    start: Unsigned
    column: Unsigned
    g: Floats
    b: Floats
    island: NDArray[Any]
    inverse_tolerance: Floats
    reference: Unsigned  # the buses that are one in any lane


class Problem(NamedTuple):
    """`Injections` and a start, as blocks from `padded`."""

    p: Floats
    q: Floats
    v: Floats
    holds: Floats
    share: Floats
    dependence: Floats  # its rows one after another, or none
    vm: Floats
    va: Floats
    cosine: Floats
    sine: Floats
    balance: Floats


class Result(NamedTuple):
    vm: Floats
    va: Floats
    real: Floats
    imag: Floats
    balance: Floats
    solved: Floats


class Tile(NamedTuple):
    vm: Floats
    va: Floats
    real: Floats
    imag: Floats
    p: Floats
    q: Floats
    balance: Floats


def buses_of(network: Network, tolerance: float) -> Buses:
    y, topology = network.admittance, network.topology
    return Buses(
        y.indptr.astype(np.uint32),
        y.indices.astype(np.uint32),
        y.data.real.copy(),
        y.data.imag.copy(),
        topology.island.astype(np.uint32),
        1 / network.tolerances(tolerance),
        topology.reference.astype(np.uint32),
    )


def tile_for(network: Network) -> Tile:
    return Tile(*(work_array(network.size) for _ in range(6)), work_array(len(network.topology.reference)))  # type: ignore[call-arg]


def dependence_rows(injections: Injections) -> Floats:
    dependence = injections.dependence
    return np.zeros((0, 1)) if dependence is None else dependence.reshape(-1, dependence.shape[-1])


def problem_of(injections: Injections, start: Solution) -> Problem:
    given = injections.p, injections.q, injections.v, injections.holds, injections.share, dependence_rows(injections)
    vm = np.where(start.vm > 0, start.vm, 1.0)  # a dead bus is at 0
    return Problem(*map(padded, (*given, start.vm, start.va, start.real / vm, start.imag / vm, start.balance)))


def run_on_block(solve: Callable[[Problem, Result], None], injections: Injections, start: Solution) -> Solution:
    """Call a kernel on any number of samples."""
    samples = injections.samples
    room = Solution.empty(len(start.vm), len(start.balance), samples + -samples % WIDTH)
    result = Result(room.vm, room.va, room.real, room.imag, room.balance, np.empty((1, len(room.solved))))
    solve(problem_of(injections, start), result)
    vm, va, real, imag, balance, solved = (block[:, :samples] for block in result)
    return Solution(vm, va, real, imag, balance, solved[0] > 0)


@inlined
def set_voltage(tile: Tile, bus: int, vm: Lanes, va: Lanes) -> None:
    real, imag = from_polar(vm, va)
    store(tile.vm, bus, vm)
    store(tile.va, bus, va)
    store(tile.real, bus, real)
    store(tile.imag, bus, imag)


@inlined
def fill(tile: Tile, problem: Problem, first: int) -> None:
    for bus in range(len(tile.vm)):
        holds = spread(0.0) < read(problem.holds, bus, first)
        vm = where(holds, read(problem.v, bus, first), read(problem.vm, bus, first))
        store(tile.vm, bus, vm)
        store(tile.va, bus, read(problem.va, bus, first))
        store(tile.real, bus, vm * read(problem.cosine, bus, first))
        store(tile.imag, bus, vm * read(problem.sine, bus, first))
        store(tile.p, bus, read(problem.p, bus, first))
        store(tile.q, bus, read(problem.q, bus, first))
    for island in range(len(tile.balance)):
        store(tile.balance, island, read(problem.balance, island, first))


@inlined
def drain(tile: Tile, result: Result, first: int, solved: Lanes) -> None:
    for bus in range(len(tile.vm)):
        store_at(result.vm, bus, first, load(tile.vm, bus))
        store_at(result.va, bus, first, load(tile.va, bus))
        store_at(result.real, bus, first, load(tile.real, bus))
        store_at(result.imag, bus, first, load(tile.imag, bus))
    for island in range(len(tile.balance)):
        store_at(result.balance, island, first, load(tile.balance, island))
    store_at(result.solved, 0, first, where(solved, 1.0, 0.0))


@inlined
def power_term(g: Lanes, b: Lanes, near: tuple[Lanes, Lanes], far: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """T = V_near conj((g + jb) V_far)."""
    current_real, current_imag = g * far[0] - b * far[1], g * far[1] + b * far[0]
    return near[0] * current_real + near[1] * current_imag, near[1] * current_real - near[0] * current_imag


@inlined
def injected(buses: Buses, tile: Tile, bus: int) -> tuple[Lanes, Lanes]:
    """P and Q of S = V conj(Y V) at one bus."""
    current_real, current_imag = spread(0.0), spread(0.0)
    for k in range(buses.start[bus], buses.start[bus + 1]):
        real, imag = load(tile.real, buses.column[k]), load(tile.imag, buses.column[k])
        g, b = value_at(buses.g, k), value_at(buses.b, k)
        current_real = current_real + g * real - b * imag
        current_imag = current_imag + g * imag + b * real
    real, imag = load(tile.real, bus), load(tile.imag, bus)
    return real * current_real + imag * current_imag, imag * current_real - real * current_imag


@inlined
def dependent(rows: Floats, bus: int, first: int, of_current: Lanes, of_impedance: Lanes) -> tuple[Lanes, Lanes]:
    """P and Q of c `of_current` + z `of_impedance`. See `network.dependence`."""
    size = len(rows) // 4
    p = read(rows, bus, first) * of_current + read(rows, size + bus, first) * of_impedance
    return p, read(rows, 2 * size + bus, first) * of_current + read(rows, 3 * size + bus, first) * of_impedance


@inlined
def larger(so_far: Lanes, value: Lanes) -> Lanes:
    """The larger of a running maximum and |value|. It passes over NaN, so test for that separately."""
    size = magnitude(value)
    return where(so_far < size, size, so_far)
