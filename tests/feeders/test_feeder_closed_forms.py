"""Feeders small enough to solve by hand. Each is solved by both solvers."""

import cmath
import math

import numpy as np
import pytest

from .two_buses import KV, LINE, MACHINE, PHASE_KV, TWO_BUSES, end_voltage

BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))


def test_a_single_phase_load_moves_only_its_own_uncoupled_phase(solve):
    questions = "bus[e].v", "L.i", "L.loss[b]", "line[e, s].p[*]", "system.slack[*]", "bus[e].v[b] < 7 kV"
    v, current, loss, arriving, slack, is_low = solve(LINE + "load at e { phases = b, p = 2, q = 1 }", *questions)
    expected = end_voltage(2 + 1j)
    kiloamperes = math.sqrt(5) / (expected * PHASE_KV)
    assert v == pytest.approx({"a": 1, "b": expected, "c": 1}, abs=1e-10)
    assert current == pytest.approx({"a": 0, "b": 1000 * kiloamperes, "c": 0}, abs=1e-6)
    assert loss == pytest.approx(kiloamperes**2)
    assert arriving == pytest.approx({"a": 0, "b": -2, "c": 0}, abs=1e-9)
    assert slack["b"] == pytest.approx(2 + loss)
    assert is_low


def test_coupled_conductors_in_the_order_of_their_phases(solve):
    z = np.array([[1 + 2j, 0.3 + 0.9j], [0.3 + 0.9j, 1.5 + 2.5j]]) * 1.609344 / 2
    model = TWO_BUSES + (
        "linecode k { r = [[1], [0.3, 1.5]] ohm/km, x = [[2, 0.9], [0.9, 2.5]] ohm/km }\n"
        "line from s to e { phases = ca, code = k, length = 2640 ft }\n"
        "load at e { phases = c, p = 3, model = impedance }"
    )
    current = BALANCED[2] / (z[0, 0] + PHASE_KV**2 / 3)
    c, a = BALANCED[[2, 0]] - z[:, 0] * current
    v, between, angle = solve(model, "bus[e].v", "bus[e].v[ca]", "bus[e].angle[a]")
    assert v == pytest.approx({"a": abs(a), "c": abs(c)})
    assert (between, angle) == pytest.approx((abs(c - a) / math.sqrt(3), math.degrees(cmath.phase(a))))


def test_unbalance_is_that_of_the_sequence_networks(solve):
    # A resistance between two phases joins the positive and the negative network in series.
    model = TWO_BUSES + (
        "line from s to e { r1 = 1 ohm, x1 = 2 ohm, r0 = 3 ohm, x0 = 7 ohm }\n"
        f"load at e {{ phases = bc, p = {KV**2 / 50}, model = impedance }}"
    )
    unbalance, zero = solve(model, "bus[e].unbalance", "bus[e].v[zero]")
    assert (unbalance, zero) == pytest.approx((abs((1 + 2j) / (51 + 2j)), 0), abs=1e-10)


def test_charging_raises_an_open_end_by_the_frequency(solve):
    model = TWO_BUSES.replace("feeder", "feeder { frequency = 50 Hz }")
    model += "line L from s to e { x = 0.4 ohm/km, c = 300 nF/km, length = 50 km }"
    assert solve(model, "bus[e].v[a]") == pytest.approx([1 / (1 - 20 * 100 * math.pi * 15e-6 / 2)])


@pytest.mark.parametrize(
    ("settings", "v", "share"),
    [
        ("model = current", 0.9, 0.9),
        ("model = impedance, rated_kv = 12", 0.9, (0.9 * KV / 12) ** 2),
        ("p_exponent = 0.6", 0.9, 0.9**0.6),
        ("model_vmin = 0.95", 0.9, (0.9 / 0.95) ** 2),
        ("model_vmax = 1.05", 1.1, (1.1 / 1.05) ** 2),
        ("model_vmin = 0.95, model_vlow = 0.5", 0.8, 0.8 * (0.5 + (1 / 0.95 - 0.5) * 0.3 / 0.45)),
        ("model_vmin = 0.95, model_vlow = 0.5", 0.4, 0.16),
    ],
)
def test_load_models(solve, settings, v, share):
    model = LINE + f"set S {{ v = {v} }}\nload D at s {{ connection = delta, p = 1, {settings} }}"
    assert solve(model, "D.p", "S.p", "system.demand") == pytest.approx([share, share, 1])


