"""Reads the arrays of a MATLAB MAT-file of level 5, which MATLAB's `-v6` and `-v7` write.

After a header of 128 bytes the file is a run of elements, each a type, a length and that many bytes. An array is an
element that holds further ones: flags, dimensions, name and data. A variable may be compressed with zlib.

scipy's reader is not used: it trusts the types and sizes in the file, so a corrupt one can crash the process, and it
sets no bound on what a file unpacks to.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ...dsl.diagnostics import InputError
from ...dsl.limits import ELEMENTS, FILE_SIZE, MEGABYTE, NESTING, TABLE_CELLS
from ...dsl.source import Source
from ...engine.arrays import Floats

Value = Floats | str | list["Value"] | dict[str, "Value"] | None
"""A matrix, a text, a cell array or a structure. None stands for any other class, such as sparse or complex."""
_Element = tuple[int, memoryview]

_HEADER = 128
_ARRAY, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CHARACTER_TYPES = {2: "u1", 4: "u2", 17: "u2", 18: "u4"}
_UTF8 = 16
_CELLS, _STRUCTURE, _CHARACTERS, _NUMERIC_CLASSES = 1, 2, 4, range(6, 16)
_IS_COMPLEX = 0x800
_SAVE_AGAIN = "save it again, with `save('case.mat', 'mpc', '-v7')`"


def read_variables(source: Source) -> dict[str, Value]:
    data, span = source.data, source.line(1)
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER - 2 : _HEADER])
    if order is None:
        raise InputError(span, "this is not a MAT-file of version 5, 6 or 7", _SAVE_AGAIN)
    if struct.unpack_from(f"{order}H", data, _HEADER - 4)[0] != 0x100:
        raise InputError(span, "this MAT-file is of version 7.3, which gridrisk does not read", _SAVE_AGAIN)
    try:
        return _Reader(source, order).variables()
    except (ValueError, struct.error, zlib.error):
        raise InputError(span, "this MAT-file is damaged or cut short", _SAVE_AGAIN) from None


class _Reader:
    """Any fault in the file's structure is a `ValueError`."""

    def __init__(self, source: Source, order: str) -> None:
        self._data, self._span, self._order = memoryview(source.data), source.line(1), order
        self._unpacked = self._numbers_read = self._arrays_read = 0

    def variables(self) -> dict[str, Value]:
        variables = {}
        for element in self._elements(self._data[_HEADER:]):
            if element[0] == _COMPRESSED:
                (element,) = islice(self._elements(self._unpack(element[1])), 1)
            name, value = self._array(element, 0)
            variables[name] = value
        return variables

    def _unpack(self, packed: memoryview) -> memoryview:
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(packed, FILE_SIZE.most * MEGABYTE - self._unpacked + 1)
        self._unpacked += len(data)
        FILE_SIZE.check(self._unpacked / MEGABYTE, self._span, "what this file unpacks to")
        if not unpacker.eof:
            raise ValueError
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes share eight with their tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start = at + 8
                at = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(at, len(data)):
                raise ValueError
            yield kind, data[start : start + size]

    def _numbers(self, element: _Element, types: dict[int, str] = _NUMBER_TYPES) -> Any:
        if element[0] not in types:
            raise ValueError
        numbers = np.frombuffer(element[1], self._order + types[element[0]])
        self._count(len(numbers))
        return numbers

    def _count(self, numbers: int) -> None:
        self._numbers_read += numbers
        TABLE_CELLS.check(self._numbers_read, self._span, "what this file holds")

    def _integers(self, element: _Element) -> list[int]:
        if element[0] not in (5, 6) or len(element[1]) > 256:
            raise ValueError
        integers: list[int] = self._numbers(element).tolist()
        return integers

    def _array(self, element: _Element, depth: int) -> tuple[str, Value]:
        self._arrays_read += 1
        ELEMENTS.check(self._arrays_read, self._span, "what this file holds")
        NESTING.check(depth, self._span, "the nesting of this file's arrays")
        if element[0] != _ARRAY:
            raise ValueError
        if not len(element[1]):
            return "", np.zeros((0, 0))
        parts = self._elements(element[1])
        first, second, third = islice(parts, 3)
        flags, _ = self._integers(first)
        kind = flags & 0xFF
        if kind > _NUMERIC_CLASSES[-1]:  # an object, such as a `string`, has its name in place of dimensions
            return _text(second[1]), None
        shape, name = self._integers(second), _text(third[1])
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError
        if len(shape) > 2 or flags & _IS_COMPLEX:
            return name, None
        return name, self._content(kind, shape, parts, depth)

    def _content(self, kind: int, shape: list[int], parts: Iterator[_Element], depth: int) -> Value:
        size = math.prod(shape)
        if kind == _CELLS:
            ELEMENTS.check(size, self._span, "a cell array of this file")
            cells = [self._array(part, depth + 1)[1] for part in islice(parts, size)]
            if len(cells) != size:
                raise ValueError
            return cells
        if kind == _STRUCTURE and size == 1:
            widths, (_, names) = islice(parts, 2)
            (width,) = self._integers(widths)
            return {
                _text(names[start : start + width]): self._array(part, depth + 1)[1]
                for start, part in zip(range(0, len(names), width or 1), parts, strict=True)
            }
        if kind != _CHARACTERS and kind not in _NUMERIC_CLASSES:
            return None
        if not size:
            return "" if kind == _CHARACTERS else np.zeros((0, 0))
        (data,) = islice(parts, 1)
        if kind == _CHARACTERS:
            return self._characters(data, shape[0])
        with np.errstate(invalid="ignore"):  # a signalling NaN
            matrix: Floats = self._numbers(data).reshape(shape, order="F").astype(float)
        return matrix

    def _characters(self, data: _Element, rows: int) -> Value:
        """One text, or one for each row."""
        if data[0] == _UTF8:
            self._count(len(data[1]))
            text = str(data[1], "utf-8", "replace")
        else:
            text = self._numbers(data, _CHARACTER_TYPES).astype("<u4").tobytes().decode("utf-32-le", "replace")
        ELEMENTS.check(rows, self._span, "a text array of this file")
        if rows > len(text):
            raise ValueError
        return text if rows == 1 else [text[row::rows] for row in range(rows)]


def _text(name: memoryview) -> str:
    return bytes(name[:256]).partition(b"\0")[0].decode("ascii", "replace")
