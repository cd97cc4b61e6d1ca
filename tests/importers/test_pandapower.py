"""pandapower's JSON, against pandapower's own load flow."""

import cmath
import copy
import json
import math
from pathlib import Path

import pytest

SAMPLE = (Path(__file__).parent / "samples" / "valley.json").read_text(encoding="utf-8")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning")


@pytest.fixture(scope="module")
def pp():
    import pandapower.networks

    return pandapower


@pytest.fixture(scope="module")
def valley(pp):
    return pp.from_json_string(SAMPLE, convert=True)


@pytest.fixture
def agrees(pp, solve):
    def check(net, text=None):
        text = text or pp.to_json(net)
        pp.runpp(net, numba=False, lightsim2grid=False, tolerance_mva=1e-9, max_iteration=60)
        outcome = solve("net.json", text, "bus[*].v", "bus[*].angle", "system.losses")
        assert outcome.status == 0, outcome.err
        sizes, angles, losses = outcome.values
        solved = net.res_bus.fillna(0)
        kept = [bus for bus in solved.index if str(bus) in sizes]
        assert len(kept) >= len(solved) - sum(net.switch.closed & (net.switch.et == "b"))
        found = [cmath.rect(sizes[str(bus)], math.radians(angles[str(bus)])) for bus in kept]
        expected = [cmath.rect(solved.vm_pu[bus], math.radians(solved.va_degree[bus])) for bus in kept]
        assert found == pytest.approx(expected, abs=1e-8)
        return outcome, losses

    return check


def edited(table, row=0, **cells):
    """The sample, with some cells of one row changed."""
    document = json.loads(SAMPLE)
    frame = json.loads(document["_object"][table]["_object"])
    for column, value in cells.items():
        if column not in frame["columns"]:
            frame["columns"].append(column)
            frame["data"] = [[*each, value] for each in frame["data"]]
        frame["data"][row][frame["columns"].index(column)] = value
    document["_object"][table]["_object"] = json.dumps(frame)
    return json.dumps(document, indent=1)


def with_part(**parts):
    document = json.loads(SAMPLE)
    document["_object"] |= parts
    return json.dumps(document)


def table(**cells):
    frame = {"columns": list(cells), "index": [0], "data": [list(cells.values())]}
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(frame), "orient": "split"}


@pytest.mark.parametrize("name", ["example_simple", "case89pegase"])
def test_bundled_networks(pp, agrees, name):
    net = getattr(pp.networks, name)()
    pp.reset_results(net)
    agrees(net)


def test_losses_include_iron_losses_and_the_line_that_is_open_at_one_end(valley, agrees):
    net = copy.deepcopy(valley)
    outcome, losses = agrees(net, SAMPLE)
    assert losses == pytest.approx(sum(net[f"res_{name}"].pl_mw.sum() for name in ("line", "trafo", "trafo3w")))
    assert "1 closed switch: no impedance, so the buses are merged (1-2)" in outcome.err
    assert "1 open branch end" in outcome.err


def change(name, row=0, **cells):
    def apply(pp, net):
        for column, value in cells.items():
            net[name].loc[row, column] = value

    return apply


def other_elements(pp, net):
    pp.create_motor(net, 5, 1.2, 0.85, efficiency_percent=92, loading_percent=70, scaling=0.9)
    pp.create_storage(net, 4, -0.7, 5, q_mvar=0.1, scaling=0.5)
    pp.create_ward(net, 6, 1, 0.2, 0.5, -0.3)
    pp.create_xward(net, 5, 1, 0.2, 0.5, -0.3, 0.2, 2, 1.01)
    pp.create_asymmetric_load(net, 4, 0.1, 0.2, 0.3, 0.05, scaling=2)
    pp.create_asymmetric_sgen(net, 4, 0.3, 0.1)
    pp.create_impedance(net, 0, 1, 0.01, 0.05, 40, gf_pu=0.001, bf_pu=0.01, gt_pu=0.002, bt_pu=-0.02)
    pp.create_dcline(net, 3, 6, -2, 1.5, 0.02, 1.01, 1.04)
    pp.create_shunt(net, 4, 0.4, 0.01, vn_kv=21)


