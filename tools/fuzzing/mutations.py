"""Ways to spoil a file. Most are slight, so that the result gets past its parser and on to a solver."""

import re
import struct
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random

_NUMBER = r"\d+\.?\d*(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[^\W\d]\w*|\s+|.")
_ODD_NUMBERS = (
    *("0", "0", "1", "2", "3", "-1", "0.5", "1.0000001", "100", "1e6", "1e-9", "1e15", "1e160", "1e308", "1e999"),
    *("1e-160", "1e-320", "-0", "4294967296", "9" * 30, "nan", "inf", "-Inf", "1,234", "1_0", "1e", "\u0663", "\u00b2"),
)
_ODD_WORDS = ("none", "true", "false", "null", '""', "[]", "{}", "()", "\u00f1", "\u0130", "\x1b[2J", "x" * 300)
_ODD_BYTES = (b"\0", b"\xff", b"\r", b"\n", b"\x1a", b"\xef\xbb\xbf", b"\xc2\xa0", b"\xe2\x80\xa8", b"'", b'"')
_ODD_BINARY = (
    *(struct.pack("<i", number) for number in (0, 1, 2, 5, 9, 14, 15, -1, 2**16 + 1, 2**31 - 1)),
    *(struct.pack("<d", float(number)) for number in ("0", "-1", "3", "0.5", "1e308", "1e-320", "nan", "inf")),
)
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


@dataclass(frozen=True)
class Vocabulary:
    """What the samples of one format are made of."""

    words: list[str]
    signs: list[str]
    lines: list[str]

    @classmethod
    def of(cls, contents: Iterable[bytes]) -> "Vocabulary":
        text = "\n".join(map(_text, contents))
        tokens = [token for token in _TOKEN.findall(text) if token.strip() and not token[0].isdigit()]
        words = [token for token in tokens if token[0].isalpha()]
        return cls(words, sorted({*tokens} - {*words}) or [","], text.splitlines(keepends=True))


def _text(content: bytes) -> str:
    return content.decode("utf-8", "surrogateescape")


def mutated(content: bytes, vocabulary: Vocabulary, random: Random) -> bytes:
    if content.startswith(b"MATLAB"):
        return _in_binary(content, random)
    text = _text(content)
    for _ in range(random.choice((1, 1, 1, 1, 1, 2, 3))):
        mutation = random.choices(list(_OF_TEXT), list(_OF_TEXT.values()))[0]
        text = mutation(text or "0", vocabulary, random)
    if random.random() < 0.03:
        content = text.replace("\n", "\r\n").encode(random.choice(("utf-16", "utf-8-sig", "cp1252")), "replace")
    else:
        content = text.encode("utf-8", "surrogateescape")
    return _in_bytes(content, random) if random.random() < 0.08 else content


def _replace_one(pattern: str, text: str, random: Random, replacement: Callable[[str], str]) -> str:
    matches = list(re.finditer(pattern, text))
    if not matches:
        return text
    match = random.choice(matches)
    return text[: match.start()] + replacement(match[0]) + text[match.end() :]


def _number(text: str, _: Vocabulary, random: Random) -> str:
    def other(old: str) -> str:
        near = (f"-{old}", f"{float(old) * 10 ** random.randint(-3, 3):g}", f"{float(old) + 1:g}")
        new = random.choice(random.choice((_ODD_NUMBERS, near, re.findall(_NUMBER, text))))
        return new.rjust(len(old))  # in case columns count

    return _replace_one(rf"(?<!\w){_NUMBER}", text, random, other)


def _word(text: str, vocabulary: Vocabulary, random: Random) -> str:
    own = re.findall(r"[^\W\d]\w*", text)
    words = random.choice((own, own, vocabulary.words, vocabulary.words, _ODD_WORDS))
    return _replace_one(r"[^\W\d]\w*", text, random, lambda _: random.choice(words or _ODD_WORDS))


