"""Small RAW files, each with one oddity, against closed forms."""

import cmath
import math
from itertools import product

import pytest

ORDER = {
    30: "bus load generator branch transformer area dc vsc switched table multi sections zone transfer owner facts",
    33: "bus load shunt generator branch transformer area dc vsc table multi sections zone transfer owner facts "
    "switched gne machine",
    35: "wide bus load shunt generator branch switch transformer area dc vsc table multi sections zone transfer owner "
    "facts switched gne machine substation",
}
ORDER |= {29: ORDER[30], 31: ORDER[33].removesuffix(" gne machine"), 32: ORDER[33].removesuffix(" machine")}
ORDER[34] = ORDER[35]
TWO_BUSES = {
    "bus": "1,'A',220,3,1,1,1,1,0\n2,'B',220,1,1,1,1,1,0",
    "load": "2,'1',1,1,1,40,10,0,0,0,0",
    "generator": "1,'1',0,0,90,-90,1,0,100,0,1,0,0,1,1,100,200,0",
    "branch": "1,2,'1',0.02,0.1,0,0,0,0,0,0,0,0,1",
}
THREE_BUSES = TWO_BUSES["bus"] + "\n3,'C',220,1,1,1,1,1,0"
TWELVE_RATINGS = "75" + ",0" * 11


def raw(revision=33, **sections):
    """Two buses and a line, but for the sections that are given."""
    given = TWO_BUSES | sections
    body = "".join(f"{given[name]}\n0\n" if given.get(name) else "0\n" for name in ORDER[revision].split())
    return f"0, 100, {revision}\nfirst heading\nsecond heading\n{body}Q\n"


def far_voltage(source, z, load):
    """The upper root of V = E - z conj(S / V), all in the same units."""
    drop = z * load.conjugate()
    half = abs(source) ** 2 / 2 - drop.real
    square = half + math.sqrt(half**2 - abs(drop) ** 2)
    return (square + drop.conjugate()) / source.conjugate()


PLAIN = abs(far_voltage(1, 0.02 + 0.1j, 0.4 + 0.1j))


@pytest.fixture
def load(solve):
    return lambda text, *questions, **more: solve("case.raw", text, *questions, **more)


# Syntax


def test_names_may_hold_commas_slashes_and_quotes(load):
    buses = "1,'A, B/C',220,3 / a comment, with a ' in it\n2 \"ST JOHN'S\" 220\n3,'O'NEIL 0',220,4"
    names = [f'sum(bus[label == "{label}"].kv)' for label in ("A, B/C", "ST JOHN'S", "O'NEIL 0")]
    assert load(raw(bus=buses), "bus[2].v", *names).values == pytest.approx([PLAIN, 220, 220, 220])


def test_blanks_mix_with_commas(load):
    assert load(raw(load=" 2  '1 ' ,1\t1 , 1   4.0D1,  1E1 "), "bus[2].v").values == pytest.approx([PLAIN])


def test_empty_and_missing_fields_take_defaults_with_one_warning_for_each_kind(load):
    outcome = load(raw(load="2,,,,,30,10\n2,'2',,,,10", branch="1,2,,0.02,0.1"), "bus[2].v", "load[*].q")
    assert outcome.values == [pytest.approx(PLAIN), {"D2_1": 10, "D2_2": 0}]
    assert outcome.err.count("take their defaults") == 2
    assert "2 load records: empty fields take their defaults (ID, STATUS, IP" in outcome.err
    assert "1 branch record:" in outcome.err


def test_a_whole_file_draws_no_warning(load):
    assert load(raw(), "bus[2].v").err == ""


@pytest.mark.parametrize("kept", [-1, 13])
def test_the_final_q_and_the_last_sections_may_be_missing(load, kept):
    outcome = load("\n".join(raw().splitlines()[:kept]), "bus[2].v")
    assert outcome.values == pytest.approx([PLAIN])
    assert outcome.err.count("has no final `Q`") == 1


