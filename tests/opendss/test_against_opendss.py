"""The same script, solved here under both solvers and in OpenDSS itself."""

import shutil
from pathlib import Path

import pytest
from support import REFERENCE, needs_reference

from gridrisk.compiler.importers.opendss.classes import CLASSES
from gridrisk.compiler.importers.opendss.options import OPTIONS
from gridrisk.compiler.importers.opendss.script import COMMANDS

from .peer import disagreement, engine, solve_in_opendss
from .random_feeders import CONNECTIONS, random_changes, random_feeder

TOLERANCE = 1e-5  # pu
SAMPLES = Path(__file__).parent / "samples"

FEEDER = """
New Circuit.test basekv=12.47 bus1=s mvasc3=120 mvasc1=110
New LineCode.oh units=km rmatrix=[.3|.1 .32|.09 .1 .31] xmatrix=[.7|.3 .68|.24 .27 .69] cmatrix=[200|-9 210|-4 -6 190]
New LineCode.four nphases=4 units=km cmatrix=[9|-2 9|-1 -2 9|-1 -1 -1 8]
~ rmatrix=[.3|.06 .3|.06 .06 .3|.06 .06 .06 .5] xmatrix=[.9|.5 .9|.4 .5 .9|.45 .45 .45 .95]
New WireData.w rac=.2 runits=km gmrac=.7 gmrunits=cm diam=1.9 radunits=cm
New WireData.n rdc=.6 runits=mi radius=.28 radunits=in
New CNData.cn k=13 diastrand=.064 rstrand=2.8 inslayer=.22 diains=1.06 diacable=1.2 rac=.08 gmrac=.2 diam=.57
~ runits=kft radunits=in gmrunits=in
New TSData.ts diashield=.9 tapelayer=.005 tapelap=30 inslayer=.22 diains=.84 diacable=1.06 epsr=2.6 rac=.18 gmrac=.13
~ diam=.37 runits=kft radunits=in gmrunits=in
New LineSpacing.pole nconds=4 nphases=3 x=[-4 -1.5 3 0] h=[29 29 29 24]
New LineSpacing.duct nconds=4 nphases=3 x=[-.15 0 .15 .3] h=[-1 -1 -1 -1.1] units=m
New LineGeometry.pole nconds=4 nphases=3 spacing=pole wires=[w w w n] reduce=yes
New Line.first s m linecode=oh length=3 units=km
New Load.first bus1=m.2 phases=1 kv=7.2 kw=500 pf=.9
New Load.far bus1=e kv=12.47 kw=1500 pf=.9
New Load.odd bus1=e.1 phases=1 kv=7.2 kw=400 pf=.8
"""
LINE = "New Line.l m e linecode=oh length=2 units=km\n"
TIE = "New Line.tie s e linecode=oh length=4 units=km\n"
BANK = LINE + "New Transformer.t buses=[e lv] kvs=[12.47 .48] kvas=[500 500] xhl=4 "
LOW = "\nNew Load.lv bus1=lv.1.2 phases=1 kv=.48 kw=150\n"

