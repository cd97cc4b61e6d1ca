"""Convergence traces, and fits with their tests."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import gridrisk
from gridrisk.engine.statistics.families import FAMILIES
from gridrisk.engine.statistics.goodness import REPLICATES, fitted, ranked_fits

from ..engine.studies import TWO_BUSES, assert_within_four_errors

TRUTHS = {
    "normal": stats.norm(3, 2),
    "lognormal": stats.lognorm(0.5, scale=4),
    "gamma": stats.gamma(3, scale=2),
    "pearson3": stats.pearson3(-0.8, 1, 2),
    "weibull": stats.weibull_min(2, scale=8),
    "gumbel_max": stats.gumbel_r(-1, 2),
    "gumbel_min": stats.gumbel_l(-1, 2),
    "logistic": stats.logistic(0, 2),
    "beta": stats.beta(2, 5),
    "uniform": stats.uniform(-1, 3),
}


def study(distribution, samples=5000):
    return f"{TWO_BUSES}load D at 2 {{ p ~ {distribution} }}\nstudy s: montecarlo {{ samples = {samples} }}\n"


def column_of(frame, name):
    return frame[next(each for each in frame if each.split(" ")[0] == name and "stderr" not in each)].to_numpy()


@pytest.mark.filterwarnings("ignore:.*no solution")
def test_a_trace_is_the_running_mean_and_sd_of_the_solved_samples():
    session = gridrisk.run_string(study("normal(400, 100)", samples=9000))
    v = np.ravel(session.samples("bus[2].v"))
    v, trace = v[~np.isnan(v)], session.ask("trace(bus[2].v)").to_frame()
    counts = column_of(trace, "samples").astype(int)
    assert counts[0] == 10 and counts[-1] == len(v) < 8000 and np.all(np.diff(counts) > 0)
    assert column_of(trace, "mean") == approx([v[:n].mean() for n in counts], rel=1e-12)
    assert column_of(trace, "sd") == approx([v[:n].std(ddof=1) for n in counts], rel=1e-9)
    errors = trace[next(each for each in trace if "mean" in each and "stderr" in each)].to_numpy()
    assert errors == approx([stats.sem(v[:n]) for n in counts], rel=1e-9)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_recovers_its_own_tails(name):
    truth, family = TRUTHS[name], FAMILIES[name]
    parameters = family.fit(truth.rvs(100_000, random_state=1))
    assert family.tail(truth.ppf(0.01), parameters) == approx(0.01, rel=0.1)
    assert family.tail(truth.isf(0.01), parameters, upper=True) == approx(0.01, rel=0.1)


def assert_calibrated(name, samples, runs):
    fits = [fitted(name, x) for x in TRUTHS[name].rvs((runs, samples), random_state=2)]
    for level in (0.1, 0.5):
        error = np.sqrt(level * (1 - level) * (1 / runs + 1 / REPLICATES))
        assert np.mean([fit.ks_p <= level for fit in fits]) == approx(level, abs=4 * error)
        assert np.mean([fit.chi2_p <= level for fit in fits]) == approx(level, abs=4 * error)


@pytest.mark.parametrize("name", FAMILIES)
def test_p_values_are_uniform_when_the_family_is_right(name):
    assert_calibrated(name, 50, 300)


@pytest.mark.parametrize("name", ["normal", "weibull", "uniform"])
def test_short_replicates_stand_in_for_many_samples(name):
    assert_calibrated(name, 8000, 300)


def test_the_statistics_are_the_usual_ones():
    x = TRUTHS["weibull"].rvs(400, random_state=3)
    fit, (shape, _, scale) = fitted("weibull", x), stats.weibull_min.fit(x, floc=0)
    assert fit.parameters[1:3] == approx((scale, shape), rel=1e-4)
    u = stats.weibull_min(fit.parameters.shape, scale=fit.parameters.scale).cdf(x)
    assert fit.ks == approx(stats.kstest(u, "uniform").statistic)
    assert fit.chi2 == approx(stats.chisquare(np.histogram(u, 32, (0, 1))[0]).statistic)


def test_families_that_cannot_hold_the_samples_are_left_out():
    names = {fit.name for fit in ranked_fits(TRUTHS["logistic"].rvs(100, random_state=4))}
    assert names == set(FAMILIES) - {"lognormal", "gamma", "weibull", "beta"}


def test_the_true_family_ranks_first_and_its_tail_is_marked(ask):
    script = study("weibull(2, 8)")
    assert gridrisk.run_string(script).ask("fits(D.p)").to_frame().index[0] == "weibull"
    outcome = ask(script + "print fitted_exceedance(D.p, 24 MW)\nprint fitted_cdf(D.p, 100 kW)")
    for result, truth in zip(outcome.results, (np.exp(-9), -np.expm1(-((0.1 / 8) ** 2))), strict=True):
        assert_within_four_errors(result, truth)
        assert result["stderr"] < truth / 4
    assert outcome.out.count("extrapolation") == 2


def test_a_rejected_fit_says_so(run):
    outcome = run(study("beta(0.3, 0.3, 10, 20)") + "print fits(D.p)\nprint fitted_cdf(D.p, 9)")
    assert "no family fits" in outcome.out and "reject even this best fit" in " ".join(outcome.out.split())


@pytest.mark.parametrize(
    ("distribution", "samples", "quantity", "words"),
    [
        ("discrete(1: 0.5, 2: 0.5)", 500, "D.p", "atoms"),
        ("normal(10, 1)", 500, "max(D.p, 9)", "atoms"),
        ("normal(10, 1)", 500, "bus[1].v", "does not vary"),
        ("normal(10, 1)", 20, "D.p", "at least 50 samples"),
    ],
)
def test_what_cannot_be_fitted(run, distribution, samples, quantity, words):
    outcome = run(study(distribution, samples) + f"print fits({quantity})")
    assert outcome.status == 3 and words in outcome.err