def test_q_ends_the_data(load):
    text = raw(branch=TWO_BUSES["branch"] + "\nQ\n1,2,'2',0,0.1")
    assert load(text, "bus[2].v").values == pytest.approx([PLAIN])


def test_a_second_line_that_starts_with_0_is_data_and_windings_take_four_or_five_lines(load):
    two, three = "1,2,0\n0, 0.3\n1.0\n1.0", "1,2,3\n0,0.2,100,0,0.2,100,0,0.2,100\n1.0\n1.0\n1.0"
    text = raw(bus=THREE_BUSES, branch="", transformer=f"{two}\n{three}\n{two.replace('1,2,0', '1,2,0,2')}")
    voltage, reactances = load(text, "bus[2].v", "transformer[*].x").values
    assert list(reactances) == ["T1_2_1", "T1_2_3_1_w1", "T1_2_3_1_w2", "T1_2_3_1_w3", "T1_2_2"]
    assert voltage == pytest.approx(abs(far_voltage(1, 1j / (2 / 0.3 + 1 / 0.2), 0.4 + 0.1j)))


# Revisions

GENERATOR_35 = "1,'1',0,0,90,-90,1,0,0,100,0,1,0,0,1,1,100,200,0,0,1,1,0,1,0,1,0,1,0,1"
LINE_34 = f"1,2,'1',0.02,0.1,0,'NAME',{TWELVE_RATINGS},0,0,0,0,1,1,0,1,1"
OLD = {
    "bus": "1,'A',220,3,0,0,1,1,1,0,1\n2,'B',220,1,1,5,1,1,1,0,1",
    "branch": "1,-2,'1',0.02,0.1,0,75,0,0,0,0,0,0,1,9,1,1",
}
NEW = {"shunt": "2,'1',1,1,5", "branch": "1,2,'1',0.02,0.1,0,75,0,0,0,0,0,0,1,1,9,1,1"}
WINDINGS = "1,2,0,'T',1,1,1,0,0,2,'',1\n0,0.2,100\n1.05,0,0,{}\n1,0"
UP_TO_33 = {"transformer": WINDINGS.format("75,0,0,0,0,1.1,0.9,1.1,0.9,33,4,0,0"), "table": "4, 1,1, 1.1,2"}
SINCE_34 = {
    "wide": 'GENERAL, THRSHZ=0.0001, PQBRAK=0.7\nRATING, 1, "RATE1 ", "RATING SET 1"',
    "shunt": "@! I,'ID',STATUS, GL, BL\n2,'1',1,1,5",
    "branch": LINE_34,
    "table": "4, .5,1,0, .6,1,0, .7,1,0, .8,1,0, .9,1,0, 1,1,0\n1.1,2,0, 0,0,0",
}
BY_REVISION = {
    29: OLD | UP_TO_33 | {"switched": "2,1,1.1,0.9,0,' ',7,1,7"},
    30: OLD | UP_TO_33 | {"switched": "2,1,1.1,0.9,0,100,' ',7,1,7"},
    31: NEW | UP_TO_33 | {"switched": "2,1,1.1,0.9,0,100,' ',7,1,7"},
    32: NEW | UP_TO_33 | {"switched": "2,1,0,1,1.1,0.9,0,100,' ',7,1,7"},
    33: NEW | UP_TO_33 | {"switched": "2,1,0,1,1.1,0.9,0,100,' ',7,1,7"},
    34: SINCE_34
    | {
        "transformer": WINDINGS.format(f"{TWELVE_RATINGS},0,0,1.1,0.9,1.1,0.9,33,4,0,0,0,0"),
        "switched": "2,1,0,1,1.1,0.9,0,100,' ',7,1,7",
    },
    35: SINCE_34
    | {
        "generator": GENERATOR_35,
        "transformer": WINDINGS.format(f"{TWELVE_RATINGS},0,0,0,1.1,0.9,1.1,0.9,33,4,0,0,0"),
        "switched": "2,'1',1,0,1,1.1,0.9,0,0,100,' ',7,1,1,7",
    },
}


