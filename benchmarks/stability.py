"""Modal analysis, side by side with a loop of PYPOWER and a dense eigenvalue solve.

Ours is end to end: the base case, sampling, solving, and the mean and sd of the critical eigenvalue. The peer takes the
same samples. It calls PYPOWER's Newton solver directly, from the base solution and with the admittance matrix built
once, to spare it the overhead of `runpf`. The two take turns, and each is given its best round.
"""

import contextlib
import io
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import Row, matpower_case
from pypower.api import bustypes, dSbus_dV, ext2int, makeSbus, makeYbus, newtonpf, ppoption

import gridrisk
from gridrisk.app.cli import main
from gridrisk.compiler.importers.matlab import read_case_file
from gridrisk.dsl.text import read_source

ROUNDS = 3
CASES = {"case39": (10_000, 200), "case118": (10_000, 200)}  # our samples, and the peer's
EIGENVALUE = "print mean(mode[1].eigenvalue)\nprint sd(mode[1].eigenvalue)\n"


def sampled(case: str, samples: int, questions: str) -> str:
    return (
        f'use "{matpower_case(case).as_posix()}"\nset load[*] {{ scale ~ normal(1, 3.5 %) }}\n'
        f"study s: montecarlo {{ samples = {samples} }}\n{questions}"
    )


class Peer:
    def __init__(self, case: str, samples: int) -> None:
        fields = read_case_file(read_source(matpower_case(case), case)).fields
        data = {name: np.array(fields[name].value) for name in ("bus", "gen", "branch")}
        data = ext2int(data | {"baseMVA": np.asarray(fields["baseMVA"].value).item(), "version": "2"})
        base, bus, gen = data["baseMVA"], data["bus"], data["gen"]
        self._types = bustypes(bus, gen)
        self._admittance = makeYbus(base, bus, data["branch"])[0]
        self._options = ppoption(VERBOSE=0, PF_TOL=1e-8)
        mean, magnitude = makeSbus(base, bus, gen), bus[:, 7].copy()
        magnitude[gen[:, 0].astype(int)] = gen[:, 5]
        self._start = magnitude * np.exp(1j * np.radians(bus[:, 8]))
        self._start = self._solved(mean)
        session = gridrisk.run_string(sampled(case, samples, EIGENVALUE))
        demand = (bus[:, 2] + 1j * bus[:, 3]) / base
        scales = np.ones((samples, len(bus)))
        scales[:, demand != 0] = session.samples("load[*].scale")
        self._injections = mean - (scales - 1) * demand
        self._ours = np.ravel(session.samples("mode[1].eigenvalue"))
        self.largest_difference = np.nan

    def _solved(self, injections: np.ndarray) -> np.ndarray:
        voltage, converged, _ = newtonpf(self._admittance, injections, self._start.copy(), *self._types, self._options)
        if not converged:
            raise RuntimeError("PYPOWER did not solve a sample")
        return np.asarray(voltage)

    def _critical(self, injections: np.ndarray) -> float:
        _, pv, pq = self._types
        turning = np.concatenate([pv, pq])
        by_v, by_angle = (each.toarray() for each in dSbus_dV(self._admittance, self._solved(injections)))
        coupling = np.linalg.solve(by_angle[np.ix_(turning, turning)].real, by_v[np.ix_(turning, pq)].real)
        values = np.linalg.eigvals(by_v[np.ix_(pq, pq)].imag - by_angle[np.ix_(pq, turning)].imag @ coupling).real
        return float(values[values > 0].min())

    def rate(self) -> float:
        began = time.perf_counter()
        values = np.array([self._critical(each) for each in self._injections])
        seconds = time.perf_counter() - began
        self.largest_difference = float(np.abs(values / self._ours - 1).max())
        return len(values) / seconds


def our_seconds(script: str) -> float:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        path = Path(folder, "study.grid")
        path.write_text(script, encoding="utf-8")
        if main(["run", str(path), "--json"]):
            raise RuntimeError("the study failed")
    return float(json.loads(printed.getvalue())["studies"][0]["seconds"])


def measure() -> list[Row]:
    large = f'use "{matpower_case("case2869pegase").as_posix()}"\nstudy s: powerflow\n'
    five = "".join(f"print mode[{k}].eigenvalue\n" for k in range(1, 6))
    rows: list[Row] = [
        (f"case2869pegase: load flow and {what}", min(our_seconds(large + questions) for _ in range(2)), "s", target)
        for what, questions, target in (
            ("five critical modes", five, "about 2"),
            ("five critical modes with participations", "print system.modes\n", "about 2"),
            ("loadability", "print system.loadability\n", ""),
        )
    ]
    for case, (samples, peer_samples) in CASES.items():
        peer, script = Peer(case, peer_samples), sampled(case, samples, EIGENVALUE)
        ours, theirs = map(
            max, zip(*((samples / our_seconds(script), peer.rate()) for _ in range(ROUNDS)), strict=True)
        )
        loadability = 1000 / our_seconds(sampled(case, 1000, "print mean(system.loadability)\n"))
        rows += [
            (f"{case}: critical eigenvalue, gridrisk end to end", ours, "samples/s", ""),
            (f"{case}: PYPOWER and a dense eigenvalue solve", theirs, "samples/s", ""),
            (f"{case}: ratio", ours / theirs, "times", "at least 20"),
            (f"{case}: largest relative difference", peer.largest_difference, "", "under 1e-6"),
            (f"{case}: loadability", loadability, "samples/s", ""),
        ]
    return rows
