"""Reading users' text files. Every reader goes through here."""

import codecs
import hashlib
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
_TYPOGRAPHIC = re.compile(f"[{''.join(_PLAIN)}]")


def decode(data: bytes) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. Anything else is a `ValueError`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = data.decode("cp1252")
    if "\0" in text:
        raise ValueError("binary data")
    return normalised(text)


def normalised(text: str) -> str:
    """One kind of line end, and one way to write an accented letter."""
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    return unicodedata.normalize("NFC", text.removesuffix("\x1a"))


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
    try:
        return Source(name, decode(data), path, hashlib.sha256(data).hexdigest())
    except ValueError:
        raise InputError(asked_at, f"`{name}` is not a text file", "save it as plain text, in UTF-8") from None


def _missing_hint(path: Path, asked_at: Span | None) -> str | None:
    try:
        close = suggestion(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        close = None
    return close or (asked_at and "a path is relative to the file that names it")
