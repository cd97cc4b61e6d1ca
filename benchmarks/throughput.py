"""Monte Carlo samples a second, side by side with lightsim2grid.

Ours is end to end: the base case, sampling, solving, and the mean and sd of every voltage, angle and branch flow.
lightsim2grid's is the time in its solver alone: `InjectionSweepCPP` with `NRSing_KLU`, started from the base solution.
The two take turns, and each is given its best round. Both solve the same samples, and their voltages are compared.
"""

import contextlib
import io
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.lightsim2grid_cpp import InjectionSweepCPP
from lightsim2grid.network import init_from_matpower
from measuring import Row, every_statistic, matpower_case

import gridrisk
from gridrisk.app.cli import main
from gridrisk.compiler.importers.matlab import read_case_file
from gridrisk.dsl.text import read_source

TOLERANCE = 1e-8
ROUNDS = 3
# Our samples, the peer's, and the least ratio.
CASES = {"case118": (200_000, 10_000, 5), "case1354pegase": (20_000, 1000, 5), "case9241pegase": (2000, 60, None)}
HARDER_STUDIES = {
    "correlation 0.5": ("correlate load[*].p = 0.5", ""),
    "failing units": ("set generator[*] { FOR = 0.02 }", ""),
    "reactive limits": ("", "q_limits = true"),
}


class Peer:
    def __init__(self, case: str, samples: int) -> None:
        fields = read_case_file(read_source(matpower_case(case), case)).fields
        matrices = {name: fields[name].value for name in ("bus", "gen", "branch")}
        with warnings.catch_warnings(action="ignore"):
            self._grid = init_from_matpower(matrices | {"baseMVA": np.asarray(fields["baseMVA"].value).item()})
        self._grid.change_algorithm(AlgorithmType.NRSing_KLU)
        bus = np.asarray(matrices["bus"])
        self._start = self._grid.ac_pf(bus[:, 7] * np.exp(1j * np.radians(bus[:, 8])), 20, TOLERANCE)
        session = gridrisk.run_string(every_statistic(case, samples))
        self._p, self._q = (np.ascontiguousarray(session.samples(f"load[*].{part}")) for part in "pq")
        self._our_voltages = session.samples("bus[*].v")
        self.largest_difference = np.nan

    def rate(self) -> float:
        sweep = InjectionSweepCPP(self._grid)
        sweep.change_algorithm(AlgorithmType.NRSing_KLU)
        sweep.nb_thread = 1
        sweep.modify_load_p(self._p)
        sweep.modify_load_q(self._q)
        # It divides the tolerance by the base: it takes MVA where we take pu.
        sweep.compute(self._start.copy(), 20, TOLERANCE * self._grid.get_sn_mva())
        if sweep.nb_converged() != len(self._p):
            raise RuntimeError("lightsim2grid did not solve every sample")
        self.largest_difference = float(np.abs(np.abs(sweep.get_voltages()) - self._our_voltages).max())
        return len(self._p) / sweep.solver_time()


def our_rate(script: str) -> tuple[float, float]:
    """Samples a second, and the share of them that needed full Newton."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        path = Path(folder, "study.grid")
        path.write_text(script, encoding="utf-8")
        if main(["run", str(path), "--json"]):
            raise RuntimeError("the study failed")
    (study,) = json.loads(printed.getvalue())["studies"]
    return study["samples"] / study["seconds"], study["newton"] / study["samples"]


def measure() -> list[Row]:
    rows: list[Row] = []
    for case, (samples, peer_samples, floor) in CASES.items():
        peer, script = Peer(case, peer_samples), every_statistic(case, samples)
        ours, theirs = map(max, zip(*((our_rate(script)[0], peer.rate()) for _ in range(ROUNDS)), strict=True))
        rows += [
            (f"{case}: gridrisk, end to end", ours, "samples/s", ""),
            (f"{case}: lightsim2grid, solver alone", theirs, "samples/s", ""),
            (f"{case}: ratio", ours / theirs, "times", f"at least {floor}" if floor else ""),
            (f"{case}: largest difference in voltage", peer.largest_difference, "pu", "under 1e-7"),
        ]
        for name, (changes, options) in HARDER_STUDIES.items() if case == "case118" else ():
            rate, newton = max(our_rate(every_statistic(case, samples // 4, changes, options)) for _ in range(ROUNDS))
            rows.append(
                (f"{case} with {name} ({newton:.0%} by Newton): ratio to the plain peer", rate / theirs, "times", "")
            )
    return rows
