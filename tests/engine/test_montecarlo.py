"""Seeds, stopping, events never seen, and samples with no solution."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from .studies import TWO_BUSES, assert_within_four_errors, prints, raw_samples

NORMAL = TWO_BUSES + "load D at 2 { p ~ normal(100, 10) }\n"
# A quarter of the samples have no solution, and a third of the others overload the line.
FAILING = TWO_BUSES + "set L { rating = 350 }\nload D at 2 { p = 100, scale ~ discrete(1: 0.5, 4: 0.25, 6: 0.25) }\n"
IEEE14 = (
    "use std.ieee14@1\nset load[*] { scale ~ normal(3, 15 %) }\ncorrelate load[*].scale = 0.4\nset G2 { FOR = 0.1 }\n"
)


def study(options):
    return f"study s: montecarlo {{ {options} }}"


def test_the_first_samples_do_not_depend_on_how_many_follow():
    (longest,) = raw_samples(IEEE14 + study("samples = 4200, seed = 7"), "bus[*].v")
    assert np.isnan(longest).any()
    for samples in (2, 45, 4097):
        (shorter,) = raw_samples(IEEE14 + study(f"samples = {samples}, seed = 7"), "bus[*].v")
        assert np.array_equal(shorter, longest[:, :samples], equal_nan=True)


def test_the_seed_alone_decides_an_answer(ask):
    def answer(seed, *others):
        outcome = ask(IEEE14 + study(f"samples = 700, seed = {seed}") + prints(*others, "mean(bus[14].v)"))
        assert outcome.json["studies"][0]["seed"] == seed
        return outcome.values[-1]

    assert answer(1) == answer(1) == answer(1, "quantile(line[*].p, 5 %)", "sd(bus[14].v)") != answer(2)


def test_no_sample_repeats_within_or_between_seeds():
    draws = [raw_samples(NORMAL + study(f"samples = 9000, seed = {seed}"), "D.p")[0] for seed in (0, 1, 2)]
    assert len(np.unique(draws)) == 27000


def test_the_order_of_declaration_changes_no_sample():
    lines = ["load A at 2 { p ~ uniform(0, 9) }\n", "load B at 2 { p ~ normal(5, 1) }\n"]
    one, other = (
        raw_samples(TWO_BUSES + "".join(each) + study("samples = 40"), "A.p") for each in (lines, lines[::-1])
    )
    assert np.array_equal(one, other)


def test_nothing_random_gives_the_load_flow(ask):
    script = TWO_BUSES + "load at 2 { p = 400 }\n" + study("samples = 77")
    asked = "mean(bus[2].v)", "quantile(bus[2].v, 5 %)", "cvar(bus[2].v, 90 %)", "sd(bus[2].v)", "kurtosis(bus[2].v)"
    outcome = ask(script + prints(*asked, "pdf(L.p, 400)", "density(L.p)"))
    assert outcome.values[:-1] == [*[approx(0.8**0.5)] * 3, 0, None, None]
    assert [result["stderr"] for result in outcome.results[:4]] == [0] * 4
    assert (outcome.values[-1]["atoms"], outcome.values[-1]["probabilities"]) == ([400], [1])


def test_an_event_never_seen_is_an_upper_bound(ask, run):
    script = NORMAL + study("samples = 1000") + prints("P(L.p > 200)", "P(L.p < 200)", "8760 * P(L.p > 200)")
    never, always, hours = ask(script).results
    assert (never["value"], always["value"]) == (0, 1)
    assert stats.binom.pmf(0, 1000, never["upper"]) == approx(0.05)
    assert [always["lower"], hours["upper"]] == approx([1 - never["upper"], 8760 * never["upper"]])
    assert "< 0.003" in run(script).out


def test_a_mean_beyond_a_threshold_that_no_sample_crossed_says_so(ask):
    script = NORMAL + study("samples = 1000") + prints("mean(max(L.p - 200, 0))", "mean(max(L.p - 100, 0))")
    never, often = ask(script).results
    assert "never changed in 1,000 samples" in never["notes"][0] and "notes" not in often


def test_a_rare_event_gets_an_exact_interval(ask):
    (result,) = ask(NORMAL + study("samples = 3000") + prints("P(L.p > 130)")).results
    low, high = stats.binomtest(round(3000 * result["value"]), 3000).proportion_ci()
    assert f"{low:.2g} to {high:.2g}" in result["notes"][0]


def test_failed_samples_are_counted_and_never_averaged_in(ask):
    truths = {
        "P(system.failed)": 0.25,
        "P(system.insecure)": 0.5,
        "P(system.failed or L.overloaded)": 0.5,
        "P(not system.failed and L.overloaded)": 0.25,
        "mean(D.scale)": 3,
        "mean(L.p)": 200,
        "mean(D.p)": 200,
        "P(L.overloaded)": 1 / 3,
    }
    outcome = ask(FAILING + study("samples = 4001") + prints(*truths))
    for result, truth in zip(outcome.results, truths.values(), strict=True):
        assert_within_four_errors(result, truth)
    failed = outcome.json["studies"][0]["failed"]
    assert failed == round(4001 * outcome.values[0]) and f"{failed:,} of 4,001 samples have no solution" in outcome.err
    assert ["solved samples" in result["notes"][0] for result in outcome.results] == [False] * 5 + [True] * 3
    assert outcome.results[-1]["bounds"] == approx([outcome.values[3], outcome.values[2]])


def test_failed_samples_can_put_a_verdict_in_doubt(ask):
    outcome = ask(FAILING + study("samples = 4000") + "\nassert P(L.overloaded) < 0.4\nassert P(L.overloaded) < 0.6")
    assert [claim["doubtful"] for claim in outcome.json["asserts"]] == [True, False]


def test_no_sample_has_a_solution(run):
    script = TWO_BUSES + "load at 2 { p ~ uniform(600, 700) }\n" + study("samples = 50")
    outcome = run(script + prints("P(system.failed)", "mean(bus[2].v)"), "--json")
    assert (outcome.status, outcome.values) == (3, [1, None])
    assert "none of the 50 samples has a solution" in outcome.err


def test_every_statistic_passes_over_failed_samples_without_a_warning(ask):
    # A numpy warning fails any test here.
    script = TWO_BUSES + "set bus[*] { kv = 20 }\nload at 2 { p ~ discrete(100: 0.3, 400: 0.3, 1e9: 0.4) }\n"
    asked = "L.i", "G.q", "skewness(L.s)", "cvar(L.loss, 20 %)", "corr(L.p, G.q)", "pdf(L.p, 100)", "mean(1 / bus[2].v)"
    outcome = ask(script + study("samples = 301") + prints(*asked))
    assert outcome.values[4] == approx(1) and 1 < outcome.values[-1] < 1.25**0.5


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ("mean(sqrt(D.scale - L.p / 100 MW))", "square root of a negative number"),
        ("P(1 / (L.p > 100) > 2)", "divides by zero"),
        ("P(L.p ^ 100 * L.p ^ 100 > 0)", "overflows"),
    ],
)
def test_a_question_that_is_undefined_in_a_sample_is_refused(run, question, cause):
    outcome = run(NORMAL + study("samples = 100") + prints(question))
    assert outcome.status == 3 and f"{cause} in some samples" in outcome.err


@pytest.mark.parametrize(
    ("question", "precision", "truth", "needed"),
    [
        ("mean(L.p)", 0.0005, 100, (0.1 / 0.0005) ** 2),
        ("P(L.p > 120)", 0.02, stats.norm.sf(2), stats.norm.cdf(2) / stats.norm.sf(2) / 0.02**2),
        ("sd(L.p)", 0.003, 10, 0.5 / 0.003**2),
        ("pdf(L.p, 100)", 0.005, stats.norm.pdf(0) / 10, None),
        ("mean(max(L.p - 138, 0))", 0.3, 10 * (stats.norm.pdf(3.8) - 3.8 * stats.norm.sf(3.8)), None),
    ],
)
def test_precision_is_a_relative_standard_error(ask, question, precision, truth, needed):
    outcome = ask(NORMAL + study(f"precision = {precision}, network = dc") + prints(question))
    (result,), samples = outcome.results, outcome.json["studies"][0]["samples"]
    assert_within_four_errors(result, truth)
    assert 0.8 * precision < result["stderr"] / result["value"] <= precision
    assert needed is None or 0.9 * needed < samples < 1.25 * needed
    again = ask(NORMAL + study(f"samples = {samples}, network = dc") + prints(question))
    assert again.values == approx(outcome.values, rel=1e-12)


def test_a_precision_out_of_reach_is_reported(ask):
    for question, message in (("mean(L.p)", "the precision is 0.14"), ("P(L.p > 200)", "a value is still 0")):
        outcome = ask(NORMAL + study("precision = 0.01 %, samples = 5000") + prints(question))
        assert outcome.json["studies"][0]["samples"] == 5000
        assert "was not reached" in outcome.err and message in outcome.err


def test_a_clear_verdict_needs_no_more_samples(ask):
    outcome = ask(NORMAL + study("precision = 0.01 %") + "\nassert P(L.p > 120) < 0.5")
    assert outcome.json["studies"][0]["samples"] < 10000


@pytest.mark.parametrize("question", ["sd(L.p ^ 100)", "cvar(L.p ^ 100, 90 %)", "corr(L.p ^ 100, L.p)"])
def test_values_too_large_for_a_statistic_are_refused(run, question):
    outcome = run(NORMAL + study("samples = 1000") + prints(question))
    assert outcome.status == 3 and "too large" in outcome.err


def test_a_handful_of_samples_says_that_its_errors_are_rough(ask):
    results = ask(NORMAL + study("samples = 2") + prints("corr(L.p, L.q)", "mean(L.p)", "mean(bus[1].v)")).results
    assert ["fewer than 30 samples" in str(result.get("notes")) for result in results] == [True, True, False]
