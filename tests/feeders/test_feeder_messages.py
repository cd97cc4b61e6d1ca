"""What is wrong with a feeder is said at its place, with the element's name."""

import pytest

FEEDER = """feeder
bus s { kv = 4.16 }
bus m { kv = 4.16 }
bus e { kv = 4.16 }
source S at s
linecode two { r = [[1], [0.2, 1]] ohm/km, x = 0.5 ohm/km }
line main from s to m { r = 0.1 ohm, x = 0.2 ohm }
line spur from m to e { phases = bc, code = two, length = 1 km }
load D at e { phases = b, p ~ normal(100 kW, 5 %) }
"""
STUDY = "study base: powerflow\n"
MACHINE = "model = synchronous, rating = 1 MVA, x1 = 1, x2 = 0.2, x0 = 0.1"

ERRORS = {
    "load X at e { phases = a, p = 1 kW }": "load X is on phase a, which bus e lacks",
    "capacitor X at e { q = 1 kvar }": "shunt X is on phase a, which bus e lacks",
    "load X at m { phases = an, p = 1 kW }": "load X is on the neutral, which bus m lacks",
    "load X at e { phases = a, p = 1 kW }\nbus f { kv = 4.16 }\nswitch from e to f": "load X is on phase a",
    "transformer X from e to f { connection = delta_wye, rating = 1, x = 5 % }\nbus f { kv = 0.4 }": (
        "transformer X is on phase a, which bus e lacks"
    ),
    "line X from m to e { r = [[1], [0, 1]] ohm }": "line X: `r` is 2 by 2, but its `phases` are `abc`",
    "line X from m to e { code = two, length = 1 }": "line X has the `phases` `abc`, but line code two is 2 by 2",
    "linecode X { r = [[1, 0], [0, 1], [0, 0]] ohm/km }": "linecode X: `r` is neither a square matrix nor a lower",
    "linecode X { r = [[1, 0.1], [0.2, 1]] ohm/km }": "linecode X: `r` is not symmetric",
    "line X from m to e { phases = b, r = [1, [2]] ohm }": "`r` takes a number, a list of numbers or a matrix",
    "line X from m to e { r = 0.3 }": "`r` needs its unit",
    "line X from m to e { r = 0.3 ohm/km }": "line X: `r` is for a unit of length, so it needs a `length`",
    "line X from m to e { code = three, length = 1 }": "line X has the code three, and there is no such line code",
    "line X from m to e { phases = ab, r = [[1], [1, 1]] ohm }": "line X has an impedance matrix that is zero or",
    "line X from m to e { r1 = 1 ohm }": "line X: `r1` needs `r0` beside it",
    "set D { phases = bb }": "load D: `phases` cannot be `bb`",
    "transformer X from m to e { rating = 1, x = 5 }": "transformer X: `x` is 5 pu of its own rating",
    "regulator X from m to e { phases = a, v = 122 }": "regulator X: `v` is 122 pu",
    "regulator X from m to e { phases = a, step = 17 }": "regulator X: its tap, 1.10625, is outside its range",
    "generator X at m { p = 1 kW, v = 1 }": "only a synchronous machine has `v`",
    f"generator X at s {{ {MACHINE}, v = 1 }}": "generator X holds the voltage of bus s, and so does S",
    "set bus[e] { vmin = 2.3 kV }": "this `vmin` is written in pu",
    "use std.ieee14@1": "is a balanced network, and this grid is a three-phase feeder",
    "study c: cumulant": "`cumulant` does not apply to three-phase feeders",
    "study c: montecarlo { branch_outages = true }": "the branches of a feeder do not fail at random",
    "study c: powerflow { network = dc }": "`network` must be `ac`",
}
QUESTIONS = {
    "print bus[e].v[a]": "bus e has no phase a",
    "print bus[e].unbalance": "bus e has no third phase",
    "print main.i[ab]": "`i` has no part `ab`",
    "print main.loading": "line main has no `rating`",
    "print mode[1].eigenvalue": "a feeder has no Q-V modes",
    "print by_distance(bus[*].v)": "`by_distance` is a picture",
    "plot by_distance(line[*].i)": "`by_distance` takes a table over buses",
}
WARNINGS = {
    "set spur { in_service = false }": "no source reaches bus e: load D is unserved",
    "bus f { kv = 4.16 }\nswitch from e to f": "no source reaches bus e (phase a) and f (phase a)",
    "set D { rated_kv = 4.16 }": "load D is rated for 1.73 times the nominal voltage of bus e",
    "set main { phases = abcn }\nload X at m { phases = abcn, p = 1 kW, model = impedance }": (
        "load X is on a neutral that leads to no ground"
    ),
    "set main { rating = 400 }": "line main has a rating of 400 MVA",
    "set bus[e] { kv = 12.47 }": "bus e is beyond 0.5 to 1.5 pu",
    "bus f { kv = 4.16 }\nregulator R from m to f { v = 1.15 }": "regulator R cannot bring its voltage into its band",
    f"generator G at m {{ {MACHINE}, p = 1.2, i_max = 1 }}": "no reactive power keeps generator G within its limits",
    "bus f { kv = 0.48 }\ntransformer from m to f { connection = delta_delta, rating = 1, x = 5 % }\n"
    "load X at f { p = 1 kW, model = impedance }": "X is connected to ground in an ungrounded system",
}


@pytest.mark.parametrize(("change", "message"), ERRORS.items())
def test_errors(run, change, message):
    outcome = run(f"{FEEDER}{change}\n{STUDY}")
    assert outcome.status == 2
    assert any(line.startswith("study.grid:10:") and message in line for line in outcome.err.splitlines()), outcome.err


@pytest.mark.parametrize(("question", "message"), QUESTIONS.items())
def test_questions_that_cannot_be_answered(run, question, message):
    outcome = run(f"{FEEDER}{STUDY}{question}\n")
    assert outcome.status == 2
    assert outcome.err.startswith("study.grid:11:")
    assert message in outcome.err


@pytest.mark.parametrize(("change", "message"), WARNINGS.items())
def test_warnings(ask, change, message):
    assert message in ask(f"{FEEDER}{change}\n{STUDY}print system.losses").err


def test_a_sound_feeder_draws_no_remark(ask):
    assert ask(f"{FEEDER}{STUDY}print system.losses").err == ""


def test_a_method_that_does_not_apply_names_those_that_do(run):
    assert "use `powerflow`, `montecarlo` or `pointestimate`" in run(FEEDER + "study a: adequacy").err


def test_elements_of_a_feeder_need_the_word(run):
    assert "begin the script with `feeder`" in run(FEEDER.removeprefix("feeder\n")).err
    assert "comes before every element" in run("bus 1\n" + FEEDER).err


def test_a_table_says_what_it_leaves_out(ask):
    (result,) = ask(FEEDER + STUDY + "print bus[*].v[a]").results
    assert list(result["value"]) == ["s", "m"]
    assert result["notes"] == ["leaves out 1 bus with no phase a: e"]