def tables_of_steps(pp, net):
    import pandas

    net.trafo.loc[0, ["tap_dependency_table", "id_characteristic_table"]] = True, 3
    net.shunt.loc[0, ["step_dependency_table", "id_characteristic_table"]] = True, 0
    step = {"id_characteristic": 3, "voltage_ratio": 0.96, "angle_deg": 2, "vk_percent": 11, "vkr_percent": 0.4}
    net["trafo_characteristic_table"] = pandas.DataFrame([step | {"step": -2}, step | {"step": 0, "vk_percent": 9}])
    net["shunt_characteristic_table"] = pandas.DataFrame(
        [{"id_characteristic": 0, "step": 2, "q_mvar": -2, "p_mw": 0.1}]
    )


def stored_options(pp, net):
    net.line["temperature_degree_celsius"] = 70.0
    net.switch.loc[0, "z_ohm"] = 3.0
    net.gen["slack_weight"] = 0.5
    options = {"consider_line_temperature": True, "neglect_open_switch_branches": True, "distributed_slack": True}
    pp.set_user_pf_options(net, trafo_model="pi", trafo3w_losses="star", switch_rx_ratio=0.5, **options)


SECOND_CHANGER = {"tap2_side": "lv", "tap2_pos": 3, "tap2_neutral": 1, "tap2_step_percent": 2, "tap2_step_degree": 60}
CHANGES = {
    "other elements": other_elements,
    "tables of steps": tables_of_steps,
    "stored options": stored_options,
    "no angles": lambda pp, net: pp.set_user_pf_options(net, calculate_voltage_angles=False),
    "two changers": change("trafo", **SECOND_CHANGER, tap2_changer_type="Symmetrical", parallel=2),
    "ideal shifter": change("trafo", tap_changer_type="Ideal", tap_side="lv", leakage_reactance_ratio_hv=0.2),
    "changer with no type": change("trafo", tap_changer_type=None),
    "three windings, tap": change(
        "trafo3w", tap_side="mv", tap_pos=3, tap_neutral=0, tap_step_percent=1.5, tap_changer_type="Ratio"
    ),
    "three windings, tap at the star": change(
        "trafo3w",
        tap_side="hv",
        tap_pos=3,
        tap_neutral=0,
        tap_step_percent=1.5,
        tap_step_degree=20,
        tap_changer_type="Ratio",
        tap_at_star_point=True,
    ),
    "open winding": lambda pp, net: pp.create_switch(net, 5, 0, "t3", closed=False),
    "open transformer": lambda pp, net: (pp.create_switch(net, 3, 0, "t", closed=False), net.gen.drop(0, inplace=True)),
    "bus out of service": change("bus", 4, in_service=False),
    "winding's bus out of service": change("bus", 5, in_service=False),
    "parallel lines": change("line", 1, parallel=3, g_us_per_km=4.0),
    "voltage models": change("load", 1, const_z_p_percent=30, const_i_p_percent=20, const_i_q_percent=100),
}


@pytest.mark.parametrize("name", CHANGES)
def test_every_kind_of_element_and_setting(pp, valley, agrees, name):
    net = copy.deepcopy(valley)
    CHANGES[name](pp, net)
    agrees(net)


def test_a_second_external_grid_keeps_its_solved_power_or_is_refused(pp, valley, agrees, solve):
    net = copy.deepcopy(valley)
    pp.create_ext_grid(net, 2, 1.0, -1.5)
    assert "ext_grid0 and ext_grid1 are references of one island" in solve("net.json", pp.to_json(net)).err
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    assert "1 further reference: fixed at the power of the stored results" in agrees(net)[0].err
    net.ext_grid.loc[1, "va_degree"] = -2.5
    assert solve("net.json", pp.to_json(net)).status == 2


def test_scaling_survives_a_new_scale_and_ratings_are_in_mva(solve):
    outcome = solve("net.json", SAMPLE, "load0.p", "line1.rating", "trafo0.rating", before="set load[*] { scale = 2 }")
    assert outcome.values == pytest.approx([6 * 0.8 * 2, math.sqrt(3) * 20 * 0.32, 25])


def test_the_columns_of_pandapower_2(solve):
    old = edited("load", const_z_percent=40).replace("const_z_p_percent", "a").replace("const_z_q_percent", "b")
    outcome = solve("net.json", old.replace("tap_changer_type", "c"), "trafo0.tap", "load0.q")
    assert outcome.values == pytest.approx([0.97, 2 * 0.8 * 0.6])


