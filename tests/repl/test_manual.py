"""The session in docs/repl.md is what really happens."""

import re
from pathlib import Path

from support import ROOT

from gridrisk.app.repl.dialogue import Dialogue
from gridrisk.app.repl.inputs import typed_inputs
from gridrisk.app.repl.prompt import CONTINUATION, PROMPT
from gridrisk.app.repl.session import Session
from gridrisk.app.repl.vocabulary import COMMANDS

MANUAL = (ROOT / "docs" / "repl.md").read_text(encoding="utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


def without_times(text):
    return re.sub(r"[0-9.]+ s\n", "", text).strip("\n")


def test_the_transcript_and_its_script(capsys):
    dialogue, line = Dialogue(Session({}, {})), 1
    for exchange in block("text").split(PROMPT)[1:]:
        typed, _, reply = exchange.replace("\n" + CONTINUATION, "\r").partition("\n")
        for each in typed_inputs("<prompt>", typed.replace("\r", "\n"), line):
            dialogue.respond(each)
        line += typed.count("\r") + 1
        assert without_times("".join(capsys.readouterr())) == without_times(reply)
    assert Path("losses.grid").read_text() == block("grid")


def test_every_command_is_in_the_manual():
    assert set(re.findall(r"^\| `(:\w+)", MANUAL, re.MULTILINE)) == set(COMMANDS)