@pytest.mark.parametrize("revision", BY_REVISION)
def test_one_network_in_every_revision(load, revision):
    outcome = load(raw(revision, **BY_REVISION[revision]), "bus[2].v", "branch[*].rating", "G1_1.size")
    line, transformer = 1 / (0.02 + 0.1j), 1 / (0.2j * 1.5)  # the table gives 1.5 at the ratio 1.05
    admittance = line + transformer + 0.01 + 0.05j + 0.07j
    expected = far_voltage((line + transformer / 1.05) / admittance, 1 / admittance, 0.4 + 0.1j)
    assert outcome.values == [pytest.approx(abs(expected)), {"L1_2_1": 75, "T1_2_T": 75}, 200]


@pytest.mark.parametrize(("written", "stated"), [(w, s) for w in (30, 33, 35) for s in (29, 31, 33, 34) if w != s])
def test_a_wrong_revision_is_refused_not_misread(load, written, stated):
    text = raw(written, **BY_REVISION[written]).replace(f"0, 100, {written}", f"0, 100, {stated}")
    assert load(text, "bus[2].v").status == 2


@pytest.mark.parametrize("first", ["0, 100, 28", "0, 100, 36", "0, 100.0 / PSS/E-26.2"])
def test_an_unsupported_revision_is_refused_by_number(load, first):
    outcome = load(raw().replace("0, 100, 33", first), "bus[2].v")
    assert outcome.status == 2
    assert f"is of revision {first.removesuffix('.2')[-2:]}, and gridrisk reads 29 to 35" in outcome.err


@pytest.mark.parametrize(("first", "warns"), [("0, 100 / PSS(tm)E-30 RAW", False), ("0, 100", True)])
def test_the_revision_comes_from_the_comment_or_else_from_the_only_layout_that_fits(load, first, warns):
    outcome = load(raw(30, **BY_REVISION[30]).replace("0, 100, 30", first), "shunt[*].q")
    assert outcome.values == [{"C2_1": 5, "CS2_1": 7}]
    assert ("states no revision, and is read as 30" in outcome.err) == warns


def test_a_file_that_fits_two_revisions_differently_is_refused(load):
    outcome = load(raw(switched="2,1,1,1,1,0,,7").replace("0, 100, 33", "0, 100"), "bus[2].v")
    assert outcome.status == 2
    assert "states no revision, and reads differently as" in outcome.err


def test_an_older_file_with_no_revision_is_not_taken_for_29(load):
    with_ratio_and_angle = "1,2,'1',0.02,0.1,0,75,0,0,1.05,0.0,0.0,0.0,0.0,0.0,1"
    outcome = load(raw(29, bus=OLD["bus"], branch=with_ratio_and_angle).replace("0, 100, 29", "0, 100"), "bus[2].v")
    assert outcome.status == 2
    assert "states no revision, and fits none from 29 to 35" in outcome.err


# Transformers


