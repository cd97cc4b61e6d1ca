"""What a user sees of the reader: files, names, warnings and refusals."""

import hashlib
import shutil
from pathlib import Path

import pytest
from support import command

from gridrisk.dsl.limits import Limit

SAMPLES = Path(__file__).parent / "samples"
START = """New Circuit.c basekv=12.47 bus1=S
New Line.l s E r1=0.3 x1=0.6
New Transformer.t buses=[e r]
New Load.d bus1=r kv=12.47 kw=100
Set VoltageBases=[12.47]
"""
POWER = "study s: powerflow\nprint load[d].p"
REGULATOR = "New RegControl.r transformer=t winding=2 "
CONTROLLED = "New Capacitor.k e\nNew CapControl.k capacitor=k element=line.l\n"

pytestmark = pytest.mark.usefixtures("run")


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def check(text):
    write("master.dss", text)
    return command("check", "master.dss")


@pytest.mark.parametrize(
    "written",
    [
        "Edit Load.d kW=250",
        "edit LOAD.D KW = 250 ! kw=1",
        "e load.d 3 r 12.47 250 // kw=1",
        "Edit object=Load.d kv=12.47, 250",
        "Load.d.kw=250",
        "~ kw=250",
        "~kw=250",
        "More kw=(1000 4 /)",
        "m kw='5 sqr 10 *'",
        'kw="500, 30, sin, *"',
        "Edit Load.d kw={4 1000 swap /}",
        "New Load.e bus1=r\nSelect Load.d\n~ kw=[2.5e2]",
        "New Load.e bus1=r kw=250\nEdit Load.d like=e",
        "~ kw=250\n/* one\n~ kw=1\n*/\n/* two */",
        "~ kva=312.5 pf=0.8",
        "Set LoadMult=2.5",
        "Solve loadmu=2.5",
        "Var @half=125\n~ kw=(@half 2 *)",
        "BatchEdit Load..* kw=250",
        "~\tkw=\u201c250\u201d\u00a0pf=\u22120.9",
    ],
)
def test_ways_to_write_a_value(written, ask):
    write("master.dss", START + written)
    assert ask(f'use "master.dss"\n{POWER}').values == [pytest.approx(0.25, rel=1e-12)]


def test_names_keep_their_spelling_and_are_found_in_any_case(ask):
    write("master.dss", START)
    script = 'use "master.dss"\nset load[D] { p = 0 }\nstudy s: powerflow\n'
    bases, forward, backward = ask(script + "print bus[*].kv\nprint line[s, e].q\nprint line[e, s].q").values
    assert bases == {"S": 12.47, "E": 12.47, "r": 12.47}
    # The line's charging, 3.4 nF in the positive sequence, flows to the source and not to the far end.
    assert forward - backward == pytest.approx(-377 * 3.4e-9 * 12.47**2, rel=0.02)


def test_a_power_factor_ties_q_to_p_and_kvar_does_not(ask):
    write("master.dss", START + "~ pf=0.8\nNew Load.e bus1=e kw=100 kvar=75\nNew PVSystem.g bus1=e pmpp=100 pf=-0.8")
    script = 'use "master.dss"\nset load[*] { p = 0.2 }\nset g { p = 0.2 }\nstudy s: powerflow\n'
    assert ask(script + "print load[*].q\nprint g.q").values == [
        pytest.approx({"d": 0.15, "e": 0.075}),
        pytest.approx(-0.15),
    ]


@pytest.mark.parametrize(("written", "drawn"), [("Open Load.d 1", 0), ("Open Load.d\nClose Load.d term=1", 0.1)])
def test_an_open_load_draws_nothing(written, drawn, ask):
    write("master.dss", START + written)
    assert ask(f'use "master.dss"\n{POWER}').values == [pytest.approx(drawn)]


def test_bases_without_a_list_are_the_rated_voltages(ask):
    write("master.dss", START.replace("Set VoltageBases=[12.47]", "Transformer.t.kvs=[13.2 4.16]\nLoad.d.kv=4.16"))
    outcome = ask('use "master.dss"\nprint bus[*].kv')
    assert outcome.values == [{"S": 12.47, "E": 12.47, "r": 4.16}]
    assert "3 buses: none of the `VoltageBases` fits" in outcome.err


