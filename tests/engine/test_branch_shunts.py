"""The shunts at a branch's ends, against the same admittances declared at its buses."""

import pytest

GRID = """
bus 1
bus 2
generator at 1 { slack = true, v = 1.03 }
load at 2 { p = 60, q = 20 }
line from 1 to 2 { r = 0.02, x = 0.2 }
transformer T from 1 to 2 { r = 0.01, x = 0.1, b = 0.02, tap = 1.25, shift = 2 }
"""
AT_ENDS = "set T { g_from = 0.025, b_from = -0.05, g_to = 0.01, b_to = 0.2 }\n"
AT_BUSES = "shunt at 1 { p = 2.5 / 1.25^2, q = -5 / 1.25^2 }\nshunt at 2 { p = 1, q = 20 }\n"


def test_they_draw_what_shunts_at_the_buses_would_and_count_as_losses(ask):
    questions = "study s: powerflow\nprint bus[2].v\nprint system.slack\nprint system.losses"
    (v, slack, losses), expected = ask(GRID + AT_ENDS + questions).values, ask(GRID + AT_BUSES + questions).values
    assert [v, slack] == pytest.approx(expected[:2], abs=1e-6)
    assert losses == pytest.approx(expected[2] + 2.5 * (1.03 / 1.25) ** 2 + v**2, abs=1e-6)


def test_they_go_out_with_their_branch(ask):
    without = ask(GRID + "remove T\nstudy s: powerflow\nprint bus[2].v").values
    failed = "set T { FOR = 1 }\nstudy s: montecarlo { samples = 16, branch_outages = true }\nprint mean(bus[2].v)"
    assert ask(GRID + AT_ENDS + failed).values == pytest.approx(without, abs=1e-7)


@pytest.mark.parametrize(
    ("study", "questions"),
    [
        ("powerflow { solver = sweep }", ["bus[2].v", "system.loadability", "mode[1].eigenvalue"]),
        ("powerflow { solver = fast_decoupled }", ["bus[2].v"]),
        ("cumulant", ["mean(bus[2].v)", "sd(bus[2].v)", "sd(system.slack)"]),
        ("cumulant { jacobian = fast_decoupled }", ["sd(bus[2].v)"]),
    ],
)
def test_every_ac_method_counts_them(ask, study, questions):
    script = f"set load[*] {{ scale ~ normal(1, 5 %) }}\nstudy s: {study}\n" + "".join(
        f"print {q}\n" for q in questions
    )
    assert ask(GRID + AT_ENDS + script).values == pytest.approx(ask(GRID + AT_BUSES + script).values, rel=1e-6)


def test_those_behind_a_moving_tap_move_with_it(ask):
    questions = "study s: powerflow\nprint T.tap\nprint system.slack\nprint T.q"
    moved = ask(GRID + AT_ENDS + "set T { v = 1, tap_max = 1.3 }\n" + questions).values
    assert moved[0] < 1.2
    assert moved == pytest.approx(
        ask(GRID + AT_ENDS + f"set T {{ tap = {moved[0]!r} }}\n" + questions).values, abs=1e-5
    )
