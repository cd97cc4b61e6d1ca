"""The block kernels against plain Newton, PYPOWER and closed forms, sample by sample."""

from dataclasses import fields, replace

import numpy as np
import pytest
from pypower import idx_brch as br
from pypower import idx_bus as bu
from pypower import idx_gen as ge
from pytest import approx
from scipy import stats
from support import use_case

from gridrisk.engine.solvers.block import BlockSolver
from gridrisk.engine.solvers.dc import DcSolver
from gridrisk.engine.solvers.newton import newton
from gridrisk.engine.solvers.operating_point import operating_point
from gridrisk.engine.solvers.reactive_limits import enforce_limits

from .oracles import pypower, two_bus_voltage
from .studies import MESH, TWO_BUSES, assert_within_four_errors, prints, raw_samples, study_of

IEEE14 = "use std.ieee14@1\n"
OUTAGES = "set generator[*] { units = 2, FOR = 0.3 }\n"
DEPENDENT = "set D3 { model = current }\nset load[p < 20] { model = impedance }\n"
ISLANDS = (
    "bus 21\nbus 22\nbus 23\nline from 21 to 22 { r = 0.02, x = 0.1 }\nload at 22 { p = 460 }\nload at 23 { p = 5 }\n"
    "generator at 21 { slack = true, angle = -40, share = 5 }\ngenerator at 22 { p = 10, share = 1 }\n"
)


def loads(mean=1, sd=5, rho=0):
    return f"set load[*] {{ scale ~ normal({mean}, {sd} %) }}\ncorrelate load[*].scale = {rho}\n"


# The model, the samples, whether reactive limits apply, and whether some samples have no solution.
CASES = {
    "case14": (IEEE14 + loads(), 32, False, False),
    "case118": (use_case("case118") + loads(), 24, False, False),
    "case300": (use_case("case300") + loads(), 24, False, False),
    "case300 stressed": (use_case("case300") + loads(rho=0.4), 16, False, True),
    "case1354pegase": (use_case("case1354pegase") + loads(), 8, False, False),
    "case1354pegase correlated": (use_case("case1354pegase") + loads(rho=0.4), 8, False, False),
    "case14 stressed": (IEEE14 + loads(3.8, 8, 0.5), 40, False, True),
    "case118 stressed": (use_case("case118") + loads(1.7, 10, 0.5), 24, False, True),
    "case14 outages": (IEEE14 + loads(3, 10) + OUTAGES, 40, False, True),
    "case14 limits": (IEEE14 + loads(1.6, 10, 0.5), 24, True, True),
    "case118 limits and outages": (
        use_case("case118") + loads() + "set generator[*] { FOR = 0.03 }\n",
        12,
        True,
        False,
    ),
    "case33bw stressed": (use_case("case33bw") + loads(3.3, 20, 0.4), 40, False, True),
    "set points": (IEEE14 + loads() + "set generator[*] { v ~ normal(sd = 2 %) }\n", 32, False, False),
    "shares": (MESH + loads(1.2, 15) + OUTAGES + "set generator[*] { share = 1 }\n", 32, True, False),
    "voltage-dependent loads": (IEEE14 + loads(1.3, 15, 0.5) + OUTAGES + DEPENDENT, 32, True, False),
    "islands": (IEEE14 + ISLANDS + loads(1, 15), 40, False, True),
}


def sampled(model, samples, options=""):
    study = study_of(f"{model}\nstudy s: montecarlo {{ samples = {samples}, seed = 3, {options} }}")
    return study, next(study.states(samples))[0]


def mean_injections(study):
    return study.scheduler.schedule(study.scheduler.inputs.means()).injections()


@pytest.mark.parametrize("name", CASES)
def test_the_fast_path_equals_newton(name):
    model, samples, q_limits, some_fail = CASES[name]
    study, state = sampled(model, samples, f"q_limits = {str(q_limits).lower()}")
    network, injections = study.network, state.injections.take(np.arange(samples))
    fast = state.solution.take(np.arange(samples))
    solve = newton(network, 1e-10)
    slow = solve(injections, operating_point(network, mean_injections(study), 1e-10, "newton").solution)
    if q_limits:
        enforce_limits(solve, network, injections, slow, 1e-8)
    assert fast.solved.tolist() == slow.solved.tolist()
    assert slow.solved.any() and slow.solved.all() != some_fail
    parts = ("vm", "va", "real", "imag")
    difference = max(np.abs(getattr(fast, part) - getattr(slow, part))[:, slow.solved].max() for part in parts)
    assert difference < 1e-7


