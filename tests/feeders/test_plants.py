"""Synchronous machines that hold one voltage together share its reactive power."""

import pytest
from scipy.optimize import brentq

from .two_buses import KV, LINE, MACHINE, end_voltage

STUDY = "\nstudy base: powerflow\nprint A.q"
JOINS = {"one bus": ("e", ""), "a switch": ("f", f"bus f {{ kv = {KV} }}\nswitch from e to f\n")}


def plant(first="", second="", join="a switch", v=1.02):
    bus, switch = JOINS[join]
    return (
        f"{LINE}{switch}generator A at e {{ {MACHINE}, p = 0.5, v = {v} }}\n"
        f"generator B at {bus} {{ {MACHINE}, p = 0.5, v = {v} }}\n"
        + "".join(
            f"set {name} {{ {settings} }}\n" for name, settings in zip("AB", (first, second), strict=True) if settings
        )
    )


def needed(p, v=1.02):
    return brentq(lambda q: end_voltage(-(p + 1j * q) / 3) - v, -5, 5, xtol=1e-13)


Q = needed(1)


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize(
    ("first", "second", "shares"),
    [
        ("", "", [Q / 2, Q / 2]),
        ("", "rating = 6 MVA", [Q / 4, 3 * Q / 4]),
        ("qmax = 0.1", "", [0.1, Q - 0.1]),
        ("qmin = 0, qmax = 1", "qmin = -1, qmax = 2", [(Q + 1) / 4, 3 * (Q + 1) / 4 - 1]),
        ("qmax = 0.1", "qmax = 0.2", [0.1, 0.2]),
    ],
)
def test_shares(solve, join, first, second, shares):
    *q, v = solve(plant(first, second, join), "A.q", "B.q", "A.v")
    assert q == pytest.approx(shares, abs=1e-5)  # the switch has 10 micro-ohms
    assert v == pytest.approx(end_voltage(-(1 + 1j * sum(shares)) / 3))


@pytest.mark.parametrize("solver", ["newton", "sweep"])
def test_one_machine_holds_the_voltage_while_the_other_is_out(ask, solver):
    study = f"study s: montecarlo {{ samples = 400, solver = {solver} }}\n"
    questions = [f"quantile({x}, {level} %)" for x in ("A.q", "B.q", "A.v") for level in (1, 99)] + ["P(system.failed)"]
    found = ask(plant(second="FOR = 0.3") + study + "".join(f"print {each}\n" for each in questions)).values
    assert found == pytest.approx([Q / 2, needed(0.5), 0, Q / 2, 1.02, 1.02, 0], abs=1e-5)


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize("setting", ["v = 1.03", "v ~ normal(1.02, 0.01)"])
def test_set_points_that_differ_are_refused(run, join, setting):
    outcome = run(plant(second=setting, join=join) + STUDY)
    assert outcome.status == 2 and "holds one voltage together with A" in outcome.err


def test_a_machine_that_a_switch_joins_to_an_ideal_source_is_refused(run):
    outcome = run(f"{LINE}bus f {{ kv = {KV} }}\nswitch from s to f\ngenerator A at f {{ {MACHINE}, v = 1 }}{STUDY}")
    assert outcome.status == 2 and "and so does S, through a closed switch" in outcome.err


@pytest.mark.parametrize(("ohms", "is_doubtful"), [(0.01, True), (1, False)])
def test_machines_with_almost_no_reactance_between_them_draw_a_warning(ask, ohms, is_doubtful):
    model = plant().replace("switch from e to f", f"line from e to f {{ x = {ohms} ohm }}")
    assert ("almost no reactance between them" in ask(model + STUDY).err) == is_doubtful
