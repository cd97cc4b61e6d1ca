"""Monte Carlo against the recomputed DC statistics of Allan's IEEE 14-bus study."""

import numpy as np
import pytest
from support import needs_reference, reference_rows

from .studies import column, prints

pytestmark = needs_reference
STUDY = "\nstudy s: montecarlo { samples = 200000, seed = 1, network = dc }"


def table(name):
    return reference_rows(f"ieee14-allan/{name}.csv")


def numbers(name, heading):
    return np.array([float(row[heading]) for row in table(name)])


def model():
    """The source ignores taps in its DC flow."""
    lines = [f"bus {row['bus']}" for row in table("buses")]
    lines += ["line from {from_bus} to {to_bus} {{ x = {x_pu} }}".format(**row) for row in table("branches")]
    lines += [
        "generator G{bus} at {bus} {{ units = {units}, size = {unit_capacity_mw}, FOR = {forced_outage_rate} }}".format(
            **row
        )
        for row in table("random-generators")
    ]
    lines += [
        "load D{bus} at {bus} {{ p ~ normal({p_load_mean_mw}, {p_load_std_percent} %) }}".format(**row)
        for row in table("random-normal-loads")
    ]
    steps = (row for row in table("random-discrete-loads") if row["quantity"] == "p_load")
    pairs = ", ".join("{value_mw_or_mvar}: {probability}".format(**row) for row in steps)
    lines += [f"load D9 at 9 {{ p ~ discrete({pairs}) }}", "set G1 { slack = true }"]
    lines += [
        "set line[{from_bus}, {to_bus}] {{ rating = {inferred_limit_mw} }}".format(**row)
        for row in table("expected-dc-overloads")
    ]
    return "\n".join(lines) + "\n"


def test_flows_angles_and_overloads(ask):
    truths = {
        "mean(line[*].p)": numbers("expected-dc-flows", "mean_mw"),
        "sd(line[*].p)": numbers("expected-dc-flows", "std_mw"),
        "mean(bus[*].angle)": np.degrees(numbers("expected-dc-angles", "mean_rad")),
        "sd(bus[*].angle)": np.degrees(numbers("expected-dc-angles", "std_rad")),
        "P(line[rating > 0].overloaded)": numbers("expected-dc-overloads", "exact_probability"),
    }
    for result, truth in zip(ask(model() + STUDY + prints(*truths)).results, truths.values(), strict=True):
        deviation = np.abs(column(result["value"]) - truth) / (column(result["stderr"]) + 1e-12)
        assert deviation.max() <= 4


@pytest.mark.parametrize(
    ("example", "change"),
    [
        ("1.1", ""),
        ("1.2", "set G2 { units = 3 }"),
        ("1.3", "set D10 { p ~ normal(15, 1.5) }"),
        ("1.4", "remove line[2, 5]"),
        ("1.5", "remove line[9, 10]"),
    ],
)
def test_the_risk_of_any_overload(ask, example, change):
    (row,) = (row for row in table("expected-dc-system") if row["example"] == example)
    (value,) = ask(model() + change + STUDY + prints("P(any(line[*].overloaded))")).values
    truth = float(row["any_overload_mc_probability"])
    deviation = abs(value - truth) / np.hypot((truth * (1 - truth) / 200000) ** 0.5, float(row["mc_standard_error"]))
    assert deviation <= 4
