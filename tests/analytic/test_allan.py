"""The linearised IEEE 14 study, against its recomputed tables."""

import math

import pytest
from support import needs_reference, reference_rows

pytestmark = needs_reference

CASE = "use std.ieee14_allan@1\n"
NO_TAPS = "set transformer[*] { tap = 1 }\n"
ACTIVE_MODELS = {
    "convolution": "study s: convolution { network = decoupled }\n",
    "convolution dc": NO_TAPS + "study s: convolution { network = dc }\n",
    "cumulant": "study s: cumulant { network = decoupled }\n",
    "pointestimate": NO_TAPS + "study s: pointestimate { network = dc }\n",
    "pointestimate 2m": NO_TAPS + "study s: pointestimate { network = dc, points = 2 }\n",
}
REACTIVE_MODELS = ("convolution", "cumulant")
EXAMPLES = {
    "1.1": "",
    "1.2": "set G2 { units = 3 }\n",
    "1.3": "set D10 { p ~ normal(15 MW, 1.5 MW) }\n",
    "1.4": "remove line[2, 5]\n",
    "1.5": "remove line[9, 10]\n",
}


def table(name):
    return reference_rows(f"ieee14-allan/{name}.csv")


def column(rows, name):
    return [float(row[name]) for row in rows]


def branch(row):
    return f"branch[{row['from_bus']}, {row['to_bus']}]"


def case(truncated):
    if not truncated:
        return CASE
    cut = "{0} ~ normal({1}, {2} %, central = 99 %)"
    return CASE + "".join(
        f"set D{row['bus']} {{ {cut.format('p', row['p_load_mean_mw'], row['p_load_std_percent'])}, "
        f"{cut.format('q', row['q_load_mean_mvar'], row['q_load_std_percent'])} }}\n"
        for row in table("random-normal-loads")
    )


def moments(ask, script, quantities):
    values = ask(script + "".join(f"print mean({each})\nprint sd({each})\n" for each in quantities)).values
    return values[::2], values[1::2]


@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("model", ACTIVE_MODELS)
def test_active_flows_and_angles(ask, model, truncated):
    script, std = case(truncated) + ACTIVE_MODELS[model], "std_truncated" if truncated else "std"
    flows, angles = table("expected-dc-flows"), table("expected-dc-angles")
    means, sds = moments(ask, script, [f"{branch(row)}.p" for row in flows])
    assert means == pytest.approx(column(flows, "mean_mw"), abs=1e-4)
    assert sds == pytest.approx(column(flows, f"{std}_mw"), abs=1e-4)
    means, sds = moments(ask, script, [f"bus[{row['bus']}].angle" for row in angles])
    assert list(map(math.radians, means)) == pytest.approx(column(angles, "mean_rad"), abs=1e-6)
    assert list(map(math.radians, sds)) == pytest.approx(column(angles, f"{std}_rad"), abs=1e-6)


@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("model", REACTIVE_MODELS)
def test_reactive_flows_and_voltages(ask, model, truncated):
    script, std = case(truncated) + ACTIVE_MODELS[model], "std_truncated" if truncated else "std"
    flows, voltages = table("expected-reactive-flows"), table("expected-voltages")
    means, sds = moments(ask, script, [f"{branch(row)}.q" for row in flows])
    assert means == pytest.approx(column(flows, "mean_mvar"), abs=1e-4)
    assert sds == pytest.approx(column(flows, f"{std}_mvar"), abs=1e-4)
    means, sds = moments(ask, script, [f"bus[{row['bus']}].v" for row in voltages])
    assert means == pytest.approx(column(voltages, "mean_pu"), abs=1e-6)
    assert sds == pytest.approx(column(voltages, f"{std}_pu"), abs=1e-6)


def test_overloads(ask):
    rows = table("expected-dc-overloads")
    exact = column(rows, "exact_probability")
    questions = "".join(f"print P(abs({branch(row)}.p) > {row['inferred_limit_mw']})\n" for row in rows)
    assert ask(CASE + ACTIVE_MODELS["convolution"] + questions).values == pytest.approx(exact, abs=1e-6)
    by_rating = ask(CASE + ACTIVE_MODELS["convolution dc"] + "print P(branch[rating > 0].overloaded)").values[0]
    assert list(by_rating.values()) == pytest.approx(exact, abs=1e-6)


def test_overloads_with_truncated_loads(ask):
    script = case(truncated=True) + ACTIVE_MODELS["convolution dc"] + "print P(branch[rating > 0].overloaded)"
    sampled = column(table("expected-dc-overloads"), "truncated_normal_mc_probability")
    for value, p in zip(ask(script).values[0].values(), sampled, strict=True):
        assert value == pytest.approx(p, abs=4 * math.sqrt(p * (1 - p) / 4e6))


def test_reactive_overloads_and_voltage_violations(ask):
    flows = [row for row in table("expected-reactive-flows") if row["inferred_limit_mvar"]]
    voltages = table("expected-voltages")
    questions = [f"print P(abs({branch(row)}.q) > {row['inferred_limit_mvar']})\n" for row in flows]
    questions += [f"print P(bus[{row['bus']}].violated)\n" for row in voltages]
    exact = column(flows, "exact_probability") + column(voltages, "exact_probability_outside_0.95_1.05_pu")
    assert ask(CASE + ACTIVE_MODELS["convolution"] + "".join(questions)).values == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("row", table("expected-dc-system"), ids=lambda row: row["example"])
def test_system_risk(ask, row):
    script = CASE + EXAMPLES[row["example"]] + ACTIVE_MODELS["convolution dc"]
    script += "print P(any(branch[*].overloaded))\nprint P(system.insecure)\n"
    script += "study m: montecarlo { network = dc, samples = 100000, seed = 1 }\nprint P(system.insecure)"
    *analytic, sampled = ask(script).results
    truth = float(row["any_overload_mc_probability"])
    for result in analytic:
        assert result["value"] == pytest.approx(float(row["one_minus_product"]), abs=1e-6)
        assert result["bounds"] == pytest.approx(
            [float(row["max_probability"]), float(row["sum_capped_at_one"])], abs=1e-6
        )
        assert result["bounds"][0] <= truth <= result["bounds"][1]
        assert any("an estimate only" in note for note in result["notes"])
    assert sampled["value"] == pytest.approx(truth, abs=4 * math.sqrt(truth * (1 - truth) / 100000))
