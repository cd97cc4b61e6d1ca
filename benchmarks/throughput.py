"""Monte Carlo samples a second, side by side with lightsim2grid, power-grid-model and pandapower.

Ours is end to end: the base case, sampling, solving, and the mean and sd of every voltage, angle and branch flow. It
takes turns with lightsim2grid, and each is given its best round. All solve the same samples, and voltages are compared.
"""

import numpy as np
from measuring import Row, every_statistic, study_rate
from peers import CannotRun, LightSim, Samples, Timed, pandapower_loop, power_grid_model

ROUNDS = 5
# Our samples, the peers', and the least ratio. Both rounds take about as long, since a short one is more often lucky.
CASES = {
    "case118": (600_000, 40_000, 15),
    "case1354pegase": (50_000, 4000, 10),
    "case2869pegase": (25_000, 2000, 10),
    "case9241pegase": (6000, 300, 8),
}
CORRELATED, FAILING = "correlate load[*].p = 0.5\n", "set generator[*] { FOR = 0.02 }\n"
WIDE = "set load[*] { p ~ normal(sd = 20 %), q ~ normal(sd = 20 %) }\n"
BY_AREA = "correlate load[*].p = 0.1\ncorrelate load[p > 100].p = 0.3\n"
# The changes, the options and the target.
HARDER_STUDIES = {
    "case118": {
        "correlation 0.5": (CORRELATED, "", ""),
        "a 20 % sd": (WIDE, "", ""),
        "failing units": (FAILING, "", ""),
        "reactive limits": ("", "q_limits = true", ""),
        "limits, failing units and correlation": (CORRELATED + FAILING, "q_limits = true", "at least 3"),
        "branch outages at FOR 0.001": ("set branch[*] { FOR = 0.001 }", "branch_outages = true", ""),
        "branch outages at FOR 0.01": ("set branch[*] { FOR = 0.01 }", "branch_outages = true", ""),
    },
    "case2869pegase": {"two levels of correlation": (BY_AREA, "", "")},
}


def _rows_of_peer(what: str, timed: Timed, samples: Samples) -> list[Row]:
    rate, voltages = timed
    difference = float(np.abs(voltages - samples.v[: len(voltages)]).max())
    return [(what, rate, "samples/s", ""), ("  its largest difference from our voltages", difference, "pu", "")]


def measure() -> list[Row]:
    rows: list[Row] = []
    for case, (count, peer_count, floor) in CASES.items():
        samples, script = Samples.of(case, peer_count), every_statistic(case, count)
        peer = LightSim(samples)
        rounds = [(study_rate(script), peer()) for _ in range(ROUNDS)]
        (ours, newton), theirs = max(each for each, _ in rounds), max((each for _, each in rounds), key=lambda t: t[0])
        rows.append((f"{case}: gridrisk, end to end ({newton:.1%} by Newton)", ours, "samples/s", ""))
        rows += _rows_of_peer(f"{case}: lightsim2grid with {peer.algorithm}, solver alone", theirs, samples)
        rows.append((f"{case}: ratio", ours / theirs[0], "times", f"at least {floor}; the aim is 30"))
        for name, (changes, options, target) in HARDER_STUDIES.get(case, {}).items():
            harder = every_statistic(case, count // 5, changes, options)
            rate, newton = max(study_rate(harder) for _ in range(ROUNDS))
            rows.append((f"{case} with {name} ({newton:.2%} by Newton): ratio", rate / theirs[0], "times", target))
        for name, other in ("power-grid-model", power_grid_model), ("a pandapower loop", pandapower_loop):
            try:
                rows += _rows_of_peer(f"{case}: {name}", other(samples), samples)
            except CannotRun as why:
                rows.append((f"{case}: {name}: {why}", np.nan, "", ""))
    return rows
