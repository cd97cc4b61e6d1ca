"""The streaming statistics against numpy and scipy on the very same samples."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from .studies import TWO_BUSES, column, prints, raw_samples

# Flows that are skewed, mixed, discrete and far from zero. One sample in 25 has no solution.
MODEL = TWO_BUSES + (
    "bus 3\nbus 4\nbus 5\nline M from 1 to 3 { x = 0.1 }\nline N from 1 to 4 { x = 0.1 }\n"
    "line O from 1 to 5 { x = 0.001 }\nload D at 2 { p ~ lognormal(300, 100) }\n"
    "generator at 3 { p ~ wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25) }\n"
    "load at 4 { p ~ binomial(5, 10, 0.4) }\nload at 5 { p ~ normal(10000, 0.01) }\n"
)
COUNTS = [33, 1000, 4097, 30011]


def study(samples):
    return MODEL + f"study s: montecarlo {{ samples = {samples}, seed = 11 }}"


def solved_flows(samples):
    (flows,) = raw_samples(study(samples), "line[*].p")
    assert flows.shape == (4, samples)
    return flows[:, ~np.isnan(flows[0])]


@pytest.mark.parametrize("samples", COUNTS)
def test_moments_and_probabilities(ask, samples):
    x = solved_flows(samples)
    n, share = x.shape[1], (x > 15).mean(axis=1)
    asked = [f"{name}(line[*].p)" for name in ("mean", "sd", "skewness", "kurtosis")]
    outcome = ask(study(samples) + prints(*asked, "corr(line[*].p, system.slack)", "P(line[*].p > 15)"))
    mean, sd, skewness, kurtosis, corr, probability = map(column, outcome.values)
    assert outcome.json["studies"][0]["failed"] == samples - n
    assert mean == approx(x.mean(axis=1), rel=1e-12)
    assert sd == approx(x.std(axis=1, ddof=1), rel=1e-9)
    assert skewness == approx(stats.skew(x, axis=1), abs=1e-8)
    assert kurtosis == approx(stats.kurtosis(x, axis=1), abs=1e-8)
    assert corr == approx(np.corrcoef(x, x.sum(axis=0))[-1, :-1], abs=1e-6)
    assert probability == approx(share, abs=1e-15)
    assert column(outcome.results[0]["stderr"]) == approx(stats.sem(x, axis=1), rel=1e-9)
    assert column(outcome.results[-1]["stderr"]) == approx(np.sqrt(share * (1 - share) / n))


@pytest.mark.parametrize("samples", COUNTS)
def test_quantiles_and_cvar(ask, samples):
    x = np.sort(solved_flows(samples), axis=1)
    n, levels = x.shape[1], [0.0001, 0.01, 0.25, 0.5, 0.9, 0.9999]
    asked = [f"{name}(line[*].p, {level})" for level in levels for name in ("quantile", "cvar")]
    values = iter(ask(study(samples) + prints(*asked)).values)
    for level in levels:
        assert column(next(values)).tolist() == np.quantile(x, level, axis=1, method="inverted_cdf").tolist()
        weights = np.clip(n * min(level, 1 - level) - np.arange(n), 0, 1)
        tail = np.average(x if level < 0.5 else x[:, ::-1], axis=1, weights=weights)
        assert column(next(values)) == approx(tail, rel=1e-10, abs=1e-9)


@pytest.mark.parametrize("samples", COUNTS)
def test_the_cumulative_curve(ask, samples):
    curves = ask(study(samples) + prints("cdf(line[*].p)")).values[0]
    for x, curve in zip(solved_flows(samples), curves.values(), strict=True):
        # Values are told apart down to ten times the solver's tolerance. Near an atom, a bin's mass is interpolated.
        least, most = ((x <= np.array(curve["x"])[:, None] + margin).mean(axis=1) for margin in (-1e-5, 1e-5))
        slack = 2 / len(x) if len(set(np.round(x, 5))) < 0.9 * len(x) else 1e-12
        assert np.all((least - slack <= curve["cdf"]) & (curve["cdf"] <= most + slack))


def test_top_and_arithmetic_on_statistics(ask):
    x = solved_flows(5000)
    mean, sd = x.mean(axis=1), x.std(axis=1, ddof=1)
    truths = {
        "sd(L.p) / mean(L.p)": sd[0] / mean[0],
        "mean(L.p) - 2 * abs(mean(M.p))": mean[0] - 2 * abs(mean[1]),
        "sum(mean(line[*].p))": mean.sum(),
        "max(sd(line[*].p))": sd.max(),
        "mean(max(line[*].p) - min(line[*].p))": np.ptp(x, axis=0).mean(),
        "P(L.p > 300 and N.p > 25) / P(N.p > 25)": (x[0, x[2] > 25] > 300).mean(),
        "P(any(line[*].p < -15))": (x < -15).any(axis=0).mean(),
        "mean(sum(line[*].p > 25))": (x > 25).sum(axis=0).mean(),
    }
    *values, top = ask(study(5000) + prints(*truths, "top(sd(line[*].p), 2)")).values
    assert values == approx(list(truths.values()), rel=1e-10)
    assert list(top.items()) == [("L", approx(sd[0])), ("N", approx(sd[2]))]


def test_errors_of_one_study_cancel_and_add(ask):
    asked = "mean(L.p)", "mean(L.p) + mean(L.p)", "mean(L.p) - mean(L.p + 1)", "P(L.p > 300) + P(L.p <= 300)"
    single, double, *cancelled = (result["stderr"] for result in ask(study(5000) + prints(*asked)).results)
    assert double == approx(2 * single) and cancelled == approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("noise", ["line[7, 8].p", "1000 * line[7, 8].p", "line[7, 8].p / 0.001", "bus[2].v"])
def test_solver_noise_is_no_spread(ask, noise):
    script = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 10 %) }\nstudy s: montecarlo { samples = 500 }"
    outcome = ask(script + prints(f"skewness({noise})", f"corr({noise}, D3.p)", f"P({noise} < 0)"))
    assert outcome.values == [None, None, 0]
    assert "does not vary" in outcome.results[0]["notes"][0]


def test_solver_noise_splits_no_atom(ask):
    script = TWO_BUSES + (
        "bus 3\nline M from 3 to 2 { r = 0.1, x = 0.1 }\nload at 2 { p ~ normal(200, 50) }\n"
        "load at 3 { p ~ discrete(1.234565: 0.5, 3.333335: 0.5) }\nstudy s: montecarlo { samples = 500 }"
    )
    assert ask(script + prints("density(M.p)")).values[0]["atoms"] == approx([-3.333335, -1.234565], abs=1e-5)


def test_shape_statistics_of_a_heavy_tail_say_that_their_errors_are_rough(ask):
    script = TWO_BUSES + "load A at 1 { p ~ lognormal(10, 10) }\nload B at 1 { p ~ normal(10, 10) }\n"
    asked = [f"{name}({load}.p)" for load in "AB" for name in ("skewness", "kurtosis")]
    results = ask(script + "study s: montecarlo" + prints(*asked)).results
    assert ["may be too small" in str(result.get("notes")) for result in results] == [True, True, False, False]


def test_an_event_counts_as_zero_or_one(ask):
    event = solved_flows(1000)[0] > 300
    asked = "sd(L.p > 300)", "quantile(L.p > 300, 90 %)", "corr(L.p > 300, L.p <= 300)", "pdf(L.p > 300, L.p > 0)"
    outcome = ask(study(1000) + prints(*asked))
    assert outcome.values[:3] == approx([event.std(ddof=1), 1, -1])
    assert any("has atoms" in note for note in outcome.results[3]["notes"])
