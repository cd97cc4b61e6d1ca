"""The same questions to every method: agreement with Monte Carlo, bounds, notes and refusals."""

import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, command, use_case

METHODS = ("convolution", "cumulant", "pointestimate")
# Two islands and a dead bus, a shifter in a loop, shares, and several generators on one bus.
AWKWARD = """
use std.ieee14@1
bus 20 { kv = 20 }
bus 21 { kv = 20 }
bus 30
line Far from 20 to 21 { r = 0.05, x = 0.1, rating = 22 }
generator H at 20 { slack = true, v = 1.02, angle = 10 deg }
load Island at 21 { p = 20, pf = 0.9 }
load Dead at 30 { p = 3 }
shunt at 4 { p = 2, q = 5 }
set bus[*] { kv = 138 }
set L8 { shift = 3 deg }
set L1 { rating = 140 }
set G2 { share = 2, v ~ normal(sd = 0.02 %) }
set G1 { share = 1 }
generator Twin at 6 { p ~ uniform(9.9, 10.1), v = 1.07, qmin = -10, qmax = 50, share = 1 }
generator Farm at 14 { p ~ beta(2, 5, 4, 4.3), pf = -0.95 }
generator Units at 10 { units = 500, size = 0.01, FOR = 0.1, q = 2 }
set load[*] { scale ~ normal(1, 0.4 %) }
correlate load[bus != 3].scale = 0.4
"""
ACTIVE = [
    *("bus[*].angle", "branch[*].p", "line[2, 1].p", "generator[*].p", "load[*].p", "load[*].scale", "L1.loading"),
    *("generator[*].available", "generator[*].units_available", "system.load", "system.slack", "system.unserved"),
    *("branch[*].s", "sum(load[bus != 3].p) - 2 * L1.p", "L1.p / system.load"),
]
REACTIVE = [
    *("bus[*].v", "branch[*].q", "branch[*].i", "branch[*].loss", "generator[*].q", "generator[*].v", "load[*].q"),
    "system.losses",
]


def flat(values):
    return np.array([x for value in values for x in (value.values() if isinstance(value, dict) else [value])], float)


def notes(result):
    return " ".join(result.get("notes", ()))


@pytest.mark.parametrize("network", ["ac", "dc"])
def test_every_quantity_agrees_with_monte_carlo(ask, network):
    quantities = ACTIVE + (REACTIVE if network == "ac" else [])
    questions = "".join(f"print {name}({each})\n" for name in ("mean", "sd") for each in quantities)
    script = AWKWARD + f"study m: montecarlo {{ network = {network}, samples = 40000, seed = 3 }}\n{questions}"
    script += "".join(f"study {each}: {each} {{ network = {network} }}\n{questions}" for each in METHODS)
    results = ask(script).results
    sampled, count = results[: 2 * len(quantities)], 2 * len(quantities)
    spreads = [flat([result["value"]]) for result in sampled[len(quantities) :]] * 2
    for place, result in enumerate(results[count:]):
        truth = sampled[place % count]
        allowed = 4.5 * flat([truth["stderr"]]) + 0.01 * spreads[place % count] + 2e-6
        assert np.all(np.abs(flat([result["value"]]) - flat([truth["value"]])) <= allowed), result["query"]
        assert result["stderr"] is None


def test_overloads_correlations_and_counts_agree_with_monte_carlo(ask):
    questions = """
        print P(line[rating > 0].overloaded)
        print P(bus[*].violated)
        print corr(bus[14].v, L17.p)
        print mean(sum(line[rating > 0].overloaded))
        print quantile(L1.loading, 95 %)
        print cvar(L3.p, 5 %)
    """
    script = "use std.ieee14_allan@1\nset G2 { p = 40, FOR = 0 }\n"
    script += f"study m: montecarlo {{ samples = 100000, seed = 5 }}\n{questions}\nstudy c: convolution\n{questions}"
    results = ask(script).results
    for truth, result in zip(results[:6], results[6:], strict=True):
        expected = flat([truth["value"]])
        # The linearisation accounts for the share of the value.
        allowed = 4 * flat([truth["stderr"]]) + 0.03 * np.abs(expected) + 1e-4
        assert np.all(np.abs(flat([result["value"]]) - expected) <= allowed), result["query"]
        assert "linearised" in notes(result)


def test_failing_generators_that_share_the_balance(ask):
    script = "use std.ieee14@1\nset G1 { share = 1, p = 100 }\nset G2 { share = 1, units = 2000, FOR = 0.1 }\n"
    questions = "print sd(G2.p)\nprint sd(L1.p)\n"
    script += f"study c: cumulant {{ network = dc }}\n{questions}study p: pointestimate {{ network = dc }}\n{questions}"
    results = ask(script).results
    assert [each["value"] for each in results[:2]] == pytest.approx([each["value"] for each in results[2:]], rel=2e-3)
    assert "shares are linearised" in notes(results[0])


