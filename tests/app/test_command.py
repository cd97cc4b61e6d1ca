import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, command

import gridrisk

STUDY = """use std.ieee14@1
set load[*] { scale ~ normal(1, 5 %) }
set line[1, 2] { rating = 165 MVA }
study peak: montecarlo { samples = 2000, seed = 1 }
"""
STRESSED = "use std.ieee14@1\nset load[*] { scale = 5 }\n"


def test_json_follows_the_contract(ask):
    outcome = ask(f"""{STUDY}
        print P(line[1, 2].overloaded)
        assert P(system.failed) < 0.01
        print mean(bus[*].v)  # a table
        print P(system.failed)
        print interval(
            L1.p
            95 %
        )
        study base: powerflow
        print system.losses
    """)
    document, (risk, voltages, never, interval, losses) = outcome.json, outcome.results
    case = hashlib.sha256((ROOT / "stdlib/ieee14/1.grid").read_bytes()).hexdigest()
    assert (document["format"], document["inputs"][0]) == (1, {"name": "std.ieee14@1", "sha256": case})
    study = document["studies"][0]
    assert study.items() >= {"name": "peak", "method": "montecarlo", "samples": 2000, "failed": 0, "seed": 1}.items()
    assert study["seconds"] > 0
    stderr = pytest.approx((risk["value"] * (1 - risk["value"]) / 2000) ** 0.5)
    assert risk == {
        "query": "P(line[1, 2].overloaded)",
        "study": "peak",
        "value": risk["value"],
        "stderr": stderr,
        "unit": "",
    }
    assert (voltages["value"]["1"], voltages["stderr"]["1"], voltages["unit"], len(voltages["value"])) == (
        1.06,
        0,
        "pu",
        14,
    )
    assert (never["value"], never["upper"]) == (0, pytest.approx(1 - 0.05 ** (1 / 2000)))
    assert (interval["query"], len(interval["value"]), len(interval["stderr"])) == ("interval(L1.p, 95 %)", 2, 2)
    assert (losses["study"], losses["stderr"], losses["unit"]) == ("base", None, "MW")
    assert document["asserts"] == [
        {"query": "P(system.failed) < 0.01", "study": "peak", "value": True, "doubtful": False}
    ]


def test_text_output(run):
    outcome = run(f"{STUDY}print P(system.failed)\nprint mean(bus[1, 2].v)\nstudy b: powerflow\nprint system.losses")
    assert "study peak: montecarlo, 2,000 samples, 0 failed, seed 1" in outcome.out
    assert "P(system.failed) < 0.0015 (95 % bound)" in outcome.out
    assert "value (pu)" in outcome.out
    assert "system.losses = 13.39 MW" in outcome.out
    assert (outcome.status, outcome.err) == (0, "")


def test_a_failed_assert_exits_with_1_and_the_script_goes_on(run):
    outcome = run(f"{STUDY}assert P(L1.overloaded) < 0.001\nprint 1", "--json")
    assert (outcome.status, outcome.values) == (1, [1])
    assert outcome.err.startswith("study.grid:5:8: assert failed: `P(L1.overloaded)` is 0.")


@pytest.mark.parametrize(
    ("claim", "is_doubtful"),
    [
        ("P(system.failed) < 0.001", True),
        ("P(system.failed) < 0.002", False),
        ("P(system.failed) < 0.001 and 1 < 2", True),
        ("P(D3.scale > 1) < 0.6", False),
        ("P(system.failed) < 0.001 or 1 < 2", False),
    ],
)
def test_an_assert_warns_if_its_error_could_turn_it(run, claim, is_doubtful):
    outcome = run(f"{STUDY}assert {claim}")
    assert (outcome.status, "could turn this verdict" in outcome.err) == (0, is_doubtful)


def test_no_study_starts_while_the_script_has_an_error(run):
    outcome = run(f'{STUDY}export mean(L1.p) to "early.csv"\nprint mean(L1.pp)')
    assert (outcome.status, outcome.out, Path("early.csv").exists()) == (2, "", False)


def test_a_study_with_no_solution_exits_with_3_and_spoils_only_its_own_questions(run):
    outcome = run(
        f"{STRESSED}study a: powerflow\nprint system.losses\nstudy b: powerflow {{ network = dc }}\nprint system.load",
        "--json",
    )
    assert (outcome.status, outcome.values) == (3, [None, pytest.approx(1295)])
    assert "no solution" in outcome.results[0]["error"]
    assert outcome.err.startswith("study.grid:3:1: study `a`: the load flow has no solution")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.grid"], "there is no file `missing.grid`"),
        (["run", "."], "is a folder"),
        (["run", "a.grid", "--set", "sprad=1"], "did you mean `spread`?"),
        (["run", "a.grid", "--set", "spread"], "not of the form NAME=VALUE"),
        (["run", "a.grid", "--set", "spread=5 +"], "--set spread:1:4: a value is missing"),
        (["run", "a.grid", "--library", "mine=nowhere"], "which is not a folder"),
        (["run", "a.grid", "--report", "a.grid"], "would be overwritten"),
        (["run", "a.grid", "--jsn"], "unrecognized arguments"),
        (["rnu", "a.grid"], "did you mean `run`?"),
        (["convert", "a.grid"], "is a `.grid` file already"),
    ],
)
def test_bad_arguments(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("a.grid").write_text("let spread = 5 %\nprint spread", encoding="utf-8")
    outcome = command(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_version():
    assert command("--version").out == f"gridrisk {gridrisk.__version__}\n"


def test_names_stay_text_in_the_terminal(run):
    name = '"[bold red]x\x1b[2J:smile:"'
    grid = f"bus {name}\ngenerator at {name} {{ slack = true }}\nstudy s: powerflow\n"
    for outcome in (run(f"{grid}print bus[*].v"), run(f"{grid}print bus[{name}].vv")):
        assert "[bold red]x\\x1b[2J:smile:" in outcome.out + outcome.err
        assert "\x1b" not in outcome.out + outcome.err


def test_check_does_not_load_numba():
    code = "import sys; from gridrisk.app.cli import main; print(main(sys.argv[1:]), 'numba' in sys.modules)"
    script = ROOT / "examples" / "overload_risk.grid"
    done = subprocess.run([sys.executable, "-c", code, "check", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "0 False"


def test_a_terminal_that_lacks_a_character_gets_no_traceback(tmp_path):
    (tmp_path / "a.grid").write_text(f"{STUDY}print L1.p", encoding="utf-8")
    arguments = [sys.executable, "-m", "gridrisk", "run", tmp_path / "a.grid"]
    done = subprocess.run(arguments, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"mean" in done.stdout
