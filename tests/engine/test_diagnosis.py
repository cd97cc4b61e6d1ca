"""A load flow with no solution names its weak buses and the likely cause; `check` warns of doubtful models."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from support import MATPOWER_DATA, ROOT, command, use_case

from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source
from gridrisk.engine.errors import StudyError

IEEE14 = "use std.ieee14@1\n"
TWO_BUSES = "bus 1\nbus 2\nline from 1 to 2 { x = 0.1 }\ngenerator at 1 { slack = true }\nload at 2 { p = 600 }\n"
FEEDER = use_case("case33bw")
IN_OHMS = "set branch[*] { r = r * 16.03, x = x * 16.03 }\n"
SPUR = "bus 15\nline N from 14 to 15 { r = 4, x = 12 }\nload at 15 { p = 20 }\n"


def failure(run, model, study="powerflow"):
    outcome = run(f"{model}study s: {study}\nprint mean(system.losses)")
    assert outcome.status == 3
    return outcome.err[outcome.err.index("the load flow has no solution") :]


def test_two_buses_against_the_closed_form(run):
    """Solutions exist where q <= 1 / (4 x) - x p^2, so the least mismatch is the distance to that parabola."""
    message = failure(run, TWO_BUSES)
    p = np.linspace(4, 6, 20001)
    distance = 100 * np.hypot(6 - p, 2.5 - 0.1 * p**2).min()
    assert float(re.search(r"mismatch is (\S+) MVA at bus 2\n", message)[1]) == pytest.approx(distance, rel=2e-3)
    assert "beyond the network's limit, which is about 83 % of this load;" in message  # 500 MW of 600
    assert "bus 2 has the lowest voltage, 0.7" in message


def test_the_weak_bus_is_named_and_not_the_largest_load(run):
    model = TWO_BUSES + "bus 3\nline from 1 to 3 { x = 0.001 }\nload at 3 { p = 3000 }\n"
    assert re.search("mismatch is [0-9.]+ MVA at bus 2\n", failure(run, model))


def test_the_limit_is_where_solutions_end(run):
    model = "use std.ieee300@1\nset load[*] {{ scale = {} }}\n"
    share = int(re.search(r"about (\d+) % of this load;", failure(run, model.format(1.2)))[1])
    for percent, status in ((share - 1, 0), (share + 1, 3)):
        assert run(model.format(1.2 * percent / 100) + "study s: powerflow").status == status


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (IEEE14 + "set load[*] { scale = 10 }\n", "the load is beyond"),
        (FEEDER + "set load[*] { scale = 10 }\n", "the load is beyond"),
        (IEEE14 + "set D11 { p = 3500 }\n", "the power of load D11 (3500 MVA) is in kW"),
        (IEEE14 + "set G2 { p = 40000 }\n", "the power of generator G2 (40000 MVA) is in kW"),
        (IEEE14 + "shunt R at 14 { q = -6000 }\n", "the power of shunt R (6000 MVA) is in kW or kvar"),
        (IEEE14 + "set load[*] { scale = 1000 }\n", "the loads are in kW"),
        (IEEE14 + "set load[*] { scale = 1000 }\nset G2 { p = 40000 }\n", "all powers are in kW"),
        (IEEE14 + "set L8 { tap = 0.01 }\n", "the network itself"),
        (TWO_BUSES + "line from 1 to 2 { x = -0.1 }\n", "the network itself"),
        (IEEE14 + SPUR, "the impedance of N (12.65 pu) is in ohms"),
        (FEEDER + IN_OHMS, "the impedance of the lines (up to 2.151 pu) is in ohms;"),
        (use_case("case69") + IN_OHMS, "the impedance of the lines"),
        (
            FEEDER + IN_OHMS + "set load[*] { scale = 1000 }\n",
            "the loads are in kW, and the impedance",
        ),
    ],
    ids=lambda value: value.splitlines()[-1][:40],
)
def test_likely_causes(run, model, cause):
    assert f"likely cause: {cause}" in failure(run, model)


def test_reactive_limits_as_the_cause(run):
    message = failure(run, IEEE14 + "set load[*] { scale = 2 }\n", "powerflow { q_limits = true }")
    assert "too little reactive power; it solves without limits, and they stop G2, G3, G4 and G5" in message


@pytest.mark.parametrize("study", ["montecarlo { samples = 20 }", "cumulant", "convolution", "pointestimate"])
def test_other_methods_give_the_cause_too(run, study):
    message = failure(run, IEEE14 + "set load[*] { scale ~ normal(1000, 1 %) }\n", study)
    assert "at bus 3" in message and "the loads are in kW" in message


THREE_PHASE = """feeder
bus 1 { kv = 10 }
bus 2 { kv = 10 }
bus 3 { kv = 10 }
source at 1
line from 1 to 2 { r = 0 ohm, x = 10 ohm }
line from 1 to 3 { r = 0 ohm, x = 0.1 ohm }
load near at 3 { p = 20 }
load far at 2 { p = 6 }
"""


def test_a_feeder_against_the_closed_form(run):
    """It carries V^2 / (2 x) = 5 MW, where the limit's normal is (1, 1): so 6 MW lies 1 / sqrt(2) beyond."""
    message = failure(run, THREE_PHASE)
    assert float(re.search(r"mismatch is (\S+) MVA at bus 2\n", message)[1]) == pytest.approx(0.5**0.5, rel=0.03)
    assert "about 83 % of this load; there, load far has 0.7" in message


