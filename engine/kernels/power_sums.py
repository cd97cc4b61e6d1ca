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


@inlined
def _add_four(
    values: Floats, counted: Floats, row: int, centre: float, sums: Floats, at: int, is_partial: bool, is_high: bool
) -> None:
    zero = spread(0.0)
    left, right = (zero, zero, zero, zero), (zero, zero, zero, zero)
    for sample in range(0, values.shape[1], 2 * WIDTH):
        x, y = load_at(values, row, sample) - centre, load_at(values, row, sample + WIDTH) - centre
        if is_partial:
            x = where(load_at(counted, 0, sample) > 0.0, x, 0.0)
            y = where(load_at(counted, 0, sample + WIDTH) > 0.0, y, 0.0)
        left, right = _with_powers(left, x, is_high), _with_powers(right, y, is_high)
    for k in range(4):
        store_at(sums, at + k, 0, load_at(sums, at + k, 0) + left[k])
        store_at(sums, at + k, WIDTH, load_at(sums, at + k, WIDTH) + right[k])


@kernel
def add_power_sums(values: Floats, counted: Floats, centre: Floats, sums: Floats, powers: int) -> None:
    """Add (values - centre)^(k + 1) of the counted samples into `sums[row * powers + k, batch]`.

    `powers` is 4 or 8. There are twice `WIDTH` batches, and the number of samples is a multiple of that.
    """
    is_partial = False
    for sample in range(counted.shape[1]):
        is_partial |= counted[0, sample] == 0
    for row in range(len(values)):
        # Constant flags give the usual case a loop with no branch, which matters where registers are few.
        if is_partial:
            _add_four(values, counted, row, centre[row], sums, row * powers, True, False)
        else:
            _add_four(values, counted, row, centre[row], sums, row * powers, False, False)
        if powers > 4:
            _add_four(values, counted, row, centre[row], sums, row * powers + 4, is_partial, True)
