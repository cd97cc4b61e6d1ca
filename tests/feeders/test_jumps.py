"""A load whose power jumps at 0.95 pu, behind a resistance that drops `drop` pu at its rated current.

Above the edge it draws that current, and V = 1 - drop. Below it, it is an admittance y, and V = 1 / (1 + y drop).
"""

import pytest

RISES = "model = power"  # y = 1 / 0.95^2: a solution on each side for a drop from 0.0475 to 0.05
FALLS = "model = impedance"  # y = 1: none for a drop from 0.05 to 0.0526


def script(drop, model, study="powerflow", question="bus[e].v[a]", extra=""):
    return (
        "feeder\nbus s { kv = 10 }\nbus e { kv = 10 }\nsource at s\n"
        f"line from s to e {{ r = {100 * drop} ohm }}\n"
        f"load D at e {{ phases = a, p = {1 / 3}, {model}, p_exponent = 1, model_vmin = 0.95 }}\n{extra}\n"
        f"study s: {study}\nprint {question}\n"
    )


@pytest.mark.parametrize("solver", ["newton", "sweep"])
@pytest.mark.parametrize("drop", [0.0477, 0.049, 0.0499])
def test_a_second_solution_is_found_and_its_distance_given(ask, drop, solver):
    above, below = 1 - drop, 1 / (1 + drop / 0.95**2)
    outcome = ask(script(drop, RISES, f"powerflow {{ solver = {solver} }}"))
    assert outcome.values[0] in (pytest.approx(above), pytest.approx(below))
    assert "the solution is not unique: the power of load D jumps at 0.95 pu" in outcome.err
    assert f"{above - below:.1g} pu away" in outcome.err


@pytest.mark.parametrize(
    ("drop", "model", "v"),
    [(0.0473, RISES, 1 - 0.0473), (0.0502, RISES, 1 / (1 + 0.0502 / 0.95**2)), (0.0499, FALLS, 1 - 0.0499)],
)
def test_a_single_solution_near_the_edge_draws_no_remark(ask, drop, model, v):
    outcome = ask(script(drop, model))
    assert (outcome.values, outcome.err) == ([pytest.approx(v)], "")


@pytest.mark.parametrize("solver", ["newton", "sweep"])
def test_a_jump_is_named_as_the_cause_of_no_solution(run, solver):
    outcome = run(script(0.051, FALLS, f"powerflow {{ solver = {solver} }}"))
    assert outcome.status == 3 and "no solution: the power of load D jumps at 0.95 pu" in outcome.err


@pytest.mark.parametrize("study", ["montecarlo { samples = 100 }", "pointestimate"])
def test_samples_are_doubted_until_the_hint_is_followed(ask, study):
    random, question = "set D { scale ~ normal(1, 10 %) }\n", "mean(bus[e].v[a])"
    assert "solutions may not be unique" in ask(script(0.04, RISES, study, question, random)).err
    smooth = random + "set D { model_vmin = none, model_vmax = none, model_vlow = none }"
    assert ask(script(0.04, RISES, study, question, smooth)).err == ""
