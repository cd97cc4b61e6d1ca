"""Reads a RAW file as it is written: its sections, and their records with PSS/E's defaults filled in.

Only its place tells what a section is, so a wrong revision would shift every later one. Three checks catch that: the
types of the fields, their number, and the comment with which most writers announce the next section.
"""

import contextlib
import re
from collections import defaultdict
from dataclasses import dataclass, field

from ....dsl.diagnostics import InputError
from ....dsl.limits import ELEMENTS
from ....dsl.source import Source
from ..fortran import number_of
from ..notices import Notices
from .layouts import CASE_IDENTIFICATION, REVISIONS, Layout, layouts, sections
from .lines import Line, Record, lines_of, record_of

CorrectionTable = list[tuple[float, complex]]

_REVISION_IN_COMMENT = re.compile(r"PSS\S{0,4}E[- ]*(\d\d)(?!\d)|rawd(\d\d)", re.IGNORECASE)
_ANNOUNCEMENT = re.compile(r"BEGIN(?:NING OF)?\s+(.{0,60})", re.IGNORECASE)
_ANNOUNCED_AS = {
    "bus": "BUS DATA",
    "load": "LOAD",
    "fixed shunt": "FIXED",
    "generator": "GENERATOR",
    "branch": "BRANCH|NON-?TRANSFORMER",
    "switching device": "(SYSTEM )?SWITCHING DEVICE",
    "transformer": "TRANSFORMER DATA",
    "area": "AREA",
    "two-terminal DC": "TWO.TERMINAL",
    "VSC DC": "VSC|VOLTAGE SOURCE",
    "switched shunt": "SWITCHED SHUNT",
    "impedance correction": "(TRANSFORMER )?IMPEDANCE CORR",
    "multi-terminal DC": "MULTI.TERMINAL",
    "FACTS": "FACTS",
}
_THRESHOLD = re.compile(r"THRSHZ\s*=\s*([^\s,/]+)", re.IGNORECASE)
_STATE_IT = "write the revision as the third field of the first line, as in `0, 100.0, 33`"


@dataclass
class Substation:
    nodes: list[Record]
    switches: list[Record]
    terminals: list[Line]


@dataclass
class RawCase:
    identification: Record
    revision: int
    notices: Notices = field(default_factory=Notices)
    zero_impedance: float = 1e-4  # pu; a line with no resistance and no more reactance than this is a jumper
    records: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))  # by section
    corrections: dict[int, CorrectionTable] = field(default_factory=dict)
    substations: list[Substation] = field(default_factory=list)
    unread: dict[str, list[Line]] = field(default_factory=lambda: defaultdict(list))  # of sections that no study uses


def read_raw(source: Source) -> RawCase:
    lines = lines_of(source)
    start = next((k for k, line in enumerate(lines) if not _is_remark(line)), None)
    if start is None:
        raise InputError(source.line(1), "this RAW file is empty")
    try:
        first = record_of(lines[start], CASE_IDENTIFICATION, "the first line")
    except InputError:
        hint = "its first line must be like `0, 100.0, 33`: a base case, the MVA base and the revision"
        raise InputError(lines[start].span, "this is not a PSS/E RAW file", hint) from None
    if first["IC"] != 0:
        message = f"IC is {first['IC']}, so this file holds changes to another case"
        raise first.error("IC", message, "apply them in PSS/E, and save the whole case")
    body = lines[start + 3 :]  # two lines of free text follow the first
    in_comment = _REVISION_IN_COMMENT.search(first.line.comment)
    revision = first["REV"] or (in_comment and int(in_comment[1] or in_comment[2]))
    if not revision:
        return _of_unstated_revision(first, body)
    if revision not in REVISIONS:
        message = f"this RAW file is of revision {revision}, and gridrisk reads {REVISIONS[0]} to {REVISIONS[-1]}"
        raise first.error("REV", message, "PSS/E can save a case in another revision")
    return _Reader(RawCase(first, revision), body).run()


