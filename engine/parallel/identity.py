"""What a worker on another machine must have in common with this process to give the same numbers."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "numba", "highspy")


@cache
def source_digest() -> str:
    """Of the engine. Two checkouts may differ under one version number."""
    engine = Path(__file__).parent.parent
    sources = sorted(engine.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256(b"".join(each.read_bytes().replace(b"\r\n", b"\n") for each in sources)).hexdigest()[:8]


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}
