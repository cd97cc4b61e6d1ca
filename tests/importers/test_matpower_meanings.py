"""What the odd rows of published MATPOWER cases mean, each on two buses and against a closed form."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

V = 0.8**0.5  # of 4 pu behind 0.1 pu
REFERENCE = "20 3 0 0 0 0 1 1 0 0 1 0 0"
LOAD = "5 1 400 0 0 0 1 1 0 0 1 0 0"
HELD = "5 2 400 0 0 0 1 0.9 0 0 1 0 0"
SLACK = "20 0 0 Inf -Inf 1 100 1 999 0"
LINE = "20 5 0 0.1 0 0 0 0 0 0 1"
UNUSED_FIELDS = """mpc.gentype = {'ST'};
mpc.genfuel = {'coal'};
mpc.areas = [1 20];
mpc.gencost = [2 0 0 1 5; 2 0 0 1 0];
"""


@pytest.fixture
def case(run):
    """Its buses are numbered out of order, and have no kV."""

    def solved(*questions, bus=(REFERENCE, LOAD), gen=(SLACK,), branch=(LINE,), base="100", more="", study=None):
        matrices = "".join(
            f"mpc.{name} = [\n" + "\n".join(rows) + "\n];\n"
            for name, rows in (("bus", bus), ("gen", gen), ("branch", branch))
        )
        Path("two.m").write_text(f"function mpc = two\nmpc.baseMVA = {base};\n{matrices}{more}", encoding="utf-8")
        asked = "".join(f"\nprint {question}" for question in questions)
        return run(f'use "two.m"\n{study or "study s: powerflow"}{asked}', "--json")

    return solved


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param({}, id="rows ended by a newline alone"),
        pytest.param(
            {"bus": (REFERENCE + "; % the 1st; Bélgica \u2013 2", "% 7 1 9 0 0 0 1 1 0 0 1 0 0;", LOAD)}, id="comments"
        ),
        pytest.param({"bus": (REFERENCE, "5 1 1200/3 0 0 0 1 1 0 135/sqrt(3) 1 0 0")}, id="expressions"),
        pytest.param({"base": "50/3", "branch": (LINE.replace("0.1", "0.1/6"),)}, id="another base"),
        pytest.param(
            {
                "bus": (REFERENCE + " 9" * 4, LOAD + " 9" * 4),
                "gen": (SLACK + " 9" * 15,),
                "branch": (LINE + " 9" * 10,),
            },
            id="columns of results",
        ),
        pytest.param({"gen": (SLACK + " 0" * 8,), "branch": (LINE + " -360 360 0.4",)}, id="a current rating"),
        pytest.param(
            {"more": UNUSED_FIELDS},
            id="fields that no load flow uses",
        ),
        pytest.param({"branch": (LINE, "5 20 0 0.01 9 0 0 0 0 0 0")}, id="an open branch"),
        pytest.param({"branch": ("20 5 0 0.2 0 0 0 0 0 0 1",) * 2}, id="parallel branches"),
        pytest.param({"branch": ("20 5 0 0.05 0 0 0 0 0 0 1", "20 5 0 -0.1 0 0 0 0 0 0 1")}, id="negative x"),
    ],
)
def test_ways_to_write_the_same_case(case, parts):
    outcome = case("bus[*].v", "system.load", **parts)
    assert outcome.values == [approx({"20": 1, "5": V}), approx(400)] and not outcome.err


def test_a_sign_after_a_blank_begins_a_new_entry(case):
    assert case("G1.qmax", "G1.qmin", gen=(SLACK.replace("Inf -Inf", "50/3 -50/3"),)).values == approx(
        [50 / 3, -50 / 3]
    )


def test_names_are_labels_and_may_repeat(case):
    outcome = case('bus[label == "North  1"].v', more="mpc.bus_name = {'North  1  '; 'North  1'};")
    assert outcome.values == [approx({"20": 1, "5": V})]


def test_an_open_branch_is_kept_and_can_be_closed(case):
    study = "set L2 { in_service = true }\nstudy s: powerflow"
    assert case("branch[*].p", branch=(LINE, LINE[:-1] + "0"), study=study).values == [approx({"L1": 200, "L2": 200})]


def test_the_ends_of_parallel_branches_name_neither(case):
    outcome = case("line[20, 5].p", branch=(LINE, LINE))
    assert outcome.status == 2 and "L1" in outcome.err and "L2" in outcome.err


def test_each_island_has_a_reference_with_its_own_angle(case):
    bus, gen = (REFERENCE, LOAD, "9 3 7 0 0 0 1 1 30 0 1 0 0"), (SLACK, "9" + SLACK[2:])
    assert case("generator[*].p", "bus[9].angle", bus=bus, gen=gen).values == [approx({"G1": 400, "G2": 7}), approx(30)]


def test_the_first_of_several_generators_on_the_reference_bus_takes_the_balance(case):
    assert case("generator[*].p", gen=(SLACK, "20 150" + SLACK[4:])).values == [approx({"G1": 250, "G2": 150})]


def test_the_set_point_wins_over_the_stored_voltage(case):
    assert case("bus[5].v", bus=(REFERENCE, HELD), gen=(SLACK, "5 0 0 Inf -Inf 1.04 100 1 9 0")).values == [1.04]


def test_equal_reactive_limits_fix_the_output(case):
    parts = {"bus": (REFERENCE, HELD), "gen": (SLACK, "5 0 7 0 0 1 100 1 9 0")}
    outcome = case("bus[5].v", "G2.q", study="study s: powerflow { q_limits = true }", **parts)
    assert outcome.values == approx([V, 0], abs=1e-7)


def test_negative_generation_is_drawn(case):
    parts = {"bus": (REFERENCE, LOAD.replace("400", "100")), "gen": (SLACK, "5 -300 0 0 0 1 100 1 0 -300")}
    assert case("bus[5].v", "system.load", **parts).values == approx([V, 100])


def test_the_spread_of_a_negative_load_follows_its_magnitude(case):
    study = "set load[*] { p ~ normal(sd = 5 %) }\nstudy s: cumulant { network = dc }"
    outcome = case("mean(L1.p)", "sd(L1.p)", bus=(REFERENCE, LOAD.replace("400", "-400")), study=study)
    assert outcome.values == approx([-400, 20])


@pytest.mark.parametrize(("r", "x"), [(-0.01, 0.1), (0, 6e-10), (0.02, -0.05)])
def test_odd_impedances(case, r, x):
    half = 0.5 - 4 * r
    v = (half + (half**2 - 16 * (r**2 + x**2)) ** 0.5) ** 0.5
    outcome = case("bus[5].v", "system.losses", branch=(f"20 5 {r} {x} 0 0 0 0 0 0 1",))
    assert outcome.values == approx([v, 1600 * r / v**2], abs=1e-6)


def test_a_rating_of_zero_is_no_limit(case):
    assert case("L1.overloaded", "system.insecure").values == [False, False]
    outcome = case("L1.loading")
    assert outcome.status == 2 and "rating" in outcome.err
    assert case("branch[*].loading", branch=(LINE, "20 5 0 0.1 0 99 0 0 0 0 1")).values[0].keys() == {"L2"}


def test_a_ratio_of_zero_is_one_even_with_a_shift(case):
    outcome = case("bus[5].v", "bus[5].angle", branch=("20 5 0 0.1 0 0 0 0 0 10 1",))
    assert outcome.values == approx([V, -10 - np.degrees(np.arctan(0.5))])


def test_the_charging_of_a_tapped_branch_lies_behind_its_tap(case):
    outcome = case(
        "bus[5].v", "G1.q", bus=(REFERENCE, LOAD.replace("400", "0")), branch=("20 5 0 0.1 0.4 0 0 0 1.25 0 1",)
    )
    inner, far = 0.8, 0.8 / (1 - 0.1 * 0.2)
    assert outcome.values == approx([far, -100 * 0.2 * inner * (inner + far)])


def test_a_bus_with_no_kv_stays_in_per_unit(case):
    outcome = case("L1.i")
    assert outcome.status == 2 and "`kv`" in outcome.err


def test_a_shunt_conductance_draws_power(case):
    v = abs(1 / (1 + 0.1j * 4))
    assert case("bus[5].v", "G1.p", bus=(REFERENCE, "5 1 0 0 400 0 1 1 0 0 1 0 0")).values == approx([v, 400 * v**2])
