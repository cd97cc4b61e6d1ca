"""`montecarlo` over a random network: each sample against a load flow of its own, and closed forms."""

import itertools

import numpy as np
import pytest
from pypower import idx_brch as br
from pypower import idx_bus as bu
from pytest import approx

from gridrisk.engine.errors import StudyError

from .oracles import pypower
from .studies import MESH, TWO_BUSES, assert_within_four_errors, compiled, every_sample, prints, raw_samples, study_of

LINES = ["A", "B", "C", "T", "Shifter", "E"]
FRAIL = MESH + "set branch[*] { FOR = 0.3 }\nset G2 { angle = 5 }\n"
SHARING = "set G1 { share = 1 }\nset G2 { share = 2 }\ngenerator G4 at 4 { v = 1, p = 20, share = 1, qmax = 30 }\n"
REGULATING = "set T { v = 1.01, tap_step = 1 % }\nset Shifter { v = 1, regulates = 5 }\n"
RADIAL = TWO_BUSES + "load D at 2 { p = 50 }\n"
TOWER = RADIAL + "line M from 1 to 2 { x = 0.1 }\n"
UNITS = RADIAL + "generator H at 2 { size = 10 }\ngenerator K at 2 { size = 20, FOR = 0.1 }\n"


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ("", ""),
        ("", "network = dc"),
        (SHARING, "q_limits = true"),
        (SHARING, "network = dc"),
        (REGULATING + "set G2 { share = 1 }\n", "q_limits = true"),
    ],
    ids=["ac", "dc", "shares and limits", "dc shares", "taps"],
)
def test_every_topology_equals_its_own_powerflow(changes, options):
    asked = ["bus[*].angle", "branch[*].p", "branch[*].tap", "generator[*].p", "system.slack", "system.losses"]
    asked += [] if "dc" in options else ["bus[*].v * 100", "branch[*].q", "branch[*].i / 10", "generator[*].q"]
    asked += ["system.unserved", "system.insecure"]
    study = f"study s: montecarlo {{ samples = 4500, branch_outages = true, {options} }}"
    rows = every_sample(FRAIL + changes + study, *(f"{name}.out" for name in LINES), *asked)
    out, values = rows[: len(LINES)] > 0, rows[len(LINES) :]
    planned, request = compiled(
        f'{FRAIL}{changes}study s: powerflow {{ {options} }}\nexport samples({", ".join(asked)}) to "x.csv"'
    )
    grid, solved = planned.study.grid, 0
    for state in np.unique(out, axis=1).T:
        lost = set(itertools.compress(LINES, state))
        branches = tuple(b.model_copy(update={"in_service": False}) if b.name in lost else b for b in grid.branches)
        alone = type(planned.study)(grid.model_copy(update={"branches": branches}), planned.study.options)
        sampled = values[:, (out == state[:, None]).all(axis=0)]
        try:
            truth = next(alone.samples(request.queries[0].question.columns))[0]
        except StudyError:
            assert np.isnan(sampled[0]).all() and sampled[-1].all(), lost
            continue
        solved += 1
        assert np.abs(sampled - truth).max() < 1e-5, lost  # 1e-7 pu
    assert solved > 40


@pytest.mark.parametrize("dc", [False, True])
def test_samples_of_a_larger_case_equal_pypower(dc):
    script = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 10 %) }\nset branch[*] { FOR = 0.06 }\n"
    script += f"study s: montecarlo {{ samples = 30, branch_outages = true, network = {'dc' if dc else 'ac'} }}"
    out, scale, angle, flow = raw_samples(script, "branch[*].out", "load[*].scale", "bus[*].angle", "branch[*].p")
    grid, compared = study_of(script).grid, 0
    for sample in np.flatnonzero((angle[1:] != 0).all(axis=0) & ~np.isnan(angle[0])):
        branches = tuple(
            b.model_copy(update={"in_service": not lost}) for b, lost in zip(grid.branches, out[:, sample], strict=True)
        )
        inputs = {("load", load.name, "scale"): each for load, each in zip(grid.loads, scale[:, sample], strict=True)}
        peer = pypower(grid.model_copy(update={"branches": branches}), inputs, dc=dc)
        assert peer.solved
        assert angle[:, sample] == approx(peer.bus[:, bu.VA], abs=np.degrees(1e-7))
        assert flow[:, sample] == approx(peer.branch[:, br.PF], abs=1e-5)
        compared += out[:, sample].any()
    assert compared > 10


