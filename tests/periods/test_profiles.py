"""Studies by load level and by the hour, against closed forms: one line feeds a normal load."""

from pathlib import Path

import numpy as np
import pytest
from pypower.api import case118, ppoption, runpf
from scipy import integrate, optimize, stats
from support import REFERENCE, needs_reference, reference_rows

GRID = """
bus 1
bus 2
line L from 1 to 2 { x = 0.05, rating = 95 }
generator G at 1 { slack = true }
generator H at 2 { p = 10 }
load D at 2 { p ~ normal(100, 10), q = 20 }
profile levels = steps(60 %: 0.3, 80 %: 0.5, 100 %: 0.2)
profile day = [0.6, 0.8, 1.0, 0.8]
"""
LEVELS, SHARES = np.array([0.6, 0.8, 1.0]), np.array([0.3, 0.5, 0.2])
FLOW = stats.norm(100 * LEVELS - 10, 10 * LEVELS)


def over_time(function, low=-50, high=200):
    return integrate.quad(
        lambda x: function(x) * (SHARES @ FLOW.pdf(x)),
        low,
        high,
        points=[50, 70, 90] if low < 50 and high > 90 else None,
    )[0]


def truths():
    mean = over_time(lambda x: x)
    m2, m3, m4 = (over_time(lambda x, k=k: (x - mean) ** k) for k in (2, 3, 4))
    low, high = (optimize.brentq(lambda x, p=p: SHARES @ FLOW.cdf(x) - p, 0, 200) for p in (0.05, 0.95))
    return {
        "P(L.overloaded)": SHARES @ FLOW.sf(95),
        "mean(L.p)": mean,
        "sd(L.p)": m2**0.5,
        "skewness(L.p)": m3 / m2**1.5,
        "kurtosis(L.p)": m4 / m2**2 - 3,
        "quantile(L.p, 5 %)": low,
        "quantile(L.p, 95 %)": high,
        "cvar(L.p, 5 %)": over_time(lambda x: x, high=low) / 0.05,
        "cvar(L.p, 95 %)": over_time(lambda x: x, low=high) / 0.05,
        "pdf(L.p, 70)": SHARES @ FLOW.pdf(70),
        "corr(L.p, D.p)": 1.0,
    }


def results_of(ask, study):
    return ask(f"{GRID}study s: {study}\n" + "".join(f"print {question}\n" for question in truths())).results


def test_sampled_answers_are_weighted_over_levels(ask):
    results = results_of(ask, "montecarlo { network = dc, profile = levels, samples = 40000 }")
    for result, truth in zip(results, truths().values(), strict=True):
        assert abs(result["value"] - truth) <= 4 * result["stderr"] + 1e-9, result["query"]
        assert result["stderr"] < 0.03 * abs(truth)
    for (label, mean), truth in zip(results[1]["levels"].items(), FLOW.mean(), strict=True):
        assert abs(mean["value"] - truth) < 4 * mean["stderr"], label
    assert list(results[1]["levels"]) == ["60 %", "80 %", "100 %"]


@pytest.mark.parametrize("method", ["convolution", "cumulant", "pointestimate"])
def test_analytic_answers_are_weighted_over_levels(ask, method):
    results = results_of(ask, f"{method} {{ network = dc, profile = levels }}")
    assert [result["value"] for result in results] == pytest.approx(list(truths().values()), rel=1e-4)
    assert {result["stderr"] for result in results} == {None}


def test_weighted_errors_cover_the_truth(ask):
    questions = ("P(L.overloaded)", "mean(L.p)", "sd(L.p)")
    body = "".join(f"print {question}\n" for question in questions)
    options = "network = dc, profile = levels, samples = 1000"
    results = ask(
        GRID + "".join(f"study s{k}: montecarlo {{ {options}, seed = {k} }}\n{body}" for k in range(100))
    ).results
    truth = truths()
    for question in questions:
        scores = [(each["value"] - truth[question]) / each["stderr"] for each in results if each["query"] == question]
        assert 0.75 < np.std(scores) < 1.25, question


