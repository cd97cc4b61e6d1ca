"""Sampled inputs against the closed forms of their distributions."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from .oracles import two_bus_voltage
from .studies import TWO_BUSES, assert_within_four_errors, prints, raw_samples

STUDY = "\nstudy s: montecarlo { samples = 40000, seed = 5, network = dc }"
SPEED = stats.weibull_min(2, scale=8)


def lognormal(mean, sd):
    spread = np.log1p((sd / mean) ** 2)
    return stats.lognorm(spread**0.5, scale=mean * np.exp(-spread / 2))


def atoms(values, probabilities):
    return stats.rv_discrete(values=(values, probabilities))


CONTINUOUS = {
    "normal(40, 5)": stats.norm(40, 5),
    "normal(-40, 10 %)": stats.norm(-40, 4),
    "uniform(10, 70)": stats.uniform(10, 60),
    "lognormal(40, 10)": lognormal(40, 10),
    "beta(2, 5, low = 10, high = 90)": stats.beta(2, 5, 10, 80),
    "beta(0.6, 0.9)": stats.beta(0.6, 0.9),
    "weibull(1.5, 30)": stats.weibull_min(1.5, scale=30),
}
DISCRETE = {
    "discrete(30: 0.2, 10: 0.45, 70: 0.3, 10: 0.05, 99: 0)": atoms([10, 30, 70], [0.5, 0.2, 0.3]),
    "binomial(4, 20, 0.3)": atoms(20 * np.arange(5), stats.binom.pmf(np.arange(5), 4, 0.7)),
    "empirical([5, 9, 9, 20, 2])": atoms([2, 5, 9, 20], [0.2, 0.2, 0.4, 0.2]),
    "wind(discrete(2: 0.1, 6: 0.3, 15: 0.4, 30: 0.2), rated = 18, cut_in = 3, rated_speed = 12, cut_out = 25)": atoms(
        [0, 6, 18], [0.3, 0.3, 0.4]
    ),
}
MOMENTS = "mean(L.p)", "sd(L.p)", "skewness(L.p)", "kurtosis(L.p)"


def feeding(distribution):
    return TWO_BUSES + f"load D at 2 {{ p ~ {distribution} }}"


@pytest.mark.parametrize("written", CONTINUOUS | DISCRETE)
def test_moments(ask, written):
    law = (CONTINUOUS | DISCRETE)[written]
    outcome = ask(feeding(written) + STUDY + prints(*MOMENTS) + "\nstudy m: powerflow" + prints("D.p"))
    for result, truth in zip(outcome.results, (law.mean(), law.std(), *law.stats(moments="sk")), strict=False):
        assert_within_four_errors(result, truth)
    assert outcome.values[-1] == approx(law.mean(), rel=1e-12)


@pytest.mark.parametrize("written", CONTINUOUS)
def test_tails_and_densities(ask, written):
    law = CONTINUOUS[written]
    low, middle, high = law.ppf([0.05, 0.6, 0.95]).tolist()
    truths = {
        "quantile(L.p, 5 %)": low,
        "quantile(L.p, 60 %)": middle,
        "interval(L.p, 90 %)": [low, high],
        "cvar(L.p, 5 %)": law.expect(ub=low) / 0.05,
        "cvar(L.p, 95 %)": law.expect(lb=high) / 0.05,
        f"cdf(L.p, {middle})": 0.6,
        f"exceedance(L.p, {high})": 0.05,
        f"P(L.p > {low} and not L.p > {middle})": 0.55,
        f"pdf(L.p, {middle})": law.pdf(middle),
    }
    *results, cdf, exceedance, density = ask(
        feeding(written) + STUDY + prints(*truths, "cdf(L.p)", "exceedance(L.p)", "density(L.p)")
    ).results
    for result, truth in zip(results, truths.values(), strict=True):
        assert_within_four_errors(result, truth)
    # Kolmogorov's bound, which fails once in 16,000 times as four standard errors do.
    assert cdf["value"]["cdf"] == approx(law.cdf(cdf["value"]["x"]), abs=2.28 / 200)
    assert exceedance["value"]["exceedance"] == approx(law.sf(exceedance["value"]["x"]), abs=2.28 / 200)
    x, heights = (np.array(density["value"][key]) for key in ("x", "density"))
    width = x[1] - x[0]
    masses = law.cdf(x + width / 2) - law.cdf(x - width / 2)
    assert not density["value"]["atoms"] and heights.sum() * width == approx(1)
    assert np.all(np.abs(heights * width - masses) <= 4 * np.sqrt(masses / 40000) + 3 / 40000)


@pytest.mark.parametrize("written", DISCRETE)
@pytest.mark.parametrize("network", ["ac", "dc"])
def test_atoms(ask, written, network):
    law = DISCRETE[written]
    at = law.xk[1]
    script = feeding(written) + STUDY.replace("dc", network)
    density, *results = ask(
        script + prints("density(L.p)", f"cdf(L.p, {at})", f"P(L.p < {at})", f"P(L.p == {at})")
    ).results
    assert density["value"]["atoms"] == approx(law.xk.tolist(), abs=1e-9) and not density["value"]["x"]
    assert_within_four_errors({key: density[key]["probabilities"] for key in ("value", "stderr")}, law.pk)
    for result, truth in zip(results, (law.pk[:2].sum(), law.pk[0], law.pk[1]), strict=True):
        assert_within_four_errors(result, truth)


def test_cvar_takes_only_the_needed_part_of_an_atom(ask):
    script = feeding("discrete(10: 0.04, 20: 0.9, 50: 0.06)") + STUDY
    low, high, quantile = ask(script + prints("cvar(L.p, 10 %)", "cvar(L.p, 90 %)", "quantile(L.p, 90 %)")).results
    assert_within_four_errors(low, (0.04 * 10 + 0.06 * 20) / 0.1)
    assert_within_four_errors(high, (0.06 * 50 + 0.04 * 20) / 0.1)
    assert (quantile["value"], quantile["stderr"]) == (approx(20), 0)


@pytest.mark.parametrize(
    ("shape", "speeds", "outputs"),
    [
        ("rated = 20, cut_in = 3, rated_speed = 12, cut_out = 16", [3, 12, 16], [0, 20, 20]),
        ("curve = [3: 0, 8: 5, 11: 20, 14: 20, 18: 4]", [3, 8, 11, 14, 18], [0, 5, 20, 20, 4]),
        ("curve = [4: 2, 10: 20, 25: 20], cut_out = 15", [4, 10, 15], [2, 20, 20]),
    ],
)
def test_wind(ask, shape, speeds, outputs):
    def expected(function):
        def weighted(speed):
            return function(np.interp(speed, speeds, outputs, left=0, right=0)) * SPEED.pdf(speed)

        return integrate.quad(weighted, 0, 60, points=speeds, limit=500)[0]

    script = feeding(f"wind(weibull(2, 8), {shape})") + STUDY
    script += prints("mean(L.p)", "sd(L.p)", "cdf(L.p, 10)", "density(L.p)") + "\nstudy m: powerflow" + prints("D.p")
    mean, sd, cdf, density, at_mean = ask(script).results
    average = expected(lambda y: y)
    assert at_mean["value"] == approx(average, rel=1e-6)
    assert_within_four_errors(mean, average)
    assert_within_four_errors(sd, expected(lambda y: (y - average) ** 2) ** 0.5)
    assert_within_four_errors(cdf, expected(lambda y: y <= 10))
    assert density["value"]["atoms"] == [0, 20]
    masses = [expected(lambda y: y == 0), expected(lambda y: y == 20)]
    assert_within_four_errors({key: density[key]["probabilities"] for key in ("value", "stderr")}, masses)


@pytest.mark.parametrize(("rate", "written"), [(0.2, "FOR = 0.2"), (0.1, "mttf = 450, mttr = 50")])
@pytest.mark.parametrize(("each", "output"), [(25, ""), (10, "p = 30,")])
def test_unit_outages(ask, rate, written, each, output):
    script = TWO_BUSES + f"generator A at 2 {{ {output} units = 3, size = 25, {written} }}" + STUDY
    truths = {
        "mean(A.p)": 3 * each * (1 - rate),
        "sd(L.p)": each * (3 * rate * (1 - rate)) ** 0.5,
        "mean(A.available)": 75 * (1 - rate),
        "P(A.available == 0)": rate**3,
    }
    for result, truth in zip(ask(script + prints(*truths)).results, truths.values(), strict=True):
        assert_within_four_errors(result, truth)


def test_certain_outages_and_a_slack_that_never_fails():
    script = TWO_BUSES + "set G { size = 5, FOR = 0.9 }\ngenerator A at 2 { size = 7, FOR = 0 }\n"
    script += "generator B at 2 { size = 9, v = 1.1, FOR = 1 }\nload at 2 { p = 407 }\n"
    asked = "generator[*].available", "generator[*].p", "bus[2].v"
    available, p, v = raw_samples(script + "study s: montecarlo { samples = 50 }", *asked)
    rows = np.vstack([available, p, v]).T
    assert rows == approx(np.tile([5, 7, 0, 400, 7, 0, 0.8**0.5], (50, 1)))


@pytest.mark.parametrize(
    ("written", "slope", "fixed"), [("q = 19", 0, 19), ("pf = 0.8", 0.75, 0), ("pf = -0.8", -0.75, 0)]
)
def test_pf_ties_q_to_p_and_scale_multiplies_both(written, slope, fixed):
    script = TWO_BUSES + f"load D at 2 {{ p ~ normal(100, 20), scale ~ uniform(0.5, 1.5), {written} }}\n"
    p, q, scale = raw_samples(script + "study s: montecarlo { samples = 2000 }", "D.p", "D.q", "D.scale")
    assert q == approx(slope * p + fixed * scale, abs=1e-10)
    assert stats.kstest((p / scale)[0], stats.norm(100, 20).cdf).pvalue > 1e-4
    assert abs(np.corrcoef(p / scale, scale)[0, 1]) < 4 / 2000**0.5


def test_a_voltage_follows_its_closed_form(ask):
    script = feeding("uniform(0, 400)") + "\nstudy s: montecarlo { samples = 20000 }"
    mean, low = ask(script + prints("mean(bus[2].v)", "P(bus[2].v < 0.95)")).results
    assert_within_four_errors(mean, integrate.quad(lambda p: two_bus_voltage(p) / 4, 0, 4)[0])
    assert_within_four_errors(low, 1 - 10 * 0.95 * (1 - 0.95**2) ** 0.5 / 4)
