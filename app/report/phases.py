"""A feeder's voltages, which come by phase, as one row for each bus: that of the phase nearest to a limit."""

from dataclasses import replace

import numpy as np

from ...engine.arrays import Floats
from ..answers import Answer


def worst_phases(answer: Answer, margins: Floats) -> Answer:
    """Rows keep their labels, such as `675.c`, and the buses their order."""
    labels, worst = answer.labels or (), dict[str, int]()
    for row, label in enumerate(labels):
        bus = label.rpartition(".")[0]
        worst[bus] = min(worst.get(bus, row), row, key=margins.__getitem__)
    rows = list(worst.values())
    return replace(
        answer,
        labels=tuple(labels[row] for row in rows),
        columns={"value": answer.estimates["value"].take(np.array(rows))},
        limits=answer.limits and tuple(answer.limits[row] for row in rows),
    )
