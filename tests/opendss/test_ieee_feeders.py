"""IEEE 13, 37 and 123 against the reference solutions, as OpenDSS files and as library cases."""

from pathlib import Path

import pytest
from support import REFERENCE, needs_reference, reference_rows

from .peer import SOLVERS, engine, solve_in_opendss

MASTERS = {"ieee13": "IEEE13Nodeckt.dss", "ieee37": "ieee37.dss", "ieee123": "IEEE123Master.dss"}


def use(case, origin):
    if origin == "library":
        return f"use std.{case}@1\n"
    return f'use "{(REFERENCE / "feeders" / case / MASTERS[case]).as_posix()}"\n'


@needs_reference
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("origin", ["file", "library"])
@pytest.mark.parametrize("case", MASTERS)
def test_the_solution_at_the_listed_taps(case, origin, solver, ask):
    script = use(case, origin)
    for row in reference_rows(f"feeders/{case}/expected-taps.csv"):
        script += f"set regulator[{row['transformer']}] {{ step = {row['tap_step']}, v = none }}\n"
    script += f"study s: powerflow {{ solver = {solver} }}\n"
    script += "print bus[*].v\nprint bus[*].angle\nprint system.slack\nprint sum(source[*].q)\nprint system.losses\n"
    magnitudes, angles, supplied, reactive, losses = ask(script).values
    voltages = {key.lower(): (v, angles[key]) for key, v in magnitudes.items()}
    rows = reference_rows(f"feeders/{case}/expected-voltages.csv")
    # The table gives the grounded source of IEEE 37 from line to line too.
    others = [row for row in rows if f"{row['bus']}.{row['phase']}" not in voltages]
    questions = "".join(
        f'print bus["{row["bus"]}"].{name}[{row["phase"]}]\n' for row in others for name in ("v", "angle")
    )
    more = ask(script + questions).values[5:] if others else []
    voltages |= {f"{row['bus']}.{row['phase']}": more[2 * k : 2 * k + 2] for k, row in enumerate(others)}
    assert {key.split(".")[0] for key in voltages} == {row["bus"] for row in rows}
    for row in rows:
        v, angle = voltages[f"{row['bus']}.{row['phase']}"]
        assert v == pytest.approx(float(row["pu"]), abs=1e-6), row
        assert angle == pytest.approx(float(row["angle_deg"]), abs=1e-4), row
    totals = {row["quantity"]: float(row["value"]) for row in reference_rows(f"feeders/{case}/expected-totals.csv")}
    assert 1e3 * supplied == pytest.approx(totals["source_kw"], abs=0.01)
    assert 1e3 * reactive == pytest.approx(totals["source_kvar"], abs=0.05)
    assert 1e3 * losses == pytest.approx(totals["losses_kw"], abs=0.01)


@needs_reference
@pytest.mark.parametrize("origin", ["file", "library"])
@pytest.mark.parametrize("case", MASTERS)
def test_opendss_leaves_the_taps_where_the_regulators_settle(case, origin, ask):
    """So each is in its band, or at its limit, by OpenDSS's own relay."""
    (steps,) = ask(f"{use(case, origin)}study s: powerflow\nprint regulator[*].step").values
    taps = "".join(f"Transformer.{name}.Taps=[1 {1 + 0.00625 * step}]\n" for name, step in steps.items())
    Path("settled.dss").write_text(f'Redirect "{REFERENCE / "feeders" / case / MASTERS[case]}"\n{taps}', "utf-8")
    solve_in_opendss("settled.dss")
    steps = {name.lower(): step for name, step in steps.items()}
    assert {each.Transformer(): each.TapNumber() for each in engine().RegControls} == steps
    if origin == "library":
        rows = reference_rows(f"feeders/{case}/expected-taps.csv")
        assert steps == {row["transformer"]: int(row["tap_step"]) for row in rows}
