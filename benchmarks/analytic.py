"""The analytic methods: their speed on large cases, and their error against Monte Carlo."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from measuring import Row, matpower_case, timed_command

RISK, RELATIVE_ERROR, Z_95 = 1e-5, 0.1, 1.96
SAMPLES_FOR_RISK = (Z_95 / RELATIVE_ERROR) ** 2 * (1 - RISK) / RISK
SHORT_RUN = 200_000
TRUTH_SAMPLES = 4_000_000

NORMAL_LOADS = "set load[*] { p ~ normal(sd = 5 %), q ~ normal(sd = 5 %) }\n"
IEEE_118 = f"use std.ieee118@1\n{NORMAL_LOADS}set generator[p > 0] {{ units = 4, FOR = 0.04 }}\n"
ERROR_CASES = {
    "IEEE 14": f"use std.ieee14@1\n{NORMAL_LOADS}",
    "IEEE 14 Allan": "use std.ieee14_allan@1\n",
    "IEEE 118": IEEE_118,
}
METHODS = (
    "convolution",
    "convolution { network = decoupled }",
    "convolution { network = dc }",
    "cumulant",
    "cumulant { order = 2 }",
    "cumulant { order = 2, jacobian = fast_decoupled }",
    "pointestimate",
    "pointestimate { points = 2 }",
)
TAILS = (1e-2, 1e-4)


def _run(script: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.grid")
        path.write_text(script, encoding="utf-8")
        command = [sys.executable, "-m", "gridrisk", "run", str(path), "--json"]
        finished = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if finished.returncode:
        raise RuntimeError(finished.stderr or finished.stdout)
    return json.loads(finished.stdout)


def _tables(script: str, study: str, *questions: str) -> list[dict[str, float]]:
    output = _run(f"{script}study s: {study}\n" + "".join(f"print {question}\n" for question in questions))
    return [result["value"] for result in output["results"]]


def _rated(limits: dict[str, float]) -> str:
    return "".join(f"set {name} {{ rating = {limit!r} }}\n" for name, limit in limits.items())


def overload_risk() -> list[Row]:
    """The case has no ratings, so each branch gets the flow that it exceeds with about the risk to be found."""
    limits = _tables(IEEE_118, "convolution", f"quantile(branch[*].s, {1 - RISK})")[0]
    script = f"{IEEE_118}{_rated(limits)}study s: {{}}\nprint P(branch[*].overloaded)\n"

    def seconds(study: str) -> float:
        return float(_run(script.replace("{}", study))["studies"][0]["seconds"])

    convolution = min(seconds("convolution") for _ in range(3))
    sampling = seconds(f"montecarlo {{ samples = {SHORT_RUN} }}") * SAMPLES_FOR_RISK / SHORT_RUN
    return [
        ("case118, overload risk of every branch by convolution", convolution, "s", "about 1 s"),
        ("the same by Monte Carlo, a 1e-5 risk within 10 % (scaled from a short run)", sampling, "s", ""),
        ("convolution is faster by", sampling / convolution, "times", "at least 100"),
    ]


def large_covariance() -> list[Row]:
    script = f'use "{matpower_case("case2869pegase").as_posix()}"\n{NORMAL_LOADS}study s: cumulant {{ order = 2 }}\n'
    script += "".join(f"print sd({each})\n" for each in ("bus[*].v", "bus[*].angle", "branch[*].p", "branch[*].q"))
    wall, memory, _ = timed_command("run", script)
    return [
        ("case2869pegase, sd of every voltage and flow", _run(script)["studies"][0]["seconds"], "s", "about 5 s"),
        ("the same, the whole command", wall, "s", ""),
        ("the same, peak memory", memory, "MB", "under 1,000 MB"),
    ]


def errors(case: str, script: str) -> list[Row]:
    """The median and the worst over the elements, of each method's error against AC Monte Carlo."""
    moments = ["mean(branch[*].p)", "sd(branch[*].p)", "sd(bus[*].v)"]
    script += "set branch[*] { rating = 1 MVA }\n"  # `loading` is then the apparent power at the heavier end
    quantiles = [f"quantile(branch[*].loading, {1 - tail})" for tail in (*TAILS, *(2 * tail for tail in TAILS))]
    mean, sd, voltage_sd, *limits = _tables(script, f"montecarlo {{ samples = {TRUTH_SAMPLES} }}", *moments, *quantiles)
    branches = [name for name, value in sd.items() if value > 1e-3]
    buses = [name for name, value in voltage_sd.items() if value > 1e-6]
    rows: list[Row] = []
    for method in METHODS:
        found = _tables(script, method, *moments[: 2 if "dc" in method.split() else 3])
        measured = {
            "flow mean, in % of its sd": [100 * (found[0][name] - mean[name]) / sd[name] for name in branches],
            "flow sd, %": [100 * (found[1][name] / sd[name] - 1) for name in branches],
        }
        if len(found) > 2:
            measured["voltage sd, %"] = [100 * (found[2][name] / voltage_sd[name] - 1) for name in buses]
        for tail, limit, lower in zip(TAILS, limits[: len(TAILS)], limits[len(TAILS) :], strict=True):
            # Where the quantile is an atom, as behind a single generator, no limit has this risk.
            smooth = [name for name in branches if limit[name] - lower[name] > 1e-3 * sd[name]]
            risks = _tables(script + _rated(limit), method, "P(branch[*].overloaded)")[0]
            measured[f"risk of {tail:g}, %"] = [100 * (risks[name] / tail - 1) for name in smooth]
        for what, values in measured.items():
            name, unit = what.split(", ", 1)
            for label, reduce in (("median", np.median), ("worst", np.max)):
                figure = float(reduce(np.abs(values)))
                rows.append((f"{case}, {method}: {label} error of {name}", figure, unit.removeprefix("in "), ""))
    return rows


def measure() -> list[Row]:
    return [
        *overload_risk(),
        *large_covariance(),
        *(row for case, script in ERROR_CASES.items() for row in errors(case, script)),
    ]
