"""Monte Carlo samples a second on three-phase feeders, side by side with OpenDSS, and the time against the size.

Every load has a normal `scale` with a 5 % sd, the taps are fixed where OpenDSS settles them, and both stop when no
voltage changes by 1e-8 pu. Ours is end to end: the base case, sampling, solving, and the mean and sd of every phase
voltage. OpenDSS's is its own Monte Carlo mode, M1, which runs inside its library and here keeps no results. Both are
CPU time; they take turns, and each is given its best round. Some of our samples are solved by both, and compared.
"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import opendssdirect as dss
from measuring import Row

import gridrisk

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference" / "feeders"
# The file, our samples and the peer's.
CASES = {
    "IEEE 37": (REFERENCE / "ieee37" / "ieee37.dss", 200_000, 5000),
    "IEEE 123": (REFERENCE / "ieee123" / "IEEE123Master.dss", 100_000, 2000),
}
SIZES = (100, 1000, 10_000)  # nodes
NODE_SAMPLES = 100_000_000
ROUNDS, COMPARED = 3, 10
QUESTIONS = "print mean(bus[*].v)\nprint sd(bus[*].v)\n"


def generated_feeder(nodes: int, seed: int = 1) -> str:
    """OpenDSS text of a random tree: a three-phase backbone, single-phase laterals, and 5 MW over all its buses."""
    random, buses, loads = np.random.default_rng(seed), [("b0", "1.2.3")], []
    lines = [
        "Clear",
        "New Circuit.generated basekv=12.47 bus1=b0 MVAsc3=500 MVAsc1=500",
        "New Linecode.three nphases=3 units=km r1=0.19 x1=0.39 r0=0.48 x0=1.2 c1=11 c0=5",
        "New Linecode.one nphases=1 units=km rmatrix=[0.83] xmatrix=[0.84] cmatrix=[7]",
    ]
    count = 3
    while count < nodes:
        # A recent bus is likelier, which makes the paths long.
        parent, phases = buses[int(len(buses) * random.uniform(0.6, 1))]
        if len(phases) == 1 and random.random() < 0.5:
            parent, phases = next(bus for bus in buses[buses.index((parent, phases)) :: -1] if len(bus[1]) > 1)
        if len(phases) > 1 and random.random() < 0.3:
            phases = str(len(buses) % 3 + 1)
        name, size = f"b{len(buses)}", len(phases.split("."))
        code = "three" if size == 3 else "one"
        lines.append(
            f"New Line.{name} {parent}.{phases} {name}.{phases} phases={size} linecode={code} length=0.15 units=km"
        )
        loads.append(f"{name}.{random.choice(phases.split('.'))}")
        buses.append((name, phases))
        count += size
    lines += [
        f"New Load.d{k} bus1={bus} phases=1 kv=7.2 kw={5000 / len(loads):.6g} pf=0.95" for k, bus in enumerate(loads)
    ]
    return "\n".join([*lines, "Set VoltageBases=[12.47]", "CalcVoltageBases", ""])


class Contest:
    def __init__(self, path: Path) -> None:
        dss.Basic.AllowChangeDir(False)
        dss.Text.Command(f'Redirect "{path}"')
        dss.Text.Commands(["Set MaxIterations=100 Tolerance=1e-8", "Solve", "Set ControlMode=Off"])
        self._model = f'use "{path.as_posix()}"\nset load[*] {{ scale ~ normal(1, 5 %) }}\n'
        for control in dss.RegControls:
            self._model += f"set regulator[{control.Transformer()}] {{ step = {control.TapNumber()}, v = none }}\n"

    def script(self, samples: int, options: str = "") -> str:
        return f"{self._model}study s: montecarlo {{ samples = {samples}, tolerance = 1e-8, {options} }}\n"

    def our_rate(self, samples: int, options: str = "") -> float:
        wall, cpu = time.perf_counter(), time.process_time()
        study = gridrisk.run_string(self.script(samples, options) + QUESTIONS, workers=1).studies[0]
        if study["failed"] or study["newton"]:
            raise RuntimeError("not every sample was solved on the fast path")
        # The study's own time leaves out the reading of files; this takes out the time that other processes took.
        return float(samples / study["seconds"] * (time.perf_counter() - wall) / (time.process_time() - cpu))

    def peer_rate(self, samples: int) -> float:
        dss.Text.Commands(["BatchEdit Load..* %mean=100 %stddev=5", "Solve Mode=Snapshot"])
        dss.Text.Command(f"Set Mode=M1 Random=Gaussian Number={samples} ControlMode=Off")
        began = time.process_time()
        dss.Solution.Solve()
        seconds = time.process_time() - began
        if not dss.Solution.Converged():
            raise RuntimeError("OpenDSS did not converge")
        dss.Text.Command("Set Mode=Snapshot ControlMode=Off")
        return samples / seconds

    def largest_difference(self) -> float:
        """In the line-to-line voltage ab of every three-phase bus."""
        session = gridrisk.run_string(self.script(COMPARED), workers=1)
        scales, ours = session.samples("load[*].scale"), session.samples("bus[*].v[ab]")
        buses = list(session.ask("mean(bus[*].v[ab])").value)
        rated, largest = [(load.kW(), load.kvar()) for load in dss.Loads], 0.0
        for sample in range(COMPARED):
            for load, (kw, kvar), scale in zip(dss.Loads, rated, scales[sample], strict=True):
                load.kW(kw * scale)
                load.kvar(kvar * scale)
            dss.Solution.Solve()
            for bus, voltage in zip(buses, ours[sample], strict=True):
                dss.Circuit.SetActiveBus(bus)
                at = dict(zip(dss.Bus.Nodes(), np.array(dss.Bus.PuVoltage()).view(complex), strict=True))
                largest = max(largest, abs(abs(at[1] - at[2]) / np.sqrt(3) - voltage))
        return largest


def measure() -> list[Row]:
    warnings.simplefilter("ignore", gridrisk.GridWarning)  # of what the files hold and no load flow needs
    rows: list[Row] = []
    for name, (path, samples, peer_samples) in CASES.items():
        if not path.exists():
            rows.append((f"{name}: not measured, as its file is not in ../shared/reference", np.nan, "", ""))
            continue
        contest = Contest(path)
        rounds = ((contest.our_rate(samples), contest.peer_rate(peer_samples)) for _ in range(ROUNDS))
        ours, theirs = map(max, zip(*rounds, strict=True))
        rows += [
            (f"{name}: gridrisk, end to end", ours, "samples/s", ""),
            (f"{name}: OpenDSS, solving alone", theirs, "samples/s", ""),
            (f"{name}: ratio", ours / theirs, "times", "at least 10"),
            (
                f"{name}: gridrisk with `solver = sweep`",
                contest.our_rate(samples // 20, "solver = sweep"),
                "samples/s",
                "",
            ),
            (f"{name}: largest difference in voltage", contest.largest_difference(), "pu", "under 1e-6"),
        ]
    each_node = []
    for nodes in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "generated.dss")
            path.write_text(generated_feeder(nodes), encoding="utf-8")
            contest = Contest(path)
            ours = contest.our_rate(NODE_SAMPLES // nodes)
            theirs = contest.peer_rate(NODE_SAMPLES // nodes // 200)
        each_node.append(1e9 / ours / nodes)
        rows += [
            (f"generated, {nodes:,} nodes: time for a node and a sample", each_node[-1], "ns", ""),
            (f"generated, {nodes:,} nodes: ratio to OpenDSS", ours / theirs, "times", ""),
        ]
    growth = 1 + np.log(each_node[-1] / each_node[0]) / np.log(SIZES[-1] / SIZES[0])
    return [*rows, ("generated: the time grows with the size to the power", float(growth), "", "about 1")]
