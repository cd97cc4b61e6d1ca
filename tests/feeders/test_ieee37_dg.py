"""The IEEE 37-node feeder with a loop and a synchronous generator, against its reference tables."""

import math

import pytest
from support import needs_reference, reference_rows

pytestmark = needs_reference

CASES = {
    "nominal": "q = 100 kvar",
    "paper": "in_service = true",
    "current_limit": "q = 100 kvar, i_max = 1",
    "pv": "v = 0.974",
    "pv_at_limit": "v = 0.97",
}


def rows(table, case):
    found = [row for row in reference_rows(f"feeders/ieee37-dg/expected-{table}.csv") if row["case"] == case]
    assert found
    return found


def answers(ask, case, study, questions):
    outcome = ask(
        f"use std.ieee37_dg@1\nset G {{ {CASES[case]} }}\nstudy s: {study}\n"
        + "".join(f"print {q}\n" for q in questions)
    )
    assert outcome.err == ""
    return dict(zip(questions, outcome.values, strict=True)), outcome.json["studies"][0]


@pytest.mark.parametrize("solver", ["newton", "sweep"])
@pytest.mark.parametrize("case", CASES)
def test_operating_point(ask, case, solver):
    totals = {
        "source_kw": ("system.slack", 1000, 0.01),
        "source_kvar": ("substation.q", 1000, 0.05),
        "load_kw": ("system.load", 1000, 0.01),
        "load_kvar": ("sum(load[*].q)", 1000, 0.05),
        "losses_kw": ("system.losses", 1000, 0.01),
        "gen_positive_sequence_kvar": ("G.q[positive]", 1000, 0.01),
        "gen_three_phase_kvar": ("G.q", 1000, 0.01),
        "gen_i0_a": ("G.i[zero]", 1, 0.01),
        "gen_i1_a": ("G.i[positive]", 1, 0.01),
        "gen_i2_a": ("G.i[negative]", 1, 0.01),
        "gen_v1_pu": ("G.v", 1, 1e-6),
        "gen_internal_emf_pu": ("G.emf", 1, 1e-6),
    }
    tables = ["bus[*].v", "bus[*].angle", "G.p[*]", "G.q[*]", "G.i", "G.v[a, b, c]", "bus[708].angle[a, b, c]"]
    questions = [*tables, *(question for question, _, _ in totals.values()), "G.limited"]
    got, _ = answers(ask, case, f"powerflow {{ solver = {solver} }}", questions)
    assert len(rows("voltages", case)) >= 108
    for row in rows("voltages", case):
        key = f"{row['bus']}.{row['phase']}"
        assert got["bus[*].v"][key] == pytest.approx(float(row["pu"]), abs=1e-6)
        assert got["bus[*].angle"][key] == pytest.approx(float(row["angle_deg"]), abs=1e-4)
    for row in rows("generator", case):
        phase = row["phase"]
        assert 1000 * got["G.p[*]"][phase] == pytest.approx(float(row["kw"]), abs=0.01)
        assert 1000 * got["G.q[*]"][phase] == pytest.approx(float(row["kvar"]), abs=0.01)
        assert got["G.i"][phase] == pytest.approx(float(row["current_a"]), abs=0.01)
        assert got["G.v[a, b, c]"][phase] == pytest.approx(float(row["kv_to_ground"]) * math.sqrt(3) / 4.8, abs=1e-6)
        assert got["bus[708].angle[a, b, c]"][phase] == pytest.approx(float(row["voltage_angle_deg"]), abs=1e-4)
    for column, (question, factor, tolerance) in totals.items():
        assert factor * got[question] == pytest.approx(float(rows("totals", case)[0][column]), abs=tolerance), column
    assert got["G.limited"] == (case in ("nominal", "current_limit", "pv_at_limit"))  # the nominal q is `qmax`


def quantity(name):
    """Its question, the factor into the table's unit, and the load flow's tolerance."""
    match name.split("_"):
        case ["gen", phase, unit]:
            return f"G.{'p' if unit == 'kw' else 'q'}[{phase}]", 1000, 0.01
        case ["v", bus, phases, "pu"]:
            return f"bus[{bus}].v[{phases}]", 1, 1e-6
    assert name == "losses_kw"
    return "system.losses", 1000, 0.01


def statistics(ask, case, study):
    table = [(row, *quantity(row["quantity"])) for row in rows("statistics", case)]
    got, record = answers(ask, case, study, [f"{of}({x})" for _, x, _, _ in table for of in ("mean", "sd")])
    return [
        (row, factor * got[f"mean({x})"], factor * got[f"sd({x})"], margin) for row, x, factor, margin in table
    ], record


@pytest.mark.parametrize(
    ("points", "column", "solver"), [(2, "pem_2m", "sweep"), (2, "pem_2m", "newton"), (3, "pem_2m1", "newton")]
)
@pytest.mark.parametrize("case", ["paper", "pv"])
def test_point_estimates(ask, case, points, column, solver):
    table, record = statistics(ask, case, f"pointestimate {{ points = {points}, solver = {solver} }}")
    assert record["samples"] == 126 + points
    for row, mean, sd, tolerance in table:
        assert mean == pytest.approx(float(row[f"{column}_mean"]), abs=tolerance), row["quantity"]
        assert sd == pytest.approx(float(row[f"{column}_sd"]), rel=1e-3), row["quantity"]


@pytest.mark.parametrize("case", ["paper", "pv"])
def test_monte_carlo(ask, case):
    samples = 9000
    table, record = statistics(ask, case, f"montecarlo {{ samples = {samples}, seed = 7 }}")
    assert (record["failed"], record["newton"]) == (0, 0)
    for row, mean, sd, _ in table:
        true_mean, true_sd = float(row["mc250000_mean"]), float(row["mc250000_sd"])
        assert mean == pytest.approx(true_mean, abs=4.5 * true_sd / math.sqrt(samples)), row["quantity"]
        assert sd == pytest.approx(true_sd, rel=4.5 / math.sqrt(2 * samples)), row["quantity"]