def _of_unstated_revision(first: Record, body: list[Line]) -> RawCase:
    """Accept the file only if it means the same in every revision in which it can be read."""
    readings = []
    for revision in REVISIONS:
        with contextlib.suppress(InputError):
            readings.append(_Reader(RawCase(first, revision), body).run())
    readings = [case for case in readings if _has_whole_codes(case)]
    if not readings:
        message = f"this RAW file states no revision, and fits none from {REVISIONS[0]} to {REVISIONS[-1]}"
        raise InputError(first.span, message, f"to see where it fails, {_STATE_IT}")
    case = readings[0]
    for other in readings[1:]:
        if _meaning(other) != _meaning(case):
            message = f"this RAW file states no revision, and reads differently as {case.revision} and {other.revision}"
            raise InputError(first.span, message, _STATE_IT)
    case.notices.add(first.span, "file", f"states no revision, and is read as {case.revision}", hint=_STATE_IT)
    return case


def _has_whole_codes(case: RawCase) -> bool:
    """A status written as `0.000` is more likely an admittance of an older revision."""
    return not any(
        spec.type is int and "." in "".join(record.line.fields[spec.place : spec.place + 1])
        for records in case.records.values()
        for record in records
        for spec in record.layout.fields
    )


def _meaning(case: RawCase) -> object:
    """What a reading gives beyond the defaults, which differ between revisions only in the fields that they have."""
    return case.corrections, {
        section: [
            {spec.name: part[spec.name] for spec in part.layout.fields if part[spec.name] != spec.default}
            for record in records
            for part in (record, *record.more)
        ]
        for section, records in case.records.items()
    }


def _is_remark(line: Line) -> bool:
    return line.text.lstrip().startswith(("@!", "/")) or not line.text.strip()


