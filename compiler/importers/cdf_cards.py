"""Reads an IEEE Common Data Format file as it is written: cards whose fields stand in fixed columns.

The format is that of IEEE Transactions on Power Apparatus and Systems, PAS-92 (6), 1973, pp. 1916-1925.
"""

import contextlib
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
_TAB_STOPS = (8, 4, 3, 2)
# Whole numbers are set flush right. That tells tabs that stand for blanks from tabs that only part the fields.
_FLUSH_RIGHT = {"BUS": (4, 26), "BRANCH": (4, 9, 19)}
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
    tab_stop: int | None = None  # columns, if the cards hold tabs


def read_cdf(source: Source) -> CdfCase:
    title, sections = _sections(source)
    for name in _LAST_NEEDED:
        if name not in sections:
            raise InputError(source.line(1), f"this is no whole IEEE CDF file: it has no `{name} DATA FOLLOWS`")
    if title is None:
        raise InputError(sections["BUS"].heading, "the title card, with the MVA base, is missing above this line")
    tabbed = [line for name in _LAST_NEEDED for line in sections[name].lines if "\t" in line.text.rstrip()]
    if "\t" in title.text.rstrip()[:37]:
        tabbed.insert(0, title)
    return _with_tabs(title, sections, tabbed[0]) if tabbed else _case(title, sections, None)


def _case(title: Span, sections: dict[str, Section], tab_stop: int | None) -> CdfCase:
    base, base_span = _base(title, tab_stop)
    buses, branches = (
        [_card(line, tab_stop, columns, columns[_LAST_NEEDED[name]][0]) for line in sections[name].lines]
        for name, columns in (("BUS", _BUS), ("BRANCH", _BRANCH))
    )
    return CdfCase(base, base_span, buses, branches, sections, tab_stop)


def _with_tabs(title: Span, sections: dict[str, Section], first: Span) -> CdfCase:
    """A wrong width could move a number to another field, so all the widths that fit the cards must agree."""
    readings = []
    for stop in _TAB_STOPS:
        if all(_line_up(sections[name].lines, stop, columns) for name, columns in _FLUSH_RIGHT.items()):
            with contextlib.suppress(InputError):
                readings.append(_case(title, sections, stop))
    meanings = [(case.base, [card.fields for card in (*case.buses, *case.branches)]) for case in readings]
    if not meanings or any(meaning != meanings[0] for meaning in meanings):
        raise InputError(first, "this card holds a tab, and its columns are not known", "expand the tabs to spaces")
    return readings[0]


def _line_up(lines: list[Span], tab_stop: int, flush_right: tuple[int, ...]) -> bool:
    """Whether the cards are of one length, and a whole number ends at each of these columns."""
    cards = [_in_columns(line, tab_stop) for line in lines]
    are_flush = all(re.match(r"\d\D", card[last - 1 : last + 1]) for card in cards for last in flush_right)
    return are_flush and len(set(map(len, cards))) <= 1


def _lines(source: Source) -> Iterator[tuple[str, Span]]:
    """Each with single blanks between its words."""
    for match in re.finditer(".+", plain(source.text)):
        if not match[0].isspace():
            yield " ".join(match[0].split()), Span(source, *match.span())


def _sections(source: Source) -> tuple[Span | None, dict[str, Section]]:
    title, name, is_open = None, "", False
    sections: dict[str, Section] = {}
    for text, span in _lines(source):
        heading = _HEADING.match(text[:80])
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
        elif name in _LAST_NEEDED and not text.upper().startswith("END OF DATA"):
            raise InputError(span, f"this card stands after the -999 that ends the {name.lower()} data")
    if is_open and name in _LAST_NEEDED:
        raise InputError(sections[name].heading, "this section is not ended by -999", "is the file complete?")
    return title, sections


def _in_columns(line: Span, tab_stop: int | None) -> str:
    return plain(line.text).rstrip().expandtabs(tab_stop or 1)


def _base(title: Span, tab_stop: int | None) -> tuple[float, Span]:
    """The number in columns 32 to 37, whole even if it begins or ends outside them."""
    words = [
        word for word in re.finditer(r"\S+", _in_columns(title, tab_stop)) if word.start() < 37 and word.end() > 31
    ]
    base = number_of(words[0][0]) if len(words) == 1 else None
    if base is None:
        raise InputError(title, "the title card must give the MVA base in columns 32 to 37", _BY_COLUMN)
    return base, title if tab_stop else Span(title.source, title.start + words[0].start(), title.start + words[0].end())


def _card(line: Span, tab_stop: int | None, columns: dict[str, tuple[int, int]], needed: int) -> Card:
    text = _in_columns(line, tab_stop)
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
    return Card(line, line.text.expandtabs(tab_stop or 1)[_NAME], fields)


def _spills_over(text: str, last: int) -> bool:
    """Whether a number goes on past column `last`. Two numbers may touch, but then the second is whole in itself."""
    if len(text) <= last or " " in text[last - 1 : last + 1]:
        return False
    rest = text[last:].split(" ", 1)[0]
    return not (rest[0] == "-" or (len(rest) >= 5 and "." in rest[1:] and "." in text[:last].rsplit(" ", 1)[-1]))
