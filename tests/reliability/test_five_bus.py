"""The AC method with no remedy, on Billinton's five-bus system."""

import pytest
from support import needs_reference, reference_rows

CASE = """
use std.billinton5@1
scenario line7 {
    line L7 from 2 to 4 { r = 0.114, x = 0.6, b = 0.0704, rating = 374 A, failure_rate = 5, repair_time = 10 h }
}
scenario line8 {
    line L8 from 4 to 5 { r = 0.0228, x = 0.12, b = 0.0142, rating = 374 A, failure_rate = 1, repair_time = 10 h }
}
"""
PLANS = {"4": "", "5": "scenario = line7", "6": "scenario = line8", "7": "scenario = [line7, line8]"}
AC = "network = ac, remedy = none"
COLUMNS = {
    "lolp": "probability",
    "state_frequency": "frequency_per_yr",
    "interruptions": "interruptions_per_yr",
    "curtailed": "curtailed_mw_per_yr",
    "peak_eens": "energy_mwh_per_yr",
    "interruption_hours": "duration_h_per_yr",
    "eens": "energy_over_load_steps_mwh_per_yr",
}


@needs_reference
@pytest.mark.parametrize("table", PLANS)
def test_the_load_points_of_each_plan(ask, table):
    study = f"study s: reliability {{ {AC}, outages = branches, order = 2, profile = load_steps, {PLANS[table]} }}\n"
    found = dict(zip(COLUMNS, ask(CASE + study + "".join(f"print bus[*].{n}\n" for n in COLUMNS)).values, strict=True))
    published = [row for row in reference_rows("billinton5/published_load_points.csv") if row["table"] == table]
    recomputed = reference_rows("billinton5/recomputed_load_points.csv")
    recomputed = [row for row in recomputed if (row["variant"], row["table"]) == ("as_described", table)]
    assert len(published) == len(recomputed) == 4
    for name in ("interruptions", "interruption_hours"):
        assert found[name]["2"] == pytest.approx(float(recomputed[0][COLUMNS[name]]), rel=1e-6)
        for row in published[1:]:
            assert found[name][row["bus"]] == pytest.approx(float(row[COLUMNS[name]]), rel=0.002)
    if table == "4":  # bus 2 is interrupted only with lines 1 and 6 out
        assert found["interruption_hours"]["2"] / found["interruptions"]["2"] == pytest.approx(8760 / 1763, rel=1e-6)
    for row in recomputed[1:]:
        for name, column in COLUMNS.items():
            assert found[name][row["bus"]] == pytest.approx(float(row[column]), rel=0.002 if table in "46" else 0.02)


@needs_reference
def test_the_voltages_at_the_peak(ask):
    for row in reference_rows("billinton5/recomputed_peak_flow.csv"):
        study = f"study s: powerflow {{ q_limits = true, {PLANS[row['table']]} }}\n"
        (voltages,) = ask(CASE + "set generator[*] { FOR = 0 }\n" + study + "print bus[*].v").values
        assert voltages == pytest.approx({bus: float(row[f"v{bus}_pu"]) for bus in "12345"}, abs=1e-5)


@needs_reference
def test_closed_forms(ask):
    exact = {row["quantity"]: float(row["value"]) for row in reference_rows("billinton5/closed_form.csv")}
    only = "set branch[*] {{ FOR = 0 }}\nset branch[{}] {{ failure_rate = 1, repair_time = 10 h }}\n".format
    study = f"study s: reliability {{{{ {AC}, outages = branches, cutoff = 0, {{}} }}}}\n".format
    line5 = only("L5") + study("") + "print bus[5].lolp\nprint bus[5].lolf\nprint bus[5].eens\n"
    line5 += study("profile = load_steps").replace("study s", "study t") + "print bus[5].eens\nprint L5.rating"
    names = ["probability", "frequency", "energy lost at constant peak", "energy lost over the load steps"]
    wanted = [*(exact[f"line 5 out: {name}"] for name in names), exact["line rating"]]
    assert ask(CASE + line5).values == pytest.approx(wanted, rel=1e-6)
    both = only("L5") + study("scenario = line8") + "print bus[5].lolp\nprint bus[5].lolf"
    wanted = [exact[f"lines 5 and 8 out: {name}"] for name in names[:2]]
    assert ask(CASE + both).values == pytest.approx(wanted, rel=1e-6)
    # With no ratings and room at every source, only isolation is left.
    roomy = CASE.replace("rating = 374 A, ", "") + "set branch[*] { rating = none }\nset generator[*] { size = 1000 }\n"
    for table, plan in PLANS.items():
        script = (
            f"study s: reliability {{ outages = branches, cutoff = 0, {plan} }}\nprint bus[5].lolp\nprint bus[5].lolf"
        )
        wanted = [exact[f"bus 5 cut off from all generation, table {table} network: {name}"] for name in names[:2]]
        assert ask(roomy + script).values == pytest.approx(wanted, rel=1e-6)
    for profile, name in (("", "at 155 MW"), ("profile = load_steps", "over the ten steps")):
        script = f"study s: reliability {{ {AC}, outages = generators, cutoff = 0, {profile} }}\nprint system.lolp"
        assert ask(CASE + script).values == pytest.approx([exact[f"generation LOLP {name}, strict"]], rel=1e-6)


