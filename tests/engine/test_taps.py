"""Transformers that regulate a voltage, against closed forms and PYPOWER at the taps that they end on."""

import numpy as np
import pytest
from pypower import idx_brch as br
from pypower import idx_bus as bu
from pytest import approx
from support import use_case

from gridrisk.engine.solvers.block import BlockSolver

from .oracles import pypower, two_bus_voltage
from .studies import MESH, column, every_sample, prints, raw_samples, study_of

FEEDER = """
bus 1 { kv = 110 }
bus 2 { kv = 20 }
transformer T from 1 to 2 { x = 0.1, v = 1 }
generator G at 1 { slack = true, v = 1 }
load D at 2 { p = 100, q = 40 }
"""
both_methods = pytest.mark.parametrize(
    "method", ["powerflow", "powerflow { solver = fast_decoupled, tolerance = 1e-3 }", "montecarlo { samples = 3 }"]
)


def needed_tap(p=1.0, q=0.4, v=1.0, x=0.1):
    return 1 / np.hypot(v + q * x / v, p * x / v)


def voltage_at(tap, p=1.0, q=0.4, x=0.1):
    return two_bus_voltage(p, q, x * tap**2) / tap


@pytest.fixture
def means(ask):
    def of(script, method, *quantities):
        return ask(f"{script}\nstudy s: {method}" + prints(*(f"mean({each})" for each in quantities))).values

    return of


@both_methods
@pytest.mark.parametrize(
    ("change", "tap"),
    [
        ("", needed_tap()),
        ("v = 20.4 kV", needed_tap(v=1.02)),
        ("tap_min = 0.98", 0.98),
        ("v = 0.8", 1.1),
        ("v = 0.8, tap_step = 3 %", 1.08),
        ("tap_step = 1.25 %", 0.9625),
        ("tap_step = 5 %, tap = 1.1", 0.95),
        ("tap_min = 1, tap_max = 1", 1),
        ("v = none", 1),
    ],
)
def test_one_transformer(means, method, change, tap):
    found = means(FEEDER + f"set T {{ {change} }}", method, "T.tap", "bus[2].v", "T.p")
    assert found == approx([tap, voltage_at(tap), 100], rel=1e-3 if change == "v = none" else 1e-7)


@both_methods
def test_the_from_bus_can_be_regulated(means, method):
    script = FEEDER + "remove T\ntransformer U from 2 to 1 { x = 0.1, v = 1.01, regulates = 2 }"
    assert means(script, method, "U.tap", "bus[2].v") == approx([1.01 / two_bus_voltage(1, 0.4), 1.01], abs=1e-7)


@both_methods
def test_regulation_solves_what_the_written_tap_cannot(means, method):
    assert np.isnan(voltage_at(1.0, 5.2, 0))
    script = FEEDER + "set D { p = 520, q = 0 }\nset T { v = 0.95 }"
    assert means(script, method, "T.tap", "bus[2].v") == approx([needed_tap(5.2, 0, 0.95), 0.95], abs=1e-7)


@both_methods
def test_parallel_regulators_move_together_up_to_their_own_limits(means, method):
    script = FEEDER + "set T { x = 0.2 }\ntransformer U from 1 to 2 { x = 0.2, v = 1 }\n"
    assert means(script, method, "T.tap", "U.tap") == approx([needed_tap()] * 2, abs=1e-7)
    limited = means(script + "set U { tap_min = 0.98 }", method, "T.tap", "U.tap", "bus[2].v")
    assert limited == approx([1 / (2 / needed_tap() - 1 / 0.98), 0.98, 1], abs=1e-7)
    assert means(script + "set branch[*] { tap_step = 1 % }", method, "T.tap", "U.tap") == approx([0.96, 0.96])


@both_methods
def test_a_regulator_downstream_makes_up_for_the_steps_upstream(means, method):
    script = FEEDER + "bus 3\ntransformer U from 2 to 3 { x = 0.05, v = 1, tap_step = 0.5 % }\n"
    script += "set T { tap_step = 5 % }\nload at 3 { p = 30, q = 30 }"
    upstream, v = means(script, method, "bus[2].v", "bus[3].v")
    assert abs(upstream - 1) > 0.01 and abs(v - 1) < 0.0028


