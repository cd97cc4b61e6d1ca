"""The error of each analytic method against Monte Carlo. It takes minutes, and does not depend on the machine."""

import numpy as np
from analytic import IEEE_118, NORMAL_LOADS, rated, tables
from measuring import Row

TRUTH_SAMPLES = 4_000_000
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


def errors(case: str, script: str) -> list[Row]:
    """The median and the worst over the elements, of each method's error against AC Monte Carlo."""
    moments = ["mean(branch[*].p)", "sd(branch[*].p)", "sd(bus[*].v)"]
    script += "set branch[*] { rating = 1 MVA }\n"  # `loading` is then the apparent power at the heavier end
    quantiles = [f"quantile(branch[*].loading, {1 - tail})" for tail in (*TAILS, *(2 * tail for tail in TAILS))]
    mean, sd, voltage_sd, *limits = tables(script, f"montecarlo {{ samples = {TRUTH_SAMPLES} }}", *moments, *quantiles)
    branches = [name for name, value in sd.items() if value > 1e-3]
    buses = [name for name, value in voltage_sd.items() if value > 1e-6]
    rows: list[Row] = []
    for method in METHODS:
        found = tables(script, method, *moments[: 2 if "dc" in method.split() else 3])
        measured = {
            "flow mean, in % of its sd": [100 * (found[0][name] - mean[name]) / sd[name] for name in branches],
            "flow sd, %": [100 * (found[1][name] / sd[name] - 1) for name in branches],
        }
        if len(found) > 2:
            measured["voltage sd, %"] = [100 * (found[2][name] / voltage_sd[name] - 1) for name in buses]
        for tail, limit, lower in zip(TAILS, limits[: len(TAILS)], limits[len(TAILS) :], strict=True):
            # Where the quantile is an atom, as behind a single generator, no limit has this risk.
            smooth = [name for name in branches if limit[name] - lower[name] > 1e-3 * sd[name]]
            risks = tables(script + rated(limit), method, "P(branch[*].overloaded)")[0]
            measured[f"risk of {tail:g}, %"] = [100 * (risks[name] / tail - 1) for name in smooth]
        for what, values in measured.items():
            name, unit = what.split(", ", 1)
            for label, reduce in (("median", np.median), ("worst", np.max)):
                figure = float(reduce(np.abs(values)))
                rows.append((f"{case}, {method}: {label} error of {name}", figure, unit.removeprefix("in "), ""))
    return rows


def measure() -> list[Row]:
    return [row for case, script in ERROR_CASES.items() for row in errors(case, script)]
