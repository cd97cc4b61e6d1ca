"""The covariance method, against the recomputed four-bus and IEEE 14 tables."""

import pytest
from support import needs_reference, reference_rows

pytestmark = needs_reference

MEAN_TOLERANCE = {"MW": 1e-3, "Mvar": 1e-3, "pu": 1e-5, "deg": 1e-4}
IEEE14 = {"3.33pct": ("10 % / 3", 0), "5pct": ("5 %", 0), "6pct": ("6 %", 0), "5pct-vset-0.75pct": ("5 %", "0.75 %")}


def table(name):
    return reference_rows(f"covariance/{name}.csv")


def four_bus():
    lines = []
    for row in table("four-bus-buses"):
        bus = row["bus"]
        lines += [f"bus {bus}", f"load D{bus} at {bus} {{ p = {row['p_load_mw']}, q = {row['q_load_mvar']} }}"]
        if row["type"] != "PQ":
            output = "slack = true" if row["type"] == "slack" else f"p = {row['p_gen_mw']}"
            lines.append(f"generator G{bus} at {bus} {{ v = {row['v_set_pu']}, {output} }}")
    for row in table("four-bus-branches"):
        impedance = f"r = {row['r_pu']}, x = {row['x_pu']}, b = {row['b_total_pu']}"
        lines.append(f"line from {row['from_bus']} to {row['to_bus']} {{ {impedance} }}")
    for row in table("four-bus-random"):
        spreads = f"p ~ normal(sd = {row['p_load_std_mw']}), q ~ normal(sd = {row['q_load_std_mvar']})"
        lines.append(f"set D{row['bus']} {{ {spreads} }}")
        if float(row["v_set_std_pu"]):
            lines.append(f"set G{row['bus']} {{ v ~ normal(sd = {row['v_set_std_pu']}) }}")
    return "\n".join(lines) + "\n"


def ieee14(load, set_point):
    script = f"use std.ieee14@1\nset load[*] {{ p ~ normal(sd = {load}), q ~ normal(sd = {load}) }}\n"
    return script + (f"set generator[bus != 1] {{ v ~ normal(sd = {set_point}) }}\n" if set_point else "")


def quantity(row, loaded_buses):
    kind, element = row["quantity"], row["element"]
    if kind in ("vm", "va"):
        return f"bus[{element}].{'v' if kind == 'vm' else 'angle'}"
    if kind.endswith("flow"):
        return f"branch[{element.replace('-', ', ')}].{kind[0]}"
    return f"sum(generator[bus == {element}].{kind[0]})" + (f" - D{element}.{kind[0]}" * (element in loaded_buses))


@pytest.mark.parametrize("study", ["cumulant { order = 2 }", "convolution", "pointestimate"])
@pytest.mark.parametrize("name", ["four-bus", *IEEE14])
def test_means_and_standard_deviations(ask, name, study):
    is_small = name == "four-bus"
    rows = table(f"expected-{name}" if is_small else f"expected-ieee14-sigma-{name}")
    script = (four_bus() if is_small else ieee14(*IEEE14[name])) + f"study s: {study}\n"
    quantities = [quantity(row, ("1", "4") if is_small else ("2", "3", "6")) for row in rows]
    values = ask(script + "".join(f"print mean({each})\nprint sd({each})\n" for each in quantities)).values
    for row, mean, sd in zip(rows, values[::2], values[1::2], strict=True):
        if study == "pointestimate":  # it solves the full model, as the 5000 samples did
            assert mean == pytest.approx(float(row["mc_mean"]), abs=4 * float(row["mc_std"]) / 5000**0.5 + 1e-6), row
            assert sd == pytest.approx(float(row["mc_std"]), rel=0.05, abs=1e-9), row
        else:
            assert mean == pytest.approx(float(row["mean"]), abs=MEAN_TOLERANCE[row["unit"]]), row
            assert sd == pytest.approx(float(row["linear_std"]), rel=1e-3, abs=1e-12), row
