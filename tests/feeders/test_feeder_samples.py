"""Sampled studies of feeders: each sample against a load flow of its own, and the ways of sampling."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import gridrisk
from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridWarning")

MODEL = """feeder
bus s
bus r
bus m
bus e
bus t
set bus[*] { kv = 12.47, vmin = 0.97, vmax = 1.05 }
bus w { kv = 0.48 }
linecode k { r1 = 0.3 ohm/km, x1 = 0.4 ohm/km, r0 = 0.7 ohm/km, x0 = 1.3 ohm/km, c = 10 nF/km, rating = 300 A }
source S at s { short_circuit = 150 MVA }
regulator Ra from s to r { phases = a, v = 122 V, r_ldc = 1 ohm, x_ldc = 1 ohm, magnetising = 1 % }
regulator Rb from s to r { phases = bc, connection = wye_wye, v = 1.01, regulates = m, senses = c }
line from r to m { code = k, length = 4 km }
line from m to e { code = k, length = 3 km }
line from m to t { code = k, length = 2 km }
line from t to e { code = k, length = 2 km }
transformer from t to w { connection = delta_wye, rating = 1 MVA, r = 1 %, x = 5 % }
load A at e { phases = a, p = 0.9, pf = 0.9, p_exponent = 0.7, q_exponent = 2.5 }
load B at m { phases = bc, p = 1.5, pf = 0.95, model = current, model_vmax = 1.005 }
load C at w { p = 0.7, pf = 0.9, model_vmin = 0.97, model_vlow = 0.5 }
generator PV at t { phases = b, p = 0.3 }
generator G at e { model = synchronous, rating = 1 MVA, x1 = 1.5, x2 = 0.2, x0 = 0.1 }
set G { p = 0.6, v = 1, qmin = -0.3, i_max = 0.8 }
"""
RANDOM = "set load[*] { scale ~ uniform(0.2, 1.8) }\nset S { v ~ normal(1, 0.01) }\nset G { FOR = 0.3 }\n"
ONE_LINE = (
    "feeder\nbus s { kv = sqrt(3) }\nbus e { kv = sqrt(3), vmin = 0.93 }\nsource at s\nline from s to e { r = 1 ohm }\n"
)


def run(script, **options):
    return gridrisk.run_string(script, **{"workers": 1} | options)


def test_every_sample_is_the_load_flow_of_its_own_inputs_and_taps():
    session = run(MODEL + RANDOM + "study s: montecarlo { samples = 10, seed = 2, tolerance = 1e-10 }")
    scales, units, steps = (session.samples(x) for x in ("load[*].scale", "G.units_available", "regulator[*].step"))
    asked = ("bus[*].v", "branch[*].i", "G.q[*]", "system.losses")
    sampled = [session.samples(x) for x in asked]
    # The source's own voltage follows from its terminal and its impedance.
    supplied = session.samples("S.p[positive]") + 1j * session.samples("S.q[positive]")
    terminal = session.samples("S.v")
    behind = np.abs(terminal + (1 + 4j) / math.sqrt(17) / 150 * supplied.conj() / terminal)
    assert 0.003 < behind.std() < 0.02
    assert len(np.unique(steps, axis=0)) > 3
    assert set(units) == {0, 1}
    for k in range(10):
        changes = "".join(
            f"set {name} {{ scale = {float(scale)!r} }}\n" for name, scale in zip("ABC", scales[k], strict=True)
        )
        changes += f"set Ra {{ step = {steps[k, 0]:g} }}\nset Rb {{ step = {steps[k, 1]:g} }}\n"
        changes += f"set S {{ v = {float(behind[k])!r} }}\n"
        # The regulators stay in control, so taps that were out of their band would move.
        alone = run(
            MODEL
            + changes
            + f"set G {{ in_service = {'true' if units[k] else 'false'} }}\nstudy s: powerflow {{ tolerance = 1e-10 }}"
        )
        for question, values in zip(asked, sampled, strict=True):
            value = alone.ask(question).value
            expected = list(value.values()) if isinstance(value, dict) else value
            assert values[k] == pytest.approx(expected, rel=1e-6, abs=2e-6), question


def test_the_sweep_and_the_nodal_iteration_agree_on_every_sample():
    sessions = [
        run(MODEL + RANDOM + f"study s: montecarlo {{ samples = 96, solver = {each} }}") for each in ("newton", "sweep")
    ]
    assert [each.studies[0]["newton"] for each in sessions] == [0, 0]
    nodal, swept = (each.samples("bus[*].v") for each in sessions)
    assert np.abs(nodal - swept).max() < 1e-7
    assert 0 < sessions[0].ask("P(G.limited)").value < 0.7


def test_a_sample_does_not_depend_on_how_many_are_drawn():
    few, many = (run(MODEL + RANDOM + f"study s: montecarlo {{ samples = {n} }}").samples("bus[*].v") for n in (5, 200))
    assert np.array_equal(few, many[:5])


def test_a_held_regulator_keeps_the_tap_of_the_mean():
    session = run(MODEL + RANDOM + "set Ra { hold = true }\nstudy b: powerflow\nstudy s: montecarlo { samples = 64 }")
    assert set(session.samples("Ra.step")) == {session.ask("Ra.step in b").value} != {0}
    assert len(set(session.samples("Rb.step"))) > 1


@pytest.mark.parametrize("solver", ["newton", "sweep"])
def test_exactly_the_samples_beyond_the_nose_fail(solver):
    # 1 kV behind 1 ohm carries 0.25 MW, and v = (1 + sqrt(1 - 4 p)) / 2.
    model = ONE_LINE + "load D at e { phases = a, p ~ uniform(0.1, 0.26) }\n"
    session = run(model + f"study s: montecarlo {{ samples = 96, solver = {solver} }}")
    # The same draws, at a bus where every one of them has a solution.
    demand = run(
        ONE_LINE + "load D at s { phases = a, p ~ uniform(0.1, 0.26) }\nstudy s: montecarlo { samples = 96 }"
    ).samples("D.p")
    assert np.array_equal(session.samples("system.failed") > 0, demand > 0.25)
    assert (demand > 0.25).any()
    with np.errstate(invalid="ignore"):
        assert session.samples("bus[e].v[a]") == pytest.approx((1 + np.sqrt(1 - 4 * demand)) / 2, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("study", "sd"),
    [
        ("montecarlo", 0.01),
        ("montecarlo { sampling = sobol, samples = 2048 }", 0.01),
        ("montecarlo { sampling = importance, samples = 2000 }", 0.003),
    ],
)
def test_the_risk_of_a_low_voltage_with_correlated_loads(study, sd):
    # The voltage is below 0.93 where the sum of the loads is above 0.93 * 0.07.
    loads = "".join(f"load at e {{ phases = b, p ~ normal(0.02, {sd}) }}\n" for _ in range(2))
    result = run(ONE_LINE + loads + f"correlate load[*].p = 0.5\nstudy s: {study}\nprint P(bus[e].violated)").ask(
        "P(bus[e].violated)"
    )
    expected = stats.norm.sf(0.93 * 0.07, 0.04, sd * math.sqrt(3))
    assert abs(result.value - expected) < 4 * result.stderr < expected


def test_point_estimates_give_the_risk_of_a_nearly_linear_voltage():
    session = run(ONE_LINE + "load at e { phases = b, p ~ normal(0.06, 0.004) }\nstudy s: pointestimate")
    for question in ("P(bus[e].violated)", "P(system.insecure)"):
        assert session.ask(question).value == pytest.approx(stats.norm.sf(0.93 * 0.07, 0.06, 0.004), rel=0.01)


def test_profiles_scenarios_and_sweeps_change_the_load():
    session = run(
        ONE_LINE + "let k = 1\nload D at e { phases = c, p = k * 0.09 }\nscenario light { set D { scale = 0.5 } }\n"
        "study day: powerflow { profile = [0.5, 1] }\nstudy low: powerflow { scenario = light }\n"
        "study swept: powerflow { sweep = k, values = [0.5, 1] }"
    )
    expected = [(1 + math.sqrt(0.82)) / 2, 0.9]
    for study in ("day", "swept"):
        assert list(session.ask(f"bus[e].v[c] in {study}").value.values()) == pytest.approx(expected)
    assert session.ask("bus[e].v[c] in low").value == pytest.approx(expected[0])


def test_a_copy_of_a_study_as_a_worker_gets_it_solves_the_same_samples():
    study = Compiler().compile(Source("study.grid", MODEL + RANDOM + "study s: montecarlo")).steps[0].study
    own = next(study.states(32))[0].solution.voltage
    assert np.array_equal(next(pickle.loads(pickle.dumps(study)).states(32))[0].solution.voltage, own)


@pytest.mark.parametrize("method", ["montecarlo { samples = 4096, sampling = lhs }", "pointestimate"])
def test_an_angle_near_half_a_turn_does_not_jump(ask, method):
    """Behind a reactance X, a small power P turns the voltage by P X radians."""
    script = f"""feeder
        bus s {{ kv = 12.47 }}
        bus h {{ kv = 0.208 }}
        source at s
        transformer from s to h {{ connection = centre_tapped, phases = a, to_kv = 0.24, rating = 1, x = 2 % }}
        load at h {{ phases = ab, p ~ uniform(-0.5, 0.5) }}
        study s: {method}
        print mean(bus[h].angle[b])
        print sd(bus[h].angle[b])
    """
    mean, sd = ask(script).values
    assert mean == pytest.approx(180, abs=0.01)
    assert sd == pytest.approx(math.degrees(0.02 / math.sqrt(12)), rel=0.01)
