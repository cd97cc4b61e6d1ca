"""Whole commands, each in a process of its own: memory, the first run, a small study, and `check`."""

import statistics
import tempfile

from measuring import Row, every_statistic, timed_command

SMALL_STUDY = """
use std.ieee14@1
set load[*] { scale ~ normal(1, 5 %) }
correlate load[*].scale = 0.4
set line[1, 2] { rating = 175 MVA }
study peak: montecarlo { samples = 100000, seed = 1 }
print P(line[1, 2].overloaded)
print quantile(bus[14].v, 1 %)
"""
_REPEATS = 5


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as empty:
        cache = {"GRIDRISK_CACHE_DIR": empty}
        first = timed_command("run", SMALL_STUDY, cache)[0]
        small = statistics.median(timed_command("run", SMALL_STUDY, cache)[0] for _ in range(_REPEATS))
        seconds, memory, _ = timed_command("run", every_statistic("case118", 1_000_000), cache)
    check = statistics.median(timed_command("check", SMALL_STUDY)[0] for _ in range(_REPEATS))
    imports = timed_command("check", SMALL_STUDY, {"PYTHONPROFILEIMPORTTIME": "1"})[2]
    assert "numpy" in imports, "the list of imports is missing"
    numba_modules = sum(line.rpartition("|")[2].strip().startswith("numba") for line in imports.splitlines())
    return [
        ("first run ever, with compilation", first, "s", "about 30 or less"),
        ("small study after that (IEEE 14, 100,000 samples)", small, "s", "about 2"),
        ("a million samples of case118: peak memory", memory, "MB", "under 500"),
        ("a million samples of case118: whole command", seconds, "s", ""),
        ("check", check, "s", ""),
        ("check: numba modules loaded", numba_modules, "", "0"),
    ]
