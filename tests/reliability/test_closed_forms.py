"""Networks small enough to work out by hand."""

import math

import pytest
from scipy import stats

TWO_BUSES = "bus 1\nbus 2\ngenerator G at 1 { size = 200 MW }\nload D at 2 { p = 80 MW }\n"
TOWER = """
    line A from 1 to 2 { x = 0.1, rating = 50 MVA, failure_rate = 2, repair_time = 20 h }
    line B from 1 to 2 { x = 0.1, rating = 50 MVA, failure_rate = 2, repair_time = 20 h }
    outage tower { elements = [A, B], failure_rate = 0.1, repair_time = 100 h }
"""
EVERY_STATE = "study s: reliability { method = enumerate }\n"


def printed(*expressions):
    return "".join(f"print {each}\n" for each in expressions)


def test_two_circuits_on_one_tower(ask):
    q, fallen = 2 / 440, 0.1 / 87.7
    both = fallen + (1 - fallen) * q**2
    one = (1 - fallen) * 2 * q * (1 - q)
    intact = 1 - both - one
    names = ("lolp", "edns", "lolf", "lold", "bpeci", "severity", "left_out", "causes", "outages")
    *indices, causes, outages = ask(TWO_BUSES + TOWER + EVERY_STATE + printed(*(f"system.{n}" for n in names))).values
    edns, lolf = 80 * both + 30 * one, intact * 4.1
    expected = [1 - intact, edns, lolf, 8760 * (1 - intact) / lolf, 8760 * edns / 80, 60 * 8760 * edns / 80, 0]
    assert indices == pytest.approx(expected, rel=1e-9)
    by_cause = {cause: row["eens"] for cause, row in causes.items()}
    assert by_cause == pytest.approx({"isolation": 8760 * 80 * both, "overload": 8760 * 30 * one, "generation": 0})
    assert next(iter(outages)) == "A"
    assert outages["tower"]["eens"] == pytest.approx(8760 * 80 * fallen * (1 - q) ** 2)
    assert sum(row["eens"] for row in outages.values()) == pytest.approx(8760 * edns)


def test_a_common_cause_stops_units_whatever_their_own_state(ask):
    script = """
        bus 1
        generator A at 1 { size = 50 MW, FOR = 0.1 }
        generator B at 1 { size = 50 MW, FOR = 0.1 }
        load D at 1 { p = 70 MW }
        outage flood { elements = [A], FOR = 0.2 }
    """
    a, b = 1 - 0.9 * 0.8, 0.1
    exact, sampled = ask(script + EVERY_STATE + "print system.edns\nstudy m: reliability\nprint system.edns").results
    assert exact["value"] == pytest.approx(70 * a * b + 20 * (a + b - 2 * a * b))
    assert abs(sampled["value"] - exact["value"]) < 4 * sampled["stderr"]


def test_identical_and_derated_units(ask):
    script = "bus 1\nload at 1 { p = 170 MW }\n"
    script += "generator G at 1 { units = 2, size = 100 MW, FOR = 0.1, derated = [60 %: 0.2] }\n"
    states = {100: 0.7, 60: 0.2, 0: 0.1}
    edns = sum(p * q * max(170 - a - b, 0) for a, p in states.items() for b, q in states.items())
    outcome = ask(script + EVERY_STATE + printed("system.edns", "system.outages"))
    assert outcome.json["studies"][0]["states"] == 9
    assert outcome.values[0] == pytest.approx(edns)
    assert outcome.values[1]["G (1 of 2)"]["probability"] == pytest.approx(2 * 0.1 * 0.7)
    assert sum(row["eens"] for row in outcome.values[1].values()) == pytest.approx(8760 * edns)
    plain, by_table = ask(
        script
        + "study m: reliability { sampling = random }\nprint system.edns\nstudy t: reliability\nprint system.edns"
    ).results
    assert abs(plain["value"] - edns) < 4 * plain["stderr"]
    assert by_table["value"] == pytest.approx(edns)
    assert "upper" not in by_table


@pytest.mark.parametrize("outage_rate", [0.1, 0.8])
def test_a_cutoff_keeps_every_state_above_it_and_bounds_the_rest(ask, outage_rate):
    script = f"bus 1\nload at 1 {{ p = 55 MW }}\ngenerator at 1 {{ units = 6, size = 10 MW, FOR = {outage_rate} }}\n"
    lolp, left_out = ask(
        script + "study s: reliability { cutoff = 0.002 }\n" + printed("system.lolp", "system.left_out")
    ).results
    each = [outage_rate**k * (1 - outage_rate) ** (6 - k) for k in range(7)]
    below = sum(math.comb(6, k) * p for k, p in enumerate(each) if p < 0.002)
    assert left_out["value"] == pytest.approx(below) if outage_rate < 0.5 else 0 < left_out["value"] <= below
    assert lolp["bounds"] == pytest.approx([1 - each[0] - left_out["value"], 1 - each[0]])