@pytest.mark.parametrize(("cw", "cz", "cm"), list(product((1, 2, 3), (1, 2, 3), (1, 2))))
def test_one_transformer_under_every_code(load, cw, cz, cm):
    """A 60 MVA, 231 / 69 kV unit on the taps 225 and 70 kV, between buses of 220 and 66 kV, worked in ohms and kV."""
    ratios = {1: (225 / 220, 70 / 66), 2: (225, 70), 3: (225 / 231, 70 / 69)}[cw]
    x = math.sqrt(0.12**2 - 0.004**2)
    impedance = {1: (0.004 / 0.6, x / 0.6), 2: (0.004, x), 3: (240e3, 0.12)}[cz]
    siemens = complex(0.05, -math.sqrt(0.3**2 - 0.05**2)) / 231**2  # 50 kW and 0.5 % at 231 kV
    magnetising = {1: (siemens.real * 220**2 / 100, siemens.imag * 220**2 / 100), 2: (50e3, 0.005)}[cm]
    record = (
        f"1,2,0,'1',{cw},{cz},{cm},{magnetising[0]},{magnetising[1]},2,'',1\n"
        f"{impedance[0]},{impedance[1]},60\n{ratios[0]},231,30\n{ratios[1]},69"
    )
    text = raw(bus="1,'A',220,3\n2,'B',66,1", branch="", transformer=record)
    v, angle, p, q = load(text, "bus[2].v", "bus[2].angle", "T1_2_1.p", "T1_2_1.q").values
    ohms = complex(0.004, x) * 70**2 / 60
    kilovolts = far_voltage(cmath.rect(220 * 70 / 225, math.radians(-30)), ohms, 40 + 10j)
    drawn = 40 + 10j + ohms * abs((40 + 10j) / kilovolts) ** 2 + siemens.conjugate() * 220**2
    assert cmath.rect(66 * v, math.radians(angle)) == pytest.approx(kilovolts, rel=1e-9)
    assert complex(p, q) == pytest.approx(drawn, rel=1e-9)


def three_windings(status=1, cw=1, cz=2):
    """In pu on 100 MVA: Z12 = 0.01 + 0.2j, Z23 = 0.02 + 0.3j and Z31 = 0.03 + 0.4j."""
    pairs = []
    for z, base in ((0.01 + 0.2j, 80), (0.02 + 0.3j, 20), (0.03 + 0.4j, 40)):
        own = z * base / 100
        pairs += {1: (z.real, z.imag), 2: (own.real, own.imag), 3: (own.real * base * 1e6, abs(own))}[cz] + (base,)
    ratios = {1: (1.05, 0.98, 1.1), 2: (231, 215.6, 242), 3: (1, 1, 1)}[cw]
    windings = zip(ratios, (231, 215.6, 242), (0, 0, -30), strict=True)
    lines = [f"1,2,3,'1',{cw},{cz},1,0,0,2,'',{status}", *(",".join(map(str, each)) for each in (pairs, *windings))]
    return "\n".join(lines)


@pytest.mark.parametrize(("cw", "cz"), [(1, 1), (2, 3), (3, 2)])
@pytest.mark.parametrize(("bus", "z", "ratio", "angle"), [(2, 0.01 + 0.2j, 0.98, 0), (3, 0.03 + 0.4j, 1.1, -30)])
def test_three_windings_have_the_impedance_of_each_pair(load, cw, cz, bus, z, ratio, angle):
    text = raw(bus=THREE_BUSES, load=f"{bus},'1',1,1,1,40,10", branch="", transformer=three_windings(1, cw, cz))
    v, degrees = load(text, f"bus[{bus}].v", f"bus[{bus}].angle").values
    expected = far_voltage(1 / 1.05, z, 0.4 + 0.1j) * cmath.rect(ratio, math.radians(angle))
    assert cmath.rect(v, math.radians(degrees)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("status", "live"), [(0, "000"), (1, "111"), (2, "101"), (3, "110"), (4, "011")])
def test_the_status_of_three_windings(load, status, live):
    outcome = load(raw(bus=THREE_BUSES, transformer=three_windings(status)), "transformer[*].in_service")
    assert "".join(str(int(flag)) for flag in outcome.values[0].values()) == live


def test_a_leg_of_no_impedance(load):
    record = "1,2,3\n0,0.1,100,0,0.3,100,0,0.2,100\n1\n1\n1"
    outcome = load(raw(bus=THREE_BUSES, branch="", transformer=record), "bus[2].v")
    assert outcome.values == pytest.approx([abs(far_voltage(1, 0.1j, 0.4 + 0.1j))], abs=1e-7)
    assert "an impedance of 0 in the star is taken as 1e-07 pu (T1_2_3_1_w1)" in outcome.err


