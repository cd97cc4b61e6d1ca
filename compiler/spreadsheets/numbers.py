"""Numbers as they are written in different countries. One with two readings is never guessed in silence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_SIMPLE = re.compile(r"[-+]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9][0-9]{2}")
_NUMERIC = re.compile(
    r"[-+(]?[$\u20ac]?[.,]?[0-9][0-9.,' ]*+(?:[eE][-+]?[0-9]+)?\s*[%)]?|[-+]?(?i:nan|inf|infinity)|#.*[!?A]"
)
_LARGEST = 1e30  # programs write such as 9.97e36 for a value that is missing
_OTHER = {".": ",", ",": "."}
_SAY_WHICH = 'save the numbers with no separator of thousands, or add `decimal = "."` or `decimal = ","` to `csv(...)`'


def looks_numeric(cell: str) -> bool:
    """Whether it stands for a number, be that readable or not."""
    return bool(_NUMERIC.fullmatch(cell))


class BadCell(Exception):
    def __init__(self, index: int, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.index, self.message, self.hint = index, message, hint


@dataclass(frozen=True)
class Notation:
    """What is known of a file's numbers, apart from the cells to be read."""

    declared: str | None  # the decimal mark that the script gives
    shown: frozenset[str]  # those that its other cells and its delimiter show
    has_columns: bool  # so a space within a number does not part two of them


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that a number shows beyond doubt."""
    if _TWO_WAYS.fullmatch(cell):
        return None
    if simple := _SIMPLE.fullmatch(cell):
        return simple[1] or simple[2]
    grouped = _GROUPED.fullmatch(cell)
    return grouped and (grouped[2] or _OTHER.get(grouped[1]))


def read_numbers(cells: Sequence[str], notation: Notation) -> tuple[list[float], BadCell | None]:
    """The values, and a doubt if a point had to be taken on trust for a decimal point."""
    marks: dict[str | None, int] = {}  # the first cell that shows each
    two_ways, separators = [], set()
    for index, cell in enumerate(cells):
        if _TWO_WAYS.fullmatch(cell):
            two_ways.append(index)
            continue
        if not _SIMPLE.fullmatch(cell):
            separators.add(_separator(index, cell, notation))
        marks.setdefault(decimal_mark(cell), index)
    marks.pop(None, None)
    mark = notation.declared or next(iter(marks), None)
    if mark and _OTHER[mark] in marks:
        index = marks[_OTHER[mark]]
        basis = f"`{cells[marks[mark]]}` has" if mark in marks else "the script gives"
        message = f"`{cells[index]}` has the decimal mark `{_OTHER[mark]}`, but {basis} `{mark}`"
        raise BadCell(index, message, "save the numbers with one kind of decimal mark")
    doubt = None
    if two_ways and not notation.declared:
        doubt = _settle(cells, two_ways, mark, separators, notation)
    table = str.maketrans(mark or ".", ".", _OTHER[mark or "."] + "' ")
    values = [float(cell.translate(table)) for cell in cells]
    if max(map(abs, values), default=0) > _LARGEST:
        index = next(k for k, value in enumerate(values) if abs(value) > _LARGEST)
        raise BadCell(index, f"`{cells[index][:40]}` is too large a number")
    return values, doubt


def _separator(index: int, cell: str, notation: Notation) -> str:
    """That of the thousands, in a cell that is no simple number."""
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (grouped[1] != " " or notation.has_columns or notation.declared):
        return grouped[1]
    hint = None
    if grouped or re.fullmatch(r"[-+.,0-9]+( +[-+.,0-9]+)+", cell):
        hint = f"spaces do not part cells, as `,`, `;` and tabs do; if it is one number, {_SAY_WHICH}"
    elif unit := re.fullmatch(r"[-+]?[0-9][0-9.,]* ?(%|[kMG]?(?:W|var|VA|V)|m/s)", cell):
        hint = f'leave `{unit[1]}` out of the cells, and add `unit = "{unit[1]}"` to `csv(...)`'
    raise BadCell(index, f"`{cell[:40]}` is not a number" if cell else "a value is missing", hint)


def _settle(
    cells: Sequence[str], two_ways: list[int], mark: str | None, separators: set[str], notation: Notation
) -> BadCell | None:
    """Refuse cells such as `1,234`, unless the others show what they mean."""
    if mark is None and notation.shown == {"."}:
        mark = "."
    # Among `980` and the like, `1.234` is as likely to be the larger number as the smaller.
    on_trust = mark is None and not notation.shown and not any(map(_HUNDREDS.fullmatch, cells))
    for index in two_ways:
        own = cells[index][-4]
        if own != ("." if on_trust else mark) and own not in separators:
            raise BadCell(index, f"`{cells[index]}` could be read in two ways", _SAY_WHICH)
    if not on_trust:
        return None
    first = cells[two_ways[0]]
    message = f"`{first}` is read with a decimal point, and not as {first.replace('.', '')}"
    return BadCell(two_ways[0], message, 'say which is meant: add `decimal = "."` or `decimal = ","` to `csv(...)`')
