"""Keep the memory that one chunk frees for the next.

glibc hands large freed blocks back to the system, which must then map and clear them again. That would take as long as
solving the samples. Other allocators are left as they are.
"""

import ctypes
import platform
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from malloc.h
_KEPT_BYTES, _LARGEST_BLOCK = 2**29, 2**25


@cache
def keep_freed_memory() -> None:
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_MMAP_THRESHOLD, _LARGEST_BLOCK)
        library.mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