def test_a_phase_shifter_is_corrected_by_its_angle(load):
    record = "1,2,0\n0,0.2\n1,0,15,0,0,0,3,0,30,-30,50,40,33,1\n1"
    outcome = load(raw(transformer=record, table="1, -30,1.4, 0,1, 30,1.2"), "T1_2_1.x")
    assert outcome.values == pytest.approx([0.22])
    assert "fixed at the stored ratio and angle" in outcome.err


# Shunts, loads and generators


def test_line_end_shunts_belong_to_their_line(load):
    branch = "1,2,'1',0.02,0.1,0.04,0,0,0,0.01,-0.2,0.03,0.1,1\n1,2,'2',0.02,0.1,0,0,0,0,5,5,5,5,0"
    v, p = load(raw(branch=branch), "bus[2].v", "L1_2_1.p").values
    divider = 1 + (0.02 + 0.1j) * (0.03 + 0.12j)
    far = far_voltage(1 / divider, (0.02 + 0.1j) / divider, 0.4 + 0.1j)
    assert [v, p] == pytest.approx([abs(far), 100 * (0.01 + ((1 - far) / (0.02 + 0.1j)).real)])


def test_what_is_out_of_service_is_kept_and_changes_nothing(load):
    text = raw(
        bus=TWO_BUSES["bus"].replace("'B',220,1", "'B',220,2") + "\n3,'C',220,4",
        load=TWO_BUSES["load"] + "\n2,'2',0,1,1,99,9",
        shunt="2,'1',0,0,50",
        generator=TWO_BUSES["generator"] + "\n2,'1',30,0,9,-9,1.05,0,100,0,1,0,0,1,0",
        branch=TWO_BUSES["branch"] + "\n2,3,'1',0,0.1,0.5\n1,2,'2',0,0.0001,0,0,0,0,0,0,0,0,0",
        transformer="1,2,0,'1',1,1,1,0.1,-0.1,2,'',0\n0,0.1\n1\n1",
        switched="2,1,0,0,1.1,0.9,0,100,' ',50",
        dc="'DC',0,1,50,100\n1,1,20,10,0,1,220\n2,1,20,10,0,1,220",
        multi="'MT',1,1,1,0\n0,1\n0,1\n0,1",
        facts="'F',1,2,0",
        machine="2,'1',0",
    )
    assert load(text, "bus[2].v").values == pytest.approx([PLAIN])
    assert load(text, "bus[2].v", before="set G2_1 { in_service = true }").values == [1.05]


def test_loads_of_constant_current_and_admittance(load):
    """YQ is negative for an inductive load."""
    (v,) = load(raw(load="2,'1',1,1,1,10,2,20,5,30,-8"), "bus[2].v").values
    drawn = (10 + 2j + (20 + 5j) * v + (30 + 8j) * v**2) / 100
    assert v == pytest.approx(abs(far_voltage(1, 0.02 + 0.1j, drawn)), abs=1e-9)


def test_distributed_generation_counts_when_it_is_on(load):
    loads = "2,'1',1,1,1,50,12,0,0,0,0,1,1,0,10,2,1\n2,'2',1,1,1,0,0,0,0,0,0,1,1,0,99,9,0"
    assert load(raw(34, load=loads, branch=LINE_34), "bus[2].v").values == pytest.approx([PLAIN])


def with_machine(fields, bus_type=2):
    buses = f"1,'A',220,3\n2,'B',220,{bus_type},1,1,1,0.97,0"
    return raw(bus=buses, generator=f"{TWO_BUSES['generator']}\n2,'1',{fields}")


def test_a_generator_on_a_load_bus_is_off_and_that_is_said(load):
    outcome = load(with_machine("30,5", bus_type=1), "bus[2].v")
    assert outcome.values == pytest.approx([PLAIN])
    assert "1 generator: on a load bus, and so switched off" in outcome.err


def test_remote_regulation_holds_the_stored_voltage_and_that_is_said(load):
    outcome = load(with_machine("30,5,9,-9,1.04,1"), "bus[2].v")
    assert outcome.values == [0.97]
    assert "in place of a remote bus's (G2_1)" in outcome.err


