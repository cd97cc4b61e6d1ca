"""Exact answers, against closed forms and against every state of a small system."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

UNITS = [(12.5, 900, 60), (12.5, 900, 60), (20.25, 1500, 45), (33.1, 700, 90), (7.75, 400, 30)]
ODD_UNITS = [(size * math.pi / 3, mttf, mttr) for size, mttf, mttr in UNITS]
FIVE_UNITS = "bus 1\ngenerator G at 1 { units = 5, size = 40 MW, FOR = 0.01 }\n"
FIVE_STATES = [(40 * up, stats.binom.pmf(up, 5, 0.99)) for up in range(6)]


def declared(units):
    lines = (f"generator G{k} at 1 {{ size = {c!r}, mttf = {f}, mttr = {r} }}\n" for k, (c, f, r) in enumerate(units))
    return "bus 1\n" + "".join(lines)


def study(*names, options=""):
    return f"\nstudy s: adequacy {{ {options} }}\n" + "".join(f"print system.{name}\n" for name in names)


def enumerated(units, loads, causes=()):
    """LOLP, EDNS and LOLF over hourly loads, from every state and every transition. A cause is (units, mttf, mttr)."""
    times = [each[1:] for each in (*units, *causes)]

    def capacity(out):
        lost = {k for cause, is_out in zip(causes, out[len(units) :], strict=True) if is_out for k in cause[0]}
        return sum(unit[0] for k, unit in enumerate(units) if not out[k] and k not in lost)

    lolp = edns = lolf = 0.0
    for out in itertools.product((0, 1), repeat=len(times)):
        weight = math.prod(pair[is_out] / sum(pair) for pair, is_out in zip(times, out, strict=True)) / len(loads)
        for hour, load in enumerate(loads):
            if load - capacity(out) > 1e-9:
                lolp, edns = lolp + weight, edns + weight * (load - capacity(out))
                flips = ((k, (*out[:k], 1 - out[k], *out[k + 1 :])) for k in range(len(times)))
                lolf += weight * sum(1 / times[k][out[k]] for k, other in flips if load - capacity(other) <= 1e-9)
                lolf += weight * (loads[hour - 1] - capacity(out) <= 1e-9)
    return lolp, edns, 8760 * lolf


@pytest.mark.parametrize("units", [UNITS, ODD_UNITS], ids=["decimal", "irrational"])
@pytest.mark.parametrize("loads", [[65.85], [86.1], [40, 58.1, 58.1, 80, 61, 73.6, 20]])
def test_every_index_equals_enumeration(ask, units, loads):
    script = declared(units) + f"load D at 1 {{ p = 1 }}\nset D {{ p = 100 }}\nprofile x = {[x / 100 for x in loads]}"
    outcome = ask(script + study("lolp", "edns", "lolf", "lole", "eens", "lold", options="profile = x"))
    lolp, edns, lolf = enumerated(units, loads)
    assert outcome.values == pytest.approx([lolp, edns, lolf, 8760 * lolp, 8760 * edns, 8760 * lolp / lolf], rel=1e-10)
    assert "approximate" not in outcome.out


def test_like_units_of_one_generator_equal_separate_ones(ask):
    script = declared(UNITS[1:]) + "set G0 { units = 2 }\nload at 1 { p = 65 }" + study("lolp", "edns", "lolf")
    assert ask(script).values == pytest.approx(enumerated(UNITS, [65]), rel=1e-11)


def test_overlapping_common_causes_equal_enumeration(ask):
    causes = [((0, 1), 8760 / 2, 100), ((1, 3), 8760 / 0.5, 300), ((4,), 8760 / 3, 20)]
    script = declared(UNITS) + "bus 2\nline L from 1 to 2 { x = 0.1 }\nload at 1 { p = 60 }\n"
    for k, (members, mttf, mttr) in enumerate(causes):
        names = ", ".join(f"G{member}" for member in members)
        script += f"outage c{k} {{ elements = [{names}, L], failure_rate = {8760 / mttf}, repair_time = {mttr} }}\n"
    assert ask(script + study("lolp", "edns", "lolf")).values == pytest.approx(
        enumerated(UNITS, [60], causes), rel=1e-11
    )


def test_the_tables_frequencies_equal_enumeration(table):
    found = table(declared(UNITS) + study("outage_table"))
    expected = [enumerated(UNITS, [available + 1e-6]) for available in found["available"]]
    assert len(expected) == 20
    assert found["cumulative"] == pytest.approx([each[0] for each in expected], rel=1e-11)
    assert found["frequency"] == pytest.approx([each[2] for each in expected], rel=1e-11)


def test_an_outage_repaired_at_once_has_a_frequency_but_no_probability(ask):
    script = declared([(10, 876, 0), (30, 90, 10)]) + "load at 1 { p = 35 }" + study("lolp", "lolf")
    assert ask(script).values == pytest.approx([0.1, 87.6 + 0.9 * 10])


def test_derated_states_and_a_tie_with_one(ask):
    script = "bus 1\ngenerator at 1 { units = 2, size = 30, FOR = 0.05, derated = [1 / 3: 0.1] }\nload at 1 { p = 40 }"
    states = [(a + b, p * q) for (a, p), (b, q) in itertools.product([(0, 0.05), (10, 0.1), (30, 0.85)], repeat=2)]
    expected = [sum(p for c, p in states if c < 40), sum(p * max(40 - c, 0) for c, p in states)]
    assert ask(script + study("lolp", "edns")).values == pytest.approx(expected, rel=1e-12)


def test_a_rare_loss_keeps_its_digits(ask):
    script = "bus 1\ngenerator at 1 { units = 40, size = 10, FOR = 0.02 }\nload at 1 { p = 200 }" + study("lolp")
    assert ask(script).values == pytest.approx([stats.binom.sf(20, 40, 0.02)], rel=1e-11, abs=0)


def test_a_sloping_duration_curve_is_integrated_exactly(ask):
    script = (
        FIVE_UNITS
        + "load at 1 { p = 160 }\nprofile c = duration_curve(0: 160 MW, 13 %: 130 MW, 50 %: 130 MW, 1: 64 MW)"
    )
    outcome = ask(script + study("lolp", "edns", options="profile = c"))

    def beyond(load):
        return 0.13 * np.clip((160 - load) / 30, 0, 1) + 0.37 * (load < 130) + 0.5 * np.clip((130 - load) / 66, 0, 1)

    energy = sum(p * integrate.quad(beyond, c, 200, points=[64, 130, 160])[0] for c, p in FIVE_STATES)
    assert outcome.values == pytest.approx([sum(p * beyond(c) for c, p in FIVE_STATES), energy], rel=1e-10)
    assert "approximate" not in outcome.out


def test_steps_follow_only_the_loads_named_and_skip_what_is_switched_off(ask):
    script = FIVE_UNITS + "load A at 1 { p = 100 }\nload B at 1 { p ~ discrete(30: 0.5, 70: 0.5) }\n"
    script += "load at 1 { p = 50, in_service = false }\nbus 2 { in_service = false }\ngenerator at 2 { size = 99 }\n"
    script += "profile x = steps(50 %: 0.25, 100 %: 0.75)" + study("lolp", options="profile = x, follow = A")
    loads = [(80, 0.125), (120, 0.125), (130, 0.375), (170, 0.375)]
    assert ask(script).values == pytest.approx(
        [sum(p * q for c, p in FIVE_STATES for d, q in loads if d > c)], rel=1e-12
    )


@pytest.mark.parametrize(("profile", "days"), [("none", 365), ("daily([1, 1])", 365), ("repeat([1], ones)", 365)])
def test_a_short_profile_is_typical_of_a_year(ask, profile, days):
    script = (
        FIVE_UNITS
        + f"load at 1 {{ p = 170 }}\nprofile ones = {[1] * 48}"
        + study("lole_days", options=f"profile = {profile}")
    )
    assert ask(script).values == pytest.approx([days * (1 - 0.99**5)])


@pytest.mark.parametrize("profile", ["none", "hourly"])
def test_a_unit_that_never_fails_is_worth_its_size(ask, profile):
    script = "use std.rbts@1\ngenerator firm at 1 { size = 12.3 }\ngenerator idle at 1 { size = 0 }\n"
    script += f"study s: adequacy {{ profile = {profile} }}\nprint firm.elcc\nprint idle.elcc"
    assert ask(script).values == pytest.approx([12.3, 0], abs=1e-6)


def test_carrying_the_credit_restores_the_risk(ask):
    model = FIVE_UNITS + "load at 1 { p ~ normal(140, 10) }\n"
    added = "generator N at 1 { size = 50, FOR = 0.1 }\n"
    (before,) = ask(model + study("lolp")).values
    (credit,) = ask(model + added + "study s: adequacy\nprint N.elcc").values
    assert 0 < credit < 45
    assert ask(model + added + f"load at 1 {{ p = {credit} }}" + study("lolp")).values == pytest.approx(
        [before], rel=1e-6
    )


def test_like_generators_share_a_credit_only_if_they_are_independent(ask):
    script = declared([(40, 990, 10)] * 5) + "load at 1 { p ~ normal(120, 10) }\n"
    script += (
        "outage fuel { elements = [G0, G1], FOR = 0.02 }\nstudy s: adequacy\nprint generator[*].elcc\nprint G4.elcc"
    )
    credits, alone = ask(script).values
    assert credits["G0"] == credits["G1"] < credits["G2"] == credits["G4"] == alone
