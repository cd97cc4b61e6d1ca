"""The words on a picture: what was asked, of which study, and with what caveats."""

from collections.abc import Sequence
from typing import TypedDict

from ...dsl.diagnostics import printable
from ...engine.errors import listing
from ..answers import Answer
from ..numbers import exact
from ..tabular import method_of

_LONGEST_NAME = 40


class Captions(TypedDict):
    title: str
    subtitle: str
    notes: list[str]


def captions(answers: Sequence[Answer], title: str) -> Captions:
    studies = list(dict.fromkeys(answer.query.study for answer in answers if answer.query.study))
    subtitle = "; ".join(f"study {planned.name}: {method_of(planned)}" for planned in studies)
    return {"title": printable(title), "subtitle": printable(subtitle), "notes": notes_of(answers)}


def notes_of(answers: Sequence[Answer]) -> list[str]:
    """Each once, with the series that it concerns unless it concerns them all."""
    owners: dict[str, list[str]] = {}
    for answer, name in zip(answers, series_names(answers), strict=True):
        for note in answer.notes:
            owners.setdefault(note, []).append(name)
    return [
        printable(note if len(names) == len(answers) else f"{listing(names, most=12)}: {note}")
        for note, names in owners.items()
    ]


def series_names(answers: Sequence[Answer]) -> list[str]:
    """What tells each answer from the others: its subject, its study or both. Empty for an answer alone."""
    subjects = [answer.query.subject for answer in answers]
    if len(set(subjects)) < len({answer.query.text for answer in answers}):
        subjects = [answer.query.text for answer in answers]
    by_subject, by_study = len(set(subjects)) > 1, len({answer.study_name for answer in answers}) > 1
    return [
        printable(" in ".join([subject] * by_subject + [answer.study_name or ""] * by_study))
        for answer, subject in zip(answers, subjects, strict=True)
    ]


def subjects_of(answers: Sequence[Answer]) -> str:
    return listing(list(dict.fromkeys(answer.query.subject for answer in answers)), most=4)


def quantity_label(answers: Sequence[Answer]) -> str:
    """For the axis on which the answers are measured."""
    subjects, unit = {answer.query.subject for answer in answers}, answers[0].unit
    name = shortened(subjects.pop(), 48) if len(subjects) == 1 else "value"
    return f"{name} ({unit})" if unit else name


def amount(value: float, unit: str) -> str:
    return f"{value:.6g} {unit}".strip() if abs(value) < 1e6 else f"{exact(value)} {unit}".strip()


def plural(family: str) -> str:
    return family + ("es" if family.endswith(("s", "ch")) else "s")


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """Printable, and cut in the middle, because long names tend to differ at their ends."""
    name, kept = printable(name), max(most - 3, 2)
    return name if len(name) <= max(most, 5) else f"{name[: kept - kept // 2]}...{name[-(kept // 2) :]}"
