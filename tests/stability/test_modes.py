"""Modes against closed forms and dense algebra."""

import numpy as np
import pytest
from pytest import approx
from support import use_case

import gridrisk
from gridrisk.engine.stability import negative

from ..engine.studies import MESH, TWO_BUSES, column, prints
from .dense import Dense, grid_of

IEEE14 = "use std.ieee14@1\n"
HELD = TWO_BUSES + "generator H at 2 { v = 1, p = 1 }\n"


def star(feeders, reactance=lambda k: 0.1):
    """Unloaded feeders from one source: the modes are 1 / x."""
    buses = range(1, feeders + 1)
    return "bus 0\ngenerator G at 0 { slack = true }\n" + "".join(
        f"bus {k}\nline L{k} from 0 to {k} {{ x = {reactance(k)} }}\n" for k in buses
    )


def test_the_critical_mode_of_ieee14(ask):
    questions = prints("mode[1].eigenvalue", "bus[*].weakest", "system.unstable", "system.negative_modes")
    value, weakest, unstable, count = ask(f"{IEEE14}study s: powerflow{questions}").values
    assert value == approx(2.7060, abs=5e-5)
    assert [bus for bus, is_weakest in weakest.items() if is_weakest] == ["14"]
    assert (unstable, count) == (False, 0)


def test_two_buses(ask):
    script = f"{TWO_BUSES}load D at 2 {{ p = 300, q = 80 }}\nstudy s: powerflow"
    v, angle, value, sensitivity = ask(
        script + prints("bus[2].v", "bus[2].angle", "mode[1].eigenvalue", "bus[2].sensitivity")
    ).values
    assert value == approx((2 * v - 1 / np.cos(np.radians(angle))) / 0.1, rel=1e-10)
    assert sensitivity == approx(1 / value, rel=1e-10)


@pytest.mark.parametrize(
    ("script", "q_limits"),
    [
        (MESH, False),
        (MESH + "set G1 { share = 1 }\nset G2 { share = 3 }\n", False),
        (IEEE14 + "set load[*] { scale = 1.4 }\n", True),
        ("use std.ne39@1\nset generator[*] { share = 1 }\n", False),
        ("use std.ieee118@1\n", True),
        ("use std.ieee300@1\n", False),
    ],
    ids=["mesh", "shared mesh", "ieee14 at its limits", "shared ne39", "ieee118 at its limits", "ieee300"],
)
def test_against_dense_algebra(ask, script, q_limits):
    questions = [f"mode[{k}].{part}" for k in (1, 3) for part in ("eigenvalue", "participation[*]")]
    questions += ["bus[*].sensitivity", "mode[1].participation[branch[*]]", "generator[*].p"]
    study = f"study s: powerflow {{ q_limits = {str(q_limits).lower()}, tolerance = 1e-10 }}"
    first, buses, third, buses_in_third, sensitivity, branches, outputs = ask(
        script + study + prints(*questions)
    ).values
    grid = grid_of(script)
    # The peer has a single slack, so it is told what the sharing generators produce.
    shared = {("generator", g.name, "p"): outputs[g.name] for g in grid.generators if g.share}
    dense = Dense(grid, shared, q_limits)
    assert [first, third] == approx([dense.eigenvalue(1), dense.eigenvalue(3)], rel=1e-8)
    assert column(buses) == approx(dense.participation(1), abs=1e-8)
    assert column(buses_in_third) == approx(dense.participation(3), abs=1e-8)
    assert column(sensitivity) == approx(dense.sensitivity(), abs=1e-8)
    assert column(branches) == approx(dense.relative_change(1, dense.reactive_losses), abs=1e-6)


def test_the_participation_of_generators(ask):
    (ours,) = ask(f"{IEEE14}study s: powerflow\nprint mode[1].participation[generator[*]]").values
    dense = Dense(grid_of(IEEE14))
    assert column(ours) == approx(dense.relative_change(1, dense.reactive_outputs), abs=1e-6)


