"""Run mypy on the source in its installed shape, in which the layers are sub-packages of `gridrisk`."""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    settings = ROOT / "pyproject.toml"
    folders = tomllib.loads(settings.read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    with tempfile.TemporaryDirectory() as scratch:
        for package, folder in folders.items():
            shutil.copytree(
                ROOT / folder, Path(scratch, *package.split(".")), ignore=shutil.ignore_patterns("__pycache__")
            )
        command = ["mypy", "--config-file", str(settings), "--cache-dir", str(ROOT / ".mypy_cache"), "-p", "gridrisk"]
        return subprocess.run([sys.executable, "-m", *command], cwd=scratch, check=False).returncode


if __name__ == "__main__":
    raise SystemExit(main())