@pytest.mark.parametrize("network", ["ac", "dc"])
def test_a_radial_load_is_lost_with_its_line(ask, network):
    script = RADIAL + "set L { failure_rate = 20, repair_time = 48 h }\n"
    script += f"study s: montecarlo {{ branch_outages = true, network = {network}, precision = 2 % }}"
    outcome = ask(script + prints("P(system.unserved > 0)", "mean(system.unserved)", "P(L.out)", "mean(G.p)"))
    down = 960 / (8760 + 960)
    for result, truth in zip(outcome.results, [down, 50 * down, down, 50 * (1 - down)], strict=True):
        assert_within_four_errors(result, truth)
    assert outcome.results[0]["stderr"] <= 0.02 * outcome.values[0]
    assert outcome.json["studies"][0]["failed"] == 0


def test_a_common_cause_comes_on_top_of_own_outages(ask):
    script = (
        TOWER + "set line[*] { FOR = 0.1 }\noutage tower { elements = [L, M], failure_rate = 50, repair_time = 10 h }\n"
    )
    script += "study s: montecarlo { samples = 40000, branch_outages = true }"
    both, one = ask(script + prints("P(system.unserved > 0)", "P(L.out)")).results
    tower = 500 / 9260
    assert_within_four_errors(both, tower + (1 - tower) * 0.01)
    assert_within_four_errors(one, tower + (1 - tower) * 0.1)


def test_an_outage_that_leaves_no_solution_is_counted(ask):
    script = (
        TOWER + "set D { p = 700 }\nset L { FOR = 0.2 }\nstudy s: montecarlo { samples = 2000, branch_outages = true }"
    )
    outcome = ask(script + prints("P(system.failed)", "P(L.out)", "mean(M.p)"))
    assert_within_four_errors(outcome.results[0], 0.2)
    assert outcome.values[1:] == approx([outcome.values[0], 350])
    assert outcome.json["studies"][0]["failed"] == round(2000 * outcome.values[0])


def test_reactances_that_cancel_after_an_outage_are_a_failed_sample(ask):
    script = TOWER + "line N from 1 to 2 { x = -0.1 }\nset L { FOR = 0.3 }\n"
    script += "study s: montecarlo { samples = 40, branch_outages = true, network = dc }"
    failed, out, flow = ask(script + prints("P(system.failed)", "P(L.out)", "mean(M.p)")).values
    assert failed == out > 0 and flow == approx(50)


@pytest.mark.parametrize("network", ["ac", "dc"])
def test_the_largest_generator_that_runs_takes_over(network):
    script = RADIAL + "set L { FOR = 0.5 }\ngenerator Small at 2 { v = 1, size = 5, FOR = 0.5 }\n"
    script += "generator Large at 2 { v = 1, size = 9, FOR = 0.5 }\n"
    script += f"study s: montecarlo {{ samples = 200, branch_outages = true, network = {network} }}"
    asked = "L.out", "Small.units_available", "Large.units_available", "Small.p", "Large.p", "system.unserved"
    cut, small, large, small_p, large_p, unserved = every_sample(script, *asked)
    assert large_p == approx(large * np.where(cut, 50 - 5 * small, 9), abs=1e-6)
    assert small_p == approx(small * np.where(cut * (1 - large), 50, 5), abs=1e-6)
    assert unserved == approx(50 * cut * (1 - small) * (1 - large)) and unserved.any()