def _token(text: str, vocabulary: Vocabulary, random: Random) -> str:
    def other(old: str) -> str:
        new = random.choice(random.choice((vocabulary.signs, vocabulary.words, _ODD_WORDS, _ODD_NUMBERS)) or _ODD_WORDS)
        return random.choice(("", "", new, f"{old} {new}", old * 2, old * 2000))

    return _replace_one(_TOKEN.pattern, text, random, other)


def _bracket(text: str, vocabulary: Vocabulary, random: Random) -> str:
    """Put what one pair of brackets holds into another."""
    inside = r"(?<=[(\[{])[^()\[\]{}]*(?=[)\]}])"
    others = re.findall(inside, "".join(random.choices(vocabulary.lines, k=5)) + text)
    return _replace_one(
        inside, text, random, lambda old: random.choice(("", f"{old}, ")) + random.choice(["", *others])
    )


def _line(text: str, vocabulary: Vocabulary, random: Random) -> str:
    lines = text.splitlines(keepends=True)
    line = lines.pop(place := random.randrange(len(lines)))
    match random.randrange(5):
        case 0:
            lines.insert(random.randint(0, len(lines)), line)
        case 1:
            lines[place:place] = line, line
        case 2:
            lines[place:place] = line, random.choice(vocabulary.lines)
        case 3:
            lines.insert(place, line[: random.randrange(len(line))] + "\n")
    return "".join(lines)


def _like_line(text: str, vocabulary: Vocabulary, random: Random) -> str:
    """Bring in a line that begins with the same word, such as another study or question."""

    def other(old: str) -> str:
        new = random.choice([line for line in vocabulary.lines if line.split()[:1] == old.split()[:1]] or [old])
        # What stands before a colon is a name, which other lines may need.
        return old.partition(":")[0] + ":" + new.partition(":")[2].rstrip() if ":" in old else f"{old}\n{new.rstrip()}"

    return _replace_one(r"(?m)^\w.*", text, random, other)


def _like_setting(text: str, vocabulary: Vocabulary, random: Random) -> str:
    """Add a `name = value` from a line that begins with the same word."""

    def other(old: str) -> str:
        like = "".join(line for line in vocabulary.lines if line.split()[:1] == old.split()[:1])
        settings = re.finditer(r"(\w+ ?)[=~] ?(?:\[.*?\]|\w*\([^()]*\)|[\w.-]+(?: %)?)", like)
        new = random.choice([each[0] for each in settings if f" {each[1]}" not in old] or [""])
        return f"{old[:-1]}, {new} }}" if old.endswith("}") else f"{old} {new}"

    return _replace_one(r"(?m)^\w.*=.*}$" if "}\n" in text else r"(?m)^\w.*=.*", text, random, other)


_OF_TEXT = {_number: 8, _word: 3, _token: 2, _bracket: 1, _line: 3, _like_line: 5, _like_setting: 5}


def _in_bytes(content: bytes, random: Random) -> bytes:
    place = random.randint(0, len(content))
    if random.random() < 0.4:
        return content[:place]
    return content[:place] + random.choice((*_ODD_BYTES, random.randbytes(1))) + content[place + random.randrange(2) :]


def _in_binary(content: bytes, random: Random) -> bytes:
    if random.random() < 0.15:
        return _in_bytes(content, random)
    header, body = content[:_MAT_HEADER], content[_MAT_HEADER:]
    kind, size = struct.unpack_from("<II", body)
    if kind != _MAT_COMPRESSED:
        return header + _overwritten(body, random)
    # A change to packed data would get no further than the checksum.
    packed = zlib.compress(_overwritten(zlib.decompress(body[8 : 8 + size]), random))
    return header + struct.pack("<II", kind, len(packed)) + packed + body[8 + size :]


def _overwritten(data: bytes, random: Random) -> bytes:
    new = random.choice((*_ODD_BINARY, random.randbytes(1)))
    place = random.randrange(0, len(data), len(new))
    return data[:place] + new + data[place + len(new) :]
