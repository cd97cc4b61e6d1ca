"""Every example, and every script in the docs, runs."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.grid")), ids=lambda path: path.stem)
def test_example(example, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    outcome = command("run", tmp_path / example.name)
    assert outcome.status == 0, outcome.err
    assert "study " in outcome.out


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("^```(grid|python)", page.read_text(encoding="utf-8"), re.MULTILINE)],
    ids=lambda path: path.stem,
)
def test_the_scripts_of_a_page(page, run):
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), {})
        elif language == "grid":
            outcome = run(text)
            assert outcome.status == 0, f"{text}\n{outcome.err}"
        elif language == "sh":
            for line in text.splitlines():
                if line.startswith("gridrisk run study.grid"):
                    outcome = command(*shlex.split(line, comments=True)[1:])
                    assert outcome.status == 0, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_page_of_names_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "write_names.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == "\n".join(tool["lines"]()), "run tools/write_names.py"
