"""The prompt as a person meets it, in a real pseudo-terminal."""

import stat
from pathlib import Path

from support import command

CTRL_C, CTRL_D, CTRL_R = "\x03", "\x04", "\x12"
MODEL = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 5 %) }\nstudy s: powerflow\n"
ENDLESS = "study long: montecarlo { samples = 1e12, network = dc }"


def pasted(text):
    return f"\x1b[200~{text}\x1b[201~"


def test_completion_highlighting_a_mistake_and_the_recovery(sit_down):
    person = sit_down()
    assert ":help" in person.next_prompt()
    person.type("use")
    person.sees(r"\x1b\[[0-9;]*34[0-9;]*muse")
    assert "std.ieee14@1" in person.enters(" std.ieee14@\t")
    assert "study s: powerflow, " in person.enters("study s: powerf\t")

    mistake = person.enters("system.loses")
    assert "<prompt>:3:8: the system has no quantity `loses`" in mistake
    assert "did you mean `losses`?" in mistake

    person.type("system.lo")
    person.sees(r"\[MW\] active power lost in all branches")
    assert "system.losses = 13.39 MW" in person.enters("s\t")
    assert "D14.p = 14.9 MW" in person.enters("D14\t.p")
    assert person.leaves(":quit\r") == 0


def test_ctrl_c_stops_a_study_and_keeps_the_model(sit_down):
    person = sit_down()
    person.next_prompt()
    person.type(pasted(MODEL + ENDLESS) + "\r")
    person.sees(r"[0-9] samples")
    person.type(CTRL_C)
    assert "interrupted" in person.next_prompt()
    assert "system.losses = 13.39 MW" in person.enters("system.losses")

    person.type(ENDLESS + "\r")
    person.sees(r"[0-9] samples")
    person.type(CTRL_C)
    assert "interrupted; questions still go to the earlier study `s`" in person.next_prompt()

    person.type("remove bus[1]" + CTRL_C)
    person.next_prompt()
    assert "1,000 samples" in person.enters("study short: montecarlo { samples = 1000, network = dc }")
    person.enters(":save kept.grid")
    assert person.leaves(CTRL_D) == 0
    saved = Path("kept.grid").read_text()
    assert MODEL in saved and "long" not in saved and "remove" not in saved


def test_ctrl_c_while_a_script_waits_for_its_kernels_opens_the_prompt(sit_down, tmp_path):
    Path("start.grid").write_text(MODEL + "study first: montecarlo { samples = 1e12 }\nprint mean(system.losses)\n")
    person = sit_down("start.grid", GRIDRISK_CACHE_DIR=str(tmp_path / "no kernels yet"))
    person.sees("first .*working")
    person.type(CTRL_C)
    assert "interrupted" in person.next_prompt()
    assert "system.losses = 13.39 MW" in person.enters("system.losses")
    assert person.leaves(CTRL_D) == 0


def test_several_lines_save_and_replay(sit_down):
    Path("saved.grid").write_text("# yesterday's work\n")
    person = sit_down()
    person.next_prompt()
    person.enters("use std.ieee14")
    person.enters("set load[*] {\rscale ~ normal(1, 5 %)\r}")
    assert "never closed" in person.enters("mean(bus[14].v\r\r")
    person.enters("remove line[1, 2]")
    assert "undid `remove line[1, 2]`" in person.enters(":undo")
    person.enters("study s: montecarlo { precision = 0.2 %, network = dc }")
    answers = [person.enters(question) for question in ("mean(line[1, 2].p)", "sd(line[1, 2].p)")]

    for reply, outcome in ("n", "nothing was saved"), ("y", "wrote saved.grid"):
        assert Path("saved.grid").read_text() == "# yesterday's work\n"
        person.enters(":save saved.grid")
        person.sees("Replace")
        assert outcome in person.enters(reply)
    assert person.leaves(CTRL_D) == 0

    assert "set load[*] {\n    scale ~ normal(1, 5 %)\n}\n" in Path("saved.grid").read_text()
    replayed = command("run", "saved.grid").out.splitlines()[1:]
    assert len(replayed) == 2
    assert all(" ± " in line and line in answer for line, answer in zip(replayed, answers, strict=True))


def test_history_outlives_the_session_and_can_be_searched(sit_down):
    first = sit_down()
    first.next_prompt()
    first.enters("6 * 7")
    first.enters("max(1,\r2)")
    assert first.leaves(CTRL_D) == 0
    assert stat.S_IMODE(Path("state/gridrisk/history").stat().st_mode) == 0o600

    second = sit_down()
    second.next_prompt()
    second.type("6")
    second.sees(r"\* 7")  # suggested, so the history has been read
    second.type(CTRL_C)
    second.next_prompt()
    second.type(CTRL_R + "MAX")
    second.sees(r"2\S*\)")
    assert "max(1, 2) = 2" in second.enters("\r")
    assert second.leaves(CTRL_D) == 0


def test_a_history_file_that_cannot_be_written_is_reported_once(sit_down):
    Path("state").write_text("a file, where a folder should be")
    person = sit_down()
    person.next_prompt()
    assert "the history cannot be kept" in person.enters("6 * 7")
    later = person.enters("1 + 1")
    assert "1 + 1 = 2" in later and "history" not in later
    person.type("6")
    person.sees(r"\* 7")
    assert person.leaves(CTRL_C + CTRL_D) == 0


def test_a_script_with_errors_opens_no_prompt(sit_down):
    Path("start.grid").write_text("use std.ieee15\n")
    person = sit_down("start.grid")
    person.sees("has no case `ieee15`")
    assert person.leaves("") == 2


def test_a_dumb_terminal_gets_a_plain_prompt(sit_down):
    person = sit_down(TERM="dumb")
    person.sees("to leave")  # before which prompt_toolkit turns the cursor on, whatever the terminal
    seen = person.sees("grid> ")
    person.type("6 * 7\r:quit\r")
    assert "\x1b" not in seen + person.sees("= 42")
