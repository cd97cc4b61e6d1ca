"""The power that loads and generators put into each bus, in one pass over the inputs. See `network.schedule`."""

import numpy as np

from ..arrays import Floats, empty_block
from ..network.schedule import Injectors
from .altered import read
from .compile import inlined, kernel
from .lanes import WIDTH, Lanes, load_at, padded, spread, store_at


@inlined
def _written(inputs: Floats, row: int, fixed: float, first: int) -> Lanes:
    return spread(fixed) if row < 0 else load_at(inputs, row, first)


@kernel
def _sum(injectors: Injectors, inputs: Floats, running: Floats, p: Floats, q: Floats) -> None:
    for bus in range(len(p)):
        begin, end = injectors.start[bus], injectors.start[bus + 1]
        if begin == end:
            for first in range(0, p.shape[1], WIDTH):
                store_at(p, bus, first, 0.0)
                store_at(q, bus, first, 0.0)
        for k in range(begin, end):
            generator, weight, q_per_p = injectors.generator[k], injectors.weight[k], injectors.q_per_p[k]
            p_row, q_row, scale_row = injectors.row[k, 0], injectors.row[k, 1], injectors.row[k, 2]
            fixed_p, fixed_q, fixed_scale = injectors.fixed[k, 0], injectors.fixed[k, 1], injectors.fixed[k, 2]
            for first in range(0, p.shape[1], WIDTH):
                factor = weight * _written(inputs, scale_row, fixed_scale, first)
                if generator >= 0:
                    factor *= read(running, generator, first)
                active = _written(inputs, p_row, fixed_p, first)
                reactive = factor * (_written(inputs, q_row, fixed_q, first) + q_per_p * active)
                active *= factor
                if k > begin:
                    active, reactive = active + load_at(p, bus, first), reactive + load_at(q, bus, first)
                store_at(p, bus, first, active)
                store_at(q, bus, first, reactive)


def block_power(injectors: Injectors, inputs: Floats, running: Floats) -> tuple[Floats, Floats]:
    """Net P and Q `[bus, sample]` in per unit. `running` is the share of each generator's units that run."""
    samples = inputs.shape[1]
    inputs = padded(np.repeat(inputs, WIDTH, axis=1) if samples == 1 else inputs)
    p, q = (empty_block(len(injectors.start) - 1, inputs.shape[1]) for _ in range(2))
    _sum(injectors, inputs, padded(running), p, q)
    return p[:, :samples], q[:, :samples]