def test_a_capacitor_resonates_with_the_source(solve):
    model = LINE + "set S { short_circuit = 10 MVA, x_over_r = 1e9 }\ncapacitor C at s { q = 1 }"
    assert solve(model, "bus[s].v[c]", "C.q") == pytest.approx([10 / 9, (10 / 9) ** 2])


@pytest.mark.parametrize(
    ("settings", "lag"),
    [
        ("connection = wye_wye", 0),
        ("connection = delta_delta, anti_float = 0", 0),
        ("connection = delta_wye", 30),
        ("connection = wye_delta", 30),
        ("connection = delta_wye, shift = -30", -30),
        ("connection = wye_delta, shift = 150", 150),
        ("connection = wye_delta, phases = abcn, to_phases = abc", 30),
    ],
)
def test_a_balanced_load_sees_a_transformer_as_its_impedance(solve, settings, lag):
    model = TWO_BUSES + (
        f"set bus[e] {{ kv = 0.48 }}\ntransformer T from s to e {{ rating = 500 kVA, r = 1 %, x = 5 %, {settings} }}\n"
        "set T { anti_float = 1e-9 * (anti_float > 0), tap = 0.975 }\n"
        "load at e { connection = delta, p = 400 kW, model = impedance }"
    )
    expected = 1 / 0.975 / (1 + 0.8 * (0.01 + 0.05j))
    v, angle, loss = solve(model, "bus[e].v[ab]", "bus[e].angle[ab]", "T.loss")
    assert (v, loss) == pytest.approx((abs(expected), 0.5 * 0.01 * abs(0.8 * expected) ** 2))
    assert angle == pytest.approx(30 - lag + math.degrees(cmath.phase(expected)), abs=1e-6)


def test_a_load_across_a_centre_tapped_winding_sees_the_nameplate_impedance(solve):
    model = TWO_BUSES + (
        "set bus[e] { kv = 0.12 * sqrt(3) }\n"
        "transformer T from s to e { connection = centre_tapped, phases = b, to_kv = 0.24, rating = 50 kVA, x = 2 % }\n"
        "set T { r = 1 %, anti_float = 0 }\nload D at e { phases = ab, p = 50 kW, model = impedance }"
    )
    expected = abs(1 / (1.01 + 0.02j))
    v, across, current, is_low = solve(model, "bus[e].v", "bus[e].v[ab]", "D.i[a]", "237 V < bus[e].v[ab] < 238 V")
    assert v == pytest.approx({"a": expected, "b": expected})
    assert (across, current, is_low) == pytest.approx((expected, expected * 50_000 / 240, True))


def test_a_neutral_impedance_carries_the_return_current(solve):
    model = LINE + "shunt N at e { phases = n, r = 30 ohm }\nload at e { phases = an, p = 1, model = impedance }"
    current = PHASE_KV / abs(31 + 2j + PHASE_KV**2)
    assert solve(model, "N.i[n]", "bus[e].v[an]") == pytest.approx([1000 * current, current * PHASE_KV])


def test_a_phase_that_only_a_loop_brings(solve):
    model = TWO_BUSES + (
        f"bus m {{ kv = {KV} }}\nline from s to e {{ phases = a, r = 1 ohm, x = 2 ohm }}\n"
        "line from s to m { r = 1 ohm }\nline from m to e { phases = b, x = 2 ohm }\n"
        "load at e { phases = ab, connection = wye, p = 4, q = 2 }"
    )
    assert solve(model, "bus[e].v")[0] == pytest.approx(dict.fromkeys("ab", end_voltage(2 + 1j)))