CONSTRUCTS = {
    "default line": "New Line.l m e length=9",
    "sequence impedances": "New Line.l m e r1=.3 x1=.6 r0=.7 x0=1.9 b1=70 b0=40 length=3 units=mi",
    "default capacitance in another unit": "New Line.l m e r1=.3 x1=.6 r0=.7 x0=1.9 length=3 units=mi",
    "units twice": "New Line.l m e r1=.3 x1=.6 units=mi length=900 units=m",
    "code, then one sequence value": "New LineCode.s r1=.2 units=mi\nNew Line.l m e linecode=s x1=.9 length=2 units=km",
    "code at another frequency": "New LineCode.s basefreq=50 r1=.2 x1=.4 c1=300\nNew Line.l m e linecode=s length=4",
    "switch, then matrices": "New Line.l m e switch=y linecode=oh length=1",
    "like of a line": LINE + "New Line.copy like=l bus1=s bus2=e length=5",
    "continuation after like": LINE + "New Load.copy like=odd bus1=m.3\n~ kw=900",
    "phases that change places": "New Line.l m.1.2.3 e.3.1.2 linecode=oh length=2",
    "kron": "Edit LineCode.four kron=yes\nNew Line.l m e linecode=four length=2",
    "neutral on the ground": "New Line.l m.1.2.3.0 e.1.2.3.0 linecode=four length=2",
    "neutral grounded at one end": "New Line.l m.1.2.3.0 e.1.2.3.4 linecode=four length=2\nLoad.odd.bus1=e.1.4",
    "neutral through a reactor": "New Line.l m.1.2.3.0 e.1.2.3.7 linecode=four length=2\nLoad.far.bus1=e.1.2.3.7\n"
    "Load.odd.bus1=e.1.7\nNew Reactor.rod phases=1 bus1=e.7 r=4 x=0",
    "geometry by deri": "New Line.l m e geometry=pole length=3 units=mi rho=300",
    "geometry by carson": "Set EarthModel=carson\nNew Line.l m e geometry=pole length=3 units=mi",
    "geometry by full carson": "New Line.l m e geometry=pole length=3 units=mi earthmodel=full",
    "geometry in metres": "New Line.l m e geometry=pole length=3000",
    "geometry not reduced": "LineGeometry.pole.reduce=no\nNew Line.l m.1.2.3.0 e.1.2.3.0 geo=pole len=9 units=kft",
    "spacing": "New Line.l m e spacing=pole wires=[w w w n] length=3 units=mi",
    "concentric neutral": "New Line.l m e spacing=duct cncables=[cn cn cn] wires=[n] length=3 units=mi",
    "tape shield": "New Line.l m e spacing=duct tscables=[ts ts ts] wires=[n] length=3 units=mi",
    "open at one end": LINE + TIE + "Open Line.tie 2",
    "open at both ends": LINE + TIE + "Open Line.tie 1\nOpen Line.tie term=2",
    "one conductor open": LINE + TIE + "Open Line.tie term=1 cond=2",
    "opened and closed": LINE + TIE + "Open Line.tie 1\nClose Line.tie 1",
    "open switch control": LINE + "New Line.tie s e switch=y\nNew SwtControl.c SwitchedObj=Line.tie Action=open",
    "order with controls off": LINE + TIE + "New SwtControl.c SwitchedObj=Line.tie Action=open\nSet ControlMode=off",
    "switch control, then controls off": LINE + TIE + "New SwtControl.c SwitchedObj=Line.tie Normal=open\nSolve\n"
    "Set ControlMode=off",
    "switch control locked open": LINE + TIE + "New SwtControl.c SwitchedObj=Line.tie State=open Lock=yes Action=close",
    "open recloser": LINE + TIE + "New Recloser.c MonitoredObj=Line.tie MonitoredTerm=2 PhaseTrip=999 State=open",
    "disabled": LINE + TIE + "Disable Line.tie\nLoad.odd.enabled=no\nNew Storage.b bus1=e enabled=false",
    "series reactor": "New Reactor.l m e z1=[.2 1.5] z0=[.5 4]",
    "series capacitor": "New Line.l m x linecode=oh\nNew Capacitor.l x e cuf=2000",
    "shunt reactors": LINE + "New Reactor.y e kvar=500 r=20\nNew Reactor.d m conn=delta lmh=2000 rp=9000",
    "capacitor steps": LINE + "New Capacitor.c e kvar=1800 numsteps=3 states=[1 1 0]",
    "ungrounded capacitor": LINE + "New Capacitor.c bus1=e bus2=e.4.4.4 kvar=900",
    "capacitor between phases": LINE + "New Capacitor.c bus1=e.1 bus2=e.3 phases=1 kvar=400",
    "load with a grounding reactor": LINE + "Edit Load.far bus1=e.1.2.3.4 model=2\nNew Reactor.g e.4 phases=1 r=8 x=3",
    "delta of two phases": LINE + "New Load.v bus1=e.1.2.3 phases=2 conn=delta kw=700",
    "loads from kVA and energy": LINE + "New Load.a 3 e 12.47 pf=.9 xfkva=900\nNew Load.b 3 m 12.47 kwh=9e4 pf=.95\n"
    "New Load.c 3 m 12.47 kva=500 pf=-.9\nSet AllocationFactors=.7",
    "kvar before kW": LINE + "New Load.a 3 e 12.47 kvar=10 kw=900",
    "multipliers": LINE + "Load.far.status=fixed\nNew Generator.g bus1=e kw=700 kvar=90\nSet LoadMult=.4 GenMult=2",
    "models 3 and 4 out of range": LINE + "Edit Load.far model=3 kv=11\nEdit Load.odd model=4 kv=8.5",
    "load far below its range": LINE + "Edit Load.far kv=30\nEdit Load.odd vminpu=0 kv=12",
    "generators": LINE + "New Generator.z bus1=e kv=12 kw=900 model=2\nNew Generator.low bus1=m kv=15 kw=500 pf=1\n"
    "New Generator.limited bus1=e kv=10 kw=300 pf=1 model=7",
    "inverter limits": LINE + "New PVSystem.a bus1=e kva=500 pmpp=600 pf=.9\n"
    "New PVSystem.b bus1=e kva=500 pmpp=480 kvar=-300 wattpriority=yes\n"
    "New PVSystem.c bus1=m kva=500 pmpp=600 pf=-.9 pfpriority=yes kvarmax=150\n"
    "New PVSystem.dusk bus1=m irradiance=.1 kvar=200",
    "solar curves": LINE + "New XYCurve.t npts=2 xarray=[0 25] yarray=[1.2 1]\n"
    "New PVSystem.a bus1=e kva=2000 pmpp=1800 p-tcurve=t temperature=60 %pmpp=90",
    "source by current": LINE + "Edit Vsource.source isc3=5000 isc1=4000 x1r1=7 x0r0=2",
    "source in pu": LINE + "Edit Vsource.source basekv=12.9 puz1=[.1 .6] puz0=[.3 1] basemva=80",
    "second source": LINE + "New Vsource.other bus1=e basekv=12.47 angle=-1 r1=1 x1=4 r0=2 x0=9",
    "single-phase source": LINE + "New Vsource.other bus1=e.2 phases=1 basekv=7.3 angle=-121 r1=1 x1=4",
    "transformer open on its load side": BANK + "conns=[wye delta] %imag=2\nNew Transformer.u like=t buses=[m lv]"
    + LOW + "Open Transformer.t 2",
    "transformer named like a line": BANK.replace(".t ", ".l ") + "conns=[delta wye]" + LOW,
    "reversed winding": BANK + "phases=1 buses=[e.3 lv.0.1] kvs=[7.2 .277]\nNew Load.lv 1 lv.1 .277 90",
    "two-phase wye": BANK + "phases=2 buses=[e.3.1 lv.3.1]\nNew Load.lv 1 lv.1 .277 90",
    "delta to wye at one voltage": BANK + "conns=[delta wye] kvs=[12.47 12.47]\nNew Load.lv 1 lv.1 7.2 90",
    "three windings, delta first": BANK + "windings=3 buses=[e lv x] conns=[delta wye delta] kvs=[12.47 .48 .48]" + LOW,
    "four-wire delta": LINE + "New Transformer.a phases=1 windings=3 buses=[e.1 lv.1.0 lv.0.2] kvs=[7.2 .24 .24]\n"
    "New Transformer.b phases=1 buses=[e.3 lv.3.1] kvs=[7.2 .48]\nNew Load.m bus1=lv conn=delta kv=.48 kw=200" + LOW,
    "base of one bus": LINE + "Set VoltageBases=[12.47]\nCalcV\nSetkVBase bus=e kVLN=7\n! end",
    "variables and batch edits": LINE + "Var @kw=800 @at=m\nNew Load.v bus1=@at.3 phases=1 kv=7.2 kw=(@kw 2 /)\n"
    "BatchEdit Load.^f model=2",
}  # fmt: skip


