"""Importance sampling against risks that are known in closed form."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import needs_reference, reference_rows

from gridrisk.engine.sampling.mixture import Aimed, Mixture
from gridrisk.engine.sampling.space import Space
from gridrisk.engine.uncertainty.variates import Variate

from ..engine.studies import TWO_BUSES, assert_within_four_errors, over_seeds, prints
from ..stability.test_reference_tables import uncertain

SF = stats.norm.sf
DC = "study s: montecarlo { sampling = importance, network = dc, branch_outages = true, samples = 8000 }"
AC = "study s: montecarlo { sampling = importance, samples = 20000 }"


def loads(count, distribution):
    return TWO_BUSES + "".join(f"load D{k} at 2 {{ p ~ {distribution} }}\n" for k in range(count))


def assert_found(result, truth, within=0.1):
    assert_within_four_errors(result, truth)
    assert result["stderr"] < within * truth
    assert "untrusted" not in result


def test_the_weights_undo_any_mixture():
    variates = [Variate("a"), Variate("b", (-3.0,)), Variate("c", (-2.5, -1.0))]
    mixture = Mixture(Space(variates), np.array([[4.0, -3.0, 0.0], [-1.0, 0.0, -3.0]]), np.array([2.0, 1.0]))
    source = Aimed(variates, 1, mixture)
    (a, b, c), weights = source.draw(0, 40_000)
    for event, truth in (((a > 4) & (b < -3), SF(4) * SF(3)), (c < -2.5, SF(2.5)), (c > -1, SF(-1))):
        terms = weights * event
        assert terms.mean() == pytest.approx(truth, abs=4 * terms.std() / 200)
        assert terms.std() / 200 < 0.03 * truth
    assert weights.max() <= 4
    assert np.array_equal(source.draw(1001, 50).normals[0], a[1001:1051])


def test_an_ac_risk_of_one_in_ten_million(ask):
    """Behind a reactance x, a load P leaves V^2 = (1 + sqrt(1 - 4 x^2 P^2)) / 2."""
    total = stats.norm(200, (10 * 16 * (1 + 9 * 0.3)) ** 0.5)
    voltage = np.sqrt((1 + np.sqrt(1 - 4 * (0.1 * total.isf(1e-7) / 100) ** 2)) / 2)
    model = loads(10, "normal(20, 4)") + "correlate load[*].p = 0.3\n"
    outcome = ask(f"{model}{AC}\nprint P(bus[2].v < {voltage})")
    assert_found(outcome.results[0], 1e-7, within=0.05)
    assert outcome.json["studies"][0]["pilot"] < 5000


@needs_reference
@pytest.mark.parametrize(
    ("system", "case", "event"),
    [("ne39", "2", "failed"), ("ne39", "4", "failed"), ("ne39", "5", "unstable"), ("ieee14", "5", "failed")],
)
def test_the_risk_of_voltage_collapse(ask, system, case, event):
    (row,) = (r for r in reference_rows("modal/expected-risk.csv") if (r["system"], r["case"]) == (system, case))
    script = uncertain(system, row["rho"], row["load_scale"]) + AC.replace("20000", "5000")
    (risk,) = ask(f"{script}\nprint P(system.{event})").results
    assert_found(risk, float(row["no_solution_probability"]))


def test_a_mode_near_collapse(ask):
    """Behind a reactance x the reduced Jacobian is (2 V - 1 / cos(angle)) / x, where V = cos(angle)."""
    voltage = optimize.brentq(lambda v: (2 * v - 1 / v) / 0.1 - 3, 0.7, 1)
    load = 100 * voltage * np.sqrt(1 - voltage**2) / 0.1
    script = loads(1, "normal(380, 20)") + AC.replace("20000", "4000")
    mode, voltage_too = ask(script + prints("P(mode[1].eigenvalue < 3)", f"P(bus[2].v < {voltage})")).results
    for result in (mode, voltage_too):
        assert_found(result, SF((load - 380) / 20) - SF(6))


NORMALS = loads(5, "normal(10, 1)")
LOGNORMAL = stats.lognorm(np.log(1.25) ** 0.5, scale=10 / 1.25**0.5)
TWO_LOGNORMALS = 2 * integrate.quad(lambda x: LOGNORMAL.pdf(x) * LOGNORMAL.sf(130 - x), 0, 65, epsabs=0)[0]


@pytest.mark.parametrize(
    ("model", "event", "truth"),
    [
        (NORMALS, "any(load[*].p > 15.3)", 1 - (1 - SF(5.3)) ** 5),
        (NORMALS, "abs(L.p - 50) > 12", 2 * SF(12 / 5**0.5)),
        (NORMALS, "D0.p > 14 and (D1.p > 13 or D2.p < 7)", SF(4) * (1 - SF(-3) ** 2)),
        (NORMALS, "(D0.p - 10)^2 + (D1.p - 10)^2 > 32", np.exp(-16)),
        (loads(1, "normal(1, 10)") + "set L { rating = 55 }\n", "L.overloaded", SF(5.4) + SF(5.6)),
        (loads(2, "lognormal(10, 5)"), "L.p > 130", TWO_LOGNORMALS + LOGNORMAL.sf(65) ** 2),
        (loads(3, "uniform(0, 1)"), "L.p > 2.99", 0.01**3 / 6),
        (loads(1, "binomial(8, 1, 0.05)"), "D0.p == 2", stats.binom.pmf(6, 8, 0.05)),
    ],
    ids=["any", "abs", "and", "circle", "both directions", "either tail", "bounded", "equal"],
)
def test_events_that_happen_in_several_ways(ask, model, event, truth):
    assert_found(ask(f"{model}{DC}\nprint P({event})").results[0], truth, within=0.15)


def test_a_table_and_a_complement(ask):
    limits = np.array([1.0, 3.0, 4.5, 6.0, 7.5])
    model = TWO_BUSES + "".join(f"load D{k} at 2 {{ p ~ normal({10 - x}, 1) }}\n" for k, x in enumerate(limits))
    table, complement = ask(model + DC + prints("P(load[*].p > 10)", "P(D2.p > 0)")).results
    value, stderr = (np.array(list(table[key].values())) for key in ("value", "stderr"))
    assert np.all(np.abs(value - SF(limits)) < 4 * stderr) and np.all(stderr < 0.2 * SF(limits))
    assert_found(complement | {"value": 1 - complement["value"]}, SF(5.5))


def test_correlated_discrete_inputs(ask):
    """Given the common factor of the copula, the inputs are independent."""

    def all_high(count, r):
        def given(u):
            return stats.norm.pdf(u) * SF((stats.norm.isf(0.05) - r**0.5 * u) / (1 - r) ** 0.5) ** count

        return integrate.fixed_quad(given, -8, 12, n=200)[0]

    r = optimize.brentq(lambda r: (all_high(2, r) - 0.05**2) / (0.05 * 0.95) - 0.05, 0.01, 0.9)
    model = loads(6, "discrete(0: 0.95, 10: 0.05)") + "correlate load[*].p = 0.05\n"
    assert_found(ask(f"{model}{DC}\nprint P(L.p > 55)").results[0], all_high(6, r))


def test_many_units_out_together(ask):
    units = [(1 + k % 3, 10 + 7 * k, 0.02 + 0.005 * (k % 5)) for k in range(12)]
    lost = np.ones(1)
    for count, size, rate in units:
        for _ in range(count):
            lost = np.convolve(lost, [1 - rate, *[0] * (size - 1), rate])
    model = TWO_BUSES + "".join(f"generator at 2 {{ units = {n}, size = {mw}, FOR = {q} }}\n" for n, mw, q in units)
    model += f"load at 2 {{ p ~ normal({len(lost) - 1}, 20) }}\n"
    assert_found(ask(f"{model}{DC}\nprint P(L.p > 500)").results[0], lost @ SF((500 - np.arange(len(lost))) / 20))


def test_failing_branches(ask):
    """An overload takes three of six circuits out or two with a high load, and a blackout takes all."""
    model = "bus 1\nbus 2\ngenerator at 1 { slack = true }\nload at 2 { p ~ normal(100, 6) }\n"
    model += "line from 1 to 2 { x = 0.1, rating = 30, FOR = 0.001 }\n" * 6
    out = np.arange(7)
    truth = stats.binom.pmf(out, 6, 0.001) @ SF((30 * (6 - out) - 100) / 6)
    questions = prints("P(system.insecure)", "P(system.unserved > 0)", "mean(system.unserved)")
    for result, expected in zip(ask(model + DC + questions).results, (truth, 1e-18, 1e-16), strict=True):
        assert_found(result, expected)


def test_every_pair_that_cuts_a_ring_is_found(ask):
    """No single outage gives a sign of them."""
    model = "".join(f"bus {k}\nline from {k} to {(k + 1) % 20} {{ x = 0.1, FOR = 1e-5 }}\n" for k in range(20))
    model += "generator at 0 { slack = true }\nload at 8 { p = 1 }\n"
    truth = (1 - (1 - 1e-5) ** 8) * (1 - (1 - 1e-5) ** 12)
    assert_found(ask(f"{model}{DC}\nprint P(system.unserved > 0)").results[0], truth, within=0.02)


def test_the_estimates_are_unbiased_and_their_intervals_cover():
    truths = {
        "P(abs(L.p - 20) > 7)": 2 * SF(7 / 2**0.5),
        "P(L.p > 21)": SF(2**-0.5),
        "mean(L.p)": 20,
        "sd(L.p)": 2**0.5,
    }
    study = "study s: montecarlo { sampling = importance, network = dc, samples = 1001 }"
    seeds = 80
    value, stderr = over_seeds(loads(2, "normal(10, 1)") + study + prints(*truths), seeds)
    errors = value - list(truths.values())
    assert np.all(np.mean(np.abs(errors) <= 1.96 * stderr, axis=0) > 0.95 - 4 * (0.95 * 0.05 / seeds) ** 0.5)
    assert np.all(np.abs(errors.mean(axis=0)) < 4 * value.std(axis=0) / seeds**0.5)
    assert np.sqrt(np.mean(stderr**2, axis=0)) / value.std(axis=0) == pytest.approx(1, abs=4 / (2 * seeds) ** 0.5)


def test_rare_losses_in_a_reliability_study(ask):
    """Load is lost with four of six units out or both lines, and at bus 1 by the units alone."""
    model = "bus 1\nbus 2\ngenerator at 1 { units = 6, size = 40, mttf = 995, mttr = 5 }\n"
    model += "load at 1 { p ~ normal(40, 1) }\nload at 2 { p = 50 }\n"
    model += "line from 1 to 2 { x = 0.1, FOR = 1e-4 }\n" * 2
    outcome = ask(
        model + "study s: reliability { samples = 4000 }" + prints("system.lolp", "bus[1].lolp", "system.edns")
    )
    out = stats.binom.pmf([4, 5, 6], 6, 0.005)
    for result, truth in zip(outcome.results, (out.sum() + 1e-8, out.sum(), out @ [10, 50, 90] + 50e-8), strict=True):
        assert_found(result, truth)
        assert result["effective_samples"] > 100


def test_what_the_network_adds_to_a_rare_shortage(ask):
    model = "use std.rbts@1\nset load[*] { scale = 0.5 }\nset branch[*] { failure_rate = 0.05 }\n"
    questions = prints("bus[5].eens", "bus[5].lolf")
    results = ask(
        f"{model}study e: reliability {{ cutoff = 1e-14 }}{questions}\nstudy s: reliability{questions}"
    ).results
    for exact, sampled in zip(results[:2], results[2:], strict=True):
        assert_found(sampled, exact["value"], within=0.05)


def test_raised_branch_outages_do_not_hide_a_likelier_loss(ask):
    """Both lines are out in many samples of tiny weight, and four units in none."""
    model = "bus 1\nbus 2\ngenerator at 1 { units = 6, size = 40, FOR = 0.02 }\n"
    model += (
        "load at 1 { p ~ normal(40, 1) }\nload at 2 { p = 50 }\n" + "line from 1 to 2 { x = 0.1, FOR = 1e-4 }\n" * 2
    )
    (result,) = ask(model + "study s: reliability { samples = 4000 }\nprint system.lolp").results
    assert_found(result, stats.binom.sf(3, 6, 0.02) + 1e-8)


@pytest.mark.parametrize("outage", [False, True])
def test_each_way_to_meet_two_curved_conditions_is_found(ask, outage):
    """The lower tail of a Weibull load is so flat that its slope at the median says nothing of its distance."""
    load, other = stats.weibull_min(2, scale=30), stats.norm(50, 5)
    model = (
        loads(3, "weibull(2, 30)") + "load N at 2 { p ~ normal(50, 5) }\ngenerator U at 2 { size = 1, FOR = 0.01 }\n"
    )
    event = f"(D0.p > {load.isf(5e-7)} or D0.p < {load.ppf(5e-7)}) and N.p > {other.isf(1e-6)}"
    (result,) = ask(f"{model}{DC}\nprint P({event}{' and U.units_available < 0.5' * outage})").results
    assert_found(result, 1e-14 if outage else 1e-12)
