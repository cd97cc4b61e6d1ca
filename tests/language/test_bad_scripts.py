"""Every script in `bad_scripts` must give exactly the messages in the `.expected` file beside it.

After a change of wording, run with `UPDATE_EXPECTED=1` and review the difference.
"""

import os
from pathlib import Path

import pytest
from support import ROOT, command

FOLDER = ROOT / "tests" / "bad_scripts"


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.grid")), ids=lambda script: script.stem)
def test_messages(script, monkeypatch):
    monkeypatch.chdir(FOLDER)
    checked, ran = command("check", script.name), command("run", script.name)
    messages, expected = checked.err.replace(f"data{os.sep}", "data/"), Path(script.stem + ".expected")
    if os.environ.get("UPDATE_EXPECTED"):
        expected.write_text(messages, encoding="utf-8")
    assert messages == expected.read_text(encoding="utf-8")
    assert (checked.status, checked.out) == (2, "")
    assert (ran.status, ran.out, ran.err) == (2, "", checked.err)