@pytest.mark.parametrize("options", ["q_limits = false", "q_limits = true", "network = dc"])
@pytest.mark.parametrize("name", ["mesh", "case118"])
def test_samples_equal_pypower(name, options):
    model = (MESH if name == "mesh" else use_case(name)) + loads(1, 10) + "set generator[*] { FOR = 0.05 }\n"
    model += "set G2 { v ~ normal(sd = 1 %), p ~ uniform(0, 60), units = 2, FOR = 0.2 }\n"
    model += "remove G3\nset D4 { p ~ normal(sd = 10 %) }\nset D3 { q ~ normal(sd = 20 %) }\n"
    study, state = sampled(model, 8, options)
    inputs, dc = study.scheduler.inputs, "dc" in options
    drawn = inputs.draw(3, 0, study._chunks.size)
    branches = np.arange(len(study.grid.branches))
    for k in range(8):
        values = dict(zip(inputs.distributions, drawn[:, k], strict=True))
        peer = pypower(study.grid, values, dc=dc, q_limits="true" in options)
        assert peer.solved and state.solution.solved[k]
        assert state.solution.va[:, k] == approx(np.radians(peer.bus[:, bu.VA]), abs=1e-7)
        assert state.generator_p[:, k] == approx(peer.gen[:, ge.PG], abs=1e-4)
        assert state.flows(branches, True)[0][:, k] == approx(peer.branch[:, br.PT], abs=1e-4)
        if not dc:
            assert state.solution.vm[:, k] == approx(peer.bus[:, bu.VM], abs=1e-7)
            assert state.generator_q[:, k] == approx(peer.gen[:, ge.QG], abs=1e-4)
            assert state.flows(branches, False)[1][:, k] == approx(peer.branch[:, br.QF], abs=1e-4)


@pytest.mark.parametrize("name", ["case300", "case1354pegase", "islands", "shares"])
def test_the_dc_kernel_equals_superlu(name):
    study, state = sampled(CASES[name][0], 70, "network = dc")
    assert np.abs(state.solution.va - DcSolver(study.network)(state.injections).va).max() < 1e-10


@pytest.mark.parametrize("q_limits", [False, True])
@pytest.mark.parametrize("spoiler", [-50.0, np.nan, np.inf, 1e200])
@pytest.mark.parametrize(("part", "bus"), [("p", 13), ("q", 13), ("p", 0)])
def test_a_failed_sample_leaves_its_neighbours_bit_identical(part, bus, spoiler, q_limits):
    study, state = sampled(IEEE14 + loads(1.2, 10) + OUTAGES, 64, f"q_limits = {str(q_limits).lower()}")
    solver = BlockSolver(study.network, mean_injections(study), 1e-8, "newton", q_limits)
    spoilt, others = getattr(state.injections, part).copy(), np.arange(64) % 5 != 2
    spoilt[bus, ~others] = np.nan if bus == 0 else spoiler  # the slack would supply any finite load at its own bus
    with np.errstate(all="ignore"):
        solution = solver(replace(state.injections, **{part: spoilt}))[0]
        alone = solver(state.injections.take(np.array([3])))[0]
    assert not solution.solved[~others].any()
    kept = others & state.solution.solved
    assert kept[3] and np.array_equal(solution.solved, kept)
    for field in (each for each in fields(solution) if each.name != "tap"):  # none regulates here
        expected = getattr(state.solution, field.name)
        assert np.array_equal(getattr(solution, field.name)[..., kept], expected[..., kept])
        assert np.array_equal(getattr(alone, field.name)[..., 0], expected[..., 3])


@pytest.mark.parametrize(
    "demand",
    [
        "p ~ normal(450, 40)",
        "p ~ uniform(-600, 700), q ~ uniform(-300, 300)",
        "p ~ uniform(499.9, 500.1)",
        "p ~ uniform(0, 1000)",  # the mean is right at the nose
        "p ~ uniform(0, 999.999)",
        "p ~ uniform(0, 999)",
        "p ~ uniform(-500.5, 1499.5)",
        "p ~ normal(600, 100)",  # the mean has no solution
        "p ~ discrete(100: 0.5, 499.9999: 0.3, 500.0001: 0.1, 1e6: 0.1)",
    ],
)
def test_a_sample_fails_exactly_when_it_has_no_solution(demand):
    script = TWO_BUSES + f"load D at 2 {{ {demand} }}\nstudy s: montecarlo {{ samples = 4000 }}"
    p, q, v = raw_samples(script, "D.p", "D.q", "bus[2].v")
    exact = two_bus_voltage(p / 100, q / 100)
    assert 0 < np.isnan(exact).mean() < 1
    assert np.array_equal(np.isnan(v), np.isnan(exact))
    assert np.nanmax(np.abs(v - exact)) < 1e-7


