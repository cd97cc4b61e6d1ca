"""Past a limit the refusal names the file and the limit. Large limits are lowered here, so that the files are small."""

import os
from pathlib import Path

import pytest
from support import ROOT, command

from gridrisk.dsl import limits

PROFILE = 'profile d = csv("d.csv", column = 1)'
IEEE14 = "use std.ieee14@1\n"


@pytest.fixture
def lower(monkeypatch):
    return lambda limit, most: monkeypatch.setitem(vars(limit), "most", most)


def assert_refused(outcome, place, limit):
    assert outcome.status == 2
    assert any(place in line and f"beyond the limit of {limit}" in line for line in outcome.err.splitlines())


def test_the_docs_state_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert len(stated) > 5 and [str(each) for each in stated if f"| {each} |" not in page] == []


def test_a_large_file_is_refused_unread(run):
    Path("big.m").touch()
    os.truncate("big.m", limits.FILE_SIZE.most * limits.MEGABYTE + 1)
    for outcome in (run('use "big.m"'), command("check", "big.m"), command("fmt", "big.m")):
        assert_refused(outcome, "`big.m`", "500 MB")


@pytest.mark.parametrize(
    ("limit", "most", "script", "files", "place"),
    [
        (limits.NESTING, 60, "let a = " + "[" * 61, {}, "study.grid:1:69"),
        (limits.NESTING, 60, 'use "a.m"', {"a.m": "x = " + "(" * 99}, "a.m:1"),
        (limits.STATEMENT_LENGTH, 50, "\nlet a = [" + "1, " * 30 + "]", {}, "study.grid:2:1"),
        (limits.ELEMENTS, 5, "".join(f"bus {k}\n" for k in range(9)), {}, "study.grid:6:1"),
        (limits.ELEMENTS, 2, 'bus 1\nbus 2\nuse "a.grid"', {"a.grid": "bus 3"}, "a.grid:1:1"),
        (limits.ELEMENTS, 5, 'use "a.m"', {"a.m": "mpc.bus = [\n" + "1 2;\n" * 6 + "];"}, "a.m:1:11"),
        (limits.COMPUTED_NUMBERS, 10**4, 'use "a.m"', {"a.m": "a = 1;\n" + "a = [a a];\n" * 60}, "a.m:14"),
        (
            limits.COMPUTED_NUMBERS,
            10**4,
            'use "a.m"',
            {"a.m": "a = 1;\n" + "a = [a a];\n" * 8 + "b = a(a, a);"},
            "a.m:10",
        ),
        (limits.TABLE_ROWS, 5, PROFILE, {"d.csv": "1\n" * 6}, "d.csv:1"),
        (limits.TABLE_COLUMNS, 5, PROFILE, {"d.csv": "1\n1;2;3;4;5;6\n1;2\n"}, "d.csv:2"),
        (limits.TABLE_CELLS, 5, PROFILE, {"d.csv": "1;2\n" * 3}, "d.csv:1"),
        (limits.USE_DEPTH, 32, 'use "0.grid"', {f"{k}.grid": f'use "{k + 1}.grid"' for k in range(40)}, "31.grid:1"),
        (
            limits.FILES_USED,
            100,
            'use "0.grid"',
            {f"{k}.grid": f'use "{k + 1}.grid"\n' * 2 * (k < 30) for k in range(31)},
            ".grid:",
        ),
        (limits.ERRORS, 100, "?\n" * 5000, {}, "study.grid:101:1"),
        (limits.ERRORS, 100, "bus 1\n" * 5000, {}, "study.grid:102:5"),
    ],
    ids=lambda value: value.unit if isinstance(value, limits.Limit) else "",
)
def test_limits(run, lower, limit, most, script, files, place):
    lower(limit, most)
    for name, text in files.items():
        Path(name).write_text(text)
    outcome = run(script)
    assert_refused(outcome, place, limit)
    assert outcome.err.count("beyond the limit") == 1


def test_what_is_just_within_a_limit_is_read(ask, lower):
    lower(limits.ELEMENTS, 2)
    lower(limits.TABLE_ROWS, 2)
    lower(limits.TABLE_CELLS, 4)
    Path("d.csv").write_text("1;2\n3;4\n")
    assert ask(f"bus 1\nbus 2\n{PROFILE}\nprint {'(' * 60}1{')' * 60}").values == [1]


