"""The published tables, and the library cases that they belong to."""

import pytest
from support import ROOT, command, needs_reference, reference_rows

THREE_UNITS = """
bus 1
generator small at 1 { units = 2, size = 10 MW, FOR = 0.02 }
generator large at 1 { size = 20 MW, FOR = 0.02 }
"""
QUESTIONS = {
    ("LOLE", "364 daily peaks"): ("daily_peaks", "lole_days"),
    ("LOLE", "8736 hours"): ("hourly", "lole"),
    ("EENS", "8736 hours"): ("hourly", "eens"),
    ("LOLP", "constant peak"): ("none", "lolp"),
    ("EDNS", "constant peak"): ("none", "edns"),
    ("EENS", "constant peak for 8760 h"): ("none", "eens"),
    ("LOLF", "constant peak"): ("none", "lolf"),
    ("energy demand", "8736 hours"): ("hourly", "eens"),
}


@needs_reference
def test_the_outage_table_of_three_units(table):
    found = table(THREE_UNITS + "study s: adequacy\nprint system.outage_table")
    columns = ("out", "available", "probability", "cumulative")
    for name, heading in zip(columns, reference_rows("copt/table.csv")[0], strict=True):
        expected = [float(row[heading]) for row in reference_rows("copt/table.csv")]
        assert found[name] == pytest.approx(expected, abs=1e-12)
    assert "frequency" not in found


@pytest.mark.parametrize("row", reference_rows("copt/expected.csv"), ids=lambda row: row["load_mw"])
def test_three_units_against_each_load(ask, row):
    script = f"load D at 1 {{ p = {row['load_mw']} }}\nstudy s: adequacy\nprint system.lolp\nprint system.edns\n"
    script += "load tie at 1 { p = 1e-8 }\nstudy t: adequacy\nprint system.lolp"
    expected = [float(row[name]) for name in ("lolp_strict", "edns_mw", "lolp_non_strict")]
    assert ask(THREE_UNITS + script).values == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("case", "row"),
    [(case, row) for case in ("rts79", "rbts") for row in reference_rows(f"{case}/expected_generation.csv")],
)
def test_generation_indices_of_the_test_systems(ask, case, row):
    profile, index = QUESTIONS[row["index"], row["load_model"]]
    change = "load tie at 1 { p = 1e-7 }" if row["loss_rule"] == "non-strict" else ""
    change = "set generator[*] { FOR = 1 }" if row["index"] == "energy demand" else change
    script = f"use std.{case}@1\n{change}\nstudy s: adequacy {{ profile = {profile} }}\nprint system.{index}"
    (result,) = ask(script).results
    assert result["value"] == pytest.approx(float(row["value"]), rel=float(row["relative_tolerance"]))
    assert (result["unit"], result["stderr"]) == (row["unit"].replace("probability", ""), None)


def test_rts79_by_the_hour_gives_its_daily_peaks_too(ask):
    script = "use std.rts79@1\nstudy s: adequacy { profile = hourly }\n"
    outcome = ask(script + "print system.lole\nprint system.lole_days\nprint system.eens")
    assert outcome.values == pytest.approx([9.394175, 1.368863, 1176.298], rel=1e-6)
    assert "approximate" not in outcome.out


@pytest.mark.parametrize("case", ["rts79", "rbts"])
def test_a_case_is_formatted_and_solves_within_its_limits(ask, case):
    assert command("fmt", "--check", ROOT / "stdlib" / case / "1.grid").status == 0
    outcome = ask(f"use std.{case}@1\nstudy s: powerflow {{ q_limits = true }}\nprint system.insecure")
    assert (outcome.values, outcome.err) == ([False], "")


@needs_reference
@pytest.mark.parametrize("case", ["rts79", "rbts"])
def test_a_case_holds_the_reference_data_under_the_reference_numbers(ask, case):
    branch = {"r": "r_pu", "x": "x_pu", "b": "b_total_pu", "rating": "continuous_rating_mva"}
    branch |= {"failure_rate": "failure_rate_per_yr", "repair_time": "repair_h"}
    unit = {"size": "capacity_mw", "mttf": "mttf_h", "mttr": "mttr_h", "qmin": "q_min_mvar", "qmax": "q_max_mvar"}
    for selector, letter, file, key, columns in (
        ("branch[*]", "L", "branches", "branch", branch),
        ("generator[size > 0]", "G", "units", "unit", unit),
    ):
        found = ask(f"use std.{case}@1\n" + "".join(f"print {selector}.{name}\n" for name in columns)).values
        for values, heading in zip(found, columns.values(), strict=True):
            expected = {letter + row[key]: float(row[heading]) for row in reference_rows(f"{case}/{file}.csv")}
            assert values == pytest.approx(expected, rel=1e-9)
