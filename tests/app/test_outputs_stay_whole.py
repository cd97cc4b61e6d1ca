"""A used file is data, and a run that fails or is interrupted leaves the earlier outputs as they were."""

import errno
import os
from pathlib import Path

import pytest
from support import MATPOWER_DATA, command

STUDY = "use std.ieee14@1\nset D3 { p ~ normal(94, 5) }\nstudy s: powerflow\n"
WRITERS = {
    "out.csv": lambda run: run(STUDY + 'export bus[*].v to "out.csv"'),
    "out.svg": lambda run: run(STUDY + 'plot bus[*].v to "out.svg"'),
    "out.html": lambda run: run("print 1", "--report", "out.html"),
    "out.grid": lambda _: command("convert", MATPOWER_DATA / "case9.m", "-o", "out.grid"),
    "tidy.grid": lambda _: command("fmt", "tidy.grid"),
}
EARLIER = "bus   1\n"


def files():
    return {path.as_posix() for path in Path().rglob("*") if path.is_file()} - {"study.grid"}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left"), 2)])
def test_a_write_that_stops_short(run, monkeypatch, name, fault, status):
    def stop(_):
        raise fault

    Path(name).write_text(EARLIER)
    monkeypatch.setattr(os, "fsync", stop)
    assert WRITERS[name](run).status == status
    assert (Path(name).read_text(), files()) == (EARLIER, {name})


@pytest.mark.parametrize(
    ("script", "status"),
    [
        (STUDY + 'export bus[*].v to "out.csv"\nprint nonsense', 2),
        (STUDY.replace("94,", "9400,") + 'export bus[*].v to "out.csv"', 3),
    ],
)
def test_a_run_that_fails(run, script, status):
    Path("out.csv").write_text(EARLIER)
    assert run(script).status == status
    assert (Path("out.csv").read_text(), files()) == (EARLIER, {"out.csv"})


@pytest.mark.parametrize("order", [1, -1])
def test_an_input_is_never_an_output(run, order):
    Path("d.csv").write_text("1\n2\n")
    lines = ['profile d = csv("d.csv")', 'export bus[*].v to "./d.csv"'][::order]
    outcome = run(STUDY + "\n".join(lines))
    assert outcome.status == 2 and "input" in outcome.err
    assert Path("d.csv").read_text() == "1\n2\n"


def test_fmt_leaves_a_binary_case_alone(tmp_path):
    data = b"MATLAB 5.0 MAT-file" + bytes(200)
    for name in ("case.mat", "case.grid"):
        (tmp_path / name).write_bytes(data)
        assert command("fmt", tmp_path / name).status == 2
        assert (tmp_path / name).read_bytes() == data


@pytest.mark.parametrize("using", ['use "lib/case/1.grid"', "use own.case@1", 'scenario x { use "lib/case/1.grid" }'])
@pytest.mark.parametrize("line", ['export 1 to "made.csv"', 'plot bus[*].v to "made.png"', "study t: powerflow"])
def test_a_used_script_asks_and_writes_nothing(run, using, line):
    Path("lib/case").mkdir(parents=True)
    Path("lib/case/1.grid").write_text(f"let a = 1\n{line}\n")
    outcome = run(f"{STUDY}{using}\n", "--library", "own=lib")
    assert outcome.status == 2 and f"a used file cannot hold `{line.split()[0]}`" in outcome.err
    assert files() == {"lib/case/1.grid"}


@pytest.mark.parametrize(
    "statement", ["system('touch made');", "!touch made", "f = fopen('made', 'w');", "save made mpc", "eval('x = 1');"]
)
def test_a_matpower_case_runs_nothing(run, statement):
    Path("case.m").write_text((MATPOWER_DATA / "case9.m").read_text() + statement)
    outcome = run('use "case.m"')
    assert outcome.status == 2 and "this MATLAB statement is not understood" in outcome.err
    assert files() == {"case.m"}


def test_an_opendss_script_runs_and_writes_nothing(run):
    acts = ["DOScmd touch made", "Export voltages made.csv", "Save circuit dir=made", "Show voltages", "Dump"]
    circuit = ["New Circuit.c basekv=11 bus1=a", "New Load.d bus1=a kv=11 kw=10", "Solve"]
    Path("case.dss").write_text("\n".join(circuit + acts))
    outcome = run('use "case.dss"\nstudy s: powerflow')
    assert outcome.status == 0 and "`DOScmd` command" in outcome.err
    assert files() == {"case.dss"}
