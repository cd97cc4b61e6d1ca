"""Puts the report together. The page runs no script and loads nothing, and tells the browser to allow neither."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path

from ...dsl.source import Source
from ..interpreter import Event, Interpreter, StudyRan
from ..output_files import write_text
from ..version import VERSION
from .markup import Html, joined, tag
from .provenance import reproduction_section, script_section
from .questions import question_section
from .studies import study_section
from .style import STYLE
from .verdicts import verdict_section

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(
    path: Path, interpreter: Interpreter, source: Source, set_options: Sequence[str], events: Sequence[Event]
) -> None:
    """`events` are those of the whole run of `source`, and `set_options` each `--set` as it was given."""
    finished = {event.planned for event in events if isinstance(event, StudyRan)}
    studies = {f"study-{k}": planned for k, planned in enumerate(interpreter.compiler.studies.values(), 1)}
    links = {anchor: f"Study {planned.name}" for anchor, planned in studies.items()}
    links |= {"questions": "Questions", "reproduce": "Reproducing this report", "script": "Script"}
    # This comes first, so that the times which it shows leave out the report's own questions.
    questions = question_section(events, source)
    body = [
        _heading(source),
        verdict_section(events, source),
        tag("nav", *(tag("a", text, href=f"#{anchor}") for anchor, text in links.items())),
        *(study_section(interpreter, each, each in finished, anchor, source) for anchor, each in studies.items()),
        questions,
        reproduction_section(path, interpreter.compiler, source, set_options),
        script_section(source),
    ]
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Risk report: {Path(source.name).name}"),
        tag("style", STYLE),
    ]
    page = tag("html", tag("head", joined(head, "\n")), tag("body", joined(body, "\n")), lang="en")
    write_text(path, f"<!DOCTYPE html>\n{page}\n")


def _heading(source: Source) -> Html:
    """The comment that a script opens with usually says what it is for."""
    comments = takewhile(lambda line: line.startswith("#"), source.text.lstrip().split("\n", 8)[:8])
    purpose = " ".join(line.lstrip("# ") for line in comments)
    return tag(
        "header",
        tag(
            "p",
            f"Risk report, written on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC by gridrisk {VERSION}",
            class_="aside",
        ),
        tag("h1", Path(source.name).name),
        tag("p", purpose) if purpose.strip() else None,
    )
