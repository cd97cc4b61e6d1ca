"""An IEEE CDF file, against the same network written out as a script."""

import re
from pathlib import Path

import pytest
from support import command

CDF = (Path(__file__).parent / "samples" / "valley.cdf").read_text(encoding="utf-8")
SCRIPT = """
base 50 MVA
bus 1
bus 2
bus 3
bus 4
bus 5
generator at 1 { slack = true, v = 1.02, angle = 5 }
generator at 2 { p = 25, v = 1.01 }
generator at 4 { p = 6, q = 2.5 }
load at 2 { p = 12, q = 4 }
load at 3 { p = 40.5, q = 14.25 }
load at 4 { p = 20, q = 8 }
load at 5 { p = 15, q = 5 }
shunt at 3 { p = 0.5, q = 10 }
line from 1 to 2 { r = 0.01, x = 0.05, b = 0.04 }
line from 1 to 3 { r = 0.02, x = 0.08, b = 0.06 }
line from 2 to 3 { r = 0.015, x = 0.06, b = 0.05 }
transformer from 3 to 4 { x = 0.1, tap = 0.975 }
transformer from 2 to 5 { r = 0.002, x = 0.12, shift = -3 }
line from 4 to 5 { r = 0.05, x = 0.11 }
study s: powerflow { tolerance = 1e-11 }
print bus[*].v
print bus[*].angle
"""


@pytest.fixture
def load(solve):
    def load_changed(*questions, old="", new="", **more):
        assert old in CDF
        return solve("case.txt", CDF.replace(old, new, 1), *questions, **more)

    return load_changed


def test_it_is_the_network_of_the_script(load, ask):
    assert load("bus[*].v", "bus[*].angle").values == [pytest.approx(each) for each in ask(SCRIPT).values]


def test_names_hold_blanks_and_numbers(load):
    assert load('bus[label == "Dam 1 2 HV"].kv').values == [{"1": 132}]


def test_bus_type_0_is_pq_and_its_generation_counts(load):
    p, q, voltage = load("G4.p", "G4.q", "bus[4].v").values
    assert (p, q) == (6, 2.5)
    assert voltage != 1


def test_shunts_are_in_pu(load):
    assert load("C3.p", "C3.q").values == [0.5, 10]


def test_the_limits_of_bus_type_1_are_voltages(load):
    assert load("bus[5].vmin", "bus[5].vmax").values == [0.95, 1.05]


def test_a_tap_on_a_branch_typed_as_a_line_is_applied_and_a_shift_is_kept(load):
    assert load("transformer[*].tap", "L5.shift").values == [{"L4": 0.975, "L5": 1}, -3]


def test_equal_limits_of_the_reference_are_not_enforced(run):
    Path("case.cdf").write_text(CDF, encoding="utf-8")
    script = 'use "case.cdf"\nset G2 { slack = true }\nset G1 { slack = false, angle = 0 }\n'
    voltage, q = run(script + "study s: powerflow { q_limits = true }\nprint bus[1].v\nprint G1.q", "--json").values
    assert voltage == 1.02
    assert abs(q) > 1


def test_other_equal_limits_are_not_widened_and_no_capacity_is_invented(load):
    outcome = load("G2.qmin", "G2.qmax", old="   15.00  -15.00", new="    7.00    7.00")
    assert outcome.values == [7, 7]
    assert "3 generators: the format gives no capacity" in outcome.err
    assert "at 2 { p = 25 MW, v = 1.01, qmin = 7 Mvar, qmax = 7 Mvar }" in command("convert", "case.txt").out


def test_the_terminators_end_their_sections(load):
    outcome = load("sum(bus[*].v > 0)", "sum(branch[*].x > 0)")
    assert outcome.values == [5, 6]
    assert "1 zone name: left out" in outcome.err
    assert "1 area interchange: left out" in outcome.err