def test_two_sources_drive_a_current_between_them(solve):
    model = LINE + "source T at e { v = 0.98, angle = -1, r1 = 1 ohm }"
    current = PHASE_KV * (1 - cmath.rect(0.98, math.radians(-1))) / (2 + 2j)
    assert solve(model, "T.i[b]", "S.p") == pytest.approx([1000 * abs(current), 3 * PHASE_KV * current.real])


def test_an_open_switch_leaves_its_load_unserved(solve):
    model = (
        LINE + f"bus f {{ kv = {KV} }}\nswitch from e to f {{ closed = false }}\nload at f {{ phases = ab, p = 1 }}\n"
    )
    model += "generator G at f { p = 1 }\nload at e { p = 3, q = 1.5 }"
    questions = "system.unserved[*]", "bus[f].v[a]", "G.p", "system.load", "bus[e].v[a]", "system.insecure"
    unserved, *rest = solve(model, *questions)
    assert unserved == {"a": 0.5, "b": 0.5, "c": 0}
    assert rest == pytest.approx([0, 0, 4, end_voltage(1 + 0.5j), True])


def test_a_rating_limits_the_worst_phase(solve):
    model = LINE + "load at e { phases = c, p = 1 }\nset L { rating = 100 A }\n"
    amperes = 1000 / PHASE_KV / end_voltage(1 + 0j)
    assert solve(model, "L.loading", "L.overloaded") == pytest.approx([amperes / 100, True])
    assert solve(model + "set L { rating = 6 MVA }", "L.loading") == pytest.approx([amperes * PHASE_KV / 2000])


@pytest.mark.parametrize(("start", "end"), [(0, 8), (16, 10)])
def test_a_regulator_compensates_for_the_line(solve, start, end):
    # The compensator is the line, so the relay sees bus e, which is at 0.9472 of the tap.
    model = TWO_BUSES + (
        f"bus r {{ kv = {KV} }}\n"
        f"regulator R from s to r {{ phases = a, v = 120 V, band = 2.4 V, step = {start}, x = 1e-9 }}\n"
        f"set R {{ ct_rating = 200 A, r_ldc = 200 * 120 / {1000 * PHASE_KV} * 1 V, x_ldc = 2 ohm }}\n"
        "line from r to e { phases = a, r = 1 ohm, x = 2 ohm }\n"
        "load at e { phases = a, p = 1.5, q = 0.7, model = impedance }"
    )
    divider = 1 / abs(1 + (1 + 2j) * (1.5 - 0.7j) / PHASE_KV**2)
    in_band = [step for step in range(17) if abs(divider * (1 + step / 160) - 1) <= 0.01]
    assert end == (in_band[-1] if start else in_band[0])
    assert solve(model, "R.step", "bus[e].v[a]") == pytest.approx([end, divider * (1 + end / 160)])


def test_a_regulator_stops_at_its_limit(solve):
    model = TWO_BUSES + "set S { v = 0.85 }\nregulator R from s to e { v = 1 }"
    assert solve(model, "R.tap", "bus[e].v[b]") == pytest.approx([1.1, 0.935])


