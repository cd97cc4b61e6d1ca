"""The independent standard normals that a model's randomness comes down to."""

from typing import NamedTuple


class Variate(NamedTuple):
    name: str  # it keys the random stream
    # If given, all that matters of the variate is between which two of these rising values it lies.
    steps: tuple[float, ...] | None = None
