"""Amaranto Sanjuan's two systems (Universidad de los Andes, 2007), against the recomputed tables."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import needs_reference, reference_rows

from ..engine.studies import prints

pytestmark = needs_reference
SYSTEMS = ("ieee14", "ne39")


def rows_of(table, **equal):
    return [row for row in reference_rows(f"modal/{table}.csv") if all(row[k] == v for k, v in equal.items())]


def system(name):
    if name == "ieee14-standard":
        return "use std.ieee14@1\n"
    lines = []
    for row in rows_of(f"{name}-buses"):
        bus = row["bus"]
        lines.append(f"bus {bus}")
        if row["type"] != "PQ":
            output = "slack = true" if row["type"] == "slack" else f"p = {row['p_gen_mw']}"
            lines.append(f"generator at {bus} {{ v = {row['v_set_pu']}, {output} }}")
        if float(row["p_load_mw"]) or float(row["q_load_mvar"]):
            lines.append(f"load D{bus} at {bus} {{ p = {row['p_load_mw']}, q = {row['q_load_mvar']} }}")
        if float(row["shunt_b_pu"]):
            lines.append(f"shunt at {bus} {{ q = {100 * float(row['shunt_b_pu'])} }}")
    for row in rows_of(f"{name}-branches"):
        values = f"r = {row['r_pu']}, x = {row['x_pu']}, b = {row['b_total_pu']}, tap = {row['tap_ratio']}"
        lines.append(f"transformer from {row['from_bus']} to {row['to_bus']} {{ {values} }}")
    return "\n".join(lines) + "\n"


def uncertain(name, rho, scale=1):
    return system(name) + f"set load[*] {{ scale ~ normal({scale}, 3.5 %) }}\ncorrelate load[*].scale = {rho}\n"


def of_modes(rows, *statistics):
    return prints(*(f"{name}(mode[{row['mode']}].eigenvalue)" for name in statistics for row in rows))


def numbers(rows, name):
    return np.array([float(row[name]) for row in rows])


def agrees(result, expected, samples, their_samples, rounding=0.0):
    """Within four standard errors, those of the table's own sampling included."""
    return abs(result["value"] - expected) <= 4 * result["stderr"] * np.sqrt(1 + samples / their_samples) + rounding


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_base_case(ask, name):
    modes = rows_of("expected-eigenvalues", system=name)
    questions = prints("bus[*].v", "bus[*].angle", "mode[1].participation[*]") + of_modes(modes, "")
    v, angle, participation, *values = ask(system(name) + "study s: powerflow" + questions).values
    assert values == approx(numbers(modes, "eigenvalue_pu"), rel=1e-5)
    for row in rows_of("expected-power-flow", system=name):
        assert v[row["bus"]] == approx(float(row["vm_pu"]), abs=1e-6)
        assert np.radians(angle[row["bus"]]) == approx(float(row["va_rad"]), abs=1e-6)
    expected = {
        row["bus"]: float(row["participation"]) for row in rows_of("expected-critical-participation", system=name)
    }
    assert participation == approx(dict.fromkeys(participation, 0) | expected, abs=1e-5)


@pytest.mark.parametrize("rho", ["0", "0.1", "0.4", "1"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_the_statistics_of_the_eigenvalues(ask, name, rho):
    rows = rows_of("expected-eigenvalue-statistics", system=name, rho=rho)[::-1]
    model, questions, samples = uncertain(name, rho), of_modes(rows, "mean", "sd"), int(rows[0]["mc_samples"])
    expected = np.concatenate([numbers(rows, "mc_mean_pu"), numbers(rows, "mc_std_pu")])
    sampled = ask(f"{model}study s: montecarlo {{ samples = {samples} }}{questions}").results
    assert [each for each, x in zip(sampled, expected, strict=True) if not agrees(each, x, samples, samples)] == []
    # Point estimates have no error of their own.
    estimated = ask(f"{model}study s: pointestimate{questions}").values
    assert np.all(np.abs(estimated - expected) <= [4 * each["stderr"] for each in sampled])
    means, sds = np.split(np.array(ask(f"{model}study s: cumulant {{ order = 2 }}{questions}").values), 2)
    assert means == approx(numbers(rows, "base_eigenvalue_pu"), rel=1e-5)
    assert sds == approx(numbers(rows, "linear_std_pu"), rel=5e-3)


def test_doubled_reactive_load(ask):
    rows = rows_of("expected-figure-4.3")
    loads = [row for row in rows_of("ieee14-buses") if float(row["q_load_mvar"])]
    extra = "".join(f"load at {row['bus']} {{ p = 0, q = {row['q_load_mvar']} }}\n" for row in loads)
    values = ask(uncertain("ieee14", 0.1) + extra + "study s: cumulant" + of_modes(rows, "mean", "sd")).values
    assert values[:9] == approx(numbers(rows, "eigenvalue_with_doubled_q_pu"), rel=1e-5)
    assert values[9:] == approx(numbers(rows, "linear_std_with_extra_fixed_q_pu"), rel=5e-3)


@pytest.mark.parametrize("row", rows_of("expected-loadability"), ids=lambda row: row["system"])
def test_loadability(ask, row):
    questions = prints("system.loadability", "system.load + system.margin")
    factor, load = ask(system(row["system"]) + "study s: powerflow" + questions).values
    assert factor == approx(float(row["limit_scale"]), abs=1e-6)
    assert load == approx(float(row["limit_total_load_mw"]), abs=1e-3)
    model = uncertain(row["system"], 1, row["mean_load_scale"])
    (risk,) = ask(model + "study s: montecarlo { samples = 5000 }\nprint P(system.unstable)").results
    assert agrees(risk, float(row["exact_no_solution_probability"]), 5000, np.inf)


def test_loadability_with_generation_in_step(ask):
    script = system("ne39") + "set generator[*] { growth = 1 }\nstudy s: powerflow\nprint system.loadability"
    assert ask(script).values == approx([2.2411], abs=1e-4)


@pytest.mark.parametrize("row", rows_of("expected-risk"), ids=lambda row: f"{row['system']}-{row['case']}")
def test_the_critical_mode_under_stress(ask, row):
    model = uncertain(row["system"], row["rho"], row["load_scale"]) + "study s: montecarlo { samples = 2000 }"
    questions = prints("mean(mode[1].eigenvalue)", "sd(mode[1].eigenvalue)", "P(system.unstable)")
    mean, sd, risk = ask(model + questions).results
    assert agrees(mean, float(row["mc_critical_mean_pu"]), 2000, 2000, rounding=5e-5)
    assert agrees(sd, float(row["mc_critical_std_pu"]), 2000, 2000, rounding=5e-5)
    assert round(2000 * risk["value"]) <= stats.binom.ppf(1 - 3e-5, 2000, float(row["no_solution_probability"]))


def test_the_one_risk_that_plain_sampling_can_see(ask):
    (row,) = rows_of("expected-risk", system="ne39", case="5")
    model = uncertain("ne39", 1, row["load_scale"]) + "study s: montecarlo { samples = 150000 }"
    (risk,) = ask(model + "\nprint P(system.unstable)").results
    assert agrees(risk, float(row["no_solution_probability"]), 150000, np.inf)
