"""How often 1.96 standard errors each way hold the truth, over many seeds, for every kind of sampling.

It takes minutes, and does not depend on the machine.
"""

import warnings

import numpy as np
from measuring import Row
from scipy import stats

import gridrisk

SEEDS, SEEDS_WITH_OUTAGES = 500, 200
SF = stats.norm.sf
TWO_BUSES = "bus 1\nbus 2\ngenerator G at 1 { slack = true, v = 1 }\n"
LINE = "line L from 1 to 2 { x = 0.1 }\n"
LOADS = "".join(f"load D{k} at 2 {{ p ~ normal(40, 8) }}\n" for k in range(5)) + "correlate load[bus == 2].p = 0.3\n"
TOTAL = stats.norm(200, 8 * (5 * (1 + 4 * 0.3)) ** 0.5)


def voltage(load: float) -> float:
    """Behind the line's reactance."""
    return float(np.sqrt((1 + np.sqrt(1 - 4 * (load / 1000) ** 2)) / 2))


EVERYDAY = {
    f"P(bus[2].v < {voltage(TOTAL.isf(0.02))})": 0.02,
    "mean(bus[2].v)": TOTAL.expect(voltage, lb=0, ub=450),
    "sd(L.p)": TOTAL.std(),
    "quantile(bus[2].v, 5 %)": voltage(TOTAL.isf(0.05)),
    "cvar(L.p, 95 %)": TOTAL.expect(lb=TOTAL.isf(0.05)) / 0.05,
    "corr(D0.p, D1.p)": 0.3,
}
CIRCUITS = "line from 1 to 2 { x = 0.1, rating = 30, FOR = 0.001 }\n" * 6 + "load at 2 { p ~ normal(100, 6) }\n"
OUT = np.arange(7)


def coverage(name: str, model: str, study: str, truths: dict[str, float], seeds: int) -> list[Row]:
    """`study` lacks its seed and its closing brace."""
    questions = "".join(f"print {question}\n" for question in truths)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gridrisk.GridWarning)
        runs = [
            gridrisk.run_string(f"{model}study s: {study}, seed = {k} }}\n{questions}").results for k in range(seeds)
        ]
    value, stderr = np.transpose([[(each.value, each.stderr) for each in run] for run in runs], (2, 0, 1))
    errors, target = value - list(truths.values()), f"95 ± {100 * (0.95 * 0.05 / seeds) ** 0.5:.1f}"
    held, bias = np.mean(np.abs(errors) <= 1.96 * stderr, axis=0), errors.mean(axis=0) / value.std(axis=0)
    rows: list[Row] = []
    for k, question in enumerate(truths):
        rows.append((f"{name}, {question[:30]}: intervals that hold", 100 * held[k], "%", target))
        rows.append((f"{name}, {question[:30]}: bias", bias[k], "errors", f"0 ± {seeds**-0.5:.2f}"))
    return rows


def measure() -> list[Row]:
    model, rows = TWO_BUSES + LINE + LOADS, []
    for sampling in ("random", "lhs", "sobol", "importance"):
        rows += coverage(sampling, model, f"montecarlo {{ samples = 4000, sampling = {sampling}", EVERYDAY, SEEDS)
    aimed = "montecarlo { samples = 4000, sampling = importance"
    rare = {f"P(bus[2].v < {voltage(TOTAL.isf(1e-7))})": 1e-7, "P(abs(L.p - 200) > 160)": 2 * TOTAL.sf(360)}
    rows += coverage("importance, rare", model, aimed, rare, SEEDS)
    insecure = {"P(system.insecure)": stats.binom.pmf(OUT, 6, 0.001) @ SF((30 * (6 - OUT) - 100) / 6)}
    aimed += ", network = dc, branch_outages = true"
    rows += coverage("importance, outages", TWO_BUSES + CIRCUITS, aimed, insecure, SEEDS_WITH_OUTAGES)
    units = "bus 1\ngenerator at 1 { units = 6, size = 40, FOR = 0.005 }\nload at 1 { p ~ normal(70, 4) }\n"
    lolp = {"system.lolp": stats.binom.pmf(OUT, 6, 0.005) @ SF((40 * (6 - OUT) - 70) / 4)}
    return rows + coverage("reliability", units, "reliability { samples = 4000", lolp, SEEDS_WITH_OUTAGES)
