"""The commands that compile a file: `run`, `check` and `convert`."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from ..compiler.compiler import Compilation, Compiler
from ..compiler.importers.formats import importer_for
from ..compiler.libraries import library_folders
from ..compiler.plan import PlannedStudy
from ..compiler.writer import grid_text
from ..dsl.diagnostics import Diagnostic, InputError, printable
from ..dsl.source import Source
from ..dsl.text import read_source
from ..engine.errors import counted
from .interpreter import Event, Interpreter, Trouble, status_of
from .json_output import document
from .output_files import write_text
from .overrides import overrides_from
from .status import BAD_INPUT, DONE
from .terminal import Terminal
from .workers import workers_from


def _compiled(compiler: Compiler, name: str, terminal: Terminal) -> tuple[Source, Compilation]:
    source = read_source(Path(name), name)
    compilation = compiler.compile(source)
    for diagnostic in compilation.diagnostics:
        terminal.diagnostic(diagnostic)
    return source, compilation


def run(options: Namespace) -> int:
    terminal = Terminal()
    libraries, overrides = library_folders(options.library), overrides_from(options.set)
    workers = workers_from(options.workers, options.cluster)
    interpreter = Interpreter(libraries, overrides, terminal.progress, workers=workers)
    files = interpreter.compiler.editor.files
    source, compilation = _compiled(interpreter.compiler, options.file, terminal)
    if compilation.failed:
        return BAD_INPUT
    report = options.report and files.checked_output(Path(options.report), None)
    events: list[Event] = [Trouble(diagnostic) for diagnostic in compilation.diagnostics]
    if not compilation.steps:
        hint = "add one, such as `study base: powerflow`, and `print` what you want to know"
        terminal.diagnostic(
            Diagnostic(None, f"{source.name} has no study, so there is nothing to run", hint, "warning")
        )
    if not options.json:
        for name in files.newest:
            terminal.out.print(printable(f"using {name}"))
    for event in interpreter.execute(compilation.steps):
        events.append(event)
        if isinstance(event, Trouble) or not options.json:
            terminal.show(event)
    if options.json:
        studies = [step for step in compilation.steps if isinstance(step, PlannedStudy)]
        inputs = [each for each in files.read.values() if each is not source]
        print(json.dumps(document([*inputs, source], studies, events), allow_nan=False))
    if report:
        from .report.page import write_report

        write_report(report, interpreter, source, options.set, events)
        if not options.json:
            terminal.out.print(printable(f"wrote {report}"))
    return status_of(events)


def check(options: Namespace) -> int:
    compiler = Compiler(library_folders(options.library), overrides_from(options.set))
    source, compilation = _compiled(compiler, options.file, Terminal())
    if compilation.failed:
        return BAD_INPUT
    entries = compiler.editor.draft.entries
    plurals = {"bus": "buses", "branch": "branches"}
    parts = [counted(len(named), family, plurals.get(family)) for family, named in entries.items() if named]
    parts.append(counted(len(compiler.studies), "study", "studies"))
    print(printable(f"{source.name}: no errors; {', '.join(parts)}"))
    return DONE


def convert(options: Namespace) -> int:
    compiler = Compiler()
    source, compilation = _compiled(compiler, options.file, Terminal())
    if compilation.failed:
        return BAD_INPUT
    if importer_for(source) is None:
        raise InputError(None, f"{source.name} is a `.grid` file already", "`gridrisk fmt` lays one out")
    comments = [f"Converted from {Path(source.name).name} (SHA-256 {source.sha256})."]
    comments += [f"Note: {diagnostic.message}." for diagnostic in compilation.diagnostics]
    merged = compiler.editor.draft.merged
    comments += [f"Bus {bus} is part of bus {whole}." for bus, whole in merged.items()]
    text = grid_text(compiler.editor.draft, comments)
    if options.output is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode("utf-8"))
    else:
        write_text(compiler.editor.files.checked_output(Path(options.output), None), text)
    return DONE
