"""Run scripts from Python, and go on asking."""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiler.compiler import Compilation, Compiler
from ...compiler.libraries import library_folders
from ...compiler.plan import PlannedStudy
from ...dsl import diagnostics as internal
from ...dsl.source import Source
from ...dsl.text import normalised, read_source
from ...engine import errors as engine
from ...engine.parallel.workers import Workers
from ..interpreter import SAMPLE_MEMORY, Answered, Event, Interpreter, StudyRan, Trouble, status_of
from ..json_output import study_entry
from ..overrides import overrides_from
from ..records import sample_blocks, sample_weights
from ..status import ASSERT_FAILED, BAD_INPUT, NOT_COMPUTED
from ..workers import workers_from
from .errors import AssertFailed, GridWarning, InputError, StudyError, public
from .result import Picture, Result

_ERRORS = {ASSERT_FAILED: AssertFailed, BAD_INPUT: InputError, NOT_COMPUTED: StudyError}

PathLike = str | os.PathLike[str]
Settings = Mapping[str, str | float]


def run(
    path: PathLike,
    *,
    set: Settings | None = None,
    libraries: Mapping[str, PathLike] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> "Session":
    """Run a `.grid` file, or load a network file. `set` overrides `let`s, as in `{"spread": "10 %"}`.

    `workers` is how many processes compute, one for each core by default. `cluster` is the address of a Dask scheduler.
    """
    with _public_errors():
        return Session._start(
            read_source(Path(path), os.fspath(path)), set, libraries, workers_from(workers, cluster, prefix="")
        )


def run_string(
    text: str,
    *,
    set: Settings | None = None,
    libraries: Mapping[str, PathLike] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> "Session":
    """Run a script held in a string. Its paths are relative to the working folder."""
    with _public_errors():
        return Session._start(_source("<string>", text), set, libraries, workers_from(workers, cluster, prefix=""))


class Session:
    """A model with its finished studies. Get one from `run` or `run_string`."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._studies: list[PlannedStudy] = []
        self.results: list[Result] = []  # of every `print` so far
        self.pictures: list[Picture] = []  # of every `plot` so far

    @classmethod
    def _start(
        cls, source: Source, settings: Settings | None, libraries: Mapping[str, PathLike] | None, workers: Workers
    ) -> "Session":
        folders = library_folders([f"{name}={os.fspath(folder)}" for name, folder in (libraries or {}).items()])
        overrides = overrides_from([f"{name}={_written(value)}" for name, value in (settings or {}).items()])
        session = cls(Interpreter(folders, overrides, sample_memory=SAMPLE_MEMORY, workers=workers))
        session._carry_out(lambda compiler: compiler.compile(source), keep=True, stack_level=4)
        return session

    @property
    def studies(self) -> list[dict[str, Any]]:
        """How each study went, as in the command's JSON."""
        return [study_entry(planned) for planned in self._studies]

    def execute(self, text: str) -> list[Result]:
        """Go on with more statements, and give the answers of their `print`s. Bad input changes nothing."""
        count = len(self.results)
        self._carry_out(lambda compiler: compiler.compile_more(_source("<execute>", text)), keep=True)
        return self.results[count:]

    def ask(self, question: str) -> Result:
        """Answer what would follow `print`, such as `"P(line[1, 2].overloaded) in peak"`, from the same samples."""
        return Result(self._request("print", question).answers[0])

    def plot(self, question: str) -> Picture:
        """Draw what would follow `plot`."""
        return Picture(self._request("plot", question).answers)

    def samples(self, quantity: str) -> NDArray[np.float64]:
        """A quantity in every sample: `[sample]`, or `[sample, element]` for a set. NaN marks one with no solution."""
        return self._samples(quantity, may_be_weighted=False)[0]

    def weighted_samples(self, quantity: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The same, and each sample's weight under importance sampling: `mean(weights * values)` is the true mean."""
        return self._samples(quantity, may_be_weighted=True)

    def _samples(self, quantity: str, may_be_weighted: bool) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        query = self._request("samples", quantity).answers[0].query
        try:
            if (weights := sample_weights(query)) and not may_be_weighted:
                raise engine.StudyError("aimed samples mean nothing without their weights", "use `weighted_samples`")
            values = np.concatenate([block for block, _ in sample_blocks(query)], axis=1).T
        except engine.StudyError as error:
            raise StudyError([public(internal.Diagnostic(query.span, error.message, error.hint))], self) from None
        each = np.concatenate(list(weights)) if weights else np.ones(len(values))
        return values if query.rows[0] or len(query.rows) > 1 else values[:, 0], each

    def __repr__(self) -> str:
        return (
            "\n".join(map(repr, self.results))
            or f"<gridrisk.Session: {engine.counted(len(self._studies), 'study', 'studies')}>"
        )

    def _repr_html_(self) -> str | None:
        shown: list[Result | Picture] = [*self.results, *self.pictures]
        return "".join(each._repr_html_() for each in shown) or None

    def _request(self, verb: str, text: str) -> Answered:
        source = _source("<question>", text)
        events = self._carry_out(lambda compiler: compiler.compile_question(verb, source), keep=False, stack_level=4)
        return next(event for event in events if isinstance(event, Answered))

    def _carry_out(self, compile: Callable[[Compiler], Compilation], keep: bool, stack_level: int = 3) -> list[Event]:
        """`stack_level` lays a warning at the caller's own line."""
        compiler = self._interpreter.compiler.copy()
        compilation = compile(compiler)
        if compilation.failed:
            raise InputError(map(public, compilation.diagnostics))
        events: list[Event] = [*map(Trouble, compilation.diagnostics)]
        events += self._interpreter.execute(compilation.steps, more_may_follow=True)
        self._interpreter.compiler = compiler
        for event in events:
            if isinstance(event, StudyRan):
                self._studies.append(event.planned)
            elif isinstance(event, Trouble) and event.diagnostic.severity == "warning":
                warnings.warn(str(event.diagnostic), GridWarning, stacklevel=stack_level)
            elif keep and isinstance(event, Answered) and event.request.verb in ("print", "compare"):
                self.results += map(Result, event.answers)
            elif keep and isinstance(event, Answered) and event.request.verb == "plot":
                self.pictures.append(Picture(event.answers))
        if status := status_of(events):
            raise _ERRORS[status]((public(e.diagnostic) for e in events if isinstance(e, Trouble) and e.status), self)
        return events


def _source(name: str, text: str) -> Source:
    return Source(name, normalised(text), sha256=hashlib.sha256(text.encode("utf-8", "replace")).hexdigest())


def _written(value: str | float) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return repr(float(value)) if isinstance(value, Real) else str(value)


@contextmanager
def _public_errors() -> Iterator[None]:
    try:
        yield
    except internal.InputError as error:
        raise InputError(map(public, error.diagnostics)) from None
