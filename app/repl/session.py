"""The state of a session: the inputs that were kept, and the model after each."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from ...compiler.compiler import Compiler
from ...compiler.plan import PlannedStudy, Request, Step
from ...dsl import tree
from ...dsl.diagnostics import Diagnostic, InputError, printable
from ...dsl.source import Source, Span
from ...dsl.tokens import statements
from ...engine.parallel.workers import Workers
from ...engine.studies.study import Observer
from ..interpreter import SAMPLE_MEMORY, Interpreter, Trouble, Unanswered
from ..status import BAD_INPUT, DONE, NOT_COMPUTED
from ..terminal import Terminal
from .references import NotingFiles, References

MOST_UNDOS = 200  # each holds a copy of the model's index


@dataclass
class Kept:
    source: Source
    studies: list[PlannedStudy]
    left_out: list[Span]  # its studies and questions that failed or were interrupted
    compiler: Compiler | None  # as the input left it; None once `undo` cannot come back to it


class Session:
    def __init__(
        self,
        libraries: Mapping[str, Path],
        overrides: Mapping[str, tree.Expression],
        load: Callable[[Callable[[], object]], object] = lambda work: work(),
        workers: Workers | None = None,
    ) -> None:
        """`load` carries out slow start-up work, such as compiling kernels."""
        self.terminal = Terminal()
        self.libraries, self.overrides = libraries, overrides
        self.kept: list[Kept] = []
        self.references = References()
        self._load = load
        self._interpreter = Interpreter(libraries, overrides, self._watching, SAMPLE_MEMORY, workers)
        self._empty = self._interpreter.compiler

    @property
    def compiler(self) -> Compiler:
        compiler = self.kept[-1].compiler if self.kept else self._empty
        assert compiler is not None
        return compiler

    def has_run(self, planned: PlannedStudy) -> bool:
        return self._interpreter.has_run(planned)

    def say(self, text: str) -> None:
        self.terminal.out.print(printable(text))

    def enter(self, source: Source, is_script: bool = False) -> int:
        """Check an input as a whole, and then carry it out. Gives the exit status that it would cause in a script."""
        before, compiler = self.compiler, self.compiler.copy()
        compiler.editor.files = NotingFiles(compiler.editor.files, self.references)
        # Copies share these lists, and a rejected input's questions must not decide how long a waiting study runs.
        for planned in compiler.studies.values():
            planned.questions.clear()
        compilation = compiler.compile(source) if is_script else compiler.compile_more(source)
        for diagnostic in compilation.diagnostics:
            self.terminal.diagnostic(diagnostic)
        if compilation.failed:
            return BAD_INPUT
        for name in compiler.editor.files.newest[len(before.editor.files.newest) :]:
            self.say(f"using {name}")
        self._interpreter.compiler = compiler
        status, finished = DONE, set()
        try:
            for step in compilation.steps:
                outcome = self._carry_out(step, is_explained=status >= BAD_INPUT)
                status = max(status, outcome)
                if outcome < BAD_INPUT:
                    finished.add(step.span)
        finally:
            self._keep(source, compiler, compilation.steps, finished)
        return status

    def undo(self) -> Source:
        """Take back the last input that was kept, and give it."""
        if not self.kept:
            raise InputError(None, "there is nothing to undo")
        if len(self.kept) > 1 and self.kept[-2].compiler is None:
            raise InputError(None, f"`:undo` goes back {MOST_UNDOS} inputs at most")
        return self.kept.pop().source

    def _carry_out(self, step: Step, is_explained: bool) -> int:
        status = DONE
        if isinstance(step, Request):
            step = self._sparing_waiting_studies(step)
            if step.verb == "plot" and step.destination is not None:
                self._load(lambda: import_module("matplotlib.figure"))
        for event in self._interpreter.execute([step], more_may_follow=True):
            self.terminal.show(event)
            if isinstance(event, Trouble):
                status = max(status, event.status)
            elif isinstance(event, Unanswered) and status < BAD_INPUT:
                status = NOT_COMPUTED
                if not is_explained:
                    self.terminal.diagnostic(Diagnostic(step.span, event.reason))
        if isinstance(step, PlannedStudy) and not self.has_run(step):
            self.say(f"study {step.name}: waits for a question, which decides how many samples it takes")
        return status

    def _sparing_waiting_studies(self, request: Request) -> Request:
        """Plain arithmetic must not be the question that decides a study's number of samples."""
        query, *others = request.queries
        if others or query.study is None or self.has_run(query.study) or query.form == "samples":
            return request
        return request if list(query.question.statistics()) else replace(request, queries=(replace(query, study=None),))

    def _keep(self, source: Source, compiler: Compiler, steps: list[Step], finished: set[Span]) -> None:
        """Keep the input's changes to the model, and those of its studies and questions that were finished."""
        left_out = [step.span for step in steps if step.span not in finished]
        if left_out and len(left_out) == len(list(statements(source))):
            return
        studies = [step for step in steps if isinstance(step, PlannedStudy) and step.span in finished]
        names = {planned.name for planned in studies}
        compiler.studies = {name: planned for name, planned in self.compiler.studies.items() if name not in names}
        compiler.studies |= {planned.name: planned for planned in studies}
        self.kept.append(Kept(source, studies, left_out, compiler))  # one step, which Ctrl-C cannot split
        if len(self.kept) > MOST_UNDOS + 1:
            self.kept[-MOST_UNDOS - 2].compiler = None

    @contextmanager
    def _watching(self, planned: PlannedStudy) -> Iterator[Observer | None]:
        with self.terminal.progress(planned) as observer:
            if planned.study is not None and not self.has_run(planned):
                self._load(planned.study.load)
            yield observer