def test_a_machine_answers_unbalance_through_its_sequence_reactances(solve):
    model = LINE + f"load at e {{ phases = a, p = 2 }}\ngenerator G at e {{ {MACHINE}, p = 1, q = 0.5 }}\n"
    questions = "G.i[negative, zero]", "bus[e].v[negative, zero]", "G.p", "G.q[positive]"
    current, voltage, p, q = solve(model, *questions)
    rated = 2000 / math.sqrt(3) / KV
    assert current == pytest.approx(
        {"negative": rated * voltage["negative"] / 0.2, "zero": rated * voltage["zero"] / 0.1}
    )
    assert (p, q) == pytest.approx((1, 0.5))
    assert voltage["zero"] > 1e-3
    assert solve(model + "set G { connection = delta }", "G.i[zero]") == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize(
    ("limit", "v", "question", "value"),
    [
        ("qmax = 0.3", 1.05, "G.q", 0.3),
        ("qmin = -0.2", 0.95, "G.q", -0.2),
        ("e_max = 1.6", 1.05, "G.emf", 1.6),
        ("e_min = 1.1", 0.95, "G.emf", 1.1),
        ("i_max = 60 A", 1.05, "G.i[a]", 60),
        ("i_max = 60 A", 0.95, "G.i[a]", 60),
    ],
)
def test_a_machine_gives_up_its_voltage_at_a_limit(solve, limit, v, question, value):
    model = LINE + f"generator G at e {{ {MACHINE}, p = 1, v = {v}, {limit} }}"
    held, q, voltage, is_limited = solve(model, question, "G.q", "G.v", "G.limited")
    assert (held, voltage, is_limited) == pytest.approx((value, end_voltage(-(1 + 1j * q) / 3), True))
    assert (voltage - v) * (v - 1) < 0
    assert solve(model, "G.v", "G.limited", options="q_limits = false") == pytest.approx([v, False])


def test_a_machine_absorbs_no_more_than_keeps_it_in_step(solve):
    """At a load angle of 90 degrees, Q is -V^2 / X and E is P X / V."""
    model = LINE + f"generator G at e {{ {MACHINE}, p = 1, v = 0.9 }}"
    q, v, emf, is_limited = solve(model, "G.q", "G.v", "G.emf", "G.limited")
    assert (q, emf, is_limited) == pytest.approx((-2 * v**2 / 1.5, 0.5 * 1.5 / v, True))


@pytest.mark.parametrize("output", [59 + 0j, -33.5 + 31j])
def test_a_far_solution_is_found_and_is_the_upper_one(solve, output):
    for kind, power in (("generator", output), ("load", -output)):
        model = LINE + f"{kind} at e {{ p = {power.real}, q = {power.imag} }}"
        assert solve(model, "bus[e].v[a]") == pytest.approx([end_voltage(-output / 3)])


def test_close_machines_hold_their_voltages_while_one_is_at_its_limit(solve):
    model = LINE + "".join(
        f"bus {name} {{ kv = {KV} }}\nline from e to {name} {{ x = 0.1 ohm }}\n"
        f"generator G{name} at {name} {{ {MACHINE}, p = 0.5, {settings} }}\n"
        for name, settings in (("f", "v = 1.02"), ("g", "v = 1.0205"), ("h", "v = 1.03, qmax = 0.2"))
    )
    assert solve(model, "Gf.v", "Gg.v", "Gh.q") == pytest.approx([1.02, 1.0205, 0.2])


def test_a_switch_in_an_ungrounded_part_costs_no_digits(solve):
    model = TWO_BUSES + (
        f"bus m {{ kv = {KV} }}\n"
        f"transformer T from s to m {{ connection = delta_delta, rating = 1 MVA, r = 1 %, x = 5 % }}\n"
        "switch from m to e\nload at e { connection = delta, p = 1, model = impedance }"
    )
    v, loss = solve(model, "bus[e].v[ab]", "T.loss")
    expected = 1 / abs(1.01 + 0.05j + 1e-5 / KV**2)
    assert (v, loss) == pytest.approx((expected, 0.01 * expected**2), rel=1e-6)


def test_a_machine_that_is_asked_for_more_than_the_feeder_takes_holds_its_limit(solve):
    model = LINE + f"generator G at e {{ {MACHINE}, p = 1, q = -100, qmin = -0.5 }}"
    assert solve(model, "G.v") == pytest.approx([end_voltage((-1 + 0.5j) / 3)])


def test_a_neutral_conductor_adds_its_own_drop(solve):
    model = TWO_BUSES + "line from s to e { phases = ag, to_phases = an, r = 0.5 ohm, x = 1 ohm }\n"
    assert solve(model + "load at e { phases = an, p = 1 }", "bus[e].v")[0] == pytest.approx(
        {"an": end_voltage(1 + 0j)}
    )
