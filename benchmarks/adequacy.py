"""Generation adequacy of 1,000 units against 8,760 hours."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np

from gridrisk.app.cli import main

UNITS, HOURS = 1000, 8760
INDICES = ("lole", "lole_days", "eens", "lolf", "lold")


def script(decimals: int) -> str:
    """Units of 20 to 400 MW, each with its own outage data, and a peak that loses load a few hours a year."""
    rng = np.random.default_rng(0)
    sizes = rng.uniform(20, 400, UNITS).round(decimals)
    mttfs, mttrs = rng.uniform(600, 2000, UNITS), rng.uniform(20, 100, UNITS)
    hours = np.arange(HOURS)
    levels = 8 + np.cos(2 * np.pi * hours / HOURS) + np.sin(2 * np.pi * hours / 24) + rng.normal(0, 0.1, HOURS)
    return "\n".join(
        [
            "bus 1",
            *(
                f"generator at 1 {{ size = {size}, mttf = {mttf:.0f}, mttr = {mttr:.0f} }}"
                for size, mttf, mttr in zip(sizes, mttfs, mttrs, strict=True)
            ),
            f"load at 1 {{ p = {0.96 * sizes.sum():.0f} }}",
            f"profile year = {(levels / levels.max()).round(6).tolist()}",
            "study s: adequacy { profile = year }",
            *(f"print system.{name}" for name in INDICES),
        ]
    )


def seconds_of(text: str) -> float:
    """The study's own time, without start-up or reading."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.grid")
        path.write_text(text, encoding="utf-8")
        with contextlib.redirect_stdout(io.StringIO()) as out:
            status = main(["run", str(path), "--json"])
    if status:
        raise RuntimeError(out.getvalue())
    return float(json.loads(out.getvalue())["studies"][0]["seconds"])


def measure() -> list[tuple[str, float, str, str]]:
    what = f"adequacy with frequencies, {UNITS:,} units against {HOURS:,} hours"
    return [
        (f"{what}, whole MW", seconds_of(script(0)), "s", "about 1 s"),
        (f"{what}, sizes to 0.1 MW", seconds_of(script(1)), "s", "none"),
        (f"{what}, sizes to 0.001 MW (rounded)", seconds_of(script(3)), "s", "none"),
    ]
