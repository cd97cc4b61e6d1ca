"""Cumulants and point estimates."""

import math

import numpy as np
import pytest
from scipy import stats

TWO_BUSES = "bus 1\nbus 2\nline L from 1 to 2 { x = 0.1 }\ngenerator G at 1 { slack = true }\n"
SKEWED = TWO_BUSES + (
    "load A at 2 { p ~ lognormal(30, 6) }\nload B at 2 { p ~ beta(2, 5, 0, 40) }\n"
    "generator U at 2 { units = 4, size = 5, FOR = 0.1 }\n"
)
MOMENTS = "".join(f"print {name}(L.p)\n" for name in ("mean", "sd", "skewness", "kurtosis"))


def notes(result):
    return " ".join(result.get("notes", ()))


@pytest.mark.parametrize("method", ["convolution {", "cumulant {", "pointestimate {", "pointestimate { points = 2,"])
def test_four_moments_of_a_linear_quantity_are_exact(ask, method):
    spread = math.sqrt(math.log(1.04))
    parts = [(1, stats.lognorm(spread, scale=30 / math.sqrt(1.04))), (40, stats.beta(2, 5)), (-5, stats.binom(4, 0.9))]
    k = np.zeros(4)
    for weight, part in parts:
        mean, variance, skewness, excess = part.stats("mvsk")
        k += weight ** np.arange(1, 5) * [mean, variance, skewness * variance**1.5, excess * variance**2]
    values = ask(SKEWED + f"study s: {method} network = dc }}\n" + MOMENTS).values
    assert values == pytest.approx([k[0], k[1] ** 0.5, k[2] / k[1] ** 1.5, k[3] / k[1] ** 2], rel=1e-7)


def test_order_two_is_normal_and_says_so(ask):
    script = SKEWED + "study s: cumulant { network = dc, order = 2 }\nprint mean(L.p)\nprint sd(L.p)\n"
    mean, sd, quantile = ask(script + "print quantile(L.p, 97.5 %)").results
    assert quantile["value"] == pytest.approx(mean["value"] + stats.norm.ppf(0.975) * sd["value"])
    assert "taken as normal" in notes(quantile)
    assert not notes(sd)


def test_the_series_is_gram_charlier(ask):
    script = SKEWED + "study s: cumulant { network = dc }\n" + MOMENTS + "print cdf(L.p, 35)\nprint pdf(L.p, 35)"
    mean, sd, g, k, cdf, pdf = ask(script).values
    z = (35 - mean) / sd
    assert cdf == pytest.approx(stats.norm.cdf(z) - stats.norm.pdf(z) * (g / 6 * (z**2 - 1) + k / 24 * (z**3 - 3 * z)))
    assert pdf == pytest.approx(stats.norm.pdf(z) / sd * (1 + g / 6 * (z**3 - 3 * z) + k / 24 * (z**4 - 6 * z**2 + 3)))


def test_higher_orders_come_closer_on_a_mild_shape(ask):
    script = TWO_BUSES + "".join(f"load at 2 {{ p ~ uniform(0, {10 + k}) }}\n" for k in range(8))
    studies = [*(f"cumulant {{ order = {order}," for order in (2, 4, 8)), "convolution {"]
    for k, study in enumerate(studies):
        script += f"study s{k}: {study} network = dc }}\n" + "".join(f"print cdf(L.p, {x})\n" for x in range(55, 90, 3))
    *series, exact = np.reshape(ask(script).values, (4, -1))
    errors = np.abs(series - exact).max(axis=1)
    assert errors[0] > 5 * errors[1] > 10 * errors[2]


def test_a_series_that_is_no_distribution_warns_and_stays_monotone(ask):
    script = TWO_BUSES + "load at 2 { p ~ discrete(0: 0.98, 50: 0.02) }\nstudy s: cumulant { network = dc }\n"
    results = ask(script + "".join(f"print cdf(L.p, {x})\n" for x in range(-40, 60, 4))).results
    values = [result["value"] for result in results]
    assert values == sorted(values)
    assert values[0] >= 0
    assert values[-1] <= 1
    assert all("no valid distribution" in notes(result) for result in results)


def test_the_fast_decoupled_jacobian_is_close_for_angles_and_active_flows(ask):
    questions = "print sd(bus[*].angle)\nprint sd(branch[*].p)\nprint mean(bus[*].v)\n"
    script = "use std.ieee14@1\nset load[*] { p ~ normal(sd = 5 %), q ~ normal(sd = 5 %) }\n"
    script += f"study a: cumulant {{ order = 2 }}\n{questions}"
    results = ask(script + f"study b: cumulant {{ order = 2, jacobian = fast_decoupled }}\n{questions}").results
    for full, fast in zip(results[:2], results[3:5], strict=True):
        assert fast["value"] == pytest.approx(full["value"], rel=0.15, abs=1e-9)
        assert fast["value"] != pytest.approx(full["value"], rel=1e-3)
        assert "fast decoupled" in notes(fast)
    assert results[2]["value"] == results[5]["value"]


