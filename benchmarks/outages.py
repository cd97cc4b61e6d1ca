"""Monte Carlo samples a second over a random network, beside the plain rate on the same case and questions."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

from measuring import Row, every_statistic

from gridrisk.app.cli import main

CASE = "case118"
ROUNDS = 2
SAMPLES = 30_000
OUTAGE_RATES = (0.001, 0.01)  # of every branch; a line that fails once a year for ten hours has 0.0011


def _script(network: str, outage_rate: float) -> str:
    changes = f"set branch[*] {{ FOR = {outage_rate} }}"
    options = f"network = {network}, branch_outages = {'true' if outage_rate else 'false'}"
    lines = every_statistic(CASE, SAMPLES, changes, options).splitlines()
    return "\n".join(line for line in lines if network == "ac" or not line.endswith((".v)", ".q)")))


def _rate(script: str) -> tuple[float, float]:
    """The best rate of the rounds, and the share of the samples that needed full Newton."""
    rates = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.grid")
        path.write_text(script, encoding="utf-8")
        for _ in range(ROUNDS):
            with (
                contextlib.redirect_stdout(io.StringIO()) as printed,
                contextlib.redirect_stderr(io.StringIO()) as said,
            ):
                if main(["run", str(path), "--json"]):
                    raise RuntimeError(said.getvalue())
            (study,) = json.loads(printed.getvalue())["studies"]
            rates.append(study["samples"] / study["seconds"])
    return max(rates), study["newton"] / study["samples"]


def measure() -> list[Row]:
    rows: list[Row] = []
    for network in ("ac", "dc"):
        what = f"{CASE}, {network.upper()}"
        rows.append((f"{what}: no outages", _rate(_script(network, 0))[0], "samples/s", ""))
        for outage_rate in OUTAGE_RATES:
            rate, newton = _rate(_script(network, outage_rate))
            how = f" ({newton:.0%} by Newton)" if network == "ac" else ""
            rows.append((f"{what}: every branch with FOR = {outage_rate}{how}", rate, "samples/s", ""))
    return rows