def test_a_sample_depends_on_its_number_and_its_branches_names_alone():
    def drawn(changes, samples, *asked):
        study = f"study s: montecarlo {{ samples = {samples}, seed = 3, branch_outages = true }}"
        return every_sample(FRAIL + "set load[*] { scale ~ normal(1, 5 %) }\n" + changes + study, *asked)

    asked = "E.out", "bus[*].v", "generator[*].p"
    many = drawn("", 4200, *asked)
    np.testing.assert_array_equal(drawn("", 37, *asked), many[:, :37])
    np.testing.assert_array_equal(drawn("remove A\n", 4200, "E.out"), many[:1])


def test_intact_samples_keep_the_fast_path_and_their_values(ask):
    script = MESH + "set load[*] { scale ~ normal(1, 2 %) }\nset C { FOR = 0.1 }\n"
    script += "study s: montecarlo { samples = 500, branch_outages = "
    plain, random = (every_sample(script + option, "C.out", "bus[*].v") for option in ("false }", "true }"))
    np.testing.assert_array_equal(plain[:, random[0] == 0], random[:, random[0] == 0])
    assert ask(script + "true }\nprint P(C.out)").json["studies"][0]["newton"] == 0 < random[0].sum()


def test_a_sample_can_be_had_with_its_own_network():
    study = study_of(
        FRAIL + REGULATING + SHARING.replace("at 4", "at 3") + "study s: montecarlo { branch_outages = true }"
    )
    state = next(study.states(64))[0]
    assert not state.is_uniform
    for sample in np.flatnonzero(state.solution.solved):
        network, injections, solution = state.alone(sample)
        scheduled = injections.p + injections.share * solution.balance[network.topology.island]
        assert network.power(solution.vm, solution.va).real == approx(scheduled, abs=1e-6)


@pytest.mark.parametrize("option", ["", "branch_outages = true"])
def test_a_common_cause_of_generators_acts_in_every_study(ask, option):
    script = UNITS + f"outage fuel {{ elements = [H, K], FOR = 0.2 }}\nstudy s: montecarlo {{ {option} }}"
    none, mean = ask(script + prints("P(H.p + K.p < 1)", "mean(K.available)")).results
    assert_within_four_errors(none, 0.2)
    assert_within_four_errors(mean, 20 * 0.9 * 0.8)


def test_other_methods_take_a_common_causes_mean_or_refuse_it(ask, run):
    script = UNITS + "outage fuel { elements = [H, K], FOR = 0.2 }\nstudy s: "
    assert ask(script + "powerflow" + prints("H.p", "K.p")).values == approx([8, 14.4])
    for method in ("convolution", "cumulant", "pointestimate"):
        outcome = run(script + method)
        assert outcome.status == 2 and "outage fuel" in outcome.err and "montecarlo" in outcome.err


def test_derated_units_are_drawn(ask):
    script = RADIAL + "generator H at 2 { units = 2, size = 10, FOR = 0.1, derated = [60 %: 0.2] }\nstudy s: montecarlo"
    results = ask(script + prints("P(abs(H.p - 16) < 0.1)", "P(abs(H.p - 12) < 0.1)", "mean(G.p)")).results
    for result, truth in zip(results, [2 * 0.7 * 0.2, 0.04, 50 - 20 * 0.82], strict=True):
        assert_within_four_errors(result, truth)


@pytest.mark.parametrize(
    ("rest", "said"),
    [
        ("study s: montecarlo { branch_outages = true }", "no branch can fail"),
        ("outage tower { elements = [L, M], FOR = 0.1 }\nstudy s: montecarlo", "tower takes no branch out"),
        ("outage fuel { elements = [G], FOR = 0.1 }\nstudy s: montecarlo", "a slack never fails"),
        ("set L { FOR = 0.1 }\nstudy s: montecarlo\nprint mean(system.unserved)", "no branch fails in this study"),
    ],
)
def test_outages_that_do_not_act_are_pointed_out(run, rest, said):
    outcome = run(TOWER + rest)
    assert outcome.status == 0 and said in " ".join((outcome.out + outcome.err).split())


def test_unused_branch_data_alone_make_no_noise(run):
    outcome = run(TOWER + "set L { FOR = 0.1 }\nstudy s: montecarlo\nprint mean(L.p)")
    assert outcome.status == 0 and "fail" not in outcome.err and "branch_outages" not in outcome.out + outcome.err