@pytest.mark.parametrize("method", ["powerflow {", "montecarlo { samples = 2,"])
def test_a_tap_waits_until_the_generator_on_its_bus_gives_up(ask, means, method):
    script = FEEDER + "generator H at 2 { v = 1.01, qmax = 10 }\n"
    assert "a generator holds the bus" in ask(script + f"study s: {method} }}").err
    assert means(script, method + " }", "T.tap", "bus[2].v") == approx([1, 1.01])
    found = means(script, method + " q_limits = true }", "T.tap", "bus[2].v", "H.q")
    assert found == approx([needed_tap(q=0.3), 1, 10], rel=1e-6)


def test_each_sample_has_its_own_tap():
    script = FEEDER + "set D { scale ~ uniform(0.1, 3) }\nstudy s: montecarlo { samples = 500 }"
    scale, tap, v = every_sample(script, "D.scale", "T.tap", "bus[2].v")
    assert tap == approx(np.maximum(needed_tap(scale, 0.4 * scale), 0.9), abs=1e-7)
    assert v == approx(voltage_at(tap, scale, 0.4 * scale), abs=1e-7)
    assert (v[tap > 0.9] == 1).all() and 50 < (tap == 0.9).sum() < 450


def test_a_stepped_tap_ends_on_the_step_with_the_nearest_voltage():
    script = (
        FEEDER + "set T { tap_step = 2 % }\nset D { scale ~ uniform(0.1, 2) }\nstudy s: montecarlo { samples = 500 }"
    )
    scale, tap = every_sample(script, "D.scale", "T.tap")
    steps = np.linspace(0.9, 1.1, 11)
    assert tap == approx(steps[np.abs(voltage_at(steps[:, None], scale, 0.4 * scale) - 1).argmin(axis=0)])


IEEE14 = """use std.ieee14@1
set load[*] { scale ~ normal(1.1, 15 %) }
set branch[4, 7] { v = 1.05 }
set branch[4, 9] { v = 1.035, regulates = 10, tap_min = 0.94 }
set branch[5, 6] { v = 1.04 }
"""


def test_samples_equal_pypower_at_their_taps_and_meet_their_set_points():
    script = IEEE14 + "study s: montecarlo { samples = 12 }"
    scale, tap, v, q = raw_samples(script, "load[*].scale", "branch[*].tap", "bus[*].v", "branch[*].q")
    grid = study_of(script).grid
    for sample in range(12):
        branches = tuple(b.model_copy(update={"tap": t}) for b, t in zip(grid.branches, tap[:, sample], strict=True))
        inputs = {("load", load.name, "scale"): each for load, each in zip(grid.loads, scale[:, sample], strict=True)}
        peer = pypower(grid.model_copy(update={"branches": branches}), inputs)
        assert v[:, sample] == approx(peer.bus[:, bu.VM], abs=1e-7)
        assert q[:, sample] == approx(peer.branch[:, br.QF], abs=1e-5)
    for row, bus, target, lowest in (7, 6, 1.05, 0.9), (8, 9, 1.035, 0.94):
        at_limit = np.where(v[bus] < target, tap[row] - lowest, 1.1 - tap[row]) < 1e-12
        assert ((v[bus] == target) | at_limit).all() and (v[bus] == target).any()


@pytest.mark.parametrize("steps", ["", "set transformer[*] { tap_step = 0.625 % }\n"])
def test_the_kernels_equal_pivoted_newton_under_limits_and_shares(monkeypatch, steps):
    script = IEEE14 + steps + "set generator[*] { share = 1 }\nset G4 { qmax = 0 }\nstudy s: montecarlo"
    study = study_of(script)
    scheduler, network = study.scheduler, study.network
    mean = scheduler.schedule(scheduler.inputs.means()).injections()
    injections = scheduler.schedule(scheduler.inputs.draw(0, 0, 3)).injections(q_limits=True)
    fast = BlockSolver(network, mean, 1e-8, "newton", True)(injections)[0]
    monkeypatch.setattr(BlockSolver, "_kernel", None)
    slow = BlockSolver(network, mean, 1e-8, "newton", True)(injections)[0]
    assert fast.solved.all() and slow.solved.all()
    assert np.vstack([fast.tap, fast.vm, fast.va]) == approx(np.vstack([slow.tap, slow.vm, slow.va]), abs=1e-7)
    assert (fast.tap[2] != 0.932).all()  # it took over from the generator on its bus


