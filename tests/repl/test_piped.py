"""Statements and commands sent through a pipe."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import use_case

from gridrisk.app.repl.session import Session
from gridrisk.app.terminal import Terminal
from gridrisk.dsl.source import Source

SOLVED = "use std.ieee14@1\nstudy s: powerflow\n"
UNCERTAIN = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 5 %) }\n"
COLLAPSE = "scenario collapse { set load[*] { scale = 20 } }\n"


def test_a_real_pipe_gets_answers_with_no_prompts_or_escapes():
    text = SOLVED + "system.loses\nsystem.losses"
    done = subprocess.run([sys.executable, "-m", "gridrisk"], input=text, capture_output=True, text=True)
    assert done.stdout.splitlines()[1:] == ["system.losses = 13.39 MW"]
    assert done.stderr.startswith("<stdin>:3:8: the system has no quantity `loses`\n")
    assert "did you mean `losses`?" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    assert done.returncode == 2
    assert not Path("state").exists()


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("", 0),
        (SOLVED + "assert system.losses < 14 MW\n", 0),
        (SOLVED + "assert system.losses < 13 MW\nsystem.losses\n", 1),
        (SOLVED + ":nonsense\n", 2),
        (SOLVED + "set load[*] {\n", 2),
        (SOLVED + COLLAPSE + "study t: powerflow { scenario = collapse }\n", 3),
        (SOLVED + ":quit\nnonsense\n", 0),
    ],
)
def test_the_exit_status_is_the_worst_of_the_inputs(pipe, text, status):
    assert pipe(text).status == status


def test_statements_span_lines_and_keep_their_line_numbers(pipe):
    outcome = pipe(SOLVED + "\nmax(  # a comment (\n\n  1,\n  2)\nset D3 {\n  p = 1\n  qq = 2\n}\n")
    assert "max(1, 2) = 2" in outcome.out
    assert outcome.err.startswith("<stdin>:10:3: a load has no attribute `qq`\n  10 |   qq = 2\n")


@pytest.mark.parametrize(("next_line", "answer"), [("print 6 * 7", "= 42"), (":show s", "study s: powerflow")])
def test_an_open_bracket_spoils_only_its_own_statement(pipe, next_line, answer):
    outcome = pipe(f"{SOLVED}abs(system.losses\n{next_line}\n")
    assert outcome.err.startswith("<stdin>:3:4: this `(` is never closed")
    assert answer in outcome.out.splitlines()[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_from_windows_is_read(pipe, encoding):
    outcome = pipe("let été = 2\r\nété * 3\r\n".encode(encoding))
    assert (outcome.status, outcome.out) == (0, "été * 3 = 6\n")


def test_binary_input_is_refused(pipe):
    outcome = pipe(b"\x7fELF\x02\x01\x01\x00abcdefgh")
    assert outcome.status == 2 and "not text" in outcome.err


@pytest.mark.parametrize(
    "mistake",
    [
        "set load[*] { scale = 2, pf = 7 }",
        "set load[*] { scale = 2, nonsense = 1 }",
        "load D3 at 3 { p = 500 }",
        "use std.ieee14@1",
        'use "missing.m"',
        "let k = 1 +",
        "scenario bad { remove line[1, 14] }",
        "study s: powerflow { network = hvdc }",
    ],
)
def test_a_mistake_changes_nothing(pipe, mistake):
    after = ":show\nsystem.losses\nstudy t: powerflow\nsystem.losses * k\n"
    clean, spoilt = (pipe(f"let k = 1\n{SOLVED}{middle}\n{after}") for middle in ("", mistake))
    assert (clean.status, spoilt.status) == (0, 2)
    assert [line for line in spoilt.out.splitlines() if not line.startswith("study ")] == [
        line for line in clean.out.splitlines() if not line.startswith("study ")
    ]


def test_a_study_that_fails_is_dropped_with_a_reminder(pipe):
    outcome = pipe(SOLVED + COLLAPSE + "study s: powerflow { scenario = collapse }\nsystem.losses\n")
    assert "questions still go to the earlier study `s`" in outcome.err
    assert outcome.out.endswith("system.losses = 13.39 MW\n")


def test_an_answer_says_when_the_model_has_changed_until_that_is_undone(pipe):
    lines = pipe(SOLVED + "remove D3\nsystem.losses\n:undo\n:undo\nsystem.losses\n").out.splitlines()
    assert lines[1:] == [
        "system.losses = 13.39 MW",
        "  note: the model has changed since study `s`, which answers for the model as it was",
        "undid `system.losses`",
        "undid `remove D3`",
        "system.losses = 13.39 MW",
    ]


def test_undo_brings_back_a_study_that_was_replaced(pipe):
    outcome = pipe(SOLVED + "study s: powerflow { network = dc }\n:undo\nsystem.losses\n")
    assert outcome.out.endswith("system.losses = 13.39 MW\n")


def test_undo_stops_at_the_start_and_at_its_limit(pipe, monkeypatch):
    assert "there is nothing to undo" in pipe("let a = 1\n:undo\n:undo\n").err
    monkeypatch.setattr("gridrisk.app.repl.session.MOST_UNDOS", 2)
    outcome = pipe("".join(f"let a = {k}\n" for k in range(5)) + ":undo\n" * 3 + "a\n")
    assert "goes back 2 inputs at most" in outcome.err
    assert outcome.out.endswith("a = 2\n")


def test_only_a_real_question_decides_how_long_a_study_runs(pipe):
    def samples_after(text):
        study = "study s: montecarlo { precision = 0.05 %, network = dc }\n"
        out = pipe(f"{UNCERTAIN}{study}{text}mean(line[1, 2].p)\n").out
        assert "study s: waits for a question" in out
        return out.split("montecarlo, dc, ")[1].split(" samples")[0]

    assert samples_after("") == samples_after("1 + 1\n")


def test_a_rejected_input_leaves_no_question_behind():
    def samples_after(*inputs):
        session = Session({}, {})
        for text in (UNCERTAIN + "study s: montecarlo { precision = 0.1 %, network = dc }", *inputs, "mean(L1.p)"):
            session.enter(Source("typed", text))
        return session.compiler.latest_study.study.record.samples

    assert samples_after("sd(L1.p)\nnonsense") == samples_after() < samples_after("sd(L1.p)")


def test_a_script_is_run_first_and_can_be_undone(pipe):
    Path("start.grid").write_text("let k = 1\n" + SOLVED + "print k * system.losses\n")
    outcome = pipe("system.losses\n:undo\n:undo\n:show\n", "start.grid", "--set", "k=2")
    assert outcome.out.splitlines()[1:] == [
        "k * system.losses = 26.79 MW",
        "system.losses = 13.39 MW",
        "undid `system.losses`",
        "undid all of start.grid",
        "the grid is empty; try `use std.ieee14@1`",
    ]


def test_a_script_with_errors_ends_the_session(pipe):
    Path("start.grid").write_text("nonsense\n")
    outcome = pipe("1 + 1\n", "start.grid")
    assert (outcome.status, outcome.out) == (2, "")
    assert "there is no file `missing.grid`" in pipe("", "missing.grid").err


def test_a_script_whose_study_fails_leaves_its_model(pipe):
    Path("start.grid").write_text(use_case("case14") + "set load[*] { scale = 20 }\nstudy s: powerflow\nprint D3.p\n")
    outcome = pipe("set load[*] { scale = 1 }\nstudy s: powerflow\nsystem.losses\n", "start.grid")
    assert outcome.status == 3 and outcome.err.count("start.grid:") == 1
    assert outcome.out.endswith("system.losses = 13.39 MW\n")


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        (":hlep", "did you mean `:help`?"),
        (":q", "did you mean `:quit`?"),
        ("exit()", "did you mean `:quit`?"),
        (":", "the commands are `:help`"),
        (":undo 3", "<stdin>:1:7: `:undo` takes nothing after it"),
        (":save", "`:save` needs the name of a file"),
        (":save a.grid", "there is nothing to save yet"),
    ],
)
def test_a_faulty_command_is_explained(pipe, typed, complaint):
    assert complaint in pipe(typed).err


def test_a_name_like_a_command_is_still_a_name(pipe):
    assert pipe("let q = 3\nq\n").out == "q = 3\n"


def test_a_fault_in_gridrisk_does_not_end_the_session(pipe, monkeypatch):
    monkeypatch.delenv("GRIDRISK_TRACEBACK")
    monkeypatch.setattr(Terminal, "table", lambda *_: 1 / 0)
    outcome = pipe(SOLVED + "bus[*].v\nsystem.losses\n")
    assert outcome.status == 3 and "internal error: ZeroDivisionError" in outcome.err
    assert outcome.out.endswith("system.losses = 13.39 MW\n")