@pytest.mark.parametrize("points", [2, 3])
def test_hongs_schemes_against_their_formulas(ask, points):
    """Behind a reactance x, V^2 = (1 + sqrt(1 - 4 x^2 P^2)) / 2."""
    script = TWO_BUSES + "load at 2 { p ~ normal(100, 10) }\nload at 2 { p ~ weibull(1, 20) }\n"
    script += f"study s: pointestimate {{ points = {points}, tolerance = 1e-12 }}\n"
    outcome = ask(script + "print mean(bus[2].angle)\nprint sd(bus[2].angle)")
    loads, weights = [], []
    for sd, g, k in ((10, 0, 3), (20, 2, 9)):
        u = g / 2 + np.array([1, -1]) * math.sqrt(k - 0.75 * g * g if points == 3 else 2 + g * g / 4)
        loads += list(120 + sd * u)
        weights += list(np.array([1, -1]) / u / (u[0] - u[1]) if points == 3 else np.abs(u[::-1]) / (u[0] - u[1]) / 2)
    loads, weights = np.array([*loads, 120]), np.array([*weights, 1 - sum(weights)])
    angles = -np.degrees(np.arcsin(2 * 0.1 * loads / 100) / 2)
    mean = weights @ angles
    assert outcome.values == pytest.approx([mean, math.sqrt(weights @ (angles - mean) ** 2)], rel=1e-8)
    assert outcome.json["studies"][0]["samples"] == 2 + points


@pytest.mark.parametrize("rho", [0.6, 1, -0.5])
@pytest.mark.parametrize("points", [2, 3])
def test_point_estimates_keep_correlations_and_skewness(ask, points, rho):
    script = TWO_BUSES + "load A at 2 { p ~ lognormal(30, 6) }\nload B at 2 { p ~ lognormal(10, 2) }\n"
    script += f"correlate A.p, B.p = {rho}\nstudy s: pointestimate {{ network = dc, points = {points} }}\n"
    values = ask(script + "print sd(L.p)\nprint corr(A.p, B.p)\nprint skewness(B.p)\nprint mean(A.p * B.p)").values
    assert values == pytest.approx([math.sqrt(40 + 24 * rho), rho, 0.608, 300 + 12 * rho], rel=1e-7)


def test_a_point_with_no_solution_names_its_input(run):
    script = TWO_BUSES + "load Big at 2 { p ~ normal(400, 45) }\n" + "load at 2 { p ~ normal(1, 0.1) }\n" * 8
    outcome = run(script + "study s: pointestimate { points = 2 }\nprint mean(L.p)")
    assert outcome.status == 3
    assert all(words in outcome.err for words in ("Big.p is 535", "3 standard deviations", "points = 3", "montecarlo"))
    assert run(script + "study s: pointestimate\nprint mean(L.p)").status == 0


@pytest.mark.parametrize("method", ["convolution", "cumulant", "pointestimate"])
def test_a_mean_with_no_solution_is_not_computed(run, method):
    outcome = run(TWO_BUSES + f"load at 2 {{ p ~ normal(600, 5) }}\nstudy s: {method}\nprint mean(L.p)")
    assert outcome.status == 3
    assert "no solution" in outcome.err


def test_point_estimates_see_a_single_unit_lose_its_voltage(ask):
    script = TWO_BUSES + "load at 2 { p = 200, q = 50 }\ngenerator U at 2 { p = 50, v = 1, FOR = 0.13 }\n"
    script += "study s: pointestimate\nprint mean(bus[2].v)\nremove U\nstudy out: powerflow\nprint bus[2].v"
    mean, out = ask(script).values
    assert mean == pytest.approx(0.87 + 0.13 * out, abs=1e-7)


@pytest.mark.parametrize("load", ["lognormal(1, 100)", "weibull(0.1, 1e-6)", "uniform(0, 1e-29), scale = 1e-16"])
def test_extreme_shapes_still_give_a_probability(ask, load):
    script = TWO_BUSES + f"load D at 2 {{ p ~ {load} }}\nstudy s: cumulant {{ network = dc, order = 8 }}\n"
    result = ask(script + "print P(D.p > 5)").results[0]
    assert 0 <= result["value"] <= 1
    assert "approximate" in notes(result)