@pytest.mark.parametrize(("mode", "question", "expected"), [("3,-0.8", "q", -22.5), ("2,0.8", "qmin", -22.5)])
def test_a_wind_machine_follows_its_power_factor(load, mode, question, expected):
    text = with_machine(f"30,5,9,-9,1,0,100,0,1,0,0,1,1,100,30,0,1,1,0,1,0,1,0,1,{mode}")
    assert load(text, f"G2_1.{question}").values == pytest.approx([expected])


def test_a_statcom_holds_its_bus(load):
    assert load(raw(facts="'F',2,0,1,0,0,1.02,80"), "bus[2].v", "FACTS2_F.qmin").values == [1.02, -80]


# DC lines


@pytest.mark.parametrize(
    ("order", "sent", "delivered"),
    [
        ("1,5,51.25,100,0,0", 51.25, 50),  # 0.5 kA, with the inverter at 100 kV
        ("1,5,-50,100,0,0", 51.25, 50),
        ("2,5,500,100,0,0", 51.25, 50),
        ("1,5,50,100,0,5", 50, 48.75),  # with the rectifier at 100 kV
    ],
)
def test_a_dc_line_is_a_pair_of_injections(load, order, sent, delivered):
    """With no commutating reactance a converter's power factor is the cosine of its angle, here held by its tap."""
    converters = "1,1,20,20,0,0,220,0.4\n2,1,25,25,0,0,220,0.4"
    outcome = load(raw(dc=f"'DC',{order}\n{converters}"), "DC1_from.p", "DC1_to.p", "DC1_from.q", "DC1_to.q")
    drawn = [-sent * math.tan(math.radians(20)), -delivered * math.tan(math.radians(25))]
    assert outcome.values == pytest.approx([-sent, delivered, *drawn])
    assert "1 DC line: modelled as a pair of generators" in outcome.err


def test_a_vsc_line_bears_the_losses_of_its_cable_and_converters(load):
    """At 100 kV and 0.3 kA the cable loses 0.18 MW, and the converters 0.16 MW and their least, 0.5 MW."""
    vsc = "'V',1,2\n1,1,1,100,1,0,0,500\n2,2,2,29.66,0.8,100,0.2"
    assert load(raw(vsc=vsc), "DC1_from.p", "DC1_to.p", "DC1_to.q").values == pytest.approx([-30.5, 29.66, 22.245])


# Jumpers and switches


@pytest.mark.parametrize("x", [0, 0.0001])
def test_the_buses_of_a_jumper_are_merged_and_that_is_said(load, x):
    text = raw(bus=THREE_BUSES, load="3,'1',1,1,1,40,10", branch=f"{TWO_BUSES['branch']}\n3,2,'1',0,{x}")
    outcome = load(text, "bus[*].v")
    assert outcome.values == [pytest.approx({"1": 1, "2": PLAIN})]
    assert "1 closed switch: no impedance, so the buses are merged (3-2)" in outcome.err
    assert "a closed switch or jumper makes it part of bus 2" in load(text, "bus[3].v").err


def test_an_area_that_is_lost_is_said(load):
    buses = TWO_BUSES["bus"] + "\n3,'C',220,1,7,1,1,1,0"
    text = raw(bus=buses, load="2,'1',1,1,5,40,10,0,0,0,0", branch=f"{TWO_BUSES['branch']}\n2,3,'1',0,0")
    err = load(text, "bus[2].v").err
    assert "1 bus: merged into a bus of another `area`, which its elements then have (3)" in err
    assert "1 load: counted in the zone of its bus, not in its own (D2_1)" in err
    assert err.count("merged into") == err.count("counted in") == 1


def test_a_load_that_is_split_is_said(load):
    assert "1 load: split into parts" in load(raw(load="2,'1',1,1,1,40,10,5,0,0,0"), "bus[2].v").err


