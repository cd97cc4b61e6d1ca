"""Reading large cases, as MATPOWER files and as the `.grid` files made of them. Each is a whole `gridrisk check`.

Run alone, it checks instead that no MATPOWER case gets a warning of a doubtful model.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import Row, matpower_case, timed_command

CASES = ("case13659pegase", "case_ACTIVSg25k", "case_SyntheticUSA")
TARGETS = {"case13659pegase.m": "about 2", "case13659pegase.grid": "about 10"}


def _checked(path: Path) -> tuple[float, float]:
    return timed_command("check", f'use "{path.as_posix()}"')[:2]


def measure() -> list[Row]:
    _checked(matpower_case("case9"))  # so that the bytecode is there
    idle_seconds, idle_memory = _checked(matpower_case("case9"))
    rows: list[Row] = [("start-up (case9)", idle_seconds, "s", ""), ("start-up: peak memory", idle_memory, "MB", "")]
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            original, converted = matpower_case(case), Path(folder, f"{case}.grid")
            command = [sys.executable, "-m", "gridrisk", "convert", str(original), "-o", str(converted)]
            subprocess.run(command, check=True, capture_output=True)
            with converted.open(encoding="utf-8") as lines:
                elements = sum(1 for _ in lines)
            for path in (original, converted):
                seconds, memory = _checked(path)
                name = f"{path.name} ({path.stat().st_size / 1e6:.1f} MB, {round(elements, -3):,} elements)"
                rows += [
                    (name, seconds, "s", TARGETS.get(path.name, "")),
                    (
                        "  time beyond start-up, for each element",
                        1e6 * (seconds - idle_seconds) / elements,
                        "us",
                        "level",
                    ),
                    ("  peak memory", memory, "MB", ""),
                    (
                        "  memory beyond start-up, for each element",
                        1e3 * (memory - idle_memory) / elements,
                        "kB",
                        "level",
                    ),
                ]
    return rows


def false_alarms() -> int:
    from gridrisk.compiler.compiler import Compiler
    from gridrisk.compiler.freeze import freeze
    from gridrisk.dsl.text import read_source
    from gridrisk.engine.diagnosis.doubts import model_doubts

    paths, count = sorted(matpower_case("case9").parent.glob("case*.m")), 0
    for path in paths:
        editor = Compiler().editor
        editor.use(read_source(path, path.name), None)
        for doubt in model_doubts(freeze(editor.draft)):
            print(f"{path.name}: {doubt.message}")
            count += 1
    print(f"{count} warnings of a doubtful model in {len(paths)} cases")
    return count


if __name__ == "__main__":
    sys.exit(bool(false_alarms()))