def test_failed_samples_change_the_weights_and_bound_the_risk(ask):
    # The line carries at most 500 MW, so half of the samples fail at the upper level and none at the lower.
    failed, mean, high = ask("""
        bus 1
        bus 2
        line L from 1 to 2 { x = 0.1 }
        generator G at 1 { slack = true }
        load D at 2 { p ~ discrete(300: 0.5, 600: 0.5) }
        study s: montecarlo { profile = steps(50 %: 0.5, 100 %: 0.5), samples = 4000 }
        print P(system.failed)
        print mean(L.p)
        print P(L.p > 200)
    """).results
    assert abs(failed["value"] - 0.25) < 4 * failed["stderr"]
    assert mean["value"] == pytest.approx((150 + 300 + 300) / 3, rel=0.02)
    assert high["bounds"] == pytest.approx([0.5, 0.75], abs=0.02)
    assert any("have no solution" in note for note in mean["notes"])


def test_hourly_answers_come_by_hour(ask):
    outcome = ask(f"""{GRID}
        study s: powerflow {{ network = dc, profile = day }}
        print L.p
        print generator[*].p
        print overall(L.p)
        print overall(L.p > 80)
    """)
    assert outcome.values[0] == pytest.approx({"1": 50, "2": 70, "3": 90, "4": 70})
    assert outcome.values[1]["3"] == pytest.approx({"G": 90, "H": 10})
    assert outcome.values[2:] == pytest.approx([70, 0.25])


@pytest.mark.parametrize(
    ("follow", "expected"),
    [("load[*]", (50, 10, 10)), ("D.p", (50, 20, 10)), ("[D, generator[*].p]", (50, 10, 5)), ("none", (100, 20, 10))],
)
def test_what_follows_the_profile(ask, follow, expected):
    outcome = ask(f"{GRID}study s: powerflow {{ profile = [0.5], follow = {follow} }}\nprint D.p\nprint D.q\nprint H.p")
    assert tuple(value["1"] for value in outcome.values) == pytest.approx(expected)


def test_a_profile_in_mw_is_divided_by_the_total_load(ask):
    Path("demand.csv").write_text("hour,demand\n1,60000\n2,150000\n", encoding="utf-8")
    script = f'{GRID}load E at 1 {{ p = 20 }}\nprofile metered = csv("demand.csv", column = "demand", unit = kW)\n'
    outcome = ask(f"{script}study s: powerflow {{ profile = metered }}\nprint system.load\nprint E.p")
    assert outcome.values == [pytest.approx({"1": 60, "2": 150}), pytest.approx({"1": 10, "2": 25})]


def test_a_profile_in_mw_does_not_undo_the_growth_of_a_scenario_or_a_sweep(ask):
    outcome = ask(f"""{GRID}
        let growth = 1
        set D {{ scale = growth }}
        scenario more {{ load E at 2 {{ p = 30 }} }}
        study a: powerflow {{ profile = [50 MW], scenario = more }}
        print system.load
        study b: powerflow {{ profile = [50 MW], sweep = growth, values = [1, 1.2] }}
        print overall(system.load)
    """)
    assert outcome.values == [pytest.approx({"1": 65}), pytest.approx({"1": 50, "1.2": 60})]


def test_spreads_and_outputs_can_differ_by_hour(ask):
    outcome = ask(f"""{GRID}
        profile spread = [1 %, 2 %, 3 %, 4 %]
        profile sun = [0, 1, 0.5, 0]
        let doubled = 2 * spread
        set D {{ p ~ normal(sd = doubled) }}
        set H {{ p = 40 MW * sun }}
        set H {{ p = p + 1 }}
        study s: cumulant {{ network = dc, profile = day }}
        print sd(L.p)
        print mean(H.p)
    """)
    assert list(outcome.values[0].values()) == pytest.approx([1.2, 3.2, 6, 6.4])
    assert list(outcome.values[1].values()) == pytest.approx([1, 41, 21, 1])


def test_an_assert_must_hold_at_every_hour_unless_it_is_overall(run):
    script = f"{GRID}study s: montecarlo {{ network = dc, profile = day }}\n"
    outcome = run(f"{script}assert P(L.overloaded) < 0.1")
    assert outcome.status == 1
    assert "at hour 3" in outcome.err
    assert run(f"{script}assert overall(P(L.overloaded) < 0.1)").status == 0
    assert run(f"{GRID}study s: powerflow {{ profile = levels }}\nassert L.p < 80").status == 1