def test_generators_on_one_bus_take_part_by_their_reactive_ranges(ask):
    (ours,) = ask(f"{MESH}study s: powerflow\nprint mode[1].participation[generator[*]]").values
    assert ours["G2"] == approx(3 * ours["G3"]) and ours["G2"] > 0
    assert ours["W"] == ours["Off"] == 0


def test_the_negative_mode_of_case300_is_shown_apart(run, ask):
    script = use_case("case300") + "study s: powerflow"
    questions = "mode[1].eigenvalue", "mode[-1].eigenvalue", "system.negative_modes", "system.unstable"
    critical, below, count, unstable, buses = ask(script + prints(*questions, "mode[-1].participation[*]")).values
    dense = Dense(grid_of(use_case("case300")))
    assert count == np.sum(dense.values.real < 0) == 1
    assert [critical, below] == approx([dense.eigenvalue(1), dense.eigenvalue(-1)], rel=1e-7)
    assert column(buses) == approx(dense.participation(-1), abs=1e-7)
    assert not unstable
    listed = run(script + "\nprint system.modes").out
    assert listed.index("5 (bus") < listed.index("-1 (bus 1201)") < listed.index("series capacitors")


def test_slices_find_every_negative_mode_without_dense_algebra(ask, monkeypatch):
    monkeypatch.setattr(negative, "SMALL", 0)
    monkeypatch.setattr(negative, "LARGEST_DENSE", 0)
    reactances = [-2, -0.11, -0.1, -0.1, -0.1, -0.09, -0.085, -0.08, -1e-5, *np.linspace(0.05, 0.3, 80)]
    script = star(len(reactances), lambda k: reactances[k - 1]) + "study s: powerflow"
    count, *values = ask(
        script + prints("system.negative_modes", *(f"mode[{-k}].eigenvalue" for k in range(1, 10)))
    ).values
    assert count == 9
    assert values == approx(1 / np.array(reactances[:9]), rel=1e-8)


@pytest.mark.parametrize("feeders", [4, 150])
def test_a_repeated_mode_is_found_each_time_and_shared_evenly(ask, feeders):
    script = star(feeders, lambda k: 0.5 if k <= 3 else 0.4 - k / 500) + "study s: powerflow"
    questions = [f"mode[{k}].eigenvalue" for k in range(1, 5)]
    questions += ["mode[1].participation[*]", "mode[2].participation[branch[*]]", "sum(bus[*].weakest)"]
    *values, buses, _, weakest = ask(script + prints(*questions)).values
    assert values == approx([2, 2, 2, 1 / 0.392])
    assert column(buses)[:5] == approx([0, 1 / 3, 1 / 3, 1 / 3, 0], abs=1e-9)
    assert weakest == 3


def test_islands_and_dead_buses(ask):
    other = "bus 3\nbus 4\nbus 5\nline from 3 to 4 { x = 0.5 }\ngenerator at 3 { slack = true }\n"
    values = ask(f"{TWO_BUSES}{other}study s: powerflow" + prints("mode[1].eigenvalue", "bus[*].sensitivity")).values
    assert values[0] == approx(2)
    assert column(values[1]) == approx([0, 0.1, 0, 0.5, 0])


