"""`:save` writes a script that gives the same answers, wherever it is put."""

import shutil
import sys
from pathlib import Path

import pytest
from support import MATPOWER_DATA, command

from gridrisk.app.interpreter import Answered
from gridrisk.app.repl.dialogue import Dialogue
from gridrisk.app.repl.session import Session
from gridrisk.app.terminal import Terminal
from gridrisk.dsl.source import Source

SOLVED = "use std.ieee14@1\nstudy s: powerflow\n"
UNCERTAIN = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 5 %) }\n"


@pytest.fixture
def replay(pipe, monkeypatch):
    """Saves a session, checks every digit of its answers and errors against the script's, and gives the script."""
    answers, show = [], Terminal.show

    def noting(terminal, event):
        for answer in event.answers if isinstance(event, Answered) else ():
            answers.append([repr(answer.cells(column)) for column in answer.estimates])
        show(terminal, event)

    monkeypatch.setattr(Terminal, "show", noting)

    def save_and_run(text, *arguments, to="out/saved.grid", flags=()):
        Path("out").mkdir(exist_ok=True)
        session = pipe(f"{text}\n:save {to}\n", *arguments)
        assert f"wrote {Path(to)}" in session.out, session.err
        at_the_prompt = answers.copy()
        answers.clear()
        script = command("run", to, *flags)
        assert script.status == 0, script.err
        assert answers == at_the_prompt != []
        answers.clear()
        return Path(to).read_text(encoding="utf-8")

    return save_and_run


def test_what_was_typed_is_kept_without_mistakes_and_undone_inputs(replay):
    typed = (
        "grid 1\n# Winter.\nuse std.ieee14  # newest\nremove D3\n:undo\nset D4 { p = }\n"
        "study s: powerflow\nsystem.loses\nsystem.losses\n:show\nload[D3].p in s\nassert D3.p > 0"
    )
    assert replay(typed) == (
        "# Saved from the gridrisk prompt.\ngrid 1\n\n# Winter.\nuse std.ieee14@1  # newest\n"
        "study s: powerflow\nprint system.losses\nprint load[D3].p in s\nassert D3.p > 0\n"
    )


@pytest.mark.parametrize(
    "options",
    ["precision = 0.1 %", "samples = 50000, seed = 3, precision = 0.1 %", "\n  PRECISION = 0.1 %\n  samples = 1500\n"],
)
def test_a_study_with_a_precision_is_pinned_to_its_samples(replay, options):
    questions = [
        "mean(system.losses)",
        "sd(bus[*].v)",
        "P(L1.p > 165)",
        "quantile(bus[14].v, 1 %)",
        "cvar(L1.p, 95 %)",
        "pdf(L1.p, 160)",
        "L1.p",
    ]
    script = replay(f"{UNCERTAIN}study s: montecarlo {{ {options} }}\n" + "\n".join(questions))
    assert script.lower().count("precision") == 1 and "# as many as `" in script


def test_a_study_name_that_is_used_again_is_renamed(replay):
    script = replay(
        SOLVED + "study s_1: powerflow\nset D3 { p = 50 }\nstudy t: powerflow\ncompare system.losses in s, t\n"
        'study s: powerflow\nsystem.losses in "s"\nremove D3\nstudy s: powerflow\nsystem.losses in s'
    )
    assert [line.split()[1] for line in script.splitlines() if line.startswith("study")] == [
        "s_2:",
        "s_1:",
        "t:",
        "s_3:",
        "s:",
    ]
    assert "compare system.losses in s_2, t\n" in script


