"""Who is to compute: `--workers` and `--cluster`, their namesakes in Python, and `GRIDRISK_WORKERS`."""

import os
import re
from importlib.util import find_spec

from ..dsl.diagnostics import InputError
from ..engine.parallel.workers import Workers

MOST_WORKERS = 4096
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\w:.%]+\]):(?P<port>[0-9]{1,5})")


def workers_from(count: str | int | None, address: str | None, prefix: str = "--") -> Workers:
    """`prefix` is what stands before the names in a message."""
    name = f"`{prefix}workers`"
    if count is None and address is None:
        name, count = "GRIDRISK_WORKERS", os.environ.get("GRIDRISK_WORKERS", "").strip() or None
    if count is not None and not (re.fullmatch("[0-9]{1,9}", str(count)) and 1 <= int(count) <= MOST_WORKERS):
        message = f"{name} takes a whole number from 1 to {MOST_WORKERS:,}, not `{count}`"
        raise InputError(None, message, "leave it out to use every core")
    if address is not None:
        _check_address(address, f"`{prefix}cluster`")
    return Workers(None if count is None else int(count), address)


def _check_address(address: str, name: str) -> None:
    found = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not found or not 0 < int(found["port"]) < 2**16:
        hint = "write it as `dask scheduler` prints it, like `tcp://127.0.0.1:8786`"
        raise InputError(None, f"{name} takes the address of a Dask scheduler, not `{address}`", hint)
    if find_spec("distributed") is None:
        raise InputError(None, f"{name} needs Dask `distributed`", "install it with `pip install distributed`")