def test_every_file_is_found_as_on_windows_and_listed(ask):
    write("run.dss", "Compile (Model\\MASTER)\nRedirect later.dss")
    write("model/Master.DSS", 'Redirect "Parts\\The Start.txt"\nRedirect "..\\model\\.\\parts/../EMPTY.dss"')
    write("model/parts/the start.txt", START)
    write("model/empty.dss", "")
    write("model/Later.dss", "Load.d.kw=250")
    before = sorted(Path().rglob("*"))
    outcome = ask(f'use "run.dss"\n{POWER}')
    assert outcome.values == [0.25]
    names = ["run.dss", "model/Master.DSS", "model/parts/the start.txt", "model/empty.dss", "model/Later.dss"]
    listed = {each["name"]: each["sha256"] for each in outcome.json["inputs"] if each["name"] != "study.grid"}
    assert listed == {name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in names}
    assert sorted(Path().rglob("*")) == sorted([*before, Path("study.grid")])


def test_a_script_runs_and_writes_nothing():
    outcome = check(START + "DOScmd mkdir made\nSave Circuit dir=made\nExport Voltages made.csv\nExport Powers")
    assert outcome.status == 0
    assert "master.dss:8:1: warning: 2 `Export` commands: ignored" in outcome.err
    assert [path.name for path in Path().iterdir()] == ["master.dss"]


def test_redirects_are_bounded(monkeypatch):
    write("other.dss", "\nRedirect MASTER.dss")
    circle = "other.dss:2:10: these files redirect to each other in a circle: master.dss -> other.dss -> master.dss"
    assert circle in check("Redirect other.dss").err
    for level in range(40):
        write(f"{level}.dss", f"Redirect {level + 1}.dss")
    assert "beyond the limit of 32 files within files" in check("Redirect 0.dss").err
    for level in range(20):
        write(f"{level}.dss", f"Redirect {level + 1}.dss\n" * 2 * (level < 19))
    monkeypatch.setattr("gridrisk.compiler.importers.opendss.script.FILES_USED", Limit(100, "files"))
    assert "beyond the limit of 100 files" in check("Redirect 0.dss").err


def test_an_error_names_the_file_that_holds_it():
    write("parts/more.dss", "! batteries\nNew Storage.a bus1=e\nNew Storage.b bus1=e")
    outcome = check(START + "Redirect parts/more.dss")
    assert outcome.status == 2
    assert outcome.err.startswith("parts/more.dss:2:5: Storage.a changes the solution")
    assert "(and 1 more like it)" in outcome.err


def test_convert_gives_the_very_same_feeder(ask):
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)
    assert command("convert", "master.dss", "-o", "feeder.grid").status == 0
    questions = "\nstudy s: powerflow\nprint bus[*].v\nprint line[Main, Lane].loading\nprint regulator[*].step"
    assert ask('use "feeder.grid"' + questions).values == ask('use "master.dss"' + questions).values


