"""Sums of powers, by row and batch, for the moments of many quantities in one pass."""

from ..arrays import Floats
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, load_at, spread, store_at, where

Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def _with_powers(sums: Four, x: Lanes, is_high: bool) -> Four:
    odd, square = x, x * x
    even = square
    if is_high:
        odd, even = x * (square * square), square * (square * square)
    return sums[0] + odd, sums[1] + even, sums[2] + odd * square, sums[3] + even * square


@kernel
def add_power_sums(values: Floats, counted: Floats, centre: Floats, sums: Floats, powers: int) -> None:
    """Add (values - centre)^(k + 1) of the counted samples into `sums[row * powers + k, batch]`.

    `powers` is 4 or 8. There are twice `WIDTH` batches, and the number of samples is a multiple of that.
    """
    zero, is_partial = spread(0.0), False
    for sample in range(counted.shape[1]):
        is_partial |= counted[0, sample] == 0
    for row in range(len(values)):
        middle = centre[row]
        for lowest in range(0, powers, 4):
            left, right = (zero, zero, zero, zero), (zero, zero, zero, zero)
            for sample in range(0, values.shape[1], 2 * WIDTH):
                x, y = load_at(values, row, sample) - middle, load_at(values, row, sample + WIDTH) - middle
                if is_partial:
                    x = where(load_at(counted, 0, sample) > 0.0, x, 0.0)
                    y = where(load_at(counted, 0, sample + WIDTH) > 0.0, y, 0.0)
                left, right = _with_powers(left, x, lowest > 0), _with_powers(right, y, lowest > 0)
            for k in range(4):
                at = row * powers + lowest + k
                store_at(sums, at, 0, load_at(sums, at, 0) + left[k])
                store_at(sums, at, WIDTH, load_at(sums, at, WIDTH) + right[k])
