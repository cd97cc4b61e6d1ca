"""The project's own files that mutation starts from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath

ROOT = Path(__file__).resolve().parents[2]
SCRIPT = "study.grid"
NETWORK_SUFFIXES = (".m", ".mat", ".raw", ".cdf", ".json", ".dss")

_LARGEST = 200_000  # bytes
_BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_LARGE_CASES = re.compile(r"std\.ieee(118|300)")


@dataclass(frozen=True)
class Sample:
    origin: str
    files: dict[str, bytes]
    entry: str  # the script or network that is run
    target: str  # the file to mutate: the entry, or one that it reads

    @property
    def kind(self) -> str:
        return PurePath(self.target).suffix.lower()[1:]


@cache
def samples_by_kind() -> dict[str, list[Sample]]:
    found: dict[str, list[Sample]] = {}
    for sample in (*_from_docs(), *_from_files()):
        found.setdefault(sample.kind, []).append(sample)
    return dict(sorted(found.items()))


def _from_docs() -> Iterator[Sample]:
    for page in sorted((ROOT / "docs").glob("*.md")):
        blocks = _BLOCK.findall(page.read_text(encoding="utf-8"))
        named = {name: text.encode() for _, name, text in blocks if name}
        for language, name, text in blocks:
            if language == "grid" and not name:
                yield from _with_inputs(f"docs/{page.name}", SCRIPT, text.encode(), named)


def _from_files() -> Iterator[Sample]:
    for folder in ("examples", "tests"):
        for path in sorted((ROOT / folder).rglob("*")):
            if path.suffix.lower() in (".grid", *NETWORK_SUFFIXES) and path.stat().st_size <= _LARGEST:
                origin = path.relative_to(ROOT).as_posix()
                yield from _with_inputs(origin, path.name, path.read_bytes(), _files_under(path.parent))


@cache
def _files_under(folder: Path) -> dict[str, bytes]:
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.stat().st_size <= _LARGEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.suffix != ".pyc"}


def _with_inputs(origin: str, entry: str, content: bytes, nearby: dict[str, bytes]) -> Iterator[Sample]:
    """One sample for the entry, and one for each file that it names, at any depth."""
    if entry.endswith(".grid"):
        text = content.decode("utf-8")
        if _LARGE_CASES.search(text):
            return
        content = re.sub(r"\bsamples = [\d.e]+", "samples = 1024", text).encode()
    files, unread = {entry: content}, [content]
    while unread:
        lowered = unread.pop().lower()
        for name, data in nearby.items():
            if name not in files and PurePath(name).name.lower().encode() in lowered:
                files[name] = data
                unread.append(data)
    for target in files:
        yield Sample(origin, files, entry, target)
