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
    "source X at s": "source X holds the voltage of bus s, and so does S",
    "set bus[e] { vmin = 2.3 kV }": "this `vmin` is written in pu",
    f"generator X at m {{ {MACHINE}, qmax = 0.6 pu }}": "on a feeder, this `qmax` is written in Mvar",
    "set D { p ~ normal(0.5 pu, 5 %) }": "on a feeder, this `p` is written in MW",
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
    "print main.p > 0.5 pu": "a value in MW and a value in pu cannot be compared",
    "print mode[1].eigenvalue": "a feeder has no Q-V modes",
    "print by_distance(bus[*].v)": "`by_distance` is a picture",
    "plot by_distance(line[*].i)": "`by_distance` takes a table over buses",
}
UNGROUNDED = "bus f { kv = 0.48 }\ntransformer from m to f { connection = delta_delta, rating = 1, x = 5 % }\n"
WARNINGS = {
    "set S { v = 2.4 kV }": "source S: its `v` is 0.577 pu",
    "bus f { kv = 4.16 }\nbus h { kv = 0.48 }\nswitch from m to f { phases = bc }\n"
    "switch from m to f { phases = a, closed = false }\n"
    "transformer from f to h { connection = delta_wye, rating = 1, x = 5 % }": "a phase of bus f and h is fed only",
    "set S { phases = acb }": "source S has phase c 120 deg behind phase a",
    "bus f { kv = 4.16 }\nregulator R from f to m { v = 1 }": "regulator R controls the side of bus m",
    "bus f { kv = 0.24 }\ntransformer T from m to f { phases = a, rating = 25 kVA, x = 2 % }": "T gives 139 V",
    "bus f { kv = 2.4 }\nswitch W from m to f { phases = a }": ":11:20: warning: switch W has ends that differ in `kv`",
    "set spur { phases = b, r = 1 ohm, code = none }\nswitch from m to e { phases = ac, closed = false }\n"
    "generator G at e { p = 3 kW }": "generator G is partly idle",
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
    UNGROUNDED + "load X at f { p = 1 kW, model = impedance }": "X is connected to ground in an ungrounded system",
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


def test_a_missing_ground_is_named_as_the_cause_of_no_solution(run):
    outcome = run(f"{FEEDER}{UNGROUNDED}generator X at f {{ phases = a, p = 100 kW }}\n{STUDY}print system.losses")
    assert outcome.status == 3
    assert "likely cause: X has no way back through ground" in outcome.err


@pytest.mark.parametrize(
    ("change", "is_grounded"),
    [
        ("transformer from m to f { connection = delta_wye, rating = 1, x = 5 %, in_service = false }", False),
        ("bus h { kv = 0.48 }\nregulator from f to h", False),
        ("bus h { kv = 0.48 }\ntransformer from f to h { connection = wye_delta, rating = 1, x = 5 % }", True),
        ("bus h { kv = 0.48 }\nbus k { kv = 0.48 }\nregulator from f to h\n"
         "transformer from h to k { connection = wye_delta, rating = 1, x = 5 % }", True),
    ],
)  # fmt: skip
def test_limits_apply_to_ground_only_where_a_load_to_ground_could_be_served(ask, change, is_grounded):
    probe = "load X at f { phases = a, p = 1 kW, model = impedance }\n"
    voltages, drawn = ask(f"{FEEDER}{UNGROUNDED}{change}\n{probe}{STUDY}print bus[f].v\nprint X.p").values
    assert (drawn > 0.0009) == is_grounded
    assert list(voltages) == (["a", "b", "c"] if is_grounded else ["ab", "bc", "ca"])


def test_a_machine_with_no_limits_is_said_never_to_reach_one(ask):
    outcome = ask(f"{FEEDER}generator G at m {{ {MACHINE}, p = 2 }}\n{STUDY}print G.overloaded")
    assert "generator G has no `i_max`, `e_max` or `qmax`, so it is never overloaded" in outcome.err


def test_a_faulty_study_leaves_its_questions_in_kilovolts_alone(run):
    assert "compared" not in run(FEEDER + "study s: cumulant\nprint P(bus[e].v[b] < 2.3 kV)").err


def test_point_estimates_suggest_only_methods_that_take_a_feeder(ask):
    script = FEEDER + "set D { p ~ lognormal(100 kW, 60 %) }\nstudy s: pointestimate\nprint P(bus[e].v[b] < 0.98)"
    notes = " ".join(ask(script).results[0]["notes"])
    assert "`montecarlo` needs no series" in notes
    assert "no valid distribution" in notes
    assert "convolution" not in notes


def test_selectors_find_what_a_code_or_the_phases_imply(ask):
    changes = """set two { rating = 200 A }
        set main { rating = 400 A }
        load E at e { phases = bc, p = 1 kW }
        bus f { kv = 4.16 }
        regulator R from m to f { phases = a, step = 8 }
    """
    asked = (
        "line[rating > 100 A].rating",
        "load[connection == delta].p",
        "bus[phases == bc].kv",
        "branch[tap > 1].tap",
    )
    values = ask(FEEDER + changes + STUDY + "".join(f"print {each}\n" for each in asked)).values
    assert values == [{"main": 400, "spur": 200}, {"E": pytest.approx(0.001)}, {"e": 4.16}, {"R": pytest.approx(1.05)}]
