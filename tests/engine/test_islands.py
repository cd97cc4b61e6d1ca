"""Islands and degenerate grids, in every load-flow method."""

import pytest
from pytest import approx

from .studies import TWO_BUSES, column, prints

AC = [
    "powerflow",
    "powerflow { solver = fast_decoupled }",
    "powerflow { q_limits = true }",
    "montecarlo { samples = 33 }",
    "montecarlo { samples = 2, q_limits = true }",
]
DC = ["powerflow { network = dc }", "montecarlo { samples = 33, network = dc }"]
FIRST = TWO_BUSES + "load D2 at 2 { p = 400 }\n"
SECOND = "bus 3\nbus 4\nline M from 3 to 4 { x = 0.1 }\nload D4 at 4 { p = 300 }\n"
every_method = pytest.mark.parametrize("method", AC + DC)


@pytest.fixture
def means(ask):
    def of(script, method, *quantities):
        return ask(f"{script}\nstudy s: {method}" + prints(*(f"mean({each})" for each in quantities)))

    return of


@every_method
def test_each_island_has_its_own_slack(means, method):
    script = FIRST + SECOND + "generator H at 3 { slack = true, angle = 30 }"
    outcome = means(script, method, "G.p", "H.p", "system.slack", "bus[3].angle", "bus[4].angle")
    assert outcome.values == approx([400, 300, 700, 30, 30 - (18.434949 if method in AC else 17.188734)])


def test_two_slacks_in_one_island_are_both_named(run):
    outcome = run(FIRST + "generator H at 2 { slack = true }\nstudy s: powerflow")
    assert outcome.status == 2 and "G at bus 1 and H at bus 2" in outcome.err


@every_method
@pytest.mark.parametrize(
    "source", ["", "generator at 3 { p = 50 }", "generator at 3 { v = 1 }", "generator at 3 { v = 1, p = 50, FOR = 1 }"]
)
def test_an_island_with_no_source_is_dead(means, method, source):
    script = FIRST + SECOND + "shunt at 4 { p = 5 }\nload at 3 { p = -20 }\n" + source
    asked = "system.unserved", "system.failed", "system.insecure", "M.p", "sum(generator[*].p)"
    outcome = means(script, method, *asked)
    assert outcome.values == approx([300, 0, 1, 0, 400])
    assert "300 MW of load is unserved" in outcome.err


@pytest.mark.parametrize("method", AC)
def test_a_dead_bus_has_no_voltage_and_no_current(means, method):
    script = SECOND + FIRST + "set bus[*] { kv = 100 }"
    v, current = means(script, method, "bus[*].v", "M.i").values
    assert (v, current) == (approx({"3": 0, "4": 0, "1": 1, "2": 0.8**0.5}), 0)


@every_method
def test_the_largest_generator_takes_over_an_island(means, method):
    script = FIRST + SECOND + "generator A at 4 { v = 1, p = 10, size = 50 }\n"
    script += "generator B at 3 { v = 1, p = 20, size = 90, FOR = 0.5 }"
    outcome = means(script, method, "A.p", "B.p", "bus[3].angle", "system.unserved")
    assert outcome.values == approx([10, 290, 0, 0])
    assert "B acts as the slack" in outcome.err


@every_method
def test_a_generator_takes_over_from_a_slack_that_is_off(means, method):
    script = FIRST + "set G { in_service = false }\ngenerator H at 2 { v = 1, size = 10 }"
    assert means(script, method, "G.p", "H.p", "system.slack").values == approx([0, 400, 400])


@every_method
@pytest.mark.parametrize("change", ["set L { in_service = false }", "remove L", "set bus[2] { in_service = false }"])
def test_the_slack_is_left_alone(means, method, change):
    script = FIRST + "load at 1 { p = 7 }\n" + change
    assert means(script, method, "G.p", "system.unserved", "system.losses").values == approx([7, 400, 0])


@every_method
@pytest.mark.parametrize("change", ["set G { in_service = false }", "set bus[*] { in_service = false }"])
def test_nothing_is_energised(means, method, change):
    asked = "system.unserved", "system.failed", "system.insecure", "system.slack", "G.p", "L.p", "bus[2].angle"
    assert means(FIRST + change, method, *asked).values == [400, 0, 1, 0, 0, 0, 0]
    if method in AC:
        assert means(FIRST + change, method, "G.q", "bus[1].v").values == [0, 0]


@every_method
def test_one_bus(means, method):
    script = "bus 1\ngenerator G at 1 { slack = true, v = 1.1 }\nload at 1 { p = 5, q = 2 }\nshunt at 1 { p = 100 }"
    outcome = means(script, method, "G.p", "system.losses", "system.insecure")
    assert outcome.values == approx([126 if method in AC else 105, 0, 0])


@every_method
def test_no_loads(means, method):
    outcome = means(TWO_BUSES + "generator at 2 { p = 30 }", method, "generator[*].p", "system.load", "system.unserved")
    assert [*column(outcome.values[0]), *outcome.values[1:]] == approx([-30, 30, 0, 0])
