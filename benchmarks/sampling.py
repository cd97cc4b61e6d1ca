"""What each kind of sampling gains over plain sampling, and a known AC risk of 1e-7."""

import warnings
from typing import Any

from measuring import Row
from scipy import stats

import gridrisk

RISK = 1e-7
IEEE_118 = "use std.ieee118@1\nset load[*] { p ~ normal(sd = 5 %), q ~ normal(sd = 5 %) }\n"


def _study(model: str, options: str, *questions: str) -> tuple[dict[str, Any], list[gridrisk.Result]]:
    session = gridrisk.run_string(
        f"{model}study s: montecarlo {{ {options} }}\n" + "".join(f"print {each}\n" for each in questions)
    )
    return session.studies[0], session.results


def known_risk() -> list[Row]:
    """With one factor on all loads, there is no solution beyond the loadability, which continuation gives."""
    model = "use std.ne39@1\n"
    limit = float(gridrisk.run_string(model + "study s: powerflow\nprint system.loadability").results[0])
    model += f"set load[*] {{ scale ~ normal(1, {(limit - 1) / stats.norm.isf(RISK)}) }}\ncorrelate load[*].scale = 1\n"
    study, (risk,) = _study(model, "sampling = importance, samples = 20000", "P(system.failed)")
    name, error = "New England, a risk of collapse of 1e-7 in 20,000 samples", risk.stderr / risk.value
    return [
        (f"{name}: estimate over truth", risk.value / RISK, "", "1"),
        (f"{name}: standard error", 100 * error, "%", "under 5"),
        (f"{name}: solutions spent on aiming", study["pilot"], "", ""),
        (f"{name}: time", study["seconds"], "s", ""),
        (f"{name}: plain samples for that error", 1 / (RISK * error**2), "", ""),
    ]


def gains() -> list[Row]:
    """How many plain samples one stratified sample is worth."""
    questions = ("mean(system.losses)", "sd(system.losses)", "P(system.losses > 140)")
    plain, errors = _study(IEEE_118, "samples = 32768", *questions)
    rows: list[Row] = []
    for sampling in ("lhs", "sobol"):
        study, results = _study(IEEE_118, f"samples = 32768, sampling = {sampling}", *questions)
        for result, before in zip(results, errors, strict=True):
            gain = (before.stderr / result.stderr) ** 2
            rows.append((f"IEEE 118, {sampling}: plain variance over its own, {result.query}", gain, "times", ""))
        rows.append((f"IEEE 118, {sampling}: time over plain sampling's", study["seconds"] / plain["seconds"], "", ""))
    return rows


def measure() -> list[Row]:
    warnings.simplefilter("ignore", gridrisk.GridWarning)  # of the samples with no solution, which are the point
    _study(IEEE_118, "samples = 100, sampling = sobol", "mean(system.losses)")  # loads what the timed studies need
    return known_risk() + gains()
