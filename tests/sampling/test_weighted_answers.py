"""Everything else that is asked of, or shown about, a study with aimed samples."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gridrisk

from ..engine.studies import TWO_BUSES, assert_within_four_errors, prints

LOAD = stats.norm(200, 30)
MODEL = TWO_BUSES + "load D at 2 { p ~ normal(200, 30) }\n"
RARE = "\nprint P(L.p > 356)"


def study(options="samples = 4000", model=MODEL):
    return f"{model}study s: montecarlo {{ sampling = importance, {options} }}"


def test_other_statistics_are_those_of_the_true_distribution(ask):
    truths = {
        "mean(L.p)": 200,
        "sd(L.p)": 30,
        "skewness(L.p)": 0,
        "quantile(L.p, 95 %)": LOAD.ppf(0.95),
        "cvar(L.p, 90 %)": LOAD.expect(lb=LOAD.ppf(0.9)) / 0.1,
        "pdf(L.p, 210)": LOAD.pdf(210),
        "P(L.p < 190)": LOAD.cdf(190),
        "mean(max(L.p - 356, 0))": 30 * (stats.norm.pdf(5.2) - 5.2 * stats.norm.sf(5.2)),
        "P(L.p > 365) / P(L.p > 356)": LOAD.sf(365) / LOAD.sf(356),
    }
    *results, curve = ask(study() + prints(*truths, "cdf(L.p)")).results
    for result, truth in zip(results, truths.values(), strict=True):
        assert_within_four_errors(result, truth)
    assert np.abs(curve["value"]["cdf"] - LOAD.cdf(curve["value"]["x"])).max() < 2 / 1000**0.5
    assert "the 1,000 samples that were not aimed" in curve["notes"][0]


def test_the_effective_sample_sizes_are_those_of_the_exported_weights(ask, run):
    script = study("samples = 4001") + RARE + '\nexport samples(L.p) to "samples.csv"'
    outcome = ask(script)
    with Path("samples.csv").open(encoding="utf-8") as file:
        weights, flows = np.array([(row["weight"], row["L.p (MW)"]) for row in csv.DictReader(file)], dtype=float).T
    (result,), (record,), terms = outcome.results, outcome.json["studies"], weights * (flows > 356)
    assert result["value"] == pytest.approx(terms.mean(), rel=1e-9)
    assert result["effective_samples"] == pytest.approx(terms.sum() ** 2 / (terms @ terms), rel=1e-3)
    assert record["effective_samples"] == pytest.approx(weights.sum() ** 2 / (weights @ weights), rel=1e-3)
    text = run(script).out
    assert f"{record['effective_samples']:,.0f} effective" in text
    assert f"effective sample size {result['effective_samples']:,.0f}" in text


def test_python_gives_no_aimed_samples_without_their_weights():
    session = gridrisk.run_string(study() + RARE)
    with pytest.raises(gridrisk.StudyError, match="weights"):
        session.samples("L.p")
    flows, weights = session.weighted_samples("L.p")
    assert np.mean(weights * (flows > 356)) == pytest.approx(session.results[0].value)


def test_a_later_question_gets_an_aim_of_its_own_and_changes_no_earlier_answer():
    session = gridrisk.run_string(study() + RARE)
    before = session.weighted_samples("L.p")
    later = session.ask("P(L.p < 20)")
    assert abs(later.value - LOAD.cdf(20)) < 4 * later.stderr < 0.3 * LOAD.cdf(20)
    assert session.ask("P(L.p > 356)").value == session.results[0].value
    assert np.array_equal(session.weighted_samples("L.p"), before)


def test_precision_holds_for_the_smallest_risks(ask):
    (result,) = ask(study("precision = 2 %, network = dc") + "\nprint P(L.p > 410)").results
    assert_within_four_errors(result, LOAD.sf(410))
    assert result["stderr"] <= 0.02 * result["value"]


def test_an_event_never_seen_is_bounded_by_the_plain_samples(ask):
    _, result = ask(study() + RARE + "\nprint P(L.p > 1000)").results
    assert (result["value"], result["upper"]) == (0, pytest.approx(1 - 0.05 ** (1 / 1000)))
    assert "found no way" in result["notes"][-1]


def test_weights_that_cannot_be_trusted_are_marked_and_put_a_verdict_in_doubt(ask, run):
    script = study("samples = 2000, network = dc") + "\nprint P(L.p > 350 and L.p < 350.1)"
    script += "\nassert P(L.p > 350 and L.p < 350.1) < 1e-4"
    outcome = ask(script)
    assert outcome.results[0]["untrusted"] and outcome.json["asserts"][0]["doubtful"]
    assert "cannot be trusted" in outcome.err
    assert "(?)" in run(script).out


def test_a_likelier_collapse_is_not_hidden_behind_a_rare_event(ask, run):
    """The load that is too high for a solution is likelier than the one asked about."""
    script = study(model=TWO_BUSES + "load D at 2 { p ~ normal(400, 25) }\n") + "\nprint P(L.p < 250)"
    (result,) = ask(script).results
    assert_within_four_errors(result, stats.norm.sf(6))
    assert result["bounds"][1] == pytest.approx(stats.norm.sf(4), rel=0.4)
    assert run(script, "--report", "report.html").status == 0
    assert "the samples are aimed, and these weigh" in Path("report.html").read_text(encoding="utf-8")


def test_each_period_and_each_value_of_a_sweep_has_its_own_aim(ask):
    profile = study("samples = 2000, network = dc, profile = [0.9, 1]") + prints(
        "P(L.p > 330)", "overall(P(L.p > 330))"
    )
    sweep = "\nstudy t: montecarlo { sampling = importance, samples = 2000, sweep = top, values = [330, 380] }"
    hours, overall, swept = ask("let top = 0\n" + profile + sweep + "\nprint P(L.p > top)").results
    for table, truths in ((hours, LOAD.sf([330 / 0.9, 330])), (swept, LOAD.sf([330, 380]))):
        value, stderr = (np.array(list(table[key].values())) for key in ("value", "stderr"))
        assert np.all(np.abs(value - truths) < 4 * stderr) and np.all(stderr < 0.1 * truths)
    assert_within_four_errors(overall, LOAD.sf([330 / 0.9, 330]).mean())


def test_a_difference_between_aimed_studies(ask):
    script = study("samples = 4000, network = dc") + "\nscenario more { load at 2 { p = 3 } }\n"
    script += "study t: montecarlo { sampling = importance, samples = 4000, network = dc, scenario = more }\n"
    _, other = ask(script + "compare P(L.p > 356) in s, t").json["comparisons"][0]["results"]
    assert_within_four_errors(other["difference"], LOAD.sf(353) - LOAD.sf(356))


def test_with_nothing_rare_the_samples_are_plain(ask):
    aimed = ask(study() + "\nprint mean(L.p)")
    assert aimed.results == ask(MODEL + "study s: montecarlo { samples = 4000 }\nprint mean(L.p)").results
    assert "no `P(...)` question" in aimed.err


def test_too_few_samples_are_refused(run):
    outcome = run(study("samples = 50") + RARE)
    assert outcome.status == 2 and "at least 100 samples" in outcome.err


def test_more_ways_than_the_mixture_has_room_for_are_marked(ask, monkeypatch):
    monkeypatch.setattr("gridrisk.engine.sampling.aiming._MOST_COMPONENTS", 64)
    model = TWO_BUSES + "load at 2 { p ~ normal(0, 1) }\n" * 100
    (result,) = ask(study("samples = 4000, network = dc", model) + "\nprint P(any(load[*].p > 5.5))").results
    assert result["effective_samples"] > 100 and result["untrusted"]


def test_a_rare_mean_is_trusted_only_if_its_own_event_is_aimed_at(ask):
    """The samples that are aimed at a high load show nothing of the low one, which makes nearly all of the sum."""
    high, both = "max(L.p - 380, 0)", "max(L.p - 380, 0) + max(65 - L.p, 0)"
    options, excess = (
        "samples = 4000, network = dc",
        30 * (stats.norm.pdf([6, 4.5]) - [6, 4.5] * stats.norm.sf([6, 4.5])),
    )
    _, own, other = ask(study(options) + prints("P(L.p > 380)", f"mean({high})", f"mean({both})")).results
    assert_within_four_errors(own, excess[0])
    assert "untrusted" not in own
    assert other["untrusted"] and any("not aimed at" in note for note in other["notes"])
    _, aimed = ask(study(options) + prints(f"P({both} > 0)", f"mean({both})")).results
    assert_within_four_errors(aimed, excess.sum())
    assert "untrusted" not in aimed


def test_a_mean_far_below_the_solvers_noise_is_marked_like_any_other(ask):
    model = MODEL.replace("line L", "line M from 1 to 2 { x = 0.1, FOR = 1e-9 }\nline L") + "set L { FOR = 1e-9 }\n"
    script = study("samples = 100, network = dc, branch_outages = true", model)
    others = (f"P(D.p > {limit})" for limit in range(300, 400, 5))
    chance, mean, *_ = ask(script + prints("P(system.unserved > 0)", "mean(system.unserved)", *others)).results
    assert 0 < chance["effective_samples"] < 10 and mean["value"] < 1e-14 and mean["untrusted"]