def test_a_weak_feeder_is_solved_as_closely_as_a_strong_grid():
    # A household on a base of 100 MVA: a mismatch of 1e-8 pu would be 5e-6 pu of voltage.
    script = TWO_BUSES + "set L { x = 500 }\nload D at 2 { p ~ uniform(0, 40 kW), pf = 0.8 }"
    p, q, v = raw_samples(script + "\nstudy s: montecarlo { samples = 500 }", "D.p", "D.q", "bus[2].v")
    assert v == approx(two_bus_voltage(p / 100, q / 100, x=500), abs=1e-7)


def test_losing_a_generator_that_held_a_wide_angle():
    # Without the generator, the mean's voltages lie beyond the nose, and yet the sample has a solution.
    script = TWO_BUSES + "generator A at 2 { v = 1, p = 1100, FOR = 0.05 }\nload D at 2 { p ~ uniform(100, 200) }"
    up, p, v = raw_samples(script + "\nstudy s: montecarlo { samples = 500 }", "A.units_available", "D.p", "bus[2].v")
    assert not up.all()
    assert v == approx(np.where(up, 1, two_bus_voltage(p / 100)), abs=1e-7)


def test_no_angle_slips_by_a_whole_turn():
    # So near its limit that first steps are many radians long. Its widest angle across a branch is 117 degrees.
    model = use_case("case145") + loads(1, 15, 0.6) + "set generator[*] { FOR = 0.02 }\n"
    study, state = sampled(model, 256)
    topology, va = study.network.topology, state.solution.va[:, state.solution.solved]
    assert va.shape[1] > 20 and np.abs(va[topology.from_bus] - va[topology.to_bus]).max() < np.pi
    assert np.sin(va) * state.solution.vm[:, state.solution.solved] == approx(
        state.solution.imag[:, state.solution.solved]
    )


def test_a_set_point_at_or_below_zero_has_no_solution():
    script = TWO_BUSES + "set G { v ~ discrete(-1: 0.1, 0: 0.1, 1.2: 0.8) }\ngenerator at 2 { v = 1 }"
    (v,) = raw_samples(script + "\nstudy s: montecarlo { samples = 200 }", "bus[1].v")
    assert np.isnan(v).any() and set(v[~np.isnan(v)]) == {1.2}


def test_the_collapse_of_ieee14(ask):
    """With every load scaled alike, a sample fails exactly when its scale is beyond the nose."""
    nose = 3.8 * (1 + 0.035 * stats.norm.isf(0.062072))
    for scale, solved in ((nose - 1e-4, True), (nose + 1e-4, False)):
        grid = study_of(IEEE14 + f"set load[*] {{ scale = {scale} }}\nstudy s: powerflow").grid
        assert pypower(grid).solved == solved
    script = IEEE14 + loads(3.8, 3.5, 1) + "study s: montecarlo { samples = 20000 }"
    scale, failed = raw_samples(script, "D3.scale", "system.failed")
    assert scale[failed == 0].max() < nose + 1e-5 and scale[failed == 1].min() > nose - 1e-5
    assert_within_four_errors(ask(script + prints("P(system.failed)")).results[0], 0.062072)


def test_an_unsolvable_mean_is_reported(ask):
    script = TWO_BUSES + "load at 2 { p ~ normal(600, 100) }\nstudy s: montecarlo { samples = 2000 }"
    outcome = ask(script + prints("P(system.failed)"))
    assert_within_four_errors(outcome.results[0], stats.norm.cdf(1))
    assert "with the inputs at their means, the load flow has no solution" in outcome.err


def test_a_large_correlated_study_stays_on_the_fast_path(ask):
    script = use_case("case1354pegase") + loads(rho=0.4) + "study s: montecarlo { samples = 512, seed = 1 }"
    (record,) = ask(script).json["studies"]
    assert record["failed"] == 0 and record["newton"] < 0.05 * 512
