"""Writing a file so that a failure or an interruption leaves the earlier one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..dsl.diagnostics import InputError
from ..dsl.source import Span


@contextmanager
def replacing(path: Path, asked_at: Span | None = None) -> Iterator[BinaryIO]:
    """A new file beside `path`, which takes its place only once it is complete."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must be written to, never replaced
            with path.open("wb") as file:
                yield file
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "it is read-only")
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(asked_at, f"`{path}` cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str, asked_at: Span | None = None) -> None:
    with replacing(path, asked_at) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