def test_the_table_and_the_network_combine_as_independent_causes(ask):
    script = """
        bus 1
        bus 2
        line L from 1 to 2 { x = 0.01, rating = 65 MVA, FOR = 0.01 }
        generator G at 1 { slack = true, units = 2, size = 50 MW, FOR = 0.1 }
        load D at 2 { p = 80 MW }
        profile year = steps(100 %: 0.2, 75 %: 0.3, 50 %: 0.5)
        study s: reliability { network = ac, remedy = none, cutoff = 0, profile = year }
        print system.lolp
        print system.edns
    """
    at_60 = 0.18 * 10 + 0.01 * 60
    lolp = 0.01 + 0.99 * (0.2 + 0.3 * 0.19 + 0.5 * 0.01)
    edns = 0.01 * 54 + 0.99 * (0.2 * (20 + at_60) + 0.3 * at_60 + 0.5 * 0.01 * 40)
    assert ask(script).values == pytest.approx([lolp, edns], rel=1e-12)


SAGGING = """
    bus 1
    bus 2 { vmin = 0.98 }
    transformer T from 1 to 2 { r = 0.03, x = 0.1 }
    generator G at 1 { slack = true, size = 200 MW }
    load D at 2 { p = 100 MW }
"""


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        ("", 50),
        ("set T { v = 1, tap_min = 0.9, tap_max = 1.1 }", 0),
        ("generator C at 2 { v = 1, p = 0, qmin = 0, qmax = 50 }", 0),
        ("generator C at 2 { v = 1, p = 0, qmin = 0, qmax = 5 }", 30),
        ("set bus[2] { vmin = 1.01 }", 100),
    ],
)
def test_taps_and_reactive_limits_decide_the_step_that_holds(ask, change, lost):
    script = f"{SAGGING}{change}\nstudy s: reliability {{ {AC}, order = 0 }}\nprint system.edns"
    assert ask(script).values == pytest.approx([lost])


def test_a_long_profile_finds_the_same_step_as_a_search_of_every_level(ask):
    levels = [0.3 + 0.007 * k for k in range(61)]
    script = f"{SAGGING}profile year = {levels}\nstudy s: reliability {{ {AC}, order = 0, profile = year }}\n"
    (lolp,) = ask(script + "print system.lolp").values
    # With a load P at the voltage V, behind r + jx from 1 pu: V^4 + (2 r P - 1) V^2 + (r^2 + x^2) P^2 = 0.
    sags = [0.98**4 + (0.06 * p - 1) * 0.98**2 + 0.0109 * p**2 > 0 for p in levels]
    assert lolp == pytest.approx(sum(sags) / 61)
    assert 0.2 < lolp < 0.7


def test_another_generator_takes_over_from_a_slack_that_is_out_within_its_capacity(ask):
    script = f"""
        {SAGGING}
        generator H at 2 {{ v = 1, size = 75 MW, p = 60 MW }}
        outage flood {{ elements = [G], FOR = 0.25 }}
        study s: reliability {{ {AC}, cutoff = 0 }}
        print system.edns
    """
    assert ask(script).values == pytest.approx([0.25 * 30])


def test_sampling_agrees_with_enumeration(ask):
    script = CASE + "set branch[name == L3 or name == L4 or name == L6] { FOR = 0 }\n"
    for name, how in (("e", "cutoff = 0"), ("m", "samples = 4000")):
        script += f"study {name}: reliability {{ {AC}, profile = load_steps, {how} }}\nprint system.eens\n"
    exact, sampled = ask(script).results
    assert abs(sampled["value"] - exact["value"]) < 4 * sampled["stderr"] < 0.25 * exact["value"]
