"""Reading users' text files. Every reader goes through here."""

import codecs
import hashlib
import os
import re
import stat
import unicodedata
from pathlib import Path

from .diagnostics import InputError, suggestion
from .limits import FILE_SIZE, MEGABYTE
from .source import Source, Span

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows reads the five bytes that the code page leaves out as the control characters of those numbers.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\v", "\x85", "\u2028", "\u2029")
_SAVE_AS_TEXT = "save a sheet as CSV, and a script as plain text"
_NOT_TEXT = {
    b"PK\x03\x04": ("a workbook, a document or a zip archive", _SAVE_AS_TEXT),
    b"\xd0\xcf\x11\xe0": ("a workbook or a document", _SAVE_AS_TEXT),
    b"{\\rtf": ("rich text", "save it as plain text"),
    b"\x1f\x8b": ("a compressed file", "unpack it first"),
}

SPACES = "\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
MINUS_SIGNS = "\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d"
DOUBLE_QUOTES = "\u201c\u201d\u201e\u201f\u00ab\u00bb"
SINGLE_QUOTES = "\u2018\u2019\u201a\u201b"
_PLAIN = {
    **dict.fromkeys(SPACES + INVISIBLE, " "),
    **dict.fromkeys(MINUS_SIGNS, "-"),
    **dict.fromkeys(DOUBLE_QUOTES, '"'),
    **dict.fromkeys(SINGLE_QUOTES, "'"),
}
_SPACING = str.maketrans(SPACES, " " * len(SPACES), INVISIBLE)
_TYPOGRAPHIC = re.compile(f"[{''.join(_PLAIN)}]")


def decode(data: bytes) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. Anything else is a `ValueError`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:4000]:
        encoding = _unmarked_utf16(data[:4000])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0]
    if "\0" in text:
        raise ValueError("binary data")
    return normalised(text)


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits, signs and line ends have a zero byte, always on the same side."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 10 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def normalised(text: str) -> str:
    """One kind of line end, and one way to write an accented letter."""
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    return unicodedata.normalize("NFC", text.removesuffix("\x1a").removeprefix("\ufeff"))


def plain_spaces(text: str) -> str:
    """For names: odd spaces as ordinary ones, and invisible marks dropped, so that what looks alike is alike."""
    return text if text.isascii() else text.translate(_SPACING)


def plain(text: str) -> str:
    """Odd spaces, typographic quotes and minus signs as ASCII. One character stays one, so places stay true."""
    return text if text.isascii() else _TYPOGRAPHIC.sub(lambda match: _PLAIN[match[0]], text)


def read_bytes(path: Path, name: str, asked_at: Span | None = None) -> bytes:
    """Read a file that the user knows as `name`."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(asked_at, f"`{name}` is a folder, not a file")
        if asked_at is not None and not stat.S_ISREG(status.st_mode):
            raise InputError(asked_at, f"`{name}` is not an ordinary file")
        FILE_SIZE.check(status.st_size / MEGABYTE, asked_at, f"`{name}`")
        with path.open("rb") as file:  # a pipe has no size until it is read
            data = file.read((status.st_size or FILE_SIZE.most * MEGABYTE) + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(asked_at, f"there is no file `{name}`", _missing_hint(path, asked_at)) from None
    except (OSError, ValueError) as error:
        raise InputError(asked_at, f"`{name}` cannot be read: {getattr(error, 'strerror', None) or error}") from None
    FILE_SIZE.check(len(data) / MEGABYTE, asked_at, f"`{name}`")
    return data


def read_source(path: Path, name: str, asked_at: Span | None = None) -> Source:
    return source_of(read_bytes(path, name, asked_at), path, name, asked_at)


def source_of(data: bytes, path: Path, name: str, asked_at: Span | None = None) -> Source:
    digest = hashlib.sha256(data).hexdigest()
    if path.suffix.lower() == ".mat" or (data.startswith(b"MATLAB ") and 0 in data[:200]):
        return Source(name, "", path, digest, data)
    for mark, (kind, hint) in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(asked_at, f"`{name}` is not a text file, but {kind}", hint)
    try:
        return Source(name, decode(data), path, digest)
    except ValueError as error:
        if isinstance(error, UnicodeDecodeError) and data.startswith(tuple(mark for mark, _ in _MARKS)):
            line = data[: error.start].count(b"\n") + 1
            message = f"`{name}` starts as {error.encoding.upper()}, but does not go on so at line {line}"
            raise InputError(asked_at, message, "it is cut short, or joined from files of two encodings") from None
        raise InputError(asked_at, f"`{name}` is not a text file", "save it as plain text, in UTF-8") from None


def as_on_disk(path: Path) -> Path:
    """The path itself or, if there is none, the one that differs only in how accents, spaces and quotes are coded."""
    if os.path.lexists(path):
        return path
    found = Path()
    for part in path.parts:
        names = [part]
        if not os.path.lexists(found / part):
            try:
                names = [each.name for each in found.iterdir() if _spelling(each.name) == _spelling(part)]
            except (OSError, ValueError):
                return path
        found /= names[0] if len(names) == 1 else part
    return found


def _spelling(name: str) -> str:
    return plain(plain_spaces(unicodedata.normalize("NFC", name)))


def _missing_hint(path: Path, asked_at: Span | None) -> str | None:
    try:
        close = suggestion(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        close = None
    return close or (asked_at and "a path is relative to the file that names it")