@pytest.mark.parametrize(
    ("written", "line", "message"),
    [
        ("Nwe Load.x", 1, "OpenDSS has no command `Nwe`"),
        ("New Laod.x\n~ kw=1", 1, "did you mean `Load`?"),
        ("~ kwatt=1", 1, "a Load has no property `kwatt`"),
        ("~ kw=ten", 1, "`ten` is not a number"),
        ("~ kw=nan", 1, "`nan` is not a number"),
        ("~ kw=1e999", 1, "too large"),
        ("~ kw=(1 0 /)", 1, "no finite value"),
        ("~ kw=(8 / 1000)", 1, "too few numbers"),
        ("~ kw=(8 1000)", 1, "2 numbers where one is needed"),
        ("~ kw= pf=0.9", 1, "`kw` has no value"),
        ("Vsource.source.pu=1,05", 1, "decimal comma"),
        ("~ pf=1.2", 1, "a power factor of 1.2"),
        ("~ like=nobody", 1, "there is no Load `nobody`"),
        ("New Load.D bus1=e", 1, "there is already a Load.d"),
        ("New Circuit.second", 1, "there is a circuit already"),
        ("Line.l.units=feet", 1, "`feet` is not"),
        ("Line.l.linecode=none", 1, "there is no LineCode `none`"),
        ("Line.l.rmatrix=[1 | 0 1]", 1, "Line.l has 3 phases, and this is not a matrix of 3 by 3"),
        ("New LineCode.c nphases=2 rmatrix=[1 0 1]", 1, "LineCode.c has 2 phases"),
        ("Line.l.bus2=e.2", 1, "two of them are on one node"),
        ("New Line.x bus1=e", 1, "Line.x has no bus for its terminal 2"),
        ("New Line.x phases=5 bus1=e bus2=f", 1, "room for one neutral"),
        ("New Line.x e f phases=1\nNew Load.x bus1=f.2 phases=1 kv=7.2", 2, "load x is on phase b, which bus f lacks"),
        (
            "New LineGeometry.g nconds=1 nphases=1 h=9\nLine.l.geometry=g",
            1,
            "conductor 1 of LineGeometry.g has no wire",
        ),
        ("New WireData.w rac=1\nNew LineGeometry.g 1 1 1 w 0 9\nLine.l.geometry=g", 1, "WireData.w needs a `Radius`"),
        ("Transformer.t.windings=4", 1, "more than three windings"),
        ("Transformer.t.buses=[e r.1.2.0]", 1, "a wye winding on these nodes"),
        ("~ model=8 zipv=[1 0 0 1 0 0 0]", 1, "has model 8"),
        ("~ bus1=r.1.2.3.4 rneut=5", 1, "an impedance in its neutral"),
        ("New LoadShape.s useactual=yes\nLoad.d.yearly=s", 2, "from the peak of this shape"),
        ("Open Load.d 1 2", 1, "only some conductors"),
        ("New Generator.g bus1=e model=3", 1, "has model 3"),
        ("New PVSystem.g bus1=e balanced=yes", 1, "balanced currents"),
        ("New Capacitor.k e harm=4.7", 1, "a tuned filter"),
        ("New Isource.i bus1=e", 1, "Isource.i changes the solution"),
        (CONTROLLED, 2, "CapControl.k changes the solution"),
        (CONTROLLED + "Solve\nSet ControlMode=off", 3, "this `Solve` may switch Capacitor.k"),
        (REGULATOR + "reversible=yes", 1, "has `Reversible`"),
        (REGULATOR + "tapwinding=1", 1, "watches one winding and moves another"),
        (REGULATOR + "\nSolve\nDisable RegControl.r", 2, "this `Solve` may move the tap of Transformer.t"),
        ("Vsource.source.frequency=50", 1, "is at 50 Hz, and the circuit at 60 Hz"),
        ("Solve mode=yearly", 1, "`mode=yearly` changes the solution"),
        ("Set CktModel=positive", 1, "changes the solution"),
        ("Set ControlMode=time", 1, "no time passes"),
        ("Set Year=3", 1, "changes the solution"),
        ("AllocateLoads", 1, "changes the circuit"),
        ("BatchEdit Load.(d+)+$ kw=1", 1, "too intricate"),
        ("Redirect C:\\models\\loads.dss", 1, "write a path relative to this file"),
        ("Redirect nowhere.dss\nEdit Line.l linecode=from_there", 1, "there is no file `nowhere.dss`"),
    ],
)
def test_refusals(written, line, message):
    outcome = check(START + written)
    errors = [each for each in outcome.err.splitlines() if each.startswith("master.dss") and "warning" not in each]
    assert outcome.status == 2
    assert [error.split(":")[1] for error in errors] == [str(line + START.count("\n"))]
    assert message in outcome.err


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("New Monitor.a line.l\nNew Monitor.b line.l\n~ mode=1", "2 `Monitor` objects: ignored"),
        ("New LoadShape.s mult=(file=absent.csv)\nLoad.d.daily=s", "1 `LoadShape` object: ignored"),
        ("New Fuse.f MonitoredObj=Line.l", "taken never to trip"),
        ("Set Tolerance=1e-5", "a study iterates to its own `tolerance`"),
        ("Solve mode=faultstudy\nSet mode=snap number=1", "1 `Number` option: ignored"),
        (CONTROLLED + "Set ControlMode=off\nSolve", "left out, as `ControlMode` is off (CapControl.k)"),
        (CONTROLLED + "Solve\nCapacitor.k.states=[1]\nDisable CapControl.*", "1 disabled element: left out"),
        ("~ kvar=5 kw=50", "brings back the power factor"),
        ("~ kw=50 kvar=5 pf=0.7", "its `kvar` counts and its `PF` not"),
        ("New Load.x like=d bus1=e\n~ kw=5", "changes the original and not the copy"),
        ('~ daily="" kw=5', "the rest of the line is ignored"),
        ("Edit Load.nobody kw=5", "it names no object"),
        ("Set VoltageBases=[0.48]", "its base is the rated voltage of what feeds it (12.47 kV)"),
        ("Set VoltageBases=[7.2]", "far from the nearest of the `VoltageBases`"),
        ("New Generator.g bus1=e model=7", "approximated by an impedance"),
        ("New SwtControl.c switchedobj=line.l action=open\nSet ControlMode=off", "1 switching order: not carried out"),
        ("Open Line.l 1", "no source reaches bus"),
    ],
)
def test_warnings(written, message):
    outcome = check(START + written)
    assert outcome.status == 0, outcome.err
    assert message in outcome.err


def test_a_plain_circuit_has_no_warning_and_a_part_of_one_is_refused():
    assert check(START).err == ""
    assert "comes before any `New Circuit`" in check("New Load.d bus1=e").err
    assert "has no `New Circuit`" in check("New LineCode.c r1=1").err
