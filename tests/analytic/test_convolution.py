"""Convolution against closed forms: the flow into one bus is the sum of its loads."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats


def feeding(*loads, extra="", network="dc"):
    declared = "".join(f"load D{k} at 2 {{ p ~ {load} }}\n" for k, load in enumerate(loads))
    return (
        "bus 1\nbus 2\nline L from 1 to 2 { x = 0.001 }\ngenerator G at 1 { slack = true }\n"
        f"{declared}{extra}\nstudy s: convolution {{ network = {network} }}\n"
    )


def printed(ask, script, *questions):
    return ask(script + "".join(f"print {question}\n" for question in questions)).values


def tail(ask, script, sign, limits):
    return printed(ask, script, *(f"P(L.p {sign} {float(limit)!r})" for limit in limits))


def two_valued(sizes, p):
    """The loads, and all values of their sum with the probabilities."""
    states = np.array(list(itertools.product((0, 1), repeat=len(sizes))))
    masses = np.where(states, p, 1 - p).prod(axis=1)
    return [f"discrete(0: {1 - p}, {float(size)!r}: {p})" for size in sizes], states @ sizes, masses


def noted(result, words):
    return any(words in note for note in result.get("notes", ()))


@pytest.mark.parametrize(("units", "sd"), [(3, 4.0), (14, 6.0), (14, 0.3), (14, 40.0)])
def test_gaussian_mixtures_down_to_one_in_a_billion(ask, units, sd):
    loads, values, masses = two_valued(np.random.default_rng(units).uniform(2, 60, units), 0.04)
    script = feeding(f"normal(100, {sd})", *loads)
    grid = 100 + np.append(sd * np.linspace(-6.2, 0, 32), np.linspace(0, values.max() + 7 * sd, 400))
    for sign, function in ((">", stats.norm.sf), ("<", stats.norm.cdf)):
        exact = np.array([masses @ function(x, 100 + values, sd) for x in grid])
        chosen = np.unique([np.abs(np.log(exact + 1e-300) - np.log(p)).argmin() for p in np.logspace(-0.3, -9.3, 19)])
        chosen = chosen[exact[chosen] > 1e-10]
        assert exact[chosen].min() < 1e-7
        assert tail(ask, script, sign, grid[chosen]) == pytest.approx(exact[chosen], rel=0.01, abs=0)


def test_quantiles_cvar_and_density_of_a_mixture(ask):
    loads, values, masses = two_valued(np.random.default_rng(1).uniform(2, 30, 12), 0.1)
    script = feeding("normal(0, 3)", *loads)
    far, near, cvar, pdf = printed(
        ask, script, "quantile(L.p, 1 - 1e-9)", "quantile(L.p, 1 %)", "cvar(L.p, 99 %)", "pdf(L.p, 40)"
    )
    assert masses @ stats.norm.sf(far, values, 3) == pytest.approx(1e-9, rel=0.01)
    assert masses @ stats.norm.cdf(near, values, 3) == pytest.approx(0.01, rel=1e-3)
    assert pdf == pytest.approx(masses @ stats.norm.pdf(40, values, 3), rel=1e-3)
    q = printed(ask, script, "quantile(L.p, 99 %)")[0]
    beyond = masses @ (values * stats.norm.sf(q, values, 3) + 9 * stats.norm.pdf(q, values, 3))
    assert cvar == pytest.approx(beyond / 0.01, rel=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_bounded_inputs_right_up_to_their_ends(ask, count):
    script = feeding(*["uniform(10, 20)"] * count)
    exact = np.array([1e-3, 1e-5, 1e-7, 1e-9])
    gaps = 10 * (exact * math.factorial(count)) ** (1 / count)
    assert tail(ask, script, "<", 10 * count + gaps) == pytest.approx(exact, rel=0.01, abs=0)
    assert tail(ask, script, ">", 20 * count - gaps) == pytest.approx(exact, rel=0.01, abs=0)
    assert printed(ask, script, f"P(L.p >= {20 * count})", f"P(L.p <= {10 * count})", "P(L.p == 15)") == [0, 0, 0]


def test_exponential_inputs_sum_to_a_gamma(ask):
    script = feeding(*["weibull(1, 5)"] * 4)
    exact = np.array([0.3, 1e-3, 1e-6, 1e-9])
    assert tail(ask, script, ">", stats.gamma.isf(exact, 4, scale=5)) == pytest.approx(exact, rel=0.01, abs=0)
    assert tail(ask, script, "<", stats.gamma.ppf(exact, 4, scale=5)) == pytest.approx(exact, rel=0.01, abs=0)


def test_a_heavy_tail_beside_a_normal(ask):
    heavy, z = stats.lognorm(math.sqrt(math.log(2)), scale=10 / math.sqrt(2)), np.linspace(-12, 12, 24001)
    limits = np.array([-8.0, -3, 5, 40, 300, 1000])
    below = [integrate.trapezoid(stats.norm.pdf(z) * heavy.cdf(x - 2 * z), z) for x in limits[:3]]
    above = [integrate.trapezoid(stats.norm.pdf(z) * heavy.sf(x - 2 * z), z) for x in limits[3:]]
    script = feeding("lognormal(10, 10)", "normal(0, 2)")
    assert tail(ask, script, "<", limits[:3]) == pytest.approx(below, rel=0.01, abs=0)
    assert tail(ask, script, ">", limits[3:]) == pytest.approx(above, rel=0.01, abs=0)


def test_truncated_normals_end_where_they_are_cut(ask):
    cut = stats.truncnorm(-2, 2, 50, 5)
    limits = [100, 115, 119.9, 119.998]
    exact = [integrate.quad(lambda x, a=a: cut.pdf(x) * cut.sf(a - x), a - 60, 60, epsabs=0)[0] for a in limits]
    script = feeding(*["normal(50, 5, low = 40, high = 60)"] * 2)
    assert tail(ask, script, ">", [*limits, 120]) == pytest.approx([*exact, 0], rel=0.01, abs=0)


def test_atoms_make_strict_and_loose_comparisons_differ(ask):
    script = feeding("discrete(0.1: 0.5, 10: 0.5)", "discrete(0.2: 0.75, 20: 0.25)", extra="set L { rating = 20.1 }")
    questions = [f"P(L.p {sign} 0.3)" for sign in (">", ">=", "==", "!=", "<", "<=")]
    assert printed(ask, script, *questions) == pytest.approx([0.625, 1, 0.375, 0.625, 0, 0.375], abs=1e-15)
    questions = ["P(L.overloaded)", "P(L.loading >= 1)", "P(20.1 <= L.s)", "P(L.p > 0.3 and not L.p >= 30)"]
    assert printed(ask, script, *questions) == pytest.approx([0.125, 0.25, 0.25, 0.5], abs=1e-15)
    questions = ["quantile(L.p, 0.375)", "quantile(L.p, 0.376)", "cvar(L.p, 0.8)", "cdf(L.p, 10.2)"]
    assert printed(ask, script, *questions) == pytest.approx([0.3, 10.2, (0.125 * 30 + 0.075 * 20.1) / 0.2, 0.75])


def test_failing_units_are_binomial(ask):
    script = feeding("normal(500, 0)", extra="generator U at 2 { units = 20, size = 10, FOR = 0.05 }")
    out = np.array([0, 3, 10, 15])
    assert tail(ask, script, ">", 300 + 10 * out) == pytest.approx(stats.binom.sf(out, 20, 0.05), rel=1e-9, abs=0)


def test_too_many_atoms_go_on_a_grid_with_true_bounds(ask):
    sizes = np.random.default_rng(2).uniform(2, 60, 18)
    loads, values, masses = two_valued(sizes, 0.2)
    limits = [150.0, 300.0, float(values.max() - 70), float(sizes[3])]
    results = ask(feeding(*loads) + "".join(f"print P(L.p > {limit!r})\n" for limit in limits)).results
    for limit, result in zip(limits, results, strict=True):
        exact = masses[values > limit + 1e-9].sum()
        assert noted(result, "over 100,000 possible values")
        low, high = result.get("bounds") or (0.99 * result["value"], 1.01 * result["value"])
        assert low * (1 - 1e-6) <= exact <= high * (1 + 1e-6)


def test_wind_keeps_its_atoms(ask):
    farm = "wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25)"
    speed = stats.weibull_min(2, scale=8)
    idle, full = speed.cdf(3) + speed.sf(25), speed.cdf(25) - speed.cdf(12)
    values = printed(ask, feeding(farm, farm), "P(L.p == 0)", "P(L.p >= 40)", "P(L.p > 40)", "P(L.p == 20)")
    assert values == pytest.approx([idle**2, full**2, 0, 2 * idle * full], rel=1e-9, abs=0)

    def above(x):
        return speed.cdf(25) - speed.cdf(3 + 9 * x / 20)

    between = integrate.quad(lambda x: speed.pdf(3 + 9 * x / 20) * 9 / 20 * above(30 - x), 10, 20)[0]
    assert tail(ask, feeding(farm, farm), ">", [30])[0] == pytest.approx(between + full * above(10), abs=1e-4)


def test_a_density_sums_to_one_and_is_never_negative(ask):
    farm = "wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25)"
    density = printed(ask, feeding(farm, farm, "discrete(0: 0.5, 7: 0.5)"), "density(L.p)")[0]
    assert min(density["density"]) >= 0
    assert density["atoms"] == pytest.approx([0, 7, 20, 27, 40, 47], abs=1e-9)
    width = density["x"][1] - density["x"][0]
    assert width * sum(density["density"]) + sum(density["probabilities"]) == pytest.approx(1, abs=1e-9)


def test_correlated_normals_are_exact(ask):
    extra = "correlate D0.p, D1.p, D2.p = 0.5\ncorrelate D0.p, D1.p = -0.2"
    script = feeding("normal(10, 1)", "normal(20, 2)", "normal(30, 3)", "discrete(0: 0.5, 4: 0.5)", extra=extra)
    sd = math.sqrt(14 + 2 * (-0.2 * 2 + 0.5 * 3 + 0.5 * 6))
    result = ask(script + "print P(L.p > 91)").results[0]
    assert result["value"] == pytest.approx(stats.norm.sf(91, [60, 64], sd).mean(), rel=1e-9)
    assert not result.get("notes")
    assert result["stderr"] is None


def test_inputs_that_cancel_leave_a_constant(ask):
    script = feeding("normal(10, 2)", "normal(20, 2)", extra="correlate D0.p, D1.p = -1")
    assert printed(ask, script, "sd(L.p)", "P(L.p == 30)", "skewness(L.p)") == [0, 1, None]


def test_other_dependence_is_approximate_and_says_so(ask):
    script = feeding("uniform(0, 10)", "uniform(0, 30)", extra="correlate D0.p, D1.p = 1")
    sd, p, alone = ask(script + "print sd(L.p)\nprint P(L.p > 36)\nprint P(D1.p > 27)").results
    assert sd["value"] == pytest.approx(40 / math.sqrt(12), rel=1e-9)
    assert p["value"] == pytest.approx(0.1, abs=1e-3)
    assert noted(p, "approximate: correlated inputs")
    assert alone["value"] == pytest.approx(0.1, abs=1e-12)
    assert not alone.get("notes")


def test_a_product_of_inputs_is_noted(ask):
    script = feeding("normal(10, 1)", "normal(20, 2)", extra="set D0 { scale ~ normal(1, 0.1) }")
    flow, other, scale = ask(script + "print sd(L.p)\nprint sd(D1.p)\nprint sd(D0.scale)").results
    assert flow["value"] == pytest.approx(math.sqrt(6))
    assert [noted(each, "product of random inputs") for each in (flow, other, scale)] == [True, False, False]


def test_apparent_power_of_a_load_with_a_power_factor_keeps_its_atoms(ask):
    script = feeding("discrete(8: 0.7, 16: 0.3)", extra="set D0 { pf = 0.8 }", network="ac")
    values = printed(ask, script, "P(line[2, 1].s > 10)", "P(line[2, 1].s >= 10)", "mean(line[2, 1].s)")
    assert values == pytest.approx([0.3, 1, 13], abs=1e-6)


def test_apparent_power_of_normal_inputs_is_rician(ask):
    script = feeding("normal(30, 4)", extra="set D0 { q ~ normal(10, 4) }", network="ac")
    rice = stats.rice(math.hypot(30, 10) / 4, scale=4)
    limits = [25, 35, 45, 55]
    exact = stats.ncx2.sf((np.array(limits) / 4) ** 2, 2, 1000 / 16)
    assert printed(ask, script, *(f"P(line[2, 1].s > {x})" for x in limits)) == pytest.approx(exact, rel=1e-3, abs=0)
    assert printed(ask, script, "mean(line[2, 1].s)", "sd(line[2, 1].s)") == pytest.approx(
        [rice.mean(), rice.std()], rel=1e-4
    )


def test_functions_of_one_quantity(ask):
    script = feeding("normal(1, 2)")
    folded, z = stats.foldnorm(0.5, scale=2), 3.0
    expected = {
        "mean(abs(L.p))": folded.mean(),
        "sd(3 - 2 * abs(L.p))": 2 * folded.std(),
        "skewness(L.s)": float(folded.stats("s")),
        "quantile(abs(L.p), 0.9)": folded.ppf(0.9),
        "quantile(-abs(L.p) / 2, 0.1)": -folded.ppf(0.9) / 2,
        "pdf(abs(L.p), 1.5)": folded.pdf(1.5),
        "mean(L.p ^ 2)": 5,
        "P(L.p ^ 2 > 9)": folded.sf(3),
        "mean(max(L.p - 7, 0))": 2 * (stats.norm.pdf(z) - z * stats.norm.sf(z)),
        "P(min(L.p, 3) >= 3)": stats.norm.sf(1),
        "P(L.p < -1 or L.p > 5 or L.p > 3 and L.p < 4)": stats.norm.cdf([-1, -2, 1.5]).sum() - stats.norm.cdf(1),
        "P(2 * L.p > D0.p + 3)": stats.norm.sf(1),
    }
    assert printed(ask, script, *expected) == pytest.approx(list(expected.values()), rel=2e-4)


def test_apparent_power_of_discrete_p_and_q(ask):
    extra = "set D0 { q ~ discrete(0: 0.9, 12: 0.1) }"
    script = feeding("discrete(5: 0.7, 16: 0.3)", extra=extra, network="ac")
    values = printed(ask, script, *(f"P(line[2, 1].s {test})" for test in ("== 13", ">= 20", "> 20", "> 14")))
    assert values == pytest.approx([0.07, 0.03, 0, 0.3], abs=1e-12)
    script = feeding(
        "discrete(5: 0.7, 16: 0.3)", "normal(0, 1)", extra=extra + "\nset D1 { q ~ normal(0, 1) }", network="ac"
    )
    limits, masses, radii = [10, 18, 22, 25.5], np.array([0.63, 0.07, 0.27, 0.03]), np.array([5, 13, 16, 20])
    exact = [masses @ stats.ncx2.sf(x**2, 2, radii**2) for x in limits]
    assert printed(ask, script, *(f"P(line[2, 1].s > {x})" for x in limits)) == pytest.approx(exact, rel=0.01, abs=0)
    mean, density = printed(ask, script, "mean(line[2, 1].s)", "density(line[2, 1].s)")
    assert mean == pytest.approx(masses @ stats.rice.mean(radii), rel=1e-4)
    x = np.array(density["x"])
    assert density["density"] == pytest.approx(stats.rice.pdf(x[:, None], radii) @ masses, abs=1e-3)


def test_an_infinite_density_is_no_atom(ask):
    script = feeding("beta(2, 0.3, 0, 10)")
    assert printed(ask, script, "P(L.p >= 10)", "P(L.p > 9.99)") == [0, pytest.approx(stats.beta.sf(0.999, 2, 0.3))]