@pytest.mark.parametrize(
    "event",
    [
        "L1.overloaded or L2.overloaded",
        "L1.p > 150 and L3.p > 72",
        "not (L1.p > 150 or L3.p < 65)",
        "all(abs(branch[rating > 0].p) <= branch[rating > 0].rating)",
        "max(branch[*].loading) > 1.02",
        "min(L1.p, 2 * L2.p) > 145",
        "system.insecure or any(bus[*].angle < -19)",
    ],
)
def test_joint_events_get_true_bounds(ask, event):
    script = f"use std.ieee14_allan@1\nstudy c: convolution {{ network = dc }}\nprint P({event})\n"
    result, truth = ask(script + f"study m: montecarlo {{ network = dc, samples = 50000 }}\nprint P({event})").results
    low, high = result["bounds"]
    assert low <= result["value"] <= high < low + 0.5
    assert low - 4 * truth["stderr"] <= truth["value"] <= high + 4 * truth["stderr"]
    assert "an estimate only" in notes(result)


def test_rare_risks_add_without_round_off(ask):
    script = "use std.ieee14_allan@1\nset L1 { rating = 260 }\nset L3 { rating = 112 }\n"
    script += "study c: convolution { network = dc }\nprint P(L1.overloaded)\nprint P(L3.overloaded)\n"
    one, other, either = ask(script + "print P(L1.overloaded or L3.overloaded)").results
    assert 0 < one["value"] < 1e-12
    assert either["value"] == pytest.approx(one["value"] + other["value"], rel=1e-9, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "question",
    [
        "print mean(max(branch[*].p))",
        "print P(sum(branch[*].overloaded) >= 2)",
        "print sd(max(L1.p, L2.p))",
        "print pdf(L1.p, L2.p)",
        "print P(system.failed)",
        'export samples(L1.p) to "flows.csv"',
    ],
)
def test_what_a_method_cannot_answer_is_refused_before_it_runs(run, method, question):
    outcome = run(f"use std.ieee14_allan@1\nstudy s: {method}\nprint mean(L1.p)\n{question}")
    assert (outcome.status, outcome.out) == (2, "")
    assert "montecarlo" in outcome.err


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("convolution { network = dc }\nprint sd(bus[4].v)", "network = ac"),
        ("cumulant { order = 1 }", "at least 2"),
        ("cumulant { network = dc, jacobian = fast_decoupled }", "no Jacobian"),
        ("pointestimate { points = 5 }", "at most 3"),
        ("pointestimate { network = decoupled }", "decoupled"),
    ],
)
def test_bad_options(run, study, words):
    outcome = run(f"use std.ieee14_allan@1\nstudy s: {study}")
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize("network", ["ac", "dc"])
@pytest.mark.parametrize("method", METHODS)
def test_a_model_with_nothing_random_gives_the_load_flow(ask, method, network):
    questions = ["mean(branch[*].p)", "sd(L1.s)", "quantile(L1.loading, 5 %)", "mean(max(branch[*].s))"]
    questions += ["P(system.insecure)", "P(system.failed)", "P(sum(branch[*].overloaded) == 1)", "mean(G2.p)"]
    asked = "".join(f"print {question}\n" for question in questions)
    script = f"use std.ieee14@1\nset L1 {{ rating = 120 }}\nstudy a: powerflow {{ network = {network} }}\n{asked}"
    values = ask(script + f"study b: {method} {{ network = {network} }}\n{asked}").values
    assert flat(values[8:]) == pytest.approx(flat(values[:8]), abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_quantity_prints_its_summary(run, method):
    outcome = run(f"use std.ieee14_allan@1\nstudy s: {method}\nprint L3.p\nprint L3.loading\nprint L14.p\n")
    assert outcome.status == 0, outcome.err
    assert outcome.out.count("99%") == 3
    assert "approximate" in outcome.out


@pytest.mark.parametrize("case", ["case300", "case1354pegase"])
def test_tables_longer_than_a_block_match_their_rows(ask, case):
    script = use_case(case) + "set load[*] { scale ~ normal(1, 0.01 %) }\nstudy s: cumulant\n"
    table, last, total, losses = ask(
        script + "print sd(branch[*].p)\nprint sd(L411.p)\nprint sd(sum(branch[*].loss))\nprint sd(system.losses)"
    ).values
    assert table["L411"] == pytest.approx(last, rel=1e-9)
    assert total == pytest.approx(losses, rel=1e-9)
    solved = ask(script + "study p: pointestimate\nprint sd(branch[*].p)").values[0]
    assert table == pytest.approx(solved, rel=1e-3, abs=1e-5)


def test_checking_a_script_does_not_load_the_compiled_solvers(tmp_path):
    script = tmp_path / "study.grid"
    studies = "".join(f"study {each}: {each}\nprint P(system.insecure)\n" for each in METHODS)
    script.write_text("use std.ieee14_allan@1\n" + studies, encoding="utf-8")
    code = "import sys; from gridrisk.app.cli import main; sys.exit(main(sys.argv[1:]) or 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, "check", str(script)], check=False).returncode == 0


def test_the_example_finds_risks_that_no_sample_would():
    outcome = command("run", ROOT / "examples" / "rare_overloads.grid", "--json")
    assert outcome.status == 0, outcome.err
    assert 0 < min(outcome.values[0].values()) < 1e-8