@pytest.mark.parametrize("construct", CONSTRUCTS)
def test_each_construct(construct, tmp_path):
    text = FEEDER + CONSTRUCTS[construct]
    if not text.endswith("! end"):
        text += "\nSet VoltageBases=[12.47 .48]\nCalcVoltageBases"
    (tmp_path / "feeder.dss").write_text(text + "\n", encoding="utf-8")
    assert disagreement(tmp_path / "feeder.dss") < TOLERANCE


def test_at_50_hz(tmp_path):
    text = f"Set DefaultBaseFrequency=50{FEEDER}{CONSTRUCTS['concentric neutral']}\nSet VoltageBases=[12.47]\nCalcV\n"
    (tmp_path / "feeder.dss").write_text(text, encoding="utf-8")
    assert disagreement(tmp_path / "feeder.dss") < TOLERANCE


@pytest.mark.parametrize("loops", [0, 3])
@pytest.mark.parametrize("connection", CONNECTIONS)
def test_a_random_feeder(connection, loops, tmp_path):
    (tmp_path / "feeder.dss").write_text(random_feeder(loops, connection, loops), encoding="utf-8")
    assert disagreement(tmp_path / "feeder.dss") < TOLERANCE


def test_a_script_that_opendss_has_saved(tmp_path):
    (tmp_path / "feeder.dss").write_text(random_feeder(1, "delta_wye_leading", 1), encoding="utf-8")
    solve_in_opendss(tmp_path / "feeder.dss")
    engine().Text.Command(f'Save Circuit Dir="{tmp_path / "saved"}"')
    master = tmp_path / "saved" / "all.dss"
    master.write_text("Redirect Master.dss\nSet ControlMode=off\nCalcVoltageBases\n", encoding="utf-8")
    assert disagreement(master) < TOLERANCE


