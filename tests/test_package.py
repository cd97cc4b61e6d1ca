"""The built wheel, used as a newcomer would: installed read-only, and run from another folder."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import ROOT

LAYERS = ("api", "app", "compiler", "dsl", "engine", "stdlib")
OPENING_EXAMPLE = """
grid 1
use std.ieee14@1
let spread = 5 %
set load[*] { scale ~ normal(1, spread) }
correlate load[*].scale = 0.4
set line[1, 2] { rating = 175 MVA }
study peak: montecarlo { samples = 100000, seed = 1 }
print P(line[1, 2].overloaded)
print quantile(bus[14].v, 1 %)
plot density(line[1, 2].p) to "flow.png"
assert P(system.failed) < 0.001
"""


def test_the_wheel_holds_one_package_and_runs_with_cached_kernels(tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(site)
    files = (
        path.relative_to(source).as_posix()
        for layer in LAYERS
        for path in (source / layer).rglob("*")
        if path.is_file()
    )
    assert packed == {"gridrisk/" + name.removeprefix("api/") for name in files if "__pycache__" not in name}

    work.mkdir()
    (work / "study.grid").write_text(OPENING_EXAMPLE, encoding="utf-8")
    settings = {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1", "GRIDRISK_CACHE_DIR": str(tmp_path / "cache")}
    code = "import sys, gridrisk.app.cli as cli; print(cli.__file__); sys.exit(cli.main(sys.argv[1:]))"
    printed = []
    for _ in range(2):
        arguments = [sys.executable, "-c", code, "run", "study.grid", "--json"]
        environment = os.environ | settings | {"NUMBA_DEBUG_CACHE": "1"}
        printed.append(
            subprocess.run(arguments, cwd=work, env=environment, check=True, capture_output=True, text=True).stdout
        )

    assert printed[0].startswith(str(site))
    assert ("data saved" in printed[0], "data saved" in printed[1], "data loaded" in printed[1]) == (True, False, True)
    assert {path.relative_to(site).as_posix() for path in (site / "gridrisk").rglob("*") if path.is_file()} == packed
    first, second = (json.loads(text.splitlines()[-1])["results"] for text in printed)
    assert first == second
    assert first[0]["value"] == pytest.approx(0.0135, abs=0.002)
    assert (work / "flow.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("path", "line", "complaint"),
    [
        ("engine/solvers/a.py", "from ...dsl import tree", "engine may not import dsl"),
        ("compiler/a.py", "from .. import app", "compiler may not import app"),
        ("dsl/a.py", "from .. import __version__", "dsl may not import api"),
        ("app/a.py", "import gridrisk.engine", "import gridrisk relatively"),
    ],
)
def test_the_layer_check_catches_an_import_against_the_flow(tmp_path, path, line, complaint):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(line, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, ROOT / "tools/check_layers.py", tmp_path], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (1, f"{path}:1: {complaint}\n")
