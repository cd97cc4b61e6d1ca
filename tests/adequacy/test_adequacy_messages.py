"""What `adequacy` refuses or doubts, and the profile functions that serve it."""

from pathlib import Path

import pytest

MODEL = "bus 1\nload D at 1 { p = 50 }\ngenerator G at 1 { units = 2, size = 40, mttf = 990, mttr = 10 }\n"
CORRELATED = "generator W at 1 { p ~ uniform(0, 9) }\nset D { p ~ normal(50, 5) }\ncorrelate W.p, D.p = 0.5\n"


@pytest.mark.parametrize(
    ("change", "options", "index", "words"),
    [
        ("set G { FOR = 0.01 }", "", "lolf", ["only `FOR` is given for G", "give `mttf` and `mttr`"]),
        ("set G { derated = [0.5: 0.1] }", "", "lold", ["the derated states of G have no rates"]),
        ("generator W at 1 { p ~ normal(0, 1) }", "", "lolf", ["the output of W is random"]),
        ("outage c { elements = G, FOR = 0.1 }", "", "lolf", ["the outage `c`", "`failure_rate` and `repair_time`"]),
        ("", "profile = steps(1: 1)", "lolf", ["hour by hour", "a duration curve"]),
        ("", "profile = steps(1: 1)", "lole_days", ["each day's peak", "`daily(...)`"]),
        ("", "profile = [1, 0.5]", "lole_days", ["not a whole number of days"]),
        ("", "profile = daily([1])", "eens", ["daily peaks", "ask for `lole_days`"]),
        ("", "profile = daily([1])", "lole", ["daily peaks"]),
        ("", "profile = [1], follow = G", "lole", ["only loads can follow"]),
        (CORRELATED, "", "outage_table", ["the correlated output of W is sampled"]),
        (CORRELATED + "outage c { elements = W, FOR = 0.1 }", "", "lole", ["cannot join the outage `c`"]),
        ("".join(f"outage c{k} {{ elements = G, FOR = 0.1 }}\n" for k in range(11)), "", "lole", ["at most 10"]),
    ],
)
def test_an_index_that_the_data_cannot_give_is_refused(run, change, options, index, words):
    outcome = run(f"{MODEL}{change}\nstudy s: adequacy {{ {options} }}\nprint system.{index}")
    assert outcome.status == 2
    assert [each for each in words if each not in outcome.err] == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("set G { p ~ uniform(0, 80) }", "a random `p`, or a `scale`, does not change it"),
        ("generator S at 1 { slack = true }", "the slack S has no capacity"),
        ("set G { FOR = 0 }", "none ever fails"),
        ("bus 2\nbus 3\nline from 2 to 3 { x = 1 }\nload at 3 { p = 1 }", "in 2 islands"),
    ],
)
def test_a_doubtful_model_is_warned_of(ask, change, words):
    assert words in ask(f"{MODEL}{change}\nstudy s: adequacy\nprint system.lolp").err


def test_with_no_loss_a_duration_and_a_credit_are_undefined(ask):
    script = "generator at 1 { size = 99 }\nstudy s: adequacy\nprint system.lolf\nprint system.lold\nprint G.elcc"
    outcome = ask(MODEL + script)
    assert outcome.values == [0, None, None]
    assert "load is never lost" in outcome.results[2]["notes"][0]


def test_with_no_generator_all_load_is_lost(ask):
    assert ask("bus 1\nload at 1 { p = 5 }\nstudy s: adequacy\nprint system.lolp\nprint system.edns").values == [1, 5]


def test_the_outage_table_is_plotted(ask):
    ask(MODEL + 'study s: adequacy\nplot system.outage_table to "table.png"')
    assert Path("table.png").read_bytes().startswith(b"\x89PNG")


def test_profiles_are_repeated_and_joined(ask):
    script = "profile a = [10 MW, 20 MW]\nprofile b = [a, repeat(a, [50 %, 300 %])]\nset G { slack = true }\n"
    (values,) = ask(MODEL + script + "study s: powerflow { profile = b }\nprint system.load").values
    assert list(values.values()) == pytest.approx([10, 20, 5, 10, 30, 60])


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ("repeat([1 MW], [2 MW])", "only one of the shape and the factors can have a unit"),
        ("repeat(steps(1: 1), [1])", "not levels, days or groups"),
        ("repeat(hourly, winter_week)", "the limit is 100,000"),
        ("[hourly, 1]", "profiles are joined to profiles"),
        ("[hourly, repeat([1 MW], [1])]", "the same kind of unit"),
        ("daily(hourly)", "this is a year of hours"),
        ("duration_curve(0: 1)", "two or more"),
        ("duration_curve(0: 1, 90 %: 0.5)", "from 0 to 100 %"),
        ("duration_curve(0: 0.5, 1: 1)", "never rises"),
    ],
)
def test_a_bad_profile_is_refused(run, profile, words):
    outcome = run(f"use std.rbts@1\nprofile x = {profile}")
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