def test_the_sample_with_every_way_of_writing(tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    master = tmp_path / "master.dss"
    # OpenDSS forgives the letter case of a file's name on Windows only.
    text = master.read_text(encoding="utf-8").replace(r".\data\CODES.dss", "Data/Codes.DSS").split("Show")[0]
    master.write_text(text + "BatchEdit RegControl..* tapnum=3\nSet ControlMode=off\n", encoding="utf-8")
    assert disagreement(master) < TOLERANCE


@needs_reference
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("master", "code", "buses"),
    [
        ("ieee13/IEEE13Nodeckt.dss", "mtx601 units=kft", "632 633 670 671 675 680"),
        ("ieee37/ieee37.dss", "723", "702 705 711 718 722 728 731 736 741"),
        ("ieee123/IEEE123Master.dss", "1", "8 25 30 48 66 83 95 151 300 450"),
    ],
)
def test_an_ieee_feeder_changed_at_random(master, code, buses, seed, tmp_path):
    shutil.copytree(REFERENCE / "feeders", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    dss = engine()
    solve_in_opendss(tmp_path / master)
    loads = [(each.Name(), each.kW(), each.Model()) for each in dss.Loads]
    changes = random_changes(seed, loads, [each.Transformer() for each in dss.RegControls], buses.split(), code)
    (tmp_path / "changed.dss").write_text(f"Redirect {master}\n{changes}", encoding="utf-8")
    assert disagreement(tmp_path / "changed.dss") < TOLERANCE


@pytest.mark.parametrize(
    ("transformer", "control"),
    [
        ("buses=[m r]", "winding=2 vreg=124 ptphase=2 r=2 x=5 ctprim=200"),
        ("buses=[r m]", "winding=1 vreg=123 r=1 x=2 ctprim=100"),
        ("buses=[m r]", "winding=2 vreg=121 bus=e remoteptratio=61"),
        ("buses=[m r] conns=[delta delta]", "winding=2 ptratio=104 vreg=122 ptphase=3 r=-1 x=3 ctprim=100"),
        ("buses=[m r] conns=[delta wye] maxtap=1.15 mintap=.85 numtaps=24", "winding=2 vreg=127 r=2"),
        ("windings=3 buses=[m r x] conns=[wye wye delta] kvas=[5000 5000 900]", "winding=2 vreg=125 r=2 x=3"),
    ],
)
def test_opendss_leaves_the_tap_where_a_regulator_settles(transformer, control, ask):
    text = f"{FEEDER}New Transformer.t kvas=[5000 5000] xhl=1 {transformer}\nNew Line.l r e linecode=oh\n"
    text += f"New Load.between bus1=e.2.3 phases=1 kw=300\nNew RegControl.c transformer=t band=1.7 {control}\n"
    text = text.replace("e.1 phases=1 kv=7.2", "e.1.2 phases=1").replace("far bus1=e", "far bus1=e conn=delta")
    Path("feeder.dss").write_text(text, encoding="utf-8")
    (taps,) = ask('use "feeder.dss"\nstudy s: powerflow\nprint regulator[*].step').values
    (step,) = taps.values()
    assert step > 1
    # It rises from 0 and stops on entering the band, so from two steps lower OpenDSS must move too.
    for start, moves in ((step, False), (step - 2, True)):
        Path("settled.dss").write_text(f"{text}~ tapnum={start:g}\n", encoding="utf-8")
        solve_in_opendss("settled.dss")
        engine().RegControls.First()
        assert (engine().RegControls.TapNumber() != start) == moves


@pytest.mark.parametrize(
    "cls", [each for each in CLASSES.values() if "like" in each.PROPERTIES.names], ids=lambda cls: cls.KIND
)
def test_properties_are_in_the_order_of_opendss(cls):
    dss = engine()
    dss.Text.Command("Clear")
    dss.Text.Command("New Circuit.names")
    dss.Text.Command("New Transformer.t")
    dss.Text.Command(f"New {cls.KIND}.x" + " transformer=t" * (cls.KIND == "RegControl"))
    names = cls.PROPERTIES.names
    assert list(names[: names.index("like") + 1]) == [name.lower() for name in dss.Element.AllPropertyNames()]


def test_commands_and_options_are_in_the_order_of_opendss():
    executive = engine().Executive
    assert list(COMMANDS.names) == [executive.Command(n + 1).lower() for n in range(executive.NumCommands())]
    assert list(OPTIONS.names) == [executive.Option(n + 1).lower() for n in range(executive.NumOptions())]