class _Reader:
    def __init__(self, case: RawCase, lines: list[Line]) -> None:
        self._case, self._lines, self._at = case, lines, 0
        self._layouts: dict[str, Layout] = layouts(case.revision)

    def run(self) -> RawCase:
        case, terminator = self._case, None
        if case.revision >= 34:
            self._system_wide_data()
        for section in sections(case.revision):
            announced = _announced_by(terminator)
            if (section, announced) == ("switching device", "transformer") and case.revision == 34:
                continue  # some writers of revision 34 leave this section out
            line = self._peek()
            if line is None or line.is_quit:
                break
            if terminator and announced not in (None, section) and not line.is_terminator:
                message = f"this line announces {announced} data, but in revision {case.revision} {section} data follow"
                raise InputError(terminator.span, message, "is a section missing, or is the revision wrong?")
            terminator = self._section(section, line)
        self._end()
        if not case.records["bus"]:
            raise InputError(case.identification.span, "this RAW file has no bus data")
        return case

    def _peek(self) -> Line | None:
        """The next line that holds data."""
        while self._at < len(self._lines) and _is_remark(self._lines[self._at]):
            self._at += 1
        return self._lines[self._at] if self._at < len(self._lines) else None

    def _continuation(self, first: Line) -> Line:
        """A further line of a record. It may be blank, or begin with 0, and is data all the same."""
        while self._at < len(self._lines) and self._lines[self._at].text.lstrip().startswith("@!"):
            self._at += 1
        line = self._lines[self._at] if self._at < len(self._lines) else None
        if line is None or line.is_quit or (line.fields == ["0"] and "END OF" in line.comment.upper()):
            raise InputError(first.span, "this record lacks some of its lines", "is the file complete?")
        self._at += 1
        return line

    def _system_wide_data(self) -> None:
        while (line := self._peek()) and line.text.lstrip()[0].isalpha() and not line.is_quit:
            self._at += 1
            if found := _THRESHOLD.search(line.text):
                threshold = number_of(found[1])
                if threshold is None or threshold < 0:
                    raise InputError(line.span, f"THRSHZ must be a number of at least 0, not `{found[1]}`")
                self._case.zero_impedance = threshold
        if line and line.is_terminator:
            self._at += 1

    def _section(self, section: str, first: Line) -> Line | None:
        """Read up to the section's terminator, and give that. A `Q` ends it too."""
        count = 0
        while line := self._peek():
            if line.is_quit:
                return None
            self._at += 1
            if line.is_terminator:
                return line
            count += 1
            ELEMENTS.check(count, line.span, "this section")
            self._item(section, line)
        message = f"the file ends within the {section} data, which begin here"
        raise InputError(first.span, message, "is it complete? A section ends with a line `0`")

    def _end(self) -> None:
        while (line := self._peek()) and line.is_terminator:
            self._at += 1
        if line is None:
            last = next((each for each in reversed(self._lines) if not _is_remark(each)), self._case.identification)
            self._case.notices.add(last.span, "file", "has no final `Q`, so any later sections are taken as empty")
        elif not line.is_quit:
            raise InputError(line.span, f"revision {self._case.revision} has no further section for this line")

    def _item(self, section: str, line: Line) -> None:
        if section == "impedance correction":
            self._correction_table(line)
        elif section == "substation":
            self._substation(line)
        elif section == "GNE":
            raise InputError(line.span, "gridrisk cannot model a GNE device", "replace it by loads or generators")
        elif section in self._layouts:
            self._record(section, line)
        else:
            self._case.unread[section].append(line)

    def _parsed(self, line: Line, layout: str, section: str) -> Record:
        return record_of(line, self._layouts[layout], f"a {section} record of revision {self._case.revision}")

    def _record(self, section: str, line: Line) -> None:
        record = self._parsed(line, section, section)
        further = {"two-terminal DC": ["converter"] * 2, "VSC DC": ["VSC converter"] * 2}.get(section, [])
        if section == "transformer":
            further = (
                ["three impedances", *["winding"] * 3]
                if record["K"]
                else ["two impedances", "winding", "second winding"]
            )
        record.more = [self._parsed(self._continuation(line), layout, section) for layout in further]
        if section == "multi-terminal DC":
            for _ in range(record["NCONV"] + record["NDCBS"] + record["NDCLN"]):
                self._continuation(line)
        self._case.records[section].append(record)
        if defaulted := [name for part in (record, *record.more) for name in part.defaulted]:
            self._case.notices.add(line.span, f"{section} record", "empty fields take their defaults", *defaulted)

    def _correction_table(self, first: Line) -> None:
        """Points up to one whose factor is 0. Since revision 34 factors are complex, and a line holds six."""
        width = 3 if self._case.revision >= 34 else 2
        numbers = _numbers(first)[1:]
        while width == 3 and numbers and len(numbers) % 18 == 0 and any(numbers[-2:]):
            following = self._peek()
            if following is None or following.is_quit or len(following.fields) % 3:
                break
            numbers += _numbers(self._continuation(first))
        table: CorrectionTable = []
        for start in range(0, len(numbers), width):
            factor = complex(*numbers[start + 1 : start + width])
            if not factor:
                break
            table.append((numbers[start], factor))
        if not first.fields or not first.fields[0]:
            raise InputError(first.span, "an impedance correction table must give its number")
        self._case.corrections[first.number(0, "I", int)] = table

    def _substation(self, first: Line) -> None:
        def block() -> list[Line]:
            lines = []
            while not (line := self._line_within(first)).is_terminator:
                lines.append(line)
            return lines

        nodes = [self._parsed(line, "substation node", "node") for line in block()]
        switches = [self._parsed(line, "substation switch", "switching device") for line in block()]
        self._case.substations.append(Substation(nodes, switches, block()))

    def _line_within(self, first: Line) -> Line:
        line = self._peek()
        if line is None or line.is_quit:
            raise InputError(first.span, "this substation's data are not ended", "is the file complete?")
        self._at += 1
        return line


def _numbers(line: Line) -> list[float]:
    return [line.number(k, "a table's entry") if written else 0.0 for k, written in enumerate(line.fields)]


def _announced_by(terminator: Line | None) -> str | None:
    found = terminator and _ANNOUNCEMENT.search(terminator.comment)
    if not found:
        return None
    return next((name for name, words in _ANNOUNCED_AS.items() if re.match(words, found[1], re.IGNORECASE)), None)
