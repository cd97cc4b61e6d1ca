import os
from pathlib import Path

import pytest
from support import command

# A fault must surface in a test, not turn into the command's last-resort message.
os.environ["GRIDRISK_TRACEBACK"] = "1"
os.environ.pop("GRIDRISK_LIBRARY", None)
# Tests run one to a core already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for colour_setting in ("FORCE_COLOR", "TTY_COMPATIBLE"):
    os.environ.pop(colour_setting, None)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`run(script, *flags)` runs the script as `study.grid` in an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def run_script(script, *flags):
        Path("study.grid").write_text(script, encoding="utf-8")
        return command("run", "study.grid", *flags)

    return run_script


@pytest.fixture
def ask(run):
    """`ask(script, *flags)` runs a script that must succeed, with `--json`."""

    def ask_script(script, *flags):
        outcome = run(script, "--json", *flags)
        assert outcome.status == 0, outcome.err
        return outcome

    return ask_script