@pytest.mark.parametrize(
    ("script", "q_limits", "modes"),
    [
        (IEEE14 + "set generator[*] { FOR = 0.2 }\n", False, (1, 2)),
        ("use std.ne39@1\n", True, (1, 2)),
        ("use std.ieee118@1\n", True, (1, 2)),
        ("use std.ieee300@1\n", False, (1, -1)),
    ],
    ids=["failing units", "ne39", "ieee118", "ieee300"],
)
def test_each_sample_against_dense_algebra(script, q_limits, modes):
    script += "set load[*] { scale ~ normal(1, 1 %) }\n"
    session = gridrisk.run_string(script + f"study s: montecarlo {{ samples = 6, q_limits = {str(q_limits).lower()} }}")
    grid, scales, units = (
        grid_of(script),
        session.samples("load[*].scale"),
        session.samples("generator[*].units_available"),
    )
    values = np.column_stack([session.samples(f"mode[{k}].eigenvalue") for k in modes])
    buses, sensitivity = session.samples("mode[1].participation[*]"), session.samples("bus[*].sensitivity")
    counts = np.ravel(session.samples("system.negative_modes"))
    for sample in range(6):
        inputs = {("load", each.name, "scale"): x for each, x in zip(grid.loads, scales[sample], strict=True)}
        inputs |= {("generator", g.name, "available"): x for g, x in zip(grid.generators, units[sample], strict=True)}
        dense = Dense(grid, inputs, q_limits)
        assert values[sample] == approx([dense.eigenvalue(k) for k in modes], rel=1e-6)
        assert buses[sample] == approx(dense.participation(1), abs=1e-6)
        assert sensitivity[sample] == approx(dense.sensitivity(), rel=1e-6)
        assert counts[sample] == np.sum(dense.values.real < 0)


def test_a_sample_with_a_new_negative_mode_is_unstable_though_solved():
    # Without its generator, bus 2 is a PQ bus behind a capacitor.
    script = TWO_BUSES + "set L { x = -0.1 }\ngenerator H at 2 { v = 1, p = 1, FOR = 0.3 }\nload D at 2 { p = 10 }\n"
    session = gridrisk.run_string(script + "study s: montecarlo { samples = 200 }")
    lost = np.ravel(session.samples("H.units_available")) == 0
    assert 30 < lost.sum() < 90
    assert not session.samples("system.failed").any()
    assert np.array_equal(np.ravel(session.samples("system.unstable")), lost)


@pytest.mark.filterwarnings("ignore:.*no source")
def test_each_sample_has_the_modes_of_its_own_network(ask):
    failing = "set branch[9, 14] { FOR = 0.5 }\nset branch[13, 14] { FOR = 0.5 }\n"
    session = gridrisk.run_string(IEEE14 + failing + "study s: montecarlo { samples = 40, branch_outages = true }")
    questions = "mode[1].eigenvalue", "mode[1].participation[branch[4, 9]]", "system.margin"
    values = np.column_stack([session.samples(each) for each in questions])
    out = np.column_stack([session.samples(f"branch[{bus}, 14].out") for bus in (9, 13)])
    assert len(np.unique(out, axis=0)) == 4
    for lost in np.unique(out, axis=0):
        changes = "".join(f"remove branch[{bus}, 14]\n" for bus, is_out in zip((9, 13), lost, strict=True) if is_out)
        expected = ask(f"{IEEE14}{changes}study s: powerflow{prints(*questions)}").values
        assert values[(out == lost).all(axis=1)] / expected == approx(1, rel=1e-6)


def test_a_zero_pivot_sends_samples_to_pivoted_factors(ask):
    # The reactances at buses 2 and 3 cancel, so both have an empty diagonal.
    ring = "bus 3\nline from 2 to 3 { x = -0.1 }\nline from 3 to 1 { x = 0.1 }\nload at 1 { p ~ normal(10, 1) }\n"
    questions = "mode[1].eigenvalue", "mode[-1].eigenvalue", "system.negative_modes", "mode[1].participation[2]"
    script = TWO_BUSES + ring + "study s: montecarlo { samples = 32 }"
    assert ask(script + prints(*(f"mean({each})" for each in questions))).values == approx([10, -10, 1, 0.5])