def test_paths_lead_to_the_same_files_from_another_folder(replay):
    Path("data").mkdir()
    shutil.copy(MATPOWER_DATA / "case14.m", "data")
    Path("data/demand.csv").write_text("p\n80\n100\n")
    Path("data/day.csv").write_text("level\n0.5\n1\n")
    Path("data/start.grid").write_text('use "case14.m"\nprofile day = csv("day.csv")\n')
    table = Path("table.csv").resolve().as_posix()
    script = replay(
        'let file = "data/demand.csv"\nscenario measured { set D3 { p ~ empirical(csv(file)) } }\n'
        'study s: powerflow { scenario = measured, profile = day }\nsystem.losses\nexport D3.p to "p.csv"\n'
        f'export D3.p to "{table}"',
        "data/start.grid",
    )
    for path in ("../data/case14.m", "../data/day.csv", "../data/demand.csv", "../p.csv", table):
        assert f'"{path}"' in script
    assert [path.name for path in Path("out").iterdir()] == ["saved.grid"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights")
def test_paths_hold_from_a_linked_folder(replay):
    shutil.copy(MATPOWER_DATA / "case14.m", ".")
    Path("far/away").mkdir(parents=True)
    Path("link").symlink_to("far/away")
    assert 'use "../../case14.m"' in replay("study s: powerflow\nsystem.losses", "case14.m", to="link/saved.grid")


def test_values_of_set_are_written_in_even_within_used_files(replay):
    Path("parts").mkdir()
    Path("parts/demand.csv").write_text("p\n80\n100\n")
    Path("parts/inner.grid").write_text(
        'grid 1\nlet growth = 1\nset load[*] { scale = growth }\nset D3 { p ~ empirical(csv("demand.csv")) }\n'
    )
    Path("parts/outer.grid").write_text('use "inner.grid"\n')
    Path("start.grid").write_text("let extra = 1 MW\nuse std.ieee14@1\n")
    script = replay(
        'scenario grown { use "parts/outer.grid", load at 14 { p = extra } }\n'
        "study s: powerflow { scenario = grown }\nsystem.load",
        *("start.grid", "--set", "extra=5MW"),
    )
    assert "let extra = 5MW\n" in script and 'use "../parts/outer.grid"' in script
    script = replay(
        'use std.ieee14@1\nscenario grown { use "parts/outer.grid", remove D2 }\n'
        "study s: powerflow { scenario = grown }\nsystem.load",
        *("--set", "growth=1.2"),
    )
    assert "let growth = 1.2\n" in script and 'csv("../parts/demand.csv")' in script


def test_a_users_library_is_pinned_and_named(replay):
    Path("cases/town").mkdir(parents=True)
    for version in (1, 2):
        Path(f"cases/town/{version}.grid").write_text(f"use std.ieee14@1\nset D3 {{ p = {version} }}\n")
    library = ("--library", "mine=cases")
    script = replay("use mine.town\nstudy s: powerflow\nD3.p", *library, flags=library)
    assert "use mine.town@2\n" in script and "`--library mine=../cases`" in script


def test_a_saved_script_can_be_continued_and_saved_over(replay):
    first = replay(SOLVED + "system.losses", to="saved.grid")
    assert replay("D3.p", "saved.grid", to="saved.grid") == first + "print D3.p\n"


def test_only_the_failed_parts_of_a_pasted_script_are_left_out():
    dialogue = Dialogue(Session({}, {}))
    pasted = (
        SOLVED + "scenario collapse { set load[*] { scale = 20 } }\n"
        "study t: powerflow { scenario = collapse }  # too much\nsystem.losses\nsystem.losses in s\n"
    )
    for text in (pasted, "D3.p", ":save saved.grid"):
        dialogue.respond(Source("pasted", text))
    assert Path("saved.grid").read_text().endswith("} }\n# too much\nprint system.losses in s\nprint D3.p\n")


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("notes.grid", "exists, and `:save` did not write it"),
        ("model.grid", "is read as an input"),
        ("new.m", "would be taken for a network file"),
        ("nowhere/a.grid", "there is no folder `nowhere`"),
        (".", "is a folder"),
    ],
)
def test_a_bad_place_is_refused_and_nothing_is_lost(pipe, name, complaint):
    files = {"notes.grid": "# mine\n", "model.grid": "use std.ieee14@1\n"}
    for file, text in files.items():
        Path(file).write_text(text)
    outcome = pipe(f'use "model.grid"\n:save {name}\n')
    assert outcome.status == 2 and outcome.err.startswith("<stdin>:2:7: ") and complaint in outcome.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_a_name_may_be_quoted_and_followed_by_a_comment(pipe):
    assert pipe('let a = 1\n:save "run #2.grid"  # for later\n').out == "wrote run #2.grid\n"


def test_an_unfinished_model_is_saved_with_a_warning(pipe):
    outcome = pipe("bus 1\nline from 1 to 2 { x = 0.1 }\n:save half.grid\n")
    assert "half.grid:5:16: warning: the script will not run as it is: there is no bus 2" in outcome.err
    assert outcome.status == 0 and "line from 1 to 2" in Path("half.grid").read_text()


def test_a_file_that_changed_since_it_was_read_is_pointed_out(capsys):
    Path("model.grid").write_text("use std.ieee14@1\n")
    dialogue = Dialogue(Session({}, {}))
    dialogue.respond(Source("typed", 'use "model.grid"'))
    Path("model.grid").write_text("use std.ieee30@1\n")
    dialogue.respond(Source("typed", ":save saved.grid"))
    assert "`model.grid` has changed since it was read" in capsys.readouterr().err
