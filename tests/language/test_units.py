import math

import pytest

GRID = """
base 50 MVA
bus 1 { kv = 20 }
bus 2 { kv = 20 }
line L from 1 to 2 { x = 0.1 }
generator G at 1 { slack = true }
load D at 2 { p = 10 }
"""


@pytest.mark.parametrize(
    ("element", "attribute", "written", "value"),
    [
        ("D", "p", "94200 kW", 94.2),
        ("D", "p", "0.5 pu", 25),
        ("D", "q", "1900 KVAR", 1.9),
        ("D", "p", "(2 + 3) GW / 1000", 5),
        ("D", "p", "110 % * p", 11),
        ("L", "x", "4 ohm", 0.5),
        ("L", "x", "0.4 ohm/km * 5000 m", 0.25),
        ("L", "x", "12 %", 0.12),
        ("L", "b", "250 uS", 0.002),
        ("L", "rating", "1 kA", math.sqrt(3) * 20),
        ("bus[2]", "vmin", "19 kV", 0.95),
        ("bus[2]", "kv", "400 V", 0.4),
        ("G", "angle", "0.5 rad", math.degrees(0.5)),
        ("G", "FOR", "2 %", 0.02),
        ("G", "FOR", "2 / yr * 43.8 h", 0.01),
        ("G", "size", "10 * units", 10),
    ],
)
def test_conversion(ask, element, attribute, written, value):
    outcome = ask(f"{GRID}set {element} {{ {attribute} = {written} }}\nstudy s: powerflow\nprint {element}.{attribute}")
    assert outcome.values == [pytest.approx(value, rel=1e-14)]


def test_times_and_rates(ask):
    outcome = ask(f"""{GRID}
        set G {{ mttf = 0.5 yr, mttr = 2 days }}
        set L {{ failure_rate = 0.5 / yr, repair_time = 90 min }}
        print G.mttf
        print G.mttr
        print L.failure_rate
        print L.repair_time
    """)
    assert [(each["value"], each["unit"]) for each in outcome.results] == [
        (4380, "h"),
        (48, "h"),
        (0.5, "1/yr"),
        (1.5, "h"),
    ]


def test_ohms_wait_for_a_bus_and_a_base_that_come_later(ask):
    script = "line L from 1 to 2 { x = 4 ohm }\nbus 1\nbus 2\nset bus[*] { kv = 20 }\nbase 50 MVA\nprint L.x"
    assert ask(script).values == [0.5]


def test_a_transformer_has_its_ohms_on_the_to_side(ask):
    script = "bus 1 { kv = 110 }\nbus 2 { kv = 20 }\ntransformer T from 1 to 2 { x = 2 ohm }\nprint T.x"
    assert ask(script).values == [0.5]


@pytest.mark.parametrize(
    ("let", "sd", "flags", "expected"),
    [
        ("", "5 %", (), 2.0),
        ("", "0.05", (), 0.05),
        ("", "500 kW", (), 0.5),
        ("", "sqrt((3 %)^2 + (4 %)^2)", (), 2.0),
        ("", "max(5 %, 0)", (), 2.0),
        ("let s = 5 %", "s", (), 2.0),
        ("let s = 5 %", "2 * s", (), 4.0),
        ("let s = 5 %\nlet t = s / 2 + 1 %", "t", (), 1.4),
        ("let s = 5 %", "s * 10 MW", (), 0.5),
        ("let s = 5 %", "s", ("--set", "s=10%"), 4.0),
        ("let s = 5 %", "s", ("--set", "s=0.1"), 0.1),
    ],
)
def test_a_percentage_as_sd_is_relative_to_the_magnitude_of_the_mean(ask, let, sd, flags, expected):
    script = f"{GRID}{let}\nset D {{ p ~ normal(-40, {sd}) }}\nstudy a: montecarlo {{ network = dc }}\nprint sd(D.p)"
    (result,) = ask(script, *flags).results
    assert abs(result["value"] - expected) < 4 * result["stderr"] < 0.04 * expected


@pytest.mark.parametrize(
    ("sd", "warning"), [("5 % + 0.01", "so it is absolute"), ("5 % * 94.2", "is 471 % of the mean")]
)
def test_a_spread_that_changed_its_kind_is_warned_of(ask, sd, warning):
    outcome = ask(f"{GRID}set D {{ p ~ normal(94.2, {sd}) }}\nstudy s: powerflow\nprint D.p")
    assert warning in outcome.err and outcome.values == [94.2]


def test_years_convert_to_hours(ask):
    assert ask("print 0.5 yr == 4380 h\nprint 1 MW * 1 yr == 8760 MWh").values == [True, True]


def test_an_override_that_drops_a_unit_is_warned_of(ask):
    outcome = ask("let d = 500 kW\nprint d", "--set", "d=600")
    assert "`--set d=600kW`" in outcome.err


def test_questions_convert_written_units(ask):
    outcome = ask(f"""{GRID}
        study s: powerflow
        print bus[1].v == 20 kV
        print L.p == 0.2 pu
        print L.p == 10000 kW
        print bus[1].v > 99 %
        print sqrt(L.p^2 + L.q^2) - L.s
        print L.p * 2 h
        print L.p / D.p
    """)
    assert outcome.values == [True] * 4 + [pytest.approx(0, abs=1e-9), pytest.approx(20), pytest.approx(1)]
    assert [result["unit"] for result in outcome.results[4:]] == ["MVA", "MWh", ""]
