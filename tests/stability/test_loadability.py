"""The nose against closed forms, and against load flows on either side of it."""

import numpy as np
import pytest
from pypower import idx_bus as bu
from pypower import idx_gen as ge
from pytest import approx

import gridrisk

from ..engine.oracles import pypower, two_bus_voltage
from ..engine.studies import TWO_BUSES, assert_within_four_errors, prints
from .dense import grid_of

IEEE14 = "use std.ieee14@1\n"
LIMITED = "study s: powerflow { q_limits = true }"
pytestmark = pytest.mark.filterwarnings("ignore:.*no solution")


def nose(p, q, x=0.1):
    """The factor on a load, in pu, at which two buses collapse."""
    return 1 / (2 * x * (np.hypot(p, q) + q))


def listed(script, question):
    frame = gridrisk.run_string(script).ask(question).to_frame()
    return frame, {name.split(" ")[0]: frame[name].to_numpy() for name in frame if "stderr" not in name}


def test_ieee14(ask):
    factor, margin = ask(IEEE14 + "study s: powerflow" + prints("system.loadability", "system.margin")).values
    assert factor == approx(4.004502, abs=1e-6)
    assert margin == approx(259 * (factor - 1))


@pytest.mark.parametrize(("p", "q"), [(1, 0.5), (1, -0.4), (0, 1), (1e-4, 0), (4.999999, 0)])
def test_two_buses(ask, p, q):
    script = f"{TWO_BUSES}load D at 2 {{ p = {100 * p}, q = {100 * q} }}\nstudy s: powerflow\nprint system.loadability"
    assert ask(script).values == approx([nose(p, q)], rel=1e-9)


def test_the_direction_of_growth(ask):
    elements = "load at 2 { p = 100, growth = 2 }\nload at 2 { p = 80, growth = 0 }\n"
    elements += "generator at 2 { p = 50, growth = 1 }\ngenerator at 2 { p = 10 }\n"
    values = ask(TWO_BUSES + elements + "study s: powerflow" + prints("system.loadability", "system.margin")).values
    rise = (500 - 120) / 150
    assert values == approx([1 + rise, 200 * rise], rel=1e-9)


def test_a_shared_balance(ask):
    # Half of the load comes over the line, which carries 10 pu at most between two held voltages.
    script = (
        TWO_BUSES + "set G { share = 1, p = 0 }\ngenerator at 2 { v = 1, p = 0, share = 1 }\nload at 2 { p = 100 }\n"
    )
    assert ask(script + "study s: powerflow\nprint system.loadability").values == approx([20], rel=1e-9)


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ("qmax = 200", np.sqrt(0.25 + 0.2) / 0.1),
        ("qmax = 800", np.sqrt(1 - 0.2**2) / 0.1),  # the limit itself brings the collapse
        ("qmin = 100, qmax = 800", np.sqrt(1 - 0.2**2) / 0.1),  # it starts at its lower limit, and leaves it
        ("qmin = 100, qmax = 100", np.sqrt(0.25 + 0.1) / 0.1),
        ("qmin = -100", 10),
    ],
)
def test_reactive_limits_on_two_buses(ask, limits, expected):
    script = f"{TWO_BUSES}generator at 2 {{ v = 1, p = 0, {limits} }}\nload at 2 {{ p = 100 }}\n"
    assert ask(f"{script}{LIMITED}\nprint system.loadability").values == approx([expected], rel=1e-7)
    sampled = "set load[*] { scale ~ uniform(0.5, 3) }\nstudy s: montecarlo { samples = 40, q_limits = true }"
    products = gridrisk.run_string(script + sampled).samples("system.loadability * system.load")
    assert products == approx(100 * expected, rel=1e-7)


def test_a_load_flow_just_past_a_collapse_at_a_limit_has_a_negative_margin(ask):
    script = f"{TWO_BUSES}generator at 2 {{ v = 1, p = 0, qmax = 800 }}\nload at 2 {{ p = 990 }}\n{LIMITED}"
    assert ask(script + "\nprint system.margin").values == approx([1000 * np.sqrt(1 - 0.2**2) - 990], abs=1e-4)


def test_twin_feeders_and_islands_collapse_with_the_first(ask):
    twin = "bus 3\nline from 1 to 3 { x = 0.1 }\nload at 2 { p = 100 }\nload at 3 { p = 100 }\n"
    island = "bus 4\nbus 5\nline from 4 to 5 { x = 0.1 }\ngenerator at 4 { slack = true }\nload at 5 { p = %s }\n"
    for other, expected in ((99, 5), (125, 4)):
        script = TWO_BUSES + twin + island % other + "study s: powerflow\nprint system.loadability"
        assert ask(script).values == approx([expected], rel=1e-8)