@pytest.mark.parametrize(
    ("old", "new", "question", "value"),
    [
        ("    40.50    14.25     0.00", "    40.50     14.25    0.00", "D3.q", 14.25),  # up to column 59
        ("   15.00  -15.00", "   15.00-1500.00", "G2.qmin", -1500),
        ("  0.0100  0.2000", "  0.01000.200000", "C3.q", 10),
        ("-15.00  0.0000  0.0000    0", "-15.00  0.0000  0.0000    3", "bus[2].v", 1),  # a remote bus
    ],
)
def test_fields_may_fill_their_columns(load, old, new, question, value):
    assert load(question, old=old, new=new).values == [value]


def test_a_branch_of_no_impedance_merges_its_buses(load):
    outcome = load("bus[*].v", old="0.05000    0.11000", new="0.00000    0.00000")
    assert list(outcome.values[0]) == ["1", "2", "3", "4"]
    assert "the buses are merged (4-5)" in outcome.err


@pytest.mark.parametrize("stop", [2, 4, 8])
def test_tabs_that_stand_for_blanks(solve, load, stop):
    def with_tabs(line):
        return "".join(
            re.sub(" +$", "\t", cell) if len(cell) == stop else cell for cell in re.findall(f".{{1,{stop}}}", line)
        )

    questions = "bus[*].v", "bus[*].angle", 'bus[label == "Dam 1 2 HV"].kv'
    outcome = solve("case.txt", "\n".join(map(with_tabs, CDF.splitlines())), *questions)
    assert outcome.values == load(*questions).values
    assert f"stop every {stop} columns" in outcome.err


def test_tabs_that_only_part_the_fields_are_refused(solve):
    lines = (line if "FOLLOWS" in line else re.sub(" +", "\t", line.strip()) for line in CDF.splitlines())
    outcome = solve("case.txt", "\n".join(lines), "bus[1].v")
    assert outcome.status == 2
    assert "this card holds a tab" in outcome.err


def test_a_wrong_count_is_said(load):
    assert "heading gives (6 for 8)" in load("bus[1].v", old="6 ITEMS", new="8 ITEMS").err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("South        ", "South          ", "5:27: the final voltage in columns 27 to 33"),
        ("    40.50", "    40,50", "5:41: the load MW in columns 41 to 49 must be a number, not `40,50`"),
        ("    40.50", "      nan", "5:41: the load MW"),
        ("    40.50    14.25", "      40.50       ", "5:41: the load MW in columns 41 to 49 runs into the next"),
        ("South    ", "South\t\t\t\t", "5:1: this card holds a tab"),
        ("1  1  0 1.0000", "1  1  7 1.0000", "5:1: the bus type is 7"),
        ("   4    5  1", "   4    9  1", "15:1: there is no bus 9"),
        ("   4 Mill", "   3 Mill", "6:1: bus 3 is listed twice"),
        ("-999\nBRANCH", "BRANCH", "2:1: this section is not ended by -999"),
        (CDF[CDF.index("   4    5  1") :], "", "9:1: this section is not ended by -999"),
        ("0.11000   0.00000   20     0     0    0 0  0.0000    0.00", "0.1", "15:1: this card ends at column 36"),
        ("VALLEY       ", "VALLEY\t\t\t\t\t\t\t\t\t\t\t\t", "1:1: this card holds a tab"),
        ("50.0 2025", "     2025", "1:1: the title card must give the MVA base"),
    ],
)
def test_bad_data(load, old, new, message):
    outcome = load("bus[1].v", old=old, new=new)
    assert outcome.status == 2
    assert f"case.txt:{message}" in outcome.err


def test_a_tap_changer_keeps_its_range(solve):
    card = next(line for line in CDF.splitlines() if line[76:82].strip() in ("0.975", "0.9750"))
    changer = f"{card[:18]}2{card[19:90]:71} 0.95001.05000 .01250"
    outcome = solve("case.txt", CDF.replace(card, changer), "L4.tap_min", "L4.tap_max", "L4.tap_step")
    assert outcome.values == pytest.approx([0.95, 1.05, 0.0125])
