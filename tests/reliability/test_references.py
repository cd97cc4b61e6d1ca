"""The DC method against the exact figures of the RBTS and the RTS-79."""

import numpy as np
import pytest
from support import needs_reference, reference_rows

RBTS, RTS = "use std.rbts@1\n", "use std.rts79@1\n"
FIRM = "set generator[*] { FOR = 0 }\nset branch[*] { FOR = 0 }\n"


def questions(*names):
    return "".join(f"print system.{name}\n" for name in names)


@needs_reference
@pytest.mark.parametrize("case", ["rbts", "rts79"])
def test_the_curtailment_of_every_listed_state(ask, case):
    rows, script = reference_rows(f"{case}/expected_states.csv"), f"use std.{case}@1\n{FIRM}"
    for k, row in enumerate(rows):
        out = [f"G{unit}" for unit in row["units_out"].split()] + [f"L{line}" for line in row["branches_out"].split()]
        script += f"scenario s{k} {{\n" + "".join(f"set {name} {{ FOR = 1 }}\n" for name in out) + "}\n"
        script += (
            f"study t{k}: reliability {{ order = 0, scenario = s{k} }}\nprint system.edns\nprint sum(bus[*].edns)\n"
        )
    expected = np.repeat([float(row["min_curtailment_mw"]) for row in rows], 2)
    assert ask(script).values == pytest.approx(expected, abs=1e-5)


@needs_reference
def test_rbts_by_order_with_bounds_that_hold_the_whole(ask):
    *truncated, whole = reference_rows("rbts/expected_by_order.csv")
    for row in truncated:
        study = f"study s: reliability {{ order = {row['max_components_out']}, cutoff = 0 }}\n"
        outcome = ask(RBTS + study + questions("lolp", "eens", "left_out"))
        lolp, eens, left_out = outcome.results
        assert outcome.json["studies"][0]["states"] == int(row["states"])
        assert left_out["value"] == pytest.approx(float(row["probability_left_out"]), rel=1e-6)
        for result, column in ((lolp, "lolp"), (eens, "eens_8760h_mwh_per_yr")):
            assert result["value"] == pytest.approx(float(row[column]), rel=1e-8)
            assert result["stderr"] is None
            assert result["bounds"][0] < float(whole[column]) <= result["bounds"][1] * (1 + 1e-9)


@needs_reference
def test_the_composite_figures_of_rbts(ask):
    expected = {
        (row["index"], row["failing_components"]): float(row["value"])
        for row in reference_rows("rbts/expected_composite.csv")
    }
    names = {"lolp": "LOLP", "edns": "EDNS", "eens": "EENS (8760 h)", "lolf": "LOLF", "lold": "mean duration"}
    names["state_frequency"] = "summed frequency of loss states"
    outcome = ask(RBTS + "study s: reliability { order = 7 }\n" + questions(*names))
    assert outcome.values == pytest.approx([expected[each, "units and lines"] for each in names.values()], rel=1e-6)
    for outages, failing in (("branches", "lines only"), ("generators", "units only")):
        study = f"study s: reliability {{ cutoff = 0, outages = {outages} }}\n"
        wanted = [expected["LOLP", failing], expected["EENS (8760 h)", failing]]
        assert ask(RBTS + study + questions("lolp", "eens")).values == pytest.approx(wanted, rel=1e-8)


def test_the_bounds_of_the_frequencies_hold_their_exact_values(ask):
    results = ask(RBTS + "study s: reliability { order = 3 }\n" + questions("lolf", "state_frequency", "lold")).results
    for result, exact in zip(results, (4.166580, 5.147899, 20.522597), strict=True):
        low, high = result["bounds"]
        assert low < exact < high < 1.05 * low


def test_rts79_by_sampling(ask):
    outcome = ask(RTS + "study s: reliability { samples = 10000 }\n" + questions("lolp", "eens", "lolf"))
    lolp, eens, lolf = outcome.results
    for result, exact, tolerance in ((lolp, 0.0846472, 3e-6), (eens, 128786.6, 3), (lolf, 19.630, 0.005)):
        assert abs(result["value"] - exact) < tolerance + 4 * result["stderr"]
    # Precise enough to show the network's part: generation alone gives 128716.6.
    assert eens["stderr"] < (128786.6 - 128716.6) / 3


def test_rbts_over_its_hours_without_a_network_is_generation_adequacy(ask):
    script = RBTS + "set branch[*] { rating = none }\n"
    study = "study s: reliability { cutoff = 0, outages = generators, profile = hourly }\n"
    asked = questions("lole", "eens", "lolf", "lold")
    values = ask(script + study + asked + "study a: adequacy { profile = hourly }\n" + asked).values
    assert values[:2] == pytest.approx([1.091560473, 9.861350704], rel=1e-8)
    assert values[:4] == pytest.approx(values[4:], rel=1e-8)


def test_below_the_peak_one_line_of_rts79_traps_generation(ask):
    """Bus 7 can send out 175 of its 300 MW, and at the peak its own load takes just the rest."""
    study = "study {}: reliability {{ outages = generators, profile = hourly, samples = 2000 }}\nprint system.eens\n"
    trapped, free = ask(RTS + study.format("s") + "set line[7, 8] { rating = none }\n" + study.format("t")).results
    assert trapped["value"] - 3 * trapped["stderr"] > 1176.298
    assert free["value"] == pytest.approx(1176.29846, rel=1e-6)
