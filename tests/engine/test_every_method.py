"""Known traps of load flows and risk studies, put to every method that they concern."""

import numpy as np
import pytest
from pytest import approx

from .studies import TWO_BUSES, assert_within_four_errors, prints

RANDOM_LOAD = "load D at 2 { p ~ normal(400, 0.01) }\n"
FAILING = TWO_BUSES + "set G { size = 50, mttf = 900 h, mttr = 100 h }\n"


@pytest.mark.parametrize(
    "method",
    [
        "montecarlo { network = dc }",
        "convolution { network = dc }",
        "convolution { network = decoupled }",
        "cumulant { jacobian = fast_decoupled }",
        "pointestimate { network = dc }",
        "reliability",
    ],
)
def test_a_model_that_divides_by_the_reactance_refuses_a_pure_resistance(run, method):
    outcome = run(TWO_BUSES + RANDOM_LOAD + f"line R from 1 to 2 {{ r = 0.1, x = 0 }}\nstudy s: {method}")
    assert outcome.status == 2 and "`x = 0`, as on R" in outcome.err


@pytest.mark.parametrize(
    "method",
    ["montecarlo { samples = 99 }", "montecarlo { samples = 99, branch_outages = true }", "cumulant", "pointestimate"],
)
def test_a_shift_of_150_degrees_leaves_the_upper_root(ask, method):
    # The second transformer carries next to nothing. Its outages take samples off the fast path.
    script = TWO_BUSES + RANDOM_LOAD + "remove L\ntransformer from 1 to 2 { x = 0.1, shift = 150 }\n"
    script += "transformer from 1 to 2 { x = 1e5, shift = 150, FOR = 0.5 }\n"
    v, angle = ask(f"{script}study s: {method}" + prints("mean(bus[2].v)", "mean(bus[2].angle)")).values
    assert (v, angle) == approx((0.8**0.5, -150 - np.degrees(np.arctan(0.5))), rel=1e-5)


@pytest.mark.parametrize("options", ["order = 2", "order = 2, network = ac"])
@pytest.mark.parametrize("loss", ["set G { FOR = 0.1 }", "set L { FOR = 0.1 }"])
def test_the_generator_that_stands_in_for_the_reference_keeps_to_its_capacity(ask, options, loss):
    script = TWO_BUSES + "set G { size = 200 }\ngenerator H at 2 { v = 1, size = 60 }\nload at 2 { p = 100 }\n"
    outcome = ask(f"{script}{loss}\nstudy s: reliability {{ {options} }}" + prints("system.lolp", "system.edns"))
    assert outcome.values == approx([0.1, 0.1 * 40])


@pytest.mark.parametrize(
    ("method", "expected"),
    [("adequacy", 0.1 * 40), ("reliability { order = 1 }", 0.1 * 40), ("reliability { network = ac, order = 1 }", 4)],
)
def test_a_negative_load_is_never_shed(ask, method, expected):
    script = FAILING + "load at 1 { p = 70 }\nload at 2 { p = -30 }\n"
    outcome = ask(f"{script}study s: {method}" + prints("system.edns", "bus[2].edns"))
    assert outcome.values == approx([expected, 0])


@pytest.mark.parametrize("seed", ["", ", seed = 7"])
@pytest.mark.parametrize("method", ["montecarlo", "reliability", "adequacy"])
def test_the_seed_is_recorded_even_if_none_was_given(ask, run, method, seed):
    script = FAILING + "load A at 2 { p ~ uniform(0, 30) }\nload B at 2 { p ~ lognormal(20, 5) }\n"
    script += f"correlate A.p, B.p = 0.5\nstudy s: {method} {{ samples = 1024{seed} }}"
    assert ask(script).json["studies"][0]["seed"] == (7 if seed else 0)
    assert f"seed {7 if seed else 0}," in run(script).out


@pytest.mark.parametrize("method", ["adequacy {", "reliability { order = 1,"])
def test_hours_and_events_of_loss_differ_and_each_says_its_unit(run, method):
    # In each day the unit is needed for 6 hours on end; a loss begins as they do, or with a failure during them.
    script = FAILING + "generator at 1 { size = 30 }\nload at 2 { p = 40 }\n"
    script += f"study s: {method} profile = {[0.5] * 18 + [1] * 6} }}"
    shown = run(script + prints("system.lole", "system.lolf")).out
    assert "system.lole = 219 h/yr" in shown and f"system.lolf = {365 * (0.1 + 0.9 * 6 / 900):.4g} 1/yr" in shown
    if "adequacy" in method:
        assert "system.lole_days = 36.5 d/yr" in run(script + prints("system.lole_days")).out


def test_outages_stand_at_their_steady_state_from_the_first_hour(ask):
    script = TWO_BUSES + "set L { failure_rate = 87.6, repair_time = 25 h }\nload at 2 { p = 10 }\n"
    script += "generator H at 1 { size = 5, mttf = 900 h, mttr = 100 h }\n"
    script += "study s: montecarlo { samples = 4000, network = dc, branch_outages = true, profile = [1, 0.5] }"
    for result, truth in zip(ask(script + prints("P(L.out)", "P(H.p < 1)")).results, (0.2, 0.1), strict=True):
        assert_within_four_errors({key: result[key]["1"] for key in ("value", "stderr")}, truth)
