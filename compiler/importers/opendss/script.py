"""Carries out the commands of an OpenDSS script that build a circuit. Nothing is solved, run or written."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ....dsl.diagnostics import Diagnostic, InputError, suggestion
from ....dsl.limits import ELEMENTS, FILES_USED, USE_DEPTH
from ....dsl.source import Source, Span
from ...files import Files
from ..notices import Notices
from .circuit import MOST_CONDUCTORS, Circuit, DssObject, Element, words
from .classes import CLASSES
from .keywords import Keywords
from .options import OPTIONS, set_option
from .reactances import Capacitor
from .redirects import path_in_any_case, redirected
from .sources import Vsource
from .switchgear import SwtControl
from .tokens import Parameter, command_lines, parameters, with_variables
from .transformers import RegControl
from .unmodelled import CapControl, Ignored
from .values import Terminal, Value

COMMANDS = Keywords(
    "New Edit More M ~ Select Save Show Solve Enable Disable Plot Reset Compile Set Dump Open Close // Redirect Help "
    "Quit ? Next Panel Sample Clear About CalcVoltageBases SetkVBase BuildY Get Init Export FileEdit Voltages Currents "
    "Powers SeqVoltages SeqCurrents SeqPowers Losses PhaseLosses CktLosses AllocateLoads FormEdit Totals Capacity "
    "Classes UserClasses Zsc Zsc10 ZscRefresh Ysc puVoltages VarValues VarNames BusCoords MakeBusList MakePosSeq "
    "Reduce Interpolate AlignFile TOP Rotate Vdiff Summary Distribute DI_Plot CompareCases YearlyCurves CD Visualize "
    "CloseDI DOScmd Estimate Reconductor _InitSnap _SolveNoControl _SampleControls _DoControlActions _ShowControlQueue "
    "_SolveDirect _SolvePFlow AddBusMarker Uuids SetLoadAndGenKV CvrtLoadshapes NodeDiff Rephase SetBusXY "
    "UpdateStorage Obfuscate LatLongCoords BatchEdit Pstcalc Variable ReprocessBuses ClearBusMarkers RelCalc Var "
    "Cleanup FinishTimeStep NodeList Connect Disconnect Remove CalcIncMatrix CalcIncMatrix_O Refine_BusLevels "
    "CalcLaplacian ExportOverloads ExportVViolations Zsc012 AllPCEatBus AllPDEatBus TotalPowers GISCoords ClearAll "
    "COMHelp NewActor Wait SolveAll Abort Clone"
)
_CHANGE_THE_CIRCUIT = words(
    "allocateloads capacity makeposseq reduce estimate reconductor _docontrolactions _solvedirect setloadandgenkv "
    "rephase obfuscate remove newactor clone"
)
_MOST_ERRORS = 20
_LONGEST_NAME = 200  # which bounds the time that `BatchEdit` takes to match one
_LONGEST_VARIABLE = 10_000


def read_circuit(source: Source, files: Files) -> Circuit:
    """The circuit as the script leaves it."""
    script = _Script(files, source.path.parent if source.path else Path())
    script.run(source, None)
    if script.errors:
        raise InputError.of(script.errors)
    script.circuit.settle()
    for control in script.circuit.all(SwtControl):
        control.act(is_last=True)
    return script.circuit


class _Script:
    def __init__(self, files: Files, folder: Path) -> None:
        self.circuit = Circuit(Notices())
        self.errors: list[Diagnostic] = []
        self._files, self._folder = files, folder
        self._chain: list[Source] = []
        self._variables: dict[str, Value] = {}
        self._active: DssObject | None = None  # what `~` goes on with
        self._files_run = self._objects = 0
        self._is_stopped = False

    def run(self, source: Source, asked_at: Span | None) -> None:
        paths = [each.path and os.path.realpath(each.path) for each in (*self._chain, source)]
        if paths[-1] in paths[:-1]:
            circle = " -> ".join(each.name for each in (*self._chain[paths.index(paths[-1]) :], source))
            raise InputError(asked_at, f"these files redirect to each other in a circle: {circle}")
        self._files_run += 1
        USE_DEPTH.check(len(self._chain), asked_at, "this `Redirect`")
        FILES_USED.check(self._files_run, asked_at, "this script")
        self._chain.append(source)
        for line, offset in command_lines(source, self.circuit.notices):
            try:
                if given := parameters(line, offset, source, self.circuit.notices):
                    self._command([with_variables(each, self._variables) for each in given])
            except InputError as error:
                self.errors += error.diagnostics
            if self._is_stopped or len(self.errors) >= _MOST_ERRORS:
                break
        self._chain.pop()

    def _command(self, given: list[Parameter]) -> None:
        first, rest = given[0], given[1:]
        if first.name:  # Class.name.property=value
            owner, _, name = first.name.rpartition(".")
            if owner and "." not in owner and self._active is not None:
                owner = f"{self._active.KIND}.{owner}"
            if owner:
                self._active = self._existing(Value(owner, first.span, False), must_exist=True)
                self._active.template = None
            self._more([first._replace(name=name), *rest], first.span)
            return
        name = COMMANDS.names[COMMANDS.position(first.value.text, first.span, "OpenDSS has no command {}")]
        if name in ("new", "edit", "select", "enable", "disable", "open", "close", "batchedit", "redirect", "compile"):
            if not rest:
                raise InputError(first.span, f"`{COMMANDS.written[name]}` needs a name after it")
            self._about(name, rest[0].value, rest[1:])
            return
        match name:
            case "~" | "more" | "m":
                self._more(rest, first.span)
            case "set":
                self._set(rest)
            case "solve" | "solveall":
                self._set(rest)
                self._solve(first.span)
            case "clear" | "clearall":
                self.circuit, self._active = Circuit(self.circuit.notices, self.circuit.frequency), None
            case "calcvoltagebases":
                self.circuit.calculated_bases, self.circuit.bus_bases = self.circuit.voltage_bases, {}
                self.circuit.settle()
            case "setkvbase":
                self._set_base(rest, first.span)
            case "var":
                self._define(rest)
            case "cd" if rest:
                self._change_folder(rest[0].value)
            case _ if name in _CHANGE_THE_CIRCUIT:
                message = f"`{COMMANDS.written[name]}` changes the circuit in a way that gridrisk cannot follow"
                raise InputError(first.span, message, "run it in OpenDSS, and read what `Save Circuit` writes")
            case _:
                self.circuit.notices.add(first.span, f"`{COMMANDS.written[name]}` command", "ignored")
                if name == "?" and rest:
                    kind, _, owner = rest[0].value.text.lower().rpartition(".")[0].partition(".")
                    self._active = self.circuit.named(kind).get(owner, self._active)

    def _about(self, command: str, subject: Value, rest: list[Parameter]) -> None:
        match command:
            case "redirect" | "compile":
                self._redirect(subject, stays=command == "compile")
            case "new":
                self._active = Ignored("", subject.span, self.circuit)  # if this fails, so do the `~` lines in silence
                self._active = self._new(subject)
                self._active.edit(rest)
            case "edit" | "select":
                self._active = self._existing(subject)
                self._active.edit(rest if command == "edit" else [])
            case "batchedit":
                for each in self._matching(subject):
                    self._active = each
                    each.edit(rest)
            case "enable" | "disable":
                is_all = subject.text.endswith(".*")
                for each in self._matching(subject, ".*") if is_all else [self._existing(subject)]:
                    self._active = each
                    if isinstance(each, Element):
                        each.is_enabled = command == "enable"
            case _:
                self._active = self._existing(subject, must_exist=True)
                numbers = [each.value.integer(each.name or "terminal", 0, MOST_CONDUCTORS) for each in rest]
                terminal, conductor, *_ = *numbers, 0, 0
                if isinstance(self._active, Element):
                    self._active.switch(terminal or 1, conductor, command == "open", subject.span)

    def _more(self, given: Sequence[Parameter], span: Span) -> None:
        if self._active is None:
            raise InputError(span, "there is no object yet that this could belong to")
        if self._active.template is not None:
            self._active = self._active.template
            what = "it follows a line with `like`, and so changes the original and not the copy, as in OpenDSS"
            self.circuit.notices.add(span, "continuation", what, str(self._active), hint="join the two lines")
        self._active.edit(given)

    def _class_and_name(self, subject: Value) -> tuple[type[DssObject], str]:
        kind, _, name = subject.text.partition(".")
        if not name:
            raise InputError(subject.span, f"`{subject.text}` is not a class and a name, as `Line.L1` is")
        if kind.lower() not in CLASSES:
            hint = suggestion(kind, ["Circuit", *(cls.KIND for cls in CLASSES.values())])
            raise InputError(subject.span, f"OpenDSS has no class `{kind}` that can be named here", hint)
        return CLASSES[kind.lower()], name

    def _new(self, subject: Value) -> DssObject:
        circuit = self.circuit
        if subject.text.lower().startswith("circuit."):
            if circuit.span is not None:
                hint = f"it is at {circuit.span.seen_from(subject.span)}; `Clear` discards it"
                raise InputError(subject.span, "there is a circuit already", hint)
            circuit.span = subject.span
            source = self._new(subject._replace(text="Vsource.source"))
            assert isinstance(source, Vsource)
            source.terminals[1] = Terminal("sourcebus", (), subject.span)
            return source
        cls, name = self._class_and_name(subject)
        if len(name) > _LONGEST_NAME:
            raise InputError(subject.span, f"a name may have up to {_LONGEST_NAME} characters")
        if (earlier := circuit.named(cls.KIND).get(name.lower())) is not None:
            if isinstance(earlier, Element):
                hint = f"it is at {earlier.span.seen_from(subject.span)}; to change it, use `Edit`"
                raise InputError(subject.span, f"there is already a {earlier}", hint)
            return earlier
        self._objects += 1
        ELEMENTS.check(self._objects, subject.span, "this script")
        made = circuit.named(cls.KIND)[name.lower()] = cls(name, subject.span, circuit)
        if isinstance(made, Element):
            if circuit.span is None:
                self._is_stopped = True
                raise InputError(subject.span, f"{made} comes before any `New Circuit`", "read the master file")
            circuit.elements.append(made)
        return made

    def _existing(self, subject: Value, must_exist: bool = False) -> DssObject:
        """The object named. If there is none and OpenDSS would not mind, one that ignores every property."""
        if not subject.text.lower().startswith("circuit."):
            cls, name = self._class_and_name(subject)
            if must_exist or name.lower() in self.circuit.named(cls.KIND):
                return self.circuit.find(cls, subject._replace(text=name))
        self.circuit.notices.add(subject.span, "command", "it names no object, and does nothing, as in OpenDSS")
        return Ignored("", subject.span, self.circuit)

    def _matching(self, subject: Value, pattern: str = "") -> list[DssObject]:
        cls, written = self._class_and_name(subject)
        # Matching can take exponential time with more than this.
        if re.search(r"\)[*+?{]", written) or sum(map(written.count, "*+?{(")) > 3:
            raise InputError(subject.span, "this pattern is too intricate", "use up to 3 repeats or groups, not nested")
        try:
            search = re.compile(pattern or written, re.IGNORECASE).search
        except (re.error, OverflowError) as error:
            raise InputError(subject.span, f"`{written}` is not a regular expression: {error}") from None
        return [each for each in self.circuit.all(cls) if search(each.name)]

    def _redirect(self, written: Value, stays: bool) -> None:
        """Paths are relative to the file being read. After `Compile`, they stay relative to that file."""
        before = self._folder
        try:
            source = redirected(self._folder, written, self._files)
            assert source.path is not None
            self._folder = source.path.parent
            self.run(source, written.span)
        except InputError:
            self._is_stopped = True
            raise
        self._folder = source.path.parent if stays else before

    def _change_folder(self, written: Value) -> None:
        folder = path_in_any_case(self._folder, written)
        if os.path.isdir(folder):  # noqa: PTH112
            self._folder = folder
        else:
            self.circuit.notices.add(written.span, "folder", "not found, so paths stay relative to where they were")

    def _set(self, given: Sequence[Parameter]) -> None:
        position = -1
        for written, value, span in given:
            position = OPTIONS.position(written, span, "OpenDSS has no option {}") if written else position + 1
            name = OPTIONS.names[min(position, len(OPTIONS.names) - 1)]
            if name == "datapath":
                self._change_folder(value)
            elif name in ("object", "element") and "." in value.text:
                self._active = self._existing(value)
            elif written:
                set_option(self.circuit, name, value, span)
            else:
                raise InputError(span, f"`{value.text}` is not given to any option", "write `name=value`")

    def _solve(self, span: Span) -> None:
        """Note which taps and capacitors OpenDSS might have moved, which matters if their controls stop later."""
        circuit = self.circuit
        circuit.settle()
        for switch in circuit.all(SwtControl):
            switch.act(is_last=False)
        for regulator in circuit.all(RegControl):
            if regulator.acts:
                regulator.tapped().moved_by = span
        for control in circuit.all(CapControl):
            capacitor = circuit.named(Capacitor.KIND).get(control.capacitor)
            if control.is_enabled and circuit.controls_act and isinstance(capacitor, Capacitor):
                capacitor.moved_by = span

    def _set_base(self, given: Sequence[Parameter], span: Span) -> None:
        if len(given) != 2:
            raise InputError(span, "`SetkVBase` needs a bus and a voltage", "write `SetkVBase Bus=name kVLL=12.47`")
        kv = given[1].value.positive("kV") * (3**0.5 if given[1].name.lower() == "kvln" else 1)
        self.circuit.bus_bases[given[0].value.terminal().bus.lower()] = kv

    def _define(self, given: Sequence[Parameter]) -> None:
        for name, value, span in given:
            if len(value.text) > _LONGEST_VARIABLE:
                raise InputError(span, f"a variable may hold up to {_LONGEST_VARIABLE:,} characters")
            if name.startswith("@"):
                self._variables[name.lower()] = value
