"""Numbers as the formats of Fortran programs write them."""

import math


def number_of(text: str) -> float | None:
    """A finite number, such as `-.5`, `1.2E-3` or `1.2D-3`; None for anything else."""
    try:
        number = float(text.replace("D", "E").replace("d", "e"))
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in text and text.isascii() else None