def test_a_profile_that_is_too_long_names_its_file(run, monkeypatch):
    monkeypatch.setattr("gridrisk.compiler.profiles.MOST_PERIODS", 3)
    Path("d.csv").write_text("1\n" * 4)
    outcome = run(PROFILE)
    assert outcome.status == 2 and "d.csv has 4 hours, and the limit is 3" in outcome.err


def test_an_empty_used_file_is_pointed_out(ask):
    Path("changes.grid").touch()
    assert "warning: changes.grid holds no statement" in ask('use "changes.grid"\nprint 1').err


def test_a_long_sum_can_be_formatted(tmp_path):
    (tmp_path / "a.grid").write_text("let a = 1" + "+1" * 3000)
    assert command("fmt", tmp_path / "a.grid").status == 0
    assert (tmp_path / "a.grid").read_text() == "let a = 1" + " + 1" * 3000 + "\n"


@pytest.mark.parametrize(
    "line",
    [
        "set D3 { p = nan }",
        "set D3 { p = inf }",
        "set D3 { p = 1e999 }",
        "set D3 { p = 0 / 0 }",
        "set D3 { p = 1e200 * 1e200 }",
        "set D3 { p = 1e308 GW }",
        "set D3 { p = sqrt(-1) }",
        "set D3 { p = (-8)^0.5 }",
        "set L1 { x = 1 / (r - r) }",
        "let a = 10^400",
        "profile a = [1, 1 / 0]",
        "profile a = repeat([1e200, 1], [1e200, 1])",
        "set D3 { p ~ normal(1e308, 900 %) }",
        "set D3 { p ~ uniform(-1e308, 1e308) }",
        "set D3 { scale = 1e308 }",
        "set L8 { tap = 1e-320 }",
        "set D3 { p ~ discrete(1: 0.5, 1e300: 0.5) }",
        "set D3 { p ~ weibull(1e30, 2) }",
        "set D3 { p ~ wind(weibull(2, 8), curve = [3: 0, 9: 1e300]) }",
        "set D3 { p ~ normal(5, -1) }",
        "set D3 { p ~ normal(sd = -5 %) }",
        "set D3 { p ~ lognormal(5, -1) }",
        "set D3 { p ~ discrete(1: 0.5, 2: 0.4) }",
        "set D3 { p ~ discrete(1: 1.5, 2: -0.5) }",
        "set D3 { p ~ binomial(2, 10, 1.5) }",
        "profile a = steps(50 %: 0.5, 100 %: 0.6)",
        "set G2 { FOR = 0.5, derated = [50 %: 0.6] }",
    ],
)
def test_impossible_numbers_are_errors_at_their_line(run, line):
    outcome = run(f"{IEEE14}{line}\nstudy s: powerflow")
    assert outcome.status == 2
    assert outcome.err.startswith("study.grid:2:")


@pytest.mark.parametrize("kv", ["0", "1e-320", "1e308"])
def test_ohms_are_not_converted_by_an_impossible_kv(run, kv):
    outcome = run(f"bus 1\nbus 2 {{ kv = {kv} }}\nline from 1 to 2 {{ x = 1 ohm }}")
    assert outcome.status == 2 and outcome.err.startswith("study.grid:2:9: bus 2: `kv` ")


def test_round_off_counts_as_zero_and_the_largest_float_as_no_limit(ask):
    script = "set L20 { x = 1e-320, rating = 1.79e308 }\nset G2 { qmax = 1.79e308 }\nstudy s: powerflow\nprint L20.loss"
    assert ask(IEEE14 + script).values == ask(IEEE14 + "set L20 { x = 0 }\nstudy s: powerflow\nprint L20.loss").values


@pytest.mark.parametrize(
    "element",
    [
        "line from 1 to 2 { phases = ab, r = [[1], [0, 1e300]] ohm }",
        "transformer from 1 to 2 { x = 5 %, rating = 1e-320 }",
    ],
)
def test_the_numbers_of_a_feeder_have_the_same_range(run, element):
    outcome = run(f"feeder\nbus 1 {{ kv = 11 }}\nbus 2 {{ kv = 11 }}\nsource at 1\n{element}\nstudy s: powerflow")
    assert outcome.status == 2 and outcome.err.startswith("study.grid:5:")
    assert "too large a number" in outcome.err or "must be above 0" in outcome.err
