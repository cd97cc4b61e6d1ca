"""`gridrisk fmt`."""

import hashlib
import sys
from pathlib import Path

from ..dsl.diagnostics import InputError, printable
from ..dsl.formatter import formatted
from ..dsl.text import read_source
from .output_files import write_text
from .status import ASSERT_FAILED, BAD_INPUT, DONE

_OTHER_FORMATS = (".m", ".mat", ".raw", ".cdf", ".dss", ".json")


def format_files(names: list[str], check_only: bool) -> int:
    """A folder stands for all the `.grid` files below it. One bad file does not stop the others."""
    status = DONE
    for path in (file for name in names for file in _files(Path(name))):
        try:
            source = read_source(path, str(path))
            if source.data or path.suffix.lower() in _OTHER_FORMATS:
                raise InputError(None, f"`{path}` is not a `.grid` file", "`gridrisk convert` makes one of it")
            text = formatted(source)
            if hashlib.sha256(text.encode("utf-8")).hexdigest() == source.sha256:
                continue
            if check_only:
                status = max(status, ASSERT_FAILED)
            else:
                write_text(path, text)
            print(printable(f"{'would format' if check_only else 'formatted'} {path}"))
        except InputError as error:
            print(*error.diagnostics, sep="\n", file=sys.stderr)
            status = BAD_INPUT
    return status


def _files(path: Path) -> list[Path]:
    try:
        return sorted(file for file in path.rglob("*.grid") if file.is_file()) if path.is_dir() else [path]
    except OSError:
        return [path]  # reading it will say what is wrong
