"""Stability quantities in the methods that draw no samples."""

import numpy as np
import pytest
from pytest import approx

from ..engine.studies import TWO_BUSES, column, prints

IEEE14 = "use std.ieee14@1\nset load[*] { scale ~ normal(2, 3 %) }\ncorrelate load[*].scale = 0.4\n"


@pytest.mark.parametrize("method", ["cumulant", "convolution"])
def test_first_order_spreads_on_two_buses(ask, method):
    script = f"{TWO_BUSES}load D at 2 {{ p = 0, q ~ normal(160, 2) }}\nload at 2 {{ p = 0 }}\nstudy s: {method}"
    questions = "sd(mode[1].eigenvalue)", "sd(system.loadability)", "corr(mode[1].eigenvalue, D.q)"
    # The eigenvalue is sqrt(1 - 4 q x) / x, and the loadability 1 / (4 q x).
    assert ask(script + prints(*questions)).values == approx([0.02 * 2 / 0.6, 0.02 / (0.4 * 1.6**2), -1], rel=1e-6)


def test_the_methods_agree_where_the_spread_is_small(ask):
    script = IEEE14 + "set G2 { v ~ normal(1.045, 0.003) }\n"
    quantities = "mode[2].eigenvalue", "mode[1].participation[14]", "mode[2].participation[14]", "bus[9].sensitivity"
    questions = prints(*(f"sd({each})" for each in (*quantities, "system.margin", "mode[1].participation[G2]")))
    questions += prints("corr(mode[1].eigenvalue, mode[2].eigenvalue)")
    sampled = ask(f"{script}study s: montecarlo {{ samples = 2000 }}{questions}").results
    for method in ("cumulant", "pointestimate"):
        outcome = ask(f"{script}study s: {method}{questions}")
        assert all("approximate" in " ".join(result["notes"]) for result in outcome.results)
        errors = np.array(outcome.values) - [each["value"] for each in sampled]
        assert np.all(np.abs(errors) <= [4 * each["stderr"] for each in sampled]), method


def test_linearising_warns_near_the_limit_and_near_another_mode(ask):
    def notes(model):
        return " ".join(ask(f"{TWO_BUSES}{model}\nstudy s: cumulant\nprint sd(mode[1].eigenvalue)").results[0]["notes"])

    load = "load at 2 {{ p = 0, q ~ normal({}, 10) }}\n".format
    assert "warning" not in notes(load(210))
    assert "near the stability limit" in notes(load(230))
    assert "overtake" in notes(load(100) + "bus 3\nline from 1 to 3 { x = 0.1 }\nload at 3 { p = 0, q = 90 }")


@pytest.mark.parametrize("method", ["cumulant", "pointestimate"])
def test_a_long_table_keeps_its_mode(ask, method):
    script = "use std.ieee300@1\nset load[bus == 9033] { scale ~ normal(1, 1e-4) }\n"
    (exact,) = ask(f"{script}study s: powerflow\nprint mode[2].participation[*]").values
    (means,) = ask(f"{script}study s: {method}\nprint mean(mode[2].participation[*])").values
    assert column(means) == approx(column(exact), abs=1e-6)


@pytest.mark.parametrize("method", ["cumulant", "convolution", "pointestimate"])
def test_a_model_with_nothing_random(ask, method):
    questions = prints("mean(mode[1].eigenvalue)", "sd(system.margin)", "P(system.unstable)")
    assert ask(f"use std.ieee14@1\nstudy s: {method}{questions}").values == approx([2.7060, 0, 0], abs=5e-5)


@pytest.mark.parametrize(
    ("study", "question", "words"),
    [
        ("cumulant", "P(system.unstable)", "montecarlo"),
        ("pointestimate", "P(bus[14].weakest)", "montecarlo"),
        ("pointestimate", "mean(system.negative_modes)", "montecarlo"),
        ("cumulant { network = dc }", "sd(mode[1].eigenvalue)", "a DC study"),
        ("convolution { network = decoupled }", "sd(system.margin)", "network = ac"),
        ("cumulant", "sd(mode[10].eigenvalue)", "at most 9 modes"),
        ("cumulant", "system.modes", "powerflow"),
    ],
)
def test_refusals_name_what_can(run, study, question, words):
    outcome = run(f"{IEEE14}study s: {study}\nprint {question}")
    assert outcome.status == 2 and words in outcome.err
