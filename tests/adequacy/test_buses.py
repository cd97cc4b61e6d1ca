"""Indices of buses, and warnings of what is left out."""

import pytest

GRID = """
bus 1
bus 2
bus 3
generator G at 1 { size = 100, mttf = 900, mttr = 100 }
load A at 1 { p = 60 }
load B at 2 { p = 20 }
"""
STUDY = "study s: adequacy\n"


def test_a_shortfall_is_shared_in_proportion_to_the_loads(ask):
    lolp, edns, lold = ask(f"{GRID}{STUDY}print bus[*].lolp\nprint bus[*].edns\nprint bus[*].lold").values
    assert lolp == pytest.approx({"1": 0.1, "2": 0.1, "3": 0})
    assert edns == pytest.approx({"1": 6, "2": 2, "3": 0})
    assert lold == {"1": pytest.approx(100), "2": pytest.approx(100), "3": None}


@pytest.mark.parametrize(
    "study", ["set A { p ~ normal(sd = 5) }\n" + STUDY, "study s: adequacy { profile = [1, 0.5], follow = A }\n"]
)
def test_energy_is_not_split_where_the_shares_vary(run, study):
    outcome = run(f"{GRID}{study}print bus[1].eens")
    assert outcome.status == 2
    assert "do not keep in proportion" in outcome.err


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("set bus[2] { in_service = false }", "load B is at a bus that is out of service"),
        ("shunt C at 1 { p = 50 }", "the `p` of shunt C is left out"),
        ("generator P at 1 { p = -50, size = 10 }", "the `p` of P is left out"),
        ("generator P at 1 { p = 50, size = 0 }", "the `p` of P is left out"),
        ("generator S at 1 { slack = true, p = 0 }", "the slack S has no capacity"),
    ],
)
def test_what_is_left_out_is_warned_of(ask, change, warning):
    assert warning in ask(f"{GRID}{change}\n{STUDY}print system.lolp").err


def test_a_yearly_index_says_which_unit_to_compare_it_in(run):
    assert "write the number in h/yr" in run(f"{GRID}{STUDY}assert system.lole < 900 h").err
