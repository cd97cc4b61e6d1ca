"""The last step of drawing the random inputs `[input, sample]`, in one pass where numpy would need two."""

from ..arrays import Floats
from .compile import kernel


@kernel
def shift_and_scale(values: Floats, offsets: Floats, factors: Floats) -> None:
    """Turn each row x into offset + factor x."""
    for row in range(len(values)):
        offset, factor, x = offsets[row], factors[row], values[row]
        for sample in range(len(x)):
            x[sample] = x[sample] * factor + offset
