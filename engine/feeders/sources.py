"""The sources of a feeder. Each phase obeys V + Z I = E, with I its current into the feeder; Z may be zero."""

import numpy as np

from ..arrays import Complexes
from ..model.feeder_elements import Source
from .branches import block_diagonal
from .two_ports import from_sequences
from .wiring import Wiring


def _ohms(source: Source, kv: float) -> Complexes:
    if source.short_circuit is not None:
        angle = np.arctan(source.x_over_r)
        return np.asarray(kv**2 / source.short_circuit * np.exp(1j * angle) * np.eye(len(source.phases)))
    r1, x1 = (each.number if each else 0.0 for each in (source.r1, source.x1))
    zero = complex(source.r0.number if source.r0 else r1, source.x0.number if source.x0 else x1)
    return from_sequences(complex(r1, x1), zero, len(source.phases))


class Sources:
    """Arrays have a row for each phase of each source that is switched on."""

    def __init__(self, wiring: Wiring) -> None:
        sources = [
            (k, each) for k, each in enumerate(wiring.generators) if isinstance(each, Source) and wiring.is_on(each)
        ]
        self.generator = np.array([k for k, each in sources for _ in each.phases], dtype=np.intp)
        self.nodes = np.array([node for _, each in sources for node in wiring.nodes(each.bus, each.phases)], np.intp)
        degrees = [each.angle - 120 * k for _, each in sources for k in range(len(each.phases))]
        self.phasors: Complexes = np.exp(1j * np.radians(degrees))
        kvs = [wiring.bus(each.bus).kv for _, each in sources]
        self.impedance = block_diagonal(
            [_ohms(each, kv) * 3 / kv**2 for (_, each), kv in zip(sources, kvs, strict=True)]
        )

    def __len__(self) -> int:
        return len(self.nodes)