@pytest.mark.parametrize(("code", "expected"), [(0, [0.2, 0.1, 0.375]), (1, [0.25, 0.15, 0.25])])
def test_the_tables_of_three_windings_correct_the_legs_or_the_pairs(load, code, expected):
    """Z12, Z23 and Z31 are 0.2, 0.4 and 0.4 pu, and the tables double the first and raise the third by a quarter."""
    winding = "1.0,0,0" + ",0" * 12 + ",0,0,0,1.1,0.9,1.1,0.9,33,{}"
    first = f"1,2,3,'1',1,1,1,0,0,2,'',1,1,1,0,1,0,1,0,1,'',{code}"
    record = "\n".join([first, "0,0.2,100,0,0.4,100,0,0.4,100", *map(winding.format, (1, 0, 2))])
    tables = "1, 0.9,2,0, 1.1,2,0, 0,0,0\n2, 0.9,1.25,0, 1.1,1.25,0, 0,0,0"
    text = raw(35, bus=THREE_BUSES, generator=GENERATOR_35, branch="", transformer=record, table=tables)
    assert list(load(text, "transformer[*].x").values[0].values()) == pytest.approx(expected)


@pytest.mark.parametrize(("code", "voltages"), [(1, (1, 1.05, 0.97, 1.25)), (2, (220, 231, 213.4, 275))])
def test_a_regulating_transformer_keeps_the_range_of_its_taps(load, code, voltages):
    present, highest, lowest, second = voltages
    record = f"1,2,0,'T',{code}\n0,0.1\n{present},0,0,0,0,0,1,2,{highest},{lowest},1.1,0.9,9\n{second}"
    questions = (f"T1_2_T.{name}" for name in ("tap", "tap_min", "tap_max", "tap_step"))
    outcome = load(raw(branch="", transformer=record), *questions, before="set T1_2_T { v = 1.5 }")
    assert outcome.values == pytest.approx([0.97 / 1.25, 0.97 / 1.25, 1.05 / 1.25, 0.01 / 1.25])


def test_what_a_jumper_bridges_still_draws_its_current(load):
    def case(r):
        branches = f"{TWO_BUSES['branch']}\n2,3,'1',{r},0,0.02\n2,3,'2',0.01,0.1,0.3"
        text = raw(bus=THREE_BUSES, branch=branches, transformer="2,3,0,'T',1,1,1,0.01,-0.02\n0.01,0.1\n1.1,0,5\n1")
        return load(text, "bus[2].v", "system.slack")

    merged, resistive = case(0), case(1e-7)
    assert "2 branches: made a shunt" in merged.err
    assert "merged" not in resistive.err
    assert merged.values == pytest.approx(resistive.values, rel=1e-5)


@pytest.mark.parametrize(("status", "threshold", "buses"), [(1, 0.0001, 2), (2, 0.0001, 2), (0, 0.0001, 3), (1, 0, 3)])
def test_a_switching_device(load, status, threshold, buses):
    switch = f"2,3,'@1',0.0001,{TWELVE_RATINGS},{status},1,1,2,'BREAKER'"
    text = raw(34, wide=f"GENERAL, THRSHZ={threshold}", bus=THREE_BUSES, branch=LINE_34, switch=switch)
    assert len(load(text, "bus[*].v").values[0]) == buses


@pytest.mark.parametrize(("closed", "load_status", "status"), [(1, 1, 0), (0, 0, 0), (0, 1, 2)])
def test_a_substation_is_refused_only_if_it_splits_a_bus(load, closed, load_status, status):
    substation = f"1,'S'\n1,'N1',2,1\n2,'N2',2,1\n0\n1,2,'1','',2,{closed},1\n0\n2,1,'B',1,'1'\n2,2,'L','1'\n0"
    text = raw(35, generator=GENERATOR_35, branch=LINE_34, load=f"2,'1',{load_status},1,1,40,10", substation=substation)
    outcome = load(text, "bus[2].v")
    assert outcome.status == status
    assert ("open switches part this terminal from the rest of bus 2" in outcome.err) == bool(status)