@pytest.mark.parametrize(("version", "sign", "meaning"), [("2.13.1", 1, "capacitive"), ("3.0.0", -1, "inductive")])
def test_a_negative_exciting_current_means_what_it_did_to_the_version_that_saved_it(solve, version, sign, meaning):
    document = json.loads(edited("trafo", i0_percent=-2, pfe_kw=0, vn_lv_kv=20))
    document["_object"] |= {"version": version, "sn_mva": 100, "user_pf_options": {"trafo_model": "pi"}}
    outcome = solve("net.json", json.dumps(document), "trafo0.b_from + trafo0.b_to")
    assert outcome.values == pytest.approx([sign * 0.02 * 25 / 100])
    assert f"a negative `i0_percent` is {meaning}" in outcome.err


def test_typographic_text_is_mended_only_where_it_breaks_the_json(solve):
    pasted = SAMPLE.replace('"f_hz": ', "\u201cf_hz\u201d:\u00a0").replace("-0.5", "\u22120.5")
    assert solve("net.json", pasted, "sgen0.q").values == [-0.25]
    assert solve("net.json", SAMPLE.replace("Town", "\u201cOld\u201d Town"), "sgen0.q").values == [-0.25]


def test_the_classes_that_a_file_names_are_never_loaded(solve):
    Path("planted.py").write_text("open('ran', 'w')", encoding="utf-8")
    planted = {"_module": "planted", "_class": "Controller", "_object": "{}"}
    outcome = solve("net.json", with_part(controller=table(object=planted, in_service=True), extra=planted), "bus[0].v")
    assert outcome.values == [1.02]
    assert "1 controller: not run" in outcome.err
    assert sorted(path.name for path in Path().iterdir()) == ["net.json", "planted.py", "study.grid"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLE[:900], "this is not valid JSON"),
        ('{"network": {}}', "1:1: this JSON file is not a pandapower network"),
        ('{"a": ' + "[" * 100_000, "beyond the limit of 60 levels"),
        (SAMPLE.replace('"f_hz"', '"sn_mva"'), "`sn_mva` is given twice"),
        (with_part(version="1.6.1"), "from pandapower 1.6.1"),
        (with_part(load=[1]), "`load` is not a table"),
        (with_part(load=table(bus=4) | {"_object": '{"columns": ["bus"], "index": [0], "data": [[]]}'}), "is damaged"),
        (with_part(svc=table(bus=4, in_service=True)), "`svc` has 1 element in service, which gridrisk cannot model"),
        (with_part(user_pf_options={"tdpf": True}), "`tdpf` is on"),
        (
            with_part(impedance=table(rft_pu=0, xft_pu=1, rtf_pu=0, xtf_pu=2, in_service=True)),
            "impedance 0: its impedance differs with the direction",
        ),
        (edited("load", 1, p_mw=None), "load 1: `p_mw` has no value"),
        (edited("load", 1, p_mw=math.inf), "load 1: `p_mw` must be a finite number"),
        (edited("load", 1, p_mw="7,5"), 'load 1: `p_mw` must be a finite number, not "7,5"'),
        (edited("load", 1, in_service="False"), "load 1: `in_service` must be true or false"),
        (edited("sgen", scaling=None), "sgen 0: `scaling` has no value"),
        (edited("gen", min_q_mvar=math.inf), "gen 0: `min_q_mvar` must be a finite number"),
        (edited("load", 1, bus=77), "load 1: there is no bus 77"),
        (edited("switch", 1, bus=0), "switch 1: there is no line 2 at its bus"),
        (edited("switch", element=3), "switch 0: it joins buses of 110 kV and 20 kV"),
        (edited("trafo", vkr_percent=13), "trafo 0: `vkr_percent` (13) is more than `vk_percent` (12)"),
        (edited("trafo", tap_dependent_impedance=True), "trafo 0: its impedance follows a spline"),
    ],
    ids=lambda value: value if len(value) < 90 else "",
)
def test_refusals(solve, text, message):
    outcome = solve("net.json", text)
    assert outcome.status == 2
    assert outcome.err.startswith("net.json:")
    assert message in outcome.err


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_the_range_of_a_tap_is_that_of_its_end_positions(solve, side):
    def at(position, *names):
        cells = {"tap_min": -2, "tap_max": 6, "tap_neutral": 0, "tap_step_percent": 1.5, "tap_step_degree": None}
        text = edited("trafo", tap_side=side, tap_pos=position, tap_changer_type="Ratio", **cells)
        return solve("net.json", text, *(f"trafo0.{name}" for name in names)).values

    assert at(1, "tap_min", "tap_max") == pytest.approx(sorted(at(-2, "tap") + at(6, "tap")))
