"""The options of OpenDSS's `Set` and `Solve`."""

from ....dsl.diagnostics import InputError
from ....dsl.source import Span
from .circuit import Circuit
from .geometries import EARTH_MODELS
from .keywords import Keywords
from .loads import Load
from .values import Value

OPTIONS = Keywords(
    "Type Element Hour Sec Year Frequency StepSize Mode Random Number Time Class Object Circuit Editor Tolerance "
    "MaxIterations h LoadModel LoadMult NormVminpu NormVmaxpu EmergVminpu EmergVmaxpu %Mean %StdDev LDCurve %Growth "
    "GenkW GenPF CapkVAR AddType AllowDuplicates ZoneLock UEWeight LossWeight UERegs LossRegs VoltageBases Algorithm "
    "Trapezoidal AutoBusList ControlMode TraceControl GenMult DefaultDaily DefaultYearly AllocationFactors CktModel "
    "PriceSignal PriceCurve Terminal BaseFrequency Harmonics MaxControlIter Bus DataPath KeepList ReduceOption "
    "DemandInterval %Normal DIVerbose CaseName MarkerCode NodeWidth Log Recorder OverloadReport VoltExceptionReport "
    "CFactors ShowExport NumAllocIterations DefaultBaseFrequency MarkSwitches SwitchMarkerCode DaisySize "
    "MarkTransformers TransMarkerCode TransMarkerSize LoadShapeClass EarthModel QueryLog MarkCapacitors MarkRegulators "
    "MarkPVSystems MarkStorage CapMarkerCode RegMarkerCode PVMarkerCode StoreMarkerCode CapMarkerSize RegMarkerSize "
    "PVMarkerSize StoreMarkerSize NeglectLoadY MarkFuses FuseMarkerCode FuseMarkerSize MarkReclosers "
    "RecloserMarkerCode RecloserMarkerSize RegistryUpdate MarkRelays RelayMarkerCode RelayMarkerSize ProcessTime "
    "TotalTime StepTime SampleEnergyMeters MinIterations DSSVisualizationTool KeepLoad Zmag SeasonRating SeasonSignal "
    "LineTypes EventLogDefault LongLineCorrection ShowReports NumCPUs NumCores NumActors ActiveActor CPU "
    "ActorProgress Parallel ConcatenateReports NUMANodes"
)
_CONTROL_MODES = ("off", "static", "event", "time", "multirate")
_ONE_LOAD_FLOW = "gridrisk reads the circuit for one load flow; ask for anything else in a `study`"


def set_option(circuit: Circuit, name: str, value: Value, span: Span) -> None:
    word = value.text.lower()
    match name:
        case "voltagebases":
            circuit.voltage_bases = [item.positive(name) for item in value.items() if item.number()]
        case "loadmult":
            circuit.load_multiplier = value.number()
        case "genmult":
            circuit.generator_multiplier = value.number()
        case "controlmode":
            mode = value.choice({mode: mode for mode in _CONTROL_MODES})
            circuit.controls_act = mode != "off"
            _require(circuit, name, mode not in ("time", "multirate"), span, "no time passes: write `static` or `off`")
        case "tolerance" | "maxiterations" | "maxcontroliter":
            value.positive(name)
            what = "a study iterates to its own `tolerance`, which is 1e-8 by default"
            circuit.notices.add(span, "solver setting", what, f"`{span.text}`")
        case "earthmodel":
            circuit.earth_model = value.choice(EARTH_MODELS)
        case "defaultbasefrequency" | "basefrequency":
            circuit.frequency = value.positive(name)
        case "allocationfactors" | "cfactors":
            for load in circuit.all(Load):
                load.numbers[name.removesuffix("s")] = value.positive(name)
                load.allocate("kwh" if name == "cfactors" else "xfkva")
                load.finish()
        case "mode":
            _require(circuit, name, "snapshot".startswith(word), span, _ONE_LOAD_FLOW)
        case "frequency":
            _require(circuit, name, value.number() == circuit.frequency, span, "set `DefaultBaseFrequency` instead")
        case "loadmodel":
            _require(circuit, name, word.startswith("p"), span, "give the loads `Model=2` instead")
        case "cktmodel":
            _require(circuit, name, word.startswith("m"), span, "gridrisk reads circuits with all their phases")
        case "year":
            _require(circuit, name, value.number() == 0, span, "give the growth of load as `LoadMult`")
        case "longlinecorrection":
            _require(circuit, name, not value.flag(), span, "divide long lines into sections instead")
        case _:
            circuit.notices.add(span, f"`{OPTIONS.written[name]}` option", "ignored")


def _require(circuit: Circuit, name: str, is_usual: bool, span: Span, hint: str) -> None:
    circuit.refused_options.pop(name, None)
    if not is_usual:
        message = f"`{span.text}` changes the solution in a way that gridrisk cannot model"
        circuit.refused_options[name] = InputError(span, message, hint)
