"""How many processes this machine has room for: by its cores, this process's affinity, and its control groups."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_MEMORY_MARGIN = 1.25  # a worker may come to need more than this process has so far


def usable_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups("cpu", root):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(quota) == 2 and min(quota) > 0:
            cores = min(cores, math.ceil(quota[0] / quota[1]))
    return cores


def copies_in_memory(root: Path = Path("/")) -> int:
    """How many processes as large as this one fit. Only Linux tells."""
    try:
        resident = int((root / "proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except OSError:
        return sys.maxsize
    for group in _groups("memory", root):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return max(int(min(limits) / (_MEMORY_MARGIN * resident)), 1)


def _groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's control groups, of either version, and of all above them: any may set a limit."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            path = Path(name.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / each for each in (path, *path.parents))


def _numbers(*files: Path) -> list[int]:
    """None at all where a file is missing, or says `max`."""
    try:
        return [int(word) for file in files for word in file.read_text().split()]
    except (OSError, ValueError):
        return []