def test_a_powerflows_state_has_the_final_taps_in_its_network():
    state = study_of(MESH + "set T { v = 1 }\nstudy s: powerflow").state
    peer = pypower(state.network.grid)
    assert state.is_uniform and peer.bus[3, bu.VM] == approx(1, abs=1e-7)
    assert state.solution.vm[:, 0] == approx(peer.bus[:, bu.VM], abs=1e-7)


@pytest.mark.parametrize("method", ["powerflow", "montecarlo", "convolution"])
def test_dc_ignores_regulation_and_says_so(ask, method):
    outcome = ask(FEEDER + f"study s: {method} {{ network = dc }}\nprint mean(bus[*].angle)")
    assert column(outcome.values[0]) == approx([0, -np.degrees(0.1)])
    assert "no voltages to regulate" in outcome.err


@pytest.mark.parametrize("method", ["convolution", "convolution { network = decoupled }", "cumulant", "pointestimate"])
def test_a_method_that_cannot_regulate_refuses(run, method):
    outcome = run(FEEDER + f"study s: {method}")
    assert outcome.status == 2 and "cannot regulate a voltage by taps, as asked of T" in outcome.err


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("set T { regulates = 7 }", "regulates bus 7, and there is no such bus"),
        ("bus 7\nset T { regulates = 7, v = 20 kV }", "a bus with no `kv`"),
        ("set T { v = 20 }", "for kilovolts"),
        ("set T { tap = 1.2 }", "outside the range"),
        ("set T { tap_min = 1.2 }", "is above `tap_max`"),
        ("set T { tap_step = 1.25 }", "write `1.25 %`"),
        ("line from 1 to 2 { x = 1, v = 1 }", "a line has no `v`"),
        ("transformer U from 1 to 2 { x = 1, v = 1.02 }", "T and U regulate bus 2 to different voltages"),
    ],
)
def test_bad_regulation_is_refused(run, change, said):
    outcome = run(FEEDER + change + "\nstudy s: powerflow")
    assert outcome.status == 2 and said in outcome.err


def test_a_load_beyond_every_tap_has_no_solution(run, ask):
    script = FEEDER + "set D { p ~ discrete(100: 0.9, 1500: 0.1) }\nstudy s: "
    assert run(FEEDER + "set D { p = 800 }\nstudy s: powerflow").status == 3
    failed, heavy = ask(
        script + "montecarlo { samples = 50 }" + prints("P(system.failed)", "P(system.failed and D.p > 200)")
    ).values
    assert 0 < failed == heavy < 1


def test_taps_that_work_against_each_other_still_come_to_rest():
    """With one of these lines out, some of the regulators of case57 act in reverse."""
    script = use_case("case57") + "set transformer[*] { v = 1, tap_min = 0.85 }\n"
    script += "set L33 { FOR = 0.2 }\nset L50 { FOR = 0.2 }\nset L53 { FOR = 0.2 }\n"
    study = study_of(script + "study s: montecarlo { branch_outages = true }")
    state, changers = next(study.states(32))[0], study.network.tap_changers
    single = state.schedule.failed_branches.sum(axis=0) == 1
    assert single.sum() > 5 and state.solution.solved[single].all()
    error = (changers.target[:, None] - state.solution.vm[changers.bus])[changers.group]
    limit = np.where(error > 0, changers.lowest[:, None], changers.highest[:, None])
    assert ((error == 0) | (np.abs(state.solution.tap - limit) < 1e-12))[:, single].all()