# Refusals

WITH_CODES = "1,2,0,'1',{}\n0,0.1\n1\n1"


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"load": "2,'1',1,1,1,nan"}, "7:13: PL (field 6) must be a number, not `nan`"),
        ({"load": "2,'1',1,1,1,1_0"}, "7:13: PL (field 6) must be a number"),
        ({"load": "2,'1,1,1,1,40"}, "7:1: a quote on this line is never closed"),
        ({"load": "2,'1',1,1,1,40,5,10,5,0,0,0,0,1,1,0"}, "7:33: this line has 16 fields"),
        ({"load": "9,'1',1,1,1,40"}, "7:1: there is no bus 9"),
        ({"load": "2,'1',2,1,1,40"}, "7:7: STATUS is 2, and must be from 0 to 1"),
        ({"load": "2,'1',1,1,1,40\n2,'1',1,1,1,5"}, "8:1: load D2_1 is listed twice"),
        ({"bus": "1,'A',220,3\n2,'B',220,5"}, "5:11: IDE is 5"),
        ({"branch": "1,2,'1',0.02"}, "12:1: a branch record of revision 33 must give X"),
        ({"transformer": WITH_CODES.format("4,1,1")}, "14:11: CW is 4"),
        ({"transformer": WITH_CODES.format("1,0,1")}, "14:13: CZ is 0"),
        ({"transformer": WITH_CODES.format("1,1,3")}, "14:15: CM is 3"),
        (
            {"transformer": WITH_CODES.format("2"), "bus": "1,'A',0,3\n2"},
            "14:11: CW is 2, which needs the base voltage",
        ),
        ({"transformer": "1,2,0,'1',1,3\n2e7,0.1\n1\n1"}, "15:1: the load loss makes a resistance of 0.2 pu"),
        ({"transformer": "1,2,0\n0,0\n1\n1"}, "14:1: transformer T1_2_1: `r` and `x` are both zero"),
        ({"transformer": "1,2,0\n0,0.1\n1\n1e200"}, "14:1: a number here is too large"),
        (
            {"transformer": "1,2,0\n0,0.1\n1,0,0,0,0,0,0,0,1,1,1,1,33,7\n1"},
            "16:28: impedance correction table 7 is not",
        ),
        ({"multi": "'MT',1,1,1,1\n2\n1\n1"}, "19:1: this case has 1 multi-terminal DC line in service"),
        ({"facts": "'F',1,2,1"}, "24:1: this case has 1 series FACTS device in service"),
        ({"gne": "'G','MODEL',1,2"}, "26:1: gridrisk cannot model a GNE device"),
        ({"machine": "2,'1',1"}, "27:1: this case has 1 induction machine in service"),
        (
            {"dc": "'DC',1,1,50,100\n1,1,20,10,0,1,220,,,,,,,,,,2\n2,1,20,10,0,1,220"},
            "17:28: gridrisk cannot model a cap",
        ),
    ],
)
def test_bad_data(load, sections, message):
    outcome = load(raw(**sections), "bus[2].v")
    assert outcome.status == 2
    assert f"case.raw:{message}" in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw().replace("0, 100, 33", "1, 100, 33"), "1:1: IC is 1, so this file holds changes to another case"),
        ("\n".join(raw().splitlines()[:12]), "12:1: the file ends within the branch data"),
        ("\n".join(raw(transformer="1,2,0\n0,0.1").splitlines()[:15]), "14:1: this record lacks some of its lines"),
        (
            raw().replace("0\n0\n1,'1',0", "0 / BEGIN GENERATOR DATA\n1,'1',0"),
            "8:1: this line announces generator data",
        ),
    ],
)
def test_a_file_that_is_no_whole_case(load, text, message):
    outcome = load(text, "bus[2].v")
    assert outcome.status == 2
    assert f"case.raw:{message}" in outcome.err
