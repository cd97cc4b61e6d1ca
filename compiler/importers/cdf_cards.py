"""Reads an IEEE Common Data Format file as it is written: cards whose fields stand in fixed columns.

The format is that of IEEE Transactions on Power Apparatus and Systems, PAS-92 (6), 1973, pp. 1916-1925.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...dsl.diagnostics import InputError
from ...dsl.limits import ELEMENTS
from ...dsl.source import Source, Span
from ...dsl.text import plain
from .fortran import number_of

# The first and last column of each field, from 1. A blank column between two fields counts to the second.
_NAME = slice(5, 17)
_BUS = {
    "bus number": (1, 5),
    "area": (18, 20),
    "zone": (21, 23),
    "bus type": (24, 26),
    "final voltage": (27, 33),
    "final angle": (34, 40),
    "load MW": (41, 49),
    "load Mvar": (50, 58),
    "generation MW": (59, 67),
    "generation Mvar": (68, 75),
    "base kV": (76, 83),
    "desired voltage": (84, 90),
    "maximum": (91, 98),
    "minimum": (99, 106),
    "shunt G": (107, 114),
    "shunt B": (115, 122),
    "remote bus": (123, 127),
}
# The format is also published with column 59 in the load's Mvar.
_BUS_WITH_WIDER_LOAD = _BUS | {"load Mvar": (50, 59), "generation MW": (60, 67)}
_BRANCH = {
    "tap bus": (1, 4),
    "Z bus": (5, 9),
    "branch type": (18, 19),
    "resistance": (20, 29),
    "reactance": (30, 40),
    "charging": (41, 50),
    "rating": (51, 55),
    "turns ratio": (76, 82),
    "phase shift": (83, 90),
}
_TAP_CHANGER = {"minimum tap": (91, 97), "maximum tap": (98, 104), "step": (105, 111)}
_WHOLE = {"bus number", "area", "zone", "bus type", "remote bus", "tap bus", "Z bus", "branch type"}
# A card that stops before this field is cut short. Those after it may be left off.
_LAST_NEEDED = {"BUS": "generation Mvar", "BRANCH": "charging"}
_HEADING = re.compile(r"\s*([A-Z ]+?)(?: DATA)? +FOLLOWS?\b\s*(\d{1,9})?", re.IGNORECASE)
_TERMINATOR = re.compile(r"\s*-9{1,4}\b")
_BY_COLUMN = "the format is read by column, so every field must keep its place"


@dataclass
class Card:
    span: Span
    name: str
    fields: dict[str, float]  # a blank field is 0

    def __getitem__(self, name: str) -> float:
        return self.fields[name]


@dataclass
class Section:
    heading: Span
    announced: int | None  # the number of items that its heading gives
    lines: list[Span] = field(default_factory=list)


@dataclass
class CdfCase:
    base: float
    base_span: Span
    buses: list[Card]
    branches: list[Card]
    sections: dict[str, Section]  # by the first words of their headings, such as `LOSS ZONES`


def read_cdf(source: Source) -> CdfCase:
    title, sections = _sections(source)
    for name in _LAST_NEEDED:
        if name not in sections:
            raise InputError(source.line(1), f"this is no whole IEEE CDF file: it has no `{name} DATA FOLLOWS`")
    if title is None:
        raise InputError(sections["BUS"].heading, "the title card, with the MVA base, is missing above this line")
    base, base_span = _base(title)
    buses, branches = (
        [_card(line, columns, columns[_LAST_NEEDED[name]][0]) for line in sections[name].lines]
        for name, columns in (("BUS", _BUS), ("BRANCH", _BRANCH))
    )
    return CdfCase(base, base_span, buses, branches, sections)


def _lines(source: Source) -> Iterator[tuple[str, Span]]:
    for match in re.finditer(".+", plain(source.text)):
        if not match[0].isspace():
            yield match[0], Span(source, *match.span())


def _sections(source: Source) -> tuple[Span | None, dict[str, Section]]:
    title, name, is_open = None, "", False
    sections: dict[str, Section] = {}
    for text, span in _lines(source):
        heading = _HEADING.match(text[:80].lstrip())
        if heading and is_open and name in _LAST_NEEDED:
            break
        if heading:
            name, is_open = heading[1].upper(), True
            if name in sections:
                raise InputError(span, "this section comes a second time", "a file holds one case")
            sections[name] = Section(span, int(heading[2]) if heading[2] else None)
        elif not sections:
            title = span
        elif _TERMINATOR.match(text):
            is_open = False
        elif is_open and not text.upper().startswith("END OF DATA"):
            sections[name].lines.append(span)
            ELEMENTS.check(len(sections[name].lines), span, "this section")
        elif name in _LAST_NEEDED and not text.upper().lstrip().startswith("END OF DATA"):
            raise InputError(span, f"this card stands after the -999 that ends the {name.lower()} data")
    if is_open and name in _LAST_NEEDED:
        raise InputError(sections[name].heading, "this section is not ended by -999", "is the file complete?")
    return title, sections


def _in_columns(line: Span, needed: int | None = None) -> str:
    """A tab could stand for any number of blanks, and a wrong guess could move a number to another field."""
    text = plain(line.text).rstrip()
    if "\t" in text[:needed]:
        raise InputError(line, "this card holds a tab, so its columns are not known", "expand the tabs to spaces")
    return text


def _base(title: Span) -> tuple[float, Span]:
    """The number in columns 32 to 37, whole even if it begins or ends outside them."""
    words = [word for word in re.finditer(r"\S+", _in_columns(title, 37)) if word.start() < 37 and word.end() > 31]
    base = number_of(words[0][0]) if len(words) == 1 else None
    if base is None:
        raise InputError(title, "the title card must give the MVA base in columns 32 to 37", _BY_COLUMN)
    return base, Span(title.source, title.start + words[0].start(), title.start + words[0].end())


def _card(line: Span, columns: dict[str, tuple[int, int]], needed: int) -> Card:
    text = _in_columns(line)
    if columns is _BUS and text[57:59].replace(".", "0").isdigit():
        columns = _BUS_WITH_WIDER_LOAD
    fields = {}
    for name, (first, last) in columns.items():
        written = text[first - 1 : last].strip()
        number = number_of(written) if written else 0.0
        if number is None or (name in _WHOLE and not number.is_integer()):
            fault = f"must be a {'whole ' if name in _WHOLE else ''}number, not `{written}`"
        elif name != "bus number" and _spills_over(text, last):
            fault = "runs into the next field"
        else:
            fields[name] = number
            continue
        place = Span(line.source, line.start + first - 1, min(line.start + last, line.end))
        raise InputError(place, f"the {name} in columns {first} to {last} {fault}", _BY_COLUMN)
    if columns is _BRANCH:  # no load flow needs these, so a card is not refused for them
        for name, (first, last) in _TAP_CHANGER.items():
            fields[name] = number_of(text[first - 1 : last]) or 0.0
    if len(text) < needed:
        raise InputError(line, f"this card ends at column {len(text)}, before its data do", _BY_COLUMN)
    return Card(line, line.text[_NAME], fields)


def _spills_over(text: str, last: int) -> bool:
    """Whether a number goes on past column `last`. Two numbers may touch, but then the second is whole in itself."""
    if len(text) <= last or " " in text[last - 1 : last + 1]:
        return False
    rest = text[last:].split(" ", 1)[0]
    return not (rest[0] == "-" or (len(rest) >= 5 and "." in rest[1:] and "." in text[:last].rsplit(" ", 1)[-1]))
