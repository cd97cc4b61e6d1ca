"""Sums of powers, by row and batch, for the moments of many quantities in one pass."""

from ..arrays import Floats
from .compile import kernel
from .lanes import WIDTH, load_at, spread, store_at, where


@kernel
def add_power_sums(values: Floats, counted: Floats, centre: Floats, sums: Floats, powers: int) -> None:
    """Add (values - centre)^(k + 1) of the counted samples into `sums[row * powers + k, batch]`.

    `powers` is 4 or 8. The number of samples is a multiple of the number of batches, and that of `WIDTH`.
    """
    batches = sums.shape[1]
    for row in range(len(values)):
        for lowest in range(0, powers, 4):
            for batch in range(0, batches, WIDTH):
                first, second, third, fourth = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
                for sample in range(batch, values.shape[1], batches):
                    is_counted = spread(0.0) < load_at(counted, 0, sample)
                    x = where(is_counted, load_at(values, row, sample) - centre[row], 0.0)
                    square = x * x
                    odd, even = x, square
                    if lowest:
                        odd, even = x * (square * square), square * (square * square)
                    first += odd
                    second += even
                    third += odd * square
                    fourth += even * square
                at = row * powers + lowest
                store_at(sums, at, batch, load_at(sums, at, batch) + first)
                store_at(sums, at + 1, batch, load_at(sums, at + 1, batch) + second)
                store_at(sums, at + 2, batch, load_at(sums, at + 2, batch) + third)
                store_at(sums, at + 3, batch, load_at(sums, at + 3, batch) + fourth)
