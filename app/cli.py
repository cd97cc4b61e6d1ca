"""The `gridrisk` command: its arguments, and what becomes of every failure. Commands load their modules late."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..dsl.diagnostics import InputError, printable, suggestion
from . import commands
from .status import BAD_INPUT, INTERRUPTED, NOT_COMPUTED, PIPE_CLOSED
from .version import VERSION

_COMMANDS = {
    "run": "run a script and print its answers",
    "check": "report the errors of a script or a network file, and run nothing",
    "fmt": "lay scripts out in the standard way",
    "convert": "write a network file of another format as a .grid file",
    "cases": "list the library cases",
    "repl": "ask questions at a prompt; this is the default",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gridrisk",
        description="Power systems under uncertainty.",
        epilog="Exit status: 0 done, 1 an assert failed, 2 bad input, 3 a study could not be computed.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gridrisk {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    sub = {
        name: commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in _COMMANDS.items()
    }
    for name in ("run", "check", "convert"):
        sub[name].add_argument("file", metavar="FILE")
    sub["repl"].add_argument("file", metavar="FILE", nargs="?", help="a script to run first")
    sub["fmt"].add_argument("files", metavar="FILE", nargs="+")
    sub["fmt"].add_argument(
        "--check", action="store_true", help="change nothing, and exit with 1 if a file would change"
    )
    sub["run"].add_argument("--json", action="store_true", help="print one JSON object, at full precision")
    sub["run"].add_argument("--report", metavar="OUT.html", help="also write a report, as one HTML file")
    sub["convert"].add_argument(
        "-o", "--output", metavar="OUT.grid", help="the file to write; standard output without it"
    )
    for name in ("run", "check", "repl"):
        sub[name].add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="override a `let`")
    for name in ("run", "repl"):
        sub[name].add_argument(
            "--workers", metavar="N", help="how many processes compute; one for each core without it"
        )
        sub[name].add_argument(
            "--cluster", metavar="ADDRESS", help="compute on the Dask cluster whose scheduler is at this address"
        )
    for name in ("run", "check", "repl", "cases"):
        sub[name].add_argument(
            "--library", action="append", default=[], metavar="LIB=DIR", help="add a library of cases"
        )
    return parser


def _with_command(arguments: list[str]) -> list[str]:
    """`gridrisk` and `gridrisk FILE` open the prompt."""
    first = arguments[0] if arguments else ""
    if first in (*_COMMANDS, "-h", "--help", "--version"):
        return arguments
    if first.isalpha() and not os.path.lexists(first):
        hint = suggestion(first, _COMMANDS) or f"the commands are {', '.join(_COMMANDS)}"
        raise InputError(None, f"`{first}` is neither a command nor a file", hint)
    return ["repl", *arguments]


def calm_the_collector() -> None:
    """Imports and large models make many objects and little garbage, so the collector should seldom run."""
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # this is the whole process, not a call from another program
        calm_the_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = _parser().parse_args(_with_command(list(sys.argv[1:] if arguments is None else arguments)))
        status: int = getattr(commands, options.command)(options)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(*error.diagnostics, sep="\n", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("gridrisk: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on its way out
        return PIPE_CLOSED
    except Exception as error:
        if os.environ.get("GRIDRISK_TRACEBACK"):
            raise
        print(printable(f"gridrisk: internal error: {type(error).__name__}: {error}"), file=sys.stderr)
        print("  hint: this is a fault in gridrisk; set GRIDRISK_TRACEBACK=1 for details to report", file=sys.stderr)
        return NOT_COMPUTED
