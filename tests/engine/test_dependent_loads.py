"""Loads of constant current and constant impedance on a balanced network."""

import numpy as np
import pytest
from pytest import approx

from .studies import MESH, TWO_BUSES, column, every_sample, prints, raw_samples

QUESTIONS = "bus[*].v", "bus[*].angle", "generator[*].p", "generator[*].q"


@pytest.mark.parametrize("options", ["", "q_limits = true", "solver = fast_decoupled"])
def test_a_constant_impedance_is_a_shunt(ask, options):
    study = f"study s: powerflow {{ {options} }}" + prints(*QUESTIONS)
    loads = "".join(f"load at {bus} {{ p = 30, q = 20, model = impedance }}\n" for bus in (1, 2, 4))
    shunts = "".join(f"shunt at {bus} {{ p = 30, q = -20 }}\n" for bus in (1, 2, 4))
    for ours, known in zip(ask(MESH + loads + study).results, ask(MESH + shunts + study).results, strict=True):
        assert column(ours["value"]) == approx(column(known["value"]), abs=1e-5)


@pytest.mark.parametrize("options", ["", "q_limits = true", "branch_outages = true"])
def test_it_is_a_shunt_in_every_sample(options):
    model = MESH + "set D3 { scale ~ uniform(0, 3) }\nset branch[*] { FOR = 0.1 }\nset generator[*] { FOR = 0.2 }\n"
    study = f"\nstudy s: montecarlo {{ samples = 200, {options} }}"
    ours = every_sample(model + "load at 2 { p = 30, q = 20, model = impedance }" + study, *QUESTIONS)
    known = every_sample(model + "shunt at 2 { p = 30, q = -20 }" + study, *QUESTIONS)
    np.testing.assert_allclose(ours, known, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "exponent", "voltage"),
    [("current", 1, lambda drop: np.sqrt(1 - drop**2)), ("impedance", 2, lambda drop: 1 / np.sqrt(1 + drop**2))],
)
def test_two_buses_in_closed_form_far_beyond_the_nose_of_a_constant_power(model, exponent, voltage):
    script = TWO_BUSES + f"load D at 2 {{ p = 100, scale ~ uniform(0, 9.5), model = {model} }}\n"
    script += "study s: montecarlo { samples = 300 }"
    scale, v, p, total, slack = raw_samples(script, "D.scale", "bus[2].v", "D.p", "system.load", "system.slack")
    assert v == approx(voltage(0.1 * scale), abs=1e-7)
    assert p == approx(100 * scale * v**exponent)
    assert total == approx(p) and slack == approx(p, abs=1e-5)


def test_a_dc_study_takes_them_at_one_per_unit(ask):
    script = TWO_BUSES + "load D at 2 { p = 400, model = impedance }\nstudy s: powerflow { network = dc }"
    assert [each["value"] for each in ask(script + prints("D.p", "L.p")).results] == approx([400, 400])


@pytest.mark.parametrize(
    "lines",
    [
        "study s: cumulant",
        "study s: convolution",
        "study s: powerflow\nprint system.loadability",
        "study s: powerflow\nprint mode[1].eigenvalue",
        "set G { size = 500, FOR = 0.1 }\nstudy s: reliability { network = ac }",
    ],
)
def test_what_takes_loads_as_constant_powers_refuses_them(run, lines):
    outcome = run(TWO_BUSES + "load D at 2 { p = 40, model = current }\n" + lines)
    assert outcome.status == 2 and "depends on the voltage, as with D" in outcome.err
