"""Reactive limits, and the sharing of the balance."""

import numpy as np
import pytest
from pypower import idx_bus as bu
from pypower import idx_gen as ge
from pytest import approx

from .oracles import pypower, two_bus_voltage
from .studies import MESH, TWO_BUSES, column, prints, raw_samples, study_of

LIMITED = ["powerflow { q_limits = true }", "montecarlo { samples = 2, q_limits = true }"]
SHARES = (
    "set G1 { share = 1 }\nset G2 { share = 2 }\nset G3 { share = 4 }\nset W { share = 1 }\nset Off { share = 9 }\n"
)


@pytest.mark.parametrize("method", LIMITED)
@pytest.mark.parametrize(
    ("first", "second", "demand", "expected"),
    [
        ("qmin = 0, qmax = 10", "qmin = 0, qmax = 50", 54, (9, 45)),
        ("qmin = 0, qmax = 10", "qmin = 0, qmax = 50", 60, (10, 50)),
        ("qmin = 0, qmax = 10", "qmin = 0, qmax = 50", 90, (10, 50)),
        ("qmin = -5, qmax = 10", "qmin = -20, qmax = 50", -70, (-5, -20)),
        ("qmin = 8, qmax = 8", "qmin = 0, qmax = 50", 30, (8, 22)),
        ("qmin = 8, qmax = 8", "qmin = -3, qmax = -3", 30, (8, -3)),
        ("qmin = 8, qmax = 8", "p = 0", 300, (8, 292)),
        ("p = 0", "p = 0", 300, (150, 150)),
        ("qmax = 10", "qmax = 20", 90, (10, 20)),
        ("qmin = 0, qmax = 10", "qmin = 0, qmax = 50, FOR = 1", 54, (10, 0)),
        ("qmin = 0, qmax = 10", "qmin = 0, qmax = 50, in_service = false", 54, (10, 0)),
    ],
)
def test_two_generators_hold_a_bus_up_to_their_summed_limit(ask, method, first, second, demand, expected):
    script = TWO_BUSES + f"generator A at 2 {{ v = 1, {first} }}\ngenerator B at 2 {{ v = 1, {second} }}\n"
    script += f"load at 2 {{ p = 0, q = {demand} }}\nstudy s: {method}"
    values = ask(script + prints("mean(A.q)", "mean(B.q)", "mean(bus[2].v)")).values
    assert values == approx([*expected, two_bus_voltage(0, (demand - sum(expected)) / 100)], abs=1e-6)


@pytest.mark.parametrize("demand", [-200, 0, 5, 200])
def test_a_limited_generator_beside_an_unlimited_one_keeps_its_limits(ask, demand):
    script = TWO_BUSES + "generator A at 2 { v = 1, qmin = 2, qmax = 10 }\ngenerator B at 2 { v = 1 }\n"
    script += f"generator C at 1 {{ v = 1, qmin = -4, qmax = 3 }}\nload at 2 {{ p = 0, q = {demand} }}\n"
    script += f"set G {{ qmin = 0, qmax = 0 }}\nload at 1 {{ p = 0, q = {demand} }}\nstudy s: {LIMITED[0]}"
    q, v = ask(script + prints("generator[*].q", "bus[*].v")).values
    assert 2 <= q["A"] <= 10 and -4 <= q["C"] <= 3
    assert [q["A"] + q["B"], q["C"] + q["G"], *column(v)] == approx([demand, demand, 1, 1], abs=1e-6)


def test_limits_apply_only_on_request(ask):
    script = TWO_BUSES + "generator A at 2 { v = 1, qmax = 10 }\nload at 2 { p = 0, q = 90 }\nstudy s: powerflow"
    assert ask(script + prints("A.q", "bus[2].v")).values == approx([90, 1])


def test_no_solution_within_the_limits(run):
    outcome = run(TWO_BUSES + f"generator at 2 {{ v = 1, qmax = 0 }}\nload at 2 {{ p = 600 }}\nstudy s: {LIMITED[0]}")
    assert outcome.status == 3 and "reactive limits" in outcome.err and "at bus 2" in outcome.err


def test_limits_and_output_shrink_with_the_units_that_fail():
    script = TWO_BUSES + "generator A at 2 { v = 1, p = 90, units = 3, FOR = 0.5, qmax = 30 }\n"
    script += "load at 2 { p = 100, q = 80 }\nstudy s: montecarlo { samples = 200, q_limits = true }"
    up, p, q, v = raw_samples(script, "A.units_available", "A.p", "A.q", "bus[2].v")
    assert set(up[0]) == {0, 1, 2, 3}
    assert p == approx(30 * up) and q == approx(10 * up, abs=1e-6)
    assert v == approx(two_bus_voltage(1 - 0.3 * up, 0.8 - 0.1 * up), abs=1e-8)


@pytest.mark.parametrize("options", ["", "solver = fast_decoupled", "q_limits = true", "network = dc"])
def test_a_shared_balance_is_a_load_flow_of_its_own_outputs(ask, options):
    script = MESH + SHARES + f"set load[*] {{ scale = 1.4 }}\nstudy s: powerflow {{ {options} }}"
    p, angle = map(column, ask(script + prints("generator[*].p", "bus[*].angle")).values)
    extra = p - [100, 50, 30, 12, 0]
    assert extra.sum() > 10 and extra == approx(extra.sum() * np.array([1, 2, 4, 1, 0]) / 8)
    peer = pypower(study_of(script).grid, outputs=p, dc="dc" in options, q_limits="q_limits" in options)
    assert peer.gen[:, ge.PG] == approx(p, abs=1e-5)
    assert peer.bus[:, bu.VA] == approx(angle, abs=1e-6)


@pytest.mark.parametrize("options", ["q_limits = true", "q_limits = false", "network = dc"])
def test_generation_equals_load_and_losses_in_every_sample(options):
    script = MESH + (
        "remove shunt[*]\nset G2 { share = 1, FOR = 0.4 }\nset G3 { share = 3, FOR = 0.5 }\n"
        f"set load[*] {{ scale ~ normal(1, 10 %) }}\nstudy s: montecarlo {{ samples = 300, {options} }}"
    )
    asked = "generator[*].p", "generator[*].units_available", "system.load", "system.losses"
    p, up, load, losses = raw_samples(script, *asked)
    assert p.sum(axis=0) == approx((load + losses)[0], abs=1e-5)
    weight = np.array([(up[1] + up[2]) == 0, up[1], 1.5 * up[2]])
    assert weight[0].any()  # with no sharing unit left, the slack takes it all
    extra = p[:3] - [100 * up[0], 50 * up[1], 15 * up[2]]
    assert extra == approx(extra.sum(axis=0) * weight / weight.sum(axis=0), abs=1e-9)


def test_shares_stay_within_their_island(ask):
    script = TWO_BUSES + (
        "generator A at 2 { share = 1 }\nload at 2 { p = 50 }\nbus 3\nload at 3 { p = 80 }\n"
        "generator H at 3 { slack = true, share = 1 }\ngenerator B at 3 { share = 3 }\nstudy s: powerflow"
    )
    assert ask(script + prints("generator[*].p")).values == [approx({"G": 0, "A": 50, "H": 20, "B": 60})]
