"""Composite reliability: enumeration of the RBTS, and sampling of the RTS-79 beside one `linprog` call a state."""

import time

import numpy as np
from measuring import Row
from scipy.optimize import linprog

import gridrisk
from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source
from gridrisk.engine.model.grid import Grid
from gridrisk.engine.uncertainty.distributions import mean_of

PEER_STATES = 3000
RTS_EENS = 128_786.6  # MWh/yr
RTS = "use std.rts79@1\n"


def _study(case: str, options: str, question: str) -> tuple[float, int, gridrisk.Result]:
    """The seconds, the samples and the answer."""
    session = gridrisk.run_string(f"{case}study s: reliability {{ {options} }}\nprint {question}")
    return session.studies[0]["seconds"], session.studies[0].get("samples") or 0, session.results[0]


def _grid(case: str) -> Grid:
    compiler = Compiler()
    compiler.compile(Source("case", f"{case}study s: reliability"))
    assert compiler.latest_study is not None and compiler.latest_study.study is not None
    return compiler.latest_study.study.grid


def _peer(grid: Grid, states: int) -> tuple[float, float, float]:
    """Seconds for each state, and the EENS with its standard error, from one program built and solved for each."""
    row = {bus.name: k for k, bus in enumerate(grid.buses)}
    buses, lines = len(row), len(grid.branches)
    leaving = np.zeros((buses, lines))
    for k, branch in enumerate(grid.branches):
        leaving[[row[branch.from_bus], row[branch.to_bus]], k] = 1, -1
    by_angle = leaving.T / np.array([branch.x * branch.tap for branch in grid.branches])[:, None]
    rating = np.array([branch.rating for branch in grid.branches])
    hours_out = np.array([(branch.failure_rate or 0) * (branch.repair_time or 0) for branch in grid.branches])
    demand = np.bincount([row[load.bus] for load in grid.loads], [mean_of(load.p) for load in grid.loads], buses)
    at, size, outage_rate = np.array([(row[g.bus], g.capacity, g.outage_rate) for g in grid.generators]).T
    # The variables are generation, curtailment, flows and angles.
    balance = np.hstack([np.eye(buses), np.eye(buses), -leaving, np.zeros((buses, buses))])
    flows = np.hstack([np.zeros((lines, 2 * buses)), np.eye(lines), -by_angle])
    cost = np.concatenate([np.zeros(buses), np.ones(buses), np.zeros(lines + buses)])
    random, lost = np.random.default_rng(0), np.zeros(states)
    began = time.perf_counter()
    for state in range(states):
        closed = random.random(lines) >= hours_out / (8760 + hours_out)
        supply = np.bincount(at.astype(int), size * (random.random(len(size)) >= outage_rate), buses)
        high = np.concatenate([supply, demand, rating * closed, np.full(buses, np.inf)])
        bounds = np.column_stack([np.append(np.zeros(2 * buses), -high[2 * buses :]), high])
        right = np.append(demand, np.zeros(closed.sum()))
        lost[state] = linprog(cost, A_eq=np.vstack([balance, flows[closed]]), b_eq=right, bounds=bounds).fun
    return (time.perf_counter() - began) / states, 8760 * lost.mean(), 8760 * lost.std() / np.sqrt(states)


def measure() -> list[Row]:
    rbts = "use std.rbts@1\n"
    total = _study(rbts, "order = 6, cutoff = 0", "system.eens")[0]
    by_bus = _study(rbts, "order = 6, cutoff = 0", "bus[*].lolf")[0]
    seconds, _, eens = _study(RTS, "precision = 1 %", "system.eens")
    plain_seconds, plain_samples, plain = _study(RTS, "precision = 1 %, sampling = random", "system.eens")
    each, peer_eens, peer_error = _peer(_grid(RTS), PEER_STATES)
    for value, error in ((float(eens), eens.stderr), (float(plain), plain.stderr), (peer_eens, peer_error)):
        assert abs(value - RTS_EENS) < 4 * error + 3, f"{value} is not the EENS of the RTS-79"
    peer = each * plain_samples
    hourly = _study(RTS, "precision = 1 %, profile = hourly", "system.eens")[0]
    five_bus = _study(
        "use std.billinton5@1\n", "network = ac, outages = branches, order = 2, profile = load_steps", "system.eens"
    )[0]
    return [
        ("RBTS, 60,460 states up to order 6: the system's EENS", total, "s", "about 5 s"),
        ("  the LOLF of every bus instead", by_bus, "s", ""),
        ("RTS-79 at its peak: EENS to a standard error of 1 %", seconds, "s", ""),
        ("  the standard error reached", 100 * eens.stderr / float(eens), "%", "at most 1 %"),
        (f"  with `sampling = random`, in {plain_samples:,} samples", plain_seconds, "s", ""),
        (f"  one `linprog` call for each of those samples, scaled from {PEER_STATES:,}", peer, "s", ""),
        ("  speed beside `linprog`", peer / seconds, "times", "at least 100"),
        ("  speed beside `linprog`, with `sampling = random`", peer / plain_seconds, "times", ""),
        ("RTS-79 over its 8,736 hours: EENS to a standard error of 1 %", hourly, "s", ""),
        ("Five-bus system, AC with no remedy, up to order 2", five_bus, "s", ""),
    ]