@pytest.mark.parametrize("case", ["ieee14", "ieee30", "ne39"])
def test_with_limits_the_peer_solves_just_below_the_nose_and_not_above(ask, case):
    (factor,) = ask(f"use std.{case}@1\n{LIMITED}\nprint system.loadability").values
    grid = grid_of(f"use std.{case}@1")
    for change, has_solution in ((-1e-5, True), (1e-5, False)):
        scales = {("load", load.name, "scale"): factor + change for load in grid.loads}
        peer = pypower(grid, scales, q_limits=True)
        # Just past a collapse that a limit brings, a root is left with a generator at `qmax` yet above its set point.
        excess = peer.bus[peer.gen[:, ge.GEN_BUS].astype(int), bu.VM] - peer.gen[:, ge.VG]
        assert (peer.solved and excess.max() < 1e-9) == has_solution


def test_a_pv_curve_follows_both_roots():
    frame, curve = listed(f"{TWO_BUSES}load at 2 {{ p = 100, q = 50 }}\nstudy s: powerflow", "bus[2].pv_curve")
    t, v, top = curve["factor"], curve["v"], list(frame.index).index("nose")
    assert t[top] == approx(nose(1, 0.5), rel=1e-9) and t.argmax() == top
    assert curve["load"] == approx(100 * t)
    assert v[:top] == approx(two_bus_voltage(t[:top], t[:top] / 2), abs=1e-8)
    assert v[top + 1 :] * two_bus_voltage(t[top + 1 :], t[top + 1 :] / 2) == approx(
        0.1 * np.hypot(1, 0.5) * t[top + 1 :]
    )
    assert np.all(np.diff(v) < 0) and np.diff(v).min() > -0.03 and v[-1] < 0.2


def test_a_qv_curve():
    frame, curve = listed(f"{TWO_BUSES}load at 2 {{ p = 200, q = 50 }}\nstudy s: powerflow", "bus[2].qv_curve")
    v, q, rows = curve["v"], curve["q"], list(frame.index)
    assert q == approx(50 + 1000 * (v**2 - np.sqrt(v**2 - 0.2**2)), abs=1e-5)
    assert q[rows.index("nose")] == approx(50 - 1000 * (0.25 - 0.2**2)) == q.min()
    assert q[rows.index("base")] == 0 and q[-1] > 0 and np.all(np.diff(v) > 0)


def test_the_risk_of_collapse_of_ieee14(ask):
    model = "set load[*] { scale ~ normal(3.8, 3.5 %) }\ncorrelate load[*].scale = 1\n"
    questions = prints("P(system.failed)", "P(system.unstable)", "P(mode[1].eigenvalue < 0)")
    failed, unstable, below_zero = ask(f"{IEEE14}{model}study s: montecarlo {{ samples = 40000 }}{questions}").results
    assert_within_four_errors(failed, 0.062072)
    assert unstable["value"] == failed["value"]
    assert below_zero["value"] == 0


def test_exactly_the_samples_beyond_the_nose_fail(ask):
    (limit,) = ask(IEEE14 + "study s: powerflow\nprint system.loadability").values
    model = "set load[*] { scale ~ normal(4.0045, 0.0001) }\ncorrelate load[*].scale = 1\n"
    session = gridrisk.run_string(IEEE14 + model + "study s: montecarlo { samples = 500 }")
    scale, unstable, factor, value = (
        np.ravel(session.samples(each))
        for each in ("D3.scale", "system.unstable", "system.loadability", "mode[1].eigenvalue")
    )
    assert np.array_equal(unstable, scale > limit)
    assert (factor * scale)[scale < limit] == approx(limit, rel=1e-9)
    # On the upper branch the critical mode falls like a square root; on the lower one, the next would stand in.
    ratio = value[scale < limit] / np.sqrt(limit - scale[scale < limit])
    assert ratio == approx(np.median(ratio), rel=0.1)


@pytest.mark.parametrize(("level", "q_limits"), [(1.25, "false"), (1.19, "true")])
def test_independent_loads_fail_just_where_continuation_from_a_lighter_load_says(level, q_limits):
    def sampled(scale, quantity):
        model = f"use std.ne39@1\nset load[*] {{ scale ~ normal({scale}, 2 %) }}\n"
        session = gridrisk.run_string(f"{model}study s: montecarlo {{ samples = 400, q_limits = {q_limits} }}")
        return np.ravel(session.samples(quantity))

    failed, limit = sampled(level, "system.failed") > 0, sampled(1, "system.loadability")
    assert 10 < failed.sum() < 390
    assert np.all(limit[failed] < level)
    # A load flow may also find a root just past a collapse at a reactive limit; the margin then shows it.
    assert level * sampled(level, "system.loadability")[~failed] == approx(limit[~failed], rel=1e-7)
    assert q_limits == "true" or np.all(limit[~failed] > level)