@pytest.mark.parametrize(
    ("change", "study", "cause"),
    [
        ("set far { p = 2000 }", "powerflow", "the power of load far (2000 MVA) is in kW"),
        ("set load[*] { p = 2000 }", "powerflow", "the loads are in kW"),
        ("set load[*] { p ~ normal(2000, 1) }", "montecarlo { samples = 4, solver = sweep }", "the loads are in kW"),
    ],
)
def test_likely_causes_on_a_feeder(run, change, study, cause):
    assert f"likely cause: {cause}" in failure(run, f"{THREE_PHASE}{change}\n", study)


def test_check_warns_of_kilowatts_on_a_feeder(tmp_path):
    assert checked(tmp_path, THREE_PHASE) == ""
    assert "load far: its 2000 MVA is a current of 115 kA at 10 kV" in checked(
        tmp_path, THREE_PHASE + "set far { p = 2000 }"
    )


@pytest.mark.parametrize("question", ["P(any(line[*].overloaded))", "P(line[1, 2].overloaded)"])
def test_check_warns_of_a_question_about_overloads_with_no_rating(tmp_path, question):
    script = f"study s: montecarlo\nprint {question}"
    assert "`rating`, so it is never overloaded" in checked(tmp_path, IEEE14 + script)
    assert checked(tmp_path, IEEE14 + "set L1 { rating = 100 }\n" + script) == ""


def test_the_diagnosis_travels_between_processes():
    (planned,) = Compiler().compile(Source("a", TWO_BUSES + "study s: powerflow")).steps
    with pytest.raises(StudyError) as caught:
        planned.study.run([])
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.message, copy.hint) == (caught.value.message, caught.value.hint)


def checked(tmp_path, script):
    Path(tmp_path, "a.grid").write_text(script, encoding="utf-8")
    outcome = command("check", tmp_path / "a.grid")
    assert outcome.status == 0, outcome.err
    return outcome.err


@pytest.mark.parametrize("study", ["", "study s: montecarlo\nstudy t: powerflow"])
@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("set D3 { p ~ normal(10, 10) }", "load D3: its normal `p` is negative 16 % of the time"),
        (
            "set load[*] { scale ~ normal(1, 5) }",
            "load D2: its normal `scale` is negative 42 % of the time; likewise D3",
        ),
        ("set G2 { v ~ normal(1.04, 2) }", "generator G2: its set point has an `sd` of 2 pu"),
        ("set G2 { FOR = 0.95 }", "generator G2: it is out 95 % of the time"),
        ("set G2 { mttf = 50, mttr = 950 }", "generator G2: it is out 95 % of the time"),
        ("set bus[1] { kv = 11000 }", "bus 1: `kv` is 11000 kV"),
        ("set bus[1] { vmax = 105 }", "bus 1: `vmax` is 105 pu"),
        ("set L8 { tap = 12 }", "transformer L8: `tap` is 12"),
        (SPUR, "line N: its impedance of 12.65 pu looks like ohms"),
        ("set line[*] { x = x * 190 }", "looks like ohms, as those of most lines do"),
        ("set D3 { p = 94200 }", "load D3: with its 94200 MW, the load is 122 times the generators' capacity"),
        ("set D11 { p = 3500 }", "load D11: its bus draws 3500 MW, and its branches can bring 1342.8 MW at most"),
    ],
)
def test_check_warns_once_of_a_doubtful_model(tmp_path, change, warning, study):
    err = checked(tmp_path, f"{IEEE14}{change}\n{study}")
    assert warning in err and err.count("warning:") == 1
    assert re.search(r"a\.grid:[23]:", err)


@pytest.mark.parametrize(
    "change",
    [
        "set D3 { p ~ normal(10, 4) }",
        "set D3 { p ~ normal(10, 10, low = 0) }",
        "set D3 { p ~ normal(0, 10) }",
        "set G2 { FOR = 1 }",
    ],
)
def test_what_is_plainly_meant_gets_no_warning(tmp_path, change):
    assert checked(tmp_path, IEEE14 + change) == ""


# Those of MATPOWER's that come nearest to each test; `benchmarks/loading.py` checks them all.
@pytest.mark.parametrize(
    "path",
    [
        *sorted(ROOT.glob("stdlib/*/*.grid")),
        *(MATPOWER_DATA / f"case{name}.m" for name in ("6ww", "16am", "59", "89pegase", "94pi", "145", "1197")),
    ],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_published_cases_raise_no_doubt(path):
    outcome = command("check", path)
    assert (outcome.status, outcome.err) == (0, "")
