import os
from pathlib import Path

import pytest
from support import ROOT, command

from gridrisk.app.cli import calm_the_collector

# A fault must surface in a test, not turn into the command's last-resort message.
os.environ["GRIDRISK_TRACEBACK"] = "1"
os.environ.pop("GRIDRISK_LIBRARY", None)
# Tests run one to a core already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["GRIDRISK_WORKERS"] = "1"
for colour_setting in ("FORCE_COLOR", "TTY_COMPATIBLE"):
    os.environ.pop(colour_setting, None)
calm_the_collector()


def pytest_collection_modifyitems(items):
    # The longest tests lie outside the folders. Run last, they would leave the other workers idle.
    items.sort(key=lambda item: item.path.parent != ROOT / "tests")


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
