"""Small MATPOWER files, each with one oddity."""

from pathlib import Path

import pytest

CASE = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3  0  0 0 0 1 1 5 110 1 1.1 0.9;
    7 1 50 10 0 0 1 1 0 110 1 1.1 0.9;
    3 2 20  0 0 0 2 1 0 110 1 1.1 0.9;
];
mpc.gen = [
    1  0 0 Inf -Inf 1.02 100 1 200 0;
    3 30 5  10  -10 1.01 100 1  40 0;
];
mpc.branch = [
    1 7 0.01 0.1 0   0 0 0 0 0 1;
    7 3 0    0.2 0 150 0 0 0 3 1;
];
"""


@pytest.fixture
def load(run):
    def run_on(case, questions):
        Path("small.m").write_text(case, encoding="utf-8")
        return run(f'use "small.m"\nstudy s: powerflow\n{questions}', "--json")

    return run_on


def test_names_and_meanings(load):
    outcome = load(CASE, "print load[*].p\nprint transformer[*].tap\nprint G2.size\nprint bus[3].v\nprint bus[1].angle")
    assert outcome.values == [{"D7": 50, "D3": 20}, {"L2": 1}, 40, 1.01, pytest.approx(5)]


@pytest.mark.parametrize(
    ("code", "demand"),
    [
        ("define_constants;\nmpc.bus(:, PD) = mpc.bus(:, PD) / 10;", 7),
        ("[~, ~, ~, ~, ~, ~, P] = ...\n idx_bus; mpc.bus(2, P) = 2^3 - 1, ", 27),
        ("mpc.bus(2:3, [3 4]) = [1 -2; 3 - 1, 4];", 3),
        ("k = -2^2; mpc.bus(3, 3) = k * cos(pi)", 54),
        ("old = mpc.bus; mpc.bus(:, 3) = 0; mpc.bus(2, 3) = old(3, 3);", 20),
        ("on = 0;\nif on\n for k = 1:3\n mpc.bus(end, 3) = f(k)';\n end\nend", 70),
        ("on = 1;\nif on\n mpc.bus(3, 3) = 1;\nend", 51),
        ("%{\nmpc.bus(3, 3) = 1;\n%}\n% mpc.bus(2, 3) = 1;", 70),
        ("mpc.bus_name = {'it''s 50% up'; 'b}'; 'c'};\nend", 70),
    ],
)
def test_statements_that_are_understood(load, code, demand):
    assert load(CASE + code, "print system.load").values == [pytest.approx(demand)]


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = round(mpc.bus(:, 3));",
        "for k = 1:3\n mpc.bus(k, 3) = 0;\nend",
        "mpc.branch(2, :) = [];",
        "mpc.bus(4, 3) = 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.bus(:, PD) = 0;",
        "mpc.bus = mpc.bus';",
        "if 0, x = 1; else mpc.baseMVA = 1; end",
        "disp hello",
        "mpc.bus3p = [1 2 3];",
    ],
)
def test_any_other_statement_is_refused_with_its_line(load, code):
    outcome = load(CASE + code, "print system.load")
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("small.m:17:")
    assert outcome.err.count("small.m:") == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7 1 50 10 0 0", "7 1 50 10 0", "small.m:6:5: this row has 12 entries, but the first row has 13"),
        ("7 1 50", "7 1 NaN", "small.m:6:5: PD (column 3) is not a finite number"),
        ("Inf -Inf", "Inf Inf", "small.m:10:5: QMIN (column 5) is not a finite number"),
        ("7 1 50", "1 1 50", "small.m:6:5: bus 1 is listed twice"),
        ("7 1 50", "7 5 50", "small.m:6:5: the bus type is 5"),
        ("1 7 0.01 0.1", "1 8 0.01 0.1", "small.m:14:5: there is no bus 8"),
        ("1 7 0.01 0.1", "1 7 0 0", "small.m:14:5: line L1: `r` and `x` are both zero"),
        ("0 3 1;\n];", "0 3 1;", "small.m:13:14: this matrix is never closed"),
        ("'2'", "'1'", "small.m:2:1: gridrisk reads version 2"),
        ("= 100;", "= 0;", "small.m:3:1: `baseMVA` must be one number"),
        ("3 2 20", "3 3 20", "several slacks: G1 at bus 1 and G2 at bus 3"),
    ],
)
def test_bad_data(load, old, new, message):
    outcome = load(CASE.replace(old, new), "print system.load")
    assert outcome.status == 2
    assert message in outcome.err


def test_an_isolated_bus_is_dead_and_its_load_unserved(load):
    outcome = load(CASE.replace("3 2 20", "3 4 20"), "print system.unserved\nprint G2.p\nprint L2.p\nprint bus[3].v")
    assert outcome.values == [20, 0, 0, 0]


def test_a_generator_on_a_pq_bus_is_a_fixed_injection(load):
    assert load(CASE.replace("3 2 20", "3 1 20"), "print G2.q").values == [5]


def test_a_pv_bus_with_no_generator_in_service_is_pq(load):
    assert load(CASE.replace("100 1  40", "100 0  40"), "print branch[3, 7].q").values == [pytest.approx(0, abs=1e-6)]


def test_the_last_set_point_on_a_bus_counts_and_that_is_said(load):
    outcome = load(CASE.replace("40 0;", "40 0;\n 3 0 0 5 -5 1.03 100 1 9 0"), "print bus[3].v")
    assert outcome.values == [1.03]
    assert "its set point replaces" in outcome.err


def test_a_dc_line_is_a_pair_of_injections(load):
    outcome = load(
        CASE + "mpc.dcline = [1 7 1 10 0 0 0 1.02 1.0 0 10 -9 9 -9 9 1 0.01];", "print generator[*].p\nprint bus[7].v"
    )
    assert (outcome.values[0]["DC1_from"], outcome.values[0]["DC1_to"], outcome.values[1]) == (-10, 8.9, 1)
    assert "1 DC line: modelled as a pair of generators" in outcome.err
