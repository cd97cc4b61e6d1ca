"""Random loads and outputs, against integrals and against plain sampling."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

FIVE_UNITS = "bus 1\ngenerator G at 1 { units = 5, size = 40 MW, mttf = 950, mttr = 50 }\n"
CAPACITIES, CHANCES = 40.0 * np.arange(6), stats.binom.pmf(np.arange(6), 5, 0.95)
WIND = "wind(weibull(2, 8), rated = 50 MW, cut_in = 3, rated_speed = 12, cut_out = 25)"
BOTH = "\nstudy s: adequacy\nprint system.lolp\nprint system.edns"


def against(load):
    """LOLP and EDNS of the five units against a scipy distribution."""
    top = load.isf(1e-14)
    return [CHANCES @ load.sf(CAPACITIES), CHANCES @ [integrate.quad(load.sf, c, max(c, top))[0] for c in CAPACITIES]]


@pytest.mark.parametrize("rho", [0, 0.6, 1, -1])
def test_correlated_normal_loads_are_exact(ask, rho):
    script = "load A at 1 { p ~ normal(90, 9) }\nload B at 1 { p = 50, scale ~ normal(1, 0.1) }\n"
    outcome = ask(FIVE_UNITS + script + f"correlate A.p, B.scale = {rho}" + BOTH)
    assert outcome.values == pytest.approx(against(stats.norm(140, math.sqrt(106 + 90 * rho))), rel=1e-8)
    assert all(result["stderr"] is None and "notes" not in result for result in outcome.results)


def test_a_following_and_a_steady_normal_load_may_be_correlated(ask):
    script = "load A at 1 { p ~ normal(90, 9) }\nload B at 1 { p ~ normal(50, 5) }\ncorrelate A.p, B.p = 0.5\n"
    script += "study s: adequacy { profile = [0.5, 1], follow = A }\nprint system.lolp"
    risks = [against(stats.norm(90 * x + 50, math.sqrt(81 * x * x + 45 * x + 25)))[0] for x in (0.5, 1)]
    assert ask(FIVE_UNITS + script).values == pytest.approx([np.mean(risks)], rel=1e-10)


def test_discrete_loads_that_move_as_one_are_exact(ask):
    script = (
        "load at 1 { p = 100 }\nload at 1 { p = 50 }\nset load[*] { scale ~ discrete(0.8: 0.2, 1: 0.7, 1.1: 0.1) }\n"
    )
    outcome = ask(FIVE_UNITS + script + "correlate load[*].scale = 1" + BOTH + "\nprint system.lolf")
    gaps, weights = np.subtract.outer([120, 150, 165], CAPACITIES), np.outer([0.2, 0.7, 0.1], CHANCES)
    lolf = 8760 / 50 * (0.2 * 3 * CHANCES[2] + 0.7 * 2 * CHANCES[3] + 0.1 * CHANCES[4])
    assert outcome.values == pytest.approx([weights[gaps > 0].sum(), (weights * gaps)[gaps > 0].sum(), lolf], rel=1e-11)
    assert [result["stderr"] for result in outcome.results] == [None] * 3
    assert "approximate" not in outcome.out


@pytest.mark.parametrize(
    ("loads", "total"),
    [
        (["lognormal(140, 14)"], stats.lognorm(math.sqrt(math.log(1.01)), scale=140 / math.sqrt(1.01))),
        (["uniform(50, 90)", "uniform(50, 90)"], stats.triang(0.5, 100, 80)),
        (["weibull(1, 20)"] * 4, stats.gamma(4, scale=20)),
    ],
)
def test_other_continuous_loads_are_close_and_say_so(ask, loads, total):
    outcome = ask(FIVE_UNITS + "".join(f"load at 1 {{ p ~ {each} }}\n" for each in loads) + BOTH)
    assert outcome.values == pytest.approx(against(total), rel=2e-4)
    assert all(result["notes"][0].startswith("approximate") for result in outcome.results)


def test_a_random_load_on_a_sloping_curve(ask):
    script = "load at 1 { p ~ normal(160, 8) }\nstudy s: adequacy { profile = duration_curve(0: 1, 1: 0.4) }\n"
    (result,) = ask(FIVE_UNITS + script + "print system.lolp").results
    expected = integrate.quad(lambda x: CHANCES @ stats.norm.sf(CAPACITIES, 160 * x, 8 * x), 0.4, 1)[0] / 0.6
    assert result["value"] == pytest.approx(expected, rel=1e-5)
    assert result["notes"][0].startswith("approximate")


def wind_below(output):
    speed = stats.weibull_min(2, scale=8)
    return np.where(
        output <= 0, 0, np.where(output > 50, 1, speed.cdf(3 + 9 * np.clip(output, 0, 50) / 50) + speed.sf(25))
    )


def test_wind_with_its_own_outages(ask):
    script = FIVE_UNITS + f"generator W at 1 {{ p ~ {WIND}, units = 2, FOR = 0.1 }}\nload at 1 {{ p = 170 }}"
    gaps = 170 - CAPACITIES
    expected = CHANCES @ (0.81 * wind_below(gaps) + 0.18 * wind_below(2 * gaps) + 0.01 * (gaps > 0))
    assert ask(script + "\nstudy s: adequacy\nprint system.lolp").values == pytest.approx([expected], rel=2e-4)


def test_farms_in_one_wind_equal_one_large_farm(ask):
    model = FIVE_UNITS + f"load at 1 {{ p ~ normal(170, 5) }}\ngenerator W at 1 {{ p ~ {WIND} }}\n"
    two = ask(model + f"generator V at 1 {{ p ~ {WIND} }}\ncorrelate V.p, W.p = 1" + BOTH)
    assert two.values == pytest.approx(ask(model + "set W { scale = 2 }" + BOTH).values, rel=1e-9)


def test_sampled_answers_agree_with_exact_ones_within_their_errors(ask):
    """A faint correlation forces sampling, and changes nothing that shows."""
    model = FIVE_UNITS + "load A at 1 { p ~ lognormal(100, 10) }\nload B at 1 { p ~ uniform(40, 70) }\n"
    levels = np.random.default_rng(1).uniform(0.5, 1, 96).round(3).tolist()
    questions = f"study s: adequacy {{ profile = {levels}, samples = 16384 }}\nprint G2.elcc\n"
    questions += "".join(f"print system.{name}\n" for name in ("lole", "eens", "lole_days", "lolf", "lold"))
    model += "generator G2 at 1 { size = 20, mttf = 900, mttr = 100 }\n"
    exact, sampled = ask(model + questions), ask(model + "correlate A.p, B.p = 1e-7\n" + questions)
    assert sampled.json["studies"][0]["samples"] == 16384
    for value, result in zip(exact.values, sampled.results, strict=True):
        assert abs(result["value"] - value) < 4 * result["stderr"] < 0.05 * value


def test_wind_against_the_load_agrees_with_monte_carlo(ask):
    script = FIVE_UNITS + f"generator W at 1 {{ p ~ {WIND}, FOR = 0.1 }}\nload D at 1 {{ p ~ normal(170, 15) }}\n"
    script += "generator at 1 { slack = true, size = 0 }\ncorrelate W.p, D.p = -0.6\n"
    script += "study s: adequacy\nprint system.lolp\nstudy t: montecarlo { samples = 200000, network = dc }\n"
    one, other = ask(script + "print P(D.p > G.p + W.p)").results
    assert abs(one["value"] - other["value"]) < 4 * math.hypot(one["stderr"], other["stderr"]) < 0.004


def test_a_loss_that_no_sample_shows_has_a_bound(ask):
    script = (
        "bus 1\ngenerator at 1 { size = 900 }\nload at 1 { p ~ lognormal(100, 5) }\nload at 1 { p ~ uniform(1, 9) }\n"
    )
    (result,) = ask(
        script + "correlate load[*].p = 0.5\nstudy s: adequacy { samples = 1024 }\nprint system.lolp"
    ).results
    assert (result["value"], result["upper"]) == (0, 3 / 1024)


def test_many_odd_sizes_are_rounded_and_say_so(ask):
    sizes = np.random.default_rng(2).uniform(20, 60, 26)
    script = "bus 1\nload at 1 { p = 850 }\n" + "".join(f"generator at 1 {{ size = {c}, FOR = 0.1 }}\n" for c in sizes)
    halves = []
    for half in (sizes[:13], sizes[13:]):
        up = np.arange(2**13)[:, None] >> np.arange(13) & 1
        order = np.argsort(up @ half)
        halves.append(((up @ half)[order], np.where(up, 0.9, 0.1).prod(axis=1)[order]))
    (first, p), (second, q) = halves
    (result,) = ask(script + "study s: adequacy\nprint system.lolp").results
    assert result["value"] == pytest.approx(
        p @ np.append(0, q.cumsum())[np.searchsorted(second, 850 - first)], rel=1e-4
    )
    assert result["notes"][0].startswith("approximate")


@pytest.mark.parametrize(("size", "is_extreme"), [(130, False), (165, True), (200, True)])
def test_a_sampled_credit_has_an_error_that_reaches_the_truth_however_reliable_the_system(ask, size, is_extreme):
    # Given the normal number behind the uniform output, the load is normal.
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    r = 0.5 * math.sqrt(math.pi / 3)
    load = stats.norm(100 + 20 * r * z, 20 * math.sqrt(1 - r**2))
    risk = stats.norm(100, 20).sf(size) * weights.sum()
    truth = optimize.brentq(lambda extra: weights @ load.sf(size + 50 * stats.norm.cdf(z) - extra) / risk - 1, 0, 50)
    (result,) = ask(f"""bus 1
        generator G at 1 {{ size = {size}, FOR = 0.1 }}
        generator W at 1 {{ p ~ uniform(0, 50) }}
        load D at 1 {{ p ~ normal(100, 20) }}
        correlate W.p, D.p = 0.5
        study s: adequacy {{ samples = 8192 }}
        print W.elcc
    """).results
    assert abs(result["value"] - truth) < 3 * result["stderr"] < (truth if is_extreme else 1)
    assert any("a few extreme samples" in note for note in result["notes"]) == is_extreme