THREE_LOADS = """
    bus 1
    bus 2
    bus 3
    line A from 1 to 2 { x = 0.1 }
    line B from 2 to 3 { x = 0.1 }
    generator G at 1 { size = 70 MW }
    load D1 at 1 { p = 20 MW }
    load D2 at 2 { p = 30 MW }
    load D3 at 3 { p = 50 MW }
"""


@pytest.mark.parametrize(
    ("change", "shed"),
    [
        ("", [6, 9, 15]),
        ("set D3 { priority = 1 }", [12, 18, 0]),
        ("set D1 { priority = -1 }", [20, 3.75, 6.25]),
        ("set B { rating = 25 }", [2, 3, 25]),
        ("set B { rating = 25 }\nset D2 { priority = 1 }", [5, 0, 25]),
        ("set B { rating = 25 }\nset D3 { priority = 1 }", [2, 3, 25]),
        ("set A { rating = 40 }", [0, 15, 25]),
        ("load E at 3 { p = -10 MW }", [4, 6, 10]),
        ("shunt at 1 { p = 10 MW }", [8, 12, 20]),
        ("generator pump at 2 { p = -10 MW }", [8, 12, 20]),
        ("set A { in_service = false }", [0, 30, 50]),
        ("set G { in_service = false }", [20, 30, 50]),
        ("set G { size = 100 MW }", [0, 0, 0]),
    ],
)
def test_the_split_among_buses(ask, change, shed):
    by_bus, lolp = ask(f"{THREE_LOADS}{change}\n{EVERY_STATE}" + printed("bus[*].edns", "bus[*].lolp")).values
    assert list(by_bus.values()) == pytest.approx(shed, abs=1e-7)
    assert list(lolp.values()) == [float(mw > 0) for mw in shed]


def test_an_island_without_the_slack_supplies_itself(ask):
    script = TWO_BUSES + "set G { slack = true, FOR = 0.1 }\ngenerator H at 2 { size = 30 MW }\n"
    script += "line from 1 to 2 { x = 0.1, FOR = 0.2 }\n" + EVERY_STATE
    assert ask(script + "print system.edns").values == pytest.approx([50 * (1 - 0.9 * 0.8)])


@pytest.mark.parametrize("shift", [2, -2])
def test_a_phase_shifter_acts_as_in_the_load_flow(ask, shift):
    script = TWO_BUSES + "set G { slack = true }\nline L from 1 to 2 { x = 0.1, rating = 45 MVA }\n"
    script += f"transformer T from 1 to 2 {{ x = 0.08, tap = 1.25, shift = {shift} deg }}\n"
    flow, edns = ask(
        script + "study f: powerflow { network = dc }\nprint L.p\n" + EVERY_STATE + "print system.edns"
    ).values
    assert flow == pytest.approx(40 + 500 * math.radians(shift))
    assert edns == pytest.approx(2 * max(flow - 45, 0))


def test_a_loop_that_a_shifter_overloads_blacks_out_its_island_alone(ask):
    script = TWO_BUSES + "line from 1 to 2 { x = 0.1, rating = 45 MVA }\n"
    script += "transformer from 1 to 2 { x = 0.1, shift = 30 deg }\n"
    script += "bus 3\ngenerator at 3 { size = 10 MW }\nload at 3 { p = 12 MW }\n"
    outcome = ask(script + EVERY_STATE + "print bus[*].edns")
    assert outcome.values[0] == pytest.approx({"1": 0, "2": 80, "3": 2})
    assert "counts as blacked out" in outcome.err


def test_a_random_load_and_a_random_source(ask):
    script = TWO_BUSES + "line from 1 to 2 { x = 0.1, rating = 90 MVA, FOR = 0.01 }\nset D { p ~ normal(80, 10) }\n"
    script += "generator W at 2 { p ~ discrete(0: 0.5, 10: 0.5) }\nstudy s: reliability { samples = 20000 }\n"
    lolp, outages = ask(script + printed("system.lolp", "system.outages")).results
    assert abs(lolp["value"] - (0.01 + 0.99 * stats.norm.sf([1, 2]).mean())) < 4 * lolp["stderr"] < 0.02
    cut_off = next(label for label in outages["value"] if label != "nothing out")
    assert outages["value"][cut_off]["eens"] == pytest.approx(8760 * 0.01 * 75, rel=0.1)


def test_an_error_of_forecast_has_the_frequency_that_adequacy_gives(ask):
    script = (
        "bus 1\nload at 1 { p ~ normal(120, 20) }\ngenerator at 1 { units = 3, size = 50, mttf = 900, mttr = 100 }\n"
    )
    exact, sampled = ask(
        script + "study a: adequacy\nprint system.lolf\nstudy s: reliability\nprint system.lolf"
    ).results
    assert abs(sampled["value"] - exact["value"]) < 4 * sampled["stderr"] < 0.2 * exact["value"]