def test_a_complex_pair_counts_twice_at_its_real_part(ask):
    # A phase shift in a lossy ring of like feeders makes J_R circulant, but not symmetric.
    ring = "".join(f"transformer from {k} to {k % 3 + 1} {{ r = 0.1, x = 0.1, shift = 10 deg }}\n" for k in (1, 2, 3))
    questions = prints("mode[2].eigenvalue", "mode[3].eigenvalue", "mode[2].participation[*]")
    second, third, buses = ask(star(3) + ring + "study s: powerflow" + questions).values
    dense = Dense(grid_of(star(3) + ring))
    assert np.abs(dense.values.imag).max() > 0.1
    assert [second, third] == approx([dense.eigenvalue(2)] * 2, rel=1e-7)
    assert column(buses) == approx([0, 1 / 3, 1 / 3, 1 / 3])


def test_a_regulating_tap_counts_where_it_stands(ask):
    script = TWO_BUSES + "bus 3\ntransformer T from 2 to 3 { x = 0.1, %s }\nload D at 3 { p = 60, q = 30 }\n"
    questions = "study s: powerflow" + prints("bus[3].v", "mode[1].eigenvalue", "system.loadability", "bus[2].v", "T.q")
    regulated = ask(script % "v = 1" + questions)
    v, value, factor, near, _ = regulated.values
    assert v == approx(1) and "taps are held" in regulated.out
    tap = near / abs(1 + 0.1j * (0.6 - 0.3j))
    assert ask(script % f"tap = {tap!r}" + questions).values[1:3] == approx([value, factor], rel=1e-6)


@pytest.mark.parametrize(
    ("script", "question", "status", "words"),
    [
        (IEEE14 + "study s: powerflow { network = dc }", "mode[1].eigenvalue", 2, "a DC study has no voltage"),
        (IEEE14 + "study s: montecarlo { network = dc }", "P(system.unstable)", 2, "a DC study has no voltage"),
        (IEEE14 + "study s: powerflow { network = dc }", "bus[14].pv_curve", 2, "a DC study has no voltage"),
        (HELD + "study s: powerflow", "mode[1].eigenvalue", 2, "no PQ bus"),
        (HELD + "set H { FOR = 0.5 }\nstudy s: montecarlo", "mode[1].eigenvalue", 3, "samples, the system has no PQ"),
        (IEEE14 + "study s: powerflow", "mode[10].eigenvalue", 2, "at most 9 modes"),
        (IEEE14 + "study s: powerflow { q_limits = true }", "mode[10].participation[*]", 3, "only 9 positive modes"),
        (IEEE14 + "study s: powerflow", "mode[-1].eigenvalue", 3, "no negative mode"),
        (TWO_BUSES + "set L { x = -0.1 }\nstudy s: powerflow", "bus[2].weakest", 3, "no positive mode"),
        (IEEE14 + "study s: powerflow", "bus[2].qv_curve", 2, "holds bus 2"),
        (IEEE14 + "study s: powerflow", "bus[*].pv_curve", 2, "takes one bus"),
        (IEEE14 + "set load[*] { growth = 0 }\nstudy s: powerflow", "system.loadability", 2, "nothing grows"),
        (TWO_BUSES + "load at 1 { p = 10 }\nstudy s: powerflow", "system.margin", 3, "never brings the network"),
        (TWO_BUSES + "load at 2 { p = 0, q = -10 }\nstudy s: powerflow", "system.loadability", 3, "direction"),
    ],
)
def test_refusals(run, script, question, status, words):
    outcome = run(f"{script}\nprint {question}")
    assert outcome.status == status
    assert words in outcome.err


def test_a_bus_that_a_tap_keeps_at_its_generators_lost_set_point_is_pq(ask):
    script = """
        bus 1
        bus 2
        generator G at 1 { slack = true }
        transformer T from 1 to 2 { x = 0.1, v = 1 }
        load D at 2 { p = 50, q = 40 }
        generator H at 2 { %s }
        study s: powerflow { q_limits = true }
        print mode[1].eigenvalue
        print H.q
    """
    assert ask(script % "v = 1, qmax = 10").values == approx(ask(script % "q = 10").values, rel=1e-6)
