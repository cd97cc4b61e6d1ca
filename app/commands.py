"""One function for each command, from its arguments to its exit status. Each loads only what it needs."""

from argparse import Namespace

from ..compiler.libraries import library_folders
from ..dsl.diagnostics import printable
from .status import DONE


def run(options: Namespace) -> int:
    from . import scripts

    return scripts.run(options)


def check(options: Namespace) -> int:
    from . import scripts

    return scripts.check(options)


def convert(options: Namespace) -> int:
    from . import scripts

    return scripts.convert(options)


def fmt(options: Namespace) -> int:
    from .formatting import format_files

    return format_files(options.files, options.check)


def cases(options: Namespace) -> int:
    from .cases import cases_table

    print(*map(printable, cases_table(library_folders(options.library))), sep="\n")
    return DONE


def repl(options: Namespace) -> int:
    from .overrides import overrides_from
    from .repl.loop import run_repl
    from .workers import workers_from

    workers = workers_from(options.workers, options.cluster)
    return run_repl(options.file, library_folders(options.library), overrides_from(options.set), workers)
