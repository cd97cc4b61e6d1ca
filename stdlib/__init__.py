"""The `std` library: `NAME/VERSION.grid` files. A published version never changes; a correction is a new one."""

from pathlib import Path

FOLDER = Path(__file__).parent
