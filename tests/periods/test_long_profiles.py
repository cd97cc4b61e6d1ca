"""Periods that share their set-up, and profiles that stop at a precision."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import gridrisk
from gridrisk.engine.solvers.block import BlockSolver

HOURS = np.arange(120)
LEVELS = np.round(0.7 + 0.25 * np.sin(HOURS * np.pi / 12) + HOURS / 3000, 5)
LINE = f"""
bus 1
bus 2
line L from 1 to 2 {{ x = 0.1 }}
generator G at 1 {{ slack = true }}
load D at 2 {{ p ~ normal(300, 20) }}
profile days = {LEVELS.tolist()}
"""
LOAD = stats.norm(300 * LEVELS, 20 * LEVELS)


def voltage(megawatts):
    return np.sqrt(0.5 + np.sqrt(0.25 - (megawatts / 1000) ** 2))


@pytest.fixture
def base_cases(monkeypatch):
    made, make = [], BlockSolver.__init__
    monkeypatch.setattr(BlockSolver, "__init__", lambda *arguments: made.append(make(*arguments)))
    return made


@pytest.mark.parametrize(
    ("more", "options"),
    [
        ("", "q_limits = true"),
        ("set line[*] {{ FOR = 0.02 }}", "branch_outages = true, network = dc, sampling = lhs"),
        ("set D9 {{ p ~ lognormal(30 * {level}, {level} * (3 + {sun})) }}", "network = dc"),  # a shape by the hour
        ("set G2 {{ v = 1.03 + {sun} / 50 }}", ""),
    ],
)
def test_an_hour_is_the_study_that_one_would_write_for_it(ask, more, options):
    def script(level, sun, spread, profile):
        return f"""
            set load[*] {{ p = p * {level}, q = q * {level} }}
            set load[*] {{ p ~ normal(sd = {spread}) }}
            set D3 {{ p ~ discrete(80 * {level}: 0.5, 99 * {level}: 0.5), pf = 0.95 }}
            set G2 {{ units = 2, FOR = 0.1 }}
            generator S at 14 {{ p ~ normal(20 * {sun}, 3 * {sun}) }}
            generator T at 12 {{ p ~ uniform(2, 6), scale = {sun} }}
            correlate D4.p, D5.p, D14.p = 0.6
            {more.format(level=level, sun=sun)}
            study s: montecarlo {{ samples = 200, seed = 4, {profile} {options} }}
            print mean(branch[*].p)
            print sd(generator[*].p)
            print quantile(system.slack, 90 %)
        """

    hours = [(0.6, 0, 0.02), (0.62, 0.3, 0.05), (1, 1, 0.03)]
    lists = "".join(
        f"profile {name} = {list(each)}\n" for name, each in zip("abc", zip(*hours, strict=True), strict=True)
    )
    # A bare sd is absolute, so it is written as a percentage.
    by_hour = ask(f"use std.ieee14@1\n{lists}" + script(1, "b", "c * 100 %", "profile = a,")).values
    for hour, (level, sun, spread) in enumerate(hours, 1):
        alone = ask("use std.ieee14@1\n" + script(level, sun, f"{100 * spread} %", "")).values
        for table, expected in zip(by_hour, alone, strict=True):
            assert table[str(hour)] == approx(expected, abs=2e-5)


def test_many_hours_share_a_few_base_cases(ask, base_cases):
    outcome = ask(f"{LINE}study s: montecarlo {{ profile = days, samples = 64 }}\nprint quantile(bus[2].v, 50 %)")
    assert len(base_cases) < 15 and outcome.json["studies"][0]["samples"] == 64 * 120
    drawn = np.sort(gridrisk.run_string(f"{LINE}study s: montecarlo {{ samples = 64 }}").samples("D.p"))
    assert list(outcome.values[0].values()) == approx(voltage(drawn[32] * LEVELS), abs=1e-8)


def test_a_long_series_of_load_flows(ask, run, base_cases):
    outcome = ask(f"{LINE}study s: powerflow {{ profile = days }}\nprint bus[2].v\nprint overall(D.p > 250)")
    assert list(outcome.values[0].values()) == approx(voltage(300 * LEVELS), abs=1e-8)
    assert outcome.values[1] == approx(np.mean(300 * LEVELS > 250)) and 1 < len(base_cases) < 15
    outcome = run(f"{LINE}study s: powerflow {{ profile = {[*LEVELS.tolist(), 1.66, 1.67]} }}\nprint bus[2].v")
    assert outcome.status == 3 and "at hour 122, the load flow has no solution" in outcome.err


def test_answers_over_time_stop_at_a_precision(ask):
    chance = LOAD.sf(300).mean()
    high = optimize.brentq(lambda x: LOAD.sf(x).mean() - 0.01, 0, 500)
    truths = {"P(L.p > 300)": chance, "quantile(bus[2].v, 1 %)": voltage(high), "mean(L.p)": LOAD.mean().mean()}
    questions = "".join(f"print overall({question})\n" for question in truths)
    outcome = ask(f"{LINE}study s: montecarlo {{ profile = days, precision = 2 % }}\n{questions}")
    for result, truth in zip(outcome.results, truths.values(), strict=True):
        assert abs(result["value"] - truth) < 4 * result["stderr"] <= 0.08 * result["value"]
    assert outcome.json["studies"][0]["samples"] == approx((1 - chance) / chance / 0.02**2, rel=0.15)


def test_their_errors_cover_the_truth_and_periods_count_by_their_length(ask):
    script = f"{LINE}profile plan = groups([0.5, 1, 1, 1, 0.8, 0.8], [1, 1]: 1, [2, 4]: 3, [5, 6]: 5)\n"
    study = "study s{0}: montecarlo {{ profile = plan, network = dc, precision = 10 %, seed = {0} }}\n"
    results = ask(script + "".join(study.format(k) + "print overall(mean(L.p))\n" for k in range(60))).results
    scores = [(each["value"] - 300 * 5.1 / 6) / each["stderr"] for each in results]
    assert abs(np.mean(scores)) < 0.5 and 0.7 < np.std(scores) < 1.3


def test_answers_by_period_stop_at_a_precision(ask):
    study = "study s: montecarlo { profile = [0.7, 0.9, 1], network = dc, precision = 2 % }"
    outcome = ask(f"{LINE}{study}\nprint P(L.p > 320)")
    value, stderr = (np.array(list(outcome.results[0][name].values())) for name in ("value", "stderr"))
    assert abs(value[2] - stats.norm.sf(1)) < 4 * stderr[2] and 0.015 < stderr.max() / value.max() <= 0.02
    each = outcome.json["studies"][0]["samples"] // 3
    again = ask(f"{LINE}{study.replace('precision = 2 %', f'samples = {each}')}\nprint P(L.p > 320)")
    assert again.values == outcome.values


def test_a_precision_out_of_reach_is_reported_also_to_a_later_question():
    script = f"{LINE}study s: montecarlo {{ profile = [0.9, 1], network = dc, precision = 0.01 %, samples = 1500 }}\n"
    with pytest.warns(gridrisk.GridWarning, match="not reached: after 3,000 samples"):
        session = gridrisk.run_string(script + "print overall(mean(L.p))")
    assert "not reached: after 1,500 samples in each hour" in " ".join(session.ask("mean(L.p)").notes)
    assert session.ask("overall(mean(L.p + 1))").value == approx(session.results[0].value + 1, rel=1e-12)
