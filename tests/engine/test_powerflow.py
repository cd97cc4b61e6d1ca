"""One load flow, against closed forms and PYPOWER."""

import numpy as np
import pytest
from pypower import idx_brch as br
from pypower import idx_bus as bu
from pypower import idx_gen as ge
from pytest import approx
from support import use_case

from .oracles import pypower, two_bus_voltage
from .studies import MESH, TWO_BUSES, column, prints, study_of

SOLVERS = ["solver = newton", "solver = fast_decoupled"]
GRIDS = {"mesh": MESH} | {name: use_case(name) for name in ("case14", "case89pegase", "case118", "case300")}


def flow(options=""):
    return f"\nstudy s: powerflow {{ {options} }}"


def grid_of(script):
    return study_of(script + flow()).grid


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("p", "q"), [(400, 0), (100, 50), (-300, 20), (450, -100), (499.9, 0)])
def test_two_buses(ask, solver, p, q):
    script = TWO_BUSES + f"load at 2 {{ p = {p}, q = {q} }}" + flow(solver)
    v, angle, sent = ask(script + prints("bus[2].v", "bus[2].angle", "G.q")).values
    exact = two_bus_voltage(p / 100, q / 100)
    assert v == approx(exact, abs=1e-7)
    assert angle == approx(-np.degrees(np.arcsin(p / 1000 / exact)), abs=1e-5)
    assert sent == approx(q + 0.001 * (p**2 + q**2) / exact**2, abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("start", ["v_start = 0.45, angle_start = -63", "v_start = 0.3", "angle_start = -170"])
@pytest.mark.parametrize("feeders", [1, 2])
def test_a_stored_start_does_not_lead_to_the_low_root(ask, solver, start, feeders):
    # With two feeders on their low roots, the Jacobian's determinant has its healthy sign again.
    script = "bus 0 { angle_start = 0 }\ngenerator at 0 { slack = true }\n" + "".join(
        f"bus {k} {{ {start} }}\nline from 0 to {k} {{ x = 0.1 }}\nload at {k} {{ p = 400 }}\n"
        for k in range(1, feeders + 1)
    )
    (v,) = ask(script + flow(solver) + prints("bus[*].v")).values
    assert column(v)[1:] == approx(0.8**0.5, abs=1e-7)


def test_stored_angles_beyond_a_quarter_turn_do_not_lead_to_the_unstable_root(ask):
    script = "bus 0 { angle_start = 0 }\ngenerator at 0 { slack = true }\n" + "".join(
        f"bus {k} {{ angle_start = 150 }}\nline from 0 to {k} {{ x = 0.1 }}\ngenerator at {k} {{ p = 500, v = 1 }}\n"
        for k in (1, 2)
    )
    assert column(ask(script + flow() + prints("bus[*].angle")).values[0]) == approx([0, 30, 30])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("p", [600, 500.1, 1e7])
def test_no_solution_names_the_worst_bus(run, solver, p):
    outcome = run(TWO_BUSES + f"load at 2 {{ p = {p} }}" + flow(solver) + prints("bus[2].v"), "--json")
    assert outcome.status == 3
    assert "no solution" in outcome.err and "at bus 2" in outcome.err
    assert outcome.values == [None]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("q_limits", [False, True])
@pytest.mark.parametrize("name", GRIDS)
def test_ac_equals_pypower(ask, name, q_limits, solver):
    options = f"{solver}, tolerance = 1e-10, q_limits = {str(q_limits).lower()}"
    asked = ["bus[*].v", "bus[*].angle", "generator[*].p", "generator[*].q"]
    asked += [f"branch[*].{quantity}" for quantity in ("p", "q", "s", "loss")]
    outcome = ask(GRIDS[name] + flow(options) + prints(*asked, "system.losses"))
    v, angle, pg, qg, p, q, s, loss = map(column, outcome.values[:-1])
    peer = pypower(grid_of(GRIDS[name]), q_limits=q_limits)
    assert peer.solved and "did not converge" not in outcome.err
    assert v == approx(peer.bus[:, bu.VM], abs=1e-8)
    assert angle == approx(peer.bus[:, bu.VA], abs=1e-6)
    assert pg == approx(peer.gen[:, ge.PG], abs=1e-5)
    assert qg == approx(peer.gen[:, ge.QG], abs=1e-5)
    assert p == approx(peer.branch[:, br.PF], abs=1e-5)
    assert q == approx(peer.branch[:, br.QF], abs=1e-5)
    assert s == approx(np.hypot(peer.branch[:, br.PF], peer.branch[:, br.QF]), abs=1e-5)
    assert loss == approx(peer.branch[:, br.PF] + peer.branch[:, br.PT], abs=1e-5)
    assert outcome.values[-1] == approx(peer.branch[:, [br.PF, br.PT]].sum(), abs=1e-5)


@pytest.mark.parametrize("name", GRIDS)
def test_dc_equals_pypower(ask, name):
    script = GRIDS[name] + flow("network = dc") + prints("bus[*].angle", "branch[*].p", "generator[*].p")
    angle, p, pg = map(column, ask(script).values)
    peer = pypower(grid_of(GRIDS[name]), dc=True)
    assert angle == approx(peer.bus[:, bu.VA], abs=1e-8)
    assert p == approx(peer.branch[:, br.PF], abs=1e-7)
    assert pg == approx(peer.gen[:, ge.PG], abs=1e-7)


@pytest.mark.parametrize(
    ("row", "ends", "kv"), [(2, (3, 2), (230, 230)), (4, (2, 4), (230, 115)), (5, (5, 3), (115, 230))]
)
def test_both_ends_and_currents_equal_pypower(ask, row, ends, kv):
    peer, dc_peer = pypower(grid_of(MESH)), pypower(grid_of(MESH), dc=True)
    for (near, far), base, columns in zip((ends, ends[::-1]), kv, ([br.PF, br.QF], [br.PT, br.QT]), strict=True):
        end = f"branch[{near}, {far}]"
        script = MESH + flow() + prints(f"{end}.p", f"{end}.q", f"{end}.i")
        p, q, i, dc = ask(script + "\nstudy d: powerflow { network = dc }" + prints(f"{end}.p")).values
        assert [p, q] == approx(peer.branch[row, columns], abs=1e-5)
        assert i == approx(1000 * np.hypot(*peer.branch[row, columns]) / (3**0.5 * base * peer.bus[near - 1, bu.VM]))
        assert dc == approx(dc_peer.branch[row, columns[0]], abs=1e-8)


def test_the_more_loaded_end_decides(ask):
    # The power enters at the to end, which also feeds the line's own reactive loss.
    script = TWO_BUSES + "remove L\nline M from 2 to 1 { x = 0.1, rating = 420 }\nload at 2 { p = 400 }"
    asked = prints("M.s", "M.loading", "M.overloaded", "system.insecure")
    assert ask(script + flow() + asked).values == [approx(400), approx(400 / 0.8**0.5 / 420), True, True]
    assert ask(script + flow("network = dc") + asked).values == [approx(400), approx(400 / 420), False, False]


@pytest.mark.parametrize("source", ["load at 2 { p = 70.1 }", "generator at 2 { p = 70.1 }"])
@pytest.mark.parametrize("x", [0.03, 0.07, 0.11, 0.13])
def test_a_flow_right_at_its_rating_is_no_overload(ask, source, x):
    script = TWO_BUSES + f"set L {{ x = {x}, rating = 70.1 }}\nset G {{ angle = 20 }}\n{source}" + flow("network = dc")
    assert ask(script + prints("L.overloaded", "L.loading > 1", "abs(L.p) > 70.1")).values == [False] * 3


def test_the_base_changes_only_per_unit_values(ask):
    script = "base 10 MVA" + TWO_BUSES + "load at 2 { p = 40 }\nshunt at 1 { p = 3 }" + flow()
    assert ask(script + prints("bus[2].v", "system.slack")).values == approx([0.8**0.5, 43])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shift", [150, -150, 180, 30])
def test_a_large_phase_shift_only_turns_the_angles(ask, solver, shift):
    script = TWO_BUSES + f"remove L\ntransformer from 1 to 2 {{ x = 0.1, shift = {shift} }}\nload at 2 {{ p = 400 }}"
    values = ask(script + flow(solver) + prints("bus[2].v", "bus[2].angle")).values
    assert values == approx([0.8**0.5, -shift - np.degrees(np.arctan(0.5))])


def test_a_shifter_in_a_loop_has_one_sign_in_ac_and_dc(ask):
    script = TWO_BUSES + "transformer T from 1 to 2 { x = 0.1, shift = 4 }\ngenerator at 2 { v = 1 }"
    half = np.radians(2)
    assert ask(script + flow() + prints("L.p", "T.p")).values == approx([1000 * np.sin(half), -1000 * np.sin(half)])
    assert ask(script + flow("network = dc") + prints("L.p", "T.p")).values == approx([1000 * half, -1000 * half])


def test_a_shunt_follows_the_square_of_its_voltage(ask):
    script = TWO_BUSES + "shunt at 2 { p = 50, q = 100 }" + flow()
    v = abs(1 / (1 + 0.1j * (0.5 + 1j)))
    assert ask(script + prints("bus[2].v", "system.slack", "system.losses")).values == approx(
        [v, 50 * v**2, 0], abs=1e-6
    )


def test_a_branch_without_impedance_is_refused(run):
    outcome = run(TWO_BUSES + "set L { x = 0 }" + flow())
    assert outcome.status == 2 and "L: `r` and `x` are both zero" in outcome.err


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_pure_resistance_is_valid_in_ac_only(ask, run, solver):
    script = TWO_BUSES + "set L { r = 0.1, x = 0 }\nload at 2 { p = 160 }"
    assert ask(script + flow(solver) + prints("bus[2].v", "L.loss")).values == approx([0.8, 40])
    outcome = run(script + flow("network = dc"))
    assert outcome.status == 2 and "`x = 0`, as on L" in outcome.err


def test_a_series_capacitor(ask):
    script = TWO_BUSES + "bus 3\nset L { x = 0.3 }\nline from 2 to 3 { x = -0.2 }\nload at 3 { p = 400 }" + flow()
    outcome = ask(script + prints("bus[3].v"))
    assert outcome.values == approx([0.8**0.5]) and not outcome.err


def test_random_inputs_stand_at_their_means(ask):
    script = TWO_BUSES + (
        "load at 2 { p ~ discrete(100: 0.25, 500: 0.75), scale ~ uniform(1, 1.5) }\n"
        "generator at 2 { units = 5, size = 25, FOR = 0.2 }"
    )
    assert ask(script + flow() + prints("bus[2].v")).values == approx([0.8**0.5])