def test_an_hour_with_no_solution_is_named(run):
    outcome = run(f"{GRID}study s: powerflow {{ profile = [1, 15] }}\nprint L.p")
    assert outcome.status == 3
    assert "at hour 2, the load flow has no solution" in outcome.err


def test_a_duration_curve_is_weighted_over_its_slices_and_says_so(ask):
    study = "study s: powerflow { network = dc, profile = duration_curve(0: 100 %, 1: 40 %) }"
    (result,) = ask(f"{GRID}{study}\nprint P(D.p > 85)").results
    assert result["value"] == pytest.approx(0.25)
    assert "approximate: the duration curve is taken in 200 slices" in " ".join(result["notes"])


def test_groups_of_hours(ask):
    (result,) = ask(f"""{GRID}
        profile plan = groups(day, [4, 1]: 4, [2, 3]: 3)
        set D {{ p ~ normal(sd = deviation(plan)) }}
        study s: cumulant {{ network = dc, profile = plan }}
        print sd(D.p)
    """).results
    assert result["value"] == pytest.approx({"4-1": 80 * 0.25, "2-3": 100 * 0.2})
    assert "reference hour only" in result["notes"][0]


@pytest.mark.parametrize(
    "distribution",
    [
        "lognormal(100, 10)",
        "uniform(80, 120)",
        "weibull(2, 100)",
        "discrete(50: 0.5, 150: 0.5)",
        "normal(100, 30, low = 90)",
        "wind(weibull(2, 8), rated = 100, cut_in = 3, rated_speed = 12, cut_out = 25)",
    ],
)
def test_every_distribution_scales(ask, distribution):
    study = "study s: montecarlo { network = dc, profile = [1, 0.5, 0], samples = 500 }"
    outcome = ask(f"{GRID}set D {{ p ~ {distribution} }}\n{study}\nprint mean(D.p)\nprint sd(D.p)")
    for by_hour in outcome.values:
        assert (by_hour["2"], by_hour["3"]) == pytest.approx((by_hour["1"] / 2, 0))


def slack_by_pypower(demand, load_factor):
    case = case118()
    case["bus"][:, 2] *= demand / 4242 * load_factor
    case["gen"][:, 1] *= demand / 4374.86
    generators = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))[0]["gen"]
    return generators[generators[:, 0] == 69, 1][0]


@needs_reference
@pytest.mark.parametrize(
    ("column", "correlation"),
    [("linear_std_independent_mw", ""), ("linear_std_active_loads_fully_correlated_mw", "correlate load[*].p = 1")],
)
def test_the_ieee118_day_ahead_plan(ask, column, correlation):
    rows = reference_rows("covariance/expected-ieee118-slack.csv")
    folder = (REFERENCE / "covariance").as_posix()
    means, sds = ask(f"""
        use std.ieee118@1
        profile day = csv("{folder}/demand-curve.csv", column = "demand_mw", unit = MW)
        profile plan = groups(day, csv("{folder}/demand-groups.csv"))
        profile three_sigma = [{", ".join(row["three_sigma_percent"] + " %" for row in rows)}]
        set generator[*] {{ scale = 4242 / 4374.86 }}
        set load[*] {{ p ~ normal(sd = three_sigma / 3), q ~ normal(sd = three_sigma / 3) }}
        {correlation}
        study s: cumulant {{ order = 2, profile = plan, follow = [load[*].p, generator[*].p] }}
        print mean(system.slack)
        print sd(system.slack)
    """).values
    assert list(means) == ["1-5", "6-9", "10-18", "19-21", "22-24"]
    assert list(means.values()) == pytest.approx([float(row["mean_mw"]) for row in rows], abs=0.01)
    expected = [float(row[column]) for row in rows]
    if correlation:
        # The table's 75.75 MW is just outside its own tolerance: the derivative is 75.7397 MW, also by PYPOWER.
        expected[3] = 0.02 * (slack_by_pypower(3557.03, 1 + 1e-4) - slack_by_pypower(3557.03, 1 - 1e-4)) / 2e-4
    assert list(sds.values()) == pytest.approx(expected, abs=0.01)
